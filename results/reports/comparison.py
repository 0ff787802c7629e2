"""The result folder of `shiftcube compare`: that of the first plan, with all of them side by side."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...model import Evaluation
from ...model.baseline import baseline_of
from ...model.inputs.dispatch import unreached_note
from ...optimize.rota import head_count
from ...studies import Comparison
from ...studies.comparison import standard_measure
from ..text.changes import changes
from ..text.money import cost_phrase
from ..text.people import PeopleChange, head_count_of, needs_sentence, people_cell, people_columns, staffing_facts
from ..text.saving import NEGLIGIBLE_COST, saving_between
from ..text.standards import Table
from ..text.wording import (
    amount,
    count,
    has_only_target,
    joined,
    lead_calls,
    percent,
    points,
    upper_first,
    worst_period_noun,
)
from .contents import Contents, result_contents
from .plan import PlanReport

_PLAN_STYLES = ("c0", "c1", "c2", "c3", "c5")  # classes in page.css. c4 is kept for the target's line
_LABELS = {
    "cost": "Cost",
    "unit_hours": "Unit-hours",
    "max_on_duty": "Most on duty",
    "service_level": "Calls reached in time",
    "worst_period_service_level": "In the worst period",
    "wait_service_level": "Within the wait limit",
    "p_wait": "All units busy",
    "p_lost": "Calls lost",
    "mean_wait_minutes": "Mean wait, min",
    "mean_travel_minutes": "Mean drive, min",
    "mean_response_minutes": "Mean response, min",
    "overtime_hours": "Overtime hours",
}


class ComparisonReport:
    """The headline, sentences and table of a comparison, for its page and for the terminal."""

    def __init__(self, comparison: Comparison) -> None:
        self.evaluations = comparison.evaluations
        self.first = next(iter(self.evaluations))
        self._rows = {(row["plan"], row["measure"]): row for row in comparison.differences.to_dict("records")}
        self._instance = self.evaluations[self.first].instance

    @property
    def _has_a_worst(self) -> bool:
        """Whether the service level has several periods or districts, so that one of them is the worst."""
        return self.evaluations[self.first].lead_scores.values.size > 1

    @property
    def any_meets(self) -> bool:
        return any(found.summary["meets_target"] for found in self.evaluations.values())

    @property
    def headline(self) -> str:
        summaries = {name: found.summary for name, found in self.evaluations.items()}
        meeting = [name for name, summary in summaries.items() if summary["meets_target"]]
        aim = "the target" if has_only_target(self._instance) else "every standard"
        if not meeting:
            nearest = min(summaries, key=lambda name: _worst_shortfall(self.evaluations[name]))
            return f"No plan meets {aim}. {nearest} comes nearest"
        best = min(meeting, key=lambda name: (summaries[name]["cost"], -summaries[name]["service_level"]))
        tied = [name for name in meeting if abs(summaries[name]["cost"] - summaries[best]["cost"]) < NEGLIGIBLE_COST]
        if len(tied) > 1:
            cost = cost_phrase(self._instance, summaries[best]["cost"])
            return f"{joined(tied)} meet {aim} at the same cost, {cost}"
        which = "only" if len(meeting) == 1 else "cheapest"
        cost = cost_phrase(self._instance, summaries[best]["cost"])
        return f"{best} is the {which} plan that meets {aim}, at a cost of {cost}"

    @property
    def sentences(self) -> Iterator[str]:
        """A sentence for each plan after the first, which says how it differs from the first.

        Any plan that cannot reach some area is named before those.
        """
        for name, evaluation in self.evaluations.items():
            if note := unreached_note(evaluation.instance, evaluation.plan):
                yield f"{name}: {note}"
        for name in list(self.evaluations)[1:]:
            cost, level, worst = (
                self._rows[name, key] for key in ("cost", "service_level", "worst_period_service_level")
            )
            price = (
                "the same"
                if abs(cost["difference"]) < NEGLIGIBLE_COST
                else f"{amount(abs(cost['difference']))} {'more' if cost['difference'] > 0 else 'less'}"
            )
            against = f"Against {self.first}, {name} costs {price} and"
            if self._either_has_guessed_hours(name):
                against = f"No saving is stated, since one plan's hours are a guess. Against {self.first}, {name}"
            moved = len(changes(self._instance, self.evaluations[self.first].plan, self.evaluations[name].plan))
            period = worst_period_noun(self._instance)
            in_the_worst = f", and in the worst {period} by {points(worst['difference'])}{_noise(worst)}"
            yield (
                f"{against} changes {count(moved, 'shift')}. "
                f"{upper_first(lead_calls(self._instance))} reached in time change by "
                f"{points(level['difference'])} points{_noise(level)}{in_the_worst if self._has_a_worst else ''}."
            )
        if self._instance.staffing:
            yield from map(self._people_sentences, self.evaluations)

    def _people_sentences(self, name: str) -> str:
        first, own = self.evaluations[self.first], self.evaluations[name]
        sentences = [f"{name}:", needs_sentence(head_count(own.instance, own.plan))]
        if name != self.first and not self._either_has_guessed_hours(name):
            sentences += PeopleChange(first, own, saving_between(first, own)).sentences(self.first)
        return " ".join(sentences)

    def _either_has_guessed_hours(self, name: str) -> bool:
        """Whether the hours of this plan or of the first are a guess, in which case no saving is stated."""
        plans = (self.evaluations[one].plan for one in (self.first, name))
        return any(baseline_of(self._instance, plan).hours == "guessed" for plan in plans)

    @property
    def table(self) -> Table:
        rows = [
            ["Target", *("met" if found.summary["meets_target"] else "missed" for found in self.evaluations.values())]
        ]
        if self._instance.staffing:
            rows.append(["People", *(people_cell(head_count_of(found)) for found in self.evaluations.values())])
        shown = [
            (f"{one.name}, at its tightest{'' if one.is_share else ', min'}", standard_measure(one), one.is_share)
            for one in self._instance.listed_standards
        ]
        if self._instance.limits.workload is not None:
            shown.append(("Highest workload", "max_workload", True))
        labels = _LABELS | {"service_level": f"{upper_first(lead_calls(self._instance))} reached in time"}
        if self._instance.target is None:
            del labels["wait_service_level"]
        if not self._has_a_worst:
            del labels["worst_period_service_level"]
        if self._instance.holds_units_back:
            labels["p_wait"] = "Not sent at once"
        shown += [(label, key, key.startswith("p_") or key.endswith("level")) for key, label in labels.items()]
        rows += [[label, *(self._cell(name, key, share) for name in self.evaluations)] for label, key, share in shown]
        return ["", *self.evaluations], rows

    def _cell(self, name: str, measure: str, share: bool) -> str:
        """Format a plan's value on one measure, with its difference from the first plan's where that can be stated."""
        row = self._rows[name, measure]
        if math.isnan(row["value"]):
            return ""
        value = percent(row["value"]) if share else amount(row["value"])
        if name == self.first or not abs(row["difference"]) > 0:
            return value
        if measure in ("cost", "unit_hours") and self._either_has_guessed_hours(name):
            return value
        difference = (
            points(row["difference"]) if share else f"{round(row['difference'], 2) + 0.0:+,.2f}".rstrip("0").rstrip(".")
        )
        if row.get("within_noise") is True:
            return f"{value} ({difference}, within the noise)"
        return f"{value} ({difference})"


def _worst_shortfall(evaluation: Evaluation) -> float:
    """Return the most by which a plan misses any standard or the workload limit."""
    gaps = [-scores.slack[scores.tightest] for scores in evaluation.scores]
    if (limit := evaluation.instance.limits.workload) is not None:
        gaps.append(evaluation.summary["max_workload"] - limit)
    return float(np.nanmax(gaps))


def _noise(row: Mapping[Any, Any]) -> str:
    return " (within the noise)" if row.get("within_noise") is True else ""


def comparison_contents(comparison: Comparison, detail: bool) -> Contents:
    report, evaluations = ComparisonReport(comparison), comparison.evaluations
    plans = {name: PlanReport(found) for name, found in evaluations.items()}
    chart = plans[report.first].charts.service_levels_of(
        {name: (found, _PLAN_STYLES[k % len(_PLAN_STYLES)]) for k, (name, found) in enumerate(evaluations.items())}
    )
    summary, files = result_contents(
        evaluations[report.first], detail, page="comparison.html", comparison=report, plans=plans, levels=chart
    )
    files["compare.csv"] = pd.DataFrame(
        [{"plan": name, **found.summary, **people_columns(found)} for name, found in evaluations.items()]
    )
    files["differences.csv"] = comparison.differences
    files["compare_periods.csv"] = pd.concat(
        [found.periods.assign(plan=name)[["plan", *found.periods]] for name, found in evaluations.items()]
    )
    files["compare_standards.csv"] = pd.concat(
        [found.standards.assign(plan=name)[["plan", *found.standards]] for name, found in evaluations.items()]
    )
    summary["plans"] = {name: dict(found.summary) for name, found in evaluations.items()}
    for name, plan in plans.items():
        if (needs := plan.head_count) is not None:
            summary["plans"][name]["staffing"] = staffing_facts(needs)
    return summary, files
