"""Where should the next station go, and which could close? Each option is a plan, evaluated in full."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ..instances.variants import added_unit, check_new_sites_possible, find_sites
from ..model import Evaluation, Instance, Plan, ShiftcubeError
from ..model.engines import check_engine, checked_plan
from ..model.inputs.plan import Unit
from ..model.native import usable_cores, working_seconds
from ..model.simulate import PRECISION
from ..optimize.anneal.chain import Chain
from .estimating import Estimator, relocation
from .naming import unused_names
from .new_ground import ScreenedPoints, screen_points
from .site_evaluation import OptionEvaluator, PlanEvaluator, choose_engine
from .site_options import ADD, CLOSE, KEEP, MOVE, NEW, SiteOption, ranking_key, why_impossible

_MOST_CHECKED = 9  # the most options whose close verdicts get a simulation of their own
_MOVES_IN_FULL = 60  # with more moves than this, the surrogate picks each base's best destinations
_FEWEST_ESTIMATED = 5  # the surrogate tries this many destinations of a base, and two more for each that it picks
_LARGE_PLAN_ROWS = 30  # in a plan with this many rows, only the best move of each base is evaluated in full
_LONGEST_SECONDS = 1800  # a study that is expected to take longer is refused
_MOVES_A_ROW = 40  # the length of the search that re-places the other units, in moves for each row of the plan
_SCREENING_SHARE = 0.3  # the share of the progress bar that screening new ground takes


@dataclass(frozen=True)
class SiteStudy:
    """The ranked options for adding, closing and moving, as `sites` returns them.

    Attributes:
        today: The evaluation of today's plan, against which the options are set.
        options: Every option, grouped by its action and best first.
        shift: The hours and the type of the unit that is added.
        others_replaced: Whether the other units were re-placed in each option, or held where they are.
        ground: The points that were screened on new ground, or None if that was not asked for.
    """

    today: Evaluation
    options: list[SiteOption]
    shift: Unit
    others_replaced: bool
    ground: ScreenedPoints | None = None


def sites(
    instance: Instance,
    plan: Plan | None = None,
    *,
    shortlist: Sequence[str] = (),
    shift: str | None = None,
    unit_type: str | None = None,
    replace_others: bool = False,
    new_ground: bool = False,
    engine: str = "auto",
    seed: int = 0,
    on_progress: Callable[[float], None] = lambda _: None,
) -> SiteStudy:
    """Rank adding a unit at each site, closing each base in use with its units, and moving each base's units.

    Options are ranked by their service level. Those that break another standard rank last.

    Args:
        instance: The service, as `load_instance` returns it.
        plan: Today's plan. By default it is the instance's own.
        shortlist: The sites to consider, each by its name, its number or the start of its name. By default all are.
        shift: The hours of the added unit, such as "08:00-20:00". By default it is always on duty.
        unit_type: The type of the added unit. By default it is the first.
        replace_others: Whether a short search moves each option's other units among the bases in use.
        new_ground: Whether to screen points across the area for the added unit too, and rank the best few.
        engine: "exact", "approx" or "simulate". "auto" chooses one engine for all options, and checks the best of the
            close verdicts by simulation.
        seed: The seed of the random numbers.
        on_progress: A function that is called now and then with the share of the work that is done, from 0 to 1.

    Returns:
        Today's evaluation and the ranked options. An option that is impossible has a note in place of its figures.

    Raises:
        ShiftcubeError: An argument is not valid, a site is unknown, today's plan is missing or cannot be evaluated, new
            ground is asked for without coordinates, or the study would take over half an hour.
    """
    plan = checked_plan(instance, plan)
    check_engine(engine, seed)
    shortlist = find_sites(instance, shortlist)
    if new_ground:
        check_new_sites_possible(instance)
    (name,) = unused_names("new", [""], {unit.name for unit in plan})
    added = replace(added_unit(instance, shift, unit_type), name=name)
    candidates = list(dict.fromkeys(shortlist or instance.bases.names))
    bases_in_use = list(dict.fromkeys(unit.base for unit in plan))
    leaving = [base for base in bases_in_use if base in candidates] or bases_in_use

    checks_verdicts, precision = engine == "auto", PRECISION
    if engine == "auto":
        engine, precision = choose_engine(instance, _with_unit_at(plan, added, bases_in_use[0]))
    began = working_seconds()
    plans = PlanEvaluator(instance, plan, engine, seed, precision)
    additions = len(candidates) * (2 if new_ground else 1)  # with new ground, each is also evaluated on divided atoms
    _refuse_if_too_long(2 * (working_seconds() - began), additions + 2 * len(leaving))

    options = _listed_site_options(instance, plan, added, candidates, leaving)
    if replace_others:
        options.append(SiteOption(KEEP, "", "", plan))
    ground, progress_so_far = None, 0.0
    if new_ground:
        ground = screen_points(instance, plan, added, lambda done: on_progress(_SCREENING_SHARE * done))
        options += [SiteOption(NEW, site, "", _with_unit_at(plan, added, site)) for site in ground.sites.names]
        progress_so_far = _SCREENING_SHARE

    evaluator = OptionEvaluator(plans, ground, checks_verdicts, _with_others_replaced if replace_others else None)
    ranked = []
    with ThreadPoolExecutor(usable_cores()) as pool:
        for option in pool.map(evaluator.evaluate, options):
            ranked.append(option)
            on_progress(progress_so_far + (1 - progress_so_far) * len(ranked) / len(options))
    ranked.sort(key=ranking_key)
    if checks_verdicts:
        for index in _best_unsure_options(ranked):
            ranked[index] = evaluator.check_by_simulation(ranked[index])
    return SiteStudy(evaluator.today, sorted(ranked, key=ranking_key), added, replace_others, ground)


def _with_unit_at(plan: Plan, unit: Unit, site: str) -> Plan:
    return Plan((*plan, replace(unit, base=site)))


def _refuse_if_too_long(seconds_each: float, options: int) -> None:
    if seconds_each * options / usable_cores() > _LONGEST_SECONDS:
        raise ShiftcubeError(
            f"Each option takes about {seconds_each:.0f} seconds, which is too long for them all. Name some sites with "
            "--site."
        )


def _best_unsure_options(ranked: list[SiteOption]) -> list[int]:
    """Return the places in the list of the unsure options that rank highest within their own action."""
    actions = [option.action for option in ranked]
    unsure = [index for index, option in enumerate(ranked) if option.unsure]
    return sorted(unsure, key=lambda index: index - actions.index(actions[index]))[:_MOST_CHECKED]


def _listed_site_options(
    instance: Instance, plan: Plan, added: Unit, candidates: list[str], leaving: list[str]
) -> list[SiteOption]:
    """List the options of adding a unit at each candidate site, and of closing or moving each `leaving` base."""
    additions = [SiteOption(ADD, site, "", _with_unit_at(plan, added, site)) for site in candidates]
    closings = [
        SiteOption(CLOSE, base, "", Plan(tuple(unit for unit in plan if unit.base != base))) for base in leaving
    ]
    destinations = candidates if set(candidates) - set(leaving) else list(instance.bases.names)
    return [*additions, *closings, *_move_options(instance, plan, leaving, destinations)]


def _move_options(instance: Instance, plan: Plan, leaving: list[str], sites: list[str]) -> list[SiteOption]:
    """List the moves of each `leaving` base to each site, or only each base's best moves if there are too many.

    The best are found in two steps: marginal gains give the likely destinations, and the surrogate ranks those.
    """

    def moved(base: str, site: str) -> SiteOption:
        units = tuple(replace(unit, base=site) if unit.base == base else unit for unit in plan)
        return SiteOption(MOVE, base, site, Plan(units))

    if len(sites) * len(leaving) <= _MOVES_IN_FULL:
        return [moved(base, site) for base in leaving for site in sites if site != base]
    estimator = Estimator(instance, plan)
    most = max(1, _MOVES_IN_FULL // len(leaving)) if len(plan) < _LARGE_PLAN_ROWS else 1

    def best_of(base: str) -> list[SiteOption]:
        gains, others = estimator.destinations(base), [site for site in sites if site != base]
        options = (moved(base, site) for site in sorted(others, key=lambda site: -gains[instance.bases.index[site]]))
        possible = (option for option in options if not why_impossible(instance, plan, option))
        likely = islice(possible, _FEWEST_ESTIMATED + 2 * most)
        best = sorted(likely, key=lambda option: estimator.level(option.plan), reverse=True)[:most]
        return best or [moved(base, site) for site in others[:1]]

    with ThreadPoolExecutor(usable_cores()) as pool:
        return [option for options in pool.map(best_of, leaving) for option in options]


def _with_others_replaced(instance: Instance, plan: Plan, option: SiteOption, seed: int) -> Plan:
    """The option's plan after a short search that moves the other units among the bases then in use."""
    untouched, cycle = set(plan), instance.cycle_minutes
    pinned = Plan(tuple(unit if unit in untouched else replace(unit, fixed=True) for unit in option.plan))
    held = np.array(
        [Plan(tuple(unit for unit in pinned if unit.base == base)).max_on_duty(cycle) for base in instance.bases.names]
    )
    problem = relocation(instance, pinned, np.where(held > 0, np.maximum(instance.bases.capacity, held), 0))
    chain = Chain(problem, seed)
    chain.estimate(problem.roster_of(problem.given))
    for step in range(10):
        chain.run(_MOVES_A_ROW * max(len(plan), 20) // 10, 0.7 + step / 30, 1.0)
    moved = problem.plan(chain.best)
    return Plan(tuple(replace(unit, base=placed.base) for unit, placed in zip(option.plan, moved, strict=True)))
