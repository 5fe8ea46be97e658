"""The loops that stratify residuals, and make block permutations within the strata."""

import math

import numpy as np

from xr_granger.core.arrays import Floats, Ints
from xr_granger.kernels.jit.compiling import compiled, inner

_SMALLEST_STRATUM = 4
# A grouping counts if it explains this many standard deviations more than chance would.
_EVIDENCE = 1.5


@compiled
def refined(strata: Ints, grouping: Ints, traits: Floats) -> Ints:
    """The strata split by a grouping, if that tells more about one of the traits.

    An analysis of variance decides, and the finer strata must leave room to shuffle. Without any
    traits they are always split.
    """
    coarse, groups, count = _count(strata), _count(grouping), 0
    numbers, finer = np.zeros(coarse * groups, np.int64), np.zeros(len(strata), np.int64)
    for i in range(len(strata)):
        pair = strata[i] * groups + grouping[i]
        if not numbers[pair]:
            count += 1
            numbers[pair] = count
        finer[i] = numbers[pair] - 1
    if not len(traits):
        return finer
    added = count - coarse
    if not added or len(strata) < _SMALLEST_STRATUM * count:
        return strata
    by_chance, sums = added + _EVIDENCE * math.sqrt(2 * added), np.zeros(2 * count, np.float64)
    for trait in range(len(traits)):
        before = _squares_within(strata, traits, trait, sums)
        after = _squares_within(finer, traits, trait, sums)
        if (before - after) * (len(strata) - count) > by_chance * after:
            return finer
    return strata


@inner
def _squares_within(strata: Ints, traits: Floats, trait: int, sums: Floats) -> float:
    """A trait's sum of squares about its mean in each stratum. ``sums`` is working space."""
    for i in range(len(sums)):
        sums[i] = 0.0
    for i in range(len(strata)):
        sums[2 * strata[i]] += traits[trait, i]
        sums[2 * strata[i] + 1] += 1
    squares = 0.0
    for i in range(len(strata)):
        rest = traits[trait, i] - sums[2 * strata[i]] / sums[2 * strata[i] + 1]
        squares += rest * rest
    return squares


@inner
def _count(labels: Ints) -> int:
    highest = 0
    for i in range(len(labels)):
        highest = max(highest, labels[i])
    return highest + 1


@compiled
def block_permutations(uniforms: Floats, count: int) -> Ints:
    """For each draw, ``count`` places on a ring, cut into blocks that are put in a random order.

    ``uniforms`` is (draws, 2, blocks): what moves each cut, and what shuffles the blocks.
    """
    blocks = uniforms.shape[2]
    orders, shuffled = np.zeros((len(uniforms), count), np.int64), np.zeros(blocks, np.int64)
    for draw in range(len(orders)):
        for block in range(blocks):
            other = int(uniforms[draw, 1, block] * (block + 1))
            shuffled[block] = shuffled[other]
            shuffled[other] = block
        done = 0
        for turn in range(blocks):
            block = int(shuffled[turn])
            following = (block + 1) % blocks
            start = int((block + uniforms[draw, 0, block]) * count / blocks)
            stop = int((following + uniforms[draw, 0, following]) * count / blocks)
            for place in range(start, stop if following else stop + count):
                orders[draw, done] = place if place < count else place - count
                done += 1
    return orders


@compiled
def permute_within_strata(
    orders: Ints, places: Ints, strata: Ints, firsts: Ints, stock: Floats, permuted: Floats
) -> None:
    """Visit the places in each order, giving each the next shock of its stratum.

    A stratum's shocks lie in ``stock`` from its entry in ``firsts`` on. ``permuted`` is
    (all places, orders).
    """
    for draw in range(len(orders)):
        nexts = firsts.copy()
        for visited in orders[draw]:
            stratum = strata[visited]
            permuted[places[visited], draw] = stock[nexts[stratum]]
            nexts[stratum] += 1
