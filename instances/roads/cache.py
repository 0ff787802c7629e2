"""Keep arrays between runs, under a hash of all that went into them. Losing them costs only time."""

import hashlib
import os
import secrets
import zipfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs
from numpy.typing import NDArray

Arrays = dict[str, NDArray[Any]]
_MAX_BYTES = 1 << 30  # beyond this, what was used longest ago is deleted


def cached(inputs: Sequence[bytes], work: Callable[[], Arrays]) -> Arrays:
    """Return the arrays that were kept for these `inputs`, or else do the `work` and keep its result."""
    try:
        key = hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in (_code(), *inputs))).hexdigest()
        path = _folder() / f"{key[:40]}.npz"
    except (OSError, RuntimeError, KeyError):  # no home, or no sources to show that what is kept is fresh
        return work()
    with suppress(OSError, ValueError, EOFError, NotImplementedError, RuntimeError, zipfile.BadZipFile):
        with path.open("rb") as file:
            found = dict(np.load(file))
        with suppress(OSError):
            os.utime(path)
        return found
    arrays = work()
    with suppress(OSError):
        _keep(arrays, path)
    return arrays


def _folder() -> Path:
    if chosen := os.environ.get("SHIFTCUBE_CACHE"):
        return Path(chosen, "roads")
    if not (usual := platformdirs.user_cache_path("shiftcube")).is_absolute():
        raise OSError("there is no home")
    return usual / "roads"


@cache
def _code() -> bytes:
    """Return the source code that the cached arrays depend on, so that an edit to it makes them stale."""
    here = Path(__file__).parent
    return b"".join(path.read_bytes() for path in (*sorted(here.glob("*.py")), here.parents[1] / "model/distances.py"))


def _keep(arrays: Arrays, path: Path) -> None:
    """Write the arrays in one step, and delete the files used longest ago if the cache is over its limit."""
    path.parent.mkdir(parents=True, exist_ok=True)
    stage = path.with_name(f"{secrets.token_hex(8)}.partial.npz")
    try:
        np.savez(stage, **arrays)  # type: ignore[arg-type]
        stage.replace(path)
    finally:
        stage.unlink(missing_ok=True)
    room = _MAX_BYTES
    for file in sorted(path.parent.glob("*.npz"), key=lambda file: -file.stat().st_mtime):
        room -= file.stat().st_size
        if room < 0 and file != path:
            file.unlink()
