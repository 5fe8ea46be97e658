"""Areas against closed forms on the sphere."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from xr_granger.core.areas import area_weights, in_one_piece

GRID = ["lat", "lon"]


def grid(lat, lon):
    return xr.Dataset(coords={"lat": lat, "lon": lon})


def shares(areas):
    return areas / np.sum(areas)


def rotated():
    """A regular grid turned so that it holds the North Pole, and its true areas."""
    y, x = np.radians(np.meshgrid(np.arange(-40, 41, 2), np.arange(-30, 31, 2), indexing="ij"))
    lat = np.degrees(np.arcsin(np.cos(y) * np.cos(x)))
    lon = np.degrees(np.arctan2(np.cos(y) * np.sin(x), -np.sin(y))) % 360
    coords = {"nav_lat": (("j", "i"), lat), "nav_lon": (("j", "i"), lon)}
    return xr.Dataset(coords=coords), np.cos(y)


def test_a_regular_grid_follows_the_cosine_in_any_order():
    lat = np.random.default_rng(0).permutation(np.arange(-85.0, 90, 10))
    weights = area_weights(grid(lat, [0, 10, 340, 350]), ["lon", "level", "lat"])
    assert weights.dims == ("lon", "lat")
    assert_allclose(weights, shares(np.tile(np.cos(np.radians(lat)), (4, 1))))


def test_a_cell_on_the_pole_is_a_cap():
    weights = area_weights(grid([90, 60, 30, 0, -30, -60, -90], [0, 180]), GRID)
    assert float(weights.sel(lat=90).sum()) == pytest.approx((1 - np.sin(np.radians(75))) / 2)


def test_uneven_cells_end_halfway_to_their_neighbours_or_at_their_bounds():
    data = grid([0.0, 10, 30], [0.0, 2, 6])
    bands = np.diff(np.sin(np.radians([-5, 5, 20, 40])))
    assert_allclose(area_weights(data, GRID), shares(np.outer(bands, [2, 3, 4])))
    data["lon_bnds"] = ("lon", "bnds"), [[359, 1], [1, 3], [3, 9]]
    data.lon.attrs["bounds"] = "lon_bnds"
    assert_allclose(area_weights(data, GRID), shares(np.outer(bands, [2, 2, 6])))


def test_rows_that_were_dropped_widen_no_cell():
    lat = np.array([-50.0, -45, -40, 40, 45, 50])
    assert_allclose(area_weights(grid(lat, [0]), ["lat"]), shares(np.cos(np.radians(lat))))


def test_a_curvilinear_grid_over_the_pole():
    data, areas = rotated()
    assert_allclose(area_weights(data.chunk(), ["j", "i"]), shares(areas), rtol=2e-3)


@pytest.mark.parametrize("code", [np.nan, 1e20, -999, 0, -1])
def test_land_without_coordinates_weighs_nothing(code):
    data, areas = rotated()
    land = np.random.default_rng(0).random(areas.shape) < 0.3
    for name in ("nav_lat", "nav_lon"):
        data[name].values[land] = code
    assert_allclose(area_weights(data, ["j", "i"]), shares(areas * ~land), rtol=0.06)


@pytest.mark.parametrize(
    ("name", "attrs", "measures"),
    [("areacello", {}, ""), ("a", {"standard_name": "cell_area"}, ""), ("a", {}, "area: a")],
)
def test_stated_areas_come_first(name, attrs, measures):
    coords = {"lat": [0, 30, 60], name: ("lat", [1, np.nan, 3], attrs)}
    field = xr.DataArray(np.zeros(3), coords, "lat", attrs={"cell_measures": measures})
    assert_allclose(area_weights(field, ["lat"]), [0.25, 0, 0.75])


@pytest.mark.parametrize(
    "coords",
    [
        {"lat": ("x", [0, 10, 50]), "lon": ("x", [3, 8, 1])},
        {"lat": ("x", [0, 10, 50])},
        {"x": [0, 1, 2], "area": ("x", ["north", "south", "west"])},
        {"x": [0, 1, 2], "lat": 40, "lon": 7},
        {"lat": [1e5, 2e5], "lon": [1e5, 2e5]},
    ],
)
def test_areas_that_cannot_be_known(coords):
    data = xr.Dataset(coords=coords)
    assert area_weights(data, list(data.dims)) is None


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ([160, 170, -180, -170], [160, 170, 180, 190]),
        ([350, 355, 0, 5], [-10, -5, 0, 5]),
        ([280, 290, 300], [280, 290, 300]),
        (range(0, 360, 30), range(0, 360, 30)),
        (range(-180, 181, 5), range(-180, 181, 5)),
    ],
)
def test_a_region_is_joined_and_a_globe_keeps_its_edge(given, expected):
    assert_allclose(in_one_piece(np.array(given, float)), expected)
