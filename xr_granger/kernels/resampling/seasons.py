"""Records whose spread changes manyfold through the year, or through a cycle of their own.

What is fitted to the whole of such a record follows its lively season and drowns the quiet one, so
each part of the cycle gets a line and a spread of its own.
"""

import math
from typing import NamedTuple

import numpy as np

from xr_granger.core.arrays import Floats, Ints

_MANYFOLD = 10
_MOST_PARTS, _FEWEST_IN_A_PART, _FEWEST_CYCLES = 36, 8, 3
_SMALLEST_SPREAD, _ROUNDING = 1e-4, 1e-8
# The period must be so exact that the last cycle is still in step with the first.
_OVERSAMPLING = 32


class Seasons(NamedTuple):
    months: Floats
    """The place in the cycle, from 0 to 12."""
    means: Floats
    spreads: Floats
    """Both on (members, time)."""


def stark_seasons(series: Floats, months: Floats | None) -> Seasons | None:
    """Of a centred series of range 1 on (members, time), if its spread changes tenfold."""
    if months is None and (months := _cycle_of_sizes(series)) is None:
        return None
    if not (span := (np.diff(months) % 12).sum()) * len(series) >= 12 * _FEWEST_CYCLES:
        return None
    present, step = ~np.isnan(series), span / (len(months) - 1)
    count = min(round(12 / step), _MOST_PARTS, int(present.sum()) // _FEWEST_IN_A_PART)
    if count < 2:
        return None
    # Parts are centred on the samples, so that the uneven lengths of months move none across.
    parts = np.rint((months - months[0]) * count / 12).astype(np.int64) % count
    parts = np.broadcast_to(parts, series.shape)
    known, sizes = parts[present], np.bincount(parts[present], minlength=count)

    def mean(values: Floats) -> Floats:
        return np.asarray((np.bincount(known, values[present], count) / sizes.clip(1))[parts])

    times = np.broadcast_to(np.arange(len(months), dtype=float), series.shape)
    times = times - mean(times)
    means = mean(series) + times * mean(times * series) / mean(times**2).clip(1e-9)
    spreads = np.sqrt(mean((series - means) ** 2))
    enough = sizes[parts] >= _FEWEST_IN_A_PART // 2
    largest = spreads.max(where=enough, initial=0)
    if largest <= _MANYFOLD * spreads.min(where=enough, initial=np.inf) + _ROUNDING:
        return None
    if not _changes_follow(series, parts[:, 1:]):
        return None
    spreads = np.where(enough, spreads.clip(_SMALLEST_SPREAD * largest), largest)
    return Seasons(months, means * enough, spreads)


def _changes_follow(series: Floats, parts: Ints) -> bool:
    """Whether the usual change differs among the parts too. A few spikes make no season."""
    changes = np.abs(np.diff(series))
    changes, parts = changes[np.isfinite(changes)], parts[np.isfinite(changes)]
    usual = [np.median(changes[parts == part]) for part in np.unique(parts)]
    return bool(usual and max(usual) > _MANYFOLD / 2 * min(usual) + _ROUNDING)


def _cycle_of_sizes(series: Floats) -> Floats | None:
    """Each instant's place, from 0 to 12, in a clear cycle of the sizes of the record's changes."""
    sizes = np.abs(np.diff(series))
    length = sizes.shape[1]
    if length < _FEWEST_IN_A_PART or np.isnan(sizes).all():
        return None
    sizes = np.nansum(sizes - np.nanmean(sizes), axis=0)
    padded = 2 ** math.ceil(math.log2(2 * length))
    power = np.abs(np.fft.rfft(sizes, padded)) ** 2
    power[: _FEWEST_CYCLES * padded // length] = 0
    if power.max() <= (math.log(length) + 5) * (sizes @ sizes):
        return None
    # A short season has harmonics as strong as the cycle itself.
    line = np.argmax(power > power.max() / 2)
    near = (line + np.linspace(-1, 3, _OVERSAMPLING * 2 + 1)) / padded
    times = np.arange(length)
    period = 1 / max(near, key=lambda f: abs(sizes @ np.exp(2j * np.pi * f * times)))
    if abs(period - round(period)) * length / period < period / 6:
        period = round(period)
    return np.asarray((np.arange(length + 1) + 0.5) % period * 12 / period)
