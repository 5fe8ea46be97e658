"""A variable on two dims as colours: maps, and heat maps over the lag."""

from collections.abc import Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xr_granger.kernels.arrays import Array
from xr_granger.plot import canvas, wording
from xr_granger.plot.canvas import Drawn, Panels
from xr_granger.plot.coordinates import geography, is_named, positions, set_ticks
from xr_granger.plot.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import QuadMesh

# Beyond this many cells, a vector file would be huge and slow to open.
_MOST_VECTOR_CELLS = 5000


def field(
    view: View,
    ax: Panels,
    *,
    alpha: float | None = 0.05,
    fdr: bool = False,
    limit: float | None = None,
    transform: Any = None,
) -> Drawn:
    """A map of the variable, or a chart of any two dims, with a dot in each doubtful cell."""
    if "lag" in view.free and view.name in ("g", "ccf"):
        view = _at_strongest_lag(view.ready(2, ["lag"]))
    view = _on_two_dims(view)
    place = geography(view.data, view.free)
    x, y = place or view.by_interest(view.free)
    view = _ascending(view, x, y, longitude=place is not None)
    parts = list(view.each("direction"))
    marks = [part.doubts(alpha, fdr) for part in parts]
    size = (6.4, 4.2) if len(parts) == 1 else (10.0, 3.3)
    axes = canvas.panels(ax, 1, len(parts), size, sharex=True, sharey=True)
    colours = canvas.colouring(view.name, view.median().values, limit)
    for part, doubts, panel in zip(parts, marks, axes, strict=False):
        projected = hasattr(panel, "projection")
        where = {} if transform is None else {"transform": transform}
        if projected and place and not where:
            from cartopy.crs import PlateCarree

            where = {"transform": PlateCarree()}
        mesh = _mesh(part, panel, x, y, colours | where)
        if doubts:
            _stipple(part, panel, x, y, *doubts, **where)
        if not projected:
            _label_axes(part, panel, x, y)
            if place:
                middle = np.radians(float(view.data[y].mean()))
                panel.set_aspect(1 / max(np.cos(middle), 0.3))
    if ax is None:
        for panel in axes[1:]:
            panel.set_ylabel("")
    canvas.colour_bar(mesh, axes, view.name, wording.colour_caption(view))
    return canvas.drawn(axes)


def heatmap(view: View, ax: Panels, *, limit: float | None = None) -> Drawn:
    """The lag upward and another dim across, with a dot at each column's peak."""
    view = _on_two_dims(view.ready(1, ["lag"]))
    _, across = view.by_interest(view.free)
    view = _ascending(view, across, "lag")
    if str(view.data.attrs.get("method")).startswith("exact"):
        # The cases of a sweep are NaN at each other's lags, which would show as stripes.
        view = replace(view, data=view.data.assign({view.name: view.values.interpolate_na("lag")}))
    parts = list(view.each("direction"))
    axes = canvas.panels(ax, len(parts), 1, (6.4, 1.2 + 2.2 * len(parts)), sharex=True, sharey=True)
    colours = canvas.colouring(view.name, view.median().values, limit)
    for part, panel in zip(parts, axes, strict=False):
        mesh = _mesh(part, panel, across, "lag", colours)
        _label_axes(part, panel, across, "lag")
        if view.name != "acf":
            panel.axhline(0, color="white" if view.name == "g" else canvas.GUIDE, linewidth=0.6)
            strength = abs(part.median()).fillna(0)
            lags = strength.idxmax("lag").where(strength.max("lag") > 0)
            dot: dict[str, Any] = {"color": "white", "mec": canvas.INK, "mew": 0.5, "ms": 3.5}
            panel.plot(positions(view.data[across]), lags.values, "o", **dot)
    if ax is None:
        for panel in axes[:-1]:
            panel.set_xlabel("")
    canvas.colour_bar(mesh, axes, view.name, wording.colour_caption(view))
    return canvas.drawn(axes)


def _on_two_dims(view: View) -> View:
    if len(view.free) < 2:
        raise ValueError(
            f"This picture needs two dims, but {view.name!r} varies along {view.free}. "
            "Call .granger.plot() for a picture that suits it."
        )
    return view.ready(2)


def paintable(name: str, values: Array) -> Array:
    """Ratios of 0 and infinity are the extremes of the scale, and must not pass for missing."""
    return np.clip(values, 1e-30, 1e30) if name in canvas.RATIOS else values


def _at_strongest_lag(view: View) -> View:
    """Without `p_value`, which is pointwise and would overstate a peak that was searched for."""
    strongest = view.values.isel(lag=abs(view.values).fillna(-1).argmax("lag")).drop_vars("lag")
    if view.name == "g":
        strongest = strongest.rename("g_max")
    else:
        strongest = strongest.assign_attrs(long_name="cross-correlation at its strongest lag")
    data = strongest.to_dataset().assign_attrs(view.data.attrs)
    return replace(view, data=data, name=str(strongest.name))


def _ascending(view: View, x: Hashable, y: Hashable, longitude: bool = False) -> View:
    data = view.data
    if longitude and data[x].ndim == 1:
        # A region across the date line stays in one piece.
        data = data.assign_coords({x: data[x].copy(data=np.unwrap(data[x].values, period=360))})
    for name in (x, y):
        if data[name].ndim == 1 and not is_named(data[name]):
            data = data.sortby(data[name])
    return replace(view, data=data)


def _centres(view: View, x: Hashable, y: Hashable) -> tuple[list[Hashable], Array, Array]:
    """The dims of the rows and columns, and each cell's two coordinates."""
    across, upward = (
        xr.DataArray(positions(view.data[name]), dims=view.data[name].dims) for name in (x, y)
    )
    upward, across = xr.broadcast(upward, across)
    return list(upward.dims), across.values, upward.values


def _mesh(view: View, ax: "Axes", x: Hashable, y: Hashable, style: dict[str, Any]) -> "QuadMesh":
    dims, across, upward = _centres(view, x, y)
    values = paintable(view.name, view.median().transpose(*dims).values)
    ax.set_facecolor(canvas.MISSING)
    canvas.heading(ax, wording.title(view))
    large = values.size > _MOST_VECTOR_CELLS
    return ax.pcolormesh(across, upward, values, shading="nearest", rasterized=large, **style)


def _stipple(
    view: View, ax: "Axes", x: Hashable, y: Hashable, doubtful: xr.DataArray, words: str, **at: Any
) -> None:
    dims, across, upward = _centres(view, x, y)
    where = doubtful.transpose(*dims).values
    if not where.any():
        return
    # About a quarter of a cell across, in points.
    width = min(3.0, 90 / max(where.shape))
    large = where.size > _MOST_VECTOR_CELLS
    colour = canvas.INK if view.name in (*canvas.RATIOS, *canvas.SIGNED) else "white"
    ax.scatter(across[where], upward[where], width**2, colour, lw=0, rasterized=large, **at)
    ax.set_title(f"dots: {words}", loc="right", fontsize="small")
    ax.set_title(ax.get_title(), loc="left", fontsize="medium")
    ax.set_title("")


def _label_axes(view: View, ax: "Axes", x: Hashable, y: Hashable) -> None:
    set_ticks(ax, "x", view.data[x])
    set_ticks(ax, "y", view.data[y])
    ax.set(xlabel=wording.caption(view.data[x]), ylabel=wording.caption(view.data[y]))
