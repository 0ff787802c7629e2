"""What each measure means, as a ratio of two totals. Every engine supplies the totals, by slot of time."""

from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Floats
from .measure import MEAN_RESPONSE, MEAN_TRAVEL, SERVICE_LEVEL, WAIT_SERVICE_LEVEL

Subject = Literal["system", "priorities", "units", "atoms", "dispatch"]
Over = Literal["cycle", "period", "time"]
TIMELINE_MINUTES = 5
Totals = dict[str, Floats]

# measure: (numerator, denominator). "cycles" counts the times that the slot was observed, and "arrivals" is the weight
# of its calls: their number, except at an instant, where it is the one call that might arrive.
# "judged" are the arrivals that a service level is about.
_SYSTEM = {
    "calls": ("calls", "cycles"),
    SERVICE_LEVEL.name: SERVICE_LEVEL.ratio,
    WAIT_SERVICE_LEVEL.name: WAIT_SERVICE_LEVEL.ratio,
    "p_wait": ("all_busy", "arrivals"),
    "p_lost": ("lost", "arrivals"),
    "mean_queue_length": ("queue_minutes", "minutes"),
    "mean_wait_minutes": ("wait_minutes", "served"),
    MEAN_TRAVEL.name: MEAN_TRAVEL.ratio,
    "mean_delayed_travel_minutes": ("delayed_travel_minutes", "delayed"),
    MEAN_RESPONSE.name: MEAN_RESPONSE.ratio,
    "units_on_duty": ("duty_minutes", "minutes"),
    "units_busy": ("busy_minutes", "minutes"),
    "overtime_hours": ("overtime_hours", "cycles"),
}
_ONLY_FOR_THE_SYSTEM = ("mean_queue_length", "units_on_duty", "units_busy", "overtime_hours")
RATIOS: dict[Subject, dict[str, tuple[str, str]]] = {
    "system": _SYSTEM,
    "priorities": {name: ratio for name, ratio in _SYSTEM.items() if name not in _ONLY_FOR_THE_SYSTEM},
    "units": {
        "workload": ("busy_minutes", "duty_minutes"),
        "calls": ("calls", "cycles"),
        MEAN_TRAVEL.name: MEAN_TRAVEL.ratio,
        "mean_service_minutes": ("service_minutes", "served"),
        "overtime_hours": ("overtime_hours", "cycles"),
    },
    "atoms": {
        "calls": ("calls", "cycles"),
        SERVICE_LEVEL.name: SERVICE_LEVEL.ratio,
        MEAN_TRAVEL.name: MEAN_TRAVEL.ratio,
        MEAN_RESPONSE.name: MEAN_RESPONSE.ratio,
    },
    "dispatch": {
        "frequency": ("sent", "served"),
        "immediate": ("immediate", "served"),
        "delayed": ("delayed", "served"),
    },
}


class AreaTotals(NamedTuple):
    """Totals for each atom, each as [slot, priority, atom]. The comment on `RATIOS` explains their names."""

    calls: Floats
    arrivals: Floats
    served: Floats
    travel_minutes: Floats
    response_minutes: Floats
    in_time: Floats  # with a first axis for the priorities' deadlines


def divide(numerator: Floats, denominator: Floats) -> Floats:
    """Divide two totals, giving NaN where there is nothing to average over."""
    return numerator / np.where(denominator > 0, denominator, np.nan)


def ratios(subject: Subject, totals: Totals) -> dict[str, Floats]:
    """Return each of a subject's measures, from its totals."""
    pairs = RATIOS[subject].values()
    if subject == "system":  # one division for all: a small plan's evaluation is mostly such overhead
        values = divide(np.array([totals[top] for top, _ in pairs]), np.array([totals[under] for _, under in pairs]))
        return dict(zip(RATIOS[subject], values, strict=True))
    return {name: divide(totals[top], totals[under]) for name, (top, under) in RATIOS[subject].items()}
