"""Errors that a user can put right. Anything else is a fault in shiftcube."""


class ShiftcubeError(ValueError):
    """The request cannot be carried out as given; the message says why and what to do."""


class TooLargeError(ShiftcubeError):
    """The plan is past a stated limit of the engine."""


class UnstableError(ShiftcubeError):
    """The plan cannot keep up with its calls, so its queue never settles."""

    @classmethod
    def overloaded(cls, calls: float, capacity: float) -> "UnstableError":
        return cls(
            f"The plan cannot keep up: {calls:,.1f} calls arrive in a cycle and its units can clear at most "
            f"{capacity:,.1f}, so the queue never settles. Add units, or set a queue_limit."
        )
