"""Regressions among the columns of a lagged covariance matrix, by its Cholesky factor.

Row k of the factor splits the k-th chosen column into what each earlier one adds to it, and, on the
diagonal, what is left. Its squares are sums of squares.
"""

from typing import NamedTuple

import numpy as np

from xr_granger.core.arrays import Array, Floats, Ints
from xr_granger.core.status import Status
from xr_granger.kernels.jit.compiling import compiled, inner
from xr_granger.kernels.jit.products import dot
from xr_granger.kernels.jit.signals import heed_signals
from xr_granger.kernels.joint.moments import Moments

_FEW_COLUMNS = 16


class Factor(NamedTuple):
    """The last factor that was computed. The next reuses the rows that it has in common."""

    columns: Ints
    """Ended by -1."""
    lower: Floats
    reciprocals: Floats
    """Of the diagonal; 0 for a column that adds nothing to those before it."""
    basis: Floats
    """Orthonormal vectors, one for each row; empty unless the matrices are square roots."""
    records: int
    floor: float
    compared: int
    """The columns of any further records may repeat those before them."""


def new_factor(moments: Moments, controlled: bool = False) -> Factor:
    size = moments.matrices.shape[-1]
    basis = np.empty((size * moments.are_roots, size))
    arrays = np.full(size + 1, -1, np.int64), np.zeros((size, size)), np.empty(size), basis
    # Only square roots can tell a control that repeats itself from a smooth one.
    compared = 2 if controlled and moments.are_roots else moments.records
    return Factor(*arrays, moments.records, moments.floor, compared)


@inner
def factorise(matrix: Floats, columns: Ints, factor: Factor) -> int:
    """Factorise ``columns`` of one cell's matrix, and give the status of the new rows.

    For another matrix, first set ``factor.columns[0]`` to -1.
    """
    kept = 0
    while kept < len(columns) and factor.columns[kept] == columns[kept]:
        kept += 1
    status = Status.OK.value
    for k in range(kept, len(columns)):
        if k > _FEW_COLUMNS:
            heed_signals()
        column, row = columns[k], factor.lower[k]
        if len(factor.basis):
            rest, whole = _orthogonalise(matrix[column], factor.basis, k, row)
        else:
            covariances = matrix[column]
            for m in range(k):
                shared = covariances[columns[m]] - dot(row[:m], factor.lower[m])
                row[m] = shared * factor.reciprocals[m]
            rest, whole = covariances[column] - dot(row[:k], row), 1.0

        if rest > factor.floor * whole:
            row[k] = np.sqrt(rest)
            factor.reciprocals[k] = 1 / row[k]
        else:
            row[k] = factor.reciprocals[k] = 0.0
            if column % factor.records >= factor.compared:
                pass
            elif column >= factor.records:
                status = Status.COLLINEAR.value
            elif status == Status.OK.value:
                status = Status.EXACT_FIT.value
        if len(factor.basis):
            for m in range(len(matrix)):
                factor.basis[k, m] *= factor.reciprocals[k]
        factor.columns[k], factor.columns[k + 1] = column, -1
    return status


@inner
def _orthogonalise(vector: Floats, basis: Floats, k: int, row: Floats) -> tuple[float, float]:
    """Modified Gram-Schmidt. Gives the sums of squares of what is left, and of the whole."""
    rest = basis[k]
    for n in range(len(rest)):
        rest[n] = vector[n]
    for m in range(k):
        earlier = basis[m]
        share = row[m] = dot(rest, earlier)
        for n in range(len(rest)):
            rest[n] -= share * earlier[n]
    return dot(rest, rest), dot(vector, vector)


def coefficients(predictors: Floats, fit: Floats) -> Floats:
    """A regression's coefficients, from its predictors' factor and the row of what it predicts."""
    found = np.zeros(fit.shape)
    for k in reversed(range(fit.shape[-1])):
        later = np.vecdot(predictors[..., k], found)
        pivots = predictors[..., k, k]
        np.divide(fit[..., k] - later, pivots, out=found[..., k], where=pivots > 0)
    return found


class Factors(NamedTuple):
    lower: Floats
    """On (cells, lists of columns, columns, columns)."""
    status: Array
    redundant: Ints
    """On (cells, lists of columns), how many add nothing to those before them."""


def factors_of(
    moments: Moments, columns: Array, last: int | None = None, controlled: bool = True
) -> Factors:
    """The factors of every cell for each list of columns.

    ``last`` keeps the block of so many columns, which is their factor given the others. If
    ``controlled``, the records after the first two are controls.
    """
    columns = np.array(columns, dtype=np.int64, order="C")
    size, shape = last or columns.shape[1], (len(moments.rows), len(columns))
    found = np.zeros((*shape, size, size)), np.zeros(shape[0], np.int8), np.zeros(shape, np.int64)
    _factorise_all(moments.matrices, columns, new_factor(moments, controlled), *found)
    return Factors(*found)


@compiled
def _factorise_all(
    matrices: Floats, columns: Ints, factor: Factor, lower: Floats, status: Array, redundant: Ints
) -> None:
    size = lower.shape[-1]
    given = columns.shape[1] - size
    for cell in range(len(matrices)):
        factor.columns[0] = -1
        for way in range(len(columns)):
            found = factorise(matrices[cell], columns[way], factor)
            if status[cell] == Status.OK:
                status[cell] = found
            for k in range(columns.shape[1]):
                redundant[cell, way] += factor.lower[k, k] == 0
            for k in range(size):
                row = factor.lower[given + k, given:]
                for m in range(k + 1):
                    lower[cell, way, k, m] = row[m]
