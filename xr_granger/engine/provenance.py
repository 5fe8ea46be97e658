"""The attrs that say which records a result is of, how they were prepared, and which period."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xr_granger.engine.removal import CUTOFF, cutoffs_text
from xr_granger.timeaxis.align.placement import Grid, Placed
from xr_granger.timeaxis.parse.axis import Axis
from xr_granger.timeaxis.parse.display import spoken

REGRIDDED = "regridded"
"""The attr in which `regrid` says what it did to a record."""
PERIOD = "period_analysed"
BY_RECORD = ("preparation", "citations")
"""Attrs with a line for each record, as "name: text"."""
_SAMPLING = ("smoothed", "averaged")

Named = Sequence[tuple[Any, xr.DataArray]]


def record_names(arrays: Mapping[str, xr.DataArray]) -> dict[str, str]:
    """By role. Selections of one variable are told apart by where they were selected."""
    names = {role: role if one.name is None else str(one.name) for role, one in arrays.items()}
    places = {role: dict(_selections(one)) for role, one in arrays.items()}
    told = {}
    for role, name in names.items():
        twins = [places[other] for other in names if other != role and names[other] == name]
        own = [
            f"{key} {value}"
            for key, value in places[role].items()
            if any(twin.get(key) != value for twin in twins)
        ]
        told[role] = f"{name} ({', '.join(own)})" if own else name
    return told


def _selections(array: xr.DataArray) -> Iterator[tuple[Any, str]]:
    for name, coord in array.coords.variables.items():
        if not coord.ndim and not coord.chunks:
            value = coord.values[()]
            text = f"{value:.7g}" if coord.dtype.kind in "iuf" else str(value)
            units = str(coord.attrs.get("units", ""))
            yield name, f"{text} {'' if units.startswith('deg') else units}".strip()


def about_records(records: Named) -> dict[str, str | None]:
    """What the records' own attrs tell of their sources and of what was done to them."""
    told: dict[str, list[tuple[Any, Any]]] = {
        "preparation": [(name, "; ".join(_preparation(record))) for name, record in records],
        "citations": [(name, record.attrs.get("citation")) for name, record in records],
    }
    return {CUTOFF: cutoffs_text(record for _, record in records)} | {
        key: _lines(f"{name}: {' '.join(str(text).split())}" for name, text in texts if text)
        for key, texts in told.items()
    }


def _preparation(record: xr.DataArray) -> Iterator[str]:
    attrs = record.attrs
    if (method := attrs.get("method")) in ("age_model", "age_ensemble"):
        source = f"from {attrs.get('dating_error')}"
        if method == "age_model":
            source = f"from an age model of {np.size(attrs.get('date_age', ()))} dates"
        yield f"chronologies drawn {source} with seed {attrs.get('seed')}"
    if REGRIDDED in attrs:
        yield str(attrs[REGRIDDED])
    if "removed" in attrs:
        yield f"{attrs['removed']} removed"
    if "divided_by" in attrs:
        yield f"divided by the {attrs['divided_by']}"


def about_sampling(names: Sequence[Any], records: Sequence[Placed]) -> dict[str, str | None]:
    """Which records were smoothed onto the grid, and which averaged over another's periods."""
    ways = ["averaged" if record.period else "smoothed" * bool(record.width) for record in records]
    return {
        key: ", ".join(str(name) for name, way in zip(names, ways, strict=True) if way == key)
        or None
        for key in _SAMPLING
    }


def about_grid(grid: Grid, compared: Sequence[Placed]) -> dict[str, str | None]:
    """The period that the records share, and whether they all come with calendar dates."""
    spans = [record.filled for record in compared if record.filled]
    period = None
    # Lazy ages are not read for this.
    if len(spans) == len(compared):
        first, stop = max(start for start, _ in spans), min(stop for _, stop in spans)
        ends = (grid.origin + grid.step * point for point in (first, stop - 1))
        if first < stop:
            period = " to ".join(instant_text(grid.clock, end) for end in ends)
    dated = all(record.axis.is_dated for record in compared)
    return {PERIOD: period, "dated_by": "calendar" if dated else None}


def instant_text(clock: Axis, time: float) -> str:
    """With the unit or era that it needs to be understood."""
    if clock.counts_from_a_date:
        return str(np.ravel(np.asarray(clock.as_dates(np.array([time]))))[0]).removesuffix(
            " 00:00:00"
        )
    text = clock.show_instant(time).removesuffix(" 00:00:00")
    if clock.display or not clock.has_numbers or not clock.unit:
        return text
    return f"{text} {spoken(clock.unit).removeprefix('years ') or 'years'}"


def about_pairs(attrs: Sequence[Mapping[Any, Any]]) -> dict[str, str]:
    """The same attrs for several pairs together, whose periods may differ."""
    told = {
        key: _lines(line for one in attrs for line in str(one.get(key, "")).splitlines())
        for key in BY_RECORD
    }
    if len({one.get(PERIOD) for one in attrs}) > 1:
        told[PERIOD] = _lines(
            f"{' and '.join(sorted(str(one.get(role)) for role in ('driver', 'response')))}: "
            f"{one.get(PERIOD, 'unknown')}"
            for one in attrs
        )
    for key in _SAMPLING:
        names = (name for one in attrs for name in str(one.get(key, "")).split(", "))
        told[key] = ", ".join(dict.fromkeys(filter(None, names)))
    if len({one.get("dated_by") for one in attrs}) > 1:
        told["dated_by"] = "several means"
    return {key: text for key, text in told.items() if text}


def _lines(lines: Iterable[str]) -> str | None:
    return "\n".join(dict.fromkeys(lines)) or None
