"""Work out what a column of durations is counted from, such as a response time in seconds."""

import re
from collections.abc import Collection

from .headings import STAMPS, suggests, words_of

# The stamp that a duration is counted from if its heading does not say, by the role that it is used for.
_USUAL_STARTS = {"dispatch": "time", "enroute": "dispatch", "arrival": "time", "available": "dispatch"}
_STARTS_BY_WORD = {
    "enroute": {"turnout|chute": "dispatch"},
    "arrival": {"travel|drive|driving": "enroute"},
    "available": {"scene": "arrival"},
}
START_WORDS = {"time": "the call", "dispatch": "dispatch", "enroute": "setting off", "arrival": "arrival"}


def stated_start(heading: str, role: str) -> str | None:
    """Return the role of the stamp that a heading such as `DSP_TO_ONS` or `Travel seconds` counts from, if it says."""
    words, earlier = words_of(heading), list(STAMPS)[: list(STAMPS).index(role)]
    if "to" in words[1:]:
        start = " ".join(words[: words.index("to", 1)])
        return next((other for other in reversed(earlier) if suggests(start, other)), None)
    by_word = _STARTS_BY_WORD.get(role, {})
    return next((start for form, start in by_word.items() if re.search(form, " ".join(words))), None)


def start_of(heading: str, role: str, logged: Collection[str]) -> str:
    """Return the role of the stamp to count a duration from. It is the latest `logged` one up to its own start."""
    start = stated_start(heading, role) or _USUAL_STARTS[role]
    earlier = list(STAMPS)[: list(STAMPS).index(start) + 1]
    return next(other for other in reversed(earlier) if other == "time" or other in logged)


def is_a_response(heading: str) -> bool:
    """Return whether the heading of a column of durations says that they end when the unit arrives."""
    words = words_of(heading)
    if {"target", "goal", "standard", "limit", "average", "mean"} & set(words):
        return False
    if "to" in words[1:]:
        return suggests(" ".join(words[words.index("to", 1) + 1 :]), "arrival")
    is_of_another_stage = any(word.startswith(("disp", "dsp", "assign", "turnout")) for word in words)
    return any(word.startswith("resp") for word in words) and not is_of_another_stage
