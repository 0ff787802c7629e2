"""Compare how well the roads and a straight line predict drives that they were not fitted on."""

from typing import NamedTuple

import numpy as np

from ....model.arrays import Bools, Floats, Ints
from ....model.distances import paired_km
from ....model.inputs.instance import Places
from .draft import Routes
from .regression import fit_line

_MAX_ROUTED = 20_000
_FEWEST = 20  # the fewest drives to fit on, and the fewest to test on


class RoadComparison(NamedTuple):
    """The mean error in minutes on held-out drives, of the roads, a straight line and a constant."""

    drives: int
    from_own_bases: bool  # otherwise each is taken to start from the nearest base
    roads: float
    straight: float
    constant: float
    differ: bool  # the roads and the straight line differ by more than chance


def routable(rows: Ints, routes: Routes | None) -> Ints:
    """Return the rows, or only the latest of them if there are roads and too many rows to route."""
    return rows[-_MAX_ROUTED:] if routes else rows


def drive_lengths(routes: Routes | None, bases: Places, base: Ints, places: Floats) -> dict[str, Floats]:
    """Return each drive's length in a "straight" line, along a "grid", and on the "roads" if there are any."""
    found = {kind: paired_km(bases.points[:, base], places, kind) for kind in ("straight", "grid")}
    if routes:
        used, origin = np.unique(base, return_inverse=True)
        found["roads"] = routes.roads.minutes(bases.points[:, used], places)[origin, np.arange(len(base))]
    return found


def with_a_route(rows: Ints, lengths: dict[str, Floats]) -> tuple[Ints, dict[str, Floats]]:
    """Leave out the drives for which the roads have no route, from some rows and from their lengths."""
    kept = np.isfinite(list(lengths.values())).all(axis=0)
    return rows[kept], {kind: own[kept] for kind, own in lengths.items()}


def road_comparison(
    lengths: dict[str, Floats], drive: Floats, is_held_out: Bools, from_own_bases: bool
) -> RoadComparison | None:
    """Fit each predictor on the drives that are not held out, and test it on the rest. None if there are too few."""
    if min(is_held_out.sum(), (~is_held_out).sum()) < _FEWEST:
        return None
    errors = []
    for length in (lengths["roads"], lengths["straight"], np.zeros(len(drive))):
        line = fit_line("", length[~is_held_out], drive[~is_held_out])
        mean = line.fixed_minutes + line.slope * length + 1e-3
        errors.append(np.abs(drive - mean * np.median((drive / mean)[~is_held_out]))[is_held_out])
    gain = errors[1] - errors[0]
    differ = bool(abs(gain.mean()) > 2 * gain.std() / np.sqrt(len(gain)))
    roads, straight, constant = (float(own.mean()) for own in errors)
    return RoadComparison(len(gain), from_own_bases, roads, straight, constant, differ)
