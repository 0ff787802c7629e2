"""Match what someone typed for a station against the names in bases.csv."""

import re
from collections.abc import Sequence

from .files import listed, suggestion

# Words that stand before a station's number, and do nothing to tell one station from another.
_STATION_WORDS = frozenset({"station", "stn", "sta", "fs", "base", "post", "site", "hall", "no", "number", "#"})
_SERVICE_WORDS = frozenset({"fire", "ambulance", "ems"})
_WORD = re.compile(r"\d+(?:st|nd|rd|th)\b|\d+|[^\W\d_]+|#")


def matching_names(text: str, names: Sequence[str]) -> list[str]:
    """Return the names that the text could mean, by the strictest reading under which it means any.

    The readings are: the same in another letter case or spacing; the same but for punctuation and leading zeros; and
    the start of a name. A station's number, alone or after a word such as "Station", also means that station.
    """
    if same := [name for name in names if _without_spaces(name) == _without_spaces(text)]:
        return same
    if not (words := _plain_words(text)):
        return []
    if same := [name for name in names if _plain_words(name) == words]:
        return same
    starting = [name for name in names if _starts_with(_plain_words(name), words)]
    telling = [word for word in words if word not in _STATION_WORDS | _SERVICE_WORDS]
    if len(telling) != 1 or not telling[0].isdecimal() or (starting and len(words) > 1):
        return starting
    return [name for name in names if name in starting or _number_of(name) == telling[0]]


def hint_for_unknown(text: str, names: Sequence[str]) -> str:
    """Return a sentence, with a space before it, that suggests what a text which means no name might have meant."""
    words, number = set(_plain_words(text)), _number_of(text)
    likely = [name for name in names if words and words <= set(_plain_words(name))]
    likely = likely or [name for name in names if number and _number_of(name) == number]
    if likely:
        return f" Did you mean {'one of ' if len(likely) > 1 else ''}{listed(likely)}?"
    # A station with another number is another station, however alike the two names look.
    close = suggestion(text, [name for name in names if not (number and _number_of(name))])
    return close or f" Its sites are {listed(list(names))}."


def _without_spaces(text: str) -> str:
    """Fold the case and drop the spaces, except those that keep two numbers apart."""
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(text.casefold().split()))


def _words(text: str) -> list[str]:
    """Split into words, numbers without their leading zeros, and number signs, all in lower case."""
    return [(word.lstrip("0") or "0") if word.isdecimal() else word for word in _WORD.findall(text.casefold())]


def _plain_words(text: str) -> list[str]:
    return [word for word in _words(text) if word != "#"]


def _starts_with(name: list[str], start: list[str]) -> bool:
    """Return whether a name's words begin with the words of `start`.

    The last word may be cut short, unless it is a number: "Station 3" is not a start of "Station 37".
    """
    *whole, last = start
    if len(name) < len(start) or name[: len(whole)] != whole:
        return False
    return name[len(whole)] == last if last.isdecimal() else name[len(whole)].startswith(last)


def _number_of(name: str) -> str | None:
    """Return a station's number: the first that follows a word such as "Station", or else the first of all."""
    words = _words(name)
    numbers = [k for k, word in enumerate(words) if word.isdecimal()]
    announced = [k for k in numbers if k and words[k - 1] in _STATION_WORDS]
    return next((words[k] for k in announced or numbers), None)
