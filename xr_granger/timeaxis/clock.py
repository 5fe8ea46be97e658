"""The times of one record in the unit of another."""

from dataclasses import replace

import cftime
import numpy as np

from xr_granger.kernels.arrays import Array, Floats
from xr_granger.timeaxis import dates
from xr_granger.timeaxis.axis import Axis
from xr_granger.timeaxis.durations import Duration, parse_duration
from xr_granger.timeaxis.units import YEARS_CE, YEARS_IN


def clock_for(axis: Axis, others: list[Axis], step: Duration | None) -> Axis:
    """The axis in whose unit an analysis counts: the response's, suited to the step asked for."""
    if axis.unit is None and "units" not in axis.coord.attrs:
        # Bare numbers are taken to be in their partner's unit, and in years beside dates.
        for other in others:
            if other.has_dates or (other.has_numbers and other.unit and other.sign > 0):
                return replace(axis, unit=YEARS_CE if other.has_dates else other.unit)
    label = None if step is None else parse_duration(step, "step")[1]
    if label is None or axis.unit is None or not axis.has_dates:
        return axis
    if YEARS_IN[label] < YEARS_IN["months"]:
        return axis.counted_in("seconds")
    return axis if axis.by_period else axis.counted_in("months" if label == "months" else "years")


def on_clock(axis: Axis, clock: Axis) -> Axis:
    """``axis`` with its times converted to the unit and origin of ``clock``."""
    times = clock.times if axis.coord is clock.coord else _converted(axis, clock)
    return axis if times is axis.times else replace(axis, times=times)


def year_zero(clock: Axis) -> float:
    """Where the year 0 lies on a clock of months or longer units, and otherwise 0."""
    unit = clock.unit
    if unit is None or unit.origin is None or unit.years < YEARS_IN["months"]:
        return 0.0
    return -unit.origin / unit.years


def _converted(axis: Axis, clock: Axis) -> Floats:
    _refuse_unknown_relation(axis, clock)
    if clock.unit is None or (axis.unit is None and not clock.has_dates):
        return axis.times
    if axis.has_numbers and clock.has_numbers and _unit_text(axis) == _unit_text(clock):
        return axis.times

    stamps, like = _dates_of(axis), _dates_of(clock)
    scale = clock.unit.label
    if like is not None and clock.unit.years < YEARS_IN["months"]:
        if stamps is None:
            years = np.asarray(_years_ce(axis))
            exact = dates.seconds_of_mean_years(years, like)
            seconds = dates.seconds_at(years, "years", like) if exact is None else exact
        else:
            _refuse_other_calendar(axis, clock)
            seconds = dates.count(stamps, "seconds")
        if clock.has_dates:
            return seconds
        zero, one = dates.count(_decode(np.arange(2), clock), "seconds")
        return np.asarray((seconds - zero) / (one - zero))
    if stamps is not None and not axis.by_period:
        if clock.has_dates:
            return dates.count(stamps, scale)
        evenly = dates.seconds_of_mean_years(_years_ce(clock), stamps) is not None
        years = dates.mean_years(stamps) if evenly else dates.count(stamps, "years")
    else:
        years = _years_ce(axis)
    return (years - (clock.unit.origin or 0.0)) / clock.unit.years


def _years_ce(axis: Axis) -> Floats:
    return (axis.unit or YEARS_CE).to_years_ce(axis.sign * axis.times)


def _unit_text(axis: Axis) -> tuple[object, ...]:
    text = axis.coord.attrs.get("units")
    return (text, axis.calendar) if dates.counts_from_a_date(text) else (axis.unit,)


def _dates_of(axis: Axis) -> Array | None:
    """The axis as dates, also where it is an undecoded "days since ..."."""
    if axis.has_dates:
        return axis.coord.values
    if dates.counts_from_a_date(axis.coord.attrs.get("units")):
        return _decode(axis.coord.values, axis)
    return None


def _decode(values: Array, axis: Axis) -> Array:
    calendar = axis.calendar or "standard"
    return np.asarray(cftime.num2date(values, axis.coord.attrs["units"], calendar))


def _refuse_unknown_relation(axis: Axis, clock: Axis) -> None:
    """Only years, and bare numbers beside years CE or dates, may leave their origin unsaid."""
    for vague, other in ((axis, clock), (clock, axis)):
        text = vague.coord.attrs.get("units")
        if vague.unit is None and text is None:
            counts_from_elsewhere = other.has_numbers and other.unit and other.unit.origin
            same_numbers = other.sign > 0 and other.coord.equals(vague.coord)
            unclear = bool(counts_from_elsewhere and not same_numbers)
        elif vague.unit is None:
            unclear = other.unit is not None or other.coord.attrs.get("units", text) != text
        else:
            anchored = other.unit is not None and other.unit.origin is not None
            unclear = anchored and vague.unit.origin is None and vague.unit.label != "years"
        if unclear:
            theirs = "dates" if other.has_dates else other.coord.attrs.get("units", other.name)
            raise ValueError(
                f"Cannot relate the time axis of {vague.record} (unit: {text or 'none'}) to that "
                f"of {other.record} ({theirs}). For {vague.record}, "
                f"{vague.advice_on_units('years CE', 'yr BP', 'ka BP')}."
            )


def _refuse_other_calendar(axis: Axis, clock: Axis) -> None:
    if dates.days_per_year(axis.calendar) != dates.days_per_year(clock.calendar):
        raise ValueError(
            f"{axis.record} follows the {axis.calendar} calendar and {clock.record} the "
            f"{clock.calendar} calendar, so their days do not match one to one. Convert one with "
            f'.convert_calendar("{clock.calendar}"), or pass step="1 month".'
        )
