"""Read a command's input, compute its answer and write it.

Single commands and batches share this, and it prints nothing.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, assert_never

from ..instances.files import notice
from ..instances.folder import fingerprints
from ..instances.loading import files_of, load_inputs
from ..instances.variants import (
    added_unit,
    check_new_sites_possible,
    close_sites,
    find_sites,
    scale_demand,
    without_sites,
)
from ..model import Instance, Plan, ShiftcubeError, evaluate
from ..optimize import Progress, Proposal
from ..optimize.api import check_people, location_problem, solve, staffing_problem
from ..optimize.controls import Controls
from ..results import write_result
from ..results.files.result_folder import SUMMARY
from ..results.outcomes import Outcome
from ..studies import Frontier, compare, sites, staff, validate, what_if
from ..studies.best_changes import BestChanges, best_changes
from ..studies.frontiers import trace_frontier
from .exit_status import DONE, TARGET_MISSED
from .requests import (
    BestChangesRequest,
    CompareRequest,
    EvaluateRequest,
    FrontierRequest,
    LocateRequest,
    OptimizeRequest,
    Request,
    SearchRequest,
    SitesRequest,
    StaffRequest,
    ValidateRequest,
    WhatIfRequest,
)


@dataclass(frozen=True)
class Job:
    """A request, with the instance and the plans that were read for it."""

    request: Request
    instance: Instance
    plans: list[Plan]
    inputs: list[Path]
    record: dict[str, Any]  # what is needed to repeat the job. It goes into summary.json

    @property
    def today(self) -> Plan | None:
        return self.plans[0] if self.plans else None

    def with_seconds(self, seconds: float | None) -> "Job":
        """Return the same search with another time limit. The record keeps the limit that was asked for."""
        assert isinstance(self.request, SearchRequest)
        return replace(self, request=replace(self.request, seconds=seconds))


@dataclass(frozen=True)
class JobMonitor:
    """How a job reports its progress and learns that it should stop."""

    on_progress: Callable[[Progress], None] = lambda _: None
    stop: Callable[[], bool] | None = None
    command_began: float | None = None  # if given, starting up and writing count toward a search's seconds

    def controls(self, request: SearchRequest, verify: bool) -> Controls:
        controls = Controls(request.seconds, request.iterations, request.seed, verify, self.on_progress, self.stop)
        return controls if self.command_began is None else replace(controls, began=self.command_began, will_write=True)


def prepare(
    request: Request,
    source: str,
    folder: Path,
    plan_files: Sequence[Path],
    settings: Mapping[str, Any] | None = None,
    name: str = "",
) -> Job:
    """Read and check a request's input.

    Args:
        request: What the command was asked for.
        source: The instance as the user named it, for messages and the record.
        folder: The instance's folder.
        plan_files: Plan files or result folders. With none, the instance's own plan is used.
        settings: Changes to instance.toml, by dotted name.
        name: What to call the instance in place of its folder's name.
    """
    for path in plan_files:
        _note_changes_left_behind(path)
    plan_files = [path / "plan.csv" if path.is_dir() else path for path in plan_files]
    chooses_shifts = isinstance(request, OptimizeRequest | BestChangesRequest | FrontierRequest)
    instance, plans = load_inputs(folder, plan_files, settings, name, plans_are_starts=chooses_shifts)
    plans = plans or ([instance.plan] if instance.plan else [])
    if not plans and not chooses_shifts:
        raise ShiftcubeError(
            f"{source} has no plan.csv. Give a plan with --plan FILE; `shiftcube optimize` proposes one."
        )
    if isinstance(request, SitesRequest):  # so that a batch finds these faults before any run starts
        request = replace(request, shortlist=find_sites(instance, request.shortlist))
        added_unit(instance, request.shift, request.unit_type)
        if request.new_ground:
            check_new_sites_possible(instance)
    if isinstance(request, OptimizeRequest) and request.people is not None:
        check_people(instance, request.people, request.budget)
    inputs = files_of(instance, folder)
    record = {
        "command": "optimize --frontier" if isinstance(request, FrontierRequest) else request.command,
        "instance": source,
        "plans": [str(path) for path in plan_files],
        "options": request.recorded,
        "input_sha256": fingerprints(inputs),
        "plan_sha256": [digest for path in plan_files for digest in fingerprints([path]).values()],
    }
    return Job(request, instance, plans, [*inputs, *plan_files], record)


def _note_changes_left_behind(result: Path) -> None:
    """Say so if a plan comes from a what-if that also changed the demand or a setting, which do not come with it."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        run = json.loads((result / SUMMARY).read_text("utf-8"))["run"]
        if run["command"] == "whatif" and (run["options"]["demand"] != 1 or run["options"]["settings"]):
            notice(f"Only the plan is taken from {result}. The demand and the settings that it changed are not.")


def with_scenario(job: Job, demand_scale: float, closed_sites: Sequence[str]) -> Job:
    """Return the job with its demand scaled and some sites closed.

    A search moves the units of a closed site elsewhere. Other commands do without them.
    """
    closed_sites = find_sites(job.instance, closed_sites)
    instance = close_sites(scale_demand(job.instance, demand_scale), closed_sites)
    if isinstance(job.request, SearchRequest):
        return replace(job, instance=instance)
    return replace(job, instance=instance, plans=[without_sites(plan, closed_sites) for plan in job.plans])


def compute(job: Job, monitor: JobMonitor | None = None) -> Outcome:
    """Carry out a job, and return its result."""
    monitor = monitor or JobMonitor()
    instance, today = job.instance, job.today
    request = job.request
    match request:
        case EvaluateRequest():
            return evaluate(
                instance, today, request.engine, seed=request.seed, precision=request.precision, verify=True
            )
        case ValidateRequest():
            return validate(instance, today, request.engine, seed=request.seed, precision=request.precision)
        case CompareRequest():
            plans = dict(zip(_plan_labels(job.record["plans"]), job.plans, strict=True))
            return compare(instance, plans, request.engine, seed=request.seed, precision=request.precision)
        case SitesRequest():
            return sites(
                instance,
                today,
                shortlist=request.shortlist,
                shift=request.shift,
                unit_type=request.unit_type,
                replace_others=request.replace_others,
                new_ground=bool(request.new_ground),
                engine=request.engine,
                seed=request.seed,
                on_progress=lambda done: monitor.on_progress(Progress(done, None)),
            )
        case StaffRequest():
            return staff(instance, today, seconds=request.seconds)
        case WhatIfRequest():
            return what_if(instance, today, **asdict(request))
        case OptimizeRequest():
            problem = staffing_problem(instance, today, request.budget, request.max_changes, request.people)
            return solve(problem, monitor.controls(request, request.verify))
        case BestChangesRequest():
            return best_changes(
                instance, today, request.max_changes, request.budget, monitor.controls(request, request.verify)
            )
        case FrontierRequest():
            return trace_frontier(
                instance, today, request.levels, request.max_changes, monitor.controls(request, request.verify)
            )
        case LocateRequest():
            return solve(location_problem(instance, today, request.objective), monitor.controls(request, verify=True))
        case _:
            assert_never(request)


def write(job: Job, outcome: Outcome, folder: Path) -> None:
    detail = isinstance(job.request, EvaluateRequest) and bool(job.request.detail)
    write_result(outcome, folder, detail=detail, run=job.record)


def status_of(outcome: Outcome) -> int:
    """Return the exit status for a result, which tells whether a search missed its standards."""
    result = outcome.main if isinstance(outcome, Frontier | BestChanges) else outcome
    return TARGET_MISSED if isinstance(result, Proposal) and result.reasons else DONE


def _plan_labels(files: list[str]) -> list[str]:
    """Return a short, distinct name for each plan: its file's, or its folder's if the file is just plan.csv."""
    short = [path.resolve().parent.name if (path := Path(file)).stem == "plan" else path.stem for file in files]
    names = short if len(set(short)) == len(short) else files
    return [name if names.count(name) == 1 else f"{name} ({number})" for number, name in enumerate(names, 1)]
