"""Records less their linear trend and their seasonal cycle."""

from collections.abc import Hashable
from functools import partial

import numpy as np
import xarray as xr

from xr_granger.engine.removal import remainder
from xr_granger.kernels.seasonal_fit import Cycle, residuals
from xr_granger.timeaxis.align.records import plain_values
from xr_granger.timeaxis.calendar.time_of_year import cycle_of, in_days, in_years
from xr_granger.timeaxis.parse.axis import read_axis


def anomalies(
    record: xr.DataArray, *, scale: bool = False, dim: Hashable | None = None
) -> xr.DataArray:
    """What is left of each series when a line and a seasonal cycle are fitted to it together.

    The cycle is one mean for each month or season in an even record, and up to six annual
    harmonics in a finer or uneven one. Yearly and coarser records have none, and neither has a
    time axis without a unit. A record with several samples a day also loses its daily cycle, whose
    shape may change with the seasons. A curved trend stays: `detrend` removes that. Missing values
    stay missing, and Dask input stays lazy.

    Parameters
    ----------
    record : DataArray
        One series, or many along further dims.
    scale : bool
        Also divide by the standard deviation at that time of year: each month's or season's own,
        or a running one over about a month, for each hour, where the cycle is harmonic. A season
        in which the record never varies becomes 0, and if one is so quiet that the common line
        would drown it, each gets its own. Without a cycle it is the whole series' deviation.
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
    if not isinstance(scale, bool | np.bool_):
        raise TypeError(f"scale={scale!r} is neither True nor False. Pass one of those.")
    record = plain_values(record)
    axis = read_axis(record, dim)
    years = xr.Variable(axis.coord.dims, in_years(axis))
    cycle = cycle_of(axis, years.transpose(..., axis.dim).values)
    removed = "trend" if cycle == Cycle() else "trend and seasonal cycle"
    days = in_days(axis) if cycle.daily_harmonics else None
    removed = "trend, seasonal cycle and daily cycle" if cycle.daily_harmonics else removed
    kernel = partial(residuals, cycle=cycle, scale=scale, days=days)
    result = remainder(record, axis, years.values, kernel, removed)
    if scale:
        spread = "standard deviation" if cycle == Cycle() else "seasonal standard deviation"
        result = result.assign_attrs(units="1", divided_by=spread)
    return result
