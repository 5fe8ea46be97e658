import dask
import numpy as np
import pytest
import xarray as xr

from xr_granger.analysis.anomalies import anomalies

MONTHS = xr.date_range("1990", periods=240, freq="MS")


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def residuals(values, *columns):
    design, kept = np.column_stack(columns), np.isfinite(values)
    fit = design @ np.linalg.lstsq(design[kept], values[kept])[0]
    return np.where(kept, values - fit, np.nan)


@pytest.mark.parametrize(
    "time",
    [
        xr.Variable("time", MONTHS),
        xr.Variable("time", xr.date_range("0850", periods=240, freq="ME", calendar="360_day")),
        xr.Variable("time", (1990 + np.arange(240) / 12).round(2)),
        xr.Variable("time", 5 - np.arange(240) / 12_000, {"units": "ka BP"}),
    ],
    ids=["dates", "360-day", "rounded years", "ages"],
)
def test_monthly_cells_equal_least_squares_on_their_own_values(time):
    values = noise(240, 3) + 30 * (np.arange(240) % 12 == 6)[:, None]
    values[5:90:3, 1], values[7, 2] = np.nan, np.inf
    found = anomalies(xr.DataArray(values, {"time": time}, ["time", "x"]))
    months = np.arange(240)[:, None] % 12 == np.arange(12)
    expected = [residuals(cell, np.arange(240), months) for cell in values.T]
    np.testing.assert_allclose(found.T, expected, atol=2e-3 if time.dtype == float else 1e-10)


@pytest.mark.parametrize(("calendar", "days"), [("noleap", 365), ("360_day", 360)])
def test_a_daily_cycle_follows_the_calendar(calendar, days):
    time = xr.date_range("2000", periods=10 * days, calendar=calendar)
    years = np.arange(time.size) / days
    weather = xr.DataArray(noise(time.size), {"time": time})
    climate = 280 + years + 20 * np.cos(2 * np.pi * years) + 5 * np.sin(6 * np.pi * years)
    np.testing.assert_allclose(anomalies(weather + climate), anomalies(weather), atol=1e-9)
    assert np.corrcoef(anomalies(weather), weather)[0, 1] > 0.99


def test_an_uneven_record_loses_its_cycle():
    years = 1900 + 50 * np.random.default_rng(1).random(400)
    weather = xr.DataArray(noise(400), {"time": ("time", years, {"units": "years CE"})})
    found = anomalies(weather + years + 9 * np.sin(2 * np.pi * years + 1))
    np.testing.assert_allclose(found, anomalies(weather), atol=1e-8)


@pytest.mark.parametrize("time", [xr.date_range("1900", periods=50, freq="YS"), np.arange(50) / 4])
def test_yearly_and_unitless_records_lose_only_their_trend(time):
    values = noise(50) + np.arange(50)
    found = anomalies(xr.DataArray(values, {"time": time}))
    assert found.removed == "trend"
    np.testing.assert_allclose(found, residuals(values, np.ones(50), np.arange(50)), atol=1e-10)


def test_each_member_is_detrended_on_its_own_ages():
    ages = np.cumsum(5 + noise(3, 40) ** 2, axis=1)
    ages[0, :4] = np.nan
    time = xr.Variable(("member", "sample"), ages, {"units": "yr BP"})
    values = np.tile(np.arange(40.0) ** 1.5, (3, 1))
    found = anomalies(xr.DataArray(values, {"time": time}, time.dims))
    for member, row, age in zip(found, values, ages, strict=True):
        np.testing.assert_allclose(member, residuals(row + 0 * age, np.ones(40), age), atol=1e-9)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_rounding_does_not_turn_a_fixed_cell_into_a_signal(dtype):
    cells = [np.full(240, 271.35), 280 + np.sin(MONTHS.month), np.full(240, np.nan)]
    found = anomalies(xr.DataArray(np.array(cells, dtype), {"time": MONTHS}, ["x", "time"]))
    np.testing.assert_array_equal(found, np.tile([[0], [0], [np.nan]], 240))


def test_a_field_chunked_along_time_stays_lazy_in_bounded_chunks():
    field = xr.DataArray(noise(240, 10, 20), {"time": MONTHS}, ["time", "y", "x"])

    def refuse(*_, **__):
        raise AssertionError("computed")

    with dask.config.set({"array.chunk-size": "40kB", "scheduler": refuse}):
        lazy = anomalies(field.chunk(time=12))
    assert 8 * np.prod(lazy.data.chunksize) <= 50_000
    xr.testing.assert_allclose(lazy, anomalies(field))


def test_one_year_is_too_short_for_a_cycle():
    with pytest.raises(ValueError, match="at least 2 years"):
        anomalies(xr.DataArray(noise(12), {"time": MONTHS[:12]}))


def test_scaling_divides_by_each_months_deviation():
    values = noise(240, 2) * np.sqrt(MONTHS.month.values[:, None])
    values[5:90:7, 1] = np.nan
    record = xr.DataArray(values, {"time": MONTHS}, ["time", "x"], attrs={"units": "mm"})
    by_month = anomalies(record).groupby("time.month")
    found = anomalies(record.chunk(time=50), scale=True)
    np.testing.assert_allclose(found, by_month / by_month.std())
    assert found.units == "1"


@pytest.mark.parametrize("drizzle", [0, 1e-3])
def test_a_month_without_rain_is_not_scaled_into_a_ramp(drizzle):
    dry = MONTHS.month == 7
    rain = np.where(dry, drizzle * noise(240), 100 + np.arange(240) + 20 * noise(240))
    july = anomalies(xr.DataArray(rain, {"time": MONTHS}), scale=True).values[dry]
    assert july.std() == pytest.approx(1 if drizzle else 0, abs=1e-6)
    assert abs(np.polyfit(np.linspace(0, 1, 20), july, 1)[0]) < 1e-6


def test_scaling_evens_out_a_daily_spread():
    time = xr.date_range("1980", periods=40 * 365, calendar="noleap")
    spread = 2 + np.cos(2 * np.pi * np.arange(time.size) / 365)
    found = anomalies(xr.DataArray(noise(time.size) * spread, {"time": time}), scale=True)
    np.testing.assert_allclose(found.groupby("time.month").std(), 1, atol=0.05)


def test_scaling_makes_no_signal_of_a_rainless_month():
    rain = np.where(MONTHS.month == 7, 0, noise(240) ** 2 + np.arange(240) / 100)
    found = anomalies(xr.DataArray(rain, {"time": MONTHS}), scale=True)
    np.testing.assert_allclose(found.groupby("time.month").std(), np.arange(1, 13) != 7)


def test_scaling_a_yearly_record_standardises_it():
    plain = anomalies(xr.DataArray(noise(50), dims="time"))
    np.testing.assert_allclose(anomalies(plain, scale=True), plain / plain.std())


@pytest.mark.parametrize(("freq", "calendar"), [("6h", "standard"), ("3h", "360_day")])
@pytest.mark.parametrize("scale", [False, True])
def test_the_daily_cycle_goes_too_with_its_seasons(freq, calendar, scale):
    stamps = xr.date_range("2000", "2003", freq=freq, calendar=calendar, inclusive="left")
    time = xr.DataArray(stamps, {"time": stamps})
    summer = 1.5 + np.cos(2 * np.pi * time.dt.dayofyear / time.dt.days_in_year)
    noise = np.random.default_rng(0).normal(size=time.size) * (1 + (time.dt.hour == 12))
    left = (8 * summer * (time.dt.hour == 12) + noise).granger.anomalies(scale=scale)
    assert left.removed == "trend, seasonal cycle and daily cycle"
    if scale:
        np.testing.assert_allclose(left.groupby("time.hour").std(), 1, atol=0.05)
    else:
        assert float((left - noise).std()) < 0.15


@pytest.mark.parametrize("options", [{"data_vars": "all"}, {"data_vars": "minimal"}])
def test_a_dataset_of_compressed_files(tmp_path, options):
    edges = xr.date_range("1950", periods=49, freq="MS", calendar="noleap").values
    values = np.random.default_rng(0).normal(size=(48, 4))
    variables = {
        "tas": (("time", "lat"), values),
        "pr": (("time", "lat"), values**2),
        "time_bnds": (("time", "bnds"), np.c_[edges[:-1], edges[1:]]),
        "lat_bnds": (("lat", "bnds"), np.c_[0:4, 1:5]),
    }
    ds = xr.Dataset(variables, {"time": ("time", edges[:-1], {"bounds": "time_bnds"})})
    ds.time.encoding["units"] = "days since 1850-01-01"
    packing = {"tas": {"zlib": True, "chunksizes": (1, 4)}, "pr": {"chunksizes": (24, 2)}}
    for start in (0, 24):
        ds.isel(time=slice(start, start + 24)).to_netcdf(tmp_path / f"{start}.nc", encoding=packing)
    with xr.open_mfdataset(sorted(tmp_path.glob("*.nc")), compat="equals", **options) as opened:
        left = opened.granger.anomalies()
        np.testing.assert_allclose(left.pr, ds.pr.granger.anomalies())
        assert left.granger.ratio("tas", "pr", max_lag=2).ratio.notnull().all()
