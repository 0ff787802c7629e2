"""What threads need in order to wait for each other inside a kernel."""

import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from .simd import intrinsic


@intrinsic
def add_atomically(_: Any, counter: Any, amount: Any) -> Any:
    """Add to the first item of an array of integers in one indivisible step, and return its value before."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.atomic_rmw(
            "add", context.make_array(counter)(context, builder, args[0]).data, args[1], "seq_cst"
        )

    return types.int64(counter, types.int64), generate


@intrinsic
def give_way(_: Any) -> Any:
    """Let another thread have the core, in case there are more threads than cores."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> None:
        name = "SwitchToThread" if sys.platform == "win32" else "sched_yield"
        builder.call(cgutils.get_or_insert_function(builder.module, ir.FunctionType(ir.IntType(32), []), name), [])

    return types.void(), generate
