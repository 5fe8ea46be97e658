"""Which coordinate of an array is its time, and along which dimension."""

import re
from collections.abc import Callable, Hashable

import numpy as np
import xarray as xr

from xr_granger.timeaxis.dates import holds_dates
from xr_granger.timeaxis.units import names_an_age, parse_unit

_TIME_NAME = re.compile(r"t|(.*[_ ])?(time|date|year|yr)s?([_ \d].*)?", re.IGNORECASE)
_MEMBER_NAME = re.compile(r"member|ens|reali[sz]ation|draw|run|iter|model", re.IGNORECASE)
_SAMPLE_NAME = re.compile(r"sample|depth|index|obs|row|level|layer", re.IGNORECASE)


def _has_era(text: str) -> bool:
    unit = parse_unit(text)
    return unit is not None and unit.origin is not None


# Signs that a coordinate is time, the strongest first.
_SIGNS: tuple[Callable[[str, xr.Variable], bool], ...] = (
    lambda name, _: name.lower() == "time",
    lambda _, coord: coord.attrs.get("axis") == "T" or coord.attrs.get("standard_name") == "time",
    lambda _, coord: holds_dates(coord.data),
    lambda _, coord: _has_era(str(coord.attrs.get("units", ""))),
    lambda name, _: bool(_TIME_NAME.fullmatch(name)) or names_an_age(name) or _has_era(name),
    lambda _, coord: parse_unit(str(coord.attrs.get("units", ""))) is not None,
    lambda _, coord: coord.dtype.kind == "m",
)


class NoTimeError(ValueError):
    """An array has nothing that looks like time."""


def label_of(array: xr.DataArray, fallback: str = "the array") -> str:
    """How messages refer to an array."""
    return fallback if array.name is None else repr(array.name)


def dim_in(record: xr.DataArray | xr.Dataset, dim: Hashable | None) -> Hashable | None:
    """``dim`` where it applies, since it need name the time of only one record."""
    return dim if dim in record.dims or dim in record.coords else None


def find_time(array: xr.DataArray, dim: Hashable | None = None) -> tuple[Hashable, Hashable]:
    """The names of the time coordinate and of the dimension that it runs along.

    ``dim`` may name either. A dimension without a coordinate counts its samples.
    """
    if dim is not None and dim not in array.dims:
        if dim in array.coords and array[dim].ndim:
            return dim, _sample_dim(array, dim)
        raise NoTimeError(
            f"{label_of(array)} has no dimension {dim!r}; its dimensions are {list(array.dims)}. "
            "Pass one of them as dim=."
        )
    candidates = {name: array[name].variable for name in array.dims} | {
        name: coord.variable for name, coord in array.coords.items() if coord.ndim
    }
    if dim is not None:
        candidates = {name: coord for name, coord in candidates.items() if dim in coord.dims}
    # A bare dimension yields to any coordinate that dates its samples.
    for pool in ([name for name in candidates if name in array.coords], list(candidates)):
        for sign in _SIGNS:
            found = [name for name in pool if sign(str(name), candidates[name])]
            if found:
                name = _single(array, found)
                return name, _sample_dim(array, name) if dim is None else dim
        if dim is None and "time" in array.dims:
            return find_time(array, "time")
    if dim is not None:
        return dim, dim
    raise NoTimeError(
        f"Found no time dimension in {label_of(array)}, whose dimensions are {list(array.dims)}. "
        "Name the one that is time with dim=, or rename it to 'time'."
    )


def _single(array: xr.DataArray, found: list[Hashable]) -> Hashable:
    # `time(time)` outranks a `year(time)` that was derived from it.
    dims = [name for name in found if name in array.dims]
    if len(dims or found) > 1:
        raise ValueError(
            f"{label_of(array)} has several coordinates that could be time: {found}. "
            f"Choose one, as in dim={found[0]!r}."
        )
    return (dims or found)[0]


def _sample_dim(array: xr.DataArray, name: Hashable) -> Hashable:
    """The dimension along which a coordinate, which may be an age ensemble, dates the samples."""
    coord = array[name]
    for dims in (
        list(coord.dims),
        [dim for dim in coord.dims if not _MEMBER_NAME.search(str(dim))],
        [dim for dim in coord.dims if _SAMPLE_NAME.search(str(dim))],
    ):
        if len(dims) == 1:
            return dims[0]
    if isinstance(coord.data, np.ndarray) and coord.dtype.kind in "iuf":
        # Members differ by their dating error, samples by the whole length of the record.
        spread = {dim: float(coord.mean(set(coord.dims) - {dim}).std()) for dim in coord.dims}
        *others, widest = sorted(spread, key=spread.__getitem__)
        if spread[widest] > 3 * spread[others[-1]]:
            return widest
    raise ValueError(
        f"The ages {name!r} of {label_of(array)} lie on {list(coord.dims)}. "
        f"Say which of these counts the samples, as in dim={coord.dims[-1]!r}."
    )
