"""The loops over couplings, whose cost does not depend on the length of the records."""

import numpy as np

from xr_granger.core.arrays import Array, Floats, Ints
from xr_granger.kernels.jit.compiling import compiled

# Terms this far below the largest, in the exponent, change no sum.
_NEGLIGIBLE = 25.0
# Numbers near underflow in single precision are slow.
_LOWEST = np.float32(-40)


@compiled
def likelihood_terms(
    templates: Array, factors: Array, rows: Ints, power: Floats
) -> tuple[Floats, Floats]:
    """For each template times its factor, the weights of the cross spectrum and a row's cost.

    See `Couplings`. The weights are complex numbers as pairs of columns.
    """
    couplings, count = templates.shape
    weights, costs = np.empty((couplings, 2 * count)), np.empty(couplings)
    spare = np.empty(count)
    for coupling in range(couplings):
        template, factor, out = templates[coupling], factors[rows[coupling]], weights[coupling]
        cost = 0.0
        for j in range(count):
            value = template[j] * factor[j]
            square = value.real * value.real + value.imag * value.imag
            spare[j] = 1 - square
            weight = 1 / (spare[j] * count)
            cost += weight * square * power[j]
            out[2 * j], out[2 * j + 1] = weight * value.real, weight * value.imag
        # One logarithm serves many factors.
        for first in range(0, count, 64):
            product, shares = 1.0, spare[first : first + 64]
            for j in range(len(shares)):
                product *= shares[j]
            cost += np.log(product) / count
        costs[coupling] = cost / 2
    return weights, costs


@compiled
def steady_sums(scores: Floats, base: Floats, prior: Floats) -> tuple[float, float, Floats]:
    """Sum ``prior[lag] * exp(base[coupling] + sign * scores[lag, coupling])`` over both signs.

    Returns the log of a common factor, the sum with the positive sign, and that at each lag.
    """
    top, log_prior = -np.inf, np.log(prior)
    for lag in range(len(prior)):
        row = scores[lag]
        for coupling in range(len(base)):
            top = max(top, base[coupling] + abs(row[coupling]) + log_prior[lag])
    positive, by_lag = 0.0, np.zeros(len(prior))
    for lag in range(len(prior)):
        row, shift, total = scores[lag], log_prior[lag] - top, 0.0
        for coupling in range(len(base)):
            for sign in (1.0, -1.0):
                exponent = base[coupling] + sign * row[coupling] + shift
                if exponent > -_NEGLIGIBLE:
                    term = np.exp(exponent)
                    total += term
                    positive += term if sign > 0 else 0.0
        by_lag[lag] = total
    return top, positive, by_lag


@compiled
def block_peaks(scores: Array) -> Array:
    """The highest of (block, lag, coupling) over the lags, and after those of their negatives."""
    blocks, lags, count = scores.shape
    peaks = np.full((blocks, 2 * count), -np.inf, np.float32)
    for block in range(blocks):
        highest, lowest = peaks[block, :count], peaks[block, count:]
        for lag in range(lags):
            row = scores[block, lag]
            for j in range(count):
                highest[j] = row[j] if row[j] > highest[j] else highest[j]
                lowest[j] = -row[j] if -row[j] > lowest[j] else lowest[j]
    return peaks


@compiled
def less_peaks(scores: Array, peaks: Array, kept: Ints) -> Array:
    """The scores of some of the signed couplings, less their peaks."""
    blocks, lags, count = scores.shape
    places, signs = np.empty(len(kept), np.uint32), np.empty(len(kept), np.float32)
    for j in range(len(kept)):
        places[j], signs[j] = kept[j] % count, 1 if kept[j] < count else -1
    found, tops = np.empty((blocks, lags, len(kept)), np.float32), np.empty(len(kept), np.float32)
    for block in range(blocks):
        for j in range(len(kept)):
            tops[j] = peaks[block, kept[j]]
        for lag in range(lags):
            row, out = scores[block, lag], found[block, lag]
            for j in range(len(kept)):
                value = signs[j] * row[places[j]] - tops[j]
                out[j] = value if value > _LOWEST else _LOWEST
    return found
