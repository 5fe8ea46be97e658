"""Cutting records with any time axes to one period."""

import math
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from xr_granger.kernels.arrays import Array, Floats
from xr_granger.timeaxis import dates
from xr_granger.timeaxis.axis import Axis, read_axis
from xr_granger.timeaxis.clock import clock_for
from xr_granger.timeaxis.units import DAYS_PER_YEAR, SECONDS_PER_DAY, YEARS_CE, TimeUnit, parse_unit

_DATE = re.compile(r"(-?\d{1,6})-(0?[1-9]|1[0-2])(?:-(0?[1-9]|[12]\d|3[01]))?")
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([A-Za-z].*)?")
_GREGORIAN = np.array([0], "datetime64[s]")
_SECONDS_PER_YEAR = DAYS_PER_YEAR * SECONDS_PER_DAY


@dataclass(frozen=True)
class End:
    """One end of a period, as typed. With neither a number nor a month it is open."""

    text: str
    number: float | None = None
    unit: TimeUnit | None = None
    month: int | None = None
    """Counted from the start of year 0."""
    day: int | None = None


def parse_end(text: str) -> End:
    """Read "1900", "1979-06", "1979-06-30", "12 ka BP" or ".."."""
    if text == "..":
        return End(text)
    if date := _DATE.fullmatch(text):
        day = int(date[3]) if date[3] else None
        return End(text, month=12 * int(date[1]) + int(date[2]) - 1, day=day)
    if number := _NUMBER.fullmatch(text.strip()):
        unit = parse_unit(number[2] or "")
        if not number[2] or (unit and unit.origin is not None):
            return End(text, float(number[1]), unit)
    raise ValueError(
        f"{text!r} is not a time. Pass one like 1900, 1979-06, 1979-06-30 or '12 ka BP', "
        "or .. for an open end."
    )


def cut_to_period(
    records: Sequence[xr.DataArray], dims: Sequence[Hashable | None], ends: Sequence[End]
) -> list[xr.DataArray]:
    """The samples of each record within the period. The first record gives bare numbers a unit."""
    axes = [read_axis(record, dim) for record, dim in zip(records, dims, strict=True)]
    clock = clock_for(axes[0], axes[1:], None)
    unit = YEARS_CE if clock.has_dates else clock.unit
    on_calendar = unit is not None and (unit.origin is not None or unit.label == "years")
    for end in ends:
        if not on_calendar and (end.unit or end.month is not None):
            raise ValueError(
                f"The time axis of {clock.record} does not say where {end.text} lies. Give "
                f"--period plain numbers, or {clock.advice_on_units('years CE', 'yr BP')}."
            )
    return [_cut(record, axis, ends, unit) for record, axis in zip(records, axes, strict=True)]


def _cut(
    record: xr.DataArray, axis: Axis, ends: Sequence[End], unit: TimeUnit | None
) -> xr.DataArray:
    times, slack = _times(axis, unit)
    edges = [
        edge
        for end, unbounded in zip(ends, (-math.inf, math.inf), strict=True)
        for edge in _edges(end, axis, unit, slack) or [unbounded]
    ]
    inside = xr.Variable(axis.coord.dims, (times >= min(edges)) & (times < max(edges)))
    kept = np.flatnonzero(inside.any([dim for dim in inside.dims if dim != axis.dim]))
    if kept.size < 2:
        first, last = axis.coord.values.flat[[np.nanargmin(times), np.nanargmax(times)]]
        covered = f"{first} to {last} {axis.stamp_attrs.get('units', '')}".strip()
        raise ValueError(
            f"{axis.record} has {'one sample' if kept.size else 'no samples'} from "
            f"{ends[0].text} to {ends[1].text}. It covers {covered}; pass a --period within that."
        )
    if inside.ndim > 1:
        # Each member of an age ensemble has its own samples in the period.
        record = record.assign_coords({axis.name: axis.coord.where(inside)})
    consecutive = kept[-1] - kept[0] + 1 == kept.size
    return record.isel({axis.dim: slice(kept[0], kept[-1] + 1) if consecutive else kept})


def _times(axis: Axis, unit: TimeUnit | None) -> tuple[Floats, float]:
    """Dates as seconds or numbers as years CE, and how far rounding may have moved them."""
    if axis.has_dates:
        return dates.count(axis.coord.values, "seconds"), 1e-3
    unit = axis.unit or unit or YEARS_CE
    years = unit.to_years_ce(axis.sign * np.asarray(axis.times))
    stored = np.nanmax(abs(axis.coord.values))
    rounding = float(np.spacing(stored)) * unit.years + 4 * np.spacing(np.nanmax(abs(years)))
    return years, rounding


def _edges(end: End, axis: Axis, unit: TimeUnit | None, slack: float) -> list[float]:
    """The first instant that an end stands for and the first after it, in the terms of `_times`."""
    if end.month is not None:
        months = np.array([end.month, end.month + 1.0])
    elif end.number is None:
        return []
    else:
        unit = end.unit or unit
        year = float((unit or YEARS_CE).to_years_ce(np.array(end.number)))
        if unit not in (YEARS_CE, TimeUnit("years")) or not year.is_integer():
            if axis.has_dates:
                year = dates.seconds_at(np.array([year]), "years", axis.coord.values)[0]
            return [year - slack, year + slack]
        months = 12 * np.array([year, year + 1])

    if axis.has_dates:
        return list(_seconds(months, end.day, axis.coord.values) - slack)
    seconds = _seconds(months, end.day, _GREGORIAN)
    if _counts_mean_years(axis):
        millennium = dates.count(np.array(["2000"], "datetime64[s]"), "seconds")
        return list(2000 + (seconds - millennium - 1) / _SECONDS_PER_YEAR)
    if end.day is None and abs(12 * _step_in_years(axis) - 1) < 0.01:
        # February starts at 0.0833, which files round to 0.08.
        return list((months - 0.1) / 12)
    return list(dates.count(dates.dates_at(seconds, "seconds", _GREGORIAN), "years") - slack)


def _seconds(months: Floats, day: int | None, like: Array) -> Floats:
    """The starts of two months, or the ends of a day in the first, which a calendar may lack."""
    starts = dates.seconds_at(months, "months", like)
    if day is None:
        return starts
    return np.asarray(np.minimum(starts[0] + SECONDS_PER_DAY * np.array([day - 1, day]), starts[1]))


def _step_in_years(axis: Axis) -> float:
    return axis.spacing.step * (axis.unit or YEARS_CE).years if axis.spacing else math.nan


def _counts_mean_years(axis: Axis) -> bool:
    """Whether these are daily or finer dates that `open_record` has turned into years."""
    hours = _step_in_years(axis) * DAYS_PER_YEAR * 24
    return 0.5 < hours < 27 * 24 and abs(hours - round(hours)) < 1e-4
