"""Each caution shows where it applies, and nowhere else."""

from functools import partial

import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

import xr_granger as xg
from tests.hidden_causes import red
from tests.methods import accepted, on_arrays
from xr_granger.summary import summary

KINDS = ["edge", "lag 0", "effect first", "few rows", "seasonal cycle"]


def cautions(result):
    facts = " ".join(caution.fact for caution in summary(result).cautions)
    return [kind for kind in KINDS if kind in facts]


@pytest.mark.parametrize("method", [xg.ratio, xg.causality])
@pytest.mark.parametrize(
    ("shift", "keywords", "expected"),
    [
        (0, {}, []),
        (0, {"max_lag": 3}, ["edge"]),
        (0, {"min_lag": 1, "max_lag": 3}, ["edge"]),
        (3, {}, ["lag 0"]),
        (5, {}, ["effect first"]),
    ],
)
def test_where_the_peak_lies(monthly, method, shift, keywords, expected):
    sea = monthly.sea.copy(data=lfilter([1], [1, -0.7], monthly.sea))
    rain = sea.copy(data=lfilter([1], [1, -0.7], monthly.other + sea.roll(time=3)))
    result = method(rain, sea.shift(time=shift), order=1, **keywords)
    assert cautions(result) == expected


def test_a_peak_on_the_first_lag_that_was_allowed_is_not_cut_off_by_max_lag(monthly):
    result = xg.ratio(monthly.rain, monthly.sea, min_lag=3, max_lag=8)
    result["lag_at_max"][:], result["at_edge"][:] = 3, True
    assert cautions(result) == []


@pytest.mark.parametrize(
    "method", ["ratio", "causality", "significance", "dating_offset", "network"]
)
def test_a_field_is_told_to_widen_its_lags_for_a_link_and_not_for_noise(method):
    def is_told(seed, weight):
        generator = np.random.default_rng(seed)
        noise, driver = (red(generator, cell=60) for _ in "rd")
        response = (noise + weight * driver.shift(time=3)).rename("r")
        keywords = accepted(method, max_lag=3, n_surrogates=99)
        result = on_arrays(method, response, driver.rename("d"), **keywords)
        return "larger max_lag" in str(summary(result))

    assert is_told(0, 1)
    assert sum(is_told(seed, 0) for seed in range(5)) <= 1


def test_few_rows(monthly):
    short = monthly.isel(time=slice(60))
    assert "few rows" in cautions(xg.ratio(short.rain, short.sea))
    assert "In 23 of 23 windows, the fit rests on few rows" in str(
        summary(xg.ratio(monthly.rain, monthly.sea, window=60))
    )


@pytest.mark.parametrize(
    "method",
    [
        xg.ratio,
        xg.direction,
        xg.spectrum,
        xg.information_flow,
        lambda *two: xg.network(xr.merge(two)),
    ],
)
def test_a_seasonal_cycle_is_named_with_its_record_until_it_is_removed(monthly, method):
    rain = (monthly.rain + 3 * np.cos(np.pi * monthly.time.dt.month / 6)).rename("rain")
    assert "seasonal cycle is left in rain." in str(summary(method(rain, monthly.sea)))
    assert "seasonal cycle is left in rain." in str(summary(method(monthly.sea, rain)))
    assert "seasonal cycle" not in cautions(method(xg.anomalies(rain), monthly.sea))


DATING = {
    "dating_offset": partial(xg.dating_offset, n_surrogates=39, seed=0),
    "dating_drift": xg.dating_drift,
    "diagnose": partial(xg.diagnose, n_members=10, dating_error=[0], seed=0),
}


@pytest.mark.parametrize("method", DATING.values(), ids=DATING)
def test_dating_errors_are_qualified_by_a_cycle_in_either_record(monthly, method):
    rain = (monthly.rain + 3 * np.cos(np.pi * monthly.time.dt.month / 6)).rename("rain")
    assert "seasonal cycle" in cautions(method(rain, monthly.sea))
    assert "seasonal cycle" in cautions(method(monthly.sea, rain))
    assert "seasonal cycle" not in cautions(method(xg.anomalies(rain), monthly.sea))


@pytest.mark.parametrize("method", DATING.values(), ids=DATING)
def test_dating_errors_are_qualified_by_few_rows(monthly, method):
    short = monthly.isel(time=slice(80))
    result = method(short.rain, short.sea)
    assert 50 < result.n_obs <= 80
    assert "few rows" in cautions(result)
    assert "few rows" not in cautions(method(monthly.rain, monthly.sea))


def test_one_flag_for_each_of_all_pairs(monthly):
    cycle = 3 * np.cos(np.pi * monthly.time.dt.month / 6)
    result = monthly.assign(rain=monthly.rain + cycle).granger.dating_offset(seed=0)
    assert result.seasonal.sel(response="sea", driver="rain")
    assert not result.seasonal.sel(response="sea", driver="other")
    assert "In 4 of 6 pairs, a seasonal cycle is left in a record" in str(summary(result))


@pytest.mark.parametrize("method", [xg.ratio, xg.causality, xg.ccf, xg.direction, xg.spectrum])
def test_why_there_is_no_result(monthly, method):
    with pytest.warns(xg.NoResultWarning):
        result = method(0 * monthly.rain, monthly.sea)
    assert "No result: a record is constant" in str(summary(result))


def test_the_cause_in_a_field_is_not_its_land(field, monthly):
    with pytest.warns(xg.NoResultWarning):
        result = xg.ratio((0 * field).where(field.lat == 0), monthly.sea)
    text = str(summary(result))
    assert "No cell has a result: a record is constant" in text
    assert "8 all missing, 4 constant" in text


@pytest.mark.parametrize(("carrying", "cautioned"), [(1, True), (3, True), (8, False)])
def test_an_ensemble_that_hangs_on_a_few_chronologies(monthly, carrying, cautioned):
    weights = xr.DataArray((np.arange(20) < carrying) / carrying, dims="member")
    text = str(summary(xg.direction(monthly.rain, monthly.sea).assign(member_weight=weights)))
    assert f"amount to {carrying} equal one" in text
    assert ("few chronologies" in text) == cautioned
