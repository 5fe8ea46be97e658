import json
import zipfile

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from xr_granger.io import open_record

SAMPLES = "10,100,-3,a\n20,200,nan,b\n30,300,-5,c\n"
MEMBERS = "1,90,110\n2,190,210\n3,290,310\n"
YEARS = [[1660, 1760, 1860], [1640, 1740, 1840]]


def table(filename, *columns):
    keys = ("variableName", "units", "number")
    return {"filename": filename, "columns": [dict(zip(keys, c, strict=True)) for c in columns]}


@pytest.fixture
def lipd(tmp_path):
    def write(members=MEMBERS, unit="yr BP", depth="depth", models=1, samples=SAMPLES, edit=None):
        columns = ("depth", "mm", 1), ("age", "BP", "2"), ("d18O", "permil", 3), ("note", "", 4)
        ensemble = table("e.csv", (depth, "cm", 1), ("age", unit, [2, 3]))
        names = [{"ensembleTable": [{**ensemble, "tableName": f"m{i}"}]} for i in range(models)]
        metadata = {
            "pub": [{"author": [{"name": "A. Author"}], "year": 2013.0, "doi": "10.1/x"}],
            "paleoData": [{"measurementTable": [table("p.csv", *columns)]}],
            "chronData": [{"model": names}],
        }
        if edit:
            edit(metadata)
        with zipfile.ZipFile(tmp_path / "a.lpd", "w") as archive:
            archive.writestr("bag/data/metadata.jsonld", json.dumps(metadata))
            archive.writestr("bag/data/e.csv", members)
            if samples:
                archive.writestr("bag/data/p.csv", samples)
        return tmp_path / "a.lpd"

    return write


def test_measurements(lipd):
    record = open_record(lipd())
    assert_array_equal(record.time, [1650, 1750, 1850])
    assert (list(record), record.d18O.units) == (["depth", "d18O"], "permil")
    assert record.citation == "A. Author. 2013. doi:10.1/x"


@pytest.mark.parametrize(
    "members", [MEMBERS, "3,290,310\n1,90,110\n2,190,210\n", "0,-10,10\n4,390,410\n"]
)
def test_ensemble_is_matched_by_depth(lipd, members):
    record = open_record(lipd(members), ensemble=True)
    assert record.time.dims == record.d18O.dims == ("member", "sample")
    assert_allclose(record.d18O.time, YEARS)
    assert_array_equal(record.depth, [[30, 20, 10]] * 2)


def test_samples_beyond_the_ensemble_are_reported(lipd):
    with pytest.warns(UserWarning, match="Dropped 1 row"):
        record = open_record(lipd("2,190,210\n3,290,310\n"), ensemble=True)
    assert_array_equal(record.depth, [[30, 20]] * 2)


def test_ensemble_without_depths_is_matched_by_row(lipd):
    assert_allclose(open_record(lipd(depth="index"), ensemble=True).time, YEARS)


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ({"members": "1,290,310\n2,190,210\n3,90,110\n"}, "opposite order"),
        ({"unit": "AD"}, "opposite order"),
        ({"unit": "ka"}, "spans"),
        ({"unit": "yr"}, "time_units="),
        ({"members": "7,90,110\n8,190,210\n"}, "do not overlap"),
        ({"members": "1,90,110\n2,190,210\n", "depth": "index"}, "share no depth"),
        ({"models": 0}, "no age ensemble"),
        ({"models": 2}, "ensemble='m1'"),
        ({"samples": ""}, "lacks 'p.csv'"),
        ({"samples": "1,2\n"}, "does not have"),
    ],
)
def test_faulty_files(lipd, file, cause):
    with pytest.raises(ValueError, match=cause):
        open_record(lipd(**file), ensemble=True)


def measurements(metadata):
    return metadata["paleoData"][0]["measurementTable"][0]


@pytest.mark.parametrize("code", [-5, "-5", "-5.0"])
@pytest.mark.parametrize(
    "holder", [measurements, lambda m: measurements(m)["columns"][2], lambda metadata: metadata]
)
def test_declared_missing_value(lipd, holder, code):
    assert_array_equal(open_record(lipd()).d18O, [-5, np.nan, -3])
    record = open_record(lipd(edit=lambda metadata: holder(metadata).update(missingValue=code)))
    assert_array_equal(record.d18O, [np.nan, np.nan, -3])


def test_declared_missing_value_of_an_ensemble(lipd):
    def declare(metadata):
        metadata["chronData"][0]["model"][0]["ensembleTable"][0]["missingValue"] = 7

    path = lipd("1,90,110\n2,7,210\n3,290,310\n", edit=declare)
    assert_allclose(open_record(path, ensemble=True).time, YEARS)


def test_an_absent_chronology_does_not_block_the_record(lipd):
    def add_table(metadata):
        metadata["chronData"][0]["measurementTable"] = [table("lost.csv", ("depth", "mm", 1))]

    assert open_record(lipd(edit=add_table)).time.size == 3
    with pytest.raises(ValueError, match=r"lacks 'lost\.csv'"):
        open_record(lipd(edit=add_table), table="chron0measurement0")


def test_keywords_settle_the_ensemble(lipd):
    assert_allclose(open_record(lipd(unit="AD"), ensemble=True, time_units="yr BP").time, YEARS)
    assert_allclose(open_record(lipd(models=2), ensemble="m1").time, YEARS)


def test_ensemble_survives_netcdf(lipd, tmp_path):
    record = open_record(lipd(), ensemble=True)
    record.to_netcdf(tmp_path / "a.nc")
    xr.testing.assert_equal(open_record(tmp_path / "a.nc", ensemble=True), record)


@pytest.mark.parametrize("row", [0, 1])
def test_a_comma_in_a_note_shifts_no_column(lipd, row):
    def note_before_the_values(metadata):
        columns = metadata["paleoData"][0]["measurementTable"][0]["columns"]
        columns[2]["number"], columns[3]["number"] = 4, 3

    def samples(note):
        notes = [note if i == row else "clay" for i in range(3)]
        return "".join(f"{i + 1}0,{i + 1}00,{notes[i]},{i}\n" for i in range(3))

    with pytest.raises(ValueError, match=r"p\.csv"):
        open_record(lipd(samples=samples("silt, dark"), edit=note_before_the_values))
    quoted = open_record(lipd(samples=samples('"silt, dark"'), edit=note_before_the_values))
    assert_array_equal(quoted.d18O, [2, 1, 0])
