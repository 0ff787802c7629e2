"""The exact and approximate engines, and what they share. The search's surrogate uses the approximation's kernels."""

from .approx.area import Area, area_of
from .approx.handovers import UnitChange, hand_over, make_unit_change
from .approx.layout import Lists, Workspace, copy, count_of, fill, make_workspace, state_size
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
    "Lists",
    "Solver",
    "UnitChange",
    "Workspace",
    "area_of",
    "copy",
    "count_of",
    "drives_of",
    "fill",
    "hand_over",
    "list_units",
    "make_unit_change",
    "make_workspace",
    "remaining_share",
    "state_size",
    "step",
    "why_not_exact",
]
