"""The methods tell one story: in headlines, cautions, figures and the methods paragraph."""

import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import xr_granger as xg
from tests.methods import EVERY_METHOD, OF_PAIRS, WITH_STATUS, on_arrays, on_dataset
from tests.samples import fields, nothing_computed, pair, series, uneven
from xr_granger.core.methods import METHODS
from xr_granger.summary.compose import summary_class


@pytest.fixture(autouse=True)
def _closing_figures():
    yield
    plt.close("all")


def sentences(result):
    return [block for block in result.granger.summary().body if isinstance(block, str)]


@pytest.mark.parametrize("coupled", [True, False])
@pytest.mark.parametrize("method", OF_PAIRS)
def test_a_p_value_comes_with_its_records_and_its_test(method, coupled):
    response, driver = pair()[0].rename("cave"), pair(seed=not coupled)[1].rename("sun")
    for sentence in sentences(on_arrays(method, response, driver)):
        if re.search(r"\bp [=<]", sentence):
            assert all(word in sentence for word in ("cave", "sun", "test")), sentence


def test_the_smaller_of_two_p_values_is_no_finding():
    result = xg.ratio(*pair())
    result["p_value"].values[:] = 0.04, 0.6
    assert sentences(result)[0].startswith("Neither record is seen to help predict the other")
    assert "from d to r p = 0.04, from r to d p = 0.6" in sentences(result)[0]
    result["p_value"].values[:] = 0.01, 0.04
    assert [text[:17] for text in sentences(result)[:2]] == [
        "d helps predict r",
        "r helps predict d",
    ]
    assert "are coupled" not in str(result.granger.summary())


@pytest.mark.parametrize("method", ["dating_offset", "dating_drift"])
def test_an_offset_that_may_be_zero_is_not_announced(method):
    result = on_arrays(method, *pair(length=600))
    result["offset"][...], result["offset_low"][...], result["offset_high"][...] = 1, -1, 3
    assert sentences(result)[0].startswith("No dating error shows")
    result["offset_low"][...] = 0.5
    assert "too young" in sentences(result)[0]


@pytest.mark.parametrize("method", OF_PAIRS)
def test_model_output_is_not_told_of_dating_errors(method):
    months = xr.date_range("1850", periods=400, freq="MS", calendar="noleap")
    response, driver = pair(months, length=400)
    summary = on_arrays(method, response, driver.shift(time=4), step="2 months").granger.summary()
    said = " ".join(f"{caution.fact} {caution.remedy}" for caution in summary.cautions)
    assert not re.search("dating error|relative dates", said)


def test_proxies_still_are():
    response, driver = pair(length=400)
    assert "suggests a dating error" in str(
        xg.ratio(response, driver.shift(time=4)).granger.summary()
    )


def test_a_verdict_points_to_robustness_and_its_lack_to_power():
    ds = xg.Relaxators(tau=5, coupling=2).simulate(2000, step=1, seed=0).squeeze()
    for method in ("direction", "significance", "forced_response"):
        assert "robustness" in on_arrays(method, ds.effect, ds.cause).granger.summary().next_step
    for method in ("direction", "significance"):
        assert "power" in str(on_arrays(method, pair()[0], pair(seed=1)[1]).granger.summary())


def footnotes(axes):
    figure = np.ravel(axes)[0].figure
    found = figure.findobj(lambda artist: artist.get_gid() == "caution")
    return [" ".join(text.get_text().split()) for text in found]


@pytest.mark.parametrize("method", WITH_STATUS)
def test_a_figure_carries_the_main_caution(method):
    result = on_arrays(method, *pair(length=70))
    first = result.granger.summary().cautions[0].fact
    assert footnotes(result.granger.plot()) == [f"Caution: {first}"]


def test_the_users_axes_get_it_once_and_a_sound_result_gets_none():
    result, ax = xg.information_flow(*pair(length=70)), plt.subplots()[1]
    result.granger.plot(ax=ax)
    assert len(footnotes(result.granger.plot(ax=ax))) == 1
    assert footnotes(xg.information_flow(*pair()).granger.plot()) == []


@pytest.mark.parametrize("method", EVERY_METHOD)
def test_every_result_tells_its_period_preparation_and_methods(method, tmp_path):
    records = [
        record.assign_attrs(citation=f"Source of {record.name}").granger.detrend(400)
        for record in pair(1000 + np.arange(200), "years CE")
    ]
    result = on_arrays(method, *records)
    assert result.attrs["period_analysed"] == "1000 CE to 1199 CE"
    assert "r: variations slower than 400 years removed" in result.attrs["preparation"]
    text = result.granger.methods()
    procedure = summary_class(METHODS[method].statement).procedure
    assert procedure
    for part in ("from 1000 CE to 1199 CE", "slower than 400 years", "r: Source of r", procedure):
        assert part in text
    assert f"{method} of xr_granger {xg.__version__}" in text
    assert ("random seed 0" in text) == ("seed" in result.attrs)
    result.to_netcdf(tmp_path / "result.nc")
    assert xr.load_dataset(tmp_path / "result.nc").granger.methods() == text


def test_the_period_is_the_one_that_the_records_share_in_their_own_terms():
    ages = pair(np.arange(200) / 10, "ka BP")
    assert xg.ratio(ages[0][20:], ages[1][:150]).period_analysed == "14.9 ka BP to 2 ka BP"
    days = pair(xr.date_range("2000", periods=200, calendar="noleap"))
    assert xg.ratio(*days).period_analysed == "2000-01-01 to 2000-07-19"


def test_pairs_with_periods_of_their_own_say_so():
    response, driver = pair()
    ds = xr.Dataset({"a": response, "b": driver, "c": pair(seed=1)[0][50:]})
    ds["b"] = ds.b.granger.anomalies().assign_attrs(citation="Source: B")
    text = on_dataset("ratio", ds).granger.methods()
    assert "a and b: 0 to 199; a and c: 50 to 199" in text
    assert "b (trend removed)" in text
    assert "- b: Source: B" in text


def test_all_pairs_of_one_axis_keep_each_records_source():
    ds = xr.Dataset({r.name: r.assign_attrs(citation=f"Source {r.name}") for r in pair()})
    assert "- r: Source r\n- d: Source d" in ds.granger.ratio().granger.methods()


def test_the_paragraph_tells_how_records_came_onto_the_grid():
    events = series(np.ones(30), np.arange(30) * 9.7, "eruptions").granger.regrid(2, how="sum")
    ensemble = uneven().granger.age_ensemble(xg.RandomWalk(2), n_members=2, seed=7)
    text = xg.ccf(ensemble, events, step=2).granger.methods()
    assert "proxy (chronologies drawn from RandomWalk(std=2) with seed 7)" in text
    assert "eruptions (summed in steps of 2)" in text
    assert "We smoothed proxy onto that grid with a Gaussian" in text


def test_the_paragraph_needs_no_values_but_needs_attrs():
    lazy = xg.ratio(*(record.chunk() for record in fields()))
    with nothing_computed():
        assert "Smirnov" in lazy.granger.methods()
    with pytest.raises(ValueError, match="does not say how it was made"):
        lazy.ratio.granger.methods()
