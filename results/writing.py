"""Result folders."""

import json
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from ..model import Evaluation, ShiftcubeError
from ..model.measures import Over, Subject
from ..optimize import Proposal
from .folders import check_writable, staged
from .maps import geojson, has_map
from .pages import render
from .report import PlanReport
from .tables import plan_table, write_files

FORMAT = 1
SUMMARY = "summary.json"
_WAITS = (0, 1, 2, 5, 10, 15, 20, 30, 45, 60, 90, 120)


def write_result(
    result: Evaluation | Proposal, folder: str | Path, *, detail: bool = False, run: Mapping[str, Any] | None = None
) -> None:
    """Write a result folder in one step. An earlier result there is replaced; any other folder with files is refused.

    `detail` adds the tables of units, atoms, dispatches and waits by period and over time. `run` goes into the summary.
    """
    summary, files = result_contents(result, detail)
    write_folder(Path(folder), summary | {"run": dict(run or {})}, files)


def result_contents(
    result: Evaluation | Proposal, detail: bool = False, page: str = "plan.html", **shown: Any
) -> tuple[dict[str, Any], dict[str, pd.DataFrame | str]]:
    """The summary and the other files. `shown` goes to the report's template."""
    evaluation = result.evaluation if isinstance(result, Proposal) else result
    summary, files = dict(evaluation.summary), _tables(evaluation, detail)
    if isinstance(result, Proposal):
        summary |= {"reasons": list(result.reasons), "iterations": result.iterations, "interrupted": result.interrupted}
        summary["simulated"] = result.simulated.summary if result.simulated else None
        if result.simulated and result.simulated is not evaluation:
            check = result.simulated.periods[["service_level", "service_level_ci"]].add_prefix("simulated_")
            files["periods.csv"] = evaluation.periods.join(check)
    if has_map(evaluation.instance):
        files["map.geojson"] = geojson(evaluation)
    return summary, files | {"report.html": render(page, plan=PlanReport(result), **shown)}


def write_folder(folder: Path, summary: Mapping[str, Any], files: Mapping[str, pd.DataFrame | str]) -> None:
    whole = {"format": FORMAT, "shiftcube": version("shiftcube"), **summary, "files": sorted(files)}
    place_result(folder, {**files, SUMMARY: json.dumps(whole, indent=1, allow_nan=False) + "\n"})


def place_result(folder: Path, files: Mapping[str, pd.DataFrame | str | bytes]) -> None:
    earlier = check_destination(folder)
    with staged(folder, lambda path: path.name in earlier) as stage:
        write_files(files, stage)


def check_destination(folder: Path, inputs: Sequence[Path] = ()) -> set[str]:
    """Refuse a folder that a result may not go to. Returns the files of the earlier result there."""
    check_writable(folder)
    for path in inputs:
        if path.resolve().is_relative_to(folder.resolve()) or path.parent.resolve().is_relative_to(folder.resolve()):
            raise ShiftcubeError(
                f"{folder} holds {path.name}, an input of this run. Choose another folder for the result."
            )
    names = {path.name for path in folder.iterdir()} if folder.exists() else set()
    if "instance.toml" in {name.lower() for name in names}:
        raise ShiftcubeError(f"{folder} is an instance, and a result would overwrite its files. Choose another folder.")
    if not names:
        return set()
    try:
        summary = json.loads((folder / SUMMARY).read_text("utf-8"))
        if summary["shiftcube"] and summary["format"] <= FORMAT:
            return {SUMMARY, *summary["files"]}
    except (OSError, ValueError, KeyError, TypeError):
        pass
    raise ShiftcubeError(f"{folder} holds files that are not a result of this release. Choose a new or empty folder.")


def _tables(evaluation: Evaluation, detail: bool) -> dict[str, pd.DataFrame | str]:
    waits = [*_WAITS, evaluation.instance.target.wait_minutes]
    tables: dict[str, pd.DataFrame | str] = {
        "plan.csv": plan_table(evaluation.instance, evaluation.plan),
        "periods.csv": evaluation.periods,
        "units.csv": evaluation.units,
        "atoms.csv": evaluation.atoms,
        "dispatch.csv": evaluation.dispatch,
        "timeline.csv": evaluation.timeline,
        "waits.csv": evaluation.waiting(waits),
    }
    subjects: tuple[Subject, ...] = ("units", "atoms", "dispatch")
    slots: tuple[Over, ...] = ("period", "time") if detail else ()
    for over in slots:
        tables |= {f"{subject}_by_{over}.csv": evaluation.table(subject, over) for subject in subjects}
        tables[f"waits_by_{over}.csv"] = evaluation.waiting(waits, over)
    return tables
