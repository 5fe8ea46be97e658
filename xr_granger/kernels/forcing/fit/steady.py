"""The likelihood of each tau and each constant lag, on a grid that closes in on the best."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from xr_granger.core.arrays import Floats, Ints
from xr_granger.kernels.forcing.fit.memory import Sums, response_sums, response_to
from xr_granger.kernels.forcing.fit.noise import (
    FLOOR,
    Noise,
    Regression,
    Whitened,
    controlled,
    noise_of,
    regression,
    variance_inflation,
    whitened,
)
from xr_granger.kernels.forcing.fit.prior import AMPLITUDE, Axis, Prior
from xr_granger.kernels.forcing.fit.records import Records, take
from xr_granger.kernels.joint.orders import OrderRule


@dataclass(frozen=True)
class Model:
    """What is fitted to every series."""

    prior: Prior
    rule: OrderRule


class Best(NamedTuple):
    """The likeliest response on (batch), with its lag on (batch, 1 or time)."""

    tau: Floats
    lag: Floats
    gain: Floats
    noise: Noise

    def forced(self, records: Records) -> Floats:
        return np.asarray(
            self.gain[:, None, None] * response_to(records.driver, self.tau, self.lag)
        )

    def refitted(self, records: Records, rule: OrderRule) -> tuple[Whitened, Regression, Floats]:
        """Under the noise that it leaves: the records, its fit, and its variance inflation."""
        series = response_to(records.driver, self.tau, self.lag)
        residuals = records.response - self.gain[:, None, None] * series
        white = whitened(
            records, noise_of(controlled(records, residuals, self.noise), records, rule)
        )
        fit = regression(records, series, white)
        plain = rule.criterion is None
        return white, fit, np.ones(1) if plain else variance_inflation(records, fit, white)

    def take(self, cases: Ints) -> "Best":
        return Best(self.tau[cases], self.lag[cases], self.gain[cases], self.noise.take(cases))


@dataclass(frozen=True)
class Candidates:
    """A grid over the lag and tau, for some records."""

    prior: Prior
    records: Records
    lag_axis: Axis
    tau_axis: Axis

    @cached_property
    def lags(self) -> Floats:
        return self.prior.lag_at(self.lag_axis.centres)

    @cached_property
    def taus(self) -> Floats:
        return self.prior.tau_at(self.tau_axis.centres)

    @cached_property
    def spread(self) -> Floats:
        """The standard deviation of each one's response, on (batch, lag, tau)."""
        present = self.records.present
        nothing, edges = np.empty((1, 0, *present.shape[1:])), np.array(self.prior.core)
        sums = response_sums(self.records.driver, nothing, present, edges, self.taus, self.lags)
        count = np.count_nonzero(present, axis=(1, 2))[:, None, None]
        return np.asarray(np.maximum((sums.squares[:, 0] - sums.level) / count, FLOOR) ** 0.5)

    def sums(self, white: Whitened, edges: Ints) -> tuple[Sums, Floats]:
        """The whitened sums in blocks, and all their squares less the means and the controls."""
        sums = response_sums(
            white.driver, white.columns, self.records.rows, edges, self.taus, self.lags
        )
        squares = sums.squares.sum(axis=1)
        own = squares - sums.level - (sums.cross[:, 1:].sum(axis=2) ** 2).sum(axis=1)
        return sums, np.maximum(own, FLOOR * squares.max(axis=(1, 2), keepdims=True) + 1e-100)


@dataclass(frozen=True)
class Steady:
    """The fit of each candidate, on (batch, lag, tau), under one filter for the noise."""

    candidates: Candidates
    white: Whitened
    null: Floats
    """The log likelihood without a response, on (batch)."""
    gain: Floats
    error: Floats
    left: Floats
    """The variance of the whitened residuals."""
    log_factor: Floats
    """The log Bayes factor over no response."""

    @classmethod
    def of(
        cls,
        candidates: Candidates,
        white: Whitened,
        null: Floats | None = None,
        inflation: Floats | float = 1,
    ) -> Self:
        """Without ``null``, the filter is that of no response. ``inflation`` widens the errors."""
        records, noise = candidates.records, white.noise
        sums, squares = candidates.sums(white, np.array(candidates.prior.core))
        if null is None:
            null = -records.n_obs / 2 * np.log(white.squares) - noise.penalty
        means = np.count_nonzero(records.rows.any(axis=2), axis=1)
        terms = means + records.controls.shape[1] + np.count_nonzero(noise.taps, axis=1)
        whole, n_obs, freedom, base, widening = (
            np.reshape(values, (-1, 1, 1))
            for values in (
                white.squares,
                records.n_obs,
                records.n_obs - terms,
                noise.penalty + null,
                inflation,
            )
        )

        gain = sums.cross[:, 0, 0] / squares
        residual = np.maximum(whole - gain**2 * squares, FLOOR * whole)
        left = residual / freedom * widening
        # Occam's factor, for a Gaussian prior on the gain.
        variance = left / squares
        wider = variance + (AMPLITUDE / candidates.spread) ** 2
        occam = (np.log(variance / wider) - gain**2 / wider) / 2
        log_factor = occam - (base + n_obs / 2 * np.log(residual)) / widening
        return cls(candidates, white, null, gain, np.sqrt(variance), left, log_factor)

    @cached_property
    def _lag_masses(self) -> Floats:
        return self.candidates.prior.lag_masses(self.candidates.lag_axis)

    @cached_property
    def log_density(self) -> Floats:
        widths = np.maximum(np.diff(self.candidates.lag_axis.edges), 1e-12)
        return np.asarray(self.log_factor + np.log(self._lag_masses / widths)[..., None])

    @cached_property
    def _masses(self) -> Floats:
        return np.asarray(
            self._lag_masses[..., None] * np.diff(self.candidates.tau_axis.edges)[:, None]
        )

    @property
    def baseline(self) -> Floats:
        """The log Bayes factor at a fitted gain of 0, which depends on the spectra alone."""
        widths = self.error * self.candidates.spread
        return np.asarray(
            np.log((self._masses * widths / np.hypot(widths, AMPLITUDE)).sum(axis=(1, 2)))
        )

    @cached_property
    def weighed(self) -> tuple[Floats, Floats]:
        """The posterior probability of each candidate, and the log Bayes factor over all."""
        return weighed(self.log_factor, self._masses)

    @cached_property
    def _top(self) -> tuple[Ints, Ints, Ints]:
        cases = np.arange(len(self.gain))
        lag, tau = np.divmod(self.log_density.reshape(len(cases), -1).argmax(1), self.gain.shape[2])
        return cases, lag, tau

    def at_best(self, table: Floats) -> Floats:
        return np.asarray(np.broadcast_to(table, self.gain.shape)[self._top])

    @cached_property
    def best(self) -> Best:
        tau = self.at_best(self.candidates.taus[:, None])
        lag = self.at_best(self.candidates.lags[..., None])
        return Best(tau, lag[:, None], self.at_best(self.gain), self.white.noise)

    def refined(self, rule: OrderRule, cases: Ints) -> Self:
        """Some cases on a finer grid, and under the noise that their best candidate leaves."""
        old, density = self.candidates, self.log_density[cases]
        records = old.records.take(cases)
        white, _, inflation = self.best.take(cases).refitted(records, rule)
        lag_axis = Axis(take(old.lag_axis.edges, cases)).refined(density.max(axis=2))
        tau_axis = Axis(take(old.tau_axis.edges, cases)).refined(density.max(axis=1))
        candidates = Candidates(old.prior, records, lag_axis, tau_axis)
        return self.of(candidates, white, self.null[cases], inflation)


def coarse_fit(model: Model, records: Records) -> Steady:
    """On the prior's own grid, under the noise of no response and then under that of the best."""
    null = noise_of(records.response, records, model.rule)
    if records.controls.size:
        null = noise_of(controlled(records, records.response, null), records, model.rule)
    candidates = Candidates(model.prior, records, model.prior.lag_axis(), model.prior.tau_axis)
    first = Steady.of(candidates, whitened(records, null))
    residuals = controlled(records, records.response - first.best.forced(records), null)
    # With the same white noise, the two likelihoods compare.
    noise = noise_of(residuals, records, model.rule, null.white)
    return Steady.of(candidates, whitened(records, noise), first.null)


def weighed(logs: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """The posterior and the log evidence, from log likelihoods and prior masses on a grid."""
    top = logs.max(axis=(1, 2), keepdims=True)
    weights = np.exp(np.maximum(logs - top, -600)) * masses + 1e-300
    total = weights.sum(axis=(1, 2), keepdims=True)
    return weights / total, (top + np.log(total))[:, 0, 0]
