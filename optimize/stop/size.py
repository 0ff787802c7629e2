"""How long the least of a search takes, going by the problem's size. A search that could not end on time is refused.

The rates were fitted to generated cities of 5 to 2,000 atoms, on the machine of docs/methods/benchmarks.md, and
raised by a third. They are not measured afresh, so the same request is refused everywhere or nowhere.
"""

import math
from typing import NamedTuple

import numpy as np

from ...model.errors import TooLargeError
from ...model.inputs.groups import groups_of
from ...model.simulate import REPLICATIONS
from ..parameters import TIME
from ..problem import Problem


class _Rates(NamedTuple):
    """How long things take."""

    start_up_seconds: float = 1.7  # of a command: importing, reading, and loading kernels
    never_refused_seconds: float = 2.0  # a search with less work than this is always tried
    seconds_a_drive: float = 1e-6  # to table the chance of arriving in time
    seconds_a_cell: float = 3e-6  # in one estimate by the surrogate
    seconds_a_list: float = 3e-8  # and for each atom and busy unit in the cell
    estimates_a_solution: float = 3.5  # the approximate engine takes this many times as long
    estimates_to_build: float = 13.0  # and building a roster that holds, greedily
    simulation_seconds: float = 0.05  # apart from the calls
    calls_a_second: float = 6e6
    simulation_share: float = 0.03  # of the search, at the least
    writing_seconds: float = 0.2
    seconds_a_dispatch: float = 1.5e-6  # for each shift and atom
    seconds_a_period: float = 1e-4
    units_a_busy_one: float = 2.0  # on duty, in a usual plan
    many_periods: int = 336  # with more, a simulation must have the next for each
    calls_a_period: int = 1000


SIZES = _Rates()


def refuse_if_too_large(problem: Problem, seconds: float, searches: int, verify: bool, will_write: bool) -> None:
    """Raise `TooLargeError` if so many searches of a problem could not end within the seconds."""
    periods = int(np.count_nonzero(problem.duties.period_calls))
    if verify and periods > SIZES.many_periods:  # in a shorter search, the simulations would be mostly noise
        needed = searches * periods * SIZES.calls_a_period / (SIZES.simulation_share * TIME.calls_a_second)
        if seconds < needed:
            setting = "target.period_minutes" if problem.instance.target else "the standards' period_minutes"
            raise TooLargeError(
                f"Checking {periods:,} periods by simulation needs about {math.ceil(needed):,} seconds, and the search "
                f"has {seconds:g}. Lengthen {setting}, raise --seconds, or pass --no-verify."
            )
    work = searches * _least_search_seconds(problem)
    fixed = SIZES.start_up_seconds + writing_seconds(problem, seconds) if will_write else 0.0
    needed = (work + fixed - TIME.promised_seconds) / (1 + TIME.promised_share)
    if seconds < needed and work > SIZES.never_refused_seconds:
        raise TooLargeError(
            f"A problem of this size needs at least {math.ceil(needed):,} seconds, and the search has {seconds:g}. "
            "Raise --seconds, or use fewer atoms or a daily cycle."
        )


def writing_seconds(problem: Problem, search_seconds: float) -> float:
    """Estimate the time to write a result folder. Most of a large one's goes on the table of shifts by atoms."""
    pairs = _usual_shifts(problem) * len(problem.instance.atoms)
    periods = len(problem.instance.period_starts)
    calls = min(TIME.replayed_calls, search_seconds * SIZES.simulation_share * TIME.calls_a_second)
    replays = 3 * _simulation_seconds(problem, calls)
    return SIZES.writing_seconds + replays + SIZES.seconds_a_dispatch * pairs + SIZES.seconds_a_period * periods


def _least_search_seconds(problem: Problem) -> float:
    """Estimate the time to build one plan that holds, check it and report it. Today's plan needs only the check."""
    instance, cells = problem.instance, len(problem.duties.minutes)
    units = problem.duties.load.max() if problem.new_shifts else problem.most_on_duty / 2
    lists, deadlines = instance.demand.priority_calls.size, sum(map(len, groups_of(instance).deadlines))
    estimate = cells * (SIZES.seconds_a_cell + SIZES.seconds_a_list * lists * units)
    drives = SIZES.seconds_a_drive * len(instance.geographies) * deadlines * len(instance.bases) * len(instance.atoms)
    check = SIZES.estimates_a_solution * estimate + _simulation_seconds(problem, TIME.least_calls)
    building = SIZES.estimates_to_build * estimate + _simulation_seconds(problem, TIME.least_calls)
    return float(drives + check + (0 if problem.may_keep_today else building))


def _simulation_seconds(problem: Problem, calls: float) -> float:
    """Estimate a simulation's time. However few its calls, each replication runs two cycles."""
    least = 2 * REPLICATIONS * problem.instance.demand.calls
    return SIZES.simulation_seconds + max(calls, least) / SIZES.calls_a_second


def _usual_shifts(problem: Problem) -> float:
    if not problem.new_shifts:
        return len(problem.given)
    duties = problem.duties
    shift_minutes = np.median([duty.unit.minutes or problem.instance.cycle_minutes for duty in duties.all])
    return float(SIZES.units_a_busy_one * (duties.load @ duties.minutes) / shift_minutes)
