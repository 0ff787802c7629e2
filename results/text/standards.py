"""The table of standards that opens a summary and a report, and the tables and charts that follow from it."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ...model import Evaluation
from ...model.measures.measure import MEASURES
from ...model.measures.standards import Scores
from ..charts.geometry import Series, as_percent, number_axis, plot, time_axis
from .wording import amount, bound_phrase, per_cycle_phrase, percent, place_phrase, required_share, scope_phrase

Table = tuple[list[str], list[list[str]]]
_MOST_DISTRICTS = 60


def achieved(scores: Scores, cell: tuple[int, int] | None = None) -> str:
    """Format a standard's value in one (district, period), by default where it is tightest.

    A near miss is rounded away from what is required, so that it does not look met.
    """
    cell = cell or scores.tightest
    value, missed = scores.values[cell], scores.missed[cell]
    if math.isnan(value):
        return "no calls"
    required = scores.standard.required_by_district[cell[0]]
    measure = scores.standard.measure
    last_digit = 0.001 if measure.is_share else 0.01
    if missed and measure.higher_is_better:
        value = min(value, required - last_digit)
    elif missed:
        value = max(value, required + last_digit)
    return percent(value, 1) if measure.is_share else f"{value:.2f} min"


def standards_table(evaluation: Evaluation, today: Evaluation | None, in_full: bool) -> Table:
    """Return a row for each standard and for any workload limit. `in_full` spells out what each requires."""
    instance, rows = evaluation.instance, []
    for k, scores in enumerate(evaluation.scores):
        standard = scores.standard
        required = required_share(standard) if standard.is_share else f"{standard.required:g} min"
        if in_full:
            required = f"{bound_phrase(instance, standard)}, {scope_phrase(instance, standard)}"
        elif standard.measure.has_deadline:
            required += f" in {standard.response_minutes:g} min"
        place = place_phrase(instance, scores, scores.tightest)
        # Districts that have levels of their own can be compared only with themselves.
        todays_place = scores.tightest if standard.district_levels else None
        if standard.district_levels:
            place += f", against {amount(100 * standard.required_by_district[scores.tightest[0]])}%"
        now = [standard.name, required, achieved(scores), place]
        before = achieved(today.scores[k], todays_place) if today else ""
        rows.append([*now, before, "no" if scores.missed.any() else "yes"])
    if (limit := instance.limits.workload) is not None:
        unit = evaluation.plan.units[int(np.nan_to_num(evaluation.workloads).argmax())]
        required = f"at most {amount(100 * limit)}%" + (" of any shift spent on calls" if in_full else "")
        now = ["workload", required, percent(evaluation.summary["max_workload"], 1), f"{unit.name}, {unit.base}"]
        before = percent(today.summary["max_workload"], 1) if today else ""
        rows.append([*now, before, "no" if evaluation.overworked.any() else "yes"])
    header = ["Standard", "Required", "Achieved", "Tightest", "Today", "Met"]
    shown = [k for k, name in enumerate(header) if today or name != "Today"]
    return [header[k] for k in shown], [[row[k] for k in shown] for row in rows]


def tightest_values(evaluation: Evaluation) -> list[dict[str, Any]]:
    """Return each standard's row where it is tightest, for summary.json."""
    table = evaluation.standards
    excess = table["value"] - table["required"]
    slack = excess.where(table["measure"].map(lambda name: MEASURES[name].higher_is_better), -excess)
    rows = table.loc[slack.fillna(math.inf).groupby(table["standard"], sort=False).idxmin()]
    return [
        {str(name): None if pd.isna(value) else value for name, value in row.items()} for row in rows.to_dict("records")
    ]


def priorities_table(evaluation: Evaluation) -> Table:
    """Return each priority's calls, service level, chance of waiting and mean times."""
    instance, rows = evaluation.instance, []
    for row in evaluation.priorities.dropna(subset="service_level").to_dict("records"):
        minutes = [row[f"mean_{part}_minutes"] for part in ("wait", "travel", "response")]
        reached = f"{percent(row['service_level'], 1)} in {row['response_minutes']:g} min"
        shown = ["" if math.isnan(value) else f"{value:.1f}" for value in minutes]
        rows.append([row["priority"], f"{row['calls']:,.1f}", reached, percent(row["p_wait"], 1), *shown])
    calls = "Calls" if instance.one_off else f"Calls {per_cycle_phrase(instance)}"
    return ["Priority", calls, "Reached", "Not sent at once", "Wait, min", "Drive, min", "Response, min"], rows


def districts_table(evaluation: Evaluation) -> Table | None:
    """Return each district's tightest figure on each standard that is by district, or None if no standard is."""
    instance, by_district = evaluation.instance, [one for one in evaluation.scores if len(one.standard.districts) > 1]
    if not by_district or instance.districts is None:
        return None
    rows = [[name, *[""] * len(by_district)] for name in instance.districts.names]
    least_slack = np.full(len(rows), np.inf)
    for column, scores in enumerate(by_district, 1):
        for row, district in enumerate(scores.standard.districts):
            slack = np.where(np.isnan(scores.slack[row]), np.inf, scores.slack[row])
            period, least_slack[district] = int(slack.argmin()), min(least_slack[district], slack.min())
            own = scores.standard.district_levels
            needs = f", against {amount(100 * own[row])}%" if own else ""
            note = " (missed)" if scores.missed[row, period] else ""
            rows[district][column] = achieved(scores, (row, period)) + needs + note
    shown = sorted(np.argsort(least_slack, kind="stable")[:_MOST_DISTRICTS].tolist())
    return ["District", *(one.standard.name for one in by_district)], [rows[k] for k in shown]


def standard_charts(evaluation: Evaluation, today: Evaluation | None) -> list[dict[str, Any]]:
    """Chart each standard that has several periods, with each period's value in its worst district.

    The standard that the service level refers to has a chart already, so it is left out unless it is by district.
    """
    instance, charts = evaluation.instance, []
    for k, scores in enumerate(evaluation.scores):
        standard = scores.standard
        if scores.values.shape[1] == 1 or (standard == instance.lead and len(standard.districts) < 2):
            continue
        edges = np.append(instance.starts_every(standard.period_minutes), instance.horizon_minutes) / 60
        line = "the least that is required" if standard.district_levels else "required"
        series = [Series(line, edges[[0, -1]], [standard.required] * 2, "line", "c4 rule dashed")]
        plans = [("today's plan", today.scores[k], "grey dashed")] if today else []
        for label, found, style in [*plans, ("this plan", scores, "c0")]:
            series.append(Series(label, edges, np.fmin.reduce(found.levels) * standard.per_level, "steps", style))
        values = [one.y for one in series]
        y = number_axis(values, as_percent) if standard.is_share else number_axis(values)
        title = standard.name + ("" if standard.is_share else ", minutes")
        charts.append(
            plot(
                title + (": the worst district" if len(standard.districts) > 1 else ""), time_axis(instance), y, series
            )
        )
    return charts
