"""What the dims of a result stand for, and which cells count. Summaries and figures share it."""

import re
from collections.abc import Hashable, Iterable, Sequence

import numpy as np
import xarray as xr

from xr_granger.analysis.field import fdr
from xr_granger.core.areas import longitude_and_latitude
from xr_granger.core.status import Status
from xr_granger.summary.wording import listed

_MEMBERS = re.compile(r"(.*_)?(member|ens|ensemble|reali[sz]ation|draw)s?(_id)?", re.IGNORECASE)
_NOT_SPACE = {
    *("driver", "response", "record", "direction", "hypothesis", "variant"),
    *("window", "time", "lag", "frequency", "period"),
}
_HORIZONTAL = re.compile(r"[xyij]|[rn]?(lat|lon)(itude|gitude)?", re.IGNORECASE)
_DOWNWARD = re.compile(
    r"plev\d*|pres(sure)?(_level)?|air_pressure|isobaric.*|depth.?", re.IGNORECASE
)
_LEVELS = re.compile(r"z|o?lev(el)?s?|height|alt(itude)?", re.IGNORECASE)
_PRESSURE = re.compile(r"[hk]?pa|(m|d|milli|deci)?bars?|mb", re.IGNORECASE)


def is_member(dim: Hashable) -> bool:
    """Whether a dim's name says that it counts the members of an ensemble."""
    return _MEMBERS.fullmatch(str(dim)) is not None


def is_vertical(coord: xr.DataArray) -> bool:
    stated = "positive" in coord.attrs or coord.attrs.get("axis") == "Z"
    named = any(names.fullmatch(str(coord.name)) for names in (_LEVELS, _DOWNWARD))
    return stated or named or grows_downward(coord)


def grows_downward(coord: xr.DataArray) -> bool:
    """As pressure and depth do. CF lets a pressure go without the attribute `positive`."""
    if coord.dtype.kind not in "iuf" or (coord <= 0).all():
        return False
    units = str(coord.attrs.get("units", ""))
    if _PRESSURE.fullmatch(units):
        return True
    if "positive" in coord.attrs:
        return str(coord.attrs["positive"]).lower() == "down"
    names = (coord.name, coord.attrs.get("standard_name"))
    in_hectopascals = str(coord.name).startswith("lev") and not units and 700 <= coord.max() <= 1050
    return bool(in_hectopascals) or any(_DOWNWARD.fullmatch(str(name)) for name in names)


def map_dims(data: xr.Dataset | xr.DataArray, dims: Iterable[Hashable]) -> list[Hashable]:
    """Those of the dims that span one map or section. Any others count such maps."""
    space = [dim for dim in dims if dim not in _NOT_SPACE and not is_member(dim)]
    east, north = longitude_and_latitude(data, space)
    if east is not None and north is not None:
        return [dim for dim in space if dim in (*data[east].dims, *data[north].dims)]
    horizontal = [dim for dim in space if _HORIZONTAL.fullmatch(str(dim))]
    section = len(horizontal) == 1
    ranked = sorted(
        space, key=lambda d: (d not in horizontal, is_vertical(data[d]) != section, -data.sizes[d])
    )
    return [dim for dim in space if dim in ranked[:2]]


def passes_fdr(p: xr.DataArray, alpha: float, members: Sequence[Hashable] = ()) -> xr.DataArray:
    """The cells that a summary counts and a map dots.

    Each map is one family of tests, so a window or a level that is selected keeps its cells. With
    no map, the windows and members of a direction are the family.
    """
    family = map_dims(p, [dim for dim in p.dims if dim not in members])
    return fdr(p, family or [dim for dim in p.dims if dim != "direction"]) <= alpha


def in_most(where: xr.DataArray, known: xr.DataArray, members: Sequence[Hashable]) -> xr.DataArray:
    """Where something holds in more than half of the members that have a result."""
    where, known = xr.broadcast(where & known, known)
    dims = [dim for dim in members if dim in where.dims]
    most: xr.DataArray = 2 * where.sum(dims) > known.sum(dims)
    return most


def status_words(status: xr.DataArray) -> dict[int, str]:
    """What each code means. A saved result names its own, which a later version may have added."""
    codes = np.ravel(status.attrs.get("flag_values", ())).tolist()
    stated = zip(codes, str(status.attrs.get("flag_meanings", "")).split(), strict=False)
    words = {code.value: code.name.lower() for code in Status} | dict(stated)
    return {code: word.replace("_", " ") for code, word in words.items()}


def not_compared(status: xr.DataArray) -> xr.DataArray:
    """The pairs of a record with itself, or with a column that is no record."""
    words = status_words(status)
    return status.isin([code for code in words if words[code] in ("same record", "not a record")])


def only_records(pairs: xr.Dataset) -> tuple[xr.Dataset, list[str]]:
    """All pairs without the variables that were compared with none, and the names of those."""
    roles = [role for role in ("driver", "response") if role in pairs.dims]
    if "status" not in pairs or not roles or not set(roles) <= set(pairs.status.dims):
        return pairs, []
    compared = ~not_compared(pairs.status)
    used = {role: compared.any([dim for dim in compared.dims if dim != role]) for role in roles}
    kept = {name for role in roles for name in pairs[role].values[used[role].values]}
    # A lone driver is no less a record for being among the responses too.
    kept |= {pairs[role].item() for role in {"driver", "response"} & set(pairs.coords) - {*roles}}
    names = dict.fromkeys(name for role in roles for name in pairs[role].values)
    if not compared.any():
        return pairs, []
    chosen = pairs.isel({role: [name in kept for name in pairs[role].values] for role in roles})
    return chosen, [str(name) for name in names if name not in kept]


def left_out_text(names: Sequence[str]) -> str:
    return f"Left out as {'no records' if names[1:] else 'no record'} to compare: {listed(names)}."
