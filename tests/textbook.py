"""The estimator as the textbook has it: a design matrix and two statsmodels fits for each lag."""

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS


def _shifted(values, delay):
    return pd.Series(np.where(np.isfinite(values), values, np.nan)).shift(delay).to_numpy()


def _complete(*columns):
    table = np.column_stack(columns)
    return table[np.isfinite(table).all(axis=1)]


def design(x, y, lag, order, cross_order=1, controls=(), in_season=True):
    """The complete rows of predicted value, intercept, own terms and cross terms.

    Records with two dims hold replicates, whose rows are stacked.
    """
    tables = []
    for x_, y_, *controls_ in zip(
        *np.broadcast_arrays(*np.atleast_2d(x, y, *controls)), strict=True
    ):
        own = [_shifted(series, k) for series in (x_, *controls_) for k in range(1, order + 1)]
        cross = [_shifted(y_, lag + k) for k in range(cross_order)]
        tables.append(_complete(np.where(in_season, x_, np.nan), np.ones(len(x_)), *own, *cross))
    return np.concatenate(tables)


def fit(x, y, lag, order, cross_order=1, controls=(), in_season=True):
    """g, F, p and n_obs for predicting x with y, both on one grid with NaN in the gaps."""
    table = design(x, y, lag, order, cross_order, controls, in_season)
    restricted = OLS(table[:, 0], table[:, 1:-cross_order]).fit(method="qr")
    joint = OLS(table[:, 0], table[:, 1:]).fit(method="qr")
    # The difference of the residuals gives a small improvement more digits than that of the sums.
    gain = np.sum((restricted.resid - joint.resid) ** 2)
    f_stat = gain / cross_order / joint.mse_resid
    return gain / restricted.ssr, f_stat, joint.compare_f_test(restricted)[1], len(table)


def curves(response, driver, max_lag, order, cross_order=1, controls=(), in_season=True):
    """The same for both directions and all lags, as a dict of (direction, lag) arrays."""
    orders, cross_orders = np.broadcast_to(order, 2), np.broadcast_to(cross_order, 2)
    pairs = (response, driver), (driver, response)
    table = [
        [fit(x, y, lag, p, q, controls, in_season) for lag in range(-max_lag, max_lag + 1)]
        for (x, y), p, q in zip(pairs, orders, cross_orders, strict=True)
    ]
    return dict(zip(["g", "f_stat", "p_value", "n_obs"], np.moveaxis(table, -1, 0), strict=True))


def block_fit(predicted, predictors, lag, order, cross_order, controls=(), in_season=True):
    """One statsmodels model for each predicted record, with the predictors' terms last."""
    tables, targets = [], len(predicted)
    for records in zip(
        *np.broadcast_arrays(*map(np.atleast_2d, (*predicted, *controls, *predictors))), strict=True
    ):
        own = [_shifted(r, k) for r in records[: -len(predictors)] for k in range(1, order + 1)]
        cross = [
            _shifted(r, lag + k) for r in records[-len(predictors) :] for k in range(cross_order)
        ]
        now = [np.where(in_season, r, np.nan) for r in records[:targets]]
        tables.append(_complete(*now, np.ones(len(now[0])), *own, *cross))
    table = np.concatenate(tables)
    return [OLS(values, table[:, targets:]) for values in table.T[:targets]]


def best_order(x, y, criterion, max_order):
    """By statsmodels' own criteria, on rows common to all orders and within y's span."""
    has_data = np.flatnonzero(np.isfinite(y))
    times = np.arange(len(x))
    inside = np.where((times >= has_data[0]) & (times <= has_data[-1]), 1, np.nan)
    table = _complete(x, inside, *(_shifted(x, k) for k in range(1, max_order + 1)))
    fits = [OLS(table[:, 0], table[:, 1 : 2 + p]).fit() for p in range(1, max_order + 1)]
    return 1 + np.argmin([getattr(result, criterion) for result in fits])


def best_cross_order(x, y, order, criterion, max_order):
    own = [_shifted(x, k) for k in range(1, order + 1)]
    cross = [_shifted(y, k) for k in range(1, max_order + 1)]
    table = _complete(x, np.ones(len(x)), *own, *cross)
    none, *fits = (
        OLS(table[:, 0], table[:, 1 : 2 + order + q]).fit() for q in range(max_order + 1)
    )
    if criterion == "bic":
        return 1 + np.argmin([result.bic for result in fits])
    return 1 + np.argmin([q * f.compare_f_test(none)[1] for q, f in enumerate(fits, start=1)])


def smooth(values, times, grid, width):
    """Gaussian means through a full matrix of weights."""
    values, times = values[np.isfinite(values)], times[np.isfinite(values)]
    distances = np.abs(grid[:, None] - times)
    weights = np.exp(-0.5 * (distances / (width / 2)) ** 2)
    covered = (distances.min(axis=1) <= width) & (grid >= times.min()) & (grid <= times.max())
    return np.where(covered, weights @ values / np.where(covered, weights.sum(axis=1), 1), np.nan)
