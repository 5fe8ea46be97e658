import pickle

import numpy as np
import pytest
import xarray as xr
from dask.base import tokenize

import xr_granger as xg
from tests.samples import fields, pair, series
from xr_granger.timeaxis.align.alignment import align
from xr_granger.timeaxis.align.records import read_records
from xr_granger.timeaxis.calendar.seasons import parse_season, year_of

CALENDARS = ["standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"]


def placed(times, season=None, **attrs):
    """The year of a record's grid, and the places of its samples in time order."""
    record = xr.DataArray(np.arange(len(times), dtype=float), {"time": ("time", times, attrs)})
    grid, (record,) = align(read_records([record], None), None, None)
    return year_of(grid, season), record.first + np.arange(len(times))


def months_found(times, **attrs):
    year, places = placed(times, "JJA", **attrs)
    return np.floor(year.months(places)) + 1


@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.parametrize(
    ("start", "freq"),
    [("1899-11", "D"), ("1582-01", "D"), ("0850-03", "MS"), ("2099-05", "ME"), ("1999-12", "18h")],
)
def test_dates_of_any_calendar_keep_their_month(calendar, start, freq):
    times = xr.date_range(start, periods=500, freq=freq, calendar=calendar, use_cftime=True)
    np.testing.assert_array_equal(months_found(times), times.month)


@pytest.mark.parametrize("unit", ["s", "ns"])
@pytest.mark.parametrize("freq", ["D", "7D", "MS", "ME", "6h"])
def test_numpy_dates_keep_their_month(unit, freq):
    times = xr.date_range("1896-02", periods=1600, freq=freq, unit=unit)
    np.testing.assert_array_equal(months_found(times), times.month)


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
def test_undecoded_days_keep_their_month(calendar):
    times = xr.date_range("1850-03-02", periods=900, calendar=calendar, use_cftime=True)
    found = months_found(np.arange(900), units="days since 1850-03-02", calendar=calendar)
    np.testing.assert_array_equal(found, times.month)


@pytest.mark.parametrize("within", [0, 0.5])
@pytest.mark.parametrize("first", range(12))
@pytest.mark.parametrize("stored", [lambda t: t, lambda t: t.round(2), np.float32])
def test_decimal_years_keep_their_month(within, first, stored):
    months = first + np.arange(100)
    years = 1871 + (months + within) / 12
    np.testing.assert_array_equal(months_found(stored(years)), months % 12 + 1)
    ages = months_found(stored(1950 - years), units="yr BP")
    np.testing.assert_array_equal(ages, months % 12 + 1)


def test_daily_decimal_years_have_months_of_their_true_length():
    days = xr.date_range("1950", periods=800, calendar="noleap", use_cftime=True)
    np.testing.assert_array_equal(months_found(1950 + np.arange(800) / 365), days.month)


def test_the_time_of_year_travels_to_workers():
    first, second = (placed(xr.date_range("2000", periods=50), "DJF")[0] for _ in range(2))
    assert pickle.loads(pickle.dumps(first)) == first
    assert tokenize(first) == tokenize(second)
    assert first.months(np.zeros((2, 3))).shape == (2, 3)


@pytest.mark.parametrize(
    ("season", "months"),
    [
        ("JJAS", (6, 7, 8, 9)),
        ("ndjfm", (1, 2, 3, 11, 12)),
        ("MAM", (3, 4, 5)),
        ("MAR", (3,)),
        ("June to Sept", (6, 7, 8, 9)),
        ("12-2", (1, 2, 12)),
        ("6, 7", (6, 7)),
        (7, (7,)),
        (range(6, 8), (6, 7)),
        (np.array([12.0, 1.0]), (1, 12)),
        (["DJF", "Jul"], (1, 2, 7, 12)),
    ],
)
def test_ways_to_name_a_season(season, months):
    assert parse_season(season) == months


@pytest.mark.parametrize("season", ["J", "summer", "JJS", "", [], 0, [6, 13], 6.5, True, [None]])
def test_unclear_seasons_are_refused(season):
    with pytest.raises(ValueError, match="season="):
        parse_season(season)


@pytest.mark.parametrize(
    ("times", "attrs", "cause"),
    [
        (np.arange(50), {}, "needs a calendar"),
        (np.arange(50), {"units": "days"}, "needs a calendar"),
        (np.arange(50), {"units": "years CE"}, "several samples a year"),
        (xr.date_range("1950", periods=50, freq="YS"), {}, "several samples a year"),
    ],
)
def test_a_season_needs_a_calendar_and_a_fine_step(times, attrs, cause):
    assert placed(times, **attrs)[0].months is None
    with pytest.raises(ValueError, match=cause):
        placed(times, "JJA", **attrs)


def test_seasonal_means_count_whole():
    records = pair(xr.date_range("1950-12", periods=200, freq="QS-DEC"))
    assert xg.causality(*records, season="DJF", order=1, max_lag=0).n_obs[0] == 49
    with pytest.raises(ValueError, match=r"does not fit.*\[12, 1, 2\]"):
        xg.ratio(*records, season="JJAS")


def test_dekads_keep_their_month():
    times = xr.date_range("1990", periods=1500)
    times = times[np.isin(times.day, [1, 11, 21])]
    np.testing.assert_array_equal(months_found(times), times.month)


MONTHS = xr.date_range("1951", periods=480, freq="MS")


@pytest.mark.parametrize("times", [MONTHS, (1951 + np.arange(480) / 12).round(2)])
@pytest.mark.parametrize("drop", [False, True])
@pytest.mark.parametrize("months", [[6, 7, 8, 9], [6, 7, 8], [1, 2, 12], [3, 4]])
@pytest.mark.parametrize("keywords", [{}, {"max_lag": "1 month"}])
def test_a_record_cut_to_some_months_warns_once(times, drop, months, keywords):
    inside = series(np.isin(MONTHS.month, months), times)
    records = [record.where(inside, drop=drop) for record in pair(times, length=480)]
    with pytest.warns(UserWarning, match="season") as caught:
        xg.ratio(*records, **keywords)
    assert len(caught) == 1


def test_a_field_cut_to_some_months_warns_too():
    response, driver = (r.assign_coords(time=MONTHS) for r in fields(length=480, cell=40))
    summer = response.time.dt.month.isin([6, 7, 8, 9])
    with pytest.warns(UserWarning, match=r"only the months \[6, 7, 8, 9\]"):
        xg.ratio(response.where(summer), driver, max_lag=1)
    assert not xg.ratio(response.where(summer | (response.cell == 1)), driver).status[1]
    assert not xg.ratio(response, driver, season="JJAS").status.any()


@pytest.mark.parametrize("per_year", [4, 24, 36, 52.18, 365.25])
def test_bare_decimal_years_at_any_step_have_the_seasons_of_years_ce(per_year):
    values = np.random.default_rng(0).standard_normal((2, 1500))
    years = 1950 + np.arange(1500) / per_year
    bare, stated = (
        xg.ratio(*(series(row, years, units=units) for row in values), season="JJA", order=1)
        for units in (None, "years CE")
    )
    np.testing.assert_array_equal(bare.g_max, stated.g_max)
    np.testing.assert_allclose(bare.n_obs, 1500 / 4, rtol=0.05)
