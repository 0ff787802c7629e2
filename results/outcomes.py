"""Write whatever a command or a public function returns."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..model import Evaluation, Instance, ShiftcubeError
from ..optimize import Proposal
from ..studies import Backtest, Comparison, Frontier, SiteStudy, StaffingStudy, Validation, WhatIf
from ..studies.best_changes import BestChanges
from .files.result_folder import write_folder
from .reports.backtest import backtest_contents
from .reports.best_changes import best_changes_contents
from .reports.comparison import comparison_contents
from .reports.contents import Contents, result_contents
from .reports.frontier import frontier_contents
from .reports.site_files import sites_contents
from .reports.staffing import staffing_contents
from .reports.validation import validation_contents
from .reports.what_if import what_if_contents
from .text.history import HistoryLine, history_line

Outcome = (
    Evaluation
    | Proposal
    | Backtest
    | BestChanges
    | Comparison
    | Frontier
    | SiteStudy
    | StaffingStudy
    | Validation
    | WhatIf
)


def write_result(
    result: Outcome, folder: str | Path, *, detail: bool = False, run: Mapping[str, Any] | None = None
) -> None:
    """Write a result folder, with summary.json, the tables and report.html.

    The folder is written whole or not at all. An earlier result there is replaced, and any files that you added to it
    are kept.

    Args:
        result: An evaluation, a proposal, or what any function of `shiftcube.studies` returns.
        folder: A new folder, an empty one, or one that holds an earlier result.
        detail: Whether to add the tables of priorities, units, atoms, dispatches and waits by period and over time.
        run: Any record of how the result was made. It is stored under "run" in summary.json.

    Raises:
        ShiftcubeError: `result` is not a result, the folder holds files that are not a result, or it cannot be written.
    """
    if not isinstance(result, Outcome):
        raise ShiftcubeError(f"A {type(result).__name__} is not a result. Give an evaluation, a proposal or a study.")
    summary, files = _contents(result, detail)
    instance = instance_of(result)
    if not isinstance(result, Backtest | StaffingStudy) and (line := history_of(result)):
        summary["history"] = line.facts
    write_folder(Path(folder), summary | {"run": dict(run or {})}, files, instance.format)


def history_of(result: Outcome) -> HistoryLine | None:
    """Return the check against history that a result carries, with the caveats of the plan that it took as today's."""
    answer = result.main if isinstance(result, Frontier | BestChanges) else result
    today = answer.today if isinstance(answer, Proposal | WhatIf) else None
    return history_line(today.instance, today.plan) if today else history_line(instance_of(result))


def instance_of(result: Outcome) -> Instance:
    """Return the instance that a result is about. For a what-if it is the changed one."""
    match result:
        case Comparison():
            return next(iter(result.evaluations.values())).instance
        case Frontier() | BestChanges():
            return result.main.evaluation.instance
        case WhatIf():
            return result.changed.instance
        case SiteStudy():
            return result.today.instance
        case Validation():
            return result.model.instance
        case Proposal():
            return result.evaluation.instance
        case _:
            return result.instance


def _contents(result: Outcome, detail: bool) -> Contents:
    match result:
        case Backtest():
            return backtest_contents(result)
        case BestChanges():
            return best_changes_contents(result, detail)
        case Comparison():
            return comparison_contents(result, detail)
        case Frontier():
            return frontier_contents(result, detail)
        case SiteStudy():
            return sites_contents(result, detail)
        case StaffingStudy():
            return staffing_contents(result)
        case WhatIf():
            return what_if_contents(result, detail)
        case Validation():
            return validation_contents(result, detail)
        case _:
            return result_contents(result, detail)
