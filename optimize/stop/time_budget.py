"""Sharing out a search's seconds, and sizing its evaluations to fit them."""

from typing import NamedTuple

from ...model.native import usable_cores
from ..milp import Stopping
from ..parameters import CHECKS, EXCHANGES, OUT_OF_REACH, PACE, ROUNDS, WEEKS, Effort
from .clock import Clock


class Abandoned(Exception):
    """The search must end now, with the best plan that it has."""


class MoveBudget(NamedTuple):
    """Annealing ends after so many moves of each chain, or so much of the clock's progress, whichever comes first."""

    moves: float
    progress: float

    def part(self, share: float) -> "MoveBudget":
        return MoveBudget(self.moves * share, self.progress * share)


class TimeBudget:
    """Under --iterations nothing here depends on how long anything took."""

    def __init__(self, clock: Clock, simulating: float = PACE.simulating) -> None:
        """`simulating` is the share of the time that one simulation may take."""
        self.clock = clock
        seconds = clock.seconds or 0
        if clock.iterations is not None:
            seconds = max(PACE.least_sizing_seconds, clock.iterations * PACE.seconds_an_iteration)
        self._simulating_seconds = min(simulating * seconds, PACE.most_simulating_seconds)
        solving_seconds = PACE.solving * max(seconds, PACE.least_sizing_seconds)
        self.most_work = min(solving_seconds * PACE.work_a_second, PACE.most_work)
        self._most_calls = self._simulating_seconds * PACE.calls_a_second
        self._solution_seconds, self._simulation_seconds, self._chunk = 0.0, 0.0, PACE.first_chunk
        self._calls_a_second, self._fastest = PACE.calls_a_second, 0.0
        self.has_plan = False  # one that could be returned
        self.must_finish = False  # it was interrupted with no plan, and is making one as quickly as it can

    def briefer(self) -> "TimeBudget":
        """On the same clock, with short simulations."""
        other = TimeBudget(self.clock, PACE.simulating / PACE.calibration_part)
        other.has_plan = self.has_plan
        return other

    def poll(self) -> None:
        """Long work calls this. The clock abandons nothing until there is a plan to fall back on."""
        if self.clock.interrupted and not self.must_finish:
            raise Abandoned
        if self.has_plan and self.clock.stopped and self.clock.seconds_to_limit < PACE.report_seconds:
            raise Abandoned

    def poll_report(self) -> None:
        """Likewise for the reported simulation, when there is another to fall back on."""
        if self.clock.interrupted or self.clock.seconds_to_limit < 0:
            raise Abandoned

    @property
    def chains(self) -> int:
        return min(usable_cores(), ROUNDS.most_chains) if self.clock.is_timed else ROUNDS.chains

    @property
    def most_calls(self) -> float:
        """In one simulation."""
        return PACE.least_calls if self.clock.interrupted else max(self._most_calls, PACE.least_calls)

    @property
    def report_calls(self) -> float:
        """The most in the reported simulation."""
        if self.clock.interrupted:
            return self.most_calls
        in_time = self.clock.seconds_to_limit / 2 * self._calls_a_second
        return max(min(PACE.report_length * self._most_calls, in_time), PACE.least_calls)

    @property
    def replayed_calls(self) -> float:
        """For each table that the reported simulation did not count."""
        hurried = self.clock.interrupted or self.clock.seconds_to_limit < PACE.replaying_seconds
        return PACE.hurried_replayed_calls if hurried and self.most_calls <= PACE.least_calls else PACE.replayed_calls

    def has_time(self) -> bool:
        """For more moves, with two verdicts and the final report still to come."""
        return self.clock.progress < 1 - PACE.verdicts_kept * self._verdict_share

    def has_time_to_mend(self) -> bool:
        """With one verdict still to come. That is worth more than a long report."""
        return self.clock.progress < 1 - self._verdict_share

    def has_time_for_a_milp(self) -> bool:
        """The first must import Pyomo, which takes a second and cannot be abandoned."""
        return not self.clock.stopped and self.clock.seconds_to_limit > PACE.milp_seconds

    def has_time_for_days(self) -> bool:
        """With less, a week's own first roster and its checks take all the time that there is."""
        return not self.clock.stopped and self.clock.seconds_to_limit > WEEKS.least_seconds

    @property
    def may_be_stopped(self) -> bool:
        """It is long enough for Ctrl-C to be likely, and for a plan kept in case to cost little."""
        return self._simulating_seconds * PACE.calls_a_second / PACE.calibration_part > 4 * PACE.least_calls

    def time_to_give_up(self, idle_rounds: int) -> bool:
        """On a goal that no plan has reached. A round may end a little before the point that it was given."""
        late = self.clock.progress >= OUT_OF_REACH.progress * OUT_OF_REACH.nearly
        return late or idle_rounds >= OUT_OF_REACH.idle_rounds

    def may_descend(self) -> bool:
        """A descent makes no moves, so it does not count against --iterations."""
        return not self.clock.stopped and (not self.clock.is_timed or self.has_time())

    @property
    def _verdict_share(self) -> float:
        if not self.clock.is_timed or not self.clock.seconds:
            return 0.0
        return (self._solution_seconds + self._simulation_seconds + PACE.verdict_overhead_seconds) / self.clock.seconds

    def for_round(self, shifts: int, bases: int, until: float) -> tuple[MoveBudget, MoveBudget]:
        """A round's cooling, and each of its repairs. With their verdicts, they end by a point of progress."""
        moves = shifts * (ROUNDS.moves_a_shift + ROUNDS.moves_a_shift_and_base * min(bases, ROUNDS.most_bases))
        left = max(until - self.clock.progress, 1e-9)
        repair = left / PACE.time_to_a_repair
        assessments = (ROUNDS.repairs + len(ROUNDS.corrections_at)) * self._verdict_share
        cooling = max(left / PACE.least_cooling_part, left - assessments - ROUNDS.repairs * repair)
        return MoveBudget(moves, cooling), MoveBudget(moves / ROUNDS.moves_to_a_repair, repair)

    def for_exchanges(self, effort: Effort, shifts: int) -> tuple[float, int]:
        """The progress at which they end, and their most steps."""
        clock, most_steps = self.clock, effort.most_steps
        if clock.iterations is not None:
            most_steps = min(most_steps, clock.iterations // EXCHANGES.moves_a_step)
        share = effort.time_share * min(1.0, shifts / EXCHANGES.full_time_shifts)
        return clock.progress + share * (1 - clock.progress), most_steps

    def stopping(self, share: float, nodes: int) -> Stopping:
        """For one solve of a MILP, in up to a share of the time."""
        return Stopping(self._solver_seconds(share), nodes, poll=self.poll)

    def _solver_seconds(self, share: float) -> float | None:
        if not self.clock.is_timed or not self.clock.seconds:
            return None
        least, most = PACE.solver_seconds_range
        return max(least, min(most, share * self.clock.seconds))

    def chunk(self, move_budget: MoveBudget) -> int:
        """How many moves each chain makes before the next look at the clock."""
        moves = self._chunk
        if self.clock.iterations is not None:
            moves = min(PACE.most_counted_chunk, max(1, self.clock.iterations // PACE.counted_chunks))
        return min(moves, int(move_budget.moves / PACE.least_chunks) + 1)

    def note_chunk(self, moves: int, seconds: float) -> None:
        least, most = PACE.chunk_range
        self._chunk = int(max(least, min(2 * moves, most, moves * PACE.chunk_seconds / seconds)))

    def note_solution(self, seconds: float) -> None:
        self._solution_seconds = max(self._solution_seconds, seconds)

    def note_simulation(self, calls: float, widest_interval: float, seconds: float) -> float:
        """Size later simulations by this machine's real speed. Returns the calls of the longest that would be run."""
        if self.clock.is_timed and seconds > PACE.telling_seconds:
            # The best seen, since a short simulation is mostly overhead, and would make the next one shorter still.
            self._calls_a_second = self._fastest = max(self._fastest, calls / seconds)
            self._most_calls = self._simulating_seconds * self._fastest
        longest = min(self.most_calls, calls * max(1, (widest_interval / CHECKS.finest) ** 2))
        longer = min(PACE.longest_over_timed, longest / calls)
        self._simulation_seconds = max(
            self._simulation_seconds, min(seconds * longer, max(seconds, self._simulating_seconds))
        )
        return longest
