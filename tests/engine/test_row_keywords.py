"""`season`, `pool` and `min_lag`, against plain least squares."""

import numpy as np
import pytest
import xarray as xr
from scipy.ndimage import gaussian_filter1d
from statsmodels.regression.linear_model import OLS

import xr_granger as xg
from tests import textbook
from tests.samples import assert_same, fields, nothing_computed, pair, uneven

MONTHS = xr.date_range("1950-01", periods=360, freq="MS")
MONSOON = np.isin(MONTHS.month, [6, 7, 8, 9])


def monthly(seed=0, **sizes):
    return [r.assign_coords(time=MONTHS) for r in fields(seed, len(MONTHS), **sizes)]


def assert_curves(result, wanted):
    np.testing.assert_array_equal(result.n_obs, wanted["n_obs"])
    for name in ("g", "f_stat", "p_value"):
        np.testing.assert_allclose(result[name], wanted[name], rtol=1e-8, atol=1e-14)


@pytest.mark.parametrize("smoothness", [0.1, 8])
@pytest.mark.parametrize("months", [[6, 7, 8, 9], [12, 1, 2], [7], range(2, 13)])
def test_a_season_picks_rows_by_their_predicted_instant(months, smoothness):
    response, driver = (
        r.copy(data=gaussian_filter1d(r, smoothness, axis=0))[:, 0] for r in monthly(cell=1)
    )
    response[100:104] = np.nan
    control = monthly(3, cell=1)[0][:, 0]
    result = xg.causality(
        response, driver, max_lag=5, order=3, cross_order=2, controls=control, season=months
    )
    records = response.values, driver.values
    in_season = np.isin(MONTHS.month, months)
    assert_curves(result, textbook.curves(*records, 5, 3, 2, [control.values], in_season))


def test_orders_are_chosen_within_the_season():
    response, driver = monthly(cell=8)
    for t in np.flatnonzero(MONSOON):
        response[t] += 0.9 * response.values[t - 4]
    result = xg.ratio(response, driver, season="JJAS", max_order=6)
    for cell in range(8):
        table = textbook.design(response[:, cell], driver[:, cell], 0, 6, 0, in_season=MONSOON)
        scores = [OLS(table[:, 0], table[:, 1 : 2 + order]).fit().bic for order in range(1, 7)]
        assert result.order[cell, 0] == 1 + np.argmin(scores)
    assert (result.order[:, 0] >= 4).all()


def test_a_season_follows_each_window():
    response, driver = monthly(cell=2)
    result = xg.ratio(response, driver, season="DJF", window=125, stride=47)
    for window, start in enumerate(range(0, 236, 47)):
        part = slice(start, start + 125)
        alone = xg.ratio(response[part], driver[part], season="DJF")
        assert_same(result.isel(window=window), alone)


def test_a_season_at_fine_lags_equals_one_at_whole_steps():
    response = monthly(cell=1)[0][:, 0].assign_coords(time=1950 + (np.arange(360) + 0.5) / 12)
    driver = uneven(count=3000, span=30)
    driver = driver.assign_coords(time=driver.time + 1950)
    keywords = {"step": 1 / 12, "season": "JJAS", "max_lag": 0.25, "order": 2}
    coarse = xg.causality(response, driver, **keywords)[["g", "n_obs"]]
    fine = xg.causality(response, driver, lag_step=1 / 36, **keywords)[["g", "n_obs"]]
    assert_same(fine.isel(lag=slice(None, None, 3)), coarse)


@pytest.mark.parametrize("common_driver", [False, True])
@pytest.mark.parametrize("season", [None, "JJAS"])
def test_pooled_members_share_one_fit_and_no_lag(common_driver, season):
    response, driver = monthly(member=4, cell=9)
    response[:50, 1] = response[:, 2, 3] = np.nan
    driver = driver.isel(member=0, drop=True) if common_driver else driver
    result = xg.causality(response, driver, max_lag=7, order=2, pool="member", season=season)
    assert result.g.dims == ("cell", "direction", "lag")
    records = (record.isel(cell=3).values.T for record in (response, driver))
    wanted = textbook.curves(*records, 7, 2, in_season=MONSOON if season else True)
    assert_curves(result.isel(cell=3), wanted)


def test_several_dims_pool_like_one_and_lazily():
    response, driver = fields(model=2, cell=3, run=3)
    driver = driver.isel(run=0, drop=True)
    stacked = [
        xr.DataArray(
            record.broadcast_like(response)
            .transpose("time", "cell", ...)
            .values.reshape(120, 3, 6),
            dims=["time", "cell", "member"],
        )
        for record in (response, driver)
    ]
    with nothing_computed():
        lazy = xg.ratio(
            response.chunk(run=1, cell=2, time=50), driver, pool=["run", "model"], window=60
        )
    assert_same(lazy.compute(), xg.ratio(*stacked, pool="member", window=60))


def test_segments_too_short_alone_give_a_result_together():
    response, driver = fields(length=8, segment=60)
    with pytest.raises(ValueError, match="too short"):
        xg.ratio(response, driver, max_lag=2, order=2)
    result = xg.causality(response, driver, max_lag=2, order=2, pool="segment")
    assert_curves(result, textbook.curves(response.values.T, driver.values.T, 2, 2))


def test_correlations_take_a_season_and_a_pool():
    response, driver = monthly(member=3)
    found = xg.ccf(response, driver, min_lag=-1, max_lag=3, season="JJAS", pool="member")
    wanted = [xr.corr(response[MONSOON], driver.shift(time=lag)) for lag in range(-1, 4)]
    np.testing.assert_allclose(found, wanted, rtol=1e-10)
    own = xg.acf(response, season="JJAS", pool="member")[2]
    assert own == pytest.approx(float(xr.corr(response[MONSOON], response.shift(time=2))))


def test_diagnose_simulates_the_season_and_the_pool():
    response, driver = monthly(member=6)
    keywords = {"dating_error": 0, "driver_noise": 0, "n_members": 40, "seed": 0, "order": 1}
    pooled = xg.diagnose(response, driver, pool="member", season="JJAS", min_lag=1, **keywords)
    assert (
        pooled.ratio
        == xg.ratio(response, driver, pool="member", season="JJAS", min_lag=1, order=1).ratio
    )
    assert pooled.mean_ratio > 1


@pytest.mark.parametrize("min_lag", [-9, -2, 0, 1, 5])
def test_min_lag_is_the_first_lag_in_both_directions(min_lag):
    response, driver = pair()
    names = ["g", "n_obs", "p_value"]
    wanted = xg.causality(response, driver, max_lag=9)[names].sel(lag=slice(min_lag, 5))
    assert_same(xg.causality(response, driver, min_lag=min_lag, max_lag=5)[names], wanted)
    result = xg.ratio(response, driver, min_lag=min_lag, max_lag=5)
    np.testing.assert_array_equal(result.lag_at_max, wanted.g.idxmax("lag"))
    corrected = wanted.p_value.sel(lag=result.lag_at_max) * (6 - min_lag)
    np.testing.assert_allclose(result.p_value, corrected.clip(max=1))
    np.testing.assert_array_equal(result.at_edge, result.lag_at_max.isin([min_lag, 5]))


def test_min_lag_between_steps():
    response, driver = uneven(), uneven(1)
    keywords = {"step": 2, "lag_step": 0.5, "max_lag": 6}
    wanted = xg.causality(response, driver, **keywords).g.sel(lag=slice(1.5, None))
    assert_same(xg.causality(response, driver, min_lag=1.5, **keywords).g, wanted)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"min_lag": 11}, "larger max_lag"),
        ({"min_lag": -500}, "min_lag = -500"),
        ({"pool": "run"}, r"Choose from \['lat', 'lon'\]"),
        ({"pool": "time"}, "does not name dims of replicates"),
    ],
)
def test_bad_values_name_the_remedy(keywords, message):
    with pytest.raises(ValueError, match=message):
        xg.ratio(*fields(), **keywords)


def test_a_seasonal_cycle_is_flagged_in_the_record_that_has_it():
    response, driver = monthly(cell=20)
    response += xr.DataArray(2 * np.cos(np.arange(360) * np.pi / 6 + 1), dims="time")
    assert (xg.ratio(response, driver).seasonal == [True, False]).all()
    assert not xg.ratio(response.granger.anomalies(), driver).seasonal.any()


def test_the_sign_is_that_of_the_relation():
    response, driver = pair()
    assert [int(xg.ratio(response, sign * driver).sign[0]) for sign in (1, -1)] == [1, -1]
