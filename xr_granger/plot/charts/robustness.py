"""Results of `robustness` and `power`: a row for each variant, and the power curve."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xr_granger.analysis.power import ENOUGH_POWER
from xr_granger.core.quantities import Scale
from xr_granger.core.results import HYPOTHESES, VERDICTS
from xr_granger.engine.units import gain_unit, with_own_units
from xr_granger.plot import dispatch
from xr_granger.plot.base import canvas, palette, wording
from xr_granger.plot.base.canvas import Drawn, Panels
from xr_granger.plot.base.coordinates import literal
from xr_granger.plot.base.legends import key
from xr_granger.plot.base.view import View
from xr_granger.summary.methods.robustness import Robustness, finding_words, listed_variants
from xr_granger.summary.wording import percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROW_INCHES = 0.24
_COLOURS = dict(zip(HYPOTHESES, (*palette.DISTINCT[:3], palette.MISSING), strict=True))


def variants(view: View, ax: Panels) -> Drawn:
    """A row for each variant of one pair. Many cells show the verdicts that stand."""
    whole = set(Robustness.needs) <= set(view.data) and "variant" in view.free
    if "verdict" in view.data and view.data.verdict.ndim:
        return dispatch.picture(_without(view, "variant", "verdict"), ax)
    if not whole or not Robustness.has_enough(view.data):
        return dispatch.by_dims(view, ax)

    view = view.ready(1)
    cells = listed_variants(with_own_units(view.data))
    count = cells.sizes["variant"]
    (panel,) = canvas.panels(ax, size=(7.0, 1.7 + _ROW_INCHES * count))
    words = finding_words(cells)
    (_probabilities if "probability" in cells else _estimates)(view, cells, words, panel)
    panel.set_yticks(range(count), [literal(label) for label in cells.variant.values])
    panel.set_ylim(count - 0.4, -0.6)
    panel.tick_params(axis="y", length=0)
    for last in np.flatnonzero(cells.setting.values[1:] != cells.setting.values[:-1]):
        panel.axhline(last + 0.5, color=palette.MISSING, linewidth=0.6, zorder=0)
    for row, word in enumerate(words):
        colour = palette.VERDICT_COLOURS.get(
            word, palette.INK if word == "found" else palette.GUIDE
        )
        place = panel.get_yaxis_transform()
        panel.text(1.015, row, word, transform=place, va="center", color=colour, size="small")
    canvas.open_frame(panel)
    canvas.heading(panel, f"{wording.title(view)}\n{_outcome(cells)}")
    return panel


def _without(view: View, dim: str, name: str) -> View:
    return replace(view, data=view.data.drop_dims(dim, errors="ignore"), name=name)


def _outcome(cells: xr.Dataset) -> str:
    if cells.agreement.isnull():
        return "no verdict"
    word = "a response" if "gain" in cells else VERDICTS[int(cells.finding[0])]
    fate = f"{word} {'stands' if cells.verdict else 'falls'}" if cells.finding[0] else "undecided"
    agree, false = (percent(float(cells[name])) for name in ("agreement", "false_rate"))
    return f"{fate}: {agree} agree, {false} of surrogates pass"


def _probabilities(_: View, cells: xr.Dataset, _words: list[str], ax: "Axes") -> None:
    """Forward grows from the left and backward from the right, each towards its own level."""
    rows, left = np.arange(cells.sizes["variant"]), np.zeros(cells.sizes["variant"])
    for name in ("forward", "mutual", "none", "backward"):
        share = cells.probability.sel(hypothesis=name).fillna(0).values
        ax.barh(rows, share, 0.72, left=left, color=_COLOURS[name], label=name)
        left = left + share
    level = float(cells.attrs.get("level", 0.9))
    for edge in (level, 1 - level):
        ax.axvline(edge, color=palette.INK, linewidth=0.8, linestyle=":")
    ax.set(xlim=(0, 1), xlabel="posterior probability")
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0)}
    ax.legend(ncols=4, frameon=False, fontsize="small", borderaxespad=3.6, **place)


def _estimates(view: View, cells: xr.Dataset, words: list[str], ax: "Axes") -> None:
    """The gain or the ratio with its interval, hollow where there is no finding."""
    name, scale = ("gain", Scale.SIGNED) if "gain" in cells else ("ratio", Scale.RATIO)
    low, middle, high = (
        palette.paintable(scale, cells[name + end].values) for end in ("_low", "", "_high")
    )
    # An interval without an end must not set the range.
    low, high = (np.where(np.isin(ends, (1e-30, 1e30)), np.nan, ends) for ends in (low, high))
    for row, (word, found) in enumerate(zip(words, cells.finding.values, strict=True)):
        colour = palette.of_direction(word)
        ax.plot([low[row], high[row]], [row, row], color=colour, linewidth=1.2)
        ax.plot(middle[row], row, "o", color=colour, markerfacecolor=colour if found else "white")
    canvas.scale_axis(ax, "x", scale)
    values = cells[name].assign_attrs(units=gain_unit(cells)) if name == "gain" else cells[name]
    interval = replace(view, name=name).interval()
    ax.set_xlabel(wording.caption(values) + (f", {interval[2]}" if interval else ""))


def power(view: View, ax: Panels) -> Drawn:
    """The curves of one pair. Many cells show the share of the variance that could be found."""
    if "detectable" in view.data and view.data.detectable.ndim:
        return dispatch.by_dims(_without(view, "explained", "detectable"), ax)
    if view.free != ["explained"] or view.is_ensemble:
        return dispatch.by_dims(view, ax)
    view = view.ready(1)
    (panel,) = canvas.panels(ax)
    curves = {
        "coupling_power": ("coupling shows", palette.GUIDE),
        "power": ("right verdict", palette.DIRECTION_COLOURS["forward"]),
        "wrong_way": ("wrong verdict", palette.DIRECTION_COLOURS["backward"]),
    }
    for name, (label, colour) in curves.items():
        if name in view.data:
            panel.plot(view.data.explained, view.data[name], "o-", color=colour, label=label, ms=4)
    canvas.guide(panel, "y", ENOUGH_POWER)
    panel.set(xlim=(0, None), ylim=(-0.02, 1.02), ylabel="share of the trials")
    panel.set_xlabel("share of the variance that the driver explains")
    canvas.open_frame(panel)
    method = literal(view.data.attrs.get("repeated", "the method"))
    canvas.heading(panel, f"Power of {method}: {wording.title(view)}")
    handles, names = panel.get_legend_handles_labels()
    key(panel, dict(zip(names, handles, strict=True)))
    return panel
