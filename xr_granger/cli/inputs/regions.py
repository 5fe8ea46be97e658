"""Boxes of longitude and latitude on any grid, and means over them."""

import warnings
from collections.abc import Hashable
from contextlib import ExitStack

import numpy as np
import xarray as xr

from xr_granger.cli.inputs.pieces import grid_difference, open_file
from xr_granger.cli.inputs.sources import Source
from xr_granger.core.areas import (
    area_weights,
    cell_places,
    in_degrees,
    longitude_and_latitude,
    on_sphere,
)
from xr_granger.core.arrays import Array, Floats, Ints
from xr_granger.timeaxis.parse.bounds import name_of

_WEIGHT = "xr_granger_weight"
# A centre on the edge of a box is inside it, even in single precision.
_SLACK = 5e-5


def places_of(record: xr.DataArray, time_dim: Hashable) -> tuple[Hashable | None, Hashable | None]:
    """The names of the longitude and the latitude."""
    return longitude_and_latitude(record, [dim for dim in record.dims if dim != time_dim])


def east_of(longitudes: Array, west: float, east: float) -> Floats:
    """Degrees east of ``west``, or NaN beyond ``east``, whatever the convention of any of them."""
    width = 360 if east - west >= 360 else (east - west) % 360
    offsets = (longitudes.astype(float) - west + _SLACK) % 360 - _SLACK
    return np.where(offsets <= width + _SLACK, offsets, np.nan)


def in_box(record: xr.DataArray, source: Source, time_dim: Hashable) -> xr.DataArray:
    """The cells whose centres lie in the box. Others in their rows and columns become NaN."""
    assert source.box
    west, east, south, north = source.box
    x, y = places_of(record, time_dim)
    if x is None or y is None:
        raise ValueError(
            f"A box needs longitudes and latitudes, but {source.pattern} has the coordinates "
            f"{list(record.coords)}. Choose along a dimension, as in :lat=-5:5."
        )
    lon, lat = cell_places(record[x], record[y])
    across = lon.copy(data=np.isfinite(east_of(lon.values, west, east)))
    inside = across & (lat >= south - _SLACK) & (lat <= north + _SLACK)
    if not inside.any():
        spans = [f"{float(place.min()):g} to {float(place.max()):g}" for place in (lon, lat)]
        raise ValueError(
            f"No cell of {source.pattern} has its centre in the box. Its longitudes run from "
            f"{spans[0]}, and its latitudes from {spans[1]}. Pass :box=WEST,EAST,SOUTH,NORTH."
        )
    rows = {dim: np.flatnonzero(inside.any(set(inside.dims) - {dim})) for dim in inside.dims}
    if inside.ndim > 1 and record[x].ndim > 1:
        # Leaving out rows in between would make neighbours of cells that are none.
        rows = {dim: np.arange(own[0], own[-1] + 1) for dim, own in rows.items()}
    record, inside = record.isel(rows), inside.isel(rows)
    if not inside.all():
        record = record.copy(deep=False, data=record.variable.where(inside).data)
    return with_longitudes_from(record, x, west, east)


def with_longitudes_from(
    record: xr.DataArray, name: Hashable, west: float, east: float
) -> xr.DataArray:
    """An axis that a region crosses the end of, in one piece: 350, 0, 10 become -10, 0, 10."""
    if name not in record.dims:
        return record
    labels = in_degrees(record[name]).values
    rows = _without_repeats(labels, west, east)
    if abs(np.diff(rows)).max(initial=1) == 1 and (np.diff(labels[rows]) > 0).all():
        return record if rows.size == labels.size else record.isel({name: rows})
    start = west - 360 * (west > east and west > 180)
    moved = labels[rows] - 360 * np.floor((labels[rows] - start + _SLACK) / 360)
    attrs = {**record[name].attrs, "units": "degrees_east"}
    return record.isel({name: rows}).assign_coords({name: xr.Variable([name], moved, attrs)})


def _without_repeats(longitudes: Floats, west: float, east: float) -> Ints:
    """Rows from west to east. A cyclic grid has its first column again at its end."""
    return np.unique(east_of(longitudes, west, east).round(4), return_index=True)[1]


def with_own_places(record: xr.DataArray) -> xr.DataArray:
    """Less the places of a staggered grid's other points, which xarray gives to every variable."""
    stated = str(record.encoding.get("coordinates", "")).split()
    others = [n for n, coord in record.coords.items() if coord.ndim > 1 and n not in stated]
    own = record.drop_vars(others)
    return own if others and all(longitude_and_latitude(own, own.dims)) else record


def with_weights(
    record: xr.DataArray, grid: xr.Dataset, source: Source, time_dim: Hashable
) -> xr.DataArray:
    """The record with each cell's area beside it. ``grid`` may state areas or bounds."""
    cells = [dim for dim in record.dims if dim != time_dim]
    places = [record[name] for name in places_of(record, time_dim) if name is not None]
    dims = [dim for dim in cells if any(dim in place.dims for place in places)] or cells
    foreign = [name for name in grid.coords if name not in record.coords]
    grid = _areas_in_file(record, dims, source) if source.areas else grid.drop_vars(foreign)
    weights = area_weights(grid, dims)
    if weights is not None:
        if (x := places_of(record, time_dim)[0]) in weights.dims:
            firsts = _without_repeats(in_degrees(record[x]).values, 0, 360)
            weights = weights * xr.Variable([x], np.isin(np.arange(record.sizes[x]), firsts))
        return record.assign_coords({_WEIGHT: weights.variable})
    if (areas := _within_corners(grid, places)) is not None:
        return record.assign_coords({_WEIGHT: areas})
    if not places:
        raise ValueError(
            f"{source.pattern} has no longitudes, latitudes or cell areas, so there is no area to "
            "average over. Leave out :mean=true, or name the areas with :areas=FILE."
        )
    warnings.warn(
        f"{source.pattern} states no cell areas, so all its cells weigh the same in the mean. "
        "Name a file of areas with :areas=FILE.",
        stacklevel=1,
    )
    return record.assign_coords({_WEIGHT: (dims, np.ones([record.sizes[dim] for dim in dims]))})


def _within_corners(grid: xr.Dataset, places: list[xr.DataArray]) -> xr.Variable | None:
    """The areas of a mesh's cells, if their bounds are given, as fans of spherical triangles."""
    names = [name_of(grid, place.name) for place in places if place.name in grid.variables]
    if len(names) != 2 or not all(name and grid[name].ndim == 2 for name in names):
        return None
    lon, lat = (
        in_degrees(grid[name].transpose(*place.dims, ...).assign_attrs(place.attrs)).values
        for name, place in zip(names, places, strict=True)
    )
    corners = on_sphere(lon, lat)
    a, b, c = corners[:, :1], corners[:, 1:-1], corners[:, 2:]
    # Van Oosterom and Strackee's solid angle. A corner that is repeated or missing adds nothing.
    halves = np.arctan2(np.vecdot(a, np.cross(b, c)), 1 + np.vecdot(a, b + c) + np.vecdot(b, c))
    areas = 2 * abs(np.nansum(halves, axis=1))
    return xr.Variable(places[0].dims, areas) if areas.any() else None


def _areas_in_file(record: xr.DataArray, dims: list[Hashable], source: Source) -> xr.Dataset:
    assert source.areas
    with ExitStack() as files:
        dataset = open_file(source.areas, files)
        found = [array for array in dataset.values() if set(array.dims) == set(dims)]
        found = [array for array in found if "area" in str(array.name).lower()] or found
        if len(found) != 1:
            raise ValueError(
                f"{source.areas.name} has {len(found)} variables that could be the areas on "
                f"{dims}. Pass a file with one."
            )
        cells = record.isel({dim: 0 for dim in record.dims if dim not in dims}, drop=True)
        if cause := grid_difference(cells, found[0], None):
            raise ValueError(
                f"{source.pattern} and {source.areas.name} are on different grids ({cause}). "
                "Pass the areas of the same model and grid."
            )
        return xr.Dataset({"cell_area": found[0].variable.load()})


def area_mean(record: xr.DataArray) -> xr.DataArray:
    """At each time, over the cells that have a value then."""
    weights, record = record[_WEIGHT].variable, record.drop_vars([_WEIGHT])
    if not weights.ndim:
        return record
    weighted = record.weighted(xr.DataArray(weights))
    return weighted.mean(weights.dims, keep_attrs=True).rename(record.name)
