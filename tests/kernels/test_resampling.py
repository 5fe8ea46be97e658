"""What surrogates keep of a record, and the bootstrap against plain least squares."""

import numpy as np
import pytest
from scipy import linalg, stats
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter
from statsmodels.regression.linear_model import WLS
from statsmodels.regression.linear_model import burg as statsmodels_burg
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.stattools import acf

from tests import textbook
from tests.samples import coupled_values
from xr_granger.kernels.cells.samples import Samples
from xr_granger.kernels.cells.traversal import Block, Year
from xr_granger.kernels.regression.estimator import estimate
from xr_granger.kernels.resampling.bootstrap import resampled_peaks
from xr_granger.kernels.resampling.recursions import burg, debias_slowest_root, innovations_filter
from xr_granger.kernels.resampling.strata import block_permutations
from xr_granger.kernels.resampling.surrogates import surrogates_of
from xr_granger.kernels.settings import Settings

KINDS = pytest.mark.parametrize("kind", ["ar", "phase"])
MONTHLY, NO_CALENDAR = Year(lambda places: (places + 0.5) % 12), Year(None)


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def surrogates(values, kind="ar", year=NO_CALENDAR, count=100):
    """As (count, members, time), on a scale on which the record runs from 0 to 1."""
    values = np.atleast_2d(values)
    source = surrogates_of(Samples(values, None), (0, values.shape[1]), year)
    return source.draw(np.random.default_rng(1), count, kind, 1)[:, :, 0]


def test_the_autoregression_is_burgs():
    values = lfilter([1], [1, -0.9, 0.6, -0.4, 0.3], noise(2000))
    weights = burg(values[None], 4)
    np.testing.assert_allclose(weights, statsmodels_burg(values, 4, demean=False)[0], rtol=1e-9)


@pytest.mark.parametrize(("slowest", "restored"), [(0.3, 0.3), (0.8, 0.81), (0.98, 1)])
def test_only_the_slowest_decay_is_corrected(slowest, restored):
    others = [-0.6, 0.2 + 0.5j, 0.2 - 0.5j]
    weights = -np.poly([slowest, *others])[1:]
    debias_slowest_root(weights, 400)
    np.testing.assert_allclose(weights, -np.poly([restored, *others])[1:], atol=1e-12)


def test_shocks_across_gaps_are_those_of_the_exact_likelihood():
    weights, values = np.array([1.2, -0.5]), noise(300)
    present = np.random.default_rng(1).random(300) > 0.3
    present[:2] = True
    covariance = linalg.toeplitz(arma_acovf([1, *-weights], [1], 300))[present][:, present]
    wanted = linalg.solve_triangular(np.linalg.cholesky(covariance), values[present], lower=True)
    shocks = innovations_filter(weights, present[None], values[None, :, None], True)
    np.testing.assert_allclose(shocks[0, present, 0][2:], wanted[2:], atol=1e-9)
    back = innovations_filter(weights, present[None], shocks, False)
    np.testing.assert_allclose(back[0, present, 0], values[present], atol=1e-9)


@KINDS
def test_surrogates_keep_memory_and_gaps(kind):
    values = lfilter([1], [1, -1.2, 0.6], noise(3000))
    values[500:600] = np.nan
    drawn = surrogates(values, kind)[:, 0]
    assert (np.isnan(drawn) == np.isnan(values)).all()
    memory = [acf(one, nlags=10, missing="conservative") for one in (values, *drawn[:30])]
    np.testing.assert_allclose(np.mean(memory[1:], axis=0), memory[0], atol=0.04)
    assert abs(np.mean([np.corrcoef(one[600:], values[600:])[0, 1] for one in drawn])) < 0.03


@KINDS
def test_surrogates_keep_the_distribution_of_showers(kind):
    values = np.maximum(noise(2000) - 1, 0) ** 2
    drawn = surrogates(values, kind)[:, 0]
    np.testing.assert_allclose(stats.skew(drawn, axis=1), stats.skew(values), rtol=0.02)
    assert (drawn < 0.01).mean() == pytest.approx((values < 0.01 * values.max()).mean(), abs=0.03)


@KINDS
@pytest.mark.parametrize("year", [MONTHLY, NO_CALENDAR])
def test_surrogates_keep_the_season_of_the_variance(kind, year):
    summer = np.isin(np.arange(600) % 12, [5, 6, 7])
    drawn = surrogates(noise(600) * np.where(summer, 1, 0.2), kind, year)[:, 0]
    assert drawn[:, summer].std() / drawn[:, ~summer].std() == pytest.approx(5, rel=0.25)


@pytest.mark.parametrize("scaled", ["shocks", "record"])
def test_surrogates_keep_the_memory_within_the_loud_season(scaled):
    month = np.arange(6000) % 12
    spread = np.where(np.isin(month, [5, 6, 7]), 1, 0.15)
    before, after = (spread, 1) if scaled == "shocks" else (1, spread)
    values = lfilter([1], [1, -0.7], noise(6000) * before) * after
    drawn = surrogates(values, year=MONTHLY, count=5)[:, 0]
    wanted, found = (
        np.corrcoef(x[..., month == 5].ravel(), x[..., month == 6].ravel())[0, 1]
        for x in (values, drawn)
    )
    assert found == pytest.approx(wanted, abs=0.06)
    assert drawn[:, month == 8].std() * np.ptp(values) == pytest.approx(
        values[month == 8].std(), rel=0.1
    )


def test_surrogates_keep_spells_of_large_shocks():
    first, second = noise(2, 4000)
    values = first * np.exp(lfilter([0.3], [1, -0.85], second))
    drawn = surrogates(values, count=10)[:, 0]
    wanted, *found = (acf(np.abs(one - one.mean()), nlags=1)[1] for one in (values, *drawn))
    assert wanted > 0.2
    assert np.mean(found) > 0.6 * wanted


def test_runs_visit_every_place_once():
    orders = block_permutations(np.random.default_rng(0).random((50, 2, 7)), 23)
    assert (np.sort(orders) == np.arange(23)).all()
    assert ((np.diff(orders) % 23 != 1).sum(axis=1) < 7).all()


def test_surrogates_keep_a_trend_and_an_annual_cycle():
    times = np.arange(360)
    course = times / 60 + 2 * np.cos(times * np.pi / 6)
    values = course + noise(360)
    drawn = surrogates(values, year=MONTHLY)[:, 0] * np.ptp(values) + values.min()
    assert (drawn.mean(axis=0) - course).std() < 0.4


def test_pooled_members_keep_their_own_level_and_spread():
    values = noise(2, 500) * [[1], [6]] + [[30], [0]]
    drawn = surrogates(values) * np.ptp(values) + values.min()
    np.testing.assert_allclose(drawn.mean(axis=(0, 2)), values.mean(axis=1), atol=0.1)
    np.testing.assert_allclose(drawn.std(axis=(0, 2)), values.std(axis=1), rtol=0.05)


class Picks:
    """Stands in for a generator. Its one draw takes each block once, or the first for the last."""

    def __init__(self, doubled=False):
        self.doubled = doubled

    def integers(self, blocks, size):
        return (np.arange(blocks) % (blocks - self.doubled)).reshape(size)


@pytest.mark.parametrize(
    ("members", "season", "controls", "first", "smoothness"),
    [(1, False, 0, -5, 0.1), (1, False, 0, -5, 6), (3, True, 0, 1, 0.1), (2, True, 2, -2, 0.1)],
)
def test_a_draw_of_each_block_once_is_the_estimate(members, season, controls, first, smoothness):
    records = [*coupled_values(1, (members,)), *noise(controls, members, 200)]
    records = [gaussian_filter1d(record, smoothness) for record in records]
    records[0][0, 40:70] = np.nan
    wanted = np.arange(200) % 12 < (5 if season else 12)
    block = Block([record[:, None] for record in records], wanted[None, None] if season else None)
    depths = (4,) * controls, (1,) * controls
    settings = Settings(5, order=(4, 1), cross_order=(1, 2), min_lag=first, depths=depths)
    odds, lags, _ = resampled_peaks(block, settings, (0, 1), 1, Picks())
    g = textbook.curves(*records[:2], 5, (4, 1), (1, 2), records[2:], wanted)["g"][:, 5 + first :]
    np.testing.assert_allclose(odds[0] / (1 + odds[0]), g.max(axis=1), rtol=1e-8)
    np.testing.assert_array_equal(lags[0], g.argmax(axis=1) + first)


def test_the_same_holds_for_a_block_of_drivers():
    records = [*coupled_values(1, (2,)), *noise(3, 2, 200)]
    records[2][0, 40:70] = np.nan
    block = Block([record[:, None] for record in records])
    settings = Settings(5, order=(3, 2), cross_order=(2, 3), drivers=3, depths=((4,), (1,)))
    odds = resampled_peaks(block, settings, (0, 1), 1, Picks()).odds
    wanted = [way.odds.max() for way in estimate(block, settings)]
    np.testing.assert_allclose(odds[0], wanted, rtol=1e-8)


def test_a_draw_is_a_weighted_fit():
    response, driver = coupled_values()
    block = Block([response[None, None], driver[None, None]])
    odds, _, blocks = resampled_peaks(block, Settings(1, min_lag=1), (0,), 1, Picks(doubled=True))
    weights = np.repeat([2, *[1] * (blocks - 2), 0], 200 // blocks)[1:]
    table = textbook.design(response, driver, 1, 1)
    own, joint = (WLS(table[:, 0], table[:, 1:end], weights).fit().ssr for end in (3, 4))
    assert odds[0, 0] == pytest.approx(own / joint - 1, rel=1e-9)
