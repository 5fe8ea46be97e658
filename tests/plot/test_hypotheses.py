"""The results of `direction` and `dating_drift`."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import to_hex, to_rgba
from numpy.testing import assert_allclose

import xr_granger as xg
from tests.plot.reading import (
    band_of,
    colours_of,
    dots_of,
    legend_of,
    line_of,
    longest_line,
    mesh_of,
    title_of,
)


@pytest.fixture(scope="module")
def chronologies(pair):
    return pair.rain.granger.age_ensemble(xg.RandomWalk(20), n_members=5, seed=0)


def test_the_four_probabilities_stand_beside_the_lag(pair):
    result = pair.rain.granger.direction(pair.sun, dating_error=0)
    bars, lags = result.granger.plot()
    assert_allclose([bar.get_width() for bar in bars.patches], result.probability)
    assert [tick.get_text() for tick in bars.get_yticklabels()][:2] == ["sun → rain", "rain → sun"]
    assert title_of(bars) == "verdict forward, positive relation"
    assert lags.get_xlabel() == "lag (years)"
    likely, unlikely = (line_of(lags, words) for words in ("sun → rain", "rain → sun"))
    assert_allclose([likely.get_ydata(), unlikely.get_ydata()], result.lag_probability)
    assert to_rgba(unlikely.get_color())[3] < to_rgba(likely.get_color())[3]


def test_a_pair_without_a_result_says_why(pair):
    with pytest.warns(UserWarning, match="constant"):
        result = (0 * pair.rain).granger.direction(pair.sun)
    assert title_of(result.granger.plot()[0]) == "no result (constant)"


def test_an_age_ensemble_shows_the_weight_of_each_chronology(pair, chronologies):
    result = chronologies.granger.direction(pair.sun, step=5, dating_error=0)
    for ax in (result.granger.plot()[2], result.granger.plot.member_weights()):
        heights = [segment[1, 1] for segment in ax.collections[0].get_segments()]
        assert_allclose(heights, result.member_weight)
        assert f"{1 / float((result.member_weight**2).sum()):.3g} of 5" in title_of(ax)


def test_windows_stack_the_probabilities_under_the_verdicts(pair):
    result = pair.rain.granger.direction(pair.sun, window=500, dating_error=0)
    result.verdict[:] = [1, 0, -1, 0, 1]
    ax = result.granger.plot()
    assert title_of(ax) == "sun and rain 2 undecided, 2 forward, 1 backward"
    for patch in ax.patches:
        top, _, floor = patch.get_data()
        assert_allclose(top - floor, result.probability.sel(hypothesis=patch.get_label()), 0, 1e-12)
    for word, code in {"forward": 1, "undecided": 0, "backward": -1}.items():
        expected = result.window[result.verdict == code]
        assert_allclose(line_of(ax, f"verdict {word}").get_xdata(), expected)


def test_a_verdict_map_has_the_colours_of_its_key(field, pair):
    result = field.granger.direction(pair.sun, dating_error=0)
    result.verdict[:], result.probability[:2] = 0, 0.25
    result.verdict[0, :2], result.probability[2] = [1, -1], [0, 0, 0, 1]
    result.sign[:] = 1
    result.sign[0, 1] = [1, -1]
    ax = result.granger.plot()
    assert dots_of(ax) == {(170, 10)}
    words = legend_of(ax)
    assert words[:3] == ["forward (1)\nsun → rain", "backward (1)\nrain → sun", "undecided (6)"]
    assert words[3:] == ["undecided:\nP(none) ≥ 0.9 (3)", "no result", "vary oppositely"]
    shades = mesh_of(ax).to_rgba(colours_of(ax))
    keys = [to_hex(patch.get_facecolor()) for patch in ax.get_legend().legend_handles[:4]]
    assert [to_hex(shades[cell]) for cell in [(0, 0), (0, 1), (1, 1), (2, 0)]] == keys
    assert np.isnan(colours_of(ax)[-1, -1])
    assert_allclose(colours_of(result.probability.granger.plot()), result.probability[..., 0])


def test_all_pairs_are_a_table_or_a_panel_each(trio):
    result = trio.granger.direction(dating_error=0)
    forward = result.probability.sel(hypothesis="forward").transpose("driver", "response")
    assert_allclose(colours_of(result.granger.plot()), forward)
    windows = xr.concat([result, result], xr.DataArray([1, 2], dims="window", name="window"))
    axes = windows.granger.plot()
    assert_allclose(axes[0, 1].patches[0].get_data().values, [forward[0, 1]] * 2)
    assert {"forward", "backward", "mutual", "none"} < set(legend_of(axes[0, -1]))


def test_the_drift_has_its_band(pair, chronologies):
    for response in (pair.rain, chronologies):
        result = response.granger.dating_drift(pair.sun, step=5)
        ax = result.granger.plot()
        assert_allclose(longest_line(ax).get_xydata().T, [result.time, result.offset])
        assert_allclose(band_of(ax, result.time), [result.offset_low, result.offset_high])
        assert ax.get_ylabel() == "dating offset (years)"
    assert title_of(result.isel(time=0).granger.plot()).startswith("dates of sun against rain")
