"""The result folder of `optimize --max-changes 1,3,10`: that of the last number, with a plan for each of the others."""

from typing import Any

import pandas as pd

from ...model import Plan
from ...optimize import Proposal
from ...studies.best_changes import BestChanges
from ..files.tables import plan_table
from ..text.changes import changes, rows_kept
from ..text.money import cost_phrase, yearly_amount
from ..text.people import PeopleChange, people_columns
from ..text.saving import saving_between
from ..text.search_notes import was_cut_short
from ..text.standards import Table
from ..text.wording import joined, percent
from .contents import Contents, result_contents


def _changes_made(today: Plan, proposal: Proposal) -> int:
    """Count the changes as --max-changes does: the rows that go or the rows that come, whichever are more."""
    kept = rows_kept(today, changes(proposal.evaluation.instance, today, proposal.plan))
    return max(len(today), len(proposal.plan)) - kept


def _row(number: int, proposal: Proposal) -> dict[str, Any]:
    """Return the row of changes.csv for the plan that was allowed this number of changes."""
    evaluation, today = proposal.evaluation, proposal.today
    saving = saving_between(today, evaluation) if today else None
    return {
        "max_changes": number,
        "changes": _changes_made(today.plan, proposal) if today else None,
        "saving": saving.per_cycle if saving else None,
        "saving_share": saving.share if saving else None,
        **{name: evaluation.summary[name] for name in ("cost", "meets_target", "service_level", "unit_hours")},
        **people_columns(evaluation),
        "plan": f"plan-changes-{number}.csv",
    }


def savings_table(study: BestChanges) -> Table:
    """Return the table of the saving for each number of changes."""
    instance, rows = study.main.evaluation.instance, []
    for number, proposal in study.proposals.items():
        row, saved = _row(number, proposal), "not stated"
        if row["changes"] == 0:
            saved = "no time to search" if number and was_cut_short(proposal) else "none found"
        elif row["saving"] is not None:
            saved = f"{yearly_amount(instance, row['saving'])} ({percent(row['saving_share'], 1)})"
            if instance.staffing and proposal.today:
                change = PeopleChange(proposal.today, proposal.evaluation, None).clause
                saved += f", and it {change}" if change else ""
        cost, met = cost_phrase(instance, row["cost"]), "no" if proposal.reasons else "yes"
        rows.append([str(number), saved, cost, percent(row["service_level"], 1), met, row["plan"]])
    return ["Most changes", "Saving a year", "Cost", "In time", "Standards met", "Plan"], rows


def numbers_not_searched(study: BestChanges) -> str:
    """Say which numbers of changes an interrupted search did not try. The text is empty if it tried all."""
    if not study.not_searched:
        return ""
    return f"The search was stopped before it tried {joined([str(number) for number in study.not_searched])} changes."


def best_changes_contents(study: BestChanges, detail: bool) -> Contents:
    summary, files = result_contents(
        study.main, detail, page="best_changes.html", savings=savings_table(study), stopped=numbers_not_searched(study)
    )
    rows = [_row(number, proposal) for number, proposal in study.proposals.items()]
    for row, proposal in zip(rows, study.proposals.values(), strict=True):
        files[row["plan"]] = plan_table(proposal.evaluation.instance, proposal.plan)
    return summary | {"by_changes": rows}, files | {"changes.csv": pd.DataFrame(rows)}
