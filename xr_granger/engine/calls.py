"""What surrounds a user's call: one progress bar, and one warning if nothing came of it."""

import functools
from collections.abc import Callable
from contextvars import ContextVar
from typing import ParamSpec, TypeVar

from xr_granger.core.progress import progress_bar
from xr_granger.engine.empty import warn_once
from xr_granger.engine.keywords import expand_shared

_Arguments = ParamSpec("_Arguments")
_Return = TypeVar("_Return")

_under_way = ContextVar("under_way", default=False)


def public(function: Callable[_Arguments, _Return]) -> Callable[_Arguments, _Return]:
    """Make a function one of the package's analyses."""
    return as_one_call(expand_shared(function))


def as_one_call(function: Callable[_Arguments, _Return]) -> Callable[_Arguments, _Return]:
    """The analyses that this function runs in turn neither warn nor show bars of their own."""

    @functools.wraps(function)
    def call(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Return:
        if _under_way.get():
            return function(*args, **kwargs)
        token = _under_way.set(True)
        try:
            with progress_bar(call.__name__):
                result = function(*args, **kwargs)
        finally:
            _under_way.reset(token)
        warn_once(result)
        return result

    return call
