"""Means of samples at the points of a regular grid: Gaussian-weighted, or over whole periods."""

import numpy as np

from xr_granger.core.arrays import Array, Bools, Floats

REACH = 3
"""Samples further than this many kernel widths, six standard deviations, carry no weight."""
_SLAB_SIZE = 65_536
# Unit conversions must not decide whether a point on a boundary is in or out.
_ROUNDING = 1e-7


def smooth(values: Array, positions: Floats, width: float, count: int) -> Floats:
    """Smooth (samples, cells) onto the points ``0 ... count - 1``, giving (points, cells).

    ``positions`` and ``width`` are in grid intervals, and the kernel's standard deviation is half
    its width. Points outside a cell's samples, or further than ``width`` from all, are NaN.
    """
    if not (positions[1:] >= positions[:-1]).all():
        order = np.argsort(positions, kind="stable")[: np.count_nonzero(~np.isnan(positions))]
        positions, values = positions[order], values[order]
    present = np.isfinite(values)
    complete = present.all()
    if complete:
        present = present[:, :1]
    covered = _covered(present, positions, width, count)

    reach = REACH * width + _ROUNDING
    first, last = np.searchsorted(positions, [-reach, count - 1 + reach])
    band = min(int(2 * reach) + 1, count)
    cells = values.shape[1]
    sums = np.zeros((count, cells + present.shape[1]))
    size = max(64, _SLAB_SIZE // band)
    for start in range(first, last, size):
        part = slice(start, min(start + size, last))
        slab = values[part] if complete else np.where(present[part], values[part], 0)
        stacked = np.concatenate([slab, present[part]], axis=1, dtype=float)
        _spread(stacked, positions[part], width, band, sums)
    means = np.full((count, cells), np.nan)
    np.divide(sums[:, :cells], sums[:, cells:], out=means, where=covered)
    return means


def period_means(values: Array, positions: Floats, centres: Floats, length: float) -> Floats:
    """The means of (*batch, samples) over the period around each centre, as (*batch, *centres).

    A period without a value is NaN, and so is one whose centre lies outside a series' samples.
    """
    from scipy.sparse import csr_array

    order, points = np.argsort(positions), centres.ravel()
    edges = points + np.array([[-length / 2], [length / 2]]) - _ROUNDING
    first, stop = np.searchsorted(positions[order], edges)
    offsets = np.append(0, np.cumsum(stop - first))
    columns = order[np.arange(offsets[-1]) + np.repeat(first - offsets[:-1], stop - first)]
    members = csr_array((np.ones(len(columns)), columns, offsets), (len(points), len(order)))

    rows = values.reshape(-1, len(order))
    means = np.full((len(rows), len(points)), np.nan)
    size = max(1, 16 * _SLAB_SIZE // len(order))
    for start in range(0, len(rows), size):
        slab = rows[start : start + size].T
        present = np.isfinite(slab)
        sums, counts = members @ np.where(present, slab, 0).astype(float), members @ present
        ends = present[order].argmax(axis=0), -1 - present[order[::-1]].argmax(axis=0)
        low, high = (positions[order][end] for end in ends)
        inside = (points[:, None] >= low - _ROUNDING) & (points[:, None] <= high + _ROUNDING)
        np.divide(sums, counts, out=means[start : start + size].T, where=inside & (counts > 0))
    return means.reshape(*values.shape[:-1], *centres.shape)


def _spread(values: Floats, positions: Floats, width: float, band: int, sums: Floats) -> None:
    """Add each sample to the ``band`` grid points around it."""
    from scipy.sparse import csc_array

    reach = REACH * width + _ROUNDING
    starts = np.clip(np.ceil(positions - reach), 0, len(sums) - band)
    weights = np.subtract.outer(positions - starts, np.arange(band, dtype=float))
    np.square(weights, out=weights)
    weights *= -2 / width**2
    # The band's last point, and more near the grid's ends, can lie beyond the reach.
    beyond = weights < -2 * (reach / width) ** 2
    np.exp(weights, out=weights)
    weights[beyond] = 0

    low, high = int(starts[0]), int(starts[-1]) + band
    points = np.add.outer((starts - low).astype(np.int32), np.arange(band, dtype=np.int32))
    columns = np.arange(0, weights.size + 1, band, dtype=np.int32)
    matrix = csc_array((weights.ravel(), points.ravel(), columns), (high - low, len(positions)))
    sums[low:high] += matrix @ values


def _covered(present: Bools, positions: Floats, width: float, count: int) -> Bools:
    seen = np.zeros((len(present) + 1, present.shape[1]), dtype=np.int32)
    np.cumsum(present, axis=0, out=seen[1:])
    points = np.arange(count, dtype=float)

    def before(offset: float) -> Array:
        return seen[np.searchsorted(positions, points + offset)]

    inside = (before(_ROUNDING) > 0) & (before(-_ROUNDING) < seen[-1])
    return np.asarray(inside & (before(width + _ROUNDING) > before(-width - _ROUNDING)))
