"""How many past values of each control enter a model.

A trend, a sine or a set of dummies repeats itself after a few, and the rest are left out. Beyond
the model's order, a control goes on while that lowers AIC: a term too many costs a row, and one too
few leaves a false link.
"""

import math

from xr_granger.kernels.cells import runs
from xr_granger.kernels.jit.compiling import inner
from xr_granger.kernels.jit.pointers import Pointer
from xr_granger.kernels.jit.signals import heed_signals
from xr_granger.kernels.regression.elimination import entry
from xr_granger.kernels.regression.scan.sums import sum_over
from xr_granger.kernels.regression.scan.terms import find_own_rows, list_terms, records_on
from xr_granger.kernels.regression.scan.workspace import Fit, Rows
from xr_granger.kernels.settings import ROWS_PER_COEFFICIENT

# A term with less of its own than this share of a record's variance repeats the others.
_REDUNDANT = 1e-12


@inner
def choose_depths(
    rows: Rows, fit: Fit, cell: Pointer, season: int, way: int, order: int, deepest: int
) -> None:
    """Fill `Fit.depths`, each from the ``order`` to the ``deepest`` that keeps half of the rows."""
    controls, targets = fit.records - 1 - fit.drivers, records_on(fit, way)
    most = _rows_at(rows, fit, cell, season, way, order, order)
    deepest = max(deepest, order)
    while 2 * _rows_at(rows, fit, cell, season, way, order, deepest) < most:
        deepest -= 1
    size, count = list_terms(rows, fit, cell, way, order, 0, 0), runs.covered(fit.own_rows)
    sum_over(rows, fit, cell, fit.every, size, fit.own_rows)
    sums, first, floor = fit.totals, 1 + targets * order, _REDUNDANT * rows.length

    _regress_out(sums, size, 0, 0.0)
    for control in range(controls):
        fit.depths[control] = 0
    # Taken lag by lag, a control that has begun to repeat the others goes on doing so.
    for delay in range(order):
        for control in range(controls):
            if fit.depths[control] == delay:
                term = first + control * deepest + delay
                fit.depths[control] += _regress_out(sums, size, term, floor)
    for term in range(1, first):
        _regress_out(sums, size, term, floor)

    room = count // ROWS_PER_COEFFICIENT - first - controls * order
    while True:
        best, added, most_gain = 0, 0, 0.0
        for control in range(controls):
            start, left = first + control * deepest + fit.depths[control], fit.depths[control]
            left = min(deepest - left, room) if left >= order else 0
            more, gain = _best_run(sums, size, targets, start, left, count, floor, fit.gram)
            if gain > most_gain:
                best, added, most_gain = control, more, gain
        if not added:
            return
        for _ in range(added):
            _regress_out(sums, size, first + best * deepest + fit.depths[best], floor)
            fit.depths[best] += 1
        room -= added


@inner
def _rows_at(
    rows: Rows, fit: Fit, cell: Pointer, season: int, way: int, order: int, depth: int
) -> int:
    """Give all controls one depth, and count the rows."""
    for control in range(fit.records - 1 - fit.drivers):
        fit.depths[control] = depth
    find_own_rows(rows, fit, cell, season, way, fit.records, order)
    return runs.covered(fit.own_rows)


@inner
def _best_run(
    sums: Pointer,
    size: int,
    targets: int,
    start: int,
    most: int,
    count: int,
    floor: float,
    trial: Pointer,
) -> tuple[int, float]:
    """How many of the terms from ``start`` on lower AIC the most, and by how much."""
    small, best, most_gain, gain = max(most, 0) + targets, 0, 0.0, 0.0
    for i in range(small):
        row = start + i if i < most else size - small + i
        for j in range(i + 1):
            trial[entry(i, j)] = sums[entry(row, start + j if j < most else size - small + j)]
    for term in range(most):
        for target in range(most, small):
            left = trial[entry(target, target)]
            share = trial[entry(target, term)] ** 2 / trial[entry(term, term)] / left
            gain -= 2 + (count * math.log1p(-min(share, 1 - _REDUNDANT)) if left > floor else 0)
        if not _regress_out(trial, small, term, floor):
            break
        if gain > most_gain:
            best, most_gain = term + 1, gain
    return best, most_gain


@inner
def _regress_out(sums: Pointer, size: int, term: int, floor: float) -> bool:
    """Take a variable out of all the others in a triangle, unless too little is left of it."""
    heed_signals()
    pivot = sums[entry(term, term)]
    if not pivot > floor:
        return False
    for i in range(size):
        weight = sums[entry(max(i, term), min(i, term))] / pivot
        for j in range(i + 1 if i != term else 0):
            if j != term:
                sums[entry(i, j)] -= weight * sums[entry(max(j, term), min(j, term))]
    for i in range(size):
        sums[entry(max(i, term), min(i, term))] = 0.0
    return True
