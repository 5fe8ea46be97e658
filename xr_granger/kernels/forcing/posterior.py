"""The evidence for a response, and draws from the posterior of its parameters."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtri

from xr_granger.core.arrays import Array, Bools, Floats
from xr_granger.kernels.forcing.memory import TAUS, response_to
from xr_granger.kernels.forcing.noise import Noise, regression
from xr_granger.kernels.forcing.prior import quantile_places
from xr_granger.kernels.forcing.records import Records
from xr_granger.kernels.forcing.steady import Model, Steady, coarse_fit
from xr_granger.kernels.forcing.wandering import Wandering

DRAWS = 401
# A lattice rule in place of random numbers: each coordinate is evenly spaced, and the first rises.
_CELL, _IN_LAG, _IN_TAU, _OF_GAIN, _KIND = (
    np.arange(DRAWS) * np.array([[1], [155], [91], [111], [47]]) % DRAWS + 0.5
) / DRAWS
_NORMAL = ndtri(_OF_GAIN)
_OF_BLOCKS = np.random.default_rng(0).random((DRAWS, 64))

_REFINEMENTS = 2
_FINER_LAGS = 1, 3
# Below this probability a wandering lag fits about as a constant one, and keeps its noise and grid.
_WORTH_REFINING = 0.4
_SWEEPS = 2


class Draws(NamedTuple):
    """On (batch, DRAWS), for scaled records."""

    tau: Floats
    lag: Floats
    gain: Floats
    centre: Floats
    """The best gain at the draw's tau and lag."""
    spread: Floats
    """The standard deviation of the response to the driver."""

    def rescaled(self, scales: Floats) -> "Draws":
        """For drivers that are divided by these, on (batch)."""
        scale = scales[:, None]
        return Draws(
            self.tau, self.lag, self.gain * scale, self.centre * scale, self.spread / scale
        )

    def mixed(self, cases: Array) -> "Draws":
        """A batch of one, to which these cases give their draws in turn."""
        turns = np.arange(DRAWS)
        return Draws._make(values[None, cases[turns % len(cases)], turns] for values in self)


class Best(NamedTuple):
    """The likeliest response, with its lag on (batch, time)."""

    tau: Floats
    lag: Floats
    noise: Noise

    def forced(self, records: Records) -> Floats:
        """Its part in the response."""
        series = response_to(records.driver, self.tau, self.lag)
        return np.asarray(regression(records, series, self.noise)[:, -1, None, None] * series)

    def take(self, cases: Array) -> "Best":
        return Best(self.tau[cases], self.lag[cases], Noise._make(v[cases] for v in self.noise))


class Posterior(NamedTuple):
    evidence: Floats
    """The log Bayes factor over no response."""
    draws: Draws
    best: Best


def evidence(model: Model, records: Records) -> Floats:
    """As in `posterior`, for surrogates and chronologies that need no more."""
    return _weigh(model, records)[2]


def _weigh(model: Model, records: Records) -> tuple[Steady, Wandering | None, Floats, Floats]:
    """Both coarse fits, their evidence together, and the probability that the lag wanders."""
    steady, walk = coarse_fit(model, records), model.prior.walk
    log_factor = steady.weighed[1]
    if walk is None:
        return steady, None, log_factor, np.zeros(len(log_factor))
    wandering = Wandering.beside(steady, walk)
    with np.errstate(divide="ignore"):
        moves, stays = np.log(walk.chance) + wandering.over_steady(), np.log(1 - walk.chance)
    return steady, wandering, log_factor + np.logaddexp(moves, stays), expit(moves - stays)


def posterior(model: Model, records: Records) -> Posterior:
    """Over tau, the lag and its changes along the record."""
    steady, wandering, log_factor, chance = _weigh(model, records)
    for _ in range(_REFINEMENTS):
        steady = steady.refined(model.rule)
    draws = _steady_draws(steady)
    tau, lag, _ = steady.best
    best = Best(tau, lag + np.zeros(records.rows.shape[-1]), steady.white.noise)
    if wandering is None:
        return Posterior(log_factor, draws, best)

    wanders, likely = chance[:, None] > _KIND, chance > _WORTH_REFINING
    _overwrite(draws, wandering, np.arange(len(chance)), wanders & ~likely[:, None])
    if len(cases := np.flatnonzero(likely)):
        wandering = Wandering.beside(coarse_fit(model, records.take(cases)), wandering.walk)
        for finer in _FINER_LAGS:
            wandering = wandering.refined(model.rule, finer)
        _overwrite(draws, wandering, cases, wanders[cases])
        best.tau[cases], best.lag[cases] = wandering.best
        for old, new in zip(best.noise, wandering.white.noise, strict=True):
            old[cases] = new
    return Posterior(log_factor, draws, best)


def _cells(weights: Floats) -> Array:
    flat = weights.reshape(len(weights), -1)
    return np.minimum(quantile_places(flat, _CELL).astype(np.int64), flat.shape[1] - 1)


def _steady_draws(steady: Steady) -> Draws:
    candidates, cells = steady.candidates, _cells(steady.weighed[0])
    centre, error, spread = (
        np.take_along_axis(table.reshape(len(table), -1), cells, axis=1)
        for table in (steady.gain, steady.error, candidates.spread)
    )
    tau = candidates.prior.tau_at(candidates.tau_axis.at(cells % TAUS + _IN_TAU))
    lag = candidates.prior.lag_at(candidates.lag_axis.at(cells // TAUS + _IN_LAG))
    return Draws(tau, lag, centre + error * _NORMAL, centre, spread)


def _overwrite(draws: Draws, wandering: Wandering, cases: Array, wanted: Bools) -> None:
    """Put draws with a wandering lag in place of some. Their lag is its mean over the rows."""
    if not wanted.any():
        return
    candidates, cells, edges = (
        wandering.candidates,
        _cells(wandering.weighed[0]),
        wandering.walk.edges,
    )
    uniforms = np.ascontiguousarray(_OF_BLOCKS[:, : len(edges) - 1])
    found = wandering.histories(np.where(wanted, cells, -1), uniforms)
    rows = np.add.reduceat(candidates.records.rows.sum(axis=1), edges[:-1], axis=1)
    lag = np.vecdot(found.lags, rows[:, None]) / rows.sum(axis=1, keepdims=True)
    lag = candidates.prior.lag_at(lag + wandering.walk.spacing * (_IN_LAG - 0.5))
    tau = candidates.prior.tau_at(candidates.tau_axis.at(cells % TAUS + _IN_TAU))
    gain = found.gain + found.error * _NORMAL
    for old, new in zip(draws, (tau, lag, gain, found.gain, found.spread), strict=True):
        old[cases] = np.where(wanted, new, old[cases])


def with_controls(model: Model, records: Records, others: Sequence[Floats]) -> Records:
    """The records less what other forcings explain, each with its own tau and lag, by backfitting.

    Each stays in the fit as three columns, which let its gain, tau and lag adjust to the driver's.
    """
    if not others:
        return records
    forcings = [*others, records.driver]
    columns: dict[int, Floats] = {}

    def alone(number: int) -> Records:
        rest = [own for key, own in columns.items() if key != number]
        controls = np.concatenate(rest, axis=1) if rest else records.controls
        return replace(records, driver=forcings[number], controls=controls)

    # The driver comes last, so that what it shares with a control is first offered to the control.
    for number in [*range(len(forcings))] * _SWEEPS:
        forcing, best = forcings[number], posterior(model, alone(number)).best
        near = [(best.tau, best.lag), (1.2 * best.tau + 0.2, best.lag), (best.tau, best.lag + 0.2)]
        series = np.stack([response_to(forcing, *candidate) for candidate in near], axis=1)
        columns[number] = np.broadcast_to(series, (*series.shape[:2], *records.rows.shape[1:]))
    records = alone(len(others))
    slopes = regression(records, series[:, 0], best.noise)[:, :-1, None, None]
    return replace(records, response=records.response - (slopes * records.controls).sum(axis=1))
