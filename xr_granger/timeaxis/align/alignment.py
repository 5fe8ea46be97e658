"""Putting records with any time axes on one grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xr_granger.core.arrays import Floats
from xr_granger.timeaxis.align.advice import check_dated, needs_step
from xr_granger.timeaxis.align.clock import clock_for, on_clock, year_zero
from xr_granger.timeaxis.align.middles import Middle, middles_of
from xr_granger.timeaxis.align.periods import Instant, position_on
from xr_granger.timeaxis.align.placement import Grid, Placed, points_within
from xr_granger.timeaxis.align.records import Record, interleaves_months, without_padding
from xr_granger.timeaxis.parse.axis import Axis
from xr_granger.timeaxis.parse.bounds import warn_of_lost_bounds
from xr_granger.timeaxis.parse.durations import Duration
from xr_granger.timeaxis.parse.spacing import TOLERANCE, Spacing
from xr_granger.timeaxis.parse.stamps import COVERAGE

# A step typed as 0.0833 or 0.083 means a month.
_STEP_SLACK = 0.005
# Months differ in length, so their middles stray by this share of a step.
_ON_ORIGIN = 0.04
# A kernel this narrow averages the samples at one grid point, and reaches no other.
_BIN_WIDTH = 0.25


@dataclass(frozen=True)
class _OnClock:
    """A record with its times in the unit of the clock."""

    values: xr.Variable
    filled: slice
    own: Axis
    """In the record's own unit."""
    axis: Axis
    middle: Middle | None

    @property
    def to_middle(self) -> float:
        return self.middle.offset if self.middle else 0.0


def align(
    parsed: Sequence[Record],
    step: Duration | None,
    kernel_width: Duration | None,
    lag_step: Duration | None = None,
    *,
    origin: Instant = None,
    regridding: str | None = None,
) -> tuple[Grid, list[Placed]]:
    """The grid, in the first record's unit, and every record's place on it.

    A grid that no record anchors consists of the multiples of the step. Counted from year 0, they
    are the same instants whichever unit or record comes first. When ``regridding``, by "mean" or
    "sum", they are counted from the axis's own zero. An ``origin`` overrules both.
    """
    events = regridding == "sum"
    if not events:
        parsed = [without_padding(record, step) for record in parsed]
    clock, records = _on_one_clock(parsed, step)
    grid: Grid | None = None
    if step is not None:
        grid, anchor = _grid_with(step, origin, records, clock, regridding)
    elif kernel_width is not None or origin is not None:
        keyword = "origin" if kernel_width is None else "kernel_width"
        raise ValueError(f"{keyword} applies to smoothing onto a step. Pass step= as well.")
    else:
        anchor = records[0]
    firsts = [_first_point(record, anchor, clock) if anchor else None for record in records]
    if grid is None:
        if None in firsts:
            raise needs_step([r.own for r in records], [r.axis for r in records], clock)
        grid = _grid_of(records[0], clock)

    width = None
    if kernel_width is not None:
        width = _positive(grid.steps_in(kernel_width, "kernel_width"), kernel_width, "kernel_width")
    placed = [
        _off_grid(record, grid, width, events) if first is None else _on_grid(record, first)
        for record, first in zip(records, firsts, strict=True)
    ]
    if lag_step is not None:
        grid = replace(grid, phases=_phases(lag_step, grid, placed[:2]))
    if anchor and width is None and not events:
        placed = [
            _averaged(one, record, anchor, grid)
            for one, record in zip(placed, records, strict=True)
        ]
    return grid, placed


def _on_one_clock(records: Sequence[Record], step: Duration | None) -> tuple[Axis, list[_OnClock]]:
    """The clock that suits the first record and the step, and all records on it."""
    axes = [record.axis for record in records]
    if slots := next((axis.slots for axis in axes if axis.slots), None):
        axes = [axis.in_slots(slots) for axis in axes]
    warn_of_lost_bounds(axes)
    clock = clock_for(axes[0], axes[1:], step)
    converted = [on_clock(axis, clock) for axis in axes]
    check_dated(axes, converted)
    return clock, [
        _OnClock(record.values, record.filled, own, axis, middle)
        for record, own, axis, middle in zip(
            records, axes, converted, middles_of(axes, clock), strict=True
        )
    ]


def _grid_with(
    step: Duration,
    origin: Instant,
    records: Sequence[_OnClock],
    clock: Axis,
    regridding: str | None,
) -> tuple[Grid, _OnClock | None]:
    length = _positive(clock.duration(step, "step"), step, "step")
    zero = 0.0 if regridding else year_zero(clock)
    grid = Grid(clock, zero if origin is None else position_on(clock, origin), length)
    grid = replace(grid, to_middle=_to_middle(grid, records[:2], regridding))
    for group in (records[:2], records[2:]):
        fitting = [record for record in group if origin is None or _starts_on(record, grid)]
        if anchor := _anchor(fitting, length, zero):
            return _grid_of(anchor, clock), anchor
    return grid, None


def _starts_on(record: _OnClock, grid: Grid) -> bool:
    """Whether an even record's stamps, or the middles of its periods, lie on a grid."""
    if record.axis.spacing is None:
        return False
    offset = record.axis.spacing.start - grid.origin
    middle = offset + record.to_middle - grid.to_middle
    return any(abs(math.remainder(at / grid.step, 1)) < _ON_ORIGIN for at in (offset, middle))


def _grid_of(anchor: _OnClock, clock: Axis) -> Grid:
    spacing = anchor.axis.spacing
    assert spacing is not None
    return Grid(clock, spacing.start, spacing.step, to_middle=anchor.to_middle)


def _positive(length: float, given: Duration, keyword: str) -> float:
    if length <= 0:
        raise ValueError(f"{keyword}={given!r} is not positive. Pass a duration above zero.")
    return length


def _anchor(records: Sequence[_OnClock], step: float, zero: float) -> _OnClock | None:
    """The record that is even at this step; of several, one chosen whatever their roles."""

    def preference(spacing: Spacing) -> tuple[float, ...]:
        off_multiples = abs(math.remainder(spacing.start - zero, step)) / step
        return round(abs(spacing.step / step - 1), 9), round(off_multiples, 6), spacing.start

    even = [
        (preference(spacing), record)
        for record in records
        if (spacing := record.axis.spacing) and abs(spacing.step / step - 1) < _STEP_SLACK
    ]
    return min(even, key=lambda entry: entry[0])[1] if even else None


def _to_middle(grid: Grid, compared: Sequence[_OnClock], regridding: str | None) -> float:
    """How far the points of a grid of multiples lie beyond their labels."""
    clock, months = grid.clock, grid.months
    whole = months > 0.99 and abs(months - round(months)) < 1e-3
    if any(record.axis.has_dates for record in compared) and whole and (regridding or months < 13):
        return grid.step / 2
    if regridding == "sum" and clock.unit and clock.unit.on_calendar and clock.sign > 0:
        days = months / 12 / clock.years_in("days")
        if (whole and round(months) in (1, 12)) or abs(days - 1) < 1e-3:
            return grid.step / 2
    # Periods then fall as they would if they were stamped at their start.
    return min(record.middle.length / 2 if record.middle else 0.0 for record in compared)


def _first_point(record: _OnClock, anchor: _OnClock, clock: Axis) -> int | None:
    """Where a record starts on the anchor's grid, or None if it does not lie on that grid."""
    own, grid = record.axis.spacing, anchor.axis.spacing
    if own is None or grid is None or abs(own.step / grid.step - 1) * own.index.max() > TOLERANCE:
        return None

    offset = (own.start - grid.start) / grid.step
    by_stamps = _whole(offset)
    by_middles = _whole(offset + (record.to_middle - anchor.to_middle) / grid.step)
    middles = [middle for middle in (record.middle, anchor.middle) if middle]
    if len(middles) == 2 and by_middles is not None:
        return by_middles
    # Records that both state their periods may share their stamps and still differ.
    stated = sum(middle.stated for middle in middles)
    if stated == 1 and abs(offset - round(offset)) < 1e-3:
        return by_stamps
    if (months := _calendar_months(record, anchor, clock)) is None:
        matches = [by_middles] if stated == 2 else [by_stamps, by_middles]
        return next((first for first in matches if first is not None), None)

    period = 12 if months % 12 == 0 else 1

    def calendar_period(record: _OnClock, start: float) -> int:
        instant = start + (record.to_middle if stated else 0.0) - year_zero(clock)
        slack = 1e-6 if record.axis.by_period and not stated else TOLERANCE
        return math.floor((instant * months / grid.step + slack) / period)

    apart = calendar_period(record, own.start) - calendar_period(anchor, grid.start)
    steps, rest = divmod(apart * period, months)
    return by_middles if rest else steps


def _whole(steps: float) -> int | None:
    return round(steps) if abs(steps - round(steps)) <= TOLERANCE else None


def _calendar_months(record: _OnClock, anchor: _OnClock, clock: Axis) -> int | None:
    """The step in months, if these records are to match by calendar month or year."""
    if clock.unit is None or clock.unit.years < 1 / 12:
        return None
    months = _grid_of(anchor, clock).months
    calendar = record.axis.by_period or anchor.axis.by_period or round(months) == 1
    whole = round(months) and abs(months - round(months)) < 1e-3
    return round(months) if calendar and whole else None


def _off_grid(record: _OnClock, grid: Grid, width: float | None, events: bool) -> Placed:
    stamped = (record.axis.times - grid.to_middle - grid.origin) / grid.step
    places = stamped + record.to_middle / grid.step
    if events:
        return _smoothed(record, np.floor(places + 0.5 + 1e-7), _BIN_WIDTH)
    if width is None and abs(grid.months - 1) < 1e-3 and interleaves_months(record.own):
        return _smoothed(record, np.floor(stamped + 0.5 + 1e-7), _BIN_WIDTH)
    return _smoothed(record, places, width or 1.0)


def _averaged(placed: Placed, record: _OnClock, anchor: _OnClock, grid: Grid) -> Placed:
    """Beside period means, an even and finer record is averaged over the same periods.

    A Gaussian would reach into the next period, and turn a relation within one into a lead.
    """
    middle, even = anchor.middle, record.own.spacing
    if placed.width != 1 or even is None or middle is None or middle.length < 0.9 * grid.step:
        return placed
    spacing = float(np.ptp(record.axis.times) / np.ptp(even.index)) / grid.step
    if spacing > 0.95:
        return placed
    period = max(float(anchor.own.coord.attrs.get(COVERAGE, 1.0)), spacing)
    return replace(placed, period=period, width=placed.width if grid.phases > 1 else None)


def _smoothed(record: _OnClock, places: Floats, width: float) -> Placed:
    axis, extent = record.axis, None
    if isinstance(places, np.ndarray):
        if not np.isfinite(places).any():
            raise ValueError(f"{axis.record} has no dated sample. Check its {axis.name!r}.")
        extent = points_within(np.nanmin(places), np.nanmax(places))
    positions = xr.Variable(axis.coord.dims, places)
    return Placed(
        axis.record, record.values, axis.dim, positions, 0, width, extent, extent, record.own
    )


def _on_grid(record: _OnClock, first: int) -> Placed:
    axis, own, values = record.axis, record.own, record.values
    assert axis.spacing is not None
    index = axis.spacing.index
    if index[0] > index[-1]:
        index, values = index[::-1], values.isel({axis.dim: slice(None, None, -1)})
        own = replace(own, coord=own.coord[::-1], times=own.times[::-1])
    consecutive = (np.diff(index) == 1).all()
    points = range(first, first + int(index.max()) + 1)
    filled = points[record.filled]
    return Placed(
        axis.record,
        values,
        axis.dim,
        None if consecutive else xr.Variable([axis.dim], first + index),
        first,
        None,
        (points.start, points.stop),
        (filled.start, filled.stop),
        own,
    )


def _phases(lag_step: Duration, grid: Grid, compared: Sequence[Placed]) -> int:
    exact = 1 / _positive(grid.steps_in(lag_step, "lag_step"), lag_step, "lag_step")
    phases = round(exact)
    if phases < 1 or abs(exact - phases) > _STEP_SLACK * min(exact, 12):
        raise ValueError(
            f"lag_step={lag_step!r} does not divide the step of {grid.show(1)}. "
            f"Pass a whole fraction of it, such as {grid.show(1 / max(phases, 1))}."
        )
    if phases > 1 and all(record.width is None for record in compared):
        raise ValueError(
            f"lag_step={lag_step!r} needs values between the grid points, but "
            f"{' and '.join(record.label for record in compared)} only have them every "
            f"{grid.show(1)}. Leave lag_step out, or pass a step= coarser than the sampling."
        )
    return phases
