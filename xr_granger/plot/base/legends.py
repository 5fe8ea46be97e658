"""Legends, and the room that keeps them off the data."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from xr_granger.core.arrays import Array
from xr_granger.plot.base.palette import INK

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.legend import Legend

# matplotlib leaves a label out of the legend if it starts with "_".
_ZERO_WIDTH = "\u200b"
_STYLE: dict[str, Any] = {
    "fontsize": "small",
    "title_fontsize": "small",
    "edgecolor": "none",
    "framealpha": 0.75,
}
# Shares of the panel. The margin allows for the layout, which is settled only later.
_MARGIN, _LEAST_FOR_DATA = 0.05, 0.45


def listed(label: str) -> str:
    """A label that is sure to appear in the legend."""
    return _ZERO_WIDTH + label if label.startswith("_") else label


def legend(ax: "Axes", edge: Literal["upper", "lower"] = "upper", **options: Any) -> None:
    """One entry for each distinct label, in the emptier corner along an edge."""
    handles, labels = ax.get_legend_handles_labels()
    pairs = sorted(zip(labels, handles, strict=True), key=lambda pair: _is_aside(pair[1]))
    if entries := dict(pairs):
        options = _STYLE | {"loc": f"{edge} right"} | options
        box = ax.legend(entries.values(), entries, **options)
        for text in box.get_texts():
            text.set_text(text.get_text().removeprefix(_ZERO_WIDTH))
        for line in filter(_is_hollow, box.get_lines()):
            # A hollow marker means the same in every colour.
            line.set_markeredgecolor(INK)
        _make_room(ax, box, edge)


def key(ax: "Axes", entries: Mapping[str, Any], **options: Any) -> None:
    """A legend beside a panel that has no empty corner."""
    where: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1.01, 0.5)}
    ax.legend(entries.values(), entries, alignment="left", **(_STYLE | where | options))


def _is_aside(handle: Any) -> bool:
    """Bands, hollow markers and sample strokes qualify the lines, so a legend lists them last."""
    return not hasattr(handle, "get_xdata") or not len(handle.get_xdata()) or _is_hollow(handle)


def _is_hollow(handle: Any) -> bool:
    return hasattr(handle, "get_markerfacecolor") and str(handle.get_markerfacecolor()) == "white"


def _make_room(ax: "Axes", box: "Legend", edge: str) -> None:
    """Extend the y axis until the legend is clear: even the "best" place may hide a peak."""
    ax.autoscale_view()
    to_panel = ax.transAxes.inverted()
    width, height = np.add(box.get_window_extent().transformed(to_panel).size, _MARGIN)
    x, y = to_panel.transform(np.concatenate([np.empty((0, 2)), *_outlines(ax)])).T
    y = np.minimum(y if edge == "upper" else 1 - y, 1)
    under = {"right": x > 1 - width, "left": x < width}
    room = max(1 - height, _LEAST_FOR_DATA)
    growth = {side: np.fmax.reduce(y[where] / room, initial=1) for side, where in under.items()}
    side = min(growth, key=lambda side: growth[side])
    box.set(loc=f"{edge} {side}")
    if growth[side] > 1:
        level = growth[side] if edge == "upper" else 1 - growth[side]
        end = (ax.transAxes + ax.transData.inverted()).transform((0, level))[1]
        # As a data limit too, it outlasts the autoscaling of panels that share the axis.
        ax.update_datalim([(0, end)], updatex=False)
        ax.set_ylim(*((None, end) if edge == "upper" else (end, None)), auto=None)


def _outlines(ax: "Axes") -> Iterator[Array]:
    """Points on all that is drawn from data, in pixels. Guides across the panel do not count."""
    paths = [line.get_path() for line in ax.lines if line.get_transform() is ax.transData]
    paths += [patch.get_patch_transform().transform_path(patch.get_path()) for patch in ax.patches]
    for collection in ax.collections:
        if collection.get_transform() is ax.transData:
            paths += collection.get_paths()
    for path in paths:
        yield ax.transData.transform(np.asarray(path.vertices))
    for text in ax.texts:
        yield text.get_window_extent().corners()
