"""What each measure means, as a ratio of two totals. Every engine supplies the totals, by slot of time."""

from typing import Literal, NamedTuple, Protocol

import numpy as np

from ..arrays import Floats
from .standards import Scores, Standard

Subject = Literal["system", "priorities", "units", "atoms", "dispatch"]
Over = Literal["cycle", "period", "time"]
TIMELINE_MINUTES = 5
Totals = dict[str, Floats]

# measure: (numerator, denominator). "cycles" counts the times that the slot was observed, and "arrivals" is the weight
# of its calls: their number, except at an instant, where it is the one call that might arrive.
# "judged" are the arrivals that a service level is about.
RATIOS: dict[Subject, dict[str, tuple[str, str]]] = {
    "system": {
        "calls": ("calls", "cycles"),
        "service_level": ("in_time", "judged"),
        "wait_service_level": ("wait_met", "arrivals"),
        "p_wait": ("all_busy", "arrivals"),
        "p_lost": ("lost", "arrivals"),
        "mean_queue_length": ("queue_minutes", "minutes"),
        "mean_wait_minutes": ("wait_minutes", "served"),
        "mean_travel_minutes": ("travel_minutes", "served"),
        "mean_delayed_travel_minutes": ("delayed_travel_minutes", "delayed"),
        "mean_response_minutes": ("response_minutes", "served"),
        "units_on_duty": ("duty_minutes", "minutes"),
        "units_busy": ("busy_minutes", "minutes"),
        "overtime_hours": ("overtime_hours", "cycles"),
    },
    "priorities": {
        "calls": ("calls", "cycles"),
        "service_level": ("in_time", "judged"),
        "wait_service_level": ("wait_met", "arrivals"),
        "p_wait": ("all_busy", "arrivals"),
        "p_lost": ("lost", "arrivals"),
        "mean_wait_minutes": ("wait_minutes", "served"),
        "mean_travel_minutes": ("travel_minutes", "served"),
        "mean_delayed_travel_minutes": ("delayed_travel_minutes", "delayed"),
        "mean_response_minutes": ("response_minutes", "served"),
    },
    "units": {
        "workload": ("busy_minutes", "duty_minutes"),
        "calls": ("calls", "cycles"),
        "mean_travel_minutes": ("travel_minutes", "served"),
        "mean_service_minutes": ("service_minutes", "served"),
        "overtime_hours": ("overtime_hours", "cycles"),
    },
    "atoms": {
        "calls": ("calls", "cycles"),
        "service_level": ("in_time", "judged"),
        "mean_travel_minutes": ("travel_minutes", "served"),
        "mean_response_minutes": ("response_minutes", "served"),
    },
    "dispatch": {
        "frequency": ("sent", "served"),
        "immediate": ("immediate", "served"),
        "delayed": ("delayed", "served"),
    },
}


class AreaTotals(NamedTuple):
    """Each is [slot, priority, atom]. See `RATIOS` for the names."""

    calls: Floats
    arrivals: Floats
    served: Floats
    travel_minutes: Floats
    response_minutes: Floats
    in_time: Floats  # with a first axis for the priorities' deadlines


class Source(Protocol):
    """An engine's answer. Arrays have an axis for time slots, then those that the subject needs."""

    def slot_starts(self, over: Over) -> Floats:
        """Minutes from the start."""

    def measures(self, subject: Subject, over: Over) -> dict[str, Floats]: ...

    def scores(self, standard: Standard) -> Scores:
        """On one of the instance's standards, or on another that needs no other deadline or district."""

    def waiting(self, minutes: Floats, over: Over) -> dict[str, Floats]:
        """`wait_service_level`, [slot, τ], for ascending τ."""

    def by_part_of_day(self) -> AreaTotals:
        """For one cycle."""


def divide(numerator: Floats, denominator: Floats) -> Floats:
    """NaN where there is nothing to average over."""
    return numerator / np.where(denominator > 0, denominator, np.nan)


def ratios(subject: Subject, totals: Totals) -> dict[str, Floats]:
    pairs = RATIOS[subject].values()
    if subject == "system":  # one division for all: a small plan's evaluation is mostly such overhead
        values = divide(np.array([totals[top] for top, _ in pairs]), np.array([totals[under] for _, under in pairs]))
        return dict(zip(RATIOS[subject], values, strict=True))
    return {name: divide(totals[top], totals[under]) for name, (top, under) in RATIOS[subject].items()}
