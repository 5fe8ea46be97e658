"""Broadcasting, labels and refusals of the exact theory."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from xr_granger.core.status import Status
from xr_granger.models import Drift, LinearSystem, RandomWalk, Relaxators, Shift, TiePoints

MODEL = Relaxators(tau=1, coupling=0.7)


def along(dim, *values):
    return xr.DataArray(list(values), coords={dim: list(values)}, dims=dim)


def test_a_sweep_equals_a_loop():
    def run(tau, delay, step, offset, noise, order):
        return Relaxators(tau, 0.7, delay).ratio(
            step=step,
            order=(order, 1),
            dating_error=Shift(offset) + Drift(0.1),
            driver_noise=noise,
        )

    swept = [
        along("tau", 1, 2),
        along("delay", 0, 0.4),
        along("h", 0.2, 0.5),
        along("offset", -1, 0.3),
        along("noise", 0, 0.5),
        along("terms", 1, 2),
    ]
    result = run(*swept)
    assert result.g_max.dims[-1] == "direction"
    for index in np.random.default_rng(0).integers(2, size=(6, 6)):
        case = {value.dims[0]: value[i].item() for value, i in zip(swept, index, strict=True)}
        xr.testing.assert_equal(result.sel(case, drop=True), run(*case.values()))


def test_parameters_on_one_dimension_move_together():
    tau = along("case", 1.0, 10.0)
    result = Relaxators(tau, 0.7).ratio(step=tau / 5, lag_step=tau / 50)
    assert_allclose(result.ratio[1], result.ratio[0])
    assert_allclose(result.lag_at_max[1], 10 * result.lag_at_max[0])


def test_cases_with_different_lags_share_an_axis():
    g = MODEL.causality(step=along("h", 0.2, 0.3), max_lag=0.6).g
    assert g.dims == ("h", "direction", "lag")
    assert g.lag.values.tolist() == [-0.6, -0.4, -0.3, -0.2, 0, 0.2, 0.3, 0.4, 0.6]
    xr.testing.assert_equal(
        g.sel(h=0.3, drop=True).dropna("lag"), MODEL.causality(step=0.3, max_lag=0.6).g
    )


def test_matrices_can_be_swept_by_entry_or_whole():
    k = along("k", 0.3, 0.9)
    stacked = xr.DataArray([[[-1, v], [0, -1]] for v in k.values], {"k": k}, ("k", "i", "j"))
    expected = Relaxators(1, k).ccf(step=0.2)
    for model in (LinearSystem([[-1, k], [0, -1]]), LinearSystem(stacked, np.eye(2))):
        xr.testing.assert_allclose(model.ccf(step=0.2), expected)


def test_noise_is_a_variance_in_each_of_its_forms():
    # Doubling the driver's amplitude does what doubling the coupling does.
    drift, expected = [[-1, 0.35], [0, -1]], MODEL.ccf()
    for noise in ([1, 4], np.diag([0.5, 2]), [xr.DataArray(1), 4]):
        assert_allclose(LinearSystem(drift, noise).ccf(), expected)


def test_a_peak_beyond_the_lags_is_flagged():
    result = MODEL.ratio(step=0.2, max_lag=0.4)
    assert result.at_edge.values.tolist() == [False, True]


def test_uncoupled_records_have_no_peak():
    result = Relaxators(1, 0).ratio(step=0.2)
    assert_array_equal(result.g_max, 0)
    assert result.ratio.isnull()
    assert result.lag_at_max.isnull().all()
    assert not result.at_edge.any()


def test_collinear_terms_give_nan_and_a_status():
    smooth = LinearSystem([[-1, 1], [0, -1]], noise=[0, 1])
    result = smooth.ratio(step=along("h", 1e-6, 0.2), order=3)
    assert result.status.values.tolist() == [Status.COLLINEAR, Status.OK]
    assert result.ratio.isnull().values.tolist() == [True, False]


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("method", ["acf", "ccf", "causality", "ratio", "simulate"])
def test_results_survive_netcdf_and_zarr(method, tmp_path):
    length = [20] if method == "simulate" else []
    result = getattr(MODEL, method)(*length, step=0.2, dating_error=Shift(along("offset", 0, 1)))
    if isinstance(result, xr.DataArray):
        result = result.to_dataset()
    result.to_netcdf(tmp_path / "result.nc")
    result.to_zarr(tmp_path / "result.zarr")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "result.nc"), result)
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "result.zarr", engine="zarr"), result)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: LinearSystem([[-1, 2], [2, -1]]), "unstable.*real part 1"),
        (lambda: LinearSystem([[0, 1], [-1, 0]]), "unstable"),
        (lambda: LinearSystem([[-1, along("k", 0.5, 3)], [1, -1]]), "unstable"),
        (lambda: LinearSystem([[-1]]), "at least 2 by 2"),
        (lambda: LinearSystem([[-1, 0, 0], [0, -1, 0]]), "square"),
        (lambda: LinearSystem([[-1, np.nan], [0, -1]]), "finite"),
        (lambda: LinearSystem(-np.eye(2), [1, 1, 1]), "must agree"),
        (lambda: LinearSystem(-np.eye(2), [[1, 0], [0.5, 1]]), "symmetric"),
        (lambda: LinearSystem(-np.eye(2), [1, -1]), "negative eigenvalue"),
        (lambda: LinearSystem(-np.eye(2), [1, 0]), r"No noise reaches z\[1\]"),
        (lambda: Relaxators(0, 1), "tau must be positive"),
        (lambda: Relaxators(1, 1, delay=-1), "delay must be zero or more"),
        (lambda: Relaxators(along("a", 1, 2), along("a", 2, 3)), "share its length and labels"),
        (lambda: Relaxators.from_correlation(0.5), "below 0.5"),
        (lambda: MODEL.ratio(step=0), "step must be positive"),
        (lambda: MODEL.ratio(order="bic"), "exact theory has none"),
        (lambda: MODEL.ratio(order=1.5), "whole number"),
        (lambda: MODEL.ratio(order=(1, 2, 3)), "pair"),
        (lambda: MODEL.ratio(driver_noise=-0.1), "driver_noise must be zero or more"),
        (lambda: MODEL.ratio(dating_error=Shift("20 yr")), "model's own unit"),
        (lambda: MODEL.ratio(driver_noise=along("lag", 0, 1)), "Rename it"),
        (lambda: MODEL.acf("driver"), "'effect' or 'cause'"),
    ],
)
def test_bad_values_are_explained(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MODEL.ratio(dating_error=RandomWalk(1)), "random.*simulate"),
        (lambda: MODEL.acf(dating_error=RandomWalk(1)), "random.*simulate"),
        (lambda: MODEL.ccf(dating_error=Drift(1) + TiePoints([0], 1)), "TiePoints.*random"),
        (lambda: MODEL.ratio(dating_error=0.8), "such as Shift"),
        (lambda: MODEL.ratio(driver_noise=[0, 1]), "xr.DataArray"),
        (lambda: Relaxators("25 yr", 1), "tau must be a number"),
    ],
)
def test_wrong_kinds_of_argument_are_explained(call, message):
    with pytest.raises(TypeError, match=message):
        call()


def test_min_lag_cuts_the_exact_curves():
    model = Relaxators(tau=5, coupling=1)
    for method in (model.ccf, model.causality):
        cut = method(step=0.1, min_lag=0.3)
        xr.testing.assert_allclose(cut, method(step=0.1).sel(lag=slice(0.3, None)))
        assert cut.attrs["min_lag"] == 0.3
    peaks = model.ratio(min_lag=xr.DataArray([-10, 2], dims="first"))
    g = model.causality().g
    np.testing.assert_allclose(peaks.g_max, [g.max("lag"), g.sel(lag=slice(2, None)).max("lag")])
    assert peaks.at_edge.sel(direction="forward").values.tolist() == [False, True]
    with pytest.raises(ValueError, match="min_lag=11 lies beyond the last lag, which is 10"):
        model.ratio(min_lag=11)
