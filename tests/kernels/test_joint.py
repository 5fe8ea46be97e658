"""What `network`, `effects`, `spectrum` and `information_flow` have in common."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xr_granger as xg
from tests.samples import assert_same, fields, nothing_computed, pair, series, uneven
from xr_granger.core.methods import quantity_of
from xr_granger.core.quantities import Unit
from xr_granger.core.status import Status
from xr_granger.kernels.joint import batches
from xr_granger.kernels.joint.moments import JointRecords


def network(response, driver, **keywords):
    return xg.network({"r": response, "d": driver}, **{"max_lag": 2, **keywords})


def effects(response, driver, **keywords):
    return xg.effects({"r": response, "d": driver}, "d", "r", **{"max_lag": 2, **keywords})


def without_sizes(result):
    """Less what is in the records' units."""
    sized = [name for name in result if quantity_of(result[name]).unit is Unit.PER_DRIVER]
    return result.drop_vars(sized)


METHODS = {
    "effects": effects,
    "network": network,
    "spectrum": partial(xg.spectrum, n_frequencies=5),
    "flow": xg.information_flow,
}


@pytest.fixture(params=METHODS)
def method(request):
    return METHODS[request.param]


@pytest.mark.parametrize("seed", range(20))
def test_covariances_and_their_roots_are_those_of_the_complete_rows(seed):
    generator = np.random.default_rng(seed)
    count, depth = generator.integers([1, 0], [5, 6]).tolist()
    values = generator.standard_normal((1, count, 300)).cumsum(axis=-1)
    values[generator.random(values.shape) < 0.01 * (seed % 3)] = (np.nan, np.inf)[seed % 2]
    wanted = generator.random((1, 300)) < (1, 0.6)[seed // 10]
    columns = np.vstack([values[0, :, depth - lag : 300 - lag] for lag in range(depth + 1)])
    columns = columns[:, np.isfinite(columns).all(axis=0) & wanted[0, depth:]]

    seen = []

    def doubt(found):
        assert found.rows == columns.shape[1]
        matrix = found.matrices[0]
        seen.append(matrix @ matrix.T if found.are_roots else matrix)
        return {"status": np.array([Status.COLLINEAR], np.int8)}

    JointRecords.of(values, wanted, values[0, :0]).analyse(doubt, np.arange(1), depth, 2)
    assert len(seen) == 2
    for matrix in seen:
        spread = np.sqrt(np.diag(matrix))
        assert_allclose(matrix / np.outer(spread, spread), np.corrcoef(columns), atol=1e-12)


def test_cells_and_batches_equal_single_calls(method, monkeypatch):
    monkeypatch.setattr(batches, "_BATCH_VALUES", 2000)
    response, driver = fields(lat=3, lon=4)
    response[30:33, 1, 2] = np.nan
    driver = driver.isel(lon=0, drop=True).astype(np.float32)
    found = method(response, driver)
    for lat, lon in np.ndindex(3, 4):
        assert_same(found.isel(lat=lat, lon=lon), method(response[:, lat, lon], driver[:, lat]))


def test_lazy_fields_stay_lazy_and_agree(method):
    response, driver = fields()
    with nothing_computed():
        lazy = method(response.chunk(lat=3, time=50), driver.chunk(lon=2), window=60)
    xr.testing.assert_allclose(lazy.compute(), method(response, driver, window=60))


def test_a_window_equals_its_slice(method):
    response, driver = pair()
    found = method(response, driver, window=80, stride=50)
    assert_same(found.isel(window=1), method(response[50:130], driver[50:130]))


def test_a_missing_value_equals_a_missing_row(method):
    response, driver = pair()
    kept = ~response.time.isin([7, 50, 51, 120])
    assert_same(method(response.where(kept), driver), method(response[kept], driver[kept]))


def test_pooled_members_equal_one_record_with_gaps_between(method):
    both = fields(member=3, length=60)
    joined = [
        series(np.pad(f.values.T, ((0, 0), (0, 9)), constant_values=np.nan).ravel()) for f in both
    ]
    assert_same(method(*both, pool="member"), method(*joined))


@pytest.mark.parametrize(
    ("method", "depth"),
    [(network, 4), (partial(xg.spectrum, order=2), 2), (partial(xg.information_flow, order=1), 1)],
)
def test_a_season_keeps_its_rows_and_their_earlier_predictors(method, depth):
    both = pair(pd.date_range("1900", periods=600, freq="MS"), length=600)
    enough = both[0].time.dt.month.isin(range(6 - depth, 9))
    found = method(*both, season="JJA")
    assert found.n_obs == 150
    with pytest.warns(UserWarning, match="holds only the months"):
        masked = method(*(record.where(enough) for record in both))
    # Coefficients look less far back, so the mask leaves them rows from before the season.
    assert_same(without_sizes(found), without_sizes(masked))


def test_ages_run_backward(method):
    aged = [series(r.values[::-1], np.arange(200), units="yr BP") for r in pair()]
    assert_same(method(*aged), method(*pair()))


def test_uneven_records_and_age_ensembles_are_smoothed_onto_the_step(method):
    driver = pair(length=300)[1]
    members = xg.age_ensemble(uneven(), xg.RandomWalk(2), n_members=3, seed=0)
    found = method(members, driver, step=1)
    assert_same(found.isel(member=2), method(xg.regrid(members.isel(member=2), 1), driver))
    assert not found.status.any()


@pytest.mark.parametrize(("scale", "offset"), [(1e-200, 0), (1e200, 0), (1, 2.0**40), (1, -1e9)])
def test_scale_and_offset_do_not_matter(method, scale, offset):
    response, driver = ((record * 256).round() / 256 for record in pair())
    changed, plain = method(response * scale + offset, driver / scale), method(response, driver)
    assert_same(*map(without_sizes, (changed, plain)) if scale != 1 else (changed, plain))


def test_a_huge_value_outside_the_rows_costs_no_digits(method):
    response, driver = pair()
    driver = driver.where(driver.time != 100)
    found, wanted = method(response.where(driver.notnull(), 1e20), driver), method(response, driver)
    assert_same(found.drop_vars("traits"), wanted.drop_vars("traits"))


def test_bad_cells_get_a_status_and_leave_the_others_alone(method):
    response, driver = fields(cell=8)
    expected = method(response, driver).isel(cell=0)
    response[:, 1] = np.nan
    response[::2, 2] = np.nan
    driver[:, 3] = 0.1
    driver[:, 4] = 3 * response[:, 4] + 1
    driver[:, 5], response[0, 5] = np.arange(120) == 0, np.nan
    response[:, 6] = driver[:, 6].shift(time=1)
    driver[:, 7], response[:, 7] = 0, np.nan
    found = method(response, driver)
    assert_array_equal(found.status[[0, 1, 2, 3, 4, 5, 7]], [0, 1, 2, 3, 4, 3, 1])
    assert found.status[6] in (Status.COLLINEAR, Status.EXACT_FIT)
    assert found.p_value[1:].isnull().all()
    assert "link" not in found or not found.link[1:].any()
    assert_same(found.isel(cell=0), expected)


@pytest.mark.parametrize("method", ["network", "spectrum", "flow"], indirect=True)
def test_a_seasonal_cycle_is_flagged_as_in_ratio(method):
    response, driver = fields(length=240, cell=4, member=2)
    cycle = np.sin(driver.time * np.pi / 6) * xr.DataArray([0, 0.3, 1, np.nan], dims="cell")
    months = pd.date_range("1900", periods=240, freq="MS")
    both = [field.assign_coords(time=months) for field in (response, driver + cycle)]
    flags = method(*both, pool="member").seasonal
    assert_array_equal(flags, [[False, False], [False, False], [False, True], [False, False]])
    assert_array_equal(flags, xg.ratio(*both, pool="member").seasonal)


def test_no_result_at_all_warns_once(method):
    response, driver = pair()
    with pytest.warns(xg.NoResultWarning, match="constant") as caught:
        method(response, driver * 0)
    assert len(caught) == 1


def test_results_that_cannot_fit_in_memory_are_refused(method):
    response, driver = pair()
    response, driver = response.expand_dims(lat=10**6), driver.expand_dims(lon=10**6)
    with pytest.raises(ValueError, match=r"1,000,000,000,000 cells.*\.chunk\(\)"):
        method(response, driver)


@pytest.mark.parametrize("frequency", ["D", "MS"])
def test_results_survive_netcdf_and_zarr(method, frequency, tmp_path):
    found = method(*pair(pd.date_range("1900", periods=200, freq=frequency)), window=100)
    found.to_netcdf(tmp_path / "result.nc")
    found.to_zarr(tmp_path / "result.zarr", consolidated=False)
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "result.nc"), found)
    xr.testing.assert_identical(xr.open_zarr(tmp_path / "result.zarr", consolidated=False), found)


@pytest.mark.parametrize("name", ["spectrum", "information_flow"])
def test_swapping_the_records_swaps_the_directions_as_all_pairs_show(name):
    found = getattr(xr.merge(pair()).granger, name)()
    one, other = found.sel(driver="d", response="r"), found.sel(driver="r", response="d")
    assert_same(one, getattr(xg, name)(*pair()))
    assert_same(other.isel(direction=[1, 0]), one)
    assert found.status.sel(driver="d", response="d") == Status.SAME_RECORD
