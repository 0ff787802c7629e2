"""Names for the units and sites that a study adds, chosen so that they clash with none of the planner's."""

from collections.abc import Container, Sequence


def next_numbered_name(prefix: str, taken: Container[str]) -> str:
    """Return the first of `<prefix> 1`, `<prefix> 2` and so on that is not taken."""
    number = 1
    while f"{prefix} {number}" in taken:
        number += 1
    return f"{prefix} {number}"


def unused_names(prefix: str, suffixes: Sequence[str], taken: Container[str]) -> tuple[str, ...]:
    """Return the prefix joined to each suffix. Plus signs are added to the prefix until no name is taken."""
    while any(prefix + suffix in taken for suffix in suffixes):
        prefix += "+"
    return tuple(prefix + suffix for suffix in suffixes)
