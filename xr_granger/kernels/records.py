"""Records made ready for least squares: contiguous, centred, scaled, with zeros in the gaps."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from xr_granger.kernels.arrays import Array, Bools, Floats, Ints
from xr_granger.kernels.products import lagged_products
from xr_granger.kernels.status import Status

# Values in one pass of `standardise`, so that its several sweeps stay in the cache.
_PASS_SIZE = 32_768
_SAFE_SQUARES = 1e200


@dataclass(eq=False)
class Record:
    """A batch of series with zero mean and unit variance, one to a row.

    The batch is a table of cells, and broadcasts against that of another record. Rows are padded
    at both ends, so that every lagged term of every sample has a place.
    """

    shape: tuple[int, int]
    pad: int
    values: Floats
    """(cells, pad + samples + pad), zero where missing."""
    masks: Bools
    """The distinct patterns of present samples, laid out like `values`."""
    pattern: Ints
    """Each cell's row in `masks`."""
    total: Floats
    status: Array
    _sums: dict[int, Floats] = field(default_factory=dict)

    @property
    def body(self) -> slice:
        """The columns that are no padding."""
        return slice(self.pad, self.values.shape[1] - self.pad)

    @property
    def length(self) -> int:
        return int(self.values.shape[1]) - 2 * self.pad

    @cached_property
    def cells(self) -> Ints:
        """The row of each cell of the batch."""
        return np.arange(len(self.values)).reshape(self.shape)

    def cell_at(self, row: Ints | int, column: Ints | int) -> Any:
        """The rows for entries of a table that this batch broadcasts to."""
        return self.cells[row if self.shape[0] > 1 else 0, column if self.shape[1] > 1 else 0]

    def sums_with(self, other: "Record", reach: int) -> Floats:
        """Sums of ``self(t) * other(t - m)`` for ``m`` from ``-reach`` to ``reach``.

        The shape is (m, *batch). They are computed once for both directions.
        """
        if id(other) not in self._sums or len(self._sums[id(other)]) <= 2 * reach:
            ahead = 0 if other is self else reach
            short = self.values.reshape(*self.shape, -1)[..., self.body]
            long = other.values.reshape(*other.shape, -1)
            sums = lagged_products(short, long[..., self.pad - reach : self.body.stop + ahead])
            sums = np.ascontiguousarray(sums.transpose(2, 0, 1))
            if other is self:
                sums = np.concatenate([sums, sums[-2::-1]])
            other._sums[id(self)], self._sums[id(other)] = sums, sums[::-1]
        sums = self._sums[id(other)]
        return sums[len(sums) // 2 - reach : len(sums) // 2 + reach + 1]


class Term(NamedTuple):
    """A variable of a regression: a record's value ``delay`` steps before the row's time."""

    record: Record
    delay: int


def own_terms(predicted: Record, controls: list[Record], order: int) -> list[Term]:
    """The own model's predictors, and then the predicted value."""
    past = range(1, order + 1)
    predictors = [Term(record, delay) for record in (predicted, *controls) for delay in past]
    return [*predictors, Term(predicted, 0)]


def delayed(values: Array, delay: int) -> Array:
    """Padded rows moved ``delay`` places toward their end."""
    moved = np.zeros_like(values)
    moved[..., delay:] = values[..., : values.shape[-1] - delay]
    return moved


def standardise(samples: Array, pad: int) -> Record:
    """Prepare ``samples`` of shape (rows, columns, time), in which non-finite values are gaps."""
    *shape, length = samples.shape
    samples = samples.reshape(-1, length)
    values = np.empty((len(samples), length + 2 * pad))
    values[:, :pad] = values[:, pad + length :] = 0
    total, status = np.empty(len(samples)), np.empty(len(samples), dtype=np.int8)
    masks = [np.zeros((1, length + 2 * pad), dtype=bool)]
    masks[0][:, pad : pad + length] = True
    pattern = np.zeros(len(samples), dtype=np.int64)

    known = {np.packbits(masks[0][0, pad : pad + length]).tobytes(): 0}
    size = max(8, _PASS_SIZE // length // 8 * 8)
    with np.errstate(all="ignore"):
        for start in range(0, len(samples), size):
            part = slice(start, start + size)
            rows = values[part, pad : pad + length]
            _transfer(samples[part], rows)
            present, total[part], status[part] = _centre_and_scale(rows)
            if present is not None:
                before = len(known)
                packed = np.packbits(present, axis=1)
                pattern[part] = [known.setdefault(row.tobytes(), len(known)) for row in packed]
                if len(known) > before:
                    found, first = np.unique(pattern[part], return_index=True)
                    masks.append(np.zeros((len(known) - before, length + 2 * pad), dtype=bool))
                    masks[-1][:, pad : pad + length] = present[first[found >= before]]
    return Record((shape[0], shape[1]), pad, values, np.concatenate(masks), pattern, total, status)


def _transfer(samples: Array, rows: Floats) -> None:
    if abs(samples.strides[0]) < abs(samples.strides[1]) and len(samples) > 1:
        # Transposing straight from a large time-first array would miss the cache at every value.
        samples = np.ascontiguousarray(samples.T).T
    rows[...] = samples


def _centre_and_scale(rows: Floats) -> tuple[Bools | None, Floats, Array]:
    """Work in place. Returns which samples are present (None for all), the sums and the status."""
    ones = np.ones(rows.shape[1])
    total = np.vecdot(rows, ones)
    present, count = None, np.full(len(rows), rows.shape[1])
    if np.isfinite(total).all():
        rows -= (total / count)[:, None]
    else:
        present = np.isfinite(rows)
        missing = ~present
        np.copyto(rows, 0.0, where=missing)
        count = np.bitwise_count(np.packbits(present, axis=1)).sum(axis=1)
        rows -= (np.vecdot(rows, ones) / np.maximum(count, 1))[:, None]
        np.copyto(rows, 0.0, where=missing)

    squares = np.vecdot(rows, rows)
    extreme = ~((squares > 1 / _SAFE_SQUARES) & (squares < _SAFE_SQUARES)) & (count > 0)
    if extreme.any():
        largest = np.abs(rows[extreme]).max(axis=1, keepdims=True)
        rows[extreme] /= np.where(largest > 0, largest, 1)
        squares = np.vecdot(rows, rows)

    # Rounding in the mean leaves a constant series as a small constant, not as zeros.
    total = np.vecdot(rows, ones)
    varies = squares - total**2 / count > 1e-9 * squares
    scale = np.where(varies, np.sqrt(count / squares), 0)
    rows *= scale[:, None]
    reason = np.where(count == 1, Status.TOO_SHORT.value, Status.CONSTANT.value)
    reason[count == 0] = Status.ALL_MISSING.value
    return present, total * scale, np.where(varies, Status.OK.value, reason)
