"""A column of a log that holds names, such as units or priorities."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....model.arrays import Bools, Ints
from ...files import ErrorCell, plain_label

_NOTHING = ("NULL", "null", "NaN", "nan", "#N/A")
_USUAL_COUNT = 12  # most calls get no more vehicles than this


@dataclass(frozen=True)
class Labels:
    """A column of names, held as its distinct names and a code for each row."""

    names: tuple[str, ...]
    code: Ints  # by row: an index into `names`, or -1 where the cell is blank

    def take(self, rows: Ints | Bools) -> "Labels":
        return Labels(self.names, self.code[rows])

    @property
    def counts(self) -> Ints:
        """The number of rows that have each name."""
        return np.bincount(self.code[self.code >= 0], minlength=len(self.names))

    @property
    def present(self) -> list[str]:
        """The names that some row has, the commonest first."""
        ranked = sorted(zip((-self.counts).tolist(), self.names, strict=True))
        return [name for count, name in ranked if count]

    def among(self, names: Sequence[str]) -> Ints:
        """Return, for each row, the index of its name in `names`, or -1.

        Letter case is ignored, unless it is all that tells two of the `names` apart.
        """
        exact = {name: k for k, name in enumerate(names)}
        folded = {name.casefold(): k for k, name in reversed(list(enumerate(names)))}
        return np.array([*(exact.get(name, folded.get(name.casefold(), -1)) for name in self.names), -1])[self.code]

    def merge_letter_cases(self) -> "Labels":
        """Make one name of those that differ only in letter case. It is spelt as most of its rows spell it."""
        if len({name.casefold() for name in self.names}) == len(self.names):
            return self
        names = tuple({name.casefold(): name for name in reversed(self.present)}.values())
        return Labels(names, self.among(names).astype(self.code.dtype))

    def spelt_as(self, names: Sequence[str]) -> "Labels":
        """Take the spelling of `names`, for each name that is among them in another letter case."""
        places = Labels(self.names, np.arange(len(self.names))).among(names).tolist()
        return Labels(tuple(names[k] if k >= 0 else own for own, k in zip(self.names, places, strict=True)), self.code)


def are_small_numbers(cells: Sequence[str]) -> bool:
    """Return whether the cells are all whole numbers, and mostly small enough to be counts."""
    if not cells or not all(re.fullmatch(r"\s*(0|[1-9]\d{0,2})(\.0*)?\s*", cell) for cell in cells):
        return False
    return float(np.median([float(cell) for cell in cells])) <= _USUAL_COUNT


def _label(cell: str) -> str:
    return "" if isinstance(cell, ErrorCell) or cell.strip() in _NOTHING else plain_label(cell)


class LabelReader:
    """Gives each name a code as the rows stream past."""

    def __init__(self) -> None:
        self._codes: dict[str, int] = {"": -1}

    def codes(self, cells: Sequence[str]) -> Ints:
        found = {cell: self._codes.setdefault(_label(cell), len(self._codes) - 1) for cell in dict.fromkeys(cells)}
        return np.fromiter(map(found.__getitem__, cells), np.int32, len(cells))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self._codes)[1:]
