"""The work of `shiftcube new`, which copies a bundled example to a new folder."""

import shlex
from pathlib import Path

from ..instances.folder import EXAMPLES, example_names
from ..model import ShiftcubeError
from ..results.files.atomic import check_empty, staged


def copy_example(example: str, folder: Path) -> None:
    if example not in example_names():
        raise ShiftcubeError(f"There is no example called {example!r}. Choose from {', '.join(example_names())}.")
    check_empty(folder)
    with staged(folder) as stage:
        for file in (EXAMPLES / example).iterdir():
            (stage / file.name).write_bytes(file.read_bytes())
    print(f"Copied {example} to {folder}. Edit its files, then run: shiftcube optimize {shlex.quote(str(folder))}")
