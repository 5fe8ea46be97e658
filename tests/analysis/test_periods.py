import datetime

import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xr_granger as xg
from tests.samples import assert_same, nothing_computed, series, uneven
from xr_granger.timeaxis.align.periods import cut_to_period, parse_end

YEARS = 1900 + np.arange(120) / 12
DATES = xr.date_range("1900", periods=120, freq="MS")
MONTHLY = {
    "dates": DATES,
    "month ends": xr.date_range("1900", periods=120, freq="ME", calendar="360_day"),
    "periods": DATES.to_period(),
    "zoned": DATES.tz_localize("Etc/GMT-9"),
    "packed": DATES.strftime("%Y%m").astype(int),
    "undecoded": xr.Variable("time", (DATES - DATES[0]).days, {"units": "days since 1900-01-01"}),
    "years": YEARS,
    "rounded": YEARS.round(2),
    "float32": YEARS.astype("float32"),
    "mid-month": YEARS + 1 / 24,
    "ages": xr.Variable("time", (1950 - YEARS) / 1000, {"units": "ka BP"}),
}


def counting(time):
    return xr.DataArray(np.arange(len(time)), {"time": time}, "time", name="x")


def kept(record, *ends):
    return sorted(record.granger.between(*ends).values)


@pytest.mark.parametrize("axis", MONTHLY)
@pytest.mark.parametrize(
    ("ends", "first", "last"),
    [
        (("1902 CE", "1904 CE"), 24, 59),
        (("1904-03", "1902-02"), 25, 50),
        ((None, "1901-12-31"), 0, 23),
        (("1908-01", None), 96, 119),
    ],
)
def test_every_monthly_axis_keeps_the_same_samples(axis, ends, first, last):
    for order in (1, -1):
        assert kept(counting(MONTHLY[axis])[::order], *ends) == list(range(first, last + 1))


def test_numbers_are_a_closed_interval_in_the_unit_of_the_axis():
    record = uneven(units="years CE")
    xr.testing.assert_identical(xg.between(record, 200, 100), record.sel(time=slice(100, 200)))
    ages = counting(xr.Variable("time", np.arange(100, dtype="f4") / 10, {"units": "ka BP"}))
    for ends in ((1.1, 2.3), ("2300 yr BP", "1.1 ka BP"), (ages.time[11], ages.time[23])):
        assert kept(ages, *ends) == list(range(11, 24))
    assert kept(counting(DATES), 1902, 1902) == list(range(24, 36))
    assert kept(counting(MONTHLY["packed"]), 190202, 190203) == [25, 26]


@pytest.mark.parametrize(
    ("ends", "first", "last"),
    [
        (("2000-01-02", datetime.date(2000, 1, 2)), 24, 47),
        ((pd.Timestamp("2000-01-02"), np.datetime64("2000-01-02T05:00")), 24, 29),
        ((cftime.DatetimeGregorian(2000, 1, 1, 3), "2000-01-01 04:00"), 3, 4),
        ((None, pd.Timestamp("2000-01-01 09:00", tz="Asia/Tokyo")), 0, 0),
    ],
)
def test_ends_within_a_day(ends, first, last):
    hours = counting(pd.date_range("2000", periods=100, freq="h"))
    assert kept(hours, *ends) == list(range(first, last + 1))


def test_elapsed_time():
    record = counting(pd.to_timedelta(np.arange(9), unit="D"))
    assert kept(record, "2D", np.timedelta64(96, "h")) == [2, 3, 4]


def test_days_are_the_same_in_a_text_file_as_on_dates(tmp_path):
    dates = counting(xr.date_range("1969-12-01", periods=500))
    dates.to_pandas().rename_axis("date").to_csv(tmp_path / "daily.csv")
    text = xg.open_record(tmp_path / "daily.csv").x
    for ends in (("1970", "1970"), ("1970-02-28", "1970-03-02")):
        for found in cut_to_period([dates, text], [None, None], [parse_end(end) for end in ends]):
            np.testing.assert_array_equal(found, dates.sel(time=slice(*ends)))


@pytest.mark.parametrize("lazy", [False, True])
def test_each_member_is_cut_on_its_own_ages(lazy):
    members = uneven(units="yr BP").granger.age_ensemble(xg.RandomWalk(9), n_members=3, seed=0)
    with nothing_computed():
        cut = (members.chunk(member=2) if lazy else members).granger.between(250, 50)
    assert bool(cut.chunks) == lazy
    found = cut.granger.acf(step=2).compute()
    for index, member in enumerate(members):
        alone = series(member.values, member.time.values, units="yr BP").sel(time=slice(50, 250))
        np.testing.assert_array_equal(cut[index].dropna("sample"), alone)
        assert_same(found[index], alone.granger.acf(step=2))


def test_a_dataset_is_cut_on_all_its_axes():
    ages = series(np.arange(100), 1950 - np.arange(1850, 1950), units="yr BP", dim="age")
    ds = xr.Dataset({"x": counting(DATES), "y": ages, "area": ("cell", [1.0, 2.0])})
    ds["note"] = ds.x.astype(str)
    with nothing_computed():
        found = ds.chunk().granger.between(1902, 1903)
    xr.testing.assert_identical(found.compute(), ds.isel(time=slice(24, 48), age=[52, 53]))


@pytest.mark.parametrize(
    ("time", "ends", "message"),
    [
        (np.arange(9), ("1990-01", None), "does not say where 1990-01 lies"),
        (DATES, (1700, 1800), "no samples from 1700 to 1800. It covers 1900-01-01"),
        (DATES, ("soon", None), "not a time"),
        (DATES, ("5 yr", None), "a length of time"),
        (DATES, (np.nan, 1905), "not a time"),
    ],
)
def test_bad_periods(time, ends, message):
    with pytest.raises(ValueError, match=message):
        xg.between(counting(time), *ends)
