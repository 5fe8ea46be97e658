"""Where the cells of a grid lie on the globe, and how large they are."""

import re
from collections.abc import Callable, Hashable, Sequence
from functools import partial

import numpy as np
import xarray as xr

from xr_granger.core.arrays import Floats
from xr_granger.core.geography import names_longitude

_LATITUDE = re.compile(r"(nav_|t|x)?(lat|latitude)|degrees?_?n(orth)?", re.IGNORECASE)
_AREA = re.compile(r"(cell_?|grid_?|t)?area(_?cell[ao]?|_t)?", re.IGNORECASE)
# A step this many times as long as those beside it is a hole in the grid, and no wide cell.
_HOLE = 4
_NARROW_GAP = 15


def area_weights(data: xr.Dataset | xr.DataArray, dims: Sequence[Hashable]) -> xr.DataArray | None:
    """Each cell's share of the area, on those of ``dims`` that are horizontal.

    Stated areas come first, and then latitudes and longitudes. A cell whose area or place is
    missing weighs 0. None if areas cannot be known, as for stations or a mesh that states none.

    >>> bands = xr.Dataset(coords={"lat": [15.0, 45.0, 75.0]})
    >>> area_weights(bands, ["lat"]).values.round(3)
    array([0.5  , 0.366, 0.134])
    """
    areas = _stated_areas(data, dims)
    if areas is None:
        areas = _areas_from_degrees(data, dims)
    if areas is None:
        return None
    values = np.where(np.isfinite(areas.values) & (areas.values > 0), areas.values, 0.0)
    if not values.any():
        return None
    coords = {dim: data[dim].variable for dim in areas.dims if dim in data.coords}
    weights = xr.DataArray(values / values.sum(), coords, areas.dims, name="area_weight")
    return weights.transpose(*(dim for dim in dims if dim in areas.dims))


def longitude_and_latitude(
    data: xr.Dataset | xr.DataArray, dims: Sequence[Hashable]
) -> tuple[Hashable | None, Hashable | None]:
    """The names of the coordinates that vary along some of these dims and no others."""

    def find(matches: Callable[[str], object]) -> Hashable | None:
        coords = {
            name: coord
            for name, coord in data.coords.variables.items()
            if coord.ndim and set(coord.dims) <= set(dims) and coord.dtype.kind in "iuf"
        }
        # Staggered points share the units of the centres, so names count first.
        words = [(name, name) for name in coords] + [
            (name, coord.attrs.get(key))
            for key in ("standard_name", "units")
            for name, coord in coords.items()
        ]
        return next((name for name, word in words if matches(str(word))), None)

    return find(partial(names_longitude, geographic=True)), find(_LATITUDE.fullmatch)


def in_degrees(coord: xr.DataArray) -> xr.Variable:
    """A longitude or a latitude, which meshes often give in radians."""
    values = coord.values.astype(float)
    radians = str(coord.attrs.get("units")).startswith("rad")
    return xr.Variable(coord.dims, np.degrees(values) if radians else values)


def cell_places(east: xr.DataArray, north: xr.DataArray) -> tuple[xr.Variable, xr.Variable]:
    """Each cell's longitude and latitude in degrees, or NaN where a code stands for them."""
    lon, lat = in_degrees(east), in_degrees(north)
    sizes = {**lat.sizes, **lon.sizes}
    lon, lat = lon.set_dims(sizes), lat.set_dims(sizes)
    known = (abs(lat) <= 90) & (abs(lon) <= 720)
    for code in (0, -1):
        # NEMO writes these for the blocks of land that it leaves out.
        if (coded := (lon == code) & (lat == code)).sum() > 1 and east.ndim > 1:
            known = known & ~coded
    return lon.where(known), lat.where(known)


def in_one_piece(longitudes: Floats) -> Floats:
    """Longitudes moved by whole turns, so that a region is not split where the numbers wrap.

    >>> in_one_piece(np.array([0.0, 10, 340, 350]))
    array([  0.,  10., -20., -10.])
    """
    known = np.unique(longitudes[np.isfinite(longitudes)])
    if known.size < 2:
        return longitudes
    circle = np.unique(known % 360)
    gaps = np.diff(circle, append=circle[0] + 360)
    # A globe keeps its own edge, since no gap in it is much wider than the others.
    outside = 360 - np.ptp(known)
    if outside >= 0 and gaps.max() <= max(1.5 * outside, _NARROW_GAP):
        return longitudes
    west = circle[(gaps.argmax() + 1) % circle.size] - gaps.max() / 2
    moved = longitudes - 360 * np.floor((longitudes - west) / 360)
    return np.asarray(moved - 360 * np.floor((np.nanmean(moved) + 90) / 360))


def on_sphere(lon: Floats, lat: Floats) -> Floats:
    """Unit vectors along a new last axis, for which poles and the date line are not special."""
    east, north = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)


def cell_sides(points: Floats, axis: int) -> Floats:
    """The vector across each cell: the mean of the steps to the neighbours that it has."""
    before = np.diff(points, axis=axis, prepend=np.nan)
    after = np.diff(points, axis=axis, append=np.nan)
    sides = np.where(np.isnan(after), before, after) + np.where(np.isnan(before), after, before)
    if (lonely := np.isnan(sides[..., 0])).any():
        from scipy.ndimage import distance_transform_edt

        nearest = distance_transform_edt(lonely, return_distances=False, return_indices=True)
        sides = sides[tuple(nearest)]
    return np.asarray(sides / 2)


def _stated_areas(data: xr.Dataset | xr.DataArray, dims: Sequence[Hashable]) -> xr.Variable | None:
    variables = data.variables if isinstance(data, xr.Dataset) else data.coords.variables
    notes = [
        str(where.get("cell_measures"))
        for array in (data, *variables.values())
        for where in (array.attrs, array.encoding)
    ]
    measures = re.findall(r"\barea:\s*(\S+)", " ".join(notes))
    for name, variable in variables.items():
        named = name in measures or _AREA.fullmatch(str(name))
        fits = variable.ndim and set(variable.dims) <= set(dims) and name not in data.dims
        is_area = named or variable.attrs.get("standard_name") == "cell_area"
        if is_area and fits and variable.dtype.kind in "iuf":
            areas = variable.values.astype(float)
            # No cell is larger than the Earth in cm², but netCDF's fill values are.
            return xr.Variable(variable.dims, np.where(areas < 1e19, areas, np.nan))
    return None


def _areas_from_degrees(
    data: xr.Dataset | xr.DataArray, dims: Sequence[Hashable]
) -> xr.Variable | None:
    east, north = (None if n is None else data[n] for n in longitude_and_latitude(data, dims))
    if east is not None and north is not None:
        if max(east.ndim, north.ndim) > 1:
            return _curvilinear_areas(*cell_places(east, north))
        if east.dims == north.dims:
            return None
        areas: xr.Variable = _extents(data, north, False) * _extents(data, east, True)
        return areas
    # Alone, it is an axis only if it is its dim's own coordinate. Stations have latitudes too.
    axis = east if north is None else north
    if axis is None or axis.dims != (axis.name,):
        return None
    return _extents(data, axis, across=north is None)


def _extents(data: xr.Dataset | xr.DataArray, coord: xr.DataArray, across: bool) -> xr.Variable:
    """The widths of columns, or the areas of zonal bands."""
    centres = in_degrees(coord).values
    centres = np.where(abs(centres) <= (720 if across else 90.001), centres, np.nan)
    bounds = coord.attrs.get("bounds", coord.encoding.get("bounds"))
    stated = data.get(bounds) if isinstance(data, xr.Dataset) and bounds else None
    if stated is not None and stated.ndim == 2 and coord.dims[0] in stated.dims:
        ends = stated.transpose(..., *coord.dims).assign_attrs(coord.attrs)
        low, high = in_degrees(ends).values[[0, -1]]
    else:
        low, high = _halfway(in_one_piece(centres) if across else centres)
    if across:
        widths = abs(high - low)
        wraps = (widths > 180) & (widths < 360) & (centres.size > 2)
        return xr.Variable(coord.dims, np.where(wraps, 360 - widths, widths))
    south, north = np.sin(np.radians(np.clip([low, high], -90, 90)))
    return xr.Variable(coord.dims, abs(north - south))


def _halfway(centres: Floats) -> tuple[Floats, Floats]:
    """The ends of each cell, halfway to its neighbours in any order."""
    known, places = np.unique(centres, return_inverse=True)
    steps = np.pad(np.diff(known), 1, constant_values=np.nan)
    if not np.isfinite(steps).any():
        return centres - 0.5, centres + 0.5
    beside = np.fmax(np.roll(steps, 1), np.roll(steps, -1))
    steps = np.where(np.isnan(steps) | (steps > _HOLE * beside), beside, steps)
    return (known - steps[:-1] / 2)[places], (known + steps[1:] / 2)[places]


def _curvilinear_areas(lon: xr.Variable, lat: xr.Variable) -> xr.Variable:
    points = on_sphere(lon.values, lat.values)
    # Any further dim counts tiles, as on a cubed sphere.
    down, across = (cell_sides(points, int(n)) for n in np.argsort(lon.shape, kind="stable")[-2:])
    areas = np.linalg.norm(np.cross(down, across), axis=-1)
    return xr.Variable(lon.dims, np.where(lon.notnull(), areas, np.nan))
