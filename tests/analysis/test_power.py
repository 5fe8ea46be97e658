"""`power` against responses that are simulated here."""

import numpy as np
import pytest
import xarray as xr
from scipy import signal

import xr_granger as xg
from tests.samples import assert_same, fields, nothing_computed, pair, series


def unit(values):
    return (values - values.mean(-1, keepdims=True)) / values.std(-1, keepdims=True)


def red(generator, shape, memory=0.7):
    return signal.lfilter([1], [1, -memory], generator.normal(size=shape))


def relaxed(driver, tau, at):
    fine = np.arange(0, len(driver) - 0.99, 1 / 16)
    pushes = np.interp(fine, np.arange(len(driver)), driver - driver.mean())
    return np.interp(at, fine, signal.lsim(([1], [tau, 1]), pushes, fine)[1])


@pytest.mark.parametrize("error", [0, 2])
def test_the_power_is_that_of_a_direct_simulation(error):
    generator, trials = np.random.default_rng(0), 1000
    driver, noise = red(generator, 400, 0.8), unit(red(generator, (trials, 400)))
    forced = unit(relaxed(driver, 4, np.arange(400) + generator.normal(0, error, (trials, 1))))
    made = xr.DataArray(0.5 * forced + 0.75**0.5 * noise, {"time": np.arange(400)}, ("m", "time"))
    direct = (xg.direction(made, series(driver), dating_error=error).verdict == 1).mean()
    # One record tells the noise only roughly.
    records = made.copy(data=noise)[:4], series(driver)
    found = xg.power(*records, explained=0.25, tau=4, dating_error=error, n_trials=250, seed=0)
    assert 0.1 < direct < 0.9
    assert abs(found.power.mean() - direct) < 0.05


def test_uneven_samples_lose_power_where_they_are_sparse():
    generator = np.random.default_rng(0)
    driver = series(red(generator, 1000, 0.9), name="d")

    def power_at(count):
        times = np.sort(generator.uniform(0, 999, count))
        response = series(np.interp(times, np.arange(1000), red(generator, 1000)), times)
        found = xg.power(response, driver, step=4, explained=0.4, tau=8, n_trials=100, seed=0)
        return float(found.coupling_power.item())

    assert power_at(2000) > 0.9 > 0.7 > power_at(90)


def test_the_curve_its_threshold_and_the_default_response_time():
    response, driver = pair(length=400, units="years")
    found = xg.power(response, driver, explained=[0.7, 0, 0.2], n_trials=100, seed=0)
    assert found.explained.values.tolist() == [0, 0.2, 0.7]
    assert found.power[0] <= 0.03 < 0.9 < found.power[2]
    assert (found.coupling_power >= found.power + found.wrong_way).all()
    np.testing.assert_allclose(found.tau, xg.relaxation_time(response))
    assert np.interp(found.detectable**0.5, found.explained**0.5, found.power) == pytest.approx(0.8)
    assert "four times in five from" in str(found.granger.summary())
    assert found.granger.plot().lines[1].get_ydata().tolist() == found.power.values.tolist()


def test_records_that_could_not_have_shown_it_are_told_so():
    found = xg.power(*pair(length=60), method="significance", explained=0.05, n_trials=20, seed=0)
    assert found.detectable.isnull()
    assert "is no evidence against" in str(found.granger.summary())


def test_a_lazy_field_gives_the_same_curves():
    response, driver = fields(cell=3)
    keywords = {
        "explained": [0.3, 0.6],
        "n_trials": 10,
        "dating_error": xg.RandomWalk(1),
        "seed": 0,
    }
    with nothing_computed():
        lazy = xg.power(response.chunk(cell=1), driver, **keywords)
    assert_same(lazy.compute(), xg.power(response, driver, **keywords))


@pytest.mark.parametrize("role", [0, 1])
def test_an_age_ensemble_gets_one_curve(role):
    records = list(pair(length=400))
    records[role] = xg.age_ensemble(records[role], xg.RandomWalk(0.3), n_members=3, seed=0)
    found = xg.power(*records, step=1, explained=[0, 0.7], tau=3, n_trials=10, seed=0)
    assert found.power.dims == ("explained",)
    assert found.coupling_power.values.tolist() == [0, 1]


@pytest.mark.parametrize(
    "keywords",
    [{"explained": 20}, {"explained": []}, {"explained": "a"}, {"tau": -1}, {"method": "network"}],
)
def test_a_bad_call_is_refused(keywords):
    with pytest.raises(ValueError, match=f"{next(iter(keywords))}=.*Pass"):
        xg.power(*pair(), **keywords)
