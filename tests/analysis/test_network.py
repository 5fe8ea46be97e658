import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter1d
from scipy.stats import false_discovery_control
from statsmodels.regression.linear_model import OLS
from tigramite.data_processing import DataFrame
from tigramite.independence_tests.parcorr import ParCorr
from tigramite.pcmci import PCMCI

import xr_granger as xg
from tests.samples import assert_same, pair, series, uneven
from xr_granger.core.status import Status


def random_system(seed, count=3, length=200):
    """A sparse autoregression of order 2, as (time, variable)."""
    generator = np.random.default_rng(seed)
    weights = generator.uniform(-0.3, 0.3, (2, count, count))
    weights *= generator.random(weights.shape) < 0.4
    values = generator.standard_normal((length, count))
    for t in range(2, length):
        values[t] += 0.3 * values[t - 1] + weights[0] @ values[t - 1] + weights[1] @ values[t - 2]
    return values


def dataset(values):
    return xr.Dataset({f"x{k}": series(column) for k, column in enumerate(values.T)})


def assert_equals_tigramite(values, min_lag, max_lag, pc_alpha=0.2):
    search = PCMCI(DataFrame(values), ParCorr(), verbosity=0)
    theirs = search.run_pcmci(tau_min=min_lag, tau_max=max_lag, pc_alpha=pc_alpha)
    ours = xg.network(dataset(values), min_lag=min_lag, max_lag=max_lag, pc_alpha=pc_alpha)
    tested = ((ours.driver != ours.response) | (ours.lag > 0)).values
    for name, matrix in (("strength", "val_matrix"), ("p_value", "p_matrix")):
        expected = np.where(tested, theirs[matrix][..., min_lag:], np.nan)
        assert_allclose(ours[name], expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("seed", range(12))
def test_random_systems_equal_tigramite(seed):
    count, length, max_lag = np.random.default_rng(seed).integers([2, 30, 2], [6, 300, 5]).tolist()
    values = random_system(seed, count, length)
    assert_equals_tigramite(values, seed % 3, max_lag, pc_alpha=(0.2, 0.05, 0.6, 0.2)[seed % 4])


@pytest.mark.parametrize("width", [1, 2, 5])
def test_smooth_records_equal_tigramite(width):
    assert_equals_tigramite(gaussian_filter1d(random_system(1), width, axis=0, truncate=8), 1, 4)


def test_pool_and_season_equal_tigramites_multiple_datasets_and_mask():
    values = np.stack([random_system(seed) for seed in range(3)])
    months = xr.date_range("1900", periods=200, freq="MS")
    masks = np.broadcast_to(~months.month.isin([6, 7, 8, 9])[:, None], values.shape)
    frame = DataFrame(values, mask=masks.copy(), analysis_mode="multiple")
    theirs = PCMCI(frame, ParCorr(mask_type="y"), verbosity=0).run_pcmci(
        tau_min=1, tau_max=2, pc_alpha=0.2
    )
    members = xr.concat(map(dataset, values), "member").assign_coords(time=months)
    ours = members.granger.network(max_lag=2, pool="member", season="JJAS")
    assert_allclose(ours.strength, theirs["val_matrix"][..., 1:], rtol=0, atol=1e-8)


def assert_least_squares(ds, found, wanted=True):
    """Each candidate beside the response's links, on the rows that are complete over the lags."""
    lags = range(int(found.lag.max()) + 1)
    columns = {(name, lag): ds[name].shift(time=lag) for name in ds for lag in lags}
    rows = np.ravel(xr.concat(columns.values(), "column").notnull().all("column") & wanted)
    columns = {key: np.ravel(column)[rows] for key, column in columns.items()}
    table = found[["link", "coefficient", "coefficient_error"]].to_dataframe()
    for (driver, response, lag), row in table.iterrows():
        if (driver, lag) == (response, 0):
            assert np.isnan([row.coefficient, row.coefficient_error]).all()
            continue
        linked = [(d, k) for d, r, k in table.index[table.link] if r == response and k]
        terms = np.array([columns[key] for key in dict.fromkeys([(driver, lag), *linked])]).T
        terms = np.column_stack([terms - terms.mean(axis=0), np.ones(len(terms))])
        fit = OLS(columns[response, 0], terms).fit(method="qr")
        assert_allclose(row.coefficient, fit.params[0], rtol=1e-8)
        assert_allclose(row.coefficient_error, fit.bse[0], rtol=1e-8)


@pytest.mark.parametrize(("width", "min_lag"), [(0.1, 0), (0.1, 1), (0.1, 2), (2, 1), (8, 1)])
def test_path_coefficients_are_least_squares_in_the_records_units(width, min_lag):
    values = gaussian_filter1d(random_system(2, length=400), width, axis=0, truncate=8)
    values = values * [1, 300, 0.02] + [0, 1e3, 0]
    values[[50, 51, 220], [0, 0, 2]] = np.nan
    assert_least_squares(dataset(values), xg.network(dataset(values), min_lag=min_lag, max_lag=3))


def test_path_coefficients_take_a_pool_and_a_season():
    months = xr.date_range("1900", periods=200, freq="MS")
    members = xr.concat([dataset(random_system(seed)) for seed in (0, 5)], "member")
    members = members.assign_coords(time=months)
    found = members.granger.network(max_lag=2, pool="member", season="JJAS")
    assert_least_squares(members, found, members.time.dt.month.isin([6, 7, 8, 9]))


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_path_coefficients_bear_any_scale(scale):
    ds = dataset(random_system(0))
    plain, scaled = (
        xg.network(records, max_lag=2).coefficient.sel(driver="x1", response="x0")
        for records in (ds, ds.assign(x0=scale * ds.x0))
    )
    assert_allclose(scaled, scale * plain, rtol=1e-10)


def test_each_link_has_its_units():
    response, driver = (record.assign_attrs(units="K") for record in pair())
    assert xg.network({"r": response, "d": driver}).coefficient.units == "K/K"
    found = xg.network({"r": response.assign_attrs(units="mm"), "d": driver}, max_lag=1)
    assert "units" not in found.coefficient.attrs
    link = found.sel(driver="d", response="r", lag=1)
    assert (link.driver_units, link.response_units) == ("K", "mm")
    size = f"{link.coefficient:.3g} ± {link.coefficient_error:.2g} mm per K"
    assert size in str(found.granger.summary())


def test_the_reference_pair():
    found = xr.merge(pair()).granger.network(max_lag=3).strength.sel(lag=1)
    assert_allclose([found.loc["d", "r"], found.loc["r", "d"]], [0.401453, -0.026353], atol=5e-7)


@pytest.mark.parametrize("seed", range(5))
def test_links_are_benjamini_and_hochbergs_with_each_instant_pair_counted_once(seed):
    found = xg.network(dataset(random_system(seed, 5)), min_lag=0, max_lag=2, alpha=0.3)
    once = ((found.driver < found.response) | (found.lag > 0)).values
    expected = false_discovery_control(found.p_value.values[once]) <= 0.3
    assert_array_equal(found.link.values[once], expected)
    assert_array_equal(found.link[..., 0], found.link[..., 0].values.T)
    assert not np.diagonal(found.link[..., 0]).any()


@pytest.mark.parametrize(
    "drift",
    [[[-1, 1, 0], [0, -1, 1], [0, 0, -1]], [[-1, 0, 1], [0, -1, 1], [0, 0, -1]]],
    ids=["chain", "common driver"],
)
def test_true_links_are_found_and_false_ones_keep_to_their_rate(drift):
    ds = xg.LinearSystem(drift).simulate(2000, step=0.2, n_members=300, seed=0, all_variables=True)
    found = ds.granger.network(["effect", "cause", "z2"], max_lag=0.6)
    true = xr.DataArray(np.array(drift) != 0, dims=("response", "driver")) & (found.lag == 0.2)
    links = ["driver", "response", "lag"]
    assert found.link.where(true).mean() > 0.99
    assert ((found.link & ~true).sum(links) / found.link.sum(links)).mean() < 0.05
    assert 0.035 < (found.p_value < 0.05).where(~true).mean() < 0.065


def test_the_order_of_the_variables_does_not_matter():
    ds = dataset(random_system(3, 4))
    turned = xg.network(ds, ["x2", "x0", "x3", "x1"], min_lag=0, max_lag=3)
    assert_same(turned.sortby(["driver", "response"]), xg.network(ds, min_lag=0, max_lag=3))


def test_a_dict_may_hold_records_on_different_axes():
    records = {"a": uneven(0), "b": pair()[0], "c": uneven(1, count=700)}
    found = xg.network(records, step=2, max_lag=4)
    assert found.status == 0
    assert_same(found, xg.network(xr.Dataset(records), step=2, max_lag=4))
    assert xg.network(records, ["c", "a"], step=2).attrs["variables"] == "c, a"


def test_lag_zero_alone_is_the_plain_correlation():
    values = random_system(0)
    found = xg.network(dataset(values), min_lag=0, max_lag=0).strength.squeeze()
    assert_allclose(found.fillna(1), np.corrcoef(values.T))


def test_more_conditions_than_rows_give_a_status():
    with pytest.warns(xg.NoResultWarning):
        found = xg.network(dataset(random_system(0, 8, 20)), max_lag=5, pc_alpha=0.99)
    assert found.status == Status.TOO_SHORT


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"variables": ["x0"]}, "two or more records"),
        ({"variables": "x0"}, "two or more records"),
        ({"variables": ["x0", "y"]}, "no variable 'y'"),
        ({"min_lag": -1}, "negative.*use direction"),
        ({"min_lag": 11}, "beyond max_lag"),
        ({"max_lag": 0}, "leaves no lag"),
        ({"max_lag": 97}, "share 200 samples.*needs at least 202"),
        ({"max_lag": 10**12}, "too short"),
        ({"window": 20}, "Each window holds 20"),
        ({"alpha": 5}, "alpha=5 is not a probability"),
        ({"pc_alpha": None}, "pc_alpha=None"),
    ],
)
def test_bad_calls(keywords, message):
    with pytest.raises(ValueError, match=message):
        dataset(random_system(0)).granger.network(**keywords)


def test_a_search_that_would_never_end_is_refused():
    with pytest.raises(ValueError, match="variables times lags is 3,000, beyond the limit"):
        xg.network(dataset(random_system(0, length=3000)), max_lag=1000)


def test_other_things_than_records_are_refused():
    with pytest.raises(TypeError, match="to_dataset"):
        xg.network(pair()[0])
    with pytest.raises(TypeError, match="DataArray as variable 'b'"):
        xg.network({"a": pair()[0], "b": np.ones(200)})
    with pytest.raises(ValueError, match="no record 'c'"):
        xg.network(dict(zip("ab", pair(), strict=True)), ["a", "c"])
    with pytest.raises(ValueError, match="dimension 'driver'"):
        xg.network(dataset(random_system(0)).expand_dims(driver=2))
