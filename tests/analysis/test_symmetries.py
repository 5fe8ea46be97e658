"""Changes to the input that must leave the answer alone, on random problems."""

import numpy as np
import xarray as xr
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import xr_granger as xg
from tests.samples import assert_same, fields

quick = settings(max_examples=25, deadline=None, derandomize=True, database=None)


@st.composite
def problems(draw):
    seed = draw(st.integers(0, 2**32))
    response, driver = fields(seed, draw(st.integers(80, 150)), lat=draw(st.integers(1, 6)), lon=4)
    generator = np.random.default_rng(seed)
    gaps = draw(st.sampled_from([(1, 1, 1), (len(response), 1, 1), response.shape]))
    response = response.where(np.broadcast_to(generator.random(gaps) > 0.03, response.shape))
    if draw(st.booleans()):
        driver = driver.isel(lat=0, lon=0, drop=True)
    keywords = {
        "max_lag": draw(st.integers(0, 6)),
        "order": draw(st.sampled_from([1, 3, "bic", "aic"])),
        "cross_order": draw(st.sampled_from([1, 2, "bic"])),
    }
    return response[draw(st.integers(0, 15)) :], driver, keywords


@quick
@given(problems())
def test_swapping_inverts_the_ratio(problem):
    response, driver, keywords = problem
    one, other = xg.ratio(response, driver, **keywords), xg.ratio(driver, response, **keywords)
    mirrored = other.isel(direction=[1, 0]).assign(ratio=1 / other.ratio)
    assert_same(mirrored, one)


@quick
@given(problems(), st.floats(-30, 30), st.sampled_from([-1, 1]), st.floats(-1e3, 1e3))
def test_scale_and_offset(problem, exponent, sign, offset):
    response, driver, keywords = problem
    changed = xg.causality(response + offset, sign * 10**exponent * driver, **keywords)
    per_driver = xr.DataArray([10.0**exponent, 10.0**-exponent], dims="direction")
    changed["coefficient"] = changed.coefficient * sign * per_driver
    changed["coefficient_error"] = changed.coefficient_error * per_driver
    assert_same(changed, xg.causality(response, driver, **keywords), rtol=1e-7)


@quick
@given(problems(), st.permutations(["time", "lat", "lon"]), st.booleans())
def test_storage_order(problem, dims, both):
    response, driver, keywords = problem
    turned = driver[::-1] if both else driver.isel(lat=slice(None, None, -1), missing_dims="ignore")
    changed = xg.causality(response[::-1].transpose(*dims), turned, **keywords)
    assert_same(changed, xg.causality(response, driver, **keywords))


@quick
@given(problems(), st.integers(20, 150), st.integers(1, 6), st.integers(2, 4))
def test_chunking(problem, time, lat, lon):
    response, driver, keywords = problem
    lazy = xg.causality(response.chunk(time=time, lat=lat, lon=lon), driver.chunk(37), **keywords)
    assert_same(lazy.compute(), xg.causality(response, driver, **keywords))


@st.composite
def shared_gaps(draw, length):
    missing = np.zeros(length, dtype=bool)
    for _ in range(draw(st.integers(0, 12))):
        start = draw(st.integers(0, length - 1))
        missing[start : start + draw(st.sampled_from([1, 1, 2, 5, 40]))] = True
    return missing


@settings(quick, max_examples=40, phases=[Phase.generate])
@given(st.data())
def test_a_batch_with_shared_gaps_equals_its_single_cells(data):
    """The two take different routes through the estimator."""
    length = data.draw(st.integers(150, 400))
    dims = [data.draw(st.sampled_from(["a", "b"])) for _ in range(3)]
    records = [fields(seed, length, **{dim: 13})[0] for seed, dim in enumerate(dims)]
    for record in records:
        record[data.draw(shared_gaps(length))] = np.nan
    records = records[: data.draw(st.integers(2, 3))]
    keywords = {
        "max_lag": data.draw(st.sampled_from([0, 3, 20, 90])),
        "order": data.draw(st.sampled_from([1, (2, 5), "bic"])),
        "cross_order": data.draw(st.sampled_from([1, (3, 2)])),
    }

    def analyse(response, driver, *controls):
        return xg.causality(response, driver, controls=controls, **keywords)

    cell = {"a": [12], "b": [4]}
    single = analyse(*(record.isel(cell, missing_dims="ignore") for record in records))
    assert_same(analyse(*records).isel(cell, missing_dims="ignore"), single, rtol=1e-7)
