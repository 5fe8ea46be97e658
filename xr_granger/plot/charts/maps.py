"""The panels of a map or a section: one, or a row over windows, levels or lags."""

import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from xr_granger.plot.base import canvas, palette, wording
from xr_granger.plot.base.canvas import Panels
from xr_granger.plot.base.coastlines import coastline_file, draw_coastlines
from xr_granger.plot.base.coordinates import (
    geography,
    literal,
    runs_east,
    set_degree_ticks,
    set_ticks,
)
from xr_granger.plot.base.grids import Grid, grid_of, in_order
from xr_granger.plot.base.marks import Marks
from xr_granger.plot.base.view import PAIR, View
from xr_granger.summary.layout import is_vertical, map_dims
from xr_granger.summary.wording import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection

MOST_MAPS = 20
_MAPS_IN_SAMPLE, _MOST_ALONG_A_SIDE = 12, 6
_SMALL = 3.1


def plane(view: View) -> list[Hashable]:
    """The dims of one panel."""
    dims = map_dims(view.data, view.free)
    if len(dims) == 2 or geography(view.data, dims):
        return dims
    check_two_dims(view)
    return view.by_interest(view.free)[:2]


def check_two_dims(view: View) -> None:
    if len(view.free) < 2:
        raise ValueError(
            f"This picture needs two dims, but {view.name!r} varies along {view.free}. "
            "Call .granger.plot() for a picture that suits it."
        )


def layers(view: View) -> list[Hashable]:
    """The dims that get a panel for each label."""
    dims = plane(view)
    return view.by_interest([dim for dim in view.free if dim not in dims])


def fitting(view: View) -> tuple[View, str]:
    """In memory, with an even sample of the maps if they are too many, and words that say so."""
    along = layers(view)
    if along[2:]:
        raise view.too_much(along[2:])
    picks, notes = {}, []
    for dim in along:
        size = view.data.sizes[dim]
        most = _MOST_ALONG_A_SIDE if along[1:] else _MAPS_IN_SAMPLE if size > MOST_MAPS else size
        if size > most:
            picks[dim] = np.linspace(0, size - 1, most).round().astype(int)
            notes.append(f"shown: {most} of {size} along {literal(dim)}")
    # A dim without labels would lose its positions in a selection.
    data = view.data.assign_coords({dim: view.data[dim] for dim in along})
    return replace(view, data=data.isel(picks)).ready(len(view.free)), "; ".join(notes)


def paint(
    view: View,
    ax: Panels,
    colours: dict[str, Any],
    marks: Marks | None = None,
    *,
    note: str = "",
    remark: Callable[[View], str] = lambda _: "",
    size: tuple[float, float] = (6.4, 4.2),
    across: Hashable | None = None,
    transform: Any = None,
    coastlines: bool | None = None,
) -> tuple[list["Axes"], "Collection"]:
    """The panels, which still lack a key. A ``note`` is about all, and a ``remark`` about one."""
    dims, along = plane(view), layers(view)
    place = geography(view.data, dims)
    x, y = place or sorted(
        view.by_interest(dims),
        key=lambda dim: (dim != across, is_vertical(view.data[dim]), not runs_east(dim)),
    )
    if coastlines and not place and transform is None:
        raise ValueError(
            f"Coastlines need longitudes and latitudes, but the result lies on {view.free}. "
            "Assign coordinates named lon and lat, or pass cartopy axes and transform=."
        )
    if marks:
        view = replace(view, data=view.data.assign(_passed=marks.passed, _failed=marks.failed))
    view = replace(view, data=in_order(view.data, x, y, degrees=place is not None))
    note = "; ".join(filter(None, [note, place and _placeless(view, x)]))
    extent = [float(view.data[n].max() - view.data[n].min()) for n in place or ()]
    coast = None
    if place or transform is not None:
        coast = coastline_file(coastlines, float(view.data[x].max() - view.data[x].min()))
    stretch = 1 / max(np.cos(np.radians(float(view.data[y].mean()))), 0.3) if place else 1
    shape = np.clip(stretch * extent[1] / (extent[0] or 1), 0.35, 1.2) if place else 0.7

    parts = list(view.each("direction"))
    by_direction = len(parts) > 1
    for dim in along[::-1]:
        parts = [one for part in parts for one in part.each(dim)]
    if in_rows := bool(along) and ax is None:
        axes = _rows(len(parts), view.data.sizes[along[0]], float(shape))
    else:
        size = size if len(parts) == 1 else (10.0, 3.3)
        axes = canvas.panels(ax, 1, len(parts), size, sharex=True, sharey=True)
    grid = grid_of(view.data, x, y, canvas.inches_across(axes[0]))
    for part, panel in zip(parts, axes, strict=False):
        projected = hasattr(panel, "projection")
        where = {} if transform is None else {"transform": transform}
        if projected and place and not where:
            from cartopy.crs import PlateCarree

            where = {"transform": PlateCarree()}
        mesh = draw(part, panel, grid, colours, marks and _marks_in(part, marks), where)
        if in_rows:
            _name_panel(part, panel, along, by_direction, marks, remark(part))
        else:
            notes = [dots_note(marks and _marks_in(part, marks)), note, remark(part)]
            canvas.heading(panel, wording.title(part, along), "\n".join(filter(None, notes)))
        if not projected:
            label_axes(part, panel, x, y)
            if place:
                set_degree_ticks(panel, 4 if along else 7)
                panel.set_aspect(stretch, "box")
                _give_points_room(panel, grid, max(*extent, 1))
        if coast and (projected or place):
            draw_coastlines(panel, *coast)
    if ax is None:
        for panel in axes:
            panel.label_outer()
    if in_rows:
        _label_short_columns(axes, view.data.sizes[along[0]])
        if by_direction:
            view = replace(view, subject=" and ".join(wording.record_name(view, r) for r in PAIR))
        lines = [wording.title(view), dots_note(marks), note]
        axes[0].figure.suptitle("\n".join(filter(None, lines)), fontsize="medium")
    return axes, mesh


def draw(
    view: View,
    ax: "Axes",
    grid: Grid,
    colours: dict[str, Any],
    marks: Marks | None,
    where: dict[str, Any],
) -> "Collection":
    """One panel's colours and dots."""
    values = view.median().transpose(*grid.dims)
    values = values.copy(data=palette.paintable(view.scale, values.values))
    mesh = grid.paint(ax, values, colours | where)
    if marks and marks.passed.any():
        ink = palette.ink_on(mesh.to_rgba(values.values.ravel())).reshape(values.shape)
        grid.mark(ax, marks.passed, ink, where | ({"marker": "_"} if marks.are_dashes else {}))
    return mesh


def dots_note(marks: Marks | None) -> str:
    if not marks or marks.are_dashes:
        return ""
    if marks.passed.any():
        return f"dots: {marks.for_passed}"
    return f"no dots: {marks.for_failed} everywhere" if marks.failed.any() else ""


def label_axes(view: View, ax: "Axes", x: Hashable, y: Hashable) -> None:
    set_ticks(ax, "x", view.data[x])
    set_ticks(ax, "y", view.data[y])
    ax.set(xlabel=wording.caption(view.data[x]), ylabel=wording.caption(view.data[y]))


def _placeless(view: View, longitude: Hashable) -> str:
    """A summary counts the cells that have a value, whether or not a map can show them."""
    lost = view.values.notnull() & view.data[longitude].isnull()
    count = int(lost.any([dim for dim in lost.dims if dim not in view.data[longitude].dims]).sum())
    return f"not shown: {counted(count, 'cell')} without coordinates" * bool(count)


def _marks_in(part: View, marks: Marks) -> Marks:
    return marks._replace(passed=part.data["_passed"], failed=part.data["_failed"])


def _wrapped(length: int) -> tuple[int, int]:
    """The lines and columns that a row of so many maps takes."""
    lines = 1 if length <= 4 else math.ceil(length / (4 if length <= 16 else 5))
    return lines, math.ceil(length / lines)


def _rows(count: int, length: int, shape: float) -> list["Axes"]:
    """Rows of ``length`` maps each, whose height is ``shape`` times their width."""
    # Several rows are easier to compare if none is broken.
    unbroken = count > length and length <= _MOST_ALONG_A_SIDE
    lines, columns = (1, length) if unbroken else _wrapped(length)
    rows = lines * count // length
    size = (1.6 + _SMALL * columns, 1.2 + rows * (0.5 + _SMALL * shape))
    slots = canvas.panels(None, rows, columns, size, sharex=True, sharey=True)
    used = [slot for n, slot in enumerate(slots) if n % (lines * columns) < length]
    for slot in set(slots) - set(used):
        slot.remove()
    return used


def _label_short_columns(axes: list["Axes"], length: int) -> None:
    """A column that ends above the last line needs ticks of its own."""
    spec = axes[0].get_subplotspec()
    for panel in axes[-min(length, spec.get_geometry()[1] if spec else 1) :]:
        panel.tick_params(labelbottom=True)


def _name_panel(
    part: View,
    ax: "Axes",
    along: list[Hashable],
    by_direction: bool,
    marks: Marks | None,
    words: str,
) -> None:
    names = [wording.arrow(part)] * by_direction + [wording.layer(part, dim) for dim in along[::-1]]
    if marks and not marks.are_dashes:
        count = int(part.data["_passed"].sum())
        words = f"{count or 'no'} dot{'s' * (count != 1)}"
    ax.set_title("\n".join(names) + (words and f": {words}"), fontsize="small")
    ax.tick_params(labelsize="small")


def _give_points_room(ax: "Axes", grid: Grid, degrees: float) -> None:
    """Stations along one line would leave a map with no height."""
    if grid.is_points:
        for limits, centres, end in ((ax.set_xlim, grid.x, np.inf), (ax.set_ylim, grid.y, 90)):
            low, high = np.nanmin(centres), np.nanmax(centres)
            margin = max(0.04 * degrees, (0.3 * degrees - high + low) / 2)
            limits(max(low - margin, -end), min(high + margin, end))
