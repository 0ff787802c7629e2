"""Pass named tuples of arrays to compiled code by reference.

Numba passes a tuple by value: seven words for each array, copied at every call. The time to compile a function then
grows with all the arrays that it could reach. Here a kernel's named tuple is laid out in memory once, when Python calls
the kernel, and compiled code passes a pointer to it.

Compiled code can read such a tuple's fields by name. It cannot unpack it, index it or return it. A named tuple that
compiled code makes for itself is an ordinary one.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

_INT = ir.IntType(32)
_WORD_BYTES = 8


class TupleReference(types.Type):  # type: ignore[misc]
    """Numba's type for a pointer to the fields of a named tuple."""

    def __init__(self, tuple_class: type, fields: dict[str, Any]) -> None:
        self.tuple_class, self.fields = tuple_class, fields
        super().__init__(name=f"{tuple_class.__name__}({', '.join(map(str, fields.values()))})")

    @property
    def key(self) -> tuple[Any, ...]:
        return self.tuple_class, *self.fields.values()

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        """The short name that stands for the type in a symbol. Numba adds a serial number to keep symbols apart."""
        return self.tuple_class.__name__, ()


def pass_by_reference(function: Callable[..., Any]) -> None:
    """Pass by reference every named tuple that a function's annotations name, and those nested in them."""
    for annotation in function.__annotations__.values():
        _register(annotation)


def _register(annotation: Any) -> None:
    if isinstance(annotation, type) and issubclass(annotation, tuple) and hasattr(annotation, "_fields"):
        typeof_impl.register(annotation)(_type_of)
        pass_by_reference(annotation)


def _type_of(value: Any, context: Any) -> TupleReference | None:
    fields = {name: typeof_impl(field, context) for name, field in value._asdict().items()}
    return None if None in fields.values() else TupleReference(type(value), fields)


@cache
def _layout(manager: Any, reference: TupleReference) -> Any:
    """Return the LLVM structure that holds a tuple's fields. A nested tuple's fields lie within it."""
    return ir.LiteralStructType(
        [
            _layout(manager, field) if isinstance(field, TupleReference) else manager[field].get_value_type()
            for field in reference.fields.values()
        ]
    )


def _least_bytes(layout: Any) -> int:
    """Return a lower bound on the size of an LLVM type, which counts only its whole words."""
    if isinstance(layout, ir.Aggregate):
        return sum(map(_least_bytes, layout.elements))
    is_word = layout.is_pointer or layout in (ir.IntType(64), ir.DoubleType())
    return _WORD_BYTES if is_word else 0


class _ReferenceModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: TupleReference) -> None:
        super().__init__(manager, reference, ir.IntType(8).as_pointer())
        self._bytes = _least_bytes(_layout(manager, reference))

    def from_argument(self, builder: Any, value: Any) -> Any:
        """Tell LLVM that the fields can always be read and never change, so that it reads them outside of loops."""
        if isinstance(value, ir.Argument):
            value.add_attribute("noalias")
            value.attributes.dereferenceable, value.attributes.align = self._bytes, _WORD_BYTES
        return value


class _FieldTypes(AttributeTemplate):  # type: ignore[misc]
    key = TupleReference

    def generic_resolve(self, reference: TupleReference, name: str) -> Any:
        return reference.fields.get(name)


def _field_address(builder: Any, structure: Any, index: int) -> Any:
    return builder.gep(structure, [_INT(0), _INT(index)], inbounds=True)


def _read_field(context: Any, builder: Any, reference: TupleReference, pointer: Any, name: str) -> Any:
    structure = builder.bitcast(pointer, _layout(context.data_model_manager, reference).as_pointer())
    address, field = _field_address(builder, structure, list(reference.fields).index(name)), reference.fields[name]
    if isinstance(field, TupleReference):
        return builder.bitcast(address, pointer.type)
    return impl_ret_borrowed(context, builder, field, builder.load(address))


def _unbox(reference: TupleReference, value: Any, unboxer: Any) -> Any:
    """Lay a tuple out on the stack, for as long as the call from Python lasts."""
    structure = cgutils.alloca_once(unboxer.builder, _layout(unboxer.context.data_model_manager, reference))
    _copy_fields(reference, value, unboxer, structure)
    pointer = unboxer.builder.bitcast(structure, ir.IntType(8).as_pointer())
    return NativeValue(pointer, is_error=unboxer.pyapi.c_api_error())


def _copy_fields(reference: TupleReference, value: Any, unboxer: Any, structure: Any) -> None:
    """Fill in a structure from a Python tuple. Its arrays are borrowed, since the caller keeps the tuple alive."""
    builder = unboxer.builder
    for index, field in enumerate(reference.fields.values()):
        item, address = unboxer.pyapi.tuple_getitem(value, index), _field_address(builder, structure, index)
        if isinstance(field, TupleReference):
            _copy_fields(field, item, unboxer, address)
        elif isinstance(field, types.Array):
            signature = ir.FunctionType(_INT, [item.type, cgutils.voidptr_t])
            describe_array = cgutils.get_or_insert_function(builder.module, signature, "numba_adapt_ndarray")
            builder.call(describe_array, [item, builder.bitcast(address, cgutils.voidptr_t)])
        else:
            builder.store(unboxer.unbox(field, item).value, address)


register_model(TupleReference)(_ReferenceModel)
infer_getattr(_FieldTypes)
lower_getattr_generic(TupleReference)(_read_field)
unbox(TupleReference)(_unbox)
