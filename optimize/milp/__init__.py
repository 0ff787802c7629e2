"""Every Pyomo model, and the one call to HiGHS."""

from .cover import cover_shifts
from .location import choose_sites
from .pairs import choose_changes
from .solver import Stopping

__all__ = ["Stopping", "choose_changes", "choose_sites", "cover_shifts"]
