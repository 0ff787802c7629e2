"""Kernels read tuples and arrays just as Python does, although they are compiled by a shorter way than Numba's."""

from typing import NamedTuple

import numpy as np
import pytest

from shiftcube.model.native import helper, kernel, routine


class Inner(NamedTuple):
    is_on: bool
    flags: np.ndarray
    scale: float


class Outer(NamedTuple):
    step: int
    inner: Inner
    table: np.ndarray


@helper
def scale_of(inner):
    return inner.scale if inner.is_on and inner.flags[-1] else 1.0


@routine
def fill_row(outer, row):
    for column in range(len(row)):
        row[column] = scale_of(outer.inner) * column + outer.step


@kernel
def shuffle(outer: Outer, index: int) -> float:
    table = outer.table
    fill_row(outer, table[index, -2])
    table[-1, np.uint32(0), index] = table[index][0, -1] + table.shape[1] + table[0].size
    outer.inner.flags[index] = table[0, 0, 0] > 100
    return table[index, 1, index]


@pytest.mark.parametrize("index", [0, 1, -1, -2])
@pytest.mark.parametrize("is_on", [False, True])
def test_nested_tuples_views_and_negative_indices(index, is_on, monkeypatch):
    compiled, plain = (
        Outer(7, Inner(is_on, np.ones(3, bool), 0.5), np.arange(24.0).reshape(2, 3, 4)) for _ in range(2)
    )
    found = shuffle(compiled, index)
    for function in (scale_of, fill_row):
        monkeypatch.setitem(globals(), function.__name__, function.py_func)
    assert found == shuffle.py_func(plain, index)
    assert (compiled.table == plain.table).all()
    assert (compiled.inner.flags == plain.inner.flags).all()
