"""Read a settings file, and check it against a schema."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from .decoding import STRAY_BYTES, detect_encoding
from .problems import Problems, quoted, suggestion

_MAX_BYTES = 1 << 20

Schema = TypeVar("Schema", bound=BaseModel)


def read_toml(path: Path, problems: Problems) -> dict[str, Any] | None:
    """Return a file's settings. If it is missing, empty or not valid, report that and return None."""
    try:
        if not path.is_file():
            problems.add(path, "the file is missing.")
        elif path.stat().st_size > _MAX_BYTES:
            problems.add(path, f"the file is larger than the limit of {_MAX_BYTES >> 20} MB for settings.")
        elif settings := tomllib.loads(_text(path)):
            return settings
        else:
            problems.add(path, "the file is empty. `shiftcube new` writes an example to start from.")
    except OSError as error:
        problems.add(path, f"the file cannot be read ({error.strerror}).")
    except (ValueError, RecursionError) as error:
        problems.add(path, f"this is not valid TOML: {error}. Text needs straight quotes, and decimals a point.")
    return None


def _text(path: Path) -> str:
    """Return the file's text, with any no-break spaces round an equals sign made plain.

    Text that is pasted from a web page brings such spaces, and TOML refuses them.
    """
    with path.open("rb") as file:
        text = path.read_text(detect_encoding(file, path, None, ""), STRAY_BYTES)
    return re.sub(r"(?m)^[^=#\n]*=\s*", lambda setting: setting[0].replace("\u00a0", " "), text)


def check_settings(schema: type[Schema], raw: dict[str, Any], path: Path, problems: Problems) -> Schema | None:
    """Return the settings as a `schema` object. If they do not fit it, report each fault and return None."""
    try:
        return schema.model_validate(raw)
    except ValidationError as failure:
        for error in failure.errors():
            place = setting_name(error["loc"])
            if error["type"] == "extra_forbidden":
                problems.add(path, f"{place}: there is no such setting.{_hint(schema, error['loc'])}")
            elif error["type"] == "missing":
                problems.add(path, f"{place}: the setting is missing. Add it.")
            else:
                reason = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
                if error["type"] == "model_type":
                    reason = "it should be a section, under a heading in square brackets"
                value = "" if isinstance(error["input"], dict) else f" = {quoted(str(error['input']))}"
                problems.add(path, f"{place}{value}: {reason[0].lower()}{reason[1:]}{'' if reason[-1] == '?' else '.'}")
        return None


def setting_name(location: tuple[int | str, ...]) -> str:
    """Return a setting's name as messages give it, such as `shift 2.hours` for the second shift's hours."""
    return "".join(f" {part + 1}" if isinstance(part, int) else f".{part}" for part in location)[1:]


def _hint(schema: type[BaseModel], location: tuple[int | str, ...]) -> str:
    """Return a sentence that says where an unknown setting belongs, or which setting may have been meant."""
    known = list(_setting_paths(schema))
    *section, name = (str(part) for part in location if not isinstance(part, int))
    if elsewhere := [path for path in known if path[-1] == name]:
        home = elsewhere[0][:-1]
        return f" It belongs under [{'.'.join(home)}]." if home else " It belongs at the top, above the first section."
    siblings = [path[-1] for path in known if list(path[:-1]) == section]
    return suggestion(name, siblings) or f" The settings here are {', '.join(siblings)}."


def _setting_paths(schema: type[BaseModel]) -> Iterator[tuple[str, ...]]:
    """Yield the path of every setting in a schema, including those in its sections."""
    for name, field in schema.model_fields.items():
        yield (name,)
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from ((name, *path) for path in _setting_paths(kind))
