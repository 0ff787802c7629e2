"""Gather everything that is wrong with the input, so that one run reports it all, and word the messages."""

import difflib
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from ...model import ShiftcubeError

_SHOWN_PER_COLUMN = 10
_SHOWN_PER_FILE = 40


class InputError(ShiftcubeError):
    """An instance, a plan or a log cannot be used as it is.

    The error holds every problem that was found, and not only the first. Its text has one line for each. A line names
    the file, and the row and the column where those apply, and says what to do.

    Args:
        problems: One message for each problem.

    Attributes:
        problems: The same messages. Where a file has very many problems, a last message counts those left out.
    """

    def __init__(self, problems: list[str]) -> None:
        super().__init__(problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class UnreadableError(Exception):
    """A whole file cannot be read. Whoever opened it adds its name, and reports it with the other problems."""

    def __init__(self, message: str, row: int | None = None) -> None:
        super().__init__(message)
        self.row = row


class InputNotice(UserWarning):
    """The input can be used, but shiftcube had to interpret it, or it looks unintended."""


def notice(message: str) -> None:
    """Issue an `InputNotice` warning."""
    warnings.warn(message, InputNotice, stacklevel=2)


class Problems:
    """The problems found so far. Only the first few in each column and file are shown, and the rest are counted."""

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
    """Return text in quotes for a message, cut short if it is long."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def suggestion(text: str, known: Iterable[str]) -> str:
    """Return a sentence that suggests the closest known name, with a space before it, or "" if none is close."""
    folded = {name.casefold(): name for name, _ in zip(known, range(5000), strict=False)}
    close = difflib.get_close_matches(text[:200].casefold(), folded, 1)
    return f" Did you mean {quoted(folded[close[0]])}?" if close else ""


def listed(names: list[str], most: int = 5) -> str:
    """Return at most `most` of the names in quotes, and the number of any others."""
    return first_few([quoted(name) for name in names[:most]], len(names))


def first_few(shown: Sequence[str], total: int, separator: str = ", ") -> str:
    """Join the items that are `shown`, and add "and N more" if there are more in the `total`."""
    joined, left_out = separator.join(shown), total - len(shown)
    return f"{joined} and {left_out:,} more" if left_out > 0 else joined
