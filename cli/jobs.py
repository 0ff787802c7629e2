"""A command's work, apart from how it is shown."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..instances.folder import fingerprints, input_files
from ..instances.loading import load_inputs
from ..instances.plans import parse_hours
from ..instances.variants import check_sites, close_sites, scale_demand, without_sites
from ..model import Evaluation, Instance, Plan, ShiftcubeError, evaluate
from ..model.comparison import Comparison, compare
from ..model.plan import Unit
from ..model.validation import Validation, validate
from ..optimize import Proposal, locate, propose
from ..optimize.frontier import Frontier, frontier
from ..optimize.sites import SiteStudy, study_sites
from ..results.comparison import write_comparison
from ..results.frontier import write_frontier
from ..results.sites import write_sites
from ..results.validation import write_validation
from ..results.writing import write_result
from .status import DONE, TARGET_MISSED

Outcome = Evaluation | Proposal | Frontier | Validation | SiteStudy | Comparison


@dataclass(frozen=True)
class Job:
    command: str
    instance: Instance
    plans: list[Plan]
    options: dict[str, Any]
    inputs: list[Path]
    record: dict[str, Any]  # what is needed to repeat it


def prepare(
    command: str,
    source: str,
    folder: Path,
    plan_files: Sequence[Path],
    options: dict[str, Any],
    settings: Mapping[str, Any] | None = None,
    name: str = "",
) -> Job:
    plan_files = [path / "plan.csv" if path.is_dir() else path for path in plan_files]
    instance, plans = load_inputs(folder, plan_files, settings, name)
    plans = plans or ([instance.plan] if instance.plan else [])
    if not plans and command not in ("optimize", "frontier"):
        raise ShiftcubeError(
            f"{source} has no plan.csv. Give a plan with --plan FILE; `shiftcube optimize` proposes one."
        )
    check_sites(instance, options.get("shortlist", ()))
    _added_shift(options.get("shift"), instance)
    inputs = input_files(folder)
    record = {
        "command": command.replace("frontier", "optimize --frontier"),
        "instance": source,
        "plans": [str(path) for path in plan_files],
        "options": options,
        "input_sha256": fingerprints(inputs),
        "plan_sha256": [digest for path in plan_files for digest in fingerprints([path]).values()],
    }
    return Job(command, instance, plans, options, [*inputs, *plan_files], record)


def varied(job: Job, demand_scale: float, closed_sites: Sequence[str]) -> Job:
    """A search moves the units of a closed site elsewhere. Other commands do without them."""
    instance = close_sites(scale_demand(job.instance, demand_scale), closed_sites)
    plans = (
        job.plans
        if job.command in ("optimize", "locate")
        else [without_sites(plan, closed_sites) for plan in job.plans]
    )
    return replace(job, instance=instance, plans=plans)


def compute(job: Job, **controls: Any) -> Outcome:
    """`controls` add to, or replace, the job's options."""
    options = {name: value for name, value in job.options.items() if name != "detail"} | controls
    if job.command == "compare":
        return compare(job.instance, dict(zip(_labels(job.record["plans"]), job.plans, strict=True)), **options)
    if job.command == "sites":
        options["shift"] = _added_shift(options["shift"], job.instance)
    run: Any = {
        "sites": study_sites,
        "evaluate": evaluate,
        "optimize": propose,
        "locate": locate,
        "frontier": frontier,
        "validate": validate,
    }
    outcome: Outcome = run[job.command](job.instance, job.plans[0] if job.plans else None, **options)
    return outcome


def write(job: Job, outcome: Outcome, folder: Path) -> None:
    if isinstance(outcome, Validation):
        write_validation(outcome, folder, job.record)
    elif isinstance(outcome, SiteStudy):
        write_sites(outcome, folder, job.record)
    elif isinstance(outcome, Comparison):
        write_comparison(outcome, folder, job.record)
    elif isinstance(outcome, Frontier):
        write_frontier(outcome, folder, job.record)
    else:
        write_result(outcome, folder, detail=job.options.get("detail", False), run=job.record)


def status_of(outcome: Outcome) -> int:
    result = outcome.main if isinstance(outcome, Frontier) else outcome
    return TARGET_MISSED if isinstance(result, Proposal) and result.reasons else DONE


def _added_shift(text: str | None, instance: Instance) -> Unit | None:
    try:
        return Unit("", "", *parse_hours(text, instance.cycle_minutes)) if text else None
    except ValueError as error:
        raise ShiftcubeError(f"The shift {text!r} {error}") from None


def _labels(files: list[str]) -> list[str]:
    """A short, distinct name for each plan: its file's, or its folder's if the file is just plan.csv."""
    short = [path.resolve().parent.name if (path := Path(file)).stem == "plan" else path.stem for file in files]
    names = short if len(set(short)) == len(short) else files
    return [name if names.count(name) == 1 else f"{name} ({number})" for number, name in enumerate(names, 1)]
