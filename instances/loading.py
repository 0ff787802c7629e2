"""Read and check an instance folder, and plans for it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from ..model import Instance, Plan, ShiftcubeError
from ..model.inputs.breaks import breaks_note
from ..model.inputs.costs import rows_note, settings_note
from ..model.inputs.dispatch import unreached_note
from ..model.inputs.limits import breaches
from ..model.inputs.priorities import UnitType
from .files import Dialect, InputError, Problems, notice
from .folder import MAX_ROWS, SETTINGS_FILE, Folder, find_instance, input_files
from .readers.consistency import check_instance, check_plan
from .readers.demand import read_demand
from .readers.geography import read_geographies
from .readers.history import read_history
from .readers.one_off import read_one_off
from .readers.outlines import with_outlines
from .readers.places import read_atoms, read_bases
from .readers.plans import read_plan
from .readers.settings_file import read_settings
from .unused_input import notice_unread_files


class _Origin(NamedTuple):
    """How an instance was read, so that it can be read again with other settings."""

    dialect: Dialect  # so that a plan is read like its instance
    folder: Path
    plan_files: Sequence[Path]
    changes: Mapping[str, Any]
    name: str


_ORIGINS: WeakKeyDictionary[Instance, _Origin] = WeakKeyDictionary()


def load_instance(source: str | Path) -> Instance:
    """Read and check an instance.

    Input that can be used, but that had to be interpreted or looks unintended, gives a `UserWarning`.

    Args:
        source: The instance's folder, its instance.toml, or the name of a bundled example such as `"five-atoms"`. A
            folder that holds input files is preferred to an example of the same name.

    Returns:
        The instance. Its `plan` is that of the folder's plan.csv, or None if there is no such file.

    Raises:
        InputError: There is no such folder or example, or its files are faulty. The error lists every problem found.
    """
    return load_inputs(find_instance(source))[0]


def load_plan(path: str | Path, instance: Instance) -> Plan:
    """Read a plan, and check it against an instance.

    A plan that breaks one of the instance's limits is still returned, with a `UserWarning`.

    Args:
        path: A file in the form of plan.csv, or a folder that holds a plan.csv, such as a result.
        instance: The instance whose bases, shift types and unit types the plan refers to.

    Returns:
        The plan. A row with a `count`, or with several days, becomes a unit for each.

    Raises:
        InputError: The file cannot be read, or has faulty rows, or names something that the instance lacks. It is also
            raised if the plan can never answer some priority, unless one of the instance's shift types could. The
            error lists every problem found.
    """
    dialect = _ORIGINS[instance].dialect if instance in _ORIGINS else Dialect()
    folder = Folder(Path(), instance.cycle_minutes, dialect, Problems(), instance.format)
    path = Path(path, "plan.csv") if Path(path).is_dir() else Path(path)
    types = [kind.name for kind in instance.unit_types if kind.name]
    plan = read_plan(path, folder, instance.bases, instance.shifts, types, geographies=instance.geographies)
    folder.problems.raise_if_any()
    assert plan is not None
    check_plan(instance, plan, path, folder.problems, is_a_start=True)
    folder.problems.raise_if_any()
    _notice_plan(instance, plan, path)
    return plan


def load_inputs(
    path: Path,
    plan_files: Sequence[Path] = (),
    changes: Mapping[str, Any] | None = None,
    name: str = "",
    plans_are_starts: bool = True,
) -> tuple[Instance, list[Plan]]:
    """Read an instance and some plans, and check them together.

    If plans are given, the folder's own is not read. `changes` override settings, by dotted name. `name` is used in
    place of the folder's name, if the instance has none of its own. If `plans_are_starts` for a search, they need not
    serve every priority.
    """
    problems = Problems()
    file = next((file for file in input_files(path) if file.name.lower() == SETTINGS_FILE), path / SETTINGS_FILE)
    settings_toml = read_settings(file, changes, problems)
    folder = Folder(path, settings_toml.cycle_minutes, settings_toml.dialect, problems, settings_toml.format)

    notice_unread_files(path, input_files(path), list(MAX_ROWS))

    # The tables are checked even when the settings are faulty, with whichever settings are sound.
    atoms, shares, districts = read_atoms(folder)
    bases, home = read_bases(folder, atoms)
    demand = read_demand(folder, atoms, shares, settings_toml.priority_sections, settings_toml.reporter("priority"))
    calls = demand.priority_calls.sum(axis=0) if demand else None
    geographies, landscape = read_geographies(folder, settings_toml.travel, atoms, calls, bases, home)
    landscape = with_outlines(landscape, folder, atoms, districts)
    standards, settings = settings_toml.standards(districts), settings_toml.settings
    one_off = read_one_off(folder, settings_toml.run, bases, settings.service.queue_limit if settings else None)
    if settings and not settings.run and (start_file := folder.find("start")):
        problems.add(start_file, "this file is for a one-off run. Add a [run] section to instance.toml, or remove it.")
    own_file = None if plan_files else folder.find("plan")
    files = [own_file] if own_file else plan_files
    plans = {
        file: read_plan(file, folder, bases, settings_toml.shifts, settings_toml.type_names, geographies=geographies)
        for file in files
    }
    if not (
        settings and (settings.target or standards) and atoms and bases and demand and settings_toml.shifts is not None
    ):
        raise InputError(problems.lines)

    instance = Instance(
        name=settings.name or Path(name).name or path.resolve().name,
        atoms=atoms,
        bases=bases,
        demand=demand,
        geographies=geographies,
        service=settings.service,
        target=settings.target,
        shifts=settings_toml.shifts,
        limits=settings.limits,
        overtime_cost=settings.overtime_cost,
        one_off=one_off,
        plan=plans[own_file] if own_file else None,
        format=settings.format,
        unit_types=settings_toml.unit_types or (UnitType(),),
        listed_priorities=settings_toml.priorities,
        listed_standards=standards,
        districts=districts,
        history=read_history(path),
        landscape=landscape,
        currency=settings.currency,
        change_cost=settings.change_cost,
        staffing=settings.staffing,
    )
    _check_together(instance, file, {file: plan for file, plan in plans.items() if plan}, plans_are_starts, problems)
    _ORIGINS[instance] = _Origin(folder.dialect, path, plan_files, changes or {}, name)
    return instance, list(filter(None, (plans[file] for file in plan_files)))


def with_settings(instance: Instance, changes: Mapping[str, Any]) -> Instance:
    """Read an instance's folder again, with some of its settings changed. They are given by dotted name."""
    if instance not in _ORIGINS:
        raise ShiftcubeError("Settings can be changed only in an instance that is just as load_instance returned it.")
    origin = _ORIGINS[instance]
    return load_inputs(origin.folder, origin.plan_files, {**origin.changes, **changes}, origin.name)[0]


def files_of(instance: Instance, folder: Path) -> list[Path]:
    """Return the files that an instance was read from. The file of its roads is last, if it has one."""
    roads = instance.landscape.roads
    return [*input_files(folder), *([roads.path] if roads else [])]


def _check_together(
    instance: Instance, settings_file: Path, plans: Mapping[Path, Plan], are_starts: bool, problems: Problems
) -> None:
    """Check the instance's parts against each other, and raise `InputError` with these and any earlier problems.

    Until this has passed, the instance may lack parts that were faulty.
    """
    check_instance(instance, settings_file, problems, has_plan=bool(plans))
    for file, plan in plans.items():
        check_plan(instance, plan, file, problems, are_starts)
    problems.raise_if_any()
    if note := settings_note(instance):
        notice(f"{settings_file}: {note}")
    for file, plan in plans.items():
        _notice_plan(instance, plan, file)


def _notice_plan(instance: Instance, plan: Plan, file: Path) -> None:
    """Give notice of anything doubtful in a plan's costs, breaks or routes, and of each limit that it breaks."""
    if note := rows_note(instance, plan):
        notice(f"{file}: {note}")
    if note := breaks_note(instance, plan):
        notice(f"{file}: {note}")
    if note := unreached_note(instance, plan):
        notice(f"{file}: {note} Base a unit where it can reach them, or correct the drives.")
    for breach in breaches(instance, plan):
        notice(f"{file} {breach}.")
