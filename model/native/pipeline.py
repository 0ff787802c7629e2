"""A shorter way through Numba's compiler, which leaves out work that Numba would repeat.

This uses Numba's private parts. Each use is optional: where a part is missing, Numba's own behaviour stands.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from typing import Any

from llvmlite import binding
from numba import types

from . import shortcuts
from .lowering import ARRAY_FIELDS, DirectArrayAccess

_NO_LIMIT = 2**32 - 1
_UNUSED_PASSES = ("InlineClosureLikes", "NopythonRewrites")  # kernels have no closures and no whole-array arithmetic


def pipeline_options(is_helper: bool) -> dict[str, object]:
    """Return the options for `numba.njit` that choose the shorter way, or none if this Numba does not allow it."""
    pipeline = _pipeline(_helper_library if is_helper else _kernel_library)
    return {} if pipeline is None else {"pipeline_class": pipeline}


@cache
def _pipeline(make_library: Callable[[Any], Any]) -> type | None:
    usual = shortcuts.private("numba.core.compiler", "Compiler")
    library_class = shortcuts.private("numba.core.codegen", "CPUCodeLibrary")
    if usual is None or not hasattr(library_class, "_optimize_final_module"):
        return None

    class Pipeline(usual):  # type: ignore[misc, valid-type]
        def __init__(self, typing_context: Any, target_context: Any, library: Any, *rest: Any) -> None:
            with suppress(AttributeError):
                library = make_library(target_context.codegen())
            super().__init__(typing_context, target_context, library, *rest)

        def define_pipelines(self) -> Any:
            managers = super().define_pipelines()
            with suppress(AttributeError, TypeError):
                for manager in managers:
                    _shorten(manager, self.state.targetctx)
            return managers

        def compile_extra(self, function: Any) -> Any:
            with _without_garbage_collection(), _remembering_call_types():
                return super().compile_extra(function)

    return Pipeline


def _shorten(manager: Any, target_context: Any) -> None:
    """Drop the passes that kernels do not need, and put in the quicker translation of array access."""
    passes = [(step, label) for step, label in manager.passes if step.__name__ not in _UNUSED_PASSES]
    if target_context.data_model_manager[types.float64[::1]]._fields == ARRAY_FIELDS:
        passes = [(_direct_lowering(step) if step.__name__ == "NativeLowering" else step, why) for step, why in passes]
    manager.passes = passes
    manager.finalize()


@cache
def _direct_lowering(usual: Any) -> Any:
    """Return a version of Numba's lowering pass that uses `DirectArrayAccess`."""
    lower = type("DirectLower", (DirectArrayAccess, shortcuts.private("numba.core.lowering", "Lower")), {})
    direct = type("DirectLowering", (usual,), {"_name": "shiftcube_lowering", "lowering_class": lower})
    register = shortcuts.private("numba.core.compiler_machinery", "register_pass")
    return register(mutates_CFG=True, analysis_only=False)(direct)


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Compiling makes millions of objects, and Python would otherwise scan them again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


_CALL_TYPES: dict[tuple[Any, ...], Any] = {}


@contextmanager
def _remembering_call_types() -> Iterator[None]:
    """Work out the type of an operation such as `float + int` once, where Numba would do so at every use."""
    function_type = types.Function
    usual = getattr(function_type, "get_call_type", None)
    if usual is None or "get_call_type" in vars(function_type):  # the latter within another function's compilation
        yield
        return

    def remembered(function: Any, context: Any, args: Any, keywords: Any) -> Any:
        if keywords or getattr(function.typing_key, "__module__", None) != "_operator":
            return usual(function, context, args, keywords)
        key = (function, context, *args)
        if key not in _CALL_TYPES:
            _CALL_TYPES[key] = usual(function, context, args, keywords)
        return _CALL_TYPES[key]

    function_type.get_call_type = remembered
    try:
        yield
    finally:
        del function_type.get_call_type


def _helper_library(codegen: Any) -> Any:
    """Make a library that is only tidied. Numba would optimise a helper again at every level of calls."""
    library = codegen.create_library("helper")
    library._optimize_functions = partial(_tidy, codegen._pass_builder, codegen._data_layout)
    library._optimize_final_module = lambda: None
    library._finalize_final_module = partial(_without_machine_code, library, library._finalize_final_module)
    return library


def _kernel_library(codegen: Any) -> Any:
    """Make a library that is optimised once, with all its helpers, where Numba would do so three times."""
    library = codegen.create_library("kernel")
    library.enable_object_caching()
    library._optimize_functions = partial(_tidy, codegen._pass_builder, codegen._data_layout)
    library._optimize_final_module = partial(_optimise, library, codegen._module_pass_manager)
    return library


def _tidy(make_builder: Callable[[], Any], data_layout: str, module: Any) -> None:
    """Run only the few quick passes that shrink Numba's code to a fraction of its size."""
    module.data_layout = data_layout
    passes = binding.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.add_simplify_cfg_pass()
    passes.add_instruction_combine_pass()
    passes.add_jump_threading_pass()
    passes.add_simplify_cfg_pass()
    passes.run(module, make_builder())


def _optimise(library: Any, make_passes: Callable[[], tuple[Any, Any]]) -> None:
    """Optimise fully, but unroll only loops of known length. Unrolling the others makes much code and gains nothing."""
    passes, builder = make_passes()
    binding.set_option("shiftcube", "-unroll-max-count=1")
    try:
        passes.run(library._final_module, builder)
    finally:  # the option is shared with any other user of Numba in this process
        binding.set_option("shiftcube", f"-unroll-max-count={_NO_LIMIT}")


def _without_machine_code(library: Any, finalize: Callable[[], None]) -> None:
    """Finish a helper's library without generating code. A kernel has its own copy of each helper."""
    whole, library._final_module = library._final_module, library._final_module.clone()
    for function in library._final_module.functions:
        if not function.is_declaration:
            function.linkage = "available_externally"
    finalize()
    library._final_module = whole
