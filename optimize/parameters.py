"""The numbers that tune the search. None changes what a result means, only how good a plan is found, and how soon.

They were chosen on the bundled cities and on generated ones of five shapes. `benchmarks/ablation.py` and
`benchmarks/plan_quality.py` show what a change does. The groups are named tuples, which kernels can read as constants.

A *share* of the search is of its seconds or of its iterations. A *unit's worth* is what one more unit on duty adds to
a level.
"""

from typing import NamedTuple


class LoopParameters(NamedTuple):
    """The search's loop, and its repairs."""

    most_idle_rounds: int = 10  # in a row without a better plan, after which the search ends early
    heats: tuple[float, ...] = (1.0, 1.0, 3.0)  # by idle rounds: two that gain nothing are followed by a hotter one
    gentle_heat: float = 0.12  # for a roster that is good already
    # The targets are corrected between these parts of the cooling schedule. The last polishes the best roster.
    cooling_stages: tuple[tuple[float, float], ...] = ((0.0, 0.5), (0.5, 0.9), (0.9, 1.0))
    exchange_share: float = 0.35  # of the search, for the pair MILP on a large first roster
    usual_error: float = 0.012  # of the surrogate's levels, which is allowed for until a simulation has measured it
    clearance: float = 2e-4  # by which the chains aim above them. Each try at a repair doubles it
    noise: float = 0.7  # standard errors that are added to that, since a changed roster's simulation differs by chance
    large_saving: float = 0.015  # for which a repair may run into the search's grace
    most_repairs: int = 5
    repair_gain: float = 0.02  # the share of a shift's cost that a move must gain, to be part of a repair
    repair_moves_a_shift: int = 120
    repair_share: float = 0.02


class OutOfReachParameters(NamedTuple):
    """Where a standard cannot be met, the search weighs service against cost."""

    elasticity: float = 0.1  # 10% more cost must raise the level by 1% of what can be had
    progress: float = 0.65  # the share of the search after which a target that no plan has reached is given up
    idle_rounds: int = 3  # it is given up sooner after so many rounds in a row that come no nearer


class DescentParameters(NamedTuple):
    """On a small problem, full evaluations choose among a plan's neighbours."""

    most_on_duty: int = 8
    most_neighbours: int = 600
    evaluated: int = 12  # the best of them by the surrogate


class ConstructionParameters(NamedTuple):
    """First rosters, and adding and dropping shifts greedily."""

    most_passes: int = 8  # of covering the needs, or of adding shifts
    share: float = 0.1  # of the search, after which no more first rosters are built
    units_a_change: int = 8  # one pass adds or drops a unit, and one more for each so many on duty
    least_gain: float = 1e-4  # in the service level, for which a shift is added to use a budget up
    slack_used: float = 0.6  # of a period's spare units, the share that the next cover goes without
    nearness: float = 0.05  # in choosing a base, the weight of a short drive beside that of arriving in time
    least_free: float = 0.4  # and any unit is taken to be free for at least this share of the time
    most_change_share: float = 0.005  # of today's cost. If changing every row has a higher price, none is built afresh
    nodes: int = 200  # of branch and bound


class WeekParameters(NamedTuple):
    """A week starts from a plan for each kind of day."""

    days_share: float = 0.7  # of the search
    least_seconds: float = 5.0  # with less, the week is planned whole
    most_kinds: int = 3
    alike: float = 0.1  # days are of one kind if their calls, four hours at a time, differ by about this share
    most_at_dawn: float = 0.3  # of the shifts. If more ran through it, the other kinds would have too little choice
    room: float = 7.0  # binomial standard errors, that a day's plan leaves for the margin and noise of the week's check
    most_room: float = 0.2  # of the misses that a standard allows
    variety_price: float = 0.1  # in hours, for each line of a week, as problem/variety.py defines it
    lines_a_base: int = 4  # a base, or a start time, has the price of so many lines


class ExchangeParameters(NamedTuple):
    """Steps of the pair MILP."""

    least_shifts: int = 120  # annealing makes better use of the time on a smaller roster
    shifts_a_failure: int = 480  # steps stop after three failures in a row, and one more for each so many shifts
    moves_a_step: int = 2000  # under --iterations, a spell of steps may have one for each so many
    step_range: tuple[float, float] = (0.005, 0.2)  # the share of the units on duty that a step may change
    pairs: int = 500  # the most that are offered to the solver for adding, and likewise for dropping
    noise: float = 0.17  # a lognormal sigma that varies the offer from step to step
    caution: float = 0.1  # gains add up to this share less than their sum, and losses to this share more
    gap: float = 0.1  # the solver may stop within this share of its optimum


class ReschedulingParameters(NamedTuple):
    """Other shifts at much the same bases."""

    least_shifts: int = 12  # annealing alone does as well on a smaller roster
    most_duties: int = 1000
    round_length: float = 3.0  # as a multiple of the time of the full evaluation that ends it
    round_shares: tuple[float, float] = (0.05, 0.18)  # the least and the most of the search that a round takes
    temperature: float = 0.12  # at the start, for accepting a child that is worse, as a share of the cost of a shift
    # Choosing the numbers of shifts. Each choice draws afresh from the ranges, so that it is not the same as the last.
    step: float = 0.1  # the share by which the number on duty may change, or two units if that is more
    change_price: tuple[float, float] = (0.05, 0.4)  # in hours, for each shift added or dropped
    damping: float = 0.1  # one more unit gives this share less than was measured, and one fewer loses this share more
    hope: tuple[float, float] = (-0.08, 0.12)  # in units' worth: what better bases are counted on to add
    noise: float = 0.05  # in units' worth, by period
    shortfall_weight: float = 28.0  # the price of a shortfall, as a multiple of the cost of curing it with more units
    iterations_a_shift: int = 30  # of tabu search
    # Finding bases for the new shifts:
    exchange_share: float = 0.06
    annealing_share: float = 0.03
    moves_a_shift: int = 50
    # The penalty on shortfalls, at the start and at the end of a round. `prices_for` defines these.
    penalty_weights: tuple[float, float] = (4.0, 25.0)
    softness: tuple[float, float] = (0.12, 0.03)


class CoolingParameters(NamedTuple):
    """Temperatures and penalties in annealing. A pair of figures is for the start and the end of a cooling."""

    moves_a_shift_and_base: int = 60
    most_bases: int = 50  # that count toward those
    # At least cost, a temperature is a share of the cost of a shift.
    hot: float = 0.8  # divided by the number of shifts
    hot_range: tuple[float, float] = (0.02, 0.4)
    cold: float = 0.007
    polishing: tuple[float, float] = (0.014, 0.002)  # after rescheduling
    many_shifts: int = 100  # a larger roster gets too few moves a shift to recover from heat, so it gets less
    # For other objectives, it is whatever accepts a share of the uphill moves.
    first_acceptance: float = 2.5  # divided by the number of shifts
    first_acceptance_range: tuple[float, float] = (0.1, 0.6)
    last_acceptance: float = 0.003
    # The price of a shortfall, as a multiple of the cost of curing it with more units.
    penalty_weight_range: tuple[float, float] = (1.5, 200.0)
    final_penalty_weight: float = 12.0  # for comparing rosters
    pace: float = 0.025  # at which the weight changes, for each move a shift
    most_pace: float = 0.1
    late: float = 0.8  # the point of the cooling from which a chain that is still short hurries
    hurried_pace: float = 0.4
    softness: tuple[float, float] = (0.15, 0.035)  # in units' worth: the slack over which the penalty fades
    budget_charge: float = 0.5  # under a budget, the weight of cost at the start
    budget_charge_until: float = 2 / 3  # the point of the cooling by which it has faded


class SlopeParameters(NamedTuple):
    """A rough rule for a unit's worth: it is a share of what the level lacks of its ceiling."""

    units_to_close: float = 3.0  # the share is this over the number on duty
    most_share: float = 0.6
    below_ceiling: float = 0.01  # the least that is taken to be lacking, and how near a target may come to the ceiling
    of_ceiling: float = 0.92  # the service level to expect when none is required


class MoveParameters(NamedTuple):
    """How moves are drawn."""

    # In order: relocate, move a relay, swap, retime, rebuild, retype, drop and add.
    weights: tuple[float, ...] = (32.0, 7.0, 14.0, 17.0, 32.0, 14.0, 1.0, 1.0)
    few_pairs: int = 100  # with fewer pairs of a duty and a base, shifts are dropped and added ten times as often
    near: float = 3.0  # the usual rank of a base or a duty that is chosen for being like another
    wide: float = 5.0  # the same, for a move that changes nothing else
    anywhere: float = 0.15  # the chance that it is any at all
    elsewhere: float = 0.2  # the chance that a move also sends its shift on to another base
    undo: float = 0.12  # where changes to today's plan count, the chance that a move undoes one
    reluctance: float = 3.0  # the further price of each change while annealing, as a multiple of the temperature


class SurrogateParameters(NamedTuple):
    """What keeps the surrogate quick."""

    least_atoms: int = 64  # a city with more is aggregated into so many
    atoms_a_site: int = 2  # or into so many for each site, if that is more
    list_cutoff: float = 0.08  # an atom's dispatch list is followed until only this share of its calls is left
    move_tolerance: float = 1e-2  # a move's effect is followed until the state is back within this
    full_tolerance: float = 5e-4
    relief: float = 0.5  # what a unit that may not be sent to a priority is worth to it, at most, beside one that may
    # A move is abandoned once it would be too poor even with this share of the possible gain still to come.
    few_shifts: int = 8  # up to here a move changes so much that it is given far more hope
    optimism_with_few: float = 3.0
    optimism_for_new_hours: float = 0.5
    optimism_for_new_bases: float = 0.1


class CheckParameters(NamedTuple):
    """Full evaluations."""

    margin: float = 3.0  # standard errors by which a plan clears a standard, so that it holds in a fresh sample too
    finest: float = 0.001  # the half-width beyond which simulating longer is not worth the time
    cut_queue: int = 50  # calls, for the figures of a plan whose queue never settles


class TimeParameters(NamedTuple):
    """Sharing out the time."""

    default_seconds: float = 60.0
    promised_share: float = 0.1  # a command ends within this share of its seconds, and the next
    promised_seconds: float = 2.0
    least_seconds: float = 0.05  # that a search is given, however long starting up took
    todays_cost_share: float = 0.25  # of a search for the same service, to find what today's cost would buy
    todays_cost_seconds: float = 5.0  # with fewer than this in that share, it is not tried
    simulation_share: float = 0.06  # for one simulation. A longer one needs a thinner margin, which is a saving
    checks_kept: float = 3.0  # time is kept for so many full evaluations: two more, and the report
    report_length: float = 1.5  # the reported simulation may be this many times as long
    report_seconds: float = 0.3  # the least that is kept for it
    least_calls: float = 5e5  # that a simulation may have, however short the time, and all that it has after Ctrl-C
    replayed_calls: float = 1.5e6  # for each table that the reported simulation did not count
    calls_a_second: float = 5e6  # a guess at the simulator's speed, until that has been measured
    exact_work_a_second: float = 6e4  # of the search, that one exact solution may have
    # These keep the pieces of work short enough to answer Ctrl-C.
    most_simulation_seconds: float = 15.0
    most_exact_work: float = 8e6
    seconds_between_looks: float = 0.1  # at the clock, while annealing
    least_sizing_seconds: float = 20.0  # a shorter search is allowed as much exact work as one this long
    seconds_an_iteration: float = 2e-4  # for sizing evaluations under --iterations
    least_sizing_iterations: int = 50_000
    milp_seconds: float = 3.0  # a step with less time than this does without its MILP
    cover_share: float = 0.02  # for one solve of the covering MILP
    pairs_share: float = 0.005  # and of the pair MILP
    solver_seconds_range: tuple[float, float] = (0.2, 10.0)


LOOP, OUT_OF_REACH, DESCENT = LoopParameters(), OutOfReachParameters(), DescentParameters()
CONSTRUCTION, WEEKS = ConstructionParameters(), WeekParameters()
EXCHANGE, RESCHEDULING = ExchangeParameters(), ReschedulingParameters()
COOLING, SLOPES, MOVES, SURROGATE = CoolingParameters(), SlopeParameters(), MoveParameters(), SurrogateParameters()
CHECKS, TIME = CheckParameters(), TimeParameters()
