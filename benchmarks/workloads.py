"""The inputs and the peers that several benchmarks share."""

import numpy as np
import xarray as xr
from scipy.signal import lfilter
from statsmodels.regression.linear_model import OLS

SETTINGS = {"max_lag": 20, "order": 3}


def fields(cells: int, samples: int = 1000) -> tuple[xr.DataArray, xr.DataArray]:
    """A response and its driver, first-order autoregressions stored time-first."""
    shocks = np.random.default_rng(0).standard_normal((2, cells, samples))
    driver = lfilter([1], [1, -0.7], shocks[0])
    response = lfilter([1], [1, -0.7], shocks[1] + 0.3 * np.roll(driver, 1, axis=1))
    coords = {"time": np.arange(samples), "cell": np.arange(cells)}
    return (
        xr.DataArray(np.ascontiguousarray(response.T), coords),
        xr.DataArray(np.ascontiguousarray(driver.T), coords),
    )


def statsmodels_test(predicted: np.ndarray, predictor: np.ndarray, order: int) -> float:
    """Two fits and an F-test, for a predictor that is already shifted and has NaN in its gaps."""
    past = [predicted[order - k : -k] for k in range(1, order + 1)]
    table = np.column_stack([predicted[order:], np.ones(len(past[0])), *past, predictor[order:]])
    table = table[~np.isnan(table).any(axis=1)]
    own = OLS(table[:, 0], table[:, 1:-1]).fit()
    joint = OLS(table[:, 0], table[:, 1:]).fit()
    joint.compare_f_test(own)
    return 1 - joint.ssr / own.ssr


def shifted(values: np.ndarray, lag: int) -> np.ndarray:
    padded = np.pad(values, abs(lag), constant_values=np.nan)
    return padded[abs(lag) - lag :][: len(values)]


def statsmodels_ratio(
    response: np.ndarray, driver: np.ndarray, max_lag: int, orders: tuple[int, int]
) -> float:
    """The causality ratio by a loop over directions and lags."""
    forward, backward = (
        max(statsmodels_test(x, shifted(y, lag), order) for lag in range(-max_lag, max_lag + 1))
        for x, y, order in ((response, driver, orders[0]), (driver, response, orders[1]))
    )
    return forward / backward
