"""Search for the best service that a given number of people can staff.

Each shift is priced at the people that it uses, and the people become the search's budget. That price is only an
estimate. So each plan is rostered, and what its rota shows corrects the prices or the budget of the next search.
"""

import math
from dataclasses import replace

import numpy as np

from ..model import Evaluation, Instance, Plan, ShiftcubeError
from ..model.clock import WEEK
from ..model.evaluation import with_other_costs
from ..model.inputs.shifts import ShiftType
from ..model.inputs.staffing import DAY_OFF, pattern_named
from .controls import Controls
from .problem import Problem
from .result import Proposal, SearchResult
from .rota import Staffing, head_count, rules_of
from .search import search

_SEARCHES = 4
_ROUNDING = 1e-6


def best_for_people(problem: Problem, controls: Controls) -> Proposal:
    """Return the plan with the best service among those found whose rotas need at most `problem.people`."""
    instance, today, people = problem.instance, problem.today, problem.people
    assert people is not None
    priced, unpriced_today = (
        _priced_in_people(instance),
        today and Plan(tuple(replace(one, cost=None) for one in today)),
    )
    smallest_crew = min(instance.crew_size(kind.name) for kind in instance.unit_types)
    in_crews = _most_in_crews(instance, people)
    keeps_today = today is not None and _fits(head_count(instance, today), people)
    budget, too_dear, is_marked_up = float(in_crews), math.inf, False
    clock = controls.clock(problem, searches=_SEARCHES)
    found: list[tuple[SearchResult, Staffing | str]] = []
    for done in range(_SEARCHES):
        if unpriced_today and keeps_today:
            budget = max(budget, priced.plan_cost(unpriced_today))
        # If nothing has fitted so far, the last search falls back on today's plan, which does.
        falls_back = keeps_today and done == _SEARCHES - 1 and not any(_fits(needs, people) for _, needs in found)
        most_changes = 0 if falls_back else problem.most_changes
        result = search(
            Problem(
                priced, unpriced_today, "service-level", budget + _ROUNDING, most_changes=most_changes, people=people
            ),
            controls.for_part(done / _SEARCHES, (done + 1) / _SEARCHES),
            clock.split(_SEARCHES - done),
            [] if falls_back else [one.figures.evaluation.plan for one, _ in found[-1:]],
        )
        if result is None:
            clock.interrupt()
            break
        plan = result.figures.evaluation.plan
        found.append((result, needs := head_count(instance, _with_own_costs(plan, today))))
        if result.interrupted:
            clock.interrupt()
            break
        if isinstance(needs, Staffing):
            cost, unused = priced.plan_cost(plan), in_crews - needs.people_in_crews
            may_mark_up = unused < 0 and not is_marked_up
            if may_mark_up and (marked_up := _with_short_shifts_dearer(priced, plan, needs.people_in_crews - cost)):
                priced, is_marked_up = marked_up, True
            elif unused < 0:
                too_dear = min(too_dear, cost)
                budget = min(cost * in_crews / needs.people_in_crews, budget - smallest_crew * (done + 1) / 2)
            elif unused >= smallest_crew:
                budget = max(budget, min(cost + unused, (cost + too_dear) / 2))
    best, needs = min(found, key=lambda pair: _rank(pair[0], pair[1], people))
    proposal = _at_real_costs(best.proposal(), instance, today)
    reasons = proposal.reasons if _fits(needs, people) else (*proposal.reasons, _why_it_does_not_fit(needs, people))
    iterations = sum(one.iterations for one, _ in found)
    return replace(proposal, reasons=reasons, iterations=iterations, interrupted=clock.interrupted)


def _fits(needs: Staffing | str, people: int) -> bool:
    return isinstance(needs, Staffing) and needs.people <= people


def _rank(result: SearchResult, needs: Staffing | str, people: int) -> tuple[float, bool, float]:
    """Order plans so that lower is better: by the people that they need beyond the limit, and then by service."""
    excess = max(0, needs.people - people) if isinstance(needs, Staffing) else math.inf
    return excess, not result.meets, result.problem.objective.value(result.figures.evaluation.summary)


def _why_it_does_not_fit(needs: Staffing | str, people: int) -> str:
    own = f"This one needs {needs.people:,}." if isinstance(needs, Staffing) else "This one has no rota."
    return f"The search found no plan that a head count of {people:,} can staff. {own}"


def _most_in_crews(instance: Instance, people: int) -> int:
    """Return how many of the people can be in crews, once the rest are set aside to cover absence."""
    sizes, absence = [instance.crew_size(kind.name) for kind in instance.unit_types], rules_of(instance).absence
    present = math.floor(people * (1 - absence) + _ROUNDING)
    if present < min(sizes):
        least = math.ceil(min(sizes) / (1 - absence) - _ROUNDING)
        raise ShiftcubeError(f"A head count of {people} is too few for one crew, which takes {least}.")
    return present - present % math.gcd(*sizes)


def _priced_in_people(instance: Instance) -> Instance:
    """Return the instance with each shift type priced at the people in crews that it uses, and nothing else priced."""
    name = rules_of(instance).pattern
    shifts = [shift for shift in instance.shifts if name is None or pattern_named(name).suits(shift.minutes)]
    if instance.shifts and not shifts:
        raise ShiftcubeError(f"No shift type suits the pattern {name!r}. Add one, or remove staffing.pattern.")
    prices = [instance.crew_size(one.unit_type) * _crews_for(instance, one) for one in shifts]
    return replace(
        instance,
        shifts=tuple(replace(shift, cost=price, priced=True) for shift, price in zip(shifts, prices, strict=True)),
        bases=replace(instance.bases, cost=np.zeros_like(instance.bases.cost)),
        overtime_cost=0.0,
        change_cost=instance.change_cost * sum(prices) / (sum(shift.cost for shift in shifts) or 1),
    )


def _with_short_shifts_dearer(priced: Instance, plan: Plan, extra: float) -> Instance | None:
    """Raise the prices of all but each unit type's longest shifts until a plan costs `extra` more, if it has any.

    Short shifts take more days for the same hours, so they are the likeliest reason that a rota needs more crews.
    """
    longest = {one.unit_type: one.minutes for one in sorted(priced.shifts, key=lambda one: one.minutes)}
    short_rows = [unit for unit in plan if 0 < unit.minutes < longest.get(unit.unit_type, 0)]
    if not short_rows:
        return None
    factor = 1 + extra / sum(map(priced.unit_cost, short_rows))
    shifts = (
        replace(one, cost=one.cost * factor) if one.minutes < longest[one.unit_type] else one for one in priced.shifts
    )
    return replace(priced, shifts=tuple(shifts))


def _crews_for(instance: Instance, shift: ShiftType) -> float:
    """Return the crews that it takes to work a shift once in every cycle. A crew is limited in days and in hours."""
    rules = rules_of(instance)
    if rules.pattern:
        days = pattern_named(rules.pattern).days
        shifts_a_week = 7 * (1 - days.count(DAY_OFF) / len(days))
    else:
        by_days = 7 * rules.days_on[1] / (rules.days_on[1] + rules.days_off[0])
        shifts_a_week = min(by_days, rules.weekly_minutes / shift.minutes)
    return WEEK / instance.cycle_minutes / shifts_a_week


def _with_own_costs(plan: Plan, today: Plan | None) -> Plan:
    """Give the rows that a plan keeps from today's their own costs again."""
    costs = {replace(unit, base="", cost=None): unit.cost for unit in today or ()}
    return Plan(tuple(replace(unit, cost=costs.get(replace(unit, base=""))) for unit in plan))


def _at_real_costs(proposal: Proposal, instance: Instance, today: Plan | None) -> Proposal:
    def repriced(evaluation: Evaluation) -> Evaluation:
        return with_other_costs(evaluation, instance, _with_own_costs(evaluation.plan, today))

    evaluation, simulated = repriced(proposal.evaluation), proposal.simulated
    evaluation.summary["meets_target"] = proposal.evaluation.summary["meets_target"]
    return replace(
        proposal,
        plan=evaluation.plan,
        evaluation=evaluation,
        simulated=evaluation if simulated is proposal.evaluation else simulated and repriced(simulated),
        today=proposal.today and repriced(proposal.today),
    )
