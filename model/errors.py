"""Errors that a user can put right. Anything else is a fault in shiftcube."""

from typing import Protocol


class _Priority(Protocol):
    """What a message needs to know about a priority."""

    @property
    def name(self) -> str: ...

    @property
    def reserve(self) -> int: ...


class ShiftcubeError(ValueError):
    """A request cannot be carried out as given, for a reason that the caller can put right.

    The message says why, and what to do. It is a `ValueError`. Any other exception is a fault in shiftcube.
    """


class TooLargeError(ShiftcubeError):
    """The plan is past a stated limit of the engine."""


class NotExactError(ShiftcubeError):
    """The chosen engine does not model something that the instance and the plan have."""


class UnstableError(ShiftcubeError):
    """The plan cannot keep up with its calls, so its queue never settles."""

    @classmethod
    def overloaded(cls, calls: float, capacity: float, priority: _Priority) -> "UnstableError":
        """Return the error for a plan that gets more calls in a cycle than its units could ever clear."""
        if priority.name:
            return cls(
                f"The plan cannot keep up with priority {priority.name!r}, so its queue never settles: {calls:,.1f} "
                f"calls a cycle need the units that may serve it, which can clear at most {capacity:,.1f}. Add such "
                "units, or set a queue_limit."
            )
        return cls(
            f"The plan cannot keep up: {calls:,.1f} calls arrive in a cycle and its units can clear at most "
            f"{capacity:,.1f}, so the queue never settles. Add units, or set a queue_limit."
        )

    @classmethod
    def starved(cls, priority: _Priority) -> "UnstableError":
        """Return the error for a plan in which one priority's queue was seen to grow without end."""
        if not priority.name:
            return cls("The plan cannot keep up: its queue never settles. Add units, or lower the queue_limit.")
        remedy = ", or lower its reserve" if priority.reserve else ""
        return cls(
            f"The plan cannot keep up with priority {priority.name!r}: its queue never settles. Add units that may "
            f"serve it{remedy}."
        )
