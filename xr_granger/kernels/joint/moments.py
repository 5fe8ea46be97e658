"""The lagged covariance matrix of the complete rows, and results that keep their digits.

Column ``lag * records + record`` of a matrix stands for that record, ``lag`` steps before the
predicted instant. A row is complete if every column has a value.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from xr_granger.core.arrays import Array, Bools, Floats, Ints
from xr_granger.core.status import Status
from xr_granger.kernels.cells.traversal import Results
from xr_granger.kernels.settings import NEGLIGIBLE, SPARE_ROWS, TRUSTED_PIVOT


def fewest_rows(predictors: int) -> int:
    """How many rows a fit with an intercept needs."""
    return 1 + predictors + SPARE_ROWS


@dataclass(frozen=True)
class Moments:
    """The matrices of some cells' scaled records, as (cells, columns, columns)."""

    matrices: Floats
    cells: Ints
    """Their places in the batch."""
    rows: Ints
    records: int
    are_roots: bool
    """If so, each column is given as a vector, and the vectors' products are the covariances."""

    @property
    def depth(self) -> int:
        """The largest lag."""
        return int(self.matrices.shape[-1]) // self.records - 1

    @property
    def floor(self) -> float:
        """The smallest share of a column's sum of squares that these matrices resolve."""
        return NEGLIGIBLE if self.are_roots else TRUSTED_PIVOT


@dataclass(frozen=True)
class JointRecords:
    """All records of a batch of cells, with pooled members end to end."""

    values: Floats
    """As given, on (cells, records, time)."""
    scaled: Floats
    """The same with the mean 0, a sum of squares of 1, and zeros in the gaps."""
    history: Array
    """On (cells, time), for how many steps up to each instant no record has had a gap.

    It is 0 out of season.
    """
    status: Array
    cycles: Floats
    """On (cells, records), the share of the variance that lies in the harmonics of the year."""

    @classmethod
    def of(cls, values: Floats, wanted: Bools, waves: Floats) -> Self:
        from xr_granger.kernels.cells.standardising import PADDING
        from xr_granger.kernels.joint.sums import prepare

        history, status = np.empty(wanted.shape, np.int32), np.zeros(len(values), np.int8)
        found = np.empty_like(values), history, status, np.zeros(values.shape[:2])
        padded = np.zeros((1 + len(waves), values.shape[-1] + PADDING))
        padded[1:, :-PADDING] = waves
        prepare(values, wanted, padded[1:], (padded[0], np.empty(padded.shape[1], np.int64)), found)
        return cls(values, *found)

    @property
    def count(self) -> int:
        return int(self.values.shape[1])

    @cached_property
    def scales(self) -> Floats:
        """On (cells, records), what one unit of `scaled` is in the record's own."""
        ends = np.stack([self.scaled.argmin(axis=-1), self.scaled.argmax(axis=-1)], axis=-1)
        given, scaled = (np.take_along_axis(v, ends, -1) for v in (self.values, self.scaled))
        with np.errstate(all="ignore"):
            return np.asarray(np.diff(given) / np.diff(scaled))[..., 0]

    def ratios(self) -> Floats:
        """On (cells, driver, response, 1), what puts a coefficient into the records' units."""
        with np.errstate(all="ignore"):
            return np.asarray(self.scales[:, None, :, None] / self.scales[:, :, None, None])

    def rows(self, cells: Ints, depth: int | Ints) -> Ints:
        """How many rows are complete over ``depth`` lags."""
        from xr_granger.kernels.joint.sums import count_rows

        rows = np.empty(len(cells), np.int64)
        count_rows(self.history, cells, np.full(len(cells), depth, np.int64), rows)
        return rows

    def analyse(
        self, method: Callable[[Moments], Results], cells: Ints, depth: int, fewest_rows: int
    ) -> Results:
        """A method's results for some cells, along with `n_obs`, and blank where there is none.

        The method returns a `status`. Where covariances are too coarse to give it a result, as
        for very smooth records, it gets another try with their square roots.
        """
        rows = self.rows(cells, depth)
        status = self.status[cells]
        status[(status == Status.OK) & (rows < fewest_rows)] = Status.TOO_SHORT
        usable = np.flatnonzero(status == Status.OK)
        found = method(self._covariances(cells[usable], rows[usable], depth))
        results = {name: _blank(len(cells), values) for name, values in found.items()}
        results |= {"n_obs": rows, "status": status}
        _keep(found, usable, results)

        doubtful = usable[np.isin(status[usable], [Status.COLLINEAR, Status.EXACT_FIT])]
        if len(doubtful):
            roots, constant = self._roots(cells[doubtful], rows[doubtful], depth)
            _keep(method(roots), doubtful, results)
            exact = np.flatnonzero(status[doubtful] == Status.EXACT_FIT)
            copies = [place for place in exact if not _follows_own_past(roots, int(place))]
            status[doubtful[copies]] = Status.COLLINEAR
            status[doubtful[constant & (status[doubtful] != Status.OK)]] = Status.CONSTANT
        return results

    def _covariances(self, cells: Ints, rows: Ints, depth: int) -> Moments:
        from xr_granger.kernels.joint.sums import lagged_products

        size = self.count * (depth + 1)
        matrices = np.empty((len(cells), size, size))
        space = np.empty(self.values.shape[-1]), np.empty((3, size))
        lagged_products(self.scaled, self.history, cells, matrices, *space)
        return Moments(matrices, cells, rows, self.count, are_roots=False)

    def _roots(self, cells: Ints, rows: Ints, depth: int) -> tuple[Moments, Bools]:
        """By a QR decomposition of the rows themselves; and which cells have a constant column."""
        size = self.count * (depth + 1)
        matrices, constant = np.zeros((len(cells), size, size)), np.zeros(len(cells), dtype=bool)
        for place, cell in enumerate(cells):
            times = np.flatnonzero(self.history[cell] > depth)
            columns = self.values[cell].take(times - np.arange(depth + 1)[:, None], axis=1)
            # One scale for all lags of a record, and a power of two, which rounds nothing.
            exponents = np.frexp(abs(columns).max(axis=(1, 2), keepdims=True))[1]
            columns = np.ldexp(columns, -exponents).swapaxes(0, 1).reshape(size, -1)
            columns -= columns[:, :1].copy()
            columns -= columns.mean(axis=1, keepdims=True)
            constant[place] = not columns.any(axis=1).all()
            matrices[place, :, : len(times)] = np.transpose(np.linalg.qr(columns.T, mode="r"))
            units = np.ldexp(self.scales[cell], -exponents.ravel())
            matrices[place] /= np.tile(units, depth + 1)[:, None]
        return Moments(matrices, cells, rows, self.count, are_roots=True), constant


def _follows_own_past(roots: Moments, place: int) -> bool:
    """Whether any one record does. If none does, an exact fit is a copy of another record."""
    for record in range(roots.records):
        now, *past = roots.matrices[place, record :: roots.records]
        design = np.transpose(past)
        left = now - design @ np.linalg.lstsq(design, now)[0]
        if left @ left <= NEGLIGIBLE * (now @ now):
            return True
    return False


def _blank(cells: int, like: Array) -> Array:
    return np.full((cells, *like.shape[1:]), np.nan if like.dtype.kind == "f" else 0, like.dtype)


def _keep(found: Results, places: Ints, results: Results) -> None:
    good = found["status"] == Status.OK
    for name, values in found.items():
        results[name][places[good]] = values if good.all() else values[good]
    results["status"][places] = found["status"]
