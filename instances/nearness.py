"""Find the places that are so far from all others that their coordinates must be wrong."""

from collections.abc import Sequence

import numpy as np

from ..model.arrays import Floats
from ..model.distances import distances_km
from .files import first_few, quoted

TOO_FAR_KM = 300.0
_MOST_COMPARED, _MOST_NAMED = 500, 5


def places_astray(names: Sequence[str], points: Floats, others: Floats) -> str:
    """Name the places that are too far from all the `others`, or return "" if there are none.

    Points are [lat or lon, place]. In a service whose places are all far apart, a place must be far further still.
    """
    others = others[:, np.isfinite(others[0])]
    others, placed = others[:, :: 1 + others.shape[1] // _MOST_COMPARED], np.flatnonzero(np.isfinite(points[0]))
    if not others.size or not len(placed):
        return ""
    km = _km_to_nearest(points[:, placed], others)
    usual = float(np.median(km[km <= TOO_FAR_KM])) if (km <= TOO_FAR_KM).any() else 0.0
    astray = np.flatnonzero(km > max(TOO_FAR_KM, 10 * usual))
    named = []
    for k in astray[:_MOST_NAMED].tolist():
        fits_swapped = _km_to_nearest(points[::-1, placed[[k]]], others)[0] < TOO_FAR_KM
        cause = ", and would fit with latitude and longitude swapped" if fits_swapped else ""
        named.append(f"{quoted(names[placed[k]])} ({km[k]:,.0f} km away{cause})")
    return first_few(named, len(astray))


def _km_to_nearest(points: Floats, others: Floats) -> Floats:
    parts = np.array_split(points, 1 + points.shape[1] // 2000, axis=1)
    return np.concatenate([distances_km(part, others).min(axis=1) for part in parts])
