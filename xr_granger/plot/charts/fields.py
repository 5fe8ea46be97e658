"""A variable on two dims as colours: maps, and heat maps over the lag."""

from collections.abc import Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xr_granger.core.arrays import Array
from xr_granger.plot.base import canvas, palette, wording
from xr_granger.plot.base.canvas import Drawn, Panels
from xr_granger.plot.base.coastlines import coastline_file, draw_coastlines
from xr_granger.plot.base.coordinates import (
    geography,
    is_named,
    positions,
    runs_east,
    set_degree_ticks,
    set_ticks,
)
from xr_granger.plot.base.marks import lags_searched, marks_of
from xr_granger.plot.base.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import QuadMesh

# Beyond this many cells, a vector file would be huge and slow to open.
_MOST_VECTOR_CELLS = 5000
# Any closer, and dots would merge into a darker colour.
_MOST_DOTS_ACROSS = 120


def strength_first(view: View, limit: float | None = None) -> View:
    """For a map of `significance`, the forward peak: the ratio is 1 where coupling is strongest."""
    only_suits_ratios = limit is not None and limit > 1
    if view.name == "ratio" and {"verdict", "g_max"} <= set(view.data) and not only_suits_ratios:
        return replace(view, name="g_max").towards("forward")
    return view


def field(
    view: View,
    ax: Panels,
    *,
    limit: float | None = None,
    transform: Any = None,
    coastlines: bool | None = None,
) -> Drawn:
    """A map of the variable, or a chart of any two dims, with its significant cells stippled."""
    if "lag" in view.free and view.name in ("g", "ccf"):
        view = _at_strongest_lag(view.ready(2, ["lag"]))
    view = over_all_frequencies(view)
    view = on_two_dims(view)
    colours = palette.colouring(view.scale, view.median().values, limit)
    axes, mesh = paint(view, ax, colours, transform=transform, coastlines=coastlines)
    canvas.colour_bar(mesh, axes, view.scale, wording.colour_caption(view))
    return canvas.drawn(axes)


def paint(
    view: View,
    ax: Panels,
    colours: dict[str, Any],
    *,
    size: tuple[float, float] = (6.4, 4.2),
    across: Hashable | None = None,
    transform: Any = None,
    coastlines: bool | None = None,
) -> tuple[list["Axes"], "QuadMesh"]:
    """The panels of a map, one for each direction, which still lack a key to their colours."""
    place = geography(view.data, view.free)
    x, y = place or sorted(
        view.by_interest(view.free), key=lambda dim: (dim != across, not runs_east(dim))
    )
    view = _ascending(view, x, y, longitude=place is not None)
    coast = None
    if place or transform is not None:
        coast = coastline_file(coastlines, float(np.ptp(view.data[x].values)))
    elif coastlines:
        raise ValueError(
            f"Coastlines need longitudes and latitudes, but the result lies on {view.free}. "
            "Assign coordinates named lon and lat, or pass cartopy axes and transform=."
        )
    parts = list(view.each("direction"))
    size = size if len(parts) == 1 else (10.0, 3.3)
    axes = canvas.panels(ax, 1, len(parts), size, sharex=True, sharey=True)
    for part, panel in zip(parts, axes, strict=False):
        projected = hasattr(panel, "projection")
        where = {} if transform is None else {"transform": transform}
        if projected and place and not where:
            from cartopy.crs import PlateCarree

            where = {"transform": PlateCarree()}
        mesh = _mesh(part, panel, x, y, colours | where)
        notes = [_stipple(part, panel, mesh, x, y, field=True, **where), _verdicts(part)]
        canvas.heading(panel, wording.title(part), "\n".join(filter(None, notes)))
        if not projected:
            _label_axes(part, panel, x, y)
            if place:
                set_degree_ticks(panel)
                middle = np.radians(float(view.data[y].mean()))
                panel.set_aspect(1 / max(np.cos(middle), 0.3))
        if coast and (projected or place):
            draw_coastlines(panel, *coast)
    if ax is None:
        for panel in axes[1:]:
            panel.set_ylabel("")
    return axes, mesh


def heatmap(view: View, ax: Panels, *, limit: float | None = None) -> Drawn:
    """The lag or period upward and another dim across, with significant cells stippled."""
    view = on_two_dims(view.ready(1, [view.scan]))
    upward, across = view.by_interest(view.free)
    view = _ascending(view, across, upward)
    if str(view.data.attrs.get("method")).startswith("exact"):
        # The cases of a sweep are NaN at each other's lags, which would show as stripes.
        view = replace(view, data=view.data.assign({view.name: view.values.interpolate_na("lag")}))
    parts = list(view.each("direction"))
    axes = canvas.panels(ax, len(parts), 1, (6.4, 1.2 + 2.2 * len(parts)), sharex=True, sharey=True)
    colours = palette.colouring(view.scale, view.median().values, limit)
    for part, panel in zip(parts, axes, strict=False):
        mesh = _mesh(part, panel, across, upward, colours)
        _label_axes(part, panel, across, upward)
        notes = [_stipple(part, panel, mesh, across, upward, field=False)]
        if upward == "lag" and view.name != "acf":
            canvas.zero_lag(panel, "y", view.data.lag)
            _ring_peaks(part, panel, across)
            notes.append("rings: peaks")
        canvas.heading(panel, wording.title(part), "; ".join(filter(None, notes)))
    if ax is None:
        for panel in axes[:-1]:
            panel.set_xlabel("")
    canvas.colour_bar(mesh, axes, view.scale, wording.colour_caption(view))
    return canvas.drawn(axes)


def on_two_dims(view: View) -> View:
    if len(view.free) < 2:
        raise ValueError(
            f"This picture needs two dims, but {view.name!r} varies along {view.free}. "
            "Call .granger.plot() for a picture that suits it."
        )
    return view.ready(2)


def _at_strongest_lag(view: View) -> View:
    """With the p-value corrected for the search, since it is pointwise."""
    peak = {"lag": abs(view.values).fillna(-1).argmax("lag")}
    strongest = view.values.isel(peak).drop_vars("lag")
    if view.name == "g":
        strongest = strongest.rename("g_max")
    else:
        strongest = strongest.assign_attrs(long_name="cross-correlation at its strongest lag")
    data = strongest.to_dataset().assign_attrs(view.data.attrs)
    if "p_value" in view.data:
        pointwise = view.data.p_value.isel(peak).drop_vars("lag")
        data["p_value"] = (pointwise * lags_searched(view)).clip(max=1)
    return replace(view, data=data, name=str(strongest.name))


def over_all_frequencies(view: View) -> View:
    """A spectrum as its mean with the overall test, for a picture with no room for curves."""
    if view.scan == "lag" or "mean_causality" not in view.data:
        return view
    data = view.data.drop_dims(view.scan).rename(p_overall="p_value")
    return replace(view, data=data, name="mean_causality")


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
    values = palette.paintable(view.scale, view.median().transpose(*dims).values)
    ax.set_facecolor(palette.MISSING)
    large = values.size > _MOST_VECTOR_CELLS
    return ax.pcolormesh(across, upward, values, shading="nearest", rasterized=large, **style)


def _stipple(
    view: View, ax: "Axes", mesh: "QuadMesh", x: Hashable, y: Hashable, field: bool, **at: Any
) -> str:
    """Dot the cells that pass their test, and return the words that explain it."""
    if not (marks := marks_of(view, field=field)):
        return ""
    if not marks.passed.any():
        return f"no dots: {marks.for_failed} everywhere" if marks.failed.any() else ""
    dims, across, upward = _centres(view, x, y)
    rows, columns = (_dotted(view.data[dim]) for dim in dims)
    where = marks.passed.transpose(*dims).values & np.outer(rows, columns)
    # About a quarter of the way from one dot to the next, in points.
    width = np.clip(80 / max(rows.sum(), columns.sum()), 1, 2.8)
    values = palette.paintable(view.scale, view.median().transpose(*dims).values)
    ink = palette.ink_on(mesh.to_rgba(values[where]))
    large = where.size > _MOST_VECTOR_CELLS
    ax.scatter(across[where], upward[where], width**2, ink, lw=0, rasterized=large, **at)
    return f"dots: {marks.for_passed}"


def _dotted(coord: xr.DataArray) -> Array:
    """The rows or columns that may hold dots: all of them, unless they lie too close."""
    if coord.name == "period":
        bands = np.floor(7 * np.log(coord.values))
    else:
        bands = np.arange(coord.size) // -(-coord.size // _MOST_DOTS_ACROSS)
    return np.asarray(np.diff(bands, prepend=np.nan) != 0)


def _verdicts(view: View) -> str:
    """A strong and significant peak does not yet tell the direction, so the map says what does."""
    if view.name != "g_max" or "verdict" not in view.data or view.is_ensemble:
        return ""
    counts = wording.tally(view.data.verdict.where(view.values.notnull()))
    return counts and f"verdicts by cell: {counts}"


def _ring_peaks(view: View, ax: "Axes", across: Hashable) -> None:
    from matplotlib.patheffects import withStroke

    strength = abs(view.median()).fillna(0)
    lags = strength.idxmax("lag").where(strength.max("lag") > 0)
    size = np.clip(250 / lags.size, 2.5, 6)
    ring: dict[str, Any] = {"mfc": "none", "mec": palette.INK, "mew": 0.7, "ms": size}
    halo = withStroke(linewidth=1.7, foreground="white")
    ax.plot(positions(view.data[across]), lags.values, "o", path_effects=[halo], **ring)


def _label_axes(view: View, ax: "Axes", x: Hashable, y: Hashable) -> None:
    set_ticks(ax, "x", view.data[x])
    set_ticks(ax, "y", view.data[y])
    ax.set(xlabel=wording.caption(view.data[x]), ylabel=wording.caption(view.data[y]))
