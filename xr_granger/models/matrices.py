"""Reading and checking the matrices of a linear system, whose entries may be swept."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from xr_granger.core.arrays import Array, Floats
from xr_granger.kernels.processes.linear_process import DRIVER, RESPONSE, LinearProcess
from xr_granger.models.parameters import Parameter, check

Matrix: TypeAlias = Sequence[Sequence[Parameter]] | Array | xr.DataArray
Noise: TypeAlias = Parameter | Sequence[Parameter] | Matrix
Entries: TypeAlias = list[list[Parameter]]

_ROUNDING = 1e-12


def drift_entries(drift: Matrix) -> Entries:
    """The rows of a square matrix. The last two dims of a DataArray are its rows and columns."""
    rows = _rows("drift", drift)
    if len(rows) < 2:
        raise ValueError("drift must be at least 2 by 2: z[0] is the response and z[1] the driver.")
    return rows


def noise_entries(noise: Noise, size: int) -> Entries:
    """The intensity matrix, from itself, its diagonal, or one value for the whole diagonal."""
    given: Any = noise
    if not _is_row(given):
        given = [given] * size
    if not any(map(_is_row, given)):
        given = [
            [value if i == j else 0.0 for j in range(len(given))] for i, value in enumerate(given)
        ]
    rows = _rows("noise", given)
    if len(rows) != size:
        raise ValueError(f"drift has {size} variables but noise has {len(rows)}. They must agree.")
    return rows


def stationary_process(drift: Floats, noise: Floats) -> LinearProcess:
    """The process with these matrices, or an error that says why there is none."""
    growth = np.linalg.eigvals(drift).real.max()
    if growth >= -_ROUNDING * np.abs(drift).max():
        raise ValueError(
            f"The system is unstable, so it has no stationary state: drift={drift.tolist()} has an "
            f"eigenvalue with real part {growth:.3g}, and all must be negative. "
            "Add damping on the diagonal, or weaken the feedback."
        )
    slack = _ROUNDING * np.abs(noise).max()
    if np.abs(noise - noise.T).max() > slack or np.linalg.eigvalsh(noise).min() < -slack:
        raise ValueError(
            f"noise={noise.tolist()} is no covariance matrix: it must be symmetric, with no "
            "negative eigenvalue. For noise that enters as B dW, pass B @ B.T."
        )
    process = LinearProcess.driven_by(drift, noise)
    for variable in (RESPONSE, DRIVER):
        if process.covariance[variable, variable] <= 0:
            raise ValueError(
                f"No noise reaches z[{variable}], so it is constant. "
                "Give it noise, or couple it to a variable that has some."
            )
    return process


def _is_row(value: object) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _rows(name: str, matrix: Any) -> Entries:
    if isinstance(matrix, xr.DataArray) and matrix.ndim >= 2:
        matrix = [
            [matrix[..., i, j].reset_coords(drop=True) for j in range(matrix.shape[-1])]
            for i in range(matrix.shape[-2])
        ]
    if not _is_row(matrix) or not all(_is_row(row) and len(row) == len(matrix) for row in matrix):
        raise ValueError(f"{name} must be a square matrix, such as [[-1, 0.5], [0, -1]].")
    rows = [list(row) for row in matrix]
    for row in rows:
        for entry in row:
            check(f"Each entry of {name}", entry)
    return rows
