"""Bare pointers for compiled loops, built on Numba's documented extension API.

An array costs a dozen words at each call and a test at each index. A pointer costs one word, and
``pointer + n`` is the pointer ``n`` elements on. Python must keep the memory alive meanwhile.
"""

import operator
from typing import TYPE_CHECKING, Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core.cgutils import create_struct_proxy
from numba.extending import lower_builtin, models, register_model, type_callable

if TYPE_CHECKING:
    from collections.abc import Callable

    def intrinsic(typer: Callable[..., Any]) -> Callable[..., Any]: ...
else:
    from numba.extending import intrinsic

Pointer: TypeAlias = Any


class _PointerType(types.CPointer):
    """A type of our own, so that other users of Numba in this process get no pointer arithmetic."""

    if TYPE_CHECKING:

        def __init__(self, dtype: Any) -> None: ...


register_model(_PointerType)(models.PointerModel)


def is_flat(kind: Any, *dtypes: Any) -> bool:
    """For typers: whether this is a pointer or a C-contiguous array, of any of these dtypes."""
    flat = isinstance(kind, _PointerType) or (isinstance(kind, types.Array) and kind.layout == "C")
    return flat and (not dtypes or kind.dtype in dtypes)


def data_of(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """For code generators: the address of an array's first element. All else stays as it is."""
    is_array = isinstance(kind, types.Array)
    return create_struct_proxy(kind)(context, builder, value=value).data if is_array else value


@intrinsic
def as_pointers(_: Any, fields: Any) -> Any:
    """A named tuple with each of its arrays replaced by a pointer to the first element."""
    if any(isinstance(kind, types.Array) and not is_flat(kind) for kind in fields):
        return None
    kinds = [_PointerType(k.dtype) if isinstance(k, types.Array) else k for k in fields]

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        made = context.get_value_type(signature.return_type)(ir.Undefined)
        for i, kind in enumerate(fields):
            part = data_of(context, builder, kind, builder.extract_value(arguments[0], i))
            made = builder.insert_value(made, part, i)
        return made

    return types.NamedTuple(kinds, fields.instance_class)(fields), code


@intrinsic
def pointer_to(_: Any, address: Any, dtype: Any) -> Any:
    """The values of a NumPy scalar type that lie at an address."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

    return _PointerType(dtype.instance_type)(types.intp, dtype), code


def _type_sum(_: Any) -> Any:
    def typer(pointer: Any, count: Any) -> Any:
        if isinstance(pointer, _PointerType) and isinstance(count, types.Integer):
            return pointer(pointer, types.intp)
        return None

    return typer


def _advance(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.gep(arguments[0], [arguments[1]])


type_callable(operator.add)(_type_sum)
lower_builtin(operator.add, _PointerType, types.intp)(_advance)
