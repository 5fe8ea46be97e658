"""Autoregressive noise: its filter, and regression under it by Cochrane and Orcutt's iteration."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xr_granger.core.arrays import Floats
from xr_granger.kernels.forcing.records import Records, less_means, means, products
from xr_granger.kernels.jit.compiling import compiled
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


@dataclass(frozen=True)
class Whitened:
    """The records through one filter. Columns are zero outside the rows, and have no means."""

    noise: Noise
    driver: Floats
    columns: Floats
    """What the controls leave of the response, and then the controls made orthonormal."""

    @property
    def squares(self) -> Floats:
        return products(self.columns[:, 0], self.columns[:, 0]) + self.noise.floor


def noise_of(
    residuals: Floats, records: Records, rule: OrderRule, white: Floats | None = None
) -> Noise:
    """By least squares on the rows, at the order that the rule picks."""
    batch, size = len(residuals), rule.highest + 1
    series = (residuals - means(residuals, records.rows)).reshape(batch, 1, -1)
    history = np.broadcast_to(records.rows, residuals.shape).reshape(batch, -1) * np.int32(size)
    matrices, space = (
        np.empty((batch, size, size)),
        (np.empty(series.shape[2]), np.empty((3, size))),
    )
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


def residuals_of(records: Records, forced: Floats | None, noise: Noise) -> Floats:
    """What the controls and a forced series leave of the response, when fitted under ``noise``."""
    slopes = regression(records, forced, noise)[..., None, None]
    return np.asarray(records.response - (slopes * _columns(records, forced)).sum(axis=1))


def variance_inflation(records: Records, forced: Floats, white: Whitened) -> Floats:
    """By what factor the gain varies more than if the whitened noise were white. At least 1.

    It is Bartlett's formula with Newey and West's weights, corrected for what the fit has absorbed.
    """
    column = less_means(filtered(forced, white.noise.taps), records.rows)
    response, n_obs = white.columns[:, 0], records.n_obs
    slope = products(column, response) / (products(column, column) + 1e-100)
    pair = np.stack([column, response - slope[:, None, None] * column])
    reaches = _REACH * np.sqrt(n_obs)
    lags = np.arange(1, min(int(reaches.max()) + 1, pair.shape[-1]))
    own, noise = np.stack([products(pair[..., k:], pair[..., :-k]) for k in lags], axis=-1)
    own /= products(pair[0], pair[0])[:, None] + 1e-100
    noise /= (products(pair[1], pair[1]) + white.noise.floor)[:, None]
    weights = 2 * np.maximum(1 - lags / reaches[:, None], 0) * own
    absorbed = _PARAMETERS * (1 + (weights * own).sum(axis=1)) / n_obs
    return np.asarray(np.maximum(1 + (weights * noise).sum(axis=1), 1) * (1 + absorbed))


def regression(records: Records, forced: Floats | None, noise: Noise) -> Floats:
    """The slopes of the controls, and last that of the forced series, on (batch, columns)."""
    response = less_means(filtered(records.response, noise.taps), records.rows)
    columns = less_means(filtered(_columns(records, forced), noise.taps), records.rows[:, None])
    gram = products(columns[:, :, None], columns[:, None])
    diagonal = np.einsum("...ii->...i", gram)
    diagonal += FLOOR * diagonal + 1e-100
    return np.asarray(
        np.linalg.solve(gram, products(columns, response[:, None])[..., None])[..., 0]
    )


def _columns(records: Records, forced: Floats | None) -> Floats:
    if forced is None:
        return records.controls
    shape = len(records.response), records.controls.shape[1], *records.response.shape[1:]
    forced = np.broadcast_to(forced, records.response.shape)
    return np.concatenate([np.broadcast_to(records.controls, shape), forced[:, None]], axis=1)


def whitened(records: Records, noise: Noise) -> Whitened:
    """Filters commute, so the response to the whitened driver is the whitened response."""
    columns = np.empty((len(noise.taps), 1 + records.controls.shape[1], *records.rows.shape[1:]))
    columns[:, 0] = less_means(filtered(records.response, noise.taps), records.rows)
    columns[:, 1:] = less_means(filtered(records.controls, noise.taps), records.rows[:, None])
    for number in range(1, columns.shape[1]):
        column = columns[:, number]
        before = products(column, column)
        for earlier in range(1, number):
            column -= products(column, columns[:, earlier])[:, None, None] * columns[:, earlier]
        after = products(column, column)
        column /= np.sqrt(np.where(after > FLOOR * before, after, np.inf))[:, None, None]
        columns[:, 0] -= products(column, columns[:, 0])[:, None, None] * column
    return Whitened(noise, filtered(records.driver, noise.taps), columns)


def filtered(values: Floats, taps: Floats) -> Floats:
    """(batch, ..., time) through each case's filter."""
    found = np.zeros((len(taps), *values.shape[1:]))
    if found.size:
        series = np.ascontiguousarray(values).reshape(len(values), -1, values.shape[-1])
        _filter(series, taps, found.reshape(len(taps), -1, values.shape[-1]))
    return found


@compiled
def _filter(values: Floats, taps: Floats, found: Floats) -> None:
    for case in range(len(found)):
        for row in range(found.shape[1]):
            for delay in range(taps.shape[1]):
                tap, source = taps[case, delay], values[case % len(values), row]
                target = found[case, row, delay:]
                for t in range(len(target) if tap else 0):
                    target[t] += tap * source[t]
