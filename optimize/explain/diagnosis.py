"""Why a plan misses what was asked of it, in a planner's words."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Bools, Floats
from ...model.measures.standards import ROUNDING
from ..construct.base_assignment import BaseAssigner
from ..evaluate.assessment import Assessment
from ..evaluate.reporting import ReportedFigures
from ..parameters import CHECKS, OUT_OF_REACH
from ..problem import Problem
from .binding import Binding, binding_limits
from .misses import MOST_NAMED, out_of_reach, shortfalls, some, spans, what_can_be_had


@dataclass(frozen=True)
class Attempt:
    """How the search fared, which need not show in the plan that it returns."""

    nearest: Assessment | None  # the roster that came nearest to the target, if there was time for one
    held_back: bool  # more units were not worth their cost


def is_short(problem: Problem, figures: ReportedFigures) -> bool:
    """Whether a plan misses a standard, breaks the budget or a rule, or cannot keep up with its calls."""
    over_budget = figures.evaluation.summary["cost"] > problem.rules.budget
    violation = figures.assessment.roster is not None and problem.violation(figures.assessment.roster) > 0
    return (
        bool(_short(problem, figures.levels(problem)).any())
        or over_budget
        or violation
        or not figures.assessment.settles
    )


def reasons(problem: Problem, figures: ReportedFigures, attempt: Attempt) -> tuple[str, ...]:
    """Say what a plan misses, why, and what can be had. There are no reasons if it does all that was asked."""
    if not is_short(problem, figures):
        return ()
    levels = figures.levels(problem)
    short = _short(problem, levels)
    found = [*shortfalls(problem, figures.evaluation, levels, short), *_lacks(problem, figures)]
    if not figures.assessment.settles:
        found.append(f"{_unsettled(figures)} The figures are for a queue cut at {CHECKS.cut_queue} calls.")
    if figures.evaluation.summary["cost"] > problem.rules.budget and problem.people is None:
        found.append(f"With overtime, even this plan costs more than the budget of {problem.budget:g}.")
    found += [*out_of_reach(problem, short), *_causes(problem, attempt.nearest, short, figures.assessment.settles)]
    if attempt.held_back:
        found.append(
            "Where the target is missed, the search stopped adding units once 10% more cost would have improved the "
            f"service by less than {OUT_OF_REACH.elasticity / 10:.0%}. To see what more would buy, give a --budget."
        )
    if (
        short[problem.constraints.is_lead].any()
        and figures.assessment.settles
        and not problem.instance.lead.district_levels
    ):
        found.append(what_can_be_had(problem, figures, float(np.nanmin(levels[problem.constraints.is_lead]))))
    return tuple(found)


def _unsettled(figures: ReportedFigures) -> str:
    evaluation = figures.evaluation
    if not evaluation.instance.listed_priorities:
        return "The plan cannot keep up: its queue never settles."
    name = evaluation.priorities.sort_values("mean_wait_minutes", na_position="first")["priority"].iloc[-1]
    return f"The plan cannot keep up with priority {name!r}: its queue never settles."


def _short(problem: Problem, levels: Floats) -> Bools:
    return problem.constraints.required - levels > ROUNDING


def _lacks(problem: Problem, figures: ReportedFigures) -> Iterator[str]:
    """Say which bases lack the units that they must have, and whether the limits need more changes than are allowed."""
    roster, instance = figures.assessment.roster, problem.instance
    if roster is None or not problem.violation(roster):
        return
    if (dropped := problem.changes(roster)[1]) > problem.rules.most_changes:
        yield f"To keep the limits, today's plan needs {dropped} changes, and --max-changes is {problem.most_changes}."
    assigner = BaseAssigner(problem, roster)
    for bases in assigner.unstaffed_sets[:MOST_NAMED]:
        names = some([instance.bases.names[base] for base in np.flatnonzero(bases)])
        yield f"Some calls can be reached only from {names}, and the search found no way to base a unit there."
    missing = assigner.missing
    for base in np.flatnonzero(missing.any(axis=1)).tolist()[:MOST_NAMED]:
        means = "the shift types and limits" if problem.new_shifts else "the plan's shifts"
        if problem.changes(roster)[0] >= problem.rules.most_changes:
            means = f"--max-changes {problem.most_changes}"
        elif figures.assessment.cost + problem.duties.cost.max() > problem.rules.budget:
            means = f"{problem.people} people" if problem.people else f"a budget of {problem.budget:g}"
        when = spans(problem, missing[base], problem.duties.edges)
        yield (
            f"{instance.bases.names[base]} has fewer than its min_units of {instance.bases.min_units[base]} in "
            f"{when}. The search found no way to staff it with {means}."
        )


def _causes(problem: Problem, nearest: Assessment | None, short: Bools, settles: bool) -> Iterator[str]:
    """Name the limits that kept the search from a target that more units could have reached."""
    duties, constraints = problem.duties, problem.constraints
    if not problem.new_shifts:
        yield "Only bases were moved. Use `optimize` to change the shifts too."
    missed = short if settles else constraints.calls > 0
    within_reach = (short & (constraints.ceiling > constraints.required)) | (not settles)
    binding = Binding()
    for types in np.unique(constraints.table.served_by[missed.any(axis=1)], axis=0):
        rows, serving = (constraints.table.served_by == types).all(axis=1), types[duties.unit_type] > 0
        periods = missed[rows].any(axis=0)
        bare = periods & (problem.by_period(serving @ duties.available == 0) > 0)
        if problem.new_shifts and bare.any():
            kinds = [problem.instance.unit_types[k].name or "" for k in np.flatnonzero(types)]
            which = "" if types.all() else f" for {' or '.join(kinds)}"
            yield f"No shift type{which} covers all of {spans(problem, bare)}. Add a start that does."
            within_reach[rows] &= ~bare
        if nearest is not None and nearest.roster is not None:
            # The plan that is returned may be smaller than the nearest, and so be short in periods where that is not.
            if nearest.settles:
                periods = periods & _short(problem, nearest.levels)[rows].any(axis=0)
            cells = periods[duties.period] & (duties.period >= 0) & (duties.call_rate > 0)
            binding.add(binding_limits(problem, nearest.roster, nearest.cost, cells, serving))
    yield from _binding(problem, binding)
    hopeless = (short & (constraints.ceiling <= constraints.required)).any()
    if within_reach.any() and not hopeless and not binding.limits and problem.new_shifts:
        yield "No limit is in the way, so a longer search may meet the target: raise --seconds."


def _binding(problem: Problem, binding: Binding) -> Iterator[str]:
    """Write a sentence for each limit that binds."""
    instance, duties = problem.instance, problem.duties
    if binding.fleet_cells:
        when = spans(problem, np.isin(range(len(duties.minutes)), list(binding.fleet_cells)), duties.edges)
        yield (
            f"The fleet limit binds: limits.fleet is {instance.limits.fleet}, and a shift that would help runs "
            f"into hours when all are on duty ({when})."
        )
    for kind in (instance.unit_types[k] for k in sorted(binding.type_fleets)):
        yield f"The fleet of unit type {kind.name!r} binds: it is {kind.fleet}."
    for shift in (instance.shifts[k] for k in sorted(binding.shift_types)):
        yield f"The limit on shift type {shift.name!r} binds: it is {shift.limit}."
    if binding.open_bases:
        yield f"The limit on open bases binds: limits.open_bases is {instance.limits.open_bases}."
    if binding.full_bases:
        yield f"Base capacity binds at {some([instance.bases.names[at] for at in sorted(binding.full_bases)])}."
    if binding.changes:
        yield f"The limit on changes binds: --max-changes is {problem.most_changes}."
    if binding.budget and problem.people:
        yield f"The number of people binds: it is {problem.people}."
    elif binding.budget:
        yield f"The budget binds: it is {problem.budget:g}."
