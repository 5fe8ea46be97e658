"""Records that do not match are never paired in silence."""

import numpy as np
import pytest
import xarray as xr

import xr_granger as xg
from tests.methods import OF_PAIRS, as_dataset, on_arrays
from tests.samples import assert_same, fields, nothing_computed

ORDER = [2, 0, 3, 1]
IDS = {"cf_role": "timeseries_id"}


def stations(indexed=False, **coords):
    records = [record.assign_coords(coords) for record in fields(station=4)]
    return records if indexed else [record.drop_vars("station") for record in records]


@pytest.mark.parametrize("method", OF_PAIRS)
def test_every_method_matches_stations_by_their_identifiers(method):
    response, driver = (r[:, :2] for r in stations(code=("station", list("abcd"), IDS)))
    found, wanted = (as_dataset(on_arrays(method, response, d)) for d in (driver[:, ::-1], driver))
    assert_same(found, wanted)


@pytest.mark.parametrize("indexed", [False, True])
def test_identifiers_outrank_row_numbers_names_and_padding(indexed):
    response, driver = stations(indexed, code=("station", list("abcd"), IDS))
    padded = "station", np.array([b"c ", b"a ", b"d ", b"b "]), IDS
    other = driver[:, ORDER].drop_vars("code").assign_coords(wmo=padded)
    other = other.assign_coords(station=response.station.values) if indexed else other
    result = xg.ratio(response, other)
    assert_same(result, xg.ratio(response, driver))
    assert result.code.values.tolist() == list("abcd")


def test_other_stations_are_refused_and_the_remedy_works():
    a, b = stations(code=("station", list("abcd"), IDS))
    a, b = a[:, :3], b[:, 1:]
    with pytest.raises(ValueError, match="only one has 'a'") as caught:
        xg.ratio(a, b)
    shared = eval(str(caught.value).partition("share: ")[2].removesuffix("."))
    assert xg.ratio(*shared).station.values.tolist() == ["b", "c"]


@pytest.mark.parametrize(
    "coords",
    [
        {"lat": [10.0, 20, 30, 40], "lon": [1.0, 2, 3, 4]},
        {"name": list("abcd")},
        {"model": list("abcd")},
        {"height": [5.0, 6, 7, 8]},
    ],
)
def test_coordinates_in_another_order_are_refused_and_sorting_helps(coords):
    response, driver = stations(**{name: ("station", values) for name, values in coords.items()})
    with pytest.raises(ValueError, match="different cells along 'station'"):
        xg.ratio(response, driver[:, ORDER])
    assert_same(
        xg.ratio(response, driver[:, ORDER].sortby(list(coords))), xg.ratio(response, driver)
    )


def ocean(shift=0.0, dtype=float):
    lon, lat = np.meshgrid(np.arange(-20, 30, 10) + 0.123, np.arange(4) * 7.7)
    lat[0, 0] = np.nan
    coords = {
        "lon": (("j", "i"), (lon + shift).astype(dtype)),
        "lat": (("j", "i"), lat.astype(dtype)),
    }
    return [record.assign_coords(coords) for record in fields(j=4, i=5)]


def test_ocean_grids_must_lie_in_one_place():
    response, driver = ocean()
    for other in (ocean(360)[1], ocean(dtype="f4")[1].transpose("i", "j", "time")):
        assert_same(xg.ratio(response, other), xg.ratio(response, driver))
    for other in (ocean(5)[1], ocean(5)[1].rename(lon="nav_lon", lat="nav_lat").chunk()):
        with pytest.raises(ValueError, match="'lon' and 'lat' disagree"):
            xg.ratio(response, other)
    with nothing_computed():
        xg.ratio(response.chunk(j=2), driver.chunk(j=2))


def test_coordinates_that_describe_each_variable_may_differ():
    response, driver = stations(weight=("station", [1.0, 2, 3, 4]))
    result = xg.ratio(response, driver.assign_coords(weight=("station", [5.0, 1, 1, 1])))
    assert result.weight.values.tolist() == [1, 2, 3, 4]


def test_one_grid_under_two_names_is_crossed_with_a_warning():
    response, driver = fields(lat=2, lon=3)
    with pytest.warns(UserWarning, match=r"rename\(\{'latitude': 'lat', 'longitude': 'lon'\}\)"):
        result = xg.ratio(response, driver.rename(lat="latitude", lon="longitude"))
    assert result.ratio.size == 36
    assert "every cell" in result.granger.summary().cautions[0].fact
    assert xg.ratio(response, driver.rename(lat="source_lat")).ratio.size == 12


@pytest.mark.parametrize(
    ("start", "labels", "lead", "leads"),
    [
        ("init", 1961 + np.arange(40), "lead", (np.arange(30), {"units": "months"})),
        ("Y", 1961 + np.arange(40), "lead_time", (np.arange(30), {})),
        ("start", np.arange(40), "step", (np.arange(30).astype("m8[D]").astype("m8[s]"), {})),
    ],
)
def test_a_hindcast_must_say_which_time_is_meant(start, labels, lead, leads):
    values = np.random.default_rng(0).normal(size=(2, 40, 30))
    a, b = (xr.DataArray(v, {start: labels, lead: (lead, *leads)}, (start, lead)) for v in values)
    with pytest.raises(ValueError, match=f"hindcast.*dim='{start}'.*dim='{lead}'"):
        xg.ratio(a, b, max_lag=2)
    assert xg.ratio(a, b, max_lag=2, dim=start).ratio.dims == (lead,)
    assert xg.ratio(a, b, max_lag=2, dim=lead).ratio.dims == (start,)


def test_two_levels_of_one_variable_get_names_of_their_own():
    wind = fields(plev=2, lat=2)[0].rename("ua")
    wind = wind.assign_coords(plev=("plev", [85000.0, 5000.0], {"units": "Pa"}), height=2)
    result = xg.ratio(wind.sel(plev=85000), wind.sel(plev=5000))
    assert (result.response, result.driver) == ("ua (plev 85000 Pa)", "ua (plev 5000 Pa)")
