"""Filter the rows of a log, as the --where option asks."""

from collections import Counter
from collections.abc import Sequence
from fnmatch import fnmatchcase
from itertools import combinations

import numpy as np

from ....model.arrays import Bools
from ...files import listed, notice, plain_label, quoted

_MAX_PARTS = 8  # one value may have this many parts between commas
_MAX_VALUES = 10_000  # this many of a column's values are kept, to tell the user what it holds


class Filter:
    """`COLUMN=A,B` keeps the rows with one of those values, and `COLUMN!=A,B` the others.

    Case does not matter, and `*` stands for any text.
    """

    def __init__(self, text: str) -> None:
        heading, equals, values = text.partition("=")
        self.text, self.is_valid = text, bool(equals)
        self.heading, self._keeps = heading.removesuffix("!"), not heading.endswith("!")
        self._parts = values.split(",")
        # A value may have commas of its own, so every run of the parts is one.
        runs = (
            (first, last) for first, last in combinations(range(len(self._parts) + 1), 2) if last - first <= _MAX_PARTS
        )
        self._runs = {run: plain_label(",".join(self._parts[slice(*run)])).casefold() for run in runs}
        self._named = set(self._runs.values())
        self._patterns = [value for value in self._named if "*" in value]
        self._seen: Counter[str] = Counter()

    def passes(self, cells: Sequence[str]) -> Bools:
        """Return whether to keep each row, given its cell in the filter's column."""
        counts = Counter(cells)
        if len(self._seen) < _MAX_VALUES:
            self._seen.update(counts)
        passes_by_cell = {cell: self.keeps(cell) for cell in counts}
        return np.fromiter(map(passes_by_cell.__getitem__, cells), bool, len(cells))

    def keeps(self, cell: str) -> bool:
        """Return whether to keep a row that has this cell in the filter's column."""
        return self._matches(plain_label(cell).casefold()) == self._keeps

    def _matches(self, value: str) -> bool:
        return value in self._named or any(_fits(value, pattern) for pattern in self._patterns)

    def notice_unseen(self) -> None:
        """Give notice of the filter's values that no row had, since they may be misspelt."""
        seen = {plain_label(cell).casefold() for cell in self._seen}
        found = [
            run
            for run, name in self._runs.items()
            if name in seen or ("*" in name and any(_fits(value, name) for value in seen))
        ]
        unseen = sorted(
            {self._runs[k, k + 1] for k in range(len(self._parts)) if not any(k in range(*run) for run in found)}
        )
        if len(seen) < _MAX_VALUES and unseen:
            usual = listed([plain_label(cell) for cell, _ in self._seen.most_common()], 12)
            notice(f"--where {quoted(self.text)}: no row has {listed(unseen)}. The column has {usual}.")


def _fits(value: str, pattern: str) -> bool:
    """Return whether a value matches a pattern in which only `*` is special."""
    return fnmatchcase(value, pattern.replace("[", "[[]").replace("?", "[?]"))
