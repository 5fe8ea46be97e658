"""Which names and units mark a longitude or a level."""

import re
from collections.abc import Hashable

import xarray as xr

_LONGITUDE = re.compile(
    r"(?P<prefix>(.*_)?[a-z]?)lon(g|gitude)?(?P<suffix>s?(_.*|\d+)?)|degrees?_?e(ast)?",
    re.IGNORECASE,
)
# As NEMO, POP and WRF name the true longitude of a curvilinear grid.
_GEOGRAPHIC_PREFIXES = ("", "nav_", "t", "x")
_LEVEL = re.compile(
    r"(.*_)?(p?lev(el)?\d*|pressure|depth[tuvw]?|height|altitude)|z(_t)?", re.IGNORECASE
)


def names_longitude(word: object, *, geographic: bool = False) -> bool:
    """Whether a name, `standard_name` or unit is that of a longitude, which repeats every 360°.

    A map needs ``geographic`` ones, which rules out those of rotated or staggered grids.

    >>> [names_longitude(word) for word in ("lon", "degrees_east", "rlon", "lon_u", "lat")]
    [True, True, True, True, False]
    >>> [names_longitude(word, geographic=True) for word in ("lon", "nav_lon", "rlon", "lon_u")]
    [True, True, False, False]
    """
    found = _LONGITUDE.fullmatch(str(word))
    if found and geographic:
        return (found["prefix"] or "").lower() in _GEOGRAPHIC_PREFIXES and not found["suffix"]
    return found is not None


def is_level(name: Hashable, coord: xr.Variable) -> bool:
    """Whether a coordinate is vertical, by CF's attrs or by its name.

    >>> [is_level(name, xr.Variable((), 500)) for name in ("plev", "deptht", "member")]
    [True, True, False]
    """
    attrs = coord.attrs
    stated = attrs.get("axis") == "Z" or "positive" in attrs or attrs.get("units") in ("Pa", "hPa")
    return coord.dtype.kind in "iuf" and bool(stated or _LEVEL.fullmatch(str(name)))
