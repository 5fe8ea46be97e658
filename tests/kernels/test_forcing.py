"""The sums and the chain of `forced_response`, against plain versions."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special

from xr_granger.kernels.forcing.batch import warped
from xr_granger.kernels.forcing.fit import chain
from xr_granger.kernels.forcing.fit.memory import TAUS, response_sums, response_to
from xr_granger.kernels.forcing.fit.prior import Walk


def from_rest(generator, *shape):
    values = generator.standard_normal(shape)
    return values - values[..., :1]


@pytest.mark.parametrize(("tau", "lag"), [(0.3, 0), (2, 1.25), (9, -2.6)])
def test_the_response_solves_its_differential_equation(tau, lag):
    driver, times = from_rest(np.random.default_rng(0), 30), np.arange(30.0)

    def rate(time, value):
        return (np.interp(time, times, driver) - value) / tau

    exact = integrate.solve_ivp(
        rate, (0, 29), [0], dense_output=True, rtol=1e-10, atol=1e-12, max_step=0.05
    )
    found = response_to(driver[None, None], np.array([tau]), np.array([[lag]]))[0, 0]
    assert_allclose(found[3:-4], exact.sol(times[3:-4] - lag)[0], atol=1e-6)


def test_no_memory_and_a_varying_lag_interpolate():
    generator, times = np.random.default_rng(0), np.arange(40)
    driver, lags = from_rest(generator, 40), generator.uniform(-2, 2, 40)
    found = response_to(driver[None, None], np.zeros(1), lags[None])[0, 0]
    assert_allclose(found[3:-3], np.interp(times - lags, times, driver)[3:-3], atol=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_sums_equal_those_of_the_series_themselves(seed):
    generator = np.random.default_rng(seed)
    batch, members, length = 3, 1 + seed % 3, 70 + seed
    driver = from_rest(generator, *((batch, members) if seed % 2 else (1, 1)), length)
    edges, times = np.array([9, 20, 41, length - 4]), np.arange(length)
    rows = generator.random((batch, members, length)) > seed / 10
    rows &= (edges[0] <= times) & (times < edges[-1])
    columns = generator.standard_normal((batch, 2, members, length)) * rows[:, None]
    taus, lags = (
        generator.exponential(3, (batch, TAUS)),
        np.sort(generator.uniform(-4, 7, (batch, 5))),
    )
    taus[:, 0], lags[:, 0] = 0, -4

    sums = response_sums(driver, columns, rows, edges, taus, lags)
    for lag, tau in itertools.product(range(5), range(TAUS)):
        series = response_to(driver, taus[:, tau], lags[:, [lag]]) * rows
        cross = np.add.reduceat((series[:, None] * columns).sum(axis=2), edges[:-1], axis=-1)
        squares = np.add.reduceat((series**2).sum(axis=1), edges[:-1], axis=-1)
        level = (series.sum(axis=2) ** 2 / rows.sum(axis=2)).sum(axis=1)
        for found, wanted in zip(sums, (cross, squares, level), strict=True):
            assert_allclose(found[..., lag, tau], wanted, rtol=1e-9, atol=1e-10)


def test_lags_beyond_the_padding_are_refused():
    arrays = np.zeros((1, 1, 30)), np.zeros((1, 1, 1, 30)), np.ones((1, 1, 30), bool)
    with pytest.raises(AssertionError, match="room for the lags"):
        response_sums(*arrays, np.array([3, 25]), np.ones((1, TAUS)), np.array([[0.0, 4.0]]))


def every_history(cross, squares, gain, walk):
    """Their lags, and the log of their prior weight times their likelihood."""
    blocks, lags = walk.log_prior.shape
    histories = np.array(list(itertools.product(range(lags), repeat=blocks)))
    scores = gain * cross - gain**2 * squares / 2 + walk.log_prior
    decays, distances = walk.decays, abs(np.diff(histories))
    moves = (1 - walk.jump) * (1 - decays) / (1 + decays) * decays**distances + walk.jump / lags
    return histories, scores[np.arange(blocks), histories].sum(axis=1) + np.log(moves).sum(axis=1)


@pytest.fixture
def small_chain():
    generator = np.random.default_rng(0)
    cross, squares = (
        generator.normal(0, 2, (1, 4, 5, TAUS)),
        generator.uniform(1, 3, (1, 4, 5, TAUS)),
    )
    log_prior = np.zeros((4, 5))
    log_prior[2] = np.log([0.1, 0.2, 0.4, 0.2, 0.1])
    walk = Walk(1, np.arange(5), np.array([0.1, 0.5, 2]), 0.05, log_prior)
    return cross, squares, generator.normal(0, 1, (1, 2, TAUS)), walk


def test_the_chain_sums_over_every_history(small_chain):
    cross, squares, gains, walk = small_chain
    found = chain.log_likelihoods(*small_chain)
    for row, tau in np.ndindex(2, TAUS):
        with_gain, without = (
            special.logsumexp(
                every_history(cross[0, ..., tau], squares[0, ..., tau], gain, walk)[1]
            )
            for gain in (gains[0, row, tau], 0)
        )
        assert found[0, row, tau] == pytest.approx(with_gain - without, abs=1e-5)


def test_sampled_histories_follow_the_posterior(small_chain):
    cross, squares, gains, walk = small_chain
    uniforms = np.random.default_rng(1).random((20_000, 4))
    drawn = chain.histories(*small_chain, np.full((1, len(uniforms)), TAUS + 11), uniforms)[0]
    histories, logs = every_history(cross[0, ..., 11], squares[0, ..., 11], gains[0, 1, 11], walk)
    counts = np.bincount(drawn @ 5 ** np.arange(4)[::-1], minlength=len(histories))
    assert_allclose(counts / len(drawn), special.softmax(logs), atol=0.01)


def test_a_move_has_the_variance_that_was_asked_for():
    (decay,) = Walk(1, np.arange(3), np.array([1.7]), 0, np.zeros((2, 3))).decays
    cells = np.arange(-200, 201)
    assert np.average((cells / 2) ** 2, weights=decay ** abs(cells)) == pytest.approx(1.7)


def test_warping_is_exact_for_a_cubic_and_keeps_gaps_small():
    times = np.arange(20.0)
    shift = np.sin(times) * 0.9
    assert_allclose(warped(times**3, shift)[2:-2], ((times + shift) ** 3)[2:-2])
    gappy = warped(np.where(times == 10, np.nan, times), np.full(20, 0.5))
    assert np.flatnonzero(np.isnan(gappy)).tolist() == [9, 10, 19]
