"""Results without a dim to run along: one value with its interval, or an ensemble of values."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from xr_granger.core.arrays import Array
from xr_granger.core.quantities import Scale
from xr_granger.core.results import VERDICTS
from xr_granger.plot.base import canvas, palette, wording
from xr_granger.plot.base.canvas import Drawn, Panels
from xr_granger.plot.base.coordinates import literal, set_ticks
from xr_granger.plot.base.legends import legend, listed
from xr_granger.plot.base.marks import marks_of
from xr_granger.plot.base.view import View
from xr_granger.plot.charts.lines import hollow, lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def values(
    view: View,
    ax: Panels,
    *,
    label: str | None = None,
    color: Any = None,
) -> Drawn:
    """A line if the variable has a dim, a histogram for an ensemble, and otherwise a point."""
    view = view.ready(2)
    if view.free:
        return lines(view, ax, label=label, color=color)
    (panel,) = canvas.panels(ax, size=canvas.WIDE if view.is_ensemble else (6.4, 1.9))
    for row, one in enumerate(view.each("direction")):
        colour = color or palette.of_direction(one.direction)
        name = listed(literal(label or "") or (wording.arrow(one) if one.direction else ""))
        if view.is_ensemble:
            _histogram(one, panel, name, colour)
        else:
            _point(one, panel, row, name, colour)
    canvas.open_frame(panel)
    canvas.scale_axis(panel, "x", view.scale)
    panel.set_xlabel(wording.caption(view.values))
    canvas.heading(panel, wording.title(view) + _finding(view))
    legend(panel)
    return panel


def peaks(view: View, ax: Panels) -> Drawn:
    """Each direction's largest g: at its lag, or along the result's dims if it has any."""
    view = replace(view, name="g_max").ready(2)
    if view.free or "lag_at_max" not in view.data:
        return values(view, ax)
    (panel,) = canvas.panels(ax)
    for one in view.each("direction"):
        lags, heights = one.data.lag_at_max.values.ravel(), one.values.values.ravel()
        colour = palette.of_direction(one.direction)
        label = listed(wording.arrow(one) + _peak_notes(one))
        dot: dict[str, Any] = {"color": colour, "ms": 5 if view.is_ensemble else 8}
        if not view.is_ensemble:
            panel.vlines(lags, 0, heights, color=colour)
        panel.plot(lags, heights, "o", label=label, **dot)
        if (marks := marks_of(one, each_member=True)) and marks.failed.any():
            where = marks.failed.values.ravel()
            hollow(panel, lags[where], heights[where], marks.for_failed, **dot)
    canvas.open_frame(panel)
    canvas.guide(panel, "x", 0)
    panel.margins(x=0.15, y=0.1)
    left, right = panel.get_xlim()
    if "min_lag" not in view.data.attrs:
        left, right = min(left, -right), max(right, -left)
    panel.set(xlim=(left, right), ylim=(0, None))
    set_ticks(panel, "x", view.data.lag_at_max)
    panel.set(xlabel=wording.caption(view.data.lag_at_max), ylabel=wording.caption(view.values))
    legend(panel)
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


def flows(view: View, ax: Panels) -> Drawn:
    """A bar for each direction's information flow, hollow unless it is significant."""
    view = view.ready(0)
    (panel,) = canvas.panels(ax, size=(6.4, 2.3))
    parts, labels, note = list(view.each("direction")), [], ""
    marks = marks_of(view)
    for row, one in enumerate(parts):
        colour = fill = palette.of_direction(one.direction)
        if marks and marks.failed.values.flat[row]:
            fill, note = "white", f"hollow: {marks.for_failed}"
        panel.barh(row, np.nan_to_num(float(one.values)), 0.55, color=fill, edgecolor=colour)
        labels.append(wording.claim(one, one.direction or "forward") + _flow_notes(one))
    panel.set_yticks(range(len(parts)), labels)
    panel.set(ylim=(len(parts) - 0.5, -0.5), xlabel=wording.caption(view.values))
    panel.tick_params("y", length=0)
    panel.use_sticky_edges = False
    panel.locator_params("x", nbins=5)
    canvas.open_frame(panel)
    canvas.guide(panel, "x", 0)
    title = "Liang's information flow" + wording.why_missing(view)
    canvas.heading(panel, ", ".join([title, *wording.places(view)]), note)
    return panel


def _flow_notes(view: View) -> str:
    notes = []
    if "normalised" in view.data:
        notes.append(f"normalised {float(view.data.normalised):.1%}".replace("-", "−"))
    if "p_value" in view.data:
        notes.append(wording.p_text(float(view.data.p_value)))
    return "\n" + ", ".join(notes) if notes and view.values.notnull() else ""


def _point(view: View, ax: "Axes", row: int, label: str, colour: Any) -> None:
    value = float(view.values)
    ends = [value]
    if interval := view.interval():
        ends += [float(end) for end in interval[:2]]
        ax.plot(ends[1:], [row, row], "|-", color=colour, markersize=8, label=interval[2])
    ax.plot(value, row, "o", color=colour, markersize=8, label=label)
    # The neutral value goes in the middle, so that the side on which the point lies stands out.
    shown = np.array([end for end in ends if np.isfinite(end)])
    if view.scale is Scale.RATIO:
        reach = np.exp(1.3 * abs(np.log(shown[shown > 0])).max(initial=0.6))
        ax.update_datalim([(1 / reach, row), (reach, row)])
    else:
        reach = 1.3 * abs(shown).max(initial=0) or 1
        ax.update_datalim([(-reach * view.scale.is_centred_on_zero, row), (reach, row)])
    ax.set(yticks=[], ylim=(-0.6, row + 1.2))
    ax.spines["left"].set_visible(False)


def _histogram(view: View, ax: "Axes", label: str, colour: Any) -> None:
    members = view.values.values.ravel().astype(float)
    members = members[np.isfinite(members)]
    if view.scale in (Scale.RATIO, Scale.P_VALUE):
        members = members[members > 0]
        edges = np.exp(np.histogram_bin_edges(np.log(members), "sqrt"))
        # The round trip through the logarithm must not push the extremes out of their bins.
        edges[[0, -1]] *= [1 - 1e-9, 1 + 1e-9]
    else:
        edges = np.histogram_bin_edges(members, "sqrt")
    below = np.zeros(len(edges) - 1)
    for where, words, shade in _kinds_of_member(view, colour):
        if where.any():
            above = below + np.histogram(view.values.values[where], edges)[0]
            ax.stairs(above, edges, baseline=below, fill=True, color=shade, alpha=0.5, label=words)
            below = above
    ax.locator_params("y", integer=True)
    height = [0, 1.08 * below.max()]
    ax.plot([float(view.median())] * 2, height, color=colour, label=label or "median")
    if interval := view.interval():
        for end in interval[:2]:
            ax.plot([float(end)] * 2, height, color=colour, linestyle=":", label=interval[2])
    ax.set_ylabel("members")


def _kinds_of_member(view: View, colour: Any) -> list[tuple[Array, str, Any]]:
    """The layers of a histogram. Only a ratio that passes its test takes a direction's colour."""
    marks = marks_of(view, each_member=True) if view.name == "ratio" else None
    if marks is None:
        return [
            (view.values.notnull().values, "", palette.GUIDE if colour == palette.INK else colour)
        ]
    passed, above = marks.passed.values, view.values.values > 1
    kinds = {"forward": passed & above, "backward": passed & ~above}
    kinds["undecided"] = marks.failed.values
    words = {kind: f"verdict {kind}" for kind in kinds}
    if "verdict" not in view.data:
        words = {kind: f"{kind} peak larger and significant" for kind in kinds}
        words["undecided"] = marks.for_failed
    return [
        (where, f"{words[kind]} ({where.sum()})", palette.VERDICT_COLOURS[kind])
        for kind, where in kinds.items()
    ]


def _finding(view: View) -> str:
    """The value in words, to follow the title."""
    if "direction" in view.values.dims:
        return ""
    what = "median " * view.is_ensemble + "ratio " * (view.name == "ratio")
    value = float(view.median())
    words = ": no value" if np.isnan(value) else f": {what}{wording.amount(value, view.values)}"
    if view.is_ensemble:
        if view.name == "ratio" and "verdict" in view.data and view.values.count():
            words += f"; verdicts: {wording.tally(view.data.verdict.where(view.values.notnull()))}"
        elif view.name == "ratio" and (count := int(view.values.count())):
            words += f", above 1 in {int((view.values > 1).sum()) / count:.0%} of members"
    elif reason := wording.why_missing(view):
        words += reason
    elif view.name == "ratio" and "verdict" in view.data:
        words += f", verdict {VERDICTS[int(view.data.verdict)]}"
    elif view.name == "offset" and "p_value" in view.data:
        words += _peak_notes(replace(view, name="p_value"))
    return words


def _peak_notes(view: View) -> str:
    if view.is_ensemble:
        marks = marks_of(view, each_member=True)
        if not marks or not (tested := int((marks.passed | marks.failed).sum())):
            return ""
        typical = wording.p_text(float(view.median(view.data.p_value)))
        return f" (median {typical}; {int(marks.passed.sum())} of {tested} significant)"
    notes = []
    if "p_value" in view.data and np.isfinite(p := float(view.data.p_value)):
        notes.append(wording.p_text(p))
    if view.name == "g_max" and (relation := wording.relation(view)):
        notes.append(relation)
    if "at_edge" in view.data and view.data.at_edge:
        notes.append("peak at the edge of the lags")
    return f" ({', '.join(notes)})" if notes else ""
