"""Results describe themselves, survive storage, and owe nothing to their inputs."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xr_granger as xg
from tests.methods import (
    EVERY_METHOD,
    WITH_STATUS,
    accepted,
    as_dataset,
    on_arrays,
    on_dataset,
)
from tests.samples import fields, uneven
from xr_granger.core.methods import METHODS
from xr_granger.core.quantities import Unit

# Settings whose attrs or coordinates are awkward to store.
AWKWARD = {
    "causality": {"order": (1, 2)},
    "ratio": {"window": 60, "max_lag": 2},
    "significance": {"seed": 2**100},
    "dating_offset": {"seed": None},
}
AXES = {
    "ages": ("time", 120 - np.arange(120), {"units": "ka BP"}),
    "days since": ("time", np.arange(120), {"units": "days since 2000-01-01"}),
    "days": pd.date_range("2000", periods=120),
    "360_day": xr.date_range("2000", periods=120, freq="MS", calendar="360_day"),
}


def packed_fields(axis):
    """A Dataset as it comes from a packed file, with one cell of land."""
    ds = xr.merge(fields(lat=2, lon=1)).assign_coords(time=AXES[axis], height=2.0)
    ds["r"][:, 0] = np.nan
    ds.r.attrs = {"units": "K", "standard_name": "air_temperature"}
    ds.r.encoding = {"dtype": "int16", "scale_factor": 0.01, "_FillValue": -1}
    ds.lat.attrs["units"] = "degrees_north"
    return ds


@pytest.mark.parametrize("axis", AXES)
@pytest.mark.parametrize("method", EVERY_METHOD)
def test_results_survive_storage(tmp_path, method, axis):
    ds = packed_fields(axis)
    names = ("d", "r") if axis in ("ages", "days") else ()
    lazily = ds.chunk(lat=1) if axis == "days" else ds
    result = as_dataset(on_dataset(method, lazily, *names, **AWKWARD.get(method, {})))
    result.to_netcdf(tmp_path / "result.nc")
    result.to_zarr(tmp_path / "result.zarr", consolidated=False)
    if axis == "days since" and {"window", "time"} & set(result.dims):
        result = xr.decode_cf(result)
    expected = result.compute()
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "result.nc"), expected)
    from_zarr = xr.load_dataset(tmp_path / "result.zarr", engine="zarr", consolidated=False)
    xr.testing.assert_identical(from_zarr, expected)


@pytest.mark.parametrize("method", [*WITH_STATUS, "a block"])
def test_a_result_from_zarr_works_like_the_one_in_memory(tmp_path, method):
    ds = packed_fields("ages").isel(lon=0)
    if method == "a block":
        ds["c"] = fields(1, lat=2)[1].variable
        result = ds.granger.causality(["d", "c"], "r", joint=True)
    else:
        result = on_dataset(method, ds)
    result.to_zarr(tmp_path / "result", consolidated=False)
    reopened = xr.open_zarr(tmp_path / "result", consolidated=False)
    assert str(reopened.granger.summary()) == str(result.granger.summary())
    assert reopened.granger.methods() == result.granger.methods()
    for name, variable in result.items():
        for dim in set(variable.dims) & set(result.indexes) if variable.dtype.kind == "f" else ():
            np.testing.assert_equal(
                *(r[name].idxmax(dim).values.tolist() for r in (reopened, result))
            )


@pytest.mark.parametrize("method", EVERY_METHOD)
def test_results_describe_themselves(method):
    ds = packed_fields("ages")
    result = on_arrays(method, ds.r, ds.d, **AWKWARD.get(method, {}))
    names = {
        "response": {"response": "r", "driver": "d"},
        "records": {"variables": "r, d"},
        "record": {"record": "r"},
    }
    assert names[METHODS[method].first_parameter].items() <= result.attrs.items()
    assert (result.attrs["method"], result.attrs["step"]) == (method, "1 kyr")
    assert result.attrs["xr_granger_version"] == xg.__version__
    assert (result.lat.units, result.height) == ("degrees_north", 2)
    stated = METHODS[method].statement.variables
    for name, variable in as_dataset(result).items():
        assert variable.long_name
        # The driver has no unit, so a gain has the response's too.
        sized = name in stated and stated[name].unit in (Unit.OF_RESPONSE, Unit.PER_DRIVER)
        if method == "network" and sized:
            assert result.response_units.values.tolist() == ["K", ""]
        else:
            unit = "K forward, 1/K backward" if method == "causality" else "K"
            assert (variable.attrs.get("units") == unit) == sized
        assert "standard_name" not in variable.attrs
        assert not variable.encoding


@pytest.mark.parametrize("method", EVERY_METHOD)
@pytest.mark.parametrize("step", [None, 2])
def test_inputs_are_never_modified(method, step):
    ds = packed_fields("ages")
    ds.lat.attrs["bounds"] = "lat_edges"
    before = ds.copy(deep=True)
    ds.r.values.flags.writeable = ds.d.values.flags.writeable = False
    keywords = AWKWARD.get(method, {}) | accepted(method, window=None, step=step)
    on_arrays(method, ds.r, ds.d, **keywords)
    xr.testing.assert_identical(ds, before)


def test_a_driver_picked_from_the_field_does_not_disturb_its_labels():
    response, _ = fields()
    result = response.granger.ratio(response.isel(lat=1, lon=2))
    xr.testing.assert_identical(result.lat.variable, response.lat.variable)
    assert result.status[1, 2] == xg.Status.COLLINEAR


def test_stacked_cells_keep_their_index():
    response, driver = fields()
    stacked = xg.ratio(*(record.stack(cell=["lat", "lon"]) for record in (response, driver)))
    np.testing.assert_allclose(stacked.ratio.unstack(), xg.ratio(response, driver).ratio)


def test_smoothing_is_on_record():
    attrs = xg.ratio(uneven(0, units="years CE"), uneven(1), step=2, kernel_width=3).attrs
    assert (attrs["kernel_width"], attrs["max_lag"]) == ("3 years", "20 years")


def test_importing_loads_nothing_heavy():
    heavy = ["matplotlib", "scipy.stats", "dask.array", "distributed", "pooch", "click"]
    heavy += ["numba", "xr_granger.summary", "xr_granger.plot", "xr_granger.io"]
    code = f"import sys, xr_granger; print([m for m in {heavy} if m in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
