"""A time axis of any kind as numbers that grow with physical time."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from xr_granger.kernels.arrays import Array, Floats
from xr_granger.timeaxis import dates
from xr_granger.timeaxis.durations import Duration, parse_duration
from xr_granger.timeaxis.recognition import find_time, label_of
from xr_granger.timeaxis.spacing import TOLERANCE, Spacing, even_spacing
from xr_granger.timeaxis.units import DAYS_PER_YEAR, YEARS_IN, TimeUnit, names_an_age, parse_unit

# An age that works out later than this year was not counted into the past.
_LATEST_YEAR_OF_AN_AGE = 2100


@dataclass(frozen=True)
class Axis:
    """One record's time coordinate."""

    record: str
    """How messages refer to the record."""
    name: Hashable
    dim: Hashable
    coord: xr.Variable
    unit: TimeUnit | None
    """The meaning of the coordinate's numbers. Dates count seconds, months or years."""
    times: Floats
    """The coordinate in that unit with ages negated, in storage order; lazy for lazy ages."""
    by_period: bool = False
    """Whether these are dates that stand for whole calendar months or years."""

    @property
    def has_dates(self) -> bool:
        return dates.holds_dates(self.coord.data)

    @property
    def has_numbers(self) -> bool:
        return self.coord.dtype.kind in "iuf"

    @property
    def sign(self) -> int:
        """-1 for ages, else 1."""
        return -1 if self.unit and self.unit.backward else 1

    @property
    def calendar(self) -> str | None:
        if self.has_dates:
            return dates.calendar_of(self.coord.values)
        return self.coord.attrs.get("calendar")

    @cached_property
    def spacing(self) -> Spacing | None:
        """The regular grid that the samples lie on, if there is one."""
        return even_spacing(self.times) if self.times.ndim == 1 else None

    def years_in(self, label: str) -> float:
        """The length of a unit of duration in years of this axis's calendar."""
        if YEARS_IN[label] >= YEARS_IN["months"]:
            return YEARS_IN[label]
        return YEARS_IN[label] * DAYS_PER_YEAR / dates.days_per_year(self.calendar)

    def duration(self, value: Duration, keyword: str, step: float | None = None) -> float:
        """A duration in the unit of `times`. On a date axis a bare number counts steps."""
        amount, label = parse_duration(value, keyword)
        if label is None and self.has_numbers:
            return amount
        if label is None:
            if step:
                return amount * step
            if self.spacing:
                return amount * self.spacing.step
            raise ValueError(
                f"{keyword}={value!r} counts steps, but the dates of {self.record} are uneven. "
                f'Give it a unit, as in {keyword}="{amount:g}D" or "{amount:g} months".'
            )
        if self.unit is None:
            raise ValueError(
                f"{keyword}={value!r} has a unit, but the time axis of {self.record} has none. "
                f"Pass a plain number, or {self.advice_on_units('years CE')}."
            )
        return float(f"{amount * self.years_in(label) / self.years_in(self.unit.label):.14g}")

    def position(self, stamp: Any) -> float:
        """An instant, given in the coordinate's own terms, in the unit of `times`."""
        if self.has_numbers:
            return self.sign * float(stamp)
        if self.unit is None or not self.has_dates:
            return self.duration(stamp, "time")
        if self.coord.dtype.kind == "M":
            stamp = np.datetime64(stamp)
        elif isinstance(stamp, str):
            stamp = xr.date_range(stamp, periods=1, calendar=str(self.calendar), use_cftime=True)[0]
        return float(dates.count(np.array([stamp]), self.unit.label)[0])

    def stamps(self, times: Floats) -> Array:
        """The inverse of `times`: values such as the coordinate holds."""
        if self.has_numbers:
            return self.sign * times + 0.0
        if self.unit is None or not self.has_dates:
            return self.durations(times)
        stamps = dates.dates_at(times, self.unit.label, self.coord.values)
        if self.by_period:
            # The day within each month or year is the record's own choice.
            order = np.argsort(self.times)
            nearest = order[np.searchsorted(self.times[order], times - 1e-6) % order.size]
            stamps = np.where(
                abs(self.times[nearest] - times) < 1e-6, self.coord.values[nearest], stamps
            )
        return stamps

    def durations(self, lengths: Floats) -> Array:
        """Lengths of time as results show them: numbers, or timedeltas on a fixed-step axis."""
        if self.has_numbers or self.unit is None or self.unit.label != "seconds":
            return lengths
        return np.rint(lengths * 1e6).astype("timedelta64[us]")

    @property
    def duration_attrs(self) -> dict[str, str]:
        """The `units` attribute that goes with `durations`."""
        if self.unit is None:
            return {"units": str(self.coord.attrs["units"])} if "units" in self.coord.attrs else {}
        if self.unit.years >= YEARS_IN["months"]:
            return {"units": self.unit.label}
        # Some versions of xarray turn "days" into timedeltas on reading, but leave "day" alone.
        return {"units": self.unit.label.removesuffix("s")} if self.has_numbers else {}

    @property
    def stamp_attrs(self) -> dict[str, str]:
        """The attributes that give `stamps` their meaning, under any name."""
        attrs = self.coord.attrs
        meaning = {key: str(attrs[key]) for key in ("units", "calendar") if key in attrs}
        if self.has_numbers and self.unit and parse_unit(meaning.get("units", "")) != self.unit:
            meaning["units"] = self.unit.text
        return meaning

    def show(self, length: float, digits: int = 6, as_argument: bool = False) -> str:
        """A length in the unit of `times` as text, or as one would pass it to a keyword."""
        if self.unit is None or (as_argument and self.has_numbers):
            return f"{float(f'{length:.{digits}g}'):g}"
        label = self.unit.label
        if label == "seconds" and not self.has_numbers:
            fits = (u for u in ("days", "hours") if length >= 0.99 * YEARS_IN[u] / self.unit.years)
            label = next(fits, label)
        if label == "years" and length < 1 and round(12 * length, 9).is_integer() and length:
            label = "months"
        amount = float(f"{length * self.unit.years / YEARS_IN[label]:.{digits}g}")
        text = f"{amount:g} {label.removesuffix('s') if amount == 1 else label}"
        return f'"{text}"' if as_argument else text

    def show_instant(self, time: float) -> str:
        """An instant in the unit of `times` as text, in the coordinate's own terms."""
        stamp = self.stamps(np.array([time]))[0]
        if isinstance(stamp, np.datetime64):
            return str(np.datetime_as_string(stamp, unit="auto"))
        return f"{stamp:.8g}" if self.has_numbers else str(stamp)

    def counted_in(self, scale: str) -> Self:
        """The same dates, counted in seconds, months or years."""
        times = dates.count(self.coord.values, scale)
        return replace(self, unit=TimeUnit(scale, origin=0.0), times=times, by_period=False)

    def advice_on_units(self, *examples: str) -> str:
        """The line to type that gives this axis a unit."""
        choices = " or ".join(f'"{example}"' for example in examples)
        return f'set record[{self.name!r}].attrs["units"] = {choices}'


def read_axis(array: xr.DataArray, dim: Hashable | None = None, role: str = "the array") -> Axis:
    """Find an array's time coordinate and work out what its values mean."""
    name, dim = find_time(array, dim)
    coord = array[name].variable
    if getattr(coord.dtype, "tz", None):
        coord = xr.Variable(coord.dims, pd.DatetimeIndex(coord.data).tz_convert(None), coord.attrs)
    if coord.chunks and (coord.ndim == 1 or coord.dtype.kind not in "iuf"):
        coord = coord.compute()
    axis = Axis(label_of(array, role), name, dim, coord, None, np.empty(0))
    if axis.has_dates:
        return _with_calendar_scale(axis)
    if coord.dtype.kind == "m":
        seconds = coord.values / np.timedelta64(1, "s")
        return replace(axis, unit=TimeUnit("seconds"), times=seconds)
    if not axis.has_numbers:
        raise TypeError(
            f"The time coordinate {name!r} of {axis.record} holds {coord.dtype} values. "
            "Convert it to numbers or dates, for example with pandas.to_datetime."
        )
    axis = replace(axis, unit=_unit_of(axis))
    axis = replace(axis, times=axis.sign * coord.data.astype(float))
    if axis.unit is None and axis.spacing and axis.spacing.step == 1 / 12:
        return replace(axis, unit=TimeUnit("years"))
    _refuse_future_ages(axis)
    return axis


def _unit_of(axis: Axis) -> TimeUnit | None:
    attrs = axis.coord.attrs
    names = [str(axis.name), str(attrs.get("long_name", ""))]
    stated = parse_unit(str(attrs.get("units", "")))
    implied = [unit for unit in map(parse_unit, names) if unit]
    unit = stated or next(iter(implied), None)
    if unit and unit.origin is None:
        # "age_BP" in "kyr" takes its era from the name and its scale from the unit.
        era = next((other for other in implied if other.origin is not None), unit)
        unit = replace(era, label=unit.label)
    if any(map(names_an_age, names)) and (unit is None or unit.origin is None):
        raise ValueError(
            f"The axis {axis.name!r} of {axis.record} is called an age, but its unit "
            f"({attrs.get('units', 'none')}) does not say which way time runs. To say so, "
            f"{axis.advice_on_units('yr BP', 'ka BP', 'years CE')}."
        )
    return unit


def _refuse_future_ages(axis: Axis) -> None:
    if axis.unit is None or not axis.unit.backward or not isinstance(axis.times, np.ndarray):
        return
    youngest = -np.fmax.reduce(axis.times, axis=None, initial=-np.inf)
    year = axis.unit.to_years_ce(youngest)
    if year > _LATEST_YEAR_OF_AN_AGE:
        forward = f"{axis.unit.label} since {axis.unit.origin:g}"
        raise ValueError(
            f"The ages {axis.name!r} of {axis.record} go down to {youngest:g}, which would be the "
            f"year {year:.0f} CE, in the future. If they rise toward the present, "
            f"{axis.advice_on_units(forward)}."
        )


def _with_calendar_scale(axis: Axis) -> Axis:
    """Count years or months if there is one date for each such period, and seconds otherwise."""
    fixed = axis.counted_in("seconds")
    if fixed.times.ndim > 1 or fixed.times.size < 2:
        return fixed
    seconds = np.diff(np.sort(fixed.times))
    if not np.median(seconds) > 27 * 86_400:
        return fixed
    for scale in ("years", "months"):
        counted = axis.counted_in(scale)
        periods = np.floor(counted.times + 1e-9)
        spacing = even_spacing(periods)
        if spacing is None:
            continue
        single = np.diff(np.sort(spacing.index)) == 1
        typical = np.median(np.diff(np.sort(counted.times))[single])
        # A fixed step of 32 days skips a month now and then, and is no monthly record with gaps.
        drifts = np.ptp(seconds) == 0 and not single.all()
        if abs(typical / spacing.step - 1) < TOLERANCE and not drifts:
            times = periods + np.median(counted.times - periods)
            return replace(counted, times=times, by_period=True)
    return fixed
