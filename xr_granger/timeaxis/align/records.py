"""Records as an analysis takes them: plain values, without a merge's padding, on one clock."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr

from xr_granger.core.arrays import Bools
from xr_granger.timeaxis.align.advice import needs_months
from xr_granger.timeaxis.align.clock import clock_for, on_clock
from xr_granger.timeaxis.align.middles import Middle, middles_of
from xr_granger.timeaxis.align.placement import TooLittleDataError
from xr_granger.timeaxis.parse import dates
from xr_granger.timeaxis.parse.axis import Axis, read_axis
from xr_granger.timeaxis.parse.bounds import warn_of_lost_bounds
from xr_granger.timeaxis.parse.durations import Duration
from xr_granger.timeaxis.parse.recognition import dim_in
from xr_granger.timeaxis.parse.stamps import in_local_time
from xr_granger.timeaxis.parse.units import SECONDS_PER_DAY
from xr_granger.timeaxis.parse.values import plain_values

_ROLES = ("the response", "the driver")
# The start, the middle and the end of a month, as fractions of it.
_USUAL_STAMPS = ((0.0, 0.05), (0.4, 0.6), (0.9, 1.0))


@dataclass(frozen=True)
class Record:
    array: xr.DataArray
    own: Axis
    """In the record's own unit."""
    axis: Axis
    """With its times on the clock."""
    filled: slice = field(default_factory=lambda: slice(None))
    """The samples from the first value to the last, where storage order is time order."""
    middle: Middle | None = None

    @property
    def to_middle(self) -> float:
        return self.middle.offset if self.middle else 0.0


def read_records(
    arrays: Sequence[xr.DataArray], dim: Hashable | None, step: Duration | None, unpad: bool
) -> tuple[Axis, list[Record]]:
    """The clock that suits the first record and the step, and all records on it."""
    arrays = in_local_time(arrays)
    records = [_read(index, arrays, dim) for index in range(len(arrays))]
    if unpad:
        records = [_unpadded(record, step) for record in records]
    axes = [record.own for record in records]
    if slots := next((axis.slots for axis in axes if axis.slots), None):
        axes = [axis.in_slots(slots) for axis in axes]
    warn_of_lost_bounds(axes)
    clock = clock_for(axes[0], axes[1:], step)
    converted = [on_clock(axis, clock) for axis in axes]
    return clock, [
        Record(record.array, own, axis, record.filled, middle)
        for record, own, axis, middle in zip(
            records, axes, converted, middles_of(axes, clock), strict=True
        )
    ]


def _read(index: int, arrays: Sequence[xr.DataArray], dim: Hashable | None) -> Record:
    role = "the record" if len(arrays) == 1 else (*_ROLES, "a control")[min(index, 2)]
    array = plain_values(arrays[index], role)
    # Records may each have a time dimension of their own, and `dim` need name only one of them.
    if any(dim_in(other, dim) is not None for other in arrays):
        dim = dim_in(array, dim)
    axis = read_axis(array, dim, role)
    record = Record(array, axis, axis)
    if record.axis.times.ndim > 1:
        return record
    if not (dated := np.isfinite(record.axis.times)).all():
        record = _only(record, dated)
    if record.axis.times.size < 2:
        raise TooLittleDataError(
            f"{record.axis.record} has {record.axis.times.size} dated samples, which is too few. "
            "If it came from .sel with a slice, check that the slice runs the same way as the axis."
        )
    return record


def _only(record: Record, kept: Bools) -> Record:
    axis = record.axis.only(kept)
    return Record(record.array.isel({axis.dim: kept}), axis, axis)


def _unpadded(record: Record, step: Duration | None) -> Record:
    """Gaps may be padding from a merge, which must not hide a record's own spacing."""
    array, axis = record.array, record.axis
    if axis.times.ndim > 1:
        return record
    if array.chunks or array.ndim > 1:
        # Looking through a field is worth its cost only where the call would fail otherwise.
        if step is not None or (axis.spacing and not interleaves_months(axis)):
            return record
        if array.chunks:
            if interleaves_months(axis) and _seems_padded(array, axis):
                raise needs_months(axis)
            return record
    if not 2 <= (kept := _filled_stamps(array, axis)).sum() < kept.size:
        return record
    bare = _only(record, kept)
    stored, own = axis.spacing, bare.axis.spacing
    if stored is None:
        return bare
    points = np.sort(stored.index[kept])
    if (own and np.diff(points).min() == 1) or (own is None and step is None):
        return replace(record, filled=slice(int(points[0]), int(points[-1]) + 1))
    return bare


def _filled_stamps(array: xr.DataArray, axis: Axis) -> Bools:
    """Which stamps have a value in any cell."""
    present = np.isfinite(array.variable.transpose(axis.dim, ...).values)
    return np.asarray(present.reshape(len(present), -1).any(axis=1))


def interleaves_months(axis: Axis) -> bool:
    """Whether these may be monthly records that are stamped on different days of the month."""
    if not axis.has_dates or axis.by_period or axis.times.ndim > 1:
        return False
    if np.ptp(axis.times) < 9 * SECONDS_PER_DAY * axis.times.size:
        return False
    months, within = np.divmod(dates.count(axis.coord.values, "months"), 1)
    usual = np.any([(low <= within) & (within <= high) for low, high in _USUAL_STAMPS], axis=0)
    return bool(usual.all()) and np.unique(months).size < months.size


def _seems_padded(array: xr.DataArray, axis: Axis) -> bool:
    """For a lazy record on `interleaves_months`. Only if those are even are a few stamps read."""
    if axis.counted_in("seconds").spacing is None:
        return True
    middle = np.argsort(axis.times)[axis.times.size // 2 :][:4]
    filled = _filled_stamps(array.isel({axis.dim: middle}), axis)
    return not (filled[1:] & filled[:-1]).any()
