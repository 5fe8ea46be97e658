"""The compiled scan: for each cell, choose its orders and fit both models at every whole lag."""

import math
from typing import NamedTuple

import numpy as np

from xr_granger.core.status import Status
from xr_granger.kernels.cells import runs
from xr_granger.kernels.cells.standardising import power_in
from xr_granger.kernels.jit.compiling import compiled, inner, require
from xr_granger.kernels.jit.lanes import LANES, store
from xr_granger.kernels.jit.pointers import Pointer, as_pointers
from xr_granger.kernels.regression.elimination import block_odds, eliminate, entry, improvement
from xr_granger.kernels.regression.scan import effects
from xr_granger.kernels.regression.scan.controls import choose_depths
from xr_granger.kernels.regression.scan.gram import build_gram
from xr_granger.kernels.regression.scan.loading import load_tile, runs_of, values_of
from xr_granger.kernels.regression.scan.orders import choose_order, try_cross_orders
from xr_granger.kernels.regression.scan.qr import eliminate_rows
from xr_granger.kernels.regression.scan.sums import (
    should_sum_directly,
    take_own_sums,
    take_whole_sums,
)
from xr_granger.kernels.regression.scan.terms import find_own_rows, list_terms, records_on
from xr_granger.kernels.regression.scan.variance import is_uneven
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
    depths: Pointer
    """Of each control. Where they are negative, they are chosen."""
    control_depth: int
    """How far back a control may go beyond the order, if a criterion chose that."""
    residuals: Pointer
    residual_rows: Pointer
    odds: Pointer
    """``g / (1 - g)`` at each lag, with the sign of the first cross term's partial correlation."""
    n_obs: Pointer
    status: Pointer
    cycle: Pointer
    """The share of the predicted record's variance that lies in the harmonics of the year."""
    coefficients: Pointer
    errors: Pointer
    """Both on (lags, drivers) and in the records' units, if the rows are `scaling`."""
    robust: bool
    walds: Pointer
    """If ``robust``, the Wald statistic at each lag."""
    year: int
    """Its length in steps, or 0 if it has none. Below 0, the variance is not looked at."""
    uneven: Pointer
    """Whether the predicted record's variance changes through time, as in all ways before."""


def scan_cells(sources: Sources, rows: Rows, fit: Fit, scan: Scan) -> None:
    """Check what the loops take on trust, and run them."""
    slots = sources.cells * scan.ways
    require(scan.ways in (1, 2) and 0 <= sources.series - fit.records <= 1, "two records")
    require(rows.row_of.size == rows.tile * sources.series, "a row for each series")
    require(rows.length >= sources.members * sources.samples, "room for all members")
    require(0 < scan.lags <= fit.cases, "room for all lags")
    by_slot = scan.order, scan.cross_order, scan.residual_rows, scan.cycle, scan.uneven
    require(all(array.size == slots for array in by_slot), "orders for each cell")
    by_lag = scan.odds, scan.n_obs, scan.status
    require(all(array.size == slots * scan.lags for array in by_lag), "results for each lag")
    sizes = rows.scaling * slots * scan.lags * fit.drivers
    require(scan.coefficients.size == scan.errors.size == sizes, "coefficients for each lag")
    require(scan.walds.size == scan.robust * slots * scan.lags, "a test for each lag")
    choosing = not scan.cross_order.all()
    require(0 < fit.drivers < (2 if choosing else fit.records), "a cross order for a block")
    deepest = max(scan.order.max(), scan.cross_order.max())
    if choosing or scan.order.min() < 0:
        deepest = max(deepest, scan.max_order)
    controls = fit.records - 1 - fit.drivers
    require(scan.depths.size == slots * controls, "a depth for each control")
    deepest = max(deepest, scan.control_depth, scan.depths.max(initial=0))
    require(deepest <= fit.depth, "room for the highest order")
    require(scan.residuals.size >= choosing * slots * (scan.max_order + 1), "room for residuals")
    plain = fit.records == 2 and not (rows.scaling or scan.robust)
    (compiled_scan if plain else _full_scan)(sources, rows, fit, scan)


@compiled
def compiled_scan(sources: Sources, rows: Rows, fit: Fit, scan: Scan) -> None:
    _scan_cells(as_pointers(sources), as_pointers(rows), as_pointers(fit), as_pointers(scan), None)


@compiled
def _full_scan(sources: Sources, rows: Rows, fit: Fit, scan: Scan) -> None:
    _scan_cells(as_pointers(sources), as_pointers(rows), as_pointers(fit), as_pointers(scan), True)


@inner
def _scan_cells(sources: Sources, rows: Rows, fit: Fit, scan: Scan, full: bool | None) -> None:
    """Where ``full`` is None, Numba leaves out controls and `_go_further`, and compiles sooner."""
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
            _scan_cell(rows, fit, scan, cell, season, number * scan.ways, full)


@inner
def _leave_out(scan: Scan, first: int, fault: int) -> None:
    for slot in range(first, first + scan.ways):
        scan.order[slot] = 1 if scan.order[slot] < 0 else scan.order[slot]
        for place in range(slot * scan.lags, (slot + 1) * scan.lags):
            scan.odds[place], scan.n_obs[place], scan.status[place] = np.nan, 0, fault


@inner
def _scan_cell(
    rows: Rows, fit: Fit, scan: Scan, cell: Pointer, season: int, first: int, full: bool | None
) -> None:
    summed = 0 if season and should_sum_directly(rows, runs_of(rows, season)) else fit.records
    for record in range(summed):
        take_own_sums(rows, fit, cell, record)
    controls = fit.records - 1 - fit.drivers
    deepest, by_criterion = fit.depth if controls else 0, 0
    for way in range(scan.ways):
        slot = first + way
        if scan.order[slot] < 0:
            criterion, by_criterion = scan.order[slot], by_criterion | 1 << way
            for record in range(way, way + records_on(fit, way)):
                order = choose_order(
                    rows, fit, cell, season, record, criterion, scan.max_order, fit.residuals
                )
                scan.order[slot] = max(scan.order[slot], order)
        cross_order = scan.cross_order[slot]
        deepest = max(deepest, scan.order[slot], cross_order - 1 if cross_order else fit.depth)
        for record in range(way, way + records_on(fit, way)):
            values, present, share = values_of(rows, cell[record]), runs_of(rows, cell[record]), 0.0
            for wave in range(WAVES, rows.first_row):
                share += power_in(values_of(rows, wave), values, present, rows.length)
            scan.cycle[slot] = max(scan.cycle[slot], share)

    low, high = fit.first_lag - deepest, fit.first_lag + scan.lags - 1 + deepest
    far = max(-low, high)
    if scan.ways == 2 or fit.records > 2:
        low, high = -far, far
    for one in range(summed):
        for other in range(one + 1, fit.records):
            reach = far if one <= fit.drivers else deepest
            take_whole_sums(rows, fit, cell, one, other, max(low, -reach), min(high, reach))

    for way in range(scan.ways):
        slot = first + way
        if full is not None and controls:
            depths, farthest = scan.depths + slot * controls, by_criterion >> way & 1
            choosing = depths[0] < 0
            if choosing:
                farthest *= scan.control_depth
                choose_depths(rows, fit, cell, season, way, scan.order[slot], farthest)
            for i in range(controls):
                depths[i] = fit.depths[i] = fit.depths[i] if choosing else depths[i]
        if scan.cross_order[slot]:
            _scan_lags(rows, fit, scan, cell, season, way, slot, full)
        else:
            residuals = scan.residuals + slot * (scan.max_order + 1)
            scan.residual_rows[slot] = try_cross_orders(
                rows, fit, cell, season, way, scan.order[slot], scan.max_order, residuals
            )


@inner
def _scan_lags(
    rows: Rows,
    fit: Fit,
    scan: Scan,
    cell: Pointer,
    season: int,
    way: int,
    slot: int,
    full: bool | None,
) -> None:
    order, cross_order = scan.order[slot], scan.cross_order[slot]
    size = list_terms(rows, fit, cell, way, order, 0, cross_order)
    crossing, targets = cross_order * records_on(fit, 1 - way), records_on(fit, way)
    find_own_rows(rows, fit, cell, season, way, fit.records, order)
    runs.copy(runs_of(rows, cell[1 - way]), fit.cross_rows)
    runs.narrow(fit.cross_rows, runs_of(rows, cell[1 - way]), 0, cross_order - 1, fit.spare_rows)
    build_gram(rows, fit, cell, size, crossing, cross_order)
    eliminate(fit.gram, size, fit.cases)
    improvement(fit.gram, size, crossing, fit.cases, fit.odds, fit.pivots)

    squares = 0
    for record in range(fit.records):
        squares = max(squares, runs.covered(runs_of(rows, cell[record])))
    signs = fit.gram + entry(size - 1, size - 1 - crossing) * fit.cases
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
                eliminate_rows(rows, fit, size, crossing, targets, fit.first_lag + factored * LANES)
            tested = crossing + targets - 1
            gram = fit.small_gram + case % LANES
            odds, status = _odds_from_qr(gram, size, 1 + targets * order, tested)
        place = slot * scan.lags + case
        scan.odds[place], scan.n_obs[place], scan.status[place] = odds, count, status
        if full is not None and (case % LANES == LANES - 1 or case == scan.lags - 1):
            by_qr = factored == case // LANES
            _go_further(rows, fit, scan, cell, slot, size, crossing, targets, case, by_qr)

    if scan.year >= 0 and (not way or scan.uneven[slot - 1]):
        gram, own = fit.gram + scan.lags // 2, size - targets - crossing
        for target in range(size - targets, size):
            scan.uneven[slot] |= is_uneven(rows, fit, gram, own, target, scan.year)


@inner
def _go_further(
    rows: Rows,
    fit: Fit,
    scan: Scan,
    cell: Pointer,
    slot: int,
    size: int,
    crossing: int,
    targets: int,
    last: int,
    by_qr: bool,
) -> None:
    """Coefficients, robust tests and a block's odds, for the vector of lags up to ``last``."""
    start, count = last - last % LANES, 1 + last % LANES
    gram, cases = (fit.small_gram, LANES) if by_qr else (fit.gram + start, fit.cases)
    place = slot * scan.lags + start
    effects.take_factors(fit, gram, cases, size if rows.scaling or scan.robust else 0)
    if scan.robust:
        effects.robust_covariance(rows, fit, size, crossing, targets, fit.first_lag + start)
    elif rows.scaling:
        effects.plain_covariance(fit, size, crossing, targets)
    for driver in range(fit.drivers if rows.scaling else 0):
        found = effects.summed_terms(fit, size, crossing, targets, driver)
        response, other = rows.scales[cell[0]], rows.scales[cell[1 + driver]]
        unit = other / response if fit.record_of[size - 1] else response / other
        for lane in range(count):
            index = (place + lane) * fit.drivers + driver
            scan.coefficients[index] = unit * found[lane]
            scan.errors[index] = unit * found[LANES + lane]
    if scan.robust:
        negated = effects.wald(fit, size, crossing, targets)
        for lane in range(count):
            scan.walds[place + lane] = abs(negated[lane])
    if targets > 1:
        store(fit.odds, start, block_odds(gram, size, crossing, targets, cases, 0))
        for lane in range(count):
            if math.isfinite(scan.odds[place + lane]):
                scan.odds[place + lane] = fit.odds[start + lane]


@inner
def _odds_from_qr(gram: Pointer, size: int, own: int, cross_order: int) -> tuple[float, int]:
    """The signed odds and the status of one lag that went through QR. Controls follow ``own``."""
    last, floor, gain, controlled = size - 1, NEGLIGIBLE * gram[0], 0.0, 0.0
    for i in range(last):
        pivot = gram[entry(i, i) * LANES]
        if pivot <= floor:
            return np.nan, Status.COLLINEAR.value
        if i >= last - cross_order:
            gain += gram[entry(last, i) * LANES] ** 2 / pivot
        elif i >= own:
            controlled += gram[entry(last, i) * LANES] ** 2 / pivot
    residual = gram[entry(last, last) * LANES]
    if gain + residual <= floor:
        return np.nan, Status.COLLINEAR.value if controlled > floor else Status.EXACT_FIT.value
    odds = gain / residual if residual > floor else np.inf
    return math.copysign(odds, gram[entry(last, last - cross_order) * LANES]), Status.OK.value
