"""Error messages that suggest a step for records that do not lie on one grid."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from xr_granger.core.arrays import Floats
from xr_granger.timeaxis.align.placement import TooLittleDataError
from xr_granger.timeaxis.parse.axis import DISPLAY_UNITS, Axis

_CALENDAR_MONTHS = (1, 2, 3, 4, 6, 12)
_LATEST_YEAR = 2500


class NeedsStepError(ValueError):
    """Records are uneven or on different grids, and no step was given."""


def needs_step(own: Sequence[Axis], converted: Sequence[Axis], clock: Axis) -> NeedsStepError:
    """Say how each record is sampled, and suggest a step on the clock that suits the coarsest."""
    clauses, wanted, events = [], [], ""
    even = max((axis.spacing.step for axis in converted if axis.spacing), default=0.0)
    for axis, on_clock in zip(own, converted, strict=True):
        if axis.spacing:
            start = f" from {axis.show_instant(axis.spacing.start)}"
            clauses.append(f"{axis.record} is sampled every {axis.show(axis.spacing.step)}{start}")
        elif isinstance(axis.times, np.ndarray):
            steps = _intervals(axis)
            kind = "an age ensemble" if axis.times.ndim > 1 else "unevenly sampled"
            extremes = f"{axis.show(steps.min(), digits=2)} to {axis.show(steps.max(), digits=2)}"
            ties = ", so some stamps are tied" if steps.min() == 0 else ""
            clauses.append(f"{axis.record} is {kind} (steps of {extremes}{ties})")
            if axis.times.ndim == 1:
                scale = float(steps.sum() / _intervals(on_clock).sum())
                events = _advice_on_events(steps[steps > 0], axis, even * scale)
        else:
            clauses.append(f"{axis.record} is an age ensemble")
            continue
        if on_clock.spacing:
            wanted.append(_in_months(on_clock.spacing.step, clock, 0.004) or on_clock.spacing.step)
        else:
            steps = _intervals(on_clock)
            wanted.append(_suggested_step(steps[steps > 0], clock))
    if not wanted:
        remedy = "Pass step=, a little longer than the usual interval between samples,"
    else:
        remedy = f"Pass step={clock.show(max(wanted), as_argument=True)}"
    return NeedsStepError(
        f"{', and '.join(clauses)}. {remedy} to smooth onto a common grid.{events}"
    )


def check_dated(own: Sequence[Axis], converted: Sequence[Axis]) -> None:
    """Bare numbers beside dates are taken for years. No step helps if they cannot be."""
    for (bare, ours), (dated, theirs) in permutations(zip(own, converted, strict=True), 2):
        if bare.unit or "units" in bare.coord.attrs or not dated.has_dates:
            continue
        if not (isinstance(ours.times, np.ndarray) and ours.times.size and theirs.times.size):
            continue
        lows, highs = (
            [end.reduce(axis.times, axis=None) for axis in (ours, theirs)]
            for end in (np.fmin, np.fmax)
        )
        counts = bare.coord.encoding.get("counted") and not dated.by_period
        if counts or max(lows) > min(highs) or bare.times.max() > _LATEST_YEAR:
            raise TooLittleDataError(
                f"{bare.record} has no dates: its axis {bare.name!r} runs from "
                f"{np.nanmin(bare.times):g} to {np.nanmax(bare.times):g}, and as years these do "
                f"not overlap with the dates of {dated.record}, or by chance only. Give it a "
                f"coordinate of dates: record.assign_coords({{{bare.name!r}: dates}})."
            )


def needs_months(axis: Axis) -> NeedsStepError:
    halves = ' If it has a value at every stamp, pass step="15 days".' if axis.slots else ""
    return NeedsStepError(
        f"{axis.record} has more than one stamp in some months, as merged monthly records have. "
        f'Pass step="1 month" to match the records by calendar month.{halves}'
    )


def _intervals(axis: Axis) -> Floats:
    times = np.moveaxis(axis.times, axis.coord.dims.index(axis.dim), -1)
    steps = np.diff(np.sort(times))
    steps = steps[np.isfinite(steps)]
    if not steps.any():
        raise ValueError(
            f"All samples of {axis.record} have the same {axis.name!r}. Give each its own time, "
            "or name the coordinate that holds it with dim=."
        )
    return np.asarray(steps)


def _advice_on_events(steps: Floats, axis: Axis, even: float) -> str:
    """Suggest the step of an even partner, or else one that keeps most events apart."""
    length, digits = (even, 6) if even else (float(np.quantile(steps, 0.1)), 1)
    length = _in_months(length, axis, 0.004 if even else 0.1) or _rounded(length, axis, digits)
    step = axis.show(length, as_argument=True)
    return (
        f' For a list of events, first take .granger.regrid({step}, how="sum"), '
        "which counts the quiet time between them."
    )


def _suggested_step(steps: Floats, clock: Axis) -> float:
    """A record's own step if it nearly has one, and else a round one that leaves few gaps."""
    low, usual, high = map(float, np.quantile(steps, [0.25, 0.5, 0.9]))
    if high < 1.2 * low:
        return _in_months(usual, clock, 0.05) or _rounded(usual, clock, 2)
    return _rounded(max(high, float(steps.mean())), clock, 1)


def _in_months(length: float, clock: Axis, slack: float) -> float | None:
    """The same length if it is about a month, a season or a year on an axis that knows them."""
    if clock.unit is None or (clock.slots and length < 2 * clock.slots.step):
        return None
    month = 1 / 12 / clock.years_in(clock.unit.label)
    return next((n * month for n in _CALENDAR_MONTHS if abs(length / month / n - 1) < slack), None)


def _rounded(length: float, clock: Axis, digits: int) -> float:
    """To a few digits, in the unit in which it will be shown."""
    unit = 1.0
    if clock.unit and not clock.has_numbers:
        own = clock.years_in(clock.unit.label)
        units = (clock.years_in(label) / own for label in DISPLAY_UNITS)
        unit = next((size for size in units if length >= 0.95 * size), 1.0)
    amount = float(f"{length / unit:.{digits}g}")
    return unit * (amount if clock.has_numbers else round(amount) or amount)
