"""Tell a column that counts the vehicles sent to a call from one that names them."""

import re

import numpy as np

from .calls import Calls
from .headings import words_of
from .labels import are_small_numbers

_ONE_ROW_EACH = 0.95  # the share of rows that are the first of their call
_SHORTEST_JOB_MINUTES = 15  # taken for a job whose end is not logged
# Chance must give this many overlaps of one number, for their absence to show that the numbers are names.
_MIN_EXPECTED_OVERLAPS = 4
_NAMES_ONE_UNIT = re.compile(r"(unit|vehicle|ambulance|squad|sign|id|name|no|num|number|code|#)$")


def holds_counts(calls: Calls, heading: str) -> bool:
    """Return whether the column that was taken for the units' names holds counts.

    Units may well be called 1, 2 and 3. But a unit is not out on two calls at once, while two calls that overlap have
    the same count as often as any two do. If too few calls overlap to tell, the heading decides.
    """
    unit = calls.label("unit")
    if calls.first.mean() < _ONE_ROW_EACH:
        return False
    if not are_small_numbers([unit.names[code] for code in unit.code[unit.code >= 0][:1000].tolist()]):
        return False
    halfway = calls.sent + np.nan_to_num(calls.busy, nan=_SHORTEST_JOB_MINUTES) / 2
    overlap = (calls.sent[1:] < halfway[:-1]) & (unit.code[1:] >= 0) & (calls.incident[1:] != calls.incident[:-1])
    by_chance = overlap.sum() * float(((unit.counts / unit.counts.sum()) ** 2).sum())
    if by_chance >= _MIN_EXPECTED_OVERLAPS and len(unit.present) > 1:
        return bool((overlap & (unit.code[1:] == unit.code[:-1])).sum() > by_chance / 3)
    return not _NAMES_ONE_UNIT.search("".join(words_of(heading)))
