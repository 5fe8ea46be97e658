"""Records less their linear trend and their seasonal cycle."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from xr_granger.kernels.arrays import Array, Floats
from xr_granger.timeaxis import dates
from xr_granger.timeaxis.axis import Axis, read_axis

# Up to this many samples a year, each season has its own mean. Beyond, the cycle is smooth.
_MOST_SEASONS = 24
_MOST_HARMONICS = 6
_FEWEST_YEARS = 2
_VALUES_PER_BLOCK = 2**20


@dataclass(frozen=True)
class _Cycle:
    """How the seasonal cycle is described. With neither field set there is none."""

    seasons: int = 0
    harmonics: int = 0

    def columns(self, years: Floats) -> Floats:
        if self.seasons:
            season = np.rint((years - years[0]) * self.seasons) % self.seasons
            return np.asarray(season[:, None] == np.arange(self.seasons), dtype=float)
        angles = 2 * np.pi * np.outer(years % 1, np.arange(1, self.harmonics + 1))
        return np.hstack([np.cos(angles), np.sin(angles)])


def anomalies(record: xr.DataArray, *, dim: Hashable | None = None) -> xr.DataArray:
    """What is left of each series when a line and a seasonal cycle are fitted to it together.

    The cycle is one mean for each month or season in an even record, and up to six annual
    harmonics in a finer or uneven one. Yearly and coarser records have none, and neither has a
    time axis without a unit. Missing values stay missing, and Dask input stays lazy.

    Parameters
    ----------
    record : DataArray
        One series, or many along further dims.
    dim : str, optional
        The time dimension. By default it is found.

    Returns
    -------
    DataArray
        On the record's coordinates. The attribute `removed` says what was fitted.

    Examples
    --------
    >>> months = xr.date_range("2000", periods=36, freq="MS")
    >>> record = xr.DataArray(months.month**2 + np.arange(36), {"time": months})
    >>> result = anomalies(record)
    >>> result.removed, float(abs(result).max())
    ('trend and seasonal cycle', 0.0)
    """
    axis = read_axis(record, dim)
    years = xr.Variable(axis.coord.dims, _years(axis))
    cycle = _cycle_of(axis, years.transpose(..., axis.dim).values)
    values = record.variable
    if len(values.chunksizes.get(axis.dim, ())) > 1:
        # Joining time alone would put the whole field in one chunk.
        values = values.chunk(dict.fromkeys(values.dims, "auto") | {axis.dim: -1})
    left = xr.apply_ufunc(
        _residuals,
        values,
        years,
        kwargs={"cycle": cycle},
        input_core_dims=[[axis.dim], [axis.dim]],
        output_core_dims=[[axis.dim]],
        dask="parallelized",
        output_dtypes=[np.result_type(record.dtype, np.float32)],
    )
    result = record.copy(deep=False, data=left.transpose(*record.dims).data).drop_encoding()
    removed = "trend" if cycle == _Cycle() else "trend and seasonal cycle"
    return result.assign_attrs(removed=removed)


def _years(axis: Axis) -> Floats:
    """Time in years of the record's own calendar, or as it stands if it has no unit."""
    if axis.has_dates and not axis.by_period:
        return dates.count(axis.coord.values, "years")
    return np.asarray(axis.times) * (axis.years_in(axis.unit.label) if axis.unit else 1.0)


def _cycle_of(axis: Axis, years: Floats) -> _Cycle:
    steps = np.diff(np.sort(years))
    steps = steps[steps > 0]
    if axis.unit is None or not steps.size:
        return _Cycle()
    even = axis.spacing
    step = even.step * axis.years_in(axis.unit.label) if even else float(np.median(steps))
    # Sparse samples show the seasons only if their dates are known to the day.
    if step > 0.9 and (even or not axis.has_dates):
        return _Cycle()
    span = np.nanmax(years) - np.nanmin(years) + step
    if span < _FEWEST_YEARS - 0.01:
        raise ValueError(
            f"{axis.record} covers {span:.2g} years, which is too short to tell its seasonal "
            f"cycle from the rest. Use at least {_FEWEST_YEARS} years, or do without anomalies."
        )
    seasons = round(1 / step)
    if even and seasons <= _MOST_SEASONS and abs(seasons * step - 1) * span < step / 4:
        return _Cycle(seasons=seasons)
    return _Cycle(harmonics=min(max(seasons // 2, 1), _MOST_HARMONICS))


def _residuals(values: Array, years: Floats, cycle: _Cycle) -> Array:
    """Time is the last axis. In an age ensemble, each series has its own ``years``."""
    left = np.full(values.shape, np.nan, np.result_type(values.dtype, np.float32))
    if years.ndim > 1:
        years = np.broadcast_to(years, values.shape)
        for series in np.ndindex(values.shape[:-1]):
            left[series] = _residuals(values[series], years[series], cycle)
        return left
    dated = np.isfinite(years)
    if not dated.any():
        return left
    basis = _basis(years[dated], cycle)
    rows, out = values.reshape(-1, years.size), left.reshape(-1, years.size)
    count = max(1, _VALUES_PER_BLOCK // years.size)
    for start in range(0, len(rows), count):
        block = slice(start, start + count)
        out[block, dated] = _unexplained(rows[block, dated], basis)
    return left


def _basis(years: Floats, cycle: _Cycle) -> Floats:
    """Orthonormal columns, which keep the fit stable where only some seasons are sampled."""
    line = (years - years.mean()) / (np.ptp(years) or 1.0)
    design = np.column_stack([np.ones_like(years), line, cycle.columns(years)])
    vectors, weights, _ = np.linalg.svd(design, full_matrices=False)
    return np.asarray(vectors[:, weights > 1e-9 * weights[0]])


def _unexplained(rows: Array, basis: Floats) -> Floats:
    """The least-squares residuals of each row, from the values that it has."""
    present = np.isfinite(rows)
    values = np.where(present, rows, 0).astype(float)
    size = abs(values).max(axis=1, keepdims=True)
    mean = values.sum(axis=1, keepdims=True) / present.sum(axis=1, keepdims=True).clip(1)
    values = (values - mean) * present

    coefficients = values @ basis
    gappy = present.any(axis=1) & ~present.all(axis=1)
    if gappy.any():
        weights = present[gappy].astype(float)
        gram = np.stack([weights @ (basis * column[:, None]) for column in basis.T], axis=1)
        inverse = np.linalg.pinv(gram, rtol=1e-12, hermitian=True)
        coefficients[gappy] = np.einsum("cij,cj->ci", inverse, coefficients[gappy])
    left = (values - coefficients @ basis.T) * present

    # A series that the fit explains must end up constant, or its rounding would pass for a signal.
    rounding = max(np.finfo(np.result_type(rows.dtype, np.float32)).eps, 1e-13)
    left *= abs(left).max(axis=1, keepdims=True) > rounding * size
    return np.where(present, left, np.nan)
