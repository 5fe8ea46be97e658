"""Records cut to a period."""

from collections.abc import Hashable
from typing import Any

import xarray as xr

from xr_granger.engine.datasets.selection import select
from xr_granger.timeaxis.align.periods import (
    Subject,
    cut_to_period,
    keep,
    parse_end,
    samples_within,
)
from xr_granger.timeaxis.parse.recognition import find_time


def between(
    record: Subject, start: Any = None, end: Any = None, *, dim: Hashable | None = None
) -> Subject:
    """The samples from `start` to `end`, both included, on any time axis.

    Unlike ``.sel(time=slice(...))`` it needs no index, takes the ends and the samples in either
    order, and converts between ages, years and dates. Dask input stays lazy.

    Parameters
    ----------
    record : DataArray or Dataset
        In a Dataset, every time axis is cut, and other variables stay as they are.
    start, end : number, date or str, optional
        A number is in the unit of the time axis (of the first variable's, in a Dataset), and a
        year on dates. Text such as "1900", "1979-06" or "1979-06-30" stands for that whole year,
        month or day, and text such as "12 ka BP" names its unit. A `start` of None keeps all that
        is older than `end`, and an `end` of None all that is younger than `start`.
    dim : str, optional
        The time dimension. By default it is found.

    Returns
    -------
    DataArray or Dataset
        Each member of an age ensemble is cut on its own ages. Where it lies outside the period
        while another member does not, its values and its ages are NaN.

    Examples
    --------
    >>> ages = xr.Variable("time", [0.5, 1.0, 1.5, 2.0], {"units": "ka BP"})
    >>> record = xr.DataArray([4.1, 3.8, 4.4, 4.0], {"time": ages})
    >>> between(record, 1.5, 1).time.values
    array([1. , 1.5])
    >>> between(record, "900 CE", None).time.values
    array([0.5, 1. ])
    """
    ends = [parse_end(start), parse_end(end)]
    if isinstance(record, xr.DataArray):
        return cut_to_period([record], [dim], ends)[0]
    if not isinstance(record, xr.Dataset):
        raise TypeError(f"Expected a DataArray or a Dataset, but got {type(record).__name__}.")
    by_axis = {find_time(array, dim): array for array in select(record, None, dim).values()}
    for axis, inside in samples_within(list(by_axis.values()), [dim] * len(by_axis), ends):
        record = keep(record, axis, inside)
    return record
