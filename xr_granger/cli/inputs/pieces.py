"""What one netCDF file or Zarr store holds of a record, and whether two of them fit together."""

import math
from collections.abc import Hashable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from os.path import commonpath
from pathlib import Path

import numpy as np
import xarray as xr

from xr_granger.cli.inputs.sources import Source
from xr_granger.core.areas import longitude_and_latitude
from xr_granger.core.arrays import Array, Floats
from xr_granger.core.geography import is_level
from xr_granger.core.limits import check_fits
from xr_granger.engine.datasets.selection import record_named
from xr_granger.io.formats.netcdf import decoded, open_undecoded
from xr_granger.io.limits import TooLargeError, check_unpacked_size
from xr_granger.timeaxis.parse import dates
from xr_granger.timeaxis.parse.bounds import name_of, with_bounds
from xr_granger.timeaxis.parse.cf import usual_attrs
from xr_granger.timeaxis.parse.recognition import could_be_time, dim_in, find_time

# A cftime date is a Python object.
_BYTES_PER_DATE = 200
# Even the list of such a field's chunks would fill the memory.
_MOST_LAZY_BYTES = 2**47


@dataclass(frozen=True, eq=False)
class Piece:
    """A record's values stay on disk, and its coordinates are in memory."""

    path: Path
    dataset: xr.Dataset
    record: xr.DataArray
    time: Hashable
    time_dim: Hashable

    @cached_property
    def stamps(self) -> Array:
        return self.record[self.time].values

    @cached_property
    def span(self) -> tuple[float, float]:
        """Its least and greatest time. Dates count months, which all calendars share."""
        times = as_numbers(self.stamps, "months")
        return float(np.fmin.reduce(times, axis=None)), float(np.fmax.reduce(times, axis=None))


def as_numbers(stamps: Array, scale: str) -> Floats:
    """Dates counted in this scale, and other times as they are."""
    return dates.count(stamps, scale) if dates.holds_dates(stamps) else stamps.astype(float)


def open_file(path: Path, files: ExitStack, group: str | None = None) -> xr.Dataset:
    """A file of which nothing is read until it is known to fit. Fields are never read whole."""
    dataset = files.enter_context(open_undecoded(path, group=group, create_default_indexes=False))
    axes = [dim for dim in dataset.dims if dim in dataset.coords and dataset[dim].dims == (dim,)]
    times = {dim for dim in dataset.dims if could_be_time(dim, xr.Variable((), 0))}
    for name, variable in dataset.variables.items():
        if (
            variable.dtype.kind in "iuf"
            and name in dataset.coords
            and could_be_time(name, variable)
        ):
            times.update(variable.dims[-1:])
    samples = max((dataset.sizes[dim] for dim in times), default=0)
    try:
        check_unpacked_size(max(8 * samples, sum(dataset[dim].nbytes for dim in axes)))
    except TooLargeError as error:
        raise ValueError(f"{path.name}: without its fields, {error}") from error
    coords = dataset.coords.variables.values()
    bounds = [dataset[n].nbytes for axis in dataset.coords if (n := name_of(dataset, axis))]
    needed = _BYTES_PER_DATE * samples + sum(coord.nbytes for coord in coords) + sum(bounds)
    check_fits(needed, f"The coordinates of {path.name}", "Cut the file down to what you need.")
    for dim in axes:
        dataset = dataset.set_xindex([dim])
    return dataset


def pieces_of(
    name: Hashable, datasets: dict[Path, xr.Dataset], source: Source, dim: Hashable | None
) -> list[Piece]:
    """The variable in each file that has it, on dates of one type."""
    parts = {path: _with_places(part, name) for path, part in datasets.items() if name in part}
    first = record_named(next(iter(parts.values())), name)
    time, time_dim = find_time(first, dim_in(first, dim))
    for path, part in parts.items():
        _check_size(part[name], time_dim, path)
        if len(parts) > 1 and (time not in part.coords or part[time].dims != (time_dim,)):
            raise ValueError(
                f"{path.name} has no single series of times {time!r}, by which to place it among "
                f"the files {source.pattern}. Name the times with time=, or name one file."
            )
        stamps = part[time].copy(deep=False)
        if units := source.keywords.get("time_units"):
            stamps.attrs["units"] = units
        if stamps.attrs:
            stamps.attrs = usual_attrs(stamps.attrs)
            parts[path] = part.assign_coords({time: stamps.variable})
    return [
        Piece(path, part, record_named(with_bounds(part), name), time, time_dim)
        for path, part in zip(parts, _with_dates(list(parts.values()), time), strict=True)
    ]


def _check_size(record: xr.DataArray, time_dim: Hashable, path: Path) -> None:
    sizes = dict(record.sizes)
    if not math.prod(sizes.values()):
        raise ValueError(
            f"{record.name!r} holds no values in {path.name}: its sizes are {sizes}. "
            "Check the file."
        )
    try:
        check_unpacked_size(8 * sizes.get(time_dim, 1))
    except TooLargeError as error:
        raise ValueError(f"{path.name}: for one series, {error}") from error
    if 8 * math.prod(sizes.values()) > _MOST_LAZY_BYTES:
        raise ValueError(
            f"{path.name} gives {record.name!r} the sizes {sizes}, above the limit of "
            f"{_MOST_LAZY_BYTES >> 40} TiB. Check the file."
        )


def _with_places(dataset: xr.Dataset, name: Hashable) -> xr.Dataset:
    """Meshes often hold the longitudes and latitudes of their cells as plain variables."""
    dims = [dim for dim in dataset[name].dims if not could_be_time(dim, xr.Variable((), 0))]
    if not dims or any(longitude_and_latitude(dataset, dims)):
        return dataset
    places = longitude_and_latitude(dataset.set_coords(set(dataset.data_vars) - {name}), dims)
    if not all(places) or len(dims) == dataset[name].ndim:
        return dataset
    return dataset.set_coords(list(places))


def _with_dates(parts: Sequence[xr.Dataset], time: Hashable) -> list[xr.Dataset]:
    """Each file counts from its own epoch, and all must come out in one type of date."""

    def decode(cftime: bool | None) -> list[xr.Dataset]:
        return [
            part.assign_coords({n: decoded(c.variable, cftime) for n, c in part.coords.items()})
            for part in parts
        ]

    dated = decode(None)
    return dated if len({part[time].dtype.kind for part in dated}) == 1 else decode(True)


def grid_difference(one: xr.DataArray, other: xr.DataArray, time_dim: Hashable) -> str | None:
    """How the cells of two records differ by more than rounding, if they do."""
    ours, theirs = ({d: n for d, n in r.sizes.items() if d != time_dim} for r in (one, other))
    if ours != theirs:
        return f"sizes {ours} against {theirs}"
    for name, coord in one.coords.variables.items():
        twin = other.coords.variables.get(name)
        if twin is None or not coord.ndim or time_dim in coord.dims:
            continue
        if set(coord.dims) != set(twin.dims):
            return f"{name!r} on {coord.dims} against {twin.dims}"
        values, others = coord.values, twin.transpose(*coord.dims).values
        if (differs := ~alike(values, others)).any():
            return f"{name} {values[differs][0]} against {others[differs][0]}"
    return None


def alike(labels: Array, others: Array) -> Array:
    """Where labels are equal, even if either went through single precision."""
    kinds = {labels.dtype.kind, others.dtype.kind}
    if not kinds <= set("iuf"):
        return np.asarray(labels.astype(str) == others.astype(str))
    whole = (np.rint(labels) == labels) & (np.rint(others) == others)
    close = np.isclose(labels, others, rtol=5e-7, atol=1e-12, equal_nan=True)
    return np.asarray(np.where(whole, labels == others, close))


def lone_levels(record: xr.DataArray) -> dict[Hashable, float]:
    """The scalar coordinates that say on which level a whole file lies."""
    coords = record.coords.variables.items()
    return {n: float(c.values.astype("f4")) for n, c in coords if not c.ndim and is_level(n, c)}


def by_grid(pieces: Iterable[Piece]) -> list[list[Piece]]:
    """The pieces that hold the same cells, each set in the order of its times."""
    tiles: list[list[Piece]] = []
    for piece in sorted(pieces, key=lambda piece: piece.span):
        levels = lone_levels(piece.record)
        for tile in tiles:
            theirs = lone_levels(tile[0].record)
            same_levels = all(theirs.get(name, level) == level for name, level in levels.items())
            if same_levels and not grid_difference(tile[0].record, piece.record, piece.time_dim):
                tile.append(piece)
                break
        else:
            tiles.append([piece])
    return tiles


def first_overlap(pieces: Iterable[Piece]) -> tuple[Piece, Piece] | None:
    """Two pieces that share some time, if any do."""
    pairs = pairwise(sorted(pieces, key=lambda piece: piece.span))
    return next(((one, other) for one, other in pairs if other.span[0] <= one.span[1]), None)


def both(one: Piece, other: Piece) -> str:
    """Two files by name, with as much of their folders as tells them apart."""
    folder = commonpath([one.path.parent, other.path.parent])
    return f"{one.path.relative_to(folder)} and {other.path.relative_to(folder)}"
