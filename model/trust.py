"""Whether an instance's check against its call log still applies, now that the instance may have been edited."""

import math
import zlib
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, Ints
from .inputs.history import MINUTES, Curve, History
from .inputs.instance import Instance
from .inputs.plan import Plan

WARNING_GAP = 0.03
PLAN = "today's plan"
_FEWEST_CALLS = 100  # a priority with fewer is spoken of only if its gap is beyond chance
_SAME = 1e-5  # marks that differ by less than this share are the same, as after a spreadsheet has saved the files


class Gap(NamedTuple):
    """How the model and the log differ in the share of some calls that are reached within so many minutes."""

    priority: str  # blank for all calls
    minutes: float
    calls: int
    logged: float
    modelled: float

    @property
    def size(self) -> float:
        return abs(self.modelled - self.logged)

    @property
    def is_wide(self) -> bool:
        """Whether the gap is large enough to warn of."""
        return round(self.size, 3) > WARNING_GAP

    @property
    def may_be_chance(self) -> bool:
        """Whether the gap is within two standard errors, for a log with this many calls."""
        variance = max(share * (1 - share) for share in (self.logged, self.modelled))
        return self.size <= 2 * math.sqrt(variance / self.calls)


def gaps(instance: Instance, history: History) -> list[Gap]:
    """Return the gap between the model and the log at the response time of each of the instance's service levels."""
    curves, found = {curve.priority: curve for curve in history.curves}, {}
    for standard in (instance.lead, *instance.standards):
        name = "" if standard.priority is None else instance.priorities[standard.priority].name
        if standard.measure.has_deadline and name in curves:
            found[name, standard.response_minutes] = _gap(curves[name], standard.response_minutes)
    telling = [gap for gap in found.values() if gap.calls >= _FEWEST_CALLS or not gap.may_be_chance]
    return telling or [_gap(curve, instance.lead.response_minutes) for curve in history.curves[:1]]


def _gap(curve: Curve, minutes: float) -> Gap:
    logged, modelled = (float(np.interp(minutes, MINUTES, shares)) for shares in (curve.logged, curve.modelled))
    return Gap(curve.priority, minutes, curve.calls, logged, modelled)


def stamped(history: History, instance: Instance, plan: Plan | None) -> History:
    """Return the history with the marks that will show a later edit of the instance or of the checked plan."""
    bases = sorted({unit.base for unit in plan or ()})
    return history.model_copy(update={"bases": bases, "marks": marks(instance, bases, plan)})


def edited_parts(instance: Instance, history: History) -> list[str]:
    """Name the parts of the instance that the check rests on, and that have been edited since.

    Standards, shifts, costs, limits and further sites are not among those parts.
    """
    return [
        part
        for part, now in marks(instance, history.bases, instance.plan).items()
        if part in history.marks and not _same(now, history.marks[part])
    ]


def is_checked_plan(instance: Instance, plan: Plan) -> bool:
    """Return whether the instance was checked against its log with this plan's hours and bases."""
    return instance.history is not None and was_checked_with(instance.history, instance, plan)


def was_checked_with(history: History, instance: Instance, plan: Plan) -> bool:
    """Whether a check, perhaps of another instance of the same service, was made with this plan's hours and bases."""
    return _same(_plan_marks(instance, plan), history.marks.get(PLAN, []))


def _same(now: list[float], then: list[float]) -> bool:
    return len(then) == len(now) and np.allclose(now, then, rtol=_SAME, atol=0)


def standards_mark(instance: Instance) -> list[str]:
    """Describe each standard in one string, so that a later change to the standards can be noticed."""
    return sorted(
        f"{one.measure.name} {one.required:g} {one.response_minutes:g} {one.period_minutes} {one.priority} "
        f"{len(one.districts)}{''.join(f' {level:g}' for level in one.district_levels)}"
        for one in instance.standards
    )


def matches_today(instance: Instance) -> bool:
    """Return whether the instance's standards are still those that today's plan just met when it was imported."""
    history = instance.history
    return bool(history and history.matched == standards_mark(instance) and not edited_parts(instance, history))


def gives_the_standards(instance: Instance, plan: Plan | None) -> bool:
    """Whether the standards are still those that an import took from this plan, so that they ask for its service."""
    return plan is not None and matches_today(instance) and is_checked_plan(instance, plan)


def marks(instance: Instance, bases: Sequence[str], plan: Plan | None) -> dict[str, list[float]]:
    """Return a few weighted sums for each part of an instance, which change when that part is edited.

    Unlike a hash, they are not changed by another order of rows or by another machine's rounding.
    """
    service, priorities, demand = instance.service, instance.priorities, instance.demand
    atoms, kinds = _weights(instance.atoms.names), _weights(kind.name or "" for kind in instance.unit_types)
    rows = [instance.bases.index[base] for base in bases if base in instance.bases.index]
    weights, regions = _weights(instance.bases.names[row] for row in rows), instance.geographies
    listed = [
        region.rank[:, rows].argsort(axis=1).argsort(axis=1) * region.listed[:, None]
        for region in regions
        if region.listed is not None
    ]
    found = {
        "the demand": [
            _over_the_cycle(demand.starts, demand.calls_per_hour @ atoms, instance),
            *(demand.priority_calls @ atoms),
        ],
        "the times on scene": [value for one in priorities for value in (one.on_scene_minutes, one.on_scene_cv)],
        "the turnout": [one.turnout_minutes for one in priorities],
        "the travel times": [
            _over_the_cycle(
                instance.geography_starts, [weights @ one.minutes[rows] @ atoms for one in regions], instance
            ),
            *(value for one in priorities for value in (one.travel_factor, one.travel_spread)),
        ],
        "the dispatch rules": [
            -1 if service.queue_limit is None else service.queue_limit,
            service.travel_in_service,
            sum(float(atoms @ ranks @ weights) for ranks in listed) / len(regions),
            *(one.reserve for one in priorities),
            *(kinds @ (1 / (1 + np.array(one.handicaps))) for one in priorities),
        ],
    }
    if plan:
        found[PLAN] = _plan_marks(instance, plan)
    return {part: [float(value) for value in values] for part, values in found.items()}


def _plan_marks(instance: Instance, plan: Plan) -> list[float]:
    minutes = np.arange(instance.cycle_minutes)
    weights = _weights(f"{unit.base} {unit.unit_type}" for unit in plan) * [
        instance.on_scene_minutes(unit) / instance.service.on_scene_minutes for unit in plan
    ]
    on_duty = sum(
        weight * Plan((unit,)).available_by_minute(len(minutes)) for weight, unit in zip(weights, plan, strict=True)
    )
    return [_over_the_cycle(minutes, on_duty, instance)]


def _weights(names: Iterable[str]) -> Floats:
    """Return a weight from 1 to 2 for each name, which depends on that name alone."""
    return np.array([1 + zlib.crc32(name.encode("utf-8", "replace")) / 2**32 for name in names])


def _over_the_cycle(starts: Ints, values: ArrayLike, instance: Instance) -> float:
    """Return a weighted sum of values that each hold until the next start. Later times weigh more, so that a shift
    shows.
    """
    return float(
        np.diff((1 + np.append(starts, instance.cycle_minutes) / instance.cycle_minutes) ** 2) @ np.asarray(values)
    )
