"""Records on a regular grid, as the analyses see them."""

from collections.abc import Hashable
from typing import Literal

import xarray as xr

from xr_granger.engine.calls import public
from xr_granger.engine.regridding import regrid_together
from xr_granger.timeaxis.align.periods import Instant
from xr_granger.timeaxis.parse.durations import Duration


@public
def regrid(
    record: xr.DataArray,
    step: Duration,
    *,
    how: Literal["mean", "sum"] = "mean",
    origin: Instant | None = None,
    kernel_width: Duration | None = None,
    dim: Hashable | None = None,
) -> xr.DataArray:
    """Smooth a record onto the multiples of `step`, or add up a list of events there.

    Each grid point gets the mean of the samples, weighted by ``exp(-2 (distance / width)**2)``.
    Points outside the record, or with no sample within `kernel_width`, are NaN, so a hiatus stays
    one. A record that is evenly sampled at `step` keeps its values and its grid. On dates, a
    step of whole months or years gives calendar periods, which are labelled by their start.

    Parameters
    ----------
    {shared}
    step : duration
        The spacing of the grid: a number in the unit of the time axis (steps on a date axis), a
        timedelta, or text such as "5 yr".
    how : "mean" or "sum"
        "sum" is for a list of events, such as eruptions: the total in each step, and zero between
        events. An event counts for the nearest grid point, or for its own day, month or year where
        the step is one. A missing value is no event.

    Returns
    -------
    DataArray
        With the new axis in the place, unit and direction of the old. Each member of an age
        ensemble is smoothed on its own ages, onto a grid that spans them all.

    References
    ----------
    The smoothing follows Smirnov et al., arXiv:2004.08322.

    Examples
    --------
    >>> import xarray as xr
    >>> record = xr.DataArray([1.0, 3.0, 3.0, 5.0], coords={"time": [-0.3, 0.3, 4.6, 5.4]})
    >>> record.granger.regrid(1).values.round(1)
    array([2. , 2.8, nan, nan, 3.1, 4. ])
    >>> record.granger.regrid(1, how="sum").values
    array([4., 0., 0., 0., 0., 8.])
    """
    return regrid_together([record], step, kernel_width, dim, how, origin)[0]
