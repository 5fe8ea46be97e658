import shlex

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

import xr_granger as xg
from xr_granger.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a command line in an empty folder, and check its exit code."""
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        done = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
        assert done.exit_code == code, done.output
        return done

    return run


@pytest.fixture
def data(tmp_path):
    """A monthly field and two indices, saved as field.nc and indices.nc."""
    pairs = xg.Relaxators(tau=3, coupling=2).simulate(240, n_members=6, seed=0)
    values = pairs.effect.values.T.reshape(240, 2, 3)
    values[:, 1, 2] = np.nan
    data = xr.Dataset(
        {
            "sst": (("time", "lat", "lon"), values),
            "nino": ("time", pairs.cause.values[0]),
            "nao": ("time", pairs.cause.values[1]),
        },
        {"time": xr.date_range("1990", periods=240, freq="MS"), "lat": [5, -5], "lon": [0, 5, 10]},
    )
    data[["sst"]].to_netcdf(tmp_path / "field.nc")
    data[["nino", "nao"]].to_netcdf(tmp_path / "indices.nc")
    return data


@pytest.fixture
def contents(tmp_path):
    """Take a snapshot of everything in the folder."""
    return lambda: {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}
