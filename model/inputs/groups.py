"""The engines count calls by priority and by zone. Every measure and standard is a ratio of sums of those counts."""

from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints
from ..caching import once_for_each
from ..measures.ratios import Totals
from ..measures.standards import Standard
from .instance import Instance

# A table of counts is [field, ..., slot, priority, zone]. After these fields come the calls reached within each of a
# priority's `deadlines`.
FIELDS = (
    "calls", "arrivals", "served", "all_busy", "lost", "delayed", "wait_met",
    "wait_minutes", "travel_minutes", "delayed_travel_minutes", "response_minutes",
)  # fmt: skip
IN_TIME = len(FIELDS)


class Groups:
    """How an instance's calls are grouped for counting: by priority, by zone and by deadline.

    A zone is a district, or the atoms that are in none. Unless a standard needs districts, there is one zone.
    """

    def __init__(self, instance: Instance) -> None:
        self._lead, self._demand, districts = instance.lead, instance.demand, instance.districts
        self._edges = instance.origin + np.append(
            instance.starts_every(instance.slot_minutes), instance.horizon_minutes
        )
        self.zone_of: Ints = np.zeros(len(instance.atoms), np.int64)
        if districts and any(standard.districts for standard in instance.standards):
            self.zone_of = np.where(districts.of_atom < 0, len(districts.names), districts.of_atom)
        self.zones = int(self.zone_of.max()) + 1
        # By priority, the response times that a service level is wanted for. Its own tables use the first.
        self.deadlines: list[list[float]] = []
        for k in range(len(instance.priorities)):
            own = [standard for standard in (self._lead, *instance.standards) if standard.priority in (None, k)]
            minutes = [standard.response_minutes for standard in own if standard.measure.has_deadline]
            self.deadlines.append(list(dict.fromkeys(minutes or [(own or [self._lead])[0].response_minutes])))
        self.most_deadlines = max(map(len, self.deadlines))
        self.is_single = len(self.deadlines) == self.zones == self.most_deadlines == 1

    @cached_property
    def in_zone(self) -> Floats:
        """Whether each atom is in each zone, as 0 or 1 by [atom, zone]."""
        return np.eye(self.zones)[self.zone_of]

    @cached_property
    def shares(self) -> Floats:
        """Each group's share of all calls, as [mix, priority, zone]."""
        return np.asarray(self._demand.mixes[0] @ self.in_zone)

    @cached_property
    def slot_calls(self) -> Floats:
        """The calls expected in one cycle, as [slot, priority, zone]."""
        demand = self._demand
        rates = demand.per_minute[:, None, None] * self.shares[demand.mixes[1]]
        so_far = np.cumsum(np.diff(demand.starts, append=demand.cycle_minutes)[:, None, None] * rates, axis=0)
        cycles, rest = np.divmod(self._edges, demand.cycle_minutes)
        row = demand.starts.searchsorted(rest, "right") - 1
        before = np.concatenate([0 * so_far[:1], so_far])[row] + (rest - demand.starts[row])[:, None, None] * rates[row]
        calls = np.diff(cycles[:, None, None] * so_far[-1] + before, axis=0)
        return np.asarray(np.where(calls > 1e-13 * so_far[-1], calls, 0))

    def priorities_of(self, standard: Standard) -> list[int]:
        """Return the numbers of the priorities whose calls a standard is about."""
        return list(range(len(self.deadlines))) if standard.priority is None else [standard.priority]

    def deadline_of(self, standard: Standard, priority: int) -> int:
        """Return the place of a standard's response time among a priority's `deadlines`."""
        return self.deadlines[priority].index(standard.response_minutes) if standard.measure.has_deadline else 0

    def system(self, counts: Floats) -> Totals:
        """Sum counts over all calls. The service level's totals count only those that the lead standard is about."""
        if self.is_single:
            totals = dict(zip((*FIELDS, "in_time"), counts[..., 0, 0], strict=True))
            return totals | {"judged": totals["arrivals"]}
        totals = dict(zip(FIELDS, counts[:IN_TIME].sum(axis=(-2, -1)), strict=True))
        _, in_time, judged = (part.sum(axis=-2) for part in self.terms(self._lead, counts))
        return totals | {"in_time": in_time, "judged": judged}

    def by_priority(self, counts: Floats) -> Totals:
        """Sum counts over zones, giving totals that are [..., slot, priority]."""
        totals = dict(zip((*FIELDS, "in_time"), counts[: IN_TIME + 1].sum(axis=-1), strict=True))
        return totals | {"judged": totals["arrivals"]}

    def terms(self, standard: Standard, counts: Floats) -> tuple[Floats, Floats, Floats]:
        """Return a standard's calls, numerator and denominator, each as [..., district, slot]."""
        top, under = standard.measure.ratio
        if self.is_single:
            totals = self.system(counts)
            return totals["calls"][..., None, :], totals[top][..., None, :], totals[under][..., None, :]
        over, priorities = FIELDS.index(under.replace("judged", "arrivals")), self.priorities_of(standard)
        tops = [IN_TIME + self.deadline_of(standard, k) if top == "in_time" else FIELDS.index(top) for k in priorities]
        sums = np.sum([counts[[0, field, over], ..., k, :] for field, k in zip(tops, priorities, strict=True)], axis=0)
        sums = sums[..., list(standard.districts)] if standard.districts else sums.sum(axis=-1, keepdims=True)
        calls, numerator, denominator = sums.swapaxes(-1, -2)
        return calls, numerator, denominator


@once_for_each
def groups_of(instance: Instance) -> Groups:
    """Return an instance's `Groups`, which are made only once."""
    return Groups(instance)


def pooled(instance: Instance, values: Floats, minutes: int | None, axis: int = -1) -> Floats:
    """Sum values by slot into periods of so many minutes, or into the whole cycle if that is None."""
    if minutes == instance.slot_minutes:
        return values
    return np.asarray(np.add.reduceat(values, instance.starts_every(minutes) // instance.slot_minutes, axis))


def expected_calls(instance: Instance, standard: Standard) -> Floats:
    """Return the calls that a standard is about in one cycle, as [district, period]."""
    groups = groups_of(instance)
    by_zone = groups.slot_calls[:, groups.priorities_of(standard)].sum(axis=1).T
    calls = by_zone[list(standard.districts)] if standard.districts else by_zone.sum(axis=0, keepdims=True)
    return pooled(instance, calls, standard.period_minutes)
