"""The constraints, as levels by period: what is required, and the most that could be had.

A *level* is a measure that is scaled so that higher is better. A constraint that pools several periods has its level
repeated in each of them.
"""

import numpy as np

from ...model import Evaluation
from ...model.analytic import drives_of
from ...model.arrays import Bools, Floats, Ints
from ...model.inputs.groups import groups_of
from ..parameters import SLOPES
from .cells import Cells
from .constraint_table import IN_TIME, RESPONSE, TRAVEL, WORKLOAD, constraint_table, constraints_for
from .duties import Duties
from .objectives import Objective

LEAD = 0  # the row of the service level


class Constraints:
    """A problem's constraints. Arrays are [constraint, period], and a level of -inf asks for nothing.

    Attributes:
        required: The levels that the planner set.
        ceiling: The levels if every site always had a free unit.
        target: The levels that the search asks for, which are those required unless they are plainly out of reach.
    """

    def __init__(self, duties: Duties, cells: Cells, usable: Bools, objective: Objective) -> None:
        self._duties, self._cells, self._usable = duties, cells, usable
        instance, periods = duties.instance, np.arange(len(duties.period_calls))
        self.all = constraints_for(instance, objective)
        self.table = constraint_table(instance, self.all, len(periods))
        self.rows = range(len(self.all))
        self.objective_row = [one.measure for one in self.all].index(objective.measure) if objective.measure else LEAD
        self.is_lead = np.array([row == LEAD or self.all[row].standard is instance.lead for row in self.rows])
        self.window_start: Ints = periods - periods % self.table.window[:, None]

        # [constraint, mix]: its share of all calls. Then [constraint, cell]: the weight of each cell in its window.
        self.share = np.array([(instance.demand.mixes[0] * self.mask(row)).sum(axis=(1, 2)) for row in self.rows])
        calls = self.share[:, cells.mix] * cells.calls
        calls[self.table.numerator == WORKLOAD] = duties.minutes * (duties.period >= 0)
        self.calls: Floats = np.add.reduceat(calls[:, : cells.first[-1]], cells.first[:-1], axis=1)
        window_calls = self.window_sums(self.calls)
        self._weights = calls / np.maximum(window_calls[:, duties.period], 1e-300)

        # [constraint]: roughly the share of the units that serve its district, which is the root of its share of calls.
        in_zone = instance.demand.atom_calls @ groups_of(instance).in_zone / instance.demand.calls
        self.zone_share: Floats = np.where(self.table.zone < 0, 1, np.sqrt(in_zone[self.table.zone]))

        self.ceiling = np.array([self.pooled(row, self._best_possible(row)) for row in self.rows])
        required = np.array([[constraint.required_level] for constraint in self.all])
        self.required: Floats = np.where(window_calls > 0, required, -np.inf)
        if not objective.is_cost:  # the service level is then to be raised, or left as it falls
            self.required[self.is_lead] = -np.inf

        # What is plainly out of reach is lowered, so that the search does not add units without end.
        lowered = np.minimum(self.required, self.ceiling - SLOPES.below_ceiling)
        staffed = np.array([self.pooled(row, self.may_serve(row) @ duties.available > 0) > 0 for row in self.rows])
        self.target: Floats = np.where(staffed, np.where(self.required < self.ceiling, self.required, lowered), -np.inf)
        # The levels to expect of a good plan, at which the worth of one more unit is reckoned.
        unasked = 0.0 if objective.is_cost else SLOPES.of_ceiling * self.ceiling
        self.usual_levels: Floats = np.where(np.isfinite(self.target), self.target, np.minimum(unasked, self.ceiling))

    def mask(self, row: int, zones: Ints | None = None) -> Bools:
        """Mark a constraint's calls, as [priority, atom]. `zones` has each atom's, if the atoms are aggregated."""
        instance, constraint = self._duties.instance, self.all[row]
        zones = groups_of(instance).zone_of if zones is None else zones
        mask = np.ones((len(instance.priorities), len(zones)), bool)
        if constraint.priority is not None:
            mask[np.arange(len(mask)) != constraint.priority] = False
        return mask if constraint.zone is None else mask & (zones == constraint.zone)

    def may_serve(self, row: int) -> Floats:
        """Return 1 for each duty that may be sent to some of a constraint's calls, and otherwise 0."""
        return np.asarray(self.table.served_by[row, self._duties.unit_type])

    def pooled(self, row: int, values: Floats | Ints | Bools) -> Floats:
        """Turn values by cell, on the last axis, into their means over a constraint's calls in each period's window."""
        first, window = self._cells.first, self.table.window[row]
        sums = np.add.reduceat((self._weights[row] * values)[..., : first[-1]], first[:-1:window], axis=-1)
        return np.asarray(sums[..., np.arange(len(first) - 1) // window])

    def window_sums(self, values: Floats) -> Floats:
        """Return, in each period, the sum of some values over its window."""
        sums = np.zeros(values.shape)
        np.add.at(sums, (np.arange(len(values))[:, None], self.window_start), values)
        return np.take_along_axis(sums, self.window_start, axis=1)

    def once_a_window(self, values: Floats) -> Floats:
        """Return the sum of some values over each window in its first period, and 0 in the rest."""
        return np.asarray(self.window_sums(values) * (self.window_start == np.arange(values.shape[1])))

    def _best_possible(self, row: int) -> Floats:
        """Return a constraint's level in each cell if every site always had a free unit."""
        instance, cells, kind = self._duties.instance, self._cells, self.table.numerator[row]
        if kind not in (IN_TIME, TRAVEL, RESPONSE):  # it does not depend on drives, so it could be perfect
            return np.full(len(cells.mix), float(self.table.scale[row] > 0))
        if kind == IN_TIME:
            deadlines = self.table.deadline[row]
            best = drives_of(instance).in_time[:, np.arange(len(deadlines)), deadlines][:, :, self._usable]
            best = best.max(axis=2, initial=0)
        else:
            nearest = np.array(
                [region.minutes[self._usable].min(axis=0, initial=1e6) for region in instance.geographies]
            )
            best = nearest[:, None] * instance.travel_factors[:, None] + (kind == RESPONSE) * cells.turnout[:, None]
        means = np.tensordot(best, instance.demand.mixes[0] * self.mask(row), ([1, 2], [1, 2]))
        means /= np.maximum(self.share[row], 1e-300)
        return np.asarray(means[cells.geography, cells.mix] * self.table.scale[row])

    def levels(self, evaluation: Evaluation) -> Floats:
        """Return the levels that a full evaluation shows."""
        return self._read(evaluation, "") * self.table.scale[:, None]

    def intervals(self, evaluation: Evaluation) -> Floats:
        """Return the half-widths of the 95% intervals on a simulation's levels."""
        return self._read(evaluation, "_ci") * np.abs(self.table.scale[:, None])

    def _read(self, evaluation: Evaluation, suffix: str) -> Floats:
        instance = self._duties.instance
        slots = instance.starts_every(instance.slot_minutes)
        scores = {
            standard: evaluation.scores_on(standard) for constraint in self.all if (standard := constraint.standard)
        }
        found = np.full((len(self.all), len(slots)), 0.0 if suffix else 1.0)
        for row, constraint in enumerate(self.all):
            if constraint.standard:
                values = scores[constraint.standard].intervals if suffix else scores[constraint.standard].values
                assert values is not None
                found[row] = values[constraint.row, slots // (constraint.period_minutes or instance.horizon_minutes)]
            elif constraint.numerator == WORKLOAD:
                busiest = _busiest_rows(evaluation, slots)
                found[row] = np.where(busiest < 0, 0, evaluation.unit_measures[f"workload{suffix}"][0, busiest])
        return found.mean(axis=1, keepdims=True) if self._duties.steady else found  # which has only the one period


def _busiest_rows(evaluation: Evaluation, slots: Ints) -> Ints:
    """Return, for each slot, the busiest of the plan's rows that are on duty in it, or -1."""
    instance, cycle = evaluation.instance, evaluation.instance.cycle_minutes
    busiest, times = np.full(len(slots), -1), slots + instance.origin
    for row in np.argsort(evaluation.workloads).tolist():
        for start, end in evaluation.plan.units[row].spells(cycle) if evaluation.workloads[row] >= 0 else ():
            busiest[((times - start) % cycle < end - start) | ((start - times) % cycle < instance.slot_minutes)] = row
    return busiest
