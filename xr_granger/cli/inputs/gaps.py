"""Stretches of time that a record's files leave out."""

from collections.abc import Hashable, Iterator

import numpy as np
import xarray as xr

from xr_granger.cli.inputs.pieces import as_numbers
from xr_granger.core.arrays import Array, Floats, Ints
from xr_granger.timeaxis.parse import dates
from xr_granger.timeaxis.parse.recognition import dim_in, find_time

FILE_NUMBER = "xr_granger_file"
"""A coordinate that counts each member's files, and is 0 where it has none.

It goes with the record until the period is cut, since gaps outside the period do no harm.
"""

# Months differ in length by a tenth.
_EVEN_WITHIN = 0.15
_MOST_SHOWN = 5


def gaps_in(record: xr.DataArray, dim: Hashable | None) -> str | None:
    """The gaps in words, if there are any."""
    if FILE_NUMBER not in record.coords:
        return None
    time, time_dim = find_time(record, dim_in(record, dim))
    order = np.argsort(as_numbers(record[time].values, "seconds"))
    stamps, numbers = record[time].values[order], record[FILE_NUMBER].isel({time_dim: order})
    rows = {"": numbers.values}
    if numbers.ndim > 1:
        labels = numbers[numbers.dims[0]].values
        rows = {f" in {label}": row for label, row in zip(labels, numbers.values, strict=True)}
    members: dict[str, list[str]] = {}
    for member, row in rows.items():
        for gap in _gaps(stamps, row):
            members.setdefault(gap, []).append(member)
    found = [
        gap + member
        for gap, lacking in members.items()
        for member in (lacking if len(lacking) < len(rows) else [""])
    ]
    more = f"; and {len(found) - _MOST_SHOWN} more gaps" * (len(found) > _MOST_SHOWN)
    return f"{record.name} has no samples {'; '.join(found[:_MOST_SHOWN])}{more}" if found else None


def _gaps(stamps: Array, numbers: Ints) -> Iterator[str]:
    held = stamps[numbers > 0]
    if not held.size:
        yield "at all"
        return
    if not numbers[0]:
        yield f"before {_shown(held[0])}"
    for row in _jumps(held, numbers[numbers > 0]):
        yield f"between {_shown(held[row])} and {_shown(held[row + 1])}"
    if not numbers[-1]:
        yield f"after {_shown(held[-1])}"


def _jumps(stamps: Array, numbers: Ints) -> Ints:
    """The samples after which the next comes too late."""
    steps, new_file = np.diff(as_numbers(stamps, "seconds")), np.diff(numbers) != 0
    dated = dates.holds_dates(stamps)
    # A proxy's own spacing, in a file of its own, is for the analysis to judge.
    if not np.isfinite(steps).any() or not (dated or new_file.any()):
        return np.empty(0, int)
    usual = np.nanmedian(steps)
    if np.mean(abs(steps - usual) <= _EVEN_WITHIN * usual) <= 0.5:
        longest = steps[~new_file].max() if not new_file.all() else np.inf
        return np.flatnonzero(new_file & (steps > 1.5 * longest))
    jumps = np.flatnonzero(steps > 1.5 * usual)
    if not dated or not jumps.size:
        return jumps
    return jumps[~_out_of_season(dates.count(stamps, "months"), jumps)]


def _out_of_season(months: Floats, jumps: Ints) -> Array:
    """Whether each jump passes over a time of year that the record has in no year."""
    margin = 0.6 * np.nanmedian(np.diff(months))
    starts, lengths = months[jumps] + margin, months[jumps + 1] - months[jumps] - 2 * margin
    held = np.unique(months % 12)
    held = np.concatenate([held, held + 12])
    empty = np.searchsorted(held, starts % 12) == np.searchsorted(held, starts % 12 + lengths)
    return np.asarray(empty & (lengths < 12) & (np.ptp(months) > 12 + lengths) & (jumps.size > 1))


def _shown(stamp: object) -> str:
    if isinstance(stamp, np.datetime64):
        stamp = np.datetime_as_string(stamp, "s").replace("T", " ")
    return str(stamp).removesuffix(" 00:00:00").removesuffix(".0")
