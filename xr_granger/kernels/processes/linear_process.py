"""Second moments of the stationary process dz/dt = A z + white noise."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from xr_granger.core.arrays import Floats

RESPONSE, DRIVER = 0, 1

# Within half a stride of a tabulated exponential, this many Taylor terms reach rounding error.
_STRIDE = 1 / 16
_TAYLOR_TERMS = 8
# Over a shorter interval (in units of the fastest rate) a difference of integrals is mostly noise.
_NARROW = 1e-6


@dataclass(frozen=True, eq=False)
class LinearProcess:
    """A stable linear system in its stationary state. ``z[0]`` responds and ``z[1]`` drives."""

    drift: Floats
    covariance: Floats

    @classmethod
    def driven_by(cls, drift: Floats, noise: Floats) -> Self:
        """The process whose white noise has the intensity matrix ``noise``."""
        from scipy.linalg import solve_continuous_lyapunov

        covariance = np.asarray(solve_continuous_lyapunov(drift, -noise), dtype=np.float64)
        return cls(drift, (covariance + covariance.T) / 2)

    @classmethod
    def relaxators(cls, tau: float, coupling: float) -> Self:
        """Two equal first-order decays under unit noise, of which the second feeds the first."""
        return cls.driven_by(np.array([[-1.0, coupling], [0.0, -1.0]]) / tau, np.eye(2))

    @property
    def rate(self) -> float:
        """An upper bound on the fastest rate of change."""
        return float(np.linalg.norm(self.drift, np.inf))

    def propagators(self, spans: Floats) -> Floats:
        """``exp(A s)`` for each span ``s >= 0``, with the two matrix axes first.

        Uneven instants ask for millions of these, too many for `expm` one by one, and equal
        relaxation times rule out diagonalising. So whole strides come from a table, and a Taylor
        series covers the rest of each span.
        """
        stride = _STRIDE / self.rate
        strides = np.rint(spans.ravel() / stride)
        remainders = spans.ravel() - strides * stride
        tabulated, rows = np.unique(strides, return_inverse=True)
        table = _exponentials(stride * self.drift, tabulated)

        terms = [np.eye(len(self.drift))]
        for power in range(1, _TAYLOR_TERMS):
            terms.append(terms[-1] @ self.drift / power)
        series = np.zeros((*self.drift.shape, spans.size))
        for term in reversed(terms):
            series *= remainders
            series += term[..., None]
        return matrix_products(table[..., rows], series).reshape(*self.drift.shape, *spans.shape)

    def autocorrelation(self, variable: int, lags: Floats) -> Floats:
        """The correlation of one variable with itself ``lags`` earlier."""
        column = self.covariance[:, variable] / self.covariance[variable, variable]
        return np.tensordot(column, self.propagators(np.abs(lags))[variable], axes=1)

    def cross_correlation(self, lags: Floats, spread: float = 0.0) -> Floats:
        """The correlation of response(t) with driver(t - lag), averaged over lag ± spread / 2."""
        scale = np.sqrt(self.covariance[RESPONSE, RESPONSE] * self.covariance[DRIVER, DRIVER])
        moments = self.covariance / scale
        if abs(spread) * self.rate < _NARROW:
            return _cross_entry(self.propagators(np.abs(lags)), moments, lags)
        ends = np.stack([lags - spread / 2, lags + spread / 2])
        changes = self.propagators(np.abs(ends))
        for variable in (RESPONSE, DRIVER):
            changes[variable, variable] -= 1
        integrals = np.sign(ends) * _cross_entry(
            changes, np.linalg.solve(self.drift, moments), ends
        )
        return np.asarray((integrals[1] - integrals[0]) / spread)


def _exponentials(matrix: Floats, counts: Floats) -> Floats:
    """``exp(count * matrix)`` for whole counts, matrix axes first, by repeated squaring."""
    from scipy.linalg import expm

    power = np.asarray(expm(matrix), dtype=np.float64)
    table = np.repeat(np.eye(len(matrix))[..., None], len(counts), axis=-1)
    while counts.any():
        counts, odd = np.divmod(counts, 2)
        table[..., odd > 0] = matrix_products(power[..., None], table[..., odd > 0])
        power = power @ power
    return table


def matrix_products(left: Floats, right: Floats) -> Floats:
    """Products of small matrices whose two axes come first, elementwise along the others."""
    product: Floats = left[:, 0, None] * right[0]
    for inner in range(1, len(right)):
        product += left[:, inner, None] * right[inner]
    return product


def _cross_entry(matrices: Floats, moments: Floats, lags: Floats) -> Floats:
    """The entry of ``matrices @ moments`` that pairs the later variable with the earlier one."""
    driver_first = np.tensordot(moments[:, DRIVER], matrices[RESPONSE], axes=1)
    response_first = np.tensordot(moments[:, RESPONSE], matrices[DRIVER], axes=1)
    return np.where(lags >= 0, driver_first, response_first)
