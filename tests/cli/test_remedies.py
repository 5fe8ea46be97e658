"""What an error or a caution says to type is typed, and gives the right answer."""

import re
from pathlib import Path

import click
import numpy as np
import pytest
import xarray as xr

import xr_granger as xg
from tests.methods import on_arrays
from xr_granger.cli.values import value

PAIR = "indices.nc:nao indices.nc:nino"
VALUE = r"""(?:"[^"]*"|'[^']*'|[\w,-]*\w(?:\.\d+)?)"""


def suggested(message, start):
    """The last thing in a message that begins so, with its value."""
    return re.findall(rf"{start}{VALUE}", message)[-1]


@pytest.mark.parametrize(
    ("method", "fault", "option", "meant"),
    [
        ("direction", "--level 90", "--level ", {"level": 0.9}),
        ("ratio", "--season XYZ", "--season ", {"season": [6, 7, 8, 9]}),
        ("ratio", "--season J", "--season ", {"season": "January"}),
        ("causality", "--alpha 5", "--alpha ", {"alpha": 0.05}),
        ("significance", "--seed 0 --n-surrogates 3", "--n-surrogates ", {"n_surrogates": 19}),
        ("network", "--max-lag 0", "--min-lag ", {"min_lag": 0, "max_lag": 0}),
    ],
)
def test_an_option(run, data, method, fault, option, meant):
    line = f"{method} {PAIR} {fault}"
    run(f"{line} {suggested(run(line, 1).stderr, option)} -o out.nc")
    saved, expected = xr.load_dataset("out.nc"), on_arrays(method, data.nao, data.nino, **meant)
    xr.testing.assert_allclose(saved, expected)
    assert all(saved.attrs[keyword] == expected.attrs[keyword] for keyword in meant)


def test_a_step_for_events(run, data):
    line = "ratio field.nc indices.nc:nino:events=true"
    run(f"{line} {suggested(run(line, 1).stderr, '--step ')} -o out.nc")
    saved = xr.load_dataset("out.nc")
    totals = xg.regrid(data.nino, saved.attrs["step"], how="sum")
    xr.testing.assert_allclose(saved, xg.ratio(data.sst, totals, step=saved.attrs["step"]))


@pytest.fixture
def eruptions(run):
    random = np.random.default_rng(0)
    sizes = random.exponential(size=400) * (random.random(400) < 0.3)
    # An event counts for its calendar year, which begins at the whole age.
    ages = np.arange(400) - random.uniform(0.1, 0.7, 400)
    rows = "".join(f"{age},{size}\n" for age, size in zip(ages, sizes, strict=True) if size)
    Path("eruptions.csv").write_text(f"age,size\n{rows}")
    time = xr.Variable("time", np.arange(400), {"units": "yr BP"})
    cold = np.roll(sizes, -2) + random.normal(size=400) / 3
    xr.DataArray(cold, {"time": time}, name="cold").to_netcdf("cold.nc")


def test_from_an_unlabelled_list_of_events_to_its_lag(run, eruptions):
    line = "ratio --min-lag 0 cold.nc eruptions.csv"
    line += re.findall(r""":time_units=['"]yr BP['"]""", run(line, 1).stderr)[0]
    message = run(line, 1).stderr
    assert "events, add :events=true to its source and pass --step" in message
    done = run(f"{line}:events=true {suggested(message, '--step ')}")
    assert "at a lag of 2 years, and they vary together" in done.stdout


def test_a_listed_source_keeps_its_keys(run, data):
    data[["nino", "nao"]].rename(nao="the nao").to_netcdf("two words.nc")
    source = run("ratio indices.nc:nino 'two words.nc:missing=0'", 1).stderr.splitlines()[-1]
    assert source.strip() == "'two words.nc:the nao:missing=0'"
    assert "driver the nao" in run(f"ratio indices.nc:nino {source}").stdout


def test_a_seasonal_cycle(run, data):
    (data + 9 * np.cos(np.pi * data.time.dt.month / 6)).to_netcdf("raw.nc")
    line = "ratio raw.nc:nao raw.nc:nino"
    [option] = re.findall(r"Remove it with (\S+)\.", run(line).stdout)
    assert "left in" not in run(f"{line} {option}").stdout


def test_a_remedy_that_only_python_offers_says_so(run, data):
    data.sst.assign_coords(lon=data.lon + 1).to_netcdf("shifted.nc")
    message = run("ratio field.nc shifted.nc", 1).stderr
    assert "The code is for Python" in message
    assert "--" not in message


def test_a_name_is_never_reworded(run, data):
    data.rename(nino="max_lag").to_netcdf("odd.nc")
    assert "max_lag -> nao" in run("ratio odd.nc:nao odd.nc:max_lag").stdout


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('{"mutual": 0, "none": 2.5}', {"mutual": 0, "none": 2.5}),
        ("mutual=0,none=2.5", {"mutual": 0, "none": 2.5}),
        ("(3, 'aic')", (3, "aic")),
        ("xg.RandomWalk(std=20)", xg.RandomWalk(20)),
        ("RandomWalk(20) + LayerCounting(0.02)", xg.RandomWalk(20) + xg.LayerCounting(0.02)),
    ],
)
def test_values_as_python_writes_them(text, expected):
    assert repr(value(text)) == repr(expected)


@pytest.mark.parametrize("text", ["print(1)", "RandomWalk(len('a'))", "RandomWalk(", "Shift()"])
def test_only_models_with_plain_numbers_are_built(text):
    with pytest.raises(click.BadParameter, match="RandomWalk"):
        value(text)


@pytest.mark.filterwarnings("default:.*holds only the months")
def test_a_record_cut_to_a_season_is_cautioned_once(run, data):
    data.nao.where(data.time.dt.month.isin([6, 7, 8, 9])).to_netcdf("summers.nc")
    done = run("ratio summers.nc indices.nc:nino --max-lag 1 --order 1")
    assert done.output.count("holds only the months [6, 7, 8, 9]") == 1
    assert "Pass the whole year, and --season 6,7,8,9." in done.stdout
