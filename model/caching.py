"""What is worked out from an object once, and kept for as long as that object lives."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

Source = TypeVar("Source")
Made = TypeVar("Made")


def once_for_each(make: Callable[[Source], Made]) -> Callable[[Source], Made]:
    """Decorate a function of one object, so that its result is kept for as long as that object lives."""
    kept: WeakKeyDictionary[Source, Made] = WeakKeyDictionary()

    @wraps(make)
    def get(source: Source) -> Made:
        if source not in kept:
            kept[source] = make(source)
        return kept[source]

    return get
