"""Joining files into one lazy record: along time, side by side, and as members.

Every value of every file enters the record, or the files are refused by name.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from xr_granger.cli.inputs.gaps import FILE_NUMBER
from xr_granger.cli.inputs.pieces import (
    Piece,
    alike,
    as_numbers,
    both,
    first_overlap,
    grid_difference,
    lone_levels,
)
from xr_granger.core.arrays import Array, Floats
from xr_granger.core.geography import names_longitude
from xr_granger.timeaxis.parse import dates
from xr_granger.timeaxis.parse.units import SECONDS_PER_DAY

_KEEP_FIRST: dict[str, Any] = {
    "coords": "minimal",
    "compat": "override",
    "combine_attrs": "override",
}
_SHORTEST_MONTH = 27 * SECONDS_PER_DAY


def check_alike(pieces: Sequence[Piece], *, one_run: bool) -> None:
    """Raise unless all have the same units and frequency, and in one run one calendar and place."""

    def described(piece: Piece) -> dict[str, object]:
        record, dated = piece.record, dates.holds_dates(piece.stamps)
        found = {
            f"units of {record.name!r}": str(record.attrs.get("units")),
            f"units of {piece.time!r}": "dates" if dated else record[piece.time].attrs.get("units"),
        }
        if frequency := piece.dataset.attrs.get("frequency"):
            found["frequencies"] = frequency
        if one_run:
            found["calendars"] = dated and dates.calendar_of(piece.stamps)
            for name, coord in record.coords.items():
                if not coord.ndim and (names_longitude(name) or name in ("lat", "latitude")):
                    found[f"values of {name!r}"] = str(coord.values.astype("f4"))
        return dict(found)

    first = described(pieces[0])
    for piece in pieces[1:]:
        for subject, own in described(piece).items():
            if first.get(subject, own) != own:
                raise ValueError(
                    f"{both(pieces[0], piece)} have different {subject}: {first[subject]} and "
                    f"{own}. Convert them to one, or narrow the pattern."
                )


def in_sequence(tile: Sequence[Piece], records: Sequence[xr.DataArray]) -> xr.DataArray:
    """The records of files that hold the same cells, one after the other."""
    first = tile[0]
    if clash := first_overlap(tile):
        raise ValueError(
            f"{both(*clash)} both hold {first.record.name!r} around {clash[1].stamps.min()}, and "
            "neither their labels nor their names make them two members. The files of one run "
            "must not overlap in time: narrow the pattern, or cut one of them."
        )
    if first.stamps.ndim > 1:
        return records[0]
    numbered = [
        record.assign_coords({FILE_NUMBER: (first.time_dim, np.full(piece.stamps.size, number))})
        for number, (piece, record) in enumerate(zip(tile, records, strict=True), 1)
    ]
    if len(numbered) == 1:
        return numbered[0]
    if any(piece.stamps[0] > piece.stamps[-1] for piece in tile):
        numbered.reverse()
    # The first file's value would be taken for that of all.
    unshared = [
        name
        for name, coord in numbered[0].coords.variables.items()
        if not coord.ndim and not all(coord.equals(r.coords.variables.get(name)) for r in numbered)
    ]
    numbered = [record.drop_vars(unshared, errors="ignore") for record in numbered]
    return xr.concat(numbered, first.time_dim, join="override", **_KEEP_FIRST)


def side_by_side(firsts: Sequence[Piece], records: Sequence[xr.DataArray]) -> xr.DataArray:
    """Records of the same times whose levels or regions add up to one grid."""
    time = firsts[0].time
    levels = [lone_levels(piece.record) for piece in firsts]
    varying = [name for name in levels[0] if len({own.get(name) for own in levels}) > 1]
    try:
        if all(record[time].variable.equals(records[0][time].variable) for record in records):
            parts = [record.expand_dims(varying).to_dataset() for record in records]
            whole = xr.combine_by_coords(parts, data_vars="all", join="exact", **_KEEP_FIRST)
            joined: xr.DataArray = whole[records[0].name]
            # Of parts with equal indexes, xarray keeps one in silence.
            is_whole = joined.size == sum(record.size for record in records)
            if is_whole and all(index.is_unique for index in joined.indexes.values()):
                return joined
    except (ValueError, TypeError):
        pass
    one, other = firsts[:2]
    cause = grid_difference(one.record, other.record, one.time_dim)
    raise ValueError(
        f"{both(one, other)} are on different grids ({cause or f'{levels[0]} against {levels[1]}'}"
        "), and are not parts of one grid at the same times. Regrid them, or narrow the pattern."
    )


def stacked(
    firsts: Sequence[Piece], records: Sequence[xr.DataArray], labels: Sequence[str]
) -> xr.DataArray:
    """The members along a new dim, with NaN where one has no file."""
    first, time_dim = records[0], firsts[0].time_dim
    for piece, record in zip(firsts[1:], records[1:], strict=True):
        if cause := grid_difference(first, record, time_dim):
            raise ValueError(
                f"{both(firsts[0], piece)} are members on different grids ({cause}). Regrid them, "
                f"or choose members on one grid, as in :member={labels[0]}."
            )
    dim = "run" if "member" in first.dims else "member"
    records = _on_shared_times(firsts, [r.transpose(*first.dims) for r in records])
    coords = {
        name: coord
        for name, coord in records[0].coords.variables.items()
        if name not in (dim, FILE_NUMBER)
    }
    for name in [FILE_NUMBER, *(name for name, coord in coords.items() if not coord.ndim)]:
        own = [record.coords.variables[name] for record in records if name in record.coords]
        if len(own) < len(records):
            del coords[name]
        elif name == FILE_NUMBER or not all(alike(own[0].values, c.values) for c in own):
            coords[name] = xr.Variable.concat(own, dim)
    values = xr.Variable.concat([record.variable for record in records], dim)
    return xr.DataArray(values, coords | {dim: list(labels)}, name=first.name)


def _on_shared_times(
    firsts: Sequence[Piece], records: Sequence[xr.DataArray]
) -> list[xr.DataArray]:
    """Each on all the times that any has, in one chunk. Models differ in the day of a month."""
    time, dim = firsts[0].time, firsts[0].time_dim
    stamps = [record[time].values for record in records]
    by_month = all(
        dates.holds_dates(own)
        and np.diff(np.sort(dates.count(own, "seconds"))).min(initial=np.inf) >= _SHORTEST_MONTH
        for own in stamps
    )
    keys = [as_numbers(s, "months") // 1 if by_month else as_numbers(s, "seconds") for s in stamps]
    for piece, own, key in zip(firsts, stamps, keys, strict=True):
        calendars = {dates.calendar_of(s) for s in (stamps[0], own) if dates.holds_dates(s)}
        if (len(calendars) > 1 and not by_month) or _interleave(keys[0], key):
            raise ValueError(
                f"{both(firsts[0], piece)} are members with different calendars or time steps. "
                "Convert them to one, or narrow the pattern."
            )
    records = [record.chunk({dim: -1}) for record in records]
    if all(np.array_equal(key, keys[0]) for key in keys):
        return records

    union, rows = np.unique(np.concatenate(keys), return_index=True)
    like = records[0][time].variable
    times: Array = np.concatenate(stamps)[rows]
    if by_month:
        day = np.median(dates.count(stamps[0], "months") % 1)
        others = rows >= stamps[0].size
        times[others] = dates.dates_at(union[others] + day, "months", stamps[0])
    padded = []
    for record, key in zip(records, keys, strict=True):
        along = [n for n, coord in record.coords.items() if dim in coord.dims and n != FILE_NUMBER]
        record = record.drop_vars(along).assign_coords({dim: key})
        record = record.reindex({dim: union}, fill_value={FILE_NUMBER: 0}).drop_vars([dim])
        stamped = {time: xr.Variable([dim], times, like.attrs, like.encoding)}
        padded.append(record.assign_coords(stamped).chunk({dim: -1}))
    return padded


def _interleave(ours: Floats, theirs: Floats) -> bool:
    """Whether two series of times differ in their step or phase, as opposed to their gaps."""
    steps = [np.median(np.diff(np.sort(key))) for key in (ours, theirs) if key.size > 1]
    overlap = max(ours.min(), theirs.min()) <= min(ours.max(), theirs.max())
    unlike_steps = bool(steps) and max(steps) > 1.5 * min(steps)
    return bool(unlike_steps or (overlap and not np.isin(ours, theirs).any()))
