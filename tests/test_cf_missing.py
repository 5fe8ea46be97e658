import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from xr_granger.core.cf_missing import masked

PACKED = {"scale_factor": np.float32(0.01), "add_offset": np.float32(273.15)}
STORED = {
    **{f"unwritten {kind}": (kind, [1, 2, 3], {}) for kind in ("f4", "f8", "i2", "i4", "i8", "u2")},
    "unwritten and packed": ("i2", [1, 2, -32766], PACKED),
    "range": ("f4", [0, 100, 101, -1], {"valid_range": np.array([0, 100], "f4")}),
    "lower limit": ("i4", [0, 7, -1, 3], {"valid_min": np.int32(0)}),
    "packed range": ("i2", [-5, 5, 6, 0], {**PACKED, "valid_range": np.array([-5, 5], "i2")}),
}


def write(path, kind, values, attrs):
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("time", 4)
        variable = file.createVariable("x", kind, ("time",))
        variable[: len(values)] = values
        variable.setncatts(attrs)
    return path


@pytest.mark.parametrize("chunks", [None, 2])
@pytest.mark.parametrize("stored", STORED.values(), ids=STORED)
def test_agrees_with_the_netcdf_library(tmp_path, stored, chunks):
    path = write(tmp_path / "a.nc", *stored)
    with netCDF4.Dataset(path) as file:
        expected = file["x"][:].mask
    assert expected.any()
    with xr.open_dataset(path, chunks=chunks) as dataset:
        result = masked(dataset.x.variable)
        assert result.chunks == dataset.x.chunks
        assert_array_equal(result.isnull(), expected)


def test_a_range_of_floats_on_packed_integers_is_in_real_units(tmp_path):
    attrs = {**PACKED, "valid_range": np.array([200, 300], "f4")}
    x = xr.load_dataset(write(tmp_path / "a.nc", "i2", [0, 2000, 3000, -2000], attrs)).x
    assert_array_equal(masked(x.variable).isnull(), [False, False, True, False])


@pytest.mark.parametrize("key", ["_FillValue", "missing_value"])
@pytest.mark.parametrize("code", [-99.99, np.float32(-99.99), "-99.99", [1e20, -99.99]])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_undecoded_codes_of_any_width(key, code, dtype):
    result = masked(xr.Variable("time", np.array([1, -99.99], dtype), {key: code}))
    assert_array_equal(result, [1, np.nan])
    assert result.dtype == dtype


@pytest.mark.parametrize("encoding", [{}, {"dtype": np.dtype("f8")}])
def test_a_range_that_outlived_arithmetic_masks_only_codes(encoding):
    anomalies = xr.Variable("time", [-1, 0.5, 2, 3, -999], {"valid_range": [270, 310]}, encoding)
    assert_array_equal(masked(anomalies), [-1, 0.5, 2, 3, np.nan])
    assert masked(anomalies, as_stored=True).isnull().all()


def test_an_array_that_declares_nothing_is_left_alone():
    variable = xr.Variable("time", [1, -999])
    assert masked(variable) is variable
