"""Every file that a pattern matches enters the analysis, or the command says why not."""

from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

import xr_granger as xg

TIME = xr.date_range("1950", periods=360, freq="MS")
LINE = "ratio 'in/**/*.nc:tas{}' nino.nc --order 1 --max-lag 2 -o out.nc"


def field(seed, time=TIME, lon=(0.0, 5, 10)):
    values = np.random.default_rng(seed).normal(size=(len(time), 2, 3))
    return xr.DataArray(values, {"time": time, "lat": [-5.0, 5], "lon": list(lon)}, name="tas")


NINO = field(99).isel(lat=0, lon=0, drop=True).rename("nino")


@pytest.fixture(autouse=True)
def _index(run):
    NINO.to_netcdf("nino.nc")


def save(record, name, decades=(0, 1, 2), **attrs):
    """A file for each decade if the name has room for its years, and else one."""
    parts = {name: record}
    if "{" in name:
        parts = {
            name.format(1950 + 10 * n, 1959 + 10 * n, n=n): record[120 * n : 120 * n + 120]
            for n in decades
        }
    for own, part in parts.items():
        Path("in", own).parent.mkdir(parents=True, exist_ok=True)
        part.to_dataset().assign_attrs(attrs).to_netcdf(Path("in", own))


def assert_result(record, driver=NINO):
    expected = xg.ratio(record, driver, order=1, max_lag=2)
    xr.testing.assert_allclose(xr.load_dataset("out.nc"), expected)


def members(records):
    return xr.concat(records.values(), "member", join="outer").assign_coords(member=list(records))


@pytest.mark.parametrize(
    "layout",
    [
        {"r2": ("b{}.nc", {"variant_label": "r2"}), "r10": ("a{}.nc", {"variant_label": "r10"})},
        {m: (f"{m}/{{}}.nc", {"source_id": m, "variant_label": "r1"}) for m in ("A-1", "B")},
        {e: (f"{e}{{}}.nc", {"experiment_id": e, "variant_label": "r1"}) for e in ("ssp1", "ssp5")},
        {f"r{n}p1": (f"{n}_{{}}.nc", {"realization": n, "physics_version": 1}) for n in (1, 2)},
        {v: (f"{v}_{{}}.nc", {"variant_label": "stale"}) for v in ("r1i1p1f1", "r2i1p1f1")},
        {m: (f"b.e21.{m}.cam.TAS.{{}}01-{{}}12.nc", {}) for m in ("001", "002")},
        {m: (f"{m}/tas_{m}_part{{n}}.nc", {}) for m in ("cold", "warm")},
        {m: (f"tas_{m}_{{}}.nc", {}) for m in ("CESM2", "MPI-ESM1-2")},
        {"a": ("tas_a_{}_{}.nc", {}), "b": ("tas_b_1950_1979.nc", {})},
    ],
    ids=lambda layout: next(iter(layout)),
)
def test_members_are_stacked(run, layout):
    records = {label: field(seed) for seed, label in enumerate(layout)}
    for label, (name, attrs) in layout.items():
        save(records[label], name, **attrs)
    assert not run(LINE.format("") + " --strict").stderr
    assert_result(members(records))
    listed = xr.load_dataset("out.nc").attrs["files"].splitlines()
    assert sorted(listed) == sorted(str(f) for f in Path.cwd().rglob("*.nc") if f.stem != "out")


@pytest.mark.filterwarnings("default:tas has no samples")
def test_one_scenario_continues_its_history_and_two_stand_beside_it(run):
    save(field(0), "historical_{}.nc", [0, 1], experiment_id="historical", variant_label="r1")
    save(field(0), "ssp1_{}.nc", [2], experiment_id="ssp1", variant_label="r1")
    run(LINE.format("") + " --strict")
    assert_result(field(0))
    save(field(1), "ssp5_{}.nc", [2], experiment_id="ssp5", variant_label="r1")
    run("ratio 'in/{historical,ssp1}_*.nc' nino.nc --order 1 --max-lag 2 -o out.nc --overwrite")
    assert_result(field(0))
    assert "before 1970-01-01 in ssp5" in run(LINE.format("") + " --overwrite").stderr
    parts = {"historical": field(0)[:240], "ssp1": field(0)[240:], "ssp5": field(1)[240:]}
    assert_result(members(parts))


def test_models_on_different_calendars_meet_by_month(run):
    for seed, calendar in enumerate(("noleap", "360_day")):
        time = xr.date_range("1950", periods=360, freq="MS", calendar=calendar, use_cftime=True)
        save(field(seed, time.shift(14 + seed, "D")), f"{seed}_{{}}.nc", source_id=calendar)
    run(LINE.format("") + " --strict")
    assert_result(members({"360_day": field(1), "noleap": field(0)}))


def test_members_of_two_variables_are_paired_by_label(run):
    drivers = {f"r{n}": field(n + 10)[:, 0, 0].drop_vars(["lat", "lon"]) for n in (1, 2, 3)}
    for n in (1, 2, 3):
        save(field(n), f"tas_{n}.nc", variant_label=f"r{n}")
        save(drivers[f"r{n}"].rename("soi"), f"soi_{4 - n}.nc", variant_label=f"r{n}")
    line = "ratio 'in/tas*.nc{0}' 'in/soi_[23].nc{0}' --order 1 --max-lag 2 -o out.nc"
    assert "add :member=r1,r2 to both" in run(line.format(""), 1).stderr
    run(line.format(":member=r1,r2"))
    assert_result(members({"r1": field(1), "r2": field(2)}), members(drivers)[:2])
    assert len(xr.load_dataset("out.nc").attrs["files"].splitlines()) == 4
    lone = "ratio in/tas*.nc in/soi_3.nc{} --order 1 --max-lag 2 -o out.nc --overwrite"
    assert "holds only the member r1" in run(lone.format(""), 1).stderr
    run(lone.format(":member=r1"))
    assert_result(members({f"r{n}": field(n) for n in (1, 2, 3)}), drivers["r1"])


@pytest.mark.parametrize("dim", ["lon", "member"])
def test_files_that_are_parts_of_one_grid(run, dim):
    whole = members({3: field(0), 4: field(1)}).transpose("time", ...)
    for n in range(whole.sizes[dim]):
        save(whole.isel({dim: [n]}), f"{n}_{{}}.nc")
    run(LINE.format("") + " --strict")
    assert_result(whole)


def test_a_file_for_each_level(run):
    whole = xr.concat([field(0), field(1)], "plev").assign_coords(plev=[500.0, 850])
    for level in (500, 850):
        save(whole.sel(plev=level), f"{level}_{{}}.nc", variant_label="r1")
    run(LINE.format(""))
    assert_result(whole)


def curvilinear(record, shift):
    lon, lat = xr.broadcast(record.lon + shift, record.lat)
    places = {"nav_lon": lon.variable, "nav_lat": lat.variable}
    return record.drop_vars(["lat", "lon"]).assign_coords(places).rename(lat="y", lon="x")


R1, R2 = {"variant_label": "r1"}, {"variant_label": "r2"}
DAYS = xr.date_range("1950", periods=400)
NOLEAP = xr.date_range("1950", periods=400, calendar="noleap", use_cftime=True)


@pytest.mark.parametrize(
    ("one", "other", "labels", "message"),
    [
        (field(0), field(0), ({}, {}), "hold the same values"),
        (field(0), field(1), (R1, R1), "must not overlap"),
        (field(0)[:121], field(0)[120:], ({}, {}), "must not overlap"),
        (field(0), field(1)[60:70], ({}, {}), "must not overlap"),
        (field(0), field(1, lon=(1, 6, 11)), (R1, R2), "members on different grids (lon 0.0"),
        (field(0), field(1, lon=(10, 15, 20)), ({}, {}), "different grids"),
        (field(0)[:120], field(0, lon=(20, 25, 30))[120:], ({}, {}), "different grids"),
        (curvilinear(field(0), 0), curvilinear(field(1), 1), ({}, {}), "different grids"),
        (curvilinear(field(0)[:9], 0), curvilinear(field(0)[9:], 1), (R1, R1), "different grids"),
        (field(0)[:9, 0], field(0)[9:, 1], ({}, {}), "different values of 'lat'"),
        (field(0), field(1).assign_attrs(units="K"), (R1, R2), "different units"),
        (field(0), field(1, DAYS), (R1, R2), "time steps"),
        (field(0, NOLEAP), field(1, DAYS), (R1, R2), "different calendars"),
    ],
)
def test_files_that_clash_are_named(run, one, other, labels, message):
    save(one, "v1/tas.nc", **labels[0])
    save(other, "v2/tas.nc", **labels[1])
    shown = run(LINE.format(""), 1).stderr
    assert "v1/tas.nc and v2/tas.nc" in shown
    assert message in shown


def test_rounding_makes_no_other_grid_and_a_link_no_other_file(run):
    save(field(0), "v1/{}.nc", [0, 1])
    save(field(0, lon=(1e-14, 5, 10 + 1e-13)), "v1/{}.nc", [2])
    Path("in/latest").symlink_to("v1")
    run(LINE.format("").replace("**", "*"))
    assert_result(field(0))


@pytest.mark.filterwarnings("default:tas has no samples")
@pytest.mark.parametrize(
    ("decades", "gap"),
    [
        ({"r1": [0, 2]}, "between 1959-12-01 and 1970-01-01"),
        ({"r1": [0, 2], "r2": [0, 2]}, "between 1959-12-01 and 1970-01-01"),
        ({"r1": [0, 1, 2], "r2": [0, 2]}, "between 1959-12-01 and 1970-01-01 in r2"),
        ({"r1": [1, 2], "r2": [0, 1, 2]}, "before 1960-01-01 in r1"),
    ],
)
def test_a_missing_decade(run, decades, gap):
    kept = {}
    for seed, (label, own) in enumerate(decades.items()):
        save(field(seed), f"tas_{label}_{{}}.nc", own)
        kept[label] = field(seed)[np.isin(np.arange(360) // 120, own)]
    assert f"{gap}." in run(LINE.format("") + " --strict", 4).stderr
    assert not Path("out.nc").exists()
    assert f"Warning: tas has no samples {gap}." in run(LINE.format("")).stderr
    assert xr.load_dataset("out.nc").attrs["gaps"] == f"tas has no samples {gap}"
    assert_result(members(kept) if len(kept) > 1 else kept["r1"])
    assert not run(LINE.format("") + " --strict --period 1970 .. --overwrite").stderr


def test_a_gap_in_one_file_or_in_numbered_years(run):
    save(field(0).drop_isel(time=100), "merged.nc")
    assert "between 1958-04-01 and 1958-06-01" in run(LINE.format("") + " --strict", 4).stderr
    ages = xr.Variable("time", np.arange(360.0), {"units": "yr BP"})
    save(field(0, ages), "../old/{n}.nc", [0, 2])
    assert "between 119 and 240" in run("ratio old/*.nc old/0.nc --strict", 4).stderr


def test_the_months_outside_a_season_are_no_gap(run):
    summers = field(0, xr.date_range("1950", "1953-12-31"))
    for year, days in summers[summers.time.dt.season == "JJA"].groupby("time.year"):
        save(days, f"tas_{year}.nc")
    line = "ccf in/*.nc in/*.nc:lat=5:lon=0 --strict"
    run(line)
    Path("in/tas_1951.nc").unlink()
    assert "samples between 1950-08-31 and 1952-06-01;" in run(line, 4).stderr


@pytest.mark.parametrize("command", ["ratio", "ccf", "direction", "causality"])
def test_no_result_fails_only_if_strict(run, command):
    save(field(0).where(False), "land.nc")
    save(field(0).where(field(0).lon > 0), "coast.nc")
    assert "No cell has a result" in run(f"{command} in/land.nc nino.nc -o a.nc --strict", 5).stderr
    assert {path.name for path in Path().iterdir()} == {"in", "nino.nc"}
    run(f"{command} in/land.nc nino.nc")
    run(f"{command} in/coast.nc nino.nc --strict")


@pytest.mark.parametrize(
    ("sizes", "axes", "message"),
    [
        ({"time": 2 * 10**9}, ["time"], "size limit"),
        ({"time": 2 * 10**9}, [], "size limit"),
        ({"time": 50, "cell": 2 * 10**9}, ["time", "cell"], "size limit"),
        ({"time": 50, "y": 10**8, "x": 10**8}, ["time"], "above the limit"),
    ],
)
def test_a_small_file_that_unpacks_to_too_much(run, sizes, axes, message):
    declare(sizes, axes)
    shown = run("ratio huge.nc nino.nc", 1).stderr
    assert "huge.nc" in shown
    assert message in shown


@pytest.mark.filterwarnings("default::xr_granger.io.RecordWarning")
def test_a_field_of_any_size_is_read_only_where_it_is_selected(run):
    declare({"time": 50, "lat": 10**5, "lon": 10**5}, ["time", "lat", "lon"])
    done = run("ratio huge.nc:lat=7:lon=1:3 nino.nc --step 1")
    assert "lon (3)" in done.stdout
    assert "never written" in done.stderr


def declare(sizes, axes):
    with netCDF4.Dataset("huge.nc", "w") as file:
        for dim, size in sizes.items():
            file.createDimension(dim, size)
        for dim in axes:
            file.createVariable(dim, "f8", (dim,), zlib=True)[:50] = np.arange(50)
        if axes:
            file["time"].units = "years since 1940-01-01"
        chunks = [min(size, 50) for size in sizes.values()]
        file.createVariable("tas", "f4", tuple(sizes), zlib=True, chunksizes=chunks)
