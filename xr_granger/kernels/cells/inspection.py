"""One look at the records of every analysis, for traits that fake or hide a link."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations, compress

import numpy as np

from xr_granger.core.arrays import Array, Bools, Floats, Ints
from xr_granger.core.traits import TRAITS, Trait
from xr_granger.kernels.cells.traversal import Block, Chunk, Results, over_blocks
from xr_granger.kernels.regression.estimator import Extras, estimate
from xr_granger.kernels.settings import Settings

MOST_CELLS = 64
"""Of more cells and windows, about so many are examined: a look costs more than a scan."""
MOST_VALUES = 2**21
"""A record of up to so many values is searched for wild ones in every cell."""

_FEWEST, _RIDGE = 24, 1e-10
_GOLDEN = (5**0.5 - 1) / 2
# A trend is a cubic with this share of the variance, and this F after allowing for memory.
_DEGREE, _TREND_SHARE, _CLEAR_TREND = 3, 0.03, 6
# Two trends are shared if their curves correlate so well.
_ALIKE = 0.5
# Dickey and Fuller's n (1 - rho), below which a record cannot be told from a random walk.
_UNIT_ROOT = 12
# A filter leaves gaps in the spectrum, so that a long autoregression goes on gaining over a short
# one, by this share at least; or a few terms predict nearly everything.
_SHORT, _LONG, _LEAST_GAIN, _NEARLY_EXACT = 3, 24, 0.15, 0.05
# A wild value lies so many ranges of the others away, and a dead month has this share of the
# liveliest one's spread.
_WILD, _DEAD = 10, 0.03


@dataclass(frozen=True)
class Inspection:
    """A kernel for chunks, whose first records are compared and the others controls."""

    settings: Settings
    compared: int
    share: float
    """Of the cells that are examined. They are spread evenly, whatever the chunks."""
    searched: Sequence[bool]
    """For each record, whether any cell with a wild value in it is examined too."""

    def __call__(self, chunk: Chunk) -> Results:
        chosen = np.broadcast_to(sum(chunk.keys) * _GOLDEN % 1 < self.share, chunk.shape)
        for record in compress(chunk.records, self.searched if self.share < 1 else ()):
            with np.errstate(all="ignore"):
                chosen = chosen | _has_wild_value(record.values).any(axis=-1)
        windows = 1 if chunk.frames is None else len(chunk.frames)
        traits = np.zeros((*chunk.shape, windows), np.int16)
        if chosen.all():
            traits[:] = over_blocks(self._block, self.settings, chunk)[TRAITS]
        elif chosen.any():
            traits[chosen] = over_blocks(self._block, self.settings, chunk.picked(chosen))[TRAITS]
        return {TRAITS: traits}

    def _block(self, block: Block) -> Results:
        traits = np.zeros(block.shape, np.int16)
        if block.records[0].shape[-1] >= _FEWEST:
            with np.errstate(all="ignore"):
                looks = [_Look(record[..., 0, :]) for record in block.records]
                traits += self._traits(looks, block.year_length)
        if self.settings.flags_variance:
            one_lag = replace(self.settings, min_lag=0, max_lag=0, phases=1, robust=False)
            uneven = estimate(block, one_lag, Extras(variance=True))[-1].uneven
            traits += uneven * np.int16(Trait.UNEVEN_VARIANCE)
        return {TRAITS: traits}

    def _traits(self, looks: Sequence["_Look"], year_length: float | None) -> Ints:
        """On (*batch, members), and then what at least half of the members have."""
        compared, controls = looks[: self.compared], looks[self.compared :]
        trend: Bools = np.False_  # type: ignore[assignment]
        for one, other in combinations(compared, 2):
            # A control that has the trend takes it out.
            kept = [~one.trends_like(control) for control in controls]
            trend = trend | functools.reduce(np.logical_and, kept, one.trends_like(other))
        walks = sum(look.wanders * 1 for look in compared) > 1
        found = {
            Trait.SHARED_TREND: trend,
            Trait.FILTERED: sum(look.is_filtered for look in compared),
            Trait.RANDOM_WALKS: walks,
            Trait.DEAD_SEASON: sum(look.has_dead_season(year_length) for look in compared),
        }
        bits = sum(((np.asarray(has) > 0).mean(-1) >= 0.5) * int(t) for t, has in found.items())
        wild = sum(_has_wild_value(look.values).any(axis=-1) for look in looks)
        return np.asarray(bits + (np.asarray(wild) > 0) * int(Trait.WILD_VALUE), np.int16)


def _has_wild_value(values: Array) -> Bools:
    """Whether up to a hundredth of a series, or three values, lie far from all the others."""
    found = np.zeros(values.shape[:-1], bool)
    if values.dtype.kind == "b" or values.shape[-1] < _FEWEST:
        return found
    # The range of a few samples rules out most series without sorting.
    few = np.sort(values[..., :: values.shape[-1] // 16], axis=-1).astype(float)
    inner = np.take_along_axis(few, np.isfinite(few).sum(-1, keepdims=True).clip(2) - 2, -1)[..., 0]
    whole = np.fmax.reduce(values, axis=-1).astype(float) - np.fmin.reduce(values, axis=-1)
    suspect = (whole > _WILD * (inner - few[..., 1])) | (inner != inner) & (whole > 0)
    for index in map(tuple, np.argwhere(suspect)):
        known = np.sort(values[index][np.isfinite(values[index])]).astype(float)
        if len(known) >= _FEWEST:
            trim = max(3, len(known) // 100)
            # A list of events rests at one value, and all its others are far from that.
            rests = known[len(known) // 4] == known[-len(known) // 4]
            found[index] = not rests and np.ptp(known) > _WILD * np.ptp(known[trim:-trim])
    return found


@functools.lru_cache(maxsize=4)
def _polynomials(length: int) -> Floats:
    """Orthonormal, as (time, degree), from the constant on."""
    powers = np.vander(np.linspace(-1, 1, length), _DEGREE + 1, increasing=True)
    return np.linalg.qr(powers)[0]


def _dot(one: Floats, other: Floats) -> Floats:
    return np.asarray(np.vecdot(one, other))


class _Look:
    """At some series of one record, as (*batch, members, time)."""

    def __init__(self, values: Array) -> None:
        values = values.astype(float, order="C")
        self.values, self._present = values, np.isfinite(values)
        self._count = self._present.sum(axis=-1)
        known = np.where(self._present, values, 0)
        known = (known - (known.sum(axis=-1) / self._count)[..., None]) * self._present
        self._centred = np.nan_to_num(known / abs(known).max(axis=-1, keepdims=True))
        self._usable = (self._count >= _FEWEST) & self._centred.any(axis=-1)
        self._pairs = self._present[..., 1:] & self._present[..., :-1]
        self._decay = self._decay_of(self._centred)

    def _decay_of(self, centred: Floats) -> Floats:
        """One less the correlation of neighbours."""
        steps = np.diff(centred) * self._pairs
        variance = _dot(centred, centred) / self._count
        decay: Floats = _dot(steps, steps) / self._pairs.sum(axis=-1) / (2 * variance)
        return np.nan_to_num(decay, nan=1)

    @functools.cached_property
    def _trend(self) -> Floats:
        """The slow curve as a unit vector of polynomial weights, or 0 if it is not clear."""
        basis = _polynomials(self.values.shape[-1])
        products = (basis[:, :, None] * basis[:, None]).reshape(len(basis), -1)
        gram = (self._present @ products).reshape(*self._count.shape, _DEGREE + 1, -1)
        sums = self._centred @ basis
        weights = np.linalg.solve(gram + 1e-9 * np.eye(_DEGREE + 1), sums[..., None])[..., 0]
        rest = (self._centred - weights @ basis.T) * self._present
        explained, left, decay = _dot(weights, sums), _dot(rest, rest), self._decay_of(rest)
        independent = (self._count - _DEGREE - 1) * np.minimum(decay / (2 - decay), 1)
        clear = explained / _DEGREE * independent >= _CLEAR_TREND * left
        clear &= self._usable & (explained > _TREND_SHARE * (explained + left))
        curve = weights[..., 1:] / np.linalg.norm(weights[..., 1:], axis=-1, keepdims=True)
        return np.where(clear[..., None], curve, 0)

    def trends_like(self, other: "_Look") -> Bools:
        return np.asarray(abs((self._trend * other._trend).sum(axis=-1)) > _ALIKE)

    @property
    def wanders(self) -> Bools:
        return np.asarray(
            self._usable & (self._count * self._decay < _UNIT_ROOT) & ~self.is_filtered
        )

    @functools.cached_property
    def is_filtered(self) -> Bools:
        memory = (1 - self._decay).clip(0, 1)[..., None]
        shocks = (self._centred[..., 1:] - memory * self._centred[..., :-1]) * self._pairs
        length, count = shocks.shape[-1], self._pairs.sum(axis=-1)
        # Without a taper, the ends of the record would fill the spectrum's gaps.
        ramp = np.minimum(np.arange(length) + 0.5, np.arange(length)[::-1] + 0.5) / (0.1 * length)
        shocks = shocks * np.sin(np.pi / 2 * ramp.clip(max=1)) ** 2
        longest = max(min(_LONG, length // 8), _SHORT)
        sums = [_dot(shocks[..., lag:], shocks[..., : length - lag]) for lag in range(longest + 1)]
        errors = _prediction_errors(np.stack(sums, axis=-1))
        gain, terms = np.log(errors[_SHORT] / errors[longest]), longest - _SHORT
        by_chance = 1.3 * (terms + 6 * np.sqrt(2 * terms)) / count
        found = (gain > _LEAST_GAIN + by_chance) | (errors[_SHORT] < _NEARLY_EXACT * errors[0])
        return np.asarray(found & self._usable & (count >= _FEWEST))

    def has_dead_season(self, year_length: float | None) -> Bools:
        length = self.values.shape[-1]
        if not year_length or length < 4 * year_length:
            return np.zeros(self._usable.shape, bool)
        parts = min(12, round(year_length))
        phases = ((np.arange(length) + 0.5) / year_length % 1 * parts).astype(np.int64)
        months = np.eye(parts)[phases]
        counts, sums, squares = (
            x @ months for x in (self._present, self._centred, self._centred**2)
        )
        variances = np.where(counts >= 4, squares / counts - (sums / counts) ** 2, np.nan)
        # Among rare events, one month may be quiet and one lively by chance.
        low = np.sort(variances)[..., (parts > 4) * 1]
        high = -np.sort(-variances)[..., (parts > 4) * 2]
        return np.asarray((low < _DEAD**2 * high) & (high > 1e-12) & self._usable)


def _prediction_errors(covariances: Floats) -> Floats:
    """On (orders, ...), the share of the variance that an autoregression of each order leaves."""
    lags = np.arange(covariances.shape[-1])
    correlations = np.nan_to_num(covariances / covariances[..., :1]) + _RIDGE * (lags == 0)
    lower = np.linalg.cholesky(correlations[..., abs(lags[:, None] - lags)])
    return np.asarray(np.moveaxis(np.diagonal(lower, axis1=-2, axis2=-1) ** 2, -1, 0))
