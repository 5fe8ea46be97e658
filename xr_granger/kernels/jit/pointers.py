"""Bare pointers for compiled loops.

An array costs a dozen words at each call and a test at each index. A pointer costs one word, and
``pointer + n`` is the pointer ``n`` elements on. Python must keep the memory alive meanwhile.
"""

import operator
from typing import TYPE_CHECKING, Any, TypeAlias

from numba import types
from numba.extending import lower_builtin, type_callable

if TYPE_CHECKING:
    from collections.abc import Callable

    def intrinsic(typer: Callable[..., Any]) -> Callable[..., Any]: ...
else:
    from numba.extending import intrinsic

Pointer: TypeAlias = Any


def data_of(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """For code generators: the address of an array's first element. All else stays as it is."""
    is_array = isinstance(kind, types.Array)
    return context.make_array(kind)(context, builder, value).data if is_array else value


@intrinsic
def as_pointers(_: Any, fields: Any) -> Any:
    """A named tuple with each of its arrays replaced by a pointer to the first element."""
    kinds = [types.CPointer(k.dtype) if isinstance(k, types.Array) else k for k in fields]

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = (builder.extract_value(arguments[0], i) for i in range(len(kinds)))
        parts = [data_of(context, builder, *pair) for pair in zip(fields, values, strict=True)]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.BaseTuple.from_types(kinds, fields.instance_class)(fields), code


@intrinsic
def pointer_to(_: Any, address: Any, dtype: Any) -> Any:
    """The values of a NumPy scalar type that lie at an address."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

    return types.CPointer(dtype.instance_type)(types.intp, dtype), code


def _type_sum(_: Any) -> Any:
    def typer(pointer: Any, count: Any) -> Any:
        if isinstance(pointer, types.CPointer) and isinstance(count, types.Integer):
            return pointer(pointer, types.intp)
        return None

    return typer


def _advance(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.gep(arguments[0], [arguments[1]])


type_callable(operator.add)(_type_sum)
lower_builtin(operator.add, types.CPointer, types.intp)(_advance)
