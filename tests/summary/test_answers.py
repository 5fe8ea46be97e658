"""One pair of records is answered in a sentence."""

import re

import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

import xr_granger as xg
from xr_granger.summary import summary
from xr_granger.summary.methods.direction import shows_coupling

MONTHS = 1951 + np.arange(720) / 12


def words(result):
    return str(summary(result))


@pytest.mark.parametrize("method", [xg.ratio, xg.causality])
@pytest.mark.parametrize(("factor", "relation"), [(1, "oppositely"), (-1, "together")])
@pytest.mark.parametrize("swapped", [False, True])
def test_a_scan_names_the_lag_the_sign_and_the_way(monthly, method, factor, relation, swapped):
    records = [monthly.rain, factor * monthly.sea][:: -1 if swapped else 1]
    text = words(method(*records, min_lag=1))
    assert "at a lag of 3 months" in text
    # Curves have no sign.
    assert (f"and they vary {relation}." in text) == (method is xg.ratio)
    assert "points from sea to rain" in text


def test_the_curves_are_summarised_by_what_the_ratio_finds(monthly):
    curves, peaks = (summary(f(monthly.rain, monthly.other)) for f in (xg.causality, xg.ratio))
    assert "Neither record is seen to help predict the other" in peaks.body[0]
    assert curves.body[:2] == peaks.body[:2]
    sign = peaks.body[2].heading.index("sign")
    assert curves.body[2].rows == [row[:sign] + row[sign + 1 :] for row in peaks.body[2].rows]


@pytest.mark.parametrize(
    ("time", "lag"),
    [
        (xr.Variable("time", MONTHS, {"units": "years CE"}), "3 months"),
        (xr.Variable("time", MONTHS.round(2), {"units": "years CE"}), "3 months"),
        (xr.date_range("1951", periods=720, freq="MS", calendar="360_day"), "3 months"),
        (xr.date_range("1951", periods=720, freq="D"), "3 days"),
        (xr.date_range("1951", periods=720, freq="2h"), "6 hours"),
        (xr.Variable("time", np.arange(720.0)[::-1] / 50, {"units": "ka BP"}), "60 years"),
        (np.arange(720), "3"),
    ],
)
def test_lags_are_in_natural_units_also_after_saving(monthly, tmp_path, time, lag):
    records = monthly.assign_coords(time=time)
    result = records.granger.ratio("sea", "rain", min_lag=0)
    assert f"at a lag of {lag}," in words(result)
    result.to_netcdf(tmp_path / "saved.nc")
    for decoding in (True, False):
        with xr.open_dataset(tmp_path / "saved.nc", decode_timedelta=decoding) as saved:
            assert words(saved) == words(result)


@pytest.mark.parametrize(("swapped", "verdict"), [(False, "forward"), (True, "backward")])
def test_a_verdict_names_the_records_in_causal_order(monthly, swapped, verdict):
    records = [monthly.rain, monthly.sea][:: -1 if swapped else 1]
    text = words(xg.significance(*records, min_lag=1, n_surrogates=99, seed=0))
    assert (
        "sea drives rain (p = 0.01, surrogate test) at a lag of 3 months, and they vary oppositely."
        in text
    )
    assert f"Verdict: {verdict}" in text


def test_unrelated_records_get_no_claim(monthly):
    text = words(xg.significance(monthly.rain, monthly.other, n_surrogates=39, seed=0))
    assert "Neither record is seen to help predict the other" in text
    assert "Verdict: undecided" in text
    assert "drives" not in text
    assert "vary" not in text


@pytest.mark.parametrize(
    ("shift", "dated"), [(5, "2.5 months too young"), (0, "2.5 months too old")]
)
def test_an_offset_says_too_young_or_too_old(monthly, shift, dated):
    result = xg.dating_offset(monthly.rain, monthly.sea.shift(time=shift), n_surrogates=39, seed=0)
    assert f"Relative to rain, sea is dated {dated}." in words(result)


def test_an_offset_without_coupling_is_not_stated(monthly):
    text = words(xg.dating_offset(monthly.rain, monthly.other, n_surrogates=39, seed=0))
    assert "is dated" not in text
    assert "they cannot date each other" in text


@pytest.mark.parametrize("swapped", [False, True])
def test_a_correlation_names_the_leader(monthly, swapped):
    result = xg.ccf(*[monthly.rain, monthly.sea][:: -1 if swapped else 1])
    assert f"oppositely, most clearly (r = {result.min():.3g}) with sea leading by 3 months" in (
        words(result)
    )


def test_exact_theory():
    model = xg.Relaxators(tau=5, coupling=1)
    for result in (model.ratio(step=1), model.causality(step=1)):
        assert "(exact)" in words(result)
        assert f"Ratio {model.ratio(step=1).ratio:.3g}, which points from cause to" in words(result)
    assert "No coupling" in words(xg.Relaxators(tau=5, coupling=0).ratio(step=1))
    # exp(-1 / 5) and the first lag beyond tau.
    acf = xg.Relaxators(tau=5, coupling=0).acf(step=1, lag_step=2)
    assert "is 0.67 at a lag of 2, and is below 1/e by 6" in words(acf)


@pytest.fixture(scope="module")
def relaxators():
    """`cause` is dated 4 steps too young in its older half."""
    model = xg.Relaxators(tau=5, coupling=2)
    return model.simulate(3000, step=1, dating_error=xg.Shift(4, fraction=0.5), seed=0).squeeze()


@pytest.mark.parametrize(("swapped", "verdict"), [(False, "forward"), (True, "backward")])
def test_direction_names_the_cause(relaxators, swapped, verdict):
    records = [-relaxators.effect, relaxators.cause][:: -1 if swapped else 1]
    first, second, *_ = summary(xg.direction(*records)).body
    assert first.startswith("cause drives effect (probability >99%) at a lag of")
    assert first.endswith("they vary oppositely.")
    assert second == f"Verdict: {verdict}"


@pytest.mark.parametrize(
    ("probabilities", "answer"),
    [
        ([0.5, 0.3, 0.19, 0.01], "cause and effect are coupled (probability 99%)"),
        ([0.03, 0.02, 0.95, 0], "coupled with neither in the lead (probability 95%)"),
        ([0.03, 0.02, 0, 0.95], "No coupling shows between cause and effect (probability 95%)"),
        ([0.3, 0.2, 0.1, 0.4], "The data do not tell whether cause and effect are coupled"),
    ],
)
def test_without_a_verdict_direction_says_what_is_known(relaxators, probabilities, answer):
    result = xg.direction(relaxators.effect[:200], relaxators.cause, dating_error=0)
    result["probability"][:], result["verdict"] = probabilities, 0
    assert answer in words(result)
    assert "Verdict: undecided" in words(result)
    assert "cause drives" not in words(result)


def test_an_age_ensemble_has_one_answer(relaxators):
    ensemble = (
        relaxators.cause[:600]
        .drop_vars("member")
        .granger.age_ensemble(xg.RandomWalk(2), n_members=3, seed=0)
    )
    text = words(xg.direction(relaxators.effect.drop_vars("member"), ensemble, step=1))
    assert "The answer averages 3 chronologies" in text
    assert "with a result" not in text


def test_a_drift_is_told_from_no_coupling(relaxators, monthly):
    result = xg.dating_drift(relaxators.effect, relaxators.cause)
    assert f"to {result.offset.max():.3g} too young" in words(result)
    assert "The error changes through time" in words(result)
    assert "may not be coupled" in words(xg.dating_drift(monthly.rain, monthly.other))


def test_a_network_lists_its_links_and_no_own_past(monthly):
    found = summary(monthly.granger.network(max_lag=4, min_lag=0, alpha=0.001))
    assert (
        found.body[0] == "sea drives rain directly at a lag of 3 months, and they vary oppositely."
    )
    assert [row[:2] for row in found.body[1].rows] == [["sea -> rain", "3 months"]]
    twins = monthly[["sea"]].assign(twin=monthly.sea + monthly.other)
    found = summary(twins.granger.network(max_lag=1, min_lag=0, alpha=0.001))
    assert [row[0] for row in found.body[1].rows] == ["sea -- twin"]


def test_a_spectrum_names_the_period_of_its_peak(monthly):
    # A driver that swings with a period of ten months.
    swing = lfilter([1], [1, -1.9 * np.cos(2 * np.pi / 10), 0.95**2], monthly.sea)
    sea = monthly.sea.copy(data=swing)
    text = words(xg.spectrum((monthly.other + sea.roll(time=1) / 4).rename("rain"), sea))
    period = re.search(r"sea helps predict rain .* at a period of ([\d.]+) months", text)
    assert float(period[1]) == pytest.approx(10, abs=0.5)


def test_a_flow_is_found_one_way():
    pair = xg.Relaxators(tau=5, coupling=2).simulate(2000, step=1, seed=0).squeeze()
    result = xg.information_flow(pair.effect, pair.cause)
    result["p_value"][1] = 0.3
    assert "Information flows from cause to effect" in words(result)
    assert "Nothing is found from effect to cause (p = 0.3, F-test at one step)" in words(result)


def test_the_prior_alone_does_not_make_records_coupled():
    noise = xr.DataArray(np.random.default_rng(2).standard_normal((2, 200, 300)))
    a, b = noise.rename(dim_2="time")
    result = xg.direction(a, b)
    likely = result.probability.sel(hypothesis="none") < 0.1
    assert shows_coupling(result).mean() < min(0.05, likely.mean() / 2)
    doubtful = np.argmax((likely & ~shows_coupling(result) & (result.verdict == 0)).values)
    assert "do not tell whether" in words(result.isel(dim_1=doubtful))
