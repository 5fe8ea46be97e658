"""Every remedy that an error suggests is followed here, and must give the right answer."""

import ast
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xr_granger as xg
from tests.samples import assert_same, coupled_values, fields, pair, series, uneven

RESPONSE, DRIVER = coupled_values()
EXPECTED = xg.ratio(*pair()).g_max
MONTHS = pd.date_range("1991", periods=200, freq="MS")


def advice(pattern, call, *arguments, **keywords):
    with pytest.raises(ValueError, match=pattern) as caught:
        call(*arguments, **keywords)
    return re.search(pattern, str(caught.value))[1]


def jittered(unit, mean):
    steps = np.random.default_rng(0).uniform(0.3, 1.5, 200) * mean
    return pd.Timestamp("2000") + pd.to_timedelta(np.cumsum(steps), unit=unit)


@pytest.mark.parametrize(
    ("times", "units", "step"),
    [
        (MONTHS[:-1].insert(99, MONTHS[99]), None, "1 month"),
        (MONTHS[:-1].insert(99, MONTHS[99] + pd.Timedelta("9D")), None, "1 month"),
        (np.insert(1991 + np.arange(199) / 12, 99, 1991 + 99 / 12), "years CE", "1 month"),
        (np.arange(200).clip(1) * 2.5, "years CE", 2.5),
        (jittered("D", 14), None, "20 days"),
        (jittered("D", 130), None, "6 months"),
        (jittered("h", 3), None, "4 hours"),
        (jittered("min", 7), None, "10 minutes"),
    ],
)
def test_a_suggested_step_is_one_that_a_person_would_type(times, units, step):
    records = pair(times, units)
    assert ast.literal_eval(advice(r"Pass step=(.*?) to smooth", xg.ratio, *records)) == step
    result = xg.ratio(*records, step=step)
    assert result.status == 0
    assert result.ratio > 1


def test_the_advice_for_events_counts_the_quiet_years():
    years = np.cumsum(np.random.default_rng(0).geometric(1 / 7, 60))
    events = series(np.ones(60), years, units="years CE")
    call = advice(r"(\.granger\.regrid\(.*?\))", xg.acf, events)
    found = eval(f"events{call}", {"events": events})
    np.testing.assert_array_equal(found, np.isin(np.arange(years[0], years[-1] + 1), years))


@pytest.mark.parametrize(("units", "size"), [("yr BP", 1), ("ka BP", 1000)])
def test_events_are_advised_onto_the_step_of_an_even_partner(units, size):
    generator = np.random.default_rng(0)
    years = np.cumsum(generator.geometric(1 / 5, 100))
    ages = (1950 - years - generator.uniform(-0.3, 0.3, 100)) / size
    events = series(np.ones(100), ages, units=units)
    cold = np.isin(np.arange(500), years + 2) + 0.1 * generator.standard_normal(500)
    cold = series(cold, np.arange(500), units="years CE")
    call = advice(r"(\.granger\.regrid\(.*?\))", xg.ratio, cold, events)
    assert xg.ratio(cold, eval(f"events{call}", {"events": events})).lag_at_max[0] == 2


@pytest.mark.parametrize(
    ("calendars", "stamps"),
    [(("standard", "360_day"), 500), (("noleap", "standard"), 800), (("360_day", "noleap"), 500)],
)
# Older xarray calls this name itself, in convert_calendar, and pandas 3.1 deprecates it.
@pytest.mark.filterwarnings("ignore:Series.dt.dayofyear is deprecated::xarray.core.accessor_dt")
def test_converting_a_calendar(calendars, stamps):
    times = [xr.date_range("2000", periods=stamps, calendar=name) for name in calendars]
    records = {
        name: series(np.sin(2 * np.pi * xr.DataArray(t).dt.decimal_year.values), t, name)
        for name, t in zip("ab", times, strict=True)
    }
    name, call = advice(r"Convert ('.' with .*\)),", xg.ccf, *records.values()).split(" with ")
    assert xg.ccf(*records.values(), step="1 month", max_lag=1).sel(lag=0) > 0.999
    records[name[1]] = eval(f"record{call}", {"record": records[name[1]]})
    assert xg.ccf(*records.values(), max_lag=0) > 0.999


def test_anchoring_an_axis_that_has_no_origin():
    response = series(RESPONSE, pd.date_range("2000", periods=200))
    record = series(DRIVER, units="days")
    exec(advice(r"set (record.*\"),", xg.ratio, response, record), {"record": record})
    np.testing.assert_allclose(xg.ratio(response, record).g_max, EXPECTED)
    record = series(DRIVER, pd.to_timedelta(np.arange(200), unit="D"))
    call = advice(r"from: (.*)\.$", xg.ratio, response, record)
    np.testing.assert_allclose(
        xg.ratio(response, eval(call, {"record": record, "np": np})).g_max, EXPECTED
    )


def with_second_time(kind):
    response, steps = series(RESPONSE, dim="sample"), np.arange(200)
    days = pd.date_range("2000", periods=200)
    coords = {
        "forecast": {"time": (days - pd.Timedelta("3D"), {}), "valid_time": (days, {})},
        "row numbers": {"time": (steps, {}), "age": (steps, {"units": "yr BP"})},
        "gas and ice": {"gas_age": (steps, {"units": "yr BP"}), "ice_age": (steps**1.2, {})},
        "two eras": {"date": (days, {}), "year": (1500 + steps, {"units": "CE"})},
    }[kind]
    return response.drop_vars("sample").assign_coords(
        {name: ("sample", *coord) for name, coord in coords.items()}
    )


@pytest.mark.parametrize(
    ("kind", "meant"),
    [
        ("forecast", "valid_time"),
        ("row numbers", "age"),
        ("gas and ice", "gas_age"),
        ("two eras", "year"),
    ],
)
def test_two_coordinates_that_could_be_time(kind, meant):
    response = with_second_time(kind)
    driver = series(DRIVER, response[meant].values, units=response[meant].attrs.get("units"))
    assert f"dim={meant!r}" in advice(r"Choose one, as in (.*)", xg.ratio, response, driver)
    wanted = xg.ratio(driver.copy(data=RESPONSE), driver)
    assert_same(xg.ratio(response, driver, dim=meant), wanted)


def test_coordinates_that_agree_need_no_choice():
    response, driver = pair(MONTHS)
    more = response.assign_coords(valid_time=response.time, year=response.time.dt.year)
    assert_same(xg.ratio(more, driver), xg.ratio(response, driver))
    core = series(RESPONSE, dim="depth").assign_coords(
        age=("depth", 199 - np.arange(200), {"units": "yr BP"}),
        year=("depth", 1751 + np.arange(200)),
        age_error=("depth", abs(DRIVER), {"units": "yr"}),
    )
    assert_same(xg.acf(core), xg.acf(pair()[0]))


def on_a_globe():
    coords = {"lat": [-10.1, 10.2, 30.3], "lon": [0.1, 90.1, 180.1, 270.1]}
    return [field.assign_coords(coords) for field in fields(lat=3, lon=4)]


@pytest.mark.parametrize(
    "relabel",
    [
        lambda b: b.assign_coords(lat=b.lat.astype("f4"), lon=b.lon.astype("f4")),
        lambda b: b.assign_coords(lat=b.lat.astype("f4").astype("f8")).sortby(
            "lat", ascending=False
        ),
        lambda b: b.assign_coords(lon=(b.lon + 180) % 360 - 180),
        lambda b: b.assign_coords(lon=((b.lon + 180) % 360 - 180).astype("f4")).sortby("lon"),
    ],
)
def test_the_same_cells_under_other_labels_match(relabel):
    response, driver = on_a_globe()
    xr.testing.assert_identical(xg.ratio(response, relabel(driver)), xg.ratio(response, driver))
    index = response[:, 0, 0].drop_vars(["lat", "lon"])
    found = xg.ratio(index, driver, controls=relabel(response) ** 2)
    assert_same(found, xg.ratio(index, driver, controls=response**2))


def test_interpolating_onto_another_grid_leaves_time_alone():
    a, driver = on_a_globe()
    finer = driver.reindex(lon=[*driver.lon.values, 300.0], method="nearest")[5:]
    b = finer.assign_coords(lon=(finer.lon + 180) % 360 - 180)
    moved = eval(advice(r"grid: (.*)\. To compare", xg.ratio, a, b), {"a": a, "b": b})
    assert_same(xg.ratio(a, moved), xg.ratio(a, driver[5:]), rtol=1e-6)


def test_members_are_matched_and_never_interpolated():
    a, b = fields(member=4)
    call = advice(r"cells: (.*)\. To compare", xg.ratio, a, b[10:, 1:])
    shared = eval(call, {"a": a, "b": b[10:, 1:], "xr": xr})
    assert_same(xg.ratio(*shared), xg.ratio(a[:, 1:], b[10:, 1:]))


def test_a_count_on_uneven_dates_asks_for_a_unit():
    record = uneven().assign_coords(time=lambda r: pd.to_datetime(r.time.values, unit="D"))
    step = advice(r'as in step="(.*?)"', xg.acf, record, step=2)
    assert_same(xg.acf(record, step=step), xg.acf(uneven(), step=2), rtol=1e-5)


def test_a_dimension_without_a_coordinate_is_given_one():
    record, times = xr.DataArray(RESPONSE, dims="time"), 1800 + np.arange(200)
    call = advice(r"give it times: (.*)\.$", xg.acf, record, max_lag="5 yr")
    dated = eval(call, {"record": record, "times": times})
    assert_same(xg.acf(dated, max_lag="5 yr"), xg.acf(record, max_lag=5))


@pytest.mark.parametrize("pattern", ['"(months since .*?)"', '"(days since .*?)"'])
def test_giving_a_count_a_calendar_for_a_season(pattern):
    record = series(RESPONSE)
    record["time"].attrs["units"] = advice(pattern, xg.acf, record, season="JF")
    dates = pd.date_range("1950", periods=200, freq="MS" if "months" in pattern else "D")
    assert_same(xg.acf(record, season="JF"), xg.acf(series(RESPONSE, dates), season="JF"))


def test_an_axis_without_dates_beside_dates_is_given_them():
    dates = xr.date_range("2010", periods=200, freq="6h")
    response, driver = pair(dates)
    with pytest.raises(ValueError, match=r"has no dates.*assign_coords"):
        xg.ratio(response.drop_vars("time"), driver)


@pytest.mark.parametrize("method", [xg.ratio, xg.spectrum, xg.information_flow])
def test_a_lagged_copy_is_called_a_copy(method):
    record = pair()[1]
    with pytest.warns(xg.NoResultWarning, match="copy one another"):
        method(record.shift(time=1).rename("later"), record)
