"""The blockwise graphs of analyses and simulations."""

import operator
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from xr_granger.core.arrays import Array, Ints
from xr_granger.lazy.chunking import Cost, plan_chunks, rechunked
from xr_granger.lazy.internals import block_indices

OutputSpec: TypeAlias = tuple[Mapping[Hashable, int], DTypeLike]
"""An output's sizes beyond cells and windows, and its dtype."""

_KERNEL_PREFIX = "granger"


def map_cells(
    kernel: Callable[..., Mapping[str, Array]],
    inputs: Sequence[xr.Variable],
    sizes: Mapping[Hashable, int],
    frames: Ints | None,
    outputs: Mapping[str, OutputSpec],
    cost: Cost,
) -> Mapping[str, Any]:
    """A Dask array for each output, from one call of the kernel for each chunk.

    The kernel gets the chunk's frames, its cells' indices along each of `sizes`, and its part of
    each input, whole along every other dim.
    """
    import dask.array as da

    chunks, window_chunks = plan_chunks(inputs, sizes, 1 if frames is None else len(frames), cost)
    axis_of = {dim: f"cell{axis}" for axis, dim in enumerate(sizes)}
    leading = list(axis_of.values())
    arguments: list[Any] = [None, None]
    if frames is not None:
        arguments = [da.from_array(frames, (window_chunks, 2)), ("window", "ends")]
        leading.append("window")
    # Cell indices and a shared series are inlined. A task that depends on nothing but its chunk
    # can be fused with the one that reads it, so that chunks do not pile up on a worker.
    for dim, axis in axis_of.items():
        arguments += [block_indices(chunks[dim]), (axis,)]
    for number, variable in enumerate(inputs):
        if variable.chunks is None and variable.ndim == 1:
            arguments += [variable.values, None]
            continue
        axes = (axis_of.get(dim, f"whole{number}-{i}") for i, dim in enumerate(variable.dims))
        arguments += [rechunked(variable, chunks), tuple(axes)]

    # Each chunk of `packed` is the dict of all results for its cells, computed once.
    packed = da.blockwise(
        partial(_call_unwrapped, kernel),
        tuple(leading),
        *arguments,
        concatenate=False,
        align_arrays=False,
        token=_KERNEL_PREFIX,
        meta=np.empty((0,) * len(leading), dtype=object),
    )
    return {
        name: da.blockwise(
            operator.getitem,
            (*leading, *own_sizes),
            packed,
            tuple(leading),
            name,
            None,
            new_axes=dict(own_sizes),
            token=name,
            meta=np.empty((0,) * (len(leading) + len(own_sizes)), dtype=dtype),
        )
        for name, (own_sizes, dtype) in outputs.items()
    }


def is_kernel_task(key: Any) -> bool:
    """Whether a graph's key is that of a kernel's call in `map_cells`."""
    return isinstance(key, tuple) and str(key[0]).rpartition("-")[0] == _KERNEL_PREFIX


def _call_unwrapped(
    kernel: Callable[..., Mapping[str, Array]], *arguments: Any
) -> Mapping[str, Array]:
    """Dask wraps the one chunk along time and pooled dims in lists. Concatenating would copy it."""

    def unwrap(part: Any) -> Any:
        if isinstance(part, slice):
            return np.arange(part.start, part.stop)
        return unwrap(part[0]) if isinstance(part, list | tuple) else part

    return kernel(*map(unwrap, arguments))


def map_members(
    sample: Callable[[Array, Ints], Array],
    cases: Array,
    n_members: int,
    chunk_size: int,
    shape: tuple[int, int],
) -> Any:
    """A Dask array on (record, *cases, member, time), where ``shape`` counts records and times.

    There is one task for each case and chunk of members, which gets only the members' indices.
    """
    import dask.array as da

    case_axes = tuple(f"case{axis}" for axis in range(cases.ndim))
    return da.blockwise(
        sample,
        ("record", *case_axes, "member", "time"),
        *(da.from_array(cases, chunks=1), case_axes),
        *(da.arange(n_members, chunks=chunk_size), ("member",)),
        new_axes={"record": shape[0], "time": shape[1]},
        meta=np.empty((0,) * (cases.ndim + 3)),
        token="simulate",
    )
