"""How far each period is from the target."""

import numpy as np

from .arrays import Floats
from .settings import Target

_ROUNDING = 1e-9


def gaps(target: Target, measures: dict[str, Floats]) -> dict[str, Floats]:
    """For each measure with a target, how far each period is below it. NaN where there are no calls.

    A travel gap is a share of the response standard, which puts it on about the scale of a service level.
    """
    found = {"service_level": target.service_level - measures["service_level"]}
    if target.wait_service_level is not None:
        found["wait_service_level"] = target.wait_service_level - measures["wait_service_level"]
    if target.mean_travel_minutes is not None:
        excess = measures["mean_travel_minutes"] - target.mean_travel_minutes
        found["mean_travel_minutes"] = excess / target.response_minutes
    return found


def shortfalls(target: Target, measures: dict[str, Floats]) -> Floats:
    """Each period's largest gap: above zero exactly where the target is missed."""
    return np.asarray(np.fmax.reduce(list(gaps(target, measures).values())) - _ROUNDING)
