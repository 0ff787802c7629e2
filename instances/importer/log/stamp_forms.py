"""The ways in which a timestamp can be written, as patterns for its *shape*: its text with every digit made 0."""

import re
from functools import lru_cache

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

_MONTH = rf"(?P<name>{'|'.join(MONTHS)})[a-z]*\.?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th|\.)?"
_ZONE_NAME = (
    r"(?!sat\b|oct\b|sept\b|at\b)[a-z]{1,4}t|msk|mes?z|wib|wita|[a-z]+/[a-z_/]+|[a-z]+ (?:standard|daylight|summer).*"
)
_ZONE = (
    rf"\s*(?:(?P<utc>z|utc?|gmt)|(?P<zone>{_ZONE_NAME}))?"
    r"\s*(?:(?P<sign>[+-])(?P<east>00?):?(?P<east_minute>00)?(?: ?[(\[].*| [a-z]{2,5})?)?"
)
_CLOCK = (
    r"(?P<hour>00?)(?:[:.h](?P<minute>00)(?:[:.](?P<second>00)(?:[.,:]0+)?)?|(?= ?[ap]))"
    r"\s*(?:(?P<half>[ap])(?:\.? ?m)?\.?(?![a-z])|hrs?\b|h\b)?"
)
_PACKED_CLOCK = r"(?P<hour>00)(?P<minute>00)(?:(?P<second>00)(?:[.,]?0+)?)?"
_DATES = (
    r"(?P<year>0000)[-/.] ?(?P<month>00?)[-/.] ?(?P<day>00?)\.?",
    r"(?P<first>00?)[-/.] ?(?P<other>00?)[-/.] ?(?P<year>0000|00)",
    rf"{_DAY}(?:[-/]| +){_MONTH},?(?:[-/]| +)(?P<year>0000|00)",
    rf"{_MONTH}(?:[-/]| +){_DAY}(?:[-/]|,? +|,)(?P<year>0000|00(?=[ ,]+00?[:.]|$))",
    rf"(?P<year>0000)[-/ ]{_MONTH}(?:[-/]| +)(?P<day>00?)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    rf"(?P<day>00){_MONTH}(?P<year>0000|00)",
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_AND = r",? +(?:- |at |on |@ )?"  # between a date and a time of day
_OPEN, _CLOSE = r"""\s*=?['"#]?\s*""", r"""\s*['"#]?\s*"""  # quotes that a program left round the stamp
_FORMS = (
    *(rf"{_WEEKDAY}{date}(?:(?:{_AND}|[t:_-]){_CLOCK}{_ZONE})?" for date in _DATES),
    _CLOCK + _ZONE,
    rf"{_DATES[5]}[ t_-]?{_PACKED_CLOCK}{_ZONE}",
    *(rf"{date}[ t]{_PACKED_CLOCK}{_ZONE}" for date in _DATES[:2]),
    r"(?P<hour>00)(?P<minute>00)(?P<second>00)?(?P<utc>z)?",
    rf"{_WEEKDAY}{_MONTH} +{_DAY} +{_CLOCK}{_ZONE} +(?P<year>0000)",  # C's asctime, and the date command
    *(rf"{_CLOCK}{_ZONE}{_AND}{_WEEKDAY}{date}" for date in _DATES[:5]),
    *(rf"{_CLOCK}{_AND}{_WEEKDAY}{date}{_ZONE}" for date in _DATES[:5]),
)
# A spreadsheet's days or its fraction of a day, or the seconds or milliseconds since 1970.
NUMBER = re.compile(
    rf"{_OPEN}(?:/date\()?(?P<number>(?P<days>0{{5}}(?:[.,]0+)?)|0[.,]0+|(?P<epoch>0{{10}}(?:000)?(?:\.0+)?))(?:\)/)?{_CLOSE}"
)


@lru_cache(4096)
def form_of(shape: str) -> re.Match[str] | None:
    """Match a shape, in lower case, against the known forms. The groups say where each field is."""
    if "0" not in shape:
        return None
    return next(filter(None, (re.fullmatch(_OPEN + form + _CLOSE, shape) for form in _FORMS)), None)
