"""A single run from a given start, in place of the periodic regime (the paper's assumption x)."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import ShiftcubeError
from .plan import Plan

Start = tuple[float, list[int], int]  # a chance, the plan rows that are busy, and the number of calls waiting


@dataclass(frozen=True)
class StartState:
    """One state that a run may start in: its chance, the units that are busy, and the calls that wait."""

    chance: float = 1.0
    units: tuple[str, ...] = ()  # that are busy
    bases: tuple[str, ...] = ()  # one for each further unit that is busy there
    waiting: int = 0

    @property
    def calls(self) -> int:
        return len(self.units) + len(self.bases) + self.waiting


@dataclass(frozen=True)
class OneOff:
    """A run of so many `minutes` from a `start` in the cycle, which begins in one of some `states`."""

    start: int
    minutes: int
    states: tuple[StartState, ...] = (StartState(),)

    def resolve(self, plan: Plan, available: Sequence[int], queue_limit: int | None) -> list[Start]:
        """Return the start states for a plan that has these rows available. Every plan starts with the same calls in
        hand.

        So a call at a base with no unit left, or waiting while a unit is free, goes to the first free row of the plan.
        """
        row_of, starts = {plan.units[row].name: row for row in available}, []
        for state in self.states:
            if absent := [name for name in state.units if name not in row_of]:
                raise ShiftcubeError(
                    f"start.csv has unit {absent[0]!r} busy, but in this plan it is not on duty when the run starts. "
                    "Name its base instead."
                )
            busy = [row_of[name] for name in state.units]
            for base in state.bases:
                busy += [row for row in available if plan.units[row].base == base and row not in busy][:1]
            busy += [row for row in available if row not in busy][: state.calls - len(busy)]
            waiting = state.calls - len(busy)
            starts.append((state.chance, busy, waiting if queue_limit is None else min(waiting, queue_limit)))
        return starts
