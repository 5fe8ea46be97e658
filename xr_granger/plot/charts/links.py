"""The links of `network` across many cells: causal maps, or a row for each."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xr_granger.core.arrays import Array
from xr_granger.core.results import distinct_links
from xr_granger.engine.units import gain_unit, with_own_units
from xr_granger.plot.base import canvas, palette, wording
from xr_granger.plot.base.canvas import Drawn, Panels
from xr_granger.plot.base.coordinates import as_text, geography
from xr_granger.plot.base.marks import marks_of
from xr_granger.plot.base.view import PAIR, View
from xr_granger.plot.charts import fields, maps
from xr_granger.summary.layout import map_dims

LINK = (*PAIR, "lag")
_OF_A_LINK = ("strength", "coefficient", "p_value", "link")
_MOST_ROWS, _MOST_MAPS = 24, 6


def causal_maps(view: View, ax: Panels, **options: Any) -> Drawn:
    """A map for each link to a field, at its best lag; or one link over its lags or windows."""
    one_pair = not set(PAIR) & set(view.free)
    cells = replace(view, data=view.data.isel({d: 0 for d in LINK if d in view.data.dims}))
    if surplus := (along := maps.layers(cells))[2:]:
        raise view.too_much(surplus)
    has_room = ax is None or np.size(np.asarray(ax, object)) > 1
    if one_pair and not along and has_room and view.data.lag.size <= maps.MOST_MAPS:
        return fields.field(_as_coefficient(view), ax, **options)
    view = with_link_dims(view)
    view = view.ready(len(view.free), LINK)
    chosen = _links_to_map(view)
    shown = chosen[: 1 if along else _MOST_MAPS]
    parts = [_as_coefficient(view.at(dict(zip(LINK, at, strict=True)))) for at in shown]
    if len(parts) == 1:
        axes = list(np.ravel(np.asarray(fields.field(parts[0], ax, **options), object)))
    else:
        # The units differ from driver to driver, so each map has its own colour bar.
        rows, columns = (-(-len(parts) // 2), 2) if ax is None else (1, len(parts))
        axes = canvas.panels(ax, rows, columns, (11.5, 0.5 + 3.2 * rows))
        for spare in axes[len(parts) :]:
            spare.remove()
        axes = axes[: len(parts)]
        for part, panel in zip(parts, axes, strict=False):
            fields.field(part, panel, **options)
    if ax is None and view.values.size > cells.values.size:
        words = f"{len(shown)} of {len(chosen)} links, " * (len(shown) < len(chosen))
        figure = axes[0].figure
        lines = [figure.get_suptitle(), f"{words}at the lag at which most cells pass"]
        figure.suptitle("\n".join(filter(None, lines)), fontsize="medium")
    return canvas.drawn(axes)


def _as_coefficient(view: View) -> View:
    """One link's path coefficient in place of its partial correlation, if the result has it."""
    if "coefficient" not in view.data:
        return view
    data = with_own_units(view.data)
    coefficient = data.coefficient.copy()
    if unit := gain_unit(data):
        coefficient.attrs["units"] = unit
    quantity = replace(view.quantity, short="path coefficient")
    return replace(view, data=data.assign(strength=coefficient), drawn_as=quantity)


def _links_to_map(view: View) -> list[tuple[int, int, int]]:
    """Each index's link to a field, and any other link of a field that outdoes its reverse."""
    marks = marks_of(replace(view, alpha=view.alpha or 0.05), field=True)
    scores = _scores(view, marks.passed if marks else found(view))
    drivers, responses = (list(view.data[role].values) for role in PAIR)
    best = {
        (drivers[i], responses[j]): (scores[i, j].max(), (i, j, int(scores[i, j].argmax())))
        for i, j in np.ndindex(scores.shape[:2])
    }
    varying, chosen = _fields(view), []
    for (driver, response), (score, at) in best.items():
        reverse = best.get((response, driver), (-2,))[0]
        if response in varying:
            wanted = driver not in varying or score >= reverse
        else:
            wanted = driver in varying and score >= reverse + 1
        if wanted and score >= 0:
            chosen.append((score, at))
    return [at for _, at in sorted(chosen, reverse=True) or [max(best.values())]]


def _fields(view: View) -> set[Any]:
    """The records that differ from cell to cell, as the result states or else as its links show."""
    names = {name for role in PAIR for name in view.data[role].values}
    if "fields" in view.data.attrs:
        return {name for name in names if f", {name}, " in f", {view.data.attrs['fields']}, "}
    strength, dims = view.median(), map_dims(view.data, view.free)
    # A link between two indices hardly varies, nor does an index's link to its own past.
    spread = abs(strength - strength.mean(dims)).mean([d for d in strength.dims if d not in PAIR])
    spread = spread.fillna(1)
    least = {
        name: float(spread.where((spread.driver == name) | (spread.response == name)).min())
        for name in names
    }
    return {name for name in names if least[name] >= 0.7 * max(least.values())}


def along_a_dim(view: View, ax: Panels) -> Drawn:
    """A row for each link that is ever found, through the windows or along any other dim."""
    view = with_link_dims(view).ready(1, LINK)
    if map_dims(view.data, view.free) and (marks := marks_of(view, field=True)):
        # Cells along a line are a field, and count as on a map.
        view = replace(view, data=view.data.assign(link=marks.passed))
    ranked = _by_prevalence(view)
    data = view.data.isel({dim: xr.Variable("row", ranked[:, n]) for n, dim in enumerate(LINK)})
    present = found(replace(view, data=data))
    count = int(present.any([dim for dim in present.dims if dim != "row"]).sum())
    data = data.isel(row=slice(int(np.clip(count, 2, _MOST_ROWS))))
    labels = [
        f"{driver} {'→' if lag else '–'} {response}, {as_text(lag)}"
        for driver, response, lag in zip(*(data[dim].values for dim in LINK), strict=True)
    ]
    row = xr.Variable("row", labels, view.data.lag.attrs | {"long_name": "link and lag"})
    data = data.drop_vars(LINK).assign_coords(row=row).isel(row=slice(None, None, -1))
    title = f"the {_MOST_ROWS} commonest of {count} links" if count > _MOST_ROWS else "direct links"
    data = data.drop_vars(geography(data, view.free) or (), errors="ignore")
    rows = replace(view, data=data, subject=title)
    colours = palette.colouring(view.scale, rows.median().values)
    across = next(dim for dim in rows.free if dim != "row")
    size = (7.6, 1.8 + 0.25 * len(labels))
    axes, mesh = maps.paint(rows, ax, colours, marks_of(rows), size=size, across=across)
    canvas.colour_bar(mesh, axes, view.scale, wording.colour_caption(view))
    return canvas.drawn(axes)


def with_link_dims(view: View) -> View:
    """With a driver, response or lag that was selected as a dim again."""
    single = [dim for dim in LINK if dim not in view.data.dims]
    by_link = view.data[[name for name in _OF_A_LINK if name in view.data]]
    return replace(
        view, data=view.data.drop_vars([*by_link, *single]).assign(by_link.expand_dims(single))
    )


def found(view: View) -> xr.DataArray:
    """Where there is a link, in most members if there are several."""
    return view.median(view.data.link) > 0.5 if "link" in view.data else view.median().notnull()


def _by_prevalence(view: View) -> Array:
    """The indices of the links between different records, by how many cells have them."""
    scores = _scores(view, found(view))
    wanted = (scores >= 0) | (scores < 0).all()
    return np.argwhere(wanted)[np.argsort(-scores[wanted], kind="stable")]


def _scores(view: View, present: xr.DataArray) -> Array:
    """How many cells have each link, or -1 for a record's own past."""
    cells = [dim for dim in view.free if dim not in LINK]
    # A mean strength is below 1, so it only breaks ties.
    score = present.sum(cells) + abs(view.median()).fillna(0).mean(cells)
    return score.where(distinct_links(view.data), -1).transpose(*LINK).values
