"""Made-up numbers in the layouts of well-known publishers."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from xr_granger.io import RecordWarning

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
SEASONS = ["DJF", "JFM", "FMA", "MAM", "AMJ", "MJJ", "JJA", "JAS", "ASO", "SON", "OND", "NDJ"]
YEARS = range(1990, 1996)
TIME = 1990 + np.arange(72) / 12
VALUES = np.round(2 * np.sin(1.7 * np.arange(1, 73)), 2)
UNFINISHED = np.where(np.arange(72) < 65, VALUES, np.nan)
DAYS = pd.date_range("1991-12-01", periods=100)


def by_years(cell, blank, year="{:5}", end="", values=UNFINISHED, years=YEARS):
    """A row for each year, with `blank` for the months to come."""
    return "".join(
        year.format(number)
        + "".join(blank if np.isnan(value) else cell.format(value) for value in row)
        + f"{end.format(number)}\n"
        for number, row in zip(YEARS, values.reshape(-1, 12), strict=True)
        if number in years
    )


def by_months(row, values=VALUES):
    return "".join(
        row.format(y=1990 + i // 12, m=i % 12 + 1, s=SEASONS[i % 12], t=TIME[i] + 1 / 24, v=value)
        + "\n"
        for i, value in enumerate(values)
    )


def by_days(row):
    return "".join(row.format(d=day, v=i / 4) + "\n" for i, day in enumerate(DAYS))


def gistemp_page(years):
    names = "".join(f"{month:>6}" for month in MONTHS)
    rows = by_years("{:6.2f}", " *****", "{}", "    -30  ***  {}", years=years)
    return f"Year{names}    J-D  D-N  Year\n{rows}\n"


EXPLORER = "# A box mean\n# sst [K] sea surface temperature\n# history :: 2020-01-01 mean 5 -5\n"
HEADERLESS = {
    "PSL": f" 1990 1995\n{by_years('{:8.2f}', '  -99.99')}  -99.99\n  INDEX\n 5N-5S 170W-120W\n",
    "PSL, own code": f" 1990 1995\n{by_years('{:7.2f}', '  -4.00')}  -4\n from 1948 to 2020\n",
    "PSL, codes run on": f"1990 1995\n{by_years('{:7.2f}', '-999.00')}-999\n",
    "CPC": by_years("{:7.2f}", ""),
    "Climate Explorer": EXPLORER + by_years("{:15.7f}", "  -999.9000    "),
}
HEADED = {
    "CPC": "     " + "".join(f"{m:>7}" for m in MONTHS) + "\n" + by_years("{:7.2f}", ""),
    "GISTEMP text": "  Index in degrees   base period: 1951-1980\n  Notes: ***** = missing\n\n"
    + gistemp_page(YEARS[:3])
    + gistemp_page(YEARS[3:])
    + "Example   --   Table Value :   40\n",
    "GISTEMP CSV": f"Global Means\nYear,{','.join(MONTHS)},J-D,DJF\n"
    + by_years(",{}", ",***", "{}", ",.17,***"),
    "total headed YEAR": "     "
    + "".join(f"{m.upper():>7}" for m in [*MONTHS, "year"])
    + "\n"
    + by_years("{:7.2f}", "  -99.9", end="   9.25"),
    "station first": f"STN,YYYY,{','.join(MONTHS)},YEAR\n" + by_years(",{}", ",", "260,{}", ",93"),
}
SCRIPPS = """\
" Monthly means, La Jolla, USA 92093-0244     "
" Column 5 is filled from Column 7.  Missing values are "
" denoted by -99.99                           "
  Yr, Mn,    Date,      Date,     CO2,seasonally, Sta
    ,   ,        ,          ,        ,  adjusted
    ,   ,   Excel,          ,   [ppm],    [ppm]
"""
BERKELEY = """\
% Estimated monthly absolute temperature:
%      Jan   Feb   Mar
%     12.23 12.44 13.06
%
% Anomaly with Sea Ice Inferred from {} Temperatures
%
%                  Monthly          Annual
% Year, Month,  Anomaly, Unc.,   Anomaly, Unc.

"""
BERKELEY_ROW = "  {y}{m:6}{v:10.3f}  0.415    -0.457  0.171"
MAUNA_LOA = """\
#            decimal       monthly    de-season  #days  st.dev  unc. of
#             date         average     alized          of days  mon mean
"""
MAUNA_LOA_ROW = " {y}{m:5}   {t:.4f}{v:12.2f}      350.00     25    0.31    0.16"
ROW_A_MONTH = {
    "ONI": (" SEAS  YR   TOTAL   ANOM\n", "  {s} {y}  25.00{v:7.2f}", "ANOM"),
    "CPC": ("", "{y}{m:5}{v:8.2f}", "column_2"),
    "CPC, glued": ("yyyy mm   NAO   EA\n\n", "{y}{m:3} {v:6.2f}-99.90", "NAO"),
    "PSL CSV": ("Date, NINA missing value -99.99 https://x.org\n", "{y}-{m:02}-01, {v}", "NINA"),
    "Berkeley Earth": (BERKELEY.format("Air"), BERKELEY_ROW, "Monthly Anomaly"),
    "Scripps": (SCRIPPS, "{y}, {m:02},   32888,  {t:.4f}, {v}, 350.0, MLO", "CO2"),
    "USGS": (
        "agency_cd\tyear_nu\tmonth_nu\tmean_va\n5s\t4s\t2s\t12n\n",
        "X\t{y}\t{m}\t{v}",
        "mean_va",
    ),
}
RDB = """\
# Data provided for site {0}
#            TS   parameter     statistic     Description
#            {0}       00060     00003     Discharge, cubic feet per second (Mean)
agency_cd\tsite_no\tdatetime\t{0}_00060_00003\t{0}_00060_00003_cd
5s\t15s\t20d\t14n\t10s
"""
ROW_A_DAY = {
    "PIOMAS": ("Year  #day  Vol\n", "{d.year}{d.day_of_year:4}{v:11.3f}", "Vol"),
    "CPC": ("", "{d.year}{d.month:3}{d.day:3}{v:7.3f}", "column_3"),
    "Climate Explorer": (EXPLORER, "{d.year:5}{d.month:3}{d.day:3}{v:10.2f}", "sst"),
    "Climate Explorer, packed": (EXPLORER, "{d:%Y%m%d}{v:10.2f}", "sst"),
    "Berkeley Earth": (
        "% Year, Month, Day, Day of Year, Anomaly\n",
        "  {d.year}{d.month:6}{d.day:6}{d.day_of_year:8}{v:10.3f}",
        "Anomaly",
    ),
    "USGS": (RDB.format(77), "USGS\t77\t{d:%Y-%m-%d}\t{v}\tA", "77_00060_00003"),
    "USGS, saved as CSV": (
        RDB.format(77).replace("\t", ","),
        "USGS,77,{d:%Y-%m-%d},{v},A",
        "77_00060_00003",
    ),
}


def assert_series(record, name, values, time=TIME):
    assert_allclose(record.time, time, rtol=0, atol=1e-4)
    assert_array_equal(record[name], values)


@pytest.mark.parametrize("text", HEADERLESS.values(), ids=HEADERLESS)
def test_years_by_months_without_a_header_are_one_series(read, text):
    for keywords in ({}, {"monthly": True}, {"monthly": True, "time": "column_0"}):
        record = read(text, **keywords)
        (name,) = record
        assert_series(record, name, UNFINISHED)
    assert len(read(text, monthly=False, time=0, time_units="yr CE")) == 12


def test_twelve_bare_columns_stay_apart_if_the_time_is_picked_among_them(read):
    keywords = {"time": "column_0", "time_units": "yr CE"}
    assert_series(read(HEADERLESS["CPC"], **keywords), "column_2", VALUES[1::12], YEARS)
    assert_series(read(HEADERLESS["PSL"], **keywords), "value", UNFINISHED)


@pytest.mark.parametrize("text", HEADED.values(), ids=HEADED)
def test_named_months_are_one_series_on_request(read, text):
    assert_series(read(text, monthly=True), "value", UNFINISHED)
    yearly = read(text)
    assert_series(yearly, "Jul" if "Jul" in yearly else "JUL", UNFINISHED[6::12], YEARS)


def test_running_seasons_are_months_too(read):
    text = "Year\t" + "\t".join(SEASONS) + "\n" + by_years("\t{}", "")
    assert_series(read(text, monthly=True), "value", UNFINISHED)


def test_minus_one_fills_the_months_to_come_of_a_positive_series(read):
    rows = by_years(",{}", ",-1", "{}", values=UNFINISHED + 20)
    assert_series(read(rows), "value", UNFINISHED + 20)
    assert read(f"year,{','.join(MONTHS)}\n{rows}").Dec[-1].isnull()
    assert read(by_years(",{}", ",-1", "{}")).value[-1] == -1


def test_a_water_year_begins_in_the_year_before(read):
    text = f",{','.join(MONTHS[9:] + MONTHS[:9])}\n" + by_years(",{}", ",", "{}")
    assert_series(read(f"water year{text}", monthly=True), "value", UNFINISHED, TIME - 0.25)
    with pytest.raises(ValueError, match="head it 'water year'"):
        read(f"year{text}", monthly=True)


def test_monthly_needs_months(read):
    with pytest.raises(ValueError, match="monthly=True needs a column for each"):
        read("year,x\n1990,1\n1991,2\n", monthly=True)


@pytest.mark.parametrize(("head", "row", "name"), ROW_A_MONTH.values(), ids=ROW_A_MONTH)
def test_a_row_for_each_month(read, head, row, name):
    all_codes = pytest.warns(RecordWarning, match="All values of 'EA'.*-99.9")
    with all_codes if " EA" in head else contextlib.nullcontext():
        assert_series(read(head + by_months(row)), name, VALUES)


@pytest.mark.parametrize(("head", "row", "name"), ROW_A_DAY.values(), ids=ROW_A_DAY)
def test_a_row_for_each_day(read, head, row, name):
    years = 2000 + (DAYS - pd.Timestamp("2000")).days / 365.2425
    assert_series(read(head + by_days(row)), name, np.arange(100) / 4, years)


@pytest.mark.parametrize("ending", ["\n", " extra\n"])
def test_mauna_loa(read, ending):
    first = " 1989   12   1989.9583        1.00      350.00     -1   -9.99   -0.99\n"
    record = read(
        MAUNA_LOA[:-1]
        + ending
        + first
        + first.replace("12   1989.9583", "11   1989.8750")
        + by_months(MAUNA_LOA_ROW)
    )
    assert_series(record.isel(time=slice(2, None)), "average", VALUES, TIME + 1 / 24)
    assert_array_equal(record["of days"][:3], [np.nan, np.nan, 0.31])


def test_climate_explorer_names_its_series(read):
    record = read(EXPLORER + by_months(" {t:.4f}  {v:.6E}"))
    assert_series(record, "sst", VALUES, TIME + 1 / 24)
    assert (record.sst.units, record.sst.description) == ("K", "sea surface temperature")
    assert_series(read(f"{EXPLORER} 850 1.5\n 851 2.5\n"), "sst", [1.5, 2.5], [850, 851])
    assert list(read(f"{EXPLORER} 1990 1.5 3\n 1991 2.5 4\n")) == ["sst 1", "sst 2"]


def test_two_versions_in_one_file_are_chosen_by_their_titles(read):
    text = BERKELEY.format("Air") + by_months(BERKELEY_ROW)
    text += "\n" + BERKELEY.format("Water") + by_months(BERKELEY_ROW, -VALUES)
    with pytest.raises(ValueError, match=r"(?s)table=0.*Air.*table=1.*Water"):
        read(text)
    assert_series(read(text, table="water"), "Monthly Anomaly", -VALUES)


def test_weekly_temperatures_that_run_into_their_anomalies(read):
    head = "                Nino3        Nino4\n Week          SST SSTA     SST SSTA\n"
    weeks = ("03JAN1990", "10JAN1990", "17JAN1990")
    record = read(head + "".join(f" {week}     23.4-0.4     28.6 0.3\n" for week in weeks))
    assert [record[name].values[0] for name in record] == [23.4, -0.4, 28.6, 0.3]
    assert list(record)[1] == "Nino3 SSTA"


def test_each_gauge_is_a_table(read):
    text = "".join(RDB.format(n) + by_days(f"USGS\t{n}\t{{d:%Y-%m-%d}}\t{n}\tA") for n in (77, 88))
    with pytest.raises(ValueError, match=r"(?s)table=0 +\('77'.*table=1 +\('88'"):
        read(text)
    flow = read(text, table="88")["88_00060_00003"]
    assert (flow.size, flow.max(), flow.units) == (100, 88, "cubic feet per second")


def test_gauge_readings_stay_even_when_the_clocks_go_back(read):
    stamps = pd.date_range("2020-10-31 23:00", periods=12, freq="30min", tz="America/New_York")
    rows = "".join(f"X\t{t:%Y-%m-%d %H:%M}\t{t:%Z}\t{i}\n" for i, t in enumerate(stamps))
    record = read(f"agency_cd\tdatetime\ttz_cd\tflow\n5s\t20d\t6s\t14n\n{rows}")
    assert_array_equal(record.flow, range(12))
    assert_allclose(np.diff(record.time) * 365.2425 * 48, 1, rtol=1e-6)


def test_flood_peaks_go_by_their_dates(read):
    record = read(
        "site\tpeak_dt\tpeak_va\tyear_last_pk\n5s\t10d\t8s\t4s\n"
        "X\t1889-07-00\t9\t1850\nX\t2000-03-22\t3\t\nX\t2001-06-08\t4\t\n"
    )
    assert_allclose(record.time, [1889.5, 2000.22, 2001.43], atol=0.01, rtol=0)


RINGS = """\
ABC    1 Nowhere Hill
ABC    2 Noland   Made-up pine  100  1000-01000 1688 1701
ABC    3 A. PERSON
644011  1688    91   118
644011  1690   137    78   172   999    78    99    48   109   109   150
644011  1700   999
LONGNAME1698  1850     0
LONGNAME1700  2010   600 -9999
"""


def test_ring_widths(read):
    record = read(RINGS)
    assert_array_equal(record.time, range(1688, 1702))
    # Only the last 999 ends a core, and the mark at the end gives its precision.
    assert_array_equal(record["644011"][[0, 5, 11, 12]], [0.91, 9.99, 1.5, np.nan])
    assert_array_equal(record.LONGNAME[-5:], [np.nan, 1.85, 0, 2.01, 0.6])
    assert (record.LONGNAME.units, record.title) == ("mm", "Nowhere Hill")


def test_ring_widths_before_year_one(read):
    record = read("CORE1  -1002   100   200\nCORE1  -1000   300   999\n")
    assert_series(record, "CORE1", [1, 2, 3], [-1002, -1001, -1000])


def test_each_piece_of_a_core_has_its_own_precision(read):
    record = read(
        "A1      1898   100   200\nA1      1900   300   999\n"
        "A1      1902  4000  4000  4000  4000  4000  4000  4000  4000\nA1      1910 -9999\n"
        "B1      1899   100\nB1      1900   100   999\n"
    )
    assert_array_equal(record.A1, [1, 2, 3, np.nan, *[4] * 8])


def test_a_damaged_line_of_rings_is_reported(read):
    with pytest.warns(RecordWarning, match="Skipped 1 line"):
        read(RINGS + "644031  1690   137    78   1?2\n")


def test_ring_chronology(read):
    record = read(
        "ABCSTD17079990  09990  09990  09990  09990  09990  09990  01100  2 950 121010100\n"
        "ABCSTD1710 970  49990  09990  09990  09990  09990  09990  09990  09990  09990  0\n"
    )
    assert_series(record, "ABCSTD", [1.1, 0.95, 1.01, 0.97], range(1707, 1711))
    assert_array_equal(record["ABCSTD samples"], [2, 12, 100, 4])
