import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.api import VAR
from tigramite.data_processing import DataFrame
from tigramite.models import LinearMediation

from tests.samples import assert_same, nothing_computed
from xr_granger.core.status import Status

KINDS = ["total", "direct", "mediated"]
NAMES = "xmny"


def system(shortcut=0.3, length=600, members=1, seed=0, common=0):
    """x drives m, n and at lag 2 y. m drives n and y, n drives y, and y acts back on x."""
    weights = np.zeros((2, 4, 4))
    weights[0] = [[0.4, 0, 0, -0.2], [0.5, 0.4, 0, 0], [0.3, 0.3, 0.3, 0], [0, 0.4, -0.3, 0.4]]
    weights[1, 3, 0] = shortcut
    shocks = np.random.default_rng(seed).standard_normal((length, members, 5))
    values = run(weights, shocks[..., :4] + common * shocks[..., 4:])
    records = {name: (("time", "member"), values[..., k]) for k, name in enumerate(NAMES)}
    return xr.Dataset(records, {"time": np.arange(length)}).squeeze(), weights


def run(weights, shocks):
    values = shocks.copy()
    for t in range(1, len(values)):
        for lag, matrix in enumerate(weights[:t], 1):
            values[t] += values[t - lag] @ matrix.T
    return values


def pulsed(weights, lags, held):
    """The three effects of x on y, by running the system, whose weights are (lag, to, from)."""
    pulse = np.zeros((lags + 1, 4))
    pulse[0, 0] = 1
    free = np.array([name not in held for name in NAMES])[:, None]
    total, rest = (run(w, pulse)[1:, 3] for w in (weights, weights * free))
    return np.array([total, np.pad(weights[:, 3, 0], (0, lags))[:lags], total - rest])


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize(("through", "held"), [("m", "m"), ("n", "n"), (None, "mn")])
@pytest.mark.parametrize("min_lag", [1, 2])
def test_effects_are_those_of_a_pulse_along_the_networks_links(through, held, min_lag):
    ds = system()[0] * xr.Dataset(dict(zip(NAMES, [2, 1e4, 1, 0.1], strict=True)))
    links = ds.granger.network(min_lag=min_lag, max_lag=3)
    weights = links.coefficient.where(links.link, 0).reindex(lag=[1, 2, 3], fill_value=0)
    found = ds.granger.effects("x", "y", through=through, min_lag=min_lag, max_lag=3, horizon=8)
    wanted = pulsed(weights.values.T, 8, held)[:, min_lag - 1 :]
    assert_array_equal(found.lag, range(min_lag, 9))
    assert_allclose(found[KINDS].to_dataarray(), wanted, rtol=1e-9, atol=1e-15)
    assert found.first_lag == 2


@pytest.mark.parametrize("through", [["m"], ["n"], ["m", "n"]])
def test_effects_equal_tigramites(through):
    ds = system(seed=1)[0]
    ds["y"] = 30 * ds.y + 273
    link = ds.granger.network(max_lag=4).link.values
    parents = {j: [(i, -1 - lag) for i, lag in np.argwhere(link[:, j]).tolist()] for j in range(4)}
    theirs = LinearMediation(DataFrame(ds.to_dataarray().values.T), data_transform=None)
    theirs.fit_model(parents, tau_max=4)
    ways = [NAMES.index(name) for name in through]
    wanted = [
        [theirs.get_ce(0, lag, 3), theirs.get_coeff(0, lag, 3), theirs.get_mce(0, lag, 3, ways)]
        for lag in range(1, 5)
    ]
    found = ds.granger.effects("x", "y", through=through, max_lag=4)
    assert_allclose(found[KINDS].to_dataarray().T, wanted, rtol=0, atol=1e-9)


def test_the_p_value_is_that_of_statsmodels_impulse_response():
    from scipy.stats import t

    ds = system(common=1)[0]
    fit = VAR(ds.to_dataarray().values.T).fit(2)
    response = fit.irf(6)
    ratio = response.irfs[1:, 3, 0] / response.stderr()[1:, 3, 0]
    found = ds.granger.effects("x", "y", max_lag=2, horizon=6)
    assert_allclose(found.p_value, 2 * t.sf(abs(ratio), fit.df_resid), rtol=1e-7)


@pytest.mark.parametrize(("shortcut", "common"), [(0.3, 0), (0.3, 1), (0.07, 0)])
def test_intervals_hold_the_truth_even_if_a_weak_link_is_missed(shortcut, common):
    ds, weights = system(shortcut, members=1000, common=common)
    found = ds.granger.effects("x", "y", through="m", max_lag=2, horizon=4)
    assert ((found.direct.sel(lag=2) == 0).mean() > 0.5) == (shortcut < 0.1)
    for kind, truth in zip(KINDS, pulsed(weights, 4, "m"), strict=True):
        low, high = found[f"{kind}_low"], found[f"{kind}_high"]
        assert ((low <= found[kind]) & (found[kind] <= high)).all()
        shares = ((low <= truth) & (truth <= high)).mean("member").values
        assert (abs(shares[truth != 0] - 0.9) < 0.05).all()
        assert (shares > 0.85).all()


def test_lists_add_dims_and_stay_lazy():
    ds = system(members=4)[0]
    with nothing_computed():
        lazy = ds.chunk(member=3).granger.effects(through="n", max_lag=2, window=300)
    found = lazy.compute()
    assert found.total.dims == ("member", "window", "driver", "response", "lag")
    assert list(found.driver) == list(found.response) == ["x", "m", "y"]
    same = found.driver == found.response
    assert ((found.status == Status.SAME_RECORD) == same).all()
    assert (found.total.isnull() == same).all()
    one = ds.granger.effects("m", "y", through="n", max_lag=2, window=300)
    assert_same(found.sel(driver="m", response="y"), one)


def test_the_summary_and_the_figure_give_each_effect_in_the_records_units():
    ds = system()[0]
    ds.x.attrs["units"], ds.y.attrs["units"] = "K", "mm"
    found = ds.granger.effects("x", "y", through="m", max_lag=2, horizon=6)
    assert found.total.units == found.mediated_low.units == "mm/K"
    text = str(found.granger.summary())
    assert "x has a net effect on y (p " in text
    assert f"The direct effect peaks at {found.direct[1]:.3g} mm per K" in text
    assert "Cautions" not in text
    ax = found.granger.plot()
    assert ax.get_ylabel() == "effect (mm/K)"
    for line, kind, label in zip(ax.lines, KINDS, ["total", "direct", "through m"], strict=False):
        assert line.get_label() == label
        assert_array_equal(line.get_ydata(), found[kind])


def test_a_path_beyond_the_lags_is_not_taken_for_none():
    found = system()[0].granger.effects("x", "y", max_lag=2, horizon=1)
    assert (found.total.item(), found.first_lag) == (0, 2)
    assert "Pass a longer horizon" in str(found.granger.summary())


def test_an_effect_that_has_died_away_is_not_significant():
    found = system()[0].granger.effects("x", "m", variables=["x", "m"], max_lag=1, horizon=1000)
    assert (found.p_value[100:] > 0.5).all()


def test_a_map_shows_the_lag_of_the_largest_effect():
    ds = system(members=6)[0].coarsen(member=3).construct(member=("lat", "lon"))
    found = ds.assign_coords(lat=[0, 1], lon=[0, 1, 2]).granger.effects("x", "y", max_lag=3)
    lag = abs(found.total).sum(["lat", "lon"]).idxmax().item()
    assert_allclose(found.granger.plot().collections[0].get_array(), found.total.sel(lag=lag))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"response": "x"}, "both the driver and the response"),
        ({"through": "y"}, "both the response and in through"),
        ({"through": "z"}, "through='z' is not among"),
        ({"through": []}, "No record is left for through"),
        ({"through": "m", "variables": ["x", "y"]}, "or add it to them"),
        ({"min_lag": 0}, "no direction"),
        ({"horizon": 0.5}, "horizon=0.5 must lie from the first lag"),
        ({"horizon": -3}, "horizon=-3 must lie"),
        ({"horizon": 10**9}, "coarser step"),
        ({"level": 90}, "level=90 is not a probability"),
        ({"max_lag": 130}, "a model of 4 records with max_lag = 130 needs at least 656"),
    ],
)
def test_bad_calls(keywords, message):
    with pytest.raises(ValueError, match=message):
        system()[0].granger.effects(**{"driver": "x", "response": "y", **keywords})


def test_a_record_in_place_of_its_name_is_refused():
    ds = system()[0]
    with pytest.raises(TypeError, match="pass its name"):
        ds.granger.effects(ds.x, "y")
