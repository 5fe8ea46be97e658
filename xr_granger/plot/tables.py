"""Small grids with a number in each cell: all pairs, and the cases of `diagnose`."""

from collections.abc import Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from xr_granger.plot import canvas, wording
from xr_granger.plot.canvas import Drawn, Panels
from xr_granger.plot.coordinates import as_text, set_named_ticks
from xr_granger.plot.fields import paintable
from xr_granger.plot.view import PAIR, View

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import QuadMesh

DIAGNOSES = ("p_low_ratio", "p_early_peak", "mean_ratio")
_CASES = ("dating_error", "driver_noise")
_MOST_NUMBERS_ACROSS = 12


def matrix(
    view: View,
    ax: Panels,
    *,
    alpha: float | None = 0.05,
    fdr: bool = False,
    limit: float | None = None,
) -> Drawn:
    """Drivers down and responses across. Doubtful numbers are in brackets."""
    view = view.ready(0, PAIR)
    # The backward direction is the same table transposed.
    view = next(view.each("direction"))
    doubts = view.doubts(alpha, fdr)
    side = float(np.clip(2.6 + 0.45 * max(view.data.sizes[dim] for dim in PAIR), 4, 9))
    (panel,) = canvas.panels(ax, size=(side + 1.2, side))
    colours = canvas.colouring(view.name, view.median().values, limit)
    doubtful = doubts[0].transpose(*PAIR).values if doubts else None
    mesh = _table(view, panel, "driver", "response", colours, doubtful)
    panel.yaxis.set_inverted(True)
    marks = "brackets" if panel.texts else "dots"
    note = f" ({marks}: {doubts[1]})" if doubts and doubts[0].any() else ""
    canvas.heading(panel, wording.title(view) + note)
    canvas.colour_bar(mesh, [panel], view.name, wording.colour_caption(view))
    return panel


def diagnosis(view: View, ax: Panels) -> Drawn:
    """How likely the observed ratio and peak are in each simulated case, and the mean ratio."""
    view = view.of(*DIAGNOSES, source="diagnose")
    names = [name for name in DIAGNOSES if name in view.data]
    single = [dim for dim in _CASES if dim in view.data.coords and dim not in view.data.dims]
    view = view.ready(0, [dim for dim in _CASES if dim not in single])
    axes = canvas.panels(ax, 1, len(names), (0.6 + 3 * len(names), 3.6), sharey=True)
    for name, panel in zip(names, axes, strict=False):
        one = replace(view, name=name, data=view.data[[name]].expand_dims(single))
        if name == "mean_ratio":
            colours = canvas.colouring(name, one.median().values)
        else:
            colours = canvas.colouring(name, one.median().values, 1) | {"cmap": "Purples"}
        _table(one, panel, *_CASES, colours)
        panel.set_ylabel(wording.with_unit("dating error", view.data.dating_error))
        canvas.heading(panel, wording.caption(one.values))
    if ax is None:
        for panel in axes[1:]:
            panel.set_ylabel("")
        axes[0].figure.suptitle(wording.title(view) + _fit(view), fontsize="medium")
    return canvas.drawn(axes)


def _fit(view: View) -> str:
    words = {"ratio": "ratio", "lag_at_max": "forward peak at", "tau": "τ", "coupling": "coupling"}
    found = [
        f"{word} {wording.amount(float(view.median(view.data[name])), view.data[name])}"
        for name, word in words.items()
        if name in view.data
    ]
    return f": {'median ' * view.is_ensemble}{', '.join(found)}" if found else ""


def _table(
    view: View,
    ax: "Axes",
    rows: Hashable,
    columns: Hashable,
    colours: dict[str, Any],
    doubtful: Any = None,
) -> "QuadMesh":
    values = view.median().transpose(rows, columns).values.astype(float)
    doubtful = np.zeros(values.shape, bool) if doubtful is None else doubtful
    edges = [np.arange(size + 1) - 0.5 for size in values.shape[::-1]]
    painted = paintable(view.name, values)
    mesh = ax.pcolormesh(*edges, painted, edgecolors="white", linewidth=0.5, **colours)
    if max(values.shape) > _MOST_NUMBERS_ACROSS:
        down, across = np.nonzero(doubtful)
        ax.scatter(across, down, 6, canvas.INK, linewidths=0)
    else:
        brightness = mesh.to_rgba(np.ma.masked_invalid(painted))[..., :3] @ [0.3, 0.59, 0.11]
        for row, column in np.argwhere(~np.isnan(values)):
            value = values[row, column]
            text = f"{value:.2f}" if 0 <= value < 10 else as_text(float(f"{value:.3g}"))
            ax.text(
                column,
                row,
                f"({text})" if doubtful[row, column] else text,
                color="white" if brightness[row, column] < 0.5 else canvas.INK,
                fontsize="small",
                ha="center",
                va="center",
            )
    ax.set_facecolor(canvas.MISSING)
    set_named_ticks(ax, "x", view.data[columns])
    set_named_ticks(ax, "y", view.data[rows])
    ax.set(xlabel=wording.caption(view.data[columns]), ylabel=wording.caption(view.data[rows]))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    return mesh
