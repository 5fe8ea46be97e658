"""Which picture suits a result, judged by its variables and dims."""

from collections.abc import Hashable
from typing import Any

from xr_granger.plot.base.canvas import Drawn, Panels
from xr_granger.plot.base.coordinates import geography
from xr_granger.plot.base.view import PAIR, View
from xr_granger.plot.charts import fields, graphs, hypotheses, lines, links, pairs, tables, values


def picture(view: View, ax: Panels) -> Drawn:
    """The picture that shows most of a result."""
    if view.name in tables.DIAGNOSES:
        return tables.diagnosis(view, ax)
    if "hypothesis" in view.values.dims:
        return _direction(view, ax)
    if view.name == "verdict":
        return verdicts(view, ax)
    if view.name == "member_weight":
        return hypotheses.member_weights(view, ax)
    if view.name == "strength":
        return network(view, ax)
    if view.scan in view.free and not set(PAIR) <= set(view.free):
        return _curves(view, ax)
    if view.name == "flow" and not view.free and not view.is_ensemble:
        return values.flows(view, ax)
    if view.name == "ratio" and "g_max" in view.data and len(view.free) < 2:
        return values.ratio_and_peaks(view, ax)
    if _is_field(view):
        return fields.field(fields.strength_first(view), ax)
    return peaks(view, ax) if view.name == "g_max" else quantity(view, ax)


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
        return links.one_link(view, ax, limit=limit, **geography)
    return fields.field(fields.strength_first(view, limit), ax, limit=limit, **geography)


def verdicts(view: View, ax: Panels) -> Drawn:
    """Along one dim, on a map, or along one dim for each pair."""
    if set(PAIR) < set(view.free):
        return pairs.verdicts(view, ax)
    if len(view.free) > 1:
        return hypotheses.verdict_map(view, ax)
    if not view.free and not view.is_ensemble:
        raise ValueError(
            "One verdict makes no picture. Draw the whole result with result.granger.plot()."
        )
    return hypotheses.along_a_dim(view, ax)


def network(view: View, ax: Panels) -> Drawn:
    """The graph of one cell, the links along one dim, or a map of one link."""
    cells = [dim for dim in view.free if dim not in links.LINK]
    several_pairs = any(dim in view.free for dim in PAIR)
    if len(cells) > 1:
        return links.one_link(view, ax)
    if cells and several_pairs:
        return links.along_a_dim(view, ax)
    if not cells and "link" in view.data and view.data.driver.size <= graphs.MOST_NODES:
        return graphs.graph(view, ax)
    if set(PAIR) <= set(view.free):
        return tables.matrix(view, ax)
    return _curves(view, ax) if "lag" in view.free else quantity(view, ax)


def _direction(view: View, ax: Panels) -> Drawn:
    """One pair's probabilities in full, or else the verdicts of many."""
    if set(view.free) == set(PAIR):
        return tables.matrix(view, ax)
    if len(view.free) > 1 and "verdict" not in view.data:
        return quantity(view.at({"hypothesis": 0}), ax)
    return verdicts(view, ax) if view.free or view.is_ensemble else hypotheses.one_pair(view, ax)


def _curves(view: View, ax: Panels) -> Drawn:
    _, *others = view.by_interest(view.free)
    if len(others) > 1 or geography(view.data, others):
        if view.name not in ("g", "ccf") and "mean_causality" not in view.data:
            raise view.too_much([view.scan, *others[2:]])
        return fields.field(view, ax)
    if others and not _suits_colours(view, others[0]):
        return fields.heatmap(view, ax)
    return lines.causality(view, ax) if view.name == "g" else lines.lines(view, ax)


def _is_field(view: View) -> bool:
    free = view.by_interest(view.free)
    return len(free) > 1 and not set(PAIR) <= set(free) and not _suits_colours(view, free[1])


def _suits_colours(view: View, dim: Hashable) -> bool:
    """Whether a line for each label would be easier to read than a field."""
    few = view.data.sizes[dim] <= lines.MOST_LINES
    return few and dim != "window" and not geography(view.data, view.free)
