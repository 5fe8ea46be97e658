"""A variable as colours: what a map shows of each result, and heat maps over the lag."""

from collections.abc import Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from xr_granger.core.quantities import Scale
from xr_granger.plot.base import canvas, palette, wording
from xr_granger.plot.base.canvas import Drawn, Panels
from xr_granger.plot.base.coordinates import positions
from xr_granger.plot.base.grids import grid_of, in_order
from xr_granger.plot.base.marks import lags_searched, marks_of
from xr_granger.plot.base.view import View
from xr_granger.plot.charts import maps

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The variables that tell whether two records vary together, the most telling first.
_SIGNS = ("gain", "sign", "coefficient")


def strength_first(view: View, limit: float | None = None) -> View:
    """For a map of tested peaks, the forward one: the ratio is 1 where coupling is strongest."""
    only_suits_ratios = limit is not None and limit > 1
    if view.name == "ratio" and {"p_value", "g_max"} <= set(view.data) and not only_suits_ratios:
        data = view.data
        if "direction" in data.p_value.dims:
            data = data.assign(_reverse=data.p_value.sel(direction="backward", drop=True))
        return replace(view, data=data, name="g_max").towards("forward")
    return view


def field(view: View, ax: Panels, *, limit: float | None = None, **geography: Any) -> Drawn:
    """Maps of the variable, or charts of any two dims, with the significant cells stippled."""
    view = over_all_frequencies(view)
    if view.name in ("g", "ccf") and "lag" in view.free and not _has_room_for_lags(view, ax):
        others = replace(view, data=view.data.isel(lag=0))
        if surplus := maps.layers(others)[2:]:
            raise view.too_much(surplus)
        view = _at_strongest_lag(view.ready(len(view.free)))
    view, note = maps.fitting(view)
    marks = marks_of(view, field=True)
    note = "; ".join(filter(None, [note, _reverse_note(view)]))
    view = _with_sign(view)
    values = view.median().values
    colours = palette.colouring(view.scale, values, limit)
    axes, mesh = maps.paint(view, ax, colours, marks, note=note, remark=_verdicts, **geography)
    canvas.colour_bar(mesh, axes, view.scale, wording.colour_caption(view), values)
    return canvas.drawn(axes)


def heatmap(view: View, ax: Panels, *, limit: float | None = None) -> Drawn:
    """The lag or period upward and another dim across, with significant cells stippled."""
    view = view.ready(1, [view.scan])
    maps.check_two_dims(view)
    upward, across = view.by_interest(view.free)
    view = replace(view, data=in_order(view.data, across, upward))
    if str(view.data.attrs.get("method")).startswith("exact"):
        # The cases of a sweep are NaN at each other's lags, which would show as stripes.
        view = replace(view, data=view.data.assign({view.name: view.values.interpolate_na("lag")}))
    parts = list(view.each("direction"))
    axes = canvas.panels(ax, len(parts), 1, (6.4, 1.2 + 2.2 * len(parts)), sharex=True, sharey=True)
    colours = palette.colouring(view.scale, view.median().values, limit)
    grid = grid_of(view.data, across, upward, canvas.inches_across(axes[0]))
    for part, panel in zip(parts, axes, strict=False):
        marks = marks_of(part)
        mesh = maps.draw(part, panel, grid, colours, marks, {})
        maps.label_axes(part, panel, across, upward)
        notes = [maps.dots_note(marks)]
        if upward == "lag" and view.name != "acf":
            canvas.zero_lag(panel, "y", view.data.lag)
            _ring_peaks(part, panel, across)
            notes.append("rings: peaks")
        canvas.heading(panel, wording.title(part), "; ".join(filter(None, notes)))
    if ax is None:
        for panel in axes[:-1]:
            panel.set_xlabel("")
    canvas.colour_bar(mesh, axes, view.scale, wording.colour_caption(view), view.median().values)
    return canvas.drawn(axes)


def over_all_frequencies(view: View) -> View:
    """A spectrum as its mean with the overall test, for a picture with no room for curves."""
    if view.scan == "lag" or "mean_causality" not in view.data:
        return view
    data = view.data.drop_dims(view.scan).rename(p_overall="p_value")
    return replace(view, data=data, name="mean_causality")


def _has_room_for_lags(view: View, ax: Panels) -> bool:
    """Whether each can have a map. A sample of them would miss the peak."""
    count = view.data.sizes["lag"]
    panels = count * view.values.sizes.get("direction", 1)
    fits = count <= maps.MOST_MAPS if ax is None else np.size(np.asarray(ax, object)) == panels
    return fits and maps.layers(view) == ["lag"] and not view.is_ensemble


def _at_strongest_lag(view: View) -> View:
    """With the p-value corrected for the search, since it is pointwise."""
    peak = {"lag": abs(view.values).fillna(-1).argmax("lag")}
    strongest = view.values.isel(peak).drop_vars("lag")
    if view.name == "g":
        strongest = strongest.rename("g_max")
    else:
        strongest = strongest.assign_attrs(long_name="cross-correlation at its strongest lag")
    data = strongest.to_dataset().assign_attrs(view.data.attrs)
    for name in {"p_value", *_SIGNS} & set(view.data):
        data[name] = (
            view.data[name].isel(peak, missing_dims="ignore").drop_vars("lag", errors="ignore")
        )
    if "p_value" in data:
        data["p_value"] = (data.p_value * lags_searched(view)).clip(max=1)
    return replace(view, data=data, name=str(strongest.name))


def _with_sign(view: View) -> View:
    """A strength in red where the records vary together, and in blue where they vary oppositely."""
    source = next((view.data[name] for name in _SIGNS if name in view.data), None)
    is_strength = view.scale is Scale.MAGNITUDE and view.quantity.tested
    if source is None or not is_strength or not set(source.dims) <= set(view.values.dims):
        return view
    signed = view.values.copy(data=view.values.where(~(source < 0), -view.values).values)
    short = f"{view.quantity.short or view.quantity.long_name},\nwith the sign of the relation"
    quantity = replace(view.quantity, scale=Scale.SIGNED, short=short)
    return replace(view, data=view.data.assign({view.name: signed}), drawn_as=quantity)


def _reverse_note(view: View) -> str:
    """A map of one direction must not seem to deny the other."""
    if "_reverse" not in view.data:
        return ""
    reverse = replace(view, data=view.data.assign(p_value=view.data["_reverse"]))
    marks = marks_of(reverse, field=True)
    passes = marks is not None and bool(marks.passed.any())
    return f"not shown: {wording.arrow(view, 'backward')} passes in some cells" * passes


def _verdicts(view: View) -> str:
    """A strong and significant peak does not yet tell the direction, so the map says what does."""
    if view.name != "g_max" or "verdict" not in view.data or view.is_ensemble:
        return ""
    counts = wording.tally(view.data.verdict.where(view.values.notnull()))
    return counts and f"verdicts by cell: {counts}"


def _ring_peaks(view: View, ax: "Axes", across: Hashable) -> None:
    from matplotlib.patheffects import withStroke

    strength = abs(view.median()).fillna(0)
    lags = strength.idxmax("lag").where(strength.max("lag") > 0)
    size = np.clip(250 / lags.size, 2.5, 6)
    ring: dict[str, Any] = {"mfc": "none", "mec": palette.INK, "mew": 0.7, "ms": size}
    halo = withStroke(linewidth=1.7, foreground="white")
    ax.plot(positions(view.data[across]), lags.values, "o", path_effects=[halo], **ring)
