"""Translate the commonest uses of arrays into a few LLVM instructions each.

Numba copies an array's whole description to the stack each time that the array is indexed. LLVM removes the copy
again, but writing, parsing and removing it is much of the time that a kernel takes to compile. Anything that is not
handled here is left to Numba.
"""

from functools import partial
from typing import Any

from numba import types
from numba.core.imputils import impl_ret_borrowed

_MEMINFO, _PARENT, _SIZE, _ITEM_BYTES, _DATA, _SHAPE, _STRIDES = range(7)
ARRAY_FIELDS = ("meminfo", "parent", "nitems", "itemsize", "data", "shape", "strides")  # as Numba must have them


class DirectArrayAccess:
    """A mixin for Numba's `Lower` class, whose methods it overrides."""

    context: Any
    builder: Any
    typeof: Any
    loadvar: Any

    def pre_lower(self) -> None:
        self._usual.pre_lower()
        self.context.refresh()
        self.context.get_function = partial(_find_implementation, self.context.get_function)

    def delvar(self, name: str) -> None:
        """Forget a variable, which takes no code unless references are counted."""
        if self.context.enable_nrt:
            self._usual.delvar(name)

    def lower_expr(self, result_type: Any, expression: Any) -> Any:
        if expression.op == "getattr" and expression.attr == "shape" and self._is_array(expression.value):
            return self.builder.extract_value(self.loadvar(expression.value.name), _SHAPE)
        is_len = expression.op == "call" and getattr(self.typeof(expression.func.name), "typing_key", None) is len
        if is_len and expression.args and self._is_array(expression.args[0]):
            return self.builder.extract_value(self.loadvar(expression.args[0].name), [_SHAPE, 0])
        return self._usual.lower_expr(result_type, expression)

    def lower_getitem(self, result_type: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        array_type, count = self.typeof(array.name), self._count_indices(array, index)
        if not count:
            return self._usual.lower_getitem(result_type, expression, array, index, signature)
        address = self._address(array, index)
        if count == array_type.ndim:
            value = self.context.unpack_value(self.builder, array_type.dtype, address)
        else:
            value = self._subarray(array, count, address, signature.return_type)
        return self.context.cast(self.builder, value, signature.return_type, result_type)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        array_type, count = self.typeof(array.name), self._count_indices(array, index)
        if not count or count < array_type.ndim:
            return self._usual.lower_setitem(array, index, value, signature)
        item = self.context.cast(self.builder, self.loadvar(value.name), self.typeof(value.name), signature.args[2])
        item = self.context.cast(self.builder, item, signature.args[2], array_type.dtype)
        return self.context.pack_value(self.builder, array_type.dtype, item, self._address(array, index))

    @property
    def _usual(self) -> Any:
        return super()

    def _is_array(self, variable: Any) -> bool:
        found = self.typeof(variable.name)
        return type(found) is types.Array and found.ndim > 0

    def _count_indices(self, array: Any, index: Any) -> int:
        """Return how many integers index a contiguous array of numbers, or 0 for any other kind of indexing."""
        if self.context.enable_boundscheck or not self._is_array(array):
            return 0
        array_type, index_types = self.typeof(array.name), _as_sequence(self.typeof(index.name))
        is_plain = array_type.layout == "C" and array_type.aligned
        holds_numbers = isinstance(array_type.dtype, types.Number | types.Boolean)
        if is_plain and holds_numbers and all(isinstance(one, types.Integer) for one in index_types):
            return len(index_types)
        return 0

    def _address(self, array: Any, index: Any) -> Any:
        """Return the address of the first item that some integers select. A negative one counts from the end."""
        builder, description = self.builder, self.loadvar(array.name)
        indices, index_type = self.loadvar(index.name), self.typeof(index.name)
        offset = None
        for axis, axis_type in enumerate(_as_sequence(index_type)):
            step = builder.extract_value(indices, axis) if isinstance(index_type, types.BaseTuple) else indices
            step = self.context.cast(builder, step, axis_type, types.intp if axis_type.signed else types.uintp)
            if axis_type.signed:
                from_end = builder.add(step, builder.extract_value(description, [_SHAPE, axis]))
                step = builder.select(builder.icmp_signed("<", step, step.type(0)), from_end, step)
            if axis + 1 < self.typeof(array.name).ndim:
                step = builder.mul(step, self._size_from(array, axis + 1))
            offset = step if offset is None else builder.add(offset, step)
        return builder.gep(builder.extract_value(description, _DATA), [offset])

    def _size_from(self, array: Any, first_axis: int) -> Any:
        """Return the product of an array's lengths along one axis and all later ones."""
        description = self.loadvar(array.name)
        size = self.builder.extract_value(description, [_SHAPE, first_axis])
        for axis in range(first_axis + 1, self.typeof(array.name).ndim):
            size = self.builder.mul(size, self.builder.extract_value(description, [_SHAPE, axis]))
        return size

    def _subarray(self, array: Any, dropped_axes: int, address: Any, view_type: Any) -> Any:
        """Return the view, beginning at an address, that has all but the first few axes of an array."""
        builder, whole = self.builder, self.loadvar(array.name)
        view = self.context.get_constant_undef(view_type)
        for field in (_MEMINFO, _PARENT, _ITEM_BYTES):
            view = builder.insert_value(view, builder.extract_value(whole, field), field)
        view = builder.insert_value(view, self._size_from(array, dropped_axes), _SIZE)
        view = builder.insert_value(view, address, _DATA)
        for field in (_SHAPE, _STRIDES):
            for axis in range(view_type.ndim):
                value = builder.extract_value(whole, [field, dropped_axes + axis])
                view = builder.insert_value(view, value, [field, axis])
        return impl_ret_borrowed(self.context, builder, view_type, view)


def _as_sequence(index_type: Any) -> tuple[Any, ...]:
    return tuple(index_type) if isinstance(index_type, types.BaseTuple) else (index_type,)


def _find_implementation(find: Any, function: Any, signature: Any, _firstcall: bool = True) -> Any:
    """Look up a function's code. Numba rescans all its modules after a miss, even a miss that it expects.

    It expects one whenever it tries for a version that is specialised to a constant argument.
    """
    is_speculative = isinstance(function, str) or any(isinstance(one, types.Literal) for one in signature.args)
    return find(function, signature, _firstcall and not is_speculative)
