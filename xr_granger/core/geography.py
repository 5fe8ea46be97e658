"""Which names and units mark a longitude."""

import re

_LONGITUDE = re.compile(
    r"(?P<prefix>(.*_)?[a-z]?)lon(g|gitude)?(?P<suffix>s?(_.*|\d+)?)|degrees?_?e(ast)?",
    re.IGNORECASE,
)
# As NEMO, POP and WRF name the true longitude of a curvilinear grid.
_GEOGRAPHIC_PREFIXES = ("", "nav_", "t", "x")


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
