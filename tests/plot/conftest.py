import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import xr_granger as xg


@pytest.fixture(autouse=True)
def _no_windows():
    matplotlib.use("agg")
    yield
    plt.close("all")


@pytest.fixture(scope="session")
def members():
    """Twelve pairs in which `sun` drives `rain`, every 5 years."""
    pairs = xg.Relaxators(tau=25, coupling=2).simulate(300, step=5, n_members=12, seed=0)
    pairs["time"].attrs["units"] = "years CE"
    return pairs.rename(cause="sun", effect="rain")


@pytest.fixture(scope="session")
def pair(members):
    return members.isel(member=0, drop=True)


@pytest.fixture(scope="session")
def trio(members, pair):
    return pair.assign(dust=members.sun.isel(member=1, drop=True))


@pytest.fixture(scope="session")
def field(members, pair):
    """On 3 by 4 cells: the first responds to `pair.sun`, the last is missing, the rest are free."""
    values = members.rain.transpose("member", "time").values.reshape(3, 4, -1).copy()
    values[-1, -1] = np.nan
    coords = {"lat": [10.0, 20, 30], "lon": [160.0, 170, 180, 190], "time": pair.time}
    return xr.DataArray(values, coords, name="rain")
