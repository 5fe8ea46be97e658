import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import LogNorm
from numpy.testing import assert_allclose

import xr_granger as xg
from tests.plot.reading import colours_of, dots_of, mesh_of, places, title_of


@pytest.fixture(scope="module")
def ratios(field, pair):
    return field.granger.ratio(pair.sun, order=1)


def test_a_ratio_map_is_logarithmic_about_one(ratios):
    ax = ratios.transpose("lon", "lat", ...).granger.plot.ratio()
    assert_allclose(colours_of(ax), ratios.ratio)
    norm = mesh_of(ax).norm
    assert isinstance(norm, LogNorm)
    assert norm(1.0) == pytest.approx(0.5)
    assert mesh_of(ax).colorbar.ax.get_ylabel() == "causality ratio"
    assert mesh_of(ratios.granger.plot.map(limit=4)).get_clim() == (0.25, 4)


def signed(result, direction="forward"):
    return (result.g_max * result.sign).sel(direction=direction)


def test_a_map_colours_the_forward_peak_with_its_sign_and_stipples_what_passes(ratios):
    p = ratios.p_value.sel(direction="forward")
    assert_allclose(colours_of(ratios.granger.plot()), signed(ratios))
    assert (signed(ratios) < 0).any()
    assert not dots_of(ratios.granger.plot.map(alpha=None))
    assert dots_of(ratios.granger.plot(alpha=0.5, fdr=False)) == places(p <= 0.5)
    for adjusted in (ratios.granger.plot(alpha=0.5), ratios.granger.plot(alpha=0.5, fdr=True)):
        assert dots_of(adjusted) == places(xg.fdr(p) <= 0.5) != places(p <= 0.5)
        assert "dots: p ≤ 0.5 after FDR" in title_of(adjusted)
    assert "no dots" in title_of(ratios.granger.plot(alpha=1e-200))


def test_the_backward_direction_is_not_denied(ratios):
    result = ratios.assign(p_value=xr.ones_like(ratios.p_value))
    assert "not shown" not in title_of(result.granger.plot())
    result.p_value.loc[{"direction": "backward", "lat": 20, "lon": 170}] = 1e-9
    assert "not shown: rain → sun passes" in title_of(result.granger.plot())
    assert dots_of(result.granger.plot.ratio()) == {(170, 20)}


def test_a_significance_map_colours_the_strength_and_stipples_what_passes_fdr(field, pair):
    result = field.granger.significance(pair.sun, n_surrogates=19, seed=0, order=1)
    p = [[0.001, 0.002, 0.04, 0.9], [0.9] * 4, [0.9, 0.9, 0.9, np.nan]]
    result.p_value.loc[{"direction": "forward"}] = p
    result.verdict[:] = 0
    result.verdict[0, 0] = 1
    for ax in (result.granger.plot(), result.granger.plot.map()):
        assert_allclose(colours_of(ax), signed(result))
        assert dots_of(ax) == {(160, 10), (170, 10)}
        assert title_of(ax).endswith("10 undecided, 1 forward")
    for ax in (result.granger.plot.ratio(), result.granger.plot.map(limit=3)):
        assert_allclose(colours_of(ax), result.ratio)
        assert dots_of(ax) == {(160, 10)}
    _, backward = result.granger.plot.peaks()
    assert_allclose(colours_of(backward), signed(result, "backward"))


def test_on_a_fine_grid_most_dots_are_specks_but_a_lone_one_is_not(ratios):
    fine = ratios.isel(lat=[0] * 4, lon=[0] * 360).assign_coords(lat=range(4), lon=range(360))
    fine["p_value"] = fine.p_value.where((fine.lon < 200) | (fine.lon == 301), 1)
    dots = (ax := fine.granger.plot()).collections[1]
    assert dots_of(ax) == {(x, y) for x in [*range(200), 301] for y in range(4)}
    full = dots.get_offsets()[dots.get_sizes() >= 1, 0]
    assert 301 in full
    assert np.diff(np.unique(full)).min() >= 3


def test_curves_on_two_unlabelled_dims_make_a_map(field, pair):
    result = field[:, :2].drop_vars(["lat", "lon"]).granger.causality(pair.sun)
    forward, _ = result.granger.plot()
    assert (forward.get_xlabel(), forward.get_ylabel()) == ("lon", "lat")
    assert_allclose(abs(colours_of(forward)), result.g.sel(direction="forward").max("lag"))


def test_a_map_on_cartopy_axes_is_placed_by_degrees(ratios):
    crs = pytest.importorskip("cartopy.crs")
    projection = crs.Robinson(central_longitude=180)
    figure, ax = plt.subplots(subplot_kw={"projection": projection})
    assert ratios.granger.plot(ax=ax) is ax
    figure.canvas.draw()
    expected = ax.transData.transform(projection.transform_point(170, 20, crs.PlateCarree()))
    assert_allclose(mesh_of(ax).get_transform().transform((170, 20)), expected)
    assert dots_of(ax) == dots_of(ratios.granger.plot())


def test_a_region_across_the_date_line_stays_in_one_piece(ratios):
    ax = ratios.assign_coords(lon=[160, 170, -180, -170]).granger.plot()
    assert ax.get_xlim() == (155, 195)
    assert_allclose(colours_of(ax), signed(ratios))


def test_a_curvilinear_grid_is_drawn_on_its_degrees(ratios):
    lat, lon = xr.broadcast(ratios.lat, ratios.lon)
    skewed = ratios.drop_vars(["lat", "lon"]).rename(lat="y", lon="x")
    skewed = skewed.assign_coords(
        latitude=(("y", "x"), lat.values), longitude=(("y", "x"), (lon + lat).values)
    )
    expected = {(x + y, y) for x, y in dots_of(ratios.granger.plot())}
    assert dots_of(skewed.granger.plot()) == expected


def test_curves_on_a_map_show_their_peaks_or_a_chosen_lag(field, pair, ratios):
    result = field.granger.causality(pair.sun, order=1).drop_vars("coefficient", errors="ignore")
    _, backward = result.granger.plot()
    assert_allclose(colours_of(backward), ratios.g_max.sel(direction="backward"))
    forward, _ = result.granger.plot(alpha=0.5, fdr=False)
    assert dots_of(forward) == places(ratios.p_value.sel(direction="forward") <= 0.5)
    forward, _ = result.sel(lag=5).granger.plot()
    assert_allclose(colours_of(forward), result.g.sel(lag=5, direction="forward"))
    assert title_of(forward).startswith("sun → rain, lag 5 years")


def test_one_variable_of_a_result_can_be_mapped(ratios):
    lags = ratios.lag_at_max.sel(direction="forward")
    ax = lags.granger.plot()
    assert_allclose(colours_of(ax), lags)
    assert sum(mesh_of(ax).get_clim()) == 0


def test_the_matrix_has_drivers_down_and_responses_across(trio):
    result = trio.granger.ratio(order=1)
    ax = result.granger.plot()
    names = [tick.get_text() for tick in ax.get_yticklabels()]
    assert (ax.get_ylabel(), names) == ("driver", list(result.driver.values))
    numbers = {
        (names[row], names[column]): text.get_text()
        for text in ax.texts
        for column, row in [text.get_position()]
    }
    assert len(numbers) == 6
    for (driver, response), text in numbers.items():
        cell = result.sel(driver=driver, response=response)
        assert float(text.strip("()")) == pytest.approx(float(cell.ratio), abs=0.005)
        assert text.startswith("(") == (cell.p_value[cell.g_max.argmax("direction")] > 0.05)


@pytest.mark.parametrize("noises", [[0, 1], [0.5]])
def test_the_diagnosis_is_three_tables(pair, noises):
    result = pair.rain.granger.diagnose(
        pair.sun, dating_error=[0, 20, 40], driver_noise=noises, n_members=5, seed=0, order=1
    )
    axes = result.granger.plot()
    for ax, name in zip(axes, ["p_low_ratio", "p_early_peak", "mean_ratio"], strict=True):
        assert_allclose(colours_of(ax), result[name])
    assert axes[0].get_ylabel() == "dating error (years)"
    assert [tick.get_text() for tick in axes[0].get_yticklabels()] == ["0", "20", "40"]
    assert f"τ {float(result.tau):.3g} years" in axes[0].figure.get_suptitle()


def test_degrees_are_labelled_by_hemisphere(ratios):
    ax = ratios.granger.plot()
    assert [*map(ax.xaxis.get_major_formatter(), [170, 180, 190, -10, 360])] == [
        "170°E",
        "180°",
        "170°W",
        "10°W",
        "0°",
    ]
    assert [*map(ax.yaxis.get_major_formatter(), [-7.5, 0, 30])] == ["7.5°S", "0°", "30°N"]
