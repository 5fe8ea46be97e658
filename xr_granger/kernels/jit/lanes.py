"""Short vectors of float64 for compiled loops, as wide as the processor's registers.

Numba vectorises only long, simple loops. These let a loop of any shape handle `LANES` lags, samples
or draws at once. They take ``+``, ``-``, ``*`` and ``/``. Indices count from a pointer, or
from an array's first element in C order, and are not checked: arrays need room for whole vectors.
An array of another layout or dtype does not compile.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numba
from llvmlite import binding, ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from xr_granger.kernels.jit.pointers import data_of, intrinsic, is_flat

Lanes: TypeAlias = Any


def _has_avx512() -> bool:
    """Whether the processor that Numba compiles for has it."""
    if (chosen := getattr(numba.config, "CPU_FEATURES", None)) is not None:
        return "+avx512f" in chosen
    try:
        found = binding.get_host_cpu_features().get("avx512f")
    except RuntimeError:
        return False
    return bool(found and getattr(numba.config, "ENABLE_AVX", True))


LANES = 8 if _has_avx512() else 4

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)
_FUSED = ("contract",)
_FLOATS = types.float64, types.float32


class _LanesType(types.Type):
    pass


_lanes = _LanesType("lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)  # type: ignore[no-untyped-call]


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.gep(data_of(context, builder, signature.args[0], arguments[0]), [arguments[1]])


def _call(builder: Any, name: str, result: Any, arguments: list[Any]) -> Any:
    """Call one of LLVM's own functions."""
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    function = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
    return builder.call(function, arguments)


def _shuffle(builder: Any, one: Any, other: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(one, other, ir.Constant(ir.VectorType(_INDEX, LANES), places))


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The values from ``index`` on, of a float64 or float32 array."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        stored = ir.VectorType(context.get_value_type(array.dtype), LANES)
        place = _pointer(context, builder, signature, arguments)
        values = builder.load(builder.bitcast(place, stored.as_pointer()), align=4)
        return values if stored == _VECTOR else builder.fpext(values, _VECTOR)

    return (_lanes(array, types.intp), code) if is_flat(array, *_FLOATS) else None


@intrinsic
def store(_: Any, array: Any, index: Any, values: Any) -> Any:
    """Write a vector to a float64 array, from ``index`` on."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = _pointer(context, builder, signature, arguments)
        builder.store(arguments[2], builder.bitcast(place, _VECTOR.as_pointer()), align=8)

    return (types.none(array, types.intp, _lanes), code) if is_flat(array, types.float64) else None


@intrinsic
def at(_: Any, array: Any, index: Any) -> Any:
    """One element, without the test for a negative index that plain indexing makes."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, arguments))

    return (array.dtype(array, types.intp), code) if is_flat(array) else None


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start fetching an element's cache line. An index beyond the array does no harm."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = _pointer(context, builder, signature, arguments)
        place = builder.bitcast(place, ir.IntType(8).as_pointer())
        for_reading, keep, data = _INDEX(0), _INDEX(2), _INDEX(1)
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), [place, for_reading, keep, data])

    return types.none(array, types.intp), code


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """One number in every lane."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), arguments[0], _INDEX(0))
        return _shuffle(builder, first, first, [0] * LANES)

    return _lanes(types.float64), code


@intrinsic
def total(_: Any, values: Any) -> Any:
    """The sum over the lanes."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums, distance = arguments[0], LANES
        while distance := distance // 2:
            partners = [lane ^ distance for lane in range(LANES)]
            sums = builder.fadd(sums, _shuffle(builder, sums, sums, partners))
        return builder.extract_element(sums, _INDEX(0))

    return types.float64(_lanes), code


@intrinsic
def reverse(_: Any, values: Any) -> Any:
    """The lanes in the opposite order."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _shuffle(builder, arguments[0], arguments[0], list(range(LANES))[::-1])

    return _lanes(_lanes), code


@intrinsic
def running_sum(_: Any, values: Any) -> Any:
    """In each lane, the sum up to and including it."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums, distance = arguments[0], 1
        while distance < LANES:
            # Shifting zeros in would compile to an instruction that stalls some processors.
            turned = _shuffle(builder, sums, sums, [(i - distance) % LANES for i in range(LANES)])
            kept = _VECTOR([float(lane >= distance) for lane in range(LANES)])
            sums = builder.fadd(sums, builder.fmul(turned, kept, flags=_FUSED), flags=_FUSED)
            distance *= 2
        return sums

    return _lanes(_lanes), code


@intrinsic
def last_lane(_: Any, values: Any) -> Any:
    """The last lane's value in every lane."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _shuffle(builder, arguments[0], arguments[0], [LANES - 1] * LANES)

    return _lanes(_lanes), code


@intrinsic
def square_root(_: Any, values: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, f"llvm.sqrt.v{LANES}f64", _VECTOR, [arguments[0]])

    return _lanes(_lanes), code


@intrinsic
def where_above(_: Any, values: Any, limit: Any, then: Any, otherwise: Any) -> Any:
    """Lane by lane, ``then if values > limit else otherwise``. NaN is above nothing."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments[:2]), *arguments[2:])

    return _lanes(_lanes, _lanes, _lanes, _lanes), code


@intrinsic
def finite_bits(_: Any, values: Any) -> Any:
    """An integer whose bits, from the lowest, say which lanes are finite."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zeros = builder.fsub(arguments[0], arguments[0])
        bits = builder.bitcast(builder.fcmp_ordered("==", zeros, zeros), ir.IntType(LANES))
        return builder.zext(bits, context.get_value_type(types.int64))

    return types.int64(_lanes), code


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """The place of the lowest bit that is set."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.int64(types.int64), code


@intrinsic
def transpose(
    _: Any, source: Any, start: Any, stride: Any, target: Any, place: Any, pitch: Any
) -> Any:
    """Transpose a square of `LANES` rows that lie ``stride`` apart, to rows ``pitch`` apart."""
    if not (is_flat(source, *_FLOATS) and is_flat(target, types.float64)):
        return None

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def rows_at(first: int, kind: Any) -> list[Any]:
            array, index, step = arguments[first : first + 3]
            data = data_of(context, builder, signature.args[first], array)
            indices = (builder.add(index, builder.mul(step, step.type(i))) for i in range(LANES))
            return [builder.bitcast(builder.gep(data, [i]), kind.as_pointer()) for i in indices]

        stored = ir.VectorType(context.get_value_type(source.dtype), LANES)
        rows = [builder.load(row, align=4) for row in rows_at(0, stored)]
        rows = [row if stored == _VECTOR else builder.fpext(row, _VECTOR) for row in rows]
        half = LANES // 2
        zipped = [lane // 2 + lane % 2 * LANES for lane in range(LANES)]
        # Zipping the upper rows with the lower ones, log2(LANES) times over, transposes them.
        for _round in range(LANES.bit_length() - 1):
            rows = [
                _shuffle(builder, rows[i], rows[i + half], [lane + part for lane in zipped])
                for i in range(half)
                for part in (0, half)
            ]
        for row, pointer in zip(rows, rows_at(3, _VECTOR), strict=True):
            builder.store(row, pointer, align=8)

    return types.none(source, types.intp, types.intp, target, types.intp, types.intp), code


def _define(instruction: str, *operators: Callable[..., Any]) -> None:
    def typer(_: Any) -> Callable[..., Any]:
        return lambda one, other: _lanes if one == other == _lanes else None

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=_FUSED)

    for symbol in operators:
        type_callable(symbol)(typer)
        lower_builtin(symbol, _LanesType, _LanesType)(code)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv, operator.itruediv)
