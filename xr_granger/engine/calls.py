"""What surrounds a user's call: one progress bar, and one warning if nothing came of it."""

import functools
import warnings
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from numbers import Real
from typing import ParamSpec, TypeVar

import numpy as np
import xarray as xr

from xr_granger.core.arrays import Array
from xr_granger.core.methods import Advice, Method, register, statement_of
from xr_granger.core.progress import progress_bar
from xr_granger.core.status import Status
from xr_granger.engine.keywords import expand_shared

_Arguments = ParamSpec("_Arguments")
_Return = TypeVar("_Return")

_in_call = ContextVar("in_call", default=False)


class NoResultWarning(UserWarning):
    """No cell of an in-memory call has a result."""


def public_method(
    statement: Method,
) -> Callable[[Callable[_Arguments, _Return]], Callable[_Arguments, _Return]]:
    """Make a function public, and register what it states about its result."""

    def decorate(function: Callable[_Arguments, _Return]) -> Callable[_Arguments, _Return]:
        call = public(function)
        register(call, statement)
        return call

    return decorate


def public(function: Callable[_Arguments, _Return]) -> Callable[_Arguments, _Return]:
    """Give a function the shared keywords, the progress bar and the warning."""
    return as_one_call(expand_shared(function))


def as_one_call(function: Callable[_Arguments, _Return]) -> Callable[_Arguments, _Return]:
    """The analyses that this function runs in turn neither warn nor show bars of their own."""

    @functools.wraps(function)
    def call(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Return:
        if _in_call.get():
            return function(*args, **kwargs)
        token = _in_call.set(True)
        try:
            with progress_bar(call.__name__):
                result = function(*args, **kwargs)
        except MemoryError as error:
            raise ValueError(_out_of_memory(call.__name__, kwargs)) from error
        finally:
            _in_call.reset(token)
        _warn_once(result)
        return result

    return call


def _out_of_memory(method: str, keywords: Mapping[str, object]) -> str:
    """For what no check could foresee, such as memory that the rest of the program holds."""
    sizes = [f"{name}={value}" for name, value in keywords.items() if isinstance(value, Real | str)]
    given = f" with {', '.join(sizes)}" if sizes else ""
    return (
        f"{method}(){given} ran out of memory. Ask for less, as with a smaller max_lag or order or "
        "a larger step, or .chunk() the records and write the lazy result to a file."
    )


def main_failure(statuses: Array) -> Status:
    """The commonest reason for a missing result; OK if no cell gives one."""
    counts = {code: np.count_nonzero(statuses == code) for code in Status if code}
    present = [code for code, count in counts.items() if count]
    # Land is missing in any field, and the diagonal in any table of pairs, so others say more.
    expected = (Status.ALL_MISSING, Status.SAME_RECORD, Status.NOT_A_RECORD)
    specific = [code for code in present if code not in expected]
    return max(specific or present[:1], key=counts.__getitem__, default=Status.OK)


def _warn_once(result: object) -> None:
    """Of an empty result, or else of what the plan noticed. Lazy values are not looked at."""
    if not isinstance(result, xr.Dataset | xr.DataArray):
        return
    noticed = result.attrs.get("warning")
    if not _is_lazy(result) and (advice := _advice_if_empty(result)):
        message = f"No cell has a result: {advice.cause}. {advice.remedy}."
        warnings.warn(message, NoResultWarning, stacklevel=3)
    elif noticed and "xr_granger_format" in result.attrs:
        warnings.warn(noticed, UserWarning, stacklevel=3)


def _is_lazy(result: xr.Dataset | xr.DataArray) -> bool:
    """Asking an array for its chunks is slow, so the status speaks for all where there is one."""
    if isinstance(result, xr.DataArray):
        return bool(result.chunks)
    names = ["status"] if "status" in result else result.data_vars
    return any(result.variables[name].chunks for name in names)


def _advice_if_empty(result: xr.Dataset | xr.DataArray) -> Advice | None:
    if not (statement := statement_of(result.attrs)):
        return None
    if statement.returns_array:
        arrays = result.values() if isinstance(result, xr.Dataset) else [result]
        found = any(np.isfinite(array.values).any() for array in arrays)
        return None if found else statement.advice[Status.ALL_MISSING]
    if isinstance(result, xr.DataArray) or "status" not in result or not result.status.values.all():
        return None
    # The status of a curve is set as soon as one lag has no fit, though the others may have one.
    main = result.get(statement.main[0])
    if main is not None and main.dtype.kind == "f" and main.notnull().any():
        return None
    return statement.advice.get(main_failure(result.status.values))
