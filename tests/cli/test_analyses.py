"""The commands give what the library gives."""

import inspect
from pathlib import Path

import click
import dask
import distributed
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xr_granger as xg
from xr_granger.analysis.anomalies import anomalies
from xr_granger.cli import main
from xr_granger.cli.options import COMMANDS
from xr_granger.kernels.regression import summaries


def command_name(method):
    return method.function.__name__.replace("_", "-")


def assert_saved(path, expected):
    xr.testing.assert_allclose(xr.load_dataset(path), expected)


@pytest.mark.parametrize("method", COMMANDS, ids=command_name)
def test_every_keyword_is_an_option_with_help(method):
    keywords = set(inspect.signature(method.function).parameters) - {"records", "variables"}
    parameters = main.commands[command_name(method)].params
    assert keywords <= {parameter.name for parameter in parameters}
    assert all(parameter.help for parameter in parameters if isinstance(parameter, click.Option))


@pytest.mark.parametrize("output", ["out.nc", "out.zarr"])
@pytest.mark.parametrize(
    ("name", "options", "keywords"),
    [
        ("ratio", "--window 10yr --order 2,aic", {"window": "10 yr", "order": (2, "aic")}),
        ("causality", "--max-lag 3 --alpha 0.1", {"max_lag": 3, "alpha": 0.1}),
        ("significance", "--n-surrogates 19 --seed 4", {"n_surrogates": 19, "seed": 4}),
        ("spectrum", "--order 2 --n-frequencies 9", {"order": 2, "n_frequencies": 9}),
        (
            "direction",
            "--dating-error 0 --prior mutual=0",
            {"dating_error": 0, "prior": {"mutual": 0}},
        ),
        ("dating-drift", "--dating-error 'RandomWalk(2)'", {"dating_error": xg.RandomWalk(2)}),
        ("information-flow", "--season JJAS", {"season": "JJAS"}),
        ("dating-offset", "--n-surrogates 19 --seed 4", {"n_surrogates": 19, "seed": 4}),
    ],
)
def test_a_field(run, data, name, options, keywords, output):
    done = run(f"{name} field.nc indices.nc:nino --control indices.nc:nao {options} -o {output}")
    method = getattr(xg, name.replace("-", "_"))
    assert_saved(output, method(data.sst, data.nino, controls=data.nao, **keywords))
    assert "lat (2) x lon (3)" in done.stdout
    assert "all missing" in done.stdout
    assert not done.stderr


def test_every_method_that_compares_records_is_a_command():
    comparing = {
        name.replace("_", "-")
        for name, method in inspect.getmembers(xg.DatasetAccessor, inspect.isfunction)
        if {"driver", "variables"} & set(inspect.signature(method).parameters)
    }
    assert comparing == set(main.commands) - {"demo", "age-model"}


def test_the_commands_start_with_what_a_newcomer_needs():
    assert list(main.commands)[:2] == ["demo", "direction"]
    assert len({method.statement.rank for method in COMMANDS}) == len(COMMANDS)


def test_a_diagnosis(run, data):
    cases = "--dating-error 0,2months --driver-noise 0.5 --n-members 20 --seed 1"
    run(f"diagnose indices.nc:nao indices.nc:nino {cases} -o out.nc --plot out.png")
    keywords = {"dating_error": [0, 2], "driver_noise": 0.5, "n_members": 20, "seed": 1}
    assert_saved("out.nc", xg.diagnose(data.nao, data.nino, **keywords))


def test_a_map_of_correlations(run, data):
    assert "vary together" in run("ccf field.nc indices.nc:nino -o out.nc --plot out.png").stdout
    assert_saved("out.nc", xg.ccf(data.sst, data.nino).to_dataset())


@pytest.mark.parametrize("output", ["out.nc", "out.zarr"])
def test_daily_lags_stay_timedeltas(run, data, output):
    daily = data.assign_coords(time=xr.date_range("2000", periods=240))
    daily.to_zarr("daily.zarr", zarr_format=2)
    done = run(f"ratio daily.zarr:sst daily.zarr:nino --max-lag 4D --window 100 -o {output}")
    assert_saved(output, xg.ratio(daily.sst, daily.nino, max_lag="4D", window=100))
    assert "2000-01-01 to 2000-04-10" in done.stdout


def test_files_split_along_time_are_read_in_small_columns(run, data):
    for name, years in zip("cab", ("1990 1995", "1996 2003", "2004 2009"), strict=True):
        data.sst.sel(time=slice(*years.split())).to_netcdf(f"part_{name}.nc")
    with dask.config.set({"array.chunk-size": "4kB"}):
        run("ratio 'part_*.nc' indices.nc:nino --anomalies --period 1992 2007 -o out.zarr")
    cut = data.sel(time=slice("1992", "2007"))
    assert_saved("out.zarr", xg.ratio(anomalies(cut.sst), anomalies(cut.nino)))
    assert xr.open_zarr("out.zarr").ratio.data.npartitions > 1


def test_files_on_both_sides_of_the_last_nanosecond_date(run, data):
    time = xr.date_range("2250", periods=240, freq="MS", use_cftime=True)
    future = data.assign_coords(time=time)
    future.isel(time=slice(120)).to_netcdf("run_1.nc")
    future.isel(time=slice(120, None)).to_netcdf("run_2.nc")
    run("ratio run_?.nc:sst run_?.nc:nino -o out.nc")
    assert_saved("out.nc", xg.ratio(future.sst, future.nino))


def test_years_since_stay_numbers(run, data):
    time = xr.Variable("time", np.arange(240), {"units": "years since 850-01-01"})
    data.assign_coords(time=time).to_netcdf("old.nc")
    assert "0 to 120" in run("ratio old.nc:nino old.nc:nao --window 120").stdout


def test_reader_keywords_apply_to_text_and_to_netcdf(run, data):
    ages = np.arange(240.0)[::-1] * 10
    pollen = data.nino.values.copy()
    pollen[::17] = 7
    rows = "".join(f"{age},{value}\n" for age, value in zip(ages, pollen, strict=True))
    Path("lake:1.csv").write_text(f"age,pollen\n{rows}")
    core = xr.Dataset({"age": ("depth", ages / 1000), "dust": ("depth", data.nao.values)})
    core.to_netcdf("core.nc", group="ice")
    run(
        "ratio 'lake:1.csv:time_units=yr BP:missing=7,8' "
        "'core.nc:table=ice:time=age:time_units=ka BP' -o out.nc"
    )
    lake = xg.open_record("lake:1.csv", time_units="yr BP", missing=7)
    assert_saved("out.nc", xg.ratio(lake.pollen, lake.pollen.copy(data=core.dust).rename("dust")))


def test_an_age_ensemble(run, data):
    record = data.nao.assign_coords(time=("time", np.arange(240.0), {"units": "years CE"}))
    ensemble = record.granger.age_ensemble(xg.RandomWalk(3), n_members=4, seed=0)
    ensemble.to_netcdf("ensemble.nc")
    record.rename("sun").to_netcdf("sun.nc")
    assert "member (4)" in run("ratio ensemble.nc sun.nc --step 2 -o out.nc").stdout
    assert_saved("out.nc", xg.ratio(ensemble, record.rename("sun"), step=2))


def test_both_scans_summarise_a_pair_by_its_peaks(run, data):
    expected = xg.ratio(data.nao, data.nino)
    lines = run("ratio indices.nc:nao indices.nc:nino").stdout
    assert f"Ratio {expected.ratio.item():.3g}" in lines
    assert f"{expected.p_value[0].item():.2g}" in lines
    curves = run("causality indices.nc:nao indices.nc:nino").stdout
    assert f"Ratio {expected.ratio.item():.3g}" in curves


@pytest.mark.parametrize(
    ("options", "keywords"),
    [
        ("--season DJF --min-lag 1", {"season": "DJF", "min_lag": 1}),
        ("--season 12,1,2 --min-lag -2months", {"season": "DJF", "min_lag": -2}),
        ("--season 6-9 --pool lon", {"season": "JJAS", "pool": "lon"}),
        ("--pool lat,lon", {"pool": ["lat", "lon"]}),
    ],
)
def test_seasons_first_lags_and_pools(run, data, options, keywords):
    run(f"ratio field.nc indices.nc:nino {options} -o out.nc")
    assert_saved("out.nc", xg.ratio(data.sst, data.nino, **keywords))


def test_fdr_is_saved_for_each_direction(run, data):
    run("ratio field.nc indices.nc:nino --fdr -o out.nc --plot out.png")
    p = xg.ratio(data.sst, data.nino).p_value
    np.testing.assert_allclose(xr.load_dataset("out.nc").p_fdr, xg.fdr(p, ["lat", "lon"]))


def test_a_network_takes_every_variable_of_a_file_and_records_on_other_axes(run, data):
    data.sst[:, 0, 0].to_pandas().rename_axis("date").rename("sst").to_csv("sst.csv")
    done = run("network indices.nc sst.csv --max-lag 2 -o out.nc")
    records = data[["nino", "nao"]].assign(sst=data.sst.isel(lat=0, lon=0, drop=True))
    assert_saved("out.nc", xg.network(records, max_lag=2))
    assert "nino drives sst directly at a lag of 1 month, and they vary together." in done.stdout


def test_scaled_anomalies(run, data):
    run("ratio field.nc indices.nc:nino --scaled-anomalies -o out.nc")
    assert_saved("out.nc", xg.ratio(*(anomalies(r, scale=True) for r in (data.sst, data.nino))))


def test_events_are_summed_at_a_step_in_the_unit_of_the_response(run):
    random = np.random.default_rng(0)
    sizes = random.exponential(size=300) * (random.random(300) < 0.3)
    sizes[[0, -1]] = 1
    years = 1950 - 10 * np.arange(300)
    rows = "".join(f"{year},{size}\n" for year, size in zip(years, sizes, strict=True) if size)
    Path("eruptions.csv").write_text(f"year CE,size\n{rows}")
    time = xr.Variable("time", np.arange(300) / 100, {"units": "ka BP"})
    cold = xr.DataArray(np.roll(sizes, -2) + random.normal(size=300), {"time": time}, name="cold")
    cold.to_netcdf("cold.nc")
    done = run("ratio cold.nc eruptions.csv:events=true --step 0.01 -o out.nc")
    assert_saved("out.nc", xg.ratio(cold, cold.copy(data=sizes)))
    assert "size summed in each step" in done.stdout


def test_a_table_of_years_by_months(run, data):
    months = data.time.dt.strftime("%b").values[:12]
    table = pd.DataFrame(data.nino.values.reshape(20, 12), range(1990, 2010), months)
    table.rename_axis("year").to_csv("nino.csv")
    run("ratio field.nc nino.csv:monthly=true -o out.nc")
    assert_saved("out.nc", xg.ratio(data.sst, data.nino))


@pytest.mark.parametrize("files", [1, 4])
def test_means_stamped_at_their_end_count_for_their_own_month(run, data, files):
    edges = xr.date_range("1990", periods=241, freq="MS").values
    model = data[["sst"]].assign_coords(time=edges[1:])
    model["time_bnds"] = ("time", "nb"), np.c_[edges[:-1], edges[1:]]
    model.time.attrs["bounds"] = "time_bnds"
    model.time.encoding["units"] = "days since 1990-01-01"
    for number, rows in enumerate(np.split(np.arange(240), files)):
        model.isel(time=rows).to_netcdf(f"model_{number}.nc")
    run("ratio model_*.nc indices.nc:nino --period 1991 2008 --anomalies -o out.nc")
    cut = data.sel(time=slice("1991", "2008"))
    assert_saved("out.nc", xg.ratio(anomalies(cut.sst), anomalies(cut.nino)))


def test_values_outside_the_valid_range_are_missing(run, data):
    spoilt = data.nao.where(np.arange(240) % 13 != 3, 50).assign_attrs(valid_range=[-20.0, 20.0])
    spoilt.to_netcdf("spoilt.nc")
    run("ratio spoilt.nc indices.nc:nino --order 1 -o out.nc")
    assert_saved("out.nc", xg.ratio(data.nao.where(spoilt < 50), data.nino, order=1))


def test_records_of_one_name_are_told_apart_by_their_files(run, data):
    data.nao.rename("nino").to_netcdf("model.nc")
    assert "indices.nc:nino -> model.nc:nino" in run("ratio model.nc indices.nc:nino").stdout


@pytest.fixture
def scans(monkeypatch):
    """The calls of the kernel behind `ratio`."""
    calls, peaks = [], summaries.peaks

    def counted(*arguments):
        calls.append(None)
        return peaks(*arguments)

    monkeypatch.setattr(summaries, "peaks", counted)
    return calls


def test_the_file_the_summary_and_the_figure_share_one_computation(run, data, scans):
    xg.ratio(data.sst, data.nino)
    once = len(scans)
    run("ratio field.nc indices.nc:nino -o out.nc --plot out.png --workers 1")
    assert len(scans) == 2 * once
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", ["ratio", "causality"])
def test_members_beside_windows_are_drawn_as_their_median(run, data, name):
    xr.concat([data.sst, data.sst.roll(time=7)], "member").to_netcdf("runs.nc")
    run(f"{name} runs.nc indices.nc:nino --window 120 --plot out.svg")
    assert "median over member" in Path("out.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("window", ["", "--window 120"])
@pytest.mark.parametrize("method", COMMANDS, ids=command_name)
def test_whatever_is_computed_on_a_field_can_be_drawn(run, data, method, window):
    options = {option.name for option in main.commands[command_name(method)].params}
    window *= "window" in options
    few = "--n-surrogates 19" * ("n_surrogates" in options)
    few += "--n-members 10" * ("n_members" in options)
    run(f"{command_name(method)} field.nc indices.nc:nino {window} {few} --plot out.svg")
    assert Path("out.svg").stat().st_size > 5000


def test_a_scheduler_address(run, data):
    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": None,
    }
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        line = "ratio field.nc indices.nc:nino --anomalies --window 120"
        run(f"{line} --scheduler {cluster.scheduler_address} -o out.nc")
        assert cluster.scheduler.n_tasks > 0
    assert_saved("out.nc", xg.ratio(anomalies(data.sst), anomalies(data.nino), window=120))
