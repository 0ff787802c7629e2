"""Give shifts their first bases, greedily and within the rules."""

import numpy as np

from ...model.analytic import drives_of
from ...model.arrays import Bools, Floats, Ints
from ...model.inputs.groups import groups_of
from ...model.polling import Poll, carry_on
from ..parameters import CONSTRUCTION
from ..problem import BUDGET, Problem


class BaseAssigner:
    """Builds a roster shift by shift, keeping track of the share of calls that its units do not yet reach."""

    def __init__(self, problem: Problem, roster: Ints | None = None, poll: Poll = carry_on) -> None:
        """Start from a roster, which by default has just the fixed rows."""
        self._problem, self._poll, instance = problem, poll, problem.instance
        self._reach, self._unreached = _reach(problem), _flat(instance.demand.mixes[0][problem.cells.mix])
        self._held = np.zeros((problem.duties.bases, len(self._unreached)), np.int64)
        self._keys: list[int] = []
        for key in (problem.pinned if roster is None else roster).tolist():
            self.put(*divmod(key, problem.duties.bases))

    @property
    def roster(self) -> Ints:
        return np.array(sorted(self._keys), np.int64)

    def correct(self, unreached: Floats) -> None:
        """Take a better account of the calls that are not reached, since its own overrates busy units."""
        self._unreached = _flat(unreached)

    def put(self, duty: int, base: int) -> None:
        """Add a shift at a base, without asking whether the rules allow it."""
        duties = self._problem.duties
        cells, reach = np.flatnonzero(duties.available[duty]), self._reach[duties.unit_type[duty], base]
        offered = duties.load[cells] * (self._unreached[cells] @ reach)
        self._unreached[cells] *= 1 - np.outer(np.maximum(1 / (1 + offered), CONSTRUCTION.least_free), reach)
        self._held[base] += duties.on_duty[duty]
        self._keys.append(duty * duties.bases + base)

    def place(self, duty: int, preferred: int | None = None, overtime_a_shift: float = 0.0) -> bool:
        """Add a shift at the preferred base, or else where it reaches most. Returns whether any base could take it."""
        self._poll()
        problem, usable = self._problem, self.has_room(duty) & self.may_use
        most_cost = problem.rules.budget - overtime_a_shift * (len(self._keys) + 1)
        if preferred is not None and usable[preferred] and self._put_if_allowed(duty, preferred, most_cost) == 0:
            return True
        gain = self.gains(duty)
        if problem.objective.is_cost or problem.budget is not None:
            post_cost = problem.duties.hour_cost * problem.instance.cycle_minutes / 60
            gain = gain / (1 + ~self._opened * problem.rules.base_cost / post_cost)
        gain = gain + self.missing @ (problem.duties.on_duty[duty] * problem.duties.minutes)  # min_units come first
        gain = gain + self.unstaffed_sets.any(axis=0)
        for base in np.flatnonzero(usable)[np.argsort(-gain[usable], kind="stable")].tolist():
            if (broken := self._put_if_allowed(duty, base, most_cost)) != BUDGET:  # only cost depends on the base
                return not broken
        return False

    def place_at(self, duty: int, base: int) -> bool:
        """Add a shift at a base if the rules allow it, and return whether they do."""
        self._poll()
        return not self._put_if_allowed(duty, base, self._problem.rules.budget)

    @property
    def missing(self) -> Bools:
        """Whether a base has fewer on duty than its min_units, as [base, cell]."""
        return np.asarray(self._held < self._problem.rules.min_units[:, None])

    @property
    def unstaffed_sets(self) -> Bools:
        """The sets of bases that alone can reach some atom and have no shift yet, as [set, base]."""
        sets = self._problem.rules.must_staff
        return np.asarray(sets[~sets[:, self._opened].any(axis=1)])

    def gains(self, duty: int) -> Floats:
        """Return, for each base, the share of a duty's calls that a unit there would newly reach."""
        duties = self._problem.duties
        cells = np.flatnonzero(duties.available[duty])
        calls = (duties.call_rate * duties.minutes)[cells] + 1e-30
        return np.asarray(
            self._reach[duties.unit_type[duty]] @ ((calls / calls.sum()).astype(np.float32) @ self._unreached[cells])
        )

    def has_room(self, duty: int) -> Bools:
        """Return whether each base has the capacity for one more shift of a duty."""
        rules = self._problem.rules
        return np.asarray((self._held + rules.on_duty[duty]).max(axis=1) <= rules.capacity)

    @property
    def may_use(self) -> Bools:
        """Whether the limit on open bases allows each base to be used."""
        opened = self._opened
        return opened if opened.sum() >= self._problem.rules.open_bases else np.ones(len(opened), bool)

    @property
    def _opened(self) -> Bools:
        return np.asarray(self._held.any(axis=1))

    def _put_if_allowed(self, duty: int, base: int, most_cost: float) -> int:
        """Add a shift and return 0, or else return the rule that forbids it."""
        key = duty * self._problem.duties.bases + base
        if not (broken := self._problem.broken_rule(np.array([*self._keys, key]), most_cost)):
            self.put(duty, base)
        return broken


def _flat(shares: Floats) -> Floats:
    return shares.reshape(len(shares), -1).astype(np.float32)


def _reach(problem: Problem) -> Floats:
    """Return how well a unit would serve the calls, as [unit type, base, priority × atom]. A handicap lessens it."""
    instance, by_priority = problem.instance, []
    weight = 1.0 if problem.objective.counts_minutes else CONSTRUCTION.nearness
    for k, (priority, deadlines) in enumerate(zip(instance.priorities, groups_of(instance).deadlines, strict=True)):
        near = np.exp(-priority.travel_factor * instance.geographies[0].minutes / deadlines[0])
        reach = ((1 - weight) * drives_of(instance).in_time[0, k, 0] + weight * near).astype(np.float32)
        liking = np.exp(3 * (min(priority.handicaps) - np.array(priority.handicaps)) / deadlines[0])
        by_priority.append(liking.astype(np.float32)[:, None, None] * reach)
    return np.concatenate(by_priority, axis=2)


def place_all(problem: Problem, duties: Ints, poll: Poll, kept: Ints | None = None) -> Ints:
    """Add as many of these duties as fit to the `kept` roster, or to the fixed rows. The duties take turns."""
    assigner, turns = BaseAssigner(problem, kept, poll), np.zeros(len(duties))
    for duty in np.unique(duties):
        same = duties == duty
        turns[same] = (np.arange(same.sum()) + 0.5) / same.sum()
    for duty in duties[np.argsort(turns, kind="stable")].tolist():
        assigner.place(duty)
    return assigner.roster
