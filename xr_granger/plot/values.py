"""Results without a dim to run along: one value with its interval, or an ensemble of values."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from xr_granger.plot import canvas, wording
from xr_granger.plot.canvas import Drawn, Panels
from xr_granger.plot.coordinates import literal
from xr_granger.plot.lines import lines
from xr_granger.plot.view import View
from xr_granger.results import VERDICTS

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def values(
    view: View,
    ax: Panels,
    *,
    alpha: float | None = 0.05,
    label: str | None = None,
    color: Any = None,
) -> Drawn:
    """A line if the variable has a dim, a histogram for an ensemble, and otherwise a point."""
    view = view.ready(2)
    if view.free:
        return lines(view, ax, alpha=alpha, label=label, color=color)
    (panel,) = canvas.panels(ax, size=canvas.WIDE if view.is_ensemble else (6.4, 1.9))
    for row, one in enumerate(view.each("direction")):
        colour = color or canvas.DIRECTION_COLOURS.get(one.direction or "", canvas.INK)
        name = canvas.listed(literal(label or "") or (wording.arrow(one) if one.direction else ""))
        if view.is_ensemble:
            _histogram(one, panel, name, colour)
        else:
            _point(one, panel, row, name, colour)
    canvas.open_frame(panel)
    canvas.scale_axis(panel, "x", view.name)
    panel.set_xlabel(wording.caption(view.values))
    canvas.heading(panel, wording.title(view) + _finding(view))
    canvas.legend(panel)
    return panel


def peaks(view: View, ax: Panels) -> Drawn:
    """Each direction's largest g: at its lag, or along the result's dims if it has any."""
    view = view.of("g_max", source="ratio or significance").ready(2)
    if view.free or "lag_at_max" not in view.data:
        return values(view, ax, alpha=None)
    (panel,) = canvas.panels(ax)
    for one in view.each("direction"):
        lags, heights = one.data.lag_at_max.values.ravel(), one.values.values.ravel()
        colour = canvas.DIRECTION_COLOURS.get(one.direction or "", canvas.INK)
        label = canvas.listed(wording.arrow(one) + _peak_notes(one))
        if view.is_ensemble:
            panel.plot(lags, heights, "o", color=colour, ms=4, mew=0, alpha=0.5, label=label)
        else:
            panel.vlines(lags, 0, heights, color=colour)
            panel.plot(lags, heights, "o", color=colour, ms=8, label=label)
    canvas.open_frame(panel)
    canvas.guide(panel, "x", 0)
    panel.margins(x=0.15, y=0.4)
    reach = max(map(abs, panel.get_xlim()))
    panel.set(xlim=(-reach, reach), ylim=(0, None))
    panel.set(xlabel=wording.caption(view.data.lag_at_max), ylabel=wording.caption(view.values))
    canvas.legend(panel)
    return panel


def ratio_and_peaks(view: View, ax: Panels) -> Drawn:
    """The ratio, above the two peaks that it compares."""
    view = view.ready(1)
    single = not view.free and not view.is_ensemble
    size, heights = ((6.4, 4.4), [1, 3]) if single else ((6.4, 5.4), [1, 1])
    axes = canvas.panels(ax, 2, 1, size, sharex=bool(view.free), height_ratios=heights)
    values(view, axes[0])
    if len(axes) > 1:
        peaks(view, axes[1])
        canvas.heading(axes[1], "")
        if ax is None and view.free:
            axes[0].set_xlabel("")
    return canvas.drawn(axes)


def _point(view: View, ax: "Axes", row: int, label: str, colour: Any) -> None:
    value = float(view.values)
    ends = [value]
    if interval := view.interval():
        ends += [float(end) for end in interval[:2]]
        ax.plot(ends[1:], [row, row], "|-", color=colour, markersize=8, label=interval[2])
    ax.plot(value, row, "o", color=colour, markersize=8, label=label)
    # The neutral value goes in the middle, so that the side on which the point lies stands out.
    shown = np.array([end for end in ends if np.isfinite(end)])
    if view.name in canvas.RATIOS:
        reach = np.exp(1.3 * abs(np.log(shown[shown > 0])).max(initial=0.6))
        ax.update_datalim([(1 / reach, row), (reach, row)])
    else:
        reach = 1.3 * abs(shown).max(initial=0) or 1
        ax.update_datalim([(-reach * (view.name in canvas.SIGNED), row), (reach, row)])
    ax.set(yticks=[], ylim=(-0.6, row + 1.2))
    ax.spines["left"].set_visible(False)


def _histogram(view: View, ax: "Axes", label: str, colour: Any) -> None:
    members = view.values.values.ravel().astype(float)
    members = members[np.isfinite(members)]
    if view.name in (*canvas.RATIOS, "p_value"):
        members = members[members > 0]
        edges = np.exp(np.histogram_bin_edges(np.log(members), "sqrt"))
        # The round trip through the logarithm must not push the extremes out of their bins.
        edges[[0, -1]] *= [1 - 1e-9, 1 + 1e-9]
    else:
        edges = np.histogram_bin_edges(members, "sqrt")
    ax.stairs(np.histogram(members, edges)[0], edges, fill=True, color=colour, alpha=0.3)
    ax.axvline(float(view.median()), color=colour, label=label or "median")
    if interval := view.interval():
        for end in interval[:2]:
            ax.axvline(float(end), color=colour, linestyle=":", label=interval[2])
    ax.set_ylabel("members")


def _finding(view: View) -> str:
    """The value in words, to follow the title."""
    if "direction" in view.values.dims:
        return ""
    what = "median " * view.is_ensemble + "ratio " * (view.name == "ratio")
    value = float(view.median())
    words = ": no value" if np.isnan(value) else f": {what}{wording.amount(value, view.values)}"
    if view.is_ensemble:
        if view.name == "ratio" and (count := int(view.values.count())):
            words += f", above 1 in {int((view.values > 1).sum()) / count:.0%} of members"
    elif "status" in view.data and (status := int(view.data.status)):
        flags = view.data.status.attrs
        meanings = zip(
            flags.get("flag_values", ()), flags.get("flag_meanings", "").split(), strict=True
        )
        words += f" ({dict(meanings).get(status, f'status {status}').replace('_', ' ')})"
    elif view.name == "ratio" and "verdict" in view.data:
        words += f", verdict {VERDICTS[int(view.data.verdict)]}"
    elif view.name == "offset":
        words += _peak_notes(replace(view, name="p_value"))
    return words


def _peak_notes(view: View) -> str:
    if view.is_ensemble:
        return ""
    notes = []
    if "p_value" in view.data and np.isfinite(p := float(view.data.p_value)):
        notes.append(f"p = {p:.2g}")
    if "at_edge" in view.data and view.data.at_edge:
        notes.append("peak at the edge of the lags")
    return f" ({', '.join(notes)})" if notes else ""
