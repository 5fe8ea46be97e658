"""Copying a tile of series out of the caller's arrays, and centring and scaling them."""

import math

import numpy as np

from xr_granger.kernels.cells.standardising import standardise
from xr_granger.kernels.jit.compiling import inner
from xr_granger.kernels.jit.lanes import (
    LANES,
    load,
    prefetch,
    store,
    transpose,
)
from xr_granger.kernels.jit.pointers import Pointer, pointer_to
from xr_granger.kernels.regression.scan.workspace import Rows, Sources

_PREFETCH_ROWS = 8


@inner
def values_of(rows: Rows, row: int) -> Pointer:
    return rows.values + (rows.pad + row * rows.pitch)


@inner
def runs_of(rows: Rows, row: int) -> Pointer:
    return rows.runs + row * rows.pitch


@inner
def load_tile(sources: Sources, rows: Rows, first: int, width: int) -> None:
    """Prepare the series of ``width`` cells. One that is there already is not read again."""
    step = sources.series
    for number in range(step):
        addresses = sources.addresses + (first * step + number)
        base, itemsize = rows.first_row + number * rows.tile, sources.itemsizes[number]
        cell = 0
        while cell < width:
            address, row = addresses[cell * step], base + cell
            count = 1
            if cell and address == addresses[(cell - 1) * step]:
                rows.row_of[cell * step + number] = rows.row_of[(cell - 1) * step + number]
            elif address == rows.held[row]:
                rows.row_of[cell * step + number] = row
            else:
                while cell + count < width:
                    if addresses[(cell + count) * step] != address + count * itemsize:
                        break
                    count += 1
                _read(sources, rows, number, address, row, count)
                for i in range(count):
                    rows.row_of[(cell + i) * step + number] = row + i
                    rows.held[row + i] = address + i * itemsize
                    _prepare(rows, row + i)
            cell += count


@inner
def _prepare(rows: Rows, row: int) -> None:
    values = values_of(rows, row)
    given = _range_of(values, rows.length) if rows.scaling else 0.0
    rows.statuses[row], rows.totals[row] = standardise(values, runs_of(rows, row), rows.length)
    if rows.scaling:
        rows.scales[row] = given / _range_of(values, rows.length)
    rows.own_sums[row * rows.own_pitch] = np.nan


@inner
def _range_of(values: Pointer, length: int) -> float:
    low, high = np.inf, -np.inf
    for t in range(length):
        if math.isfinite(values[t]):
            low, high = min(low, values[t]), max(high, values[t])
    return high - low


@inner
def _read(sources: Sources, rows: Rows, number: int, address: int, row: int, count: int) -> None:
    """Fill ``count`` rows from series that lie side by side."""
    stride, samples = sources.time_strides[number], sources.samples
    for member in range(sources.members):
        start = address + member * sources.member_strides[number]
        target = values_of(rows, row) + member * rows.member_length
        if sources.itemsizes[number] == 4:
            _copy(pointer_to(start, np.float32), stride, samples, target, rows.pitch, count)
        else:
            _copy(pointer_to(start, np.float64), stride, samples, target, rows.pitch, count)
        for i in range(count if member else 0):
            for t in range(samples - rows.member_length, 0):
                target[i * rows.pitch + t] = np.nan


@inner
def _copy(
    source: Pointer, stride: int, samples: int, target: Pointer, pitch: int, count: int
) -> None:
    whole_cells, whole_samples = count - count % LANES, samples - samples % LANES
    for t in range(0, whole_samples if whole_cells else 0, LANES):
        for cell in range(0, whole_cells, LANES):
            transpose(source, t * stride + cell, stride, target, cell * pitch + t, pitch)
            for ahead in range(_PREFETCH_ROWS, _PREFETCH_ROWS + LANES):
                prefetch(source, (t + ahead) * stride + cell + LANES - 1)
    for cell in range(count):
        done = whole_samples if cell < whole_cells or stride == 1 else 0
        for t in range(0, done if cell >= whole_cells else 0, LANES):
            store(target, cell * pitch + t, load(source, t + cell))
        for t in range(done, samples):
            target[cell * pitch + t] = source[t * stride + cell]
