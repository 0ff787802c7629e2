"""Gathers everything that is wrong with the input, so that one run reports it all."""

import difflib
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from ...model import ShiftcubeError

_SHOWN_PER_COLUMN = 10
_SHOWN_PER_FILE = 40


class InputError(ShiftcubeError):
    """`problems` has a line for each problem found."""

    def __init__(self, problems: list[str]) -> None:
        super().__init__(problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class UnreadableError(Exception):
    """Of a whole file. Whoever opened it adds its name, and reports it with the other problems."""

    def __init__(self, message: str, row: int | None = None) -> None:
        super().__init__(message)
        self.row = row


class InputNotice(UserWarning):
    """The input can be used, but shiftcube had to interpret it, or it looks unintended."""


def notice(message: str) -> None:
    warnings.warn(message, InputNotice, stacklevel=2)


class Problems:
    def __init__(self) -> None:
        self._lines: dict[str, None] = {}
        self._seen: Counter[tuple[Path, str | None]] = Counter()
        self._shown: Counter[Path] = Counter()
        self._hidden: Counter[Path] = Counter()

    def __len__(self) -> int:
        return len(self._lines) + self._hidden.total()

    def add(self, file: Path, message: str, row: int | None = None, column: str | None = None) -> None:
        self._seen[file, column] += 1
        if (row and self._seen[file, column] > _SHOWN_PER_COLUMN) or self._shown[file] >= _SHOWN_PER_FILE:
            self._hidden[file] += 1
            return
        self._shown[file] += 1
        place = "".join([str(file), f", row {row}" if row else "", f", column {column}" if column else ""])
        self._lines[f"{place}: {message}"] = None

    @property
    def lines(self) -> list[str]:
        return [*self._lines, *(f"{file}: and {count:,} more like these." for file, count in self._hidden.items())]

    def raise_if_any(self) -> None:
        if self._lines:
            raise InputError(self.lines)


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


def suggestion(text: str, known: Iterable[str]) -> str:
    """ " Did you mean ...?", if something known is close."""
    folded = {name.casefold(): name for name, _ in zip(known, range(5000), strict=False)}
    close = difflib.get_close_matches(text[:200].casefold(), folded, 1)
    return f" Did you mean {quoted(folded[close[0]])}?" if close else ""


def listed(names: list[str], most: int = 5) -> str:
    return first_few([quoted(name) for name in names[:most]], len(names))


def first_few(shown: Sequence[str], total: int, separator: str = ", ") -> str:
    joined, left_out = separator.join(shown), total - len(shown)
    return f"{joined} and {left_out:,} more" if left_out > 0 else joined
