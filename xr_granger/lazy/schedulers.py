"""Computing with progress and cancellation, on a local thread pool or on a cluster."""

import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xr_granger.core.progress import reporting_to
from xr_granger.lazy.graphs import is_kernel_task
from xr_granger.lazy.internals import cpu_count

# Workers of 1 GiB were killed in a shuffle of members with chunks of 128 MiB, and not with 32.
_CHUNKS_IN_A_WORKER = 32


class _Cancelled(Exception):
    """Ends a task whose result nobody waits for any more."""


class ProgressThreadPool(ThreadPoolExecutor):
    """Threads for Dask that track the progress inside each task.

    Dask's own bar counts tasks, of which a few hold nearly all the work. Leaving the pool cancels
    the running tasks at their next report, and waits for them.
    """

    def __init__(self, count: int | None = None) -> None:
        super().__init__(count or cpu_count())
        self._cancelled = False
        self._running: dict[int, float] = {}
        self._kernel_keys: set[Any] = set()
        self._done = 0

    def fraction_done(self) -> float:
        """How much of the analysis is done, from 0 to 1."""
        done = self._done + sum(self._running.copy().values())
        return done / max(1, len(self._kernel_keys))

    @contextmanager
    def as_scheduler(self) -> Iterator[None]:
        """Within this, Dask computes on these threads."""
        from dask import config
        from dask.callbacks import Callback

        def start(graph: Mapping[Any, Any]) -> None:
            self._kernel_keys = set(filter(is_kernel_task, graph))

        def finish(key: Any, *_: object) -> None:
            self._done += key in self._kernel_keys

        with config.set(scheduler="threads", pool=self), Callback(start, posttask=finish):
            yield

    def submit(self, task: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        def reporting() -> Any:
            try:
                with reporting_to(self._report):
                    return task(*args, **kwargs)
            finally:
                self._running.pop(threading.get_ident(), None)

        return super().submit(reporting)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        self._cancelled = True
        super().shutdown(wait, cancel_futures=cancel_futures)

    def _report(self, fraction: float) -> None:
        if self._cancelled:
            raise _Cancelled
        self._running[threading.get_ident()] = fraction


def connect(address: str, timeout: float) -> Any:
    """A client of the scheduler at this address, which the caller must close."""
    from distributed import Client

    return Client(address, timeout=timeout, set_as_default=False)


def chunks_for_a_shuffle(client: Any) -> AbstractContextManager[Any]:
    """Within this, Dask's chunks are small enough for the least of the workers to shuffle."""
    from dask import config
    from dask.utils import parse_bytes

    workers = client.scheduler_info(n_workers=-1)["workers"].values()
    shares = [w["memory_limit"] // w["nthreads"] for w in workers if w["memory_limit"]]
    sizes = [share // _CHUNKS_IN_A_WORKER for share in shares]
    size = min([parse_bytes(config.get("array.chunk-size")), *sizes])
    return config.set({"array.chunk-size": size})


def persist_on_cluster(result: xr.Dataset, client: Any) -> tuple[xr.Dataset, Callable[[], float]]:
    """Start the work on a cluster, and give a result that is fetched from there, and its progress.

    Only this process then writes: the workers need not see the output's folder, and none of them
    can go on writing after an interrupt.
    """
    import dask.array as da
    from distributed import futures_of

    lazy = {name: array.data for name, array in result.items() if array.chunks}
    # Dask shuffles through the workers' disks only if it sees a client.
    with client.as_current():
        started = dict(zip(lazy, client.persist(list(lazy.values())), strict=True))
    futures = {future.key: future for future in futures_of(list(started.values()))}
    count = max(1, len(futures))

    def fraction_done() -> float:
        return 1 - sum(not future.done() for future in futures.copy().values()) / count

    def fetch(key: Any) -> Any:
        chunk = futures[key].result()
        # Forgetting a future frees its chunk on the cluster.
        del futures[key]
        return chunk

    def fetched(array: Any) -> Any:
        name = f"fetch-{array.name}"
        blocks = np.ndindex(array.numblocks)
        graph = {(name, *block): (partial(fetch, (array.name, *block)),) for block in blocks}
        return da.Array(graph, name, array.chunks, dtype=array.dtype)

    variables = {name: result[name].copy(data=fetched(array)) for name, array in started.items()}
    return result.assign(variables), fraction_done
