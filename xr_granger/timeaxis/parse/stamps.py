"""Time coordinates as pandas, pint and CDO make them, as plain numbers, dates or timedeltas."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xr_granger.core.arrays import Array
from xr_granger.core.cf_missing import masked
from xr_granger.timeaxis.parse import cf, dates
from xr_granger.timeaxis.parse.units import parse_unit

COVERAGE = "share_of_step_covered"
"""The attr of means whose periods do not fill the time between them, as those of a season."""
TO_MIDDLE = "offset_to_middle"
"""The attr that says how far the middle of each sample's period lies beyond its stamp.

It is in the coordinate's unit, and in seconds for dates and timedeltas.
"""

_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d([T ].*)?)?")
_DAY = pd.Timedelta(days=1)


def plain_stamps(array: xr.DataArray, name: Any) -> xr.Variable:
    """A coordinate in a NumPy dtype, with cftime dates as objects."""
    coord: xr.Variable = array.coords.variables[name]
    if coord.chunks and (coord.ndim == 1 or coord.dtype.kind not in "iuf"):
        coord = coord.compute()
    if hasattr(data := coord.data, "magnitude"):
        coord = _with_data(coord, data.magnitude, units=str(data.units))
    if coord.dtype == object and not isinstance(array.indexes.get(name), pd.MultiIndex):
        coord = _with_data(coord, dates.of_one_type(coord.values))
    if coord.ndim == 1 and not _is_plain(coord):
        if isinstance(index := array.indexes.get(name), pd.MultiIndex):
            coord = _from_multiindex(index, coord)
        else:
            coord = _from_pandas_index(pd.Index(coord.data), coord)
    if coord.dtype.kind in "iuf":
        coord = coord.copy(deep=False)
        coord.attrs = cf.usual_attrs(coord.attrs)
    elif "month_lengths" in coord.attrs and "calendar" not in coord.encoding:
        raise ValueError(
            f"The dates {name!r} were decoded without regard to their month_lengths. Open the "
            "file with decode_times=False."
        )
    if coord.dtype.kind in "iuf" and not coord.chunks:
        coded = coord.attrs.keys() & {"_FillValue", "missing_value"}
        coord = masked(coord.to_base_variable()) if coded else coord
        years = cf.beyond_dates(coord.values, coord.attrs.get("units"), coord.attrs.get("calendar"))
        if years is not None:
            return xr.Variable(coord.dims, years, {"units": "years CE"})
        return _decode_packed(coord)
    return _floor_period_ends(coord) if coord.dtype.kind == "M" else coord


def in_local_time(arrays: Sequence[xr.DataArray]) -> list[xr.DataArray]:
    """Records without time zones, on which the same days and the same instants still match."""
    zoned = [
        (number, name, pd.DatetimeIndex(coord.data))
        for number, array in enumerate(arrays)
        for name, coord in array.coords.variables.items()
        if coord.ndim == 1 and getattr(coord.dtype, "tz", None)
    ]
    local = list(arrays)
    for number, name, index in zoned:
        stamps = _wall_clock(index, [other for *_, other in zoned])
        local[number] = local[number].assign_coords(
            {name: _with_data(arrays[number][name], stamps)}
        )
    return local


def _wall_clock(index: pd.DatetimeIndex, others: Sequence[pd.DatetimeIndex]) -> Array:
    """Days and longer periods keep their local date. Finer samples must not jump in summer."""

    def at_midnight(stamps: pd.DatetimeIndex) -> bool:
        return stamps.dropna().tz_localize(None).is_normalized

    def is_coarse(stamps: pd.DatetimeIndex) -> bool:
        return bool(stamps.sort_values().diff().median() > 0.9 * _DAY)  # type: ignore[attr-defined]

    def zone_of(stamps: pd.DatetimeIndex) -> Any:
        same = [other.tz for other in others if is_coarse(other) and stamps.isin(other).any()]
        zones = [stamps.tz, *same, datetime.UTC]
        return next((z for z in zones if at_midnight(stamps.tz_convert(z))), [*same, stamps.tz][0])

    if is_coarse(index):
        return index.tz_convert(zone_of(index)).tz_localize(None).to_numpy()
    starts = (other.tz_convert(zone_of(other)).min() for other in others if is_coarse(other))
    ahead = next((start.utcoffset() for start in starts), None) or datetime.timedelta()
    return (index.tz_convert(None) + ahead).to_numpy()


def _with_data(coord: xr.Variable | xr.DataArray, values: Any, **attrs: Any) -> xr.Variable:
    return xr.Variable(coord.dims, values, {**coord.attrs, **attrs}, dict(coord.encoding))


def _is_plain(coord: xr.Variable) -> bool:
    numpy = isinstance(coord.dtype, np.dtype)
    return numpy and (coord.dtype.kind in "iufmM" or dates.holds_dates(coord.data))


def _from_pandas_index(index: "pd.Index[Any]", coord: xr.Variable) -> xr.Variable:
    """Anything that cannot be read comes back as it is."""
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(index.tolist())
    index = index.infer_objects()
    if isinstance(index, pd.IntervalIndex):
        return _from_pandas_index(index.mid, _with_data(coord, coord.data, **{TO_MIDDLE: 0.0}))
    if isinstance(index, pd.PeriodIndex):
        starts, stops = index.to_timestamp(), (index + 1).to_timestamp()
        half = (stops - starts).mean().total_seconds() / 2
        return _with_data(coord, starts.to_numpy(), **{TO_MIDDLE: half})
    texts = [str(text) for text in index.dropna()] if index.inferred_type == "string" else []
    if texts and all(map(str.isdecimal, texts)):
        digits = index.astype(float).to_numpy()
        return _with_data(coord, digits) if cf.guess_packing(digits[np.isfinite(digits)]) else coord
    written = bool(texts) and all(map(_ISO_DATE.fullmatch, texts))
    if written or index.inferred_type in ("date", "datetime"):
        zoned = getattr(index[0], "tzinfo", None) is not None
        index = pd.to_datetime(index, format="ISO8601" if written else None, utc=zoned)
    if isinstance(index, pd.DatetimeIndex):
        return _with_data(coord, _wall_clock(index, []) if index.tz else index.to_numpy())
    if isinstance(index, pd.TimedeltaIndex):
        return _with_data(coord, index.to_numpy())
    if index.inferred_type in ("integer", "floating", "mixed-integer-float", "integer-na"):
        return _with_data(coord, index.to_numpy(dtype=float, na_value=np.nan))
    return coord


def _from_multiindex(index: pd.MultiIndex, coord: xr.Variable) -> xr.Variable:
    """Dates from ``.stack(time=("year", "month"))``, perhaps with a day."""
    levels = {str(name).lower(): index.get_level_values(n) for n, name in enumerate(index.names)}
    if levels.keys() - {"day"} != {"year", "month"}:
        return coord
    if any(level.dtype.kind not in "iu" for level in levels.values()):
        return coord
    packed = 10_000 * levels["year"] + 100 * levels["month"] + levels.get("day", 1)
    return xr.Variable(coord.dims, packed.to_numpy(), {"units": "YYYYMMDD"})


def _decode_packed(coord: xr.Variable) -> xr.Variable:
    units = coord.attrs.get("units")
    unit = parse_unit(str(units or ""))
    if not cf.is_packed(units) and unit and (unit.origin or unit.backward):
        return coord
    known = np.isfinite(coord.values)
    values = coord.values[known].astype(float)
    if not cf.is_packed(units):
        if (guess := cf.guess_packing(values)) is None:
            return coord
        values, units = guess
    calendar = coord.attrs.get("calendar") or cf.calendar_of_packed(values, str(units))
    decoded = cf.decode(values, str(units), calendar)
    stamps = np.full(coord.shape, None, decoded.dtype)
    stamps[known] = decoded
    attrs = {key: value for key, value in coord.attrs.items() if key not in ("units", "calendar")}
    return xr.Variable(coord.dims, stamps, attrs, {"packed_as": units})


def _floor_period_ends(coord: xr.Variable) -> xr.Variable:
    """Pandas ends a period at 23:59:59.999999, which rounding would carry into the next."""
    stamps = coord.values
    late = np.timedelta64(86_399, "s")
    if not stamps.size or not stamps.flat[0] - stamps.flat[0].astype("M8[D]") >= late:
        return coord
    days = stamps.astype("M8[D]")
    return coord if (stamps - days < late).any() else _with_data(coord, days.astype(stamps.dtype))
