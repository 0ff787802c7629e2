"""Read the [[unit_type]] and [[priority]] sections of instance.toml."""

import math
from collections.abc import Sequence

from ...model.inputs.priorities import Priority, UnitType
from ...model.inputs.settings import Service
from .schema import PrioritySettings, UnitTypeSettings
from .sections import SectionReporter

A_UNIT_TYPE, A_PRIORITY = "the name of a [[unit_type]]", "the name of a [[priority]]"


def read_unit_types(sections: Sequence[UnitTypeSettings], reporter: SectionReporter) -> tuple[UnitType, ...]:
    names = reporter.names([section.name for section in sections])
    return tuple(UnitType(name, section.fleet, section.crew) for name, section in zip(names, sections, strict=True))


def read_priorities(
    sections: Sequence[PrioritySettings],
    types: Sequence[str] | None,
    service: Service | None,
    reporter: SectionReporter,
) -> tuple[Priority, ...]:
    """Return the priorities, with the [service] figures for any that a section leaves out.

    `types` and `service` are None when they could not be read.
    """
    names, priorities = reporter.names([section.name for section in sections]), []
    usual = Priority.usual(service or Service(on_scene_minutes=1), max(1, len(types or ())))
    for number, (name, section) in enumerate(zip(names, sections, strict=True), 1):
        handicaps = list(usual.handicaps) if section.units is None else [math.inf] * len(usual.handicaps)
        for type_name, minutes in (section.units or {}).items():
            if (kind := reporter.find(number, "units", type_name, types, A_UNIT_TYPE)) is not None:
                handicaps[kind] = float(minutes)
        if service and service.on_scene_distribution == "exponential" and section.on_scene_cv not in (None, 1):
            reporter.report(
                number, "on_scene_cv", 'it needs on_scene_distribution = "lognormal" or "gamma" in [service].'
            )
        priorities.append(
            Priority(
                name=name,
                handicaps=tuple(handicaps),
                on_scene_minutes=section.on_scene_minutes or usual.on_scene_minutes,
                on_scene_cv=section.on_scene_cv or usual.on_scene_cv,
                turnout_minutes=usual.turnout_minutes if section.turnout_minutes is None else section.turnout_minutes,
                travel_spread=usual.travel_spread if section.travel_spread is None else section.travel_spread,
                travel_factor=section.travel_factor,
                reserve=section.reserve,
            )
        )
    return tuple(priorities)


def priority_shares(sections: Sequence[PrioritySettings], reporter: SectionReporter) -> list[float]:
    """Return each priority's share of the calls, for use when demand.csv has no priority column."""
    if len(sections) < 2 and not any(section.share == 0 for section in sections):
        return [1.0]
    for number, section in enumerate(sections, 1):
        if section.share is None:
            reporter.report(number, "share", "the setting is missing. Add it, or give demand.csv a priority column.")
    if all(section.share == 0 for section in sections):
        reporter.report(1, "share", "every priority's share is 0. Give at least one a share above 0.")
    total = sum(section.share or 0 for section in sections) or 1
    return [(section.share or 0) / total for section in sections]
