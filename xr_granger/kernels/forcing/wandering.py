"""The likelihood of each tau and amplitude, over all histories of a lag that wanders."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtr

from xr_granger.core.arrays import Floats, Ints
from xr_granger.kernels.forcing import chain
from xr_granger.kernels.forcing.memory import TAUS, response_to
from xr_granger.kernels.forcing.noise import (
    Whitened,
    filtered,
    noise_of,
    residuals_of,
    variance_inflation,
    whitened,
)
from xr_granger.kernels.forcing.prior import AMPLITUDE, Axis, Walk
from xr_granger.kernels.forcing.records import less_means, products
from xr_granger.kernels.forcing.steady import Candidates, Steady, weighed
from xr_granger.kernels.joint.orders import OrderRule

# Amplitudes of both signs, evenly spaced up to so many standard errors and geometrically beyond.
_AMPLITUDES, _EVEN_ERRORS, _LARGEST = 14, 3, 1.3


class Histories(NamedTuple):
    """On (batch, draws). The lags are on blocks too."""

    lags: Floats
    gain: Floats
    error: Floats
    spread: Floats


@dataclass(frozen=True)
class Wandering:
    """Sums on (batch, blocks, lag, tau), in units of the noise's variance."""

    candidates: Candidates
    walk: Walk
    white: Whitened
    amplitude_axis: Axis
    cross: Floats
    squares: Floats

    @classmethod
    def beside(cls, steady: Steady, walk: Walk) -> Self:
        """On the coarse grid and under the noise of a steady fit."""
        scale = _EVEN_ERRORS * np.median(steady.error * steady.candidates.spread, axis=(1, 2))
        ends = np.arcsinh(_LARGEST / scale)[:, None] * np.linspace(-1, 1, _AMPLITUDES + 1)
        axis = Axis(scale[:, None] * np.sinh(ends))
        return cls.of(steady.candidates, walk, steady.white, axis, steady.best[2])

    @classmethod
    def of(
        cls, candidates: Candidates, walk: Walk, white: Whitened, axis: Axis, left: Floats
    ) -> Self:
        sums, own = candidates.sums(white, walk.edges)
        precision = 1 / left[:, None, None, None]
        # The means and the controls take the same share of the squares in every block.
        share = own / np.maximum(sums.squares.sum(axis=1), own)
        squares = np.maximum(sums.squares, 0) * (share[:, None] * precision)
        return cls(candidates, walk, white, axis, sums.cross[:, 0] * precision, squares)

    @cached_property
    def _spread(self) -> Floats:
        return np.asarray(self.candidates.spread.mean(axis=1))

    @cached_property
    def _gains(self) -> Floats:
        return np.asarray(self.amplitude_axis.centres[..., None] / self._spread[:, None])

    @cached_property
    def _masses(self) -> Floats:
        amplitudes = np.diff(ndtr(self.amplitude_axis.edges / AMPLITUDE))
        return np.asarray(amplitudes[..., None] * np.diff(self.candidates.tau_axis.edges)[:, None])

    @cached_property
    def log_likelihood(self) -> Floats:
        """On (batch, amplitude, tau)."""
        return chain.log_likelihoods(self.cross, self.squares, self._gains, self.walk)

    @cached_property
    def weighed(self) -> tuple[Floats, Floats]:
        return weighed(self.log_likelihood, self._masses)

    def over_steady(self) -> Floats:
        """The log Bayes factor over a constant lag. On one grid, its coarseness largely cancels."""
        weights = self.candidates.prior.lag_weights
        steady = chain.steady_likelihoods(
            self.cross.sum(1), self.squares.sum(1), self._gains, weights
        )
        return np.asarray(self.weighed[1] - weighed(steady, self._masses)[1])

    def histories(self, picks: Ints, uniforms: Floats) -> Histories:
        """Draws of the lag at cells that count through (amplitude, tau), and the fit on each."""
        numbers = chain.histories(self.cross, self.squares, self._gains, self.walk, picks, uniforms)
        cases, taus = np.arange(len(picks))[:, None], picks % TAUS
        places = cases[..., None], np.arange(numbers.shape[2]), numbers, taus[..., None]
        cross, squares = (sums[places].sum(axis=2) for sums in (self.cross, self.squares))
        squares += 1e-100
        spread = self._spread[cases % len(self._spread), taus]
        return Histories(self.candidates.lags[0, numbers], cross / squares, squares**-0.5, spread)

    @cached_property
    def best(self) -> tuple[Floats, Floats]:
        """The likeliest tau on (batch), and a typical history of its lag on (batch, time)."""
        edges, taus = self.walk.edges, self.candidates.taus
        picks = self.log_likelihood.reshape(len(self.cross), -1).argmax(axis=1)
        lags = self.histories(picks[:, None], np.full((1, len(edges) - 1), 0.5)).lags[:, 0]
        places = self.walk.places(self.white.driver.shape[-1])
        return taus[np.arange(len(picks)) % len(taus), picks % TAUS], Axis(lags).at(places)

    def refined(self, rule: OrderRule, finer: int) -> Self:
        """With the noise that the best history leaves, on a finer grid, and ``finer`` lags."""
        old, records = self.candidates, self.candidates.records
        forced = response_to(records.driver, *self.best)
        white = whitened(
            records, noise_of(residuals_of(records, forced, self.white.noise), records, rule)
        )
        column = less_means(filtered(forced, white.noise.taps), records.rows)
        explained = products(column, white.columns[:, 0]) ** 2 / (products(column, column) + 1e-100)
        left = np.maximum(white.squares - explained, white.noise.floor) / (records.n_obs - 2)
        left *= variance_inflation(records, forced, white) if rule.criterion else 1
        tau_axis = old.tau_axis.refined(self.log_likelihood.max(axis=1))
        axis = self.amplitude_axis.refined(self.log_likelihood.max(axis=2))
        walk = self.walk.finer(finer)
        candidates = Candidates(old.prior, records, old.prior.lag_axis(walk.spacing), tau_axis)
        return self.of(candidates, walk, white, axis, left)
