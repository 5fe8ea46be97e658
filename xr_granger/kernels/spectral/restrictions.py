"""The loop that tests, at every frequency, whether a fitted filter passes anything."""

import numpy as np

from xr_granger.core.arrays import Floats
from xr_granger.kernels.jit.compiling import compiled, inner
from xr_granger.kernels.jit.signals import heed_signals


@compiled
def odds_by_frequency(factors: Floats, waves: Floats, odds: Floats) -> None:
    """The odds of Breitung and Candelon's F-test, from the factors and waves of `Spectrum`.

    With L the block of the lags, w = L⁻¹ (cos kω + i sin kω) turns a row of the factor into the
    Fourier transform of that regression's coefficients. The test asks how much of the fit lies in
    the plane of w's two parts, which is what forcing the transform to vanish would cost.
    """
    _, order, count = waves.shape
    solved, sums = np.empty(waves.shape), np.empty((5, count))
    along, length, overlap, across, across_length = sums[0], sums[1], sums[2], sums[3], sums[4]
    for fit in range(2 * len(factors)):
        lower, found = factors[fit // 2, fit % 2], odds[fit // 2, fit % 2]
        own = lower[order]
        for row in range(len(sums)):
            for f in range(count):
                sums[row, f] = 0.0
        for k in range(order):
            for part in range(2):
                heed_signals()
                _solve_row(lower[k], k, waves[part, k], solved[part])
            _add(along, own[k], solved[0, k])
            _add_products(length, solved[0, k], solved[0, k])
            _add_products(overlap, solved[0, k], solved[1, k])

        # The sines are made orthogonal to the cosines term by term, which keeps the digits.
        for f in range(count):
            overlap[f] = overlap[f] / length[f] if length[f] > 0 else 0.0
        for k in range(order):
            cosines, sines = solved[0, k], solved[1, k]
            for f in range(count):
                sines[f] -= overlap[f] * cosines[f]
            _add(across, own[k], sines)
            _add_products(across_length, sines, sines)

        scale = 1 / own[order] ** 2
        for f in range(count):
            second = across[f] ** 2 / across_length[f] if across_length[f] > 0 else 0.0
            found[f] = (along[f] ** 2 / length[f] + second) * scale


@inner
def _solve_row(row: Floats, k: int, wave: Floats, solved: Floats) -> None:
    """One step of forward substitution, at all frequencies."""
    target, scale = solved[k], 1 / row[k]
    for f in range(len(target)):
        target[f] = wave[f] * scale
    for m in range(k):
        _add(target, -row[m] * scale, solved[m])


@inner
def _add(target: Floats, weight: float, values: Floats) -> None:
    for f in range(len(target)):
        target[f] += weight * values[f]


@inner
def _add_products(target: Floats, one: Floats, other: Floats) -> None:
    for f in range(len(target)):
        target[f] += one[f] * other[f]
