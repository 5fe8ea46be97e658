"""The compiled scan: for each cell, choose its orders and fit both models at every whole lag."""

import math
from typing import NamedTuple

import numpy as np

from xr_granger.core.status import Status
from xr_granger.kernels.cells import runs
from xr_granger.kernels.cells.standardising import power_in
from xr_granger.kernels.jit.compiling import compiled, inner, require
from xr_granger.kernels.jit.lanes import LANES
from xr_granger.kernels.jit.pointers import Pointer, as_pointers
from xr_granger.kernels.regression.elimination import eliminate, entry, improvement
from xr_granger.kernels.regression.scan.gram import build_gram
from xr_granger.kernels.regression.scan.loading import load_tile, runs_of, values_of
from xr_granger.kernels.regression.scan.orders import choose_order, try_cross_orders
from xr_granger.kernels.regression.scan.qr import eliminate_rows
from xr_granger.kernels.regression.scan.sums import (
    should_sum_directly,
    take_own_sums,
    take_whole_sums,
)
from xr_granger.kernels.regression.scan.terms import find_own_rows, list_terms
from xr_granger.kernels.regression.scan.workspace import WAVES, Fit, Rows, Sources
from xr_granger.kernels.settings import NEGLIGIBLE, TRUSTED_PIVOT


class Scan(NamedTuple):
    """What is asked and what is found. Arrays begin with (cells, ways)."""

    ways: int
    """1 to predict only the response, 2 for the driver as well."""
    lags: int
    max_order: int
    order: Pointer
    """A criterion in here is replaced by its choice. Order 0 gives plain correlations."""
    cross_order: Pointer
    """Where this is no number, the lags are left out, and ``residuals`` serve to choose it."""
    residuals: Pointer
    residual_rows: Pointer
    odds: Pointer
    """``g / (1 - g)`` at each lag, with the sign of the first cross term's partial correlation."""
    n_obs: Pointer
    status: Pointer
    cycle: Pointer
    """The share of the predicted record's variance that lies in the harmonics of the year."""


def scan_cells(sources: Sources, rows: Rows, fit: Fit, scan: Scan) -> None:
    """Check what the loops take on trust, and run them."""
    slots = sources.cells * scan.ways
    require(scan.ways in (1, 2) and 0 <= sources.series - fit.records <= 1, "two records")
    require(rows.row_of.size == rows.tile * sources.series, "a row for each series")
    require(rows.length >= sources.members * sources.samples, "room for all members")
    require(0 < scan.lags <= fit.cases, "room for all lags")
    by_slot = scan.order, scan.cross_order, scan.residual_rows, scan.cycle
    require(all(array.size == slots for array in by_slot), "orders for each cell")
    by_lag = scan.odds, scan.n_obs, scan.status
    require(all(array.size == slots * scan.lags for array in by_lag), "results for each lag")
    choosing = not scan.cross_order.all()
    deepest = max(scan.order.max(), scan.cross_order.max())
    if choosing or scan.order.min() < 0:
        deepest = max(deepest, scan.max_order)
    require(deepest <= fit.depth, "room for the highest order")
    require(scan.residuals.size >= choosing * slots * (scan.max_order + 1), "room for residuals")
    compiled_scan(sources, rows, fit, scan)


@compiled
def compiled_scan(sources: Sources, rows: Rows, fit: Fit, scan: Scan) -> None:
    _scan_cells(as_pointers(sources), as_pointers(rows), as_pointers(fit), as_pointers(scan))


@inner
def _scan_cells(sources: Sources, rows: Rows, fit: Fit, scan: Scan) -> None:
    for number in range(sources.cells):
        if number % rows.tile == 0:
            load_tile(sources, rows, number, min(rows.tile, sources.cells - number))
        cell = rows.row_of + number % rows.tile * sources.series
        season = cell[fit.records] if sources.series > fit.records else 0
        fault = 0
        for record in range(fit.records):
            status = rows.statuses[cell[record]]
            fault = status if status and not 0 < fault < status else fault
        if fault:
            _leave_out(scan, number * scan.ways, fault)
        else:
            _scan_cell(rows, fit, scan, cell, season, number * scan.ways)


@inner
def _leave_out(scan: Scan, first: int, fault: int) -> None:
    for slot in range(first, first + scan.ways):
        scan.order[slot] = 1 if scan.order[slot] < 0 else scan.order[slot]
        for place in range(slot * scan.lags, (slot + 1) * scan.lags):
            scan.odds[place], scan.n_obs[place], scan.status[place] = np.nan, 0, fault


@inner
def _scan_cell(rows: Rows, fit: Fit, scan: Scan, cell: Pointer, season: int, first: int) -> None:
    summed = 0 if season and should_sum_directly(rows, runs_of(rows, season)) else fit.records
    for record in range(summed):
        take_own_sums(rows, fit, cell, record)
    deepest = 0
    for way in range(scan.ways):
        slot = first + way
        if scan.order[slot] < 0:
            scan.order[slot] = choose_order(
                rows, fit, cell, season, way, scan.order[slot], scan.max_order, fit.residuals
            )
        cross_order = scan.cross_order[slot]
        deepest = max(deepest, scan.order[slot], cross_order - 1 if cross_order else fit.depth)
        values, present = values_of(rows, cell[way]), runs_of(rows, cell[way])
        for wave in range(WAVES, rows.first_row):
            scan.cycle[slot] += power_in(values_of(rows, wave), values, present, rows.length)

    low, high = fit.first_lag - deepest, fit.first_lag + scan.lags - 1 + deepest
    far = max(-low, high)
    if scan.ways == 2 or fit.records > 2:
        low, high = -far, far
    for one in range(summed):
        for other in range(one + 1, fit.records):
            reach = far if one < 2 else deepest
            take_whole_sums(rows, fit, cell, one, other, max(low, -reach), min(high, reach))

    for way in range(scan.ways):
        slot = first + way
        if scan.cross_order[slot]:
            _scan_lags(rows, fit, scan, cell, season, way, slot)
        else:
            residuals = scan.residuals + slot * (scan.max_order + 1)
            scan.residual_rows[slot] = try_cross_orders(
                rows, fit, cell, season, way, scan.order[slot], scan.max_order, residuals
            )


@inner
def _scan_lags(
    rows: Rows, fit: Fit, scan: Scan, cell: Pointer, season: int, way: int, slot: int
) -> None:
    order, cross_order = scan.order[slot], scan.cross_order[slot]
    size = list_terms(rows, fit, cell, way, fit.records, order, 0, cross_order)
    find_own_rows(rows, fit, cell, season, way, fit.records, order)
    runs.copy(runs_of(rows, cell[1 - way]), fit.cross_rows)
    runs.narrow(fit.cross_rows, runs_of(rows, cell[1 - way]), 0, cross_order - 1, fit.spare_rows)
    build_gram(rows, fit, cell, size, cross_order)
    eliminate(fit.gram, size, fit.cases)
    improvement(fit.gram, size, cross_order, fit.cases, fit.odds, fit.pivots)

    squares = 0
    for record in range(fit.records):
        squares = max(squares, runs.covered(runs_of(rows, cell[record])))
    signs = fit.gram + entry(size - 1, size - 1 - cross_order) * fit.cases
    factored = -1
    for case in range(scan.lags):
        count = fit.gram[case]
        odds, status = math.copysign(fit.odds[case], signs[case]), Status.OK.value
        pivot = fit.pivots[case]
        if not order:
            # A correlation needs the two variances, but not the digits of its residual.
            residual = fit.gram[entry(2, 2) * fit.cases + case]
            pivot = min(residual * (1 + fit.odds[case]), fit.gram[entry(1, 1) * fit.cases + case])
        if count < size:
            odds, status = np.nan, Status.TOO_SHORT.value
        elif not pivot > TRUSTED_PIVOT * squares:
            if factored != case // LANES:
                factored = case // LANES
                eliminate_rows(rows, fit, size, cross_order, fit.first_lag + factored * LANES)
            odds, status = _odds_from_qr(fit.small_gram + case % LANES, size, cross_order)
        place = slot * scan.lags + case
        scan.odds[place], scan.n_obs[place], scan.status[place] = odds, count, status


@inner
def _odds_from_qr(gram: Pointer, size: int, cross_order: int) -> tuple[float, int]:
    """The signed odds and the status of one lag that went through QR."""
    last, floor, gain = size - 1, NEGLIGIBLE * gram[0], 0.0
    for i in range(last):
        pivot = gram[entry(i, i) * LANES]
        if pivot <= floor:
            return np.nan, Status.COLLINEAR.value
        if i >= last - cross_order:
            gain += gram[entry(last, i) * LANES] ** 2 / pivot
    residual = gram[entry(last, last) * LANES]
    if gain + residual <= floor:
        return np.nan, Status.EXACT_FIT.value
    odds = gain / residual if residual > floor else np.inf
    return math.copysign(odds, gram[entry(last, last - cross_order) * LANES]), Status.OK.value
