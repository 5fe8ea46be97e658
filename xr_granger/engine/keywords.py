"""The keywords that the analyses share. Each one's type, default and meaning stand here alone.

A function takes a set of them as ``**shared: Unpack[Regression]``, which type checkers follow.
`expand_shared` then shows them in its signature and docstring, for `help` and completion.
"""

import difflib
import functools
import inspect
import re
import textwrap
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ParamSpec, TypedDict, TypeVar, get_args, get_type_hints

import xarray as xr

from xr_granger.timeaxis.align.periods import Instant
from xr_granger.timeaxis.parse.durations import Duration

Order = int | str | tuple[int | str, int | str]
Controls = xr.DataArray | xr.Dataset | Iterable[xr.DataArray] | Mapping[Any, xr.DataArray] | None

_Arguments = ParamSpec("_Arguments")
_Return = TypeVar("_Return")
MARKER = "{shared}"


@dataclass(frozen=True)
class Keyword:
    kind: str
    meaning: str
    default: Any = None


def _duration(meaning: str) -> Keyword:
    return Keyword("duration, optional", meaning)


class Sampling(TypedDict, total=False):
    """Which samples enter, and on what grid."""

    dim: Annotated[
        Hashable | None,
        Keyword("str, optional", "The time dimension. By default it is found for each array."),
    ]
    step: Annotated[
        Duration | None,
        _duration(
            "The sampling interval of the analysis, by default the records' common spacing. "
            "Records that are not evenly sampled at this step are smoothed onto it. A duration is "
            "a number in the unit of the response's time axis (steps on a date axis), a "
            'timedelta, or text such as "50 yr", "12 months" or "10D".'
        ),
    ]
    origin: Annotated[
        Instant | None,
        Keyword(
            "number, date or str, optional",
            "An instant that the grid of `step` passes through, written as for `between`. By "
            "default a record that is even at the step sets the grid, or else the multiples of "
            "the step do.",
        ),
    ]
    kernel_width: Annotated[
        Duration | None,
        _duration("Twice the standard deviation of the Gaussian that smooths, by default `step`."),
    ]
    season: Annotated[
        str | int | Iterable[int] | None,
        Keyword(
            "str or month numbers, optional",
            'The months to predict, such as "JJAS" or [12, 1, 2]. Predictors come from any month, '
            "so pass the whole year.",
        ),
    ]
    pool: Annotated[
        Hashable | Iterable[Hashable] | None,
        Keyword(
            "str or list of str, optional",
            "Dims of replicates, such as model members or separate segments. Their rows enter one "
            "fit, and no lag reaches from one into another. Where their means differ they are "
            "centred, and a signal that they share counts once.",
        ),
    ]


class Windowing(TypedDict, total=False):
    window: Annotated[
        Duration | None, _duration("The length of moving windows, which add the dim `window`.")
    ]
    stride: Annotated[
        Duration | None, _duration("How far windows move, by default half their length.")
    ]


class MaxLag(TypedDict, total=False):
    max_lag: Annotated[
        Duration | None,
        _duration(
            "The largest lag, 10 steps by default. It should exceed any dating error plus any "
            "delay."
        ),
    ]


class MinLag(TypedDict, total=False):
    min_lag: Annotated[
        Duration | None,
        _duration(
            "The first lag in both directions, by default ``-max_lag``. One step asks the "
            "classical question of whether the past helps, which needs exact dates."
        ),
    ]


class LagStep(TypedDict, total=False):
    lag_step: Annotated[
        Duration | None,
        _duration(
            "The spacing of the lags: `step`, or a whole fraction of it if a record is smoothed."
        ),
    ]


class Orders(TypedDict, total=False):
    order: Annotated[
        Order,
        Keyword(
            'int, pair, "bic" or "aic"',
            "How many past values of a series predict it. A pair is (response, driver). A "
            "criterion chooses for each cell, window and series.",
            "bic",
        ),
    ]
    max_order: Annotated[int, Keyword("int", "The highest order that a criterion may choose.", 10)]


class CrossOrder(TypedDict, total=False):
    cross_order: Annotated[
        Order,
        Keyword(
            'int, pair, "bic", "aic" or "bonferroni"',
            "How many successive values of the other series are added. A pair is (forward, "
            "backward). A criterion chooses at a lag of one step.",
            1,
        ),
    ]


class Controlling(TypedDict, total=False):
    controls: Annotated[
        Controls,
        Keyword(
            "DataArray, list of them, or Dataset, optional",
            "Further records, whose past enters both models: as far back as `order` if that is a "
            "number, and otherwise as far as it helps. A trend, a sine or dummies may be among "
            "them.",
        ),
    ]


class Autocorrelation(Sampling, MaxLag, LagStep, Windowing, total=False):
    """What one record's correlation with itself takes."""


class Correlation(Autocorrelation, MinLag, total=False):
    """What the correlation of two records takes."""


class Regression(Correlation, Orders, CrossOrder, Controlling, total=False):
    """All of the shared keywords."""


def _declared(group: Any) -> dict[str, tuple[Any, Keyword]]:
    hints = get_type_hints(group, include_extras=True)
    return {name: (hint.__origin__, hint.__metadata__[0]) for name, hint in hints.items()}


_SHARED = {name: keyword for name, (_, keyword) in _declared(Regression).items()}
DEFAULTS = {name: keyword.default for name, keyword in _SHARED.items()}
_DOCUMENTED = _SHARED | {
    "response": Keyword("DataArray", "The record that may be driven."),
    "driver": Keyword(
        "DataArray", "The record that may drive. Dims other than time broadcast by name."
    ),
    "record": Keyword("DataArray", "One series, or many along further dims."),
    "seed": Keyword(
        "int or Generator, optional",
        "One seed gives one answer, under any chunking. The seed used is kept in the attrs.",
    ),
}


def expand_shared(
    function: Callable[_Arguments, _Return],
) -> Callable[_Arguments, _Return]:
    """Show a function's shared keywords by name, hand it their defaults, and refuse any others.

    The marker in its docstring becomes the entries of the common parameters that it leaves out.
    """
    signature = inspect.signature(function)
    own = [p for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD]
    shared = [
        inspect.Parameter(name, rest.KEYWORD_ONLY, default=keyword.default, annotation=kind)
        for rest in signature.parameters.values()
        if rest.kind == rest.VAR_KEYWORD
        for name, (kind, keyword) in _declared(get_args(rest.annotation)[0]).items()
    ]
    defaults = {parameter.name: parameter.default for parameter in shared}
    leading = sum(p.kind != p.KEYWORD_ONLY for p in own)
    signature = signature.replace(parameters=[*own[:leading], *shared, *own[leading:]])

    @functools.wraps(function)
    def checked(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Return:
        for name in kwargs.keys() - signature.parameters.keys():
            close = difflib.get_close_matches(name, signature.parameters, n=1)
            remedy = f"Did you mean {close[0]!r}?" if close else f"See help({function.__name__})."
            raise TypeError(
                f"{function.__name__}() got an unexpected keyword argument {name!r}. {remedy}"
            )
        kwargs.update(defaults | kwargs)
        return function(*args, **kwargs)

    text = inspect.getdoc(function) or ""
    entries = [
        entry(name, _DOCUMENTED[name].kind, _DOCUMENTED[name].meaning)
        for name in signature.parameters
        if name in _DOCUMENTED and f"\n{name} :" not in text
    ]
    checked.__doc__ = text.replace(MARKER, "\n".join(entries))
    checked.__dict__["__signature__"] = signature
    return checked


def entry(name: str, kind: str, meaning: str) -> str:
    """One parameter in NumPy's style."""
    return f"{name} : {kind}\n{textwrap.indent(textwrap.fill(meaning, 84), '    ')}"


def replacing(function: Callable[..., Any], names: Sequence[str], substitute: str) -> str:
    """A function's docstring with other text, or none, in place of some leading parameters."""
    pattern = rf"(?m)^(?:(?:{'|'.join(names)}) :.*\n(?:    .*\n)*)+"
    return re.sub(
        pattern, substitute and f"{substitute}\n", inspect.getdoc(function) or "", count=1
    )
