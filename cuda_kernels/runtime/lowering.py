"""What the CPU and CUDA compilers share: annotations as signatures, and rows as pointers.

A pointer costs one register where an array costs seven, and is indexed with no test for a negative
index, which lets loops vectorise. The lock-step test team checks every index in its place.
"""

from collections.abc import Callable
from typing import Any, get_type_hints

from numba import types

from cuda_kernels.runtime.team import Ints, Kernel, Longs, LongTable, Table


class Lowering:
    """Numba's types for a kernel's annotations, given its type for a table of some integers."""

    def __init__(self, table_of: Callable[[Any], Any]) -> None:
        self._types = {
            int: types.int64,
            bool: types.boolean,
            Ints: types.CPointer(types.int32),
            Longs: types.CPointer(types.int64),
            Table: table_of(types.int32),
            LongTable: table_of(types.int64),
        }

    def type_of(self, hint: Any) -> Any:
        if hint in self._types:
            return self._types[hint]
        return types.BaseTuple.from_types(self.signature(hint), hint)

    def signature(self, function: Any) -> tuple[Any, ...]:
        """The types of a function's parameters or of a named tuple's fields."""
        hints = get_type_hints(function, include_extras=True)
        return tuple(self.type_of(hint) for name, hint in hints.items() if name != "return")

    def launch_arguments(self, kernel: Kernel) -> Any:
        """The type of the tuple that a launch passes on after the team and its scratch memory."""
        return types.BaseTuple.from_types(self.signature(kernel)[2:])


ARRAYS = Lowering(lambda word: word[:, ::1])
ADDRESSES = Lowering(lambda word: types.Tuple([types.CPointer(word), types.int64]))  # and width


def memory_primitives(intrinsic: Callable[..., Any]) -> dict[str, Any]:
    """`row`, `view`, `narrow` and `wide`, made with a compiler's own `intrinsic` decorator."""

    def row(typing: Any, table: Any, index: Any) -> Any:
        is_address = isinstance(table, types.BaseTuple)

        def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
            if is_address:
                first, width = (builder.extract_value(values[0], k) for k in range(2))
            else:
                array = context.make_array(table)(context, builder, values[0])
                first, width = array.data, builder.extract_value(array.shape, 1)
            return builder.gep(first, [builder.mul(values[1], width)])

        return (table[0] if is_address else types.CPointer(table.dtype))(table, types.int64), emit

    def view(typing: Any, values: Any, start: Any, length: Any) -> Any:
        def emit(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
            first = arguments[0]
            if not isinstance(values, types.CPointer):
                first = context.make_array(values)(context, builder, first).data
            return builder.gep(first, [arguments[1]])

        return types.CPointer(values.dtype)(values, types.int64, types.int64), emit

    def narrow(typing: Any, value: Any) -> Any:
        return types.int32(types.int32), _first_argument

    def wide(typing: Any, value: Any) -> Any:
        return types.int64(types.int64), _first_argument

    return {function.__name__: intrinsic(function) for function in (row, view, narrow, wide)}


def _first_argument(context: Any, builder: Any, call: Any, values: Any) -> Any:
    return values[0]
