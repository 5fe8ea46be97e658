"""How pooled members relate: whether their means differ, and whether they share a signal.

Both are judged on what a first-order autoregression leaves, so that memory passes for neither.
"""

import math
from typing import NamedTuple

import numpy as np

from xr_granger.core.arrays import Array, Bools, Floats
from xr_granger.kernels.jit.compiling import compiled, inner

# Chance gives so large a difference of means once in 1000, and so clear a signal once in 30.
_DIFFERENT, _CLEAR = 1e-3, 2.4
# A slow signal shows best in sums over several steps, of which there must be enough.
_SUMMED, _FEWEST_SUMS = 4, 12
_COMMON = 0.8


class Likeness(NamedTuple):
    """On (*batch)."""

    differ: Bools
    """The members' means do."""
    share: Bools
    common: Bools
    """The record is the same in all members, or nearly."""


def likeness(values: Array) -> Likeness:
    """Of series on (*batch, groups, members, time). Members are compared within their group."""
    from scipy.special import fdtrc

    series = np.array(values, float, order="C").reshape(-1, *values.shape[-3:])
    found = np.zeros((len(series), 5))
    _measure(series, np.empty((4, values.shape[-1])), found)
    between, within, f_stat, correlation, score = found.T.reshape(5, *values.shape[:-3])
    common = correlation > _COMMON
    return Likeness(fdtrc(between, within, f_stat) < _DIFFERENT, common | (score > _CLEAR), common)


@compiled
def _measure(series: Floats, space: Floats, found: Floats) -> None:
    """Each cell's F-test of equal means, the members' correlation, and its clearest z-score."""
    for cell in range(len(series)):
        groups, results = series[cell], found[cell]
        _whiten(groups, results, space[0])
        length = groups.shape[2]
        results[3], results[4] = _agreement(groups, length, space)
        while length >= _SUMMED * _FEWEST_SUMS:
            length //= _SUMMED
            _sum_in_fours(groups, length)
            results[4] = max(results[4], _agreement(groups, length, space)[1])


@inner
def _whiten(groups: Floats, results: Floats, shocks: Floats) -> None:
    """Leave each member's shocks less their mean, with zeros in the gaps, and test those means."""
    count, members, length = groups.shape
    squares = lagged = samples = filled = 0.0
    for group in range(count):
        for member in range(members):
            row = groups[group, member]
            mean, known = _mean(row)
            samples, filled = samples + known, filled + (known > 0)
            for t in range(length - 1):
                product = (row[t + 1] - mean) * (row[t] - mean)
                lagged += product if abs(product) < np.inf else 0.0
                squares += (row[t] - mean) ** 2 if abs(product) < np.inf else 0.0
    # Short members seem to have less memory than they do.
    memory, scale = lagged / squares, math.sqrt(samples / squares)
    memory = min(memory + (1 + 3 * memory) * filled / samples, 1 - filled / samples)
    # Constant members have no shocks, but their means may differ all the same.
    memory, scale = (memory, scale) if squares else (0.0, 1.0)

    between = within = 0.0
    shocks[length - 1] = np.nan
    for group in range(count):
        level = rows = 0.0
        for member in range(members):
            row = groups[group, member]
            for t in range(length - 1):
                shocks[t] = scale * (row[t + 1] - memory * row[t])
            mean, known = _mean(shocks)
            for t in range(length):
                row[t] = shock = shocks[t] - mean if abs(shocks[t]) < np.inf else 0.0
                within += shock * shock
            if known:
                results[0], results[1] = results[0] + (rows > 0), results[1] + known - 1
                between += (mean - level) ** 2 * known * rows / (known + rows)
                rows += known
                level += (mean - level) * known / rows
    results[2] = between / results[0] / (within / results[1])


@inner
def _mean(row: Floats) -> tuple[float, float]:
    """Of the finite values, and their number."""
    total = known = 0.0
    for t in range(len(row)):
        total += row[t] if abs(row[t]) < np.inf else 0.0
        known += 1.0 if abs(row[t]) < np.inf else 0.0
    return total / known, known


@inner
def _agreement(groups: Floats, length: int, space: Floats) -> tuple[float, float]:
    """The mean correlation of two members, and its z-score, which holds for spiky series too."""
    sums, squares, fourths, counts = space[0], space[1], space[2], space[3]
    products = variance = possible = 0.0
    for group in range(len(groups)):
        for t in range(length):
            sums[t] = squares[t] = fourths[t] = counts[t] = 0.0
        for member in range(groups.shape[1]):
            row = groups[group, member]
            for t in range(length):
                square = row[t] * row[t]
                sums[t], squares[t] = sums[t] + row[t], squares[t] + square
                fourths[t], counts[t] = fourths[t] + square * square, counts[t] + (square > 0)
        for t in range(length):
            products += sums[t] ** 2 - squares[t]
            variance += 2 * (squares[t] ** 2 - fourths[t])
            possible += (counts[t] - 1) * squares[t]
    return (products / possible, products / math.sqrt(variance)) if variance > 0 else (0.0, 0.0)


@inner
def _sum_in_fours(groups: Floats, length: int) -> None:
    for group in range(len(groups)):
        for member in range(groups.shape[1]):
            row = groups[group, member]
            for t in range(length):
                total = 0.0
                for k in range(_SUMMED):
                    total += row[_SUMMED * t + k]
                row[t] = total
