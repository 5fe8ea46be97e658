"""A time axis of any kind as numbers that grow with physical time."""

import re
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from xr_granger.core.arrays import Array, Bools, Floats
from xr_granger.timeaxis.parse import cf, dates
from xr_granger.timeaxis.parse.display import DISPLAY, display_unit, in_display_unit, spoken
from xr_granger.timeaxis.parse.durations import Duration, parse_duration
from xr_granger.timeaxis.parse.recognition import find_time, label_of, time_coordinate
from xr_granger.timeaxis.parse.slots import Slots, find_slots
from xr_granger.timeaxis.parse.spacing import TOLERANCE, Spacing, even_spacing
from xr_granger.timeaxis.parse.units import (
    DAYS_PER_YEAR,
    LATEST_YEAR_OF_AN_AGE,
    SECONDS_PER_DAY,
    YEARS_CE,
    YEARS_IN,
    TimeUnit,
    names_an_age,
    parse_unit,
)

DISPLAY_UNITS = ("years", "months", "days", "hours", "minutes", "seconds")
"""The units in which lengths of time between dates are shown."""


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
    slots: Slots | None = None
    """Set for dekads and the like, whose `times` are nominal seconds."""
    instantaneous: bool = False
    """Whether the record's `cell_methods` say that its samples are no means over a period."""

    @cached_property
    def has_dates(self) -> bool:
        return dates.holds_dates(self.coord.data)

    @cached_property
    def has_numbers(self) -> bool:
        return self.coord.dtype.kind in "iuf"

    @cached_property
    def counts_from_a_date(self) -> bool:
        return self.has_numbers and dates.counts_from_a_date(self.coord.attrs.get("units"))

    @property
    def is_dated(self) -> bool:
        """Whether the stamps are dates, decoded or not."""
        return self.has_dates or self.counts_from_a_date

    @property
    def sign(self) -> int:
        """-1 for ages, else 1."""
        return -1 if self.unit and self.unit.backward else 1

    @cached_property
    def calendar(self) -> str | None:
        if self.has_dates:
            return dates.calendar_of(self.coord.values)
        return self.coord.attrs.get("calendar")

    @cached_property
    def spacing(self) -> Spacing | None:
        """The regular grid that the samples lie on, if there is one."""
        return even_spacing(self.times) if self.times.ndim == 1 else None

    @cached_property
    def display(self) -> TimeUnit | None:
        """The unit that people are shown in place of years CE, if the coordinate names one."""
        return (
            display_unit(self.coord.attrs) if self.has_numbers and self.unit == YEARS_CE else None
        )

    @property
    def display_attrs(self) -> dict[str, str]:
        """What passes that unit on to a result."""
        return {DISPLAY: self.display.text} if self.display else {}

    def years_in(self, label: str) -> float:
        """The length of a unit of duration in years of this axis's calendar."""
        if YEARS_IN[label] >= YEARS_IN["months"]:
            return YEARS_IN[label]
        days = (
            self.slots.year / SECONDS_PER_DAY if self.slots else dates.days_per_year(self.calendar)
        )
        return YEARS_IN[label] * DAYS_PER_YEAR / days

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

    def duration_for(self, other: "Axis", length: float) -> Duration:
        """A length in the unit of `times`, written so that another axis reads it the same."""
        if self.unit and other.unit:
            return self.show(length, digits=12)
        # Bare numbers are in their partner's unit, and in years beside dates.
        return length * (self.years_in(self.unit.label) if self.unit and self.has_dates else 1)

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
        time = dates.count(np.array([stamp]), self.unit.label)
        return float((self.slots.nominal(time, self.coord.values) if self.slots else time)[0])

    def stamps(self, times: Floats) -> Array:
        """The inverse of `times`: values such as the coordinate holds."""
        if self.has_numbers:
            return self.sign * times + 0.0
        if self.unit is None or not self.has_dates:
            return self.durations(times)
        like = self.coord.values
        counts = self.slots.actual(times, like) if self.slots else times
        stamps = dates.dates_at(counts, self.unit.label, like)
        if self.by_period or self.slots:
            # The day within each period is the record's own choice.
            slack = 1.0 if self.slots else 1e-6
            order = np.argsort(self.times)
            nearest = order[np.searchsorted(self.times[order], times - slack) % order.size]
            stamps = np.where(abs(self.times[nearest] - times) < slack, like[nearest], stamps)
        return stamps

    def as_dates(self, times: Floats) -> Array | None:
        """Instants as dates, also on an undecoded "days since ..."; None without a calendar."""
        if self.has_dates:
            return self.stamps(times)
        if not self.counts_from_a_date:
            return None
        return cf.decode(times, self.coord.attrs["units"], self.calendar)

    @cached_property
    def date_values(self) -> Array | None:
        """The coordinate as dates, also where it is an undecoded "days since ..."."""
        if self.counts_from_a_date:
            return self.as_dates(self.coord.values)
        return self.coord.values if self.has_dates else None

    @cached_property
    def decoded(self) -> "Axis | None":
        """The same axis with dates, if it has or counts them."""
        if not self.counts_from_a_date:
            return self if self.has_dates else None
        coord = xr.Variable(self.coord.dims, self.date_values)
        return _with_calendar_scale(replace(self, coord=coord))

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
            return {"units": self.unit.label} | self.display_attrs
        # Some versions of xarray turn "days" into timedeltas on reading, but leave "day" alone.
        return {"units": self.unit.label.removesuffix("s")} if self.has_numbers else {}

    @property
    def stamp_attrs(self) -> dict[str, str]:
        """The attributes that give `stamps` their meaning, under any name."""
        attrs = self.coord.attrs
        meaning = {key: str(attrs[key]) for key in ("units", "calendar") if key in attrs}
        if self.has_numbers and self.unit and parse_unit(meaning.get("units", "")) != self.unit:
            meaning["units"] = self.unit.text
        return meaning | self.display_attrs

    def show(self, length: float, digits: int = 6, as_argument: bool = False) -> str:
        """A length in the unit of `times` as text, or as one would pass it to a keyword."""
        in_months = self.unit and self.unit.label == "years" and round(12 * length, 9) in (1, 2, 4)
        if self.unit is None or (as_argument and self.has_numbers and not in_months):
            return f"{float(f'{length:.{digits}g}'):g}"
        label = self.unit.label
        years = length * self.years_in(label)

        def is_whole(unit: str) -> bool:
            count = round(years / self.years_in(unit), 9)
            return count >= 1 and count.is_integer()

        if label == "seconds" and not self.has_numbers:
            fits = (u for u in DISPLAY_UNITS[2:] if years >= 0.99 * self.years_in(u))
            label = next(fits, label)
            # Only a length that was given in months comes out as a whole number of mean ones.
            if self.has_dates and is_whole("months") and (as_argument or not is_whole("days")):
                label = "years" if is_whole("years") else "months"
        if as_argument and label == "months" and is_whole("years"):
            label = "years"
        if label == "years" and years < 0.999 and is_whole("months"):
            label = "months"
        amount = float(f"{years / self.years_in(label):.{digits}g}")
        text = f"{amount:g} {label.removesuffix('s') if amount == 1 else label}"
        return f'"{text}"' if as_argument else text

    def say(self, length: float, digits: int = 6) -> str:
        """As `show`, but in the scale of the `display` unit if the length fills one of those."""
        if self.display and length >= self.display.years > 1:
            return replace(self, unit=self.display).show(length / self.display.years, digits)
        return self.show(length, digits)

    def show_instant(self, time: float) -> str:
        """An instant in the unit of `times` as text, in the terms of the record's owner."""
        if self.display:
            return f"{in_display_unit(np.array(time), self.display):.8g} {spoken(self.display)}"
        stamp = self.stamps(np.array([time]))[0]
        if isinstance(stamp, np.datetime64):
            return str(np.datetime_as_string(stamp, unit="auto"))
        return f"{stamp:.8g}" if self.has_numbers else str(stamp)

    def only(self, kept: Bools) -> "Axis":
        """The axis of some of the samples, which may have a spacing of their own."""
        return _parsed(replace(self, coord=self.coord[kept], unit=None, slots=None))

    def in_slots(self, slots: Slots | None) -> Self:
        """The same dates in these slots, or in any that they need; unchanged if they fit none."""
        if not self.has_dates or self.by_period or self.slots or self.times.ndim > 1:
            return self
        found = find_slots(self.coord.values, self.times, slots)
        return replace(self, slots=found[0], times=found[1]) if found else self

    def counted_in(self, scale: str) -> Self:
        """The same dates, counted in seconds, months or years."""
        times = dates.count(self.coord.values, scale)
        return replace(
            self, unit=TimeUnit(scale, origin=0.0), times=times, by_period=False, slots=None
        )

    def advice_on_units(self, *examples: str) -> str:
        """The line to type that gives this axis a unit."""
        name, choices = repr(self.name), " or ".join(f'"{example}"' for example in examples)
        if self.coord.dtype.kind == "m":
            dated = f'np.datetime64("2000-01-01") + record[{name}]'
            return f"add the date that it starts from: record.assign_coords({{{name}: {dated}}})"
        if self.coord.encoding.get("counted"):
            axis = f'({name}, times, {{"units": "{examples[0]}"}})'
            return f"give it times: record.assign_coords({{{name}: {axis}}})"
        return f'set record[{name}].attrs["units"] = {choices}'


def read_axis(array: xr.DataArray, dim: Hashable | None = None, role: str = "the array") -> Axis:
    """Find an array's time coordinate and work out what its values mean."""
    name, dim = find_time(array, dim)
    coord = time_coordinate(array, name)
    methods = str(array.attrs.get("cell_methods", ""))
    instantaneous = bool(re.search(rf"\b(time|{re.escape(str(name))}): point", methods))
    axis = Axis(
        label_of(array, role), name, dim, coord, None, np.empty(0), instantaneous=instantaneous
    )
    return _parsed(axis)


def _parsed(axis: Axis) -> Axis:
    name, coord = axis.name, axis.coord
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
    unit = _unit_of(axis)
    sign = -1 if unit and unit.backward else 1
    axis = replace(axis, unit=unit, times=sign * coord.data.astype(float))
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
    if year > LATEST_YEAR_OF_AN_AGE:
        forward = f"{axis.unit.label} since {axis.unit.origin:g}"
        raise ValueError(
            f"The ages {axis.name!r} of {axis.record} go down to {youngest:g}, which would be the "
            f"year {year:.0f} CE, in the future. If they rise toward the present, "
            f"{axis.advice_on_units(forward)}."
        )


def _with_calendar_scale(axis: Axis) -> Axis:
    """Count years, months or slots if there is one date for each, and seconds otherwise."""
    fixed = axis.counted_in("seconds")
    if fixed.times.ndim > 1 or fixed.times.size < 2 or np.isnan(fixed.times).any():
        return fixed
    seconds = np.diff(np.sort(fixed.times))
    if not np.median(seconds) > 27 * SECONDS_PER_DAY:
        return fixed.in_slots(None)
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
