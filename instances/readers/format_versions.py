"""Find the settings of instance.toml that an older format does not have."""

from typing import Any


def formats_needed(raw: dict[str, Any]) -> dict[str, int]:
    """Return the first format that has each setting, by name, for those settings that format 1 lacks."""
    return dict.fromkeys(_settings_of_format_2(raw), 2) | dict.fromkeys(_settings_of_format_3(raw), 3)


def _sections(raw: dict[str, Any], kind: str) -> list[Any]:
    """Return the [[kind]] sections, or none if the setting is not a list. The schema reports that fault."""
    sections = raw.get(kind)
    return sections if isinstance(sections, list) else []


def _settings_of_format_3(raw: dict[str, Any]) -> list[str]:
    found: list[str] = [name for name in ("currency", "change_cost", "staffing") if raw.get(name) is not None]
    for number, unit_type in enumerate(_sections(raw, "unit_type"), 1):
        if isinstance(unit_type, dict) and unit_type.get("crew") is not None:
            found.append(f"unit_type {number}.crew")
    for number, standard in enumerate(_sections(raw, "standard"), 1):
        if isinstance(standard, dict) and isinstance(standard.get("service_level"), dict):
            found.append(f"standard {number}.service_level")
    return found


def _settings_of_format_2(raw: dict[str, Any]) -> list[str]:
    found: list[str] = [name for name in ("unit_type", "priority", "standard") if name in raw]
    if isinstance(raw.get("limits"), dict) and raw["limits"].get("workload") is not None:
        found.append("limits.workload")
    if isinstance(raw.get("travel"), dict):
        found += [f"travel.{name}" for name in ("roads", "road_factor", "speeds_kmh") if raw["travel"].get(name)]
    for number, shift in enumerate(_sections(raw, "shift"), 1):
        if isinstance(shift, dict) and "unit_type" in shift:
            found.append(f"shift {number}.unit_type")
    return found
