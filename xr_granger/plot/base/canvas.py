"""The panels, titles and scales that all pictures share."""

import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
import xarray as xr

from xr_granger.core.arrays import Array
from xr_granger.core.extras import require
from xr_granger.core.quantities import Scale
from xr_granger.plot.base.palette import CAUTION, GUIDE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.cm import ScalarMappable
    from matplotlib.figure import Figure

Panels: TypeAlias = "Axes | Sequence[Axes] | Array | None"
Drawn: TypeAlias = "Axes | Array"

WIDE = (6.4, 3.6)

# About how many letters of a title fit in an inch.
_LETTERS_PER_INCH = 13
_PLAIN_TEXT = {"text.usetex": False, "text.parse_math": True}


@contextmanager
def without_tex() -> Iterator[None]:
    """Set text by the rules that `literal` escapes for. LaTeX would read a name as its own code."""
    settings = require("matplotlib", "plot", "Drawing").rcParams
    # `rc_context` would also undo what a notebook sets up with its first figure.
    before = {name: settings[name] for name in _PLAIN_TEXT}
    settings.update(_PLAIN_TEXT)
    try:
        yield
    finally:
        settings.update(before)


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
    for one in given:
        for text in one.findobj(lambda artist: hasattr(artist, "set_usetex")):
            if not text.get_text():
                text.set(usetex=False, parse_math=True)
    return given


def drawn(axes: Sequence["Axes"]) -> Drawn:
    """What a method returns: the Axes, or an array of them."""
    return axes[0] if len(axes) == 1 else np.array(axes, dtype=object)


def heading(ax: "Axes", text: str, note: str = "") -> None:
    """A title that fits its panel, with a note on the marks beside it or else below it."""
    if not note:
        ax.set_title(fitted(ax, text), fontsize="medium")
        return
    crowded = len(text) + 0.85 * len(note) > 0.8 * _letters_across(ax)
    note = fitted(ax, note, 0.85)
    below = "\n" * (note.count("\n") + 1) * crowded
    ax.set_title(fitted(ax, text) + below, loc="left", fontsize="medium")
    ax.set_title(note, loc="right", fontsize="small")


def footnote(axes: Drawn, text: str, own_figure: bool) -> None:
    """Under the whole figure, or in the user's figure under the first panel and any earlier one."""
    first: Axes = np.ravel(np.asarray(axes, dtype=object))[0]
    style: dict[str, Any] = {"ha": "left", "fontsize": "small", "color": CAUTION, "gid": "caution"}
    if own_figure:
        letters = 1.25 * _LETTERS_PER_INCH * first.figure.bbox.width / first.figure.dpi
        first.figure.supxlabel(textwrap.fill(text, int(letters)), x=0.01, **style)
        return
    earlier = [one for one in first.texts if one.get_gid() == "caution"]
    if (text := fitted(first, text, 0.85)) not in [one.get_text() for one in earlier]:
        above = first.transAxes, earlier[-1] if earlier else first.xaxis.label
        place: dict[str, Any] = {"xycoords": above, "textcoords": "offset points", "va": "top"}
        first.annotate(text, (0, 0), (0, -4), annotation_clip=False, **place, **style)


def fitted(ax: "Axes", text: str, size: float = 1) -> str:
    """Text on as many lines as the panel's width demands, for a font of this relative size."""
    width = max(int(1.15 * _letters_across(ax) / size), 24)
    lines = (textwrap.fill(line, width, break_long_words=False) for line in text.split("\n"))
    return "\n".join(lines)


def open_frame(ax: "Axes") -> None:
    for side in ("top", "right"):
        ax.spines[side].set_visible(False)


def guide(ax: "Axes", side: Literal["x", "y"], at: float, over: bool = False) -> None:
    """A faint line at the value that means "no effect", under the data or ``over`` a mesh."""
    line = ax.axvline if side == "x" else ax.axhline
    line(at, color=GUIDE, linewidth=0.8, zorder=1.1 if over else 0.5)


def zero_lag(ax: "Axes", side: Literal["x", "y"], lags: xr.DataArray) -> None:
    """The guide at lag 0, unless the lags lie to one side of it."""
    if lags.min() <= 0 <= lags.max():
        guide(ax, side, 0, over=side == "y")


def scale_axis(ax: "Axes", side: Literal["x", "y"], scale: Scale) -> None:
    """Set an axis to a variable's scale, with its neutral value marked."""
    if scale is Scale.RATIO:
        guide(ax, side, 1)
        ax.set(**{f"{side}scale": "log"})
        _ratio_ticks(ax.xaxis if side == "x" else ax.yaxis)
    elif scale.is_centred_on_zero:
        guide(ax, side, 0)
    elif scale is Scale.P_VALUE:
        ax.set(**{f"{side}scale": "log"})


def colour_bar(
    mesh: "ScalarMappable",
    axes: Sequence["Axes"],
    scale: Scale,
    label: str,
    values: Array | None = None,
) -> None:
    """One bar for all the panels, pointed at an end where their ``values`` pass it."""
    if values is None:
        values = np.ma.filled(np.ma.asarray(mesh.get_array(), dtype=float), np.nan)
    low, high = mesh.get_clim()
    below, above = (values < low - 1e-9 * abs(low)).any(), (values > high * (1 + 1e-9)).any()
    extend = ("neither", "min", "max", "both")[int(below) + 2 * int(above)]
    if len(axes) == 1:
        # An inset keeps to the height of a map, whose shape is fixed.
        where: dict[str, Any] = {"cax": axes[0].inset_axes((1.03, 0, 0.035, 1))}
    else:
        where = {"ax": list(axes), "aspect": 30, "pad": 0.02}
    bar = axes[0].figure.colorbar(mesh, label=label, extend=extend, **where)
    if scale is Scale.RATIO:
        _ratio_ticks(bar.ax.yaxis)


def inches_across(ax: "Axes") -> float:
    return float(ax.get_position(original=True).width * ax.figure.bbox.width / ax.figure.dpi)


def _letters_across(ax: "Axes") -> float:
    return _LETTERS_PER_INCH * inches_across(ax)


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
