"""A record as stored, and its values at the points of the common grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from xr_granger.core.arrays import Array, Bools, Floats
from xr_granger.kernels.cells.smoothing import REACH, period_means, smooth


@dataclass(frozen=True)
class Samples:
    """Values of the shape (*batch, samples), with their places on the grid in steps."""

    values: Array
    positions: Array | None
    """Broadcasts against `values`. None means consecutive grid points from `first`."""
    first: int = 0
    width: float | None = None
    """The kernel width of a record that is smoothed; None for one that lies on the grid."""
    period: float | None = None
    """The length of the periods, centred on the grid points, over which it is averaged instead."""

    def extent(self) -> tuple[int, int]:
        """The grid points, last excluded, from the first sample to the last."""
        if self.positions is None:
            return self.first, self.first + self.values.shape[-1]
        low, high = (f.reduce(self.positions, axis=None) for f in (np.fmin, np.fmax))
        return (0, 0) if np.isnan(low) else (math.floor(low), math.floor(high + 1e-6) + 1)

    def own_part(self, index: Sequence[slice | int]) -> tuple[slice | int, ...]:
        """An index into the batch that this record broadcasts to, as one into its own."""
        return _broadcast_index(index, self.values)

    def part(self, index: Sequence[slice | int]) -> Self:
        """Some cells, by an index into the first axes of the batch that it broadcasts to."""
        positions = self.positions
        if positions is not None:
            positions = positions[_broadcast_index(index, positions)]
        return replace(self, values=self.values[self.own_part(index)], positions=positions)

    def picked(self, cells: Bools) -> Self:
        """Those cells of the batch that it broadcasts to, in a row."""

        def pick(array: Array) -> Array:
            places = zip(np.nonzero(cells), array.shape, strict=False)
            return np.asarray(array[tuple(own if size > 1 else [0] for own, size in places)])

        positions = None if self.positions is None else pick(self.positions)
        return replace(self, values=pick(self.values), positions=positions)

    def members(self, count: int) -> list[Self]:
        """One cell's series, from a batch of members that broadcasts to ``count``."""
        return [self.part([member]) for member in range(count)]

    def resampled(self, phases: int) -> "Samples":
        """The same values on the grid and its phases, from positions that all series share."""
        start, stop = self.extent()
        gridded = self.on_grid(start, max(stop, start + 1), phases).swapaxes(-1, -2)
        values = gridded.reshape(*gridded.shape[:-2], -1)
        if phases == 1:
            return Samples(values, None, start)
        places = start + np.arange(values.shape[-1]) / phases
        # So narrow a kernel reaches no neighbour.
        return Samples(values, np.array(places, ndmin=values.ndim), width=0.3 / phases)

    def present_near(self, start: int, stop: int) -> tuple[Floats, Array]:
        """The values and positions, in time order, of one series' samples that reach a frame."""
        positions = np.arange(*self.extent()) if self.positions is None else self.positions
        reach = 0 if self.width is None else REACH * self.width + 1
        near = (positions >= start - reach) & (positions < stop + reach)
        kept = np.flatnonzero(near & np.isfinite(self.values))
        kept = kept[np.argsort(positions[kept], kind="stable")]
        return self.values[kept].astype(float), positions[kept]

    def on_grid(self, start: int, stop: int, phases: int = 1) -> Array:
        """(*batch, phases, stop - start), NaN where there is no value, and possibly a view."""
        if self.positions is not None and self.period is not None:
            centres = np.arange(start, stop) + np.arange(phases)[:, None] / phases
            return period_means(self.values, self.positions.ravel(), centres, self.period)
        if self.positions is not None and self.width is not None:
            positions = (self.positions - start) * phases
            fine = _smooth_each(
                self.values, positions, self.width * phases, (stop - start) * phases
            )
            return fine.reshape(*fine.shape[:-1], stop - start, phases).swapaxes(-1, -2)

        first, last = self.extent()
        if self.positions is None and first <= start and stop <= last:
            return self.values[..., None, start - first : stop - first]
        shape = (*self.values.shape[:-1], stop - start)
        gridded = np.full_like(self.values, np.nan, dtype=float, shape=shape)
        if self.positions is not None:
            places = self.positions.ravel() - start
            inside = (places >= 0) & (places < stop - start)
            gridded[..., places[inside]] = self.values if inside.all() else self.values[..., inside]
        elif (low := max(first, start)) < (high := min(last, stop)):
            gridded[..., low - start : high - start] = self.values[..., low - first : high - first]
        return gridded[..., None, :]


def totals(events: Samples, start: int, stop: int) -> Floats:
    """Add up values whose positions are grid points, giving (*batch, stop - start).

    A missing value is no event. Points beyond a list's ends, and lists without a value, are NaN.
    """
    positions = np.arange(*events.extent()) if events.positions is None else events.positions
    values, places = np.broadcast_arrays(events.values, positions - start)
    count, batch = stop - start, values.shape[:-1]
    counted = np.isfinite(values) & (places >= 0) & (places < count)
    rows = np.arange(np.prod(batch, dtype=int)).reshape(*batch, 1)
    bins = (count * rows + places)[counted].astype(np.int64)
    sums = np.bincount(bins, values[counted], rows.size * count).reshape(*batch, count)

    first, last = (ends.reduce(places, axis=-1, keepdims=True) for ends in (np.fmin, np.fmax))
    points = np.arange(count)
    covered = (first <= points) & (points <= last) & counted.any(axis=-1, keepdims=True)
    return np.where(covered, sums, np.nan)


def _broadcast_index(index: Sequence[slice | int], array: Array) -> tuple[slice | int, ...]:
    return tuple(
        part if size > 1 else slice(None) if isinstance(part, slice) else 0
        for part, size in zip(index, array.shape[:-1], strict=False)
    )


def common_frame(extents: Sequence[tuple[int, int]], margin: int) -> tuple[int, int]:
    """The grid points that can matter: the overlap, and what either record lends beyond it."""
    starts, stops = zip(*extents, strict=True)
    start = max(max(starts) - margin, min(starts))
    return start, max(min(min(stops) + margin, max(stops)), start + 1)


def _smooth_each(values: Array, positions: Floats, width: float, count: int) -> Floats:
    """Smooth together all the cells that share their positions."""
    batch = np.broadcast_shapes(values.shape[:-1], positions.shape[:-1])
    values = np.broadcast_to(values, (*batch, values.shape[-1]))
    smoothed = np.empty((*batch, count))
    for member in np.ndindex(positions.shape[:-1]):
        index = tuple(
            i if n > 1 else slice(None) for i, n in zip(member, positions.shape, strict=False)
        )
        cells = values[index].reshape(-1, values.shape[-1])
        means = smooth(cells.T, positions[member], width, count)
        smoothed[index] = means.T.reshape(smoothed[index].shape)
    return smoothed
