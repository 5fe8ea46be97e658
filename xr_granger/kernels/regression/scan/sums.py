"""Sums of products: over whole records at many lags, and from those over any set of rows."""

import math

from xr_granger.kernels.cells import runs
from xr_granger.kernels.jit.compiling import inner
from xr_granger.kernels.jit.lanes import LANES, load, splat, total
from xr_granger.kernels.jit.pointers import Pointer
from xr_granger.kernels.jit.signals import heed_signals
from xr_granger.kernels.regression.elimination import entry
from xr_granger.kernels.regression.scan.loading import values_of
from xr_granger.kernels.regression.scan.terms import pair_from
from xr_granger.kernels.regression.scan.tiles import four_against_window
from xr_granger.kernels.regression.scan.workspace import Fit, Rows

_FEW = 0.6


@inner
def whole_sums(fit: Fit, one: int, other: int) -> Pointer:
    """At ``k``, the sum of ``one(t) * other(t - k)`` over all of two records."""
    return fit.sums + (2 * (one * fit.records + other) + 1) * fit.centre


@inner
def take_whole_sums(
    rows: Rows, fit: Fit, cell: Pointer, one: int, other: int, low: int, high: int
) -> None:
    """Fill those in from ``low`` to ``high``, and their mirror image."""
    sums, mirrored = whole_sums(fit, one, other), whole_sums(fit, other, one)
    x, y = values_of(rows, cell[one]), values_of(rows, cell[other])
    for k in range(low, high + 1, 12):
        heed_signals()
        _twelve_lags(x, y + -k, rows.length, sums + k)
    for k in range(low, high + 1):
        mirrored[-k] = sums[k]


@inner
def take_own_sums(rows: Rows, fit: Fit, cell: Pointer, record: int) -> None:
    """The same for a record with itself, taken once however many cells share it."""
    x, kept = values_of(rows, cell[record]), rows.own_sums + cell[record] * rows.own_pitch
    if math.isnan(kept[0]):
        if fit.depth < 4:
            _four_lags(x, rows.length, kept)
        else:
            for k in range(0, fit.depth + 1, 12):
                _twelve_lags(x, x + -k, rows.length, kept + k)
    sums = whole_sums(fit, record, record)
    for k in range(fit.depth + 1):
        sums[k] = sums[-k] = kept[k]


@inner
def _four_lags(x: Pointer, length: int, sums: Pointer) -> None:
    a = b = c = d = splat(0.0)
    for t in range(0, length, LANES):
        now, next_one, earlier = load(x, t), load(x, t + 1), load(x, t - 2)
        a, b, c, d = a + now * now, b + next_one * now, c + now * earlier, d + next_one * earlier
    sums[0], sums[1], sums[2], sums[3] = total(a), total(b), total(c), total(d)


@inner
def _twelve_lags(x: Pointer, y: Pointer, length: int, sums: Pointer) -> None:
    """Seven loads feed twelve sums. In this order they need just the 16 registers of AVX2."""
    a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = c0 = c1 = c2 = c3 = splat(0.0)
    for t in range(-8, length, LANES):
        a, b, c = load(x, t), load(x, t + 4), load(x, t + 8)
        p = load(y, t)
        a0, b0, c0 = a0 + a * p, b0 + b * p, c0 + c * p
        p = load(y, t - 1)
        a1, b1, c1 = a1 + a * p, b1 + b * p, c1 + c * p
        p = load(y, t - 2)
        a2, b2, c2 = a2 + a * p, b2 + b * p, c2 + c * p
        p = load(y, t - 3)
        a3, b3, c3 = a3 + a * p, b3 + b * p, c3 + c * p
    sums[0], sums[1], sums[2], sums[3] = total(a0), total(a1), total(a2), total(a3)
    sums[4], sums[5], sums[6], sums[7] = total(b0), total(b1), total(b2), total(b3)
    sums[8], sums[9], sums[10], sums[11] = total(c0), total(c1), total(c2), total(c3)


@inner
def should_sum_directly(rows: Rows, chosen: Pointer) -> bool:
    """Whether these rows are added up, so that they need no sums over whole records."""
    return bool(runs.covered(chosen) < _FEW * rows.length)


@inner
def rows_to_visit(rows: Rows, fit: Fit, chosen: Pointer) -> tuple[bool, Pointer]:
    """True and the chosen rows, to add up; or else False and the rest, to take off."""
    if should_sum_directly(rows, chosen):
        return True, chosen
    runs.complement(chosen, rows.length + fit.depth, fit.spare_rows)
    return False, fit.spare_rows


@inner
def sum_over(
    rows: Rows, fit: Fit, cell: Pointer, variables: Pointer, count: int, chosen: Pointer
) -> None:
    """Fill `Fit.totals` with the sums of products of some variables over the chosen rows.

    A record's terms lie side by side, so four variables meet a whole vector of them at a time.
    """
    adding, visited = rows_to_visit(rows, fit, chosen)
    fit.totals[0] = runs.covered(visited)
    for first in range(1, count, 4):
        heed_signals()
        a, b = pair_from(rows, fit, variables, count, first)
        c, d = pair_from(rows, fit, variables, count, first + 2)
        stop = min(first + 4, count)
        for m in range(1, stop):
            fit.done[m] = 0
        for pending in range(1, stop):
            if fit.done[pending]:
                continue
            # The predicted value comes last in the list, and lies just after its first term.
            window = fit.place_of[variables[pending]] + (stop == count) + 1 - LANES
            four_against_window(a, b, c, d, rows.values + window, visited, fit.changes)
            for m in range(pending, stop):
                lane = fit.place_of[variables[m]] - window
                if 0 <= lane < LANES:
                    fit.done[m], fit.totals[entry(m, 0)] = 1, fit.changes[4 * LANES + lane]
                    for k in range(max(first, m), stop):
                        fit.totals[entry(k, m)] = fit.changes[(k - first) * LANES + lane]

    for k in range(0 if adding else count):
        for m in range(k + 1):
            whole = _whole(rows, fit, cell, variables[k], variables[m])
            fit.totals[entry(k, m)] = whole - fit.totals[entry(k, m)]


@inner
def _whole(rows: Rows, fit: Fit, cell: Pointer, i: int, j: int) -> float:
    """The sum of two variables' products over every row that any term reaches."""
    if j:
        sums = whole_sums(fit, fit.record_of[i], fit.record_of[j])
        return float(sums[fit.delay_of[j] - fit.delay_of[i]])
    return float(rows.totals[cell[fit.record_of[i]]] if i else rows.length + fit.depth)
