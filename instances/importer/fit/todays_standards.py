"""Find the standards that today's plan just meets, so that a proposal gives the same service."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....model import Evaluation, evaluate
from ....model.analytic import Solver
from ....model.arrays import Floats
from ....model.errors import UnstableError
from ....model.inputs.groups import expected_calls
from ....model.measures.measure import SERVICE_LEVEL
from ....model.measures.standards import Standard
from ....model.same_service import DISTRICT_LOSS, LEAST_PRIORITY_SHARE, has_enough_calls
from ....model.verdicts import is_exponential
from ..request import Request
from .calibration import simulated
from .districts import DistrictNotes, with_enough_calls_in_each_district
from .draft import Draft
from .service_fit import ServiceFit

_SHARE_REACHED = 0.9  # a priority's minutes are those within which today's plan reaches about this share of its calls
_PRECISION = 0.003

# A bound is set a little beyond today's figure, so that a short simulation of today's plan does not seem to miss it.
_CALLS_IN_A_SHORT_RUN, _ERRORS_ALLOWED = 1.5e6, 4.0  # the errors are binomial, and those of a queue are larger
_ROOM_IN_WORKLOAD = 0.01


class StandardsMatch(NamedTuple):
    """What came of matching the standards to today's service."""

    refusal: str = ""  # why they are not today's, where they were to be
    district_notes: DistrictNotes = DistrictNotes()


def with_todays_standards(service_fit: ServiceFit, request: Request) -> tuple[ServiceFit, StandardsMatch]:
    """Return the fit with today's service as its standards, in place of its target, if the request asks for that."""
    if not request.wants_todays_standards:
        return service_fit, StandardsMatch("--service-level gives a target" if request.match_today else "")
    if service_fit.draft.plan is None:
        return service_fit, StandardsMatch("the log shows nothing of today's plan. Give it with --plan")
    draft, district_notes = with_enough_calls_in_each_district(service_fit.draft)
    try:
        return replace(service_fit, draft=_matched(draft, request.response_minutes)), StandardsMatch("", district_notes)
    except UnstableError:
        return service_fit, StandardsMatch(
            "today's plan cannot keep up with the calls. Correct it, and give it with --plan"
        )


def _matched(draft: Draft, response_minutes: float | None) -> Draft:
    """Return the draft with the standards and the limit on workloads that `model/same_service.py` defines."""
    templates = _standards_without_levels(draft, response_minutes)
    instance = replace(draft, target=None, standards=templates).instance()
    assert instance.plan is not None
    evaluations = [evaluate(instance, engine="simulate", precision=_PRECISION)]
    if is_exponential(instance) and Solver(instance, instance.plan).best_engine() == "exact":
        evaluations.append(evaluate(instance, engine="exact"))  # a plan must then meet its standards in both
    standards = (_with_todays_level(template, evaluations) for template in templates)
    busiest = max(float(np.nanmax(one.workloads)) for one in evaluations)
    workload = min(1.0, math.ceil(1000 * (busiest + _ROOM_IN_WORKLOAD)) / 1000)
    return replace(draft, target=None, standards=tuple(filter(None, standards)), most_workload=workload)


def _standards_without_levels(draft: Draft, response_minutes: float | None) -> tuple[Standard, ...]:
    """Return a standard over the whole cycle for each priority, with no required level yet.

    A priority with enough calls also gets one by hour and one by district.
    """
    arrivals, outcomes = simulated(draft)
    districts, overall, floors = len(set(filter(None, draft.atoms.districts or ()))), [], []
    for k, priority in enumerate(draft.priorities):
        served = (arrivals.priority == k) & (outcomes.unit >= 0)
        if not served.any():
            continue
        minutes = (priority.turnout_minutes + outcomes.wait + outcomes.drive)[served]
        within = response_minutes or float(math.ceil(np.quantile(minutes, _SHARE_REACHED)))
        needs_a_noun = draft.has_priorities and len(priority.name) < 3
        name = f"Priority {priority.name}" if needs_a_noun else priority.name[:70] or "All calls"
        template = Standard(name, SERVICE_LEVEL, 0.0, within, None, k if draft.has_priorities else None)
        overall.append(template)
        if draft.shares[k] >= LEAST_PRIORITY_SHARE:
            floors.append(replace(template, name=f"{name}, in every hour", period_minutes=60))
            if districts > 1:
                floors.append(replace(template, name=f"{name}, in every district", districts=tuple(range(districts))))
    return (*overall, *floors)


def _with_todays_level(template: Standard, evaluations: list[Evaluation]) -> Standard | None:
    """Return the standard at the level that today's plan gives.

    Return None if it is by district, and no district has enough calls.
    """
    instance = evaluations[0].instance
    values: Floats = np.min([one.scores_on(template).values for one in evaluations], axis=0)
    calls = expected_calls(instance, template)
    if template.districts:
        held = np.flatnonzero(has_enough_calls(calls[:, 0], instance.demand.calls)).tolist()
        levels = {k: max(0, math.ceil(1000 * (values[k, 0] - DISTRICT_LOSS))) / 1000 for k in held}
        return template.with_levels(levels) if levels else None
    in_a_short_run = np.maximum(calls * _CALLS_IN_A_SHORT_RUN / instance.demand.calls, 1)
    noise = _ERRORS_ALLOWED * np.sqrt(np.abs(values * (1 - values)) / in_a_short_run)
    return replace(template, required=max(0, math.floor(1000 * float(np.nanmin(values - noise)))) / 1000)
