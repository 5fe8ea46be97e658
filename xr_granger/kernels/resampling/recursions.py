"""Autoregressions in compiled loops: fitting one, and going between values and shocks."""

import math

import numpy as np

from xr_granger.core.arrays import Bools, Floats, Ints
from xr_granger.kernels.jit.compiling import compiled, inner

_FEWEST_ROWS = 10
# Shocks with less than this share of the variance would drown in the filter's rounding errors.
_SMALLEST_SHARE = 1e-12
# Fitted to n samples, the slowest root comes out too low by about the first of these over n.
# Within the second over n of 1, Dickey and Fuller's test cannot tell it from a random walk's.
_ROOT_BIAS, _AS_A_WALK = 4, 14
_SLOW_ROOT, _ROOT_SEARCH_STEP = 0.5, 2**-9


@compiled
def burg(series: Floats, highest: int) -> Floats:
    """The weights of the past values of (members, time) by Burg's method, which is stable.

    Akaike's rule sets the order, with a test that two spikes at a chance distance cannot pass.
    Gaps spread through the prediction errors as NaN, so that no term reaches across one.
    """
    forward, backward = series.copy(), series.copy()
    reflections = np.zeros(highest)
    order, score, best, share = 0, 0.0, 0.0, 1.0
    for stage in range(highest):
        rows, power, products, spread = 0, 0.0, 0.0, 0.0
        for member in range(len(series)):
            ahead, behind = forward[member, stage + 1 :], backward[member]
            for t in range(len(ahead)):
                product = ahead[t] * behind[t]
                complete = product == product
                rows += complete
                power += ahead[t] ** 2 + behind[t] ** 2 if complete else 0.0
                products += product if complete else 0.0
                spread += product**2 if complete else 0.0
        reflection = 2 * products / power
        share *= 1 - reflection**2
        if rows < _FEWEST_ROWS or not share > _SMALLEST_SHARE:
            break
        for member in range(len(series)):
            ahead, behind = forward[member, stage + 1 :], backward[member]
            for t in range(len(ahead)):
                error = ahead[t]
                ahead[t] -= reflection * behind[t]
                behind[t] -= reflection * error
        reflections[stage] = reflection
        score += min(-rows * math.log(1 - reflection**2), products**2 / spread) - 2
        if score > best:
            order, best = stage + 1, score
    _into_weights(reflections[:order])
    return reflections[:order]


@inner
def _into_weights(values: Floats) -> None:
    """From reflection coefficients, in place, by Levinson's recursion."""
    for stage in range(1, len(values)):
        for i in range((stage + 1) // 2):
            near, far = values[i], values[stage - 1 - i]
            values[i] = near - values[stage] * far
            values[stage - 1 - i] = far - values[stage] * near


@compiled
def debias_slowest_root(weights: Floats, samples: int) -> None:
    """Correct the largest real root for the bias of a fit to so many samples, in place."""
    slowest, step = 1.0, _ROOT_SEARCH_STEP
    while step > 1e-17:
        if slowest < _SLOW_ROOT:
            return
        value = 1.0
        for i in range(len(weights)):
            value = value * (slowest - step) - weights[i]
        if value > 0:
            slowest -= step
        if value <= 0 or step < _ROOT_SEARCH_STEP:
            step /= 2
    root = 1.0 if (1 - slowest) * samples < _AS_A_WALK else slowest + _ROOT_BIAS / samples
    # Divide the characteristic polynomial by the old root's factor, and multiply by the new one's.
    quotient = 1.0
    for i in range(len(weights)):
        following = quotient * slowest - weights[i]
        weights[i] += (root - slowest) * quotient
        quotient = following


@compiled
def innovations_filter(weights: Floats, present: Bools, given: Floats, to_shocks: bool) -> Floats:
    """Turn values into shocks or shocks into values, as (members, time, series).

    This is the Kalman filter of an autoregression with these ``weights``. A shock is the error of
    the best prediction from the samples present, over its standard deviation, so that one after a
    gap is like any other. Each member starts from rest at its first sample.
    """
    order, count = len(weights), given.shape[2]
    values, shocks = np.zeros(given.shape), np.zeros(given.shape)
    errors, shared = np.zeros((order + 1, order + 1)), np.zeros(order + 1)
    for member in range(len(given)):
        started, unsettled = False, 0
        for t in range(given.shape[1]):
            started |= present[member, t]
            if not started:
                continue
            now, shock, known = values[member, t], shocks[member, t], given[member, t]
            for delay in range(1, min(order, t) + 1):
                weight, past = weights[delay - 1], values[member, t - delay]
                for i in range(count):
                    now[i] += weight * past[i]
            spread = 1.0
            if unsettled or not present[member, t]:
                spread = _advance(weights, errors, shared, unsettled == 0, present[member, t])
                unsettled = unsettled - 1 if present[member, t] else order
            if not present[member, t]:
                continue
            for i in range(count):
                shock[i] = (known[i] - now[i]) / spread if to_shocks else known[i]
                now[i] += spread * shock[i]
            # A sample also tells about the gap before it.
            for delay in range(1, min(order, t) + 1 if unsettled else 0):
                gain, past = shared[delay] / spread, values[member, t - delay]
                for i in range(count):
                    past[i] += gain * shock[i]
    return shocks if to_shocks else values


@inner
def _advance(weights: Floats, errors: Floats, shared: Floats, afresh: bool, seen: bool) -> float:
    """Move the covariance of the latest values' errors one step on.

    Returns the standard deviation of the new one, and leaves its covariances in ``shared``.
    """
    order = len(weights)
    for i in range(order, 0, -1):
        for j in range(order, 0, -1):
            errors[i, j] = 0.0 if afresh else errors[i - 1, j - 1]
    variance = 1.0
    for i in range(1, order + 1):
        shared[i] = 0.0
        for j in range(1, order + 1):
            shared[i] += errors[i, j] * weights[j - 1]
        variance += shared[i] * weights[i - 1]
    shared[0] = variance = max(variance, 1.0)
    for i in range(order + 1):
        errors[0, i] = errors[i, 0] = 0.0 if seen else shared[i]
    for i in range(1, order + 1 if seen else 0):
        for j in range(1, order + 1):
            errors[i, j] -= shared[i] * shared[j] / variance
    return math.sqrt(variance)


@compiled
def run_system(terms: Ints, weights: Floats, shocks: Floats) -> None:
    """Turn shocks into values in place, as (series, members, time, draws).

    Each term is (target, source, delay). Terms of no delay follow all terms of their source.
    """
    for member in range(shocks.shape[1]):
        for t in range(shocks.shape[2]):
            for term in range(len(terms)):
                if terms[term, 2] <= t:
                    target = shocks[terms[term, 0], member, t]
                    source = shocks[terms[term, 1], member, t - terms[term, 2]]
                    for draw in range(len(target)):
                        target[draw] += weights[term] * source[draw]
