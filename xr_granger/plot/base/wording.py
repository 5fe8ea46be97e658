"""The words on a picture, safe to hand to matplotlib."""

import textwrap
from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from xr_granger.core.methods import quantity_of
from xr_granger.core.results import DURATION_NAMES, VERDICTS
from xr_granger.plot.base.coordinates import as_text, literal
from xr_granger.plot.base.view import PAIR, View
from xr_granger.summary.layout import status_words
from xr_granger.summary.natural_units import amount_text
from xr_granger.timeaxis.parse.display import age_unit

_PLACES = ("window", "time", "lag", "period", "latitude", "longitude", "lat", "lon")


def caption(array: xr.DataArray) -> str:
    """What an axis or a colour bar shows, with its unit."""
    name = quantity_of(array).short or array.attrs.get("long_name", array.name)
    if array.name == "probability" and "hypothesis" in array.coords and not array.hypothesis.ndim:
        name = f"probability of {array.hypothesis.item()}"
    return with_unit(name, array)


def colour_caption(view: View) -> str:
    """Colours cannot show a band, so the bar says that they are a median."""
    words = with_unit(view.quantity.short, view.values) if view.drawn_as else caption(view.values)
    return "median " * view.is_ensemble + words


def with_unit(name: object, array: xr.DataArray, width: int = 48) -> str:
    """A name and an array's unit, on two lines if one would be longer than ``width``."""
    text = f"{name} ({unit})" if (unit := _unit(array)) else str(name)
    return literal(f"{name}\n({unit})" if unit and len(text) > width else text)


def amount(value: float, like: xr.DataArray) -> str:
    """A number to three figures, with the unit of an array."""
    if np.isnan(value):
        return "no value"
    return literal(amount_text(value, _unit(like)).replace("-", "−", int(value < 0)))


def label_at(view: View, dim: Hashable, index: int) -> str:
    return literal(as_text(view.data[dim].values[index]))


def record_name(view: View, role: str) -> str:
    """The name of the driver, the response or the record; the role itself if there are several."""
    coord = view.data.coords.get(role)
    if coord is None:
        return literal(view.data.attrs.get(role, role))
    return role if coord.ndim else literal(coord.item())


def arrow(view: View, direction: str | None = None) -> str:
    """Driver → response by name, or the reverse for the backward direction."""
    direction = direction or view.direction
    names = [record_name(view, role) for role in PAIR]
    words = " → ".join(names[::-1] if direction == "backward" else names)
    # A field and its own mean, for one, share a name.
    return f"{words} ({direction})" if direction and names[0] == names[1] else words


def claim(view: View, direction: str) -> str:
    """One direction's arrow, on lines short enough for a tick label."""
    return textwrap.fill(arrow(view, direction), 24, break_long_words=False)


def title(view: View, along: Sequence[Hashable] = ()) -> str:
    """Which records a picture is about, and where or when if that was selected."""
    driver, response = (record_name(view, role) for role in PAIR)
    if view.subject is not None:
        subject = view.subject
    elif template := view.quantity.title:
        record = "" if "record" in view.free else record_name(view, "record")
        subject = template.format(driver=driver, response=response, record=record)
    elif view.name == "strength" and "lag" in view.data.coords and not view.data.lag.any():
        subject = f"{driver} with {response}"
    elif view.name != "g" and {"direction", "hypothesis"} & set(view.values.dims):
        # An arrow would read as a finding. Over `g` it says which way the ratio goes.
        subject = f"{driver} and {response}"
    else:
        subject = arrow(view)
    unsaid = (dim for dim in along if dim not in (*_PLACES, *PAIR, "record"))
    return ", ".join(filter(None, [subject, *places(view), *(layer(view, d) for d in unsaid)]))


def layer(view: View, dim: Hashable) -> str:
    """Which of the maps along a dim this one is."""
    coord = view.data[dim]
    if dim == "window" and {"window_start", "window_end"} <= set(view.data.coords):
        start, end = (as_text(view.data[f"window_{end}"].values) for end in ("start", "end"))
        return literal(f"{start} to {end} {age_unit(coord.attrs)}".rstrip())
    if dim in DURATION_NAMES:
        return f"{dim} {amount(float(coord), coord)}"
    unit = age_unit(coord.attrs) or ("" if dim in ("window", "time") else _unit(coord))
    return literal(f"{dim} {as_text(coord.values)} {unit}".rstrip())


def places(view: View) -> list[str]:
    """Where and when, as far as that was selected."""
    return [
        f"{name} {amount(float(coord), coord)}"
        if name in DURATION_NAMES
        else literal(f"{name} {as_text(coord.values)} {age_unit(coord.attrs)}".rstrip())
        for name in _PLACES
        if (coord := view.data.coords.get(name)) is not None and not coord.ndim
    ]


def relation(view: View) -> str:
    """The sign of one direction's relation. Results of older versions have none."""
    sign = float(view.data["sign"]) if "sign" in view.data else 0
    return "positive relation" if sign > 0 else "negative relation" if sign < 0 else ""


def p_text(p: float) -> str:
    return "p < 1e-16" if p < 1e-16 else f"p = {p:.2g}"


def chance(probability: float) -> str:
    """To two places, but never rounded to certainty."""
    if np.isnan(probability):
        return ""
    return (
        "> 0.99" if probability > 0.99 else "< 0.01" if probability < 0.01 else f"{probability:.2f}"
    )


def tally(verdicts: xr.DataArray) -> str:
    """How often each verdict was given, the commonest first."""
    counts = {word: int((verdicts == code).sum()) for code, word in VERDICTS.items()}
    ranked = sorted(counts, key=lambda word: -counts[word])
    return ", ".join(f"{counts[word]} {word}" for word in ranked if counts[word])


def why_missing(view: View) -> str:
    """The meaning of a single cell's `status`, in brackets, if it has no result."""
    if "status" not in view.data or view.data.status.size > 1 or not view.data.status.any():
        return ""
    status = int(view.data.status)
    return literal(f" ({status_words(view.data.status).get(status, f'status {status}')})")


def _unit(array: xr.DataArray) -> str:
    unit = str(array.attrs.get("units", ""))
    return "" if unit == "1" else unit.replace("degrees_", "degrees ")
