"""The passes over the samples. Everything after them works on a few hundred sums."""

import numpy as np

from xr_granger.core.arrays import Bools, Floats, Ints
from xr_granger.kernels.jit.compiling import compiled, inner
from xr_granger.kernels.jit.products import dot

# A sample says too little if gaps before it raise the variance of its prediction by this factor.
_VAGUEST = 4.0
_FEWEST_ROWS = 8
# AIC stops too soon on noisy records, whose small remaining memory then passes for a phase.
_LOWEST_ORDER = 4
# In standard deviations. Beyond it one storm or eruption would decide the answer alone.
_EXTREME = 5.0
# The share of a storm that is remembered a step later, and the most that local size may count.
_STORM_MEMORY, _MOST_LOCAL = 0.87, 0.9
EXACT = 1e-12
"""The share of the variance below which a prediction counts as exact."""


@compiled
def filled_span(values: Floats) -> tuple[int, int]:
    """From the first time at which any member has a value to just after the last."""
    first, stop = values.shape[1], 0
    for member in range(len(values)):
        for t in range(values.shape[1]):
            if abs(values[member, t]) < np.inf:
                first, stop = min(first, t), max(stop, t + 1)
    return first, stop


@compiled
def standardise(values: Floats) -> tuple[int, float]:
    """To zero mean and unit variance, in place, with NaN for every value that is not finite.

    Returns their number, and their standard deviation as a share of the largest.
    """
    count, size, total, squares = 0, 0.0, 0.0, 0.0
    for t in range(len(values)):
        seen = abs(values[t]) < np.inf
        values[t] = values[t] if seen else np.nan
        count, size = count + seen, max(size, abs(values[t]) if seen else 0.0)
    for t in range(len(values)):
        values[t] /= size
        total += values[t] if values[t] == values[t] else 0.0
    mean = total / count
    for t in range(len(values)):
        values[t] -= mean
        squares += values[t] * values[t] if values[t] == values[t] else 0.0
    spread = np.sqrt(squares / count)
    for t in range(len(values)):
        values[t] *= 1 / spread
    return count, spread


@compiled
def burg(values: Floats, most: int) -> tuple[Floats, float]:
    """The whitening filter, of the order that AIC picks, and the variance that it leaves.

    ``values`` has unit variance and NaN for gaps. Each stage uses the rows that no gap touches.
    """
    ahead, behind = values.copy(), values.copy()
    taps, chosen = np.zeros(most + 1), np.zeros(most + 1)
    taps[0] = chosen[0] = 1.0
    variance, left, score, best, order = 1.0, 1.0, 0.0, np.inf, 0
    for stage in range(1, most + 1):
        later, earlier = ahead[stage:], behind[: len(values) - stage]
        product, squares, rows = 0.0, 0.0, 0.0
        for t in range(len(later)):
            both = later[t] * earlier[t]
            known = both == both
            product += both if known else 0.0
            squares += later[t] * later[t] + earlier[t] * earlier[t] if known else 0.0
            rows += 1.0 if known else 0.0
        if rows < _FEWEST_ROWS + stage or not squares > 0 or variance < EXACT:
            break
        reflection = -2 * product / squares
        for t in range(len(later)):
            one, other = later[t], earlier[t]
            later[t], earlier[t] = one + reflection * other, other + reflection * one
        for j in range(stage // 2 + 1):
            one, other = taps[j], taps[stage - j]
            taps[j], taps[stage - j] = one + reflection * other, other + reflection * one
        shrinkage = max(1 - reflection * reflection, EXACT / 2)
        variance *= shrinkage
        score += rows * np.log(shrinkage) + 2
        if score < best or stage <= _LOWEST_ORDER:
            best, left, order = score, variance, stage
            for j in range(stage + 1):
                chosen[j] = taps[j]
    return chosen[: order + 1], left


@compiled
def innovations(values: Floats, taps: Floats, variance: float) -> Floats:
    """Each sample less its prediction, NaN where there is none.

    A Kalman filter bridges gaps, so a missing sample costs one row and not a row for each tap.
    """
    order = len(taps) - 1
    found = values.copy()
    for i in range(1, min(order + 1, len(values))):
        later = found[i:]
        for t in range(len(later)):
            later[t] += taps[i] * values[t]
    # The latest samples, newest first, and their covariance in units of the innovations' variance.
    state, spread, across = np.zeros(order), np.zeros((order, order)), np.zeros(order)
    for i in range(order):
        spread[i, i] = 100 / variance
    known = 0
    for t in range(len(values)):
        if known >= order:
            # Away from gaps, the plain filter above is the same.
            if values[t] == values[t]:
                continue
            for i in range(order):
                state[i] = values[t - 1 - i]
        predicted = 0.0
        for i in range(order):
            predicted -= taps[i + 1] * state[i]
        error = values[t] - predicted
        seen = error == error
        for i in range(order):
            across[i] = -dot(spread[i], taps[1:])
        doubt = max(1 - dot(across, taps[1:]), 1.0)
        gain = 1 / doubt if seen else 0.0
        for i in range(order - 1, 0, -1):
            state[i - 1] += across[i - 1] * gain * error if seen else 0.0
            for j in range(order - 1, 0, -1):
                spread[i, j] = spread[i - 1, j - 1] - across[i - 1] * across[j - 1] * gain
        for i in range(order):
            spread[0, i] = spread[i, 0] = 0.0 if seen else across[i - 1] if i else doubt
        for i in range(order - 1, 0, -1):
            state[i] = state[i - 1]
        state[0] = values[t] if seen else predicted
        known = known + 1 if seen else 0
        found[t] = error / np.sqrt(doubt) if doubt < _VAGUEST else np.nan
    return found


@inner
def _typical(values: Floats) -> tuple[float, float]:
    """The value of quiet times, which spikes do not move, and the mean square around it."""
    centre = 0.0
    square = np.inf
    for _ in range(5):
        count, squares, total, weights = 0.0, 0.0, 0.0, 0.0
        sharpness = 10 / square
        for t in range(len(values)):
            seen = 1.0 if values[t] == values[t] else 0.0
            distance = values[t] - centre if seen else 0.0
            weight = seen / (1 + sharpness * distance * distance)
            count, squares = count + seen, squares + distance * distance
            total, weights = total + weight * distance, weights + weight
        centre, square = centre + total / weights, squares / count + 1e-300
    return centre, square


@compiled
def levelled(values: Floats) -> Floats:
    """Divided by their local size, as far as that varies more than in Gaussian noise.

    Without this a few storms outweigh all the rest. The window is even, and so favours no lag.
    """
    centre, square = _typical(values)
    excess = np.empty(len(values))
    for t in range(len(values)):
        excess[t] = (values[t] - centre) ** 2 / square - 1 if values[t] == values[t] else 0.0
    local, before, after = np.zeros(len(values)), 0.0, 0.0
    for t in range(len(values)):
        before = _STORM_MEMORY * before + excess[t]
        after = _STORM_MEMORY * after + excess[-1 - t]
        local[t] += before - excess[t]
        local[-1 - t] += after
    by_chance = 2 * len(values) * (1 + _STORM_MEMORY**2) / (1 - _STORM_MEMORY**2)
    trust = min(max(1 - by_chance / (dot(local, local) + 1e-300), 0.0), _MOST_LOCAL)
    trust *= (1 - _STORM_MEMORY) / (1 + _STORM_MEMORY)
    for t in range(len(values)):
        local[t] = (values[t] - centre) / np.sqrt(1 + trust * local[t])
    return local


@compiled
def tamed(values: Floats, rows: Bools) -> Floats:
    """Clipped where extreme, with zero mean and unit variance in the rows, and 0 in the gaps.

    All are 0 if they do not vary in the rows.
    """
    found = values.copy()
    for stage in range(3):
        count, total, squares = 0.0, 0.0, 0.0
        for t in range(len(found)):
            value = found[t] if rows[t] else 0.0
            count, total, squares = count + rows[t], total + value, squares + value * value
        mean = total / count
        variance = squares / count - mean * mean
        scale = 1 / np.sqrt(variance) if variance > EXACT * squares / count else 0.0
        limit = _EXTREME if stage < 2 else np.inf
        for t in range(len(found)):
            value = min(max((found[t] - mean) * scale, -limit), limit)
            found[t] = value if values[t] == values[t] else 0.0
    return found


@compiled
def lagged_sums(later: Floats, earlier: Floats, edges: Ints, lags: int) -> Floats:
    """The sums of ``later[t] * earlier[t - lag]`` over members and blocks of t: (block, lag)."""
    sums = np.zeros((len(edges) - 1, lags))
    for member in range(len(later)):
        one, other = later[member], earlier[member]
        for block in range(len(edges) - 1):
            stop = edges[block + 1]
            for lag in range(min(lags, stop)):
                start = max(edges[block], lag)
                sums[block, lag] += dot(one[start:stop], other[start - lag : stop - lag])
    return sums


@compiled
def inflation(x: Floats, y: Floats, counts: Bools, ends: Ints, sums: Floats, rows: int) -> float:
    """The variance of the largest ``sums``, on (way, lag), judged from the squares of their terms.

    Two spikes that meet by chance, or two stormy seasons, make a large sum out of few products.
    """
    top = bottom = 0.0
    later, earlier = np.empty(x.shape[1]), np.empty(x.shape[1])
    for way in range(2):
        squares = np.zeros(sums.shape[1])
        for member in range(len(x)):
            one, other = (y[member], x[member]) if way else (x[member], y[member])
            for t in range(len(one)):
                later[t], earlier[t] = one[t] * one[t] * counts[t], other[t] * other[t]
            for lag in range(min(len(squares), ends[1])):
                start = max(ends[0], lag)
                squares[lag] += dot(later[start : ends[1]], earlier[start - lag : ends[1] - lag])
        for lag in range(len(squares)):
            share = (sums[way, lag] / rows) ** 2
            top += share * share * squares[lag] / rows / (1 + 2 * share)
            bottom += share * share
    # Gaussian records stray this far by chance.
    return float(max(1.0, top / max(bottom, 1e-300) - np.sqrt(8 / rows)))
