"""The two decorators that compile the hot loops.

Importing Numba is slow, so a module that imports this one is itself imported only inside the
functions that need it.
"""

import functools
import sys
import threading
from collections.abc import Callable, Sized
from typing import Any, TypeVar, cast

import numba

from xr_granger.core.progress import is_watched
from xr_granger.kernels.jit.cache import CachedFiles, source_digest

try:
    from xr_granger.kernels.jit.internals import njit_unoptimised as _njit_inner
except (ImportError, AttributeError, TypeError):
    _njit_inner = numba.njit  # type: ignore[assignment]

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Sums may be reordered, but NaN and infinity must keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
}
_opening = threading.Lock()


def compiled(function: _Function) -> _Function:
    """A loop that only Python calls. It releases the GIL, and is cached on disk where possible.

    Each new combination of argument types compiles anew, so callers hand over one dtype and layout.
    """
    return cast(_Function, _Loop(function))


def inner(function: _Function) -> _Function:
    """A loop that only compiled code calls, with all its arguments and by position.

    It must allocate nothing.
    """
    return cast(_Function, _njit_inner(**_OPTIONS)(function))


def require(condition: object, assumption: str) -> None:
    """Stop before a loop that checks no bounds. Unlike `assert`, this survives ``python -O``."""
    if not condition:
        raise AssertionError(f"A compiled loop needs {assumption}. Please report this as a bug.")


class _Loop:
    """A Numba dispatcher whose cache is verified before the first call, and signed after it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self._function, self._source = function, source_digest(function.__code__.co_filename)
        self._files: CachedFiles | None = None
        self._overloads: Sized = ()
        self._signed = 0
        self.dispatcher: Any = None

    def __call__(self, *arguments: Any) -> Any:
        if self.dispatcher is None:
            self._open()
        try:
            result = self.dispatcher(*arguments)
        except OSError:
            # The loop is compiled by now, and a full disk must not cost the user a result.
            result = self.dispatcher(*arguments)
        if self._files and self._signed != (count := len(self._overloads)):
            self._signed = count
            self._files.sign()
        return result

    def _open(self) -> None:
        with _opening:
            if self.dispatcher is not None:
                return
            try:
                dispatcher: Any = numba.njit(cache=True, **_OPTIONS)(self._function)
                files = CachedFiles(dispatcher.stats.cache_path, self._function, self._source)
                # Listing its `signatures` instead would hash every type in every call.
                self._overloads = dispatcher.overloads
                ready, self._files = files.keep_if_intact(), files
            except (RuntimeError, OSError, AttributeError):
                # With no cache that can be trusted, each process compiles for itself.
                dispatcher, ready = numba.njit(**_OPTIONS)(self._function), False
            if not ready:
                _announce(kept=self._files is not None)
            self.dispatcher = dispatcher


@functools.cache
def _announce(kept: bool) -> None:
    if is_watched():
        from tqdm import tqdm

        once = "This happens once for each method."
        remedy = "Set NUMBA_CACHE_DIR to a writable folder to keep them."
        tqdm.write(f"Compiling xr_granger's loops. {once if kept else remedy}", sys.stderr)
