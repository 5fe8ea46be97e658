"""From a table and its times to the Dataset that the user gets."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from xr_granger.core.arrays import Floats, Ints
from xr_granger.io.tables.containers import Attrs, Column, Options, Table, has_fractions
from xr_granger.io.tables.headings import names_a_time, unused_name
from xr_granger.io.tables.missing_codes import (
    lone_minus_ones,
    report_loss,
    times_without_codes,
    without_codes,
)
from xr_granger.io.tables.times.chronology import Chronology, is_radiocarbon
from xr_granger.io.warning import warn
from xr_granger.timeaxis.conversion import from_years_ce
from xr_granger.timeaxis.parse.units import parse_unit

_TIME_ATTRS: Attrs = {"units": "years CE", "long_name": "time", "axis": "T"}
_MANY_TIES = 4


def build_record(table: Table, chronology: Chronology, options: Options) -> xr.Dataset:
    """A record on ascending times. Times of shape (member, sample) give an age ensemble."""
    name, years, attrs = axis_of(chronology, options)
    dim = name if years.ndim == 1 else "sample"
    columns = [c for c in table.columns if c not in chronology.columns and c.label in ("", "month")]
    values = {column: _measurements(column, options) for column in columns}
    if options.missing is None:
        _mask_rows_of_minus_one(values)
    for column, kept in values.items():
        lost = np.isfinite(column.values) & np.isnan(kept)
        report_loss(column.name, column.values[lost], int(np.isfinite(kept).sum()))
    report_unreadable([column for column in columns if column.dates is None], table.skipped)
    columns = [column for column in columns if np.isfinite(values[column]).any()]
    if not columns:
        raise ValueError(
            f"the table has no column of numbers besides the {name}. If its numbers are written "
            "in an unusual way, pass decimal=; if this is the wrong table, pass table=."
        )
    order = time_order(years)
    dims = ("member", dim)[-years.ndim :]
    coords = {name: xr.Variable(dims, years[..., order], attrs)}
    if years.ndim > 1:
        coords["member"] = xr.Variable("member", np.arange(len(years)))
    taken = dict.fromkeys(("time", *dims), 1)
    variables = {
        unused_name(column.name, taken): (dim, values[column][order], _attrs(column, table))
        for column in columns
    }
    record = for_each_member(xr.Dataset(variables, coords))
    record.attrs = {**table.attrs, **provenance(chronology, options)}

    measured = np.any([np.isfinite(values[column]) for column in columns], axis=0)
    report_undated(record, int(measured.sum() - measured[order].sum()))
    report_ties(record)
    for column in filter(is_radiocarbon, chronology.columns):
        warn(f"The ages in {column.heading!r} seem uncalibrated, but are taken as calendar years.")
    return record


def axis_of(chronology: Chronology, options: Options) -> tuple[str, Floats, Attrs]:
    """The name, values and attrs of the record's coordinate."""
    if options.on_depth:
        units = {"units": chronology.read_as} if chronology.read_as else {}
        return "depth", chronology.years, {**units, "long_name": "depth", "positive": "down"}
    if unit := options.unit:
        return "time", from_years_ce(chronology.years, unit), {**_TIME_ATTRS, "units": unit.text}
    source = parse_unit(chronology.read_as)
    shown = {"display_units": source.text} if source and source.backward else {}
    return "time", chronology.years, {**_TIME_ATTRS, **shown}


def for_each_member(record: xr.Dataset) -> xr.Dataset:
    """Variables on all the dims of the ages, or picking one would leave its ages behind."""
    ages = record.coords.get("time")
    if ages is None or ages.ndim == 1:
        return record
    return record.assign({name: values.broadcast_like(ages) for name, values in record.items()})


def provenance(chronology: Chronology, options: Options) -> Attrs:
    """Attrs that say where the axis came from."""
    names = ", ".join(column.name for column in chronology.columns)
    if options.on_depth:
        return {"depth_column": names}
    return {"time_column": names, "time_read_as": chronology.read_as} if names else {}


def time_order(years: Floats) -> Ints:
    """The dated rows, ascending. Rows of one time keep their order."""
    members = np.atleast_2d(years)
    dated = np.flatnonzero(np.isfinite(members).any(axis=0))
    if not dated.size:
        raise ValueError("no row has a time. Pass the right column as time=.")
    if years.ndim == 1:
        return dated[np.argsort(years[dated], kind="stable")]
    ages = members[:, dated]
    return dated[np.lexsort((np.nanmean(ages, axis=0), np.nanmedian(ages, axis=0)))]


def report_undated(record: xr.Dataset, count: int) -> None:
    """Warn of rows that were dropped for having no age or depth, and count them in the attrs."""
    if count:
        lacking = "age" if "time" in record.coords else "depth"
        record.attrs[f"rows_without_{lacking}"] = count
        warn(f"Dropped {count} {'row that has' if count == 1 else 'rows that have'} no {lacking}.")


def report_ties(record: xr.Dataset) -> None:
    """Warn if so many rows share their times that something must have been missed."""
    if "time" not in record.dims:
        return
    years = record["time"].to_numpy()
    sizes = np.diff(np.flatnonzero(np.r_[True, np.diff(years) != 0, True]))
    if years.size - sizes.size >= max(_MANY_TIES, years.size / 3) or sizes.max() > 3 * _MANY_TIES:
        warn(
            f"{years.size} rows fall on only {sizes.size} distinct times, up to {sizes.max()} on "
            "one. If a column holds the rest of the date, head it 'month', 'day', 'doy' or 'hour'. "
            "If the table holds several series, take them apart before comparing them."
        )


def _measurements(column: Column, options: Options) -> Floats:
    clean = times_without_codes if names_a_time(column.heading) else without_codes
    return clean(column.values, column.missing, options.missing)


def _mask_rows_of_minus_one(values: dict[Column, Floats]) -> None:
    """Where a measurement's only negative value is -1, it is a code in the counts beside it too."""
    ones = {column: lone_minus_ones(column.values) for column in values}
    ones = {column: rows for column, rows in ones.items() if rows.ndim == 1 and rows.any()}
    for column, rows in ones.items():
        for other, theirs in ones.items():
            measured = has_fractions(values[other]) or has_fractions(values[column])
            if other is not column and measured and theirs[rows].all():
                for one, where in ((column, rows), (other, theirs)):
                    values[one] = np.where(where, np.nan, values[one])


def _attrs(column: Column, table: Table) -> Attrs:
    # The citation is repeated here so that it stays with a variable taken out of the Dataset.
    attrs: Attrs = {
        "units": column.unit,
        "description": column.description,
        "citation": table.attrs.get("citation", ""),
    }
    return {key: value for key, value in attrs.items() if value}


def report_unreadable(columns: Sequence[Column], skipped: Sequence[str]) -> None:
    """Warn of cells and lines whose numbers were lost."""
    for column in columns:
        if column.unreadable:
            warn(
                f"{len(column.unreadable)} cell(s) of {column.name!r} are not numbers and count as "
                f"missing, such as {column.unreadable[0]!r}."
            )
    if skipped:
        warn(
            f"Skipped {len(skipped)} line(s) that fit no columns or are commented out, such as "
            f"{skipped[0][:80]!r}."
        )
