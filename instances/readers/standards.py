"""Read the [[standard]] sections of instance.toml."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...model.inputs.instance import Districts
from ...model.measures.measure import MEAN_RESPONSE, SERVICE_LEVEL
from ...model.measures.standards import TARGET, Standard
from ..files import quoted
from .priorities import A_PRIORITY
from .schema import StandardSettings
from .sections import SectionReporter

_A_DISTRICT = "in the district column of atoms.csv"


def read_standards(
    sections: Sequence[StandardSettings],
    priorities: Sequence[str] | None,
    districts: Districts | None,
    cycle_minutes: int,
    has_target: bool,
    reporter: SectionReporter,
) -> tuple[Standard, ...]:
    """Return the standards. `priorities` and `districts` are None when they could not be read."""
    names, standards = reporter.names([section.name for section in sections]), []
    for number, (name, section) in enumerate(zip(names, sections, strict=True), 1):
        if has_target and (name == TARGET or name.startswith(f"{TARGET}, ")):
            reporter.report(number, "name", f"{quoted(name)} is what results call [target]. Choose another name.")
        period = None if section.period_minutes == "cycle" else section.period_minutes
        if period and cycle_minutes % period:
            message = f'it must divide the cycle\'s {cycle_minutes} minutes evenly. For any longer time, write "cycle".'
            reporter.report(number, "period_minutes", message)
        priority = None
        if section.priority is not None:
            priority = reporter.find(number, "priority", section.priority, priorities, A_PRIORITY)
        where = _districts(section, number, districts, reporter)
        if section.mean_response_minutes is not None:
            minutes = section.mean_response_minutes
            standards.append(Standard(name, MEAN_RESPONSE, minutes, minutes, period, priority, where))
        else:
            assert section.service_level is not None and section.response_minutes is not None
            standard = Standard(name, SERVICE_LEVEL, 0.0, section.response_minutes, period, priority, where)
            if isinstance(section.service_level, dict):
                standards.append(standard.with_levels(_levels(section.service_level, number, districts, reporter)))
            else:
                standards.append(replace(standard, required=section.service_level))
    return tuple(standards)


def _districts(
    section: StandardSettings, number: int, districts: Districts | None, reporter: SectionReporter
) -> tuple[int, ...]:
    """Return the indices of the districts that a standard holds in. There are none if it is for the whole area."""
    if districts is None:
        return ()
    if section.district is not None:
        found = reporter.find(number, "district", section.district, districts.names, _A_DISTRICT)
        return () if found is None else (found,)
    if section.by_district and not districts.names:
        reporter.report(number, "by_district", "there are no districts. Give atoms.csv a district column.")
    return tuple(range(len(districts.names))) if section.by_district else ()


def _levels(
    written: Mapping[str, float], number: int, districts: Districts | None, reporter: SectionReporter
) -> dict[int, float]:
    """Return a standard's table of service levels, by each district's index in place of its name."""
    if districts is None or not districts.names:
        return {}
    levels: dict[int, float] = {}
    for name, level in written.items():
        district = reporter.find(number, "service_level", name, districts.names, _A_DISTRICT)
        if district in levels:
            reporter.report(number, "service_level", f"{quoted(name)} is a duplicate. List each district once.")
        elif district is not None:
            levels[district] = level
    return levels
