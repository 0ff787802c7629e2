"""Read the minutes in the cells of travel.csv, some of which may say that there is no route."""

import re

import numpy as np

from ...model.arrays import Bools, Floats
from ..files import Table, notice

NO_ROUTE = "none"
_NO_ROUTE_WORDS = dict.fromkeys((NO_ROUTE, "no route", "unreachable", "inf", "infinity"), np.inf)
_NINES = re.compile(r"9{3,}(\.(0|9+))?")  # such as 999 or 9999.99, which routing programs write for no route
_MAX_MINUTES = 1e6
_LONG_MINUTES = 360.0
_NINES_FORMAT = 3  # older formats keep their figures, and so drive the nines


def minutes_at(table: Table, at: int, per_minute: float = 1.0) -> Floats:
    """Return the drives in one column, which are infinite where there is no route.

    The column's unit is `per_minute` to the minute. A number too large for any drive is a program's mark for no route.
    """
    hint = f"Fill in the minutes, or write {NO_ROUTE} if the base cannot serve the area."
    values = table.numbers_at(at, high=np.inf, words=_NO_ROUTE_WORDS, blank_remedy=hint)
    minutes = np.where(_are_nines(values), values, values / per_minute)  # nines are a mark, and have no unit
    return np.where(values > _MAX_MINUTES, np.inf, minutes)


def _are_nines(values: Floats) -> Bools:
    long = np.unique(values[(values >= 999) & np.isfinite(values)]).tolist()
    return np.isin(values, [value for value in long if _NINES.fullmatch(str(value))])


def without_nines(minutes: Floats, table: Table, file_format: int) -> Floats:
    """Take drives such as 9999 to mean that there is no route, and give notice of them and of any very long drive."""
    nines = _are_nines(minutes)
    if nines.any() and file_format >= _NINES_FORMAT:
        notice(
            f"{table.path}: {_described(minutes[nines])} taken to mean that there is no route, so no unit is sent that "
            f"way. Write {NO_ROUTE} to say so."
        )
        minutes = np.where(nines, np.inf, minutes)
    if len(long := minutes[(minutes >= _LONG_MINUTES) & np.isfinite(minutes)]):
        notice(
            f"{table.path}: {_described(long)} driven as written, whenever no nearer unit is free. If a base cannot "
            f"serve an area, write {NO_ROUTE} there. If the table is in seconds, divide it by 60."
        )
    return minutes


def _described(minutes: Floats) -> str:
    """Return the subject and verb of a sentence about some drives."""
    if len(minutes) == 1:
        return f"a drive of {minutes[0]:g} minutes is"
    return f"{len(minutes):,} drives of up to {minutes.max():g} minutes are"
