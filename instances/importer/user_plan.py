"""Read the plan that the user gives an import with --plan."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...model.inputs.instance import Bases
from ...model.inputs.plan import Plan, Unit
from ..files import InputNotice, Problems, listed, notice, read_table
from ..folder import MAX_ROWS, Folder
from ..readers.plans import read_plan
from .fit import Tiers
from .log import Calls
from .request import Request


def read_user_plan(path: Path, bases: Bases, calls: Calls, tiers: Tiers, request: Request) -> Plan:
    """Read a plan file, or a result folder's plan, and match its names to those of the import.

    The new instance has shift types of its own, so the rows that are returned name none.
    """
    folder, types = request.folder_reader(), [name for name in tiers.unit_types if name]
    path = path / "plan.csv" if path.is_dir() else path
    homes = (str(request.bases), "the log's column of unit types, which --unit-type names")
    base_of, type_of = _spellings(path, "base", bases.names, folder), _spellings(path, "unit_type", types, folder)
    plan = read_plan(path, folder, replace(bases, names=tuple(base_of)), None, list(type_of), homes)
    folder.problems.raise_if_any()
    assert plan is not None
    if any(unit.shift_type for unit in plan):
        notice(f"{path}: column 'shift_type' is not kept, since the new instance has no such shift types yet.")
    rows = [
        replace(unit, base=base_of[unit.base], unit_type=type_of.get(unit.unit_type or ""), shift_type=None)
        for unit in plan
    ]
    if len(types) > 1 and not any(_cells(path, "unit_type", folder)):
        rows = _with_logged_types(rows, calls, tiers, path)
    return Plan(tuple(rows))


def _with_logged_types(rows: list[Unit], calls: Calls, tiers: Tiers, path: Path) -> list[Unit]:
    """Give each row of a plan that names no unit types the type that its unit has in the log."""
    unit = calls.label("unit")
    codes, first_calls = np.unique(unit.code, return_index=True)
    kinds = tiers.unit_type_of(calls)[first_calls]
    logged = {
        unit.names[code].casefold(): tiers.unit_types[kind]
        for code, kind in zip(codes, kinds, strict=True)
        if code >= 0
    }
    unknown = list(dict.fromkeys(row.name for row in rows if row.name.casefold() not in logged))
    others = f" The log lacks {listed(unknown)}, so those are taken as {tiers.unit_types[0]!r}." if unknown else ""
    notice(f"{path} has no unit_type column, so each unit has its type from the log.{others}")
    return [replace(row, unit_type=logged.get(row.name.casefold(), row.unit_type)) for row in rows]


def _spellings(path: Path, column: str, names: Sequence[str], folder: Folder) -> dict[str, str]:
    """Map each name to itself, and each cell of a plan's column that is a name in another case to that name."""
    folded = {name.casefold(): name for name in names}
    cells = [cell for cell in _cells(path, column, folder) if cell.casefold() in folded and cell not in names]
    return {name: name for name in names} | {cell: folded[cell.casefold()] for cell in cells}


def _cells(path: Path, column: str, folder: Folder) -> Sequence[str]:
    """Return the cells of one column of a plan, as they are written."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputNotice)  # the file's faults are told when the plan itself is read
        table = read_table(path, [], [column], folder.dialect, Problems(), MAX_ROWS["plan"])
    return table.texts(column) if table else ()
