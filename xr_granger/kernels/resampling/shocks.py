"""Stratified block permutation of a record's residuals, here called its shocks."""

import math
from dataclasses import dataclass, replace

import numpy as np

from xr_granger.core.arrays import Floats, Ints

_LEVELS, _PER_LEVEL = 8, 10
# Sizes are capped at this many standard deviations, so that one spike cannot hide a season.
_CAP = 3
# n shocks move in this many times the root of n blocks: 400 in blocks of about 10.
_BLOCKS = 2
_FEWEST_FOR_A_SPREAD, _SMALLEST_POWER = 4, 1e-6


@dataclass(frozen=True)
class Shocks:
    """What a model leaves unexplained in a record, in strata within which it is exchangeable."""

    values: Floats
    """(members, time), with NaN in the gaps."""
    places: Ints
    """Where the shocks lie in the flattened values."""
    strata: Ints
    firsts: Ints
    stock: Floats
    """The shocks by stratum and then by time, each stratum from its entry in `firsts` on."""
    settling: int
    """The strata below this hold each member's first shocks, one stratum for each rank."""

    def refilled(self, values: Floats) -> "Shocks":
        """Other shocks with the same gaps, in the same strata."""
        stock = values.take(self.places[self.strata.argsort(kind="stable")])
        return replace(self, values=values, stock=stock)

    def spread(self, series: Floats) -> Floats:
        """The root mean square of a series like `values` in the stratum of each of its samples."""
        counts = np.bincount(self.strata)
        powers = np.bincount(self.strata, series.take(self.places) ** 2) / np.maximum(counts, 1)
        known = counts >= _FEWEST_FOR_A_SPREAD
        largest = powers.max(where=known, initial=0) or 1.0
        powers = np.where(known, np.maximum(powers, _SMALLEST_POWER * largest), largest)
        spread = np.full(series.shape, math.sqrt(largest))
        spread.put(self.places, np.sqrt(powers)[self.strata])
        return spread

    def shuffled(self, generator: np.random.Generator, count: int, kind: str) -> Floats:
        """The same shocks in new orders, as (members, time, count) with zeros in the gaps.

        They move in short blocks, because storms and floods come in spells.
        """
        from xr_granger.kernels.resampling.strata import block_permutations, permute_within_strata

        stock, size = self.stock, len(self.stock)
        if kind == "phase":
            stock = stock[np.lexsort((stock, np.sort(self.strata)))]
            # In a smooth record, the shocks that stand for its past would drown all the others.
            free = np.zeros(self.values.shape)
            free.put(self.places, self.values.take(self.places) * (self.strata >= self.settling))
            copies = _with_random_phases(free, generator, count)
            orders = np.ascontiguousarray(copies.reshape(count, -1)[:, self.places].argsort())
        else:
            blocks = math.ceil(_BLOCKS * math.sqrt(size))
            orders = block_permutations(generator.random((count, 2, blocks)), size)
        permuted = np.zeros((self.values.size, count))
        permute_within_strata(orders, self.places, self.strata, self.firsts, stock, permuted)
        return permuted.reshape(*self.values.shape, count)


def stratified(
    values: Floats, settling: int, months: Floats | None, keep_phases: bool = True
) -> Shocks:
    """Sort shocks by month, member and time, wherever these make a difference.

    The first ``settling`` shocks of a member stand for all its unknown past, so they are exchanged
    only with those of other members. Without ``keep_phases``, only their size may vary with time.
    """
    from xr_granger.kernels.resampling.strata import refined

    present = ~np.isnan(values)
    ranks = present.cumsum(axis=1)
    free = present & (ranks > settling)
    places = np.flatnonzero(free)
    members, times = np.divmod(places, values.shape[1])
    shocks = values.take(places)
    median = np.partition(shocks, len(shocks) // 2)[len(shocks) // 2]
    traits = np.array([np.minimum(np.abs(shocks - median), _CAP * shocks.std()), shocks])

    strata = np.zeros(len(shocks), dtype=np.int64)
    after_a_sample = present.take(places - 1)
    for grouping in (*([] if months is None else [months[times]]), members, after_a_sample):
        strata = refined(strata, grouping.astype(np.int64), traits)
    traits = traits if keep_phases else traits[:1]
    for trait in traits:
        levels = min(_LEVELS, len(shocks) // (_PER_LEVEL * (strata.max() + 1)))
        if levels > 1 and (cycle := _periodic_part(_within(strata, trait), times)) is not None:
            edges = np.linspace(cycle.min(), cycle.max(), levels + 1)[1:-1]
            strata = refined(strata, np.searchsorted(edges, cycle), traits[:0])
    strata = refined(strata, times * _LEVELS // values.shape[1], traits)

    labels = ranks - 1
    labels[free] = settling + strata
    labels, shocks = labels[present], values[present]
    counts = np.bincount(labels)
    stock = shocks[labels.argsort(kind="stable")]
    return Shocks(
        values, np.flatnonzero(present), labels, counts.cumsum() - counts, stock, settling
    )


def unmoved(values: Floats) -> Shocks:
    """Values that stay where they are, as each has a stratum to itself."""
    places = np.flatnonzero(~np.isnan(values))
    ranks = np.arange(len(places))
    return Shocks(values, places, ranks, ranks, values.take(places), len(places))


def _within(strata: Ints, trait: Floats) -> Floats:
    """A trait less its mean in each stratum."""
    return np.asarray(trait - (np.bincount(strata, trait) / np.bincount(strata))[strata])


def _periodic_part(trait: Floats, times: Ints) -> Floats | None:
    """The cycles and slow changes in a trait that stand out of its spectrum, if any do.

    This finds the seasons on an axis that has no calendar, and the day in hourly data.
    """
    sums = np.bincount(times, trait)
    length = 2 ** math.ceil(math.log2(2 * len(sums)))
    spectrum = np.fft.rfft(sums, length)
    # Noise passes at some frequency in about one record of ten.
    clear = np.abs(spectrum) ** 2 > (math.log(len(sums)) + 2.5) * (sums @ sums)
    if not clear.any():
        return None
    # The flanks of a line hold much of its power.
    clear = np.convolve(clear, np.ones(5), "same") > 0
    return np.fft.irfft(spectrum * clear, length)[times]


def _with_random_phases(series: Floats, generator: np.random.Generator, count: int) -> Floats:
    amplitudes = np.abs(np.fft.rfft(series))
    # Single precision makes the sines several times faster, and a random angle needs no more.
    angles = generator.random((count, *amplitudes.shape), np.float32) * np.float32(2 * np.pi)
    spectrum = np.empty(angles.shape, complex)
    spectrum.real, spectrum.imag = np.cos(angles), np.sin(angles)
    spectrum *= amplitudes
    spectrum[..., 0] = 0
    return np.asarray(np.fft.irfft(spectrum, series.shape[-1]))
