"""The standards that today's plan just meets, so that a proposal gives the same service."""

import math
from dataclasses import replace

import numpy as np

from ....model import Instance, evaluate
from ....model.errors import UnstableError
from ....model.groups import expected_calls
from ....model.standards import Scores, Standard
from ..request import Request
from .calibration import simulated
from .draft import Draft
from .learning import Learnt

_SHARE_REACHED = 0.9  # a priority's minutes are those within which today's plan reaches about this share of its calls
_LEAST_SHARE_FOR_FLOORS = 0.1  # a rarer priority has too few calls in an hour or a district to be held to a level there
_PRECISION = 0.003
_CALLS_IN_A_SEARCH, _ERRORS_ALLOWED = 1.5e6, 4.0  # the errors are binomial, and those of a queue are larger


def todays_standards(draft: Draft, response_minutes: float | None) -> tuple[Standard, ...]:
    """Each priority's share over the cycle, and floors at today's worst hour and worst district.

    The floors keep the search from buying the overall share with the quiet hours or the outskirts.
    """
    shapes = _shapes(draft, response_minutes)
    instance = replace(draft, target=None, standards=shapes).instance()
    evaluations = [evaluate(instance, engine="simulate", precision=_PRECISION)]
    if not instance.keeps_back:  # the search holds a plan to an analytic engine too
        evaluations += [evaluate(instance, engine=engine) for engine in ("auto", "approx")]
    levels = np.min([[_level_held(instance, scores) for scores in one.scores] for one in evaluations], axis=0)
    return tuple(replace(shape, required=level) for shape, level in zip(shapes, levels.tolist(), strict=True))


def _shapes(draft: Draft, response_minutes: float | None) -> tuple[Standard, ...]:
    arrivals, outcomes = simulated(draft)
    districts, overall, floors = len(set(filter(None, draft.atoms.districts or ()))), [], []
    for k, priority in enumerate(draft.priorities):
        minutes = (priority.turnout_minutes + outcomes.wait + outcomes.drive)[
            (arrivals.priority == k) & (outcomes.unit >= 0)
        ]
        if not len(minutes):
            continue
        within = response_minutes or float(math.ceil(np.quantile(minutes, _SHARE_REACHED)))
        name = (
            f"Priority {priority.name}"
            if draft.has_priorities and len(priority.name) < 3
            else priority.name[:70] or "All calls"
        )
        shape = Standard(name, "service_level", 0.0, within, None, k if draft.has_priorities else None)
        overall.append(shape)
        if draft.shares[k] >= _LEAST_SHARE_FOR_FLOORS:
            floors.append(replace(shape, name=f"{name}, in every hour", period_minutes=60))
            if districts > 1:
                floors.append(replace(shape, name=f"{name}, in every district", districts=tuple(range(districts))))
    return (*overall, *floors)


def _level_held(instance: Instance, scores: Scores) -> float:
    """Low enough that a search's own simulation of today's plan would show it too, and rounded down."""
    calls = expected_calls(instance, scores.standard) * _CALLS_IN_A_SEARCH / instance.demand.calls
    noise = _ERRORS_ALLOWED * np.sqrt(np.abs(scores.values * (1 - scores.values)) / np.maximum(calls, 1))
    return max(0.0, math.floor(1000 * float(np.nanmin(scores.values - noise))) / 1000)


def with_todays_standards(learnt: Learnt, request: Request) -> tuple[Learnt, str]:
    draft = learnt.draft
    if not request.wants_todays_standards:
        return learnt, "--service-level gives a target" if request.match_today else ""
    if draft.plan is None:
        return learnt, "the log shows nothing of today's plan. Give it with --plan"
    try:
        standards = todays_standards(draft, request.response_minutes)
    except UnstableError:
        return learnt, "today's plan cannot keep up with the calls. Correct it, and give it with --plan"
    return replace(learnt, draft=replace(draft, target=None, standards=standards)), ""
