"""`forced_response` against statsmodels, known truths and real pairs."""

import warnings

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import signal
from statsmodels.regression.linear_model import GLSAR

import xr_granger as xg
from tests import forcing_trials as trials
from tests.analysis.test_error_rates import leeway
from tests.forcing_trials import response_to
from tests.samples import assert_same, nothing_computed

QUICK = {"n_surrogates": 0}
EXACT = {"n_surrogates": 0, "dating_error": 0}


def record(values, name=None, start=0, **attrs):
    return xr.DataArray(values, {"time": start + np.arange(len(values))}, name=name, attrs=attrs)


def red(seed, samples=800, root=0.6):
    return signal.lfilter([1], [1, -root], np.random.default_rng(seed).standard_normal(samples))


def forced_pair(gain=2.0, tau=4, lag=1.5, seed=0, samples=800, noise=0.5):
    driver = red(seed, samples)
    response = gain * response_to(driver, tau, lag) + noise * red(seed + 100, samples)
    return record(response, "temperature", units="K"), record(driver, "sun", units="W m-2")


def holds(result, **truth):
    """Within twice the interval's reach, which leaves chance no part."""
    for name, true in truth.items():
        low, middle, high = (float(result[name + end]) for end in ("_low", "", "_high"))
        assert 2 * low - middle - 1e-9 <= true <= 2 * high - middle + 1e-9, (name, low, high)


@pytest.mark.parametrize(("order", "tolerance"), [(1, 0.01), (3, 0.01), ("aic", 0.06)])
def test_a_fixed_tau_and_lag_give_statsmodels_gain_and_error(order, tolerance):
    response, driver = forced_pair(lag=2, samples=3000)
    response = response[100:]
    found = xg.forced_response(response, driver, tau=4, min_lag=2, max_lag=2, order=order, **EXACT)
    design = np.column_stack([np.ones(2900), response_to(driver.values, 4, 2)[100:]])
    wanted = GLSAR(response.values, design, int(found.order)).iterative_fit(10)
    assert found.gain == pytest.approx(wanted.params[1], abs=4 * tolerance * wanted.bse[1])
    assert found.gain_error == pytest.approx(wanted.bse[1], rel=tolerance)
    assert found.gain_high - found.gain_low == pytest.approx(3.29 * wanted.bse[1], rel=tolerance)


@pytest.mark.parametrize("lag", [0.2, 1.25, 2.8])
@pytest.mark.parametrize("tau", [1.3, 4.5])
def test_a_posterior_far_narrower_than_the_first_grid_is_resolved(tau, lag):
    driver = trials.DRIVERS["spiky"](np.random.default_rng(0), (1, 800))[0]
    noise = trials.FURTHER_NOISES["cyclic"](np.random.default_rng(1), (1, 800))[0]
    response = 2 * response_to(driver, tau, lag) + 0.02 * noise
    found = xg.forced_response(record(response), record(driver), **EXACT)
    holds(found, gain=2, tau=tau, best_lag=lag)
    assert found.tau_high - found.tau_low < 0.2 * tau


def test_every_estimate_of_a_clear_response():
    response, driver = forced_pair(noise=0.05)
    found = xg.forced_response(response, driver, fitted=True, **QUICK)
    part = 2 * response_to(driver.values, 4, 1.5)
    pulse = np.zeros(80)
    pulse[20] = 1
    holds(found, gain=2, tau=4, best_lag=1.5, amplitude=part.std())
    assert found.gain_high - found.gain_low < 0.1
    assert_allclose(
        found.pulse, 2 * response_to(pulse, 4, 1.5)[20 + found.lag.astype(int)], atol=0.01
    )
    fine = [2 * response_to(pulse, 4, lag).max() for lag in np.linspace(0, 1, 50)]
    assert found.pulse_peak == pytest.approx(max(fine), rel=0.02)
    correlations = xg.ccf(record(part), driver)
    assert found.peak_lag == pytest.approx(float(correlations.idxmax()), abs=0.5)
    assert found.explained == pytest.approx(part.var() / response.values.var(), abs=0.02)
    assert_allclose(found.fitted[20:], (part - part.mean())[20:], atol=0.05)
    assert_allclose(found.observed, response, atol=1e-12)
    assert (found["sign"], found.event_sign, found.status) == (1, 0, 0)


def test_a_response_without_noise_is_found_too():
    found = xg.forced_response(*forced_pair(noise=0), **EXACT)
    assert_allclose([found.gain, found.tau, found.best_lag], [2, 4, 1.5], rtol=0.03)


def test_units_signs_and_levels_change_only_what_they_should():
    response, driver = forced_pair()
    plain = xg.forced_response(response, driver, **QUICK)
    changed = xg.forced_response(1e-9 * response + 1e-6, 3 - 1e12 * driver, **QUICK)
    assert changed.gain == pytest.approx(-1e-21 * float(plain.gain), rel=0.01, abs=0)
    assert changed.amplitude == pytest.approx(1e-9 * float(plain.amplitude), rel=0.01, abs=0)
    for name in ("tau", "best_lag", "evidence", "explained"):
        assert changed[name] == pytest.approx(float(plain[name]), rel=0.01)
    assert (plain.gain.units, plain.amplitude_low.units) == ("K/(W m-2)", "K")


def test_exact_dates_allow_no_negative_lag_and_unknown_ones_find_it():
    pair = forced_pair(lag=-4)
    assert xg.forced_response(*pair, **EXACT).best_lag_low >= 0
    holds(xg.forced_response(*pair, **QUICK), best_lag=-4, gain=2)
    assert xg.forced_response(*forced_pair(lag=12), **QUICK).at_edge


@pytest.mark.parametrize("error", ["unknown", xg.RandomWalk(4)], ids=str)
def test_a_wandering_lag_does_not_shrink_the_gain(error):
    lags = 1 + 3 * np.sin(np.arange(800) / 130)
    response, driver = forced_pair(tau=0.5, lag=lags)
    found = xg.forced_response(response, driver, dating_error=error, **QUICK)
    steady = xg.forced_response(response, driver, dating_error=5, **QUICK)
    holds(found, gain=2, best_lag=lags.mean())
    assert found.explained > steady.explained + 0.3


@pytest.mark.parametrize("method", ["forced_response", "dating_drift"])
def test_a_stated_error_runs_over_the_drivers_whole_record(method):
    """In the oldest quarter of its record, a drift of 8 has grown to between 6 and 8."""
    errors = 8 * np.linspace(1, 0, 2000)
    response, driver = forced_pair(tau=2, lag=-errors, samples=2000)
    options = QUICK if method == "forced_response" else {}
    found = getattr(xg, method)(response[:500], driver, dating_error=xg.Drift(8), **options)
    assert (-found.best_lag if options else found.offset.mean()) == pytest.approx(7, abs=0.6)


def test_the_drivers_past_feeds_the_memory():
    driver = red(0, 400)
    driver[190] = 100
    part = response_to(driver, 20, 0)
    response = record(part + 0.02 * red(1, 400))[200:]
    found = xg.forced_response(response, record(driver), fitted=True, **EXACT)
    holds(found, gain=1, tau=20)
    assert_allclose(found.fitted, part[200:] - part[200:].mean(), atol=0.3)


def test_smoothing_the_response_does_not_lengthen_its_response_time():
    response, driver = forced_pair(tau=1, samples=400)
    ensemble = response.granger.age_ensemble(xg.Shift(0), n_members=2)
    holds(xg.forced_response(ensemble, driver, step=1, **EXACT), gain=2, tau=1, best_lag=1.5)


def test_half_a_period_of_lag_leaves_the_sign_open_and_the_gain_whole():
    driver = record(np.sin(2 * np.pi * np.arange(600) / 12))
    response = driver + 0.3 * red(0, 600)
    found = xg.forced_response(response, driver, tau=0, **QUICK)
    assert (found["sign"], found.gain_low < 0 < found.gain_high) == (0, True)
    assert abs(found.gain) == pytest.approx(1, abs=0.15)
    assert "sign is open" in str(found.granger.summary())
    assert xg.forced_response(response, driver, tau=0, max_lag=3, **QUICK)["sign"] == 1


def test_gaps_and_uneven_samples():
    response, driver = forced_pair(tau=8, samples=1500)
    generator = np.random.default_rng(0)
    gappy = response.where(generator.random(1500) > 0.1), driver.where(driver.time % 50 > 0)
    gappy[1][600:700] = np.nan
    holds(xg.forced_response(*gappy, **QUICK), gain=2, tau=8, best_lag=1.5)
    uneven = response.interp(time=np.sort(generator.uniform(0, 1499, 3000)))
    holds(xg.forced_response(uneven, driver, step=1, **QUICK), gain=2, tau=8)


def test_padding_changes_nothing_in_memory_or_lazily():
    response, driver = forced_pair()
    wanted = xg.forced_response(response[200:700], driver, **QUICK)
    padded = response.where((response.time >= 200) & (response.time < 700))
    for one in (padded, padded.chunk()):
        assert_same(xg.forced_response(one, driver, **QUICK).compute(), wanted)


def test_each_window_is_the_call_on_that_part_of_the_response():
    response, driver = forced_pair()
    moving = xg.forced_response(response, driver, window=300, stride=250, **QUICK)
    assert_same(moving.isel(window=1), xg.forced_response(response[250:550], driver, **QUICK))


def test_a_season_has_its_own_gain():
    months = xr.date_range("1900", periods=1200, freq="MS")
    driver = xr.DataArray(red(0, 1200), {"time": months})
    response = driver * xr.where(driver.time.dt.season == "JJA", 1.5, 0) + 0.3 * red(1, 1200, 0)
    summer, winter = (
        xg.forced_response(response, driver, season=s, **EXACT) for s in ("JJA", "DJF")
    )
    holds(summer, gain=1.5)
    assert winter.evidence < 0
    assert summer.n_obs <= 300
    assert summer.tau.units == "months"


def test_pooled_members_share_a_gain_and_keep_their_own_means():
    members = [forced_pair(seed=seed, samples=150) for seed in range(12)]
    response, driver = (xr.concat(records, "member") for records in zip(*members, strict=True))
    offsets = xr.DataArray(np.arange(12.0), dims="member")
    pooled = xg.forced_response(
        response + 5 * offsets, driver + offsets / 9, pool="member", **EXACT
    )
    holds(pooled, gain=2, tau=4, best_lag=1.5)
    assert pooled.gain_error < 0.5 * xg.forced_response(*members[0], **EXACT).gain_error


@pytest.mark.parametrize("misdated", [0, 1], ids=["response", "driver"])
def test_an_age_ensemble_gives_one_answer_and_finds_the_true_ages(misdated):
    pair = list(forced_pair(tau=3, samples=400))
    times = pair[0].time.values
    ages = times + np.linspace(-1, 1, 9)[:, None] * 6 * np.sin(times / 60)
    values = np.broadcast_to(pair[misdated], ages.shape)
    pair[misdated] = xr.DataArray(
        values, {"time": (("member", "sample"), ages)}, ("member", "sample")
    )
    found = xg.forced_response(*pair, step=1, dating_error=0, n_surrogates=19, seed=0)
    assert (found.gain.dims, found.member_weight.dims) == ((), ("member",))
    assert found.member_weight[4] > 0.99
    assert found.p_value == 0.05
    holds(found, gain=2, tau=3, best_lag=1.5)
    pair[misdated] = pair[misdated].chunk(member=2)
    lazy = xg.forced_response(*pair, step=1, dating_error=0, n_surrogates=19, seed=0)
    assert_same(lazy.compute(), found)


def test_members_with_other_values_are_no_chronologies():
    response, driver = forced_pair(samples=200)
    ensemble = response.granger.age_ensemble(xg.RandomWalk(2), n_members=3, seed=0)
    with pytest.raises(ValueError, match="differ in the response's values"):
        xg.forced_response(ensemble * (1 + ensemble.member), driver, step=1, **QUICK)


@pytest.fixture(scope="module")
def three_forcings():
    generator = np.random.default_rng(0)
    volcanic = -generator.lognormal(size=900) * (generator.random(900) < 0.05)
    solar = red(1, 900, 0.9)
    enso = red(2, 900) + 0.4 * solar
    parts = (
        3 * response_to(volcanic, 6, 0),
        0.3 * response_to(solar, 10, 2),
        -response_to(enso, 0, 3),
    )
    variables = {
        "temperature": record(sum(parts) + 0.3 * red(3, 900), units="K"),
        "volcanic": record(volcanic, units="W m-2"),
        "solar": record(solar, units="W m-2"),
        "enso": record(enso, units="K"),
    }
    return xr.Dataset(variables)


def test_a_joint_fit_gives_each_forcing_its_own_time_lag_and_unit(three_forcings):
    names, ds = ["volcanic", "solar", "enso"], three_forcings
    found = ds.granger.forced_response(response="temperature", driver=names, joint=True, **EXACT)
    holds(found.sel(driver="volcanic"), gain=3, tau=6, best_lag=0)
    holds(found.sel(driver="solar"), gain=0.3, tau=10, best_lag=2)
    holds(found.sel(driver="enso"), gain=-1, tau=0, best_lag=3)
    assert found.driver_units.values.tolist() == ["W m-2", "W m-2", "K"]
    assert "units" not in found.gain.attrs
    assert found.amplitude.units == "K"
    assert "K per W m-2" in str(found.sel(driver="solar").granger.summary())

    assert_same(ds.temperature.granger.forced_response(ds[names], joint=True, **EXACT), found)
    controlled = ds.granger.forced_response(
        "solar", "temperature", controls=["volcanic", "enso"], **EXACT
    )
    assert_same(controlled, found.sel(driver="solar"))
    alone = xg.forced_response(ds.temperature, [ds[name] for name in names], **EXACT)
    assert alone.gain.sel(driver="solar") < 0


def test_a_joint_fit_of_all_pairs_leaves_each_response_out_of_its_drivers(three_forcings):
    found = three_forcings.granger.forced_response(joint=True, **EXACT)
    assert found.status.sel(driver="enso", response="enso") == xg.Status.SAME_RECORD
    holds(found.sel(driver="enso", response="temperature"), gain=-1)


def test_a_lazy_map_equals_its_cells_under_any_chunking():
    cells = [forced_pair(gain=gain, samples=200)[0] for gain in (0, 1, -2, 1, 1)]
    field, driver = xr.concat(cells, "cell"), forced_pair(samples=200)[1]
    field[3], field[4, :30] = np.nan, np.nan
    keywords = {"n_surrogates": 19, "seed": 0, "fitted": True}
    whole = xg.forced_response(field, driver, **keywords)
    with nothing_computed():
        lazy = xg.forced_response(field.chunk(cell=2, time=50), driver, **keywords)
    assert_same(lazy.compute(), whole)
    assert whole.status.values.tolist() == [0, 0, 0, 1, 0]
    for cell in (2, 4):
        alone = xg.forced_response(field[cell], driver, **QUICK).drop_vars("detectable_gain")
        assert_same(whole[list(alone)].isel(cell=cell), alone, rtol=1e-7)


BAD = {
    "constant": (lambda x, y: (x, y * 0 + 3), "CONSTANT", "constant"),
    "constant where it counts": (
        lambda x, y: (x[400:], y.where(y.time < 99, 0)),
        "CONSTANT",
        "constant",
    ),
    "a constant response": (lambda x, y: (x * 0, y), "CONSTANT", "constant"),
    "short": (lambda x, y: (x, y[100:112]), "TOO_SHORT", "too few samples"),
    "no overlap": (lambda x, y: (x[:300], y[500:]), "ALL_MISSING", "no values where"),
    "all missing": (lambda x, y: (x, y * np.nan), "ALL_MISSING", "no values where"),
}


@pytest.mark.parametrize("case", BAD)
def test_an_unusable_record_gets_a_status_and_a_reason_but_no_number(case):
    spoil, status, reason = BAD[case]
    with pytest.warns(xg.NoResultWarning, match=reason):
        found = xg.forced_response(*spoil(*forced_pair()), fitted=True)
    assert found.status == xg.Status[status]
    assert all(array.isnull().all() for array in found.values() if array.dtype.kind == "f")
    assert reason in str(found.granger.summary())


def test_a_control_that_copies_the_driver_is_collinear():
    response, driver = forced_pair()
    with pytest.warns(xg.NoResultWarning, match="copies the driver"):
        found = xg.forced_response(response, driver, controls=1 - 2 * driver)
    assert found.status == xg.Status.COLLINEAR


@pytest.mark.parametrize(
    "values",
    [np.arange(200.0), np.sin(np.arange(200)), np.arange(200) == 77, np.arange(200) // 100],
    ids=["line", "sine", "spike", "step"],
)
def test_degenerate_records_give_numbers_without_a_warning(values):
    odd, plain = record(values.astype(float)), record(red(0, 200))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for pair in ((odd, plain), (plain, odd), (odd, odd)):
            found = xg.forced_response(*pair, n_surrogates=19, seed=0)
            assert found.gain_low <= found.gain <= found.gain_high
            assert 0 < found.p_value <= 1


def test_a_raw_list_of_events_is_refused_and_its_sums_are_not():
    generator = np.random.default_rng(0)
    times = np.sort(generator.choice(900, 70, replace=False))
    events = xr.DataArray(-generator.lognormal(size=70), {"time": times}, name="eruptions")
    sums = events.granger.regrid(1, how="sum")
    response = sums.copy(data=response_to(sums.values, 3, 1) + 0.05 * red(0, sums.size))
    with pytest.raises(ValueError, match=r'list of events.*how="sum"'):
        xg.forced_response(response, events, step=1)
    found = xg.forced_response(response, sums, **QUICK)
    holds(found, gain=1, tau=3)
    assert found.event_sign == -1


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"n_surrogates": 5}, "19 or more, or 0"),
        ({"n_surrogates": -1}, "n_surrogates"),
        ({"tau": -1}, "no response time"),
        ({"tau": (5, 2)}, "shorter first"),
        ({"order": (1, 2)}, "no order"),
        ({"level": 90}, "not a probability"),
        ({"max_lag": 10**9}, "max_lag"),
        ({"dating_error": "some"}, "not understood"),
    ],
    ids=str,
)
def test_a_bad_call_says_what_to_pass(keywords, message):
    with pytest.raises(ValueError, match=message):
        xg.forced_response(*forced_pair(), **keywords)


@pytest.mark.parametrize(
    ("driver", "noise"),
    [("red", "1/f"), ("orbital", "cyclic"), ("spiky", "band-passed"), ("spiky", "seasonal")],
)
def test_unforced_records_raise_few_alarms(driver, noise):
    p_values = trials.false_alarms(driver, noise, 100, 0, n_surrogates=19, dating_error=0)
    assert (p_values <= 0.05).mean() <= 0.05 + leeway(0.05, 100)
    assert p_values.mean() == pytest.approx(0.525, abs=0.1)


@pytest.mark.parametrize("driver", trials.DRIVERS)
@pytest.mark.parametrize("error", [0, "unknown", xg.RandomWalk(3)], ids=str)
def test_intervals_hold_the_truth(driver, error):
    held = trials.coverage(driver, "autoregressive", 200, 0, error)
    assert_allclose(list(held.values()), 0.9, atol=leeway(0.9, 200))


def test_the_detectable_gain_is_found_four_times_in_five():
    found, infinite = trials.power_at_the_detectable_gain(
        "red", "autoregressive", 60, 0, n_surrogates=39, dating_error=0
    )
    assert (found, infinite) == (pytest.approx(0.8, abs=leeway(0.8, 60)), 0)


def test_real_pairs(data_dir):
    found = {"directed": 0, "null": 0}
    for pair, *records in trials.real_pairs(data_dir / "climate"):
        result = xg.forced_response(*records, max_lag=pair.max_lag, n_surrogates=199, seed=0)
        found[pair.kind] += bool(result.p_value <= 0.05)
        assert result["sign"] != {"+": -1, "-": 1}.get(pair.expected_sign), pair.name
    assert found["directed"] >= 14
    assert found["null"] <= 1
