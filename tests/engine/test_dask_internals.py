"""One folder imports Dask, and no result depends on a private name of Dask's."""

import ast
import os
import subprocess
import sys
from collections.abc import Mapping
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import dask
import dask.array as da
import distributed
import pytest
from distributed import Client, LocalCluster

import xr_granger as xg
from tests.samples import assert_same, fields
from xr_granger.lazy import internals
from xr_granger.lazy.graphs import is_kernel_task
from xr_granger.lazy.schedulers import ProgressThreadPool

PACKAGE = Path(xg.__file__).parent
DOCUMENTED = {
    "dask.array",
    "dask.array.api",
    "dask.callbacks.Callback",
    "dask.config",
    "dask.tokenize.tokenize",
    "dask.utils.parse_bytes",
    "distributed.Client",
    "distributed.futures_of",
    "distributed.get_worker",
}
IMPORTED_WITH_A_FALLBACK = [
    "dask.highlevelgraph.HighLevelGraph",
    "dask.layers.ArraySliceDep",
    "dask.system.CPU_COUNT",
    "dask.task_spec.Task",
]
# Random draws are keyed on the cells' indices, so wrong indices would show.
KEYWORDS = {"n_surrogates": 19, "seed": 0, "max_lag": 2, "order": 1}


def dask_imports(path):
    names = []
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            names += [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
    return {name for name in names if name.partition(".")[0] in ("dask", "distributed")}


def test_only_one_folder_imports_dask():
    folders = {path.parent for path in PACKAGE.rglob("*.py") if dask_imports(path)}
    assert folders == {PACKAGE / "lazy"}


def test_only_one_file_imports_undocumented_names():
    found = {path: dask_imports(path) - DOCUMENTED for path in PACKAGE.rglob("*.py")}
    assert found.pop(Path(internals.__file__)) == set(IMPORTED_WITH_A_FALLBACK)
    assert not any(found.values())


def test_importing_the_package_leaves_dask_alone():
    code = "import sys, xr_granger.cli; print({'dask', 'distributed'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@contextmanager
def without(name):
    """Importing the name fails, while the modules of Dask that already hold it keep working."""
    module_name, _, attribute = name.rpartition(".")
    real_import = __import__

    def importing(module, globals=None, locals=None, fromlist=(), level=0):
        ours = (globals or {}).get("__name__", "").startswith("xr_granger")
        if ours and module == module_name and attribute in (fromlist or ()):
            raise ImportError(name)
        return real_import(module, globals, locals, fromlist, level)

    with mock.patch("builtins.__import__", importing):
        yield


@pytest.fixture(scope="module")
def records():
    return fields(lat=2, lon=5)


@pytest.fixture(scope="module")
def expected(records):
    return xg.significance(*records, **KEYWORDS)


@pytest.fixture
def build(records):
    response, driver = records
    # Chunks so small that each is split among several tasks, which takes a shuffle.
    with dask.config.set({"array.chunk-size": "12KiB"}):
        yield lambda: xg.significance(response.chunk(time=20), driver, **KEYWORDS)


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    options |= {"host": "127.0.0.1", "memory_limit": "1900MiB"}
    with LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as connection:
        yield connection


@pytest.fixture(params=["threads", "tasks", "p2p"])
def compute(request):
    """On the command line's threads, or on a cluster with either of Dask's ways to rechunk."""

    def on_threads(lazy):
        with ProgressThreadPool() as threads, threads.as_scheduler():
            result = lazy.compute()
        assert threads.fraction_done() == 1
        return result

    if request.param == "threads":
        yield on_threads
        return
    client = request.getfixturevalue("client")
    with dask.config.set({"array.rechunk.method": request.param}):
        yield lambda lazy: lazy.compute(scheduler=client)


def test_the_private_route_gives_the_in_memory_answer(build, compute, expected):
    assert_same(compute(build()), expected)


@pytest.mark.parametrize("name", IMPORTED_WITH_A_FALLBACK)
def test_a_name_that_is_missing_from_the_start(build, compute, expected, name):
    with without(name):
        assert_same(compute(build()), expected)


@pytest.mark.parametrize("name", IMPORTED_WITH_A_FALLBACK)
def test_a_name_that_is_missing_only_at_compute_time(build, compute, expected, name):
    lazy = build()
    with without(name):
        assert_same(compute(lazy), expected)


class GraphWithoutLayers(Mapping):
    def __init__(self, graph):
        self.tasks = dict(graph)

    def __getitem__(self, key):
        return self.tasks[key]

    def __iter__(self):
        return iter(self.tasks)

    def __len__(self):
        return len(self.tasks)


def test_a_graph_without_layers(build, compute, expected, monkeypatch):
    added_tasks, calls = internals._added_tasks, []

    def without_layers(graph, base):
        tasks = added_tasks(GraphWithoutLayers(graph), GraphWithoutLayers(base))
        calls.append(set(tasks) == set(added_tasks(graph, base)))
        return tasks

    monkeypatch.setattr(internals, "_added_tasks", without_layers)
    assert_same(compute(build()), expected)
    assert set(calls) == {True}


def test_transfer_tasks_under_another_name(build, compute, expected, monkeypatch):
    monkeypatch.setattr(internals, "_TRANSFER_PREFIX", "renamed")
    assert_same(compute(build()), expected)


WORKER_NAMES = [
    "plugins",
    "plugins.shuffle",
    "plugins.shuffle.memory_limiter_comms",
    "plugins.shuffle.memory_limiter_comms.limit",
    "plugins.shuffle.memory_limiter_comms.available",
    "plugins.shuffle.memory_limiter_disk",
    "plugins.shuffle.memory_limiter_disk.limit",
    "plugins.shuffle.memory_limiter_disk.available",
    "memory_manager",
    "memory_manager.memory_limit",
]


def copy_without(owner, names):
    """A stand-in for an object or a dict that lacks the entry at the end of these names."""
    if isinstance(owner, dict):
        entries = dict(owner)
    else:
        used = {part for name in WORKER_NAMES for part in name.split(".")}
        entries = {name: getattr(owner, name) for name in used if hasattr(owner, name)}
    removed = entries.pop(names[0])
    if names[1:]:
        entries[names[0]] = copy_without(removed, names[1:])
    return entries if isinstance(owner, dict) else SimpleNamespace(**entries)


def hide_on_worker(name, dask_worker):
    """Only xr_granger gets the stand-in, since Dask's own shuffle needs the real worker."""

    def get_worker():
        if sys._getframe(1).f_globals is not vars(internals):
            return dask_worker
        get_worker.calls += 1
        return stand_in

    stand_in, get_worker.calls = copy_without(dask_worker, name.split(".")), 0
    distributed.get_worker = get_worker


def restore_worker():
    calls = distributed.get_worker.calls
    distributed.get_worker = distributed.worker.get_worker
    return calls


@pytest.mark.parametrize("name", WORKER_NAMES)
def test_a_name_that_is_missing_on_a_worker(build, client, expected, name):
    client.run(hide_on_worker, name)
    try:
        with dask.config.set({"array.rechunk.method": "p2p"}):
            result = build().compute(scheduler=client)
    finally:
        calls = client.run(restore_worker)
    assert all(calls.values())
    assert_same(result, expected)


# A fallback is silent, so the tests below are what tells that a new Dask has cost a gain.


def test_inlined_indices_let_a_kernel_fuse_with_the_read(records):
    def dependencies_of_kernels():
        field = records[0].copy(data=da.ones(records[0].shape, chunks=(-1, 1, 2)))
        graph = xg.ratio(field, records[1][:, 0, 0]).__dask_graph__()
        return {len(task.dependencies) for key, task in graph.items() if is_kernel_task(key)}

    assert dependencies_of_kernels() == {1}
    with without("dask.layers.ArraySliceDep"):
        assert dependencies_of_kernels() == {3}


def test_the_rechunk_is_deferred_until_the_graph_is_needed(build):
    with mock.patch.object(da.Array, "rechunk", autospec=True, side_effect=da.rechunk) as rechunk:
        lazy = build()
        assert not rechunk.called
        dict(lazy.__dask_graph__())
        assert rechunk.call_count == 1
        with without("dask.highlevelgraph.HighLevelGraph"):
            build()
        assert rechunk.call_count == 2


def test_the_transfers_of_a_shuffle_have_backpressure():
    def waiting_tasks():
        array = da.ones((4, 60), chunks=(4, 10))
        with dask.config.set({"array.rechunk.method": "p2p"}):
            graph = dict(internals.deferred_rechunk(array, ((2, 2), (60,))).__dask_graph__())
        return sum(getattr(t, "func", None) is internals._wait_for_buffers for t in graph.values())

    assert waiting_tasks() > 0
    with without("dask.task_spec.Task"):
        assert waiting_tasks() == 0


def test_the_default_number_of_threads_is_dasks(monkeypatch):
    monkeypatch.setattr("dask.system.CPU_COUNT", 1000)
    assert internals.cpu_count() == 1000
    monkeypatch.delattr("dask.system.CPU_COUNT")
    assert 1 <= internals.cpu_count() <= os.cpu_count()
