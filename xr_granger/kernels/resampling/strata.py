"""The loops that sort shocks into strata, and shuffle them within these."""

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

    An analysis of variance decides, and the finer strata must leave room to shuffle.
    """
    finer = crossed(strata, grouping)
    count = _count(finer)
    added = count - _count(strata)
    if not added or len(strata) < _SMALLEST_STRATUM * count:
        return strata
    by_chance = added + _EVIDENCE * math.sqrt(2 * added)
    for trait in range(len(traits)):
        coarse, fine = within(strata, traits[trait]), within(finer, traits[trait])
        before, after = 0.0, 0.0
        for i in range(len(strata)):
            before += coarse[i] * coarse[i]
            after += fine[i] * fine[i]
        if (before - after) * (len(strata) - count) > by_chance * after:
            return finer
    return strata


@compiled
def crossed(strata: Ints, grouping: Ints) -> Ints:
    """A number for each combination of the two that occurs."""
    groups, count = _count(grouping), 0
    numbers, finer = np.zeros(_count(strata) * groups, np.int64), np.zeros(len(strata), np.int64)
    for i in range(len(strata)):
        pair = strata[i] * groups + grouping[i]
        if not numbers[pair]:
            count += 1
            numbers[pair] = count
        finer[i] = numbers[pair] - 1
    return finer


@compiled
def within(strata: Ints, trait: Floats) -> Floats:
    """A trait less its mean in each stratum."""
    sums, sizes, rest = np.zeros(_count(strata)), np.zeros(_count(strata)), np.zeros(len(trait))
    for i in range(len(trait)):
        sums[strata[i]] += trait[i]
        sizes[strata[i]] += 1
    for i in range(len(trait)):
        rest[i] = trait[i] - sums[strata[i]] / sizes[strata[i]]
    return rest


@inner
def _count(labels: Ints) -> int:
    highest = 0
    for i in range(len(labels)):
        highest = max(highest, labels[i])
    return highest + 1


@compiled
def orders_in_runs(uniforms: Floats, count: int) -> Ints:
    """For each draw, ``count`` places on a ring, cut into runs that are put in a random order.

    ``uniforms`` is (draws, 2, runs): what moves each cut, and what shuffles the runs.
    """
    runs = uniforms.shape[2]
    orders, shuffled = np.zeros((len(uniforms), count), np.int64), np.zeros(runs, np.int64)
    for draw in range(len(orders)):
        for run in range(runs):
            other = int(uniforms[draw, 1, run] * (run + 1))
            shuffled[run] = shuffled[other]
            shuffled[other] = run
        done = 0
        for turn in range(runs):
            run = int(shuffled[turn])
            following = (run + 1) % runs
            start = int((run + uniforms[draw, 0, run]) * count / runs)
            stop = int((following + uniforms[draw, 0, following]) * count / runs)
            for place in range(start, stop if following else stop + count):
                orders[draw, done] = place if place < count else place - count
                done += 1
    return orders


@compiled
def deal(
    orders: Ints, places: Ints, strata: Ints, firsts: Ints, stock: Floats, dealt: Floats
) -> None:
    """Visit the places in each order, giving each the next shock of its stratum.

    A stratum's shocks lie in ``stock`` from its entry in ``firsts`` on. ``dealt`` is (all places,
    orders).
    """
    for draw in range(len(orders)):
        nexts = firsts.copy()
        for visited in orders[draw]:
            stratum = strata[visited]
            dealt[places[visited], draw] = stock[nexts[stratum]]
            nexts[stratum] += 1
