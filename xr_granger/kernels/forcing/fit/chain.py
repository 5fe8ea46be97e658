"""A hidden Markov chain over the lag, in a time and memory that are linear in the number of lags.

Given the gain g, a block of rows has the log likelihood ``g * cross - g² * squares / 2`` at each
lag, with both sums in units of the noise's variance. Between blocks the lag moves by a Laplace
distribution, which two running sums apply, or it jumps anywhere.
"""

from typing import NamedTuple

import numpy as np

from xr_granger.core.arrays import Floats, Ints
from xr_granger.kernels.forcing.fit.memory import TAUS
from xr_granger.kernels.forcing.fit.prior import Walk
from xr_granger.kernels.jit.compiling import compiled, inner, require
from xr_granger.kernels.jit.lanes import LANES, Lanes, load, splat, store, total, where_above
from xr_granger.kernels.jit.signals import heed_signals

# A vector of taus with less weight than this is left out of the marginals.
_NEGLIGIBLE = 2e-3


class _Space(NamedTuple):
    states: Floats
    """(blocks, lags, LANES): the chance of each lag given the blocks so far, up to a factor."""
    moved: Floats
    chances: Floats
    powers: Floats
    """(moves, lags): the chance of a move over each distance."""


def _space(cross: Floats, squares: Floats, gains: Floats, walk: Walk) -> _Space:
    blocks, lags = walk.log_prior.shape
    require(cross.shape == squares.shape == (len(gains), blocks, lags, TAUS), "sums for each block")
    require(gains.shape[2] == TAUS and len(walk.decays) == blocks - 1, "a gain for each tau")
    decays = walk.decays[:, None]
    powers = (1 - walk.jump) * (1 - decays) / (1 + decays) * decays ** np.arange(lags)
    arrays = np.zeros((blocks, lags, LANES)), np.zeros((lags, LANES)), np.zeros(lags)
    return _Space(*arrays, powers + walk.jump / lags)


def log_likelihoods(cross: Floats, squares: Floats, gains: Floats, walk: Walk) -> Floats:
    """Over all histories of the lag, for gains on (batch, gains, tau). It is 0 for no gain.

    The sums are on (batch, blocks, lags, tau).
    """
    # Histories that leave the range of lags are lost, with or without a gain.
    nothing = np.zeros_like(cross[:1])
    lost = _logs(nothing, nothing, np.zeros((1, 1, TAUS)), walk)
    return np.asarray(_logs(cross, squares, gains, walk) - lost[0, 0, 0])


def _logs(cross: Floats, squares: Floats, gains: Floats, walk: Walk) -> Floats:
    peaks, rest = np.empty((2, *gains.shape))
    space = _space(cross, squares, gains, walk)
    _all_forward(cross, squares, gains, walk.decays, walk.jump, walk.log_prior, space, peaks, rest)
    return np.asarray(peaks + np.log(np.maximum(rest, 1e-300)))


def steady_likelihoods(cross: Floats, squares: Floats, gains: Floats, weights: Floats) -> Floats:
    """The same for a constant lag with these prior weights: a chain of one block."""
    walk = Walk(0, np.arange(2), np.empty(0), 0.0, np.log(weights)[None])
    return log_likelihoods(cross[:, None], squares[:, None], gains, walk)


def histories(
    cross: Floats, squares: Floats, gains: Floats, walk: Walk, picks: Ints, uniforms: Floats
) -> Ints:
    """For each of (batch, draws), the number of each block's lag, by backward sampling.

    ``picks`` count through (gains, tau) in order, and are negative for a draw that is not wanted.
    """
    require(uniforms.shape == (picks.shape[1], cross.shape[1]), "a uniform for each block")
    require(len(picks) == len(gains) and picks.max() < gains[0].size, "picks among the gains")
    found = np.zeros((*picks.shape, cross.shape[1]), np.int64)
    space = _space(cross, squares, gains, walk)
    _sample(
        cross, squares, gains, walk.decays, walk.jump, walk.log_prior, space, picks, uniforms, found
    )
    return found


def marginals(cross: Floats, squares: Floats, gains: Floats, walk: Walk, weights: Floats) -> Floats:
    """On (batch, blocks, lags), each lag's chance times the ``weights`` of (gains, tau), summed."""
    require(weights.shape == gains.shape, "a weight for each gain")
    found, space = np.zeros(cross.shape[:3]), _space(cross, squares, gains, walk)
    weights, ratios = np.ascontiguousarray(weights), np.zeros_like(space.moved)
    _smooth(
        cross, squares, gains, walk.decays, walk.jump, walk.log_prior, space, weights, ratios, found
    )
    return found


@compiled
def _smooth(
    cross: Floats,
    squares: Floats,
    gains: Floats,
    decays: Floats,
    jump: float,
    log_prior: Floats,
    space: _Space,
    weights: Floats,
    ratios: Floats,
    found: Floats,
) -> None:
    """After the forward pass, each block takes in what the next one has learnt since."""
    blocks, lags = log_prior.shape
    states, moved, tiny = space.states, space.moved, splat(1e-280)
    for case in range(len(gains)):
        for place in range(0, gains.shape[1] * TAUS, LANES):
            heed_signals()
            weight = load(weights[case], place)
            if total(weight) < _NEGLIGIBLE:
                continue
            gain, first = load(gains[case], place), place % TAUS
            _forward(cross[case], squares[case], gain, first, decays, jump, log_prior, space)
            for block in range(blocks - 1, -1, -1):
                row, whole = states[block], tiny
                if block < blocks - 1:
                    _move(row, decays[block], jump, moved)
                    for at in range(0, lags * LANES, LANES):
                        store(ratios, at, load(states[block + 1], at) / (load(moved, at) + tiny))
                    _move(ratios, decays[block], jump, moved)
                    for at in range(0, lags * LANES, LANES):
                        store(row, at, load(row, at) * load(moved, at))
                for at in range(0, lags * LANES, LANES):
                    whole += load(row, at)
                scale = splat(1.0) / whole
                for lag in range(lags):
                    chance = load(row, lag * LANES) * scale
                    store(row, lag * LANES, chance)
                    found[case, block, lag] += total(chance * weight)


@inner
def _move(source: Floats, decay: float, jump: float, target: Floats) -> None:
    """One move of the chain, which is its own transpose, on (lags, `LANES`)."""
    upward = downward = whole = splat(0.0)
    for at in range(0, source.size, LANES):
        upward, whole = splat(decay) * upward + load(source, at), whole + load(source, at)
        store(target, at, upward)
    keep, anywhere = (
        splat((1 - jump) * (1 - decay) / (1 + decay)),
        whole * splat(jump / len(source)),
    )
    for at in range(source.size - LANES, -1, -LANES):
        store(target, at, keep * (load(target, at) + downward) + anywhere)
        downward = splat(decay) * (downward + load(source, at))


@compiled
def _all_forward(
    cross: Floats,
    squares: Floats,
    gains: Floats,
    decays: Floats,
    jump: float,
    log_prior: Floats,
    space: _Space,
    peaks: Floats,
    rest: Floats,
) -> None:
    for case in range(len(gains)):
        for place in range(0, gains.shape[1] * TAUS, LANES):
            heed_signals()
            gain, first = load(gains[case], place), place % TAUS
            found = _forward(
                cross[case], squares[case], gain, first, decays, jump, log_prior, space
            )
            store(peaks[case], place, found[0])
            store(rest[case], place, found[1])


@compiled
def _sample(
    cross: Floats,
    squares: Floats,
    gains: Floats,
    decays: Floats,
    jump: float,
    log_prior: Floats,
    space: _Space,
    picks: Ints,
    uniforms: Floats,
    found: Ints,
) -> None:
    blocks, lags = log_prior.shape
    for case in range(len(picks)):
        ready = -1
        for draw in range(picks.shape[1]):
            if picks[case, draw] < 0:
                continue
            lane = picks[case, draw] % LANES
            place = picks[case, draw] - lane
            if place != ready:
                gain, first = load(gains[case], place), place % TAUS
                _forward(cross[case], squares[case], gain, first, decays, jump, log_prior, space)
            ready, later = place, 0
            for block in range(blocks - 1, -1, -1):
                so_far = 0.0
                for lag in range(lags):
                    move = space.powers[block, abs(lag - later)] if block < blocks - 1 else 1.0
                    so_far += space.states[block, lag, lane] * move
                    space.chances[lag] = so_far
                later, wanted = 0, so_far * uniforms[draw, block]
                for lag in range(lags - 1):
                    later += space.chances[lag] < wanted
                found[case, draw, block] = later


@inner
def _forward(
    cross: Floats,
    squares: Floats,
    gain: Lanes,
    first: int,
    decays: Floats,
    jump: float,
    log_prior: Floats,
    space: _Space,
) -> tuple[Lanes, Lanes]:
    """The forward algorithm for one vector of taus. The likelihood is ``exp(one) * other``."""
    blocks, lags = log_prior.shape
    states, moved, half = space.states, space.moved, gain * splat(0.5)
    peaks, product, whole = splat(0.0), splat(1.0), splat(1.0)
    for block in range(blocks):
        row, peak = block * lags * LANES, splat(-np.inf)
        for lag in range(lags):
            place = (block * lags + lag) * TAUS + first
            score = gain * (load(cross, place) - half * load(squares, place))
            score += splat(log_prior[block, lag])
            peak = where_above(score, peak, score, peak)
            store(states, row + lag * LANES, score)

        decay = decays[block - 1] if block else 0.0
        keep, anywhere = splat((1 - jump) * (1 - decay) / (1 + decay)) / whole, splat(jump / lags)
        before = row - lags * LANES
        upward = downward = whole = splat(0.0)
        for lag in range(lags if block else 0):
            upward = splat(decay) * upward + load(states, before + lag * LANES)
            store(moved, lag * LANES, upward)
        for lag in range(lags - 1, -1, -1):
            chance = _exp(load(states, row + lag * LANES) - peak)
            if block:
                chance *= keep * (load(moved, lag * LANES) + downward) + anywhere
                downward = splat(decay) * (downward + load(states, before + lag * LANES))
            whole += chance
            store(states, row + lag * LANES, chance)
        peaks, product = peaks + peak, product * whole
    return peaks, product


@inner
def _exp(values: Lanes) -> Lanes:
    """Of values below 0, to six digits where they matter: a short series, squared seven times."""
    floor = splat(-80.0)
    x, one = where_above(values, floor, values, floor) * splat(1 / 128), splat(1.0)
    tail = splat(1 / 6) + x * (splat(1 / 24) + x * splat(1 / 120))
    found = one + x * (one + x * (splat(0.5) + x * tail))
    for _ in range(7):
        found *= found
    return found
