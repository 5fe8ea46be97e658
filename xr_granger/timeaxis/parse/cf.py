"""Dates written as numbers: counted from an origin as in CF, or packed as in 19500131."""

import datetime
import re

import cftime
import numpy as np

from xr_granger.core.arrays import Array, Floats, Ints
from xr_granger.timeaxis.parse.dates import counts_from_a_date, usual_name
from xr_granger.timeaxis.parse.units import SECONDS_PER_DAY, Reference, parse_reference, seconds_in

# The digits after the year, two for each of month, day, hour, minute and second.
_PACKED_UNITS = re.compile(
    r"(?:\w+ as )?(?:%Y|yyyy)(?P<rest>(?:%[mdhs]|mm|dd|hh|ss)+|%j|ddd)(?P<fraction>\.%f)?",
    re.IGNORECASE,
)
_DAY_OF_YEAR = 3
# Numbers without a unit are taken for packed dates in these years, and earlier if all months occur.
_USUAL_YEARS = (1000, 2300)
_GREGORIAN_REFORM = np.datetime64("1582-10-15")
_LONGEST_SPAN = 250_000 * seconds_in("years")


def is_coded(units: object) -> bool:
    """Whether a `units` attribute says that the numbers are dates, which `decode` can read."""
    return counts_from_a_date(units) or is_packed(units)


def is_packed(units: object) -> bool:
    """Whether a `units` attribute is like "YYYYMM", or CDO's "day as %Y%m%d.%f"."""
    return _PACKED_UNITS.fullmatch(str(units).strip()) is not None


def decode(values: Array, units: str, calendar: str | None = None) -> Array:
    """Finite numbers as datetime64 where the calendar allows it, and else as cftime dates.

    >>> decode(np.array([36.0]), "hrs since 20000101").astype("M8[h]")
    array(['2000-01-02T12'], dtype='datetime64[h]')
    >>> decode(np.array([195002]), "YYYYMM").astype("M8[D]")
    array(['1950-02-01'], dtype='datetime64[D]')
    """
    values, name = np.asarray(values, dtype=float), usual_name(calendar)
    try:
        if reference := parse_reference(units):
            return _counted(values, reference, name)
        packed = _PACKED_UNITS.fullmatch(units.strip())
        assert packed is not None
        digits = _DAY_OF_YEAR if packed["rest"].lower() == "%j" else len(packed["rest"])
        return _unpacked(values, digits, name)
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
        if _in_range(values, len(rest)):
            all_months = np.unique(_fields(values, len(rest))[1]).size == 12
            if first >= _USUAL_YEARS[0] or all_months:
                return values, f"YYYY{rest}"
    return None


def calendar_of_packed(values: Floats, units: str) -> str | None:
    """Only one calendar has a 30 February."""
    return "360_day" if units == "YYYYMMDD" and (values // 1 % 10_000 == 230).any() else None


def _counted(values: Floats, reference: Reference, calendar: str) -> Array:
    seconds = values * seconds_in(reference.label) + reference.seconds
    if abs(seconds).max(initial=0) > _LONGEST_SPAN:
        raise OverflowError("they lie too far from their origin")
    year, month, day = (np.array([part]) for part in reference.date)
    origin = _dates(year, month, day, np.zeros(1), calendar)[0]
    if isinstance(origin, np.datetime64):
        dates = origin + np.rint(seconds * 1e6).astype("m8[us]")
        if calendar != "standard" or (dates >= _GREGORIAN_REFORM).all():
            return np.asarray(dates)
        origin = cftime.datetime(*reference.date, calendar=calendar)
    later = [origin + datetime.timedelta(seconds=value) for value in seconds.flat]
    return np.array(later, dtype=object).reshape(values.shape)


def _fields(values: Floats, digits: int) -> list[Ints]:
    """Year, month, day, hour, minute and second. A day of the year is a day of January."""
    year, rest = np.divmod(values.astype(np.int64), 10**digits)
    one = np.ones_like(year)
    if digits == _DAY_OF_YEAR:
        found = [year, one, rest]
    else:
        found = [year, *(rest // 10**shift % 100 for shift in range(digits - 2, -1, -2))]
    return found + [year, one, one, 0 * one, 0 * one, 0 * one][len(found) :]


def _in_range(values: Floats, digits: int) -> bool:
    limits = [(1, 12), (1, 366 if digits == _DAY_OF_YEAR else 31), (0, 24), (0, 59), (0, 60)]
    fields = zip(_fields(values, digits)[1:], limits, strict=True)
    return all(((low <= field) & (field <= high)).all() for field, (low, high) in fields)


def _unpacked(values: Floats, digits: int, calendar: str) -> Array:
    if not _in_range(values, digits):
        raise ValueError("a month, day or hour is out of range")
    year, month, day, hour, minute, second = _fields(values, digits)
    seconds = (3600 * hour + 60 * minute + second).astype(float)
    # The fraction is one of the day, or of a month, which has at least 28 days.
    seconds += np.rint(values % 1 * SECONDS_PER_DAY * (28 if digits == 2 else 1))
    if digits == _DAY_OF_YEAR:
        day, seconds = month, seconds + (day - 1) * SECONDS_PER_DAY
    return _dates(year, month, day, seconds, calendar)


def _dates(year: Ints, month: Ints, day: Ints, seconds: Floats, calendar: str) -> Array:
    if calendar == "proleptic_gregorian" or (calendar == "standard" and (year > 1582).all()):
        months = (12 * (year - 1970) + month - 1).astype("M8[M]")
        days = months + (day - 1).astype("m8[D]")
        if (days.astype("M8[M]") != months).any():
            raise ValueError("a month lacks one of the days")
        return np.asarray(days + np.rint(seconds * 1e6).astype("m8[us]"))
    dates = [
        cftime.datetime(int(y), int(m), int(d), calendar=calendar) + datetime.timedelta(seconds=s)
        for y, m, d, s in zip(year.flat, month.flat, day.flat, seconds.flat, strict=True)
    ]
    return np.array(dates, dtype=object).reshape(year.shape)
