"""Array types and allocation."""

import math
import mmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

_CACHE_LINE = 64


def sparse_zeros(shape: tuple[int, ...]) -> Floats:
    """Return zeros that take memory only where they are written. NumPy's huge pages are taken whole."""
    return np.frombuffer(mmap.mmap(-1, 8 * math.prod(shape), access=mmap.ACCESS_COPY)).reshape(shape)


def aligned_zeros(size: int, dtype: type[np.floating[Any]] = np.float64) -> Floats:
    """Return zeros that begin on a cache line, so that no vector load straddles two."""
    if size < 256:  # finding the address would take longer than it could save
        return np.zeros(size, dtype)
    raw = np.zeros(size + _CACHE_LINE, dtype)
    skip = -raw.__array_interface__["data"][0] % _CACHE_LINE // raw.itemsize
    return raw[skip : skip + size]
