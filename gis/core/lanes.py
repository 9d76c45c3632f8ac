"""Sixteen single-precision numbers that a kernel works on at once.

Lanes take + - * / and comparisons, with each other and with plain numbers, and the comparisons' results take &.
LLVM turns them into whatever vector instructions the processor has. They exist only within kernels.
"""

import math
import operator
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from gis.core.types import Floats

LANES = 16
Lanes = Floats
"""They read like a small array."""

_FLOATS, _INTS, _BOOLS = (ir.VectorType(kind, LANES) for kind in (ir.FloatType(), ir.IntType(32), ir.IntType(1)))
_FLAGS = ("contract", "nsz")
_ARITHMETIC = {operator.add: "fadd", operator.sub: "fsub", operator.mul: "fmul", operator.truediv: "fdiv"}
_COMPARISONS = {operator.lt: "<", operator.le: "<=", operator.eq: "==", operator.ge: ">=", operator.gt: ">"}


class _Vector(types.Type):
    """Numba's type for lanes, or for the result of comparing them."""


_NUMBERS, _MASK = _Vector("lanes"), _Vector("mask")


@register_model(_Vector)
class _InRegisters(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, _FLOATS if kind == _NUMBERS else _BOOLS)  # type: ignore[no-untyped-call]


def aligned(*shape: int) -> Floats:
    """An empty array from which lanes load fastest, since it starts on a cache line."""
    room = np.empty(math.prod(shape) + LANES, np.float32)
    return room[-room.ctypes.data // room.itemsize % LANES :][: len(room) - LANES].reshape(shape)


def _in_every_lane(builder: Any, value: Any) -> Any:
    alone = builder.insert_element(ir.VectorType(value.type, LANES)(ir.Undefined), value, _INTS.element(0))
    return builder.shuffle_vector(alone, alone, _INTS(None))


def _lowered(emit: Callable[..., Any]) -> Callable[..., Any]:
    """`emit(builder, *operands)` as numba calls it. Plain numbers among the operands are spread over the lanes."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def operand(value: Any, kind: Any) -> Any:
            if isinstance(kind, _Vector):
                return value
            return _in_every_lane(builder, context.cast(builder, value, kind, types.float32))

        return emit(builder, *map(operand, arguments, signature.args))

    return lower


def _define(operation: Any, kind: _Vector, result: _Vector, emit: Callable[..., Any]) -> None:
    """Give an operator its meaning where either side is of this kind."""
    sides = [pair for pair in product((_Vector, types.Number), repeat=2) if _Vector in pair]
    type_callable(operation)(lambda _: lambda a, b: result if kind in (a, b) else None)
    for pair in sides if kind == _NUMBERS else sides[:1]:
        lower_builtin(operation, *pair)(_lowered(emit))  # type: ignore[no-untyped-call]


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=_FLAGS)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


for _operation, _name in _ARITHMETIC.items():
    _define(_operation, _NUMBERS, _NUMBERS, _arithmetic(_name))
for _operation, _name in _COMPARISONS.items():
    _define(_operation, _NUMBERS, _MASK, _comparison(_name))
_define(operator.iadd, _NUMBERS, _NUMBERS, _arithmetic("fadd"))
_define(operator.and_, _MASK, _MASK, lambda builder, a, b: builder.and_(a, b))


def instruction(definition: Callable[..., Any]) -> Callable[..., Any]:
    """A function for kernels. Its definition takes the arguments' types, and gives a signature and the code."""
    return intrinsic(definition)


@instruction
def spread(_: Any, number: Any) -> Any:
    """The number in every lane."""
    return _NUMBERS(number), _lowered(lambda builder, lanes: lanes)


@instruction
def lane_numbers(_: Any) -> Any:
    """0 to 15."""
    return _NUMBERS(), _lowered(lambda builder: _FLOATS(list(map(float, range(LANES)))))


@instruction
def where(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """As in numpy."""
    return _NUMBERS(mask, chosen, other), _lowered(lambda builder, *operands: builder.select(*operands))


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _folded(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, lanes: Any) -> Any:
        for distance in (8, 4, 2, 1):
            others = builder.shuffle_vector(lanes, lanes, _INTS([lane ^ distance for lane in range(LANES)]))
            lanes = combine(builder, lanes, others)
        return builder.extract_element(lanes, _INTS.element(0))

    return _lowered(emit)


@instruction
def larger(_: Any, a: Any, b: Any) -> Any:
    """Lane by lane."""
    return _NUMBERS(a, b), _lowered(_larger)


@instruction
def largest(_: Any, lanes: Any) -> Any:
    """Of all lanes, as a plain number."""
    return types.float32(lanes), _folded(_larger)


@instruction
def total(_: Any, lanes: Any) -> Any:
    """Of all lanes, as a plain number."""
    return types.float32(lanes), _folded(_arithmetic("fadd"))


@instruction
def bit_pairs(_: Any, bits: Any) -> Any:
    """How many bits are set in each of an integer's lowest sixteen pairs."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, even = builder.trunc(arguments[0], _INTS.element), _INTS.element(0x55555555)
        counts = builder.sub(word, builder.and_(builder.lshr(word, _INTS.element(1)), even))
        shifted = builder.lshr(_in_every_lane(builder, counts), _INTS(list(range(0, 2 * LANES, 2))))
        return builder.sitofp(builder.and_(shifted, _INTS([3] * LANES)), _FLOATS)

    return _NUMBERS(types.int64), lower


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, index_kinds = signature.args[:2]
    array = context.make_array(kind)(context, builder, arguments[0])
    index = [
        context.cast(builder, builder.extract_value(arguments[1], axis), own, types.intp)
        for axis, own in enumerate(index_kinds)
    ]
    first = cgutils.get_item_pointer(context, builder, kind, array, index)  # type: ignore[no-untyped-call]
    return builder.bitcast(first, _FLOATS.as_pointer())


def _holds_lanes(array: Any, index: Any) -> bool:
    return bool(array.dtype == types.float32 and array.layout == "C" and array.ndim == len(index))


@instruction
def load(_: Any, array: Any, index: Any) -> Any:
    """The sixteen numbers of a contiguous array that start at a tuple of indices. Nothing checks the bounds."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return (_NUMBERS(array, index), lower) if _holds_lanes(array, index) else None


@instruction
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """The reverse of `load`."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return (types.void(array, index, lanes), lower) if _holds_lanes(array, index) else None
