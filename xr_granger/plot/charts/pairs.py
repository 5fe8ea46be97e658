"""A small panel for each pair of records: drivers down, responses across."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from xr_granger.core.arrays import Array
from xr_granger.plot.base import canvas, wording
from xr_granger.plot.base.canvas import Panels
from xr_granger.plot.base.legends import key
from xr_granger.plot.base.view import PAIR, View
from xr_granger.plot.charts import hypotheses
from xr_granger.plot.charts.lines import lines
from xr_granger.plot.charts.tables import records_only

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS = 36


def curves(view: View, ax: Panels) -> Array:
    return _grid(view, ax, lambda pair, panel: lines(pair, panel, fontsize="x-small"))


def verdicts(view: View, ax: Panels) -> Array:
    """With one key for all, in which forward is the arrow of each title."""

    def draw(pair: View, panel: "Axes") -> None:
        hypotheses.stack(replace(pair, subject=wording.arrow(pair)), panel, *pair.free)

    axes = _grid(view, ax, draw)
    entries: dict[str, Any] = {}
    for panel in axes.flat:
        entries |= hypotheses.stack_entries(panel)
    key(axes[0, -1], entries, loc="upper left", bbox_to_anchor=(1.01, 1))
    return axes


def _grid(view: View, ax: Panels, draw: Callable[[View, "Axes"], object]) -> Array:
    others = view.by_interest([dim for dim in view.free if dim not in PAIR])
    too_much = view.too_much([*PAIR, *others[2:]])
    if len(view.free) > 3 or hasattr(ax, "figure"):
        raise too_much
    view, left_out = records_only(view.ready(1, PAIR))
    rows, columns = (view.data.sizes[dim] for dim in PAIR)
    if rows * columns > _MOST_PANELS:
        raise too_much
    size = (1.4 + 3.2 * columns, 0.8 + 2.2 * rows)
    axes = canvas.panels(ax, rows, columns, size, sharex=True, sharey=True)
    for (row, column), panel in zip(product(range(rows), range(columns)), axes, strict=True):
        pair = view.at({"driver": row, "response": column})
        if pair.data.driver.item() == pair.data.response.item():
            panel.set_axis_off()
            continue
        draw(pair, panel)
        panel.tick_params(labelbottom=True, labelleft=True, labelsize="small")
        panel.title.set_fontsize("small")
        if ax is None:
            panel.figure.supxlabel(panel.get_xlabel(), fontsize="medium")
            panel.figure.supylabel(panel.get_ylabel(), fontsize="medium")
            panel.set(xlabel="", ylabel="")
    if left_out and ax is None:
        axes[0].figure.suptitle(left_out, fontsize="small")
    return np.array(axes, dtype=object).reshape(rows, columns)
