"""Results of `effects`: one pair's three effects over the lag, or one of them in many cells."""

from dataclasses import replace

import numpy as np

from xr_granger.engine.units import with_own_units
from xr_granger.kernels.network.effects import KINDS
from xr_granger.plot import dispatch
from xr_granger.plot.base import canvas, palette, wording
from xr_granger.plot.base.canvas import Drawn, Panels
from xr_granger.plot.base.coordinates import literal, positions, set_ticks
from xr_granger.plot.base.legends import legend
from xr_granger.plot.base.view import PAIR, View


def effects(view: View, ax: Panels) -> Drawn:
    """A map has no room for the lags, and shows the one at which the effect is largest."""
    view = replace(view, data=with_own_units(view.data))
    if view.free == ["lag"]:
        return _over_the_lag(view.ready(1), ax)
    if "lag" in view.free and len(set(view.free) - {"lag", *PAIR}) > 1:
        view = view.ready(2, ["lag"])
        sizes = abs(view.median()).fillna(0)
        view = view.at({"lag": int(sizes.sum(set(sizes.dims) - {"lag"}).argmax("lag"))})
    return dispatch.by_dims(view, ax)


def _over_the_lag(view: View, ax: Panels) -> Drawn:
    """Side by side at each lag, since the three are often equal."""
    (panel,) = canvas.panels(ax)
    kinds = [kind for kind in KINDS if kind in view.data]
    lags, words = positions(view.data.lag), ""
    spacing = np.diff(lags).min()
    for place, kind in enumerate(kinds):
        one, colour = replace(view, name=kind), palette.DISTINCT[KINDS.index(kind)]
        x = lags + 0.15 * spacing * (place - (len(kinds) - 1) / 2)
        through = view.data.attrs.get("through", "other records")
        label = literal(f"through {through}") if kind == "mediated" else kind
        panel.plot(x, one.median(), "o-", color=colour, markersize=4, linewidth=1, label=label)
        if interval := one.interval():
            low, high, words = interval
            panel.vlines(x, low.values, high.values, color=colour, alpha=0.45, linewidth=2)
    canvas.open_frame(panel)
    canvas.guide(panel, "y", 0)
    set_ticks(panel, "x", view.data.lag)
    panel.set(
        xlabel=wording.caption(view.data.lag), ylabel=wording.with_unit("effect", view.values)
    )
    canvas.heading(
        panel, wording.title(view) + wording.why_missing(view), words and f"bars: {words}"
    )
    legend(panel)
    return panel
