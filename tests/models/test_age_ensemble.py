"""Dating errors applied to a record."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xr_granger as xg
from xr_granger.analysis.ensembles import age_ensemble
from xr_granger.models import Drift, LayerCounting, RandomWalk, Relaxators, Shift, TiePoints
from xr_granger.timeaxis.parse.axis import read_axis

YEARS = np.arange(1000.0, 1201, 5)


def record(stamps=YEARS, units="years CE", name="time"):
    time = xr.Variable(name, stamps, {"units": units} if units else {})
    values = np.arange(len(stamps), dtype=float)
    return xr.DataArray(values, {name: time}, name, name="d18O", attrs={"units": "permil"})


def test_the_record_keeps_its_values_and_labels():
    depths = ("time", np.linspace(40, 0, 41))
    ensemble = age_ensemble(
        record().assign_coords(depth=depths), RandomWalk(5), n_members=3, seed=0
    )
    assert ensemble.dims == ensemble.time.dims == ("member", "sample")
    assert (ensemble.name, ensemble.units, ensemble.time.units) == ("d18O", "permil", "years CE")
    assert ensemble.depth.dims == ("sample",)
    assert (ensemble == np.arange(41)).all()


def test_a_positive_error_makes_samples_younger():
    assert_allclose(age_ensemble(record(), Drift(20)).time[0], np.linspace(1020, 1200, 41))


@pytest.mark.parametrize("rows", [slice(None), slice(None, None, -1)])
@pytest.mark.parametrize(("units", "years"), [("yr BP", 1), ("ka BP", 1000)])
def test_units_and_row_order_change_nothing(units, years, rows):
    def error(horizons):
        ties = TiePoints(horizons, ["3 yr", "9 yr"])
        return Shift("12 yr") + RandomWalk("4 yr") + LayerCounting(0.05) + ties

    horizons = np.array([1050, 1150])
    expected = age_ensemble(record(), error(horizons), seed=0)
    ages = record((1950 - YEARS) / years, units, "age")[rows]
    ensemble = age_ensemble(ages, error((1950 - horizons) / years), seed=0)[:, rows]
    assert ensemble.time.units == units
    assert_allclose(1950 - years * ensemble.time, expected.time)
    assert_array_equal(ensemble, expected)


@pytest.mark.parametrize(
    "error", [Shift(20), RandomWalk(200), LayerCounting(0.5), Drift(300)], ids=str
)
def test_samples_never_overtake_each_other(error):
    assert (age_ensemble(record(), error, seed=0).time.diff("sample") > 0).all()


def test_reordering_stays_where_samples_overlap():
    times = age_ensemble(record(), Shift(20), n_members=1).time[0].values
    assert_array_equal(times[:16], YEARS[:16] + 20)
    assert_array_equal(times[24:], YEARS[24:])


def test_shuffled_rows_come_out_in_order():
    shuffled = record()[[0, *np.random.default_rng(0).permutation(np.arange(1, 41))]]
    xr.testing.assert_identical(
        age_ensemble(shuffled, RandomWalk(5), seed=0), age_ensemble(record(), RandomWalk(5), seed=0)
    )


@pytest.mark.parametrize("use_cftime", [False, True])
def test_dates_stay_dates(use_cftime):
    dates = xr.date_range("2000-01-01", periods=10, freq="2D", use_cftime=use_cftime)
    ensemble = age_ensemble(record(dates, None), Shift("4D", 1), n_members=2)
    assert_array_equal(ensemble.time[1, :-2], dates[2:])


def test_monthly_dates_move_by_months():
    dates = xr.date_range("2000-01-01", periods=24, freq="MS")
    ensemble = age_ensemble(record(dates, None), Shift(2, 1), n_members=2)
    assert_array_equal(ensemble.time[1, :-2], dates[2:])


@pytest.mark.parametrize(
    ("name", "units"), [("age_BP", None), ("age_b2k", "kyr"), ("year_CE", None), ("year", None)]
)
def test_a_unit_told_by_the_coordinates_name_is_not_lost(name, units):
    original = record(units=units, name=name)
    assert read_axis(age_ensemble(original, Drift(1))).unit == read_axis(original).unit


def test_other_dims_and_sweeps_come_first_and_data_stay_lazy():
    proxies = record().expand_dims(proxy=2).T.chunk(proxy=1)
    ensemble = age_ensemble(proxies, Drift(xr.DataArray([0, 9], dims="size")), n_members=3)
    assert ensemble.dims == ("proxy", "size", "member", "sample")
    assert ensemble.chunks
    assert_allclose(ensemble.time[:, 0, 0], [1000, 1009])


def test_the_ensemble_moves_the_peak_as_a_simulated_error_does():
    records = Relaxators(25, 2).simulate(4000, step=5, seed=0).isel(member=0, drop=True)
    misdated = age_ensemble(records.cause, Shift(20, 1), n_members=2)
    before, after = (
        xg.ratio(records.effect, cause, step=5, order=1, kernel_width=1).lag_at_max
        for cause in (records.cause, misdated)
    )
    assert_array_equal(after - before, [[-20, 20]] * 2)


def test_an_ensemble_survives_netcdf(tmp_path):
    ensemble = age_ensemble(record(), RandomWalk("5 yr"), n_members=3)
    ensemble.to_netcdf(tmp_path / "ensemble.nc")
    xr.testing.assert_identical(xr.load_dataarray(tmp_path / "ensemble.nc"), ensemble)


def test_bad_calls_are_explained():
    with pytest.raises(TypeError, match="such as Shift"):
        age_ensemble(record(), 20)
    with pytest.raises(TypeError, match="pick a variable"):
        age_ensemble(record().to_dataset(), Drift(1))
    with pytest.raises(ValueError, match="already an ensemble"):
        age_ensemble(age_ensemble(record(), Drift(1)), Drift(1))
    with pytest.raises(ValueError, match="zero or more"):
        age_ensemble(record(), RandomWalk("-5 yr"))
