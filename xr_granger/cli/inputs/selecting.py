"""A source's choice of cells: ``:plev=50000``, ``:lat=-30:30``, ``:box=190,240,-5,5``."""

import re
from collections.abc import Hashable, Iterable
from contextlib import suppress

import numpy as np
import xarray as xr

from xr_granger.cli.inputs.pieces import alike
from xr_granger.cli.inputs.regions import east_of, in_box, places_of, with_longitudes_from
from xr_granger.cli.inputs.sources import SOURCE_KEYS, Source
from xr_granger.core.arrays import Array, Ints
from xr_granger.core.geography import is_level, names_longitude

MEMBER_NAME = re.compile(r"member(_id)?|ens(emble)?|reali[sz]ation|number", re.IGNORECASE)
_MOST_LISTED = 20


def selected(record: xr.DataArray, source: Source, time_dim: Hashable) -> xr.DataArray:
    """The cells that the source names. As with `sel`, a single label drops its dim."""
    if source.box:
        record = in_box(record, source, time_dim)
    for key, text in source.labels.items():
        name = _coordinate(record, key, source, time_dim)
        coord = record[name]
        rows = _rows(coord, text, source)
        if not coord.ndim:
            continue
        single = rows.size == 1 and not re.search("[,:]", text)
        record = record.isel({coord.dims[0]: rows[0] if single else rows})
        if _is_longitude(coord) and ":" in text:
            record = with_longitudes_from(record, name, *_ends(text, coord, source))
    return record


def hull(record: xr.DataArray, source: Source, time_dim: Hashable) -> dict[Hashable, slice]:
    """Slices that hold all that is `selected`, so that no more than those is read from a file."""
    if not source.box and not source.labels:
        return {}
    # A selection by position would count from the start of the slice.
    named = {_coordinate(record, key, source, time_dim) for key in source.labels}
    dims = set(record.dims) - {time_dim} - (named - record.coords.keys())
    counters = {f"{dim} row": (dim, np.arange(record.sizes[dim])) for dim in dims}
    blank = record.isel({time_dim: slice(0)})
    blank = blank.copy(deep=False, data=np.empty(blank.shape)).assign_coords(counters)
    kept = selected(blank, source, time_dim)
    rows = {dim: kept[name].values for name, (dim, _) in counters.items()}
    return {dim: slice(own.min(), own.max() + 1) for dim, own in rows.items()}


def listed(labels: Iterable[object]) -> str:
    """Labels as they are typed; of many, the first and the last."""
    texts = [f"{label:.7g}" if isinstance(label, np.floating) else str(label) for label in labels]
    return ", ".join(texts if len(texts) <= _MOST_LISTED else [*texts[:4], "...", *texts[-2:]])


def _coordinate(record: xr.DataArray, key: str, source: Source, time_dim: Hashable) -> Hashable:
    """The one of that name. "level", "member", "lon" and "lat" stand for whatever it is called."""
    cells = [dim for dim in record.dims if dim != time_dim]
    names = [*cells, *(n for n, c in record.coords.items() if time_dim not in c.dims)]
    names = [name for name in dict.fromkeys(names) if not str(name).endswith(" row")]
    found: list[Hashable] = [name for name in names if name == key]
    if not found and key == "level":
        found = [name for name in names if is_level(name, record[name].variable)]
    elif not found and key == "member":
        found = [name for name in names if MEMBER_NAME.fullmatch(str(name))]
    elif not found and key in ("lon", "lat"):
        found = list(filter(None, [places_of(record, time_dim)[key == "lat"]]))
    found = [name for name in found if name in cells] or found
    if len(found) != 1:
        raise ValueError(
            f"{key!r} is not a keyword of the reader, nor a coordinate of {source.pattern}. Choose "
            f"from {', '.join(map(str, [*names, *SOURCE_KEYS]))}."
        )
    if record[found[0]].ndim > 1:
        raise ValueError(
            f"{found[0]!r} of {source.pattern} varies along {record[found[0]].dims}. Choose a "
            "region with :box=WEST,EAST,SOUTH,NORTH."
        )
    return found[0]


def _is_longitude(coord: xr.DataArray) -> bool:
    words = (coord.name, coord.attrs.get("standard_name"), coord.attrs.get("units"))
    in_radians = str(coord.attrs.get("units")).startswith("rad")
    return coord.dtype.kind in "iuf" and any(map(names_longitude, words)) and not in_radians


def _rows(coord: xr.DataArray, text: str, source: Source) -> Ints:
    """Where the labels of a list are, or those of a range. A bare dim counts from 0."""
    labels = np.ravel(coord.values)
    if labels.dtype.kind in "iuf" and ":" in text:
        low, high = _ends(text, coord, source)
        if _is_longitude(coord):
            matches = [np.isfinite(east_of(labels, low, high))]
        else:
            low, high = sorted([low, high])
            matches = [(labels > low) & (labels < high) | _at(labels, low) | _at(labels, high)]
        words = [text]
    else:
        words = [word.strip() for word in text.split(",")]
        matches = [_matching(labels, word, _is_longitude(coord)) for word in words]
    for word, match in zip(words, matches, strict=True):
        if not match.any():
            units = f" ({coord.attrs['units']})" if "units" in coord.attrs else ""
            raise ValueError(
                f"{source.pattern} has no {coord.name} {word}. Choose from {listed(labels)}{units}."
            )
    return np.flatnonzero(np.any(matches, axis=0))


def _at(labels: Array, number: float) -> Array:
    """Equal but for rounding, to the seven digits that messages show."""
    return alike(labels, np.array(number))


def _matching(labels: Array, word: str, circular: bool) -> Array:
    if labels.dtype.kind not in "iuf":
        return np.asarray(np.char.strip(labels.astype(str)) == word)
    with suppress(ValueError):
        turns = (0, -360, 360) if circular else (0,)
        found = [_at(labels, float(word) + turn) for turn in turns]
        return next((match for match in found if match.any()), found[0])
    return np.zeros(labels.shape, bool)


def _ends(text: str, coord: xr.DataArray, source: Source) -> tuple[float, float]:
    try:
        start, end = map(float, text.split(":"))
    except ValueError:
        raise ValueError(
            f"{text} is not a range of {coord.name} in {source.pattern}. Pass two numbers, as in "
            f":{coord.name}=-30:30."
        ) from None
    return start, end
