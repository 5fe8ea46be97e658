"""Running a kernel over labelled records, at once or as a Dask graph."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from xr_granger.core.arrays import Array, Ints
from xr_granger.core.limits import check_fits
from xr_granger.kernels.cells.samples import Samples
from xr_granger.kernels.cells.traversal import Chunk, Results, Year
from xr_granger.lazy.chunking import Cost
from xr_granger.lazy.graphs import map_cells
from xr_granger.timeaxis.align.placement import Placed

WINDOW = "window"


@dataclass(frozen=True)
class Output:
    """One array that a kernel returns, with its axes beyond cells and windows."""

    sizes: Mapping[Hashable, int]
    dtype: DTypeLike = np.float64

    @property
    def blank(self) -> Array:
        """What a cell without a result gets."""
        nothing = np.nan if np.dtype(self.dtype).kind == "f" else 0
        return np.full(tuple(self.sizes.values()), nothing, self.dtype)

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
    """Strides of the key that seeds a cell's random stream, along the unpooled `axes`."""
    first: int
    width: float | None
    period: float | None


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
            values = self._stack_members(next(data), layout.axes)
            axes = layout.position_axes
            positions = None if axes is None else self._stack_members(next(data), axes)
            records.append(Samples(values, positions, layout.first, layout.width, layout.period))
            key = np.zeros((1,) * self.ndim, dtype=np.int64)
            for axis, stride in zip(layout.axes, layout.strides, strict=False):
                key = key + _expand_dims(indices[axis], (axis,), self.ndim) * stride
            keys.append(key)
        results = self.kernel(Chunk(records, frames, keys, math.prod(self.shape), self.year))
        whole = (*(slice(None),) * self.ndim, 0 if frames is None else slice(None), ...)
        return {
            name: results[name][whole].astype(dtype, copy=False)
            for name, dtype in self.dtypes.items()
        }

    def _stack_members(self, array: Array, axes: Sequence[int]) -> Array:
        """As (*cells, members, samples), with one member if the array has no pooled dim."""
        array = _expand_dims(array, axes, self.ndim + len(self.pooled))
        cells, samples = array.shape[: self.ndim], array.shape[-1]
        if any(axis >= self.ndim for axis in axes):
            array = np.broadcast_to(array, (*cells, *self.pooled, samples))
        return array.reshape(*cells, -1, samples)


def _expand_dims(array: Array, axes: Sequence[int], count: int) -> Array:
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

    ``work`` counts the values that the kernel processes for one cell in one window. The
    ``pooled`` dims reach the kernel whole, as one axis of members.
    """
    pooled = pooled or {}
    dims = [*sizes, *pooled]
    layouts, inputs = [], []
    for record in records:
        axes = _axes(record.values, dims)
        layout = _Layout(axes, None, (), record.first, record.width, record.period)
        inputs.append(_time_last(record.values, dims, record.dim))
        if record.positions is not None:
            layout = replace(layout, position_axes=_axes(record.positions, dims))
            inputs.append(_time_last(record.positions, dims, record.dim))
        own = [dims[axis] for axis in layout.axes if axis < len(sizes)]
        layouts.append(replace(layout, strides=_strides(own, sizes)))
    dtypes = {name: output.dtype for name, output in outputs.items()}
    shapes = tuple(sizes.values()), tuple(pooled.values())
    task = _Task(kernel, tuple(layouts), dtypes, *shapes, year or Year(None))

    cost = Cost(sum(output.nbytes for output in outputs.values()), work)
    if any(variable.chunks is not None for variable in inputs):
        specs = {name: (output.sizes, output.dtype) for name, output in outputs.items()}
        results = map_cells(task, inputs, sizes, frames, specs, cost)
    else:
        fits = math.prod(sizes.values()) * (1 if frames is None else len(frames))
        check_fits(
            fits * cost.result_bytes,
            f"The results of {fits:,} cells and windows",
            "Ask for less, as with a smaller max_lag or n_frequencies or a larger stride, or "
            ".chunk() the records and write the lazy result to a file.",
        )
        results = task(frames, *map(np.arange, sizes.values()), *(v.values for v in inputs))
    leading = list(sizes) if frames is None else [*sizes, WINDOW]
    return {
        name: xr.Variable([*leading, *output.sizes], results[name])
        for name, output in outputs.items()
    }


def _axes(variable: xr.Variable, dims: Sequence[Hashable]) -> tuple[int, ...]:
    return tuple(axis for axis, dim in enumerate(dims) if dim in variable.dims)


def _time_last(variable: xr.Variable, dims: Sequence[Hashable], time: Hashable) -> xr.Variable:
    return variable.transpose(*(dim for dim in dims if dim in variable.dims), time)


def _strides(dims: Sequence[Hashable], sizes: Mapping[Hashable, int]) -> tuple[int, ...]:
    """Strides of a cell's key, with dims sorted by name so that transposing changes no key."""
    return tuple(math.prod(sizes[other] for other in dims if str(other) > str(dim)) for dim in dims)
