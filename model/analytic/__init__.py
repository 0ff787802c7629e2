"""The exact and approximate engines, and what they share. The search's surrogate uses the approximation's kernels."""

from .approx.area import Area, area_of
from .approx.handovers import Change, hand_over, make_change
from .approx.layout import Crew, Lists, copy, count_of, fill, make_crew, state_size
from .approx.lists import list_units
from .approx.moments import step
from .drive import drives_of
from .overtime import remaining_share
from .solver import AFFORDABLE, Solver, why_not_exact
from .trajectory import AHEAD, BLOCKED, CLEARING, FULL, OVERTAKING

__all__ = [
    "AFFORDABLE",
    "AHEAD",
    "BLOCKED",
    "CLEARING",
    "FULL",
    "OVERTAKING",
    "Area",
    "Change",
    "Crew",
    "Lists",
    "Solver",
    "area_of",
    "copy",
    "count_of",
    "drives_of",
    "fill",
    "hand_over",
    "list_units",
    "make_change",
    "make_crew",
    "remaining_share",
    "state_size",
    "step",
    "why_not_exact",
]
