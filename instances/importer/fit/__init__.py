"""Estimate an instance's figures from the calls in a log."""

from .atoms import Atoms, grid_atoms, with_districts, zone_atoms
from .busy_units import modelled_busy, observed_busy
from .dayparts import held_out
from .draft import Draft, Routes, TravelModel
from .rates import find_rates
from .road_comparison import RoadComparison
from .service_fit import ServiceFit, drive_ratios, fit_service
from .tiers import Tiers, find_tiers
from .timing import ENOUGH_CALLS, Timing, logged_drives, logged_turnouts, pooled_timing
from .todays_standards import StandardsMatch, with_todays_standards

__all__ = [
    "ENOUGH_CALLS",
    "Atoms",
    "Draft",
    "RoadComparison",
    "Routes",
    "ServiceFit",
    "StandardsMatch",
    "Tiers",
    "Timing",
    "TravelModel",
    "drive_ratios",
    "find_rates",
    "find_tiers",
    "fit_service",
    "grid_atoms",
    "held_out",
    "logged_drives",
    "logged_turnouts",
    "modelled_busy",
    "observed_busy",
    "pooled_timing",
    "with_districts",
    "with_todays_standards",
    "zone_atoms",
]
