"""Write the instance.toml of an import, with comments that say where each figure came from."""

import json
import math
from collections.abc import Iterator

from ...model.clock import DAY, WEEK, time_label
from ...model.inputs.priorities import Priority
from ...model.inputs.settings import FORMAT
from ...model.measures.standards import Standard
from .fit import Draft, TravelModel
from .shift_types import shift_templates

ROADS_FILE = "roads.osm.pbf"
_CHANGE_COST_A_DAY = 0.5
_TRAVEL = {
    "regressed": "Fitted to the logged drives from the units' bases",
    "scaled": "Scaled until the model, under today's plan, gave the logged responses",
    "assumed": "Assumed",
    "given": "As you gave it",
}


def settings_text(draft: Draft) -> str:
    sections = [_top(draft), _service(draft), *_unit_types(draft), *_priorities(draft), *_goals(draft), _travel(draft)]
    return "\n".join([*sections, *_shifts(draft), _limits(draft)])


def _text(name: str) -> str:
    """Return a name as a quoted TOML string."""
    return json.dumps(name, ensure_ascii=False)


def _top(draft: Draft) -> str:
    """Return the settings that stand above the first section."""
    lines = [
        "# Made by `shiftcube import`. import-notes.txt says how each row of the log was used.",
        f"format = {FORMAT}",
        f"name = {_text(draft.name)}",
        f'cycle = "{"week" if draft.cycle_minutes == WEEK else "day"}"',
        "# Costs are in hours. For money, name a currency, and put it into every cost in this file.",
        '# currency = "USD"',
    ]
    if draft.standards:
        lines.append("# Assumed: what an hour of overtime costs. Unpriced, more handovers would pass for a saving.")
        lines.append("overtime_cost = 1")
    if draft.plan:
        lines.append("# Assumed: what changing a row of today's plan must save, to be worth the trouble.")
        lines.append(f"change_cost = {_CHANGE_COST_A_DAY * draft.cycle_minutes / DAY:g}")
    return "\n".join([*lines, ""])


def _service(draft: Draft) -> str:
    service, timing = draft.service, draft.timing
    handling = f", plus {draft.handling_minutes:.2f} minutes to handle the call" if draft.handling_minutes else ""
    return f"""\
[service]
# All busy time except the drive to the call: {timing.on_scene.source}.
on_scene_minutes = {service.on_scene_minutes}
# Its coefficient of variation, which only simulation uses: {timing.cv.source}.
on_scene_distribution = "{service.on_scene_distribution}"
on_scene_cv = {service.on_scene_cv}
# Added to each response time: {timing.turnout.source}{handling}.
turnout_minutes = {service.turnout_minutes}
# {"Fitted" if draft.drives.is_fitted else "Assumed"}: how much drives vary, as the sigma of a lognormal.
travel_spread = {service.travel_spread}
"""


def _unit_types(draft: Draft) -> Iterator[str]:
    return (f"[[unit_type]]\nname = {_text(name)}\n" for name in draft.unit_types if name)


def _priorities(draft: Draft) -> Iterator[str]:
    if not draft.has_priorities:
        return
    for k, priority in enumerate(draft.priorities):
        heading = "" if k else "# Most urgent first. A call waits behind all calls of the priorities above its own.\n"
        yield f"""\
{heading}[[priority]]
name = {_text(priority.name)}
share = {draft.shares[k]:.5f}
{_units(draft, priority)}travel_factor = {priority.travel_factor}
travel_spread = {priority.travel_spread}
turnout_minutes = {priority.turnout_minutes}
on_scene_minutes = {priority.on_scene_minutes}
on_scene_cv = {priority.on_scene_cv}
"""


def _units(draft: Draft, priority: Priority) -> str:
    """Return a priority's `units` line, or "" if every unit type may be sent to it with no handicap."""
    if not any(priority.handicaps):
        return ""
    pairs = zip(draft.unit_types, priority.handicaps, strict=True)
    types = ", ".join(f"{_text(name or '')} = {minutes:g}" for name, minutes in pairs if minutes < math.inf)
    return f"units = {{ {types} }}    # the types that the log shows for it, each with a handicap in minutes\n"


def _goals(draft: Draft) -> Iterator[str]:
    """Yield the [target] section and the [[standard]] sections."""
    if draft.target:
        yield f"""\
# Assumed, unless you gave it: this share of calls is to be reached within so many minutes, in every hour.
[target]
response_minutes = {draft.target.response_minutes!r}
service_level = {draft.target.service_level!r}
"""
    for k, standard in enumerate(draft.standards):
        heading = (
            "" if k else "# Today's plan just meets these, so a proposal gives the same service. Or put in your own.\n"
        )
        yield heading + _standard(draft, standard)


def _standard(draft: Draft, standard: Standard) -> str:
    lines = ["[[standard]]", f"name = {_text(standard.name)}"]
    if standard.priority is not None:
        lines.append(f"priority = {_text(draft.priorities[standard.priority].name)}")
    if standard.districts:
        lines.append("by_district = true")
    lines += [f"response_minutes = {standard.response_minutes!r}", f"service_level = {_levels(draft, standard)}"]
    return "\n".join([*lines, f"period_minutes = {standard.period_minutes or _text('cycle')}", ""])


def _levels(draft: Draft, standard: Standard) -> str:
    """Return a standard's service_level as TOML: one number, or a table by district."""
    if not standard.districts:
        return repr(standard.required)
    names = sorted(set(filter(None, draft.atoms.districts or ())))
    levels = zip(standard.districts, standard.required_by_district.tolist(), strict=True)
    return "{ " + ", ".join(f"{_text(names[district])} = {level!r}" for district, level in levels) + " }"


def _limits(draft: Draft) -> str:
    others = "# fleet = 20    # units on duty at once\n# open_bases = 12\n"
    if draft.most_workload is None:
        return f"# [limits]\n{others}"
    return f"[limits]\nworkload = {draft.most_workload!r}    # that of today's busiest shift\n{others}"


def _travel(draft: Draft) -> str:
    drives = draft.drives
    if drives.matrix:
        return "# Drives are in travel.csv.\n"
    lines = [f"# {_TRAVEL[drives.source]}.", *(_on_roads(drives) if drives.routes else _by_distance(drives))]
    if drives.factors:
        factors = ", ".join(f'"{time_label(60 * hour, DAY)}" = {factor}' for hour, factor in drives.factors.items())
        lines.append(f"factors = {{ {factors} }}    # traffic")
    return "\n".join([*lines, ""])


def _on_roads(drives: TravelModel) -> Iterator[str]:
    yield "# A drive takes fixed_minutes plus road_factor times the minutes by the fastest path."
    yield "# The roads are © OpenStreetMap contributors, under the ODbL."
    yield f'[travel]\nroads = "{ROADS_FILE}"\nroad_factor = {drives.slope!r}\nfixed_minutes = {drives.fixed_minutes!r}'


def _by_distance(drives: TravelModel) -> Iterator[str]:
    grid = drives.distance == "grid"
    how = "along a grid" if grid else "in a straight line"
    yield f"# A drive takes fixed_minutes plus minutes_per_km for each km {how}."
    yield "# For road times, import again with --roads, or delete this section and add a travel.csv."
    yield f"[travel]\nminutes_per_km = {drives.slope!r}\nfixed_minutes = {drives.fixed_minutes!r}"
    if grid:
        yield 'distance = "grid"'


def _shifts(draft: Draft) -> Iterator[str]:
    """Yield a [[shift]] section for each shift type of each unit type, with comments before and after."""
    source = "The shifts of today's plan. Add any others that you could run" if draft.plan else "Assumed shifts"
    yield f"# {source}.\n# Put in your own costs. A cost is for one shift, and here it is the shift's hours."
    for kind in draft.unit_types:
        for minutes, starts, most_a_day in shift_templates(draft.plan, kind):
            hours, whose = f"{minutes / 60:.6g}", f"unit_type = {_text(kind)}\n" if kind else ""
            name = f"{minutes // 60}h{minutes % 60:02d}".removesuffix("00")
            limit = "" if most_a_day is None else f"limit = {most_a_day * draft.cycle_minutes // DAY}\n"
            yield f"""\
[[shift]]
name = {_text(f"{kind[:90]} {name}" if kind else name)}
{whose}hours = {hours}
starts = [{", ".join(f'"{time_label(start, DAY)}"' for start in starts)}]
cost = {hours}
{limit}"""
    yield """\
# A shift type can also have these:
# limit = 10    # the most shifts of this type in a cycle
# breaks = [{ minutes = 30, earliest_hours = 4, latest_hours = 7 }]
"""
