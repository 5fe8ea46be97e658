"""The Gram matrix of one direction at every lag, with no design matrix.

At a lag, row ``t`` counts if the own model is complete at ``t`` and the cross terms at ``t - lag``.
"""

from xr_granger.kernels.cells import runs
from xr_granger.kernels.jit.compiling import inner
from xr_granger.kernels.jit.lanes import LANES, last_lane, load, reverse, running_sum, splat, store
from xr_granger.kernels.jit.pointers import Pointer
from xr_granger.kernels.jit.signals import heed_signals
from xr_granger.kernels.regression.elimination import entry
from xr_granger.kernels.regression.scan.loading import runs_of, values_of
from xr_granger.kernels.regression.scan.sums import rows_to_visit, sum_over, whole_sums
from xr_granger.kernels.regression.scan.terms import pair_from
from xr_granger.kernels.regression.scan.tiles import (
    changes_of_four,
    changes_of_one,
    four_against_lags,
)
from xr_granger.kernels.regression.scan.workspace import CROSS_MASK, OWN_MASK, Fit, Rows


@inner
def build_gram(
    rows: Rows, fit: Fit, cell: Pointer, size: int, crossing: int, cross_order: int
) -> None:
    """Fill `Fit.gram` for the model, which has ``crossing`` cross terms in all, and its rows."""
    _set_mask(rows, OWN_MASK, fit.own_rows)
    _set_mask(rows, CROSS_MASK, fit.cross_rows)
    for side in range(2):
        _within_side(rows, fit, cell, side == 1, 1 + crossing if side else size - crossing)
    _between_sides(rows, fit, size - crossing, crossing)
    if cross_order > 1:
        _less_broken_cross_terms(rows, fit, size - crossing, crossing)


@inner
def _set_mask(rows: Rows, mask: int, wanted: Pointer) -> None:
    """Most cells have the rows of the one before."""
    if not runs.are_same(wanted, runs_of(rows, mask)):
        runs.copy(wanted, runs_of(rows, mask))
        runs.paint(wanted, values_of(rows, mask), rows.length)


@inner
def _within_side(rows: Rows, fit: Fit, cell: Pointer, crossing: bool, count: int) -> None:
    """The products among the own terms, or among the cross terms.

    As the lag moves on by one, the other side's runs slide by one. So each sum changes only by the
    products at those runs' edges, and a hiatus costs the same whatever its length.
    """
    variables = fit.cross if crossing else fit.own
    mine, sliding = (fit.cross_rows, fit.own_rows) if crossing else (fit.own_rows, fit.cross_rows)
    mask = values_of(rows, CROSS_MASK if crossing else OWN_MASK)
    # Seen from the cross terms, the lags run the other way.
    before = -(fit.first_lag + fit.cases) if crossing else fit.first_lag - 1
    runs.copy(mine, fit.both_rows)
    runs.narrow(fit.both_rows, sliding, before, before, fit.spare_rows)
    sum_over(rows, fit, cell, variables, count, fit.both_rows)

    # Any two pairs of variables fit in the registers together, and all such tiles cover the rest.
    for low in range(1, max(2, count - 2), 2):
        heed_signals()
        for high in range(low + 2, max(count, low + 3), 2):
            a, b = pair_from(rows, fit, variables, count, low)
            c, d = pair_from(rows, fit, variables, count, high)
            if crossing and count == 2:
                changes_of_one(a, sliding, before, fit.cases, fit.changes)
            else:
                changes_of_four(mask, a, b, c, d, sliding, before, fit.cases, fit.changes)
            for k in range(1 if crossing else 0, min(5, 3 + count - high)):
                i = _in_tile(k, low, high)
                for m in range(k + 1):
                    j = _in_tile(m, low, high)
                    sums = fit.gram + entry(variables[i], variables[j]) * fit.cases
                    changes = fit.changes + entry(k, m) * fit.cases
                    _accumulate(fit.totals[entry(i, j)], changes, fit.cases, crossing, sums)


@inner
def _in_tile(k: int, low: int, high: int) -> int:
    """A tile holds the intercept and the two pairs that start at these places."""
    return high + k - 3 if k > 2 else low + k - 1 if k else 0


@inner
def _accumulate(start: float, changes: Pointer, cases: int, backwards: bool, sums: Pointer) -> None:
    latest = splat(start)
    for case in range(0, cases, LANES):
        moved = latest + running_sum(load(changes, case))
        latest = last_lane(moved)
        if backwards:
            store(sums, cases - LANES - case, reverse(moved))
        else:
            store(sums, case, moved)


@inner
def _between_sides(rows: Rows, fit: Fit, own_count: int, crossing: int) -> None:
    """The products of own and cross terms, over the rows in which the own model is complete."""
    adding, visited = rows_to_visit(rows, fit, fit.own_rows)
    for m in range(1, 1 + crossing):
        j = fit.cross[m]
        y = rows.values + (fit.place_of[j] - fit.first_lag)
        for first in range(1, own_count, 4):
            a, b = pair_from(rows, fit, fit.own, own_count, first)
            c, d = pair_from(rows, fit, fit.own, own_count, first + 2)
            four_against_lags(a, b, c, d, y, visited, fit.cases, fit.changes)
            for k in range(first, min(first + 4, own_count)):
                i, found = fit.own[k], fit.changes + (k - first) * fit.cases
                sums = fit.gram + entry(max(i, j), min(i, j)) * fit.cases
                shift = fit.first_lag + fit.delay_of[j] - fit.delay_of[i]
                whole = whole_sums(fit, fit.record_of[i], fit.record_of[j]) + shift
                for case in range(0, fit.cases, LANES):
                    part = load(found, case)
                    store(sums, case, part if adding else load(whole, case) - part)


@inner
def _less_broken_cross_terms(rows: Rows, fit: Fit, own_count: int, crossing: int) -> None:
    """Take off the rows in which only some of the cross terms exist: those around each run."""
    mask, present = values_of(rows, OWN_MASK), values_of(rows, CROSS_MASK)
    for t in range(rows.length + 1 + fit.delay_of[fit.cross[crossing]]):
        for m in range(1, 1 if present[t] else 1 + crossing):
            heed_signals()
            j = fit.cross[m]
            value = rows.values[fit.place_of[j] + t]
            for k in range(1, own_count if value else 1):
                i = fit.own[k]
                sums = fit.gram + entry(max(i, j), min(i, j)) * fit.cases
                for case in range(0, fit.cases, LANES):
                    row = t + fit.first_lag + case
                    terms = load(mask, row) * load(rows.values, fit.place_of[i] + row)
                    store(sums, case, load(sums, case) - splat(value) * terms)
