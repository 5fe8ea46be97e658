"""Running a kernel over labelled records, at once or as a Dask graph. The one door to Dask."""

import math
import operator
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from xr_granger.core.arrays import Array, Ints
from xr_granger.engine.lazy.chunking import Load, in_chunks, plan_chunks
from xr_granger.kernels.cells.samples import Samples
from xr_granger.kernels.cells.traversal import Chunk, Results, Year
from xr_granger.timeaxis.align.placement import Placed

WINDOW = "window"


@dataclass(frozen=True)
class Output:
    """One array that a kernel returns, with its axes beyond cells and windows."""

    sizes: Mapping[Hashable, int]
    dtype: DTypeLike = np.float64

    @property
    def nbytes(self) -> int:
        return math.prod(self.sizes.values()) * np.dtype(self.dtype).itemsize


@dataclass(frozen=True)
class _Layout:
    """What a task needs to know of a record besides its arrays."""

    axes: tuple[int, ...]
    """The result's axes along which the record's values vary."""
    position_axes: tuple[int, ...] | None
    strides: tuple[int, ...]
    """What a step along each of `axes`, less the pooled ones, adds to a cell's key."""
    first: int
    width: float | None


@dataclass(frozen=True)
class _Task:
    """Turns plain arrays, as Dask hands them over, into a `Chunk` for the kernel."""

    kernel: Callable[[Chunk], Results]
    layouts: tuple[_Layout, ...]
    dtypes: Mapping[str, DTypeLike]
    shape: tuple[int, ...]
    pooled: tuple[int, ...]
    year: Year

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __call__(self, frames: Ints | None, *arrays: Array) -> Results:
        indices, data = arrays[: self.ndim], iter(arrays[self.ndim :])
        records, keys = [], []
        for layout in self.layouts:
            values = self._samples(next(data), layout.axes)
            axes = layout.position_axes
            positions = None if axes is None else self._samples(next(data), axes)
            records.append(Samples(values, positions, layout.first, layout.width))
            key = np.zeros((1,) * self.ndim, dtype=np.int64)
            for axis, stride in zip(layout.axes, layout.strides, strict=False):
                key = key + _spread(indices[axis], (axis,), self.ndim) * stride
            keys.append(key)
        results = self.kernel(Chunk(records, frames, keys, math.prod(self.shape), self.year))
        whole = (*(slice(None),) * self.ndim, 0 if frames is None else slice(None), ...)
        return {
            name: results[name][whole].astype(dtype, copy=False)
            for name, dtype in self.dtypes.items()
        }

    def _samples(self, array: Array, axes: Sequence[int]) -> Array:
        """As (*cells, members, samples), with one member if the array has no pooled dim."""
        array = _spread(array, axes, self.ndim + len(self.pooled))
        cells, samples = array.shape[: self.ndim], array.shape[-1]
        if any(axis >= self.ndim for axis in axes):
            array = np.broadcast_to(array, (*cells, *self.pooled, samples))
        return array.reshape(*cells, -1, samples)


def _spread(array: Array, axes: Sequence[int], count: int) -> Array:
    return np.expand_dims(array, [axis for axis in range(count) if axis not in axes])


def run(
    kernel: Callable[[Chunk], Results],
    records: Sequence[Placed],
    sizes: Mapping[Hashable, int],
    frames: Ints | None,
    outputs: Mapping[str, Output],
    work: int,
    pooled: Mapping[Hashable, int] | None = None,
    year: Year | None = None,
) -> dict[str, xr.Variable]:
    """Each output on the cells' dims, then `window` if there are frames, then its own dims.

    ``work`` counts the values that the kernel goes through for one cell in one window. The
    ``pooled`` dims reach the kernel whole, as one axis of members.
    """
    pooled = pooled or {}
    dims = [*sizes, *pooled]
    layouts, inputs = [], []
    for record in records:
        layout = _Layout(_axes(record.values, dims), None, (), record.first, record.width)
        inputs.append(_time_last(record.values, dims, record.dim))
        if record.positions is not None:
            layout = replace(layout, position_axes=_axes(record.positions, dims))
            inputs.append(_time_last(record.positions, dims, record.dim))
        own = [dims[axis] for axis in layout.axes if axis < len(sizes)]
        layouts.append(replace(layout, strides=_strides(own, sizes)))
    dtypes = {name: output.dtype for name, output in outputs.items()}
    shapes = tuple(sizes.values()), tuple(pooled.values())
    task = _Task(kernel, tuple(layouts), dtypes, *shapes, year or Year(None))

    if any(variable.chunks is not None for variable in inputs):
        load = Load(sum(output.nbytes for output in outputs.values()), work)
        results = _lazily(task, inputs, sizes, frames, outputs, load)
    else:
        results = task(frames, *map(np.arange, sizes.values()), *(v.values for v in inputs))
    leading = list(sizes) if frames is None else [*sizes, WINDOW]
    return {
        name: xr.Variable([*leading, *output.sizes], results[name])
        for name, output in outputs.items()
    }


def _lazily(
    task: _Task,
    inputs: Sequence[xr.Variable],
    sizes: Mapping[Hashable, int],
    frames: Ints | None,
    outputs: Mapping[str, Output],
    load: Load,
) -> Results:
    import dask.array as da
    from dask.layers import ArraySliceDep

    chunks, window_chunks = plan_chunks(inputs, sizes, 1 if frames is None else len(frames), load)
    axis_of = {dim: f"cell{axis}" for axis, dim in enumerate(sizes)}
    leading = list(axis_of.values())
    arguments: list[Any] = [None, None]
    if frames is not None:
        arguments = [da.from_array(frames, (window_chunks, 2)), (WINDOW, "ends")]
        leading.append(WINDOW)
    # Cells' places and a shared index go into the tasks themselves. A task that waits for nothing
    # but its chunk is fused with the one that makes it, so that chunks cannot pile up on a worker.
    for dim, axis in axis_of.items():
        arguments += [ArraySliceDep((chunks[dim],)), (axis,)]
    for number, variable in enumerate(inputs):
        if variable.chunks is None and variable.ndim == 1:
            arguments += [variable.values, None]
            continue
        array = in_chunks(variable, chunks)
        axes = (axis_of.get(dim, f"whole{number}-{i}") for i, dim in enumerate(variable.dims))
        arguments += [array, tuple(axes)]

    # Each chunk of `packed` is the dict of all results for its cells, computed once.
    packed = da.blockwise(
        partial(_with_whole_time, task),
        tuple(leading),
        *arguments,
        concatenate=False,
        align_arrays=False,
        token="granger",
        meta=np.empty((0,) * len(leading), dtype=object),
    )
    return {
        name: da.blockwise(
            operator.getitem,
            (*leading, *output.sizes),
            packed,
            tuple(leading),
            name,
            None,
            new_axes=dict(output.sizes),
            token=name,
            meta=np.empty((0,) * (len(leading) + len(output.sizes)), dtype=output.dtype),
        )
        for name, output in outputs.items()
    }


def _with_whole_time(task: _Task, *arguments: Any) -> Results:
    """Dask lists the chunks along time and pooled dims: just one, which joining would copy."""

    def only(part: Any) -> Any:
        if isinstance(part, slice):
            return np.arange(part.start, part.stop)
        return only(part[0]) if isinstance(part, list | tuple) else part

    return task(*map(only, arguments))


def _axes(variable: xr.Variable, dims: Sequence[Hashable]) -> tuple[int, ...]:
    return tuple(axis for axis, dim in enumerate(dims) if dim in variable.dims)


def _time_last(variable: xr.Variable, dims: Sequence[Hashable], time: Hashable) -> xr.Variable:
    return variable.transpose(*(dim for dim in dims if dim in variable.dims), time)


def _strides(dims: Sequence[Hashable], sizes: Mapping[Hashable, int]) -> tuple[int, ...]:
    """Cells are numbered in the order of their dims' names, which no transposition alters."""
    return tuple(math.prod(sizes[other] for other in dims if str(other) > str(dim)) for dim in dims)
