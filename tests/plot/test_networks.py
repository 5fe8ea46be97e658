import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import to_rgb
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist

import xr_granger as xg
from tests.plot.reading import colours_of, dots_of, legend_of, mesh_of, places, svg_text, title_of

LINKS = {
    ("sun", "rain", 5): 0.6,
    ("sun", "rain", 15): 0.2,
    ("sun", "rain", 10): -0.1,
    ("rain", "dust", 10): -0.3,
    ("rain", "rain", 5): 0.8,
    ("sun", "dust", 0): 0.4,
    ("dust", "sun", 0): 0.4,
}


@pytest.fixture(scope="module")
def known(trio):
    """A result with exactly the links above."""
    result = trio.granger.network(min_lag=0, max_lag=15)
    result.link[:] = False
    for (driver, response, lag), strength in LINKS.items():
        at = {"driver": driver, "response": response, "lag": lag}
        result.strength.loc[at], result.link.loc[at] = strength, True
    return result


def arrows_of(ax):
    """For each label, or for none: the arrow's tail, head, redness and width, as drawn."""
    ax.figure.draw_without_rendering()
    nodes = {t.get_text(): t.get_position() for t in ax.texts if t.get_text().isalpha()}
    labels = {t.get_text(): t.get_position() for t in ax.texts if t.get_text()[0].isdigit()}

    def nearest(things, point):
        return min(things, key=lambda name: np.hypot(*(things[name] - point)))

    found = {}
    for patch in ax.patches:
        start, control, end = patch.get_path().vertices[:3]
        headed = len(patch.get_path().vertices) > 3
        label = nearest(labels, (start + 2 * control + end) / 4) if headed else None
        red, _, blue = to_rgb(patch.get_edgecolor())
        found[label, red > blue] = nearest(nodes, start), nearest(nodes, end), patch.get_linewidth()
    return found


def test_arrows_are_labelled_by_lag_coloured_by_sign_and_sized_by_strength(known):
    ax = known.drop_sel(lag=10).granger.plot()
    arrows = arrows_of(ax)
    assert set(arrows) == {("5, 15", True), (None, True)}
    assert arrows["5, 15", True][:2] == ("sun", "rain")
    assert set(arrows[None, True][:2]) == {"sun", "dust"}
    assert arrows["5, 15", True][2] > arrows[None, True][2]
    assert "own past: 5" in [text.get_text() for text in ax.texts]
    assert legend_of(ax)[-2:] == ["lag 0: no direction", "lag (years)"]
    one = known.sel(driver="rain", lag=10).granger.plot.network()
    assert arrows_of(one)["10", False][:2] == ("rain", "dust")


def test_links_of_opposite_sign_get_an_arrow_each(known):
    arrows = arrows_of(known.sel(driver="sun", response="rain").granger.plot())
    assert set(arrows) == {("5, 15", True), ("10", False)}


def test_a_graph_without_links_says_so(known):
    ax = known.assign(link=known.link & False).granger.plot()
    assert title_of(ax).startswith("no direct links")
    assert not ax.patches


def test_the_matrix_shows_each_pair_at_its_strongest_link(known):
    ax = known.granger.plot.matrix()
    numbers = sorted(text.get_text() for text in ax.texts if "(" not in text.get_text())
    assert numbers == ["0.40", "0.40", "0.60", "0.80", "−0.30"]


@pytest.fixture(scope="module")
def causal():
    """`vortex` drives `ao` everywhere, and `ao` drives the west of `t2m` two steps later."""
    rng, time = np.random.default_rng(0), {"time": np.arange(400)}
    vortex = xr.DataArray(rng.normal(size=400), time)
    ao = 0.6 * vortex.shift(time=1) + rng.normal(size=400)
    grid = {**time, "lat": np.arange(4.0), "lon": np.arange(6.0)}
    t2m = xr.DataArray(rng.normal(size=(400, 4, 6)), grid)
    t2m = t2m + 0.5 * ao.shift(time=2) * (t2m.lon < 3)
    result = xg.network({"vortex": vortex, "ao": ao, "t2m": t2m}, max_lag=3)
    return result.drop_vars(["coefficient", "coefficient_error"])


def test_indices_and_a_field_give_a_causal_map_for_each_index(causal):
    link = causal.sel(driver="ao", response="t2m", lag=2)
    first, second = causal.granger.plot()
    assert title_of(second).startswith("vortex → t2m")
    for ax in (first, link.granger.plot.map(), causal.granger.plot(ax=plt.subplots()[1])):
        assert title_of(ax).startswith("ao → t2m, lag 2")
        assert_allclose(colours_of(ax), link.strength)
        assert dots_of(ax) == places(xg.fdr(link.p_value) <= 0.05)
    counted = f"in {len(dots_of(first))} after control of the FDR"
    assert re.search(f"2, ao drives t2m directly.*{counted}", str(causal.granger.summary()))
    assert dots_of(link.granger.plot(fdr=False)) == places(link.link)


def test_a_causal_map_colours_the_coefficient_if_there_is_one(causal):
    result = causal.assign(coefficient=(7 * causal.strength).assign_attrs(units="K/hPa"))
    ax = result.granger.plot()[0]
    assert_allclose(colours_of(ax), result.coefficient.sel(driver="ao", response="t2m", lag=2))
    assert mesh_of(ax).colorbar.ax.get_ylabel() == "path coefficient (K/hPa)"
    assert dots_of(ax) == dots_of(causal.granger.plot()[0])


def test_one_pair_of_a_network_gives_a_map_for_each_lag(causal):
    pair = causal.sel(driver="ao", response="t2m")
    for ax, lag in zip(pair.granger.plot(), pair.lag, strict=True):
        assert_allclose(colours_of(ax), pair.strength.sel(lag=lag))


def test_a_result_that_names_its_fields_is_believed(causal):
    assert title_of(causal.assign_attrs(fields="ao").granger.plot()[0]).startswith("vortex → ao")


def test_a_field_that_drives_the_index_is_mapped_first(causal):
    turned = causal.drop_vars("seasonal").rename(driver="response", response="driver")
    assert title_of(turned.granger.plot()[0]).startswith("t2m → ao, lag 2")


def test_windows_give_a_row_for_each_link_between_records(known):
    later = known.assign(link=known.link & (known.lag == 5))
    result = xr.concat([known, later], xr.DataArray([100, 200], dims="window", name="window"))
    ax = result.granger.plot()
    rows = [tick.get_text() for tick in ax.get_yticklabels()][::-1]
    assert rows[:3] == ["sun → rain, 5", "dust – sun, 0", "rain → dust, 10"]
    assert_allclose(colours_of(ax)[::-1, 0], [0.6, 0.4, -0.3, 0.2, -0.1])
    assert {dot for dot in dots_of(ax) if dot[0] == 200} == {(200, 4)}


def test_a_reloaded_graph_prints_names_as_they_stand_and_lags_in_days(trio, tmp_path):
    records = trio.rename(sun="$a$").assign_coords(time=xr.date_range("2000", periods=300))
    records.granger.network(max_lag=2).to_netcdf(tmp_path / "network.nc")
    ax = xr.load_dataset(tmp_path / "network.nc").granger.plot()
    assert {"$a$", "lag (days)", "own past: 1"} <= set(svg_text(ax.figure, tmp_path))


@pytest.mark.parametrize("count", [2, 5, 12])
def test_no_arrow_crosses_a_node_or_lies_on_another(members, count):
    records = xr.Dataset({f"x{n}": members.sun.isel(member=n, drop=True) for n in range(count)})
    result = records.granger.network(min_lag=0, max_lag=5)
    result.link[:] = (result.driver == "x0") | (result.response == "x0")
    ax = result.granger.plot()
    ax.figure.draw_without_rendering()
    nodes = [text.get_bbox_patch() for text in ax.texts if text.get_text() in records]
    t = np.linspace(0, 1, 31)[:, None]
    middles = []
    for patch in ax.patches:
        start, control, end = ax.transData.transform(patch.get_path().vertices[:3])
        curve = (1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * end
        assert not any(node.contains_points(curve).any() for node in nodes)
        middles.append(curve[15])
    assert len(middles) == 3 * (count - 1)
    assert pdist(middles).min() > 5
