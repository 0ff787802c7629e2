"""The totals for each atom and for each pair of unit and atom. They need the states, so the cycle is run once more."""

import numpy as np

from ..arrays import Floats, Ints
from ..inputs.groups import groups_of
from ..inputs.instance import Instance
from ..measures.ratios import AreaTotals, Totals
from .drive import drives_of
from .periodic import Solution, Window
from .slots import SlotWeights


def totals_by_atom(
    solution: Solution, by_priority: list[SlotWeights], rows: Ints, with_dispatch: bool
) -> tuple[AreaTotals, Totals]:
    """Return the totals by atom, and those of dispatches. `rows` has the result's row for each slot."""
    sums, first = _Sums(solution, rows, with_dispatch), by_priority[0]
    windows = [_window(first, run) for run in first.runs]
    for index, sent in enumerate(solution.dispatches(windows)):
        for priority, slots in enumerate(by_priority):
            sums.add(slots, slots.runs[index], np.maximum(sent[:, priority], 0))
    sums.add_queued_in_time()
    everyone = sums.atoms.served.sum(axis=(1, 2))[:, None, None]
    return sums.atoms, {"immediate": sums.immediate, "delayed": sums.delayed, "served": everyone}


def for_the_lead(instance: Instance, totals: AreaTotals) -> Totals:
    """Sum the atoms' totals over priorities. The service level counts only those that the lead standard is about."""
    judged = groups_of(instance).priorities_of(instance.lead)
    found = {name: values.sum(axis=1) for name, values in totals._asdict().items() if name != "in_time"}
    return found | {
        "judged": totals.arrivals[:, judged].sum(axis=1),
        "in_time": totals.in_time[0][:, judged].sum(axis=1),
    }


def _window(slots: SlotWeights, run: slice) -> Window:
    """Return the panels that a run of instants lies in, with the weight of calls at each of their nodes."""
    points = slots.instants.points
    panel = points.panel[run]
    weights = np.zeros((panel[-1] - panel[0] + 1, 3))
    np.add.at(weights, panel - panel[0], slots.arrivals[run, None] * points.basis[run])
    return Window(int(slots.instants.stage[run.start]), range(panel[0], panel[-1] + 1), weights)


class _Sums:
    """Running totals by atom, and by unit and atom."""

    def __init__(self, solution: Solution, rows: Ints, with_dispatch: bool) -> None:
        self._stages, self._instance, self._rows = solution.stages, solution.stages.instance, rows
        self._drives, self._groups = drives_of(self._instance), groups_of(self._instance)
        slots, _, atoms = shape = (int(rows.max()) + 1, len(self._instance.priorities), len(self._instance.atoms))
        self.atoms = AreaTotals._make([*np.zeros((5, *shape)), np.zeros((self._groups.most_deadlines, *shape))])
        self.immediate, self.delayed = np.zeros((2, slots, len(self._stages.plan) * with_dispatch, atoms))
        # By geography, priority, deadline and base, then by slot and mix: the queued calls that wait up to each node.
        self._within: dict[tuple[int, int, int, int], dict[tuple[int, int], Floats]] = {}

    def add(self, slots: SlotWeights, run: slice, sent: Floats) -> None:
        """Add one priority's calls in a run of instants. `sent` has those that are sent at once, as [column, atom]."""
        instance, stages, instants = self._instance, self._stages, slots.instants
        priority, index, slot = instants.priority, instants.stage[run.start], self._rows[slots.of_point[run.start]]
        stage, weights, servers = stages.all[index], slots.arrivals[run], instants.servers.rows[index]
        shares, units, servers = instance.demand.mixes[0][stage.mix, priority], list(stage.units), servers[servers >= 0]
        queue_share = weights[:, None] * instants.queue_share[run, : len(servers)]
        late, minutes = instants.delayed[run] @ queue_share, instance.geographies[stage.geography].minutes
        travel = np.einsum("ua,ua->a", sent, minutes[stages.base[units]]) + late @ minutes[stages.base[servers]]
        travel *= instance.travel_factors[priority]
        served = weights @ instants.served[run]
        waited = weights @ instants.mean_wait[run] + served * instance.priorities[priority].turnout_minutes
        found = [slots.calls[run].sum(), weights.sum(), served, travel, travel + waited]
        for total, value in zip(self.atoms, found, strict=False):
            total[slot, priority] += shares * value
        for deadline in range(len(self._groups.deadlines[priority])):
            in_time = self._drives.in_time[stage.geography, priority, deadline, stages.base[units]]
            self.atoms.in_time[deadline, slot, priority] += shares * np.einsum("ua,ua->a", sent, in_time)
            longer = instants.waiting_at_nodes[run][:, self._drives.waits[priority].of_deadline[deadline]]
            within = queue_share.T @ (instants.delayed[run, None] - longer)
            for base, values in zip(stages.base[servers].tolist(), within, strict=True):
                sums = self._within.setdefault((stage.geography, priority, deadline, base), {})
                sums[slot, stage.mix] = sums.get((slot, stage.mix), 0) + values
        if self.immediate.shape[1]:
            self.immediate[slot, units] += shares * sent
            self.delayed[slot, servers] += np.outer(np.maximum(late, 0), shares)

    def add_queued_in_time(self) -> None:
        """Add the calls that wait and are still in time. This comes last, so that each base's weights are made only
        once.
        """
        for (geography, priority, deadline, base), sums in self._within.items():
            weights = self._drives.node_weights(geography, priority, deadline, base)
            for (slot, mix), values in sums.items():
                shares = self._instance.demand.mixes[0][mix, priority]
                self.atoms.in_time[deadline, slot, priority] += shares * (weights @ values)
