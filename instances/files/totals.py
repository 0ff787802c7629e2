"""Find the rows of totals that people add to a table in a spreadsheet."""

import re
from contextlib import suppress

from .numerals import parse_number, without_currency

_LABEL = re.compile(r"\s*(?:grand |sub-?)?(?:totals?|sum)\b.{0,30}", re.IGNORECASE)


def rows_of_totals(rows: list[list[str]]) -> list[int]:
    """Return the indices of the rows that begin with a word such as `Total`, and are plainly no place or unit.

    Such a row has only numbers besides. It either lacks a cell that all other rows have, or adds up a column.
    """
    labelled = [index for index, cells in enumerate(rows) if _LABEL.fullmatch(next(filter(None, cells), ""))]
    if not labelled or len(labelled) == len(rows):
        return []
    others = [rows[index] for index in sorted(set(range(len(rows))) - set(labelled))]
    columns = list(zip(*others, strict=False))
    is_always_filled = [all(map(str.strip, column)) for column in columns]
    sums = [sum(_number(cell) or 0 for cell in column) for column in columns]

    def is_total(cells: list[str]) -> bool:
        filled = [at for at, cell in enumerate(cells[: len(columns)]) if cell.strip()][1:]
        numbers = [_number(cells[at]) for at in filled]
        lacks_a_cell = any(needed and not cell.strip() for needed, cell in zip(is_always_filled, cells, strict=False))
        adds_up = len(others) > 1 and any(
            one and abs(one - sums[at]) < 1e-6 for at, one in zip(filled, numbers, strict=True)
        )
        return None not in numbers and (lacks_a_cell or adds_up)

    return [index for index in labelled if is_total(rows[index])]


def _number(cell: str) -> float | None:
    with suppress(ValueError):
        return parse_number(without_currency(cell)[0], ".", "")
    return None
