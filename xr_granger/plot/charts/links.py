"""The links of `network` across many cells: a map of one, or a row for each."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xr_granger.core.arrays import Array
from xr_granger.core.results import distinct_links
from xr_granger.plot.base import canvas, palette, wording
from xr_granger.plot.base.canvas import Drawn, Panels
from xr_granger.plot.base.coordinates import as_text
from xr_granger.plot.base.view import PAIR, View
from xr_granger.plot.charts import fields

LINK = (*PAIR, "lag")
_MOST_ROWS = 24


def one_link(view: View, ax: Panels, **options: Any) -> Drawn:
    """A map of one link: of those that are left to choose from, the one that most cells have."""
    view = with_link_dims(view).ready(2, LINK)
    ranked = _by_prevalence(view)
    chosen = view.at(dict(zip(LINK, ranked[0], strict=True)))
    drawn = fields.field(chosen, ax, **options)
    if len(ranked) > 1 and ax is None:
        words = f"The commonest of {len(ranked)} possible links"
        np.asarray(drawn).flat[0].figure.suptitle(words, fontsize="small")
    return drawn


def along_a_dim(view: View, ax: Panels) -> Drawn:
    """A row for each link that is ever found, through the windows or along any other dim."""
    view = with_link_dims(view).ready(1, LINK)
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
    rows = replace(view, data=data, subject=title)
    colours = palette.colouring(view.scale, rows.median().values)
    across = next(dim for dim in rows.free if dim != "row")
    size = (7.6, 1.8 + 0.25 * len(labels))
    axes, mesh = fields.paint(rows, ax, colours, size=size, across=across)
    canvas.colour_bar(mesh, axes, view.scale, wording.colour_caption(view))
    return canvas.drawn(axes)


def with_link_dims(view: View) -> View:
    """With a driver, response or lag that was selected as a dim again."""
    single = [dim for dim in LINK if dim not in view.data.dims]
    by_link = view.data[[name for name in ("strength", "p_value", "link") if name in view.data]]
    return replace(
        view, data=view.data.drop_vars([*by_link, *single]).assign(by_link.expand_dims(single))
    )


def found(view: View) -> xr.DataArray:
    """Where there is a link, in most members if there are several."""
    return view.median(view.data.link) > 0.5 if "link" in view.data else view.median().notnull()


def _by_prevalence(view: View) -> Array:
    """The indices of the links between different records, by how many cells have them."""
    cells = [dim for dim in view.free if dim not in LINK]
    # A mean strength is below 1, so it only breaks ties.
    score = found(view).sum(cells) + abs(view.median()).fillna(0).mean(cells)
    wanted = distinct_links(view.data).transpose(*LINK).values
    wanted = wanted | ~wanted.any()
    order = np.argsort(-score.transpose(*LINK).values[wanted], kind="stable")
    return np.argwhere(wanted)[order]
