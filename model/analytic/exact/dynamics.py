"""The exact engine's `Dynamics`, which prepares each stage's arrays for the kernels and plays the handovers."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ...arrays import Floats, aligned_zeros
from ...inputs.one_off import Start
from ...native import usable_cores
from ..chances import binomial
from ..panels import Panels
from ..stages import Stages
from ..trajectory import Trajectory
from .balance import balance, make_layers
from .dispatch import sent_to_streams
from .integrate import advance, dispatch_one
from .space import Group, count_states, group_units, refuse_if_too_large
from .tables import Tables, make_tables
from .threads import Worker, make_workers, run_in_parallel
from .work import UnitGroups, Work, make_work

_STATES_PER_THREAD = 1 << 14
_KEPT_STATES = 1 << 18  # tables are kept for later cycles while they hold fewer states than this in all
_STATES_PER_CALL = 1 << 21  # a kernel returns to Python, and so to Ctrl-C, after about this many states × panels
_MANY_STATES = 1 << 9  # with fewer, neither single precision nor a rough first guess saves time
_STEADY_TOLERANCE, _MOST_ROUNDS = 1e-8, 500
_GUESS_TOLERANCE, _GUESS_ROUNDS, _MOST_GUESSED_LOAD = 1e-2, 12, 0.9
_NO_WEIGHTS, _NO_TOTAL = np.zeros((0, 3)), np.zeros(0)


class ExactDynamics:
    """The exact engine's equations, with the methods that `Dynamics` describes. A state has every probability."""

    holds_units_back = False

    def __init__(self, stages: Stages, panels: Panels) -> None:
        self._stages, self._panels = stages, panels
        self._groups = group_units(stages)
        refuse_if_too_large(stages, self._groups)
        self._kept: dict[tuple[object, ...], Tables] = {}
        self._latest: tuple[tuple[int, int], tuple[Tables, UnitGroups, list[Work], list[Worker]]] | None = None
        self._is_steady = False  # the first guess is the answer
        self._is_sharp = False  # single precision would not do

    def initial(self, room: int, starts: Sequence[Start]) -> Floats:
        groups = self._groups[0]
        state = aligned_zeros(count_states(groups) + room)
        for chance, busy, waiting in starts:
            number, stride = 0, 1
            for group in groups:
                number += stride * len(set(busy).intersection(group))
                stride *= len(group) + 1
            state[number + count_states(groups) - stride + waiting] += chance
        return state

    def guess(self, room: int) -> Floats | None:
        """Return the first stage's steady state, or None if that would not help.

        If demand changes over the cycle, it is the steady state for the calls of about one service time before the
        start.
        """
        stages, rate = self._stages, self._panels.rate
        if stages.all[0].handover or not stages.all[0].units:
            return None
        if len(stages.all) == 1 and (rate == rate[0]).all():
            state, self._is_steady = self._balanced(room, float(rate[0]), _MOST_ROUNDS, _STEADY_TOLERANCE)
            return state
        if count_states(self._groups[0]) < _MANY_STATES:
            return None
        finishing = float(stages.everyone.saturated_rate[0].sum())
        still_busy = np.exp((self._panels.edges - stages.length) * finishing / len(stages.all[0].units))
        lately = float(np.diff(still_busy) @ rate) / (1 - still_busy[0])
        if not 0 < lately < _MOST_GUESSED_LOAD * finishing or stages.everyone.load >= _MOST_GUESSED_LOAD:
            return None
        return self._balanced(room, lately, _GUESS_ROUNDS, _GUESS_TOLERANCE)[0]

    def slow_part(self, state: Floats) -> Floats:
        return state

    def sharpen(self) -> None:
        self._is_sharp, self._latest = True, None

    def advance(self, stage: int, state: Floats, panels: range, record: Trajectory, tolerance: float) -> bool:
        return self._run(stage, state, panels, record, tolerance, _NO_WEIGHTS, _NO_TOTAL)

    def dispatches(self, stage: int, state: Floats, panels: range, record: Trajectory, weights: Floats) -> Floats:
        groups, tables = self._groups[stage], self._tables(stage)
        total = np.zeros(count_states(groups))
        self._run(stage, state, panels, record, 0.0, weights, total)
        sent = np.zeros((len(groups), len(tables.lists.rank)))
        sent_to_streams(tables.space, tables.lists, total, sent)
        units, shape = self._unit_groups(stage, False), self._stages.instance.demand.priority_calls.shape
        return np.asarray((sent / units.sizes[:, None])[units.group_of].reshape(len(units.group_of), *shape))

    def hand_over(self, stage: int, state: Floats, room: int, still_busy: Floats) -> Floats:
        before, after = self._groups[stage - 1], self._groups[stage]
        handover = self._stages.all[stage].handover
        assert handover is not None
        leaving, entering = set(handover.leaving), set(handover.entering)
        cube, queue = _cube(state, before), state[len(state) - room :]

        # Array axes run from the highest digit to the lowest.
        staying = cube.sum(axis=tuple(k for k, group in enumerate(reversed(before)) if group[0] in leaving))
        shape = [1 if group[0] in entering else len(group) + 1 for group in reversed(after)]
        fresh = np.ones([1] * len(after))
        for axis, group in enumerate(reversed(after)):
            if group[0] in entering:
                counts = binomial(len(group), still_busy[group[0]])
                fresh = fresh * counts.reshape([-1 if k == axis else 1 for k in range(len(after))])
        result = aligned_zeros(count_states(after) + room)
        _cube(result, after)[...] = np.reshape(staying, shape) * fresh
        if not entering:
            result[len(result) - room :] = queue
        elif queue.any():
            saturated = aligned_zeros(len(result))
            _cube(saturated, after)[tuple(slice(None) if size == 1 else slice(-1, None) for size in shape)] = fresh
            self._take_queue(stage, saturated, queue, len(entering), result)
        return result

    def _balanced(self, room: int, call_rate: float, most_rounds: int, tolerance: float) -> tuple[Floats, bool]:
        """Return the first stage's state after some rounds of `balance`, and whether it is within the tolerance."""
        space, units = self._tables(0).space, self._unit_groups(0, room == self._stages.instance.service.queue_limit)
        work, worker = make_work(space, units, space.stride[-1] + room)[0], make_workers(space)[0]
        layers = make_layers(space)
        _cube(work.state, self._groups[0])[...] = 1
        rounds = min(most_rounds, max(1, _STATES_PER_CALL // len(work.state)))
        calls = range(0, most_rounds, rounds)
        has_settled = any(balance(space, units, work, worker, layers, call_rate, rounds, tolerance) for _ in calls)
        return work.state.copy(), has_settled

    def _take_queue(self, stage: int, state: Floats, queue: Floats, entering: int, result: Floats) -> None:
        """Dispatch the queue to the new units a call at a time, with atoms drawn from the demand just before."""
        space = self._tables(stage, self._stages.all[stage - 1].mix).space
        work, worker = make_work(space, self._unit_groups(stage, False), 0)[0], make_workers(space)[0]
        spare = aligned_zeros(len(state))
        for chance in queue[:entering]:
            dispatch_one(space, work, worker, state, spare)
            state, spare = spare, state
            result += chance * state
        if len(queue) > entering:  # now all are busy, and each further call only lengthens the queue
            full = len(state) - len(queue) - 1
            result[full + 1 :] += np.convolve(state[full : full + entering + 1], queue[entering:])

    def _run(
        self,
        stage: int,
        state: Floats,
        panels: range,
        record: Trajectory,
        tolerance: float,
        weights: Floats,
        total: Floats,
    ) -> bool:
        """Integrate through some panels, a few at a time, on as many threads as the state is worth."""
        if not panels:
            return False
        tables, units, works, workers = self._kernel_inputs(stage, len(state), record.queue.shape[2] - 1)
        chunk = max(1, _STATES_PER_CALL // len(state))
        for first in panels[::chunk]:
            rest = (
                self._panels,
                first,
                min(first + chunk, panels.stop),
                state,
                self._is_steady,
                record,
                tolerance,
                weights[first - panels.start :],
                total,
            )
            threads = [
                partial(advance, tables.space, tables.reach, units, work, worker, *rest)
                for work, worker in zip(works, workers, strict=True)
            ]
            if run_in_parallel(threads):
                return True
        return False

    def _kernel_inputs(self, stage: int, values: int, room: int) -> tuple[Tables, UnitGroups, list[Work], list[Worker]]:
        """Return what the kernels need for a stage whose state has so many values. Only the latest stage's is kept."""
        if self._latest is None or self._latest[0] != (stage, values):
            self._latest = None  # so that a large stage's memory is freed before the next is built
            tables, units = (
                self._tables(stage),
                self._unit_groups(stage, room == self._stages.instance.service.queue_limit),
            )
            threads = min(usable_cores(), values // _STATES_PER_THREAD) if values > _STATES_PER_THREAD else 1
            is_single = values >= _MANY_STATES + room and not self._is_steady and not self._is_sharp
            works = make_work(tables.space, units, values, threads, np.float32 if is_single else np.float64)
            self._latest = ((stage, values), (tables, units, works, make_workers(tables.space, threads)))
        return self._latest[1]

    def _unit_groups(self, stage: int, loses_calls: bool) -> UnitGroups:
        stages, groups = self._stages, self._groups[stage]
        units = stages.all[stage].units
        digit_of = {row: digit for digit, group in enumerate(groups) for row in group}
        leaders = [group[0] for group in groups]
        return UnitGroups(
            np.array([len(group) for group in groups], float),
            stages.on_scene[leaders],
            stages.everyone.extra_minutes[stage, [units.index(row) for row in leaders]],
            np.array([digit_of[row] for row in units], np.int64),
            stages.instance.service.travel_in_service,
            stages.instance.service_varies and bool(units),
            loses_calls,
        )

    def _tables(self, stage: int, mix: int | None = None) -> Tables:
        """Return a stage's tables, for its own mix of calls unless another is given."""
        now = self._stages.all[stage]
        key = (now.units, now.geography, now.mix if mix is None else mix)
        if key not in self._kept:
            if sum(tables.space.stride[-1] for tables in self._kept.values()) >= _KEPT_STATES:
                self._kept.clear()
            self._kept[key] = make_tables(self._stages, self._groups[stage], *key[1:])
        return self._kept[key]


def _cube(state: Floats, groups: list[Group]) -> Floats:
    """Return a view of the states without a queue, with an axis for each group, highest digit first."""
    shape = [len(group) + 1 for group in reversed(groups)]
    end = count_states(groups)
    return state[end - math.prod(shape) : end].reshape(shape)
