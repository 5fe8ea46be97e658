"""Vectors of `WIDTH` 16-bit integers for compiled loops, in the manner of `jit.lanes`.

A search for neighbours needs few digits, so a register holds four times as many of its distances.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from xr_granger.kernels.jit.pointers import data_of, intrinsic, is_flat

Shorts: TypeAlias = Any

WIDTH = 16
_VECTOR = ir.VectorType(ir.IntType(16), WIDTH)


class _ShortsType(types.Type):
    pass


_shorts = _ShortsType("shorts")


@register_model(_ShortsType)
class _ShortsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)  # type: ignore[no-untyped-call]


def _place(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    first = data_of(context, builder, signature.args[0], arguments[0])
    return builder.bitcast(builder.gep(first, [arguments[1]]), _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The values of an int16 array from ``index`` on."""

    def code(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load(_place(context, builder, *call), align=2)

    return (_shorts(array, types.intp), code) if is_flat(array, types.int16) else None


@intrinsic
def store(_: Any, array: Any, index: Any, values: Any) -> Any:
    """Write a vector to an int16 array, from ``index`` on."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _place(context, builder, signature, arguments), align=2)

    return (types.none(array, types.intp, _shorts), code) if is_flat(array, types.int16) else None


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """One number in every lane."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))

    return _shorts(types.int16), code


@intrinsic
def any_below(_: Any, values: Any, limits: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.icmp_signed("<", *arguments), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(_shorts, _shorts), code


def _lane_by_lane(emit: Callable[[Any, Any, Any], Any]) -> Callable[[Shorts, Shorts], Shorts]:
    def typer(_: Any, one: Any, other: Any) -> Any:
        return _shorts(_shorts, _shorts), lambda _, builder, __, pair: emit(builder, *pair)

    return intrinsic(typer)


def _choose(symbol: str, builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.icmp_signed(symbol, one, other), one, other)


def _distance(builder: Any, one: Any, other: Any) -> Any:
    difference = builder.sub(one, other)
    return _choose(">", builder, difference, builder.sub(_VECTOR(None), difference))


plus = _lane_by_lane(lambda builder, *pair: builder.add(*pair))
minus = _lane_by_lane(lambda builder, *pair: builder.sub(*pair))
smaller = _lane_by_lane(lambda *operands: _choose("<", *operands))
larger = _lane_by_lane(lambda *operands: _choose(">", *operands))
distance = _lane_by_lane(_distance)
is_below = _lane_by_lane(lambda b, *pair: b.zext(b.icmp_signed("<", *pair), _VECTOR))
"""1 or 0 in each lane."""
