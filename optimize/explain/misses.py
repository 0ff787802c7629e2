"""What a plan misses, where and when, in a planner's words."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ...model import Evaluation
from ...model.arrays import Bools, Floats, Ints
from ...model.clock import period_word, time_label
from ...model.measures.standards import Standard
from ..evaluate.reporting import ReportedFigures
from ..problem import IN_TIME, SERVED, WORKLOAD, Problem

MOST_NAMED = 8


def spans(problem: Problem, chosen: Bools, edges: Ints | None = None) -> str:
    """Write out the times of the chosen periods, or of the chosen cells if their `edges` are given."""
    instance = problem.instance
    if chosen.all():
        return "every period"
    edges = np.arange(len(chosen) + 1) * instance.slot_minutes if edges is None else edges
    changes = edges[np.flatnonzero(np.diff(chosen, prepend=False, append=False))]
    labels = [time_label(instance.origin + edge, instance.cycle_minutes) for edge in changes.tolist()]
    return some([f"{first}-{last}" for first, last in zip(labels[::2], labels[1::2], strict=True)])


def some(names: list[str]) -> str:
    """Join the first few names, and count the rest."""
    return ", ".join(names[:MOST_NAMED]) + (f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else "")


def _shown(standard: Standard, level: float) -> str:
    value = level * standard.per_level
    return f"{value:.2%}" if standard.is_share else f"{value:.2f} minutes"


def _by_standard(problem: Problem, chosen: Bools) -> Iterator[tuple[Standard, list[int]]]:
    """List each standard that has a chosen period, with the rows of its constraints that have one."""
    constraints, rows = problem.constraints.all, np.flatnonzero(chosen.any(axis=1)).tolist()
    for standard, own in itertools.groupby(rows, lambda row: constraints[row].standard):
        if standard:
            yield standard, list(own)


def _district(problem: Problem, row: int) -> str:
    constraint = problem.constraints.all[row]
    return problem.instance.district_name(constraint.standard, constraint.row) if constraint.standard else ""


def shortfalls(problem: Problem, evaluation: Evaluation, levels: Floats, short: Bools) -> Iterator[str]:
    """Say where and by how much each standard, and the workload limit, is missed."""
    instance, kinds = problem.instance, problem.constraints.table.numerator
    for standard, rows in _by_standard(problem, short):
        listed, whole = (
            standard in instance.listed_standards,
            problem.constraints.table.window[rows[0]] == short.shape[1] > 1,
        )
        places = [
            f"{_district(problem, row)}{'' if whole else f' ({spans(problem, short[row])})'}"
            if standard.districts
            else spans(problem, short[row])
            for row in rows
        ]
        over = f"over the whole {'run' if instance.one_off else period_word(instance.cycle_minutes)}"
        where = f"in {some(places)}" if not whole else f"in {some(places)}, {over}" if standard.districts else over
        what = f"standard {standard.name!r}" if listed else standard.measure.noun
        furthest = np.where(short[rows], problem.constraints.required[rows] - levels[rows], -np.inf).argmax()
        wanted, worst = (
            _shown(standard, float(values[rows].flat[furthest])) for values in (problem.constraints.required, levels)
        )
        if standard.district_levels:
            yield f"The {what} is missed {where}. At worst it is {worst}, against a target of {wanted}."
        else:
            yield f"The {what} misses its target of {wanted} {where}. At worst it is {worst}."
    for row in np.flatnonzero(short.any(axis=1) & (kinds == WORKLOAD)).tolist():
        busiest = np.argsort(-np.nan_to_num(evaluation.workloads))[: max(1, evaluation.overworked.sum())]
        names = some([evaluation.plan.units[k].name for k in busiest.tolist()])
        limit, worst = 100 * (instance.limits.workload or 0), -levels[row].min()
        yield f"The workload of {names} is over limits.workload of {limit:g}%. At worst it is {worst:.1%}."


def out_of_reach(problem: Problem, short: Bools) -> Iterator[str]:
    """Say which of the missed standards no number of units could meet."""
    instance, constraints = problem.instance, problem.constraints
    hopeless = short & (constraints.ceiling <= constraints.required) & (constraints.table.numerator != SERVED)[:, None]
    for standard, rows in _by_standard(problem, hopeless):
        best = _shown(standard, constraints.ceiling[rows][hopeless[rows]].min())
        limit = (
            "some calls always find every unit busy"
            if best == "100.00%"
            else f"its worst period would be {best} at best"
        )
        which = f" for {standard.name!r}" if standard in instance.listed_standards else ""
        where = f" in {some([_district(problem, row) for row in rows])}" if standard.districts else ""
        yield f"No number of units is enough{which}{where}: even with every site staffed, {limit}."
    for standard, rows in _by_standard(problem, short & (constraints.table.numerator == IN_TIME)[:, None]):
        yield from _too_far(problem, standard, np.any([constraints.mask(row) for row in rows], axis=0))


def _too_far(problem: Problem, standard: Standard, mask: Bools) -> Iterator[str]:
    """Name the areas that no site can reach within a standard's time."""
    instance, usable = problem.instance, problem.rules.capacity > 0
    nearest = np.max([region.minutes[usable].min(axis=0, initial=np.inf) for region in instance.geographies], axis=0)
    quickest = instance.travel_factors[:, None] * nearest + problem.cells.turnout[:, None]
    calls = instance.demand.priority_calls * mask
    lost = (calls * (quickest > standard.response_minutes + 1e-9)).sum(axis=0)
    if lost.any():
        names = some(
            [instance.atoms.names[atom] for atom in np.argsort(-lost, kind="stable")[: np.count_nonzero(lost)]]
        )
        whose = f" under {standard.name!r}" if standard in instance.listed_standards else ""
        whose += " in the districts that miss it" if len(standard.districts) > 1 else ""
        yield (
            f"No site is within {standard.response_minutes:g} minutes, with turnout, of these areas, which have "
            f"{lost.sum() / calls.sum():.1%} of the calls{whose}: {names}. Add a site near them, or relax the target."
        )


def what_can_be_had(problem: Problem, figures: ReportedFigures, worst: float) -> str:
    """Offer the target that a plan does meet, as a longer time or as a smaller share."""
    instance, lead = problem.instance, problem.instance.lead
    options = [f"{math.floor(1000 * worst) / 10:g}% within {lead.response_minutes:g} minutes"]
    minutes = figures.simulation.minutes_to_reach(lead.required) if figures.simulation else math.inf
    if math.isfinite(minutes):
        minutes = math.ceil(10 * max(minutes, lead.response_minutes + 0.05)) / 10
        options.insert(0, f"{100 * lead.required:g}% of calls reached within {minutes:g} minutes")
    which = f" for {lead.name!r}" if lead in instance.listed_standards else ""
    where = "district and " if len(lead.districts) > 1 else ""
    period = period_word(lead.period_minutes or instance.cycle_minutes)
    return f"What this plan can give{which} in every {where}{period} is {', or '.join(options)}."
