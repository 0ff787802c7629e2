"""Read instance.toml. Each part is read if it is valid, so that one fault does not hide the others."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ...model.clock import DAY, WEEK
from ...model.inputs.instance import Districts
from ...model.inputs.settings import FORMAT, Service
from ...model.measures.standards import Standard
from ..files import Dialect, Problems, Schema, check_settings, read_toml
from .format_versions import formats_needed
from .overrides import override
from .priorities import read_priorities, read_unit_types
from .schema import (
    FileSettings,
    PrioritySettings,
    RunSettings,
    Settings,
    ShiftSettings,
    StandardSettings,
    TravelRule,
    UnitTypeSettings,
)
from .sections import SectionReporter
from .shifts import read_shifts
from .standards import read_standards

_UNREADABLE = dict.fromkeys(("cycle", "travel", "shift", "unit_type", "priority"))


class SettingsFile:
    """The parts of instance.toml. A part that could not be read is None, and its faults are in `problems`."""

    def __init__(self, raw: dict[str, Any] | None, path: Path, problems: Problems) -> None:
        self._raw, self._path, self._problems = raw or _UNREADABLE, path, problems
        self.settings = check_settings(Settings, raw, path, problems) if raw else None
        stated = next((older for older in range(1, FORMAT) if self._raw.get("format") == older), FORMAT)
        newer = {name: needed for name, needed in formats_needed(raw or {}).items() if needed > stated}
        self.format: int = max([stated, *newer.values()])
        for name, needed in newer.items():
            remedy = f"Set format = {self.format} at the top of the file."
            problems.add(path, f"{name}: this setting needs format {needed}. {remedy}")
        self.cycle_minutes = DAY if self._raw.get("cycle", "day") == "day" else WEEK
        if raw:
            self._check_target(raw)
        files = _if_valid(FileSettings, self._raw.get("files", {})) or FileSettings()
        self.dialect = Dialect(files.encoding, files.decimal)
        self.travel, self.run = (
            _if_valid(TravelRule, self._raw.get("travel", {})),
            _if_valid(RunSettings, self._raw.get("run")),
        )

        types, shifts = self._sections(UnitTypeSettings, "unit_type"), self._sections(ShiftSettings, "shift")
        self.unit_types = read_unit_types(types or (), self.reporter("unit_type"))
        self.type_names = None if types is None else [kind.name or "" for kind in self.unit_types]
        self.shifts = (
            None if shifts is None else read_shifts(shifts, self.type_names, self.cycle_minutes, self.reporter("shift"))
        )
        self.priority_sections = self._sections(PrioritySettings, "priority")
        service = _if_valid(Service, self._raw.get("service"))
        self.priorities = read_priorities(
            self.priority_sections or (), self.type_names, service, self.reporter("priority")
        )

    def reporter(self, kind: str) -> SectionReporter:
        """Return what reports the problems of the [[kind]] sections."""
        return SectionReporter(kind, self._path, self._problems)

    def standards(self, districts: Districts | None) -> tuple[Standard, ...]:
        """Read the standards. They come last, since they need the districts from atoms.csv."""
        names = None if self.priority_sections is None else [priority.name for priority in self.priorities]
        sections, has_target = self._sections(StandardSettings, "standard") or (), bool(self._raw.get("target"))
        return read_standards(sections, names, districts, self.cycle_minutes, has_target, self.reporter("standard"))

    def _check_target(self, raw: dict[str, Any]) -> None:
        if raw.get("target") is None and not raw.get("standard"):
            other = "" if self.format == 1 else ", or a [[standard]]"
            self._problems.add(self._path, f"target: the setting is missing. Add it{other}.")
        if self.settings and self.settings.target and self.cycle_minutes % self.settings.target.period_minutes:
            message = f"it must divide the cycle's {self.cycle_minutes} minutes evenly."
            self._problems.add(self._path, f"target.period_minutes: {message}")

    def _sections(self, schema: type[Schema], kind: str) -> list[Schema] | None:
        """Return the [[kind]] sections, or None if any of them is not valid."""
        listed = self._raw.get(kind, [])
        sections = [_if_valid(schema, section) for section in listed] if isinstance(listed, list) else [None]
        return None if None in sections else list(filter(None, sections))


def read_settings(path: Path, changes: Mapping[str, Any] | None, problems: Problems) -> SettingsFile:
    """Read instance.toml, with `changes` made to it by dotted name. A newer format raises `InputError` at once."""
    raw = read_toml(path, problems)
    if raw and isinstance(raw.get("format"), int) and raw["format"] > FORMAT:
        problems.add(path, f"format {raw['format']} is newer than this release reads ({FORMAT}). Upgrade shiftcube.")
        problems.raise_if_any()
    if raw and changes:
        override(raw, changes, path, problems)
    return SettingsFile(raw, path, problems)


def _if_valid(schema: type[Schema], section: Any) -> Schema | None:
    """Return a section as a `schema` object, or None. Its faults are reported when the whole file is checked."""
    try:
        return schema.model_validate(section)
    except ValidationError:
        return None
