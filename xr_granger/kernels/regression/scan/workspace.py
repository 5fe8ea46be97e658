"""The memory of a scan. Python allocates it, and the loops see its arrays as pointers."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xr_granger.core.arrays import Array, Floats
from xr_granger.kernels.cells.standardising import PADDING
from xr_granger.kernels.jit.compiling import require
from xr_granger.kernels.jit.lanes import LANES
from xr_granger.kernels.jit.pointers import Pointer

LAG_GROUP = 3 * LANES
"""Lags are scanned in groups of this many."""
QR_ROWS = 64
"""How many rows a QR factorisation takes in at a time."""
ONES, OWN_MASK, CROSS_MASK, WAVES = range(4)
"""The first rows of `Rows.values`. Two for each harmonic of the year follow, and then the tile."""

# A tile of cells is copied together, so that time-first input is read in whole cache lines.
_TILE, _TILE_VALUES = 32, 2**19
# Lags are rounded up to whole groups, and samples to whole vectors, on top of each other.
_OVERSHOOT = LAG_GROUP + PADDING + 8
_TILE_SUMS = 15


class Sources(NamedTuple):
    """Where each cell's series lie in the caller's memory."""

    addresses: Pointer
    """(cells, series), of each one's first sample."""
    itemsizes: Pointer
    member_strides: Pointer
    """In bytes."""
    time_strides: Pointer
    """In samples."""
    cells: int
    series: int
    """The response, the drivers, the controls, and last the season if there is one."""
    members: int
    samples: int


class Rows(NamedTuple):
    """A tile's series, centred and scaled, with zeros in their gaps and around their ends."""

    values: Pointer
    pad: int
    pitch: int
    """Row ``i`` starts at ``pad + i * pitch``."""
    length: int
    member_length: int
    """Members lie end to end, each followed by a gap that no lag can bridge."""
    runs: Pointer
    """Each row's runs of present samples, ``pitch`` apart."""
    own_sums: Pointer
    """Each row's products with its own past, which begin with NaN until they are needed."""
    own_pitch: int
    totals: Pointer
    statuses: Pointer
    scaling: bool
    scales: Pointer
    """If ``scaling``, what each row was divided by."""
    held: Pointer
    """The address from which each row was filled."""
    row_of: Pointer
    """(cells of the tile, series)."""
    tile: int
    first_row: int


class Fit(NamedTuple):
    """One cell's regression. Variable 0 is the intercept, and the predicted values come last."""

    records: int
    drivers: int
    depth: int
    """No term lies further back than this."""
    depths: Pointer
    """How many past values of each control enter."""
    first_lag: int
    cases: int
    """The number of lags, rounded up to whole groups."""
    sums: Pointer
    """(records, records, 2 * centre): ``sum of one(t) * other(t - k)`` at ``centre + k``."""
    centre: int
    record_of: Pointer
    delay_of: Pointer
    place_of: Pointer
    """Where each variable's value for row 0 lies in `Rows.values`."""
    every: Pointer
    own: Pointer
    cross: Pointer
    """Three lists of variables, each beginning with the intercept."""
    own_rows: Pointer
    cross_rows: Pointer
    both_rows: Pointer
    spare_rows: Pointer
    points: Pointer
    done: Pointer
    """Which variables of a list have their sums already."""
    totals: Pointer
    """A triangle of sums over one set of rows."""
    changes: Pointer
    """The sums of one tile of variables, at every lag."""
    gram: Pointer
    small_gram: Pointer
    """A Gram matrix of one vector of cases."""
    stack: Pointer
    odds: Pointer
    pivots: Pointer
    residuals: Pointer
    factors: Pointer
    scores: Pointer
    """Two triangles of one vector of cases, from which the coefficients and their errors follow."""
    series: Pointer
    """One of residuals, followed by zeros."""


def sources_of(series: Sequence[Array], shape: tuple[int, ...]) -> Sources:
    """For float arrays of (*batch, members, time) whose batches broadcast to ``shape``.

    The caller must keep the arrays alive for as long as the addresses are in use.
    """
    members, samples = max(array.shape[-2] for array in series), series[0].shape[-1]
    for array in series:
        require(array.dtype in (np.float32, np.float64), "native float32 or float64 values")
        require(array.flags.aligned and not array.strides[-1] % array.itemsize, "aligned values")
        require(array.shape[-1] == samples > 0, "series of one length")
        require(array.shape[-2] in (1, members), "one member or all of them")
    addresses = np.empty((*shape, len(series)), dtype=np.int64)
    for number, array in enumerate(series):
        address = np.array(array.ctypes.data)
        for size, stride in zip(array.shape[:-2], array.strides, strict=False):
            address = address[..., None] + stride * np.arange(size)
        addresses[..., number] = address
    layouts = [
        (a.itemsize, a.strides[-2] * (a.shape[-2] > 1), a.strides[-1] // a.itemsize) for a in series
    ]
    itemsizes, member_strides, time_strides = np.array(layouts, dtype=np.int64).T.copy()
    sizes = math.prod(shape), len(series), members, samples
    return Sources(addresses.ravel(), itemsizes, member_strides, time_strides, *sizes)


def rows_for(
    sources: Sources, reach: int, depth: int, waves: Floats, scaling: bool = False
) -> Rows:
    """Room for one tile. ``waves`` are the harmonics of the year, as (waves, samples)."""
    member_length = sources.samples + reach + 1
    length = (sources.members - 1) * member_length + sources.samples
    pad = _whole(reach + 2 * depth + _OVERSHOOT, LANES)
    # An odd number of vectors keeps the rows from competing for the same cache sets.
    pitch = _whole(length + pad, 2 * LANES) + LANES
    tile = max(1, min(_TILE, sources.cells, _TILE_VALUES // length))
    first_row = WAVES + len(waves)
    count = first_row + tile * sources.series

    values = _floats(pad + count * pitch, zeroed=True)
    values[: pad + length + depth] = 1
    table = values[pad:].reshape(count, pitch)
    for start in range(0, length, member_length):
        table[WAVES:first_row, start : start + sources.samples] = waves
    runs = _ints(count * pitch)
    # A mask is painted only when its runs change, so it must start with none.
    runs[::pitch] = 0
    return Rows(
        values=values,
        pad=pad,
        pitch=pitch,
        length=length,
        member_length=member_length,
        runs=runs,
        own_sums=_floats(count * (depth + _OVERSHOOT)),
        own_pitch=depth + _OVERSHOOT,
        totals=_floats(count),
        statuses=_ints(count),
        scaling=scaling,
        scales=_floats(count),
        held=_ints(count, zeroed=True),
        row_of=_ints(tile * sources.series),
        tile=tile,
        first_row=first_row,
    )


def fit_for(
    rows: Rows, records: int, depth: int, first_lag: int, lags: int, drivers: int = 1
) -> Fit:
    """Room for models of up to ``depth`` terms of each record."""
    size = 1 + drivers + records * depth
    entries, cases = size * (size + 1) // 2, _whole(lags, LAG_GROUP)
    reach = max(-first_lag, first_lag + lags - 1)
    require(rows.pad >= reach + 2 * depth + _OVERSHOOT, "padding for every lag and order")
    require(rows.own_pitch >= depth + _OVERSHOOT, "room for the sums of every order")
    return Fit(
        records=records,
        drivers=drivers,
        depth=depth,
        depths=_ints(records, zeroed=True),
        first_lag=first_lag,
        cases=cases,
        sums=_floats(records**2 * 2 * rows.pad, zeroed=True),
        centre=rows.pad,
        record_of=_ints(size),
        delay_of=_ints(size),
        place_of=_ints(size),
        every=np.arange(size, dtype=np.int64),
        own=_ints(size),
        cross=_ints(size),
        own_rows=_ints(rows.pitch),
        cross_rows=_ints(rows.pitch),
        both_rows=_ints(rows.pitch),
        spare_rows=_ints(rows.pitch),
        points=_ints(rows.pitch),
        done=_ints(size),
        totals=_floats(entries),
        changes=_floats(_TILE_SUMS * cases),
        gram=_floats(entries * cases),
        small_gram=_floats(entries * LANES),
        stack=_floats(size * (size + QR_ROWS + 4) * LANES),
        odds=_floats(cases),
        pivots=_floats(cases),
        residuals=_floats(depth + 1),
        factors=_floats(entries * LANES),
        scores=_floats(entries * LANES),
        series=_floats(rows.pitch, zeroed=True),
    )


def _whole(count: int, group: int) -> int:
    return count + -count % group


def _ints(count: int, zeroed: bool = False) -> Array:
    return _floats(count, zeroed).view(np.int64)


def _floats(count: int, zeroed: bool = False) -> Floats:
    """Aligned to a cache line, so that whole vectors do not straddle two."""
    memory = np.zeros(count + 8) if zeroed else np.empty(count + 8)
    skip = -memory.ctypes.data % 64 // 8
    return memory[skip : skip + count]
