"""The same instants in another unit of time."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import xarray as xr

from xr_granger.core.arrays import Array, Floats
from xr_granger.timeaxis.align.middles import middle_of
from xr_granger.timeaxis.parse import dates
from xr_granger.timeaxis.parse.axis import Axis
from xr_granger.timeaxis.parse.stamps import COVERAGE, TO_MIDDLE
from xr_granger.timeaxis.parse.units import (
    LATEST_YEAR_OF_AN_AGE,
    YEARS_IN,
    TimeUnit,
    names_an_age,
    parse_unit,
    seconds_in,
)

_DECIMALS = 9


def axis_unit(text: str, keyword: str) -> TimeUnit:
    """The unit that a user asks to have an axis in."""
    unit = parse_unit(text) if isinstance(text, str) else None
    if unit is None or unit.origin is None or unit.years < YEARS_IN["months"]:
        raise ValueError(
            f"{keyword}={text!r} is no unit of months or longer that says what it counts from. "
            "Pass one like 'ka BP', 'yr BP', 'yr b2k', 'years CE' or 'years since 1850'."
        )
    return unit


def from_years_ce(years: Floats, unit: TimeUnit) -> Floats:
    """The inverse of `TimeUnit.to_years_ce`. Lazy years stay lazy.

    >>> from_years_ce(np.array([1950 - 95.1409]), TimeUnit("kyr", 1950.0, backward=True)).tolist()
    [0.0951409]
    """
    if unit.backward and isinstance(years, np.ndarray) and (years > LATEST_YEAR_OF_AN_AGE).any():
        raise ValueError(
            f"The record reaches the year {np.nanmax(years):.0f} CE, too far ahead for ages in "
            f"{unit.text}. Choose a unit that counts forward, such as '{unit.label} since 1950'."
        )
    origin = unit.origin or 0.0
    values = (origin - years if unit.backward else years - origin) / unit.years
    # Without the noise of the detour through years CE, `.sel` finds the numbers of the source.
    rounded = values.round(_DECIMALS) + 0.0
    noise = 2 * np.finfo(float).eps * (abs(years) + abs(origin)) / unit.years
    return np.where(abs(rounded - values) <= noise, rounded, values)


def converted(axis: Axis, unit: TimeUnit) -> xr.Variable:
    """An axis's coordinate in another unit. It still knows the middle of its periods."""
    axis = axis.decoded or axis
    if axis.unit is None or not axis.unit.on_calendar:
        raise ValueError(
            f"The time axis {axis.name!r} of {axis.record} does not say what it counts from. "
            f"To convert it, {axis.advice_on_units('years CE', 'yr BP', 'ka BP')}."
        )
    if axis.slots:
        years = axis.times / axis.slots.year
    elif axis.by_period:
        years = axis.unit.to_years_ce(axis.times)
    else:
        years = _to_years_ce(axis)(axis.coord.data)
    own = axis.coord.attrs
    kept = ("axis", "standard_name", COVERAGE)
    attrs: dict[Hashable, Any] = {key: own[key] for key in kept if key in own}
    title = str(own.get("long_name", ""))
    if title and not parse_unit(title) and (unit.backward or not names_an_age(title)):
        attrs["long_name"] = title
    if middle := middle_of(axis, axis):
        offset = middle.offset * axis.years_in(axis.unit.label) / unit.years
        attrs[TO_MIDDLE] = float(-offset if unit.backward else offset)
    return xr.Variable(axis.coord.dims, from_years_ce(years, unit), attrs | {"units": unit.text})


def converted_bounds(bounds: xr.Variable, axis: Axis, unit: TimeUnit) -> xr.Variable:
    """The bounds of an axis's periods, to go with its `converted` coordinate."""
    edges = bounds.values
    if not dates.holds_dates(edges) and axis.counts_from_a_date:
        edges = np.asarray(axis.as_dates(edges))
    axis = axis.decoded or axis
    if dates.holds_dates(edges) != axis.has_dates:
        raise ValueError(
            f"Of the times {axis.name!r} and their bounds, only one are dates. "
            "Decode both with xr.decode_cf, or drop the bounds."
        )
    return xr.Variable(bounds.dims, from_years_ce(_to_years_ce(axis)(edges), unit))


def _to_years_ce(axis: Axis) -> Callable[[Array], Floats]:
    """How stamps like those of an axis become years CE, such that even ones stay even."""
    unit, slots = axis.unit, axis.slots
    assert unit is not None
    if not axis.has_dates:
        return lambda numbers: unit.to_years_ce(numbers.astype(float))
    if slots:
        like = axis.coord.values
        return lambda stamps: slots.nominal(dates.count(stamps, "seconds"), like) / slots.year
    if axis.by_period:
        return lambda stamps: unit.to_years_ce(dates.count(stamps, unit.label))
    step = (np.nanmax(axis.times) - np.nanmin(axis.times)) / axis.coord.sizes[axis.dim]
    if step < seconds_in("years") / 2:
        return dates.mean_years
    return lambda stamps: dates.count(stamps, "years")
