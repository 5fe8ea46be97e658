"""Instants as people type them, and records with any time axes cut to one period."""

import datetime
import math
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from xr_granger.core.arrays import Array, Floats
from xr_granger.timeaxis.align.clock import clock_for, on_clock
from xr_granger.timeaxis.parse import cf, dates
from xr_granger.timeaxis.parse.axis import Axis, read_axis
from xr_granger.timeaxis.parse.recognition import find_time
from xr_granger.timeaxis.parse.units import (
    DAYS_PER_YEAR,
    SECONDS_PER_DAY,
    YEARS_CE,
    TimeUnit,
    parse_unit,
)

Subject = TypeVar("Subject", xr.DataArray, xr.Dataset)
Instant = Any
"""Whatever `parse_end` reads."""

_DATE = re.compile(
    r"(-?\d{1,6})-(0?[1-9]|1[0-2])(?:-(0?[1-9]|[12]\d|3[01])"
    r"(?:[T ]([01]\d|2[0-3])(?::([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?)?)?)?"
)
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
    second: float | None = None
    """The time of day, if the end is an instant."""
    written: bool = True
    """Whether it came as text, in which "1900" is the whole year on any axis."""
    moment: pd.Timestamp | None = None
    """An instant with a time zone, whose date depends on the record's zone."""


def parse_end(end: Any) -> End:
    """Read a number, a date, a timedelta, text such as "1979-06" or "12 ka BP", or ".." or None."""
    if isinstance(end, xr.DataArray | np.ndarray) and end.ndim == 0:
        end = np.asarray(end)[()]
    text = str(end).strip()
    if end is None or text == "..":
        return End("..")
    if isinstance(end, datetime.timedelta | np.timedelta64):
        return End(text, pd.Timedelta(end).total_seconds(), TimeUnit("seconds"))
    if isinstance(end, Real) and not isinstance(end, bool) and not math.isnan(end):
        return End(text, float(end), written=False)
    if isinstance(end, datetime.datetime) and end.tzinfo:
        return End(text, month=0, moment=pd.Timestamp(end))
    if date := _DATE.fullmatch(text):
        year, month, day, *clock = date.groups()
        second = sum(float(n or 0) * size for n, size in zip(clock, (3600, 60, 1), strict=True))
        months = 12 * int(year) + int(month) - 1
        return End(
            text, None, None, months, int(day) if day else None, second if clock[0] else None
        )
    if number := _NUMBER.fullmatch(text):
        unit = parse_unit(number[2] or "")
        if unit or not number[2]:
            return End(text, float(number[1]), unit)
    raise ValueError(
        f"{end!r} is not a time. Pass one like 1900, '1979-06', '1979-06-30' or '12 ka BP', "
        "or '..' for an open end."
    )


def position_on(clock: Axis, instant: Instant) -> float:
    """An instant in the unit of a clock's `times`. A year, a month or a day means its start."""
    end = parse_end(instant)
    if end.moment:
        end = parse_end(end.moment.tz_localize(None))
    _check_relation(end, clock, YEARS_CE if clock.has_dates else clock.unit)
    if end.month is not None:
        like = _GREGORIAN if clock.date_values is None else clock.date_values
        seconds = _seconds(end.month + np.arange(2.0), end, like)[:1]
        time = xr.Variable("time", dates.dates_at(seconds, "seconds", like))
    elif end.number is None or math.isinf(end.number):
        raise ValueError(f"{instant!r} is no instant. Pass one like 1900 or '1979-06-30'.")
    elif end.unit or clock.has_dates:
        time = xr.Variable("time", [end.number], {"units": (end.unit or YEARS_CE).text})
    else:
        return clock.sign * end.number
    return float(on_clock(read_axis(xr.DataArray([0], {"time": time})), clock).times[0])


def cut_to_period(
    records: Sequence[xr.DataArray], dims: Sequence[Hashable | None], ends: Sequence[End]
) -> list[xr.DataArray]:
    """The samples of each record within the period. The first record gives bare numbers a unit."""
    found = samples_within(records, dims, ends)
    return [keep(record, *samples) for record, samples in zip(records, found, strict=True)]


def samples_within(
    records: Sequence[xr.DataArray], dims: Sequence[Hashable | None], ends: Sequence[End]
) -> list[tuple[Axis, xr.Variable]]:
    """Each record's axis, and which of its stamps lie in the period. Lazy ages stay lazy."""
    local = [_in_local_time(record, dim, ends) for record, dim in zip(records, dims, strict=True)]
    axes = [axis for axis, _ in local]
    clock = clock_for(axes[0], axes[1:], None)
    unit = YEARS_CE if clock.has_dates else clock.unit
    for end in ends:
        _check_relation(end, clock, unit)
    return [
        (axis, _inside(axis, [_decode_packed_end(end, clock) for end in own], unit))
        for axis, own in local
    ]


def keep(subject: Subject, axis: Axis, inside: xr.Variable) -> Subject:
    """Drop the other samples. Each member of an age ensemble has its own, which become NaN."""
    if inside.ndim > 1:
        time = subject[axis.name].variable
        if isinstance(subject, xr.DataArray):
            subject = subject.where(inside)
        else:
            along = {
                n: v for n, v in subject.items() if axis.dim in v.dims and v.dtype.kind in "biuf"
            }
            subject = subject.assign({name: v.variable.where(inside) for name, v in along.items()})
        # cftime has no missing date.
        if time.dtype != object:
            subject = subject.assign_coords({axis.name: time.copy(data=time.where(inside).data)})
    if inside.chunks:
        return subject
    kept = np.flatnonzero(inside.any([dim for dim in inside.dims if dim != axis.dim]))
    consecutive = kept[-1] - kept[0] + 1 == kept.size
    return subject.isel({axis.dim: slice(kept[0], kept[-1] + 1) if consecutive else kept})


def _in_local_time(
    record: xr.DataArray, dim: Hashable | None, ends: Sequence[End]
) -> tuple[Axis, list[End]]:
    """A record and the ends in the record's own time zone."""
    name, _ = find_time(record, dim)
    zone = getattr(record[name].dtype, "tz", None)
    if zone:
        wall = pd.DatetimeIndex(record[name].data).tz_localize(None)
        record = record.assign_coords({name: (record[name].dims, wall)})
    return read_axis(record, dim), [
        parse_end(end.moment.tz_convert(zone).tz_localize(None)) if end.moment else end
        for end in ends
    ]


def _check_relation(end: End, clock: Axis, unit: TimeUnit | None) -> None:
    dated = end.month is not None or (end.unit is not None and end.unit.origin is not None)
    if (dated and not (unit and unit.on_calendar)) or (end.unit and unit is None):
        raise ValueError(
            f"The time axis of {clock.record} does not say where {end.text} lies. Give "
            f"the period as plain numbers, or {clock.advice_on_units('years CE', 'yr BP')}."
        )
    if end.unit and not dated and unit and unit.origin is not None:
        raise ValueError(
            f"{end.text!r} is not a time, but a length of time. Pass one like 1900, '1979-06' or "
            "'12 ka BP'."
        )


def _decode_packed_end(end: End, clock: Axis) -> End:
    """On an axis of packed dates, an end may be written the same way."""
    packing = clock.coord.encoding.get("packed_as")
    if packing is None or end.number is None or end.unit or not 1e4 <= end.number < math.inf:
        return end
    date = parse_end(cf.decode(np.array([end.number]), packing, clock.calendar)[0])
    daily = "d" in packing.lower().rpartition(" ")[2]
    whole_day = "h" not in packing.lower().rpartition(" ")[2]
    return replace(date, day=date.day if daily else None, second=None if whole_day else date.second)


def _inside(axis: Axis, ends: Sequence[End], unit: TimeUnit | None) -> xr.Variable:
    def beyond(end: End, unbounded: float) -> tuple[Any, Any]:
        """Which stamps have reached an end, and which have passed it."""
        in_own_unit = end.month is None and not end.unit and unit == axis.unit
        dated = axis if in_own_unit or not axis.counts_from_a_date else axis.decoded or axis
        if dated.has_dates:
            times = dates.count(dated.coord.values, "seconds")
        else:
            times = (axis.unit or unit or YEARS_CE).to_years_ce(axis.sign * axis.times)
        first, after = _edges(end, dated, unit) or (unbounded, unbounded)
        return times >= first, times >= after

    (reached, passed), (reached_end, passed_end) = map(beyond, ends, (-math.inf, math.inf))
    inside = xr.Variable(axis.coord.dims, (reached | reached_end) & ~(passed & passed_end))
    if not inside.chunks and not inside.any():
        first, last = axis.coord.values.flat[[np.nanargmin(axis.times), np.nanargmax(axis.times)]]
        if isinstance(first, np.datetime64):
            first, last = np.datetime_as_string([first, last], unit="auto")
        covered = f"{first} to {last} {axis.stamp_attrs.get('units', '')}".strip()
        if axis.display:
            covered += f" ({axis.show_instant(first)} to {axis.show_instant(last)})"
        raise ValueError(
            f"{axis.record} has no samples from {ends[0].text} to {ends[1].text}. "
            f"It covers {covered}; pass a period within that."
        )
    return inside


def _edges(end: End, axis: Axis, unit: TimeUnit | None) -> list[float]:
    """The first instant that an end stands for and the first after it: seconds, or years CE."""
    if end.month is not None:
        months = np.array([end.month, end.month + 1.0])
    elif end.number is None:
        return []
    else:
        year = float((end.unit or unit or YEARS_CE).to_years_ce(np.array(end.number)))
        in_years = (end.unit or unit) in (YEARS_CE, TimeUnit("years"))
        if math.isinf(year):
            return [year, year]
        if not (in_years and year.is_integer() and (end.written or axis.has_dates)):
            slack = _rounding(year, axis, unit)
            if axis.has_dates:
                year = dates.seconds_at(np.array([year]), "years", axis.coord.values)[0]
            return [year - slack, year + slack]
        months = 12 * np.array([year, year + 1])

    slack = _rounding(months[1] / 12, axis, unit)
    if axis.has_dates:
        return list(_seconds(months, end, axis.coord.values) - slack)
    seconds = _seconds(months, end, _GREGORIAN)
    if _counts_mean_years(axis):
        millennium = dates.count(np.array(["2000"], "datetime64[s]"), "seconds")
        return list(
            2000 + (seconds - millennium - [1, -1 if end.second else 1]) / _SECONDS_PER_YEAR
        )
    if end.day is None and abs(12 * _step_in_years(axis) - 1) < 0.01:
        # February starts at 0.0833, which files round to 0.08.
        return list((months - 0.1) / 12)
    years = dates.count(dates.dates_at(seconds, "seconds", _GREGORIAN), "years")
    return list(years + slack * np.array([-1, -1 if end.second is None else 1]))


def _rounding(year: float, axis: Axis, unit: TimeUnit | None) -> float:
    """How far storage may have moved a stamp near that year, in the terms of `_edges`."""
    if axis.has_dates:
        return 1e-3
    unit = axis.unit or unit or YEARS_CE
    stored = abs(year - (unit.origin or 0.0)) / unit.years
    precision = np.finfo(axis.coord.dtype if axis.coord.dtype.kind == "f" else float).eps
    return float(
        precision * stored * unit.years + 4 * np.spacing(abs(year) + abs(unit.origin or 0))
    )


def _seconds(months: Floats, end: End, like: Array) -> Floats:
    """The starts of two months, or the ends of a day in the first, which a calendar may lack."""
    starts = dates.seconds_at(months, "months", like)
    if end.day is None:
        return starts
    within = [0, SECONDS_PER_DAY] if end.second is None else [end.second, end.second + 2e-3]
    day = starts[0] + SECONDS_PER_DAY * (end.day - 1)
    return np.asarray(np.minimum(day + np.array(within), starts[1]))


def _step_in_years(axis: Axis) -> float:
    return axis.spacing.step * (axis.unit or YEARS_CE).years if axis.spacing else math.nan


def _counts_mean_years(axis: Axis) -> bool:
    """Whether these are daily or finer dates that `open_record` has turned into years."""
    hours = _step_in_years(axis) * DAYS_PER_YEAR * 24
    return 0.5 < hours < 27 * 24 and abs(hours - round(hours)) < 1e-4
