"""From an archive of files to the saved result and its maps, in one command."""

import re
from pathlib import Path
from unittest import mock

import dask
import distributed
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import xr_granger as xg
from tests.cli.archive import PATTERN, write_run
from tests.plot.reading import dots_of
from xr_granger.lazy import schedulers

PAGE = Path(__file__).parents[2] / "docs" / "command-line.md"
LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": None}


@pytest.fixture
def figures(monkeypatch):
    """Those that are saved."""
    saved, savefig = [], Figure.savefig

    def keeping(figure, *arguments, **keywords):
        saved.append(figure)
        savefig(figure, *arguments, **keywords)

    monkeypatch.setattr(Figure, "savefig", keeping)
    return saved


def by_hand(name):
    files = sorted(Path().glob(PATTERN.format(name)))
    runs = [[xr.load_dataset(file)[name] for file in files[n : n + 5]] for n in range(0, 30, 5)]
    return xr.concat([xr.concat(run, "time") for run in runs], "member")


def test_six_members_of_five_files_on_a_cluster(run, figures):
    for number in range(1, 7):
        write_run(".", number)
    [line] = re.findall(r"```sh\n.*?xr-granger (.*?)```", PAGE.read_text("utf-8"), re.DOTALL)
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **LOCAL) as cluster:
        done = run(re.sub(r"tcp://\S+", cluster.scheduler_address, line.replace("\\\n", "")))
        assert cluster.scheduler.n_tasks > 0
    assert not done.stderr

    saved = xr.load_dataset("rain.nc")
    nino = by_hand("ts").sel(lat=slice(-5, 5), lon=slice(190, 240)).astype(float)
    records = [xg.anomalies(record) for record in (by_hand("pr"), nino.mean(["lat", "lon"]))]
    expected = xg.ratio(*records, pool="member", min_lag=1, max_lag=3, window="25 yr")
    xr.testing.assert_allclose(saved.drop_vars("p_fdr"), expected)
    assert saved.attrs["files"].splitlines() == [
        str(file) for name in ("pr", "ts") for file in sorted(Path.cwd().glob(PATTERN.format(name)))
    ]
    passes = saved.p_fdr.sel(direction="forward") < 0.05
    assert passes.sel(lat=slice(30, 90)).all()
    assert np.mean(passes.sel(lat=slice(-90, 30))) < 0.05

    assert saved.sizes["window"] == 3
    assert Path("rain.png").read_bytes().startswith(b"\x89PNG")
    [figure] = figures
    maps = [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]
    assert (len(maps), len(figure.axes)) == (3, 4)
    assert [len(dots_of(ax)) for ax in maps] == passes.sum(["lat", "lon"]).values.tolist()


def test_pooled_members_are_shuffled_in_chunks_that_suit_the_workers(run, data):
    for number in range(4):
        data.sst.roll(time=9 * number).to_netcdf(f"sst_r{number}.nc")
    line = "ratio sst_r?.nc indices.nc:nino --pool member --order 1"
    run(f"{line} -o threads.nc")
    small = {"processes": False, "protocol": "tcp", "memory_limit": "16GiB", "n_workers": 1}
    with (
        distributed.LocalCluster(threads_per_worker=1, **small, **LOCAL) as cluster,
        # Chunks of 8 kB, and a shuffle however small the field.
        mock.patch.object(schedulers, "_CHUNKS_IN_A_WORKER", 2**21),
        dask.config.set({"array.rechunk.threshold": 0.01}),
    ):
        run(f"{line} --scheduler {cluster.scheduler_address} -o cluster.zarr")
        assert any("p2p" in name or "shuffle" in name for name in cluster.scheduler.task_prefixes)
    assert xr.open_zarr("cluster.zarr").ratio.data.npartitions > 1
    xr.testing.assert_allclose(xr.load_dataset("cluster.zarr"), xr.load_dataset("threads.nc"))
