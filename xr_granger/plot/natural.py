"""Which picture suits a result, judged by its variables and dims."""

from collections.abc import Hashable
from itertools import product
from typing import Any

import numpy as np

from xr_granger.plot import canvas, fields, lines, tables, values
from xr_granger.plot.canvas import Drawn, Panels
from xr_granger.plot.coordinates import geography
from xr_granger.plot.view import PAIR, View

_MOST_PAIR_PANELS = 36


def natural(view: View, ax: Panels) -> Drawn:
    """The picture that shows most of a result."""
    if view.name in tables.DIAGNOSES:
        return tables.diagnosis(view, ax)
    if "lag" in view.free and not set(PAIR) <= set(view.free):
        return _over_lags(view, ax)
    if view.name == "ratio" and "g_max" in view.data and len(view.free) < 2:
        return values.ratio_and_peaks(view, ax)
    return values.peaks(view, ax) if view.name == "g_max" and not view.free else quantity(view, ax)


def quantity(
    view: View,
    ax: Panels,
    *,
    alpha: float | None = 0.05,
    label: str | None = None,
    color: Any = None,
) -> Drawn:
    """One variable, in the form that its dims call for."""
    free = view.by_interest(view.free)
    if set(PAIR) <= set(free):
        if len(free) == 2:
            return tables.matrix(view, ax, alpha=alpha)
        return _panel_for_each_pair(view, ax, alpha)
    if len(free) > 1 and not _suits_colours(view, free[1]):
        return fields.field(view, ax, alpha=alpha)
    return values.values(view, ax, alpha=alpha, label=label, color=color)


def _over_lags(view: View, ax: Panels) -> Drawn:
    _, *others = view.by_interest(view.free)
    if geography(view.data, others):
        if view.name not in ("g", "ccf"):
            raise view.too_much(["lag", *others[2:]])
        return fields.field(view, ax)
    if others and not _suits_colours(view, others[0]):
        return fields.heatmap(view, ax)
    return lines.causality(view, ax) if view.name == "g" else lines.lines(view, ax)


def _suits_colours(view: View, dim: Hashable) -> bool:
    """Whether a line for each label would be easier to read than a field."""
    few = view.data.sizes[dim] <= lines.MOST_LINES
    return few and dim != "window" and not geography(view.data, view.free)


def _panel_for_each_pair(view: View, ax: Panels, alpha: float | None) -> Drawn:
    rows, columns = (view.data.sizes[dim] for dim in PAIR)
    if rows * columns > _MOST_PAIR_PANELS or len(view.free) > 3 or hasattr(ax, "figure"):
        others = view.by_interest([dim for dim in view.free if dim not in PAIR])
        raise view.too_much([*PAIR, *others[2:]])
    view = view.ready(1, PAIR)
    size = (1 + 2.6 * columns, 1 + 1.9 * rows)
    axes = canvas.panels(ax, rows, columns, size, sharex=True, sharey=True)
    for (row, column), panel in zip(product(range(rows), range(columns)), axes, strict=True):
        pair = view.at({"driver": row, "response": column})
        if pair.data.driver.item() == pair.data.response.item():
            panel.set_axis_off()
            continue
        lines.lines(pair, panel, alpha=alpha)
        panel.tick_params(labelbottom=True, labelleft=True, labelsize="small")
        panel.title.set_fontsize("small")
        if ax is None:
            panel.figure.supxlabel(panel.get_xlabel(), fontsize="medium")
            panel.figure.supylabel(panel.get_ylabel(), fontsize="medium")
            panel.set(xlabel="", ylabel="")
        canvas.legend(panel, fontsize="x-small")
    return np.array(axes, dtype=object).reshape(rows, columns)
