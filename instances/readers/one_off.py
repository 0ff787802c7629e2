"""Read a one-off run: the [run] section of instance.toml, and its starting states from start.csv."""

import numpy as np

from ...model.inputs.instance import Bases
from ...model.inputs.one_off import OneOff, StartState
from ..files import Table, parse_time, quoted
from ..folder import SETTINGS_FILE, Folder
from .schema import RunSettings

_MAX_CALLS = 2000


def read_one_off(
    folder: Folder, run: RunSettings | None, bases: Bases | None, queue_limit: int | None
) -> OneOff | None:
    """Return the one-off run, or None if there is no valid [run] section. start.csv is checked either way."""
    table = folder.table("start", [], ["state", "probability", "unit", "base", "busy", "waiting"])
    states = _states(table, bases, queue_limit) if table else (StartState(),)
    if run is None:
        return None
    try:
        time = parse_time(run.start, folder.cycle_minutes)
        if len(time.occurrences(folder.cycle_minutes)) > 1:
            raise ValueError("needs one day in a weekly cycle, such as Mon 06:00.")
    except ValueError as error:
        folder.problems.add(folder.path / SETTINGS_FILE, f"run.start: {quoted(run.start)} {error}")
        return None
    return OneOff(time.occurrences(folder.cycle_minutes)[0], max(1, round(run.hours * 60)), states)


def _states(table: Table, bases: Bases | None, queue_limit: int | None) -> tuple[StartState, ...]:
    """Return the states in which the run may start, with their probabilities scaled to add up to 1."""
    if not any(column in table for column in ("unit", "base", "waiting")):
        table.report("there is no unit, base or waiting column. Add at least one.")
    labels, units, places = table.texts("state"), table.texts("unit"), table.texts("base")
    table.references("base", bases.index if bases else None, "bases.csv", required=False)
    chances = table.numbers("probability", required=False, high=1)
    busy = np.nan_to_num(table.numbers("busy", required=False, high=_MAX_CALLS, whole=True), nan=1).astype(int)
    most = _MAX_CALLS if queue_limit is None else min(queue_limit, _MAX_CALLS)
    waiting = np.nan_to_num(table.numbers("waiting", required=False, high=most, whole=True)).astype(int)
    table.report_duplicates(
        ([(label, unit)] if unit else [] for label, unit in zip(labels, units, strict=True)), "state and unit", "unit"
    )
    rows_of: dict[str, list[int]] = {}
    for row, label in enumerate(labels):
        rows_of.setdefault(label, []).append(row)
        if units[row] and (places[row] or busy[row] > 1):
            table.report("a row names one unit, or a base with a number busy there. Leave one blank.", row, "unit")
    states = []
    for rows in rows_of.values():
        given = {chances[row] for row in rows if not np.isnan(chances[row])}
        if len(given) > 1 or (not given and len(rows_of) > 1):
            table.report(
                "give this state one probability. Rows of different states need different names.",
                rows[0],
                "probability",
            )
        named = tuple(units[row] for row in rows if units[row] and busy[row])
        at_bases = tuple(places[row] for row in rows if places[row] for _ in range(busy[row]))
        states.append(StartState(float(min(given, default=1)), named, at_bases, int(waiting[rows].sum())))
    total = sum(state.chance for state in states)
    if abs(total - 1) > 1e-3:
        table.report(f"the states' probabilities add up to {total:g}. They must add up to 1.", column="probability")
    return tuple(StartState(state.chance / (total or 1), state.units, state.bases, state.waiting) for state in states)
