"""Axes and values as pandas, CDO, cftime and satellites produce them."""

import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xr_granger as xg
from tests.samples import assert_same, coupled_values, nothing_computed, pair, series
from xr_granger.timeaxis.parse import cf, slots
from xr_granger.timeaxis.parse.durations import parse_duration

RESPONSE, DRIVER = coupled_values()
EXPECTED = xg.causality(*pair(), order=1).f_stat
MONTHS = pd.date_range("1980", periods=200, freq="MS")
DAYS = pd.date_range("1999-12-01", periods=200)
HOURS = pd.date_range("2001-03-22", periods=200, freq="h")
WEEKS = pd.period_range("1980", periods=200, freq="W")
MODEL_MONTHS = xr.date_range("0001", periods=200, freq="MS", calendar="noleap")
MODEL_DAYS = xr.date_range("2000", periods=200, calendar="360_day")


def assert_matched(response_axis, driver_axis, **keywords):
    response, driver = (
        xr.DataArray(values, {"time": axis}, "time")
        for values, axis in ((RESPONSE, response_axis), (DRIVER, driver_axis))
    )
    found = xg.causality(response, driver, order=1, **keywords).f_stat
    np.testing.assert_allclose(found, EXPECTED, rtol=1e-9)
    swapped = xg.causality(driver, response, order=1, **keywords).f_stat
    np.testing.assert_allclose(swapped[::-1], EXPECTED, rtol=1e-9)


def packed(dates, form, kind=int, **attrs):
    return xr.Variable("time", dates.strftime(form).astype(kind), attrs)


SAME_AS = {
    "monthly periods": (MONTHS, MONTHS.to_period()),
    "daily periods": (DAYS, DAYS.to_period()),
    "hourly periods": (HOURS, HOURS.to_period()),
    "ends of periods": (MONTHS, MONTHS.to_period().to_timestamp(how="end")),
    "date objects": (DAYS, DAYS.date),
    "ISO text": (MONTHS, MONTHS.strftime("%Y-%m")),
    "Tokyo months": (MONTHS, MONTHS.tz_localize("Asia/Tokyo")),
    "UTC months in Lima": (MONTHS, MONTHS.tz_localize("UTC").tz_convert("America/Lima")),
    "Berlin days": (DAYS, DAYS.tz_localize("Europe/Berlin")),
    "days in two zones": (DAYS.tz_localize("Asia/Tokyo"), DAYS.tz_localize("America/New_York")),
    "same instants": (
        MONTHS.tz_localize("Asia/Tokyo"),
        MONTHS.tz_localize("Asia/Tokyo").tz_convert("UTC"),
    ),
    "hours over a change of clocks": (HOURS, HOURS.tz_localize("UTC").tz_convert("Europe/Berlin")),
    "nullable": (1800 + np.arange(200), pd.Index(1800 + np.arange(200), dtype="Int64")),
    "categories": (1800 + np.arange(200), pd.CategoricalIndex(1800 + np.arange(200))),
    "intervals": (np.arange(200) + 0.5, pd.interval_range(0, 200)),
    "YYYYMM": (MONTHS, packed(MONTHS, "%Y%m")),
    "YYYYMM called years": (MONTHS, packed(MONTHS, "%Y%m", units="years CE")),
    "YYYYMM as text": (MONTHS, MONTHS.strftime("%Y%m")),
    "model years": (MODEL_MONTHS, packed(MODEL_MONTHS, "%Y%m%d")),
    "30 February": (MODEL_DAYS, packed(MODEL_DAYS, "%Y%m%d")),
    "weeks": (WEEKS.to_timestamp(), WEEKS),
    "months since a last day": (MONTHS, ("time", np.arange(200), {"units": "mon since 1980-1-31"})),
    "YYYY.MM": (MONTHS, packed(MONTHS, "%Y.%m", float)),
    "monthly YYYYMMDD": (MONTHS, packed(MONTHS, "%Y%m15")),
    "YYYYMMDD": (DAYS, packed(DAYS, "%Y%m%d")),
    "YYYYDDD": (DAYS, packed(DAYS, "%Y%j")),
    "YYYYMMDDHH": (HOURS, packed(HOURS, "%Y%m%d%H")),
    "CDO days": (DAYS, packed(DAYS, "%Y%m%d.5", float, units="day as %Y%m%d.%f")),
    "CDO months": (MONTHS, packed(MONTHS, "%Y%m.5", float, units="month as %Y%m.%f")),
    "hrs": (DAYS, xr.Variable("time", 24 * np.arange(200), {"units": "hrs since 19991201"})),
    "ms": (DAYS, xr.Variable("time", DAYS.as_unit("ms").asi8, {"units": "ms since 1970-1-1"})),
    "ns": (DAYS, xr.Variable("time", DAYS.as_unit("ns").asi8, {"units": "ns since 1970-1-1"})),
}


@pytest.mark.parametrize("kind", SAME_AS)
def test_the_same_times_in_another_form(kind):
    assert_matched(*SAME_AS[kind])


def test_stacked_years_and_months():
    coords = {"year": np.arange(1980, 2000), "month": np.arange(1, 13)}
    table = xr.DataArray(np.resize(RESPONSE, (20, 12)), coords)
    stacked = table.stack(time=("year", "month"))[:200]
    np.testing.assert_allclose(
        xg.causality(stacked, series(DRIVER, MONTHS), order=1).f_stat, EXPECTED
    )


@pytest.mark.parametrize(
    "times", [195001 + np.arange(200), 200000 + 100 * np.arange(200), 1950 + np.arange(200) / 100]
)
def test_large_numbers_are_not_all_dates(times):
    assert "units" not in xg.ccf(*pair(times)).lag.attrs


def test_packed_numbers_that_are_no_dates():
    with pytest.raises(ValueError, match="no dates"):
        xg.acf(series(RESPONSE, 195001 + np.arange(200), units="YYYYMM"))


@pytest.mark.parametrize("calendar", ["standard", "proleptic_gregorian", "360_day", "julian"])
@pytest.mark.parametrize(
    ("units", "usual"),
    [
        ("hrs since 1850-01-01", "hours since 1850-01-01"),
        ("d since 1850", "days since 1850-01-01"),
        ("Days Since 1850-3", "days since 1850-03-01"),
        ("days since 20000101", "days since 2000-01-01"),
        ("min after 2000-01-01T06:30:00Z", "minutes since 2000-01-01 06:30"),
        ("hours since 1-1-1 00:00:0.0", "hours since 0001-01-01"),
        ("sec @ 1992-10-8 15:15:42.5 -6:00", "seconds since 1992-10-08 21:15:42.5"),
        ("msec since 1970-01-01 00:00:00 UTC", "milliseconds since 1970-01-01"),
        ("hour from 2000-01-01 05:30+05:30", "hours since 2000-01-01"),
    ],
)
def test_cf_units_in_any_spelling(units, usual, calendar):
    values = np.array([0, 1.5, 40_000])
    found = cf.decode(values, units, calendar).tolist()
    assert list(map(str, found)) == list(map(str, cftime.num2date(values, usual, calendar)))


def monthly_days(*days):
    return pd.DatetimeIndex([m + pd.Timedelta(days=d) for m in MONTHS for d in days][:200])


def yearly_days(step, count, first=0):
    starts = pd.date_range("1999", periods=10, freq="YS")
    days = [y + pd.Timedelta(days=first + step * n) for y in starts for n in range(count)]
    return pd.DatetimeIndex(days[:200])


def fixed_pentads():
    days = xr.date_range("1999-01-03", periods=200, freq="5D", calendar="noleap")
    return pd.to_datetime(days.strftime("%Y-%m-%d"))


SLOTTED = {
    "dekads": (monthly_days(0, 10, 20), 10, 36),
    "ends of dekads": (monthly_days(-1, 9, 19), 10, 36),
    "half months": (monthly_days(0, 15), 15, 24),
    "pandas' half months": (pd.date_range("1980", periods=200, freq="SMS"), 15, 24),
    "six pentads a month": (monthly_days(0, 5, 10, 15, 20, 25), 5, 72),
    "pentads": (yearly_days(5, 73), 5, 73),
    "pentads on fixed dates": (fixed_pentads(), 5, 73),
    "52 weeks": (yearly_days(7, 52), 7, 52),
    "8 days": (yearly_days(8, 46), 8, 46),
    "Terra": (yearly_days(16, 23), 16, 23),
    "Aqua": (yearly_days(16, 23, first=8), 16, 23),
}


@pytest.mark.parametrize("kind", SLOTTED)
def test_slots_of_the_year_are_even(kind):
    times, days, per_year = SLOTTED[kind]
    assert_matched(times, times)
    assert_matched(times, times, step=f"{days}D", max_lag=f"{10 * days}D")
    assert_matched(times, xr.Variable("time", slots.years_ce(times.values), {"units": "years CE"}))
    found = xg.ccf(*pair(times), max_lag=1, window="1 yr", stride="1 yr")
    assert found.lag[-1] == np.timedelta64(days, "D")
    np.testing.assert_array_equal(found.window_start[:2], times[::per_year][:2])
    xr.testing.assert_identical(pair(times)[0].granger.regrid(f"{days}D"), pair(times)[0])


def test_dekads_match_under_any_stamp_and_calendar():
    starts = monthly_days(0, 10, 20)
    assert_matched(starts, monthly_days(4, 14, 24))
    assert_matched(starts, xr.date_range("1980", periods=200, freq="10D", calendar="360_day"))
    assert_matched(starts, [cftime.DatetimeNoLeap(t.year, t.month, t.day) for t in starts])


def test_terra_and_aqua_do_not_match():
    with pytest.raises(ValueError, match='step="16 days"'):
        assert_matched(SLOTTED["Terra"][0], SLOTTED["Aqua"][0])


def test_days_are_smoothed_onto_their_dekads():
    dekads = monthly_days(0, 10, 20)
    days = pd.date_range(dekads[0], dekads[-1])
    daily = series(RESPONSE[dekads.searchsorted(days, side="right") - 1], days)
    for records in ((daily, series(RESPONSE, dekads)), (series(RESPONSE, dekads), daily)):
        before, now, after = xg.ccf(*records, step="10D", max_lag=1).values
        assert now > 0.97
        assert abs(before - after) < 0.02


@pytest.mark.parametrize(
    ("duration", "read"),
    [
        ("P1M", (1, "months")),
        ("PT1M", (1, "minutes")),
        ("P1Y6M", (18, "months")),
        ("P1DT12H", (36, "hours")),
        ("-P2W", (-2, "weeks")),
        ("2QS", (6, "months")),
        ("1 century", (100, "years")),
        (pd.DateOffset(years=1, months=2), (14, "months")),
        (pd.offsets.YearBegin(2), (2, "years")),
        (pd.offsets.Day(3), (3, "days")),
        ("1h 30min", (5400, "seconds")),
    ],
)
def test_durations(duration, read):
    assert parse_duration(duration, "step") == read


@pytest.mark.parametrize("duration", ["P", "P1H", "1m", "1Y 6M", "1 d 2 M", pd.DateOffset(day=3)])
def test_unclear_durations_are_refused(duration):
    with pytest.raises(ValueError, match="not a duration"):
        parse_duration(duration, "step")


def test_nullable_columns():
    table = pd.DataFrame({"r": RESPONSE, "d": np.rint(100 * DRIVER)}, MONTHS.rename("time"))
    table.iloc[7, 1] = np.nan
    nullable, plain = (xr.Dataset.from_dataframe(t) for t in (table.convert_dtypes(), table))
    assert_same(nullable.granger.ratio(), plain.granger.ratio())
    assert_same(nullable.d.granger.ccf(nullable.r), plain.d.granger.ccf(plain.r))
    assert_same(nullable.granger.anomalies(), plain.granger.anomalies())
    assert_same(nullable.granger.regrid("1 yr"), plain.granger.regrid("1 yr"))


@pytest.mark.parametrize("lazy", [False, True])
def test_undecoded_attrs_on_an_array(lazy):
    response, driver = pair(MONTHS)
    stored = np.rint(100 * response).where(response.time != MONTHS[9])
    attrs = {"_FillValue": -32767, "scale_factor": -0.01, "add_offset": 5.0}
    raw = stored.fillna(-32767).astype("int16").assign_attrs(attrs)
    for method in (lambda r: r.granger.ccf(driver), xg.anomalies, lambda r: xg.regrid(r, 3)):
        with nothing_computed():
            found = method(raw.chunk() if lazy else raw)
        assert_same(found.compute(), method(5 - 0.01 * stored))
        assert not found.attrs.keys() & attrs.keys()
