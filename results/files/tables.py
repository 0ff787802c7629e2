"""CSV files that are safe to open in a spreadsheet."""

import csv
import io
import math
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from ...instances.files import guarded
from ...model import Instance, Plan
from ...model.clock import DAY, WEEK, time_label
from ...model.inputs.plan import Unit
from ...model.inputs.shifts import type_of


def csv_text(frame: pd.DataFrame) -> str:
    """Return a table as CSV, with any text that a spreadsheet would run as a formula escaped."""
    # This takes a fraction of the time of pandas' own `to_csv`.
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(guarded, frame.columns))
    writer.writerows(zip(*(_cells(column) for _, column in frame.items()), strict=True))
    return text.getvalue()


def _cells(column: pd.Series) -> list[object]:
    """Return a column's cells as they are written: floats to nine digits, text escaped, and missing values blank."""
    values = column.tolist()
    if pd.api.types.is_float_dtype(column.dtype):
        return ["" if math.isnan(value) else f"{value:.9g}" for value in values]
    if not pd.api.types.is_numeric_dtype(column.dtype) and any(guarded(one) is not one for one in set(values)):
        values = list(map(guarded, values))
    return ["" if missing else value for value, missing in zip(values, column.isna().tolist(), strict=True)]


def plan_table(instance: Instance, plan: Plan) -> pd.DataFrame:
    """Return the plan as plan.csv has it. Optional columns appear only if some row uses them."""
    frame = pd.DataFrame([_plan_row(instance, unit) for unit in plan])
    return frame[[name for name in frame.columns if name in ("start", "end") or (frame[name] != "").any()]]


def _plan_row(instance: Instance, unit: Unit) -> dict[str, str]:
    cycle = DAY if unit.daily else instance.cycle_minutes
    usual, first = type_of(unit, unit.start, instance.shifts), unit.start or 0
    span = cycle if unit.minutes > DAY else DAY
    breaks = [
        f"{time_label(first + offset, span)}-{time_label(first + offset + minutes, span)}"
        for offset, minutes in unit.breaks
    ]
    # Without "next", such an end would be read as that of a night shift.
    ends_a_week_later = unit.minutes < cycle and first % DAY + unit.minutes >= WEEK
    return {
        "unit": unit.name,
        "base": unit.base,
        "start": "" if unit.start is None else time_label(unit.start, cycle),
        "end": "" if unit.start is None else "next " * ends_a_week_later + time_label(first + unit.minutes, cycle),
        "unit_type": unit.unit_type or "",
        "shift_type": unit.shift_type or "",
        "breaks": "; ".join(breaks) or ("none" if usual and usual.breaks else ""),
        "on_scene_minutes": "" if unit.on_scene_minutes is None else repr(unit.on_scene_minutes).removesuffix(".0"),
        "cost": "" if unit.cost is None else repr(unit.cost).removesuffix(".0"),
        "fixed": "true" if unit.fixed else "",
    }


def write_files(files: Mapping[str, pd.DataFrame | str | bytes], folder: Path) -> None:
    """Write each file into the folder: a table as CSV, text as UTF-8, and bytes as they are."""
    for name, content in files.items():
        text = csv_text(content) if isinstance(content, pd.DataFrame) else content
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode("utf-8", "backslashreplace"))
