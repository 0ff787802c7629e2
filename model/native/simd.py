"""Short vectors that kernels hold in registers. LLVM maps them to whatever vector width the processor has.

Numba's own vectoriser cannot exchange neighbouring lanes, and its loop set-up costs more than a short loop's work.
"""

import operator
from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic as numba_intrinsic
from numba.extending import lower_builtin, models, register_model, type_callable

_FLAGS = ("contract", "reassoc", "arcp", "nsz")
_INT = ir.IntType(32)
_TILE, _ROW = 32, 16
_NEGLIGIBLE = {32: 1e-25, 64: 1e-200}


class Lanes(types.Type):  # type: ignore[misc]
    """Numba's type for a vector of `width` floating-point numbers, each of so many `bits`."""

    def __init__(self, bits: int, width: int) -> None:
        self.bits, self.width = bits, width
        super().__init__(name=f"float{bits}x{width}")

    @property
    def scalar(self) -> Any:
        return types.float64 if self.bits == 64 else types.float32

    @property
    def llvm(self) -> Any:
        return ir.VectorType(ir.DoubleType() if self.bits == 64 else ir.FloatType(), self.width)


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, lanes.llvm)


register_model(Lanes)(_LanesModel)


def intrinsic(typer: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], numba_intrinsic(prefer_literal=True)(typer))


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INT, len(order)), order))


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any, width: int) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(array_type.dtype), width)
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def _lanes_of(array: Any, width: int) -> Lanes:
    return Lanes(array.dtype.bitwidth, width)


def _as_lanes(context: Any, builder: Any, value: Any, given: Any, lanes: Lanes) -> Any:
    """Convert a value to a vector: put a number in every lane, or change another vector's precision."""
    if not isinstance(given, Lanes):
        number = context.cast(builder, value, given, lanes.scalar)
        first = builder.insert_element(ir.Constant(lanes.llvm, ir.Undefined), number, _INT(0))
        return _shuffle(builder, first, [0] * lanes.width)
    if given.bits == lanes.bits:
        return value
    return (builder.fpext if given.bits < lanes.bits else builder.fptrunc)(value, lanes.llvm)


def _loader(width: int) -> Callable[..., Any]:
    def load(_: Any, array: Any, index: Any) -> Any:
        """The lanes from a flat index of a contiguous array, in its precision. Bounds are not checked."""

        def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
            return builder.load(_address(context, builder, array, args[0], args[1], width), align=4)

        return _lanes_of(array, width)(array, types.intp), generate

    return intrinsic(load)


load_tile, load_row = _loader(_TILE), _loader(_ROW)


@intrinsic
def zero_tile(_: Any, array: Any) -> Any:
    """Return a tile of zeros, in the precision of an array."""
    lanes = _lanes_of(array, _TILE)
    return lanes(array), lambda *_: ir.Constant(lanes.llvm, None)


@intrinsic
def splat_row(_: Any, value: Any) -> Any:
    """Return a row with one value in every lane, in single precision."""
    lanes = Lanes(32, _ROW)
    return lanes(value), lambda context, builder, _, args: _as_lanes(context, builder, args[0], value, lanes)


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector to a contiguous array from a flat index, in the array's precision. Bounds are not checked."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> None:
        values = _as_lanes(context, builder, args[2], vector, _lanes_of(array, vector.width))
        builder.store(values, _address(context, builder, array, args[0], args[1], vector.width), align=4)

    return types.void(array, types.intp, vector), generate


@intrinsic
def flushed(_: Any, vector: Any) -> Any:
    """Return a vector with zero in place of any value so small that its products could be subnormal, and so slow."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        least = ir.Constant(vector.llvm, [_NEGLIGIBLE[vector.bits]] * vector.width)
        return builder.select(builder.fcmp_ordered(">", args[0], least), args[0], ir.Constant(vector.llvm, None))

    return vector(vector), generate


@intrinsic
def flip(_: Any, vector: Any, bit: Any) -> Any:
    """Return a vector whose lane k has the value of the lane whose number differs from k in a given constant bit."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return _shuffle(builder, args[0], [k ^ (1 << bit.literal_value) for k in range(vector.width)])

    return vector(vector, bit), generate


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """Return the sum of a vector's lanes."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        value, width = args[0], vector.width
        while width > 1:
            width //= 2
            halves = [_shuffle(builder, value, list(range(first, first + width))) for first in (0, width)]
            value = builder.fadd(*halves)
        return builder.extract_element(value, _INT(0))

    return vector.scalar(vector), generate


def _result(left: Any, right: Any) -> Lanes | None:
    """Return the type of an operation on vectors, which has the highest precision of those among its operands."""
    vectors = [one for one in (left, right) if isinstance(one, Lanes)]
    numbers = [one for one in (left, right) if isinstance(one, types.Float)]
    if len({one.width for one in vectors}) != 1 or len(vectors) + len(numbers) != 2:
        return None
    return max(vectors, key=lambda one: one.bits)


def _define(operation: Callable[..., Any], instruction: str) -> None:
    """Let an arithmetic operator work on two vectors, or on a vector and a number."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = [
            _as_lanes(context, builder, value, given, signature.return_type)
            for value, given in zip(args, signature.args, strict=True)
        ]
        return getattr(builder, instruction)(*operands, flags=_FLAGS)

    type_callable(operation)(lambda _: _result)
    for operands in ((Lanes, Lanes), (Lanes, types.Float), (types.Float, Lanes)):
        lower_builtin(operation, *operands)(generate)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
