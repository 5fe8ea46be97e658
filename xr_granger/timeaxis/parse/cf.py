"""Dates written as numbers: counted from an origin as in CF, or packed as in 19500131."""

import datetime
import re
from collections.abc import Mapping
from typing import Any

import cftime
import numpy as np

from xr_granger.core.arrays import Array, Floats, Ints
from xr_granger.timeaxis.parse.dates import (
    CALENDARS,
    Parts,
    calendar_in,
    counts_from_a_date,
    days_per_year,
    first_days,
    seconds_of_day,
    usual_name,
)
from xr_granger.timeaxis.parse.origins import with_iso_origin
from xr_granger.timeaxis.parse.units import (
    SECONDS_PER_DAY,
    Reference,
    fault_in,
    parse_reference,
    parse_unit,
    seconds_in,
)

# The digits after the year, two for each of month, day, hour, minute and second.
_PACKED_UNITS = re.compile(
    r"(?:\w+ as )?(?:%Y|yyyy)(?P<rest>(?:%[mdhs]|mm|dd|hh|ss)+|%j|ddd)(?P<fraction>\.%f)?",
    re.IGNORECASE,
)
_DAY_OF_YEAR = 3
_PACKED_PARTS = ("month", "day", "hour", "minute", "second")
_HIGHEST = {"month": 12, "day": 31, "yday": 366, "hour": 24, "minute": 59, "second": 60}
# Numbers without a unit are taken for packed dates in these years, and earlier if all months occur.
_USUAL_YEARS = (1000, 2300)
_GREGORIAN_REFORM = np.datetime64("1582-10-15")
_LONGEST_SPAN, _AGE_OF_THE_EARTH = 250_000 * seconds_in("years"), 5 * seconds_in("Gyr")


def is_coded(units: object) -> bool:
    """Whether a `units` attribute says that the numbers are dates, which `decode` can read."""
    return counts_from_a_date(units) or is_packed(units)


def is_packed(units: object) -> bool:
    """Whether a `units` attribute is like "YYYYMM", or CDO's "day as %Y%m%d.%f"."""
    return _PACKED_UNITS.fullmatch(str(units).strip()) is not None


def check_units(units: object, calendar: str | None = None) -> None:
    """Refuse a unit that would be read as another."""
    fault = fault_in(str(units))
    odd_year = re.match(r"\s*(common|julian)[ _]", str(units), re.IGNORECASE)
    if odd_year and calendar:
        days = 365 if odd_year[1].lower() == "common" else 365.25
        if abs(days - days_per_year(calendar)) > 0.1:
            fault = f"its years are not those of the {calendar!r} calendar"
    if fault:
        raise ValueError(
            f"The unit of time {units!r} cannot be read: {fault}. Give the times in a unit like "
            "'days since 1950-01-31' or 'years since 1950'."
        )


def usual_attrs(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """The attrs of numeric times, with origin and calendar in the spelling that all tools read."""
    usual, units, calendar = dict(attrs), attrs.get("units"), calendar_in(attrs)
    check_units(units, calendar)
    if isinstance(units, str):
        usual["units"] = with_iso_origin(units)
    if calendar and (calendar != attrs.get("calendar") or calendar.lower() in ("utc", "tai")):
        usual["calendar"] = usual_name(calendar)
        usual.pop("month_lengths", None)
    return usual


def beyond_dates(values: Array, units: object, calendar: str | None) -> Floats | None:
    """Years CE, if the numbers count so far from their origin that no type of date holds them."""
    unit, name = parse_unit(str(units)), usual_name(calendar)
    if not (unit and counts_from_a_date(units) and name in CALENDARS):
        return None
    seconds = values.astype(float) * seconds_in(unit.label)
    if not _LONGEST_SPAN < np.fmax.reduce(abs(seconds), axis=None, initial=0) < _AGE_OF_THE_EARTH:
        return None
    days = 365.25 if name == "julian" else days_per_year(name)
    years: Floats = seconds / (days * SECONDS_PER_DAY)
    return (unit.origin or 0.0) + years


def decode(values: Array, units: str, calendar: str | None = None) -> Array:
    """Finite numbers as datetime64 where the calendar allows it, and else as cftime dates.

    >>> decode(np.array([36.0]), "hrs since 20000101").astype("M8[h]")
    array(['2000-01-02T12'], dtype='datetime64[h]')
    >>> decode(np.array([195002]), "YYYYMM").astype("M8[D]")
    array(['1950-02-01'], dtype='datetime64[D]')
    """
    values, name = np.asarray(values, dtype=float), usual_name(calendar)
    if name not in CALENDARS:
        raise ValueError(
            f"The calendar {name!r} of the times in {units!r} is not one of {sorted(CALENDARS)}. "
            "Set the calendar attribute to one of those, or divide the times by the length of "
            'its year and set their units to "years since" the origin.'
        )
    try:
        if reference := parse_reference(units):
            return _from_offsets(values, reference, name)
        packed = _PACKED_UNITS.fullmatch(units.strip())
        assert packed is not None
        digits = _DAY_OF_YEAR if packed["rest"].lower() == "%j" else len(packed["rest"])
        return _from_packed(values, digits, name)
    except (OverflowError, ValueError) as error:
        raise ValueError(
            f"Times in {units!r} are no dates of the {name!r} calendar ({error}). "
            "Correct the units or the calendar attribute."
        ) from error


def guess_packing(values: Floats) -> tuple[Floats, str] | None:
    """Finite numbers as packed dates, with the units for them, if they look like such."""
    if values.size < 2 or values.min() < 1:
        return None
    # 1950.01 to 1950.12, and on to 1951.01
    hundredths = np.rint(100 * values)
    if values.size > 12 and abs(100 * values - hundredths).max() < 0.02 and (values % 1).all():
        ahead = np.unique(hundredths % 100)
        if ahead.size > 2 and ahead[-1] <= 12 and np.unique(hundredths).size == values.size:
            values = hundredths
    # A run of whole numbers may as well be a count.
    if np.ptp(values) < values.size or values.min() < 101:
        return None
    for rest in ("MM", "DDD", "MMDD", "MMDDHH", "MMDDHHMM", "MMDDHHMMSS"):
        first, last = values.min() // 10 ** len(rest), values.max() // 10 ** len(rest)
        if first < 1 or last > _USUAL_YEARS[1] or (rest != "MMDD" and (values % 1).any()):
            continue
        parts = _valid_parts(values, len(rest))
        if parts and (first >= _USUAL_YEARS[0] or np.unique(parts.get("month", 1)).size == 12):
            return values, f"YYYY{rest}"
    return None


def split_packed(values: Array, digits: int) -> Parts:
    """The parts of dates with so many digits after the year. The last part keeps any fraction.

    >>> split_packed(np.array([19500131.5]), 4)
    {'year': array([1950.]), 'month': array([1.]), 'day': array([31.5])}
    """
    year, rest = np.divmod(values, 10**digits)
    if digits == _DAY_OF_YEAR:
        return {"year": year, "yday": rest}
    parts = {"year": year}
    for shift, key in zip(range(digits - 2, -1, -2), _PACKED_PARTS, strict=False):
        parts[key] = (rest // 10**shift if shift else rest) % 100
    return parts


def calendar_of_packed(values: Floats, units: str) -> str | None:
    """Only one calendar has a 30 February."""
    return "360_day" if units == "YYYYMMDD" and (values // 1 % 10_000 == 230).any() else None


def _from_offsets(values: Floats, reference: Reference, calendar: str) -> Array:
    seconds = values * seconds_in(reference.label) + reference.seconds
    if abs(seconds).max(initial=0) > _LONGEST_SPAN:
        raise OverflowError("they lie too far from their origin")
    year, month, day = (np.array([part]) for part in reference.date)
    origin = _from_parts(year, month, day, np.zeros(1), calendar)[0]
    if isinstance(origin, np.datetime64):
        dates = origin + np.rint(seconds * 1e6).astype("m8[us]")
        if calendar != "standard" or (dates >= _GREGORIAN_REFORM).all():
            return np.asarray(dates)
        origin = cftime.datetime(*reference.date, calendar=calendar)
    later = [origin + datetime.timedelta(seconds=value) for value in seconds.flat]
    return np.array(later, dtype=object).reshape(values.shape)


def _valid_parts(values: Floats, digits: int) -> Parts | None:
    """The whole parts of packed dates; None if one is out of range."""
    if digits > 2 * len(_PACKED_PARTS):
        return None
    parts = split_packed(values.astype(np.int64), digits)
    for key in parts.keys() - {"year"}:
        lowest = 1 if key in ("month", "day", "yday") else 0
        if ((parts[key] < lowest) | (parts[key] > _HIGHEST[key])).any():
            return None
    return parts


def _from_packed(values: Floats, digits: int, calendar: str) -> Array:
    if (parts := _valid_parts(values, digits)) is None:
        raise ValueError("a month, day or hour is out of range")
    # The fraction is one of the day, or of a month, which has at least 28 days.
    fraction = np.rint(values % 1 * SECONDS_PER_DAY * (28 if digits == 2 else 1))
    seconds = seconds_of_day(parts) + fraction + (parts.get("yday", 1) - 1) * SECONDS_PER_DAY
    month, day = (parts.get(key, np.ones_like(parts["year"])) for key in ("month", "day"))
    return _from_parts(parts["year"], month, day, seconds, calendar)


def _from_parts(year: Ints, month: Ints, day: Ints, seconds: Floats, calendar: str) -> Array:
    if calendar == "proleptic_gregorian" or (calendar == "standard" and (year > 1582).all()):
        months = 12 * (year - 1970) + month - 1
        days = first_days(months) + day - 1
        if ((day < 1) | (days >= first_days(months + 1))).any():
            raise ValueError("a month lacks one of the days")
        return np.asarray(days.astype("M8[D]") + np.rint(seconds * 1e6).astype("m8[us]"))
    dates = [
        cftime.datetime(int(y), int(m), int(d), calendar=calendar) + datetime.timedelta(seconds=s)
        for y, m, d, s in zip(year.flat, month.flat, day.flat, seconds.flat, strict=True)
    ]
    return np.array(dates, dtype=object).reshape(year.shape)
