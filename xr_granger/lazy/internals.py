"""Every use of a private or undocumented part of Dask, each with a public fallback.

None of them changes a result. They save memory, or the time to build a graph.
"""

import os
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

# What a name that was moved, or that takes other arguments, raises.
_API_CHANGED = (ImportError, AttributeError, KeyError, TypeError)

_TRANSFER_PREFIX = "rechunk-transfer"
_SHUFFLE_BUFFERS = ("memory_limiter_comms", "memory_limiter_disk")
_MAX_BUFFERED_SHARE_OF_MEMORY = 1 / 32
_POLL_SECONDS = 0.01
# If the receiver has died, Dask must get the thread back to deal with that.
_TIMEOUT_SECONDS = 10


def cpu_count() -> int:
    """Dask's default number of threads, which also obeys a container's CPU quota."""
    with suppress(*_API_CHANGED):
        from dask.system import CPU_COUNT

        return int(CPU_COUNT)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def block_indices(chunks: tuple[int, ...]) -> Any:
    """An argument for `blockwise` that gives each task its indices along one axis.

    They come as an inlined slice, which is no obstacle to task fusion, or else as an array.
    """
    import dask.array as da

    with suppress(*_API_CHANGED):
        from dask.layers import ArraySliceDep

        return ArraySliceDep((chunks,))
    return da.from_array(np.arange(sum(chunks)), (chunks,))


def deferred_rechunk(array: Any, chunks: tuple[tuple[int, ...], ...]) -> Any:
    """``array.rechunk(chunks)``, with tasks that are made at compute time and have backpressure."""
    import dask.array as da
    from dask.tokenize import tokenize

    with suppress(*_API_CHANGED):
        from dask.highlevelgraph import HighLevelGraph

        name = f"whole-series-{tokenize(array, chunks)}"
        graph = HighLevelGraph.from_collections(name, _RechunkLayer(array, chunks, name), [array])
        return da.Array(graph, name, chunks, meta=array)
    return array.rechunk(chunks)


class _RechunkLayer(Mapping[Any, Any]):
    """The tasks of a rechunk, materialised on first use.

    There can be a great many, and Dask picks its P2P shuffle only if a cluster is running by then.
    """

    def __init__(self, array: Any, chunks: tuple[tuple[int, ...], ...], name: str) -> None:
        self._array, self._chunks, self._name = array, chunks, name

    @cached_property
    def _tasks(self) -> dict[Any, Any]:
        rechunked = self._array.rechunk(self._chunks)
        tasks = _added_tasks(rechunked.__dask_graph__(), self._array.__dask_graph__())
        tasks |= _transfers_with_backpressure(tasks)
        for block in np.ndindex(rechunked.numblocks):
            # In a Dask graph, a key in the place of a task is an alias.
            tasks[self._name, *block] = (rechunked.name, *block)
        return tasks

    def __getitem__(self, key: Any) -> Any:
        return self._tasks[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._tasks)

    def __len__(self) -> int:
        return len(self._tasks)

    def __reduce__(self) -> tuple[Any, ...]:
        # Materialise before sending: a scheduler has no client, so it would never pick P2P.
        return dict, (self._tasks,)


def _added_tasks(graph: Any, base: Any) -> dict[Any, Any]:
    """The tasks of `graph` that `base` lacks. Going by layers leaves `base` unmaterialised."""
    with suppress(*_API_CHANGED):
        added = [layer for name, layer in graph.layers.items() if name not in base.layers]
        return {key: task for layer in added for key, task in layer.items()}
    known = set(base)
    return {key: task for key, task in graph.items() if key not in known}


def _transfers_with_backpressure(tasks: Mapping[Any, Any]) -> dict[Any, Any]:
    """The sending tasks of a P2P shuffle, each made to wait for its worker's buffers to drain.

    Dask lets a worker buffer 1 GiB of shards, however little memory it has. One that reads faster
    than it sends then pauses or is killed.
    """
    with suppress(*_API_CHANGED):
        from dask.task_spec import Task

        return {
            key: Task(key, _wait_for_buffers, task)
            for key, task in tasks.items()
            if isinstance(key, tuple) and key[0].startswith(_TRANSFER_PREFIX)
            if isinstance(task, Task)
        }
    return {}


def _wait_for_buffers(result: Any) -> Any:
    """Block a worker's thread until its shuffle buffers are nearly empty, if they can be read."""
    with suppress(*_API_CHANGED):
        from distributed import get_worker

        worker: Any = get_worker()
        shuffle, memory = worker.plugins["shuffle"], worker.memory_manager.memory_limit
        buffers = [getattr(shuffle, name) for name in _SHUFFLE_BUFFERS if hasattr(shuffle, name)]
        deadline = time.monotonic() + _TIMEOUT_SECONDS
        while memory and time.monotonic() < deadline:
            buffered = sum(buffer.limit - buffer.available for buffer in buffers if buffer.limit)
            if buffered <= _MAX_BUFFERED_SHARE_OF_MEMORY * memory:
                break
            time.sleep(_POLL_SECONDS)
    return result
