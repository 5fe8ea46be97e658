"""Dates of any resolution or calendar as float64 counts of seconds, months or years, and back."""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from xr_granger.core.arrays import Array, Floats
from xr_granger.timeaxis.parse.units import (
    DAYS_PER_YEAR,
    SECONDS_PER_DAY,
    YEARS_IN,
    parse_reference,
)

Parts = dict[str, Array]
"""A "year" for each date, and any of "month", "day", "yday", "hour", "minute" and "second"."""

_SECONDS_IN = {"hour": 3600, "minute": 60, "second": 1}
_EPOCH = np.datetime64(0, "s")
_MEAN_YEAR_EPOCH = 2000
_JULIAN_DAY_OF_EPOCH = 2_440_588
_IDEAL_YEARS = {"360_day": 360, "noleap": 365, "all_leap": 366}
CALENDARS = {"standard", "proleptic_gregorian", "julian", *_IDEAL_YEARS}
# Leap seconds are too short to matter.
_SYNONYMS = dict.fromkeys(["gregorian", "utc", "tai"], "standard")
_SYNONYMS |= {"365_day": "noleap", "no_leap": "noleap", "366_day": "all_leap"}
_MONTHS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_NUMPY_PERIODS = {"years": ("datetime64[Y]", 1970), "months": ("datetime64[M]", 1970 * 12)}
# Microsecond dates reach a little further than this.
_FURTHEST_YEAR = 250_000


def counts_from_a_date(units: object) -> bool:
    """Whether a `units` attribute is like "days since 1850-01-01", in a unit of fixed length."""
    reference = parse_reference(str(units))
    return reference is not None and YEARS_IN[reference.label] < YEARS_IN["months"]


def holds_dates(values: Any) -> bool:
    """Whether an array holds datetime64 or cftime dates."""
    if values.dtype.kind == "M":
        return True
    return (
        isinstance(values, np.ndarray)
        and values.dtype == object
        and values.size > 0
        and hasattr(values.flat[0], "calendar")
    )


def calendar_of(dates: Array) -> str:
    """The CF name of the dates' calendar."""
    return "proleptic_gregorian" if dates.dtype.kind == "M" else str(dates.flat[0].calendar)


def usual_name(calendar: str | None) -> str:
    """One name for each CF calendar."""
    name = str(calendar or "standard").strip().lower()
    return _SYNONYMS.get(name, name)


def calendar_in(attrs: Mapping[Any, Any]) -> str | None:
    """The calendar that a variable's attrs state, by name or by the lengths of its months."""
    if "month_lengths" not in attrs or usual_name(attrs.get("calendar", "none")) in CALENDARS:
        return attrs.get("calendar")
    lengths = tuple(np.ravel(attrs["month_lengths"]).tolist())
    known = {(30,) * 12: "360_day", _MONTHS: "noleap", (31, 29, *_MONTHS[2:]): "all_leap"}
    if "leap_year" in attrs:
        julian = attrs["leap_year"] % 4 == 0 and attrs.get("leap_month", 2) == 2
        known = {_MONTHS: "julian"} if julian else {}
    return known.get(lengths, f"month_lengths {' '.join(map(str, lengths))}")


def of_one_type(stamps: Array) -> Array:
    """Objects among which are cftime dates, all as such. Files joined across 1677 have both."""
    kinds = {(type(stamp), getattr(stamp, "calendar", None)) for stamp in stamps.flat}
    calendars = {usual_name(calendar) for _, calendar in kinds if calendar}
    if len(kinds) == 1 or not calendars:
        return stamps
    known = ~pd.isna(stamps)
    dates = [s if hasattr(s, "calendar") else pd.Timestamp(s) for s in stamps[known]]
    like = next(date for date in dates if hasattr(date, "calendar"))
    names = {usual_name(getattr(date, "calendar", "proleptic_gregorian")) for date in dates}
    if len(names) > 1 and names & _IDEAL_YEARS.keys():
        raise ValueError(
            f"The times mix dates of the calendars {sorted(names)}. Bring the parts to one before "
            "joining them, with .convert_calendar(..., use_cftime=True)."
        )
    origin = like - datetime.timedelta(seconds=_count_one(like, "seconds"))
    alike = np.full(stamps.shape, None)
    alike[known] = [origin + _since_1970(date) for date in dates]
    return alike


def _since_1970(date: Any) -> datetime.timedelta:
    if hasattr(date, "calendar"):
        return datetime.timedelta(seconds=_count_one(date, "seconds"))
    return datetime.timedelta(seconds=(date.to_datetime64() - _EPOCH) / np.timedelta64(1, "s"))


def days_per_year(calendar: str | None) -> float:
    """The mean year, which is the same for calendars whose days can be matched one to one."""
    return _IDEAL_YEARS.get(usual_name(calendar), DAYS_PER_YEAR)


def first_days(months: Array) -> Floats:
    """Gregorian days from 1970 to the start of months that count from 1970. NaN stays NaN."""
    known = np.isfinite(months)
    days = np.full(months.shape, np.nan)
    # NumPy converts slowly, and a long record has few distinct months.
    rows, distinct = pd.factorize(np.floor(months[known]).astype(np.int64))
    days[known] = distinct.astype("M8[M]").astype("M8[D]").astype(float)[rows]
    return days


def seconds_of_day(parts: Parts) -> Floats:
    seconds = (parts[key] * length for key, length in _SECONDS_IN.items() if key in parts)
    return sum(seconds, np.zeros(parts["year"].shape))


def count(dates: Array, scale: str) -> Floats:
    """Seconds since 1970, or months or years, with fractions, since the start of year 0."""
    if dates.dtype == object:
        counts = [_count_one(date, scale) for date in dates.flat]
        return np.array(counts, dtype=float).reshape(dates.shape)
    if scale == "seconds":
        return np.asarray((dates - _EPOCH) / np.timedelta64(1, "s"), dtype=float)
    dtype, periods_to_1970 = _NUMPY_PERIODS[scale]
    period = dates.astype(dtype)
    following = (period.astype(np.int64) + 1).astype(dtype)
    start, stop = count(period, "seconds"), count(following, "seconds")
    fraction = (count(dates, "seconds") - start) / (stop - start)
    return np.asarray(period.astype(np.int64) + fraction + periods_to_1970)


def mean_years(dates: Array) -> Floats:
    """Years CE of equal length, counted from 2000. Unlike `count`, they keep daily dates even."""
    epoch, year = _mean_year_scale(dates)
    return _MEAN_YEAR_EPOCH + (count(dates, "seconds") - epoch) / year


def seconds_of_mean_years(years: Floats, like: Array) -> Floats | None:
    """The inverse of `mean_years`; None unless that gives frequent stamps at whole minutes."""
    epoch, year = _mean_year_scale(like)
    seconds = epoch + (np.asarray(years) - _MEAN_YEAR_EPOCH) * year
    minutes = np.rint(seconds / 60) * 60
    frequent = np.ptp(seconds) < seconds.size * year / 2
    return minutes if frequent and np.abs(seconds - minutes).max() < 1e-3 else None


def _mean_year_scale(like: Array) -> tuple[float, float]:
    epoch = month_starts(np.array([12 * _MEAN_YEAR_EPOCH]), like)[0]
    return epoch, days_per_year(calendar_of(like)) * SECONDS_PER_DAY


def dates_at(counts: Floats, scale: str, like: Array) -> Array:
    """The inverse of `count`, in the type and calendar of ``like``."""
    if scale != "seconds":
        counts = seconds_at(counts, scale, like)
    if like.dtype == object:
        first = like.flat[0]
        epoch = first - datetime.timedelta(seconds=_count_one(first, "seconds"))
        dates = [epoch + datetime.timedelta(seconds=round(value, 3)) for value in counts.flat]
        return np.array(dates, dtype=object).reshape(counts.shape)
    milliseconds: Array = _EPOCH + np.rint(counts * 1e3).astype("timedelta64[ms]")
    same_type = milliseconds.astype(like.dtype)
    return same_type if np.array_equal(same_type.astype("M8[ms]"), milliseconds) else milliseconds


def seconds_at(periods: Floats, scale: str, like: Array) -> Floats:
    """Fractional months or years as seconds since 1970 in the calendar of ``like``."""
    months = 12 if scale == "years" else 1
    periods = np.clip(periods, -_FURTHEST_YEAR * 12 / months, _FURTHEST_YEAR * 12 / months)
    whole = np.floor(np.nan_to_num(periods) + 1e-9).astype(np.int64)
    start, stop = (month_starts(edge * months, like) for edge in (whole, whole + 1))
    return np.asarray(start + np.maximum(periods - whole, 0) * (stop - start))


def month_starts(months: Array, like: Array) -> Floats:
    """Seconds since 1970 at the start of months that count from year 0."""
    if like.dtype != object:
        return count((months - 1970 * 12).astype("datetime64[M]"), "seconds")
    first = like.flat[0].replace(day=1, hour=0, minute=0, second=0, microsecond=0)
    years = months // 12
    if not first.has_year_zero:
        years = years - (years <= 0)
    starts = [
        first.replace(year=int(year), month=int(month) + 1)
        for year, month in zip(years.flat, (months % 12).flat, strict=True)
    ]
    return count(np.array(starts, dtype=object), "seconds").reshape(months.shape)


def _count_one(date: Any, scale: str) -> float:
    if not hasattr(date, "calendar"):
        return np.nan
    seconds = 3600 * date.hour + 60 * date.minute + date.second + date.microsecond / 1e6
    if scale == "seconds":
        return float((date.toordinal() - _JULIAN_DAY_OF_EPOCH) * SECONDS_PER_DAY + seconds)
    year = date.year + (date.year < 0 and not date.has_year_zero)
    day = seconds / SECONDS_PER_DAY - 1
    if scale == "months":
        return float(12 * year + date.month - 1 + (date.day + day) / date.daysinmonth)
    december = date.replace(month=12, day=1)
    return float(year + (date.dayofyr + day) / (december.dayofyr + december.daysinmonth - 1))
