"""The words on a picture, safe to hand to matplotlib."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xr_granger.plot.coordinates import as_text, literal
from xr_granger.plot.view import View

# Where a variable's own description is too long for an axis.
_SHORT = {
    "lag": "lag",
    "window": "window centre",
    "g": "prediction improvement g",
    "g_max": "peak of g",
    "lag_at_max": "lag of the peak",
    "p_value": "p-value",
    "offset": "dating offset",
    "relaxation_time": "relaxation time",
    "p_low_ratio": "P(ratio ≤ observed)",
    "p_early_peak": "P(forward peak lag ≤ observed)",
    "mean_ratio": "mean ratio",
    "driver_noise": "driver noise (relative variance)",
}
_PLACES = ("window", "lag", "latitude", "longitude", "lat", "lon")


def caption(array: xr.DataArray) -> str:
    """What an axis or a colour bar shows, with its unit."""
    name = _SHORT.get(str(array.name)) or array.attrs.get("long_name", array.name)
    return with_unit(name, array)


def colour_caption(view: View) -> str:
    """Colours cannot show a band, so the bar says that they are a median."""
    return "median " * view.is_ensemble + caption(view.values)


def with_unit(name: object, array: xr.DataArray, width: int = 48) -> str:
    """A name and an array's unit, on two lines if one would be longer than ``width``."""
    text = f"{name} ({unit})" if (unit := _unit(array)) else str(name)
    return literal(f"{name}\n({unit})" if unit and len(text) > width else text)


def amount(value: float, like: xr.DataArray) -> str:
    """A number to three figures, with the unit of an array."""
    if np.isnan(value):
        return "no value"
    unit = _unit(like)
    if unit == "years" and 0 < abs(value) < 1 and np.isclose(12 * value, round(12 * value)):
        value, unit = round(12 * value), "months"
    if abs(value) == 1:
        unit = unit.removesuffix("s")
    return literal(f"{as_text(float(f'{value:.3g}'))} {unit}".strip())


def label_at(view: View, dim: Hashable, index: int) -> str:
    return literal(as_text(view.data[dim].values[index]))


def record_name(view: View, role: str) -> str:
    """The name of the driver, the response or the record; the role itself if there are several."""
    coord = view.data.coords.get(role)
    if coord is None:
        return literal(view.data.attrs.get(role, role))
    return role if coord.ndim else literal(coord.item())


def arrow(view: View) -> str:
    """Driver → response by name, or the reverse for the backward direction."""
    names = [record_name(view, role) for role in ("driver", "response")]
    words = " → ".join(names[::-1] if view.direction == "backward" else names)
    # A field and its own mean, for one, share a name.
    return f"{words} ({view.direction})" if view.direction and names[0] == names[1] else words


def title(view: View) -> str:
    """Which records a picture is about, and where or when if that was selected."""
    if view.name in ("acf", "relaxation_time"):
        subject = "" if "record" in view.free else record_name(view, "record")
    elif view.name == "ccf":
        subject = f"{record_name(view, 'response')}(t) with {record_name(view, 'driver')}(t − lag)"
    else:
        subject = arrow(view)
    places = [
        literal(f"{name} {as_text(coord.values)} {_unit(coord) if name == 'lag' else ''}".strip())
        for name in _PLACES
        if (coord := view.data.coords.get(name)) is not None and not coord.ndim
    ]
    return ", ".join(filter(None, [subject, *places]))


def _unit(array: xr.DataArray) -> str:
    unit = str(array.attrs.get("units", ""))
    return "" if unit == "1" else unit.replace("degrees_", "degrees ")
