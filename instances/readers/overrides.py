"""Change settings by their dotted names, before instance.toml is checked."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..files import Problems

NAMED_SECTIONS = ("shift", "unit_type", "priority", "standard")


def override(raw: dict[str, Any], settings: Mapping[str, Any], path: Path, problems: Problems) -> None:
    """Set dotted names, such as `target.service_level` or `shift.12h.cost`. The value "none" removes a setting."""
    for name, value in settings.items():
        *sections, key = name.split(".")
        table: Any = raw
        if sections[:1] and sections[0] in NAMED_SECTIONS and isinstance(named := raw.get(sections[0], []), list):
            table = _named_table(raw, named, sections)
        else:
            for section in sections:
                table = table.setdefault(section, {}) if isinstance(table, dict) else None
        if not isinstance(table, dict):
            kind = sections[0] if sections[0] in NAMED_SECTIONS else "shift"
            problems.add(path, f"{name}: there is no such setting. Write section.setting, or {kind}.NAME.setting.")
        elif value != "none":
            table[key] = value
        elif sections and sections[0] in ("priority", "standard"):
            table.pop(key, None)
        else:
            table[key] = None


def _named_table(raw: dict[str, Any], named: list[Any], sections: list[str]) -> Any:
    """Return the table that a dotted name leads to within a list of named sections, or None.

    That is the section with the name, which may have dots in it; or a priority's `units`; or a standard's levels.
    """
    by_name = {
        section.get("name"): section
        for section in named
        if isinstance(section, dict) and isinstance(section.get("name"), str)
    }
    if sections[0] == "priority" and sections[-1] == "units" and (priority := by_name.get(".".join(sections[1:-1]))):
        types = raw["unit_type"] if isinstance(raw.get("unit_type"), list) else []
        every_type = {str(kind.get("name")): 0 for kind in types if isinstance(kind, dict)}
        priority["units"] = dict(units) if isinstance(units := priority.get("units", every_type), dict) else units
        return priority["units"]
    if sections[0] == "standard" and sections[-1] == "service_level":
        standard = by_name.get(".".join(sections[1:-1]), {})
        if isinstance(standard.get("service_level"), dict):
            standard["service_level"] = dict(standard["service_level"])
            return standard["service_level"]
    return by_name.get(".".join(sections[1:]))
