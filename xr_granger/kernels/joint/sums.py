"""The loops that scale records, find their complete rows, and sum their lagged products."""

import numpy as np

from xr_granger.core.arrays import Array, Bools, Floats, Ints
from xr_granger.core.status import Status
from xr_granger.kernels.cells.runs import covered
from xr_granger.kernels.cells.standardising import power_in, standardise
from xr_granger.kernels.jit.compiling import compiled, inner
from xr_granger.kernels.jit.products import dot
from xr_granger.kernels.jit.signals import heed_signals


@compiled
def prepare(
    values: Floats,
    wanted: Bools,
    waves: Floats,
    space: tuple[Floats, Ints],
    found: tuple[Floats, Array, Array, Floats],
) -> None:
    """Fill in what `JointRecords` derives from values on (cells, records, time).

    The waves are padded for `standardise`, as is the ``space`` for one series and its runs.
    """
    (series, runs), (scaled, history, status, cycles) = space, found
    cells, records, length = values.shape
    for cell in range(cells):
        complete = history[cell]
        for t in range(length):
            complete[t] = 1
        for record in range(records):
            given, target = values[cell, record], scaled[cell, record]
            for t in range(length):
                series[t] = given[t]
                complete[t] *= abs(given[t]) < np.inf
            fault, _ = standardise(series, runs, length)
            if fault != Status.OK and (status[cell] == Status.OK or fault < status[cell]):
                status[cell] = fault
            unit = 1 / np.sqrt(covered(runs))
            for t in range(length):
                target[t] = series[t] * unit
            for wave in range(len(waves)):
                cycles[cell, record] += power_in(waves[wave], series, runs, length)
        streak = 0
        for t in range(length):
            streak = (streak + 1) * complete[t]
            complete[t] = streak * wanted[cell, t]


@compiled
def count_rows(history: Array, cells: Ints, depths: Ints, rows: Ints) -> None:
    for place in range(len(cells)):
        streaks, depth, count = history[cells[place]], depths[place], 0
        for t in range(len(streaks)):
            count += streaks[t] > depth
        rows[place] = count


@compiled
def lagged_products(
    scaled: Floats, history: Array, cells: Ints, matrices: Floats, masked: Floats, edges: Floats
) -> None:
    """For each of ``cells``, the centred products of all columns over the complete rows.

    Only lag 0 is summed along the record. One step further back in both columns, a sum gains the
    row before each run of complete rows and loses the run's last. ``masked`` (time) and ``edges``
    (3, columns) are working space.
    """
    records, length = scaled.shape[1:]
    size = matrices.shape[1]
    depth = size // records - 1
    for place in range(len(cells)):
        series, streaks, matrix = scaled[cells[place]], history[cells[place]], matrices[place]
        sums = edges[2]
        for m in range(size):
            sums[m] = 0.0
            for n in range(size):
                matrix[m, n] = 0.0

        for record in range(records):
            values, total = series[record], 0.0
            for t in range(length):
                masked[t] = values[t] if streaks[t] > depth else 0.0
                total += masked[t]
            sums[record] = total
            for m in range(record, size):
                heed_signals()
                lag = m // records
                matrix[m, record] = dot(masked[depth:], series[m % records, depth - lag :])

        rows, start = 0, -1
        for t in range(depth, length + 1):
            if (t < length and streaks[t] > depth) != (start >= 0):
                if start < 0:
                    start = t
                else:
                    _add_ends(series, start, t, matrix, edges)
                    rows += t - start
                    start = -1

        for m in range(records, size):
            sums[m] += sums[m - records]
            for n in range(records, m + 1):
                matrix[m, n] += matrix[m - records, n - records]
        for m in range(size):
            mean = sums[m] / rows
            for n in range(m + 1):
                matrix[m, n] -= mean * sums[n]
                matrix[n, m] = matrix[m, n]


@inner
def _add_ends(series: Floats, start: int, stop: int, matrix: Floats, edges: Floats) -> None:
    """Add what one run of rows changes in each sum from one lag to the next."""
    heed_signals()
    records, size = len(series), len(matrix)
    gained, lost, sums = edges[0], edges[1], edges[2]
    for lag in range(1, size // records):
        for record in range(records):
            gained[lag * records + record] = series[record, start - lag]
            lost[lag * records + record] = series[record, stop - lag]
    heads, tails = gained[records:], lost[records:]
    for m in range(size - records):
        head, tail, row = heads[m], tails[m], matrix[records + m, records:]
        sums[records + m] += head - tail
        for n in range(m + 1):
            row[n] += head * heads[n] - tail * tails[n]
