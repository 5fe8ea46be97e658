"""Copying a tile of series out of the caller's arrays, and centring and scaling them."""

import math

import numpy as np

from xr_granger.core.status import Status
from xr_granger.kernels.jit.compiling import inner
from xr_granger.kernels.jit.lanes import (
    LANES,
    finite_bits,
    load,
    lowest_bit,
    prefetch,
    splat,
    store,
    total,
    transpose,
)
from xr_granger.kernels.jit.pointers import Pointer, pointer_to
from xr_granger.kernels.regression.scan.runs import covered
from xr_granger.kernels.regression.scan.workspace import Rows, Sources
from xr_granger.kernels.settings import CONSTANT_SPREAD

_SAFE_SQUARES = 1e200
_PREFETCH_ROWS = 8
# So many samples' presence fits in the bits of one integer.
_WORD = 56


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
                    _standardise(rows, row + i)
            cell += count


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


@inner
def _standardise(rows: Rows, row: int) -> None:
    """Give a row zero mean and unit variance, note its gaps, and fill them with zeros."""
    values, runs, length = values_of(rows, row), runs_of(rows, row), rows.length
    runs[0], runs[1], runs[2] = 3, 0, length
    # Sums around one of the samples keep their digits under any offset.
    level = values[0]
    plain, squares = _moments(values, runs, length, level)
    if not math.isfinite(squares):
        _find_runs(values, length, runs)
        level = values[runs[1]] if runs[0] > 1 else 0.0
        plain, squares = _moments(values, runs, length, level)
    count = covered(runs)
    if count and not 1 / _SAFE_SQUARES < squares < _SAFE_SQUARES:
        _shrink(values, length)
        level = values[runs[1]]
        plain, squares = _moments(values, runs, length, level)

    shift = plain / count
    variance = squares / count - shift * shift
    varies = variance > (CONSTANT_SPREAD * (level + shift)) ** 2
    status = Status.OK.value if varies else Status.CONSTANT.value
    if count < 2:
        status = Status.TOO_SHORT.value if count else Status.ALL_MISSING.value
    rows.statuses[row], rows.own_sums[row * rows.own_pitch] = status, np.nan

    scale = splat(1 / math.sqrt(variance))
    for t in range(0, length, LANES):
        store(values, t, (load(values, t) - splat(level) - splat(shift)) * scale)
    rows.totals[row] = _moments(values, runs, length, 0.0)[0]


@inner
def _moments(values: Pointer, runs: Pointer, length: int, level: float) -> tuple[float, float]:
    """The sums of the distances from a level, and of their squares. Gaps are set to the level."""
    _fill_gaps(values, runs, length, level)
    plain = squares = more_plain = more_squares = splat(0.0)
    for t in range(0, length, 2 * LANES):
        one, other = load(values, t) - splat(level), load(values, t + LANES) - splat(level)
        plain, more_plain = plain + one, more_plain + other
        squares, more_squares = squares + one * one, more_squares + other * other
    return total(plain + more_plain), total(squares + more_squares)


@inner
def _fill_gaps(values: Pointer, runs: Pointer, length: int, value: float) -> None:
    for i in range(0, runs[0], 2):
        for t in range(runs[i] if i else 0, runs[i + 1] if i + 1 < runs[0] else length):
            values[t] = value
    store(values, length, splat(value))
    store(values, length + LANES, splat(value))


@inner
def _find_runs(values: Pointer, length: int, runs: Pointer) -> None:
    end, inside = 1, 0
    for start in range(0, length, _WORD):
        present, count = 0, min(_WORD, length - start)
        for t in range(0, count, LANES):
            present |= finite_bits(load(values, start + t)) << t
        edges = (present ^ (present << 1 | inside)) & ((1 << count) - 1)
        inside = present >> (count - 1) & 1
        while edges:
            runs[end] = start + lowest_bit(edges)
            end, edges = end + 1, edges & (edges - 1)
    runs[end] = length
    runs[0] = end + inside


@inner
def _shrink(values: Pointer, length: int) -> None:
    """Bring values whose squares overflow or underflow to within ±1."""
    largest = 0.0
    for t in range(length):
        largest = max(largest, abs(values[t]))
    for t in range(length if largest else 0):
        values[t] /= largest
