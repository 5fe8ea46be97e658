"""Choosing the number of own and cross terms, on rows that all candidates share."""

import math

import numpy as np

from xr_granger.kernels.cells import runs
from xr_granger.kernels.jit.compiling import inner
from xr_granger.kernels.jit.lanes import LANES, splat, store
from xr_granger.kernels.jit.pointers import Pointer
from xr_granger.kernels.regression.elimination import eliminate, entry
from xr_granger.kernels.regression.scan.loading import runs_of
from xr_granger.kernels.regression.scan.qr import eliminate_rows
from xr_granger.kernels.regression.scan.sums import sum_over
from xr_granger.kernels.regression.scan.terms import find_own_rows, list_autoregression, list_terms
from xr_granger.kernels.regression.scan.workspace import Fit, Rows
from xr_granger.kernels.settings import NEGLIGIBLE, ROWS_PER_COEFFICIENT

BIC, AIC = -1, -2
"""What stands in place of an order that is yet to be chosen."""

# A criterion needs only a few digits of each residual, so sums serve down to here.
_SMALLEST_PIVOT = 1e-9


@inner
def choose_order(
    rows: Rows,
    fit: Fit,
    cell: Pointer,
    season: int,
    record: int,
    criterion: int,
    highest: int,
    residuals: Pointer,
) -> int:
    """The best autoregressive order of a series, within the span of the other side."""
    find_own_rows(rows, fit, cell, season, record, 2, 0)
    _span(runs_of(rows, cell[0 if record else 1]), rows.member_length, fit.cross_rows)
    runs.narrow(fit.own_rows, fit.cross_rows, 0, 0, fit.spare_rows)
    highest = _share_rows(fit, runs_of(rows, cell[record]), 1, highest)
    size = list_autoregression(rows, fit, cell, record, highest)
    count = _nested_residuals(rows, fit, cell, size, highest, residuals)

    # The least of count * log(residual) + penalty * order, without a logarithm for each order.
    growth = math.exp((math.log(count) if criterion == BIC else 2.0) / count)
    best, least, factor = 1, np.inf, 1.0
    for order in range(1, highest + 1):
        if residuals[order] * factor < least:
            best, least = order, residuals[order] * factor
        factor *= growth
    return best


@inner
def try_cross_orders(
    rows: Rows,
    fit: Fit,
    cell: Pointer,
    season: int,
    way: int,
    order: int,
    highest: int,
    residuals: Pointer,
) -> int:
    """The residuals with 0, 1, ... cross terms at a lag of one step, and the number of rows."""
    find_own_rows(rows, fit, cell, season, way, fit.records, order)
    fixed = list_terms(rows, fit, cell, way, order, 1, 0) - 1
    highest = _share_rows(fit, runs_of(rows, cell[1 - way]), fixed, highest)
    size = list_terms(rows, fit, cell, way, order, 1, highest)
    return _nested_residuals(rows, fit, cell, size, highest, residuals)


@inner
def _span(present: Pointer, member_length: int, span: Pointer) -> None:
    """One run for each member, from its first sample to its last."""
    end, next_member = 1, 0
    for i in range(1, present[0], 2):
        if present[i] >= next_member:
            next_member = (present[i] // member_length + 1) * member_length
            span[end] = present[i]
            end += 2
        span[end - 1] = present[i + 1]
    span[0] = end


@inner
def _share_rows(fit: Fit, present: Pointer, fixed: int, highest: int) -> int:
    """Narrow the rows to those with the most past values of a record that leave enough of them."""
    runs.copy(fit.own_rows, fit.both_rows)
    while True:
        runs.narrow(fit.own_rows, present, 1, highest, fit.spare_rows)
        if highest == 1 or runs.covered(fit.own_rows) >= ROWS_PER_COEFFICIENT * (fixed + highest):
            return highest
        runs.copy(fit.both_rows, fit.own_rows)
        highest -= 1


@inner
def _nested_residuals(
    rows: Rows, fit: Fit, cell: Pointer, size: int, candidates: int, residuals: Pointer
) -> int:
    """Residual sums of squares with none, one, ... of the last predictors, and the count of rows.

    A collinear candidate and all after it get NaN.
    """
    gram, last, count = fit.small_gram, size - 1, runs.covered(fit.own_rows)
    sum_over(rows, fit, cell, fit.every, size, fit.own_rows)
    for place in range(entry(size, 0)):
        store(gram, place * LANES, splat(fit.totals[place]))
    eliminate(gram, size, LANES)
    for i in range(size):
        if not gram[entry(i, i) * LANES] > _SMALLEST_PIVOT * rows.length:
            eliminate_rows(rows, fit, size, 0, 1, 0)
            break

    floor, left = NEGLIGIBLE * count, gram[entry(last, last) * LANES]
    for dropped in range(candidates + 1):
        i = last - dropped
        if dropped and gram[entry(i, i) * LANES] > 0:
            left += gram[entry(last, i) * LANES] ** 2 / gram[entry(i, i) * LANES]
        residuals[candidates - dropped] = max(left, floor)
    collinear = False
    for i in range(last):
        collinear |= gram[entry(i, i) * LANES] <= floor
        if collinear and i >= last - candidates - 1:
            residuals[i + 1 + candidates - last] = np.nan
    return count
