"""Adjust each priority's drives until the model, under today's plan, gives the logged responses."""

import math
from copy import deepcopy
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from ....model.arrays import Floats, Ints
from ....model.inputs.priorities import Priority
from ....model.simulate import Arrivals, Outcomes, Replayer, typical_arrivals
from .draft import Draft
from .rates import Rates
from .timing import credibility

_CALLS = 100_000  # simulated in each round
_ROUNDS, _ROUNDS_FOR_HANDICAPS = 3, 8  # drives change the workload and so the drives, but only a little
# The quantiles that are matched. Below them are crews who were at the scene already, and above them late stamps.
_QUANTILES = np.linspace(0.1, 0.95, 18)
# Standards are set in the upper tail, so the squared errors there count eightfold.
_QUANTILE_WEIGHTS = np.where(_QUANTILES > 0.82, 2.8, 1.0)
# This many calls stand for the simulated ones that did not wait, and as many again for those that did.
_POINTS = 400
_SPREADS = (0.02, 1.5)
# Handicaps change only if a unit type's share of a priority's calls is off by this much, and are at most this many
# minutes.
_MIN_MISMATCH, _MAX_HANDICAP = 0.03, 60.0

# A fit simulates the same demand many times, so its calls are drawn once. They are kept by the draft's rates and then
# by its priorities' shares, together with the random generator as it stood after drawing them.
_DRAWN_CALLS: WeakKeyDictionary[Rates, dict[bytes, tuple[Arrivals, np.random.Generator]]] = WeakKeyDictionary()


@dataclass(frozen=True)
class CalibrationTarget:
    """What the log shows for each priority, and how far the drives may be changed to match it."""

    minutes: list[Floats]  # responses
    with_waits: bool  # otherwise waits are left out on both sides
    answered: Ints  # calls [priority, unit type]
    max_factor: float  # the most by which drives may be multiplied or divided
    least_spread: float  # the least spread that any priority's drives may have
    share_timed: Floats  # by atom. Only this share of its simulated calls is set against the log's responses


def simulated(draft: Draft) -> tuple[Arrivals, Outcomes]:
    """Simulate the draft under today's plan. The random numbers are the same each time."""
    assert draft.plan is not None
    instance = draft.instance()
    by_shares = _DRAWN_CALLS.setdefault(draft.rates, {})
    shares = draft.shares.tobytes()
    if shares not in by_shares:
        rng = np.random.default_rng(0)
        by_shares[shares] = typical_arrivals(instance, _CALLS, rng), rng
    arrivals, rng = by_shares[shares]
    return arrivals, Replayer(instance, draft.plan).play(arrivals, deepcopy(rng))


def calibrated(draft: Draft, target: CalibrationTarget) -> Draft:
    """Return the draft with each priority's travel factor, spread and handicaps fitted to the target.

    The first priority's factor goes into the travel rule, so that the others' are relative to it.
    """
    start = np.array([priority.travel_factor for priority in draft.priorities])
    has_choice_of_type = draft.has_priorities and any(sum(priority.pool) > 1 for priority in draft.priorities)
    rounds = _ROUNDS_FOR_HANDICAPS if has_choice_of_type else _ROUNDS
    for left in reversed(range(rounds)):
        arrivals, outcomes = simulated(draft)
        factors, spreads = _factors_and_spreads(draft, target, arrivals, outcomes)
        factors = factors.clip(start / target.max_factor, start * target.max_factor)
        priorities = [
            replace(priority, travel_factor=float(factor), travel_spread=round(float(spread), 3))
            for priority, factor, spread in zip(draft.priorities, factors, spreads, strict=True)
        ]
        if has_choice_of_type and left:
            priorities = _with_handicaps(draft, priorities, target, arrivals, outcomes)
        draft = replace(draft, priorities=tuple(priorities))
        if not draft.has_priorities:  # the service has no factor of its own
            draft, start = _relative_to_the_first(draft), start / factors
    return _relative_to_the_first(draft)


def _relative_to_the_first(draft: Draft) -> Draft:
    """Move the first priority's travel factor into the travel rule, and divide every factor by it."""
    first = draft.priorities[0].travel_factor
    priorities = (
        replace(one, travel_factor=float(np.clip(round(one.travel_factor / first, 3), 0.01, 100)))
        for one in draft.priorities
    )
    return replace(draft, drives=draft.drives.scaled(first), priorities=tuple(priorities))


def _factors_and_spreads(
    draft: Draft, target: CalibrationTarget, arrivals: Arrivals, outcomes: Outcomes
) -> tuple[Floats, Floats]:
    """Return each priority's travel factor and spread. One with few responses is pulled toward the mean of all."""
    found, served = np.zeros((len(draft.priorities), 2)), outcomes.unit >= 0
    timed = np.random.default_rng(0).random(len(served)) < target.share_timed[arrivals.atom]
    for k, (priority, minutes) in enumerate(zip(draft.priorities, target.minutes, strict=True)):
        own = served & timed & (arrivals.priority == k)
        own = own if own.any() else served
        if len(minutes):
            wait = outcomes.wait[own] if target.with_waits else np.zeros(own.sum())
            found[k] = _fit_distribution(priority, minutes, outcomes.mean_drive[own], wait)
    counts = np.array([len(minutes) for minutes in target.minutes])
    weights = np.array([credibility(count) for count in counts])[:, None]
    found = weights * found + (1 - weights) * (counts @ found / counts.sum())
    return np.exp(found[:, 0]), np.maximum(found[:, 1], target.least_spread)


def _fit_distribution(priority: Priority, logged: Floats, mean_drive: Floats, wait: Floats) -> Floats:
    """Return the log of the factor, and the spread, with which these drives and waits give the logged responses."""
    from scipy.optimize import least_squares
    from scipy.special import ndtr

    minutes = np.quantile(logged, _QUANTILES, method="inverted_cdf")
    reached = np.sort(logged).searchsorted(minutes, "right") / len(logged)  # more than _SHARES, if stamps are coarse
    usual = max(float(np.median(logged)) - priority.turnout_minutes, 0.01) / max(float(np.median(mean_drive)), 1e-6)
    if minutes[-1] - minutes[0] < 0.01:  # responses that are all the same show only their median
        return np.array([math.log(usual), _SPREADS[0]])
    rows, weights = _representatives(mean_drive, wait)
    time_left = np.maximum(minutes[:, None] - priority.turnout_minutes - wait[rows], 1e-9)
    slack = np.log(time_left / np.maximum(mean_drive[rows], 1e-6))

    def errors(drives: Floats) -> Floats:
        log_factor, spread = drives
        return np.asarray(_QUANTILE_WEIGHTS * (ndtr((slack - log_factor) / spread + spread / 2) @ weights - reached))

    bounds = ([math.log(usual) - 2, _SPREADS[0]], [math.log(usual) + 2, _SPREADS[1]])
    return np.asarray(least_squares(errors, [math.log(usual), 0.4], bounds=bounds).x)


def _representatives(mean_drive: Floats, wait: Floats) -> tuple[Ints, Floats]:
    """Return a sample of the simulated calls, and the weight of each.

    The calls that were sent at once are evenly spaced by their drives, and the others by their waits.
    """
    rows, weights = [], []
    for among, key in ((np.flatnonzero(wait == 0), mean_drive), (np.flatnonzero(wait > 0), wait)):
        if len(among):
            evenly_spaced = ((np.arange(_POINTS) + 0.5) * len(among) / _POINTS).astype(int)
            rows.append(among[np.argsort(key[among])[evenly_spaced]])
            weights.append(np.full(_POINTS, len(among) / len(wait) / _POINTS))
    return np.concatenate(rows), np.concatenate(weights)


def _with_handicaps(
    draft: Draft, priorities: list[Priority], target: CalibrationTarget, arrivals: Arrivals, outcomes: Outcomes
) -> list[Priority]:
    """Take one step toward the handicaps with which each unit type takes its logged share of each priority."""
    assert draft.plan is not None
    type_of = np.array([draft.unit_types.index(unit.unit_type) for unit in draft.plan])
    stepped = []
    for k, priority in enumerate(priorities):
        own = (arrivals.priority == k) & (outcomes.unit >= 0)
        sent = np.bincount(type_of[outcomes.unit[own]], minlength=len(draft.unit_types))
        usable, handicaps = np.array(priority.pool) & (sent > 0), np.array(priority.handicaps)
        logged, modelled = (
            (counts[usable] + 0.5) / (counts[usable] + 0.5).sum() for counts in (target.answered[k], sent)
        )
        chance = 3 * np.sqrt(logged * (1 - logged) / max(1, target.answered[k].sum()))
        if (np.abs(modelled - logged) > np.maximum(chance, _MIN_MISMATCH)).any():
            handicaps[usable] += outcomes.drive[own].mean() / 2 * np.log(modelled / logged)
            handicaps[usable] = np.minimum(handicaps[usable] - handicaps[usable].min(), _MAX_HANDICAP).round(1)
        stepped.append(replace(priority, handicaps=tuple(handicaps.tolist())))
    return stepped
