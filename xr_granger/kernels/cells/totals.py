"""The totals of events at the points of a regular grid."""

import numpy as np

from xr_granger.core.arrays import Floats
from xr_granger.kernels.cells.samples import Samples


def totals(events: Samples, start: int, stop: int) -> Floats:
    """Add up values whose positions are grid points, giving (*batch, stop - start).

    A missing value is no event. Points beyond a list's ends, and lists without a value, are NaN.
    """
    positions = np.arange(*events.extent()) if events.positions is None else events.positions
    values, places = np.broadcast_arrays(events.values, positions - start)
    count, batch = stop - start, values.shape[:-1]
    counted = np.isfinite(values) & (places >= 0) & (places < count)
    rows = np.arange(np.prod(batch, dtype=int)).reshape(*batch, 1)
    bins = (count * rows + places)[counted].astype(np.int64)
    sums = np.bincount(bins, values[counted], rows.size * count).reshape(*batch, count)

    first, last = (ends.reduce(places, axis=-1, keepdims=True) for ends in (np.fmin, np.fmax))
    points = np.arange(count)
    covered = (first <= points) & (points <= last) & counted.any(axis=-1, keepdims=True)
    return np.where(covered, sums, np.nan)
