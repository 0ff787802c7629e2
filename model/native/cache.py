"""Where machine code is kept between runs.

Numba checks only a kernel's own file before it trusts its cache, so an update to a helper in another file would leave
old code running. Here each cache folder is named after everything that went into its code, and no other is ever used.
"""

import hashlib
import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs
from llvmlite import binding

_HERE = Path(__file__).parent
_COMPILER_FILES = ("compiled.py", "lowering.py", "pipeline.py", "references.py", "shortcuts.py")
_CODE_SETTINGS = ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "BOUNDSCHECK", "OPT")


@cache
def cache_folder(module_name: str) -> Path | None:
    """Return the folder for a module's kernels, under the first root that can be written to, or None."""
    try:
        name = _digest(module_name, _toolchain(), _fingerprint(module_name))
    except OSError:  # the sources cannot be read, so nothing could show that stored code is fresh
        return None
    for root in _roots():
        with suppress(OSError):
            (root / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root / name).close()
            return root / name
    return None


class FolderLocator:
    """Tells Numba to keep a kernel's files directly in the folder that `caching_in` chose.

    Numba's own choice is a subfolder with a name of some 50 characters, which can take a path past Windows' limit.
    """

    def __init__(self, function: Any) -> None:
        self._folder, self._line = numba.config.CACHE_DIR, function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Any, _source_file: str) -> "FolderLocator":
        return cls(function)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def ensure_cache_path(self) -> None:
        Path(self._folder).mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> int:
        """Return a constant, since the folder's name already changes whenever the source does."""
        return 0

    def get_disambiguator(self) -> str:
        return str(self._line)


@contextmanager
def caching_in(folder: Path) -> Iterator[None]:
    """Have Numba keep in a folder the code of any function that is decorated within the block."""
    wanted = {"CACHE_DIR": str(folder), "CACHE_LOCATOR_CLASSES": f"{__name__}.{FolderLocator.__name__}"}
    usual = {name: getattr(numba.config, name) for name in wanted if hasattr(numba.config, name)}
    for name in usual:
        setattr(numba.config, name, wanted[name])
    try:
        yield
    finally:
        for name, value in usual.items():
            setattr(numba.config, name, value)


def keeps_code_in(compiled: Any, folder: Path) -> bool:
    """Return whether a kernel is cached in a folder. Where Numba cannot use that one, it quietly takes its own."""
    path = compiled.stats.cache_path
    return path is not None and Path(path).resolve().is_relative_to(folder.resolve())


def _roots() -> Iterator[Path]:
    """Yield the places where the cache may go, best first."""
    if chosen := getattr(numba.config, "CACHE_DIR", ""):
        yield Path(chosen).absolute()
    yield _HERE / "__pycache__"
    with suppress(OSError, RuntimeError, KeyError):
        if (users := platformdirs.user_cache_path("shiftcube")).is_absolute():  # with no home, it begins with "~"
            yield users
    with suppress(OSError):
        if private := _private_temporary_folder():
            yield private


def _private_temporary_folder() -> Path | None:
    """Return a temporary folder that only this user can write to, since stored code is run, or else None."""
    if not hasattr(os, "getuid"):  # on Windows each user has a temporary folder of their own
        return Path(tempfile.gettempdir(), "shiftcube-cache")
    folder = Path(tempfile.gettempdir(), f"shiftcube-cache-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    is_private = stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077
    return folder if is_private else None


@cache
def _toolchain() -> str:
    """Hash all that decides the machine code, apart from the kernels' sources. Machines may share a disk."""
    processor = [binding.get_host_cpu_name()]
    with suppress(RuntimeError):  # LLVM cannot list the features on every platform
        processor.append(binding.get_host_cpu_features().flatten())
    versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
    settings = [getattr(numba.config, name, None) for name in _CODE_SETTINGS]
    decorators = [(_HERE / name).read_bytes() for name in _COMPILER_FILES]
    return _digest(versions, processor, settings, decorators)


@cache
def _fingerprint(module_name: str) -> str:
    """A hash of a module, its constants, and every module of its package whose compiled code or tuples it imports."""
    names, package = vars(sys.modules[module_name]), module_name.partition(".")[0]
    constants = [_constant(value) for name, value in names.items() if name.isupper()]
    used = {value.__module__ for value in names.values() if _goes_into_kernels(value)}
    others = sorted(name for name in used - {module_name} if name.partition(".")[0] == package)
    return _digest(Path(names["__file__"]).read_bytes(), constants, [*map(_fingerprint, others)])


def _constant(value: object) -> object:
    """Return what Numba would freeze into compiled code for a module's constant."""
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    return value if isinstance(value, int | float | str | tuple) else None


def _goes_into_kernels(value: object) -> bool:
    is_compiled = type(value).__module__.startswith("numba.") and callable(value)
    return is_compiled or (isinstance(value, type) and issubclass(value, tuple))


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]
