"""Analysing pairs of records one by one, and joining their results."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from xr_granger.core.arrays import Array
from xr_granger.core.progress import tracked
from xr_granger.core.results import DURATION_NAMES
from xr_granger.core.status import Status
from xr_granger.engine.datasets.selection import Records
from xr_granger.engine.provenance import about_pairs
from xr_granger.timeaxis.align.advice import NeedsStepError
from xr_granger.timeaxis.align.clock import on_clock
from xr_granger.timeaxis.align.middles import middle_of
from xr_granger.timeaxis.align.placement import TooLittleDataError
from xr_granger.timeaxis.parse.axis import read_axis
from xr_granger.timeaxis.parse.recognition import dim_in
from xr_granger.timeaxis.parse.stamps import COVERAGE, TO_MIDDLE

Result = TypeVar("Result", xr.Dataset, xr.DataArray)

_FEWEST_VALUES = 12
_SAME_FOR_ALL_PAIRS = ("p_bonferroni", "p_ordered")
_STATUSES = ("status", "variant_status")
_FACTORS = {
    ("years", "months"): 12.0,
    ("months", "years"): 1 / 12,
    ("1/years", "1/months"): 1 / 12,
    ("1/months", "1/years"): 12.0,
}


def in_one_unit(records: Records, dim: Hashable | None) -> Records:
    """Records whose results are to share a lag axis, all in the first one's unit of time."""
    if len(records) < 2:
        return records
    axes = {name: read_axis(r, dim_in(r, dim)) for name, r in records.items()}
    clock, converted = next(iter(axes.values())), dict(records)
    for name, axis in axes.items():
        if (
            axis.unit
            and clock.unit
            and axis.unit != clock.unit
            and not (axis.has_dates and clock.has_dates)
        ):
            times, attrs = on_clock(axis, clock).times, dict[str, Any](clock.stamp_attrs)
            if (middle := middle_of(axis, clock)) and middle.stated:
                times, attrs[TO_MIDDLE] = times + middle.offset, 0.0
                attrs |= {key: v for key, v in axis.coord.attrs.items() if key == COVERAGE}
            time = xr.Variable(axis.coord.dims, clock.stamps(times), attrs)
            converted[name] = records[name].assign_coords({axis.name: time})
    return converted


def in_units_of(first: Result, result: Result) -> Result:
    """Monthly dates give durations in months and yearly ones in years, which must not be mixed."""

    def converted(array: xr.DataArray, like: xr.DataArray) -> xr.Variable:
        own, wanted = array.attrs.get("units"), like.attrs.get("units")
        factor = _FACTORS.get((str(own), str(wanted)))
        if factor is None or (array.name not in DURATION_NAMES and not str(own).startswith("1/")):
            return array.variable
        values = array.data * factor
        # Rounding must not split one axis into two.
        if array.name in result.coords and array.shape == like.shape and np.allclose(values, like):
            return like.variable
        return xr.Variable(array.dims, values, like.attrs)

    shared = (DURATION_NAMES | {"frequency"}) & set(result.coords)
    result = result.assign_coords({name: converted(result[name], first[name]) for name in shared})
    if isinstance(result, xr.DataArray):
        return xr.DataArray(converted(result, first), result.coords, name=result.name)
    return result.assign({name: converted(array, first[name]) for name, array in result.items()})


def pair_by_pair(
    analysis: Callable[..., Result],
    drivers: Records,
    responses: Records,
    statuses: Array,
    keywords: Mapping[str, Any],
) -> tuple[Result, Array]:
    """The results on (driver, response), and why each pair has none, which is yet to be `blanked`.

    Pairs that have a status already are skipped. If no pair can be analysed, the call is at fault.
    """
    pairs = [(driver, response) for driver in drivers.values() for response in responses.values()]
    statuses, found, errors = statuses.copy(), {}, []
    for index in tracked(np.flatnonzero(statuses == Status.OK).tolist() or [0]):
        driver, response = pairs[index]
        try:
            found[index] = analysis(response, driver, **keywords)
        except (TooLittleDataError, NeedsStepError) as error:
            if isinstance(error, NeedsStepError) and not any(map(_is_nearly_empty, pairs[index])):
                raise
            statuses[index] = getattr(error, "status", Status.TOO_SHORT)
            errors.append(error)
    if not found:
        raise errors[0]
    # Any pair can stand in for one that is to be blanked.
    first = found[min(found, key=lambda index: index % len(responses))]
    results = [in_units_of(first, found.get(index, first)) for index in range(len(pairs))]
    rows = [results[i : i + len(responses)] for i in range(0, len(pairs), len(responses))]
    joined = _join([_join(row, "response") for row in rows], "driver")
    joined.attrs |= about_pairs([one.attrs for one in found.values()])
    if warnings := [one.attrs["warning"] for one in found.values() if "warning" in one.attrs]:
        joined.attrs.setdefault("warning", warnings[0])
    return joined, statuses


def blanked(result: Result, statuses: xr.Variable) -> Result:
    """The result with nothing but the status for the pairs that have one."""

    def blank(array: xr.DataArray) -> xr.DataArray:
        if "driver" not in array.dims:
            return array
        fill = statuses if array.name in _STATUSES else _fill_value(array)
        return array.copy(data=array.variable.where(statuses == Status.OK, fill).data)

    if isinstance(result, xr.DataArray):
        return blank(result)
    return result.assign({name: blank(array).variable for name, array in result.items()})


def _is_nearly_empty(record: xr.DataArray) -> bool:
    """A few stray values seem to have a spacing of their own, but no step would help them."""
    return not record.chunks and int(np.isfinite(record.values).sum()) < _FEWEST_VALUES


def _join(results: Sequence[Result], dim: str) -> Result:
    """Pairs can differ in their windows, and a window that a pair lacks is too short for it."""
    options: dict[str, Any] = {"join": "outer", "coords": "minimal", "compat": "no_conflicts"}
    first = results[0]
    if isinstance(first, xr.DataArray):
        return xr.concat(results, dim, **options)
    per_pair = [name for name in first if name not in _SAME_FOR_ALL_PAIRS]
    fill = {name: _fill_value(first[name]) for name in first.variables}
    if "reason" in first.coords and "variant" in first["reason"].dims:
        options["coords"], fill["reason"] = ["reason"], ""
    return xr.concat(results, dim, data_vars=per_pair, fill_value=fill, **options)


def _fill_value(array: xr.DataArray) -> Any:
    if array.name in _STATUSES:
        return np.int8(Status.TOO_SHORT)
    if array.dtype.kind in "biu":
        return array.dtype.type(0)
    return np.array("NaT", array.dtype) if array.dtype.kind in "mM" else np.nan
