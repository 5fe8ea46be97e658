"""Where a grid lies in the calendar year, and which months a user means."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from numbers import Real
from typing import Any

import numpy as np

from xr_granger.core.arrays import Floats
from xr_granger.kernels.cells.traversal import Year
from xr_granger.timeaxis.align.placement import Grid
from xr_granger.timeaxis.parse import dates
from xr_granger.timeaxis.parse.axis import Axis
from xr_granger.timeaxis.parse.bounds import warn_of_lost_bounds
from xr_granger.timeaxis.parse.slots import Slots
from xr_granger.timeaxis.parse.spacing import TOLERANCE
from xr_granger.timeaxis.parse.units import SECONDS_PER_DAY, YEARS_CE, YEARS_IN

MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)
_INITIALS = "".join(month[0] for month in MONTHS)
_EXAMPLES = 'season="JJAS", "Dec-Feb" or [6, 7, 8]'
# Every calendar repeats after this many years, counted from 2000.
_CYCLE_YEARS = 400
_DAYS_FROM_REFORM_TO_2000 = 152_384
_JULIAN_DELAY_IN_2000 = 13


@dataclass(frozen=True)
class _Counted:
    """A grid's first point and step, in the unit that a kind of calendar counts."""

    first: float
    step: float

    def count(self, places: Floats) -> Floats:
        return np.asarray(self.first + self.step * np.asarray(places, dtype=float))


@dataclass(frozen=True)
class _EqualMonths(_Counted):
    """The time of year on a grid that counts months, or twelfths of a year."""

    def __call__(self, places: Floats) -> Floats:
        return np.asarray(self.count(places) % 12 % 12)


@dataclass(frozen=True)
class _CalendarMonths(_Counted):
    """The time of year on a grid that counts days from 1 January 2000."""

    calendar: str

    def __call__(self, places: Floats) -> Floats:
        days = self.count(places)
        if self.calendar != "standard":
            return _months_at(days, self.calendar)
        julian = _months_at(days - _JULIAN_DELAY_IN_2000, "julian")
        gregorian = _months_at(days, "proleptic_gregorian")
        return np.where(days < -_DAYS_FROM_REFORM_TO_2000, julian, gregorian)


@dataclass(frozen=True)
class _DecimalYears(_Counted):
    """The time of year on a grid of decimal years since 2000, whose months differ in length."""

    calendar: str

    def __call__(self, places: Floats) -> Floats:
        years = self.count(places) % _CYCLE_YEARS
        new_years = _month_starts(self.calendar)[::12]
        return _months_at(np.interp(years, np.arange(new_years.size), new_years), self.calendar)


@dataclass(frozen=True)
class _SlotMonths(_Counted):
    """The time of year on a grid that counts slots of whole days from each New Year."""

    slots: Slots

    def __call__(self, places: Floats) -> Floats:
        slot = self.count(places) % self.slots.per_year
        return _months_at(np.minimum(slot * self.slots.days, 364.5), "noleap")


def year_of(grid: Grid, season: Any = None) -> Year:
    """The grid's place in the year. Raises if ``season`` cannot be told on it."""
    if season is None:
        return Year(_time_of_year(grid, assume_years=False))
    wanted, clock = parse_season(season), grid.clock
    months = _time_of_year(grid, assume_years=True)
    if months is None and _has_calendar(clock, assume_years=False):
        raise ValueError(
            f"season={season!r} needs several samples a year, but the step is {grid.show(1)}. "
            "Leave season out, or use finer records with a step of a month or less."
        )
    if months is None:
        raise ValueError(
            f"season={season!r} needs a calendar, but the time axis of {clock.record} has none. "
            "Give it dates or decimal years, or say where it starts: "
            f"{clock.advice_on_units('months since 1950-01-01', 'days since 1950-01-01')}."
        )
    if isinstance(months, _EqualMonths) and months.step > 1:
        _refuse_split_steps(season, wanted, months, grid)
    warn_of_lost_bounds([clock], by_season=True)
    return Year(months, wanted)


def parse_season(season: Any) -> tuple[int, ...]:
    """Month numbers from initials, names, numbers, ranges such as "Jun-Sep", or several of them.

    >>> parse_season("DJF"), parse_season("Nov-Jan"), parse_season(["June", 7])
    ((1, 2, 12), (1, 11, 12), (6, 7))
    """
    if isinstance(season, str):
        parts: list[Any] = re.split(
            r"[\s,;+]+", re.sub(r"\s*[-–]\s*|\s+to\s+", "-", season.strip())
        )
    elif hasattr(season, "__array__"):
        parts = np.ravel(season).tolist()
    else:
        parts = list(season) if isinstance(season, Iterable) else [season]
    if not parts:
        raise ValueError(f"season={season!r} holds no month. Pass some, as in {_EXAMPLES}.")
    return tuple(sorted({month for part in parts for month in _months_in(part, season)}))


def _months_in(part: Any, season: Any) -> list[int]:
    if month := _month(part):
        return [month]
    if isinstance(part, str):
        first, _, last = map(_month, part.partition("-"))
        if first and last:
            return _run(first, (last - first) % 12 + 1)
        starts = [m for m in range(1, 13) if (2 * _INITIALS).startswith(part.upper(), m - 1)]
        if len(starts) == 1 and len(part) <= 12:
            return _run(starts[0], len(part))
        if part and len(starts) > 1:
            raise ValueError(
                f"season={season!r} could mean {' or '.join(MONTHS[m - 1] for m in starts)}. "
                f"Pass the name or the number, as in season={starts[0]}."
            )
    raise ValueError(
        f"season={season!r} names no months. Pass the initials of consecutive months, their "
        f"names, or their numbers from 1 to 12, as in {_EXAMPLES}."
    )


def _month(part: Any) -> int | None:
    if isinstance(part, str) and not part.isdecimal():
        named = (m for m, name in enumerate(MONTHS, 1) if name.startswith(part.capitalize()))
        return next(named, None) if len(part) >= 3 else None
    if isinstance(part, bool) or not isinstance(part, str | Real):
        return None
    return int(float(part)) if float(part) in range(1, 13) else None


def _run(first: int, length: int) -> list[int]:
    return [(first - 1 + ahead) % 12 + 1 for ahead in range(length)]


def _refuse_split_steps(
    season: Any, wanted: tuple[int, ...], months: _EqualMonths, grid: Grid
) -> None:
    """A season must hold some of the points, and on dates the whole of their periods."""
    middles = sorted({int(month) + 1 for month in months(np.arange(12.0))})
    length = round(months.step) if grid.clock.has_dates and 12 % months.step == 0 else 1
    periods = [_run(middle - length // 2, length) for middle in middles]
    whole = {month for period in periods if set(period) <= set(wanted) for month in period}
    if not whole or (length > 1 and whole != set(wanted)):
        raise ValueError(
            f"season={season!r} does not fit the step of {grid.show(1)}, whose samples stand for "
            f"the months {', '.join(map(str, periods))}. Pass some of those, as in "
            f"season={periods[0]}, or use monthly records."
        )


def _has_calendar(clock: Axis, assume_years: bool) -> bool:
    if clock.unit is None:
        return assume_years and "units" not in clock.coord.attrs
    return clock.unit.on_calendar


def _time_of_year(grid: Grid, assume_years: bool) -> Callable[[Floats], Floats] | None:
    clock = grid.clock
    unit = clock.unit or YEARS_CE
    step = 12 * grid.step * clock.years_in(unit.label)
    if not _has_calendar(clock, assume_years) or step > 11.5:
        return None
    origin, calendar = grid.origin + grid.to_middle, dates.usual_name(clock.calendar)
    if slots := clock.slots:
        first = origin / slots.step % slots.per_year + 1e-6
        if slots.restart == "months":
            return _EqualMonths(12 * first / slots.per_year, step)
        return _SlotMonths(first, grid.step / slots.step, slots)
    if unit.years < YEARS_IN["months"] and (like := clock.as_dates(np.zeros(1))) is not None:
        days = unit.years / YEARS_IN["days"]
        zero = dates.count(like, "seconds") - dates.seconds_at(np.array([2000.0]), "years", like)
        # A stamp at midnight must not slip into the day before by rounding.
        first = zero[0] / SECONDS_PER_DAY + days * origin + 1e-7
        return _CalendarMonths(float(first), days * grid.step, calendar)

    first = 12 * ((unit.origin or 0.0) + origin * clock.years_in(unit.label))
    # Decimal years are often rounded, so that a month's start reads a little early.
    first += 1e-6 if clock.has_dates and step < 1.5 else TOLERANCE * min(step, 1)
    if round(step) and abs(step - round(step)) < 1e-3:
        return _EqualMonths(float(np.floor(first) % 12 + 0.5), round(step))
    if unit.label == "months" or abs(1 / step - round(1 / step)) < 1e-3:
        return _EqualMonths(float(first % 12), step)
    if abs(12 / step - 365) < 1e-3:
        calendar = "noleap"
    return _DecimalYears(float(first / 12) - 2000, step / 12, calendar)


def _months_at(days: Floats, calendar: str) -> Floats:
    starts = _month_starts(calendar)
    return np.asarray(np.interp(days % starts[-1], starts, np.arange(starts.size)) % 12)


@cache
def _month_starts(calendar: str) -> Floats:
    """The first day of each month in one cycle of the calendar, and the day after the last."""
    years = np.arange(_CYCLE_YEARS)
    lengths = np.tile([31.0, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31], (years.size, 1))
    if calendar == "360_day":
        lengths[:] = 30
    elif calendar == "all_leap":
        lengths[:, 1] = 29
    elif calendar != "noleap":
        lengths[:, 1] += (years % 4 == 0) & (
            (calendar == "julian") | (years % 100 > 0) | (years == 0)
        )
    return np.concatenate([[0], np.cumsum(lengths)])
