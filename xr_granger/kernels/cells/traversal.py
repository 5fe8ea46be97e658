"""Walking through a chunk of cells and windows, in blocks or cell by cell."""

import itertools
import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xr_granger.core.arrays import Array, Bools, Floats, Ints
from xr_granger.core.progress import tracked
from xr_granger.kernels.cells.samples import Samples, common_frame
from xr_granger.kernels.settings import Settings

Results = Mapping[str, Array]

# Larger blocks spread Python's overhead, and smaller ones bound the memory. A block holds up to an
# eighth of the input's values, within these limits, and at most this many lags of series.
_FEWEST_VALUES, _MOST_VALUES = 2**17, 2_250_000
_MOST_RESULTS = 2**18
_STEPS_TO_JUDGE_A_YEAR = 1462

# glibc returns freed memory to the system, so every block's arrays would be paged in anew while the
# other threads wait. Once it has freed an array of this size, it keeps smaller ones for reuse.
np.empty(31 * 2**20, np.uint8)


@dataclass(frozen=True)
class Year:
    """Where the grid lies in the calendar year, and which months are to be predicted."""

    months: Callable[[Floats], Floats] | None
    """Turns places on the grid into the time of year, from 0 to 12; January runs from 0 to 1.

    None if the axis has no calendar, or the step is a year or more.
    """
    season: tuple[int, ...] | None = None
    """Month numbers, from 1 to 12."""

    def length(self, start: int) -> float | None:
        """How many steps make a year, judged from a grid point on."""
        if self.months is None:
            return None
        months = self.months(start + np.arange(_STEPS_TO_JUDGE_A_YEAR, dtype=float))
        return float(12 / (np.diff(months) % 12).mean())

    def in_season(self, start: int, stop: int, phases: int) -> Bools | None:
        """Which instants of a frame count, as (phases, time); None if all do."""
        if self.season is None or self.months is None:
            return None
        places = np.arange(start, stop) + np.arange(phases)[:, None] / phases
        return np.isin(np.floor(self.months(places)) + 1, self.season)


@dataclass(frozen=True)
class Chunk:
    """Some cells of the response, the driver and the controls, as (*cells, members, samples).

    Cells and members broadcast. Members are replicates to be pooled, and usually there is one.
    """

    records: list[Samples]
    frames: Ints | None
    """The grid points of each window as (windows, 2); None for the whole overlap."""
    keys: list[Ints]
    """Each cell's position in its whole record, on which random numbers are keyed."""
    all_cells: int
    """The number of cells in all chunks together."""
    year: Year
    levels: int = 1
    """How many means have been fitted to the members, which costs the tests as many rows."""

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*(record.values.shape[:-2] for record in self.records))

    def part(self, index: tuple[slice, ...]) -> "Chunk":
        keys = [np.broadcast_to(key, self.shape)[index] for key in self.keys]
        return replace(self, records=[record.part(index) for record in self.records], keys=keys)

    def picked(self, cells: Bools) -> "Chunk":
        """Those cells, in a row."""
        keys = [np.broadcast_to(key, self.shape)[cells] for key in self.keys]
        return replace(self, records=[record.picked(cells) for record in self.records], keys=keys)


@dataclass(frozen=True)
class Block:
    """Records on the grid, as (*batch, members, phases, time), in any real dtype and memory order.

    Batches and members broadcast, and values that are not finite are gaps. Phase ``j`` of ``n``
    lies ``j / n`` of a step after the grid points; a record that exists only there has one phase.
    """

    records: list[Array]
    in_season: Bools | None = None
    """The instants that may be predicted, laid out like a record with one member; None for all."""
    year_length: float | None = None
    """In steps, if the axis has seasons."""
    starts: Sequence[int] = (0,)
    """The grid point at which each window starts."""
    levels: int = 1
    """As in `Chunk`."""

    @property
    def shape(self) -> tuple[int, ...]:
        arrays = self.records if self.in_season is None else [*self.records, self.in_season]
        return np.broadcast_shapes(*(array.shape[:-3] for array in arrays))

    @property
    def members(self) -> int:
        return int(max(record.shape[-3] for record in self.records))

    def joined(self, gap: int) -> "Block":
        """All members as one, end to end, with ``gap`` missing values after each."""
        if self.members == 1:
            return self

        def join(array: Array, fill: float | bool) -> Array:
            *batch, _, phases, length = array.shape
            rows = np.full((*batch, 1, phases, self.members, length + gap), fill)
            rows[..., 0, :, :, :length] = array.swapaxes(-2, -3)
            return rows.reshape(*batch, 1, phases, -1)

        in_season = None if self.in_season is None else join(self.in_season, False)
        return Block([join(record, np.nan) for record in self.records], in_season, self.year_length)


@dataclass(frozen=True)
class Cell:
    """One cell in one window. Its records are (members, samples)."""

    records: list[Samples]
    frame: tuple[int, int]
    keys: list[int]
    year: Year
    index: tuple[int, ...]
    """Its place among the chunk's cells and windows."""

    @property
    def members(self) -> int:
        return max(len(record.values) for record in self.records)

    def block(self, phases: int) -> Block:
        """The cell on the grid, with no batch."""
        in_season = self.year.in_season(*self.frame, phases)
        records = [record.on_grid(*self.frame, phases) for record in self.records]
        return Block(
            records, None if in_season is None else in_season[None], self.year.length(self.frame[0])
        )


@dataclass(frozen=True)
class Tests:
    """The results that depend on how many independent samples there are."""

    names: Collection[str]
    ends: tuple[Sequence[int], Sequence[int]] | None = None
    """If they lie on (driver, response), those records' numbers."""


def over_blocks(task: Callable[[Block], Results], settings: Settings, chunk: Chunk) -> Results:
    """Apply ``task`` to blocks with the batch (*cells, windows), to which its results extend."""
    frames = _frames(chunk.records, chunk.frames, settings)
    start, stop = int(frames.min()), int(frames.max())
    length = int(np.diff(frames).max())
    members = max(record.values.shape[-2] for record in chunk.records)
    per_point = settings.phases * members * max(1, len(chunk.records) // 2)
    per_series = (length + 2 * settings.margin) * per_point
    budget = min(max(chunk.all_cells * members * (stop - start) // 8, _FEWEST_VALUES), _MOST_VALUES)
    series = max(1, min(_MOST_RESULTS // len(settings.lags), budget // per_series))
    cells = max(1, min(series, budget // ((stop - start) * per_point)))
    season = chunk.year.in_season(start, stop, settings.phases)
    year_length = chunk.year.length(start)

    results: dict[str, Array] = {}
    gridded: dict[int, tuple[object, Array]] = {}
    for index in tracked(block_slices(chunk.shape, cells)):
        for i, record in enumerate(chunk.records):
            # A record that all cells share is put on the grid once.
            own = record.own_part(index)
            if i not in gridded or gridded[i][0] != own:
                values = record.part(index).on_grid(start, stop, settings.phases)
                gridded[i] = own, values if len(frames) == 1 else np.ascontiguousarray(values)
        windows = max(1, series // math.prod(part.stop - part.start for part in index))
        for (some,) in tracked(block_slices((len(frames),), windows)):
            cut = frames[some] - start
            records = [_cut(values, cut, np.nan) for _, values in gridded.values()]
            in_season = None if season is None else _cut(season[None], cut, False)
            block = Block(records, in_season, year_length, frames[some, 0].tolist(), chunk.levels)
            store_part(task(block), results, (*index, some), (*chunk.shape, len(frames)))
    return results


def over_cells(task: Callable[[Cell], Results], settings: Settings, chunk: Chunk) -> Results:
    """Apply ``task`` to every cell of one window after another."""
    results: dict[str, Array] = {}
    shape = (*chunk.shape, 1 if chunk.frames is None else len(chunk.frames))
    keys = [np.broadcast_to(key, chunk.shape) for key in chunk.keys]
    for window, index in tracked(itertools.product(range(shape[-1]), np.ndindex(chunk.shape))):
        records = [record.part(index) for record in chunk.records]
        start, stop = _frames(records, chunk.frames, settings)[window].tolist()
        own_keys = [int(key[index]) for key in keys]
        cell = Cell(records, (start, stop), own_keys, chunk.year, (*index, window))
        store_part(task(cell), results, cell.index, shape)
    return results


def block_slices(shape: Sequence[int], size: int) -> Iterator[tuple[slice, ...]]:
    """Cover ``shape`` with even blocks of at most ``size`` cells, keeping the last axes whole."""
    cuts = []
    for length in reversed(shape):
        pieces = -(-length // max(1, size))
        edges = [piece * length // pieces for piece in range(pieces + 1)]
        cuts.append([slice(*pair) for pair in itertools.pairwise(edges)])
        size //= -(-length // pieces)
    return itertools.product(*reversed(cuts))


def _frames(records: list[Samples], windows: Ints | None, settings: Settings) -> Ints:
    if windows is not None:
        return windows
    return np.array([common_frame([record.extent() for record in records[:2]], settings.margin)])


def _cut(values: Array, frames: Ints, fill: float | bool) -> Array:
    """(*cells, members, phases, time) with windows after the cells. Short ones end in ``fill``."""
    starts, lengths = frames[:, 0], frames[:, 1] - frames[:, 0]
    stride = int(starts[1] - starts[0]) if len(frames) > 1 else 1
    if lengths.min() == lengths.max() and (np.diff(starts) == stride).all():
        every = sliding_window_view(values, int(lengths[0]), axis=-1)
        return np.moveaxis(every[..., starts[0] : starts[-1] + 1 : stride, :], -2, -4)
    points = frames[:, :1] + np.arange(lengths.max())
    inside = points < frames[:, 1:]
    return np.moveaxis(np.where(inside, values[..., points * inside], fill), -2, -4)


def store_part(
    found: Results,
    results: dict[str, Array],
    index: tuple[slice | int, ...],
    shape: tuple[int, ...],
) -> None:
    """Put what was found for some cells into the results of all, which have this shape."""
    batch_axes = sum(isinstance(part, slice) for part in index)
    for name, values in found.items():
        if name not in results:
            results[name] = np.empty((*shape, *values.shape[batch_axes:]), values.dtype)
        results[name][index] = values
