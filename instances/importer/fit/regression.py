"""Fit the travel rule to drives whose starting points are known, and traffic to what it leaves unexplained."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ....model.arrays import Bools, Floats, Ints
from .dayparts import best_parts, confirmed, part_of_hour

MIN_DRIVE = 0.25  # minutes. A shorter one is a button that was pressed late
_OUTLIER_SCALE = 0.5  # an error in the log of a drive counts for less and less beyond this
_GRID_ODDS = 10.0  # the log odds by which distances along a grid must fit better, to be used
_TRAFFIC_SPREAD = 0.15  # how much drives are expected to differ between parts of the day, as a share
_MIN_TRAFFIC = 0.04  # a smaller difference between the slowest part and the fastest is not worth the settings


@dataclass(frozen=True)
class TravelRegression:
    """A fitted rule, by which a mean drive is fixed_minutes + slope × its length."""

    fixed_minutes: float
    slope: float
    kind: str  # the kind of length: "roads", "straight" or "grid"
    errors: Floats  # by drive: the log of what it took, over what the line gives


def regress(lengths: dict[str, Floats], drive: Floats) -> TravelRegression:
    """Fit drives to the minutes on the "roads", if `lengths` has those.

    Otherwise fit them to the km in a "straight" line, or along a "grid" if that is clearly better.
    """
    if "roads" in lengths:
        return fit_line("roads", lengths["roads"], drive)
    lines = {kind: fit_line(kind, km, drive) for kind, km in lengths.items()}
    misfit = {kind: np.log1p((line.errors / _OUTLIER_SCALE) ** 2).mean() + 1e-9 for kind, line in lines.items()}
    log_odds_of_grid = len(drive) / 2 * np.log(misfit["straight"] / misfit["grid"])
    return lines["grid" if log_odds_of_grid > _GRID_ODDS else "straight"]


def fit_line(kind: str, length: Floats, drive: Floats) -> TravelRegression:
    """Fit drives to one kind of length. Drives vary in proportion to their length, so their logs are fitted."""
    from scipy.optimize import least_squares

    def errors(rule: Floats) -> Floats:
        return np.asarray(np.log(drive / (rule[0] + rule[1] * length + 1e-3)))

    half = np.median(drive) / 2
    start = [half, half / (np.median(length) + 1e-3)]
    median = least_squares(errors, start, bounds=(0, np.inf), loss="cauchy", f_scale=_OUTLIER_SCALE).x
    fixed, slope = median * np.exp(_spread(errors(median)) ** 2 / 2)
    return TravelRegression(float(fixed), float(slope), kind, errors(median))


def _spread(errors: Floats) -> float:
    """Return a standard deviation that outliers do not move, from the median absolute deviation."""
    return 1.4826 * float(np.median(np.abs(errors - np.median(errors))))


def find_traffic(errors: Floats, hour: Ints, is_held_out: Bools) -> dict[int, float]:
    """Return the factors on drives, by the hour from which each holds. Empty unless held-out drives confirm them.

    `errors` has the log of each drive over what the rule gives, and `hour` has its hour of the day.
    """
    spread = max(_spread(errors), 0.02)
    errors = np.clip(errors - np.median(errors), -3 * spread, 3 * spread)
    errors, prior_drives = errors - errors.mean(), (spread / _TRAFFIC_SPREAD) ** 2

    def totals(rows: Bools) -> Floats:
        return np.column_stack([np.bincount(hour[rows], weights, 24) for weights in (None, errors[rows])])

    def effects(starts: tuple[int, ...], rows: Bools) -> Floats:
        drives, total = (np.eye(len(starts))[part_of_hour(starts)].T @ totals(rows)).T
        return np.asarray(total / (drives + prior_drives))

    def likelihoods(starts: tuple[int, ...]) -> Floats:
        return np.asarray(
            -((errors[is_held_out] - effects(starts, ~is_held_out)[part_of_hour(starts)[hour[is_held_out]]]) ** 2)
        )

    starts = confirmed(
        best_parts(totals(~is_held_out), partial(_log_marginal_likelihood, spread, prior_drives))[0], likelihoods
    )
    factors = np.exp(effects(starts, np.ones(len(hour), bool)))
    if np.ptp(factors) < _MIN_TRAFFIC:
        return {}
    return dict(zip(starts, factors.round(2).tolist(), strict=True))


def _log_marginal_likelihood(spread: float, prior_drives: float, totals: Floats) -> Floats:
    """Return the log odds that a part of the day has a mean of its own, with normal errors and a normal prior."""
    drives, total = totals[..., 0], totals[..., 1]
    return np.asarray(((total / spread) ** 2 / (drives + prior_drives) - np.log1p(drives / prior_drives)) / 2)
