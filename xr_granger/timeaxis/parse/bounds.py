"""CF bounds, which say what period each sample is a mean of.

A mean that is stamped at the end of its period, as in CESM, would count for the next one.
"""

import warnings
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xr_granger.core.arrays import Array, Floats
from xr_granger.timeaxis.parse import cf, dates
from xr_granger.timeaxis.parse.axis import Axis
from xr_granger.timeaxis.parse.recognition import could_be_time
from xr_granger.timeaxis.parse.stamps import COVERAGE, TO_MIDDLE
from xr_granger.timeaxis.parse.units import SECONDS_PER_DAY

SUFFIXES = ("_bnds", "_bounds")


def with_bounds(dataset: xr.Dataset) -> xr.Dataset:
    """The Dataset with time coordinates that know their bounds, as a DataArray cannot hold them.

    Stamps at the end of their period move to its middle. Lazy bounds are read.
    """
    known = {}
    for name, bounds in time_bounds(dataset).items():
        coord = dataset.variables[name]
        if TO_MIDDLE not in coord.attrs and (
            found := _centred_stamps(coord, dataset.variables[bounds])
        ):
            known[name] = xr.Variable(coord.dims, found[0], {**coord.attrs, **found[1]})
    return dataset.assign_coords(known) if known else dataset


def time_bounds(dataset: xr.Dataset) -> dict[Hashable, Hashable]:
    """The name of the bounds variable for each time coordinate that has one."""
    return {
        name: bounds
        for name, coord in dataset.coords.variables.items()
        if (bounds := name_of(dataset, name)) and coord.ndim == 1 and could_be_time(name, coord)
    }


def name_of(dataset: xr.Dataset, axis: Hashable, suffixes: Sequence[str] = SUFFIXES) -> Any:
    """The bounds variable that an axis states, or else one named after it; None if neither."""
    names = (_stated(dataset.variables[axis]), *(f"{axis}{suffix}" for suffix in suffixes))
    return next((name for name in names if name in dataset.variables), None)


def stated_names(dataset: xr.Dataset) -> set[Hashable]:
    """The names that any variable gives as its bounds."""
    return {
        metadata.get(key)
        for variable in dataset.variables.values()
        for metadata in (variable.attrs, variable.encoding)
        for key in ("bounds", "climatology")
    }


def moved_to_start(stamps: Floats, edges: Floats, backward: bool, in_days: bool) -> Floats | None:
    """Stamps at the end of their period, moved to its start; None unless half of them are there.

    This is for times that leave their bounds behind, as those of `open_record` do.
    """
    start, end = np.sort(edges).T
    if backward:
        start, end = end, start
    at_end = (np.abs(stamps - end) <= 1e-6 * np.abs(end - start)) & (start != end)
    if at_end.mean() < 0.5:
        return None
    if in_days and np.median(end - start) >= 28:
        start = np.round(start)  # A run's first month begins a time step off midnight.
    return np.where(at_end, start, stamps)


def with_bounds_of(array: xr.DataArray, dataset: xr.Dataset, bounded: xr.Dataset) -> xr.DataArray:
    """An array that was derived from a Dataset, on that Dataset's times `with_bounds`."""
    for name in time_bounds(dataset).keys() & array.indexes.keys() & dataset.indexes.keys():
        own, theirs = array[name].variable, dataset.variables[name]
        if _stated(own) != _stated(theirs) or own.dtype != theirs.dtype:
            continue
        alike = _stated(own) and own.encoding.get("units") == theirs.encoding.get("units")
        if own.equals(theirs):
            array = array.assign_coords({name: bounded.variables[name]})
        elif alike and dataset.indexes[name].is_unique:
            rows = dataset.indexes[name].get_indexer(array.indexes[name])
            if (rows >= 0).all():
                array = array.assign_coords({name: bounded.variables[name][rows]})
    return array


def warn_of_lost_bounds(axes: Sequence[Axis], by_season: bool = False) -> None:
    """Warn of means whose stamps mislead: beside another source's, or for a season."""
    sources = {(_stated(a.coord), a.coord.encoding.get("units"), a.calendar) for a in axes}
    for axis in axes if by_season or len(sources) > 1 else ():
        if not _stated(axis.coord) or TO_MIDDLE in axis.coord.attrs:
            continue
        if _seems_a_month_late(axis):
            fault = "monthly means stamped at their end, which count a month late"
        elif _seems_seasonal(axis) and any(_months(a) < 0.9 * _months(axis) for a in axes):
            fault = "seasonal means, whose months cannot be told from their stamps"
        else:
            continue
        warnings.warn(
            f"{axis.record} seems to hold {fault}: its bounds {_stated(axis.coord)!r} stayed in "
            "the Dataset. Call the method on the Dataset, as in "
            f"ds.granger.ratio(driver, {axis.record}).",
            stacklevel=2,
        )


def _seems_a_month_late(axis: Axis) -> bool:
    """Whether these are whole years from 1 February to 1 January."""
    if not axis.by_period or axis.unit is None or axis.unit.label != "months":
        return False
    return bool(np.allclose([axis.times.min() % 12, axis.times.max() % 12], [1, 0]))


def _seems_seasonal(axis: Axis) -> bool:
    """Whether these are means over several months, and not stamped as calendar years are."""
    dated = axis.decoded
    if dated is None or not dated.by_period or dated.unit is None or _months(dated) < 1.5:
        return False
    half_years = 2 * dated.times[0]
    return dated.unit.label == "months" or abs(half_years - round(half_years)) > 0.02


def _months(axis: Axis) -> float:
    """The usual time between samples. Bare numbers are years beside dates."""
    steps = np.diff(np.unique(axis.times)) if axis.times.ndim == 1 else np.zeros(1)
    return 12 * float(np.median(steps)) * axis.years_in(axis.unit.label if axis.unit else "years")


def _stated(coord: xr.Variable) -> Any:
    return coord.attrs.get("bounds") or coord.encoding.get("bounds")


def _centred_stamps(
    coord: xr.Variable, bounds: xr.Variable
) -> tuple[Array, dict[str, float]] | None:
    """The stamps, and attrs that place their periods; None if these are not their bounds."""
    pair = [dim for dim, size in bounds.sizes.items() if size == 2 and dim not in coord.dims]
    if not pair or coord.dims[0] not in bounds.dims or not coord.size:
        return None
    copies = dict.fromkeys(set(bounds.dims) - {pair[-1], *coord.dims}, 0)
    ends = bounds.isel(copies).transpose(*coord.dims, pair[-1]).values
    dated = dates.holds_dates(coord.values)
    units = bounds.attrs.get("units", coord.encoding.get("units"))
    if dated and ends.dtype.kind in "iuf" and cf.is_coded(units) and np.isfinite(ends).all():
        ends = cf.decode(ends, str(units), dates.calendar_of(coord.values))
    stamps, edges = _numbers(coord.values), _numbers(ends)
    if stamps is None or edges is None or dated != dates.holds_dates(ends):
        return None

    lower, upper = edges.min(axis=1), edges.max(axis=1)
    width = upper - lower
    known = width > 0
    # Bounds are left behind when stamps are replaced or resampled.
    within = (stamps >= lower - 0.05 * width) & (stamps <= upper + 0.05 * width)
    if not known.any() or within[known].mean() < 0.9:
        return None
    middles = np.where(known, (lower + upper) / 2, stamps)
    offsets, typical = (middles - stamps)[known], float(np.median(width[known]))
    at_end = np.median(offsets) < -0.499 * typical and not (dated and typical < SECONDS_PER_DAY)
    attrs, apart = {TO_MIDDLE: 0.0}, np.diff(np.unique(middles))
    if apart.size and abs((share := typical / float(np.median(apart))) - 1) > 0.1:
        attrs[COVERAGE] = share
    if np.ptp(offsets) < 0.15 * typical and not at_end:
        return coord.values, attrs | {TO_MIDDLE: float(np.median(offsets))}
    if coord.dtype.kind == "m":
        return np.rint(middles * 1e6).astype("m8[us]"), attrs
    return (dates.dates_at(middles, "seconds", coord.values) if dated else middles), attrs


def _numbers(values: Array) -> Floats | None:
    if dates.holds_dates(values):
        return dates.count(values, "seconds")
    if values.dtype.kind == "m":
        return np.asarray(values / np.timedelta64(1, "s"))
    return values.astype(float) if values.dtype.kind in "iuf" else None
