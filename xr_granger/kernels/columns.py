"""Covariances at all lags from explicit columns: for any gaps, and for very smooth records."""

import numpy as np

from xr_granger.kernels.arrays import Bools, Floats, Ints
from xr_granger.kernels.products import lagged_products
from xr_granger.kernels.records import Term
from xr_granger.kernels.status import Status

NEGLIGIBLE = 1e-24
"""A residual variance below this share of the record's is rounding error."""


def presence(terms: list[Term], cells: tuple[Ints, Ints], margin: int = 0) -> Bools:
    """Where each term exists, as (cells, terms, time), with ``margin`` extra rows at each end."""
    present = np.empty((len(cells[0]), len(terms), terms[0].record.length + 2 * margin), dtype=bool)
    for i, term in enumerate(terms):
        patterns = term.record.pattern[term.record.cell_at(*cells)]
        present[:, i] = term.record.masks[patterns, _times(term, margin)]
    return present


def columns(
    terms: list[Term], cells: tuple[Ints, Ints], margin: int = 0, rows: Bools | None = None
) -> Floats:
    """The intercept and the terms as (cells, 1 + terms, time), zero outside the complete rows."""
    if rows is None:
        rows = np.asarray(presence(terms, cells, margin).all(axis=1))
    stacked = np.empty((len(rows), 1 + len(terms), rows.shape[1]))
    stacked[:, 0] = rows
    values = {
        record: record.values[record.cell_at(*cells)] for record in {term.record for term in terms}
    }
    for i, term in enumerate(terms, start=1):
        np.multiply(
            values[term.record][..., _times(term, margin)], stacked[:, 0], out=stacked[:, i]
        )
    return stacked


def _times(term: Term, margin: int) -> slice:
    body = term.record.body
    return slice(body.start - margin - term.delay, body.stop + margin - term.delay)


def orthonormalise(stacked: Floats) -> Floats:
    """Regress each column on the earlier ones and scale it to unit variance, in place.

    Nested models keep their fits, and their normal equations stay well conditioned however smooth
    the records are. A column with nothing of its own becomes zero.
    """
    count = np.maximum(stacked[..., :1, :].sum(axis=-1, keepdims=True), 1)
    for i in range(1, stacked.shape[-2]):
        earlier, column = stacked[..., :i, :], stacked[..., i : i + 1, :]
        column -= (column @ earlier.mT / count) @ earlier
        variance = np.vecdot(column, column)[..., None] / count
        column *= (variance > NEGLIGIBLE) / np.sqrt(np.maximum(variance, NEGLIGIBLE))
    return stacked


def packed_gram(own: Floats, cross: Floats) -> Floats:
    """Sums of products as (entries, *batch, lags), to be laid out by `unpack`.

    ``own`` ends in the predicted value. ``cross`` is longer by the largest lag at each end.
    """
    parts = [lagged_products(_products(own), cross[..., :1, :])]
    parts += [lagged_products(own, cross[..., k : k + 1, :]) for k in range(1, cross.shape[-2])]
    parts.append(lagged_products(own[..., :1, :], _products(cross[..., 1:, :])))
    sums = np.concatenate(parts, axis=-2)[..., ::-1]
    return np.ascontiguousarray(np.moveaxis(sums, -2, 0))


def unpack(packed: Floats, own_count: int, cross_order: int) -> list[list[Floats]]:
    """The lower triangle for intercept, own past, cross terms and predicted value."""
    entries = iter(packed)
    *past, predicted = [[next(entries) for _ in range(i + 1)] for i in range(own_count)]
    between = [[next(entries) for _ in range(own_count)] for _ in range(cross_order)]
    cross = [row[:-1] + [next(entries) for _ in range(k + 1)] for k, row in enumerate(between)]
    return [*past, *cross, [*predicted[:-1], *(row[-1] for row in between), predicted[-1]]]


def _products(stacked: Floats) -> Floats:
    *batch, count, length = stacked.shape
    products = np.empty((*batch, count * (count + 1) // 2, length))
    for i in range(count):
        first = i * (i + 1) // 2
        out = products[..., first : first + i + 1, :]
        np.multiply(stacked[..., i : i + 1, :], stacked[..., : i + 1, :], out=out)
    return products


def qr_squares(stacked: Floats) -> Floats:
    """Entry (i, j) is what column i adds to explaining column j; (j, j) is what is left of it."""
    triangle: Floats = np.asarray(np.linalg.qr(stacked.T, mode="r"))
    return triangle * triangle


def odds_by_qr(own: Floats, cross: Floats, lag: int) -> tuple[float, Status]:
    """One cell at one lag by QR, which tells an ill-conditioned fit from an impossible one."""
    length, cross_order = own.shape[1], len(cross) - 1
    start = (cross.shape[1] - length) // 2 - lag
    cross = cross[:, start : start + length]
    design = np.concatenate([own[:-1], cross[1:], own[-1:]])[:, own[0] * cross[0] > 0]
    squares = qr_squares(design)
    floor = NEGLIGIBLE * design.shape[1]
    gain, residual = squares[-1 - cross_order : -1, -1].sum(), squares[-1, -1]
    if squares.diagonal()[:-1].min() <= floor:
        return np.nan, Status.COLLINEAR
    if gain + residual <= floor:
        return np.nan, Status.EXACT_FIT
    return (gain / residual if residual > floor else np.inf), Status.OK
