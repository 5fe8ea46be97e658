"""How far back controls reach, and controls that follow from their own past."""

import numpy as np
import pytest

import xr_granger as xg
from tests import textbook
from tests.calibration import leeway
from tests.hidden_causes import confounded, controlled_alarms
from tests.methods import WITH_STATUS, on_arrays, takes
from tests.samples import pair, series

STEPS = np.arange(200)
REGULAR = {
    "trend": [STEPS / 100],
    "sine and cosine": [np.sin(STEPS / 3), np.cos(STEPS / 3)],
    "months": [month == STEPS % 12 for month in range(12)],
}


@pytest.mark.parametrize("delay", [3, 8])
@pytest.mark.parametrize("method", ["ratio", "information_flow", "spectrum"])
def test_a_control_that_acts_late_leaves_no_false_link(method, delay):
    assert controlled_alarms(delay, method, 300, 0) == pytest.approx(0.05, abs=leeway(0.05, 300))


def test_the_depth_is_reported_and_a_given_order_sets_it():
    response, driver, control = (record.isel(case=0) for record in confounded(6, 1))
    assert xg.ratio(response, driver, controls=control).control_order[0] >= 6
    given = xg.causality(response, driver, controls=control, order=2, max_lag=3)
    assert (given.control_order == 2).all()
    wanted = textbook.curves(response.values, driver.values, 3, 2, 1, [control.values])
    np.testing.assert_allclose(given.g, wanted["g"], rtol=1e-8)


@pytest.mark.parametrize("kind", REGULAR)
@pytest.mark.parametrize("method", [name for name in WITH_STATUS if takes(name, "controls")])
def test_every_method_takes_a_regular_control(method, kind):
    controls = {f"c{i}": series(1.0 * values) for i, values in enumerate(REGULAR[kind])}
    response, driver = (record.copy(data=record + 3 * REGULAR[kind][0]) for record in pair())
    assert not on_arrays(method, response, driver, controls=controls).status.any()


@pytest.mark.parametrize("kind", REGULAR)
def test_a_regular_control_takes_out_all_of_its_signal(kind):
    keywords = {"controls": [series(1.0 * values) for values in REGULAR[kind]], "order": 3}
    plain = xg.causality(*pair(), **keywords)
    forced = xg.causality(*(record + 5 * REGULAR[kind][0] for record in pair()), **keywords)
    np.testing.assert_allclose(forced.g, plain.g, rtol=1e-5)
