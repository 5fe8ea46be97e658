"""The options of the commands. Those of a method follow from its signature and docstring."""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

import click

from xr_granger.cli import values
from xr_granger.cli.values import value
from xr_granger.core.methods import METHODS, Registered
from xr_granger.engine.datasets.selection import Names
from xr_granger.timeaxis.align.periods import End, parse_end

COMMANDS = sorted(
    (method for method in METHODS.values() if method.first_parameter != "record"),
    key=lambda method: method.statement.rank,
)
"""The methods that compare records."""

# Sources stand for these. Beside `records`, a response or a driver is the name of one of them.
_OF_A_PAIR = ("response", "driver", "controls")
_OF_MANY = ("records", "variables", "controls")
# Only where the Python docstring would mislead, or leaves out how to type the value.
_HELP = {
    "order": "Own-past terms: a number, bic or aic; where each record has its own, a pair "
    "RESPONSE,DRIVER.",
    "cross_order": "Terms of the other record: a number, bic, aic, bonferroni, or a pair "
    "FORWARD,BACKWARD.",
    "season": "The months to predict: JJAS, Dec-Feb or 6,7,8. Predictors come from any month.",
    "dating_error": "The driver's error relative to the response's: unknown, 0 for exact dates, "
    "a DURATION for the spread of a constant offset, or a model such as 'RandomWalk(20)'.",
    "prior": "Weights of the hypotheses forward, backward, mutual and none, as in mutual=0,none=2. "
    "Those not named keep 3, 3, 1 and 1.",
    "vary": "A setting and the values to try, as in step=2,5,10 or period=1000:1500,1500:2000. "
    "May be repeated.",
    "seed": "Makes the result repeatable. By default one is drawn, and reported.",
}


def _period_end(text: str) -> End:
    try:
        return parse_end(text)
    except ValueError as error:
        # Some versions of click would show the value alone.
        raise click.BadParameter(str(error)) from None


def flag(keyword: str) -> str:
    """The option that stands for a Python keyword."""
    return "--" + keyword.replace("_", "-")


def keywords_of(method: Callable[..., Any]) -> list[inspect.Parameter]:
    """The parameters of an analysis that become options."""
    parameters = inspect.signature(method).parameters
    records = _OF_MANY if "records" in parameters else _OF_A_PAIR
    return [p for p in parameters.values() if p.name not in records and p.kind != p.VAR_KEYWORD]


def method_options(method: Registered) -> list[click.Option]:
    """One option for each keyword of an analysis, so a new keyword needs no word here."""
    options, docstring = [], inspect.getdoc(method.function) or ""
    own_help = {**_HELP, **method.statement.option_help}
    for parameter in keywords_of(method.function):
        name = parameter.name
        entry = re.search(rf"(?m)^(?:\w+, )*{name}(?:, \w+)* : (.*)((?:\n    .*)*)", docstring)
        kind, meaning = entry.groups() if entry else ("", "")
        parsing = _parsing(parameter, kind)
        negation = f"/--no-{flag(name)[2:]}" * (parameter.default is True)
        options.append(
            click.Option(
                [flag(name) + negation],
                show_default=True,
                help=own_help.get(name) or _as_help(meaning),
                **_default(parameter, repeated="multiple" in parsing),
                **parsing,
            )
        )
    return options


def _default(parameter: inspect.Parameter, repeated: bool) -> dict[str, Any]:
    """As it would be typed."""
    default = parameter.default
    if default is parameter.empty:
        return {"required": True}
    if default is None or isinstance(default, bool):
        return {"default": default}
    text = ",".join(map(str, default)) if isinstance(default, tuple | list) else str(default)
    return {"default": [text] if repeated else text}


def _parsing(parameter: inspect.Parameter, kind: str) -> dict[str, Any]:
    annotation = parameter.annotation
    is_union = get_origin(annotation) in (Union, UnionType)
    types = set(get_args(annotation) if is_union else [annotation]) - {NoneType}
    literals = {one for one in types if get_origin(one) is Literal}
    words = [word for one in literals for word in get_args(one)]
    if types == literals:
        return {"type": click.Choice(words)}
    if types - literals == {int} and words:
        return {"type": values.count_or(words), "metavar": "|".join(["N", *words])}
    if annotation is bool:
        return {"is_flag": True}
    if annotation in (int, float, str):
        return {"type": annotation}
    if types == {float, Sequence[float]}:
        return {"type": values.numbers, "metavar": "NUMBERS"}
    if annotation == Names or parameter.name in _OF_A_PAIR:
        return {"multiple": True, "callback": values.names, "metavar": "NAME"}
    if types == {Mapping[str, Iterable[Any]]}:
        return {"multiple": True, "callback": values.variations, "metavar": "SETTING=VALUES"}
    if parameter.name == "origin":
        return {"type": values.instant, "metavar": "TIME"}
    if parameter.name == "seed":
        return {"type": click.IntRange(min=0), "metavar": "N"}
    if parameter.name == "dim":
        return {"metavar": "NAME"}
    metavar = "DURATION" if kind.startswith("duration") else parameter.name.split("_")[-1].upper()
    return {"type": value, "metavar": metavar}


def _as_help(meaning: str) -> str:
    """The first two sentences of a docstring's entry."""
    sentences = re.split(r"(?<=\.) (?=[A-Z])", " ".join(meaning.replace("`", "").split()))
    return " ".join(sentences[:2]).replace("_", "-")


DRIVERS = click.Option(
    ["--driver", "drivers"],
    multiple=True,
    metavar="SOURCE",
    help="A further driver, for --joint. May be repeated. Without it, the controls are taken.",
)

CONTROLS = click.Option(
    ["--control", "--controls", "controls"],
    multiple=True,
    metavar="SOURCE",
    help="A further record whose past enters both models, or a further forcing. May be repeated.",
)

FDR = click.Option(
    ["--fdr/--no-fdr"],
    default=None,
    help="Save p_fdr, the p-values adjusted for the false discovery rate over all cells, windows "
    "and lags, and mark by it in the figure. By default only a map is marked so.",
)

INPUT_OPTIONS = [
    click.Option(
        ["--period"],
        nargs=2,
        type=_period_end,
        metavar="START END",
        help="Cut all records to this period, ends included: 1900, 1979-06, '12 ka BP', or .. for "
        "an open end. A bare number is in the response's unit of time, and a year CE for dates.",
    ),
    click.Option(
        ["--anomalies"],
        is_flag=True,
        help="Remove each record's linear trend and seasonal cycle, as fitted within the period.",
    ),
    click.Option(
        ["--scaled-anomalies"],
        is_flag=True,
        help="As --anomalies, and divide by the standard deviation of each season.",
    ),
    click.Option(
        ["--detrend"],
        type=value,
        metavar="DURATION",
        help="Remove each record's variations slower than this period, after any anomalies.",
    ),
]

OUTPUT_OPTIONS = [
    click.Option(
        ["-o", "--output"],
        type=click.Path(path_type=Path),
        help="Write the result as netCDF (.nc) or Zarr (.zarr).",
    ),
    click.Option(
        ["--plot"],
        type=click.Path(path_type=Path),
        help="Draw the result in this file (.png, .pdf, .svg, ...).",
    ),
    click.Option(["--overwrite"], is_flag=True, help="Replace the output and the figure."),
]

STRICT = click.Option(
    ["--strict"],
    is_flag=True,
    help="Fail, and write nothing, if the files have gaps in time (exit code 4) or no cell has a "
    "result (5).",
)

DASK_OPTIONS = [
    click.Option(
        ["--workers"],
        type=click.IntRange(min=1),
        metavar="N",
        help="The number of threads on this machine.  [default: one for each core]",
    ),
    click.Option(
        ["--scheduler"], metavar="ADDRESS", help="Compute on this running Dask cluster instead."
    ),
]
