import matplotlib.pyplot as plt
import pytest
import xarray as xr
from matplotlib.colors import LogNorm
from numpy.testing import assert_allclose

import xr_granger as xg
from tests.plot.reading import colours_of, dots_of, mesh_of, title_of


@pytest.fixture(scope="module")
def ratios(field, pair):
    return field.granger.ratio(pair.sun, order=1)


def places(where):
    cells = where.stack(cell=["lon", "lat"])
    return set(cells.cell.values[cells.values])


def test_a_ratio_map_is_logarithmic_about_one(ratios):
    ax = ratios.transpose("lon", "lat", ...).granger.plot()
    assert_allclose(colours_of(ax), ratios.ratio)
    norm = mesh_of(ax).norm
    assert isinstance(norm, LogNorm)
    assert norm(1.0) == pytest.approx(0.5)
    assert mesh_of(ax).colorbar.ax.get_ylabel() == "causality ratio"
    assert mesh_of(ratios.granger.plot.map(limit=4)).get_clim() == (0.25, 4)


def test_cells_whose_larger_peak_is_insignificant_are_dotted(ratios):
    p = ratios.p_value.isel(direction=ratios.g_max.fillna(0).argmax("direction"))
    dots = dots_of(ratios.granger.plot())
    assert dots == places(p > 0.05)
    assert not dots & {(160, 10), (190, 30)}
    assert not dots_of(ratios.granger.plot.map(alpha=None))
    adjusted = dots_of(ratios.granger.plot.map(alpha=0.5, fdr=True))
    assert adjusted == places(xg.fdr(p) > 0.5) != places(p > 0.5)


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
    assert_allclose(colours_of(ax), ratios.ratio)


def test_a_curvilinear_grid_is_drawn_on_its_degrees(ratios):
    lat, lon = xr.broadcast(ratios.lat, ratios.lon)
    skewed = ratios.drop_vars(["lat", "lon"]).rename(lat="y", lon="x")
    skewed = skewed.assign_coords(
        latitude=(("y", "x"), lat.values), longitude=(("y", "x"), (lon + lat).values)
    )
    expected = {(x + y, y) for x, y in dots_of(ratios.granger.plot())}
    assert dots_of(skewed.granger.plot()) == expected


def test_curves_on_a_map_show_their_peaks_or_a_chosen_lag(field, pair, ratios):
    result = field.granger.causality(pair.sun, order=1)
    _, backward = result.granger.plot()
    assert_allclose(colours_of(backward), ratios.g_max.sel(direction="backward"))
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
