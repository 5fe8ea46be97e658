"""The default figures that variables declare, each of which chooses a chart by the dims."""

from collections.abc import Callable, Hashable
from pkgutil import resolve_name
from typing import Any

from xr_granger.core.areas import longitude_and_latitude
from xr_granger.core.quantities import Quantity
from xr_granger.plot.base.canvas import Drawn, Panels
from xr_granger.plot.base.view import PAIR, View
from xr_granger.plot.charts import fields, graphs, hypotheses, lines, links, pairs, tables, values
from xr_granger.summary.layout import is_vertical

Figure = Callable[[View, Panels], Drawn]


def figure_of(declared: Quantity) -> Figure:
    return resolve_name(f"xr_granger.plot.{declared.figure}") if declared.figure else by_dims


def picture(view: View, ax: Panels) -> Drawn:
    """The figure that is declared for the view's variable."""
    return figure_of(view.quantity)(view, ax)


def by_dims(view: View, ax: Panels) -> Drawn:
    """Curves over the lag or period, a map, or else the plain values."""
    if view.scan in view.free and not set(PAIR) <= set(view.free):
        return _curves(view, ax)
    if _is_field(view):
        return fields.field(fields.strength_first(view), ax)
    return quantity(view, ax)


def ratio(view: View, ax: Panels) -> Drawn:
    """Above its two peaks, where there is room for them."""
    if (
        "g_max" in view.data
        and len(view.free) < 2
        and view.scan not in view.free
        and not view.is_map
    ):
        return values.ratio_and_peaks(view, ax)
    return by_dims(view, ax)


def peak_heights(view: View, ax: Panels) -> Drawn:
    """One pair's peaks stand at their lags."""
    return by_dims(view, ax) if view.free else values.peaks(view, ax)


def flow(view: View, ax: Panels) -> Drawn:
    """One pair gets a bar for each direction."""
    return by_dims(view, ax) if view.free or view.is_ensemble else values.flows(view, ax)


def quantity(
    view: View,
    ax: Panels,
    *,
    label: str | None = None,
    color: Any = None,
) -> Drawn:
    """One variable, in the form that its dims call for."""
    if set(PAIR) <= set(view.free):
        if len(view.free) == 2:
            return tables.matrix(view, ax)
        if view.is_map:
            raise view.too_much([*PAIR])
        return pairs.curves(view, ax)
    if _is_field(view):
        return fields.field(view, ax)
    return values.values(view, ax, label=label, color=color)


def peaks(view: View, ax: Panels) -> Drawn:
    """Each direction's largest g, in the form that its dims call for."""
    view = view.of("g_max", source="ratio or significance")
    return quantity(view, ax) if view.free else values.peaks(view, ax)


def mapped(view: View, ax: Panels, limit: float | None, **geography: Any) -> Drawn:
    """The map that suits the result's method."""
    if "hypothesis" in view.values.dims or view.name == "verdict":
        return hypotheses.verdict_map(view, ax, **geography)
    if view.name == "strength":
        return links.causal_maps(view, ax, limit=limit, **geography)
    return fields.field(fields.strength_first(view, limit), ax, limit=limit, **geography)


def verdicts(view: View, ax: Panels) -> Drawn:
    """Along one dim, on a map, or along one dim for each pair."""
    if set(PAIR) < set(view.free):
        if view.is_map:
            raise view.too_much([*PAIR])
        return pairs.verdicts(view, ax)
    if len(view.free) > 1 or view.is_map:
        return hypotheses.verdict_map(view, ax)
    if not view.free and not view.is_ensemble:
        raise ValueError(
            "One verdict makes no picture. Draw the whole result with result.granger.plot()."
        )
    return hypotheses.along_a_dim(view, ax)


def network(view: View, ax: Panels) -> Drawn:
    """The graph of one cell, the links along one dim, or causal maps."""
    cells = [dim for dim in view.free if dim not in links.LINK]
    several_pairs = any(dim in view.free for dim in PAIR)
    if len(cells) > 1 or view.is_map:
        return links.causal_maps(view, ax)
    if cells and several_pairs:
        return links.along_a_dim(view, ax)
    if not cells and "link" in view.data and view.data.driver.size <= graphs.MOST_NODES:
        return graphs.graph(view, ax)
    if set(PAIR) <= set(view.free):
        return tables.matrix(view, ax)
    return _curves(view, ax) if "lag" in view.free else quantity(view, ax)


def probabilities(view: View, ax: Panels) -> Drawn:
    """One pair's probabilities in full, or else the verdicts of many."""
    if "hypothesis" not in view.values.dims:
        return by_dims(view, ax)
    if set(view.free) == set(PAIR):
        return tables.matrix(view, ax)
    if len(view.free) > 1 and "verdict" not in view.data:
        return quantity(view.at({"hypothesis": 0}), ax)
    return verdicts(view, ax) if view.free or view.is_ensemble else hypotheses.one_pair(view, ax)


def _curves(view: View, ax: Panels) -> Drawn:
    _, *others = view.by_interest(view.free)
    if len(others) > 1 or view.is_map:
        return fields.field(view, ax)
    if others and not _suits_colours(view, others[0]):
        return fields.heatmap(view, ax)
    return lines.causality(view, ax) if view.name == "g" else lines.lines(view, ax)


def _is_field(view: View) -> bool:
    free = view.by_interest(view.free)
    if set(PAIR) <= set(free):
        return False
    if len(free) != 2:
        return len(free) > 2 or view.is_map
    along_the_ground = any(longitude_and_latitude(view.data, free))
    is_section = along_the_ground and any(is_vertical(view.data[dim]) for dim in free)
    return view.is_map or is_section or not _suits_colours(view, free[1])


def _suits_colours(view: View, dim: Hashable) -> bool:
    """Whether a line for each label would be easier to read than a field."""
    return view.data.sizes[dim] <= lines.MOST_LINES and dim != "window"
