"""Numbers, times and lists as a person would write them."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import xarray as xr

from xr_granger.core.methods import quantity_of
from xr_granger.core.quantities import Scale, Unit
from xr_granger.core.results import DURATION_NAMES
from xr_granger.summary.natural_units import amount_text, duration_text, stated_length
from xr_granger.timeaxis.parse.units import TimeUnit, scale_label


def number(array: xr.DataArray, value: float | None = None) -> str:
    """An array's only value, or another of its kind, to suit the array's name and unit."""
    value = float(array if value is None else value)
    name, unit = str(array.name), str(array.attrs.get("units", "1"))
    if name == "period":
        return duration_text(value, unit * (unit != "1")) if math.isfinite(value) else "longest"
    if math.isnan(value):
        return "-"
    quantity = quantity_of(array)
    if quantity.scale is Scale.PROBABILITY:
        return probability_text(value)
    if name == "sign":
        return f"{value:+.0f}" if value else "-"
    if name.startswith("p_"):
        return f"{value:.2g}"
    has_unit = quantity.unit in (Unit.DURATION, Unit.OF_RESPONSE, Unit.PER_DRIVER) and unit != "1"
    return amount_text(value, unit if has_unit else "")


def p_text(p: xr.DataArray) -> str:
    """A p-value for a sentence. One that has underflowed is not zero."""
    return f"p = {float(p):.2g}" if p > 1e-300 else "p < 1e-300"


def tested(p: xr.DataArray, test: str) -> str:
    """A p-value with its test, since methods differ. The sentence must name its direction.

    >>> tested(xr.DataArray(0.003), "surrogate test")
    'p = 0.003, surrogate test'
    """
    return f"{p_text(p)}, {test}"


def percent(share: float) -> str:
    """A share, which rounding never makes into all or nothing.

    >>> percent(0.62), percent(0.9996), percent(0.001)
    ('62%', '>99%', '<1%')
    """
    return "<1%" if 0 < share < 0.005 else ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def probability_text(probability: float | xr.DataArray) -> str:
    """Never 0 or 1, and never rounded up to a level that a verdict needs.

    >>> probability_text(1), probability_text(0.897), probability_text(0.9)
    ('>99%', '89%', '90%')
    """
    share = min(max(float(probability), 1e-9), 1 - 1e-9)
    return percent(math.floor(100 * share) / 100 if 0.75 < share < 0.995 else share)


def level_text(result: xr.Dataset) -> str:
    """What stands before "interval", such as "90% "."""
    return f"{100 * result.attrs['level']:g}% " if "level" in result.attrs else ""


def with_unit(coord: xr.DataArray) -> str:
    """The heading of a column of plain numbers."""
    unit = "" if coord.name in DURATION_NAMES else coord.attrs.get("units", "")
    return f"{coord.name} ({unit})" if unit not in ("", "1") else str(coord.name)


def relation(sign: float) -> str:
    return "vary together" if sign > 0 else "vary oppositely"


def and_relation(sign: xr.DataArray | None) -> str:
    """The end of a sentence on two records; nothing if their relation has no known sign."""
    if sign is None or abs(float(sign)) != 1:
        return ""
    return f", and they {relation(float(sign))}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def listed(words: Iterable[object]) -> str:
    """As in "a, b and c"."""
    *others, last = map(str, words)
    return f"{', '.join(others)} and {last}" if others else last


def label(coord: xr.DataArray) -> str:
    """One value of a coordinate: a name, a place or a time."""
    if coord.dtype.kind in "iuf":
        return number(coord) if coord.name in DURATION_NAMES else f"{coord.item():.7g}"
    if coord.dtype.kind == "M":
        text = str(np.datetime_as_string(coord.values, "s")).replace("T", " ")
        return text.removesuffix(" 00:00:00")
    return str(coord.item()).removesuffix(" 00:00:00")


def place(cells: xr.Dataset, dim: Hashable) -> str:
    """Where along a dim a selection lies."""
    if dim == "window" and {"window_start", "window_end"} <= set(cells.coords):
        return f"{label(cells.window_start)} to {label(cells.window_end)}"
    return label(cells[dim])


def setting_text(setting: Any, display: TimeUnit | None = None) -> str:
    """An attribute as it stands, or in a natural unit if it is a duration.

    >>> setting_text("0.02 kyr"), setting_text("0 seconds"), setting_text("JJAS")
    ('20 years', '0', 'JJAS')
    """
    unit = scale_label(str(setting).partition(" ")[2]) or ""
    if unit == "years" and display:
        unit = display.label
    length = stated_length(setting, unit)
    if not unit or math.isnan(length):
        return str(setting)
    return duration_text(length, unit) if length else "0"
