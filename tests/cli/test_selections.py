"""Levels, members, boxes and their means."""

from contextlib import ExitStack

import numpy as np
import pytest
import xarray as xr

import xr_granger as xg
from xr_granger.cli.inputs.gaps import FILE_NUMBER
from xr_granger.cli.inputs.opening import open_source
from xr_granger.cli.inputs.sources import parse_source

pytestmark = pytest.mark.usefixtures("run")


def opened(text):
    with ExitStack() as files:
        [found] = open_source(parse_source(text), None, files, every=False)
        return found.record.drop_vars(FILE_NUMBER, errors="ignore").load()


def globe(months=4):
    """On 0 to 350°E, from north to south, with land that grows."""
    coords = {
        "time": xr.date_range("2000", periods=months, freq="MS"),
        "lat": np.arange(85.0, -90, -10),
        "lon": np.arange(0.0, 360, 10),
    }
    random = np.random.default_rng(0)
    values = random.normal(size=(months, 18, 36))
    values[random.random(values.shape) < 0.3] = np.nan
    return xr.DataArray(values, coords, name="tos")


def as_grid(field, kind):
    """The same cells as another model would store them."""
    if kind == "regular":
        return field.to_dataset()
    if kind == "west is negative":
        turned = field.assign_coords(lon=(field.lon + 180) % 360 - 180).sortby(["lat", "lon"])
        return turned.rename(lon="longitude", lat="latitude").to_dataset()
    if kind == "cyclic":
        return xr.concat([field, field[..., :1].assign_coords(lon=[360.0])], "lon").to_dataset()
    lat, lon = (place.values for place in xr.broadcast(field.lat, field.lon))
    area = np.cos(np.radians(lat))
    if kind == "curvilinear":
        places = {"nav_lat": lat, "nav_lon": np.roll(lon - 360 * (lon > 70), 5, 1)}
        values = (("time", "y", "x"), np.roll(field.values, 5, 2))
        coords = {name: (("y", "x"), place) for name, place in places.items()}
        return xr.Dataset({"tos": values}, coords | {"time": field.time})
    order = np.random.default_rng(0).permutation(lat.size)
    mesh = xr.Dataset({"tos": (("time", "ncol"), field.values.reshape(4, -1)[:, order])})
    columns = {"lat": lat, "lon": lon, "area": area}
    mesh = mesh.assign({name: ("ncol", own.ravel()[order]) for name, own in columns.items()})
    if kind == "radians":
        for name, standard in (("lon", "longitude"), ("lat", "latitude")):
            place = np.radians(mesh[name]).assign_attrs(units="radian", standard_name=standard)
            mesh = mesh.drop_vars(name).assign_coords({f"c{name}": place})
    return mesh.assign_coords(time=field.time)


def mean_by_hand(field, lons, south, north):
    box = field.sel(lon=list(lons), lat=slice(north, south)).values
    weights = np.cos(np.radians(field.lat.sel(lat=slice(north, south)).values))[:, None]
    return np.nansum(box * weights, (1, 2)) / np.sum(np.isfinite(box) * weights, (1, 2))


GRIDS = ["regular", "west is negative", "cyclic", "curvilinear", "mesh", "radians"]
BOXES = {
    "190,240,-5,65": range(190, 250, 10),
    "-170,-120,65,-5": range(190, 250, 10),
    "160,-170,-5,65": range(160, 200, 10),
    "-20,10,-5,65": (340, 350, 0, 10),
    "340,10,-5,65": (340, 350, 0, 10),
    "-180,180,-5,65": range(0, 360, 10),
}


@pytest.mark.parametrize("kind", GRIDS)
def test_a_box_mean_is_the_same_on_every_grid(kind):
    as_grid(globe(), kind).to_netcdf("in.nc")
    # Areas are estimated from the distances between centres on a curvilinear grid.
    slack = 1e-3 if kind == "curvilinear" else 1e-9
    for box, lons in BOXES.items():
        mean = opened(f"in.nc:box={box}:mean=true")
        np.testing.assert_allclose(mean, mean_by_hand(globe(), lons, -5, 65), atol=slack)
    whole = mean_by_hand(globe(), range(0, 360, 10), -90, 90)
    np.testing.assert_allclose(opened("in.nc:mean=true"), whole, atol=slack)


def test_a_mean_over_tiles_leaves_out_the_codes_for_missing():
    for n, rows in enumerate((slice(5), slice(5, None))):
        globe().fillna(-9)[:, rows].to_netcdf(f"tile{n}.nc")
    mean = opened("tile?.nc:missing=-9:box=-20,10,-5,65:mean=true")
    np.testing.assert_allclose(mean, mean_by_hand(globe(), (340, 350, 0, 10), -5, 65))


def test_models_on_different_grids_each_give_an_index():
    for kind in ("mesh", "regular"):
        as_grid(globe(), kind).assign_attrs(source_id=kind).to_netcdf(f"{kind}.nc")
    means = opened("*.nc:box=190,240,-5,65:mean=true")
    assert list(means.member) == ["mesh", "regular"]
    np.testing.assert_allclose(means[0], means[1])


def test_a_mesh_without_areas_warns_and_takes_them_from_another_file():
    mesh = as_grid(globe(), "mesh")
    mesh.drop_vars("area").to_netcdf("in.nc")
    mesh.set_coords(["lat", "lon"]).area.rename("areacello").to_netcdf("fx.nc")
    mesh.set_coords(["lat", "lon"]).area[::-1].to_netcdf("other.nc")
    with pytest.warns(UserWarning, match="weigh the same"):
        np.testing.assert_allclose(opened("in.nc:mean=true"), globe().mean(["lat", "lon"]))
    whole = mean_by_hand(globe(), range(0, 360, 10), -90, 90)
    np.testing.assert_allclose(opened("in.nc:mean=true:areas=fx.nc"), whole)
    with pytest.raises(ValueError, match="different grids"):
        opened("in.nc:mean=true:areas=other.nc")


def test_the_corners_of_a_mesh_give_its_areas():
    """An eighth of the globe, with a repeated corner, and a sixteenth."""
    mesh = xr.Dataset(
        {
            "tos": (("time", "cell"), [[3.0, 0.0]]),
            "lon_bnds": (("cell", "vertex"), [[0, 90, 0, 0], [135, 0, 90, 135.0]]),
            "lat_bnds": (("cell", "vertex"), [[0, 0, 90, 90], [0, -90, 0, 0.0]]),
        },
        {"time": [0], "lon": ("cell", [45.0, 110]), "lat": ("cell", [30.0, -30])},
    )
    mesh.to_netcdf("in.nc")
    np.testing.assert_allclose(opened("in.nc:mean=true"), [2])


@pytest.mark.parametrize("keys", ["box=340,10,-5,15", "lon=-20:10:lat=-5:15"])
def test_a_region_across_the_seam_is_in_one_piece(keys):
    globe().to_netcdf("in.nc")
    expected = globe().sel(lon=[340, 350, 0, 10], lat=[15, 5, -5])
    xr.testing.assert_equal(opened(f"in.nc:{keys}"), expected.assign_coords(lon=[-20, -10, 0, 10]))


@pytest.fixture
def cube():
    coords = {
        "time": xr.date_range("2000", periods=60, freq="MS"),
        "realization": [1, 2, 3],
        "plev": ("plev", [85000.00000001, 50000, 25000], {"units": "Pa"}),
        "depth": np.float32([0.1, 5.3]),
        "name": ("site", ["Darwin", "Tahiti", "Apia"]),
    }
    values = np.random.default_rng(0).normal(size=(60, 3, 3, 2, 3))
    cube = xr.DataArray(values, coords, ("time", "realization", "plev", "depth", "site"), "ta")
    cube.to_netcdf("in.nc")
    return cube


@pytest.mark.parametrize(
    ("keys", "rows"),
    [
        ("plev=85000", {"plev": 0}),
        ("plev=25000,85000", {"plev": [0, 2]}),
        ("plev=20000:50000", {"plev": [1, 2]}),
        ("depth=5.3:member=2,3", {"depth": 1, "realization": [1, 2]}),
        ("name=Tahiti", {"site": 1}),
        ("site=1:2", {"site": [1, 2]}),
    ],
)
def test_labels(cube, keys, rows):
    xr.testing.assert_equal(opened(f"in.nc:{keys}"), cube.isel(rows))


def test_a_level_need_not_be_named(cube):
    air = cube.isel(depth=1, drop=True)
    air.to_netcdf("air.nc")
    xr.testing.assert_equal(opened("air.nc:level=5e4"), air.isel(plev=1))


def test_two_levels_of_one_file_have_distinct_names(run, cube):
    one = "in.nc:member=1:depth=0.1:site=0:plev="
    shown = run(f"ratio {one}85000 {one}50000 --max-lag 2 -o out.nc").stdout
    assert "plev=50000 depth=0.1, response ta member=1 site=0 plev=85000" in shown
    expected = xg.ratio(cube[:, 0, 0, 0, 0], cube[:, 0, 1, 0, 0], max_lag=2)
    xr.testing.assert_allclose(xr.load_dataset("out.nc"), expected)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("in.nc:plev=500", "has no plev 500. Choose from 85000, 50000, 25000 (Pa)."),
        ("in.nc:plev=50000,500", "has no plev 500."),
        ("in.nc:plev=1:x", "not a range"),
        ("in.nc:plev=85000:plev=50000", "given twice"),
        ("in.nc:sellevel=500", "Choose from realization, plev, depth, site, name"),
        ("in.nc:box=0,10,0,10", "A box needs longitudes and latitudes"),
        ("in.nc:mean=true", "no area to average over"),
        ("globe.nc:box=-5,5,190,240", "WEST,EAST,SOUTH,NORTH"),
        ("globe.nc:box=1,2,1,2", "No cell of globe.nc has its centre in the box"),
        ("globe.nc:member=r9", "has no member 'r9'"),
        ("globe.nc:areas=in.nc", "Add :mean=true"),
        ("ocean.nc:lat=5", ":box="),
    ],
)
def test_a_selection_that_cannot_be_made(run, cube, source, message):
    globe().to_netcdf("globe.nc")
    as_grid(globe(), "curvilinear").to_netcdf("ocean.nc")
    assert message in run(f"ratio {source} in.nc", 1).stderr
