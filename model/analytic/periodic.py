"""Run an engine's equations round the cycle until the state repeats."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, aligned_zeros
from ..errors import TooLargeError, UnstableError
from ..polling import Poll
from .panels import Panels
from .stages import Servers, Stages
from .trajectory import BUSY, FULL, QUEUED, Dynamics, Trajectory

MAX_QUEUE = 5000
_SETTLED_QUEUE = 400  # where units are kept from some calls, a longer queue is taken never to settle
_TAIL = 1e-8  # the most probability that the last place of a truncated queue may hold
_MAX_CYCLES, _MAX_KEPT_BACK_CYCLES = 3000, 100
_MIXED_VALUES = 1 << 25  # memory allowed to Anderson mixing


@dataclass(frozen=True)
class Window:
    """Consecutive panels of one stage, with a weight for each of their nodes."""

    stage: int
    panels: range
    weights: Floats


class Solution:
    """The periodic regime, or a one-off run: its trajectory, and the means to replay it for more detail."""

    def __init__(self, stages: Stages, panels: Panels, dynamics: Dynamics, tolerance: float, poll: Poll) -> None:
        self.stages, self.panels, self._dynamics, self._tolerance = stages, panels, dynamics, tolerance
        limit = stages.instance.service.queue_limit
        self._room = _first_room(stages)
        while True:
            self.loses_calls = self._room == limit
            self.trajectory = Trajectory.blank(stages, panels, self._room, self._dynamics.holds_units_back)
            self._still_busy = np.zeros(len(stages.plan))
            self._settle(poll)
            if not self._overflows():
                break
            if (
                dynamics.holds_units_back
                and limit is None
                and self._room >= max(_SETTLED_QUEUE, 3 * _first_room(stages))
            ):
                raise self._starved()
            if self._room == MAX_QUEUE:
                raise _queue_too_long()
            self._room = min(3 * self._room, MAX_QUEUE, MAX_QUEUE if limit is None else limit)

    def dispatches(self, windows: Iterable[Window]) -> Iterator[Floats]:
        """For each window in order of time, yield the weighted chance that a unit is sent at once: [column, priority,
        atom].
        """
        first = self.panels.first
        record = Trajectory.blank(self.stages, self.panels, self._room, self._dynamics.holds_units_back)
        state, still_busy = _copy(self._start), self._start_busy.copy()
        stage = panel = 0
        pending = list(windows)
        for window, following in zip(pending, [*pending[1:], None], strict=True):
            while stage < window.stage:
                self._dynamics.advance(stage, state, range(panel, first[stage + 1]), record, 0.0)
                stage, panel = stage + 1, first[stage + 1]
                state = self._enter(stage, state, record, still_busy)
            self._dynamics.advance(stage, state, range(panel, window.panels.start), record, 0.0)
            again = following is not None and following.panels.start < window.panels.stop
            yield self._dynamics.dispatches(
                stage, _copy(state) if again else state, window.panels, record, window.weights
            )
            panel = window.panels.start if again else window.panels.stop

    def _settle(self, poll: Poll) -> None:
        """Run cycles until the state repeats, or until the queue outgrows its room.

        Two cycles mostly do, and the second runs only until it meets the first. Slow queues go on with Anderson mixing.
        """
        state = self._run_cycle(self._guess(), 0.0, poll)
        assert state is not None
        if self.stages.instance.one_off or self._overflows():
            return
        mixer = _Anderson(max(1, min(30, _MIXED_VALUES // len(state))))
        for cycle in range(_MAX_KEPT_BACK_CYCLES if self._dynamics.holds_units_back else _MAX_CYCLES):
            if cycle == 1:
                self._dynamics.sharpen()
            before = np.concatenate([state, self._still_busy]) if cycle else None
            state = self._run_cycle(state, 0.0 if cycle else self._tolerance, poll)
            if state is None or self._overflows():
                return
            if before is not None:
                after = np.concatenate([state, self._still_busy])
                if self._has_settled(np.abs(after - before)):
                    return
                mixed = mixer.next(before, after).clip(np.where(after < 0, -1, 0), 1)  # a covariance can be negative
                state[:], self._still_busy[:] = mixed[: len(state)], mixed[len(state) :]
        if not self._dynamics.holds_units_back:
            raise UnstableError(
                "The queue does not settle from one cycle to the next. Add units, or set a queue_limit."
            )
        if not self.loses_calls:  # otherwise what is left is a ripple of the approximation's own
            raise self._starved()

    def _has_settled(self, change: Floats) -> bool:
        """Return whether one cycle's change is small enough. The nearer the load is to 1, the smaller it must be."""
        slowness = min(1.0, 30 * (1 - _load(self.stages)) ** 2 + 1e-3)
        is_near = change.max() < self._tolerance
        return bool(is_near and self._dynamics.slow_part(change).sum() < slowness * self._tolerance)

    def _guess(self) -> Floats:
        """Return the state to start from.

        That is a one-off run's given start, or else the engine's own guess, or else an empty system. In heavy traffic
        it is a long queue, which would otherwise take many cycles to build.
        """
        stages, units, load = self.stages, list(self.stages.all[0].units), _load(self.stages)
        if one_off := stages.instance.one_off:
            return self._dynamics.initial(self._room, one_off.resolve(stages.plan, units, self._room))
        if (guess := self._dynamics.guess(self._room)) is not None:
            return guess
        if load < 0.9 or self._dynamics.holds_units_back:
            return self._dynamics.initial(self._room, [(1.0, [], 0)])
        state = self._dynamics.initial(self._room, [(1.0, units, 0)])
        logs = np.arange(self._room + 1) * math.log(load)
        weights = np.exp(logs - logs.max())
        state[len(state) - len(weights) :] = weights / weights.sum()
        return state

    def _run_cycle(self, state: Floats, tolerance: float, poll: Poll) -> Floats | None:
        """Run one cycle and return the state after it, or None if it came within the tolerance of the cycle before."""
        self._start, self._start_busy = _copy(state), self._still_busy.copy()
        first, count = self.panels.first, len(self.stages.all)
        for index, stage in enumerate(self.stages.all):
            poll()
            within = 0.0 if stage.on_break else tolerance  # the record does not show units on a break
            if self._dynamics.advance(index, state, range(first[index], first[index + 1]), self.trajectory, within):
                return None
            state = self._enter((index + 1) % count, state, self.trajectory, self._still_busy)
        return state

    def _enter(self, stage: int, state: Floats, record: Trajectory, still_busy: Floats) -> Floats:
        """Play the stage's handover.

        A break is taken in full after the call in hand. With exponential service that is the same as taking it at
        once and finishing the call afterwards, so a unit comes back from a break as likely to be busy as it left.
        """
        handover = self.stages.all[stage].handover
        if handover is None:
            return state
        before = self.stages.all[stage - 1].units
        last = record.units[self.panels.first[stage or -1] - 1, 2, BUSY]
        still_busy[handover.starting] = 0
        for row in handover.pausing:
            still_busy[row] = last[before.index(row)]
        for priority, taken in enumerate(record.taken):
            own = self.stages.instance.may_serve[priority, self.stages.unit_type]
            chances = np.zeros(own[handover.starting].sum() + 1)
            chances[-1] = 1
            for row in handover.resuming:
                chances = np.convolve(chances, [still_busy[row], 1 - still_busy[row]] if own[row] else [1])
            taken[stage] = 0
            taken[stage, : len(chances)] = chances
        return self._dynamics.hand_over(stage, state, self._room, still_busy)

    def _overflows(self) -> bool:
        """Return whether the queue has been cut off too short, so that its last place holds too much probability."""
        record = self.trajectory
        return not self.loses_calls and bool(
            (record.priority_queues[..., FULL] if record.priority_queues.size else record.queue[..., -1]).max() > _TAIL
        )

    def _starved(self) -> UnstableError:
        longest = self.trajectory.priority_queues[..., QUEUED].max(axis=(0, 1)).argmax()
        return UnstableError.starved(self.stages.instance.priorities[longest])


class _Anderson:
    """Extrapolates a fixed-point iteration from its last few residuals."""

    def __init__(self, depth: int) -> None:
        self._depth = depth
        self._results: list[Floats] = []
        self._residuals: list[Floats] = []

    def next(self, before: Floats, after: Floats) -> Floats:
        """Return the next state to try, given the latest one `before` and `after` a cycle."""
        self._results = [*self._results[-self._depth :], after]
        self._residuals = [*self._residuals[-self._depth :], after - before]
        if len(self._results) == 1:
            return after
        mix = np.linalg.lstsq(np.diff(self._residuals, axis=0).T, self._residuals[-1], rcond=1e-10)[0]
        return np.asarray(after - mix @ np.diff(self._results, axis=0))


def _copy(state: Floats) -> Floats:
    copy = aligned_zeros(len(state))
    copy[:] = state
    return copy


def _pools(stages: Stages) -> list[Servers]:
    return [*stages.servers, stages.everyone]


def _load(stages: Stages) -> float:
    return max(servers.load for servers in _pools(stages))


def refuse_if_unstable(stages: Stages) -> None:
    """Raise an `UnstableError` if an unlimited queue gets more calls than some pool of unit types can clear."""
    instance = stages.instance
    if instance.service.queue_limit is None and instance.one_off is None:
        for pool in _pools(stages):
            if pool.load >= 1 - 1e-9:
                raise UnstableError.overloaded(pool.calls, pool.capacity, instance.last_with_calls(pool.tied))


def _first_room(stages: Stages) -> int:
    """Return where to cut the queue off at first. It is lengthened if its last place turns out to matter."""
    limit, load = stages.instance.service.queue_limit, _load(stages)
    needed = 16 + 1.25 * math.log(_TAIL) / math.log(max(load, 1e-30)) if load < 1 else math.inf
    if one_off := stages.instance.one_off:
        needed = min(needed, 200) + max(state.calls for state in one_off.states)
    if limit is not None:
        needed = min(needed, limit)
    if needed > 2 * MAX_QUEUE:
        raise _queue_too_long()
    return min(MAX_QUEUE, int(needed))


def _queue_too_long() -> TooLargeError:
    return TooLargeError(
        f"The plan can barely keep up, if at all: its queue passes the model's limit of {MAX_QUEUE:,} waiting calls. "
        "Add units, or set a lower queue_limit."
    )
