"""Every Pyomo model, and the one call to HiGHS."""

from .cover import cover_shifts
from .pairs import choose_changes
from .solver import Stopping

__all__ = ["Stopping", "choose_changes", "cover_shifts"]
