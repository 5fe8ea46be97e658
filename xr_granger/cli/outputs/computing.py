"""Computing a lazy result once, on local threads or on a cluster, straight into a file."""

import threading
from collections.abc import Callable, Collection, Hashable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from xr_granger.core.extras import require
from xr_granger.core.progress import progress_bar
from xr_granger.lazy.schedulers import (
    ProgressThreadPool,
    chunks_for_a_shuffle,
    connect,
    persist_on_cluster,
)

_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.2


@dataclass(frozen=True)
class Pool:
    """Where the work is done: on so many local threads, or by the scheduler at an address."""

    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.workers and self.scheduler:
            raise ValueError("A cluster has its own workers. Pass --workers or --scheduler.")
        if self.scheduler:
            require("distributed", "distributed", "--scheduler")

    @contextmanager
    def joining(self, pooled: Collection[Hashable]) -> Iterator[Collection[Hashable]]:
        """Those of the pooled dims that a task has to read whole.

        A cluster shuffles them instead, and so reads each file once. Threads cannot.
        """
        if not (pooled and self.scheduler):
            yield pooled
            return
        with _connected(self.scheduler) as client:
            sized = chunks_for_a_shuffle(client)
        with sized:
            yield ()

    def store(self, result: xr.Dataset, path: Path) -> None:
        """Write each chunk of the result as it is ready. Nothing writes once this has ended."""
        with ExitStack() as stack:
            threads = stack.enter_context(ProgressThreadPool(self.workers))
            fraction_done: Callable[[], float] = threads.fraction_done
            if self.scheduler:
                client = stack.enter_context(_connected(self.scheduler))
                result, fraction_done = persist_on_cluster(result, client)
            pending = _delayed_write(result.drop_encoding(), path)
            with threads.as_scheduler(), _polling_progress(result.attrs["method"], fraction_done):
                pending.compute()


def _delayed_write(result: xr.Dataset, path: Path) -> Any:
    if path.suffix.lower() != ".zarr":
        return result.to_netcdf(path, engine="netcdf4", compute=False)
    # Zarr needs chunks of one size. Its format 2 is the one in which text labels are standard.
    lazy = {name: array for name, array in result.items() if array.chunks}
    even = {n: a.chunk({d: max(c) for d, c in a.chunksizes.items()}) for n, a in lazy.items()}
    return result.assign(even).to_zarr(path, zarr_format=2, compute=False)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        client = connect(address, _CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"No Dask scheduler answers at {address} ({error}). Check that it runs, and pass "
            "the address that it printed, such as tcp://HOST:8786."
        ) from error
    try:
        yield client
    finally:
        client.close()


@contextmanager
def _polling_progress(label: str, fraction_done: Callable[[], float]) -> Iterator[None]:
    """Keep the progress bar at ``fraction_done`` while the main thread waits for Dask."""
    ended = threading.Event()
    with progress_bar(label) as show:

        def poll() -> None:
            while not ended.wait(_POLL_SECONDS):
                show(min(fraction_done(), 1.0))

        poller = threading.Thread(target=poll, daemon=True)
        poller.start()
        try:
            yield
        finally:
            ended.set()
            poller.join()
