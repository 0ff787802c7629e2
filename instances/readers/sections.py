"""Check the names in the lists of sections in instance.toml, and the references to other sections by name."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..files import Problems, checked_name, listed, quoted, suggestion


@dataclass(frozen=True)
class SectionReporter:
    """Reports problems in the [[kind]] sections of a file, which are numbered from 1."""

    kind: str
    path: Path
    problems: Problems

    def report(self, number: int, setting: str, message: str) -> None:
        self.problems.add(self.path, f"{self.kind} {number}{f'.{setting}' if setting else ''}: {message}")

    def names(self, given: Sequence[str]) -> list[str]:
        """Return the sections' names without padding, and report any that is blank, not allowed or there twice."""
        names = [name.strip() for name in given]
        for number, name in enumerate(names, 1):
            try:
                if not checked_name(name):
                    raise ValueError("is blank. Fill it in.")
                if name in names[: number - 1]:
                    what = "shift type" if self.kind == "shift" else self.kind.replace("_", " ")
                    raise ValueError(f"is a duplicate. Give each {what} its own name.")
            except ValueError as error:
                self.report(number, "name", f"{quoted(name)} {error}")
        return names

    def find(self, number: int, setting: str, name: str, known: Sequence[str] | None, home: str) -> int | None:
        """Return a name's index among the `known` names. If it is not one of them, report that and return None.

        `known` is None if those names could not be read. `home` says where they are listed.
        """
        if known is not None and name.strip() not in known:
            choices = f" Choose from {listed(list(known))}, or add it." if known else " Add it."
            message = f"{quoted(name)} is unknown: it is not {home}.{suggestion(name, known) or choices}"
            self.report(number, setting, message)
            return None
        return None if known is None else known.index(name.strip())
