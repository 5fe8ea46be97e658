"""Which coordinate of an array is its time, and along which dimension."""

import datetime
import re
from collections.abc import Callable, Hashable

import numpy as np
import pandas as pd
import xarray as xr

from xr_granger.core.arrays import Floats
from xr_granger.timeaxis.parse import cf, dates
from xr_granger.timeaxis.parse.stamps import plain_stamps
from xr_granger.timeaxis.parse.units import has_origin, names_an_age, parse_unit

_TIME_NAME = re.compile(
    r"t|(.*[_ ])?(time|date|year|yr)s?([_ \d].*)?|yyyymm\w*|year_?mon(th)?", re.IGNORECASE
)
# "age_error" and "day_of_year" describe a time, and are none.
_ABOUT_TIME = re.compile(
    r"err|sig|std|sd\b|unc|min|max|low|high|upper|bound|range|start|(?<!l)end|top|bot|diff|delta|_of_",
    re.IGNORECASE,
)
_MEMBER_NAME = re.compile(r"member|ens|reali[sz]ation|draw|run|iter|model", re.IGNORECASE)
_LEAD, _LEAD_NAME = "forecast_period", re.compile(r"lead.*|f(ore)?ca?st.*|step|L", re.IGNORECASE)
_START_NAME = re.compile(r"init.*|start.*|s_?date|S|forecast_reference_time|hdate", re.IGNORECASE)
_SAMPLE_NAME = re.compile(r"sample|depth|index|obs|row|level|layer", re.IGNORECASE)
# Besides the word, the abbreviations for depths below the sea floor and from a speleothem's top.
_DEPTH_NAME = re.compile(
    r"depth|dist\w*[ _]from[ _]|(?<![a-z])(r?mcd|c?mb[sl]f|ccsf|csf|dft)(?![a-z])", re.IGNORECASE
)
_LENGTH = re.compile(
    r"\s*([kdcmuµμ]?m|(kilo|deci|centi|milli|micro)?met(er|re)s?|microns?|ft|feet|foot|inch(es)?"
    r"|r?mcd|c?mb[sl]f)(\s*$|[\s_(,]+[a-z])",
    re.IGNORECASE,
)


def _is_dated(coord: xr.Variable) -> bool:
    """Whether a coordinate holds dates or periods, in any form that says so."""
    if isinstance(coord.dtype, pd.PeriodDtype) or cf.is_packed(coord.attrs.get("units")):
        return True
    if coord.dtype == object and coord.size and not coord.chunks:
        first = coord.values.flat[0]
        return isinstance(first, datetime.date | pd.Period) or hasattr(first, "calendar")
    return bool(coord.dtype.kind == "M")


def _names_time(name: str) -> bool:
    return bool(_TIME_NAME.fullmatch(name)) or names_an_age(name) or has_origin(name)


# Criteria for a time coordinate, the strongest first.
_CRITERIA: tuple[Callable[[str, xr.Variable], bool], ...] = (
    lambda name, _: name.lower() == "time",
    lambda _, coord: coord.attrs.get("axis") == "T" or coord.attrs.get("standard_name") == "time",
    lambda _, coord: _is_dated(coord),
    lambda _, coord: has_origin(str(coord.attrs.get("units", ""))),
    lambda name, _: _names_time(name),
    lambda _, coord: parse_unit(str(coord.attrs.get("units", ""))) is not None,
    lambda _, coord: coord.dtype.kind == "m",
)
_STRONG_CRITERIA = _CRITERIA[:5]


class NoTimeError(ValueError):
    """An array has nothing that looks like time."""


def label_of(array: xr.DataArray, fallback: str = "the array") -> str:
    """How messages refer to an array."""
    return fallback if array.name is None else repr(array.name)


def could_be_time(name: Hashable, coord: xr.Variable) -> bool:
    return any(test(str(name), coord) for test in _CRITERIA) and not is_depth(name, coord)


def is_length(units: object) -> bool:
    return bool(_LENGTH.match(str(units)))


def is_depth(name: Hashable, coord: xr.Variable) -> bool:
    """By its unit, or failing that by its CF attrs or a name that does not speak of time too."""
    attrs = coord.attrs
    if coord.dtype.kind not in "iuf" or _is_dated(coord):
        return False
    units = str(attrs.get("units", ""))
    if parse_unit(units) or has_origin(str(name)):
        return False
    names = [str(text) for text in (name, attrs.get("standard_name"), attrs.get("long_name"))]
    return bool(
        # A height above the base grows with time, so its owner may call it that.
        (is_length(units) and name != "time")
        or str(attrs.get("positive")).lower() == "down"
        or str(attrs.get("axis")).upper() == "Z"
        or any(_DEPTH_NAME.search(text) and not _names_time(text) for text in names)
    )


def depth_error(records: xr.DataArray | xr.Dataset, dim: Hashable | None) -> NoTimeError | None:
    """For records without time that lie along a depth: on ``dim``, or else on any dimension."""
    depths = {
        name: coord.dims
        for name in [*records.dims, *records.coords]
        if is_depth(name, coord := _variable(records, name))
        # Counting the samples of a core is as wrong. A depth that rises and falls orders nothing.
        and (name == dim or name in records.dims or _is_ordered(coord))
    }
    name = next((name for name, dims in depths.items() if dim in (None, name, *dims)), None)
    if name is None:
        return None
    label = label_of(records) if isinstance(records, xr.DataArray) else "the Dataset"
    others = [other for other in records.dims if not any(other in d for d in depths.values())]
    ages = f'({depths[name][-1]!r}, ages, {{"units": "yr BP"}})'
    return NoTimeError(
        f"Found no time {'along ' + repr(dim) if dim else 'dimension'} in {label}: {name!r} is a "
        "depth or a length, which cannot stand for time. Date a core with "
        f"record.granger.age_model(dates), or give it times: record.assign_coords(time={ages})."
        + f" If one of {others} is time, name it with dim=."
        * bool(others)
    )


def _is_ordered(coord: xr.Variable) -> bool:
    if coord.ndim != 1:
        return False
    values = coord.values.astype(float)
    return len(set(np.sign(np.diff(values[np.isfinite(values)]))) - {0}) == 1


def dim_in(record: xr.DataArray | xr.Dataset, dim: Hashable | None) -> Hashable | None:
    """``dim`` where it applies, since it need name the time of only one record."""
    return dim if dim in record.dims or dim in record.coords else None


def find_time(array: xr.DataArray, dim: Hashable | None = None) -> tuple[Hashable, Hashable]:
    """The names of the time coordinate and of the dimension that it runs along.

    ``dim`` may name either. A dimension without a coordinate counts its samples. A depth is never
    time, and as ``dim`` it stands for the times along it.
    """
    if dim is not None and dim not in array.dims:
        timed = [n for n in [*array.dims, *array.coords] if could_be_time(n, _variable(array, n))]
        if dim in array.coords and array[dim].ndim:
            along = _sample_dim(array, dim)
            if not is_depth(dim, array[dim].variable):
                return dim, along
            if any(name in array.coords and along in array[name].dims for name in timed):
                return find_time(array, along)
        if error := depth_error(array, dim if timed or dim in array.coords else None):
            raise error
        raise NoTimeError(
            f"{label_of(array)} has no dimension {dim!r}; its dimensions are {list(array.dims)}. "
            "Pass one of them as dim=."
        )
    coords = array.coords.variables
    names = dict.fromkeys([*array.dims, *(name for name, coord in coords.items() if coord.ndim)])
    candidates = {name: _variable(array, name) for name in names}
    candidates = {name: coord for name, coord in candidates.items() if not is_depth(name, coord)}
    if dim is not None:
        candidates = {name: coord for name, coord in candidates.items() if dim in coord.dims}
    # A bare dimension yields to any coordinate that dates its samples.
    for pool in ([name for name in candidates if name in coords], list(candidates)):
        for test in _CRITERIA:
            found = [name for name in pool if test(str(name), candidates[name])]
            if found:
                name = _only_candidate(array, found)
                if name != dim:
                    conflicting = [n for n in candidates if _is_conflicting(array, n, name)]
                    _refuse_several(array, [name, *conflicting])
                if dim is None:
                    _refuse_lead(array, name)
                return name, _sample_dim(array, name) if dim is None else dim
        if dim is None and "time" in array.dims:
            return find_time(array, "time")
    if error := depth_error(array, dim):
        raise error
    if dim is not None:
        return dim, dim
    raise NoTimeError(
        f"Found no time dimension in {label_of(array)}, whose dimensions are {list(array.dims)}. "
        "Name the one that is time with dim=, or rename it to 'time'."
    )


def time_coordinate(array: xr.DataArray, name: Hashable) -> xr.Variable:
    """The coordinate that `find_time` named, as plain numbers, dates or timedeltas."""
    return plain_stamps(array, name) if name in array.coords else _variable(array, name)


def _variable(array: xr.DataArray | xr.Dataset, name: Hashable) -> xr.Variable:
    """Without the cost of a DataArray. A dimension that has none counts its samples."""
    found: xr.Variable | None = array.coords.variables.get(name)
    if found is None:
        return xr.Variable([name], np.arange(array.sizes[name]), encoding={"counted": True})
    return found


def _only_candidate(array: xr.DataArray, found: list[Hashable]) -> Hashable:
    # `time(time)` outranks a `year(time)` that was derived from it.
    dims = [name for name in found if name in array.dims]
    _refuse_several(array, dims or found)
    return (dims or found)[0]


def _refuse_several(array: xr.DataArray, found: list[Hashable]) -> None:
    if len(found) > 1:
        raise ValueError(
            f"{label_of(array)} has several coordinates that could be time: {found}. "
            f"Choose one, as in {' or '.join(f'dim={name!r}' for name in found)}."
        )


def _refuse_lead(array: xr.DataArray, chosen: Hashable) -> None:
    """A hindcast has two times, and starts that are bare years would lose to a lead with a unit."""
    coord = _variable(array, chosen)
    is_lead = _LEAD_NAME.fullmatch(str(chosen)) or coord.attrs.get("standard_name") == _LEAD
    weak = not any(test(str(chosen), coord) for test in _STRONG_CRITERIA)
    for dim in array.dims if (is_lead or weak) and not _is_dated(coord) else ():
        labels = _variable(array, dim)
        years = labels.dtype.kind in "iuf" and bool(((labels > 1700) & (labels < 2300)).all())
        if dim not in coord.dims and labels.size > 1 and (years or _START_NAME.fullmatch(str(dim))):
            raise ValueError(
                f"{label_of(array)} seems to be a hindcast, with starts along {dim!r} and leads "
                f"along {chosen!r}. Pass dim={dim!r} to follow each lead from start to start, or "
                f"dim={chosen!r} to follow each run."
            )


def _is_conflicting(array: xr.DataArray, name: Hashable, chosen: Hashable) -> bool:
    """Whether a coordinate is as likely to be meant as the chosen one, and would differ from it."""
    if name == chosen or name not in array.coords or _ABOUT_TIME.search(str(name)):
        return False
    own, other = _variable(array, chosen), _variable(array, name)
    if own.ndim > 1 or other.ndim > 1 or other.size < 2:
        return False
    if not any(test(str(name), other) for test in _STRONG_CRITERIA):
        return False
    named_time = str(chosen).lower() == "time"
    is_absolute = _has_epoch(name, other) or names_an_age(str(name))
    if other.dims != own.dims:
        return not named_time and name in array.dims and (is_absolute or chosen not in array.dims)
    if named_time and (_has_epoch(chosen, own) or "units" in own.attrs):
        # A forecast is stamped with its start, and holds for another time.
        forecast = own.attrs.get("standard_name") == "forecast_reference_time"
        if not (forecast or name == "valid_time" or _CRITERIA[1](str(name), other)):
            return False
    elif named_time and not is_absolute:
        return False
    return not (own.chunks or other.chunks or _agree(array, chosen, name))


def _has_epoch(name: Hashable, coord: xr.Variable) -> bool:
    return (
        _is_dated(coord) or has_origin(str(coord.attrs.get("units", ""))) or has_origin(str(name))
    )


def _agree(array: xr.DataArray, chosen: Hashable, other: Hashable) -> bool:
    """Whether the other coordinate tells the same times, or only groups them, as a year does."""
    own, theirs = _instants(array, chosen), _instants(array, other)
    if own is None or theirs is None:
        return True
    known = np.isfinite(own + theirs)
    own, theirs = own[known], theirs[known]
    steps, groups = np.diff(np.unique(own)), np.unique(theirs).size
    if not steps.size or groups <= 0.6 * (steps.size + 1):
        return True
    if not all(_has_epoch(name, array[name].variable) for name in (chosen, other)):
        # Numbers without an origin need only keep pace. An age may run either way.
        slope, intercept = np.polyfit(theirs - theirs[0], own, 1)
        vague = names_an_age(str(other)) and not _has_epoch(other, array[other].variable)
        theirs = (slope if vague else abs(slope)) * (theirs - theirs[0]) + intercept
    return bool(abs(own - theirs).max() < 0.9 * np.median(steps))


def _instants(array: xr.DataArray, name: Hashable) -> Floats | None:
    """In years CE where the coordinate tells the date, and else as it stands."""
    coord = time_coordinate(array, name)
    values, units = coord.values, str(coord.attrs.get("units", ""))
    if values.dtype.kind in "iuf" and cf.is_coded(units) and np.isfinite(values).all():
        values = cf.decode(values, units, coord.attrs.get("calendar"))
    if dates.holds_dates(values):
        return dates.count(values, "years")
    if values.dtype.kind not in "iuf":
        return None
    unit = parse_unit(units) or parse_unit(str(name))
    if unit and unit.origin is None:
        unit = parse_unit(f"{units} {name}")
    return unit.to_years_ce(values.astype(float)) if unit else values.astype(float)


def _sample_dim(array: xr.DataArray, name: Hashable) -> Hashable:
    """The dimension along which a coordinate, which may be an age ensemble, dates the samples."""
    coord = _variable(array, name)
    for dims in (
        list(coord.dims),
        [dim for dim in coord.dims if not _MEMBER_NAME.search(str(dim))],
        [dim for dim in coord.dims if _SAMPLE_NAME.search(str(dim))],
    ):
        if len(dims) == 1:
            return dims[0]
    if isinstance(coord.data, np.ndarray) and coord.dtype.kind in "iuf":
        # Members differ by their dating error, samples by the whole length of the record.
        spread = {
            dim: float(coord.mean([d for d in coord.dims if d != dim]).std()) for dim in coord.dims
        }
        *others, widest = sorted(spread, key=spread.__getitem__)
        if spread[widest] > 3 * spread[others[-1]]:
            return widest
    raise ValueError(
        f"The ages {name!r} of {label_of(array)} lie on {list(coord.dims)}. "
        f"Say which of these counts the samples, as in dim={coord.dims[-1]!r}."
    )
