"""Results of `transfer_entropy`: the curves of one pair, or the peaks of many."""

from dataclasses import replace

import numpy as np

from xr_granger.plot import dispatch
from xr_granger.plot.base import canvas, palette, wording
from xr_granger.plot.base.canvas import Drawn, Panels
from xr_granger.plot.base.view import PAIR, View
from xr_granger.plot.charts import lines


def transfer(view: View, ax: Panels) -> Drawn:
    """Over the lag if only the pair varies. Else the peaks, or the one lag that was selected."""
    many = set(view.free) - {"lag", *PAIR}
    if "entropy" not in view.data or (many and "lag" in view.data.dims):
        return dispatch.by_dims(_at_peak(view), ax)
    view = replace(view, name="entropy")
    if view.free != ["lag"]:
        return dispatch.by_dims(view, ax)
    view = view.ready(1)
    drawn = lines.lines(view, ax)
    panel = np.ravel(np.asarray(drawn))[0]
    canvas.guide(panel, "y", 0)
    tests = []
    for one in view.each("direction"):
        if (curve := one.median()).notnull().any():
            peak, colour = curve[int(np.nanargmax(curve))], palette.of_direction(one.direction)
            panel.plot(peak.lag, peak, "o", color=colour, markeredgecolor="white", markersize=7)
            if "p_value" in view.data and not view.is_ensemble:
                tests.append(f"{wording.arrow(one)} {wording.p_text(float(one.data.p_value))}")
    words = (
        f"\npeaks against surrogates: {', '.join(tests)}" if tests else wording.why_missing(view)
    )
    canvas.heading(panel, wording.title(view) + words)
    return drawn


def _at_peak(view: View) -> View:
    """Each curve's highest value, without the lags."""
    if "entropy_max" in view.data:
        return replace(view, data=view.data.drop_dims("lag", errors="ignore"), name="entropy_max")
    peak = view.values.reduce(np.fmax.reduce, "lag", keep_attrs=False)
    data = peak.to_dataset(name="entropy_max").assign_attrs(view.data.attrs)
    return replace(view, data=data, name="entropy_max")
