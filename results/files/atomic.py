"""Write a folder or a file whole or not at all."""

import ctypes
import os
import secrets
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...model import ShiftcubeError

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2
_REMEDIES: dict[type[OSError], str] = {
    PermissionError: "Close any program that has it open, get the right to write there",
    IsADirectoryError: "Move the folder of that name",
    NotADirectoryError: "Move the file that is in the way",
    FileExistsError: "Move the file that is in the way",
}


class WriteError(ShiftcubeError):
    """A path could not be written. Its arguments are the path and the `OSError`, and its message gives a remedy."""

    def __init__(self, path: Path, error: OSError) -> None:
        super().__init__(path, error)

    def __str__(self) -> str:
        path, error = self.args
        remedy = f"{_REMEDIES.get(type(error), 'Free some space')}, or choose another place."
        return f"{path} cannot be written ({error.strerror or error}). Nothing there was changed. {remedy}"


@contextmanager
def staged(target: Path, replaceable: Callable[[Path], bool] = lambda _: False) -> Iterator[Path]:
    """Yield an empty folder, which takes the target's place in one step if the block succeeds.

    Whatever the target holds is carried over, unless it is `replaceable`.
    """
    target = target.resolve()
    stage = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.partial")
    try:
        stage.mkdir(parents=True)
        yield stage
        for path in (*stage.rglob("*"), stage):
            _sync(path)
        earlier = list(target.iterdir()) if target.exists() else []
        for path in earlier:
            if not replaceable(path):
                _carry_over(path, stage / path.name)
        if earlier:
            _exchange(stage, target)
        else:
            if target.exists() and os.name == "nt":
                target.rmdir()
            stage.replace(target)
        _sync(target.parent)
    except OSError as error:
        raise WriteError(target, error) from None
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def replace_file(path: Path, text: str) -> None:
    """Write one file whole or not at all."""
    stage = path.with_name(f".{path.name}.partial")
    try:
        stage.write_bytes(text.encode("utf-8", "backslashreplace"))
        _sync(stage)
        stage.replace(path)
    except OSError as error:
        with suppress(OSError):
            stage.unlink()
        raise WriteError(path, error) from None


def check_writable(target: Path) -> None:
    """Raise an error if a folder could not be written at the target, so that a long run fails before it starts."""
    try:
        target = target.resolve()
        if target.exists() and not target.is_dir():
            raise ShiftcubeError(f"{target} is a file. Name a folder.")
        if target == Path.cwd() or target in Path.cwd().parents or os.path.ismount(target):
            raise ShiftcubeError(
                f"{target} is the current folder, or one that cannot be replaced whole. Name a new folder inside it."
            )
        trial = next(folder for folder in target.parents if folder.exists()) / f".{secrets.token_hex(8)}.partial"
        trial.mkdir()
        trial.rmdir()
    except OSError as error:
        raise WriteError(target, error) from None


def _sync(path: Path) -> None:
    """Flush a file or a folder to the disk. Windows cannot flush a folder."""
    if path.is_file() or os.name != "nt":
        handle = os.open(path, os.O_RDWR if path.is_file() else os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def _carry_over(source: Path, target: Path) -> None:
    if target.exists():
        raise FileExistsError(0, f"it would overwrite {source}")
    if source.is_dir() and not source.is_symlink():
        shutil.copytree(source, target, symlinks=True)
    else:
        shutil.copy2(source, target, follow_symlinks=False)


def _exchange(stage: Path, target: Path) -> None:
    """Swap two folders. Linux does it in one step; elsewhere a crash can leave the old one as `.earlier`."""
    swap = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    if swap and swap(_AT_FDCWD, os.fsencode(stage), _AT_FDCWD, os.fsencode(target), _RENAME_EXCHANGE) == 0:
        return
    aside = stage.with_name(stage.name[1:]).with_suffix(".earlier")
    target.rename(aside)
    try:
        stage.rename(target)
    except BaseException:
        aside.rename(target)
        raise
    aside.rename(stage)


def check_empty(target: Path) -> None:
    """Raise an error unless the target is a new or empty folder that can be written."""
    check_writable(target)
    if target.exists() and any(target.iterdir()):
        raise ShiftcubeError(f"{target} already holds files. Choose a new or empty folder.")
