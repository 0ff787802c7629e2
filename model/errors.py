"""Errors that a user can put right. Anything else is a fault in shiftcube."""


class ShiftcubeError(ValueError):
    """The request cannot be carried out as given; the message says why and what to do."""


class TooLargeError(ShiftcubeError):
    """The plan is past a stated limit of the engine."""


class UnstableError(ShiftcubeError):
    """The plan cannot keep up with its calls, so its queue never settles."""
