"""The bootstrap's loops: sums of products for each block of time, and weighted sums of blocks."""

import math

import numpy as np

from xr_granger.core.arrays import Bools, Floats, Ints
from xr_granger.kernels.jit.compiling import compiled, inner, require
from xr_granger.kernels.jit.lanes import LANES, at, load, splat, store, total
from xr_granger.kernels.jit.products import dot
from xr_granger.kernels.jit.signals import heed_signals
from xr_granger.kernels.regression.elimination import block_odds, eliminate, entry, improvement

TILE = 4 * LANES
"""So many draws are summed and solved together."""
_SMALLEST_PIVOT = 1e-9


@compiled
def orthonormal(series: Floats, terms: Ints, wanted: Bools) -> Floats:
    """An intercept and each (series, delay), freed of those before it; zero in incomplete rows.

    Nested models keep their fits, and their normal equations stay well conditioned however smooth
    the records are.
    """
    basis = np.zeros((len(terms) + 1, series.shape[1]))
    rows, first = 0, 0
    for t in range(series.shape[1]):
        complete = wanted[t]
        for i in range(len(terms)):
            complete &= t >= terms[i, 1] and math.isfinite(series[terms[i, 0], t - terms[i, 1]])
        if complete:
            first, rows, basis[0, t] = first if rows else t, rows + 1, 1
            for i in range(len(terms)):
                values, delay = series[terms[i, 0]], terms[i, 1]
                basis[i + 1, t] = values[t - delay] - values[first - delay]
    for i in range(1, len(basis)):
        column = basis[i]
        # The second pass takes out what rounding left in the first.
        for earlier in range(2 * i):
            other = basis[earlier % i]
            share = dot(column, other) / rows
            for t in range(len(column)):
                column[t] -= share * other[t]
        scale = math.sqrt(rows / dot(column, column))
        for t in range(len(column)):
            column[t] *= scale
    return basis


@compiled
def tiled_counts(picks: Ints) -> Floats:
    """How often each draw picked each block, as (tiles, blocks, TILE)."""
    draws, blocks = picks.shape
    counts = np.zeros(((draws + TILE - 1) // TILE, blocks, TILE))
    for draw in range(draws):
        for pick in range(blocks):
            counts[draw // TILE, picks[draw, pick], draw % TILE] += 1
    return counts


def update_peaks(
    own: Floats,
    cross: Floats,
    lags: Ints,
    instants: Ints,
    ends: Ints,
    weights: Floats,
    odds: Floats,
    best: Ints,
    targets: int,
) -> None:
    """Update each draw's highest ``odds`` and ``best`` lag, counting blocks by their weights.

    ``own`` and ``cross`` are (terms, time), and begin with an intercept that is zero wherever a
    term is missing. ``own`` ends in the ``targets``, the predicted values. ``lags`` has rows of a
    lag in whole steps and its label. ``instants`` lists the times block by block, up to each one's
    ``ends``.
    """
    require(own.shape[1] == cross.shape[1] == len(instants) == ends[-1], "terms of one length")
    require(weights.shape[1:] == (len(ends) - 1, TILE), "a tile of weights for each block")
    require(len(odds) == len(best) <= TILE * len(weights), "weights for each draw")
    require(0 < targets < len(own), "an intercept and the predicted values")
    _update_peaks(own, cross, lags, instants, ends, weights, odds, best, targets)


@compiled
def _update_peaks(
    own: Floats,
    cross: Floats,
    lags: Ints,
    instants: Ints,
    ends: Ints,
    weights: Floats,
    odds: Floats,
    best: Ints,
    targets: int,
) -> None:
    cross_order, blocks = len(cross) - 1, len(ends) - 1
    size = len(own) + cross_order
    entries = entry(size, 0)
    longest = 0
    for block in range(blocks):
        longest = max(longest, ends[block + 1] - ends[block])
    rows = np.empty((size, longest + LANES))
    # Entries are weighted in pairs, so there may be a spare one.
    sums, gram = np.zeros((entries + 1, blocks)), np.empty((entries + 1, TILE))
    found, pivots = np.empty(TILE), np.empty(TILE)

    for number in range(len(lags)):
        heed_signals()
        lag, label = lags[number, 0], lags[number, 1]
        for block in range(blocks):
            count = _gather(own, cross, targets, lag, instants[ends[block] : ends[block + 1]], rows)
            _sum_products(rows, count, sums, block)
        for tile in range(len(weights)):
            _weigh(sums, weights, tile, gram)
            eliminate(gram, size, TILE)
            improvement(gram, size, cross_order, TILE, found, pivots)
            for case in range(0, TILE if targets > 1 else 0, LANES):
                store(found, case, block_odds(gram, size, cross_order, targets, TILE, case))
            peak, place = odds[tile * TILE :], best[tile * TILE :]
            for draw in range(min(TILE, len(peak))):
                # A draw can miss all the rows that make a lag's fit possible.
                if found[draw] > peak[draw] and pivots[draw] > _SMALLEST_PIVOT:
                    peak[draw], place[draw] = found[draw], label


@inner
def _gather(
    own: Floats, cross: Floats, targets: int, lag: int, instants: Ints, rows: Floats
) -> int:
    """Copy the complete rows whose two samples lie around these instants, and count them.

    Placing a row midway between its samples keeps it in one block with the rows of the other
    direction that pair the same samples, so that the two peaks vary together as they should.
    """
    past, count = len(own) - targets, 0
    for instant in instants:
        now = instant + lag // 2
        then = now - lag
        if min(now, then) < 0 or max(now, then) >= own.shape[1]:
            continue
        if own[0, now] == 0 or cross[0, then] == 0:
            continue
        for term in range(past):
            rows[term, count] = own[term, now]
        for term in range(1, len(cross)):
            rows[past + term - 1, count] = cross[term, then]
        for term in range(past, len(own)):
            rows[term + len(cross) - 1, count] = own[term, now]
        count += 1
    for term in range(len(rows)):
        store(rows, term * rows.shape[1] + count, splat(0.0))
    return count


@inner
def _sum_products(rows: Floats, count: int, sums: Floats, block: int) -> None:
    pitch = rows.shape[1]
    for i in range(len(rows)):
        for j in range(i + 1):
            products = splat(0.0)
            for row in range(0, count, LANES):
                products += load(rows, i * pitch + row) * load(rows, j * pitch + row)
            sums[entry(i, j), block] = total(products)


@inner
def _weigh(sums: Floats, weights: Floats, tile: int, gram: Floats) -> None:
    """A matrix product, two entries by four vectors at a time so that it stays in registers."""
    blocks = sums.shape[1]
    for first in range(0, len(sums) - 1, 2):
        a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = splat(0.0)
        for block in range(blocks):
            a = splat(at(sums, first * blocks + block))
            b = splat(at(sums, (first + 1) * blocks + block))
            place = (tile * blocks + block) * TILE
            w0, w1 = load(weights, place), load(weights, place + LANES)
            w2, w3 = load(weights, place + 2 * LANES), load(weights, place + 3 * LANES)
            a0, a1, a2, a3 = a0 + a * w0, a1 + a * w1, a2 + a * w2, a3 + a * w3
            b0, b1, b2, b3 = b0 + b * w0, b1 + b * w1, b2 + b * w2, b3 + b * w3
        place = first * TILE
        for vector in (a0, a1, a2, a3, b0, b1, b2, b3):
            store(gram, place, vector)
            place += LANES
