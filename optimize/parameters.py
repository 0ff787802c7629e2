"""Every number that tunes the search. None changes what a result means, only how good a plan is found, and how soon.

They were chosen on the bundled cities and on random small ones: `benchmarks/plan_quality.py` shows what a change does.
The groups are named tuples so that kernels can read them as constants. docs/development.md defines the terms.
"""

from typing import NamedTuple


class Rounds(NamedTuple):
    """The outer loop."""

    chains: int = 2  # under --iterations, whatever the number of cores, so that results do not depend on it
    most_chains: int = 16  # a timed search has one for each core
    most_values: float = 1e7  # in their states together, which take 16 bytes each
    most_idle: int = 10  # rounds in a row without a better plan, after which the search ends early
    heats: tuple[float, ...] = (1.0, 1.0, 3.0)  # by idle rounds: two that gain nothing are followed by a hotter one
    gentle_heat: float = 0.15  # for a roster that is good already
    moves_a_shift: int = 300  # in one cooling
    moves_a_shift_and_base: int = 60  # and so many more for each base
    most_bases: int = 50  # that count toward those
    corrections_at: tuple[float, ...] = (0.45, 0.75, 1.0)  # points of the cooling at which the best roster is judged
    repairs: int = 3  # short, cold coolings that follow it, each toward a corrected goal
    repair_from: float = 0.85  # the point of the cooling at which a repair begins
    moves_to_a_repair: int = 20  # a cooling has this many times a repair's moves
    clearance: float = 2e-4  # by which the chains aim above the goal, since the correction is never quite right
    # Likewise, at each try to mend a roster that only just misses.
    mending_clearances: tuple[float, ...] = (4e-4, 4e-4, 8e-4, 1.5e-3, 2.5e-3)
    most_mended: float = 1.0  # in units' worth: with no roster that holds, one that is further short is topped up first
    most_mended_shifts: int = 600  # a larger roster has so many close periods that it is mended only by adding shifts
    mending_heat: float = 0.02
    hurried_top_up: float = 0.015  # when there may be time to judge only one roster
    first_top_up: float = 0.01  # the clearance of the first roster's top-up, when the correction is at its roughest
    later_top_up: float = 0.01 / 3


class OutOfReach(NamedTuple):
    """Where a standard cannot be met, the search weighs service against cost."""

    elasticity: float = 0.1  # 10% more cost must raise the level by 1% of what can be had
    least_level: float = 0.05  # that counts as what can be had
    progress: float = 0.65  # a goal that no plan has reached by this point of the search is given up
    nearly: float = 0.7  # of which this share is too near for another round
    idle_rounds: int = 3  # or after so many rounds in a row that come no nearer
    shifts_a_drop: int = 8  # on giving up, one shift is dropped at a time, and one more for each so many
    roomy: float = 4.0  # standard deviations over the whole load, from which a base's capacity cannot be what binds
    better_base: float = 1.5  # a limit on bases binds if it rules one out that would do this many times more good


class Budgets(NamedTuple):
    first_overtime: float = 1.2  # the estimate's overtime is multiplied by this until its error is known
    tries: int = 3  # at fitting a roster to the budget, each with a better correction
    shifts_a_drop: int = 50  # a pass drops one shift, and one more for each so many
    least_gain: float = 1e-4  # in the service level, for which a shift is added to use the budget up


class Descent(NamedTuple):
    """On a small problem, full evaluations choose among a plan's neighbours."""

    most_on_duty: int = 8
    most_neighbours: int = 600
    judged: int = 12  # the best of them by the estimate


class Construction(NamedTuple):
    """The first rosters."""

    most_covers: int = 8  # solves of the shift MILP, and likewise passes of a top-up
    least_covers: int = 3  # that are tried however long they take
    time_share: float = 0.2  # after which no more are
    of_ceiling: float = 0.95  # the service level to aim at when none is required
    slack_used: float = 0.6  # of a period's spare units, the share that the next cover goes without
    slack_rounding: float = 0.2  # so that a fraction of a spare unit can count as one
    most_fall: int = 4  # a need falls by at most one unit and this part of those on duty
    most_rise: int = 2  # and rises by at most two and this part
    most_top_up: int = 8  # one pass of a top-up adds at most one unit and this part
    missing_price: float = 2.0  # of a need that is not met, in shifts of the dearest kind
    nearness: float = 0.05  # in placing, the weight of a short drive beside that of arriving in time
    handicap_aversion: float = 3.0  # a type whose handicap is a third of the deadline is 1/e as good at reaching calls
    least_free: float = 0.4  # placing takes any unit to be free for this share of the time, at least
    light_load: float = 0.1  # the workload up to which the classic location MILP gives a good start
    other_calls: float = 0.05  # in a top-up, the weight of calls whose standards are met already
    most_location_pairs: int = 20_000  # of base and atom, in that MILP
    most_change_share: float = 0.005  # of today's cost. If changing every row has a higher price, none is built afresh
    nodes: int = 200  # of branch and bound, in either MILP


class Weeks(NamedTuple):
    """A week starts from a plan for each kind of day."""

    time_share: float = 0.6
    least_seconds: float = 5.0  # for that
    large_time_share: float = 0.75  # with at least the next two
    large_load: float = 50.0  # busy units, at the peak
    long_seconds: float = 200.0
    keeping_gap: float = 0.3  # of the first kind's search, between the plans that are kept in case of Ctrl-C
    first_kind: float = 2.0  # it has this many times the time of each of the others, which start from its plan
    most_kinds: int = 3
    alike: float = 0.1  # days are of one kind if their calls, over a few hours at a time, differ by about this share
    smoothing_hours: int = 4
    dawn_hours: tuple[int, ...] = (0, 1, -1, 2, 3, 4)  # that are tried, counting from the quietest
    most_at_dawn: float = 0.3  # of the shifts. With more, keeping them would leave the other kinds too little choice
    # The week's check has few calls in each period, so the days' plans leave room for its margin and its noise.
    simulating: float = 0.06  # the share of the time that one of its simulations may take
    room: float = 4.2  # standard errors
    crowding: float = 2.8  # late calls come together, which makes a share's variance this many times the binomial's
    most_room: float = 0.2  # of the misses that a standard allows
    variety_price: float = 0.1  # in hours, for each line of a week: see problem/variety.py
    most_tidied: int = 600  # shifts
    tidying_loss: float = 0.05  # in units' worth: what closing bases may take off any level
    ample_slack: float = 2.0  # likewise: above this, it may take more
    lines_a_base: int = 4  # a base, or a start time, has the price of so many lines


class Effort(NamedTuple):
    time_share: float  # of what is left
    most_steps: int


class Exchanges(NamedTuple):
    """Steps of the pair MILP."""

    first: Effort = Effort(0.3, 40)  # on the first roster
    corrected: Effort = Effort(0.2, 20)  # once the estimate's error is known
    repair: Effort = Effort(0.2, 2)
    after_recut: Effort = Effort(0.06, 12)
    least_shifts: int = 12  # a smaller roster gains nothing from it
    full_time_shifts: int = 200  # a smaller roster gets less of the time, as annealing makes better use of it
    moves_a_step: int = 2000  # what a step counts for against --iterations
    shifts_a_failure: int = 400  # it gives up after two failed steps in a row, and one more for each so many shifts
    first_reach: float = 0.1  # the share of the units on duty that a step may change
    least_reach: float = 0.005
    most_reach: float = 0.2
    growth: float = 1.25  # of the reach after a success. A failure halves it
    pairs: int = 500  # offered to the solver for adding, and as many for dropping
    pairs_a_shift: int = 3  # but no more than so many for each shift of the roster
    bases_a_duty: tuple[int, int] = (2, 8)  # the least and most that are offered
    adding_noise: float = 0.15  # lognormal sigmas that vary the offer from step to step
    dropping_noise: float = 0.2
    shifts_a_sample: int = 25  # one in so many is dropped on trial, to scale the gains
    scale_range: tuple[float, float] = (0.3, 5)
    caution: float = 0.1  # gains add up to less than their sum, and losses to more
    list_depth: int = 48  # bases on an atom's list that can matter to a gain
    wait_slope: float = 2.0  # a unit takes this, over the root of their number, of the share of calls that wait
    together: float = 0.8  # a power on workloads: neighbours are busy together, so a list is passed more often
    gap: float = 0.1  # the solver may stop within this share of its optimum
    slack_shifts: float = 0.6  # or within the cost of this many shifts


class Rescheduling(NamedTuple):
    """Other shifts at the same posts. A unit's worth is what one more on duty adds to a level."""

    least_shifts: int = 12  # annealing alone does as well on a smaller roster
    most_annealed: int = 150  # shifts. A larger roster is placed by the pair MILP
    most_polished: int = 500  # shifts. Up to here, annealing takes over from that MILP once it has no more to give
    most_duties: int = 1000
    most_idle: int = 10  # recuts in a row that gain nothing, after which annealing takes over
    # Measuring what each duty adds:
    most_probes: int = 64  # estimates
    tail_minutes: int = 180  # for which a shift is felt after its end
    least_missing: float = 0.002  # of a level's ceiling, since effects are taken as shares of what is missing
    # The MILP:
    reach: float = 0.1  # the share by which the number on duty may change, or two units if that is more
    change_price: float = 0.03  # in hours, for each shift added or dropped: errors grow with their number
    shortfall_price: float = 30.0  # as a multiple of the cost of curing it with more units
    optimism: float = 0.12  # in units' worth: the most that placing is counted on to add, drawn afresh each time
    noise: float = 0.06  # likewise, by period, so that the same recut is not offered again
    nodes: int = 300
    first_drag: float = 0.1  # see choosing.py
    most_drag: float = 0.5
    drag_rise: float = 0.06  # after a recut that overreaches
    drag_fall: float = 0.025  # after any other
    overreach: float = 0.5  # in units' worth: how far such a recut falls short
    # Giving the new shifts their bases:
    alike_part: float = 3.0  # bases are alike if their drives differ by less than the deadline over this
    other_type: float = 0.5  # how far a unit of another type stands in for one that has gone
    tries: int = 3
    sweeps: int = 5
    # Annealing after that:
    moves_a_shift: int = 50
    most_progress: float = 0.09
    placing: float = 0.75  # the share of it in which only bases change
    polishing_placing: float = 0.4  # likewise, where the pair MILP has done most of that
    finishing_heat: float = 0.1
    caution: float = 0.7  # standard errors by which a roster's simulation may be expected to differ from another's
    # The merit of a roster is its cost, and the likely cost of its shortfalls:
    tightness_price: float = 3.0
    final_strictness: float = 25.0
    softness: float = 0.12  # in units' worth
    least_gain: float = 0.05  # in hours
    kept: int = 12  # rosters that may yet turn out to be the best
    # Simulations, by the progress from one to the next:
    calibrating_gap: float = 0.05
    untried_changes: int = 6  # shifts that differ from any roster simulated, for which the correction is renewed
    judging_gap: float = 0.1
    judging_from: float = 0.3  # until when the best roster is soon outdone


class Cooling(NamedTuple):
    """Temperatures and prices. Each pair is for the start and the end of a cooling."""

    # At least cost, a temperature is in hours of a shift of `usual_hours`.
    usual_hours: float = 10.0
    hot: float = 8.0  # divided by the number of shifts, since in a small roster each move is a larger part
    hot_range: tuple[float, float] = (0.2, 4.0)
    cold: float = 0.07
    many_shifts: int = 100  # a larger roster gets too few moves a shift to recover from heat, so it gets less
    # Otherwise the temperature is steered so that a share of the uphill moves is made.
    often: float = 2.5  # divided by the number of shifts
    often_range: tuple[float, float] = (0.1, 0.6)
    seldom: float = 0.003
    # The price of a shortfall, as a multiple of the cost of curing it with more units.
    strictness_range: tuple[float, float] = (1.5, 200.0)
    final_strictness: float = 12.0  # for comparing rosters
    pace: float = 0.025  # at which the strictness changes, for each move a shift
    most_pace: float = 0.1
    late: float = 0.8  # the point of the cooling from which a chain that is still short hurries
    hurried_pace: float = 0.4
    # The penalty fades over this much slack, in units' worth of service level.
    softness: tuple[float, float] = (0.15, 0.035)
    # Under a budget, a fading charge for cost lets a chain drop one shift in order to afford another.
    budget_charge: float = 0.5
    charge_fading: float = 1.5
    of_ceiling: float = 0.9  # the service level to expect when none is required


class Placing(NamedTuple):
    """Annealing of bases alone, after a recut."""

    temperatures: tuple[float, float] = (0.1, 0.015)  # in hours
    penalty_weight: float = 4.0
    as_soft_as: float = 0.1  # the point of a cooling whose softness it has


class Slopes(NamedTuple):
    """A rough rule for what one more unit adds: a share of what the service level lacks of its ceiling."""

    below_ceiling: float = 0.01  # the least that is taken to be lacking, and how near a goal may come to the ceiling
    units_to_close: float = 3.0  # the share is this over the number on duty
    most_share: float = 0.6


class Moves(NamedTuple):
    """Weights are in the order of the moves: relocate, move a post, swap, retime, rebuild, retype, drop, add."""

    weights: tuple[float, ...] = (32.0, 7.0, 10.0, 17.0, 32.0, 14.0, 1.0, 1.0)
    weights_for_bases_only: tuple[float, ...] = (75.0, 10.0, 15.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    weights_for_placing: tuple[float, ...] = (60.0, 10.0, 30.0, 0.0, 0.0, 0.0, 0.0, 0.0)  # after a recut
    few_pairs: int = 100  # with fewer (duty, base) pairs, dropping and adding have the next weight
    drop_and_add_weight: float = 10.0
    steady_divisor: float = 5.0  # with no shifts, posts and swaps are much like relocating
    anywhere: float = 0.08  # the chance of choosing among all bases or duties, and not the most alike
    # How far down the list of the most alike a choice goes, on average.
    near: float = 3.0
    wide: float = 4.0
    swap_partner: float = 5.0
    rebuild_partner: float = 2.5
    partner_tries: int = 6
    elsewhere: float = 0.2  # the chance that a swap or a retiming goes on to a third base
    relay_overlap_hours: float = 2.0  # crews that share more hours than this are not one post
    overlap_anyway: float = 0.3  # but move together with this chance
    more_partners: float = 2.5  # a rebuild takes out two shifts, and up to this many more
    least_worth: float = 1.3  # of covering an hour, in hours of the cheapest shift
    worth_spread: float = 2.0
    home_noise_hours: float = 3.0  # in choosing whose base a new shift takes
    type_distance: float = 4.0  # shifts of different unit types are as unlike as if they differed by 32 hours
    exchange_types: float = 0.35  # the chance that a retyping is an exchange with a neighbour
    retyped_elsewhere: float = 0.5  # and otherwise, that the unit moves too
    undo: float = 0.1  # under a limit on changes, the chance that a move undoes one although it need not
    only_undo: float = 0.15  # where changes have a price, the chance that a move does nothing but undo one
    reluctance: float = 3.0  # and the further price of each while annealing, as a multiple of the temperature
    related_weight: float = 10.0  # in undoing, of a row that shares its shift or its base with the one that goes


class Shortcuts(NamedTuple):
    """What keeps the estimate quick."""

    least_atoms: int = 400  # a city with more is seen through so many typical ones
    atoms_a_site: int = 2  # or through so many for each site, if that is more
    list_cutoff: float = 0.08  # an atom's list is followed until only this share of its calls is left
    move_tolerance: float = 1e-2  # a move's effect is followed until the state is back within this
    full_tolerance: float = 5e-4
    most_cycles: int = 12
    long_cell_minutes: float = 30.0  # after a handover, a longer cell takes four steps and a shorter one two
    sharp_change: float = 0.3  # in the call rate, which also takes two
    few_shifts: int = 8  # up to here a move changes so much that the next short cuts cannot be trusted
    # A guess from the numbers of units alone turns most hopeless moves away.
    added_worth: float = 1.3  # times the slope
    dropped_worth: float = 0.5
    relief: float = 0.5  # what a unit that may not be sent to a priority is worth to it, at most, beside one that may
    turned_away: float = 0.98
    # A move is abandoned once it would be too poor even with this share of the possible gain still to come.
    optimism_with_few: float = 3.0
    optimism_for_new_hours: float = 0.5
    optimism_for_new_bases: float = 0.1
    reward_room: float = 0.3  # of the way to a perfect level, that one move might go
    longest_wait_minutes: float = 240.0  # that is put on a call which no unit is on duty for
    workload_share: float = 0.5  # of its periods' penalties, that one overworked shift bears
    level_ground: float = 0.01  # a rise of less than this times the temperature is not uphill


class Checks(NamedTuple):
    """Full evaluations."""

    margin: float = 3.0  # standard errors by which a plan clears a standard, so that it holds in a fresh sample too
    finest: float = 0.001  # the half-width beyond which simulating longer is not worth the time
    nearly_longest: float = 0.6  # a simulation with this share of the calls allowed is not run again for longer
    overturning: float = 2.0  # half-widths by which the reported simulation must miss to overturn a verdict
    cut_queue: int = 50  # calls, for the figures of a plan whose queue never settles
    most_remembered: int = 200  # verdicts
    most_remembered_cells: float = 2e6  # likewise, counting each one's shifts times the cells
    most_corrections: int = 40


class Pace(NamedTuple):
    """Sharing out the time."""

    default_seconds: float = 60.0
    # A search aims to end on time. It abandons its work so as to end by the next two, inside the promise made of it.
    late_share: float = 0.05
    late_seconds: float = 1.6
    least_seconds: float = 0.05  # that it is given, however long starting up took
    promised_share: float = 0.1
    promised_seconds: float = 2.0
    todays_cost_share: float = 0.25  # of a search for the same service, to find what today's cost would buy
    todays_cost_seconds: float = 5.0  # with fewer than this in that share, it is not tried
    simulating: float = 0.03  # the share of the time that one simulation may take
    solving: float = 0.02  # and one exact solution
    # These keep the pieces of work, and the writing after them, short enough to answer Ctrl-C.
    most_simulating_seconds: float = 15.0
    most_work: float = 8e6
    least_calls: float = 5e5  # that a simulation may have, however short the time, and all that it has after Ctrl-C
    replayed_calls: float = 1.5e6  # for each table that the reported simulation did not count
    hurried_replayed_calls: float = 1.5e5  # after Ctrl-C, or in a very short search with less left than the next
    replaying_seconds: float = 2.0
    least_sizing_seconds: float = 20.0  # a shorter search is allowed as much exact work as one this long
    seconds_an_iteration: float = 5e-4  # for sizing those under --iterations
    calls_a_second: float = 5e6  # modest guesses at a machine's speed
    work_a_second: float = 3e6
    calibration_part: float = 4.0  # a simulation that only corrects the estimate is this many times shorter
    report_length: float = 1.5  # the reported one may be this many times longer
    report_seconds: float = 0.3  # the least that is kept for it
    telling_seconds: float = 0.6  # a simulation that takes this long shows the machine's speed
    verdicts_kept: float = 3.2  # time is kept for this many verdicts: two more, and the report
    verdict_overhead_seconds: float = 0.05
    longest_over_timed: float = 3.0  # a verdict is taken to last at most this many times a short simulation
    time_to_a_repair: float = 25.0  # the time left is this many times a repair's
    least_cooling_part: float = 3.0  # and at most this many times a cooling's
    chunk_seconds: float = 0.15  # chains run for about this long between looks at the clock
    chunk_range: tuple[int, int] = (4, 400)  # moves
    first_chunk: int = 20
    counted_chunks: int = 200  # under --iterations a chunk is this part of them
    most_counted_chunk: int = 100
    least_chunks: int = 8  # in a stretch of cooling
    milp_seconds: float = 3.0  # with less left, greedy methods stand in for the MILPs
    cover_share: float = 0.05  # of the time, for one solve of each MILP
    location_share: float = 0.3
    pairs_share: float = 0.005
    recut_share: float = 0.03
    solver_seconds_range: tuple[float, float] = (0.2, 10.0)


class Sizes(NamedTuple):
    """How long things take. See size.py."""

    start_up_seconds: float = 1.7  # of a command: importing, reading, and loading kernels
    never_refused_seconds: float = 2.0  # a search with less work than this is always tried
    seconds_a_drive: float = 1e-6  # to table the chance of arriving in time
    seconds_a_cell: float = 3e-6  # in one estimate
    seconds_a_list: float = 3e-8  # and for each atom and busy unit in the cell
    estimates_a_solution: float = 3.5  # the approximate engine takes this many times as long
    estimates_to_build: float = 13.0  # and building a roster that holds, greedily
    simulation_seconds: float = 0.05  # apart from the calls
    calls_a_second: float = 6e6
    writing_seconds: float = 0.2
    seconds_a_dispatch: float = 1.5e-6  # for each shift and atom
    seconds_a_period: float = 1e-4
    units_a_busy_one: float = 2.0  # on duty, in a usual plan
    many_periods: int = 336  # with more, a simulation must have the next for each
    calls_a_period: int = 1000


SIZES = Sizes()
ROUNDS, DESCENT, CONSTRUCTION, WEEKS, EXCHANGES = Rounds(), Descent(), Construction(), Weeks(), Exchanges()
OUT_OF_REACH, BUDGETS, RECUTS, PLACING = OutOfReach(), Budgets(), Rescheduling(), Placing()
COOLING, SLOPES, MOVES, SHORTCUTS, CHECKS, PACE = Cooling(), Slopes(), Moves(), Shortcuts(), Checks(), Pace()
