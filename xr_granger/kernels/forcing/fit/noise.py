"""Autoregressive noise: its filter, and regression under it by Cochrane and Orcutt's iteration."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xr_granger.core.arrays import Array, Bools, Floats
from xr_granger.kernels.forcing.fit.records import Records, means, products
from xr_granger.kernels.jit.compiling import compiled, inner, require
from xr_granger.kernels.jit.products import dot
from xr_granger.kernels.joint.factors import coefficients
from xr_granger.kernels.joint.orders import OrderRule
from xr_granger.kernels.joint.sums import lagged_products

FLOOR = 1e-12
"""A sum of squares below this share of the one that it came from is rounding error."""
# No noise is taken to be weaker in any band than white noise of this share of its variance. In the
# empty bands of a smoothed record, the least flaw of the model would outweigh all else.
_WHITE = 0.01
# What the filter leaves correlated is looked for over so many times the root of the rows' number.
_REACH = 1.5
_PARAMETERS = 3


class Noise(NamedTuple):
    taps: Floats
    """(batch, order + 1): the filter that whitens it, which starts with 1."""
    penalty: Floats
    """What its order costs in log likelihood."""
    white: Floats
    """The sum of squares of the white noise that is added to it, to fill its empty bands."""

    @property
    def floor(self) -> Floats:
        """What the filter makes of that."""
        return np.asarray(self.white * np.vecdot(self.taps, self.taps))

    def take(self, cases: Array) -> "Noise":
        return Noise._make(values[cases] for values in self)


@dataclass(frozen=True)
class Whitened:
    """The records through one filter. Columns are zero outside the rows, and have no means."""

    noise: Noise
    driver: Floats
    columns: Floats
    """What the controls leave of the response, and then the controls made orthonormal."""

    @cached_property
    def squares(self) -> Floats:
        return products(self.columns[:, 0], self.columns[:, 0]) + self.noise.floor


def noise_of(
    residuals: Floats, records: Records, rule: OrderRule, white: Floats | None = None
) -> Noise:
    """By least squares on the rows, at the order that the rule picks."""
    batch, size = len(residuals), rule.highest + 1
    if residuals.shape[1] > 1:
        residuals = residuals - means(residuals, records.rows)
    series = np.ascontiguousarray(residuals).reshape(batch, 1, -1)
    history = np.empty((batch, series.shape[2]), np.int32)
    history[:] = records.rows.reshape(len(records.rows), -1) * np.int32(size)
    matrices = np.empty((batch, size, size))
    space = np.empty(series.shape[2]), np.empty((3, size))
    lagged_products(series, history, np.arange(batch), matrices, *space)

    diagonal = np.einsum("...ii->...i", matrices)
    if white is None:
        white = np.full(batch, FLOOR) * records.n_obs
        if rule.criterion:
            white = np.maximum(white, _WHITE * diagonal[:, 0] - np.linalg.eigvalsh(matrices)[:, 0])
    diagonal += white[:, None] + FLOOR * diagonal
    # With the present value last, the factor's last row holds what each further term explains.
    lower = np.asarray(np.linalg.cholesky(np.roll(matrices, -1, axis=(1, 2))), np.float64)
    left = np.cumsum(lower[:, -1, ::-1] ** 2, axis=1)[:, ::-1]
    orders, n_obs = np.arange(size), records.n_obs[:, None]
    penalties = orders * (np.log(n_obs) / 2 if rule.criterion == "bic" else np.ones(n_obs.shape))
    allowed = (orders <= records.depth[:, None]) & (orders >= (0 if rule.criterion else size - 1))
    order = np.where(allowed, n_obs / 2 * np.log(left) + penalties, np.inf).argmin(axis=1)
    weights = coefficients(lower[:, :-1, :-1], lower[:, -1, :-1] * (orders[1:] <= order[:, None]))
    taps = np.column_stack([np.ones(batch), -weights])
    return Noise(taps, order * penalties[:, 1], white)


def controlled(records: Records, series: Floats, noise: Noise) -> Floats:
    """A series less its regression on the controls, under ``noise``."""
    if not records.controls.size:
        return series
    columns = filtered(records.controls, noise, records.rows)
    gram = products(columns[:, :, None], columns[:, None])
    diagonal = np.einsum("...ii->...i", gram)
    diagonal += FLOOR * diagonal + 1e-100
    cross = products(columns, filtered(series, noise, records.rows)[:, None])
    slopes = np.linalg.solve(gram, cross[..., None])
    return np.asarray(series - (slopes[..., None] * records.controls).sum(axis=1))


class Regression(NamedTuple):
    """Of the whitened response on one whitened series and the controls, on (batch)."""

    column: Floats
    """That series, less the controls' part in it."""
    slope: Floats
    squares: Floats
    """The column's."""
    left: Floats
    """The variance of the residuals."""


def regression(records: Records, series: Floats, white: Whitened) -> Regression:
    column = filtered(series, white.noise, records.rows)
    for number in range(1, white.columns.shape[1]):
        control = white.columns[:, number]
        column -= products(column, control)[:, None, None] * control
    squares = products(column, column) + 1e-100
    slope = products(column, white.columns[:, 0]) / squares
    left = np.maximum(white.squares - slope**2 * squares, white.noise.floor) / (records.n_obs - 2)
    return Regression(column, slope, squares, left)


def variance_inflation(records: Records, fit: Regression, white: Whitened) -> Floats:
    """By what factor the slope varies more than if the whitened noise were white. At least 1.

    It is Bartlett's formula with Newey and West's weights for the correlation that is left, times
    White's for uneven variance, and corrected for what the fit has absorbed.
    """
    residuals = white.columns[:, 0] - fit.slope[:, None, None] * fit.column
    reaches = _REACH * np.sqrt(records.n_obs)
    lags = np.arange(1, min(int(reaches.max()) + 1, residuals.shape[-1]))
    own = autocovariances(fit.column, len(lags)) / fit.squares[:, None]
    noise = autocovariances(residuals, len(lags)) / (fit.left * records.n_obs)[:, None]
    weights = 2 * np.maximum(1 - lags / reaches[:, None], 0) * own
    absorbed = _PARAMETERS * (1 + (weights * own).sum(axis=1)) / records.n_obs
    scores = fit.column * residuals
    uneven = np.maximum(products(scores, scores) / (fit.squares * fit.left), 1)
    return np.asarray(np.maximum(1 + (weights * noise).sum(axis=1), 1) * uneven * (1 + absorbed))


def autocovariances(series: Floats, count: int) -> Floats:
    """The sums of products of (batch, members, time) with itself at the lags 1 to ``count``."""
    found = np.zeros((len(series), count))
    _add_autocovariances(series, found)
    return found


@compiled
def _add_autocovariances(series: Floats, found: Floats) -> None:
    for case in range(len(series)):
        for member in range(series.shape[1]):
            for lag in range(found.shape[1]):
                found[case, lag] += dot(series[case, member, lag + 1 :], series[case, member])


def whitened(records: Records, noise: Noise) -> Whitened:
    """Filters commute, so the response to the whitened driver is the whitened response."""
    columns = filtered(records.response[:, None], noise, records.rows)
    if records.controls.size:
        columns = np.concatenate([columns, filtered(records.controls, noise, records.rows)], axis=1)
    for number in range(1, columns.shape[1]):
        column = columns[:, number]
        before = products(column, column)
        for earlier in range(1, number):
            column -= products(column, columns[:, earlier])[:, None, None] * columns[:, earlier]
        after = products(column, column)
        column /= np.sqrt(np.where(after > FLOOR * before, after, np.inf))[:, None, None]
        columns[:, 0] -= products(column, columns[:, 0])[:, None, None] * column
    return Whitened(noise, filtered(records.driver, noise), columns)


def filtered(values: Floats, noise: Noise, rows: Bools | None = None) -> Floats:
    """(batch, ..., members, time) through each case's filter; on the rows, less their means."""
    rows = np.empty((0, *values.shape[-2:]), bool) if rows is None else rows
    found = np.empty((len(noise.taps), *values.shape[1:-2], *rows.shape[1:]))
    series = np.ascontiguousarray(values).reshape(len(values), -1, *values.shape[-2:])
    target = found.reshape(len(found), -1, *found.shape[-2:])
    require(series.shape[-1] == rows.shape[-1], "rows as long as the series")
    _filter(series, noise.taps, np.ascontiguousarray(rows), target)
    return found


@compiled
def _filter(values: Floats, taps: Floats, rows: Bools, found: Floats) -> None:
    for case in range(len(found)):
        for column in range(found.shape[1]):
            for member in range(found.shape[2]):
                source = values[case % len(values), column, member % values.shape[2]]
                whole = found[case, column, member]
                for t in range(len(whole)):
                    whole[t] = source[t]
                for delay in range(1, taps.shape[1]):
                    tap, target = taps[case, delay], whole[delay:]
                    for t in range(len(target) if tap else 0):
                        target[t] += tap * source[t]
                if len(rows):
                    _centre(whole, rows[case % len(rows), member])


@inner
def _centre(values: Floats, wanted: Bools) -> None:
    total = count = 0.0
    for t in range(len(values)):
        total += values[t] * wanted[t]
        count += wanted[t]
    mean = total / max(count, 1.0)
    for t in range(len(values)):
        values[t] = (values[t] - mean) * wanted[t]
