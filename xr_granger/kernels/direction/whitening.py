"""From a record on the grid to what is new in each of its samples."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xr_granger.core.arrays import Floats
from xr_granger.core.status import Status
from xr_granger.kernels.direction import loops

_HIGHEST_ORDER = 16
_CONTROL_DEPTH = 10
_ROWS_PER_TERM = 8
# Smoothing leaves rounding errors of about this size in a constant.
_CONSTANT = 1e-13


class BadCellError(Exception):
    """This cell has no result."""

    def __init__(self, status: Status) -> None:
        self.status = status


class Whitened(NamedTuple):
    innovations: Floats
    """(members, time), NaN where there is none."""
    taps: Floats
    """The filter that makes them from the record's own values."""


def standardised(values: Floats) -> Floats:
    """With zero mean and unit variance, and NaN for every value that is not finite."""
    scaled = np.array(values, float, order="C")
    count, spread = loops.standardise(scaled.ravel())
    if count < 2:
        raise BadCellError(Status.TOO_SHORT if count else Status.ALL_MISSING)
    if not spread > _CONSTANT:
        raise BadCellError(Status.CONSTANT)
    return scaled


def whitened(values: Floats) -> Whitened:
    """Standardised values less their prediction from their own past."""
    members, length = values.shape
    most = min(_HIGHEST_ORDER, max(1, int(np.count_nonzero(values == values)) // _ROWS_PER_TERM))
    joined = np.full((members, length + 1), np.nan)
    joined[:, :length] = values
    taps, variance = loops.burg(joined.ravel(), most)
    if len(taps) < 2:
        raise BadCellError(Status.TOO_SHORT)
    if variance < loops.EXACT:
        raise BadCellError(Status.EXACT_FIT)
    return Whitened(np.array([loops.innovations(row, taps, variance) for row in values]), taps)


def whitened_given(values: Floats, controls: Sequence[Floats], reach: int) -> Whitened:
    """The same with the controls' past in the prediction, to the depth that AIC picks.

    Whichever of two samples is the later, its controls then cover all the time between them. No
    control's future enters, which would tie together two causes of it.
    """
    series = np.stack(np.broadcast_arrays(values, *controls), axis=-1)
    members, length, count = series.shape
    deepest = max(_CONTROL_DEPTH, reach)
    padded = np.concatenate([np.full((members, deepest, count), np.nan), series], axis=1)
    past = sliding_window_view(padded[:, :-1], deepest, axis=1)[..., ::-1].swapaxes(-1, -2)
    complete = np.logical_and.accumulate(np.isfinite(past).all(axis=-1), axis=-1)
    complete &= np.isfinite(series[..., :1])
    rows = complete.sum(axis=(0, 1))
    enough = (rows >= _ROWS_PER_TERM / 2 * count * np.arange(1, deepest + 1)) & (2 * rows > rows[0])
    if not (most := int(enough.sum())):
        raise BadCellError(Status.TOO_SHORT)

    def triangle(depth: int) -> tuple[Floats, Floats]:
        kept = complete[..., depth - 1]
        table = np.column_stack(
            [past[:, :, :depth][kept].reshape(-1, depth * count), series[..., 0][kept]]
        )
        table -= table.mean(axis=0)
        return table, np.asarray(np.linalg.qr(table, mode="r"))

    table, upper = triangle(most)
    left = np.cumsum(upper[::-1, -1] ** 2)[::-1][count::count] / len(table)
    penalty = 2 * count * np.arange(most)
    depth = 1 + int(np.argmin(len(table) * np.log(np.maximum(left, loops.EXACT)) + penalty))
    if depth < most:
        table, upper = triangle(depth)
    pivots = np.diag(upper) ** 2 / len(table)
    if pivots.min() < loops.EXACT:
        raise BadCellError(Status.COLLINEAR if pivots[-1] >= loops.EXACT else Status.EXACT_FIT)
    slopes = np.linalg.solve(upper[:-1, :-1], upper[:-1, -1])
    found = np.full((members, length), np.nan)
    found[complete[..., depth - 1]] = table[:, -1] - table[:, :-1] @ slopes
    return Whitened(found, np.append(1, -slopes[::count]))
