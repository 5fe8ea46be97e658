"""Reading each record once: plain values, a parsed time axis, and no padding from a merge."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import xarray as xr

from xr_granger.core.arrays import Bools
from xr_granger.core.cf_missing import masked
from xr_granger.timeaxis.align.advice import needs_months
from xr_granger.timeaxis.align.placement import TooLittleDataError
from xr_granger.timeaxis.parse import dates
from xr_granger.timeaxis.parse.axis import Axis, read_axis
from xr_granger.timeaxis.parse.durations import Duration
from xr_granger.timeaxis.parse.recognition import dim_in, label_of
from xr_granger.timeaxis.parse.stamps import in_local_time
from xr_granger.timeaxis.parse.units import SECONDS_PER_DAY

PACKING_ATTRS = (
    *("_FillValue", "missing_value", "valid_range", "valid_min", "valid_max", "actual_range"),
    *("scale_factor", "add_offset"),
)
"""Attrs that hold for the stored numbers, and not for any that are computed from them."""
_ROLES = ("the response", "the driver", "a control")
# The start, the middle and the end of a month, as fractions of it.
_USUAL_STAMPS = ((0.0, 0.05), (0.4, 0.6), (0.9, 1.0))


@dataclass(frozen=True)
class Record:
    """An input array with its time parsed. Later stages take this, and parse nothing again."""

    values: xr.Variable
    axis: Axis
    filled: slice = field(default_factory=lambda: slice(None))
    """The samples from the first value to the last, where storage order is time order."""

    def only(self, kept: Bools) -> "Record":
        """The record with some of its samples."""
        return Record(self.values.isel({self.axis.dim: kept}), self.axis.only(kept))


def read_records(arrays: Sequence[xr.DataArray], dim: Hashable | None) -> list[Record]:
    """Parse the arrays of one call, the response first, and drop their undated samples."""
    # Records may each have a time dimension of their own, and `dim` need name only one of them.
    dims = [dim_in(array, dim) for array in arrays]
    if all(own is None for own in dims):
        dims = [dim] * len(arrays)
    records = []
    for index, local in enumerate(in_local_time(arrays)):
        role = "the record" if len(arrays) == 1 else _ROLES[min(index, 2)]
        plain = plain_values(local, role)
        record = Record(plain.variable, read_axis(plain, dims[index], role))
        records.append(record if record.axis.times.ndim > 1 else _without_undated(record))
    return records


def is_numeric(variable: xr.Variable | xr.DataArray) -> bool:
    return variable.dtype.kind in "biuf"


def plain_values(array: xr.DataArray, role: str = "the record") -> xr.DataArray:
    """The same record in a NumPy dtype, with NaN for what is missing. Dask input stays lazy."""
    if not is_numeric(array):
        remedy = ".real or abs()" if array.dtype.kind == "c" else ".astype(float)"
        raise TypeError(
            f"{label_of(array, role)} holds {array.dtype} values, not real numbers. "
            f"Choose a numeric variable, or convert it with {remedy}."
        )
    if not isinstance(array.dtype, np.dtype):
        array = array.copy(
            deep=False, data=pd.array(array.data).to_numpy(dtype=float, na_value=np.nan)
        )
    elif hasattr(data := array.data, "magnitude"):
        array = array.copy(deep=False, data=data.magnitude).assign_attrs(units=str(data.units))
    if (values := masked(array.variable)) is not array.variable:
        array = array.copy(deep=False, data=values.data)
    if array.attrs.keys() & {"scale_factor", "add_offset"}:
        scale, offset = array.attrs.get("scale_factor", 1), array.attrs.get("add_offset", 0)
        array = array.copy(deep=False, data=array.data * float(scale) + float(offset))
        array.attrs = {key: value for key, value in array.attrs.items() if key not in PACKING_ATTRS}
    return array


def _without_undated(record: Record) -> Record:
    if not (dated := np.isfinite(record.axis.times)).all():
        record = record.only(dated)
    if record.axis.times.size < 2:
        raise TooLittleDataError(
            f"{record.axis.record} has {record.axis.times.size} dated samples, which is too few. "
            "If it came from .sel with a slice, check that the slice runs the same way as the axis."
        )
    return record


def without_padding(record: Record, step: Duration | None) -> Record:
    """Gaps may be padding from a merge, which must not hide a record's own spacing."""
    values, axis = record.values, record.axis
    if axis.times.ndim > 1:
        return record
    if values.chunks or values.ndim > 1:
        # Scanning a field for NaN is worth its cost only where the call would fail otherwise.
        if step is not None or (axis.spacing and not interleaves_months(axis)):
            return record
        if values.chunks:
            if interleaves_months(axis) and _seems_padded(values, axis):
                raise needs_months(axis)
            return record
    if not 2 <= (kept := _filled_stamps(values, axis)).sum() < kept.size:
        return record
    bare = record.only(kept)
    stored, own = axis.spacing, bare.axis.spacing
    if stored is None:
        return bare
    points = np.sort(stored.index[kept])
    if (own and np.diff(points).min() == 1) or (own is None and step is None):
        return replace(record, filled=slice(int(points[0]), int(points[-1]) + 1))
    return bare


def _filled_stamps(values: xr.Variable, axis: Axis) -> Bools:
    """Which stamps have a value in any cell."""
    present = np.isfinite(values.transpose(axis.dim, ...).values)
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


def _seems_padded(values: xr.Variable, axis: Axis) -> bool:
    """For a lazy record on `interleaves_months`. Only if those are even are a few stamps read."""
    if axis.counted_in("seconds").spacing is None:
        return True
    middle = np.argsort(axis.times)[axis.times.size // 2 :][:4]
    filled = _filled_stamps(values.isel({axis.dim: middle}), axis)
    return not (filled[1:] & filled[:-1]).any()
