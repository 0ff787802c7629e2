"""Write a result folder, and refuse a destination where that would destroy something else."""

import json
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from ...model import ShiftcubeError
from ...model.inputs.settings import FORMAT
from .atomic import check_writable, staged
from .tables import write_files

SUMMARY = "summary.json"


def write_folder(
    folder: Path, summary: Mapping[str, Any], files: Mapping[str, pd.DataFrame | str | bytes], format_number: int
) -> None:
    """Write the files and summary.json, which also records the format, the release and the files' names."""
    whole = {"format": format_number, "shiftcube": version("shiftcube"), **summary, "files": sorted(files)}
    place_result(folder, {**files, SUMMARY: json.dumps(whole, indent=1, allow_nan=False) + "\n"})


def place_result(folder: Path, files: Mapping[str, pd.DataFrame | str | bytes]) -> None:
    """Put the files in the folder in one step, in place of those of any earlier result."""
    earlier = check_destination(folder)
    with staged(folder, lambda path: path.name in earlier) as stage:
        write_files(files, stage)


def check_destination(folder: Path, inputs: Sequence[Path] = ()) -> set[str]:
    """Refuse a folder that a result may not go to. Return the names of the files of any earlier result there."""
    check_writable(folder)
    for path in inputs:
        if path.resolve().is_relative_to(folder.resolve()) or path.parent.resolve().is_relative_to(folder.resolve()):
            raise ShiftcubeError(
                f"{folder} holds {path.name}, an input of this run. Choose another folder for the result."
            )
    names = {path.name for path in folder.iterdir()} if folder.exists() else set()
    if "instance.toml" in {name.lower() for name in names}:
        raise ShiftcubeError(f"{folder} is an instance, and a result would overwrite its files. Choose another folder.")
    if not names:
        return set()
    try:
        summary = json.loads((folder / SUMMARY).read_text("utf-8"))
        if summary["shiftcube"] and summary["format"] <= FORMAT:
            return {SUMMARY, *summary["files"]}
    except (OSError, ValueError, KeyError, TypeError):
        pass
    raise ShiftcubeError(f"{folder} holds files that are not a result of this release. Choose a new or empty folder.")
