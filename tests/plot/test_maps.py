"""Maps of every kind of grid, rows of them, and their dots against the summary's counts."""

import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xr_granger as xg
from tests.plot.reading import colours_of, dots_of, mesh_of, places, title_of
from tests.summary.test_fields import with_no_record

TIME = {"time": np.arange(120)}
NINO = xr.DataArray(np.random.default_rng(0).normal(size=120), TIME, name="nino")
GRID = {"lat": [-30.0, 0, 30, 60], "lon": [0.0, 30, 60, 90, 120]}


def field_on(coords):
    """Cells that follow the index or oppose it, from not at all to clearly."""
    rng, sizes = np.random.default_rng(1), xr.Dataset(coords=coords).sizes
    noise = xr.DataArray(rng.normal(size=(120, *sizes.values())), TIME | coords, ["time", *sizes])
    weights = xr.DataArray(rng.uniform(-0.6, 0.6, tuple(sizes.values())), dims=list(sizes))
    return (noise + weights * NINO.shift(time=1, fill_value=0)).rename("ts")


def ratio_on(coords, **keywords):
    return xg.ratio(field_on(coords), NINO, min_lag=1, max_lag=2, order=1, **keywords)


def forward(result):
    """The colour of each cell, and its p-value."""
    way = result.sel(direction="forward")
    return way.g_max * way.sign, way.p_value


def colour_at(ax, lon, lat):
    corners = mesh_of(ax).get_coordinates()
    across, upward = corners[0, :, 0], corners[:, 0, 1]
    lon = (lon - across[0]) % 360 + across[0]
    return colours_of(ax)[np.searchsorted(upward, lat) - 1, np.searchsorted(across, lon) - 1]


def skewed(west, width=3):
    j, i = np.meshgrid(np.arange(10), np.arange(12), indexing="ij")
    lat, lon = 20 + 2 * j + 0.4 * i, (west + width * i - 0.6 * j) % 360
    return {"lat": (("j", "i"), lat), "lon": (("j", "i"), lon)}


def test_a_curvilinear_region_across_greenwich_stays_in_one_piece():
    result = ratio_on(skewed(345))
    ax = result.granger.plot()
    assert_allclose(ax.get_xlim(), (-22.2, 19.8))
    assert_allclose(colours_of(ax), forward(result)[0])


@pytest.mark.parametrize("code", [np.nan, 1e20, 0])
def test_land_without_coordinates_is_a_hole(code):
    coords = skewed(345)
    lat, lon = (coords[name][1].copy() for name in ("lat", "lon"))
    coords["lat"][1][3:6, 4:7] = coords["lon"][1][3:6, 4:7] = code
    result = ratio_on(coords)
    ax = result.granger.plot()
    expected = forward(result)[0].values
    expected[3:6, 4:7] = np.nan
    assert_allclose(colour_at(ax, lon, lat), expected)
    assert np.ptp(ax.get_xlim()) < 45
    assert "not shown: 9 cells without coordinates" in title_of(ax)


def test_a_global_curvilinear_grid_is_not_smeared_at_its_seam():
    result = ratio_on(skewed(73, width=30))
    ax = result.granger.plot()
    assert_allclose(colour_at(ax, result.lon.values, result.lat.values), forward(result)[0])


@pytest.mark.parametrize("radians", [False, True])
def test_a_mesh_fills_the_globe(radians):
    n = np.arange(300)
    lat, lon = np.degrees(np.arcsin(1 - (2 * n + 1) / 300)), n * 137.5078 % 360
    unit, convert = ("radian", np.radians) if radians else ("degrees", np.asarray)
    coords = {
        f"c{name[:3]}": ("ncells", convert(values), {"standard_name": name, "units": unit})
        for name, values in {"latitude": lat, "longitude": lon}.items()
    }
    result = ratio_on(coords)
    ax = result.granger.plot()
    assert_allclose(colour_at(ax, lon, lat), forward(result)[0])
    assert np.isfinite(colours_of(ax)).all()
    assert len(dots_of(ax)) == (xg.fdr(forward(result)[1]) <= 0.05).sum()


def test_stations_are_points_and_a_few_keep_their_names():
    lat, lon = np.random.default_rng(2).integers([[35], [-20]], [[65], [30]], (2, 20))
    names = [f"site {n}" for n in range(20)]
    result = ratio_on({"site": names, "lat": ("site", lat), "lon": ("site", lon % 360)})
    colours, p = forward(result)
    ax = result.granger.plot()
    assert_allclose(ax.collections[0].get_offsets(), np.column_stack([lon, lat]))
    assert_allclose(ax.collections[0].get_array(), colours)
    assert dots_of(ax) == set(map(tuple, np.column_stack([lon, lat])[xg.fdr(p) <= 0.05]))
    few = result.isel(site=[0, 1, 2])
    assert few.granger.plot()[1].get_xlabel() == "site"
    assert few.granger.plot.map().get_xlabel() == "longitude"


def test_a_stacked_grid_has_the_dots_of_the_grid():
    result = ratio_on(GRID)
    stacked = result.stack(cell=["lat", "lon"])
    assert dots_of(stacked.granger.plot()) == dots_of(result.granger.plot()) != set()


def test_the_dots_of_a_very_fine_grid_leave_its_colours_in_sight():
    cell = ratio_on(GRID).isel(lat=[0] * 500, lon=[0] * 1000)
    fine = cell.assign(p_value=0 * cell.p_value).assign_coords(
        lat=np.linspace(-80, 80, 500), lon=np.linspace(0, 359, 1000)
    )
    ax = fine.granger.plot()
    points = ax.get_window_extent().size.prod() * (72 / ax.figure.dpi) ** 2
    assert 0.01 < ax.collections[1].get_sizes().sum() / points < 0.25


@pytest.mark.parametrize(
    ("name", "levels", "attrs", "downward"),
    [
        ("plev", [85000, 50000, 5000], {}, True),
        ("level", [50, 500, 850], {"units": "millibars"}, True),
        ("lev", [1000, 500, 100], {}, True),
        ("st_ocean", [5, 50, 500], {"positive": "down"}, True),
        ("depth", [5, 50, 500], {}, True),
        ("depth", [-5, -50, -500], {}, False),
        ("height", [10, 100, 1000], {"units": "m"}, False),
    ],
)
def test_a_section_has_the_sky_at_the_top(name, levels, attrs, downward):
    ax = ratio_on({name: (name, levels, attrs), "lat": [0.0, 10]}).granger.plot()
    assert ax.get_ylabel().startswith(name)
    assert ax.yaxis_inverted() == downward


@pytest.mark.parametrize("dim", ["plev", "window"])
def test_a_row_of_maps_has_one_scale_and_the_summarys_dots(dim):
    levels = {"plev": [850, 700, 500, 200, 50]} if dim == "plev" else {}
    result = ratio_on(levels | GRID, **({} if levels else {"window": 80, "stride": 20}))
    axes = result.granger.plot()
    assert len(axes[0].figure.axes) == result.sizes[dim] + 1
    assert len({mesh_of(ax).get_clim() for ax in axes}) == 1
    table = next(block for block in result.granger.summary().body if not isinstance(block, str))
    for index, (ax, row) in enumerate(zip(axes, table.rows, strict=True)):
        colours, p = forward(result.isel({dim: index}))
        assert_allclose(colours_of(ax), colours)
        assert dots_of(ax) == places(xg.fdr(p) <= 0.05)
        assert row[0] in title_of(ax)
        assert int(row[2]) == len(dots_of(ax))


def test_too_many_maps_are_sampled_and_own_axes_are_filled():
    result = ratio_on({"depth": np.arange(23), **GRID})
    axes = result.granger.plot()
    assert [title_of(ax).partition(":")[0] for ax in axes] == [
        f"depth {n}" for n in range(0, 23, 2)
    ]
    assert "12 of 23 along depth" in axes[0].figure.get_suptitle()
    _, own = plt.subplots(2)
    assert "depth 7" in title_of(result.sel(depth=[3, 7]).granger.plot(ax=own)[1])


def counted(result):
    return int(re.search(r"and in (\d+) after", str(result.granger.summary()))[1])


def test_the_dots_of_a_row_of_lags_are_the_cells_that_the_summary_counts():
    result = xg.causality(field_on(GRID), NINO, min_lag=1, max_lag=3, order=1)
    axes = result.granger.plot()
    for ax, lag in zip(axes[3:], result.lag, strict=True):
        assert_allclose(abs(colours_of(ax)), result.g.sel(direction="backward", lag=lag))
    assert len(set().union(*map(dots_of, axes[:3]))) == counted(result) > 0
    strongest, _ = result.granger.plot(ax=plt.subplots(2)[1])
    assert len(dots_of(strongest)) == counted(result)


def test_an_ensemble_is_dotted_where_most_members_pass():
    result = ratio_on({"member": ["a", "b", "c"], **GRID})
    passes = xg.fdr(forward(result)[1], ["lat", "lon"]) <= 0.05
    assert dots_of(result.granger.plot()) == places(passes.sum("member") >= 2)
    assert counted(result) == (passes.sum("member") >= 2).sum()
    assert [*map(dots_of, result.granger.plot(ensemble=[]))] == [*map(places, passes)]


@pytest.mark.parametrize(
    ("method", "keywords"),
    [
        ("significance", {"max_lag": 2, "order": 1, "n_surrogates": 99, "seed": 0}),
        ("dating_offset", {"max_lag": 2, "order": 1, "n_surrogates": 19, "seed": 0}),
        ("forced_response", {"max_lag": 2, "dating_error": 0, "n_surrogates": 59, "seed": 0}),
        ("spectrum", {"n_frequencies": 3}),
        ("information_flow", {}),
    ],
)
def test_every_test_is_dotted_as_it_is_counted(method, keywords):
    result = getattr(xg, method)(field_on(GRID).isel(lat=[0, 1]), NINO, **keywords)
    assert len(dots_of(np.ravel(result.granger.plot())[0])) == counted(result) > 0


def test_a_response_without_surrogates_is_dotted_by_its_evidence():
    result = xg.forced_response(field_on(GRID), NINO, max_lag=2, dating_error=0, n_surrogates=0)
    count = len(dots_of(result.granger.plot()))
    assert 0 < count < 20
    assert f"responds to nino in {count} of 20 cells" in str(result.granger.summary())


@pytest.mark.parametrize("method", ["ratio", "causality"])
def test_all_pairs_leave_out_what_is_no_record(trio, method):
    result = with_no_record(getattr(trio.granger, method)(max_lag=10), "dust")
    axes = np.ravel(result.granger.plot())
    note = axes[0].figure.get_suptitle() + title_of(axes[0])
    assert "Left out as no record to compare: dust." in note
    assert (colours_of(axes[0]).size if method == "ratio" else axes.size) == 4
