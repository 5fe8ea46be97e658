"""Small grids with a number in each cell: all pairs, and the cases of `diagnose`."""

from collections.abc import Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from xr_granger.core.quantities import Scale
from xr_granger.plot.base import canvas, palette, wording
from xr_granger.plot.base.canvas import Drawn, Panels
from xr_granger.plot.base.coordinates import as_text, literal, set_named_ticks
from xr_granger.plot.base.marks import Marks, marks_of
from xr_granger.plot.base.view import PAIR, View
from xr_granger.plot.charts.fields import over_all_frequencies
from xr_granger.summary.layout import left_out_text, only_records

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import QuadMesh

_DIAGNOSES = ("p_low_ratio", "p_early_peak", "mean_ratio")
_CASES = ("dating_error", "driver_noise")
_MOST_NUMBERS_ACROSS = 12


def matrix(view: View, ax: Panels, *, limit: float | None = None) -> Drawn:
    """Drivers down and responses across. Doubtful numbers are in brackets."""
    if "hypothesis" in view.values.dims:
        view = replace(view, data=view.data.sel(hypothesis="forward"))
    if view.name == "strength" and "lag" in view.free:
        view = _at_strongest_link(view.ready(0, [*PAIR, "lag"]))
    view, left_out = records_only(over_all_frequencies(view).ready(0, PAIR))
    # The backward direction is the same table transposed.
    view = next(view.each("direction"))
    marks = marks_of(view)
    side = float(np.clip(2.6 + 0.45 * max(view.data.sizes[dim] for dim in PAIR), 4, 9))
    (panel,) = canvas.panels(ax, size=(side + 1.2, side))
    colours = palette.colouring(view.scale, view.median().values, limit)
    mesh = _table(view, panel, "driver", "response", colours, marks)
    panel.yaxis.set_inverted(True)
    note = ""
    if marks and not panel.texts:
        note = f"dots: {marks.for_passed}"
    elif marks and marks.failed.any():
        note = f"brackets: {marks.for_failed}"
    canvas.heading(panel, wording.title(view), "\n".join(filter(None, [note, left_out])))
    canvas.colour_bar(mesh, [panel], view.scale, wording.colour_caption(view))
    return panel


def records_only(view: View) -> tuple[View, str]:
    """All pairs without such columns as row numbers and depths, and words that say so."""
    data, names = only_records(view.data)
    return replace(view, data=data), literal(left_out_text(names)) if names else ""


def diagnosis(view: View, ax: Panels) -> Drawn:
    """How likely the observed ratio and peak are in each simulated case, and the mean ratio."""
    view = view.of(*_DIAGNOSES, source="diagnose")
    names = [name for name in _DIAGNOSES if name in view.data]
    single = [dim for dim in _CASES if dim in view.data.coords and dim not in view.data.dims]
    view = view.ready(0, [dim for dim in _CASES if dim not in single])
    axes = canvas.panels(ax, 1, len(names), (0.6 + 3 * len(names), 3.6), sharey=True)
    for name, panel in zip(names, axes, strict=False):
        one = replace(view, name=name, data=view.data[[name]].expand_dims(single))
        scale = Scale.RATIO if one.scale is Scale.RATIO else Scale.PROBABILITY
        colours = palette.colouring(scale, one.median().values)
        _table(one, panel, *_CASES, colours)
        panel.set_ylabel(wording.with_unit("dating error", view.data.dating_error))
        canvas.heading(panel, wording.caption(one.values))
    if ax is None:
        for panel in axes[1:]:
            panel.set_ylabel("")
        axes[0].figure.suptitle(wording.title(view) + _fit(view), fontsize="medium")
    return canvas.drawn(axes)


def _at_strongest_link(view: View) -> View:
    """Each pair at its strongest lag, among those with a link if there are any."""
    score = abs(view.values).fillna(-1) + view.data.get("link", 0)
    data = view.data.isel(lag=score.argmax("lag")).drop_vars("lag")
    return replace(view, data=data, subject="each pair at its strongest lag")


def _fit(view: View) -> str:
    words = {"ratio": "ratio", "lag_at_max": "forward peak at", "tau": "τ", "coupling": "coupling"}
    found = [
        f"{word} {wording.amount(float(view.median(view.data[name])), view.data[name])}"
        for name, word in words.items()
        if name in view.data
    ]
    return f": {'median ' * view.is_ensemble}{', '.join(found)}" if found else ""


def _number(scale: Scale, value: float) -> str:
    """To two places, or to more where those would show a small value as 0."""
    if scale is Scale.PROBABILITY:
        return wording.chance(value)
    if abs(value) >= 10 or 0 < abs(value) < 0.01:
        return as_text(float(f"{value:.{3 if abs(value) >= 10 else 1}g}"))
    return f"{value:.2f}".replace("-", "−")


def _table(
    view: View,
    ax: "Axes",
    rows: Hashable,
    columns: Hashable,
    colours: dict[str, Any],
    marks: Marks | None = None,
) -> "QuadMesh":
    values = view.median().transpose(rows, columns).values.astype(float)
    passed = failed = np.zeros(values.shape, bool)
    if marks:
        passed, failed = (where.transpose(rows, columns).values for where in marks[:2])
    edges = [np.arange(size + 1) - 0.5 for size in values.shape[::-1]]
    painted = palette.paintable(view.scale, values)
    mesh = ax.pcolormesh(*edges, painted, edgecolors="white", linewidth=0.5, **colours)
    ink = palette.ink_on(mesh.to_rgba(np.ma.masked_invalid(painted)))
    if max(values.shape) > _MOST_NUMBERS_ACROSS:
        down, across = np.nonzero(passed)
        ax.scatter(across, down, 6, ink[passed], linewidths=0)
    else:
        for row, column in np.argwhere(~np.isnan(values)):
            text = _number(view.scale, values[row, column])
            ax.text(
                column,
                row,
                f"({text})" if failed[row, column] else text,
                color=ink[row, column],
                fontsize="small",
                ha="center",
                va="center",
            )
    ax.set_facecolor(palette.MISSING)
    set_named_ticks(ax, "x", view.data[columns])
    set_named_ticks(ax, "y", view.data[rows])
    ax.set(xlabel=wording.caption(view.data[columns]), ylabel=wording.caption(view.data[rows]))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    return mesh
