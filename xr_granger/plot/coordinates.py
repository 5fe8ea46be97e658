"""Coordinates of any type as positions along an axis, and as text."""

import re
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import xarray as xr

from xr_granger._extras import require
from xr_granger.kernels.arrays import Array
from xr_granger.timeaxis import dates
from xr_granger.timeaxis.units import parse_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SECONDS_IN = {"days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}
_DEGREES = {
    "east": re.compile(r"(nav_|t|x)?(lon|long|longitude)|degrees?_?e(ast)?", re.IGNORECASE),
    "north": re.compile(r"(nav_|t|x)?(lat|latitude)|degrees?_?n(orth)?", re.IGNORECASE),
}
_MOST_NAMED_TICKS = 30
# Over fewer years than this, ticks name days; decimal years would be hard to read.
_FEW_YEARS = 4


def in_numbers(data: xr.Dataset) -> xr.Dataset:
    """With all timedeltas as numbers of one unit, which matplotlib can draw."""
    seconds = {
        name: variable.copy(data=variable.values / np.timedelta64(1, "s"))
        for name, variable in data.variables.items()
        if variable.dtype.kind == "m"
    }
    if not seconds:
        return data
    longest = max(np.fmax.reduce(abs(v.values), axis=None, initial=0) for v in seconds.values())
    unit = next((unit for unit, size in _SECONDS_IN.items() if longest >= 2 * size), "seconds")
    return data.assign(
        {
            name: xr.Variable(v.dims, v.values / _SECONDS_IN[unit], v.attrs | {"units": unit})
            for name, v in seconds.items()
        }
    )


def geography(data: xr.Dataset, dims: Sequence[Hashable]) -> tuple[Hashable, Hashable] | None:
    """The names of a longitude and a latitude that span two of these dims."""

    def find(pattern: re.Pattern[str]) -> Hashable | None:
        for name, coord in data.coords.items():
            signs = (name, coord.attrs.get("standard_name"), coord.attrs.get("units"))
            named = any(pattern.fullmatch(str(sign)) for sign in signs)
            if named and coord.ndim and set(coord.dims) <= set(dims) and not is_named(coord):
                return name
        return None

    east, north = map(find, _DEGREES.values())
    if east is None or north is None or len({*data[east].dims, *data[north].dims}) != 2:
        return None
    return east, north


def is_named(coord: xr.DataArray) -> bool:
    """Whether the labels are names, which have neither order nor distance."""
    return coord.dtype.kind not in "iufmM" and not dates.holds_dates(coord.values)


def positions(coord: xr.DataArray) -> Array:
    """Where the labels lie: names count from 0, and dates beyond matplotlib become years."""
    if is_named(coord):
        return np.arange(coord.size)
    if _needs_years(coord):
        return dates.count(coord.values, "years")
    return coord.values


def set_ticks(ax: "Axes", side: Literal["x", "y"], coord: xr.DataArray) -> None:
    """Ticks that suit `positions`. Ages are turned round, so that time runs as it always does."""
    axis = ax.xaxis if side == "x" else ax.yaxis
    if is_named(coord):
        set_named_ticks(ax, side, coord)
    elif _needs_years(coord):
        if np.ptp(positions(coord)) < _FEW_YEARS:
            like = coord.values
            ax.locator_params(side, nbins=5)
            axis.set_major_formatter(
                lambda year, _: str(dates.dates_at(np.array([year]), "years", like)[0])[:10]
            )
    elif coord.dtype.kind == "M":
        calendar = require("matplotlib.dates", "plot", "Drawing")
        axis.set_major_locator(locator := calendar.AutoDateLocator())
        axis.set_major_formatter(calendar.ConciseDateFormatter(locator))
    elif (unit := parse_unit(str(coord.attrs.get("units", "")))) and unit.backward:
        axis.set_inverted(True)


def set_named_ticks(ax: "Axes", side: Literal["x", "y"], coord: xr.DataArray) -> None:
    """A tick with its label for each position from 0, thinned if there are many."""
    every = -(-coord.size // _MOST_NAMED_TICKS)
    texts = [as_text(value) for value in coord.values[::every]]
    crowded = side == "x" and len(texts) * max(map(len, texts)) > 44
    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    axis = ax.xaxis if side == "x" else ax.yaxis
    axis.set_ticks(range(0, coord.size, every), map(literal, texts), **(slant if crowded else {}))


def literal(text: object) -> str:
    """Text that matplotlib prints as it stands, instead of reading a formula between two $."""
    return str(text).replace("$", r"\$")


def as_text(value: Any) -> str:
    """One label, briefly."""
    value = np.asarray(value)[()]
    if isinstance(value, np.floating):
        return f"{value:g}".replace("-", "−")
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, "auto"))
    return str(value).removesuffix(" 00:00:00")


def selector(data: xr.Dataset | xr.DataArray, dims: Sequence[Hashable]) -> str:
    """The code that picks one label along each of these dims."""
    picks: dict[str, dict[Hashable, Any]] = {"sel": {}, "isel": {}}
    for dim in dims:
        # The middle driver and response would be a record against itself.
        place = 0 if dim == "driver" else data.sizes[dim] // 2
        index = data.indexes.get(dim)
        if index is None or not index.is_unique or index.nlevels > 1:
            picks["isel"][dim] = place
            continue
        label = index[place]
        if hasattr(label, "isoformat"):
            label = str(label)
        picks["sel"][dim] = label.item() if isinstance(label, np.generic) else label
    return "".join(f".{method}({_arguments(pick)})" for method, pick in picks.items() if pick)


def _arguments(pick: dict[Hashable, Any]) -> str:
    if all(isinstance(dim, str) and dim.isidentifier() for dim in pick):
        return ", ".join(f"{dim}={label!r}" for dim, label in pick.items())
    return repr(pick)


def _needs_years(coord: xr.DataArray) -> bool:
    """matplotlib knows one calendar, and of that only the years 1 to 9999, margins included."""
    if coord.dtype.kind != "M":
        return dates.holds_dates(coord.values)
    years = coord.values.astype("datetime64[Y]").astype(int) + 1970
    return bool(years.min() < 1000 or years.max() > 9000)
