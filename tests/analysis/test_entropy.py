import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import xr_granger as xg
from tests.samples import assert_same, fields, nothing_computed, pair, series
from xr_granger.core.status import Status
from xr_granger.kernels.entropy import transfer

QUICK = {"max_lag": 2, "n_surrogates": 19, "seed": 0}
CLASSICAL = {"min_lag": 1, "max_lag": 1}


def red(shocks, memory=0.5):
    return shocks.copy(data=lfilter([1], [1, -memory], shocks))


def noise(members, length, count=2, seed=0):
    values = np.random.default_rng(seed).standard_normal((count, members, length))
    return xr.DataArray(values, {"time": np.arange(length)}, ("record", "member", "time"))


def squared(members=1, length=1000):
    own, shocks = noise(members, length).squeeze()
    driver = red(shocks)
    return red(own + 0.3 * driver.roll(time=2) ** 2).rename("r"), driver.rename("d")


@pytest.mark.parametrize("order", [1, 2])
def test_gaussian_records_give_what_g_does(order):
    records = fields(length=4000, member=6)
    found = xg.transfer_entropy(*records, max_lag=2, order=order, n_surrogates=0)
    wanted = -np.log(1 - xg.causality(*records, max_lag=2, order=order).g) / 2
    assert wanted.max() > 0.1
    assert_allclose(found.entropy.mean("member"), wanted.mean("member"), atol=0.01)
    assert "p_value" not in found


def test_a_squared_response_is_found_where_ratio_misses_it():
    records = squared(30)
    found = xg.transfer_entropy(*records, min_lag=1, **QUICK).sel(direction="forward")
    linear = xg.ratio(*records, min_lag=1, max_lag=2).sel(direction="forward")
    assert ((found.p_value <= 0.05) & (found.lag_at_max == 2)).mean() >= 0.9
    assert (linear.p_value <= 0.05).mean() < 0.3


def test_false_alarms_on_red_skewed_and_tied_values():
    values = red(noise(450, 150), 0.7)
    values[:, 150:300] = np.exp(values[:, 150:300])
    values[:, 300:] = values[:, 300:].clip(0.5)
    found = xg.transfer_entropy(*values, **QUICK | CLASSICAL)
    assert 0.03 < (found.p_value <= 0.05).mean() < 0.07
    assert abs(found.entropy[300:].mean()) < 0.005
    assert found.p_value.min() == 1 / 20


def test_dry_days_hide_no_coupling_and_need_no_seed():
    response, driver = (record.clip(0) for record in pair(length=1000))
    one, other = (xg.transfer_entropy(response, driver, **QUICK | {"seed": s}) for s in (0, 1))
    assert_array_equal(one.entropy, other.entropy)
    assert (one.p_value[0], one.lag_at_max[0]) == (0.05, 1)
    swapped = xg.transfer_entropy(driver, response, **QUICK)
    assert_array_equal(swapped.entropy[::-1], one.entropy)


def test_only_the_ranks_matter():
    response, driver = pair()
    plain = xg.transfer_entropy(response, driver, order=1, **QUICK)
    assert_same(xg.transfer_entropy(np.exp(response), 1e20 * driver + 1, order=1, **QUICK), plain)


def test_a_control_removes_a_common_driver_that_is_not_linear():
    one, other, common = noise(1, 3000, 3).squeeze()
    push = common.roll(time=1) ** 2
    keywords = {"min_lag": 0, "max_lag": 0, "order": 1, "n_surrogates": 0}
    assert (xg.transfer_entropy(one + push, other + push, **keywords).entropy > 0.15).all()
    given = xg.transfer_entropy(one + push, other + push, controls=common, **keywords)
    assert (abs(given.entropy) < 0.03).all()


def test_rows_are_those_of_causality():
    months = xr.date_range("1950-01", periods=240, freq="MS")
    response, driver = (r.assign_coords(time=months) for r in fields(length=240, member=3))
    response[40:44, 0], driver[100, 1] = np.nan, np.inf
    keywords = {"order": (2, 1), "season": "JJAS", "pool": "member", "controls": driver[:, 0] ** 2}
    for lag in (0, 7):
        keywords |= {"min_lag": lag, "max_lag": lag}
        found = xg.transfer_entropy(response, driver[5:], n_surrogates=19, **keywords)
        assert_array_equal(found.n_obs, xg.causality(response, driver[5:], **keywords).n_obs[:, 0])


def test_members_with_different_means_fake_nothing():
    values = red(noise(5, 300))
    keywords = QUICK | {"pool": "member", "order": 1}
    shifted = xg.transfer_entropy(*(values + 3 * values.member), **keywords)
    assert_same(shifted, xg.transfer_entropy(*values, **keywords))


def test_one_seed_gives_one_answer_under_any_chunking():
    response, driver = red(noise(5, 160))
    keywords = QUICK | {"max_lag": 1, "window": 100, "stride": 60}
    found = xg.transfer_entropy(response, driver[0], **keywords)
    with nothing_computed():
        lazy = xg.transfer_entropy(response.chunk(member=2, time=70).T, driver[0], **keywords)
    xr.testing.assert_identical(lazy.compute(), found)
    part = xg.transfer_entropy(response[:, 60:], driver[0, 60:], **QUICK | {"max_lag": 1})
    assert_same(found.isel(window=1), part)
    reseeded = xg.transfer_entropy(response, driver[0], **keywords | {"seed": 1})
    assert (reseeded.p_value != found.p_value).any()


def test_surrogates_in_several_rounds_all_count(monkeypatch):
    monkeypatch.setattr(transfer, "_ROUND_VALUES", 1500)
    found = xg.transfer_entropy(*red(noise(20, 200)), **QUICK | CLASSICAL)
    assert 0.35 < found.p_value.mean() < 0.65
    assert found.p_value.max() <= 1


def test_bad_cells_that_the_linear_scan_lets_pass():
    response, driver = fields(cell=3)
    response[:, 0], response[30:, 1] = np.exp(driver[:, 0]), np.nan
    found = xg.transfer_entropy(response, driver, **QUICK)
    assert found.status.values.tolist() == [Status.COLLINEAR, Status.TOO_SHORT, Status.OK]
    assert (found.p_value.isnull() == (found.status != 0)).all()


def test_the_summary_and_the_figure_name_each_test():
    found = xg.transfer_entropy(*squared(), **QUICK | {"max_lag": 3})
    text = str(found.granger.summary())
    assert "d tells about r (forward p = 0.05, surrogate test of the peak) at a lag of 2." in text
    assert "In both, d comes first." in text
    ax = found.granger.plot()
    assert "peaks against surrogates: d → r p = 0.05" in ax.get_title()
    assert_array_equal([line.get_ydata() for line in ax.lines[:2]], found.entropy)
    plt.close("all")


def test_a_map_shows_the_peaks_and_a_selected_lag_is_not_tested():
    found = xg.transfer_entropy(*fields(lat=2, lon=2), **QUICK).sel(direction="forward")
    for drawn in (found.granger.plot(), found.granger.plot.map(), found.entropy.granger.plot()):
        assert_allclose(drawn.collections[0].get_array(), found.entropy.max("lag"))
    (mesh,) = found.sel(lag=-2).granger.plot().collections
    assert_allclose(mesh.get_array(), found.entropy.sel(lag=-2))
    plt.close("all")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"neighbours": 0}, "neighbours must be an integer from 1 up"),
        ({"neighbours": 0.2}, "not 0.2"),
        ({"neighbours": 50}, "neighbours=50 needs at least 160"),
        ({"n_surrogates": 5}, "cannot give a p-value of 0.05"),
        ({"pool": "member"}, "cannot pool 'member', since 'd' is the same in all members"),
    ],
)
def test_bad_calls(keywords, message):
    response, driver = fields(member=2)
    with pytest.raises(ValueError, match=message):
        xg.transfer_entropy(response, series(driver.values[:, 0], name="d"), **keywords)
