"""Computing a lazy result once, on local threads or on a cluster, straight into a file."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xr_granger.cli.outputs.progress import Threads, watching
from xr_granger.core.extras import require

_CONNECT_SECONDS = 10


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

    def store(self, result: xr.Dataset, path: Path) -> None:
        """Write each chunk of the result as it is ready. Nothing writes once this has ended."""
        from dask.system import CPU_COUNT

        with ExitStack() as stack:
            threads = stack.enter_context(Threads(self.workers or CPU_COUNT))
            share: Callable[[], float] = threads.share
            if self.scheduler:
                client = stack.enter_context(_connected(self.scheduler))
                result, share = _from_cluster(result, client)
            pending = _pending_write(result.drop_encoding(), path)
            with threads.computing(), watching(result.attrs["method"], share):
                pending.compute()


def _pending_write(result: xr.Dataset, path: Path) -> Any:
    if path.suffix.lower() != ".zarr":
        return result.to_netcdf(path, engine="netcdf4", compute=False)
    # Zarr needs chunks of one size. Its format 2 is the one in which text labels are standard.
    lazy = {name: array for name, array in result.items() if array.chunks}
    even = {n: a.chunk({d: max(c) for d, c in a.chunksizes.items()}) for n, a in lazy.items()}
    return result.assign(even).to_zarr(path, zarr_format=2, compute=False)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    import distributed

    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"No Dask scheduler answers at {address} ({error}). Check that it runs, and pass "
            "the address that it printed, such as tcp://HOST:8786."
        ) from error
    try:
        yield client
    finally:
        client.close()


def _from_cluster(result: xr.Dataset, client: Any) -> tuple[xr.Dataset, Callable[[], float]]:
    """Start the work on a cluster, and give a result that is fetched from there, and its progress.

    Only this process then writes: the workers need not see the output's folder, and none of them
    can go on writing after an interrupt.
    """
    import dask.array as da
    from distributed import futures_of

    lazy = {name: array.data for name, array in result.items() if array.chunks}
    started = dict(zip(lazy, client.persist(list(lazy.values())), strict=True))
    futures = {future.key: future for future in futures_of(list(started.values()))}

    count = max(1, len(futures))

    def share() -> float:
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

    return result.assign({n: result[n].copy(data=fetched(a)) for n, a in started.items()}), share
