"""Joining time, without overwhelming the small workers of a cluster.

Dask's shuffle lets a worker queue 1 GiB of pieces, however little memory it has. One that reads
faster than it sends then pauses or is killed, so reading is held to the pace of sending.
"""

import time
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

_SENDING = "rechunk-transfer"
_QUEUES = ("memory_limiter_comms", "memory_limiter_disk")
_QUEUED_SHARE_OF_MEMORY = 1 / 32
_POLL_SECONDS = 0.01
# If the receiver has died, Dask must get the thread back to deal with that.
_PATIENCE_SECONDS = 10


class Joining(Mapping[Any, Any]):
    """The tasks of a rechunking, written out only when the result is computed.

    There can be a great many, and the best kind depends on whether a cluster is running by then.
    """

    def __init__(self, array: Any, chunks: tuple[tuple[int, ...], ...], name: str) -> None:
        self._array, self._chunks, self._name = array, chunks, name

    @cached_property
    def _tasks(self) -> dict[Any, Any]:
        from dask.core import flatten
        from dask.task_spec import Alias, Task
        from dask.utils import key_split

        joined = self._array.rechunk(self._chunks)
        tasks = {}
        for name, layer in joined.dask.layers.items():
            if name not in self._array.dask.layers:
                tasks.update(layer)
        for key in [key for key in tasks if key_split(key) == _SENDING]:
            tasks[key] = Task(key, _once_sent, tasks[key])
        for key in flatten(joined.__dask_keys__()):
            own = (self._name, *key[1:])
            tasks[own] = Alias(own, key)
        return tasks

    def __getitem__(self, key: Any) -> Any:
        return self._tasks[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._tasks)

    def __len__(self) -> int:
        return len(self._tasks)

    def __reduce__(self) -> tuple[Any, ...]:
        # A scheduler has no client, so it could not make the choice.
        return dict, (self._tasks,)


def _once_sent(result: Any) -> Any:
    """Hold a worker's thread until most of the pieces in its queues are gone."""
    from distributed import get_worker

    worker = get_worker()
    shuffle, memory = worker.plugins.get("shuffle"), worker.memory_manager.memory_limit
    queues = [getattr(shuffle, name, None) for name in _QUEUES]
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while memory and time.monotonic() < deadline:
        queued = sum(queue.limit - queue.available for queue in queues if queue and queue.limit)
        if queued <= _QUEUED_SHARE_OF_MEMORY * memory:
            break
        time.sleep(_POLL_SECONDS)
    return result
