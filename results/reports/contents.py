"""The summary and files of one plan's result. The studies add theirs to these."""

from typing import Any

import pandas as pd

from ...model import Evaluation
from ...model.measures.ratios import Over, Subject
from ...optimize import Proposal
from ..files.geojson import geojson
from ..files.tables import plan_table
from ..text.people import staffing_facts
from ..text.search_notes import TODAYS_COST_PLAN, buys_better_service
from ..text.standards import tightest_values
from .pages import render
from .plan import PlanReport

_WAITS = (0, 1, 2, 5, 10, 15, 20, 30, 45, 60, 90, 120)
_MOST_PAIRS_AFTER_CTRL_C = 50_000

Files = dict[str, pd.DataFrame | str | bytes]
Contents = tuple[dict[str, Any], Files]  # the summary, and the other files by name


def result_contents(
    result: Evaluation | Proposal,
    detail: bool = False,
    page: str = "plan.html",
    report: PlanReport | None = None,
    **shown: Any,
) -> Contents:
    """Return the summary and the other files of one plan's result.

    A study may bring its own `page` template and its own `report`. The values in `shown` go to the template.
    """
    evaluation = result.evaluation if isinstance(result, Proposal) else result
    summary, files = dict(evaluation.summary), measure_tables(evaluation, detail, not _skips_dispatch_table(result))
    summary["standards"] = tightest_values(evaluation)
    if isinstance(result, Proposal):
        summary |= {"reasons": list(result.reasons), "iterations": result.iterations, "interrupted": result.interrupted}
        summary["simulated"] = result.simulated.summary if result.simulated else None
        if result.simulated and result.simulated is not evaluation:
            check = result.simulated.periods[["service_level", "service_level_ci"]].add_prefix("simulated_")
            files["periods.csv"] = evaluation.periods.join(check)
            check = result.simulated.standards.rename(columns={"value": "simulated", "value_ci": "simulated_ci"})
            keys = ["standard", "district", "start"]
            files["standards.csv"] = _join_in_order(
                evaluation.standards, check[[*keys, "simulated", "simulated_ci"]], keys
            )
    report = report or PlanReport(result)
    if isinstance(result, Proposal):
        summary["saving"] = None
        if (other := result.for_todays_cost) and buys_better_service(result):
            files[TODAYS_COST_PLAN] = plan_table(evaluation.instance, other.plan)
            summary["for_todays_cost"] = {name: other.evaluation.summary[name] for name in ("cost", "service_level")}
    if report.against:
        summary |= report.against.facts
    if (found := report.head_count) is not None:
        summary["staffing"] = staffing_facts(found)
        if report.against and (change := report.against.people):
            summary["staffing"] |= {"fewer_people": change.fewer, "saving_survives": change.saving_survives}
    if districts := report.compared_districts:
        files["districts.csv"] = districts.table
    if report.cover:
        files |= {"map.geojson": geojson(evaluation), "cover.csv": report.cover.table}
    return summary, files | {"report.html": render(page, plan=report, **shown)}


def _join_in_order(table: pd.DataFrame, other: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Join two tables on their keys, and match rows that have the same keys in their order.

    A one-off run that is longer than a cycle has each start more than once.
    """
    left, right = (one.assign(turn=one.groupby(keys).cumcount()) for one in (table, other))
    return left.merge(right, "left", [*keys, "turn"]).drop(columns="turn")


def _skips_dispatch_table(result: Evaluation | Proposal) -> bool:
    """Whether to leave out the table of dispatches. That is done for a large plan after Ctrl-C, to save seconds."""
    if not isinstance(result, Proposal) or not result.interrupted:
        return False
    return len(result.plan) * len(result.evaluation.instance.atoms) > _MOST_PAIRS_AFTER_CTRL_C


def measure_tables(evaluation: Evaluation, detail: bool, with_dispatch: bool = True) -> Files:
    """Return an evaluation's tables by file name. `detail` adds those by period and over time."""
    waits = [*_WAITS, evaluation.instance.wait_minutes]
    tables: Files = {
        "plan.csv": plan_table(evaluation.instance, evaluation.plan),
        "standards.csv": evaluation.standards,
        "priorities.csv": evaluation.priorities,
        "periods.csv": evaluation.periods,
        "units.csv": evaluation.units,
        "atoms.csv": evaluation.atoms,
        "timeline.csv": evaluation.timeline,
        "waits.csv": evaluation.waiting(waits),
    }
    if with_dispatch:
        tables["dispatch.csv"] = evaluation.dispatch
    subjects: tuple[Subject, ...] = ("priorities", "units", "atoms", "dispatch")
    slots: tuple[Over, ...] = ("period", "time") if detail else ()
    for over in slots:
        tables |= {f"{subject}_by_{over}.csv": evaluation.table(subject, over) for subject in subjects}
        tables[f"waits_by_{over}.csv"] = evaluation.waiting(waits, over)
    return tables
