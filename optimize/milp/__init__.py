"""Every Pyomo model, and the one call to HiGHS."""

from .cover import cover_shifts
from .flows import least_circulation
from .pairs import choose_changes
from .solver import Status, Stopping

__all__ = ["Status", "Stopping", "choose_changes", "cover_shifts", "least_circulation"]
