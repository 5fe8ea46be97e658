"""netCDF files and Zarr stores, whose variables keep their other dimensions and their attrs."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xr_granger.core.cf_missing import masked
from xr_granger.core.extras import require
from xr_granger.io.limits import check_unpacked_size
from xr_granger.io.stored_values import cleaned, report_lost_values
from xr_granger.io.tables.build_record import (
    axis_of,
    for_each_member,
    provenance,
    report_ties,
    report_undated,
    time_order,
)
from xr_granger.io.tables.containers import Column, Options, Table, listing
from xr_granger.io.tables.depths import depth_axis
from xr_granger.io.tables.times.chronology import (
    Chronology,
    find_chronology,
    read_times,
    time_candidates,
)
from xr_granger.io.tables.times.month_columns import check_monthly
from xr_granger.timeaxis.parse import bounds
from xr_granger.timeaxis.parse.dates import calendar_in
from xr_granger.timeaxis.parse.units import parse_unit

_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
# Times stay numbers, since xarray cannot decode "years since" and the like.
_UNDECODED: dict[str, Any] = {"engine": "netcdf4", "decode_times": False, "decode_timedelta": False}
ZERO_FILL = "zero_fill"
"""In the encoding of a variable whose fill value of 0 was read as data."""
_BOUNDS_SUFFIXES = (*bounds.SUFFIXES, "_bound")


def is_netcdf(path: Path) -> bool:
    """Whether a file begins as netCDF files do."""
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return stream.read(4) in _SIGNATURES


def is_zarr(path: Path) -> bool:
    """Whether a path is the folder of a Zarr group."""
    return any((path / marker).is_file() for marker in ("zarr.json", ".zgroup"))


def open_undecoded(path: Path, **keywords: Any) -> xr.Dataset:
    """A netCDF file or Zarr store, left on disk, with its times as numbers."""
    if is_zarr(path):
        require("zarr", "io", "Reading Zarr")
        keywords |= {"engine": "zarr", "consolidated": False}
    try:
        dataset = xr.open_dataset(path, **(_UNDECODED | keywords))
        return _with_zeros(dataset, path, _UNDECODED | keywords)
    except (OSError, KeyError) as error:
        group = keywords.get("group")
        remedy = f"Check that it has a group {group!r}." if group else "Is the file complete?"
        raise ValueError(f"{path.name} cannot be opened ({error}). {remedy}") from error


def _with_zeros(dataset: xr.Dataset, path: Path, keywords: dict[str, Any]) -> xr.Dataset:
    """Zarr 2 gives arrays a fill value of 0 unasked, and xarray takes it for missing."""
    names = [name for name, v in dataset.variables.items() if v.encoding.get("_FillValue") == 0]
    if not (names and (path / ".zgroup").is_file()):
        return dataset
    stored = xr.open_dataset(path, mask_and_scale=False, **keywords).variables
    variables = dict(dataset.variables)
    for name in names:
        del stored[name].attrs["_FillValue"]
        alone = xr.Dataset({"values": stored[name].to_base_variable()})
        unpacked = xr.decode_cf(alone, decode_times=False, decode_timedelta=False)
        variables[name] = unpacked.variables["values"]
        variables[name].encoding[ZERO_FILL] = True
    coords = xr.Coordinates({name: variables.pop(name) for name in dataset.coords}, indexes={})
    return xr.Dataset(variables, coords, dataset.attrs)


def decoded(variable: xr.Variable, cftime: bool | None = None) -> xr.Variable:
    """CF times as dates. "Years since" and the like stay numbers, which the analyses accept."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)
        try:
            return xr.coders.CFDatetimeCoder(use_cftime=cftime).decode(variable).load()
        except (ValueError, OverflowError):
            return variable


def open_netcdf(path: Path, options: Options) -> xr.Dataset:
    """The numeric variables along the file's time axis, loaded into memory."""
    try:
        groups = xr.open_groups(path, create_default_indexes=False, **_UNDECODED)
    except OSError as error:
        raise ValueError(f"the netCDF file is damaged ({error}). Download it again.") from error
    try:
        dataset = _choose_group(groups, options.table)
        check_unpacked_size(dataset.nbytes)
        return _record(dataset.load(), options)
    finally:
        for group in groups.values():
            group.close()


def _choose_group(groups: dict[str, xr.Dataset], key: str | int | None) -> xr.Dataset:
    filled = [name for name, group in groups.items() if group.data_vars]
    if not filled:
        raise ValueError("the netCDF file holds no variables. Check that it is the right file.")
    matches = [
        name
        for position, name in enumerate(filled)
        if key is None or key == position or name.strip("/") == str(key).strip("/")
    ]
    if len(matches) != 1:
        cause = "found several groups" if key is None else f"table={key!r} names no group"
        raise ValueError(f"{cause}. Pass one of these:{listing(f'table={n!r}' for n in filled)}")
    return groups[matches[0]]


def _record(stored: xr.Dataset, options: Options) -> xr.Dataset:
    whole = _without_missing(stored)
    names = bounds.stated_names(whole)
    names |= {f"{name}{suffix}" for name in whole.variables for suffix in _BOUNDS_SUFFIXES}
    dataset = whole.drop_vars([name for name in whole.variables if name in names])
    if options.on_depth:
        columns = [column for column in _columns(dataset, options) if column.values.ndim == 1]
        chronology = depth_axis(Table(columns), options)
    else:
        chronology = _chronology(dataset, whole, options)
    check_monthly(chronology, options)
    axis = dataset[chronology.columns[0].name]
    if options.ensemble and axis.ndim == 1:
        raise ValueError("the file holds no age ensemble. Open it without ensemble=True.")
    label, values, attrs = axis_of(chronology, options)
    if "display_units" in axis.attrs and not (options.unit or options.time_units):
        attrs.setdefault("display_units", axis.attrs["display_units"])
    years = xr.Variable(axis.dims, values, attrs)
    years = years.transpose("member", ..., missing_dims="ignore")
    dim = years.dims[-1]

    record = dataset.drop_vars([column.name for column in chronology.columns])
    record = record.drop_vars(
        [n for n, v in record.data_vars.items() if dim not in v.dims or not _is_numeric(v.variable)]
    )
    needed = {*years.dims, *(name for v in record.data_vars.values() for name in v.dims)}
    record = record.drop_dims(set(record.dims) - needed)
    if not record.data_vars:
        raise ValueError(f"no numeric variable lies along {axis.name!r}. Pass another as {label}=.")
    for name in list(record.data_vars):
        report_lost_values(name, stored.variables[name], dim, options.missing)
        record[name] = cleaned(name, record.variables[name], options.missing)
    order = time_order(years.to_numpy())
    record = record.drop_encoding().isel({dim: order})
    record = record.rename_vars({n: f"{n}_2" for n in {"time", label} if n in record.variables})
    record = record.assign_coords({label: years.isel({dim: order})})
    if years.ndim == 1 and dim != label:
        record = record.swap_dims({dim: label})
    for name in record.dims:
        if name in record.coords and name not in record.xindexes:
            record = record.set_xindex(str(name))
    record = for_each_member(record)
    record.attrs = {**dataset.attrs, **provenance(chronology, options)}
    if reference := dataset.attrs.get("references") or dataset.attrs.get("reference"):
        record.attrs.setdefault("citation", reference)
    report_undated(record, years.shape[-1] - order.size)
    report_ties(record)
    return record


def _without_missing(dataset: xr.Dataset) -> xr.Dataset:
    valid = {name: masked(v, as_stored=True) for name, v in dataset.variables.items()}
    # Axes such as longitude often outgrow their stated range, and cannot have gaps anyway.
    axes = {name: masked(dataset.variables[name]) for name in dataset.dims if name in valid}
    coords = {name: valid.pop(name) for name in dataset.coords} | axes
    return xr.Dataset(valid, xr.Coordinates(coords, indexes={}), dataset.attrs)


def _chronology(dataset: xr.Dataset, whole: xr.Dataset, options: Options) -> Chronology:
    """The times, completed by any months or days beside them, and within their bounds."""
    columns = _columns(dataset, options)
    time = find_chronology(Table(_time_candidates(columns, dataset, options)), options).columns[0]
    axis = dataset.variables[time.name]
    beside = Table([c for c in columns if dataset.variables[c.name].dims == axis.dims])
    chronology = read_times(time, beside, options)
    name = bounds.name_of(whole, time.name, _BOUNDS_SUFFIXES)
    if name is None or whole[name].shape != (*axis.shape, 2) or len(chronology.columns) > 1:
        return chronology
    unit = parse_unit(chronology.read_as)
    starts = bounds.moved_to_start(
        time.values,
        whole[name].to_numpy().astype(float),
        backward=bool(unit and unit.backward),
        in_days=time.unit.lower().startswith("day"),
    )
    if starts is None:
        return chronology
    return read_times(replace(time, values=starts), beside, options)


def _is_numeric(variable: xr.Variable) -> bool:
    return variable.dtype.kind in "iuf"


def _columns(dataset: xr.Dataset, options: Options) -> list[Column]:
    return [
        Column(
            str(name),
            variable.to_numpy().astype(np.float64),
            position,
            heading=str(name),
            unit=str(variable.attrs.get("units", "")),
            description=str(variable.attrs.get("long_name", "")),
            calendar=str(calendar_in(variable.attrs) or ""),
        )
        for position, (name, variable) in enumerate(dataset.variables.items())
        if _is_numeric(variable)
        and (variable.ndim == 1 or (variable.ndim == 2 and name in (*dataset.coords, options.time)))
    ]


def _time_candidates(columns: list[Column], dataset: xr.Dataset, options: Options) -> list[Column]:
    """The variables that could be the time: the one marked as such, if there is one."""
    if options.time is not None:
        return columns
    marked = [
        column
        for column in columns
        if dataset.variables[column.name].attrs.get("axis") == "T"
        or dataset.variables[column.name].attrs.get("standard_name") == "time"
    ]
    if len(marked) == 1:
        marked[0].heading = f"time {marked[0].heading}"
        return marked
    with_unit = [c for c in time_candidates(columns) if c.name in dataset.coords and c.unit]
    return with_unit or columns
