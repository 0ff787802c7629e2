"""Save an import's options with its instance, and reuse them when the same log is imported again."""

import os
from collections.abc import Iterator
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from ...model.inputs.history import History
from ..files import InputError, notice
from ..folder import HISTORY_FILE
from ..readers.history import read_history
from .log import ROLES
from .request import Request

_NEVER_REUSED = ("log", "bases", "plan", "confirm_plan", "files", "columns", "earlier_columns", "earlier_where")
_PATHS = ("travel", "roads", "zones")
# A second import that gives the first option of a pair does not take over any of the others, which would contradict it.
_REPLACES = {
    "service_level": ("match_today",),
    "match_today": ("service_level",),
    "travel": ("roads", "road_factor", "minutes_per_km", "fixed_minutes"),
    "roads": ("travel", "minutes_per_km", "fixed_minutes"),
    "minutes_per_km": ("travel", "roads", "road_factor"),
    "grid_km": ("zone", "travel"),
    "zone": ("grid_km",),
    "priority": ("priority_order",),
    "location": ("lat", "lon"),
    "lat": ("location",),
    "lon": ("location",),
}


def saved_options_of(request: Request, folder: Path) -> dict[str, Any]:
    """Return the options that were given, by name, with paths relative to the instance's folder."""
    options = _given_options(request)
    for name in options.keys() & _PATHS:
        try:
            options[name] = Path(os.path.relpath(options[name], folder)).as_posix()
        except ValueError:  # it is on another drive
            options[name] = str(Path(options[name]).resolve())
    return options


@cache
def _request_adapter() -> TypeAdapter[Request]:
    """Return what converts a request to and from JSON values. It is slow to build, so it is built once."""
    return TypeAdapter(Request)


def _given_options(request: Request) -> dict[str, Any]:
    """Return the options that differ from their defaults, as JSON values. A column's option goes by its role."""
    whole = _request_adapter().dump_python(request, mode="json", exclude_defaults=True)
    flat = whole | whole["log"] | request.log.columns
    return {name: value for name, value in flat.items() if name not in _NEVER_REUSED}


def with_earlier_options(request: Request) -> Request:
    """If the plan is in an instance that was imported from the same log, fill in the options of that import."""
    history, folder = history_beside_the_plan(request)
    if history is None or history.travel is None:  # there was no import
        return request
    notice(f"Any edits to the other files of {folder}, such as costs in instance.toml, are not carried over.")
    earlier = history.options or _options_of_format_2(history)
    if history.log_files and history.log_files != sorted(path.name for path in request.log.files):
        if earlier:
            notice(f"{folder} was imported from another log, so its options are not used: {_as_typed(earlier)}")
        return request
    given = _given_options(request)
    replaced = {other for name in given for other in _REPLACES.get(name, ()) if given[name] != earlier.get(name)}
    kept = {name: value for name, value in earlier.items() if name not in given and name not in replaced}
    kept |= {name: os.path.normpath(folder / str(kept[name])) for name in kept.keys() & _PATHS}
    if not kept:
        return request
    notice(f"These options are kept from the import of {folder}: {_as_typed(kept)}. Give one again to change it.")
    try:
        return _with_options(request, kept)
    except ValidationError:
        remedy = "Copy the plan to another folder, and give the options again."
        raise InputError([f"{folder / HISTORY_FILE}: the options that it holds cannot be read. {remedy}"]) from None


def history_beside_the_plan(request: Request) -> tuple[History | None, Path]:
    """Return the record of an earlier import in the folder of --plan, if there is one, and that folder."""
    if request.plan is None:
        return None, Path()
    folder = request.plan if request.plan.is_dir() else request.plan.parent
    return read_history(folder), folder


def _options_of_format_2(history: History) -> dict[str, Any]:
    """Return the options of an import of format 2.

    That recorded only how its log was read, and whether it matched today's service.
    """
    log = history.log.model_dump(exclude_defaults=True)
    return {**log.pop("columns", {}), **log, **({"match_today": True} if history.matched else {})}


def _with_options(request: Request, options: dict[str, Any]) -> Request:
    log = asdict(request.log)
    log["columns"] |= {name: value for name, value in options.items() if name in ROLES}
    log |= {name: value for name, value in options.items() if name in log}
    own = asdict(request)
    own |= {name: value for name, value in options.items() if name in own} | {"log": log}
    return _request_adapter().validate_python(own)


def _as_typed(options: dict[str, Any]) -> str:
    """Return the options as they would be typed on the command line."""
    return " ".join(word for name, value in options.items() for word in _words(name, value))


def _words(name: str, value: Any) -> Iterator[str]:
    flag = "--" + name.replace("_", "-").replace("placeholders", "placeholder")
    if value is True:
        yield flag
        return
    is_repeated_option = name in ("where", "placeholders") and isinstance(value, list)
    values = value if is_repeated_option else [value]
    for one in values:
        text = ",".join(map(str, one)) if isinstance(one, list) else str(one)
        yield f'{flag} "{text}"' if any(mark in text for mark in " =*!") else f"{flag} {text}"
