"""Bad input gets a short message, and changes nothing."""

import socket
import sys
from pathlib import Path

import pytest
import xarray as xr

from xr_granger.cli.messages import reworded
from xr_granger.cli.outputs import computing

PAIR = "ratio field.nc indices.nc:nino"


@pytest.fixture
def clutter(run, data):
    Path("lake.csv").write_text("age,pollen\n100,3\n900,4\n")
    Path("cut.nc").write_bytes(Path("field.nc").read_bytes()[:200])
    Path("old.png").write_text("a figure")
    Path("notes.zarr").mkdir()
    Path("notes.zarr/thesis.tex").write_text("precious")
    Path("link.nc").symlink_to("field.nc")
    Path("twin.nc").hardlink_to("field.nc")
    data.sst[:130].to_netcdf("part_1.nc")
    data.sst[120:].to_netcdf("part_2.nc")


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("ratio absent.nc:sst field.nc", 1, "No file matches 'absent.nc'"),
        ("ratio field.nc indices.nc", 1, "indices.nc:nino\n    indices.nc:nao"),
        ("ratio field.nc:tas indices.nc:nino", 1, "no numeric variable 'tas'"),
        ("ratio field.nc lake.csv", 1, ":time_units="),
        ("ratio field.nc lake.csv:unit=BP", 1, "'unit' is not a keyword"),
        ("ratio field.nc lake.csv:dayfirst=maybe", 1, "true or false"),
        ("ratio field.nc:decimal=, lake.csv", 1, "not a text file"),
        ("ratio cut.nc field.nc", 1, "cut.nc cannot be opened"),
        ("ratio notes.zarr field.nc", 1, "is a folder"),
        ("ratio part_*.nc field.nc", 1, "not overlap in time"),
        ("ratio part_1.nc part_2.nc field.nc", 2, "in quotes"),
        (f"{PAIR} --max-lag 500", 1, "a smaller --max-lag"),
        (f"{PAIR} --stride 5", 1, "--stride 5 moves a window. Pass --window as well."),
        (f"{PAIR} --order 0,2", 1, "--order 0,2 is not an order"),
        (f"{PAIR} --period 1800 1850", 1, "no samples from 1800 to 1850"),
        (f"{PAIR} --period then now", 2, "'then' is not a time"),
        (f"{PAIR} --workers 0", 2, "--workers"),
        (f"{PAIR} --workers 2 --scheduler x", 1, "--workers or --scheduler"),
        (f"{PAIR} -o out.csv", 1, ".nc or .zarr"),
        (f"{PAIR} -o nowhere/out.nc", 1, "no folder nowhere"),
        (f"{PAIR} -o cut.nc", 3, "--overwrite"),
        (f"{PAIR} -o out.nc --plot old.png", 3, "--overwrite"),
        (f"{PAIR} -o out.nc --plot out.doc", 1, ".png"),
        (f"{PAIR} -o notes.zarr --overwrite", 1, "never replaced"),
        (f"{PAIR} -o field.nc --overwrite", 1, "alter the input"),
        (f"{PAIR} -o link.nc --overwrite", 1, "alter the input"),
        (f"{PAIR} -o twin.nc --overwrite", 1, "alter the input"),
        (f"{PAIR} --season XYZ", 1, '--season "JJAS", "Dec-Feb" or 6,7,8'),
        (f"{PAIR} --pool member", 1, "--pool 'member' does not name"),
        (f"{PAIR}:events=true", 1, "--step 1yr"),
        ("network indices.nc indices.nc:nao", 1, "'nao' is given twice"),
        ("demo -o cut.nc", 3, "--overwrite"),
    ],
)
def test_refusal(run, clutter, contents, line, code, message):
    before = contents()
    done = run(line, code)
    assert message in done.stderr
    assert not done.stdout
    assert contents() == before


def test_nothing_is_written_into_an_input_store(run, data):
    data.to_zarr("in.zarr", zarr_format=2)
    assert "alter the input" in run("ratio in.zarr:sst in.zarr:nao -o in.zarr/r.nc", 1).stderr


@pytest.mark.parametrize("output", ["out.nc", "out.zarr"])
def test_overwrite_replaces_a_result(run, data, output):
    run(f"causality field.nc indices.nc:nino -o {output}")
    run(f"{PAIR} -o {output} --overwrite")
    assert "g" not in xr.load_dataset(output)
    assert {path.name for path in Path().iterdir()} == {"field.nc", "indices.nc", output}


@pytest.mark.parametrize(("output", "mode"), [("out.nc", 0o600), ("out.zarr", 0o700)])
def test_a_private_result_stays_private(run, data, output, mode):
    run(f"{PAIR} -o {output}")
    Path(output).chmod(mode)
    run(f"{PAIR} -o {output} --overwrite")
    assert Path(output).stat().st_mode & 0o777 == mode


def test_a_file_that_appears_meanwhile_is_kept(run, data, monkeypatch):
    store = computing.Pool.store

    def slower_than_a_rival(*arguments):
        store(*arguments)
        Path("out.nc").write_text("the rival's")

    monkeypatch.setattr(computing.Pool, "store", slower_than_a_rival)
    run(f"{PAIR} -o out.nc", 3)
    assert Path("out.nc").read_text() == "the rival's"


def test_a_scheduler_that_does_not_answer(run, data, contents, monkeypatch):
    monkeypatch.setattr(computing, "_CONNECT_SECONDS", 0.2)
    before = contents()
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        done = run(f"{PAIR} -o out.nc --scheduler 127.0.0.1:{silent.getsockname()[1]}", 1)
    assert "No Dask scheduler answers" in done.stderr
    assert contents() == before


def test_a_missing_extra_is_named(run, data, monkeypatch):
    monkeypatch.setitem(sys.modules, "zarr", None)
    assert "'io' extra" in run(f"{PAIR} -o out.zarr", 1).stderr


def test_the_traceback_is_there_on_request(run):
    with pytest.raises(FileNotFoundError):
        run("--traceback ratio a.nc b.nc")


@pytest.mark.parametrize(
    ("library", "command"),
    [
        ('Pass step="1 month".', 'Pass --step "1 month".'),
        ("Pass one of them as dim=.", "Pass one of them as --dim."),
        ("Lags run from -max_lag to +max_lag", "Lags run from -max_lag to +max_lag"),
        ("Pass pool=['a', 'b'] or max_lag.", "Pass --pool a,b or --max-lag."),
        ("Pass a smaller max_lag or order.", "Pass a smaller --max-lag or --order."),
        ("Remove it with .granger.anomalies().", "Remove it with --anomalies."),
        ("a window of one step", "a window of one step"),
        ("""set record['age'].attrs["units"] = "yr BP".""", 'add :time_units="yr BP".'),
    ],
)
def test_keywords_become_options(library, command):
    assert reworded(library).splitlines()[0] == command
