"""Where the cells of any grid lie on a panel, and how their colours get there."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xr_granger.core import areas
from xr_granger.core.arrays import Array, Floats, Ints
from xr_granger.plot.base import palette
from xr_granger.plot.base.coordinates import is_named, positions

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection

# Beyond this many cells, a vector file would be huge and slow to open.
_MOST_VECTOR_CELLS = 5000
_PIXELS_PER_INCH = 140
# In points. Any closer, and dots would merge into a darker colour.
_DOT_SPACING = 3.2
# The widths of a speck, in points. A finer one would not show.
_FINEST, _COARSEST = 0.1, 0.3
# A cell of a mesh has its third neighbour less than so many times as far as its first. Among
# points at random the median is 1.85.
_REGULAR, _FEWEST_IN_MESH = 1.6, 150


@dataclass(frozen=True)
class Grid:
    """The cells of one map or chart."""

    dims: tuple[Hashable, ...]
    x: Array
    y: Array
    """The centres of the cells, on `dims`. They are NaN where the place is not known."""
    inches: float
    """The width of a panel."""
    blocks: Ints
    """A number for each cell. The cells that share one lie too close for a full dot each."""
    corners: tuple[Floats, Floats] | None = None
    """Of the cells, or of the `pixels`. Without them, cells end halfway to their neighbours."""
    pixels: Ints | None = None
    """For a grid that is no single sheet on the panel, the cell at each pixel, or -1."""

    @property
    def is_points(self) -> bool:
        return len(self.dims) == 1 and self.pixels is None

    def paint(self, ax: "Axes", array: xr.DataArray, style: dict[str, Any]) -> "Collection":
        values = array.transpose(*self.dims).values.astype(float)
        if self.is_points:
            cmap = palette.with_missing(style["cmap"])
            style = style | {"cmap": cmap, "rasterized": values.size > _MOST_VECTOR_CELLS}
            edge: dict[str, Any] = {"edgecolors": palette.GUIDE, "lw": self._marker / 20}
            size = self._marker**2
            return ax.scatter(self.x, self.y, size, values, plotnonfinite=True, **edge, **style)
        if self.pixels is not None:
            values = np.append(values, np.nan)[self.pixels]
        ax.set_facecolor(palette.MISSING)
        style = style | {"rasterized": values.size > _MOST_VECTOR_CELLS}
        if self.corners is None:
            return ax.pcolormesh(self.x, self.y, values, shading="nearest", **style)
        return ax.pcolormesh(*self.corners, values, shading="flat", **style)

    def mark(self, ax: "Axes", where: xr.DataArray, ink: Array, style: dict[str, Any]) -> None:
        """A dot on each of these cells, in its ``ink``. In each block, all but one are specks."""
        chosen = where.transpose(*self.dims).values
        if self.x.dtype.kind == "f":
            chosen = chosen & np.isfinite(self.x)
        across = np.sqrt(np.unique(self.blocks).size) if self.x.ndim != 2 else max(self.x.shape)
        width = np.clip(16 * self.inches / across, 1, 2.8)
        if self.is_points:
            width = self._marker / 2.8
        cells = np.flatnonzero(chosen)
        full = np.unique(self.blocks.flat[cells], return_index=True)[1]
        # A quarter of the way to the next cell, so that the colours still show.
        speck = min(18 * self.inches / np.sqrt(2 * chosen.size), _COARSEST)
        widths = np.full(cells.size, speck)
        widths[full] = width
        cells, widths = cells[widths >= _FINEST], widths[widths >= _FINEST]
        if "marker" in style:
            widths, style = 2 * widths, style | {"lw": widths / 3}
        style = {"lw": 0, "rasterized": chosen.size > _MOST_VECTOR_CELLS} | style
        ax.scatter(self.x.flat[cells], self.y.flat[cells], widths**2, ink.flat[cells], **style)

    @property
    def _marker(self) -> float:
        """The width of a station, in points."""
        return float(np.clip(27 * self.inches / np.sqrt(self.x.size), 2, 11))


def in_order(data: xr.Dataset, x: Hashable, y: Hashable, degrees: bool = False) -> xr.Dataset:
    """Sorted along the axes that are coordinates, with a region in one piece."""
    if degrees:
        lon, lat = (areas.in_degrees(data[name]) for name in (x, y))
        if lon.ndim > 1 or lat.ndim > 1 or lon.dims == lat.dims:
            lon, lat = areas.cell_places(data[x], data[y])
        if not (lon.notnull().any() and lat.notnull().any()):
            raise ValueError(f"No cell has a place in {x!r} and {y!r}. Assign them, or drop them.")
        lon = lon.copy(data=areas.in_one_piece(lon.values))
        data = data.assign_coords({x: lon, y: lat})
    if data[x].dims != data[y].dims:
        for name in (name for name in (x, y) if not is_named(data[name])):
            (dim,) = data[name].dims
            data = data.isel({dim: data[name].notnull().values}).sortby(name)
    return data


def grid_of(data: xr.Dataset, x: Hashable, y: Hashable, inches: float) -> Grid:
    """Of data that is `in_order`."""
    across, upward = (xr.DataArray(positions(data[n]), dims=data[n].dims) for n in (x, y))
    upward, across = xr.broadcast(upward, across)
    most = 72 * inches / _DOT_SPACING
    blocks = np.zeros(upward.shape, int)
    for axis, dim in enumerate(upward.dims):
        count = data.sizes[dim]
        bands = np.arange(count) // np.ceil(count / most)
        if dim == "period":
            bands = np.floor(7 * np.log(data.period.values / data.period.values.min()))
        shape = np.where(np.arange(upward.ndim) == axis, count, 1)
        blocks = blocks * (int(bands.max()) + 1) + bands.astype(int).reshape(shape)
    grid = Grid(upward.dims, across.values, upward.values, inches, blocks)
    if data[x].dims != data[y].dims:
        return grid
    if grid.x.ndim == 2 and _is_one_sheet(grid.x):
        return replace(grid, corners=(_corners(grid.x), _corners(grid.y).clip(-90, 90)))
    if grid.x.ndim == 1 and not _is_mesh(grid, areas.area_weights(data, grid.dims) is not None):
        return replace(grid, blocks=np.arange(grid.x.size))
    return _rasterised(grid, most)


def _is_one_sheet(lon: Floats) -> bool:
    """Whether it has no holes, and passes neither a pole nor the edge of the map."""
    return all((abs(np.diff(lon, axis=axis)) < 60).all() for axis in (0, 1))


def _corners(centres: Floats) -> Floats:
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    return np.asarray(padded[1:, 1:] + padded[1:, :-1] + padded[:-1, 1:] + padded[:-1, :-1]) / 4


def _is_mesh(grid: Grid, has_areas: bool) -> bool:
    """Whether the cells fill a region. Stations say nothing of the space between them."""
    points = areas.on_sphere(grid.x, grid.y)[np.isfinite(grid.x)]
    if len(points) < _FEWEST_IN_MESH:
        return False
    first, third = _nearest(points, points, [2, 4])[0].T
    return has_areas or bool(np.mean(third < _REGULAR * first) > 0.5)


def _rasterised(grid: Grid, most_dots: float) -> Grid:
    """Each pixel takes the cell that it lies in. Seams, poles and holes then need no care."""
    places = areas.on_sphere(grid.x, grid.y)
    known = np.flatnonzero(np.isfinite(grid.x))
    points = places.reshape(-1, 3)[known]
    if grid.x.ndim == 1:
        reach = 0.8 * _nearest(points, points, [5])[0][:, 0]
        # The rows of a stacked grid crowd their cells near the poles, but stay as far apart.
        reach = np.maximum(reach, np.median(reach))
    else:
        axes = np.argsort(grid.x.shape, kind="stable")[-2:]
        sides = np.stack([areas.cell_sides(places, int(n)).reshape(-1, 3)[known] for n in axes], 1)
        reach = np.linalg.norm(np.nan_to_num(sides), axis=-1).max(axis=1) / 2
    margin = np.degrees(np.median(reach))
    west, east = np.nanmin(grid.x) - margin, np.nanmax(grid.x) + margin
    south, north = np.clip([np.nanmin(grid.y) - margin, np.nanmax(grid.y) + margin], -90, 90)
    east = min(east, max(west + 360, np.nanmax(grid.x)))
    step = max(east - west, north - south, 1e-6) / (_PIXELS_PER_INCH * grid.inches)
    lon, lat = (
        np.linspace(low, high, 2 + int((high - low) / step))
        for low, high in ((west, east), (south, north))
    )
    pixels = areas.on_sphere(*np.meshgrid((lon[1:] + lon[:-1]) / 2, (lat[1:] + lat[:-1]) / 2))
    if grid.x.ndim == 1:
        distances, cells = _nearest(points, pixels, [1])
        outside = distances / reach[cells]
    else:
        # In a skewed grid, the nearest centre need not be that of the cell around a point.
        cells = _nearest(points, pixels, list(range(1, min(len(points), 4) + 1)))[1]
        offsets = pixels[..., None, :] - points[cells]
        outside = abs(np.einsum("...ij,...j->...i", _inverse(sides)[cells], offsets)).max(-1) / 0.6
        outside[np.linalg.norm(offsets, axis=-1) > 2 * reach[cells]] = np.inf
    best = np.take_along_axis(cells, outside.argmin(axis=-1)[..., None], -1)[..., 0]
    block = max(east - west, north - south, 1e-6) / most_dots
    column, row = (np.nan_to_num(v // block).astype(int) for v in (grid.x - west, grid.y - south))
    found = np.where(outside.min(axis=-1) <= 1, known[best], -1)
    return replace(grid, corners=(lon, lat), pixels=found, blocks=row * (column.max() + 1) + column)


def _inverse(sides: Floats) -> Floats:
    """What turns an offset from a cell's centre into shares of its two sides."""
    first, second = np.nan_to_num(sides).transpose(1, 0, 2)
    normal = np.cross(first, second)
    duals = np.stack([np.cross(second, normal), np.cross(normal, first)], axis=1)
    return np.asarray(duals / np.maximum((normal**2).sum(-1), 1e-300)[:, None, None])


def _nearest(points: Floats, places: Floats, ranks: list[int]) -> tuple[Floats, Ints]:
    from scipy.spatial import KDTree

    distances, indices = KDTree(points).query(places, ranks)
    return np.asarray(distances), np.asarray(indices)
