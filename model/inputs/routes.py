"""Tables of drives in which some pairs have no route. Such a drive is infinite, and no unit is ever sent on it."""

import numpy as np

from ..arrays import Floats

# The wait for a unit that can come stands in for the drive of one that cannot. This is a usual such wait.
_LEAST_STAND_IN_MINUTES = 30.0
_STAND_IN_FACTOR = 1.5  # on the longest real drive to the same place, so that a stand-in is never the nearest


def with_stand_ins(minutes: Floats) -> Floats:
    """Return drives [origin, place] with a long but finite one wherever there is no route.

    These serve to rank bases and to steer a search. No reported figure has one in it.
    """
    has_route = np.isfinite(minutes)
    if has_route.all():
        return minutes
    longest = minutes.max(axis=0, where=has_route, initial=0)
    return np.where(has_route, minutes, np.maximum(_LEAST_STAND_IN_MINUTES, _STAND_IN_FACTOR * longest))


def mean_by_base(origin_minutes: Floats, presence: Floats | None) -> Floats:
    """Return the mean drives [base, atom], given where each base's units are, as [base, origin].

    A patrol has no route to an atom if any of its places has none. Without `presence`, the origins are the bases.
    """
    if presence is None:
        return origin_minutes
    has_route = np.isfinite(origin_minutes)
    if has_route.all():
        return presence @ origin_minutes
    return np.where(presence @ ~has_route > 0, np.inf, presence @ np.where(has_route, origin_minutes, 0))


def mean_from_nearest(minutes: Floats, shares: Floats) -> float:
    """Return the mean drive from the nearest origin, over the places that can be reached. `shares` are by place."""
    nearest = minutes.min(axis=0)
    reached = np.isfinite(nearest)
    return float(nearest[reached] @ shares[reached] / (shares[reached].sum() or 1))
