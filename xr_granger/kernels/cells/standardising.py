"""Centring and scaling a series in a compiled loop, and measuring its seasonal cycle.

A series must be followed by `PADDING` zeros, which stay zero.
"""

import math

from xr_granger.core.status import Status
from xr_granger.kernels.cells.runs import covered
from xr_granger.kernels.jit.compiling import inner
from xr_granger.kernels.jit.lanes import LANES, finite_bits, load, lowest_bit, splat, store, total
from xr_granger.kernels.jit.pointers import Pointer
from xr_granger.kernels.jit.products import padded_dot
from xr_granger.kernels.settings import CONSTANT_SPREAD

PADDING = 4 * LANES

_SAFE_SQUARES = 1e200
# So many samples' presence fits in the bits of one integer.
_WORD = 56


@inner
def standardise(values: Pointer, runs: Pointer, length: int) -> tuple[int, float]:
    """Give a series zero mean and unit variance, list its runs, and fill its gaps with zeros.

    Returns its status, and the sum that rounding leaves. ``runs`` needs room for ``length + 2``.
    """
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

    scale = splat(1 / math.sqrt(variance))
    for t in range(0, length, LANES):
        store(values, t, (load(values, t) - splat(level) - splat(shift)) * scale)
    return status, _moments(values, runs, length, 0.0)[0]


@inner
def power_in(wave: Pointer, values: Pointer, runs: Pointer, length: int) -> float:
    """The share of a standardised series' variance that lies in a sine or cosine."""
    return float(2 * (total(padded_dot(values, wave, length)) / covered(runs)) ** 2)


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
