"""The options of the commands. Those of a method follow from its signature."""

import contextlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from xr_granger.cli.period import End, parse_end


def _period_end(text: str) -> End:
    try:
        return parse_end(text)
    except ValueError as error:
        # Some versions of click would show the value alone.
        raise click.BadParameter(str(error)) from None


def _number_or_text(text: str) -> int | float | str:
    for number in (int, float):
        with contextlib.suppress(ValueError):
            return number(text)
    return text.strip()


def _order(text: str) -> object:
    parts = tuple(map(_number_or_text, text.split(",")))
    return parts[0] if len(parts) == 1 else parts


def _duration(help: str) -> dict[str, Any]:
    return {"type": _number_or_text, "metavar": "DURATION", "help": help}


METHOD_KEYWORDS: dict[str, dict[str, Any]] = {
    "dim": {"metavar": "NAME", "help": "The time dimension.  [default: found]"},
    "max_lag": _duration("The largest lag, either way.  [default: 10 steps]"),
    "step": _duration("The sampling interval, onto which uneven records are smoothed."),
    "lag_step": _duration("The spacing of the lags: a whole fraction of the step."),
    "kernel_width": _duration("The width of the smoothing kernel.  [default: the step]"),
    "order": {
        "type": _order,
        "metavar": "ORDER",
        "help": "Own-past terms: a number, bic, aic, or a pair RESPONSE,DRIVER.",
    },
    "cross_order": {
        "type": _order,
        "metavar": "ORDER",
        "help": "Terms of the other record: a number, bic, bonferroni, or a pair FORWARD,BACKWARD.",
    },
    "max_order": {"type": int, "help": "The highest order that a criterion may choose."},
    "window": _duration("The length of moving windows."),
    "stride": _duration("How far windows move.  [default: half a window]"),
    "alpha": {"type": float, "help": "The overall level of the thresholds for the p-values."},
    "n_surrogates": {"type": int, "help": "The number of surrogates, and of bootstrap draws."},
    "surrogates": {
        "type": click.Choice(["ar", "phase"]),
        "help": "Autoregressive surrogates, or phase-randomised ones, which keep cycles better.",
    },
    "level": {"type": float, "help": "The coverage of the ratio's interval."},
    "seed": {
        "type": click.IntRange(min=0),
        "metavar": "N",
        "help": "Makes the result repeatable.  [default: drawn, and reported]",
    },
}


def flag(keyword: str) -> str:
    """The option that stands for a Python keyword."""
    return "--" + keyword.replace("_", "-")


def method_options(method: Callable[..., Any]) -> list[click.Option]:
    """One option for each keyword of an analysis, with the same default."""
    return [
        click.Option(
            [flag(name)],
            default=None if parameter.default is None else str(parameter.default),
            show_default=True,
            **METHOD_KEYWORDS[name],
        )
        for name, parameter in inspect.signature(method).parameters.items()
        if name in METHOD_KEYWORDS
    ]


INPUT_OPTIONS = [
    click.Option(
        ["--control", "--controls", "controls"],
        multiple=True,
        metavar="SOURCE",
        help="A further record whose past enters both models. May be repeated.",
    ),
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
