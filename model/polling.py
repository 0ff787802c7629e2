"""Long computations call a poll every so often. It abandons them by raising an exception."""

from collections.abc import Callable

Poll = Callable[[], None]


def carry_on() -> None:
    """Do nothing. This is the poll for work that is never abandoned."""
