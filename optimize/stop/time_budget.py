"""Sharing out a search's seconds, and sizing its evaluations to fit them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from ..milp import Stopping
from ..parameters import COOLING, LOOP, OUT_OF_REACH, RESCHEDULING, TIME, WEEKS
from .clock import Clock

_FEWEST_MOVES, _MOST_MOVES = 4, 400  # that a chain makes between two looks at the clock
_LEAST_LOOKS = 8  # at the clock, in any one spell of annealing


class Abandoned(Exception):
    """The search must end now, with the best plan that it has."""


class MoveBudget(NamedTuple):
    """Annealing ends after so many moves of each chain, or so much of the clock's progress, whichever comes first."""

    moves: float
    progress: float

    def part(self, share: float) -> "MoveBudget":
        return MoveBudget(self.moves * share, self.progress * share)


@dataclass
class _Machine:
    """What has been found out about the machine. A search shares this with the searches within it."""

    calls_a_second: float = TIME.calls_a_second
    is_measured: bool = False
    has_loaded_solver: bool = False


class TimeBudget:
    """Says how long each step may take. Under --iterations nothing here depends on how long anything took."""

    def __init__(self, clock: Clock, simulation_share: float = TIME.simulation_share) -> None:
        """One simulation may take `simulation_share` of the time."""
        self.clock, self._simulation_share = clock, simulation_share
        seconds = clock.seconds or 0
        if clock.iterations is not None:
            seconds = max(clock.iterations, TIME.least_sizing_iterations) * TIME.seconds_an_iteration
        self._simulation_seconds = min(simulation_share * seconds, TIME.most_simulation_seconds)
        self.most_work = min(TIME.exact_work_a_second * max(seconds, TIME.least_sizing_seconds), TIME.most_exact_work)
        self.has_plan = False  # the search has one that it could return
        self.must_finish = False  # it was interrupted with no plan, and is making one as quickly as it can
        self._machine = _Machine()
        self._last_solution_seconds = self._last_simulation_seconds = 0.0
        self._moves = 5 * _FEWEST_MOVES

    def briefer(self) -> "TimeBudget":
        """Return a budget on the same clock, whose simulations are a quarter as long."""
        other = TimeBudget(self.clock, self._simulation_share / 4)
        other.has_plan, other._machine = self.has_plan, replace(self._machine)
        return other

    def part(self, share: float) -> "TimeBudget":
        """Return the budget for a search within this one, which has a share of its time."""
        other = TimeBudget(self.clock.part(share))
        other._machine = self._machine
        return other

    def poll(self) -> None:
        """Raise `Abandoned` if the search must end. Time alone ends nothing until there is a plan to fall back on."""
        if self.clock.interrupted and not self.must_finish:
            raise Abandoned
        if self.has_plan and self.clock.stopped and self.clock.seconds_to_limit < TIME.report_seconds:
            raise Abandoned

    def poll_report(self) -> None:
        """Raise `Abandoned` if the simulation for the report must end, and an earlier one must stand in for it."""
        if self.clock.interrupted or self.clock.seconds_to_limit < 0:
            raise Abandoned

    def has_time(self, checks: float = TIME.checks_kept) -> bool:
        """Whether there is time left, beyond that for so many full evaluations."""
        return self._share_left(checks) > 0

    def can_fit_a_check(self) -> bool:
        """Whether one more full evaluation could end within the search's grace, at the cost of a shorter report."""
        needed = self._last_solution_seconds + self._last_simulation_seconds + 2 * TIME.report_seconds
        return not self.clock.interrupted and self.clock.seconds_to_limit > needed

    def has_time_to_repair(self) -> bool:
        """Whether a repair may go on making moves. In a timed search it may run into the grace."""
        return self.can_fit_a_check() if self.clock.is_timed else self.has_time(checks=1)

    def has_time_for_a_milp(self, share: float = 1.0) -> bool:
        """Whether a step with a share of the time left may solve a MILP. Importing Pyomo for the first is slow."""
        slowness = max(1.0, TIME.calls_a_second / self._machine.calls_a_second)
        needed = 0 if self._machine.has_loaded_solver else TIME.milp_seconds * slowness
        return not self.clock.stopped and share * self.clock.seconds_to_limit > needed

    def has_time_for_days(self) -> bool:
        """Whether a week's days can be planned first. With less, its own first roster takes all the time."""
        return not self.clock.stopped and self.clock.seconds_to_limit > WEEKS.least_seconds

    def may_descend(self) -> bool:
        """Whether a descent may go on. It makes no moves, so it does not count against --iterations."""
        return not self.clock.stopped and (not self.clock.is_timed or self.has_time())

    def should_give_up(self, idle_rounds: int) -> bool:
        """Whether to give up a target that no plan has reached. A round may end a little before its due point."""
        is_late = self.clock.progress >= OUT_OF_REACH.progress * 0.7
        return is_late or idle_rounds >= OUT_OF_REACH.idle_rounds

    @property
    def is_long(self) -> bool:
        """Whether the search is long enough for Ctrl-C to be likely, and for a brief simulation to cost little."""
        return self._simulation_seconds * TIME.calls_a_second > 16 * TIME.least_calls

    @property
    def needs_timing(self) -> bool:
        """Whether a short simulation should be run first, to find how long a full one can be on this machine."""
        return self.clock.is_timed and not self._machine.is_measured and self.most_calls > 2 * TIME.least_calls

    @property
    def most_calls(self) -> float:
        """The most calls in one simulation that chooses among plans."""
        in_time = 0 if self.clock.interrupted else self._simulation_seconds * self._machine.calls_a_second
        return max(in_time, TIME.least_calls)

    @property
    def report_calls(self) -> float:
        """The most calls in the simulation that is reported."""
        in_time = 0 if self.clock.interrupted else self.clock.seconds_to_limit / 2 * self._machine.calls_a_second
        return max(min(TIME.report_length * self.most_calls, in_time), TIME.least_calls)

    @property
    def replayed_calls(self) -> float:
        """The most calls for each table that the reported simulation did not count. In a hurry it is a tenth."""
        is_hurried = self.clock.interrupted or self.clock.seconds_to_limit < TIME.promised_seconds
        return TIME.replayed_calls / (10 if is_hurried and self.most_calls <= TIME.least_calls else 1)

    def for_round(self) -> float:
        """Return the share of the search for a round of rescheduling. It is a few times that of a full evaluation.

        Early rounds, which gain most, are short. The last takes all that is left, if that would not make two.
        """
        (least, most), progress = RESCHEDULING.round_shares, self.clock.progress
        usual = RESCHEDULING.round_length * self._check_share if self.clock.is_timed else most
        share, left = max(least, min(progress, usual, most)), self._share_left(TIME.checks_kept)
        return share if left > 1.5 * share + self._check_share else max(left, 1e-9)

    def for_cooling(self, shifts: int, bases: int, until: float) -> MoveBudget:
        """Return the budget for a whole cooling that ends, with its evaluations, by a point of progress."""
        # A small roster has few local optima to pass, and gains more from many short coolings than from a long one.
        moves = shifts * min(6 * shifts, COOLING.moves_a_shift_and_base) * (1 + min(bases, COOLING.most_bases))
        left = max(until - self.clock.progress, 1e-9)
        checks = len(LOOP.cooling_stages) - 1 + TIME.checks_kept
        return MoveBudget(moves, max(left / 3, left - checks * self._check_share))

    def for_polishing(self, shifts: int) -> MoveBudget:
        """Return the budget for annealing a rescheduled roster. Under --iterations nothing else in a pass counts."""
        share = RESCHEDULING.annealing_share if self.clock.is_timed else RESCHEDULING.round_shares[1] / 2
        return MoveBudget(shifts * RESCHEDULING.moves_a_shift, share)

    def for_repair(self, shifts: int) -> MoveBudget:
        """Return the budget for annealing a roster to its targets."""
        return MoveBudget(shifts * LOOP.repair_moves_a_shift, max(LOOP.repair_share, self._check_share / 2))

    def stopping(self, share: float, nodes: int) -> Stopping:
        """Return the limits for one solve of a MILP, which may take a share of the time."""
        self._machine.has_loaded_solver, seconds = True, None
        if self.clock.is_timed and self.clock.seconds:
            least, most = TIME.solver_seconds_range
            seconds = max(least, min(most, share * self.clock.seconds))
        return Stopping(seconds, nodes, poll=self.poll)

    def next_moves(self, budget: MoveBudget) -> int:
        """Return how many moves each chain makes before the next look at the clock."""
        moves = self._moves
        if self.clock.iterations is not None:
            moves = min(100, max(1, self.clock.iterations // 200))
        return min(moves, int(budget.moves / _LEAST_LOOKS) + 1)

    def note_moves(self, moves: int, seconds: float) -> None:
        """Record how long some moves took."""
        fitting = moves * TIME.seconds_between_looks / max(seconds, 1e-9)
        self._moves = int(max(_FEWEST_MOVES, min(2 * moves, _MOST_MOVES, fitting)))

    def note_solution(self, seconds: float) -> None:
        """Record how long an analytic engine took."""
        self._last_solution_seconds = seconds

    def note_simulation(self, calls: float, seconds: float, needed_calls: float) -> float:
        """Record how long a simulation took, and return how many of the `needed_calls` a close check would get.

        Simulations of one length see the same calls, so the length follows only large changes in the machine's speed.
        A short simulation is mostly overhead, and cannot show that the machine has slowed.
        """
        if not self.clock.is_timed:
            return min(self.most_calls, needed_calls)
        speed = calls / max(seconds, 1e-9)
        is_faster = speed > 1.25 * self._machine.calls_a_second and self.has_time(2 * TIME.checks_kept)
        is_slower = seconds > 1.5 * self._simulation_seconds
        if is_faster or is_slower or not self._machine.is_measured:
            self._machine.calls_a_second, self._machine.is_measured = speed, True
        longest = min(self.most_calls, needed_calls)
        self._last_simulation_seconds = max(seconds, longest / max(speed, self._machine.calls_a_second))
        return longest

    def _share_left(self, checks: float) -> float:
        """Return the share of the search that is left, beyond that for so many full evaluations."""
        return 1 - checks * self._check_share - self.clock.progress

    @property
    def _check_share(self) -> float:
        """The share of the time that a full evaluation takes. Under --iterations it leaves moves for the repairs."""
        if not self.clock.is_timed or not self.clock.seconds:
            return LOOP.repair_share
        return (self._last_solution_seconds + self._last_simulation_seconds + TIME.least_seconds) / self.clock.seconds
