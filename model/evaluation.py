"""The result of evaluating a plan, whichever engine did it."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from .areas import AreaScores, area_scores
from .arrays import Bools, Floats
from .clock import time_label
from .errors import ShiftcubeError
from .inputs.groups import expected_calls, groups_of
from .inputs.instance import Instance
from .inputs.plan import Plan
from .measures.ratios import AreaTotals, Over, Subject
from .measures.source import MeasureSource
from .measures.standards import ROUNDING, Scores, Standard

if TYPE_CHECKING:
    import pandas as pd

_RARE = 1e-9  # dispatch frequencies below this get no row
_MAX_CELLS = 50_000_000


class Evaluation:
    """The measures of one plan, as `evaluate` returns them.

    The summary is ready at once. Each table is a pandas DataFrame that is made when first used. In a simulation's
    tables, a column whose name ends in `_ci` is the half-width of a measure's 95% confidence interval.

    Attributes:
        instance: The service area in which the plan was evaluated.
        plan: The plan that was evaluated.
        engine: The engine that gave the figures: "exact", "approx" or "simulate".
        summary: A dictionary of figures for the whole cycle, such as `cost`, `service_level` and `meets_target`.
    """

    def __init__(
        self, instance: Instance, plan: Plan, engine: str, source: MeasureSource, facts: Mapping[str, Any] | None = None
    ) -> None:
        self.instance, self.plan, self.engine, self.source = instance, plan, engine, source
        self.period_measures = source.measures("system", "period")
        self.scores = [source.scores(standard) for standard in instance.standards]
        self.lead_scores = next((one for one in self.scores if one.standard is instance.lead), None) or source.scores(
            instance.lead
        )
        self._facts = dict(facts or {})
        self.summary = self._summarise() | self._facts

    def against(self, service_level: float) -> "Evaluation":
        """Hold the same measures to another service level, without evaluating the plan again.

        Args:
            service_level: The share of calls, from 0 to 1, that the lead standard is to require.

        Returns:
            An evaluation whose verdicts are against that level.
        """
        instance = self.instance.with_service_level(service_level)
        return Evaluation(instance, self.plan, self.engine, self.source, self._facts)

    @cached_property
    def periods(self) -> "pd.DataFrame":
        """A table with the system's measures in each period, and whether every standard is met in it."""
        frame = self._frame("system", "period", self.period_measures)
        frame["meets_target"] = ~self._short
        return frame

    @cached_property
    def standards(self) -> "pd.DataFrame":
        """A table with a row for each standard, district and period that has calls: its value, and what is required."""
        import pandas as pd

        return pd.concat([pd.DataFrame(self._standard_rows(scores)) for scores in self.scores], ignore_index=True)

    @cached_property
    def priorities(self) -> "pd.DataFrame":
        """A table with each priority's measures over the whole cycle."""
        return self.table("priorities")

    @cached_property
    def workloads(self) -> Floats:
        """The share of its time on duty for which each plan row is busy. It is NaN for one that a one-off run never
        uses.
        """
        return np.asarray(self.unit_measures["workload"][0])

    @cached_property
    def unit_measures(self) -> dict[str, Floats]:
        """The measures of the plan's rows over the whole cycle, by name, each as an array with one row."""
        return self.source.measures("units", "cycle")

    @property
    def overworked(self) -> Bools:
        """For each plan row, whether its workload is above the instance's `limits.workload`."""
        limit = self.instance.limits.workload
        return np.zeros(len(self.plan), bool) if limit is None else self.workloads - limit > ROUNDING

    def scores_on(self, standard: Standard) -> Scores:
        """Return the plan's scores on a standard, which must use only the instance's deadlines and districts."""
        return self.source.scores(standard)

    def area_scores_on(self, standard: Standard) -> AreaScores:
        """Return each atom's scores on a standard, for the whole cycle and for each part of the day."""
        return area_scores(self._by_part_of_day, groups_of(self.instance), standard)

    @cached_property
    def _by_part_of_day(self) -> AreaTotals:
        return self.source.by_part_of_day()

    @cached_property
    def timeline(self) -> "pd.DataFrame":
        """A table with the system's measures every five minutes."""
        return self.table("system", "time")

    @cached_property
    def units(self) -> "pd.DataFrame":
        """A table with each plan row's workload, calls, mean times and overtime over the whole cycle."""
        return self.table("units")

    @cached_property
    def atoms(self) -> "pd.DataFrame":
        """A table with each atom's calls, service level and mean times over the whole cycle."""
        return self.table("atoms")

    @cached_property
    def dispatch(self) -> "pd.DataFrame":
        """A table with the share of all answered calls in which each unit goes to each atom."""
        return self.table("dispatch")

    def table(self, subject: Subject, over: Over = "cycle") -> "pd.DataFrame":
        """Make a table of measures.

        Args:
            subject: What a row is about: the "system", "priorities", "units", "atoms" or "dispatch".
            over: "cycle" for the whole cycle, "period" for each period, or "time" for every five minutes.

        Returns:
            A DataFrame with a row for each item and time, and a column for each measure.

        Raises:
            ShiftcubeError: If an argument is not one of its choices, or a table of dispatches would be too large.
        """
        _check_choice(subject, Subject)
        _check_choice(over, Over)
        cells = len(self.source.slot_starts(over)) * len(self.plan) * len(self.instance.atoms)
        if subject == "dispatch" and over != "cycle" and cells > _MAX_CELLS:
            raise ShiftcubeError(f"That table has {cells:,} cells; the limit is {_MAX_CELLS:,}. Ask for longer slots.")
        return self._frame(subject, over, self.source.measures(subject, over))

    def waiting(self, minutes: float | Sequence[float], over: Over = "cycle") -> "pd.DataFrame":
        """Make a table of the distribution of waiting times.

        Args:
            minutes: One wait, or several, in minutes.
            over: "cycle" for the whole cycle, "period" for each period, or "time" for every five minutes.

        Returns:
            A DataFrame with a row for each wait and time. Its `wait_service_level` is the share of calls that are not
            lost and wait at most that long.

        Raises:
            ShiftcubeError: If there is no wait, one is negative or not finite, or `over` is not one of its choices.
        """
        _check_choice(over, Over)
        waits = np.unique(np.asarray(minutes, float))
        if not len(waits) or not np.isfinite(waits).all() or waits[0] < 0:
            raise ShiftcubeError("Give one or more waits in minutes, each finite and not negative.")
        return self._tabulate(over, [{"wait_minutes": waits}], self.source.waiting(waits, over))

    @cached_property
    def _short(self) -> Bools:
        """For each period, whether some standard is missed in a period of its own that overlaps it."""
        instance = self.instance
        slots = instance.starts_every(instance.slot_minutes)
        short = np.zeros(len(slots), bool)
        for scores in self.scores:
            short |= scores.missed[:, slots // (scores.standard.period_minutes or instance.horizon_minutes)].any(axis=0)
        return np.asarray(np.logical_or.reduceat(short, instance.period_starts // instance.slot_minutes))

    def _standard_rows(self, scores: Scores) -> dict[str, Any]:
        instance, standard = self.instance, scores.standard
        district, period = cells = np.nonzero(expected_calls(instance, standard) > 0)
        starts = instance.origin + instance.starts_every(standard.period_minutes)
        columns = {
            "standard": standard.name,
            "district": [instance.district_name(standard, k) for k in district.tolist()],
            "start": [time_label(start, instance.cycle_minutes) for start in starts[period].tolist()],
            "calls": scores.calls[cells],
            "value": scores.values[cells],
            "required": standard.required_by_district[district],
            "met": ~scores.missed[cells],
            "measure": standard.measure.name,
        }
        return columns if scores.intervals is None else columns | {"value_ci": scores.intervals[cells]}

    def _summarise(self) -> dict[str, Any]:
        instance, plan, cycle = self.instance, self.plan, self.instance.cycle_minutes
        whole = {name: _plain(values[0]) for name, values in self.source.measures("system", "cycle").items()}
        lead = self.lead_scores
        district, period = worst = lead.lowest
        if lead.intervals is not None:
            whole["worst_period_service_level_ci"] = _plain(lead.intervals[worst])
        about = {"worst_district": instance.district_name(instance.lead, district)} if instance.lead.districts else {}
        if instance.limits.workload is not None:
            whole["max_workload"] = _plain(np.fmax.reduce(self.workloads))
        return {
            "engine": self.engine,
            "cost": round(instance.plan_cost(plan) + instance.overtime_cost * (whole["overtime_hours"] or 0), 9),
            "meets_target": not any(scores.missed.any() for scores in self.scores) and not self.overworked.any(),
            "max_on_duty": plan.max_on_duty(cycle),
            "unit_hours": plan.unit_hours(cycle),
            "worst_period": time_label(instance.origin + period * (instance.lead.period_minutes or 0), cycle),
            "worst_period_service_level": _plain(lead.values[worst]),
            **about,
            **whole,
        }

    def _frame(self, subject: Subject, over: Over, measures: dict[str, Floats]) -> "pd.DataFrame":
        """Return a subject's measures as a table, with the columns that say what each row is about."""
        axes: list[dict[str, Any]] = []
        instance = self.instance
        if subject == "priorities":
            names = [priority.name or "all calls" for priority in instance.priorities]
            axes.append({"priority": names, "response_minutes": [own[0] for own in groups_of(instance).deadlines]})
        if subject in ("units", "dispatch"):
            axes.append({"unit": [unit.name for unit in self.plan], "base": [unit.base for unit in self.plan]})
            if len(set(axes[-1]["unit"])) < len(self.plan):  # a name stands on several rows
                axes[-1]["row"] = list(range(1, len(self.plan) + 1))
        if subject == "units" and instance.unit_types[0].name:
            axes[-1]["unit_type"] = [unit.unit_type for unit in self.plan]
        if subject in ("atoms", "dispatch"):
            axes.append({"atom": self.instance.atoms.names})
        kept = None
        if subject == "dispatch":
            kept = measures["frequency"] > _RARE
        elif subject == "units" and over != "cycle":
            kept = ~np.isnan(measures["workload"]) | (measures["calls"] > 0)
        return self._tabulate(over, axes, measures, kept)

    def _tabulate(
        self, over: Over, axes: list[dict[str, Any]], measures: dict[str, Floats], kept: Bools | None = None
    ) -> "pd.DataFrame":
        """Flatten measures into a table, with a row for each cell that is `kept`. Each axis gives the columns that
        label it.
        """
        import pandas as pd

        starts, instance = self.source.slot_starts(over), self.instance
        labels = [time_label(instance.origin + start, instance.cycle_minutes) for start in starts]
        when = {} if over == "cycle" else {"start": labels, "hour": starts / 60}
        cells = np.nonzero(np.ones(next(iter(measures.values())).shape, bool) if kept is None else kept)
        columns: dict[str, Any] = {}
        for axis, index in zip([when, *axes], cells, strict=True):
            columns |= {name: pd.Series(values).array.take(index) for name, values in axis.items()}
        return pd.DataFrame(columns | {name: values[cells] for name, values in measures.items()})


def with_other_costs(evaluation: Evaluation, instance: Instance, plan: Plan) -> Evaluation:
    """Return the same measures for an instance and a plan that differ from the evaluation's only in their costs."""
    return Evaluation(instance, plan, evaluation.engine, evaluation.source, evaluation._facts)


def _plain(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def _check_choice(value: str, choices: Any) -> None:
    if value not in get_args(choices):
        raise ShiftcubeError(f"{value!r} is not one of {', '.join(get_args(choices))}.")
