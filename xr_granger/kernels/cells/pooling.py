"""Any kernel on pooled members, which need be neither alike nor independent.

Members whose means differ are centred. A signal that they share would count once for each of them.
So if one record is common to all, tests rest on the ensemble means, and otherwise the analysis is
of the departures from those.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from xr_granger.core.arrays import Array, Bools, Floats, Ints
from xr_granger.core.progress import part_of_the_work, tracked
from xr_granger.core.traits import TRAITS, Trait
from xr_granger.kernels.cells.likeness import Likeness, likeness
from xr_granger.kernels.cells.samples import Samples, common_frame
from xr_granger.kernels.cells.traversal import Chunk, Results, Tests, block_slices, store_part
from xr_granger.kernels.settings import Settings

_PART_VALUES = 2**20
_Shape = tuple[int, ...]
_Change = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Pooling:
    """A kernel for chunks. It adds `traits`, which say what became of a shared signal."""

    kernel: Callable[[Chunk], Results]
    settings: Settings
    shape: _Shape
    """Of the members."""
    replicated: int
    """In how many of those axes, from the first, a shared signal is looked for."""
    compared: int
    tests: Tests
    frame: tuple[int, int] | None
    """The grid points that count without windows, if they are known for all chunks."""

    def __call__(self, chunk: Chunk) -> Results:
        windows = 1 if chunk.frames is None else len(chunk.frames)
        longest = max(record.values.shape[-1] for record in chunk.records)
        cells = _PART_VALUES // (math.prod(self.shape) * longest)
        results: dict[str, Array] = {}
        for index in tracked(block_slices(chunk.shape, cells)):
            part = chunk.part(index)
            # Each series is read several times, so gathering its samples once pays.
            records = [replace(r, values=np.ascontiguousarray(r.values)) for r in part.records]
            for window in tracked(range(windows)):
                frames = None if chunk.frames is None else chunk.frames[window : window + 1]
                found = self._levelled(replace(part, records=records, frames=frames))
                place = (*index, slice(window, window + 1))
                store_part(found, results, place, (*chunk.shape, windows))
        return results

    def _on_grid(self, chunk: Chunk, record: Samples) -> Array:
        """(*cells, members, time) in the chunk's one frame."""
        frame = self.frame if chunk.frames is None else chunk.frames[0].tolist()
        extents = [one.extent() for one in chunk.records[:2]]
        return record.on_grid(*frame or common_frame(extents, self.settings.margin))[..., 0, :]

    def _likeness(self, chunk: Chunk, record: Samples, shape: _Shape, axis: int) -> Likeness:
        if record.values.shape[-2] == 1:
            return Likeness(*np.array([False, True, True]))
        values = self._on_grid(chunk, record)
        along = np.moveaxis(_split(values, shape), axis - len(shape) - 1, -2)
        return likeness(along.reshape(*values.shape[:-2], -1, *along.shape[-2:]))

    def _levelled(self, chunk: Chunk) -> Results:
        flat = (math.prod(self.shape),)
        looks = [self._likeness(chunk, record, flat, 0) for record in chunk.records]
        differ = np.any([np.broadcast_to(look.differ, chunk.shape) for look in looks], axis=0)

        def analyse(some: Chunk, centre: int, chosen: Bools) -> Results:
            if centre:
                records = [_centred(one, self._on_grid(some, one)) for one in some.records]
                some = replace(some, records=records, levels=flat[0])
            known = [Likeness(*(_picked(v, chosen) for v in look)) for look in looks]
            return self._unshared(some, self.shape, 0, known if self.shape == flat else None)

        return _in_groups(chunk, differ.astype(np.int64), analyse)

    def _unshared(
        self, chunk: Chunk, shape: _Shape, axis: int, looks: Sequence[Likeness] | None = None
    ) -> Results:
        """Deal with what the members share along one axis, and go on to the next."""
        if axis == self.replicated:
            found = self.kernel(chunk)
            return {**found, TRAITS: np.zeros((*chunk.shape, 1), np.int16)}
        if shape[axis] == 1:
            return self._unshared(chunk, shape, axis + 1)
        looks = looks or [self._likeness(chunk, record, shape, axis) for record in chunk.records]
        by_record = [np.broadcast_arrays(np.empty(chunk.shape), *look)[2:] for look in looks]
        share, common = np.moveaxis(np.array(by_record[: self.compared]), 0, -1)
        departs = (share & ~common).sum(axis=-1) > 1
        on_means = common[..., None] & (share | departs[..., None])[..., None, :]
        on_means = on_means | on_means.mT
        if self.tests.ends:
            on_means = on_means[..., self.tests.ends[0], :][..., self.tests.ends[1]]
        else:
            on_means = on_means[..., :1, 1:].any(axis=-1, keepdims=True)
        averages = on_means.any(axis=(-1, -2)) & bool(self.tests.names)

        def changed(some: Chunk, change: _Change, size: int) -> Results:
            records = [_across(one, change, shape, axis, self.settings) for one in some.records]
            levels = max(1, some.levels // shape[axis] * size)
            smaller = (*shape[:axis], size, *shape[axis + 1 :])
            return self._unshared(replace(some, records=records, levels=levels), smaller, axis + 1)

        def analyse(some: Chunk, kind: int, chosen: Bools) -> Results:
            turn = 1 - (kind > 1) / (shape[axis] + 1)
            with part_of_the_work(0, turn):
                if kind % 2:
                    found = dict(changed(some, _departures, shape[axis] - 1))
                    found[TRAITS] |= Trait.SHARED_SIGNAL_REMOVED
                else:
                    found = dict(self._unshared(some, shape, axis + 1))
            if kind > 1:
                with part_of_the_work(turn, 1):
                    self._take_tests(found, changed(some, _mean, 1), _picked(on_means, chosen))
            return found

        return _in_groups(chunk, departs + 2 * averages, analyse)

    def _take_tests(self, found: dict[str, Array], of_means: Results, links: Bools) -> None:
        """A pair whose means have no fit has no result at all."""
        batch = found[TRAITS].shape
        failed = np.zeros(batch, bool) if self.tests.ends else of_means["status"] != 0
        for name, values in of_means.items():
            taken = failed | (name in self.tests.names)
            if self.tests.ends and name in self.tests.names:
                taken = links[..., None, :, :]
            taken = taken.reshape(taken.shape + (1,) * (values.ndim - taken.ndim))
            found[name] = np.where(taken, values, found[name])
        found[TRAITS] |= of_means[TRAITS] | Trait.TESTED_ON_MEANS


def _in_groups(
    chunk: Chunk, kinds: Ints, analyse: Callable[[Chunk, int, Bools], Results]
) -> Results:
    """Analyse the cells of each kind together."""
    results: dict[str, Array] = {}
    done = 0.0
    for kind in np.unique(kinds).tolist():
        chosen = np.asarray(kinds == kind)
        with part_of_the_work(done, done := done + chosen.mean()):
            if chosen.all():
                return analyse(chunk, kind, chosen)
            for name, values in analyse(chunk.picked(chosen), kind, chosen).items():
                if name not in results:
                    results[name] = np.empty((*chunk.shape, *values.shape[1:]), values.dtype)
                results[name][chosen] = values
    return results


def _picked(values: Array, chosen: Bools) -> Array:
    whole = np.broadcast_to(values, chosen.shape + np.shape(values)[chosen.ndim :])
    return whole if chosen.all() else whole[chosen]


def _split(values: Array, shape: _Shape) -> Array:
    return values.reshape(*values.shape[:-2], *shape, values.shape[-1])


def _centred(record: Samples, gridded: Array) -> Samples:
    if record.values.shape[-2] == 1:
        return record
    return replace(record, values=record.values - _mean(gridded.swapaxes(-1, -2)).swapaxes(-1, -2))


def _across(
    record: Samples, change: _Change, shape: _Shape, axis: int, settings: Settings
) -> Samples:
    """The record after a change that combines the members along one axis, time by time."""
    if record.values.shape[-2] == 1:
        return record

    def along(values: Array, how: _Change) -> Floats:
        inner = axis - len(shape) - 1
        result = np.moveaxis(how(np.moveaxis(_split(values, shape), inner, -2)), -2, inner)
        return result.reshape(*values.shape[:-2], -1, values.shape[-1])

    positions = record.positions
    if positions is None or positions.shape[-2] == 1:
        return replace(record, values=along(record.values, change))
    if np.nan_to_num(along(positions, partial(np.diff, axis=-2))).any():
        return _across(record.resampled(settings.phases), change, shape, axis, settings)
    values = along(record.values, change)
    size = values.shape[-2] * shape[axis] // math.prod(shape)
    return replace(record, values=values, positions=along(positions, lambda p: p[..., :size, :]))


def _mean(members: Array) -> Floats:
    known = np.isfinite(members)
    sums = members.sum(axis=-2, dtype=float, keepdims=True, where=known)
    with np.errstate(invalid="ignore"):
        return np.asarray(sums / known.sum(axis=-2, keepdims=True))


def _departures(members: Array) -> Floats:
    """Helmert's contrasts: each member less the mean of those before it, which are independent.

    A record that is the same in all members has none, and stays.
    """
    known = np.isfinite(members)
    values = np.where(known, members, 0).astype(float)
    sums, counts = (v.cumsum(axis=-2)[..., :-1, :] for v in (values, known))
    with np.errstate(invalid="ignore"):
        contrasts = (members[..., 1:, :] - sums / counts) * np.sqrt(counts / (counts + 1))
    same = (values == values[..., :1, :]).all(axis=(-1, -2), keepdims=True)
    return np.where(same, members[..., 1:, :], contrasts)
