"""Opening a source as one labelled record. Fields in netCDF and Zarr stay on disk."""

from collections.abc import Collection, Hashable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from xr_granger.analysis.axes import on_axis
from xr_granger.cli.inputs.joining import check_alike, in_sequence, side_by_side, stacked
from xr_granger.cli.inputs.members import Member, chosen_members, labels_of, members_of
from xr_granger.cli.inputs.pieces import Piece, by_grid, open_file, pieces_of
from xr_granger.cli.inputs.regions import area_mean, with_own_places, with_weights
from xr_granger.cli.inputs.selecting import MEMBER_NAME, hull, selected
from xr_granger.cli.inputs.sources import Source, unknown_key
from xr_granger.engine.datasets.selection import along_time, record_named
from xr_granger.io import open_record
from xr_granger.io.files import checked_codes
from xr_granger.io.formats.netcdf import ZERO_FILL, is_netcdf, is_zarr
from xr_granger.io.stored_values import cleaned, report_lost_values
from xr_granger.io.warning import warn
from xr_granger.lazy.chunking import normalize_chunks
from xr_granger.timeaxis.parse.recognition import dim_in, find_time

_FOR_TEXT_ONLY = ("encoding", "decimal", "dayfirst", "monthly", "depth", "ensemble_depths")
_SAMPLED_CELLS, _SAMPLED_TIMES = 10_000, 24


class Opened(NamedTuple):
    source: Source
    record: xr.DataArray
    paths: Sequence[Path]
    """The files that it came from."""
    lone_variant: str = ""
    """Its label, if the files turned out to hold one member and none was chosen."""


def open_source(
    source: Source,
    dim: Hashable | None,
    files: ExitStack,
    every: bool,
    pooled: Collection[Hashable] = (),
) -> list[Opened]:
    """The records that a source names. ``files`` closes whatever has to stay open for them."""
    others = [path for path in source.paths if not (is_zarr(path) or is_netcdf(path))]
    if not others:
        return _open_stored(source, dim, files, every, pooled)
    if len(source.paths) > 1:
        raise ValueError(
            f"{source.pattern} matches {len(source.paths)} files, and {others[0].name} is neither "
            "netCDF nor Zarr, which alone can be joined. Narrow the pattern."
        )
    if unknown := source.labels.keys() - {"member"}:
        raise unknown_key(min(unknown))
    if source.box or source.mean:
        raise ValueError(f"{source.pattern} holds no field. Leave out :box= and :mean=.")
    dataset = open_record(others[0], **source.keywords)
    records = [record_named(dataset, n) for n in source.choose(along_time(dataset, None), every)]
    return [
        Opened(source, selected(record, source, find_time(record)[1]), source.paths)
        for record in records
    ]


def _open_stored(
    source: Source,
    dim: Hashable | None,
    files: ExitStack,
    every: bool,
    pooled: Collection[Hashable],
) -> list[Opened]:
    keywords = dict(source.keywords)
    if "depth" in keywords:
        # Here it is no column, but an ocean's level.
        labels = {**source.labels, "depth": str(keywords.pop("depth"))}
        source = replace(source, keywords=keywords, labels=labels)
    if unfit := [key for key in _FOR_TEXT_ONLY if key in keywords]:
        raise ValueError(f"{source.pattern} is not a text file, so leave out {unfit[0]}=.")
    group = str(keywords["table"]) if "table" in keywords else None
    datasets = {
        path: _with_named_time(open_file(path, files, group), source) for path in source.paths
    }
    present: dict[Hashable, None] = {}
    for path, dataset in datasets.items():
        try:
            present |= dict.fromkeys(along_time(dataset, dim_in(dataset, dim)))
        except ValueError as error:
            raise ValueError(f"{path.name}: {error}") from error
    return [
        _whole_record(pieces_of(name, datasets, source, dim), source, dim, pooled)
        for name in source.choose(list(present), every)
    ]


def _whole_record(
    pieces: Sequence[Piece], source: Source, dim: Hashable | None, pooled: Collection[Hashable]
) -> Opened:
    """One record from its piece in each file."""
    first, members, cells = pieces[0], members_of(pieces), source
    _report_losses(first, source)
    own_members = any(MEMBER_NAME.fullmatch(str(name)) for name in first.record.dims)
    picks_files = "member" in source.labels and not own_members
    if picks_files:
        labels = dict(source.labels)
        members = chosen_members(members, labels.pop("member"), source.pattern)
        cells = replace(source, labels=labels)
    firsts = [member.pieces[0] for member in members]
    check_alike(firsts, one_run=False)
    length = max(sum(piece.record.sizes[first.time_dim] for piece in m.pieces) for m in members)
    reader = _Reader(cells, pooled, length * (len(members) if "member" in pooled else 1))
    records = [reader.run(member) for member in members]
    record = records[0]
    if len(members) > 1:
        record = stacked(firsts, records, labels_of(members))
    elif picks_files:
        record = record.assign_coords(member=labels_of(members)[0])
    if (ensemble := source.keywords.get("ensemble")) and record[first.time].ndim == 1:
        outside = ", and takes none from another file" * isinstance(ensemble, str)
        raise ValueError(f"{source.pattern} holds no age ensemble{outside}. Leave out ensemble=.")
    if units := source.keywords.get("axis"):
        record = on_axis(record, units, dim=dim_in(record, dim))
    # A mean has a field to read, which is work for the workers.
    if record.ndim == 1 and not source.mean:
        record = record.load()
    paths = [piece.path for member in members for piece in member.pieces]
    return Opened(source, record, paths, members[0].variant * (not members[1:] and not picks_files))


def _codes(source: Source) -> Sequence[float] | None:
    return checked_codes(source.keywords.get("missing"))


def _report_losses(piece: Piece, source: Source) -> None:
    """Of a series, or of a block from the middle of a field, which is too large to read twice."""
    name, sample = piece.record.name, piece.record.variable
    if sample.ndim > 1:
        side = int(_SAMPLED_CELLS ** (1 / (sample.ndim - 1)))
        sizes = dict.fromkeys(sample.dims, side) | {piece.time_dim: _SAMPLED_TIMES}
        starts = {dim: max(0, (sample.sizes[dim] - size) // 2) for dim, size in sizes.items()}
        sample = sample[{dim: slice(at, at + sizes[dim]) for dim, at in starts.items()}]
    sample = sample.compute()
    if sample.ndim == 1 or sample.notnull().any():
        report_lost_values(name, sample, piece.time_dim, _codes(source))
    if sample.encoding.get(ZERO_FILL) and _codes(source) is None and (sample == 0).any():
        warn(
            f"{name!r} has Zarr's default fill value, 0, and its zeros are read as data. If they "
            "mark gaps, pass missing=0."
        )


@dataclass(frozen=True)
class _Reader:
    """Turns the files of one member into the Dask array of the cells that a source names."""

    source: Source
    pooled: Collection[Hashable]
    length: int
    """The samples of one cell that a task will hold, over all files."""

    def run(self, member: Member) -> xr.DataArray:
        check_alike(member.pieces, one_run=True)
        source, tiles = self.source, by_grid(member.pieces)
        first = tiles[0][0]
        if len(tiles) == 1:
            grid = self._weighed(self._placed(first), first.dataset, first)
            rows = hull(grid, source, first.time_dim)
            record = self._tile(tiles[0], rows)
            extra = grid.coords.keys() - record.coords.keys()
            record = record.assign_coords({name: grid.isel(rows)[name].variable for name in extra})
        else:
            record = side_by_side([tile[0] for tile in tiles], [self._tile(t, {}) for t in tiles])
            record = self._weighed(record, record.to_dataset(), first)
        record = selected(record, source, first.time_dim)
        return area_mean(record).chunk({first.time_dim: -1}) if source.mean else record

    def _placed(self, piece: Piece) -> xr.DataArray:
        by_place = self.source.box or self.source.mean
        return with_own_places(piece.record) if by_place else piece.record

    def _weighed(self, record: xr.DataArray, grid: xr.Dataset, piece: Piece) -> xr.DataArray:
        source = self.source
        return with_weights(record, grid, source, piece.time_dim) if source.mean else record

    def _tile(self, tile: Sequence[Piece], rows: dict[Hashable, slice]) -> xr.DataArray:
        records = [self._placed(piece).isel(rows) for piece in tile]
        chunks = self._chunks(records[0], tile[0].time_dim)
        return in_sequence(tile, [self._lazy(record, chunks) for record in records])

    def _lazy(self, record: xr.DataArray, chunks: dict[Hashable, int]) -> xr.DataArray:
        values = cleaned(record.name, record.variable.chunk(chunks), _codes(self.source))
        return record.copy(deep=False, data=values.data)

    def _chunks(self, record: xr.DataArray, time_dim: Hashable) -> dict[Hashable, int]:
        """Chunks that hold a few cells through all of time, or for a mean, a few maps.

        The analyses need whole series. Cutting those from chunks that each hold the whole map would
        keep the entire field in memory; this way a task reads only its own cells from each file.
        """
        sizes = dict(record.sizes) | {time_dim: self.length}
        whole = set(sizes) - {time_dim} if self.source.mean else {time_dim, *self.pooled}
        stored = record.encoding.get("preferred_chunks", {})
        lengths = normalize_chunks(
            tuple(-1 if dim in whole else "auto" for dim in sizes),
            tuple(sizes.values()),
            dtype=float,
            previous_chunks=tuple(min(stored.get(dim, size), size) for dim, size in sizes.items()),
        )
        return dict(zip(sizes, map(max, lengths), strict=True))


def _with_named_time(dataset: xr.Dataset, source: Source) -> xr.Dataset:
    """The dataset with the variable that ``time=`` names as its `time` coordinate."""
    name = source.keywords.get("time")
    if name is None:
        return dataset
    if name not in dataset.variables or not dataset[name].ndim:
        choices = [str(n) for n, variable in dataset.variables.items() if variable.ndim == 1]
        raise ValueError(f"{source.pattern} has no axis time={name!r}. Choose from {choices}.")
    # The old name may be all that tells the unit, as in "age_BP".
    time = dataset[name].assign_attrs(long_name=name).variable.to_base_variable()
    dataset = dataset.drop_vars([name, "time"], errors="ignore")
    if time.ndim == 1 and "time" not in dataset.dims:
        dataset = dataset.rename_dims({time.dims[0]: "time"})
        time = xr.Variable("time", time.data, time.attrs)
    return dataset.assign_coords(time=time)
