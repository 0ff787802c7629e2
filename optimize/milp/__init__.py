"""Every Pyomo model, and the one call to HiGHS."""

from .cover import cover_shifts
from .location import choose_sites
from .pairs import choose_changes
from .reschedule import Headcount, reschedule_shifts
from .solver import Stopping

__all__ = ["Headcount", "Stopping", "choose_changes", "choose_sites", "cover_shifts", "reschedule_shifts"]
