"""How the hot loops are compiled, and where the machine code is kept.

Importing Numba is slow, so a module that imports this one is itself imported only inside the
functions that need it.
"""

import contextlib
import functools
import hashlib
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import compiler
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, type_callable

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Sums may be reordered, but NaN and infinity must keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
}
_INNER_OPTIONS = {"nopython": True, "_nrt": False, "no_cpython_wrapper": True, "no_rewrites": True}
_IMPORT = re.compile(r"^from (xr_granger[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_ROOT = Path(__file__).parents[3]


def compiled(function: _Function) -> _Function:
    """A loop that Python calls. It releases the GIL, and is cached on disk where that is possible.

    Each new combination of argument types compiles anew, so callers hand over one dtype and layout.
    """
    dispatcher: Any = numba.njit(**_OPTIONS)(function)
    # With nowhere to write, each process compiles for itself.
    with contextlib.suppress(RuntimeError, OSError):
        dispatcher._cache = _Cache(function)
    return cast(_Function, dispatcher)


def inner(function: _Function) -> _Function:
    """A loop that only compiled code calls, with all its arguments and by position.

    It allocates nothing, and so counts no references.
    """

    @functools.cache
    def translated(*kinds: Any) -> Any:
        flags: Any = compiler.Flags()
        cpu_target.options.parse_as_flags(flags, _OPTIONS | _INNER_OPTIONS)
        flags.no_compile = True
        contexts = cpu_target.typing_context, cpu_target.target_context
        library = _Unoptimised(contexts[1].codegen(), function.__name__)  # type: ignore[no-untyped-call]
        return compiler.compile_extra(*contexts, function, kinds, None, flags, {}, library)

    def typer(*kinds: Any) -> Any:
        return translated(*map(numba.types.unliteral, kinds)).signature

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        found = translated(*signature.args)
        context.add_linking_libs([found.library])
        return context.call_internal(builder, found.fndesc, signature, arguments)

    typer.pysig = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(function)(lambda _: typer)
    lower_builtin(function, numba.types.VarArg(numba.types.Any))(call)
    return function


class _Unoptimised(JITCodeLibrary):
    """Code that is optimised once, within the loop that Python calls.

    Numba would optimise and assemble it again at every level of calls, which takes twice as long.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Cache(FunctionCache):
    """Numba's own cache watches one file, and would keep the old code of loops in other files."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)  # type: ignore[no-untyped-call]
        stamp = _digest(Path(function.__code__.co_filename))
        self._cache_file = IndexDataCacheFile(self._cache_path, self._impl.filename_base, stamp)

    def save_overload(self, sig: Any, data: Any) -> None:
        # A full disk must not cost the user a result.
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)  # type: ignore[no-untyped-call]


@functools.cache
def _digest(path: Path) -> str:
    """A fingerprint of a module, and of all that it imports from this package."""
    source = path.read_text("utf-8")
    parts = [source]
    for module, names in _IMPORT.findall(source):
        base = _ROOT.joinpath(*module.split("."))
        for imported in (base, *(base / name for name in re.findall(r"\w+", names))):
            if imported.with_suffix(".py").is_file():
                parts.append(_digest(imported.with_suffix(".py")))
    return hashlib.sha256("".join(parts).encode()).hexdigest()
