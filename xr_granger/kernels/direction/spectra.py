"""The frequencies on which couplings are compared, and what a record's own spectrum shows."""

import functools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xr_granger.core.arrays import Array, Floats

# Cross-correlations are followed this far beyond the longest lag.
_TAIL = 54
_NARROWEST_MEAN, _WIDEST_MEAN = 3, 24
# A filter of finite order fills the notches of a running mean up to this share of the side lobes.
_NOTCH_DEPTH = 0.07
# The log likelihood ratio that a running mean needs over every spectrum without notches.
_CLEAR = 8
# A running mean of any width makes the spectrum fall by more than this factor.
_LEAST_FALL = 50


@dataclass(frozen=True)
class Band:
    """Evenly spread frequencies from 0 to half a cycle a step, which resolve ``count`` lags."""

    count: int

    @cached_property
    def omega(self) -> Floats:
        return (np.arange(self.count) + 0.5) * np.pi / self.count

    @cached_property
    def delays(self) -> Array:
        """The transfer functions of the whole lags from 0 on, as (lag, frequency)."""
        return self.delay(np.arange(self.count))

    def delay(self, lags: Array | float) -> Array:
        return np.asarray(np.exp(-1j * np.multiply.outer(lags, self.omega)))

    def transform(self, sums: Floats) -> Array:
        """From values at the lags 0, 1, ... to frequencies."""
        return np.asarray(sums.dot(self.delays[: sums.shape[-1]].view(float))).view(complex)

    def relaxation(self, memory: Array | float) -> Array:
        """The response of a system that keeps this share of its state over one step."""
        return np.asarray(1 / (1 - np.multiply.outer(memory, self.delays[1])))

    def red(self, memory: Array | float) -> Floats:
        """The spectrum of such a system, with its peak at 1."""
        power = abs(self.relaxation(memory)) ** 2
        return np.asarray(power / power.max(axis=-1, keepdims=True))

    @cached_property
    def to_phase(self) -> Floats:
        """Turns a log spectrum into the phase of the least delayed filter that makes it."""
        return np.asarray(self.delays.real.T @ self.delays.imag / self.count)


@functools.lru_cache(maxsize=8)
def band_for(reach: int) -> Band:
    return Band(reach + _TAIL)


class Spectrum(NamedTuple):
    power: Floats
    """Of the record before any running mean."""
    gain: Floats
    """The share of the coherency that a running mean leaves, negative where it flips a wave."""
    turn: Array
    """The phase of the whitening filter, as numbers of unit size."""


def spectrum_of(taps: Floats, rows: float, band: Band) -> Spectrum:
    """What a record's whitening filter says of it."""
    response = band.transform(taps) if len(taps) <= band.count else band.transform(taps[:_TAIL])
    inverse = 1 / np.maximum(abs(response), 1e-12)
    power, turn = inverse * inverse, response * inverse
    if power.max() > _LEAST_FALL * power.min():
        shapes = _candidates(band)
        # Whittle's likelihood, at the best scale; the record's own spectrum scores 0.
        misfits, notched = shapes.inverse @ power, len(shapes.gains)
        best, own = misfits[:notched].argmin(), np.log(power).sum() / band.count
        plain = math.log(misfits[notched:].min()) - own
        if plain - (math.log(misfits[best]) - own) > max(2 * _CLEAR / rows, plain / 2):
            return Spectrum(shapes.sources[best], shapes.gains[best], turn)
    return Spectrum(power, np.ones(band.count), turn)


class _Candidates(NamedTuple):
    """Spectra of running means of red noise, and after them spectra without notches."""

    inverse: Floats
    """Of spectra whose geometric mean is 1."""
    sources: Floats
    gains: Floats


@functools.lru_cache(maxsize=8)
def _candidates(band: Band) -> _Candidates:
    def with_noise(spectra: Floats) -> Floats:
        floors = np.array([1e-5, 3e-4, 3e-3, 0.02, 0.1])[:, None, None]
        spectra = spectra.reshape(-1, band.count)
        return np.concatenate(spectra + floors * spectra.mean(axis=1, keepdims=True))

    def like_them(values: Floats) -> Floats:
        return np.broadcast_to(values, (5, *kept.shape)).reshape(-1, band.count)

    sources = band.red(np.array([0, 0.6, 0.82, 0.95]))[:, None]
    half_angles = np.outer(np.geomspace(_NARROWEST_MEAN, _WIDEST_MEAN, 36), band.omega / 2)
    means = np.sin(half_angles) / half_angles
    kept = means**2 * sources
    notched = with_noise(kept + _NOTCH_DEPTH * sources / np.maximum(half_angles, 1) ** 2)
    gains = np.sign(like_them(means)) * np.sqrt(like_them(kept) / notched)

    second = band.red(np.array([-0.5, 0, 0.3, 0.5, 0.7, 0.85]))
    plain = with_noise(sources * second * band.red(np.array([0, 0.5]))[:, None, None])
    spectra = np.concatenate([notched, plain])
    scales = np.exp(np.log(spectra).mean(axis=1, keepdims=True))
    return _Candidates(scales / spectra / band.count, like_them(sources), gains)
