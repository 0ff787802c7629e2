"""The charts of a plan's report: its roster, demand, units on duty and service levels over time."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ...model import Evaluation
from ..charts.geometry import Series, as_percent, number_axis, plot, time_axis
from ..charts.timeline import timeline
from ..text.standards import standard_charts
from ..text.wording import (
    lead_calls,
    percent,
    upper_first,
)

_MOST_NOTES = 500  # only this many periods have a note that shows on hovering


class PlanCharts:
    """The charts of one plan. They also show today's plan and a simulation of this one, if those are given."""

    def __init__(self, evaluation: Evaluation, today: Evaluation | None, simulated: Evaluation | None) -> None:
        self._evaluation, self._today, self._simulated = evaluation, today, simulated
        self._instance, self._periods = evaluation.instance, evaluation.periods
        self._edges = np.append(self._periods["hour"], self._instance.horizon_minutes / 60)  # of the periods, in hours

    @cached_property
    def roster(self) -> dict[str, Any]:
        return timeline(self._instance, self._evaluation.plan)

    @property
    def demand(self) -> dict[str, Any]:
        rates = self._periods["calls"] / np.diff(self._edges)
        series = [Series("", self._edges, rates, "area", "grey")]
        notes = self._hover_notes("calls", "{:.1f} calls".format)
        return plot("Calls an hour", time_axis(self._instance), number_axis([rates, [0]]), series, notes)

    @property
    def units(self) -> dict[str, Any]:
        """The units on duty and the mean number busy, by period."""
        series = [Series("busy, on average", self._edges, self._periods["units_busy"], "area")]
        if self._today:
            on_duty_today = self._today.periods["units_on_duty"]
            series.append(Series("on duty today", self._edges, on_duty_today, "steps", "grey dashed"))
        series.append(Series("on duty", self._edges, self._periods["units_on_duty"], "steps"))
        y = number_axis([*(one.y for one in series), [0, 3]])
        notes = self._hover_notes("units_on_duty", "{:.3g} on duty".format)
        return plot("Units", time_axis(self._instance), y, series, notes)

    @property
    def service_level(self) -> dict[str, Any]:
        plans = {}
        if self._simulated:
            plans["simulated"] = self._simulated, "c2"
        if self._today:
            plans["today's plan"] = self._today, "grey dashed"
        return self.service_levels_of(plans | {"this plan": (self._evaluation, "c0")})

    @property
    def other_standards(self) -> list[dict[str, Any]]:
        return standard_charts(self._evaluation, self._today)

    def service_levels_of(self, plans: dict[str, tuple[Evaluation, str]]) -> dict[str, Any]:
        """Chart the service level by period for some plans. Each has a label, an evaluation and a style in page.css."""
        instance, target, series = self._instance, self._instance.lead.required, []
        if instance.lead in instance.standards:
            label = f"target, {as_percent(target)}"
            series.append(Series(label, self._edges[[0, -1]], [target] * 2, "line", "c4 rule dashed"))
        for label, (evaluation, style) in plans.items():
            levels, intervals = evaluation.periods["service_level"], evaluation.periods.get("service_level_ci")
            series.append(Series(label, self._edges, levels, "steps", style, intervals))
        just_below_target = [max(0, target - 0.02)] if target else []
        y = number_axis([*(one.y for one in series), just_below_target], as_percent)
        title = f"{upper_first(lead_calls(instance))} reached within {instance.lead.response_minutes:g} minutes"
        return plot(title, time_axis(instance), y, series, self._hover_notes("service_level", percent))

    def _hover_notes(self, column: str, show: Callable[[float], str]) -> list[tuple[float, float, str]]:
        """Return each period's first hour, its last hour, and a note that gives its value in the column."""
        values = zip(self._periods["start"], self._periods[column], strict=True)
        texts = [f"{start}: {show(value)}" for start, value in values]
        return list(zip(self._edges[:-1], self._edges[1:], texts, strict=True))[:_MOST_NOTES]
