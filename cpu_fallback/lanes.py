"""Eight int32 side by side, as LLVM vectors: one instruction each on AVX2, and right on any CPU."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, models, register_model

LANES = 8
_WORD = ir.IntType(32)
_VECTOR = ir.VectorType(_WORD, LANES)


class _Lanes(types.Type):  # type: ignore[misc]
    pass


register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
_LANES, _WORDS = _Lanes("lanes"), types.CPointer(types.int32)


def _typed(result: Any, *arguments: Any) -> Callable[[Callable[..., Any]], Any]:
    """A compiled function from one that emits LLVM, which takes the builder and the arguments."""

    def define(emit: Callable[..., Any]) -> Any:
        def emit_call(context: Any, builder: Any, call: Any, values: Any) -> Any:
            return emit(builder, *values) or context.get_dummy_value()

        typed = result(*arguments), emit_call
        typers = {  # Numba wants each parameter by name
            1: lambda typing, a: typed,
            2: lambda typing, a, b: typed,
            3: lambda typing, a, b, c: typed,
            4: lambda typing, a, b, c, d: typed,
        }
        return intrinsic(typers[len(arguments)])

    return define


def _constant(values: Any) -> Any:
    return ir.Constant(ir.VectorType(_WORD, len(values)), list(values))


def _address(builder: Any, words: Any, start: Any) -> Any:
    return builder.bitcast(builder.gep(words, [start]), _VECTOR.as_pointer())


def _repeated(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), value, _WORD(0))
    return builder.shuffle_vector(first, first, _constant([0] * LANES))


every_lane = _typed(_LANES, types.int32)(_repeated)


@_typed(_LANES, types.int32)
def counting_from(builder: Any, first: Any) -> Any:
    return builder.add(_repeated(builder, first), _constant(range(LANES)))


@_typed(_LANES, _WORDS, types.int64)
def load(builder: Any, words: Any, start: Any) -> Any:
    return builder.load(_address(builder, words, start), align=4)


@_typed(types.void, _WORDS, types.int64)
def fetch_ahead(builder: Any, words: Any, start: Any) -> None:
    address = builder.bitcast(builder.gep(words, [start]), ir.IntType(8).as_pointer())
    kind = ir.FunctionType(ir.VoidType(), [address.type, _WORD, _WORD, _WORD])
    to_read, into_nearest_cache, as_data = _WORD(0), _WORD(3), _WORD(1)
    prefetch = get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(prefetch, [address, to_read, into_nearest_cache, as_data])


@_typed(types.void, _WORDS, types.int64, _LANES)
def store(builder: Any, words: Any, start: Any, lanes: Any) -> None:
    builder.store(lanes, _address(builder, words, start), align=4)


@_typed(_LANES, _LANES, _LANES, types.int32)
def as_points(builder: Any, x: Any, y: Any, offset: Any) -> Any:
    """y in the high half of each word, and x plus the offset in the low."""
    high = builder.shl(y, _constant([16] * LANES))
    return builder.add(high, builder.add(x, _repeated(builder, offset)))


@_typed(_LANES, _LANES, _LANES)
def squared_distances(builder: Any, points: Any, others: Any) -> Any:
    """In the form that becomes one multiply-and-add of 16-bit pairs."""
    halves = ir.VectorType(ir.IntType(16), 2 * LANES)
    apart = builder.sub(builder.bitcast(points, halves), builder.bitcast(others, halves))
    apart = builder.sext(apart, ir.VectorType(_WORD, 2 * LANES))
    squares = builder.mul(apart, apart)
    sides = (_constant(range(side, 2 * LANES, 2)) for side in range(2))
    return builder.add(*(builder.shuffle_vector(squares, squares, side) for side in sides))


@_typed(_LANES, _LANES, _LANES, _LANES, _LANES)
def where_less(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.icmp_signed("<", left, right), then, otherwise)


@_typed(_LANES, _LANES, _LANES)
def lesser(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.icmp_signed("<", left, right), left, right)


@_typed(types.int32, _LANES)
def least_of(builder: Any, lanes: Any) -> Any:
    kind, name = ir.FunctionType(_WORD, [_VECTOR]), f"llvm.vector.reduce.smin.v{LANES}i32"
    return builder.call(get_or_insert_function(builder.module, kind, name), [lanes])


@_typed(_LANES, _LANES, _LANES)
def greater(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.icmp_signed(">", left, right), left, right)


@_typed(_LANES, _LANES, _LANES)
def plus(builder: Any, left: Any, right: Any) -> Any:
    return builder.add(left, right)


@_typed(_LANES, _LANES, _LANES)
def minus(builder: Any, left: Any, right: Any) -> Any:
    return builder.sub(left, right)


@_typed(types.int64, _LANES, _LANES)
def bits_at_most(builder: Any, left: Any, right: Any) -> Any:
    """A bit for each lane, the first lowest."""
    bits = builder.bitcast(builder.icmp_signed("<=", left, right), ir.IntType(LANES))
    return builder.zext(bits, ir.IntType(64))


@_typed(types.int64, types.int64)
def lowest_bit(builder: Any, bits: Any) -> Any:
    """Its number. One must be set."""
    return builder.cttz(bits, ir.IntType(1)(1))


@_typed(_LANES, _WORDS, _LANES)
def gather(builder: Any, words: Any, indices: Any) -> Any:
    """Lane by lane, since many CPUs run their own instruction for this more slowly."""
    lanes = _VECTOR(ir.Undefined)
    for lane in map(_WORD, range(LANES)):
        index = builder.zext(builder.extract_element(indices, lane), ir.IntType(64))
        lanes = builder.insert_element(lanes, builder.load(builder.gep(words, [index])), lane)
    return lanes


@_typed(_LANES, _LANES)
def next_lanes(builder: Any, lanes: Any) -> Any:
    """Each lane takes the value of the one after it, and the last keeps its own."""
    return builder.shuffle_vector(lanes, lanes, _constant([*range(1, LANES), LANES - 1]))
