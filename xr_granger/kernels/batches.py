"""Folding any batch of cells into a table, and finding the cells that can share their work."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xr_granger.kernels.arrays import Array, Bools, Ints

SMALLEST_GROUP = 12
"""Fewer cells than this do not repay the set-up for their common pattern of gaps."""


@dataclass(frozen=True)
class Fold:
    """How a broadcast batch maps onto a table.

    Where the driver varies only along axes of its own, they become the table's columns, so that
    each series is prepared once however many partners it has. Otherwise there is one column.
    """

    shape: tuple[int, ...]
    row_axes: tuple[int, ...]
    column_axes: tuple[int, ...]

    @classmethod
    def of(cls, driver: tuple[int, ...], others: Sequence[tuple[int, ...]]) -> "Fold":
        rest = np.broadcast_shapes(*others)
        axes = range(len(driver))
        crossed = all(min(pair) == 1 for pair in zip(driver, rest, strict=True))
        columns = tuple(axis for axis in axes if crossed and driver[axis] > 1)
        rows = tuple(axis for axis in axes if axis not in columns)
        return cls(np.broadcast_shapes(driver, rest), rows, columns)

    @property
    def table(self) -> tuple[int, int]:
        return self._size(self.row_axes), self._size(self.column_axes)

    def fold(self, values: Array) -> Array:
        """(*batch, ...) as (rows, columns, ...); a side along which nothing varies has size 1."""
        tail = values.shape[len(self.shape) :]
        full, sizes = list(values.shape), []
        for axes in (self.row_axes, self.column_axes):
            varies = any(values.shape[axis] > 1 for axis in axes)
            sizes.append(self._size(axes) if varies else 1)
            for axis in axes if varies else ():
                full[axis] = self.shape[axis]
        order = (*self.row_axes, *self.column_axes, *range(len(self.shape), values.ndim))
        return np.broadcast_to(values, full).transpose(order).reshape(*sizes, *tail)

    def unfold(self, values: Array) -> Array:
        """(rows, columns, ...) as (*batch, ...)."""
        tail = values.shape[2:]
        order = (*self.row_axes, *self.column_axes)
        values = np.broadcast_to(values, (*self.table, *tail))
        values = values.reshape((*(self.shape[axis] for axis in order), *tail))
        return np.moveaxis(values, range(len(order)), order)

    def _size(self, axes: tuple[int, ...]) -> int:
        return math.prod(self.shape[axis] for axis in axes)


@dataclass(frozen=True)
class Patch:
    """The cells at some rows and columns of a table."""

    rows: Ints
    columns: Ints

    @cached_property
    def _index(self) -> tuple[slice | Ints, slice | Ints]:
        return _as_slice(self.rows), _as_slice(self.columns)

    def of(self, values: Array) -> Array:
        """The patch's part of an array that begins with the table's axes, or broadcasts to them."""
        rows, columns = self._index
        if values.shape[0] > 1:
            values = values[rows]
        return values[:, columns] if values.shape[1] > 1 else values

    def put(self, target: Array, values: Array) -> None:
        rows, columns = self._index
        if isinstance(rows, slice) or isinstance(columns, slice):
            target[rows, columns] = values
        else:
            target[rows[:, None], columns] = values

    def split(self, size: int) -> Iterator["Patch"]:
        """Even pieces of about ``size`` cells."""
        for columns in _pieces(self.columns, size):
            for rows in _pieces(self.rows, size // len(columns)):
                yield Patch(rows, columns)


def combined_key(*labels: Ints) -> Ints:
    """One number for each distinct combination of non-negative labels."""
    key = labels[0]
    for label in labels[1:]:
        if key.max() >= 2**31:
            key = np.unique(key, return_inverse=True)[1].reshape(key.shape)
        key = key * (int(label.max()) + 1) + label
    return key


def large_groups(key: Ints, among: Bools) -> Iterator[Bools]:
    """The members of each key that enough cells share."""
    if among.size >= SMALLEST_GROUP:
        keys, counts = np.unique(np.broadcast_to(key, among.shape)[among], return_counts=True)
        for common in keys[counts >= SMALLEST_GROUP]:
            yield among & (key == common)


def patches(members: Bools) -> Iterator[Patch]:
    """Cover the marked cells of a table with rectangles."""
    members = members.copy()
    while members.any():
        columns = members[members.any(axis=1).argmax()].copy()
        rows = np.flatnonzero((members == columns).all(axis=1))
        members[rows] = False
        yield Patch(rows, np.flatnonzero(columns))


def _pieces(index: Ints, size: int) -> Iterator[Ints]:
    count = max(1, round(len(index) / max(1, size)))
    for piece in range(count):
        yield index[piece * len(index) // count : (piece + 1) * len(index) // count]


def _as_slice(index: Ints) -> slice | Ints:
    first, last = int(index[0]), int(index[-1])
    return slice(first, last + 1) if last - first + 1 == len(index) else index
