"""From covariances to prediction improvement: the step that estimates, draws and theory share.

A Gram matrix holds sums of products of the own model's terms, the cross terms and the predicted
value, in that order. Its lower triangle is stored row by row, and each entry is ``cases`` numbers
in a row: one for each lag or draw, padded to a multiple of `LANES`.
"""

from collections.abc import Sequence

import numpy as np

from xr_granger.core.arrays import Floats
from xr_granger.kernels.jit.compiling import compiled, inner
from xr_granger.kernels.jit.lanes import LANES, Lanes, load, splat, store, where_above
from xr_granger.kernels.jit.pointers import Pointer
from xr_granger.kernels.jit.signals import heed_signals

_FEW_VARIABLES = 16
Gram = Sequence[Sequence[Floats]]


@inner
def entry(row: int, column: int) -> int:
    """The place of an entry in the triangle, for ``column <= row``."""
    return (row * (row + 1) >> 1) + column


@inner
def eliminate(gram: Pointer, size: int, cases: int) -> None:
    """Regress each variable out of those after it, in place.

    The diagonal becomes the pivots: each variable's residual sum of squares given the earlier ones.
    Singular cases come out as garbage, with a tiny, negative or NaN pivot.
    """
    for done in range(size - 1):
        if size > _FEW_VARIABLES:
            heed_signals()
        for case in range(0, cases, LANES):
            pivot = row = entry(done, done) * cases + case
            inverse = splat(1.0) / load(gram, pivot)
            for i in range(done + 1, size):
                row += i * cases
                factor, column, place = load(gram, row) * inverse, pivot, row
                j = done
                # A `range` would be unrolled, which costs more than it saves on so few terms.
                while column != row:
                    j += 1
                    column, place = column + j * cases, place + cases
                    store(gram, place, load(gram, place) - factor * load(gram, column))


@inner
def improvement(
    gram: Pointer, size: int, cross_order: int, cases: int, odds: Pointer, pivots: Pointer
) -> None:
    """From an eliminated matrix, each case's ``g / (1 - g)`` and its smallest pivot.

    Odds keep their digits at both ends, where ``g`` would lose them near 1.
    """
    last = size - 1
    for case in range(0, cases, LANES):
        gain, smallest = splat(0.0), splat(np.inf)
        for i in range(size):
            pivot = load(gram, entry(i, i) * cases + case)
            smallest = where_above(pivot, smallest, smallest, pivot)
            if last - cross_order <= i < last:
                shared = load(gram, entry(last, i) * cases + case)
                gain += shared * shared / pivot
        store(odds, case, gain / load(gram, entry(last, last) * cases + case))
        store(pivots, case, smallest)


@inner
def block_odds(
    gram: Pointer, size: int, crossing: int, targets: int, cases: int, case: int
) -> Lanes:
    """The odds of one vector of cases whose last ``targets`` variables are all predicted.

    ``1 - g`` is Wilks' lambda: the determinant of their residual sums with the cross terms, over
    that without. Each term's share is put back into the eliminated matrix, which changes it.
    """
    first, odds = size - targets, splat(0.0)
    for i in range(first - crossing, first):
        weight = splat(1.0) / load(gram, entry(i, i) * cases + case)
        for j in range(first, size):
            shared = load(gram, entry(j, i) * cases + case)
            pivot, gain = load(gram, entry(j, j) * cases + case), weight * shared * shared
            odds += (splat(1.0) + odds) * gain / pivot
            store(gram, entry(j, j) * cases + case, pivot + gain)
            for k in range(j + 1, size):
                with_term, with_target = entry(k, i) * cases + case, entry(k, j) * cases + case
                later, before = load(gram, with_term), load(gram, with_target)
                store(gram, with_target, before + weight * shared * later)
                store(gram, with_term, later - shared * before / pivot)
            weight *= pivot / (pivot + gain)
    return odds


@compiled
def _solve(gram: Floats, size: int, cross_order: int, odds: Floats, pivots: Floats) -> None:
    eliminate(gram, size, len(odds))
    improvement(gram, size, cross_order, len(odds), odds, pivots)


def improvement_odds(gram: Gram, cross_order: int) -> tuple[Floats, Floats]:
    """The odds and the smallest pivot, for the rows of a triangle of arrays that broadcast."""
    entries = np.broadcast_arrays(*(value for row in gram for value in row))
    shape, count = entries[0].shape, entries[0].size
    packed = np.ones((len(entries), count + -count % LANES))
    packed[:, :count] = np.reshape(entries, (len(entries), count))
    odds, pivots = np.empty((2, packed.shape[1]))
    _solve(packed, len(gram), cross_order, odds, pivots)
    return odds[:count].reshape(shape), pivots[:count].reshape(shape)
