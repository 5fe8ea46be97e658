"""Panels, colours, scales and legends that all pictures share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
import xarray as xr

from xr_granger._extras import require
from xr_granger.kernels.arrays import Array
from xr_granger.plot.coordinates import is_named

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.cm import ScalarMappable
    from matplotlib.figure import Figure

Panels: TypeAlias = "Axes | Sequence[Axes] | Array | None"
Drawn: TypeAlias = "Axes | Array"

# Okabe and Ito's colours, which stay distinct under every common colour blindness.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#f0e442")
DIRECTION_COLOURS = {"forward": PALETTE[0], "backward": PALETTE[1]}
INK, GUIDE, MISSING = "#262626", "#999999", "#d4d4d4"
WIDE = (6.4, 3.6)

RATIOS = ("ratio", "ratio_low", "ratio_high", "mean_ratio")
SIGNED = ("offset", "offset_low", "offset_high", "lag_at_max", "ccf", "acf", "coupling", "verdict")

_BACKWARD_TO_FORWARD = ("#a84300", "#ee9a56", "#fbfbfb", "#6db3dc", "#08609c")
# matplotlib leaves a label out of the legend if it starts with "_".
_ZERO_WIDTH = "\u200b"
_LEGEND_STYLE: dict[str, Any] = {
    "fontsize": "small",
    "title_fontsize": "small",
    "edgecolor": "none",
    "framealpha": 0.75,
}


def new_figure(size: tuple[float, float]) -> "Figure":
    pyplot = require("matplotlib.pyplot", "plot", "Drawing")
    figure: Figure = pyplot.figure(figsize=size, layout="compressed")
    return figure


def panels(
    ax: Panels, rows: int = 1, columns: int = 1, size: tuple[float, float] = WIDE, **layout: Any
) -> list["Axes"]:
    """New axes, or the user's. A single one is accepted, and gets a picture's first panel."""
    if ax is None:
        return list(new_figure(size).subplots(rows, columns, squeeze=False, **layout).flat)
    axes_type = require("matplotlib.axes", "plot", "Drawing").Axes
    given = list(np.ravel(np.asarray(ax, dtype=object)))
    if not all(isinstance(one, axes_type) for one in given):
        raise TypeError(
            f"ax must be matplotlib Axes, not {type(ax).__name__}. "
            "Make them with fig, ax = plt.subplots()."
        )
    if len(given) not in (1, rows * columns):
        raise ValueError(
            f"ax holds {len(given)} Axes, but this picture has {rows * columns}. "
            f"Make them with plt.subplots({rows}, {columns})."
        )
    return given


def drawn(axes: Sequence["Axes"]) -> Drawn:
    """What a method returns: the Axes, or an array of them."""
    return axes[0] if len(axes) == 1 else np.array(axes, dtype=object)


def colours_along(coord: xr.DataArray) -> list[Any]:
    """Distinct colours for names, and a ramp for labels that have an order."""
    from matplotlib import colormaps

    if is_named(coord) and coord.size <= len(PALETTE):
        return list(PALETTE[: coord.size])
    return list(map(tuple, colormaps["viridis"](np.linspace(0, 0.85, coord.size))))


def listed(label: str) -> str:
    """A label that is sure to appear in the legend."""
    return _ZERO_WIDTH + label if label.startswith("_") else label


def legend(ax: "Axes", **options: Any) -> None:
    """One entry for each distinct label, if there is any."""
    handles, labels = ax.get_legend_handles_labels()
    pairs = sorted(zip(labels, handles, strict=True), key=lambda pair: _is_aside(pair[1]))
    if entries := dict(pairs):
        box = ax.legend(entries.values(), entries, **(_LEGEND_STYLE | options))
        for text in box.get_texts():
            text.set_text(text.get_text().removeprefix(_ZERO_WIDTH))


def heading(ax: "Axes", text: str) -> None:
    ax.set_title(text, fontsize="medium")


def open_frame(ax: "Axes") -> None:
    for side in ("top", "right"):
        ax.spines[side].set_visible(False)


def guide(ax: "Axes", side: Literal["x", "y"], at: float) -> None:
    """A faint line at the value that means "no effect"."""
    (ax.axvline if side == "x" else ax.axhline)(at, color=GUIDE, linewidth=0.8, zorder=0.5)


def scale_axis(ax: "Axes", side: Literal["x", "y"], name: str) -> None:
    """The scale that suits a variable, with its neutral value marked."""
    if name in RATIOS:
        guide(ax, side, 1)
        ax.set(**{f"{side}scale": "log"})
        _ratio_ticks(ax.xaxis if side == "x" else ax.yaxis)
    elif name in SIGNED:
        guide(ax, side, 0)
    elif name == "p_value":
        ax.set(**{f"{side}scale": "log"})


def colouring(name: str, values: Array, limit: float | None = None) -> dict[str, Any]:
    """The `norm` and `cmap` for a variable. A few extreme cells do not set the range."""
    from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize

    least = 1 if name in RATIOS else 0
    if limit is not None and not least < limit < np.inf:
        raise ValueError(f"limit={limit!r} cannot end the colours. Pass a number above {least}.")
    diverging = LinearSegmentedColormap.from_list("direction", _BACKWARD_TO_FORWARD)
    finite = values[np.isfinite(values)].astype(float)
    if name in RATIOS:
        sizes = abs(np.log(finite[finite > 0]))
        reach = np.quantile(sizes, 0.98, method="higher") if sizes.size else 0
        top = limit or max(float(np.exp(reach)), 1.25)
        return {"norm": LogNorm(1 / top, top), "cmap": diverging}
    top = limit or float(abs(finite).max(initial=0)) or 1.0
    if name in SIGNED:
        return {"norm": Normalize(-top, top), "cmap": diverging}
    return {"norm": Normalize(0, top), "cmap": "viridis"}


def colour_bar(mesh: "ScalarMappable", axes: Sequence["Axes"], name: str, label: str) -> None:
    """One bar for all the panels, pointed at an end where values pass it."""
    values: Array = np.ma.filled(np.ma.asarray(mesh.get_array(), dtype=float), np.nan)
    low, high = mesh.get_clim()
    below, above = (values < low * (1 - 1e-9)).any(), (values > high * (1 + 1e-9)).any()
    extend = ("neither", "min", "max", "both")[int(below) + 2 * int(above)]
    if len(axes) == 1:
        # An inset keeps to the height of a map, whose shape is fixed.
        where: dict[str, Any] = {"cax": axes[0].inset_axes((1.03, 0, 0.035, 1))}
    else:
        where = {"ax": list(axes), "aspect": 30, "pad": 0.02}
    bar = axes[0].figure.colorbar(mesh, label=label, extend=extend, **where)
    if name in RATIOS:
        _ratio_ticks(bar.ax.yaxis)


def _is_aside(handle: Any) -> bool:
    """Bands and hollow markers qualify the lines, so a legend lists them last."""
    return not hasattr(handle, "get_markerfacecolor") or handle.get_markerfacecolor() == "white"


def _ratio_ticks(axis: "Axis") -> None:
    """Plain numbers such as 0.5, 1 and 2, however narrow or wide the range."""
    from matplotlib.ticker import AutoLocator, LogLocator, NullLocator

    class RatioLocator(LogLocator):
        def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
            low, high = sorted((vmin, vmax))
            if high < 3 * low:
                return AutoLocator().tick_values(low, high)
            steps = (1, 1.5, 2, 3, 5, 7) if high < 8 * low else (1, 2, 5)
            return LogLocator(subs=steps if high < 500 * low else (1,), numticks=9).tick_values(
                low, high
            )

    axis.set_major_locator(RatioLocator())
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter("{x:g}")
