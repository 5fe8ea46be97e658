"""Chunk sizes: how many cells and windows go into one Dask task, and rechunking to them."""

import itertools
import math
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import xarray as xr
from numpy.typing import DTypeLike

from xr_granger.lazy.internals import deferred_rechunk

Chunks = tuple[int, ...]

# A task may process this many times Dask's chunk size, which takes a few seconds.
_WORK_IN_CHUNKS = 8
# Windows are spread over at least this many tasks, so that one long record keeps workers busy.
_MIN_TASKS = 16
# Rechunking time holds a chunk's shards beside the chunk, on top of the shuffle's own buffers.
_RECHUNK_MEMORY_FACTOR = 3


@dataclass(frozen=True)
class Cost:
    """What one cell costs in one window."""

    result_bytes: int
    values: int
    """Samples processed, over all phases, surrogates and simulated members."""


def plan_chunks(
    inputs: Sequence[xr.Variable], sizes: Mapping[Hashable, int], windows: int, cost: Cost
) -> tuple[dict[Hashable, Chunks], Chunks]:
    """Chunks of the cells and of the windows, for inputs whose other dims become one chunk.

    The caller's chunks are split where needed and never merged.
    """
    from dask import config
    from dask.utils import parse_bytes

    budget = parse_bytes(config.get("array.chunk-size"))
    chunks = {dim: _common_chunks(inputs, dim, size) for dim, size in sizes.items()}
    pairs = max(1, min(budget // cost.result_bytes, _WORK_IN_CHUNKS * budget // (8 * cost.values)))

    def excess() -> float:
        longest = {dim: max(lengths) for dim, lengths in chunks.items()}
        held = sum(
            math.prod(longest.get(dim, size) for dim, size in variable.sizes.items())
            * variable.dtype.itemsize
            * (_RECHUNK_MEMORY_FACTOR if _must_be_joined(variable, sizes) else 1)
            for variable in inputs
            # A series that all cells share cannot be made smaller.
            if any(longest.get(dim, 1) > 1 for dim in variable.dims[:-1])
        )
        return max(held / budget, math.prod(longest.values()) / pairs)

    # Leading dims go first, which keeps the pieces of each stored chunk contiguous.
    for dim in sizes:
        while (over := excess()) > 1 and max(chunks[dim]) > 1:
            chunks[dim] = _split(chunks[dim], int(max(chunks[dim]) / over))

    cells = math.prod(max(lengths) for lengths in chunks.values())
    tasks = math.prod(len(lengths) for lengths in chunks.values())
    spread = math.ceil(windows / max(2, math.ceil(_MIN_TASKS / tasks)))
    return chunks, _split((windows,), min(pairs // cells, spread))


def rechunked(variable: xr.Variable, chunks: Mapping[Hashable, Chunks]) -> Any:
    """A Dask array with these chunks of cells, and time and any pooled dims in one chunk."""
    import dask.array as da

    wanted = tuple(chunks.get(dim, (size,)) for dim, size in variable.sizes.items())
    array = variable.data
    if variable.chunks is None:
        return da.from_array(array, wanted)
    if not _must_be_joined(variable, chunks):
        return array.rechunk(wanted)
    return deferred_rechunk(array, wanted)


def normalize_chunks(
    chunks: Sequence[int | str],
    shape: Sequence[int],
    dtype: DTypeLike,
    previous_chunks: Sequence[int],
) -> tuple[Chunks, ...]:
    """Dask's own choice of lengths for chunks given as "auto" or -1."""
    from dask.array import api

    normalize: Any = api.normalize_chunks  # type: ignore[attr-defined]
    return tuple(normalize(chunks, shape, dtype=dtype, previous_chunks=previous_chunks))


def _must_be_joined(variable: xr.Variable, cell_dims: Collection[Hashable]) -> bool:
    """Whether time or a pooled dim is in several chunks."""
    whole = {*variable.dims[-1:], *(dim for dim in variable.dims if dim not in cell_dims)}
    return any(len(variable.chunksizes.get(dim, ())) > 1 for dim in whole)


def _common_chunks(inputs: Sequence[xr.Variable], dim: Hashable, size: int) -> Chunks:
    """Chunks along `dim` that break wherever those of any input do."""
    edges = {0, size}
    for variable in inputs:
        if variable.chunks is not None and dim in variable.dims[:-1]:
            edges.update(itertools.accumulate(variable.chunksizes[dim]))
    return tuple(stop - start for start, stop in itertools.pairwise(sorted(edges)))


def _split(chunks: Chunks, longest: int) -> Chunks:
    pieces = ((length, math.ceil(length / max(1, longest))) for length in chunks)
    return tuple((length + i) // count for length, count in pieces for i in range(count))
