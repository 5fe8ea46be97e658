"""Dask: its overhead, two workers against one, a field larger than memory, graphs and members.

Name functions of this module as arguments to run only those. The large field takes about 10 GiB
of temporary disk space, and the members about 8 GiB.
"""

import resource
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from unittest import mock

import dask.array as da
import numpy as np
import xarray as xr
from distributed import Client, LocalCluster

import xr_granger as xg
from benchmarks.network import chain
from benchmarks.timing import best_time, best_times, report, thread_gain
from benchmarks.workloads import SETTINGS, fields
from tests.cli.archive import PATTERN, write_run
from xr_granger.lazy import chunking, internals

FILES, DAYS_EACH, LATS, LONS = 50, 120, 300, 600

ratio = partial(xg.ratio, **SETTINGS)


def local_cluster(workers: int, **options: object) -> LocalCluster:
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        **options,
    )


def threads() -> None:
    response, driver = fields(65_536)
    lazy = [field.chunk(cell=8192) for field in (response, driver)]
    seconds = best_times(
        {
            "memory": lambda: ratio(response, driver),
            "one": lambda: ratio(*lazy).compute(num_workers=1),
            "two": lambda: ratio(*lazy).compute(num_workers=2),
        }
    )
    report("one Dask thread over the in-memory call", seconds["one"] / seconds["memory"], "<= 1.25")
    report("two threads, times faster than one", seconds["one"] / seconds["two"], ">= 1.8")


def threads_of_other_methods() -> None:
    def lazy(cells: int) -> list[xr.DataArray]:
        return [field.chunk(cell=cells // 8) for field in fields(cells)]

    results = {
        "network": xg.network(chain(10, 512).chunk(cell=64), max_lag=5),
        "spectrum": xg.spectrum(*lazy(16_384)),
    }
    for name, result in results.items():
        report(f"two threads, times faster than one: {name}", thread_gain(result))


def processes() -> None:
    noise = da.random.default_rng(0).standard_normal((2, 1000, 131_072), chunks=(2, -1, 8192))
    with ExitStack() as stack:
        calls = {}
        for name, workers in (("one", 1), ("two", 2)):
            cluster = stack.enter_context(local_cluster(workers))
            client = stack.enter_context(Client(cluster, set_as_default=False))
            grids = [xr.DataArray(part, dims=("time", "cell")) for part in client.persist(noise)]
            calls[name] = partial(ratio(*grids).compute, scheduler=client)
        seconds = best_times(calls)
    report("two processes, times faster than one", seconds["one"] / seconds["two"], ">= 1.6")


def write_field(folder: Path, lats: int) -> xr.DataArray:
    """Files split along time, whose cells all follow the index that is returned."""
    generator = np.random.default_rng(0)
    days = xr.date_range("2000", periods=FILES * DAYS_EACH)
    index = xr.DataArray(generator.standard_normal(len(days)).astype("f4"), {"time": days})
    for number in range(FILES):
        forcing = index.shift(time=1, fill_value=0)[number * DAYS_EACH :][:DAYS_EACH]
        noise = generator.random((DAYS_EACH, lats, LONS), dtype="f4")
        part = 0.1 * forcing + xr.DataArray(noise, dims=("time", "lat", "lon"))
        part.to_dataset(name="field").to_netcdf(folder / f"{number:03}.nc")
    return index


def from_disk(lats: int) -> float:
    """The seconds that the job takes on two workers of 1 GiB, once its answer is checked."""
    with tempfile.TemporaryDirectory() as name:
        index = write_field(Path(name), lats)
        with (
            local_cluster(2, memory_limit="1GiB") as cluster,
            Client(cluster) as client,
            xr.open_mfdataset(f"{name}/*.nc") as ds,
        ):
            workers = set(client.nthreads())
            start = time.perf_counter()
            result = ratio(ds.field, index).compute()
            seconds = time.perf_counter() - start
            killed = len(workers - set(client.nthreads()))
            report(f"workers killed on {ds.field.nbytes / 2**30:.2f} GiB", killed, "0")
            events = client.get_events().values()
            pauses = sum("'paused'" in str(event) for topic in events for event in topic)
            report("times that a worker paused", pauses, "0")
            peaks = client.run(lambda dask_worker: max(dask_worker.monitor.quantities["memory"]))
            report("a worker's peak memory as Dask samples it, MiB", max(peaks.values()) / 2**20)
            sample = {"lat": slice(None, None, lats // 3), "lon": slice(None, None, 97)}
            in_memory = ratio(ds.field.isel(sample).compute(), index)
            xr.testing.assert_allclose(result.isel(sample), in_memory, rtol=1e-9)
    return seconds


def larger_than_memory() -> None:
    tenth, whole = from_disk(LATS // 10), from_disk(LATS)
    report("the whole field, seconds", whole)
    report("the whole field over a tenth of its cells", whole / tenth, "<= 12")


def without_backpressure() -> None:
    """The same job with Dask's own limits on the shuffle. Its workers may be killed."""
    with mock.patch.object(internals, "_transfers_with_backpressure", return_value={}):
        report("the whole field without backpressure, seconds", from_disk(LATS))


def command_on_members(root: Path, count: int, options: str) -> tuple[float, float]:
    """The seconds of the whole command, and a worker's peak memory in MiB."""
    chosen = ",".join(f"r{number}i1p1f1" for number in range(1, count + 1))
    rain, heat = (
        f"{root}/{PATTERN.format(name)}".replace("historical/*", f"historical/{{{chosen}}}")
        for name in ("pr", "ts")
    )
    line = ["ratio", rain, f"{heat}:box=190,240,-5,5:mean=true", *options.split()]
    line += ["--anomalies", "--min-lag", "1", "--max-lag", "3", "--strict", "--overwrite"]
    with local_cluster(2, memory_limit="1GiB") as cluster, Client(cluster) as client:
        workers = set(client.nthreads())
        client.run(lambda: ratio(*fields(2)).ratio.size)
        line += ["-o", f"{root}/out.nc", "--scheduler", cluster.scheduler_address]
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "xr_granger", *line], check=True, stdout=subprocess.DEVNULL
        )
        seconds = time.perf_counter() - start
        killed = len(workers - set(client.nthreads()))
        report(f"workers of 1 GiB killed on {count} members", killed, "0")
        peaks = client.run(lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    with xr.open_dataset(root / "out.nc") as result:
        assert len(result.attrs["files"].splitlines()) == 2 * 5 * count
        assert (result.p_value.sel(direction="forward", lat=slice(30, 90)) < 1e-3).all()
    return seconds, max(peaks.values()) / 2**10


def members(few: int = 6, lats: int = 96, lons: int = 192) -> None:
    """The command on an archive of five files to a member, and on ten times the members."""
    with tempfile.TemporaryDirectory() as name:
        for number in range(1, 10 * few + 1):
            write_run(name, number, lats=lats, lons=lons)
        for kind, options in {"each alone": "", "pooled": "--pool member"}.items():
            small, large = (command_on_members(Path(name), n, options) for n in (few, 10 * few))
            report(f"{few} members, {kind}: seconds", small[0])
            report(f"ten times the members, {kind}: times as long", large[0] / small[0], "<= 11")
            report(f"{few} members, {kind}: a worker's peak memory, MiB", small[1])
            report(
                f"ten times the members, {kind}: a worker's peak memory, MiB", large[1], "< 1024"
            )


def graph_building() -> None:
    days = xr.date_range("1940", periods=30_000)
    index = xr.DataArray(np.zeros(len(days)), {"time": days})
    layouts = {"a year": (365, -1, -1), "a month": (30, -1, -1), "a day": (1, -1, -1)}
    for name, chunks in (layouts | {"a tile": (-1, 32, 32)}).items():
        data = da.zeros((len(days), 721, 1440), chunks=chunks, dtype="f4")
        field = xr.DataArray(data, index.coords, ("time", "lat", "lon"))
        seconds = best_time(partial(ratio, field, index, window="10 yr", stride="1 yr"), 1)
        report(f"seconds to build the global result, {name} to a chunk", seconds, "< 1")


def deferred_rechunk() -> None:
    """What making the rechunk's tasks at compute time gains over Dask's plain `rechunk`."""
    days = xr.date_range("1940", periods=6000)
    index = xr.DataArray(np.zeros(len(days)), {"time": days})

    def build(field: xr.DataArray, plain: bool, materialise: bool) -> None:
        route = da.rechunk if plain else chunking.deferred_rechunk
        with mock.patch.object(chunking, "deferred_rechunk", route):
            result = ratio(field, index)
        if materialise:
            dict(result.__dask_graph__())

    for name, length in {"a year": 365, "a month": 30, "a day": 1}.items():
        data = da.zeros((len(days), 361, 720), chunks=(length, -1, -1), dtype="f4")
        field = xr.DataArray(data, index.coords, ("time", "lat", "lon"))
        for stage, materialise in (("the result", False), ("all its tasks", True)):
            cases = {
                route: partial(build, field, route == "plain", materialise)
                for route in ("plain", "deferred")
            }
            seconds = best_times(cases, 2)
            label = f"plain over deferred rechunk, building {stage}, {name} to a chunk"
            report(label, seconds["plain"] / seconds["deferred"], "" if materialise else ">= 1.15")


SECTIONS = (
    threads,
    threads_of_other_methods,
    processes,
    graph_building,
    deferred_rechunk,
    larger_than_memory,
    without_backpressure,
    members,
)

if __name__ == "__main__":
    by_name = {section.__name__: section for section in SECTIONS}
    if unknown := set(sys.argv[1:]) - set(by_name):
        sys.exit(f"There is no section {min(unknown)}. Choose from {', '.join(by_name)}.")
    for chosen in sys.argv[1:] or by_name:
        by_name[chosen]()
