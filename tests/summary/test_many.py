"""Maps, windows, ensembles and pairs are counted, and any result or part of one is served."""

from pathlib import Path

import dask
import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

import xr_granger as xg
from tests.methods import OF_PAIRS, on_dataset, takes
from xr_granger.summary import compose, summary

RELEASED = sorted((Path(__file__).parents[1] / "release").glob("*/*.nc"))


def words(result):
    return str(summary(result))


@pytest.fixture(scope="module")
def ratios(field, monthly):
    return xg.ratio(field, monthly.sea, min_lag=1)


def test_a_map_is_counted(ratios):
    p = ratios.p_value.sel(direction="forward")
    assert int((xg.fdr(p) < 0.05).sum()) == int((p < 0.05).sum()) == 7
    text = words(ratios)
    assert "sea helps predict sst in 7 of 11 cells (64%) at p < 0.05, and in 7 after" in text
    assert "vary together in 5 and vary oppositely in 2; the median lag is 2 months" in text
    assert "lat (3) x lon (4): 11 with a result, 1 all missing." in text
    assert f" {ratios.ratio.median():.3g} " in text


def test_the_fdr_takes_out_lone_cells(ratios):
    lucky = ratios.assign(p_value=xr.where((ratios.lat == 0) & (ratios.lon == 0), 0.02, 0.5))
    lucky["p_value"] = lucky.p_value.broadcast_like(ratios.p_value)
    assert "in 1 of 11 cells (9%) at p < 0.05, and in 0 after" in words(lucky)


def test_the_order_of_dims_does_not_matter(ratios):
    assert summary(ratios.transpose()).body[:-1] == summary(ratios).body[:-1]


def test_a_lazy_result_is_computed_once(field, monthly, ratios):
    runs = []

    def counted(*args, **kwargs):
        runs.append(None)
        return dask.get(*args, **kwargs)

    lazy = xg.ratio(field.chunk(lat=1), monthly.sea, min_lag=1)
    with dask.config.set(scheduler=counted):
        assert words(lazy) == words(ratios)
    assert len(runs) == 1
    assert lazy.chunks


def test_a_large_result_is_summarised_from_some_cells(ratios, monkeypatch):
    monkeypatch.setattr(compose, "_MOST_BYTES", ratios.nbytes - 1)
    assert "lat (3) x lon (4), summarised from 6 of them" in words(ratios)


def test_windows_are_listed_with_what_they_show(monthly):
    rain = monthly.rain.where(monthly.time.dt.year < 1981, monthly.other)
    text = words(xg.ratio(rain, monthly.sea, window=360, stride=360, min_lag=1))
    early, late = (line for line in text.splitlines() if line.startswith("19"))
    assert early.startswith("1951-01-01 to 1981-01-01  forward")
    assert late.startswith("1981-01-01 to 2011-01-01")
    assert "forward" not in late


def test_all_pairs_name_each_link_once(monthly):
    found = summary(monthly.granger.significance(min_lag=1, n_surrogates=39, seed=0))
    assert found.body[0] == "sea drives rain at a lag of 3 months, and they vary oppositely."
    assert len(found.body[1].rows) == 6


def test_a_selected_pair_has_its_own_names(monthly):
    pairs = monthly.granger.ratio()
    expected = summary(xg.ratio(monthly.rain, monthly.sea))
    assert summary(pairs.sel(driver="sea", response="rain")) == expected
    assert summary(pairs.sel(driver=["sea"], response=["rain"])) == expected


def test_masked_cells_are_not_counted(ratios):
    text = words(ratios.where(ratios.lat == 0))
    assert "in 4 of 4 cells" in text
    assert "4 with a result, 8 masked" in text


@pytest.mark.parametrize(
    "part",
    [
        lambda result: result.ratio,
        lambda result: result[["ratio", "g_max"]],
        lambda result: result.sel(direction="forward"),
        lambda result: result.sel(direction=["backward"]),
        lambda result: result.where(result.p_value < 2),
        lambda result: result.assign(status=result.status / 2),
    ],
)
def test_a_part_of_a_result_gets_its_values_and_no_claim(ratios, part):
    [table] = summary(part(ratios)).body
    median, least, most = (f"{f(ratios.ratio):.3g}" for f in (np.nanmedian, np.nanmin, np.nanmax))
    assert table.rows[0][0].startswith("ratio")
    assert table.rows[0][1:3] == [median, least]
    assert float(table.rows[0][3]) == pytest.approx(float(most), rel=0.01)


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.stem)
def test_a_result_that_the_release_saved(path):
    saved = xr.load_dataset(path)
    attrs = saved.attrs or saved.ccf.attrs
    found = summary(saved)
    assert not found.title.startswith("Values")
    assert attrs.get("variables", attrs.get("driver")) in found.title
    assert "nan" not in str(found)
    assert "seasonal" not in str(found)


SHAPES = {
    "pair": lambda ds, call: call(ds, "sea", "rain"),
    "windows": lambda ds, call: call(ds, "sea", "rain", window=120),
    "map": lambda ds, call: call(ds, "sea", "sst"),
    "map in windows": lambda ds, call: call(ds.isel(lat=[2]), "sea", "sst", window=180),
    "pairs": lambda ds, call: call(ds.drop_vars("sst")),
    "pairs on a map": lambda ds, call: call(ds.isel(lat=2), ["sea", "rain"], ["sea", "sst"]),
}
KNOWN_DATES = {"direction": {"dating_error": 0}, "dating_drift": {"dating_error": 2}}


@pytest.mark.parametrize(
    ("method", "shape"),
    [(m, s) for m in OF_PAIRS for s in SHAPES if takes(m, "window") or "windows" not in s],
)
def test_every_method_in_every_shape(monthly, field, method, shape):
    def call(ds, *names, **keywords):
        return on_dataset(method, ds, *names, **keywords, **KNOWN_DATES.get(method, {}))

    records = monthly.assign(sst=field).isel(time=slice(360), lon=slice(2, None))
    found = summary(SHAPES[shape](records, call))
    assert not found.title.startswith("Values")
    assert "sea" in found.title
    assert "nan" not in str(found)
    assert ("with a result" in str(found)) == (shape != "pair")


def test_a_map_of_verdicts_is_counted(field, monthly):
    sea = monthly.sea.copy(data=lfilter([1], [1, -0.7], monthly.sea))
    result = xg.direction(
        field.copy(data=lfilter([1], [1, -0.9], field, axis=0)), sea, dating_error=0
    )
    count = int((result.verdict == 1).sum())
    assert count >= 7
    assert f"sea drives sst in {count} of 11 cells" in words(result)


def test_a_network_in_each_cell_is_counted(field, monthly):
    text = words(xg.network({"sea": monthly.sea, "sst": field}, max_lag=3, alpha=0.001))
    assert "At a lag of 2 months, sea drives sst directly in 7 of 11 cells" in text
    assert "and in 7 after control of the FDR" in text
    assert "together in 5 and vary oppositely in 2" in text


@pytest.mark.parametrize("method", ["acf", "relaxation_time"])
def test_the_memory_of_each_variable_of_a_dataset(monthly, method):
    found = summary(getattr(monthly.granger, method)())
    assert [row[0] for row in found.body[0].rows] == ["sea", "rain", "other"]
    assert "month" in found.body[0].rows[0][-1]
    assert "of rain" in words(getattr(xg, method)(monthly.rain))


def test_a_sweep_has_a_row_for_each_case():
    coupling = xr.DataArray([0.5, 2.0], {"k": [0.5, 2.0]})
    result = xg.Relaxators(tau=5, coupling=coupling).ratio(step=1)
    [table] = [block for block in summary(result).body if not isinstance(block, str)]
    ratios = [row[table.heading.index("ratio")] for row in table.rows]
    assert ratios == [f"{ratio:.3g}" for ratio in result.ratio.values]


def test_what_is_no_result_is_refused(monthly, ratios):
    for records in (monthly, monthly.rain, xr.Dataset()):
        with pytest.raises(ValueError, match="not the result of an analysis"):
            summary(records)
    with pytest.raises(ValueError, match="empty"):
        summary(ratios.isel(lat=[]))


def test_coupled_pairs_without_a_verdict_are_not_called_unlinked(monthly):
    result = monthly[["sea", "rain"]].granger.direction()
    chances = xr.DataArray([0.6, 0.3, 0.1, 0], dims="hypothesis")
    undecided = result.assign(
        probability=0 * result.probability + chances, verdict=0 * result.verdict
    )
    text = str(summary(undecided))
    assert text.count("rain and sea are coupled with the direction undecided") == 1
    assert "No pair" not in text


def test_pairs_with_steady_dates_are_not_called_unlinked(monthly):
    text = str(summary(monthly[["sea", "rain"]].granger.dating_drift()))
    assert "No pair shows a dating error that changes through time." in text
