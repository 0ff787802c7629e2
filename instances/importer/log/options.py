"""How the user wants a log to be read."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from ...files import Dialect


@dataclass(frozen=True)
class LogOptions:
    """The options for reading a log. None means that it is worked out, or takes a default that the notes state."""

    files: tuple[Path, ...]
    columns: dict[str, str] = field(default_factory=dict)  # role: heading
    where: tuple[str, ...] = ()
    count: str | None = None  # "dispatches" by default, or "incidents"
    clock: str | None = None  # "dispatch" by default, or "call"
    max_km: float | None = None
    dates: str | None = None
    timezone: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    since: date | None = None
    until: date | None = None
    crs: str | None = None
    placeholders: tuple[tuple[float, float], ...] = ()  # points that stand for an unknown place
    zones: Path | None = None
    zone_name: str | None = None  # the column of names in that file
    # What the import of an earlier log was given. Each is used if this log has its column.
    earlier_columns: dict[str, str] = field(default_factory=dict)
    earlier_where: tuple[str, ...] = ()

    @property
    def dialect(self) -> Dialect:
        return Dialect(self.encoding, self.decimal, "pass --encoding cp1250 (say)", 'pass --decimal "," or "."')

    @property
    def time_zone(self) -> str | None:
        """The time zone to convert to, if any. `--timezone none` overrides that of an earlier import."""
        return None if (self.timezone or "none").casefold() == "none" else self.timezone

    @property
    def name(self) -> str:
        """The name by which a message refers to the log as a whole."""
        others = len(self.files) - 1
        return f"{self.files[0]} and {others} more" if others else str(self.files[0])
