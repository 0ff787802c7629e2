"""Play given calls against a plan, and keep what became of each."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..inputs.instance import Instance
from ..inputs.plan import Plan
from ..native import helper, kernel
from .arrivals import COUNTED, draw_durations
from .dispatching import find_unit, geography_at, mean_drive, occupy
from .scenario import Scenario, make_scenario
from .unit_states import UnitStates, make_unit_states, next_change, play_until, record_idle_states, skip_to

_PATIENCE_CYCLES = 1000  # after the last call. One that still waits is never going to be answered


class Arrivals(NamedTuple):
    minute: Floats  # ascending, from the start of some cycle
    atom: Ints
    priority: Ints


class Outcomes(NamedTuple):
    """By call. One that is lost has no unit, and an infinite wait."""

    unit: Ints  # a row of the plan, or -1
    wait: Floats
    mean_drive: Floats  # from where its unit was, before its priority's factor
    drive: Floats
    busy: Floats  # the minutes for which it kept its unit


class _Lines(NamedTuple):
    """Each priority's waiting calls, as a list that is linked from the oldest."""

    oldest: Ints  # [priority]: a call, or -1
    newest: Ints
    behind: Ints  # [call]
    waiting: Ints  # one value


class Replayer:
    """Of one plan, for any number of plays."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self._scenario, self._priorities = (
            make_scenario(replace(instance, one_off=None), plan),
            len(instance.priorities),
        )

    def play(self, arrivals: Arrivals, rng: np.random.Generator) -> Outcomes:
        """All units are free at first. Drives and times on scene are drawn as in any simulation."""
        scenario, count = self._scenario, len(arrivals.minute)
        arrivals = Arrivals(np.ascontiguousarray(arrivals.minute, float), *np.array(arrivals[1:], np.int64))
        outcomes = Outcomes(np.full(count, -1), np.full(count, np.inf), *np.zeros((3, count)))
        oldest, newest = np.full((2, self._priorities), -1)
        lines = _Lines(oldest, newest, np.full(count, -1), np.zeros(1, np.int64))
        _play_calls(scenario, make_unit_states(scenario.roster), arrivals, lines, outcomes, rng)
        return outcomes


def typical_arrivals(instance: Instance, calls: int, rng: np.random.Generator) -> Arrivals:
    """About so many calls, over whole cycles of the instance's own demand."""
    demand, parts = instance.demand, []
    cycles = math.ceil(calls / demand.calls)
    for row, (start, end) in enumerate(zip(demand.starts, [*demand.starts[1:], demand.cycle_minutes], strict=True)):
        expected = demand.rates(row) * cycles * (end - start) / 60
        cell = np.repeat(np.arange(expected.size), rng.poisson(expected).ravel())
        minute = demand.cycle_minutes * rng.integers(cycles, size=len(cell)) + rng.uniform(start, end, len(cell))
        parts.append((minute, cell % len(instance.atoms), cell // len(instance.atoms)))
    minute, atom, priority = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(minute)
    return Arrivals(minute[order], atom[order], priority[order])


@helper
def _try_to_send(
    scenario: Scenario,
    units: UnitStates,
    arrivals: Arrivals,
    outcomes: Outcomes,
    number: int,
    now: float,
    rng: np.random.Generator,
) -> bool:
    priority, atom = arrivals.priority[number], arrivals.atom[number]
    geography = geography_at(scenario.travel, scenario.roster.cycle, now)
    call = draw_durations(scenario.priorities, scenario.rules.distribution, priority, atom, now, COUNTED, rng)
    unit = find_unit(scenario, units, call, geography, now)
    if unit >= 0:
        outcomes.unit[number], outcomes.wait[number] = unit, now - arrivals.minute[number]
        outcomes.mean_drive[number] = mean_drive(
            scenario.travel, geography, scenario.roster.base[unit], atom, call.patrol
        )
        outcomes.drive[number], outcomes.busy[number] = occupy(scenario, units, call, unit, geography, now)
    return unit >= 0


@helper
def _join(lines: _Lines, priority: int, number: int) -> None:
    if lines.oldest[priority] < 0:
        lines.oldest[priority] = number
    else:
        lines.behind[lines.newest[priority]] = number
    lines.newest[priority] = number
    lines.waiting[0] += 1


@helper
def _serve_lines(
    scenario: Scenario,
    units: UnitStates,
    arrivals: Arrivals,
    lines: _Lines,
    outcomes: Outcomes,
    until: float,
    rng: np.random.Generator,
) -> None:
    """Each time that a unit comes free, take the waiting calls by priority and then by age."""
    while lines.waiting[0]:
        now = next_change(scenario.roster, units, scenario.priorities.any_reserve)
        if now > until:
            return
        play_until(scenario.roster, units, now)
        for priority in range(len(lines.oldest)):
            while lines.oldest[priority] >= 0:
                oldest = lines.oldest[priority]
                if not _try_to_send(scenario, units, arrivals, outcomes, oldest, now, rng):
                    break
                lines.oldest[priority] = lines.behind[oldest]
                lines.waiting[0] -= 1


@kernel
def _play_calls(
    scenario: Scenario,
    units: UnitStates,
    arrivals: Arrivals,
    lines: _Lines,
    outcomes: Outcomes,
    rng: np.random.Generator,
) -> None:
    roster, count, now = scenario.roster, len(arrivals.minute), 0.0
    record_idle_states(roster, units)
    skip_to(roster, units, 0.0)
    for number in range(count + 1):
        now = arrivals.minute[number] if number < count else now + _PATIENCE_CYCLES * roster.cycle
        _serve_lines(scenario, units, arrivals, lines, outcomes, now, rng)
        if number == count:
            return
        play_until(roster, units, now)
        priority = arrivals.priority[number]
        sent = lines.oldest[priority] < 0 and _try_to_send(scenario, units, arrivals, outcomes, number, now, rng)
        if not sent and lines.waiting[0] != scenario.rules.queue_limit:
            _join(lines, priority, number)
