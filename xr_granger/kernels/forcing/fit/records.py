"""The series that a fit works on, and sums over their rows."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from xr_granger.core.arrays import Array, Bools, Floats, Ints


@dataclass(frozen=True)
class Records:
    """Series on (batch, members, time) with no gaps, and a variance of about 1.

    The driver starts at 0, which stands for its whole past.
    """

    response: Floats
    driver: Floats
    controls: Floats
    """Columns that are fitted beside the driver's, on (batch, columns, members, time)."""
    present: Bools
    """The response's samples that are to be explained."""
    rows: Bools
    """Those of them for which the noise's past and the forcings at every lag are known."""
    depth: Ints
    """On (batch), the highest order of the noise that the rows allow."""

    @cached_property
    def n_obs(self) -> Ints:
        return np.asarray(np.count_nonzero(self.rows, axis=(1, 2)))

    def take(self, cases: Array) -> Self:
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(self, **{name: take(array, cases) for name, array in arrays.items()})


def take(array: Array, cases: Array) -> Array:
    """Some of a batch. An array that all share stays as it is."""
    return array if len(array) == 1 else array[cases]


def picked(table: Floats, cells: Ints) -> Floats:
    """From each case's table, the entries that (batch, picks) number in C order."""
    return np.asarray(table.take(cells + table[0].size * np.arange(len(table))[:, None]))


def means(values: Floats, rows: Bools) -> Floats:
    """Each member's mean over the rows, from (..., time) to (..., 1)."""
    weights = rows.astype(float)
    return np.asarray(np.vecdot(values, weights) / np.maximum(weights.sum(axis=-1), 1))[..., None]


def less_means(values: Floats, rows: Bools) -> Floats:
    """Centred on those, and zero outside the rows."""
    centred = values - means(values, rows)
    centred *= rows
    return centred


def products(one: Floats, other: Floats) -> Floats:
    """The sums over (members, time)."""
    return np.asarray(np.vecdot(one, other).sum(axis=-1))
