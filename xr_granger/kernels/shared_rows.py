"""Covariances at all lags for cells that share their gaps, from one set of lagged sums.

Every entry is a sum over whole records, less the few rows near ends and gaps that a lag loses.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from xr_granger.kernels.arrays import Array, Bools, Floats, Ints
from xr_granger.kernels.batches import Patch
from xr_granger.kernels.elimination import Gram
from xr_granger.kernels.products import sliding
from xr_granger.kernels.records import Record, Term, delayed

# What one stored weight of a sparse matrix, and one step of a running sum, cost in dense weights.
_SPARSE_COST = 9
_RUNNING_SUM_COST = 12


@dataclass(frozen=True)
class _Side:
    """The rows of the own terms, or of the cross terms, as each lag sees them."""

    complete: Bools
    """Where all of this side's terms exist."""
    fringe: Ints
    """Where only some do."""
    times: Ints
    """Rows that some lags lose, then those that all lose."""
    weights: Any
    """(lags, 1 + rows that some lose): turns a total and those rows' products into each lag's."""
    differenced: bool
    """Whether the weights give the change from lag to lag."""

    def at_each_lag(self, totals: Floats, products: Floats) -> Floats:
        """From (entries, cells) and (entries, 1 + times, cells), whose first row is scratch."""
        split = self.weights.shape[1]
        products[:, 0] = totals - products[:, split:].sum(axis=1)
        if isinstance(self.weights, np.ndarray):
            return np.asarray(self.weights @ products[:, :split])
        sums = np.stack([self.weights @ entry[:split] for entry in products])
        return np.cumsum(sums, axis=1, out=sums) if self.differenced else sums


@dataclass(frozen=True)
class Rows:
    """The regression rows that one pattern of gaps leaves at each lag."""

    own: _Side
    cross: _Side
    counts: Floats


def rows_for(own: list[Term], cross: list[Term], row: int, column: int, reach: int) -> Rows:
    """The rows of the cell at ``row`` and ``column``, for lags from ``-reach`` to ``reach``."""
    keys = []
    for terms in (own, cross):
        masks = [
            delayed(record.masks[record.pattern[record.cell_at(row, column)]], delay)
            for record, delay in terms
        ]
        keys += [np.all(masks, axis=0).tobytes(), np.any(masks, axis=0).tobytes()]
    return _rows(tuple(keys), reach)


@lru_cache(maxsize=16)
def _rows(masks: tuple[bytes, ...], reach: int) -> Rows:
    own, own_touched, cross, cross_touched = (np.frombuffer(mask, dtype=bool) for mask in masks)
    lags = np.arange(-reach, reach + 1)
    own_side, counts = _side(own, own_touched, cross, -lags)
    return Rows(own_side, _side(cross, cross_touched, own, lags)[0], counts)


def _side(complete: Bools, touched: Bools, other: Bools, shifts: Ints) -> tuple[_Side, Floats]:
    reach = len(shifts) // 2
    running = np.cumsum(np.pad(other, (reach + 1, reach)))
    partners = np.where(complete, running[len(shifts) :] - running[: -len(shifts)], 0)
    sometimes = np.flatnonzero((partners > 0) & (partners < len(shifts)))
    always = np.flatnonzero(touched & (partners == 0))

    weights = np.ones((len(shifts), 1 + len(sometimes)), dtype=np.int8)
    weights[:, 1:] = other[sometimes + shifts[:, None]]
    counts = np.count_nonzero(partners == len(shifts)) + weights[:, 1:].sum(axis=1, dtype=float)
    weights[:, 1:] -= 1
    times = np.concatenate([sometimes, always])
    return _Side(complete, np.flatnonzero(touched & ~complete), times, *_cheapest(weights)), counts


def _cheapest(weights: Array) -> tuple[Any, bool]:
    """Single missing samples make the weights sparse, and long gaps make their changes sparse."""
    changes = np.diff(weights, axis=0, prepend=np.int8(0))
    plain = _SPARSE_COST * np.count_nonzero(weights)
    running = _SPARSE_COST * (np.count_nonzero(changes) + _RUNNING_SUM_COST * len(weights))
    if weights.size <= min(plain, running):
        return weights.astype(float), False
    from scipy.sparse import csr_array

    return csr_array(changes if running < plain else weights).astype(float), bool(running < plain)


def gram(own: list[Term], cross: list[Term], rows: Rows, patch: Patch, reach: int) -> Gram:
    """The sums of products of intercept, own past, cross terms and predicted value, in that order.

    Entries have the shape (lags, *patch), or broadcast to it.
    """
    own_sums, own_own = _within(own, rows.own, patch)
    cross_sums, cross_cross = _within(cross, rows.cross, patch)
    between = _between(own, cross, rows, patch, reach)
    past = range(len(own) - 1)
    return [
        [rows.counts[:, None, None]],
        *([own_sums[i], *own_own[i]] for i in past),
        *([cross_sums[k], *between[k][:-1], *cross_cross[k]] for k in range(len(cross))),
        [own_sums[-1], *own_own[-1][:-1], *(entries[-1] for entries in between), own_own[-1][-1]],
    ]


def _within(terms: list[Term], side: _Side, patch: Patch) -> tuple[Floats, list[Floats]]:
    """The sum of each term, and the lower triangle of their products."""
    shape = np.broadcast_shapes(*(patch.of(record.cells).shape for record, _ in terms))
    starts = len(terms) + np.cumsum(np.arange(len(terms) + 1))
    products = np.empty((starts[-1], 1 + len(side.times), *shape))
    totals = np.empty((starts[-1], *shape))
    values = products[: len(terms)]
    values[:, 0] = 0
    _gather(terms, side.times, patch, out=values[:, 1:])

    depth = max(delay for _, delay in terms)
    for i, (record, delay) in enumerate(terms):
        np.multiply(values[i], values[: i + 1], out=products[starts[i] : starts[i + 1]])
        totals[i] = patch.of(record.total.reshape(record.shape))
        for j, (other, other_delay) in enumerate(terms[: i + 1]):
            sums = record.sums_with(other, depth)
            totals[starts[i] + j] = patch.of(sums[depth + other_delay - delay])

    sums = side.at_each_lag(
        totals.reshape(len(totals), -1), products.reshape(*products.shape[:2], -1)
    ).reshape(len(totals), -1, *shape)
    return sums[: len(terms)], [sums[starts[i] : starts[i + 1]] for i in range(len(terms))]


def _between(
    own: list[Term], cross: list[Term], rows: Rows, patch: Patch, reach: int
) -> list[list[Floats]]:
    """The products of each cross term with each own term."""
    predictor, lags = cross[0].record, 2 * reach + 1
    depth = max(delay for _, delay in own + cross)
    before = reach + len(cross) - 1
    windows = _windows(predictor, patch, rows.own.fringe - before, before + reach + 1)
    lost = _at_fringe(own, rows.own.fringe, patch) @ windows
    lost = np.ascontiguousarray(lost.transpose(2, 3, 0, 1)[:, ::-1])

    entries: list[list[Floats]] = [[] for _ in cross]
    for i, (record, delay) in enumerate(own):
        sums = record.sums_with(predictor, reach + depth)
        for k, row in enumerate(entries):
            first = depth + k - delay
            row.append(patch.of(sums[first : first + lags]) - lost[i, k : k + lags])

    if rows.cross.fringe.size:
        starts = rows.cross.fringe - reach
        values = _at_fringe(cross, rows.cross.fringe, patch)
        counted = sliding(rows.own.complete, lags)[starts]
        for i, (record, delay) in enumerate(own):
            lost = values @ (_windows(record, patch, starts - delay, lags) * counted)
            for row, part in zip(entries, lost.transpose(2, 3, 0, 1), strict=True):
                row[i] -= part
    return entries


def _at_fringe(terms: list[Term], fringe: Ints, patch: Patch) -> Floats:
    """(*patch, terms, fringe)"""
    parts = [
        record.values.take(_offsets(record, patch)[..., None] + (fringe - delay))
        for record, delay in terms
    ]
    return np.stack(np.broadcast_arrays(*parts), axis=2)


def _gather(terms: list[Term], times: Ints, patch: Patch, out: Floats) -> None:
    """Fill (terms, times, *patch), fetching each sample once however many terms use it."""
    for record in dict.fromkeys(record for record, _ in terms):
        uses = [(i, delay) for i, (other, delay) in enumerate(terms) if other is record]
        wanted = np.zeros(record.values.shape[1], dtype=bool)
        for _, delay in uses:
            wanted[times - delay] = True
        needed = np.flatnonzero(wanted)
        samples = record.values.take(needed[:, None, None] + _offsets(record, patch))
        for i, delay in uses:
            out[i] = samples[np.searchsorted(needed, times - delay)]


def _windows(record: Record, patch: Patch, starts: Ints, length: int) -> Floats:
    """(*patch, starts, length)"""
    windows = sliding(record.values.reshape(-1), length)
    return np.asarray(windows[_offsets(record, patch)[..., None] + starts])


def _offsets(record: Record, patch: Patch) -> Ints:
    return np.asarray(patch.of(record.cells) * record.values.shape[1])
