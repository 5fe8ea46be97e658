"""One rule for missing values, in tables, netCDF, Zarr and on the command line."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr
from click.testing import CliRunner
from numpy.testing import assert_allclose, assert_array_equal

from xr_granger.cli import main
from xr_granger.io import RecordWarning, open_record

YEARS = np.arange(1900, 1960)
VALUES = np.round(np.random.default_rng(0).gamma(2, size=60), 2)


def saved(folder, kind, values, **attrs):
    dataset = xr.Dataset(
        {"x": ("year", values, attrs), "y": ("year", VALUES[::-1])}, {"year": YEARS}
    )
    path = folder / f"a.{kind}"
    if kind == "zarr":
        dataset.to_zarr(path, consolidated=False)
    elif kind == "nc":
        dataset.to_netcdf(path)
    else:
        dataset.to_dataframe().to_csv(path)
    return path


def rows_of_the_command(path, keys="", said=""):
    output = path.parent / "out.nc"
    words = ["causality", f"{path}:x{keys}", f"{path}:y", "--order", "1", "--max-lag", "1"]
    done = CliRunner().invoke(
        main, [*words, "-o", str(output), "--overwrite"], catch_exceptions=False
    )
    assert done.exit_code == 0, done.output
    assert said in " ".join(done.stderr.split())
    return int(xr.load_dataset(output).n_obs.sel(direction="forward", lag=1))


@pytest.mark.parametrize(
    ("dtype", "attrs", "lost"),
    [
        ("f4", {"missing_value": "-77"}, 1),
        ("f8", {"missing_value": "-77.0f"}, 1),
        ("i2", {"missing_value": "-77"}, 1),
        ("i2", {"missing_value": "-77", "scale_factor": np.float32(0.01), "add_offset": 273.15}, 1),
        ("f4", {"valid_range": "0, 5000"}, 1),
        ("f4", {"missing_value": "n/a"}, 0),
    ],
)
def test_codes_and_ranges_that_are_declared_as_text(tmp_path, dtype, attrs, lost):
    path = saved(tmp_path, "nc", np.where(YEARS == 1930, -77, 100 * VALUES).astype(dtype))
    whole = rows_of_the_command(path)
    with netCDF4.Dataset(path, "a") as file:
        file["x"].setncatts(attrs)
    assert_array_equal(open_record(path).x.isnull(), (YEARS == 1930) * lost)
    assert rows_of_the_command(path) == whole - 2 * lost


@pytest.mark.parametrize("code", [-999, -9999, -99.99, 1e20, 9.96921e36])
@pytest.mark.parametrize("kind", ["csv", "nc"])
def test_codes_are_missing_unless_they_are_called_real(tmp_path, kind, code):
    values = np.where(YEARS == 1930, code, VALUES)
    path = saved(tmp_path, kind, values)
    assert_array_equal(open_record(path).x, np.where(YEARS == 1930, np.nan, VALUES))
    if code < 0:
        assert_array_equal(open_record(path, missing=[]).x, values)


@pytest.mark.parametrize("kind", ["csv", "nc", "zarr"])
def test_the_command_follows_the_same_rule(tmp_path, kind):
    assert rows_of_the_command(saved(tmp_path, kind, np.where(YEARS == 1930, -999, VALUES))) == 57


@pytest.mark.parametrize("kind", ["csv", "nc"])
def test_a_variable_that_is_mostly_codes_says_so(tmp_path, kind):
    with pytest.warns(RecordWarning, match="75% of the values of 'x'.*-999.*missing="):
        open_record(saved(tmp_path, kind, np.where(YEARS < 1945, -999, VALUES)))


def test_a_range_that_excludes_most_values_is_named(tmp_path):
    with pytest.warns(RecordWarning, match=r"values of 'x'.*valid_range \[0.0, 0.5\]"):
        open_record(saved(tmp_path, "nc", VALUES, valid_range=[0.0, 0.5]))


def test_a_range_of_unsigned_integers_is_read_as_netcdf4_reads_it(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("year", 6)
        file.createVariable("year", "i4", ("year",))[:] = YEARS[:6]
        flow = file.createVariable("flow", "i2", ("year",), fill_value=-1)
        flow.set_auto_maskandscale(False)
        flow[:] = np.array([0, 7, 33_000, 65_000, 65_001, 65_535], "u2").view("i2")
        flow.setncatts({"_Unsigned": "true", "valid_range": np.array([0, 65_000], "u2").view("i2")})
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        wanted = file["flow"][:].astype(float).filled(np.nan)
    assert np.isnan(wanted).sum() == 2
    assert_allclose(open_record(tmp_path / "a.nc").flow, wanted)


@pytest.mark.filterwarnings("default::xr_granger.io.RecordWarning")
def test_zarrs_default_fill_value_leaves_the_zeros(tmp_path):
    store = zarr.open_group(tmp_path / "a.zarr", mode="w", zarr_format=2)
    for name, values in {"x": VALUES * (VALUES > 1), "y": VALUES[::-1], "year": YEARS}.items():
        array = store.create_array(name, shape=(60,), dtype="f8")
        array[:], array.attrs["_ARRAY_DIMENSIONS"] = values, ["year"]
    assert rows_of_the_command(tmp_path / "a.zarr", said="zeros are read as data") == 59
    wet = VALUES > 1
    assert rows_of_the_command(tmp_path / "a.zarr", ":missing=0") == (wet[1:] & wet[:-1]).sum()


@pytest.mark.parametrize("separator", [" ", ";"])
@pytest.mark.parametrize("frequency", ["D", "MS"])
def test_minus_one_among_counts_is_no_observation(read, frequency, separator):
    generator = np.random.default_rng(0)
    dates = pd.date_range("1820", periods=300, freq=frequency)
    spots = np.where(generator.random(300) < 0.2, -1, generator.integers(0, 250, 300))
    parts = [dates.year, dates.month, *[dates.day] * (frequency == "D")]
    years = np.round(dates.year + (dates.day_of_year - 0.5) / 365, 3)
    rows = zip(*parts, years, spots, np.where(spots < 0, -1, 7.5), strict=True)
    record = read("".join(separator.join(map(str, row)) + "\n" for row in rows))
    found = max(record.data_vars.values(), key=lambda column: column.std())
    assert_array_equal(found, np.where(spots < 0, np.nan, spots))


def test_minus_one_in_an_index_of_whole_numbers_is_a_value(tmp_path):
    values = np.random.default_rng(0).integers(-1, 5, 60)
    assert_array_equal(open_record(saved(tmp_path, "csv", values)).x, values)
