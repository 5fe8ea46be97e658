"""The only use of Numba's private names: inner loops that are optimised once, in their caller.

`numba.njit` optimises and assembles a function again at every level of calls, which makes the first
call of a method much slower. Importing this module fails if a name that it needs has gone or takes
other arguments, and `numba.njit` then serves in its place.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core.base import BaseContext
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompileResult, Flags, compile_extra
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, type_callable

_SKIPPED = ("no_cpython_wrapper", "no_cfunc_wrapper", "no_rewrites")
_OPTIONS = {"nopython": True, "_nrt": False} | dict.fromkeys(_SKIPPED, True)


def njit_unoptimised(**options: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Like `numba.njit`, for a function that allocates nothing and that Python never calls."""

    def register(function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.cache
        def translated(*kinds: Any) -> Any:
            contexts = cpu_target.typing_context, cpu_target.target_context
            library = _Unoptimised(contexts[1].codegen(), function.__name__)  # type: ignore[no-untyped-call]
            return compile_extra(*contexts, function, kinds, None, _flags(options), {}, library)

        def typer(*kinds: Any) -> Any:
            return translated(*map(types.unliteral, kinds)).signature

        def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            found = translated(*signature.args)
            context.add_linking_libs([found.library])
            return context.call_internal(builder, found.fndesc, signature, arguments)

        typer.pysig = inspect.signature(function)  # type: ignore[attr-defined]
        type_callable(function)(lambda _: typer)
        lower_builtin(function, types.VarArg(types.Any))(call)
        return function

    return register


def _flags(options: dict[str, Any]) -> Any:
    flags: Any = Flags()
    cpu_target.options.parse_as_flags(flags, options | _OPTIONS)
    flags.no_compile = True
    return flags


class _Unoptimised(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _check_names() -> None:
    """Raise ImportError, AttributeError or TypeError now, and not in the middle of a compile."""
    counts = {
        compile_extra: 8,
        JITCodeLibrary.__init__: 3,
        JITCodeLibrary._optimize_functions: 2,
        JITCodeLibrary._optimize_final_module: 1,
        JITCodeLibrary._finalize_final_module: 1,
        BaseContext.add_linking_libs: 2,
        BaseContext.call_internal: 5,
    }
    for function, count in counts.items():
        inspect.signature(function).bind(*[None] * count)  # type: ignore[arg-type]
    attributes: list[tuple[object, str]] = [
        (CompileResult, name) for name in ("signature", "library", "fndesc")
    ]
    attributes += [(JITCodeLibrary, "_finalized"), (Flags, "no_compile")]
    attributes += [(cpu_target, "typing_context")]
    attributes += [(cpu_target.target_context.codegen(), "_data_layout")]
    for owner, name in attributes:
        getattr(owner, name)
    try:
        _flags({})
    except KeyError as error:
        raise TypeError(f"Numba no longer takes an option: {error}") from error


_check_names()
