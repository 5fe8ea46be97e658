import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xr_granger as xg
from tests.plot.reading import band_of, legend_of, line_of, longest_line, single_points, title_of

FEW_DRAWS = {"n_surrogates": 19, "seed": 0, "order": 1}


def test_a_single_ratio_is_shown_with_its_interval_and_peaks(pair):
    result = pair.rain.granger.significance(pair.sun, **FEW_DRAWS)
    gauge, peaks = result.granger.plot()
    assert gauge.get_xscale() == "log"
    assert np.prod(gauge.get_xlim()) == pytest.approx(1)
    assert single_points(gauge) == [(result.ratio, 0)]
    ends = line_of(gauge, "90% interval").get_xdata()
    assert_allclose(ends, [result.ratio_low, result.ratio_high])
    verdict = {1: "forward", 0: "undecided", -1: "backward"}[int(result.verdict)]
    assert title_of(gauge).endswith(f"verdict {verdict}")
    assert_allclose(single_points(peaks), np.transpose([result.lag_at_max, result.g_max]))


def test_the_sign_of_a_peak_is_named_if_the_result_has_it(pair):
    result = xg.ratio(-pair.rain, pair.sun)
    assert "negative relation" in legend_of(result.granger.plot.peaks())[0]
    assert "relation" not in legend_of(result.drop_vars("sign").granger.plot.peaks())[0]


def test_a_peak_at_the_edge_is_pointed_out(pair):
    ax = pair.rain.granger.ratio(pair.sun, max_lag=5, order=1).granger.plot.peaks()
    assert ["edge" in entry for entry in legend_of(ax)] == [False, True]


@pytest.mark.parametrize("method", ["ratio", "causality", "ccf"])
def test_a_pair_without_a_result_can_be_drawn(pair, method):
    with pytest.warns(xg.NoResultWarning):
        result = getattr(xg, method)(xr.ones_like(pair.rain), pair.sun)
    ax = np.ravel(result.granger.plot())[0]
    ax.figure.canvas.draw()
    drawn = [line.get_xydata() for line in ax.lines if line.get_transform() is ax.transData]
    assert drawn
    assert not np.isfinite(np.concatenate(drawn)).all(axis=1).any()
    assert "sun" in title_of(ax)
    assert method != "ratio" or title_of(ax).endswith("no value (constant)")


def test_an_ensemble_of_ratios_is_a_histogram(members):
    result = members.rain.granger.ratio(members.sun)
    histogram, peaks = result.granger.plot()
    assert histogram.patches[-1].get_data().values.sum() == 12
    assert line_of(histogram, "median").get_xdata()[0] == pytest.approx(result.ratio.median())
    assert f"above 1 in {float((result.ratio > 1).mean()):.0%}" in title_of(histogram)
    p = result.p_value[:, 1]
    entry = f"rain → sun (median p = {p.median():.2g}; {(p <= 0.05).sum():d} of 12 significant)"
    assert_allclose(line_of(peaks, entry).get_ydata(), result.g_max[:, 1])


def test_an_undecided_ensemble_does_not_read_as_backward(members):
    result = members.sun.granger.significance(members.rain, **FEW_DRAWS)
    result.verdict[:] = [-1] * 2 + [0] * 10
    result.p_value[:] = [0.5, 0.05]
    assert (result.ratio < 1).all()
    histogram, peaks = result.granger.plot()
    assert title_of(histogram).endswith("verdicts: 10 undecided, 2 backward")
    assert legend_of(histogram)[-2:] == ["verdict backward (2)", "verdict undecided (10)"]
    assert_allclose(line_of(peaks, "p > 0.05").get_ydata(), result.g_max[:, 0])


def test_the_ratio_through_time_has_a_band_and_hollow_doubts(pair):
    result = pair.rain.granger.significance(pair.sun, window=500, **FEW_DRAWS)
    result["verdict"] = result.verdict.copy(data=[1, 0, 1, 0, 1])
    result["p_value"] = result.p_value * 0
    ax, _ = result.granger.plot()
    assert ax.get_yscale() == "log"
    assert_allclose(longest_line(ax).get_xydata().T, [result.window, result.ratio])
    assert_allclose(band_of(ax, result.window), [result.ratio_low, result.ratio_high])
    assert_allclose(line_of(ax, "direction undecided").get_xdata(), result.window[[1, 3]])
    assert legend_of(result.granger.plot.ratio(alpha=None)) == ["90% interval"]


def test_the_dating_offset_through_time(pair):
    result = pair.rain.granger.dating_offset(pair.sun, window=500, **FEW_DRAWS)
    ax = result.granger.plot()
    assert ax.get_ylabel() == "dating offset (years)"
    assert_allclose(longest_line(ax).get_ydata(), result.offset)
    assert_allclose(band_of(ax, result.window), [result.offset_low, result.offset_high])


def test_results_can_share_axes(pair):
    _, ax = plt.subplots()
    for length, colour in ((500, "red"), (750, "blue")):
        result = pair.rain.granger.ratio(pair.sun, window=length)
        result.granger.plot.ratio(ax=ax, label=f"{length} yr", color=colour, alpha=None)
    assert legend_of(ax) == ["500 yr", "750 yr"]
    assert line_of(ax, "750 yr").get_color() == "blue"


def test_a_sweep_of_two_parameters_has_a_line_for_each_of_the_fewer():
    noise = xr.DataArray([1, 0, 0.5], coords={"noise": [1, 0, 0.5]})
    coupling = xr.DataArray([1, 2], coords={"coupling": [1, 2]})
    result = xg.Relaxators(5, coupling).ratio(driver_noise=noise)
    expected = result.ratio.sel(coupling=2).sortby("noise")
    assert_allclose(line_of(result.granger.plot(), "2").get_xydata().T, [expected.noise, expected])


def test_relaxation_times_are_named(trio):
    result = trio.granger.relaxation_time()
    ax = result.granger.plot.relaxation_time()
    assert [tick.get_text() for tick in ax.get_xticklabels()] == list(result)
    assert_allclose(longest_line(ax).get_ydata(), result.to_dataarray())
    assert title_of(result.sun.granger.plot()) == f"sun: {float(result.sun):.3g} years"
