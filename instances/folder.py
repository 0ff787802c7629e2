"""Find an instance's folder and the files in it, and read its tables."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..model.inputs.settings import FORMAT
from .files import Dialect, InputError, Problems, Table, notice, quoted, read_table, suggestion
from .unused_input import notice_unused_columns

EXAMPLES = Path(__file__).parent / "examples"
SETTINGS_FILE, HISTORY_FILE, OUTLINES_FILE = "instance.toml", "history-check.json", "outlines.geojson"
MAX_ROWS = {
    "atoms": 100_000,
    "bases": 10_000,
    "demand": 5_000_000,
    "travel": 10_000_000,
    "dispatch": 5_000_000,
    "patrol": 1_000_000,
    "start": 100_000,
    "plan": 50_000,
}
_COLUMNS_OF_FORMAT_2 = {
    "atoms": ("district",),
    "demand": ("priority", "end"),
    "bases": ("min_units",),
    "plan": ("unit_type", "day", "count", "cost"),
}
_SUFFIXES = (".csv", ".xlsx", ".tsv")


def example_names() -> list[str]:
    return sorted(path.name for path in EXAMPLES.iterdir() if (path / SETTINGS_FILE).is_file())


def find_instance(source: str | Path) -> Path:
    """Return the folder that `source` names, or else that of the bundled example with that name."""
    path = Path(source)
    try:
        if path.name == SETTINGS_FILE and path.is_file():
            return path.parent
        if str(source) in example_names() and not (path / SETTINGS_FILE).exists() and not _tables_in(path):
            return EXAMPLES / source
        if path.is_dir():
            return path
    except OSError as error:
        raise InputError([f"{source}: the folder cannot be read ({error.strerror})."]) from None
    hint = suggestion(str(source), example_names()) or f" The examples are {', '.join(example_names())}."
    raise InputError([f"{quoted(str(source))} is neither an instance folder nor a bundled example.{hint}"])


def _tables_in(folder: Path) -> list[Path]:
    """Return a folder's input files. A result folder counts as having none."""
    if not folder.is_dir() or (folder / "summary.json").exists():
        return []
    return input_files(folder)


def input_files(folder: Path) -> list[Path]:
    """Return the files of a folder that an instance would be read from, apart from any that its settings name."""
    names = {
        SETTINGS_FILE,
        HISTORY_FILE,
        OUTLINES_FILE,
        *(table + suffix for table in MAX_ROWS for suffix in _SUFFIXES),
    }
    try:
        return sorted(path for path in folder.iterdir() if path.name.lower() in names)
    except OSError as error:
        raise InputError([f"{folder}: the folder cannot be read ({error.strerror})."]) from None


def fingerprints(files: Sequence[Path]) -> dict[str, str]:
    """Return each file's SHA-256, by the file's name."""
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


@dataclass(frozen=True)
class Folder:
    """An instance's folder while it is being read, with the settings that all its tables need."""

    path: Path
    cycle_minutes: int
    dialect: Dialect
    problems: Problems
    format: int = FORMAT

    def find(self, table: str) -> Path | None:
        """Return the file of the table with this name, in any supported format, or None if there is none."""
        found = [path for path in input_files(self.path) if path.stem.lower() == table]
        if len(found) > 1:
            self.problems.add(found[0], f"{found[1].name} is there too. Keep only the one to use.")
        return found[0] if found else None

    def table(
        self, name: str, required: Sequence[str], optional: Sequence[str] = (), needed: bool = False
    ) -> Table | None:
        """Read the table with this name. Return None if it is unreadable or missing, which is a fault if `needed`."""
        path = self.find(name)
        if path is None:
            if needed:
                self.problems.add(
                    self.path / f"{name}.csv", f"the file is missing. It needs the columns {', '.join(required)}."
                )
            return None
        return self.read(path, name, required, optional)

    def read(self, path: Path, name: str, required: Sequence[str], optional: Sequence[str]) -> Table | None:
        """Read any file as the table of this name. Under format 1, the columns that format 2 adds are ignored."""
        table = read_table(path, required, optional, self.dialect, self.problems, MAX_ROWS[name])
        if table is None:
            return None
        if self.format == 1:
            for newer in _COLUMNS_OF_FORMAT_2.get(name, ()):
                if newer in table:
                    remedy = f"Set format = 2 in {SETTINGS_FILE} to use it."
                    notice(f"{path}: column {newer!r} is ignored under format 1. {remedy}")
                    table.ignore(newer)
        notice_unused_columns(table, [*required, *optional])
        return table
