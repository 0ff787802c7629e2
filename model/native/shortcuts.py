"""Small uses of Numba's private parts. Each is optional: where one is missing, Numba's own behaviour stands."""

from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any


def private(module: str, name: str) -> Any:
    """Return one of Numba's private names, or None if this version does not have it."""
    try:
        return getattr(import_module(module), name, None)
    except ImportError:
        return None


def known_options(**options: object) -> dict[str, object]:
    """Return those of some undocumented options that this version of Numba has."""
    known = private("numba.core.cpu", "CPUTargetOptions")
    return {name: value for name, value in options.items() if hasattr(known, name)}


def share_versions(compiled: Any) -> None:
    """Compile one version of a helper for all constant arguments, and not one for each."""
    typed, plain = getattr(compiled, "get_call_template", None), private("numba.core.types", "unliteral")
    if typed and plain:
        compiled.get_call_template = lambda args, named: typed(tuple(map(plain, args)), named)


def guard_cache(compiled: Any) -> None:
    """Load stored code quickly, and let no fault of the cache stop a run: the code can always be compiled again."""
    stored = getattr(compiled, "_cache", None)
    load, save = getattr(stored, "load_overload", None), getattr(stored, "save_overload", None)
    if stored is None or load is None or save is None:
        return

    def load_or_discard(signature: Any, context: Any) -> Any:
        with suppress(Exception):
            return _load_quickly(stored, signature, context)
        with suppress(Exception):
            return load(signature, context)
        # Unpickling a damaged file can raise anything. Its index has to go, since saving would read that too.
        for path in Path(compiled.stats.cache_path).glob(f"*.{compiled.__name__}-*.nb[ic]"):
            with suppress(OSError):
                path.unlink()
        return None

    def save_if_possible(signature: Any, code: Any) -> None:
        with suppress(Exception):  # a full disk, say
            save(signature, code)

    stored.load_overload, stored.save_overload = load_or_discard, save_if_possible


def _load_quickly(stored: Any, signature: Any, context: Any) -> Any:
    """Load stored code without importing Numba's whole compiler, which would be a quarter of a small run's time."""
    private("numba.core.runtime", "rtsys").initialize(context)
    return stored._load_overload(signature, context)
