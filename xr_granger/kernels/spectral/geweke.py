"""Geweke's causality by frequency, from one vector autoregression for each cell."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from xr_granger.core.arrays import Array, Floats, Ints
from xr_granger.kernels.cells.traversal import Results
from xr_granger.kernels.joint.moments import JointRecords, Moments
from xr_granger.kernels.joint.orders import OrderRule, at_orders, has_rows_for
from xr_granger.kernels.regression import ftest

# A criterion drops weak terms, which makes tests too bold, and below order 3 they cannot tell one
# frequency from another. So the tests that follow a choice get this many lags more.
SPARE_LAGS = 2

_Part = Callable[[Floats, Floats, Ints], Results]


@dataclass(frozen=True)
class Spectrum:
    """The response and the driver come first, and any further records are controls."""

    rule: OrderRule
    n_frequencies: int

    def __call__(self, joint: JointRecords) -> Results:
        orders = self.rule.choose(joint)
        if self.rule.criterion is None:
            return at_orders(joint, partial(self._fit, [_causality, _tests]), orders)
        spare = has_rows_for(joint, np.arange(len(orders)), orders + SPARE_LAGS)
        fit = partial(at_orders, joint, depths=self.rule.control_depths(joint))
        tests = fit(partial(self._fit, [_tests]), orders + SPARE_LAGS * spare, orders)
        return tests | fit(partial(self._fit, [_causality]), orders)

    def _fit(self, parts: Sequence[_Part], order: int, moments: Moments) -> Results:
        """Each part gets the factors, the waves and the residual degrees of freedom.

        The factors lie on (cells, direction). Each covers the other record's lags, the predicted
        value and the other's present value, given all remaining terms. The waves are cos kω and
        sin kω, as (2, lags, frequencies).
        """
        from xr_granger.kernels.joint.factors import factors_of

        past = np.arange(moments.records)[:, None] + moments.records * np.arange(
            1, moments.depth + 1
        )
        pair, controls = past[:2, :order], past[2:].ravel()
        columns = [[*controls, *pair[way], *pair[1 - way], way, 1 - way] for way in (0, 1)]
        factors, status, redundant = factors_of(moments, np.array(columns), last=order + 2)
        waves = np.empty((2, order, self.n_frequencies))
        frequencies = np.linspace(0, np.pi, self.n_frequencies)
        for lag in range(1, order + 1):
            waves[:, lag - 1] = np.cos(lag * frequencies), np.sin(lag * frequencies)
        waves[1, :, -1] = 0

        results: dict[str, Array] = {"status": status}
        with np.errstate(divide="ignore", invalid="ignore"):
            for part in parts:
                results |= part(
                    factors,
                    waves,
                    moments.rows[:, None] - 1 - pair.size - controls.size + redundant,
                )
        return results


def _causality(factors: Floats, waves: Floats, _: Ints) -> Results:
    """``log(1 + received / own power)``, with the other's shocks made orthogonal to the own."""
    from xr_granger.kernels.joint.factors import coefficients

    lags, predicted, other = factors[..., :-2, :-2], factors[..., -2, :], factors[..., -1, :]
    instant = other[..., -2:-1] / predicted[..., -2:-1]
    noise = other[..., -1:] / predicted[..., -2:-1]

    def transform(row: Floats) -> Floats:
        fitted = coefficients(lags, row[..., :-2])
        parts = fitted.reshape(-1, fitted.shape[-1]) @ waves
        return parts.reshape(2, *row.shape[:-1], waves.shape[-1])

    passed, memory = transform(noise * predicted), transform(other - instant * predicted)
    causality = np.log1p(
        (passed[0] ** 2 + passed[1] ** 2) / ((1 - memory[0]) ** 2 + memory[1] ** 2)
    )
    weights = np.full(waves.shape[-1], 1 / (waves.shape[-1] - 1))
    weights[[0, -1]] /= 2
    return {"causality": causality, "mean_causality": np.vecdot(causality, weights)}


def _tests(factors: Floats, waves: Floats, freedom: Ints) -> Results:
    from xr_granger.kernels.spectral.restrictions import odds_by_frequency

    order, shape = waves.shape[1], (*factors.shape[:2], waves.shape[-1])
    overall = (factors[..., order, :order] ** 2).sum(axis=-1) / factors[..., order, order] ** 2
    p_overall = ftest.p_value(overall, np.array(order), freedom)
    if order == 1:
        return {"p_value": np.broadcast_to(p_overall[..., None], shape), "p_overall": p_overall}
    odds = np.empty(shape)
    odds_by_frequency(factors, waves, odds)
    # The tail of F with two restrictions. At either end the sines restrict nothing.
    p_value = np.exp(-freedom[..., None] / 2 * np.log1p(odds))
    p_value[..., [0, -1]] = ftest.p_value(odds[..., [0, -1]], np.array(1), freedom[..., None])
    return {"p_value": p_value, "p_overall": p_overall}
