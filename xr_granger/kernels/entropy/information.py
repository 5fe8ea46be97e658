"""Conditional mutual information I(x; y | z) for one x and z, and many draws of y."""

import math
from functools import lru_cache

import numpy as np

from xr_granger.core.arrays import Array, Floats, Ints
from xr_granger.core.progress import tracked
from xr_granger.kernels.entropy.neighbours import BUCKETS, LEVELS, Space, add_terms
from xr_granger.kernels.entropy.shorts import WIDTH
from xr_granger.kernels.jit.compiling import require

# A compiled loop cannot be interrupted, so one call may compare about so many coordinates.
_MOST_COMPARISONS = 4 * 10**9
_MOST_VISITS = 2**18
# A standardised record with less than this left of it copies others.
_LEAST_SPREAD = 1e-6
# With this, the squashing takes a normal distribution close to an even one.
_SOFTNESS = 1.2


class CopyError(ArithmeticError):
    """A term is a linear function of those in z."""


class Information:
    """The estimator for x on (rows) and z on (axes, rows), with ``lengths`` up to 1.

    The information is unchanged if x and y lose their linear fits on z, and if z is whitened. The
    estimate gains much, as the points then fill a cube and no longer crowd along its diagonal.
    Nor do the axes' lengths matter in the limit. Short ones for the less important terms of z keep
    the neighbours close in the others, and are resolved as the rows grow in number.
    """

    def __init__(self, x: Floats, z: Floats, lengths: Floats, neighbours: int) -> None:
        basis, triangle = np.linalg.qr(np.vstack([np.ones(len(x)), z]).T)
        if abs(np.diagonal(triangle)).min() < _LEAST_SPREAD * math.sqrt(len(x)):
            raise CopyError
        fixed = np.vstack(
            [_levels(_residuals(x[None], basis)), _levels(basis.T[1:], lengths[:, None])]
        )
        self._counter = Counter(fixed, neighbours)
        self._basis = basis

    def __call__(self, y: Floats) -> Floats:
        """In nats, for each row of y."""
        return self._counter(_levels(_residuals(y, self._basis)))


def _residuals(series: Floats, basis: Floats) -> Floats:
    """Each with a sum of squares of 1."""
    rest = series - series @ basis @ basis.T
    sizes = np.sqrt(np.vecdot(rest, rest))[:, None]
    if sizes.min() < _LEAST_SPREAD * math.sqrt(len(basis)):
        raise CopyError
    return np.asarray(rest / sizes)


def _levels(series: Floats, lengths: Floats | float = 1.0) -> Array:
    """Centred series with a sum of squares of 1, squashed onto the levels in their order."""
    squashed = series / np.sqrt(series * series + _SOFTNESS / series.shape[-1])
    return np.asarray((squashed + 1) * (lengths * (LEVELS - 1) / 2) + 0.5).astype(np.int16)


class Counter:
    """Frenzel and Pompe's estimate from coordinates as they are: x and z on (axes, rows)."""

    def __init__(self, fixed: Array, neighbours: int) -> None:
        axes, rows = len(fixed) + 1, fixed.shape[1]
        require(axes > 2 and 0 < neighbours < rows, "a z, and more rows than neighbours")
        leaves = -(-rows // WIDTH)
        height = round(leaves ** (1 / axes))
        columns = -(-leaves // height)
        self._order = _in_columns(fixed, columns, height * WIDTH)
        fixed = _checked(fixed[:, self._order].T)
        starts = np.arange(0, rows, height * WIDTH)
        self._low, self._high = (
            ends.reduceat(fixed, starts).T.astype(np.int32) for ends in (np.minimum, np.maximum)
        )
        self._space = Space(
            *(rows, axes, columns, height, neighbours),
            fixed=fixed,
            by_z=fixed[:, 1].argsort(kind="stable"),
            below=np.bincount(fixed[:, 1] + 1, minlength=LEVELS + 1).cumsum(),
            digamma=_digamma(1 << rows.bit_length()),
            points=np.empty((leaves, axes, WIDTH), np.int16),
            boxes=np.empty((leaves, axes, 2), np.int16),
            nearest=np.empty((neighbours + 1, WIDTH), np.int16),
            lanes=np.empty((3, WIDTH), np.int16),
            radii=np.empty(leaves * WIDTH, np.int16),
            counts=np.empty((leaves * WIDTH, 3), np.int32),
            links=np.empty(3 * rows + 1, np.int64),
            trees=np.empty((2, LEVELS + 1), np.int32),
            filled=np.empty(max(columns, BUCKETS + 1), np.int64),
        )

    def __call__(self, y: Array) -> Floats:
        space, draws, sums = self._space, _checked(y.take(self._order, axis=1)), np.zeros(len(y))
        # How many points each is compared with; in many dimensions, all.
        met = min(space.rows, int(50 * (space.neighbours + 5) * space.rows ** (1 - 3 / space.axes)))
        each = space.height * WIDTH * met * (space.axes + space.neighbours // 2)
        columns = max(1, min(_MOST_COMPARISONS // each, _MOST_VISITS // space.columns))
        together = max(1, _MOST_COMPARISONS // (each * min(columns, space.columns)))
        for first in tracked(range(0, space.columns, columns)):
            visits = self._visits(slice(first, first + columns))
            for start in tracked(range(0, len(y), together)):
                some = slice(start, start + together)
                add_terms(space, draws[some], first, visits, sums[some])
        return sums / space.rows

    def _visits(self, some: slice) -> Ints:
        """For some columns, all from near to far, with the distances that `add_terms` needs."""
        above = self._low[:, None] - self._high[:, some, None]
        below = self._low[:, some, None] - self._high[:, None]
        gaps = np.maximum(np.maximum(above, below), 0)
        order = abs(above - below).sum(axis=0).argsort(axis=1)
        whole, in_z = (np.take_along_axis(part.max(axis=0), order, 1) for part in (gaps, gaps[1:]))
        onward = np.minimum.accumulate(whole[:, ::-1], axis=1)[:, ::-1]
        return np.stack([order, whole, onward, in_z], axis=-1)


def _checked(levels: Array) -> Array:
    require(levels.min() >= 0 and levels.max() < LEVELS, "coordinates among the levels")
    return np.ascontiguousarray(levels, np.int16)


def _in_columns(fixed: Array, columns: int, size: int) -> Ints:
    """The order that cuts the points into slabs along the last axis, those along the next, ..."""
    spans = [1]
    for left in range(len(fixed), 1, -1):
        spans.append(spans[-1] * max(1, round((columns / spans[-1]) ** (1 / left))))
    places = order = np.arange(fixed.shape[1])
    for axis, span in zip(fixed[::-1], [columns, *spans[:0:-1]], strict=True):
        order = order[np.argsort(places // (span * size) * LEVELS + axis[order])]
    return order


@lru_cache(maxsize=2)
def _digamma(count: int) -> Floats:
    from scipy.special import digamma

    return digamma(np.arange(count, dtype=float))
