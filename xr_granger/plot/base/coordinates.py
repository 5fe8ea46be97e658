"""Coordinates of any type as positions along an axis, and as text."""

import re
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import xarray as xr

from xr_granger.core.areas import longitude_and_latitude
from xr_granger.core.arrays import Array
from xr_granger.core.extras import require
from xr_granger.core.geography import names_longitude
from xr_granger.summary.layout import grows_downward
from xr_granger.timeaxis.parse import dates
from xr_granger.timeaxis.parse.display import age_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED_TICKS = 30
# Over fewer years than this, ticks name days; decimal years would be hard to read.
_FEW_YEARS = 4


def geography(data: xr.Dataset, dims: Sequence[Hashable]) -> tuple[Hashable, Hashable] | None:
    """The names of a longitude and a latitude that lie along some of these dims."""
    east, north = longitude_and_latitude(data, dims)
    return None if east is None or north is None else (east, north)


def runs_east(dim: Hashable) -> bool:
    """Whether a dim's name alone says that it belongs across a map."""
    return dim == "x" or names_longitude(dim, geographic=True)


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


def edges(coord: xr.DataArray) -> Array:
    """The boundaries between sorted `positions`, and as far again beyond the ends."""
    centres = positions(coord)
    if centres.dtype.kind == "M":
        centres = centres.astype("M8[us]")
    halves = np.diff(centres) / 2
    return np.concatenate(
        [centres[:1] - halves[:1], centres[:-1] + halves, centres[-1:] + halves[-1:]]
    )


def set_ticks(ax: "Axes", side: Literal["x", "y"], coord: xr.DataArray) -> None:
    """Ticks that suit `positions`. Ages are turned round, so that time runs as it always does."""
    axis = ax.xaxis if side == "x" else ax.yaxis
    if is_named(coord):
        set_named_ticks(ax, side, coord)
    elif coord.name == "period":
        ticker = require("matplotlib.ticker", "plot", "Drawing")
        ax.set(**{f"{side}scale": "log"})
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(ticker.NullFormatter())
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
    elif age_unit(coord.attrs):
        axis.set_inverted(True)
        if side == "x" and (oldest := float(abs(coord).max())) >= 1e4:
            # matplotlib leaves room for labels of four digits.
            room = min(axis.get_tick_space(), 9) * 4 / len(f"{oldest:.0f}")
            ax.locator_params(side, nbins=max(2, int(room)))
    elif side == "y" and grows_downward(coord):
        axis.set_inverted(True)
    elif coord.attrs.get("units") == "months":
        ax.locator_params(side, steps=[1, 1.2, 3, 6, 10], integer=True)
    elif coord.name == "lag" and not (coord.values % 1).any():
        ax.locator_params(side, steps=[1, 2, 5, 10], integer=True)


def set_degree_ticks(ax: "Axes", most: int = 7) -> None:
    """120°W and 30°N, whatever the convention of the longitudes."""

    def text(degrees: float, sides: str) -> str:
        return f"{abs(degrees):g}°" + sides[int(degrees < 0)] * (abs(degrees) not in (0, 180))

    ax.locator_params(nbins=most, steps=[1, 2, 3, 6, 9, 10])
    ax.xaxis.set_major_formatter(lambda x, _: text(round((x + 180) % 360 - 180, 6), "EW"))
    ax.yaxis.set_major_formatter(lambda y, _: text(round(y, 6), "NS"))
    ax.set(xlabel="longitude", ylabel="latitude")


def set_named_ticks(ax: "Axes", side: Literal["x", "y"], coord: xr.DataArray) -> None:
    """A tick with its label for each position from 0, thinned if there are many."""
    every = -(-coord.size // _MOST_NAMED_TICKS)
    texts = [as_text(value) for value in coord.values[::every]]
    crowded = side == "x" and len(texts) * max(map(len, texts)) > 28
    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    axis = ax.xaxis if side == "x" else ax.yaxis
    axis.set_ticks(range(0, coord.size, every), map(literal, texts), **(slant if crowded else {}))


def literal(text: object) -> str:
    """Text that matplotlib prints as it stands, instead of reading a formula between two $."""
    # Control characters have no glyph, and would make an SVG file unreadable.
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f]", " ", str(text)).replace("$", r"\$")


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
