"""The coherencies that each hypothesis allows, with their prior weights.

A coherency is a template, which holds its strength and is the same for every pair, times a factor
from the two records' own spectra. The weights were set on the simulations of benchmarks.direction.
"""

import functools
from typing import NamedTuple

import numpy as np

from xr_granger.core.arrays import Array, Floats, Ints
from xr_granger.kernels.direction.factors import (
    CLEAN,
    DRIVER_NOISE,
    FILTERED,
    FORCED,
    NOISY,
    PLAIN,
    one_way_factors,
)
from xr_granger.kernels.direction.likelihood import likelihood_terms
from xr_granger.kernels.direction.pairs import Pair
from xr_granger.kernels.direction.spectra import Band

# The coherency at its peak. Shapes that hold most of the prior take every value, the others every
# second one, so that a long record is not judged by where the grid happens to lie.
_STRENGTHS = np.array([25, 32, 38, 45, 52, 58, 65, 70, 76, 81, 85, 89, 93])[:, None] / 100
_ONE_WAY_STRENGTHS = np.array([1.5, 2, 2.5, 3.5, 5, 5, 2, 1.7, 2, 3, 3.5, 1.5, 1])
_MUTUAL_STRENGTHS = np.array([0.7, 0.7, 0.6, 0.5, 0.5, 0.6, 3, 7, 3, 2, 0.8, 0.6, 0.4])
_MUCH = 0.04
# The share of its state that a response keeps over one step.
_MEMORIES = np.array([0.2, 0.45, 0.7, 0.85, 0.96])


class Couplings(NamedTuple):
    """Coherencies c, each of which has the log likelihood ratio ``weights @ cross - cost * rows``.

    That is Whittle's likelihood of two white series with the coherency c, over that with none.
    """

    weights: Floats
    costs: Floats
    log_prior: Floats


class _Templates(NamedTuple):
    values: Array
    """On (coupling, frequency)."""
    factors: Ints
    """The row of the factors that goes with each."""
    log_prior: Floats


def one_way(pair: Pair) -> Couplings:
    """Responses that lag and smooth the driver."""
    band, powers = pair.band, (pair.response.power, pair.driver.power)
    factors = one_way_factors(*powers, _filters(band), band.to_phase)
    return _terms(pair, _one_way_templates(band), factors)


def mutual(pair: Pair) -> Couplings:
    """Relations with no phase of their own."""
    return _terms(pair, _mutual_templates(pair.band), np.ones((1, pair.band.count)))


def none(pair: Pair) -> Couplings:
    return Couplings(np.zeros((1, 2 * pair.band.count)), np.zeros(1), np.zeros(1))


@functools.lru_cache(maxsize=8)
def _filters(band: Band) -> Floats:
    return band.red(_MEMORIES)


def _terms(pair: Pair, templates: _Templates, factors: Array) -> Couplings:
    x, y = pair.response, pair.driver
    factors = factors * (x.turn * y.turn.conj() * (x.gain * y.gain))
    terms = likelihood_terms(templates.values, factors, templates.factors, pair.power)
    return Couplings(*terms, templates.log_prior)


def _coherency(signal: Floats) -> Floats:
    """At each strength, where the ratio of signal to noise has this shape."""
    ratios = signal * _STRENGTHS**2 / (1 - _STRENGTHS**2)
    return np.asarray(np.sqrt(ratios / (1 + ratios)))


@functools.lru_cache(maxsize=8)
def _one_way_templates(band: Band) -> _Templates:
    def lagging(memory: float) -> Array:
        return np.exp(1j * np.angle(band.relaxation(memory)))

    def forced(signal: Floats) -> Array:
        size = _coherency(signal)
        return np.asarray(size * np.exp(1j * np.log(1 - size**2) @ band.to_phase))

    flat = _STRENGTHS * np.ones(band.count)
    shapes = [
        # Taking the floor out of a spectrum delays its filter by about half a step.
        (0.22, NOISY, forced(band.red(0.82)) * band.delay(-0.5)),
        (0.03, CLEAN, forced(band.red(0.75) ** 2)),
        (0.035, CLEAN, forced(band.red(0.55))),
        (0.025, CLEAN, flat),
        *[(0.02, row, flat) for row in range(FORCED, FILTERED)],
    ]
    for row, memory in enumerate(_MEMORIES.repeat(len(DRIVER_NOISE)), FILTERED):
        shapes.append((0.009, row, flat * lagging(memory)))
    # A long memory with coherency at all frequencies, times -1, would mimic the other direction.
    for weight, memory, signal in [
        (0.015, 0.2, band.red(0)),
        (0.015, 0.4, band.red(0)),
        (0.025, 0.2, band.red(0.55)),
        (0.025, 0.4, band.red(0.55)),
        (0.48, 0.85, band.red(0.72) ** 2),
    ]:
        shapes.append((weight, PLAIN, _coherency(signal) * lagging(memory)))
    return _templates(shapes, _ONE_WAY_STRENGTHS)


@functools.lru_cache(maxsize=8)
def _mutual_templates(band: Band) -> _Templates:
    # A relation within one step has one coherency at all frequencies. With slower feedback or a
    # common driver it falls like a red spectrum, and with one signal in both it stays high longer.
    weights = {0.3: 0.025, 0.5: 0.005, 0.62: 0.01, 0.7: 0.4, 0.79: 0.08, 0.87: 0.02, 0.94: 0.02}
    shapes = [(weight, _STRENGTHS * band.red(memory)) for memory, weight in weights.items()]
    shapes += [(0.42, _STRENGTHS * band.red(0)), (0.02, _coherency(band.red(0.55)))]
    return _templates([(weight, 0, values) for weight, values in shapes], _MUTUAL_STRENGTHS)


def _templates(shapes: list[tuple[float, int, Array]], strengths: Floats) -> _Templates:
    """From each shape's weight, its row of the factors, and its values at every strength."""
    templates, factors, prior = [], [], []
    for weight, row, values in shapes:
        kept = slice(None, None, 1 if weight >= _MUCH else 2)
        templates.append(values[kept])
        factors.append(np.full(len(values[kept]), row))
        prior.append(weight * strengths[kept] / strengths[kept].sum())
    weights = np.concatenate(prior)
    return _Templates(
        np.concatenate(templates).astype(complex),
        np.concatenate(factors),
        np.log(weights / weights.sum()),
    )
