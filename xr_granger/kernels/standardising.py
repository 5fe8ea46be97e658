"""Making records contiguous, centred and scaled, with zeros in their gaps.

This is the only pass over all samples, so the lagged sums are taken on the way, while the rows are
still in the cache.
"""

from collections.abc import Sequence

import numpy as np

from xr_granger.kernels.arrays import Array, Bools, Floats
from xr_granger.kernels.products import BLOCK
from xr_granger.kernels.records import Record, lagged_sums
from xr_granger.kernels.status import Status

# Smaller passes would suit the cache better, but threads would then mostly wait for the GIL.
_PASS_SIZE = 2**19
_TILE, _TILE_SIZE = 128, 2**16
_SAFE_SQUARES = 1e200
# Smoothing a constant leaves it varying by less than this share of its value.
_ROUNDING = 1e-14


def standardise(arrays: Sequence[Array], reach: int, depth: int) -> list[Record]:
    """Records from arrays of the shape (rows, columns, time), whose non-finite values are gaps.

    The first two will be compared at lags up to ``reach``, with up to ``depth`` terms of each.
    """
    pad = reach + 2 * depth + 2 * BLOCK
    drafts = [_Draft(array, pad, depth) for array in arrays]
    paired = arrays[0].shape == arrays[1].shape
    crossed = []
    size = max(BLOCK, _PASS_SIZE // arrays[0].shape[-1] // BLOCK * BLOCK)
    with np.errstate(all="ignore"):
        for start in range(0, max(len(draft.values) for draft in drafts), size):
            rows = [d.fill(slice(start, start + size)) for d in drafts if start < len(d.values)]
            if paired and start < len(drafts[0].values):
                crossed.append(lagged_sums(rows[0], rows[1], pad, reach + depth))
    records = [draft.finish() for draft in drafts]
    if paired:
        records[0].keep(records[1], np.concatenate(crossed).reshape(*records[0].shape, -1))
    return records


class _Draft:
    """A record whose rows are being filled in."""

    def __init__(self, samples: Array, pad: int, depth: int) -> None:
        rows, columns, length = samples.shape
        self.shape, self.pad, self.depth = (rows, columns), pad, depth
        self.samples = samples.reshape(-1, length)
        self.values = np.empty((rows * columns, length + 2 * pad))
        self.count = np.full(rows * columns, length)
        self.total = np.empty(rows * columns)
        self.sums = np.empty((rows * columns, 2 * depth + 1))
        self.pattern = np.zeros(rows * columns, dtype=np.int64)
        self.ones = np.ones(length)
        self.patterns = {np.packbits(self.ones > 0).tobytes(): 0}

    def fill(self, part: slice) -> Floats:
        """Prepare some cells, and return their padded rows."""
        padded = self.values[part]
        padded[:, : self.pad] = padded[:, -self.pad :] = 0
        rows = padded[:, self.pad : -self.pad]
        level = _copy_less_level(self.samples[part], rows)
        total = rows @ self.ones
        if not np.isfinite(total).all():
            missing = ~np.isfinite(rows)
            self._note_gaps(part, missing)
            np.copyto(rows, 0.0, where=missing)
            mean = rows @ self.ones / self.count[part]
            level += mean
            rows -= mean[:, None]
            np.copyto(rows, 0.0, where=missing)
            total = rows @ self.ones

        sums = lagged_sums(padded, None, self.pad, self.depth)
        only_rounding = sums[:, self.depth] < self.count[part] * (_ROUNDING * level) ** 2
        safe = (sums[:, self.depth] > 1 / _SAFE_SQUARES) & (sums[:, self.depth] < _SAFE_SQUARES)
        if (extreme := ~safe & (self.count[part] > 0)).any():
            # The squares overflowed or underflowed.
            largest = np.abs(rows[extreme]).max(axis=1, keepdims=True)
            rows[extreme] /= np.where(largest > 0, largest, 1)
            total[extreme] = rows[extreme] @ self.ones
            sums[extreme] = lagged_sums(padded[extreme], None, self.pad, self.depth)

        squares = sums[:, self.depth]
        scale = np.sqrt(self.count[part] / np.where(squares > 0, squares, 1))[:, None]
        scale[only_rounding] = 0
        rows *= scale
        self.total[part], self.sums[part] = total * scale[:, 0], sums * scale**2
        return padded

    def finish(self) -> Record:
        bits = np.frombuffer(b"".join(self.patterns), np.uint8).reshape(len(self.patterns), -1)
        masks = np.zeros((len(bits), self.values.shape[1]), dtype=bool)
        masks[:, self.pad : -self.pad] = np.unpackbits(bits, axis=1, count=len(self.ones))

        # Rounding in the mean leaves a constant series as a small constant, not as zeros.
        varies = self.total**2 < (1 - 1e-9) * self.sums[:, self.depth] * self.count
        status = np.where(varies, np.int8(Status.OK), np.int8(Status.CONSTANT))
        status[self.count == 1] = Status.TOO_SHORT
        status[self.count == 0] = Status.ALL_MISSING
        total = self.total.reshape(self.shape)
        record = Record(self.shape, self.pad, self.values, masks, self.pattern, total, status)
        record.keep(record, self.sums.reshape(*self.shape, -1))
        return record

    def _note_gaps(self, part: slice, missing: Bools) -> None:
        packed, known = np.packbits(~missing, axis=1), self.patterns
        self.count[part] = np.bitwise_count(packed).sum(axis=1)
        rows = packed.view(f"V{packed.shape[1]}").ravel().tolist()
        self.pattern[part] = [known.setdefault(row, len(known)) for row in rows]


def _copy_less_level(samples: Array, rows: Floats) -> Floats:
    """Subtract and return the first samples' mean. With an intercept, any nearby level serves."""
    level: Floats = samples[:, :_TILE].mean(axis=1, dtype=float)
    level[~np.isfinite(level)] = 0
    if len(samples) < BLOCK or abs(samples.strides[1]) <= abs(samples.strides[0]):
        np.subtract(samples, level[:, None], out=rows)
        return level
    # Transposing straight from a large time-first array would miss the cache at every value.
    step = max(_TILE, _TILE_SIZE // len(samples))
    for start in range(0, samples.shape[1], step):
        times = slice(start, start + step)
        rows[:, times] = np.subtract(samples[:, times].T, level, order="C").T
    return level
