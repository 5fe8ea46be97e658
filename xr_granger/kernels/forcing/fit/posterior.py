"""The evidence for a response, and draws from the posterior of its parameters."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, ndtri

from xr_granger.core.arrays import Array, Bools, Floats, Ints
from xr_granger.kernels.forcing.fit.memory import TAUS, response_to
from xr_granger.kernels.forcing.fit.noise import controlled
from xr_granger.kernels.forcing.fit.prior import quantile_places
from xr_granger.kernels.forcing.fit.records import Records, picked
from xr_granger.kernels.forcing.fit.steady import Best, Model, Steady, coarse_fit
from xr_granger.kernels.forcing.fit.wandering import Wandering

DRAWS = 401
# A lattice rule in place of random numbers: each coordinate is evenly spaced, and the first rises.
_CELL, _IN_LAG, _IN_TAU, _OF_GAIN, _KIND = (
    np.arange(DRAWS) * np.array([[1], [155], [91], [111], [47]]) % DRAWS + 0.5
) / DRAWS
_NORMAL = ndtri(_OF_GAIN)
_OF_BLOCKS = np.random.default_rng(0).random((DRAWS, 64))

# A grid is refined until the posterior covers, in effect, so many lags, taus and pairs of them.
_FEWEST_CELLS, _MOST_REFINEMENTS = (4, 4, 20), 6
_FINER_LAGS = 1, 3
# Unless a wandering lag is the likelier, it fits about as a constant one, whose draws stand in.
_WORTH_TRACING = 0.5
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


class Posterior(NamedTuple):
    evidence: Floats
    """The log Bayes factor over no response."""
    draws: Draws
    best: Best


def evidence(model: Model, records: Records) -> Floats:
    """As in `posterior`, for chronologies that need no more."""
    return _weigh(coarse_fit(model, records))[0]


def excess_evidence(model: Model, records: Records) -> Floats:
    """Above its baseline, so that surrogates whose spectra differ a little still compare."""
    steady = coarse_fit(model, records)
    return np.asarray(_weigh(steady)[0] - steady.baseline)


def _weigh(steady: Steady) -> tuple[Floats, Floats]:
    """The evidence for a constant or a wandering lag, and the probability that it wanders."""
    log_factor, walk = steady.weighed[1], steady.candidates.prior.walk
    if walk is None:
        return log_factor, np.zeros(len(log_factor))
    moves = np.log(walk.chance) + Wandering.beside(steady, walk, coarse=True).over_steady()
    stays = np.log(1 - walk.chance) if walk.chance < 1 else -np.inf
    return log_factor + np.logaddexp(moves, stays), expit(moves - stays)


def posterior(model: Model, records: Records) -> Posterior:
    """Over tau, the lag and its changes along the record."""
    steady = coarse_fit(model, records)
    log_factor, chance = _weigh(steady)
    cases = np.arange(len(chance))
    steady = steady.refined(model.rule, cases)
    draws, best = _steady_draws(steady), steady.best
    for _ in range(_MOST_REFINEMENTS):
        if not len(sharp := np.flatnonzero(_unresolved(steady) & (chance[cases] < 1))):
            break
        steady, cases = steady.refined(model.rule, sharp), cases[sharp]
        _put(draws, _steady_draws(steady), cases)
        _put(best, steady.best, cases)
    if model.prior.walk and len(cases := np.flatnonzero(chance > _WORTH_TRACING)):
        steady = coarse_fit(model, records.take(cases))
        wandering = Wandering.beside(steady, model.prior.walk, coarse=False)
        for finer in _FINER_LAGS:
            wandering = wandering.refined(model.rule, finer)
        wanders = chance[cases, None] > _KIND
        drawn = zip(_wandering_draws(wandering, wanders), draws, strict=True)
        _put(draws, tuple(np.where(wanders, new, old[cases]) for new, old in drawn), cases)
        best = best._replace(lag=best.lag + np.zeros(records.rows.shape[-1]))
        _put(best, wandering.best, cases)
    return Posterior(log_factor, draws, best)


def _unresolved(steady: Steady) -> Bools:
    """Whether the posterior is too narrow for its grid, along the lag, along tau or as a whole."""
    weights = steady.weighed[0]
    views = weights.sum(axis=2), weights.sum(axis=1), weights.reshape(len(weights), -1)
    narrow = [
        np.vecdot(view, view) * min(fewest, view.shape[1] / 2) > 1
        for view, fewest in zip(views, _FEWEST_CELLS, strict=True)
    ]
    return np.asarray(np.any(narrow, axis=0))


def _put(whole: tuple[Any, ...], some: tuple[Any, ...], cases: Ints) -> None:
    """Overwrite some cases in a tuple of arrays, or of such tuples."""
    for old, new in zip(whole, some, strict=True):
        if isinstance(old, tuple):
            _put(old, new, cases)
        else:
            old[cases] = new


def _cells(weights: Floats) -> Array:
    flat = weights.reshape(len(weights), -1)
    return np.minimum(quantile_places(flat, _CELL).astype(np.int64), flat.shape[1] - 1)


def _steady_draws(steady: Steady) -> Draws:
    candidates, cells = steady.candidates, _cells(steady.weighed[0])
    centre, error, spread = (
        picked(table, cells) for table in (steady.gain, steady.error, candidates.spread)
    )
    tau = candidates.prior.tau_at(candidates.tau_axis.at(cells % TAUS + _IN_TAU))
    lag = candidates.prior.lag_at(candidates.lag_axis.at(cells // TAUS + _IN_LAG))
    return Draws(tau, lag, centre + error * _NORMAL, centre, spread)


def _wandering_draws(wandering: Wandering, wanted: Bools) -> Draws:
    """Their lag is its mean over the rows. Those that are not wanted are arbitrary."""
    candidates, walk, cells = wandering.candidates, wandering.walk, _cells(wandering.weighed[0])
    uniforms = np.ascontiguousarray(_OF_BLOCKS[:, : len(walk.edges) - 1])
    found = wandering.histories(np.where(wanted, cells, -1), uniforms)
    rows = np.add.reduceat(candidates.records.rows.sum(axis=1), walk.edges[:-1], axis=1)
    lag = np.vecdot(found.lags, rows[:, None]) / rows.sum(axis=1, keepdims=True)
    lag = candidates.prior.lag_at(lag + walk.spacing * (_IN_LAG - 0.5))
    tau = candidates.prior.tau_at(candidates.tau_axis.at(cells % TAUS + _IN_TAU))
    return Draws(tau, lag, found.gain + found.error * _NORMAL, found.gain, found.spread)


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
    forced = best.forced(records)
    return replace(
        records, response=forced + controlled(records, records.response - forced, best.noise)
    )
