"""The estimator on simulated records: its limits, and the paper's experiments on short ones."""

import numpy as np
import pytest
import xarray as xr
from scipy.stats import ks_2samp

import xr_granger as xg
from tests.models.euler import euler_maruyama
from xr_granger.models import Drift, LinearSystem, RandomWalk, Relaxators, Shift

PAPER = Relaxators(tau=25, coupling=0.45)
ANALYSIS = {"max_lag": 50, "order": (3, 4)}
MEMBERS = 4000
# The reference statistics come from ensembles of this size, and have its sampling error.
REFERENCE_MEMBERS = 1000


def short_records(model=PAPER, analysis=ANALYSIS, n_members=MEMBERS, **flaws):
    records = model.simulate(400, step=5, n_members=n_members, seed=0, **flaws)
    return xg.ratio(records.effect, records.cause, **analysis)


def forward_lag(result):
    return result.lag_at_max.sel(direction="forward")


def assert_mean(values, reference, last_digit):
    standard_error = float(values.std()) * np.sqrt(1 / values.size + 1 / REFERENCE_MEMBERS)
    assert float(values.mean()) == pytest.approx(reference, abs=3 * standard_error + last_digit / 2)


def assert_members_centre_on(estimates, exact, bias):
    standard_error = estimates.std("member") / np.sqrt(estimates.sizes["member"])
    excess = abs(estimates.mean("member") - exact) - 4.5 * standard_error
    assert excess.shape == exact.shape
    assert (excess < bias).all()


@pytest.mark.parametrize(
    ("model", "flaws"),
    [
        (Relaxators(25, 0.7), {}),
        (Relaxators(25, 0.7), {"driver_noise": 1, "response_noise": 0.2}),
        (Relaxators(25, 0.7), {"dating_error": Shift(20, 0.5)}),
        (Relaxators(25, -1, delay=12), {"dating_error": Drift(30) + Shift(-8, 0.3)}),
        (
            LinearSystem(np.array([[-1, 1, 0], [0, 0, 1], [0.3, -4, -0.6]]) / 20, [1, 0, 3]),
            {"dating_error": Drift(10), "driver_noise": 0.1},
        ),
    ],
    ids=["clean", "noisy", "shifted", "delayed and drifting", "oscillator with feedback"],
)
def test_long_records_converge_to_the_exact_values(model, flaws):
    length, scan, orders = 40_000, {"max_lag": 40}, {"order": (2, 3), "cross_order": (1, 2)}
    records = model.simulate(length, step=5, n_members=40, seed=0, **flaws)
    pair, truth = (records.effect, records.cause), {"step": 5, **scan, **flaws}
    # Estimates are biased by a few times 1 / length.
    bias = 10 / length
    assert_members_centre_on(xg.ccf(*pair, **scan), model.ccf(**truth), bias)
    assert_members_centre_on(xg.acf(records.effect, **scan), model.acf(**truth), bias)
    assert_members_centre_on(
        xg.causality(*pair, **scan, **orders).g, model.causality(**truth, **orders).g, bias
    )
    ratio = xg.ratio(*pair, **scan, **orders).ratio.mean()
    assert ratio == pytest.approx(model.ratio(**truth, **orders).ratio.item(), rel=0.03)


@pytest.mark.parametrize("method", ["causality", "ratio"])
def test_exact_results_are_labelled_like_estimates(method):
    records = PAPER.simulate(100, step=5, seed=0).isel(member=0, drop=True)
    estimate = getattr(xg, method)(records.effect, records.cause, order=1)
    exact = getattr(PAPER, method)(step=5)
    for name, variable in exact.variables.items():
        assert variable.dims == estimate[name].dims
        assert variable.attrs["long_name"] == estimate[name].attrs["long_name"]
    for name in exact.coords:
        xr.testing.assert_equal(exact[name], estimate[name])


@pytest.mark.parametrize(
    ("flaws", "mean_ratio", "low_ratio", "early_peak"),
    [
        ({}, 1.18, 0.024, 0.15),
        ({"driver_noise": 1}, 1.13, 0.047, 0.28),
        ({"dating_error": Shift(20, 0.5)}, 1.09, 0.042, 0.49),
        ({"dating_error": Shift(50, 0.5)}, 1.10, 0.049, 0.50),
    ],
    ids=str,
)
def test_statistics_of_short_records(flaws, mean_ratio, low_ratio, early_peak):
    result = short_records(**flaws)
    assert_mean(result.ratio, mean_ratio, 0.01)
    assert_mean(result.ratio <= 0.56, low_ratio, 0.001)
    assert_mean(forward_lag(result) <= -10, early_peak, 0.01)


def test_a_short_record_often_points_the_wrong_way():
    assert_mean(short_records().ratio < 1, 0.38, 0.01)


def test_uncoupled_ratios_seldom_pass_2_3():
    result = short_records(Relaxators(25, 0), ANALYSIS | {"order": 1})
    assert_mean(result.ratio > 2.3, 0.05, 0)


def test_euler_maruyama_agrees_with_exact_sampling():
    exact = PAPER.simulate(400, step=5, n_members=1000, seed=0)
    effect, cause = euler_maruyama(25, 0.45, 5, 400, 1000, np.random.default_rng(1))
    stepped = exact.copy(data={"effect": effect, "cause": cause})

    def statistics(records):
        result = xg.ratio(records.effect, records.cause, **ANALYSIS)
        return [result.ratio, *result.g_max.T, *records.var("time").values(), records.effect[:, 0]]

    for ours, theirs in zip(statistics(exact), statistics(stepped), strict=True):
        assert ks_2samp(ours, theirs).pvalue > 0.001


def test_drift_with_a_random_walk_acts_like_a_shift():
    model, scan = Relaxators.from_correlation(0.1, tau=25), {"max_lag": 125, "order": 1}
    drifts = xr.DataArray([0, 25, 50], dims="drift")
    exact = model.ratio(step=5, **scan, dating_error=Drift(drifts)).ratio
    assert (exact.diff("drift") < 0).all()
    assert exact[-1] == pytest.approx(1, abs=0.1)

    # The walk reaches one relaxation time at an age of a hundred.
    def estimates(error):
        records = model.simulate(500, step=5, n_members=1000, seed=0, dating_error=error)
        return xg.ratio(records.effect, records.cause, **scan)

    clean, shifted, wandering = map(estimates, [None, Shift(25), Drift(50) + RandomWalk(25)])
    loss = clean.ratio.mean() - shifted.ratio.mean()
    assert loss > 0.2
    assert abs(wandering.ratio.mean() - shifted.ratio.mean()) < loss / 3
    assert forward_lag(wandering).median() < -10


def test_the_stalagmites_sampling_and_smoothing_raise_the_ratio_a_little(data_dir):
    dates = xg.open_record(data_dir / "records/yok_balum_yoki_multiproxy.csv").time.values
    dates, grid = dates[dates >= -15], np.arange(-12.5, 2005, 5)
    records = PAPER.simulate(times=np.append(dates, grid), n_members=2000, seed=0)
    effect, cause = records.effect[:, : len(dates)], records.cause[:, len(dates) :]
    smoothed = xg.ratio(effect, cause, step=5, **ANALYSIS).ratio

    weights = np.exp(-0.5 * ((dates[:, None] - grid) / 2.5) ** 2)
    by_hand = cause.copy(data=effect.values @ (weights / weights.sum(axis=0)))
    np.testing.assert_allclose(smoothed, xg.ratio(by_hand, cause, **ANALYSIS).ratio, rtol=0.01)
    # The paper has smoothing bring the simulations closer to its low ratio. Here it does not.
    assert 0 < smoothed.mean() - short_records().ratio.mean() < 0.2
