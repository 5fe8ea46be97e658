"""The same elimination from the rows themselves, for fits whose sums keep too few digits.

Modified Gram-Schmidt, a few dozen rows at a time beneath the triangle found so far, is as accurate
as any QR factorisation. It also tells an ill-conditioned fit from an impossible one.
"""

from xr_granger.kernels.cells import runs
from xr_granger.kernels.jit.compiling import inner
from xr_granger.kernels.jit.lanes import (
    LANES,
    load,
    reverse,
    splat,
    square_root,
    store,
    where_above,
)
from xr_granger.kernels.jit.pointers import Pointer
from xr_granger.kernels.jit.products import padded_dot
from xr_granger.kernels.jit.signals import heed_signals
from xr_granger.kernels.regression.elimination import entry
from xr_granger.kernels.regression.scan.loading import values_of
from xr_granger.kernels.regression.scan.workspace import CROSS_MASK, QR_ROWS, Fit, Rows


@inner
def eliminate_rows(rows: Rows, fit: Fit, size: int, lagging: int, targets: int, lag: int) -> None:
    """Leave `Fit.small_gram` as `eliminate` would, for the rows in `Fit.own_rows`.

    The ``lagging`` variables before the ``targets`` are cross terms, taken at one vector of lags
    from ``lag`` on.
    """
    count = runs.list_rows(fit.own_rows, fit.points)
    height = (size + QR_ROWS + 3) // 4 * 4
    for place in range(0, entry(size, 0) * LANES, LANES):
        store(fit.small_gram, place, splat(0.0))
    for start in range(0, count, height - size):
        for i in range(size):
            column = fit.stack + i * height * LANES
            _restack(fit.small_gram, size, i, column)
            for k in range(height - size):
                t = fit.points[min(start + k, count - 1)]
                back = t - lag - (LANES - 1)
                weight = splat(1.0 if start + k < count else 0.0)
                if lagging:
                    weight *= reverse(load(values_of(rows, CROSS_MASK), back))
                if size - targets - lagging <= i < size - targets:
                    value = reverse(load(rows.values, fit.place_of[i] + back))
                else:
                    value = splat(rows.values[fit.place_of[i] + t])
                store(column, (size + k) * LANES, weight * value)
        _orthogonalise(fit.stack, size, height * LANES, fit.small_gram)


@inner
def _restack(gram: Pointer, size: int, i: int, column: Pointer) -> None:
    """Write column ``i`` of the triangle that stands for all earlier rows."""
    zero = splat(0.0)
    for j in range(size):
        value = zero
        if j <= i:
            pivot = load(gram, entry(j, j) * LANES)
            value = load(gram, entry(i, j) * LANES) / square_root(pivot)
            value = where_above(pivot, zero, value, zero)
        store(column, j * LANES, value)


@inner
def _orthogonalise(stack: Pointer, size: int, length: int, gram: Pointer) -> None:
    zero = splat(0.0)
    for j in range(size):
        heed_signals()
        done = stack + j * length
        pivot = padded_dot(done, done, length)
        store(gram, entry(j, j) * LANES, pivot)
        for i in range(j + 1, size):
            column = stack + i * length
            shared = padded_dot(column, done, length)
            store(gram, entry(i, j) * LANES, shared)
            factor = where_above(pivot, zero, shared / pivot, zero)
            for t in range(0, length, LANES):
                store(column, t, load(column, t) - factor * load(done, t))
