"""Where samples lie in the calendar year, and which seasonal cycle they can show."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from xr_granger.core.arrays import Floats
from xr_granger.kernels.seasonal_fit import Cycle
from xr_granger.timeaxis.align.placement import Grid
from xr_granger.timeaxis.parse import cf, dates
from xr_granger.timeaxis.parse.axis import Axis
from xr_granger.timeaxis.parse.slots import Slots
from xr_granger.timeaxis.parse.spacing import TOLERANCE
from xr_granger.timeaxis.parse.units import SECONDS_PER_DAY, YEARS_CE, YEARS_IN

# Every calendar repeats after this many years, counted from 2000.
_CYCLE_YEARS = 400
_DAYS_FROM_REFORM_TO_2000 = 152_384
_JULIAN_DELAY_IN_2000 = 13
# Up to this many samples a year, each season has its own mean. Beyond, the cycle is smooth.
_MOST_SEASONS = 24
_MOST_HARMONICS, _MOST_DAILY_HARMONICS = 6, 12
_FEWEST_YEARS = 2


@dataclass(frozen=True)
class _Progression:
    """A grid's first point and step, in the unit that a kind of calendar counts."""

    first: float
    step: float

    def count(self, places: Floats) -> Floats:
        return np.asarray(self.first + self.step * np.asarray(places, dtype=float))


@dataclass(frozen=True)
class EqualMonths(_Progression):
    """The time of year on a grid that counts months, or twelfths of a year."""

    def __call__(self, places: Floats) -> Floats:
        return np.asarray(self.count(places) % 12 % 12)


@dataclass(frozen=True)
class _CalendarMonths(_Progression):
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
class _DecimalYears(_Progression):
    """The time of year on a grid of decimal years since 2000, whose months differ in length."""

    calendar: str

    def __call__(self, places: Floats) -> Floats:
        years = self.count(places) % _CYCLE_YEARS
        new_years = _month_starts(self.calendar)[::12]
        return _months_at(np.interp(years, np.arange(new_years.size), new_years), self.calendar)


@dataclass(frozen=True)
class _SlotMonths(_Progression):
    """The time of year on a grid that counts slots of whole days from each New Year."""

    slots: Slots

    def __call__(self, places: Floats) -> Floats:
        slot = self.count(places) % self.slots.per_year
        return _months_at(np.minimum(slot * self.slots.days, 364.5), "noleap")


def has_calendar(clock: Axis, assume_years: bool) -> bool:
    if clock.unit is None:
        return assume_years and "units" not in clock.coord.attrs
    return clock.unit.on_calendar


def time_of_year(grid: Grid, assume_years: bool) -> Callable[[Floats], Floats] | None:
    """A map from grid points to months since New Year; None if the grid shows no seasons."""
    clock = grid.clock
    unit = clock.unit or YEARS_CE
    step = 12 * grid.step * clock.years_in(unit.label)
    if not has_calendar(clock, assume_years) or step > 11.5:
        return None
    origin, calendar = grid.origin + grid.to_middle, dates.usual_name(clock.calendar)
    if slots := clock.slots:
        first = origin / slots.step % slots.per_year + 1e-6
        if slots.restart == "months":
            return EqualMonths(12 * first / slots.per_year, step)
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
        return EqualMonths(float(np.floor(first) % 12 + 0.5), round(step))
    if unit.label == "months" or abs(1 / step - round(1 / step)) < 1e-3:
        return EqualMonths(float(first % 12), step)
    if abs(12 / step - 365) < 1e-3:
        calendar = "noleap"
    return _DecimalYears(float(first / 12) - 2000, step / 12, calendar)


def _months_at(days: Floats, calendar: str) -> Floats:
    starts = _month_starts(calendar)
    return np.asarray(np.interp(days % starts[-1], starts, np.arange(starts.size)) % 12)


@cache
def _month_starts(calendar: str) -> Floats:
    """The first day of each month in one cycle of the calendar, and the day after the last."""
    known = calendar if calendar in ("360_day", "all_leap", "noleap", "julian") else None
    like = cf.decode(np.zeros(1), "days since 2000-01-01", known)
    seconds = dates.month_starts(12 * 2000 + np.arange(12 * _CYCLE_YEARS + 1), like)
    return np.asarray((seconds - seconds[0]) / SECONDS_PER_DAY)


def in_years(axis: Axis) -> Floats:
    """Time in years of the record's own calendar, or as it stands if it has no unit."""
    if axis.has_dates and not (axis.by_period or axis.slots):
        return dates.count(axis.coord.values, "years")
    return np.asarray(axis.times) * (axis.years_in(axis.unit.label) if axis.unit else 1.0)


def cycle_of(axis: Axis, years: Floats) -> Cycle:
    steps = np.diff(np.sort(years))
    steps = steps[steps > 0]
    if axis.unit is None or not steps.size:
        return Cycle()
    even = axis.spacing
    step = even.step * axis.years_in(axis.unit.label) if even else float(np.median(steps))
    # Sparse samples show the seasons only if their dates are known to the day.
    if step > 0.9 and (even or not axis.has_dates):
        return Cycle()
    span = np.nanmax(years) - np.nanmin(years) + step
    if span < _FEWEST_YEARS - 0.01:
        raise ValueError(
            f"{axis.record} covers {span:.2g} years, which is too short to tell its seasonal "
            f"cycle from the rest. Use at least {_FEWEST_YEARS} years, or do without anomalies."
        )
    seasons = round(1 / step)
    if even and seasons <= _MOST_SEASONS and abs(seasons * step - 1) * span < step / 4:
        return Cycle(seasons=seasons)
    per_day = axis.years_in("days") / step
    daily = (
        min(round(per_day) // 2, _MOST_DAILY_HARMONICS) if per_day > 1.5 and years.ndim == 1 else 0
    )
    return Cycle(harmonics=min(max(seasons // 2, 1), _MOST_HARMONICS), daily_harmonics=daily)


def in_days(axis: Axis) -> Floats:
    """Time in days, whose fraction repeats with the time of day."""
    if axis.has_dates:
        return dates.count(axis.coord.values, "seconds") / SECONDS_PER_DAY
    return in_years(axis) / axis.years_in("days")
