"""Find the columns that name a row's unit and its incident."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from .headings import SUGGESTED, suggests, words_of
from .labels import are_small_numbers

_MAX_COLUMNS = 500
_LONGEST_NAME = 30
_MOST_UNITS = 500
_STUB_SHARE = 0.2  # an incident's number is not on this share of the rows
_CALL_SIGN = re.compile(
    r"\s*(?:eng(?:ine)?|med(?:ic)?|amb(?:ulance)?|rescue|ladder|truck|squad|als|bls)\W?\d+\w?\s*", re.I
)
_NOT_A_NAME = re.compile(
    r"type|class|kind|status|count|level|category|code|desc|station|address|priority|source|taker|\blat|\blo?n"
)

Columns = Sequence[Sequence[str]]  # the cells of each that are not blank, in a sample of the rows


def name_columns(header: Sequence[str], columns: Columns, rows: int, usual: Mapping[str, int]) -> dict[str, int]:
    """Return the columns that name the incident and the unit, where a heading says so. The sample has so many rows."""
    found: dict[str, int] = {}
    for role in ("incident", "unit"):
        hinted = [at for at, heading in enumerate(header[:_MAX_COLUMNS]) if suggests(heading, role)]
        candidates = [*([usual[role]] if role in usual else []), *hinted]
        suitable = [at for at in candidates if _holds_names(columns[at], role)]
        suitable.sort(key=lambda at: are_small_numbers(columns[at]) if role == "unit" else _has_a_stub(columns[at]))
        suitable.sort(key=lambda at: len(columns[at]) < rows / 2)  # a flat's number is mostly blank
        if suitable:
            found[role] = suitable[0]
    return found


def suggested_name_columns(
    header: Sequence[str], columns: Columns, rows: int, free: Sequence[int]
) -> dict[str, list[int]]:
    """Return those of some free columns that may name the unit or the incident, though their headings are unusual."""
    filled = [at for at in free if at < _MAX_COLUMNS and len(columns[at]) > max(1, rows / 2) and _is_short(columns[at])]
    words = {at: " ".join(words_of(header[at])) for at in filled}
    distinct = {at: len(set(columns[at])) for at in filled}

    def is_hinted(at: int, role: str) -> bool:
        return bool(re.search(SUGGESTED[role], words[at])) and not _NOT_A_NAME.search(words[at])

    def names_units(at: int) -> bool:
        are_call_signs = np.mean([bool(_CALL_SIGN.fullmatch(cell)) for cell in columns[at]]) > 0.5
        is_likely = are_call_signs or (is_hinted(at, "unit") and not are_small_numbers(columns[at]))
        return bool(is_likely and 1 < distinct[at] <= min(_MOST_UNITS, len(columns[at]) / 2))

    def names_incidents(at: int) -> bool:
        has_digits = all(any(map(str.isdigit, cell)) for cell in columns[at][:20])
        return is_hinted(at, "incident") and has_digits and distinct[at] > len(columns[at]) / 10 and not names_units(at)

    return {"unit": list(filter(names_units, filled)), "incident": list(filter(names_incidents, filled))}


def _holds_names(cells: Sequence[str], role: str) -> bool:
    """Return whether a column's cells could be the names of units, or of incidents.

    A unit's name goes into the instance, so it must not be free text. An incident's is seldom repeated.
    """
    return _is_short(cells) if role == "unit" else len(cells) < 100 or len(set(cells)) > len(cells) / 30


def _is_short(cells: Sequence[str]) -> bool:
    return not cells or float(np.median([len(cell) for cell in cells])) <= _LONGEST_NAME


def _has_a_stub(cells: Sequence[str]) -> bool:
    return len(cells) >= 100 and Counter(cells).most_common(1)[0][1] > _STUB_SHARE * len(cells)
