"""Turn a roster into a plan whose rows keep today's names wherever they can."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from ...model import Plan
from ...model.arrays import Ints
from ...model.inputs.plan import Unit
from .duties import Duties, Duty


def named_plan(duties: Duties, roster: Ints, rows: Sequence[tuple[Duty, Unit]], today: Plan | tuple[()]) -> Plan:
    """Return a roster as a plan. The given `rows` keep their names, their order and if possible their bases."""
    places: dict[Duty, list[str]] = defaultdict(list)
    for key in roster.tolist():
        places[duties.all[key // duties.bases]].append(duties.instance.bases.names[key % duties.bases])
    staying = set()
    for row, (duty, unit) in enumerate(rows):
        if unit.base in places[duty]:
            places[duty].remove(unit.base)
            staying.add(row)
    units = []
    for row, (duty, unit) in enumerate(rows):
        if row in staying or places[duty]:
            units.append(unit if row in staying else replace(unit, base=places[duty].pop(0)))

    used = {unit.name for unit in units}
    taken = used | {unit.name for unit in today}
    fresh_names = (name for k in itertools.count(1) if (name := f"U{k}") not in taken)
    alike = defaultdict(list)  # a shift that today's plan has too keeps its name
    for unit in today:
        if unit.name not in used and not unit.daily and unit.on_scene_minutes is None:
            alike[unit.start, unit.minutes, unit.unit_type, unit.base].append(unit.name)
    retimed = defaultdict(list)  # and a new shift takes the name of a row that its base has lost
    for _, unit in rows:
        if unit.name not in used:
            retimed[unit.unit_type, unit.base].append(unit.name)
    for duty in sorted(places, key=lambda duty: (duty.unit.start or 0, duty.unit.minutes)):
        for base in places[duty]:
            same = alike[duty.unit.start, duty.unit.minutes, duty.unit.unit_type, base]
            lost = (name for name in retimed[duty.unit.unit_type, base] if name not in used)
            name = same.pop(0) if same else next(lost, None) or next(fresh_names)
            used.add(name)
            units.append(replace(duty.unit, name=name, base=base))
    return Plan(tuple(units))
