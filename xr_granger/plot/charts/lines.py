"""A variable along one dim: curves over the lag, and values through time or along a sweep."""

from collections.abc import Container, Hashable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from xr_granger.core.arrays import Array
from xr_granger.core.methods import statement_of
from xr_granger.core.quantities import Scale
from xr_granger.plot.base import canvas, palette, wording
from xr_granger.plot.base.canvas import Drawn, Panels
from xr_granger.plot.base.coordinates import is_named, literal, positions, set_ticks
from xr_granger.plot.base.legends import legend, listed
from xr_granger.plot.base.marks import marks_of
from xr_granger.plot.base.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LINES = len(palette.DISTINCT)
_MOST_MARKERS = 60
# Any further down, and the thresholds would be squeezed against the top of the panel.
_LOWEST_P_SHOWN = 1e-16


class _Peak(NamedTuple):
    lag: float
    height: float
    colour: Any


def lines(
    view: View,
    ax: Panels,
    *,
    label: str | None = None,
    color: Any = None,
    fontsize: str = "small",
    pale: Container[str] = (),
) -> Drawn:
    """A line for each direction. A second dim takes over the colours, and directions get panels."""
    view = view.ready(2)
    along, *rest = view.by_interest(view.free)
    hue = rest[0] if rest else None
    parts = list(view.each("direction")) if rest else [view]
    size = canvas.WIDE if len(parts) == 1 else (9.0, 3.6)
    axes = canvas.panels(ax, 1, len(parts), size, sharey=True)
    for part, panel in zip(parts, axes, strict=False):
        peaks = []
        for one, name, colour in _traces(part, hue):
            name = name if label is None else literal(label)
            colour = (colour, 0.4) if one.direction in pale else color or colour
            peaks += _line(one, panel, along, name, colour, alone=not rest)
        _frame(part, panel, along)
        if hue is not None:
            legend(panel, title=wording.caption(view.data[hue]))
        elif along == "lag" and view.name == "p_value":
            legend(panel, "lower")
        else:
            if peaks:
                _name_peaks(part, panel, peaks)
            legend(panel, fontsize=fontsize)
    if ax is None:
        for panel in axes[1:]:
            panel.set_ylabel("")
    return canvas.drawn(axes)


def causality(view: View, ax: Panels) -> Drawn:
    """Both directions over the lag, above their p-values if there are any."""
    view = view.of("g", source="causality").ready(1, ["lag"])
    if len(view.free) > 1:
        return lines(view, ax)
    if "p_value" in view.data:
        axes = canvas.panels(ax, 2, 1, (6.4, 5.2), sharex=True, height_ratios=[3, 2])
    else:
        axes = canvas.panels(ax)
    lines(view, axes[0])
    if len(axes) > 1:
        lines(replace(view, name="p_value"), axes[1], label="")
        canvas.heading(axes[1], "")
        if ax is None:
            axes[0].set_xlabel("")
    return canvas.drawn(axes)


def hollow(ax: "Axes", x: Array, y: Array, words: str, **dot: Any) -> None:
    """Hollow out the markers of values that fail their test."""
    dot |= {"marker": "o", "mfc": "white", "linestyle": "none"}
    ax.plot(x, y, label=words, **dot)


def _traces(view: View, hue: Hashable | None) -> Iterator[tuple[View, str, Any]]:
    """Each line of a panel, with its legend entry and its colour."""
    if hue is None:
        for one in view.each("direction"):
            colour = palette.of_direction(one.direction)
            yield one, wording.arrow(one) if one.direction else "", colour
        return
    colours = palette.colours_along(view.data[hue])
    # Along a ramp of many colours, a few entries tell the rest.
    every = 1 if is_named(view.data[hue]) else -(-len(colours) // MOST_LINES)
    for index, one in enumerate(view.each(hue)):
        yield one, "" if index % every else wording.label_at(view, hue, index), colours[index]


def _line(
    view: View,
    ax: "Axes",
    along: Hashable,
    label: str,
    colour: Any,
    alone: bool,
) -> list[_Peak]:
    """Draw a line with its band and marks, and return its peak if it has one."""
    named = is_named(view.data[along])
    if not named:
        view = replace(view, data=view.data.sortby(view.data[along]))
    curve = along == view.scan
    if curve and (known := view.median().notnull().values).any():
        # The cases of a sweep are NaN at each other's lags.
        view = replace(view, data=view.data.isel({along: known}))
    x, y = positions(view.data[along]), view.median().values
    if view.scale is Scale.P_VALUE:
        y = np.maximum(y, np.finfo(float).tiny)
    marks = None if along == "lag" else marks_of(view)
    statement = statement_of(view.data.attrs)
    sampled = not curve and (statement is None or statement.line_markers)
    dotted = named or len(x) == 1 or (sampled and (len(x) <= _MOST_MARKERS or np.isnan(y).any()))
    dot: dict[str, Any] = {"marker": "o", "markersize": 6 if named else 4, "color": colour}
    style = dot if dotted else {"color": colour}
    if along == "period" and marks:
        style["linewidth"] = 1
        label += _overall_test(view) * bool(label and alone)
    ax.plot(x, y, linestyle="none" if named else "-", label=listed(label), **style)

    if interval := view.interval():
        low, high, words = interval
        second = view.direction is not None and not (label and view.direction == "forward")
        words = words if alone and not second else ""
        if named:
            ax.vlines(x, low.values, high.values, color=colour, label=words)
        else:
            ax.fill_between(x, low.values, high.values, color=colour, alpha=0.18, lw=0, label=words)
    if marks and along == "period":
        if (where := marks.passed.values).any():
            single = np.convolve(where, [1, 1, 1])[1:-1] == 1
            ax.plot(x, np.where(where, y, np.nan), ".-", color=colour, lw=2.8, markevery=single)
            ax.plot([], [], color=palette.GUIDE, linewidth=2.8, label=marks.for_passed)
    elif marks and (where := marks.failed.values).any():
        hollow(ax, x[where], y[where], marks.for_failed, **dot)
    if along != "lag" or not view.quantity.marks_peak or not (abs(y) > 0).any():
        return []
    top = abs(y).argmax()
    ax.plot(x[top], y[top], "o", color=colour, markeredgecolor="white", markersize=7)
    return [_Peak(x[top], y[top], colour)]


def _overall_test(view: View) -> str:
    if "p_overall" not in view.data or np.isnan(p := float(view.median(view.data.p_overall))):
        return ""
    return f" ({'median ' * view.is_ensemble}overall {wording.p_text(p)})"


def _name_peaks(view: View, ax: "Axes", peaks: list[_Peak]) -> None:
    """Write each peak's lag beside it. Two labels lean away from each other."""
    peaks = sorted(peaks, key=lambda peak: peak.lag)
    lags = view.data.lag.values
    places = [(peak.lag - lags.min()) / (np.ptp(lags) or 1) for peak in peaks]
    apart = ["right", "left"] if len(peaks) == 2 else ["center"] * len(peaks)
    leanings = [
        "left" if place < 0.12 else "right" if place > 0.88 else leaning
        for place, leaning in zip(places, apart, strict=True)
    ]
    # At an edge both lean inward, and the higher one steps out of the way.
    clash = len(set(leanings)) < len(peaks) and np.ptp(places) < 0.3
    for peak, leaning in zip(peaks, leanings, strict=True):
        raised = clash and peak is max(peaks, key=lambda peak: abs(peak.height))
        ax.annotate(
            wording.amount(peak.lag, view.data.lag),
            (peak.lag, peak.height),
            xytext=(0, np.copysign(16 if raised else 5, peak.height)),
            textcoords="offset points",
            ha=leaning,
            va="bottom" if peak.height > 0 else "top",
            color=peak.colour,
            fontsize="small",
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.5},
        )
        ax.update_datalim([(peak.lag, 1.15 * peak.height)])
    ax.autoscale_view()


def _frame(view: View, ax: "Axes", along: Hashable) -> None:
    coord = view.data[along]
    canvas.open_frame(ax)
    canvas.scale_axis(ax, "y", view.scale)
    set_ticks(ax, "x", coord)
    ax.set(xlabel=wording.caption(coord), ylabel=wording.caption(view.values))
    heading = wording.title(view)
    if is_named(coord):
        ax.set_xlim(-0.5, coord.size - 0.5)
    if along == "lag" and view.name != "acf":
        canvas.zero_lag(ax, "x", coord)
    if view.scale is Scale.MAGNITUDE:
        # A floor that lets autoscaling go on, for panels that share the axis.
        ax.update_datalim([(0, 0)], updatex=False)
        ax.lines[0].sticky_edges.y.append(0)
        ax.autoscale_view()
    if view.name == "g" and view.free == ["lag"] and "direction" in view.values.dims:
        heading += _ratio_of_peaks(view)
    if view.name == "p_value" and along == "lag":
        _thresholds(view, ax)
    canvas.heading(ax, heading, "positive: dated too young" * (view.name == "offset"))


def _ratio_of_peaks(view: View) -> str:
    peaks = view.values.reduce(np.fmax.reduce, "lag")
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = float(view.median(peaks.sel(direction="forward") / peaks.sel(direction="backward")))
    return "" if np.isnan(ratio) else f": {'median ' * view.is_ensemble}ratio {ratio:.3g}"


def _thresholds(view: View, ax: "Axes") -> None:
    level = f" {view.data.attrs['alpha']:g}" if "alpha" in view.data.attrs else ""
    lowest = float(np.fmin.reduce(view.median().values, axis=None, initial=0.01))
    for name, words, dashes in (
        ("p_bonferroni", "Bonferroni", "--"),
        ("p_ordered", "ordered tests", ":"),
    ):
        if name in view.data:
            # Joining results repeats the thresholds along the new dim.
            threshold = view.data[name].min([d for d in view.data[name].dims if d != "lag"])
            style: dict[str, Any] = {"color": palette.INK, "linewidth": 1, "linestyle": dashes}
            ax.plot(view.data.lag, threshold, drawstyle="steps-mid", label=words + level, **style)
            lowest = min(lowest, float(threshold.min()))
    ax.set_ylim(max(lowest / 20, _LOWEST_P_SHOWN), 1.5)
