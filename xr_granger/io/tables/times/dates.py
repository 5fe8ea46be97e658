"""Calendar dates, written out, packed into a number or given in parts, as decimal years CE."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from xr_granger.core.arrays import Array, Bools, Floats, Ints
from xr_granger.io.tables.times.calendar_words import ENGLISH_MONTHS, month_number, season_month
from xr_granger.timeaxis.parse import cf, slots
from xr_granger.timeaxis.parse.dates import Parts, count, first_days, mean_years, seconds_of_day
from xr_granger.timeaxis.parse.units import SECONDS_PER_DAY

_NAME = rf"(?P<name>{'|'.join(ENGLISH_MONTHS)})\.?"
_SEASON = r"(?P<season>q[1-4]|djf|jfm|fma|mam|amj|mjj|jja|jas|aso|son|ond|ndj)"
_ZONE = r" ?(?:z|utc|gmt|(?:utc|gmt)?(?P<zone>[-+]\d\d):?(?P<zone_minute>\d\d)?)?"
_CLOCK = (
    r"(?:[t_ ,]+(?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?)?"
    rf" ?(?P<half>[ap]m)?{_ZONE})?"
)
_YEAR = r"(?P<year>\d{4}|\d\d)"
_FORMS = [
    re.compile(form, re.IGNORECASE | re.ASCII)
    for form in (
        rf"(?P<year>-\d{{1,5}}|\d{{3,4}})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?){_CLOCK}",
        r"(?P<year>-?\d{4})[-/m](?P<month>0?[1-9]|1[0-2])",
        r"(?P<month>0?[1-9]|1[0-2])[-/](?P<year>\d{4})",
        rf"(?P<first>[0-3]?\d)(?P<mark>[-/.])(?P<then>[0-3]?\d)(?P=mark){_YEAR}{_CLOCK}",
        rf"(?P<year>\d{{4}})[- ]?{_NAME}(?:[- ]?(?P<day>\d\d?){_CLOCK})?",
        rf"(?:(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?)?{_NAME},?[-/ ]?{_YEAR}{_CLOCK}",
        rf"{_NAME} (?P<day>\d\d?)(?:st|nd|rd|th)?,? {_YEAR}{_CLOCK}",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?:t| (?=\d\d:))"
        rf"(?P<hour>\d\d)(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d))?)?{_ZONE}",
        rf"(?P<year>\d{{4}})[- ]?{_SEASON}",
        rf"{_SEASON}[- ]?(?P<year>\d{{4}})",
    )
]
_DIGITS = ("year", "month", "day", "first", "then", "hour", "minute", "second", "zone_minute")
_SHAPE = bytes.maketrans(b"0123456789", b"1" * 10)
_DAY_NUMBER = re.compile(r"\d{5}(?:\.\d+)?", re.ASCII)
_SPARSE = 60 * SECONDS_PER_DAY


def is_date(cell: str) -> bool:
    """Whether a cell is written like a date."""
    return _match(cell) is not None


def rough_year(cell: str) -> float:
    """A number that rises with the date, as far as one cell can tell; NaN for any other text."""
    if not (found := _match(cell)):
        return np.nan
    fields = found.groupdict()
    month = month_number(fields.get("name") or "") or int(fields.get("month") or 1)
    return int(found["year"]) + (month - 1) / 12 + int(fields.get("day") or 0) / 400


def _match(cell: str) -> re.Match[str] | None:
    if 5 <= len(cell) <= 40:
        for form in _FORMS:
            if found := form.fullmatch(cell):
                return found
    return None


def parts_of_text(cells: Sequence[str], dayfirst: bool | None) -> Parts:
    """The parts of written dates; the year is NaN for cells that are none.

    Cells that differ only in their digits have each field in the same place, so one match serves
    them all.
    """
    parts: Parts = {"year": np.full(len(cells), np.nan)}
    for shape, rows, characters in _by_shape(cells):
        if found := _match(shape):
            for key, values in _fields(found, characters).items():
                if key not in parts:
                    parts[key] = np.full(len(cells), float(key in ("month", "day")))
                parts[key][rows] = values
    if "day" not in parts and "month" in parts:
        _refuse_spans(parts, np.asarray(cells, dtype=object))
    if "first" in parts:
        _resolve_dayfirst(parts, np.asarray(cells, dtype=object), dayfirst)
    zone = parts.pop("zone", None)
    # Days and months are the same in any time zone; only a time of day moves.
    if zone is not None and np.ptp(seconds_of_day(parts)[np.isfinite(parts["year"])]):
        parts["second"] = parts.get("second", 0) - 3600 * zone
    return _with_day_numbers(parts, cells) if "day" in parts else parts


def _with_day_numbers(parts: Parts, cells: Sequence[str]) -> Parts:
    """A spreadsheet shows a date without a format as a number. It counts if it fits the others."""
    written = np.isfinite(parts["year"])
    rows = [row for row in np.flatnonzero(~written).tolist() if _DAY_NUMBER.fullmatch(cells[row])]
    if not rows or written.sum() < 2:
        return parts
    days, fraction = np.divmod([float(cells[row]) for row in rows], 1)
    stamps = pd.to_datetime(days, unit="D", origin="1899-12-30")
    found = {"year": stamps.year, "month": stamps.month, "day": stamps.day}
    filled = {"second": np.zeros(len(cells))} | {key: part.copy() for key, part in parts.items()}
    for key, values in (found | {"second": np.round(fraction * SECONDS_PER_DAY)}).items():
        filled[key][rows] = values
    before, after = (np.diff(p[np.isfinite(p)]) for p in (position(parts), position(filled)))
    in_order = (after >= 0).all() or (after <= 0).all()
    # Months and years differ in length by up to a tenth.
    return filled if in_order and abs(after).max() <= 1.2 * abs(before).max() else parts


def _by_shape(cells: Sequence[str]) -> Iterator[tuple[str, slice | Ints, Array]]:
    """Each pattern of text with 1 for every digit, its rows, and their characters as bytes."""
    content = "\n".join(cells).encode("ascii", "replace") + b"\n"
    characters, masked = np.frombuffer(content, np.uint8), content.translate(_SHAPE)
    first = masked[: len(cells[0]) + 1]
    if len(masked) == len(first) * len(cells) and masked == first * len(cells):
        yield first[:-1].decode(), slice(None), characters.reshape(len(cells), -1)
        return
    starts = np.r_[0, np.flatnonzero(characters == ord("\n")) + 1]
    shape_of, shapes = pd.factorize(np.array(masked.decode().split("\n")[:-1], dtype=object))
    groups = np.split(np.argsort(shape_of, kind="stable"), np.cumsum(np.bincount(shape_of))[:-1])
    for shape, rows in zip(shapes, groups, strict=True):
        yield shape, rows, sliding_window_view(characters, len(shape) + 1)[starts[rows]]


def _fields(shape: re.Match[str], characters: Array) -> dict[str, Floats | float]:
    def number(key: str) -> Floats:
        start, text = shape.start(key), shape[key]
        places = [start + i for i, character in enumerate(text) if character == "1"]
        value = np.zeros(len(characters), np.int32 if len(places) < 10 else float)
        for place in places:
            value *= 10
            value += characters[:, place] - np.uint8(ord("0"))
        return np.asarray(value / (10 ** len(text.partition(".")[2]) * (-1) ** (text[0] == "-")))

    given = {key: text.lower() for key, text in shape.groupdict().items() if text}
    if len(given["year"]) == 2 and given["year"][0] != "-":
        example = characters[0, :-1].tobytes().decode()
        raise ValueError(f"the date {example!r} names no century. Save the dates with full years.")
    fields: dict[str, Floats | float] = {key: number(key) for key in _DIGITS if key in given}
    if "name" in given:
        fields["month"] = month_number(given["name"]) or np.nan
    elif "season" in given:
        quarterly = given["season"] == "q1"
        fields["month"] = (
            3 * number("season") - 2 if quarterly else season_month(given["season"]) or 0
        )
    if "half" in given:
        fields["hour"] = number("hour") % 12 + 12 * (given["half"] == "pm")
    if "zone" in given:
        hours = number("zone")
        fields["zone"] = hours + np.copysign(fields.pop("zone_minute", 0) / 60, hours)
    return fields


def _refuse_spans(parts: Parts, cells: Array) -> None:
    """Winters such as 2001-02 and 2002-03 look like months that come later every year."""
    known = np.isfinite(parts["year"])
    if known.sum() > 2 and ((parts["year"] + 1) % 100 == parts["month"])[known].all():
        raise ValueError(
            f"times such as {cells[known][0]!r} seem to span two years. Write one year for each."
        )


def _resolve_dayfirst(parts: Parts, cells: Array, dayfirst: bool | None) -> None:
    """Read dates like 01/02/2024 by the rest of their column."""
    first, then = parts.pop("first"), parts.pop("then")
    ambiguous = first != then
    if dayfirst is None and ambiguous.any():
        example = cells[ambiguous][0]
        kinds = np.unique(first[ambiguous]).size, np.unique(then[ambiguous]).size
        if max(first.max(), then.max()) > 12:
            dayfirst = first.max() > 12
        elif "." in example[:3]:
            dayfirst = True
        # The same day of every month, year after year, rather than twelve days of one month a year.
        elif np.ptp(parts["year"][ambiguous]) and set(kinds) == {1, 11}:
            dayfirst = kinds[0] == 1
        else:
            raise ValueError(
                f"dates such as {example!r} may begin with the day or the month. "
                "Pass dayfirst=True or dayfirst=False."
            )
    day, month = (first, then) if dayfirst else (then, first)
    if month.max() > 12:
        remedy = f"Pass dayfirst={not dayfirst}" if day.max() <= 12 else "Correct it"
        raise ValueError(f"{cells[month.argmax()]!r} is not a date. {remedy}.")
    for key, values in (("day", day), ("month", month)):
        parts[key] = np.where(first + then > 0, values, parts.get(key, 1.0))


def parts_of_digits(values: Floats) -> Parts | None:
    """The parts of numbers like 19500131, 195001 or 1950.01; None unless all are of one kind."""
    known = np.isfinite(values)
    if not known.any() or values[known].min() < 1:
        return None
    # One stamp of another year keeps a few days or months from looking like a count.
    sample = values[known]
    if sample.min() > 1e5:
        year = 10 ** (len(str(int(sample[0]))) - 4)
        sample = np.append(sample, sample[0] + year)
    if not (packed := cf.guess_packing(sample)):
        return None
    digits = np.full(values.shape, np.nan)
    digits[known] = packed[0][: known.sum()]
    return cf.split_packed(digits, len(packed[1].removeprefix("YYYY")))


def years_of_offsets(values: Floats, units: str, calendar: str) -> Floats | None:
    """Years CE of numbers in a unit like "days since 1800-01-01"; None for any other unit."""
    cf.check_units(units, calendar)
    if not cf.is_coded(units):
        return None
    if (far := cf.beyond_dates(values, units, calendar)) is not None:
        return far
    known = np.isfinite(values)
    years = np.full(values.shape, np.nan)
    years[known] = _decimal_years(cf.decode(values[known], units, calendar))
    return years


def position(parts: Parts) -> Floats:
    """A count of months, or of seconds if there are days, in which to compare the rows."""
    months = 12 * (parts["year"] - 1970) + parts.get("month", 1) - 1
    if "day" not in parts and "yday" not in parts:
        return np.asarray(months)
    days = first_days(months) + parts.get("day", parts.get("yday", 1)) - 1
    return np.asarray(np.round(days * SECONDS_PER_DAY + seconds_of_day(parts), 6))


def years_of_parts(parts: Parts) -> Floats:
    """Years CE; NaN where any part is."""
    year, month = parts["year"], parts.get("month", np.ones_like(parts["year"]))
    day = parts.get("day", np.ones_like(year))
    _refuse((month < 1) | (month > 12) | (day < 1) | (day >= 32), year, month, day)
    if "day" not in parts and "yday" not in parts:
        return np.asarray(year + (month - 1) / 12)
    months = 12 * (year - 1970) + month - 1
    beyond = np.floor(day) > first_days(months + 1) - first_days(months)
    if beyond.any():
        if np.nanmax(day) >= 31 or np.unique(day[beyond]).size < 2:
            _refuse(beyond, year, month, day)
        # 29 and 30 February, and never a 31st: the 360-day calendar of climate models.
        days = 30 * (month - 1) + day - 1 + seconds_of_day(parts) / SECONDS_PER_DAY
        return np.asarray(year + days / 360)
    seconds = position(parts)
    known = np.isfinite(seconds)
    whole = np.floor(seconds[known])
    dates = whole.astype("M8[s]") + np.rint((seconds[known] - whole) * 1e6).astype("m8[us]")
    seconds[known] = _decimal_years(dates)
    return seconds


def _refuse(wrong: Bools, year: Floats, month: Floats, day: Floats) -> None:
    if (rows := np.flatnonzero(wrong & np.isfinite(year + month + day))).size:
        date = f"{year[rows[0]]:04.0f}-{month[rows[0]]:02.0f}-{day[rows[0]]:02.0f}"
        raise ValueError(f"{date!r} is not a date. Correct it or delete its row.")


def _decimal_years(dates: Array) -> Floats:
    """Years CE that keep even dates even: twelfths, slots such as dekads, or days of one length."""
    if not dates.size:
        return np.empty(0)
    steps = np.diff(np.sort(count(dates, "seconds"), axis=None, kind="stable"))
    steps = steps[steps > 0]
    typical = np.median(steps) if steps.size else np.inf
    if typical > 25 * SECONDS_PER_DAY or steps.size < 12:
        month = np.floor(count(dates, "months"))
        day = np.array([date.day for date in dates.flat]) if dates.dtype == object else _day(dates)
        if np.ptp(day) <= 3 and np.unique(month).size == steps.size + 1:
            return np.asarray((month + (0.5 if day.min() > 7 else 0.0)) / 12)
    if typical > _SPARSE:
        return count(dates, "years")
    even = slots.years_ce(dates) if typical > 3 * SECONDS_PER_DAY and dates.ndim == 1 else None
    return mean_years(dates) if even is None else even


def _day(dates: Array) -> Array:
    return np.asarray((dates.astype("M8[D]") - dates.astype("M8[M]")).astype(int) + 1)
