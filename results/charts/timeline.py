"""Lay out a plan's shifts as bars on a timeline, and give their hours in words."""

from collections import defaultdict
from typing import Any

from ...model import Instance, Plan
from ...model.clock import DAY, time_label
from ...model.inputs.plan import Unit
from .geometry import time_axis

_COLOURS = 5


def hours_phrase(instance: Instance, unit: Unit) -> str:
    """Return a row's start and end in words, or `always on`."""
    if unit.start is None:
        return "always on"
    cycle = DAY if unit.daily else instance.cycle_minutes
    end = time_label(unit.start + unit.minutes, cycle if unit.minutes > DAY else DAY)
    return f"{time_label(unit.start, cycle)}\u2013{end}" + (" daily" if unit.daily else "")


def shift_phrase(instance: Instance, unit: Unit) -> str:
    """Return a row's unit type, if the instance has types, and its hours."""
    return " ".join(filter(None, [unit.unit_type, hours_phrase(instance, unit)]))


def _pieces(instance: Instance, spells: list[tuple[int, int]]) -> list[tuple[float, float]]:
    """Return the parts of spells that fall within the horizon, as (left, width) in percent."""
    cycle, horizon, pieces = instance.cycle_minutes, instance.horizon_minutes, []
    for start, end in spells:
        for first in range((start - instance.origin) % cycle - cycle, horizon, cycle):
            left, right = max(first, 0), min(first + end - start, horizon)
            if left < right:
                pieces.append((100 * left / horizon, 100 * (right - left) / horizon))
    return pieces


def _minutes_of(pieces: list[tuple[float, float]], horizon_minutes: int) -> int:
    """Return a number that has a bit set for each minute of some pieces."""
    spans = ((round(left * horizon_minutes / 100), round(width * horizon_minutes / 100)) for left, width in pieces)
    return sum(((1 << length) - 1) << first for first, length in spans)


def timeline(instance: Instance, plan: Plan) -> dict[str, Any]:
    """Return a plan as the template's `roster` macro takes it: for each base, lanes of shifts that do not overlap."""
    cycle = instance.cycle_minutes
    lanes: dict[str, list[list[dict[str, Any]]]] = defaultdict(list)
    taken: dict[str, list[int]] = defaultdict(list)  # each lane's minutes
    for unit in sorted(plan, key=lambda unit: (instance.bases.index[unit.base], unit.start or 0)):
        pieces = _pieces(instance, unit.spells(cycle))
        minutes = _minutes_of(pieces, instance.horizon_minutes)
        own = taken[unit.base]
        at = next((at for at, others in enumerate(own) if not others & minutes), len(own))
        if at == len(own):
            own.append(0)
            lanes[unit.base].append([])
        own[at] |= minutes
        lane = lanes[unit.base][at]
        about = {"name": unit.name, "hours": shift_phrase(instance, unit)}
        style = "fixed" if unit.fixed else f"shift t{instance.type_index[unit.unit_type] % _COLOURS}"
        lane += [{"left": left, "width": width, "style": style, **about} for left, width in pieces]
        lane += [
            {"left": left, "width": width, "style": "break", "name": "", "hours": "break"}
            for left, width in _pieces(instance, unit.break_spells(cycle))
        ]
    return {
        "axis": time_axis(instance),
        "lanes": lanes,
        "types": {kind.name: f"t{k % _COLOURS}" for k, kind in enumerate(instance.unit_types) if kind.name},
        "breaks": any(unit.breaks for unit in plan),
        "fixed": any(unit.fixed for unit in plan),
    }
