"""Where should the next station go, and which could close? Each option is a plan, evaluated in full."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ..instances.variants import DividedInstance, added_unit, check_ground, find_sites
from ..model import Evaluation, Instance, Plan, ShiftcubeError, evaluate
from ..model.analytic import Solver, why_not_exact
from ..model.arrays import Floats
from ..model.engines import check_engine, checked_plan
from ..model.errors import TooLargeError, UnstableError
from ..model.inputs.dispatch import never_answered
from ..model.inputs.plan import Unit
from ..model.native import usable_cores, working_seconds
from ..model.simulate import PRECISION, Simulation, simulate
from ..model.verdicts import is_close_call, needs_simulation, stands_beside_simulation
from ..optimize.local import Chain
from .bias_correction import bias_corrected
from .estimating import Estimator, relocation
from .new_ground import ScreenedPoints, screen_points

ACTIONS = ADD, NEW, CLOSE, MOVE, KEEP = "add", "new", "close", "move", "keep"
GAIN_MEASURES = ("service_level", "worst_period_service_level", "mean_travel_minutes")
_EXACT_WORK = 3e6  # about a second an option
_MOST_SIMULATED = 12  # on duty. Where the exact engine does not apply, a larger fleet suits the approximation
_AUTO_PRECISION = 0.008  # differences are far finer than this, since all options meet the same calls
_MOST_CHECKED = 9  # options whose close verdicts get a simulation of their own
_MOVES_IN_FULL = 60  # beyond this many, the quick estimate picks each base's best destinations
_FEWEST_ESTIMATED = 5  # destinations of a base, and two more for each that is picked
_LONGEST_SECONDS = 1800
_MOVES_A_ROW = 40
_SCREENING = 0.3  # its share of the progress that is shown


@dataclass(frozen=True)
class AddedUnitGain:
    """What an added unit changes from today's plan, when each atom's calls are spread over its ground."""

    measures: dict[str, float]  # the change in each of GAIN_MEASURES
    atom_levels: Floats  # the change in each atom's service level


@dataclass(frozen=True)
class SiteOption:
    action: str
    base: str
    to: str
    plan: Plan
    note: str = ""  # why it was not evaluated, if it was not
    summary: dict[str, float] | None = None
    atom_levels: Floats | None = None
    breaks: tuple[str, ...] = ()  # the other standards, and limits.workload, that today's plan keeps and it does not
    gain: AddedUnitGain | None = (
        None  # of an added unit in a study of new ground. It is ranked by this, and not by `summary`
    )
    breaks_service_level: bool = False  # likewise, of the standard that the service level refers to
    unsure: bool = False  # its verdict is within the engine's error, and was not checked by simulation


@dataclass(frozen=True)
class SiteStudy:
    today: Evaluation
    options: list[SiteOption]  # by action, best first
    shift: Unit  # of the unit that is added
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

    The added unit works `shift`, such as "08:00-20:00", or is always on duty. Its `unit_type` is by default the first.
    Each site on the `shortlist` may be given by its name, its number or the start of its name.
    `new_ground` also screens points across the area for it, and ranks the best few.
    Options that break another standard rank last. `on_progress` gets the share done.
    """
    plan = checked_plan(instance, plan)
    check_engine(engine, seed)
    shortlist = find_sites(instance, shortlist)
    if new_ground:
        check_ground(instance)
    added = replace(added_unit(instance, shift, unit_type), name=_unused_name(plan))
    larger, precision = Plan((*plan, replace(added, base=plan.units[0].base))), PRECISION
    checks_verdicts = engine == "auto"
    if engine == "auto":  # one engine for all options, so that their differences mean something
        engine = Solver(instance, larger).best_engine(_EXACT_WORK)
        if why_not_exact(instance, larger) and larger.max_on_duty(instance.cycle_minutes) <= _MOST_SIMULATED:
            engine, precision = "simulate", _AUTO_PRECISION
    began = working_seconds()
    today, evaluated = _evaluator(instance, plan, engine, seed, precision)
    seconds, candidates = 2 * (working_seconds() - began), list(dict.fromkeys(shortlist or instance.bases.names))
    used = list(dict.fromkeys(unit.base for unit in plan))
    leaving = [base for base in used if base in candidates] or used
    additions = len(candidates) * (2 if new_ground else 1)  # with new ground, each is also evaluated on divided atoms
    if seconds * (additions + 2 * len(leaving)) / usable_cores() > _LONGEST_SECONDS:
        raise ShiftcubeError(
            f"Each option takes about {seconds:.0f} seconds, which is too long for them all. Name some sites with "
            "--site."
        )
    quick_today = today
    if checks_verdicts and (engine == "simulate" or needs_simulation(today)):
        today = evaluate(instance, plan, seed=seed, verify=True)
        today = today if today.engine == "simulate" else quick_today
    options = [SiteOption(ADD, base, "", Plan((*plan, replace(added, base=base)))) for base in candidates]
    options += [
        SiteOption(CLOSE, base, "", Plan(tuple(unit for unit in plan if unit.base != base))) for base in leaving
    ]
    destinations = candidates if set(candidates) - set(leaving) else list(instance.bases.names)
    options += _moves(instance, plan, leaving, destinations)
    if replace_others:
        options.append(SiteOption(KEEP, "", "", plan))
    ground = screen_points(instance, plan, added, lambda done: on_progress(_SCREENING * done)) if new_ground else None
    if ground:
        options += [SiteOption(NEW, base, "", Plan((*plan, replace(added, base=base)))) for base in ground.sites.names]
    gain_of = _gain_measurer(ground.divided, plan, engine, seed, precision) if ground else None

    def weigh(option: SiteOption) -> SiteOption:
        own = ground.instance if ground and option.action == NEW else instance
        if note := _obstacle(own, plan, option):
            return replace(option, note=note)
        changed = _replaced(own, plan, option, seed) if replace_others else option.plan
        try:
            found = evaluated(own, changed)
            if changed != option.plan:  # the quick estimate chose it, so make sure that it is better
                found = min(evaluated(own, option.plan), found, key=_demerit)
            gain = gain_of(found.plan) if gain_of and option.action in (ADD, NEW) else None
        except (UnstableError, TooLargeError) as error:
            return replace(
                option, note="the plan could not keep up" if isinstance(error, UnstableError) else str(error)
            )
        if today is not quick_today:
            found = bias_corrected(found, quick_today, today)
        levels = found.atoms["service_level"].to_numpy()
        option = replace(option, plan=found.plan, summary=found.summary, atom_levels=levels, gain=gain)
        may_be_wrong = checks_verdicts or not stands_beside_simulation(found)
        is_settled = stands_beside_simulation(found) and today is quick_today and not found.summary["meets_target"]
        return _with_verdict(option, found, today, unsure=may_be_wrong and not is_settled and is_close_call(found))

    def check(option: SiteOption) -> SiteOption:
        own = ground.instance if ground and option.action == NEW else instance
        try:
            return _with_verdict(option, evaluate(own, option.plan, seed=seed, verify=True), today, unsure=False)
        except UnstableError:
            return SiteOption(option.action, option.base, option.to, option.plan, "the plan could not keep up")

    weighed, screened = [], _SCREENING if ground else 0.0
    with ThreadPoolExecutor(usable_cores()) as pool:
        for option in pool.map(weigh, options):
            weighed.append(option)
            on_progress(screened + (1 - screened) * len(weighed) / len(options))
    weighed.sort(key=_ranking)
    for index in _most_in_need_of_a_check(weighed) if checks_verdicts else ():
        weighed[index] = check(weighed[index])
    return SiteStudy(today, sorted(weighed, key=_ranking), added, replace_others, ground)


def _ranking(option: SiteOption) -> tuple[int, bool, bool, float]:
    """By action, and then the best first."""
    measures = option.gain.measures if option.gain else option.summary
    level = round(measures["service_level"], 9) if measures else -1
    return ACTIONS.index(option.action), option.summary is None, bool(option.breaks), -level


def _with_verdict(option: SiteOption, found: Evaluation, today: Evaluation, unsure: bool) -> SiteOption:
    """The option with the verdict of an evaluation of its plan."""
    assert option.summary is not None
    return replace(
        option,
        summary=option.summary | {"meets_target": found.summary["meets_target"]},
        breaks=tuple(name for name in _others_missed(found) if name not in _others_missed(today)),
        breaks_service_level=bool(found.lead_scores.missed.any() and not today.lead_scores.missed.any()),
        unsure=unsure,
    )


def _most_in_need_of_a_check(ranked: list[SiteOption]) -> list[int]:
    """The places in the list of the unsure options that rank highest within their own action."""
    actions = [option.action for option in ranked]
    unsure = [index for index, option in enumerate(ranked) if option.unsure]
    return sorted(unsure, key=lambda index: index - actions.index(actions[index]))[:_MOST_CHECKED]


def _evaluator(
    instance: Instance, plan: Plan, engine: str, seed: int, precision: float
) -> tuple[Evaluation, Callable[[Instance, Plan], Evaluation]]:
    """Today's evaluation, and a function that gives another plan's in the same way: if simulated, on the same calls."""
    if engine != "simulate":
        return evaluate(instance, plan, engine), lambda own, other: evaluate(own, other, engine)
    first = simulate(instance, plan, seed, precision)

    def simulated(own: Instance, other: Plan) -> Evaluation:
        run = first if other is plan else Simulation(own, other, seed, first.laps)
        return Evaluation(own, other, engine, run, run.facts)

    return simulated(instance, plan), simulated


def _gain_measurer(
    divided: DividedInstance, plan: Plan, engine: str, seed: int, precision: float
) -> Callable[[Plan], AddedUnitGain] | None:
    """Return a function that sets another plan against today's on the divided atoms, or None if no atom was divided."""
    if not divided.is_divided:
        return None
    today, evaluated = _evaluator(divided.instance, plan, engine, seed, precision)
    levels_today = today.atoms["service_level"].to_numpy()

    def gain_of(changed: Plan) -> AddedUnitGain:
        found = evaluated(divided.instance, changed)
        before, after = (np.array([one.summary[name] for name in GAIN_MEASURES], float) for one in (today, found))
        by_atom = divided.mean_by_atom(found.atoms["service_level"].to_numpy() - levels_today)
        return AddedUnitGain(dict(zip(GAIN_MEASURES, (after - before).tolist(), strict=True)), by_atom)

    return gain_of


def _others_missed(evaluation: Evaluation) -> list[str]:
    lead = evaluation.instance.lead
    names = [scores.standard.name for scores in evaluation.scores if scores.standard != lead and scores.missed.any()]
    return [*names, "limits.workload"] if evaluation.overworked.any() else names


def _demerit(evaluation: Evaluation) -> tuple[int, float]:
    return len(_others_missed(evaluation)), -evaluation.summary["service_level"]


def _unused_name(plan: Plan) -> str:
    taken, name = {unit.name for unit in plan}, "new"
    while name in taken:
        name += "+"
    return name


def _obstacle(instance: Instance, plan: Plan, option: SiteOption) -> str:
    if option.action in (CLOSE, MOVE) and any(unit.fixed and unit.base == option.base for unit in plan):
        return "it has fixed rows"
    if option.action in (CLOSE, MOVE) and instance.bases.min_units[instance.bases.index[option.base]]:
        return "it has min_units"
    if not option.plan:
        return "no unit would be left"
    for priority, _ in never_answered(instance, option.plan):
        return f"no unit could be sent to priority {instance.priorities[priority].name}"
    if site := {ADD: option.base, MOVE: option.to}.get(option.action):
        there = Plan(tuple(unit for unit in option.plan if unit.base == site))
        if there.max_on_duty(instance.cycle_minutes) > instance.bases.capacity[instance.bases.index[site]]:
            return "the base has no room"
    return ""


def _moves(instance: Instance, plan: Plan, leaving: list[str], sites: list[str]) -> list[SiteOption]:
    """All of them, or if they are many each base's best: by marginal gains, and of those by the quick estimate."""

    def moved(base: str, site: str) -> SiteOption:
        return SiteOption(
            MOVE, base, site, Plan(tuple(replace(one, base=site) if one.base == base else one for one in plan))
        )

    if len(sites) * len(leaving) <= _MOVES_IN_FULL:
        return [moved(base, site) for base in leaving for site in sites if site != base]
    estimator, most = Estimator(instance, plan), max(1, _MOVES_IN_FULL // len(leaving)) if len(plan) < 30 else 1

    def best_of(base: str) -> list[SiteOption]:
        gains, others = estimator.destinations(base), [site for site in sites if site != base]
        options = (moved(base, site) for site in sorted(others, key=lambda site: -gains[instance.bases.index[site]]))
        possible = (option for option in options if not _obstacle(instance, plan, option))
        likely = islice(possible, _FEWEST_ESTIMATED + 2 * most)
        best = sorted(likely, key=lambda option: estimator.level(option.plan), reverse=True)[:most]
        return best or [moved(base, site) for site in others[:1]]

    with ThreadPoolExecutor(usable_cores()) as pool:
        return [option for options in pool.map(best_of, leaving) for option in options]


def _replaced(instance: Instance, plan: Plan, option: SiteOption, seed: int) -> Plan:
    """The option's plan after a short search that moves the other units among the bases then in use."""
    untouched, cycle = set(plan), instance.cycle_minutes
    pinned = Plan(tuple(unit if unit in untouched else replace(unit, fixed=True) for unit in option.plan))
    held = np.array(
        [Plan(tuple(unit for unit in pinned if unit.base == base)).max_on_duty(cycle) for base in instance.bases.names]
    )
    problem = relocation(instance, pinned, np.where(held > 0, np.maximum(instance.bases.capacity, held), 0))
    chain = Chain(problem, seed)
    chain.start(problem.roster_of(problem.given))
    for step in range(10):
        chain.run(_MOVES_A_ROW * max(len(plan), 20) // 10, 0.7 + step / 30, 1.0)
    moved = problem.plan(chain.best)
    return Plan(tuple(replace(unit, base=placed.base) for unit, placed in zip(option.plan, moved, strict=True)))
