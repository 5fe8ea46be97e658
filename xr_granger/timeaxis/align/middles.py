"""The middle of the period that a sample stands for, which its stamp need not mark."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xr_granger.timeaxis.parse.axis import Axis
from xr_granger.timeaxis.parse.spacing import TOLERANCE
from xr_granger.timeaxis.parse.stamps import TO_MIDDLE
from xr_granger.timeaxis.parse.units import SECONDS_PER_DAY, YEARS_CE, TimeUnit


@dataclass(frozen=True)
class Middle:
    """The period of a record's samples. Lengths are in the unit of the clock."""

    offset: float
    """From the stamp to the middle."""
    length: float
    stated: bool = False
    """Whether bounds or pandas periods say so. Otherwise it is read from the calendar."""


def middles_of(axes: Sequence[Axis], clock: Axis) -> list[Middle | None]:
    """For each record, or None where its samples are taken as instants.

    Days, and months or years given as numbers, are periods only beside a record that resolves the
    difference. Beside irregular samples, or their like, they stay at their stamps.
    """
    explicit = [middle_of(axis, clock) for axis in axes]
    if all(explicit) or (
        not any(explicit) and all(_same_times(axis, axes[0]) for axis in axes[1:])
    ):
        return explicit
    inferred = [
        own or _inferred_middle(axis, clock) for own, axis in zip(explicit, axes, strict=True)
    ]

    def resolves(period: Middle, other: int) -> bool:
        years, theirs = period.length * _years(clock, clock), inferred[other]
        if theirs is None:
            return _step_in_years(axes[other], clock) < min(0.9 * years, 1 / 12)
        if explicit[other] or not math.isclose(theirs.length, period.length, rel_tol=0.05):
            return True
        # Years at 0, 1, 2 and at 0.5, 1.5, 2.5 may well be different instants.
        return years < 0.9 and abs(theirs.offset - period.offset) > 1e-3 * period.length

    return [
        period if own or (period and any(resolves(period, n) for n in range(len(axes)))) else None
        for own, period in zip(explicit, inferred, strict=True)
    ]


def middle_of(axis: Axis, clock: Axis) -> Middle | None:
    """The period that bounds give, or dates that come once in a month, year or slot."""
    scale = _years(axis, clock) / _years(clock, clock)
    step = axis.spacing.step if axis.spacing else 0.0
    if TO_MIDDLE in axis.coord.attrs:
        offset = float(axis.coord.attrs[TO_MIDDLE]) * axis.sign
        if not axis.has_numbers and axis.unit and axis.unit.label != "seconds":
            offset *= axis.years_in("seconds") / axis.years_in(axis.unit.label)
        return Middle(offset * scale, step * scale, stated=True)
    if axis.spacing is None or axis.instantaneous:
        return None
    if axis.slots:
        within = 0.0 if axis.slots.from_stamp else axis.times[0] % step
        return Middle((step / 2 - within) * scale, step * scale)
    if axis.by_period:
        within = (axis.times[0] + 1e-9) % 1 - 1e-9
        # Pandas stamps a mean over several months or years on its first day or its last.
        if within < 0.05:
            offset = step / 2 - within
        elif within > 0.9:
            offset = 1 - within - step / 2
        else:
            offset = 0.5 - within if round(step) % 2 else 0.0
        return Middle(offset * scale, step * scale)
    if axis.has_numbers and step * _years(axis, clock) > 1 / 13 and (dated := axis.decoded):
        return middle_of(dated, clock) if dated.by_period else None
    return None


def _inferred_middle(axis: Axis, clock: Axis) -> Middle | None:
    if axis.spacing is None or axis.instantaneous:
        return None
    per_year = 1 / _years(clock, clock)
    days = _step_in_years(axis, clock) / axis.years_in("days")
    if axis.has_dates or axis.counts_from_a_date:
        dated = axis.decoded if days > 0.99 and abs(days - round(days)) < 1e-3 else None
        if dated is None or np.ptp(time_of_day := dated.times % SECONDS_PER_DAY) > 43_200:
            return None
        day = axis.years_in("days") * per_year
        return Middle((0.5 - float(np.median(time_of_day)) / SECONDS_PER_DAY) * day, day)
    unit = _unit(axis, clock)
    months = 12 * _step_in_years(axis, clock)
    if not unit or not unit.on_calendar or min(abs(months - 1), abs(months - 12)) > 1e-3:
        return None
    months = round(months)
    start = 12 * float(unit.to_years_ce(np.array(axis.sign * axis.spacing.start)))
    middle = (math.floor((start + TOLERANCE) / months) + 0.5) * months
    return Middle((middle - start) / 12 * per_year, months / 12 * per_year)


def _same_times(one: Axis, other: Axis) -> bool:
    comparable = one.spacing is not None and other.spacing is not None and one.unit == other.unit
    return comparable and np.array_equal(one.times, other.times)


def _unit(axis: Axis, clock: Axis) -> TimeUnit | None:
    """Bare numbers are in the clock's unit, and in years beside dates."""
    return axis.unit or (YEARS_CE if clock.has_dates else clock.unit)


def _years(axis: Axis, clock: Axis) -> float:
    """The length of the axis's unit."""
    unit = _unit(axis, clock)
    return axis.years_in(unit.label) if unit else 1.0


def _step_in_years(axis: Axis, clock: Axis) -> float:
    return axis.spacing.step * _years(axis, clock) if axis.spacing else math.nan
