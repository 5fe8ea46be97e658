"""Records as least squares needs them, and the terms of a regression."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from xr_granger.kernels.arrays import Array, Bools, Floats, Ints
from xr_granger.kernels.products import BLOCK, lagged_products


@dataclass(eq=False)
class Record:
    """A batch of series near zero mean and with unit mean square, one to a row.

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

    def keep(self, other: "Record", sums: Floats) -> None:
        """Remember the `lagged_sums` of this record with another, for both of them."""
        other._sums[id(self)], self._sums[id(other)] = sums, sums[..., ::-1]

    def sums_with(self, other: "Record", reach: int) -> Floats:
        """Sums of ``self(t) * other(t - m)`` for ``m`` from ``-reach`` to ``reach``.

        The shape is (*batch, m). They are computed once for both directions.
        """
        if id(other) not in self._sums or self._sums[id(other)].shape[-1] <= 2 * reach:
            mine, theirs = (record.values.reshape(*record.shape, -1) for record in (self, other))
            self.keep(other, lagged_sums(mine, None if other is self else theirs, self.pad, reach))
        sums = self._sums[id(other)]
        middle = sums.shape[-1] // 2
        return sums[..., middle - reach : middle + reach + 1]


class Term(NamedTuple):
    """A variable of a regression: a record's value ``delay`` steps before the row's time."""

    record: Record
    delay: int


def own_terms(predicted: Record, controls: list[Record], order: int) -> list[Term]:
    """The own model's predictors, and then the predicted value."""
    past = range(1, order + 1)
    predictors = [Term(record, delay) for record in (predicted, *controls) for delay in past]
    return [*predictors, Term(predicted, 0)]


def depth_of(terms: list[Term]) -> int:
    """How far back the oldest term lies."""
    return max(term.delay for term in terms)


def delayed(values: Array, delay: int) -> Array:
    """Padded rows moved ``delay`` places toward their end."""
    moved = np.zeros_like(values)
    moved[..., delay:] = values[..., : values.shape[-1] - delay]
    return moved


def lagged_sums(rows: Floats, others: Floats | None, pad: int, reach: int) -> Floats:
    """Sums of ``rows(t) * others(t + m)`` for ``m`` within ``reach``. None is the rows again."""
    # The padding has room to round both lengths up to whole blocks.
    length = rows.shape[-1] - 2 * pad
    length += -length % BLOCK
    extra = reach if others is None else 2 * reach
    extra += -extra % BLOCK if extra > BLOCK else 0
    long = (rows if others is None else others)[..., pad - reach : pad - reach + length + extra]
    sums = lagged_products(rows[..., pad : pad + length], long)
    if others is None:
        return np.concatenate([sums[..., :reach], sums[..., reach::-1]], axis=-1)
    return sums[..., : 2 * reach + 1]
