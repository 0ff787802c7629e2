"""Each district's service, today and under another plan: who gains, and who loses."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...model import Evaluation, Instance
from ...model.arrays import Floats, Ints
from ...model.inputs.groups import groups_of
from ...model.inputs.station_areas import nearest_staffed_bases
from ...model.measures.ratios import divide
from ...model.measures.standards import Standard
from ...model.same_service import LEAST_PRIORITY_SHARE, has_enough_calls
from .wording import calls_phrase, joined

NOTICEABLE = 0.001  # a change in a service level that shows at one decimal of a point
_MOST_NAMED = 3


@dataclass(frozen=True)
class DistrictLevels:
    """One kind of call's service level in each district, today and under another plan."""

    standard: Standard  # it gives the kind of call and the minutes
    calls: Floats  # in one cycle under the other plan's demand, by district
    today: Floats  # NaN where there are no such calls
    proposed: Floats

    @property
    def change(self) -> Floats:
        return np.asarray(np.nan_to_num(self.proposed - self.today))


def service_standards(instance: Instance) -> list[Standard]:
    """Return a standard over the whole area and cycle for each kind of call that has a service level.

    The first is the one that "the service level" refers to. No call counts in two of them.
    """
    by_priority: dict[int | None, Standard] = {}
    for one in (instance.lead, *instance.standards):
        if one.measure.has_deadline:
            by_priority.setdefault(one.priority, replace(one, period_minutes=None, districts=(), district_levels=()))
    if instance.lead.priority is None:
        return [by_priority[None]]
    if for_all := by_priority.pop(None, None):  # it covers each priority that has no standard of its own
        for priority in range(len(instance.priorities)):
            by_priority.setdefault(priority, replace(for_all, priority=priority))
    return list(by_priority.values())


def calls_by_atom(instance: Instance, standard: Standard) -> Floats:
    """Return each atom's calls in one cycle, of the priorities that a standard covers."""
    return np.asarray(instance.demand.priority_calls[groups_of(instance).priorities_of(standard)].sum(axis=0))


def late_calls(evaluation: Evaluation) -> float:
    """Return the number of calls in one cycle that are not reached within their own standard's minutes."""
    scores = ((one, evaluation.scores_on(one)) for one in service_standards(evaluation.instance))
    return sum(
        float(calls_by_atom(evaluation.instance, one).sum() * np.nan_to_num(1 - found.values[0, 0]))
        for one, found in scores
    )


def levels_by_group(evaluation: Evaluation, standard: Standard, group_of_atom: Ints, groups: int) -> Floats:
    """Return a standard's service level over the cycle in each group of atoms. Atoms in group -1 count in none."""
    instance, lead = evaluation.instance, evaluation.instance.lead
    if (standard.priority, standard.response_minutes) == (lead.priority, lead.response_minutes):
        levels = evaluation.atoms["service_level"].to_numpy()
    else:
        levels = evaluation.area_scores_on(standard).values[0]
    counted = (group_of_atom >= 0) & np.isfinite(levels)
    calls, group = calls_by_atom(instance, standard)[counted], group_of_atom[counted]
    return divide(*(np.bincount(group, weights, groups).astype(float) for weights in (calls * levels[counted], calls)))


class DistrictComparison:
    """The service levels of today's plan and of another, in each district.

    If the instance has no districts, the area nearest to each of today's stations stands for one.
    """

    def __init__(self, today: Evaluation, proposed: Evaluation) -> None:
        self.instance = instance = proposed.instance
        districts = instance.districts
        self.are_districts = bool(districts and districts.names)
        if districts and districts.names:
            self.names, self._of_atom = list(districts.names), districts.of_atom
        else:
            bases, self._of_atom = np.unique(nearest_staffed_bases(today.instance, today.plan), return_inverse=True)
            self.names = [f"Around {today.instance.bases.names[base]}" for base in bases.tolist()]
        self.by_priority = [
            DistrictLevels(
                standard, self._calls(standard), self._levels(today, standard), self._levels(proposed, standard)
            )
            for standard in service_standards(instance)
            if standard.priority == instance.lead.priority
            or calls_by_atom(instance, standard).sum() >= LEAST_PRIORITY_SHARE * instance.demand.calls
        ]

    def _calls(self, standard: Standard) -> Floats:
        calls = calls_by_atom(self.instance, standard)
        return np.bincount(self._of_atom + 1, calls, len(self.names) + 1)[1:].astype(float)

    def _levels(self, evaluation: Evaluation, standard: Standard) -> Floats:
        if any(one.districts for one in evaluation.instance.standards):  # then the engines have counted by district
            return evaluation.scores_on(replace(standard, districts=tuple(range(len(self.names))))).values[:, 0]
        return levels_by_group(evaluation, standard, self._of_atom, len(self.names))

    def changes_of_at_least(self, size: float, sign: int) -> list[str]:
        """List the districts that gain (sign 1) or lose (sign -1) at least `size`, largest first: `North (1.4 points)`.

        Each is named once, for the priority in which it changes most. One with only a handful of calls is left out.
        """
        changes = np.array(
            [sign * one.change * has_enough_calls(one.calls, self.instance.demand.calls) for one in self.by_priority]
        )
        most, priority, phrases = changes.max(axis=0), changes.argmax(axis=0), []
        for k in np.argsort(-most, kind="stable")[: (most >= size).sum()].tolist():
            calls = calls_phrase(self.instance, self.by_priority[priority[k]].standard)
            whose = f" for {calls}" if len(self.by_priority) > 1 else ""
            phrases.append(f"{self.names[k]} ({100 * most[k]:.1f} points{whose})")
        return phrases

    @property
    def sentences(self) -> Iterator[str]:
        """The sentences that say which districts lose most, and which gain most."""
        noun = "district" if self.are_districts else "station's area"
        for sign, word in ((-1, "loss"), (1, "gain")):
            phrases = self.changes_of_at_least(NOTICEABLE, sign)[:_MOST_NAMED]
            if len(phrases) > 1:
                yield f"The largest {'losses' if sign < 0 else 'gains'} are in {joined(phrases)}."
            elif phrases:
                yield f"There is a {word} in {phrases[0]}."
            elif sign < 0:
                yield f"No {noun} loses a tenth of a point."

    @property
    def table(self) -> pd.DataFrame:
        """The table for districts.csv."""
        return pd.concat(map(self._table_of, self.by_priority))

    def _table_of(self, levels: DistrictLevels) -> pd.DataFrame:
        priority = levels.standard.priority
        return pd.DataFrame(
            {
                "district": self.names,
                "priority": "" if priority is None else self.instance.priorities[priority].name,
                "response_minutes": levels.standard.response_minutes,
                "calls": levels.calls,
                "today": levels.today,
                "proposed": levels.proposed,
                "change": levels.proposed - levels.today,
            }
        )
