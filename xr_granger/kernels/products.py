"""Lagged cross-products, the only sums that cost a pass over a record for every lag."""

import itertools

import numpy as np
from numpy.lib.stride_tricks import as_strided

from xr_granger.kernels.arrays import Array, Floats

_FFT_FROM_LAGS = 256
_MATRIX_FROM_ROWS = 3
_BLOCKS_FROM_LENGTH = 256
BLOCK = 8
"""Lengths and ranges of lags that are multiples of this take the fastest route."""
# Two stretches of this length fit the first-level cache.
_TILE = 1536


def sliding(values: Array, length: int) -> Array:
    """Read-only windows along the last axis, without the overhead of NumPy's checked version."""
    shape = (*values.shape[:-1], values.shape[-1] - length + 1, length)
    return as_strided(values, shape, (*values.strides, values.strides[-1]), writeable=False)


def lagged_products(short: Floats, long: Floats) -> Floats:
    """``out[..., k] = sum(short[..., t] * long[..., t + k])`` for every ``k`` that fits.

    The arrays have equally many leading axes, which broadcast.
    """
    length = short.shape[-1]
    extra = long.shape[-1] - length
    if min(extra, length) >= _FFT_FROM_LAGS:
        return _by_fft(short, long)
    tiles = -(-length // _TILE)
    if tiles == 1:
        return _directly(short, long)
    edges = [*(tile * length // (tiles * BLOCK) * BLOCK for tile in range(tiles)), length]
    total = _directly(short[..., : edges[1]], long[..., : edges[1] + extra])
    for start, stop in itertools.pairwise(edges[1:]):
        total += _directly(short[..., start:stop], long[..., start : stop + extra])
    return total


def _directly(short: Floats, long: Floats) -> Floats:
    extra = long.shape[-1] - short.shape[-1]
    if (axis := _axis_sharing(long, among=short)) is not None:
        return _by_matrix(short, long, axis)
    if (axis := _axis_sharing(short, among=long)) is not None:
        padded = np.zeros((*short.shape[:-1], long.shape[-1] + extra))
        padded[..., extra : long.shape[-1]] = short
        return _by_matrix(long, padded, axis)[..., ::-1]
    length = short.shape[-1]
    if length >= _BLOCKS_FROM_LENGTH and extra and length % BLOCK == extra % BLOCK == 0:
        return _by_blocks(short, long)
    return np.asarray(np.vecdot(short[..., None, :], sliding(long, short.shape[-1])))


def _axis_sharing(shared: Floats, among: Floats) -> int | None:
    """The longest axis along which one series meets enough others to pay for a matrix of lags."""
    rows = [n if m == 1 else 0 for m, n in zip(shared.shape[:-1], among.shape[:-1], strict=True)]
    return rows.index(max(rows)) if max(rows, default=0) >= _MATRIX_FROM_ROWS else None


def _by_matrix(rows: Floats, shared: Floats, axis: int) -> Floats:
    lagged = np.ascontiguousarray(sliding(shared.swapaxes(axis, -2)[..., 0, :], rows.shape[-1]))
    return np.asarray((rows.swapaxes(axis, -2) @ lagged.mT).swapaxes(axis, -2))


def _by_blocks(short: Floats, long: Floats) -> Floats:
    """Fold both series into rows of `BLOCK`, so that the lags are diagonals of matrix products.

    Those reuse each value from a register, where dot products would load it once for every lag.
    """
    rows = short.reshape(*short.shape[:-1], 1, -1, BLOCK)
    shifted = sliding(long, short.shape[-1])[..., ::BLOCK, :]
    shifted = shifted.reshape(*shifted.shape[:-1], -1, BLOCK)
    batch = np.broadcast_shapes(short.shape[:-1], long.shape[:-1])
    products = np.empty((*batch, BLOCK, shifted.shape[-3], BLOCK))
    np.matmul(rows.mT, shifted, out=products.swapaxes(-2, -3))
    return diagonal_sums(products.reshape(*batch, BLOCK, -1))


def diagonal_sums(matrices: Floats) -> Floats:
    """``out[..., k] = sum(matrices[..., i, i + k])`` for every diagonal of full length."""
    *batch, rows, columns = matrices.shape
    *strides, down, across = matrices.strides
    shape = (*batch, rows, columns - rows + 1)
    return np.asarray(
        np.ones(rows) @ as_strided(matrices, shape, (*strides, down + across, across))
    )


def _by_fft(short: Floats, long: Floats) -> Floats:
    from scipy import fft

    size = fft.next_fast_len(long.shape[-1], real=True)
    spectrum = fft.rfft(short, size).conj() * fft.rfft(long, size)
    return np.asarray(fft.irfft(spectrum, size)[..., : long.shape[-1] - short.shape[-1] + 1])
