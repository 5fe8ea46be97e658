"""NOAA, PANGAEA, workbooks and netCDF, and files that hold no record."""

import datetime
import gzip
import sys
import zipfile

import numpy as np
import openpyxl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from xr_granger.io import limits, open_record

TEMPLATE = """\
# Test Lake
# Publication
#\tAuthors: A. Author
#\tPublished_Date_or_Year: 2020
#\tPublished_Title: A lake
#\tDOI: 10.1000/lake
#\tFull_Citation:
# Title
#\tStudy_Name: Test Lake
#\tTime_Unit: cal yr BP
# Chronology:
depth\tage_BP
1\t500
2\t900
## level\tdepth, , , cm, , , , ,N
## t1\tage, , , calendar kiloyear before present, , , , ,N
## t1_s\tage, , one standard deviation, calendar kiloyear before present, , , , ,N
## temp\ttemperature,,,degree Celsius,,,,,N,
# Data:
# Missing Values: -1
level\tt1\tt1_s\ttemp\t
1\t0.5\t0.1\t-1\t
2\t1.5\t0.1\t4.5\t
"""

FREE_TEXT = """\
A core
               World Data Center for Paleoclimatology, Boulder
NAME OF DATA SET: A core
ORIGINAL REFERENCE:
Author, A. 2001.
Journal 12, 34-56.

DESCRIPTION: It covers 2 periods,
1 2 and 3.

DATA:
1. Gas measurements

Column A: Depth (m)
Column B: Gas age, in years before AD 1950
Column C: CO2 (ppmv), the mean of
          4 to 6 samples
Column D: its error

Depth     Gas Age    CO2(ppmv)  sigma mean


 61.85      1000     276.4       1.6
 62.89      2000                 1.2

2. Dates

Sample     230Th Age    230Th Age
Number     (yr BP)      error
S-1        112±4          4
S-2        351±6          6
"""

PANGAEA = """\
/* DATA DESCRIPTION:
Citation:\tAuthor, A (2005): A core. PANGAEA,
\tSupplement to: a paper
Coverage:\tLATITUDE: 61.5 * LONGITUDE: -24.25
Parameter(s):\tEvent label (Event)
\tAGE [ka BP] (Age) * GEOCODE
\tCadmium/Calcium ratio [µmol/mol] (Cd/Ca) * PI: Author, A
License:\tCC-BY-3.0
*/
Event\tAge [ka BP]\tCd/Ca [µmol/mol] (by ICP)
K-4\t0.5\t
K-4\t1.5\t0.07
"""


def test_noaa_template(read):
    record = read(TEMPLATE)
    assert_array_equal(record.time, [450, 1450])
    assert_array_equal(record.temp, [4.5, np.nan])
    assert record.temp.units == "degree Celsius"
    assert record.citation == "A. Author. 2020. A lake. 10.1000/lake"


def test_noaa_time_unit_applies_only_to_the_column_it_describes(read):
    text = "# Study_Name: x\n# Earliest_Year: 900\n# Most_Recent_Year: 100\n# Time_Unit: yr BP\n"
    assert_array_equal(read(text + "age\tx\n100\t1\n900\t2\n").time, [1050, 1850])
    with pytest.raises(ValueError, match="time_units="):
        read(text + "age\tx\n0.1\t1\n0.9\t2\n")


def test_noaa_free_text(read):
    with pytest.raises(ValueError, match=r"(?s)table=0.*Gas measurements.*table=1.*Dates"):
        read(FREE_TEXT)
    record = read(FREE_TEXT, table="gas measurements")
    assert_array_equal(record.time, [-50, 950])
    assert_array_equal(record.CO2, [np.nan, 276.4])
    assert_array_equal(record["sigma mean"], [1.2, 1.6])
    assert (record.Depth.units, record.CO2.units) == ("m", "ppmv")
    assert record.citation == "Author, A. 2001. Journal 12, 34-56."
    assert_array_equal(read(FREE_TEXT, table=1).time, [1599, 1838])


def test_legend_stands_in_for_a_header(read):
    record = read("% Columns\n% 1 : Age (years b2k)\n% 2 : Dust (per mL)\n10 5\n20 6\n")
    assert_array_equal(record.time, [1980, 1990])
    assert record.Dust.units == "per mL"


def test_pangaea(read):
    record = read(PANGAEA)
    assert_array_equal(record.time, [450, 1450])
    assert_array_equal(record["Cd/Ca (by ICP)"], [0.07, np.nan])
    assert record["Cd/Ca (by ICP)"].description.startswith("Cadmium")
    assert record.citation == "Author, A (2005): A core. PANGAEA, Supplement to: a paper"
    assert (record.latitude, record.license) == (61.5, "CC-BY-3.0")


def write_workbook(path, **sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    workbook.save(path)
    return path


def test_workbook(tmp_path):
    cave = [["Our cave"], [], [None, "Age", "x", "y"], [None, "ka", "mm"], [None, 1, 1.234, "2,5"]]
    lake = [["Date", "x"], [datetime.date(1990, 1, 1), 1], [datetime.date(1990, 7, 1), 2]]
    record = open_record(write_workbook(tmp_path / "one.xlsx", Notes=[["Read me"]], Cave=cave))
    assert (record.time.item(), record.x.item(), record.y.item()) == (950, 1.234, 2.5)
    path = write_workbook(tmp_path / "two.xlsx", Notes=[["Read me"]], Cave=cave, Lake=lake)
    with pytest.raises(ValueError, match=r"(?s)table=1 .*'Cave'.*table=2 .*'Lake'"):
        open_record(path)
    for table in ("Lake", "lake", 2):
        assert_array_equal(open_record(path, table=table).time, [1990, 1990.5])


def test_missing_extra_is_named(tmp_path, monkeypatch):
    path = write_workbook(tmp_path / "a.xlsx", Sheet=[["year", "x"], [1, 2]])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match="'io' extra"):
        open_record(path)


@pytest.mark.parametrize(
    ("name", "values", "attrs", "years"),
    [
        ("time", [0, 30], {"units": "days since 850-01-01", "calendar": "360_day"}, [850, 850.083]),
        ("time", [0, 365], {"units": "days since -100-01-01", "calendar": "noleap"}, [-100, -99]),
        (
            "time",
            [0, 1],
            {"units": "days since 2001-01-01", "calendar": "noleap"},
            [2001, 2001.003],
        ),
        ("T", [0, 6], {"units": "months since 1960-01-01"}, [1960, 1960.5]),
        ("age", [2, 1], {"units": "ka BP"}, [-50, 950]),
        ("year", [1990, 1991], {}, [1990, 1991]),
    ],
)
def test_netcdf_axes(tmp_path, name, values, attrs, years):
    field = (("lat", name), [[6.0, 5.0]], {"units": "K"})
    coords = {name: (name, values[::-1], attrs), "lat": [10.0]}
    xr.Dataset({"x": field}, coords, {"references": "A paper"}).to_netcdf(tmp_path / "a.nc")
    record = open_record(tmp_path / "a.nc")
    assert_allclose(record.time, years, rtol=0, atol=1e-3)
    assert record.x.sel(lat=10, time=slice(-1e4, 1e4)).values.tolist() == [5, 6]
    assert (record.x.units, record.citation, set(record.coords)) == (
        "K",
        "A paper",
        {"lat", "time"},
    )


def test_netcdf_with_negative_ages(tmp_path):
    age = ("time", [-22.0, -21.0], {"units": "ka BP"})
    xr.Dataset({"x": ("time", [1, 2])}, {"time": age}).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(ValueError, match=r"future.*time_units='kyr since 1950'"):
        open_record(tmp_path / "a.nc")
    record = open_record(tmp_path / "a.nc", time_units="kyr since 1950")
    assert_array_equal(record.time, [-20050, -19050])


def test_netcdf_groups_and_ages_that_are_no_coordinate(tmp_path):
    core = xr.Dataset({"x": ("depth", [1, 2]), "age": ("depth", [0, 50], {"units": "yr BP"})})
    core = core.assign_coords(depth=[3, 4])
    xr.DataTree.from_dict({"a": core, "b": core}).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(ValueError, match="table='/b'"):
        open_record(tmp_path / "a.nc")
    record = open_record(tmp_path / "a.nc", table="b")
    assert_array_equal(record.sel(time=slice(1900, 1950)).depth, [4, 3])


def test_record_survives_netcdf(read, tmp_path):
    record = read(TEMPLATE)
    record.to_netcdf(tmp_path / "a.nc")
    again = open_record(tmp_path / "a.nc")
    xr.testing.assert_equal(again, record)
    assert again.citation == record.citation


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no table"),
        (b"year,x\n", "no table"),
        (b"year,x\n1990,a\n1991,b\n", "no column of numbers"),
        (b"<!DOCTYPE html><html>1 2</html>", "web page"),
        (gzip.compress(b"year,x\n1990,1\n", mtime=0), "not text"),
        (b"PK\x03\x04 cut short", "cannot be unpacked"),
        (b"\xd0\xcf\x11\xe0 cut short", "workbook cannot be read"),
        (b"\x89HDF cut short", "damaged"),
    ],
)
def test_files_without_a_record(read, content, cause):
    with pytest.raises(ValueError, match=f"record.txt: .*{cause}"):
        read(content)


def test_bad_paths_and_keywords(read, tmp_path):
    with pytest.raises(FileNotFoundError, match="no local file"):
        open_record(tmp_path / "absent.csv")
    with pytest.raises(IsADirectoryError):
        open_record(tmp_path)
    for keywords in ({"ensemble": True}, {"decimal": ";"}, {"missing": "NA"}, {"encoding": "x"}):
        with pytest.raises(ValueError, match=next(iter(keywords))):
            read("year,x\n1990,1\n", **keywords)


def test_oversized_file_is_refused(tmp_path):
    with (tmp_path / "big.csv").open("wb") as stream:
        stream.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 256 MiB"):
        open_record(tmp_path / "big.csv")


def test_oversized_content_is_refused(read, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", limits.MIB)
    monkeypatch.setattr(limits, "MAX_CELLS", 100)
    with zipfile.ZipFile(tmp_path / "a.lpd", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("table.csv", bytes(2 * limits.MIB))
    zeros = xr.Dataset({"x": ("time", np.zeros(limits.MIB // 4))})
    zeros.to_netcdf(tmp_path / "a.nc", encoding={"x": {"zlib": True}})
    for name in ("a.lpd", "a.nc"):
        with pytest.raises(ValueError, match="unpacks to 2 MiB"):
            open_record(tmp_path / name)
    with pytest.raises(ValueError, match="limit of 100 cells"):
        read("year,x\n" + "1,2\n" * 60)
    with pytest.raises(ValueError, match=r"xlsx: the table .* limit of 100 cells"):
        open_record(write_workbook(tmp_path / "a.xlsx", Sheet=[[1, 2]] * 60))


def test_a_text_that_many_cells_share_counts_for_each(tmp_path, monkeypatch):
    workbook = openpyxl.Workbook()
    workbook.active.append(["year", "x", "note"])
    for year in range(1800, 2000):
        workbook.active.append([year, year % 7, "silt " * 2000])
    workbook.save(tmp_path / "a.xlsx")
    assert open_record(tmp_path / "a.xlsx").x.size == 200
    monkeypatch.setattr("xr_granger.io.limits.MAX_UNPACKED_BYTES", 2**20)
    with pytest.raises(ValueError, match=r"unpacks to .* limit"):
        open_record(tmp_path / "a.xlsx")
