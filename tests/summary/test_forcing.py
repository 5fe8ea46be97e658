"""What `forced_response` says, and draws."""

import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import xr_granger as xg
from tests.analysis.test_forcing import forced_pair, record, red
from tests.forcing_trials import response_to

TESTED = {"n_surrogates": 99, "seed": 0}


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def sentence(result):
    return str(result.granger.summary()).splitlines()[2]


def test_a_lasting_change_is_told_in_the_records_units():
    response, driver = forced_pair(gain=-2)
    years = response.time.assign_attrs(units="years")
    found = xg.forced_response(
        response.assign_coords(time=years), driver.assign_coords(time=years), **TESTED
    )
    assert sentence(found).startswith(
        f"A lasting rise of 1 W m-2 in sun lowers temperature by {-float(found.gain):.3g} K "
        f"(90% interval {-float(found.gain_high):.3g} to {-float(found.gain_low):.3g}); "
        f"it follows most strongly {float(found.peak_lag):.3g} years later"
    )
    assert sentence(found).endswith("p = 0.01, surrogate test).")


def test_events_are_told_by_their_own_sign():
    generator = np.random.default_rng(0)
    eruptions = -generator.lognormal(size=600) * (generator.random(600) < 0.1)
    cave = record(-response_to(eruptions, 3, 2) + 0.1 * red(0, 600), "d18O", units="permil")
    found = xg.forced_response(cave, record(eruptions, "volcanoes", units="W/m²"), **TESTED)
    size = f"{-float(found.pulse_peak):.3g} permil"
    assert sentence(found).startswith(
        f"After an event of -1 W/m² in volcanoes, d18O rises by {size}"
    )


def test_nothing_found_says_what_is_ruled_out():
    results = [xg.forced_response(*forced_pair(gain=0, seed=seed), **TESTED) for seed in range(3)]
    found = max(results, key=lambda result: result.p_value)
    text = str(found.granger.summary())
    assert sentence(found).startswith("No response of temperature to sun is found (p = ")
    assert f"above {float(found.amplitude_high):.3g} K in standard deviation is ruled out" in text
    assert f"A gain of {float(found.detectable_gain):.3g} K per W m-2" in text


def test_a_response_time_beyond_the_range_leads_with_the_amplitude():
    found = xg.forced_response(*forced_pair(tau=300, gain=20, noise=0.15), **TESTED)
    assert re.match(r"temperature varies with sun by a standard deviation of", sentence(found))
    assert "A larger gain with a longer response time" in str(found.granger.summary())


def test_an_untested_response_says_so():
    assert "untested" in sentence(xg.forced_response(*forced_pair(), n_surrogates=0))


def test_the_figure_shows_the_record_its_forced_part_and_the_pulse():
    response, driver = forced_pair()
    found = xg.forced_response(response.rename("$T$"), driver, fitted=True, **TESTED)
    top, bottom = found.granger.plot()
    assert_allclose(top.lines[0].get_ydata(), response, atol=1e-12)
    assert_allclose(top.lines[1].get_ydata(), found.fitted + response.mean())
    assert_allclose(bottom.lines[0].get_xydata().T, [found.lag, found.pulse])
    band = bottom.collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == (found.pulse_low.min(), found.pulse_high.max())
    assert top.get_ylabel() == r"\$T\$ (K)"
    assert "K per W m-2" in bottom.get_title()
    alone = found.drop_vars(["fitted", "observed"]).granger.plot()
    assert_allclose(alone.lines[0].get_ydata(), found.pulse)


def test_a_map_colours_the_gain_and_stipples_what_passes_fdr():
    noise, driver = forced_pair(gain=0, samples=200)
    gains = xr.DataArray([[0, 0, 2], [0, -2, 2]], {"lat": [0, 10], "lon": [0, 10, 20]})
    field = noise + gains * driver.copy(data=response_to(driver.values, 2, 1))
    found = xg.forced_response(field.assign_attrs(units="K"), driver, dating_error=0, **TESTED)
    ax = found.granger.plot()
    assert_allclose(ax.collections[0].get_array(), found.gain.transpose("lat", "lon"))
    dots = {tuple(place) for place in ax.collections[1].get_offsets().tolist()}
    assert dots == {(20, 0), (10, 10), (20, 10)}
    assert "in 3 of 6 cells" in str(found.granger.summary())
