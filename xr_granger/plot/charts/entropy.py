"""Results of `transfer_entropy`: the curves of one pair, or the peaks of many."""

from dataclasses import replace

import numpy as np

from xr_granger.plot import dispatch
from xr_granger.plot.base import canvas, wording
from xr_granger.plot.base.canvas import Drawn, Panels
from xr_granger.plot.base.view import PAIR, View
from xr_granger.plot.charts import lines


def transfer(view: View, ax: Panels) -> Drawn:
    """Over the lag if nothing else varies. Only the peak is tested, so it stands for the rest."""
    if set(view.free) - {"lag", *PAIR} and "lag" in view.free:
        return dispatch.by_dims(at_peak(view), ax)

    if view.free != ["lag"]:
        return dispatch.by_dims(replace(view, alpha=None), ax)
    view = view.ready(1)
    drawn = lines.lines(view, ax)
    panel = np.ravel(np.asarray(drawn))[0]
    canvas.guide(panel, "y", 0)
    if "p_value" in view.data and not view.is_ensemble:
        tests = [
            f"{wording.arrow(one)}: {wording.p_text(float(one.data.p_value))}"
            for one in view.each("direction")
            if one.data.p_value.notnull()
        ]
        words = f"\npeak against surrogates, {'; '.join(tests)}" * bool(tests)
        canvas.heading(panel, wording.title(view) + words + wording.why_missing(view))
    return drawn


def at_peak(view: View) -> View:
    """Each curve's highest value, without the lags."""
    if "entropy_max" in view.data:
        return replace(view, data=view.data.drop_dims("lag"), name="entropy_max")
    peak = view.values.reduce(np.fmax.reduce, "lag", keep_attrs=False)
    data = peak.to_dataset(name="entropy_max").assign_attrs(view.data.attrs)
    return replace(view, data=data, name="entropy_max")
