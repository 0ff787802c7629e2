"""The decorators for compiled code."""

from collections.abc import Callable
from functools import wraps
from typing import Any, NoReturn, TypeVar, cast

import numba

from ..errors import ShiftcubeError
from .cache import cache_folder, caching_in, keeps_code_in
from .compiling import watch
from .pipeline import pipeline_options
from .references import pass_by_reference
from .shortcuts import guard_cache, known_options, share_versions

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering sums lets loops vectorise. NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It does no reference counting, so it cannot make or return arrays."""
    return _kernel(function, known_options(_nrt=False))


def allocating_kernel(function: Function) -> Function:
    """Compile a function that Python calls, and that may make and return arrays."""
    return _kernel(function, {})


def helper(function: Function) -> Function:
    """Compile a function that only kernels call.

    It does no reference counting, so it cannot allocate, and must never return an array to an `allocating_kernel`.
    """
    return _helper(function, inlined=True)


def routine(function: Function) -> Function:
    """Compile a helper that is not inlined, since the time to compile grows faster than a kernel's length."""
    return _helper(function, inlined=False)


def _helper(function: Function, inlined: bool) -> Function:
    options = known_options(no_cpython_wrapper=True, forceinline=inlined, _nrt=False)
    compiled = _compile(function, options | pipeline_options(is_helper=True))
    share_versions(compiled)
    return cast(Function, compiled)


def _kernel(function: Function, options: dict[str, object]) -> Function:
    if numba.config.DISABLE_JIT:
        return cast(Function, _refusing(function))
    pass_by_reference(function)
    options = options | pipeline_options(is_helper=False)
    compiled = _cached(function, options) or _compile(function, options)
    watch(compiled)
    return cast(Function, compiled)


def _cached(function: Function, options: dict[str, object]) -> Any:
    """Return a kernel whose machine code is kept on disk, or None if there is no safe place for that."""
    folder = cache_folder(function.__module__)
    if folder is None or not hasattr(numba.config, "CACHE_DIR"):
        return None
    try:
        with caching_in(folder):
            compiled = _compile(function, options | {"cache": True})
    except (RuntimeError, OSError):  # Numba found nowhere to write
        return None
    if not keeps_code_in(compiled, folder):
        return None
    guard_cache(compiled)
    return compiled


def _compile(function: Function, options: dict[str, object]) -> Any:
    options = known_options(no_cfunc_wrapper=True) | options
    return numba.njit(nogil=True, fastmath=_FAST_MATH, error_model="numpy", **options)(function)


def _refusing(function: Function) -> Callable[..., NoReturn]:
    """Return a stand-in for a kernel, which says why it cannot run without compiling."""

    @wraps(function)
    def refuse(*_: object) -> NoReturn:
        raise ShiftcubeError(
            "NUMBA_DISABLE_JIT is set, but shiftcube's kernels use vectors that Python cannot run. Unset it."
        )

    return refuse
