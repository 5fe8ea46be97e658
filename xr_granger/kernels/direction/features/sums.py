"""The lagged products of two records' views, and each record's moments."""

import math
from typing import NamedTuple

import numpy as np

from xr_granger.core.arrays import Array, Bools, Floats, Ints
from xr_granger.core.status import Status
from xr_granger.kernels.direction.features import views
from xr_granger.kernels.direction.features.views import ORDER
from xr_granger.kernels.jit.compiling import compiled, inner, require
from xr_granger.kernels.jit.lanes import LANES, at, load, reverse, splat, store
from xr_granger.kernels.jit.signals import heed_signals

FLOORS = (1e-3, 0.03, 0.3)
"""White noise of these shares keeps a filter from blowing up rounding errors and empty bands."""
_TAUS = (1.5, 5.0, 16.0)

# The views: the record; whitened over each floor; its shocks calmed, with the large ones stressed,
# and squared; through the other record's filter, and then through each memory; where it is known.
LEVEL, SHOCK, HALF, MILD, CALM, LARGE, SQUARE, OTHER, FAST, MEDIUM, SLOW, KNOWN = range(12)
_ALIKE = [(view, view) for view in (KNOWN, SQUARE, LEVEL, SHOCK, HALF, MILD, CALM)]
_UNLIKE = [(SHOCK, view) for view in (FAST, MEDIUM, SLOW, OTHER, LEVEL, LARGE)]
CURVES = [*_ALIKE, *(both for pair in _UNLIKE for both in (pair, pair[::-1]))]
"""The views of the response and the driver whose products are summed."""
BLOCKS, OWN_LAGS = 6, 96
ODD_MOMENTS, MOMENTS = 5, 11

_TILE = 32
_FEWEST_ROWS = 12
# A filtered value may owe this share of its variance to guesses in a gap.
_GUESSED = 0.15
_DAMPING = 0.3


class Sums(NamedTuple):
    """Each starts with the batch. A pair's order is fixed, so that a swap changes no digit."""

    cross: Floats
    """(curves, blocks of time, side, lag from 0). Side 0 has the first record later."""
    own: Floats
    """(record, views from `LEVEL` to `MILD`, lag): the autocovariances."""
    taps: Floats
    """(record, floors, `ORDER` + 1)"""
    left: Floats
    """(record, floors): the share of the variance that each filter leaves."""
    moments: Floats
    """(record, `MOMENTS`). The first `ODD_MOMENTS` change sign with the record."""
    n_obs: Ints
    status: Ints
    swapped: Bools
    sign: Floats
    """-1 if one of the records was turned over."""


def sums_of(records: Array, in_season: Bools, margin: int, lags: int) -> Sums:
    """For (batch, 2, members, time) and a season on (batch, time), to at least so many lags.

    A product counts if its later instant is in season. Samples more than ``margin`` beyond the
    other record's ends are left out.
    """
    batch, lags = len(records), -(-lags // _TILE) * _TILE
    require(records.shape[1] == 2 and in_season.shape == (batch, records.shape[3]), "a season")
    found = Sums(
        np.zeros((batch, len(CURVES), BLOCKS, 2, lags)),
        np.zeros((batch, 2, MILD + 1, OWN_LAGS)),
        np.zeros((batch, 2, len(FLOORS), ORDER + 1)),
        np.ones((batch, 2, len(FLOORS))),
        np.zeros((batch, 2, MOMENTS)),
        np.zeros(batch, np.int64),
        np.zeros(batch, np.int64),
        np.zeros(batch, bool),
        np.ones(batch),
    )
    values, weights = (np.array(given, float, order="C") for given in (records, in_season))
    _sum_all(values, weights, margin, np.array(CURVES), found)
    return found


@compiled
def _sum_all(records: Floats, seasons: Floats, margin: int, curves: Ints, found: Sums) -> None:
    members = records.shape[2]
    for case in range(len(records)):
        start, stop = _shared_span(records[case], margin)
        length = ORDER + stop - start
        shown = np.zeros((2, KNOWN + 1, members, length))
        spare = np.zeros((3, members, length))
        season, padded = np.zeros(length), np.zeros(max(found.cross.shape[4], OWN_LAGS) + length)
        for t in range(start, stop):
            season[ORDER + t - start] = seasons[case, t]
        found.status[case] = _load(records[case], start, season, shown, found, case)
        if found.status[case] == Status.OK.value:
            _show(shown, spare, padded, found, case)
            _sum(shown, season, padded, curves, found, case)


@inner
def _shared_span(pair: Floats, margin: int) -> tuple[int, int]:
    """Also makes a gap of every value that is not finite."""
    length = pair.shape[2]
    earliest, start, stop, latest = length, 0, length, 0
    for record in range(2):
        first, last = length, 0
        for member in range(pair.shape[1]):
            row = pair[record, member]
            for t in range(length):
                if math.isfinite(row[t]):
                    first, last = min(first, t), max(last, t + 1)
                else:
                    row[t] = np.nan
        earliest, start = min(earliest, first), max(start, first)
        latest, stop = max(latest, last), min(stop, last)
    return (max(start - margin, earliest), min(stop + margin, latest)) if start < stop else (0, 0)


@inner
def _load(pair: Floats, start: int, season: Floats, shown: Floats, found: Sums, case: int) -> int:
    """Put the detrended records in their fixed signs and order. Returns a `Status`."""
    _, _, members, length = shown.shape
    for record in range(2):
        values = shown[record, LEVEL]
        for member in range(members):
            for t in range(length):
                values[member, t] = (
                    pair[record, member, start + t - ORDER] if t >= ORDER else np.nan
                )
        status = views.detrend(values)
        if status != Status.OK.value:
            return status
    order = 0.0
    for record in range(2):
        sign = 0.0
        for member in range(members):
            for t in range(length):
                value = shown[record, LEVEL, member, t]
                if not sign and abs(value) > 0:
                    sign = math.copysign(1.0, value)
                    found.sign[case] *= sign
                shown[record, LEVEL, member, t] = value * sign if abs(value) > 0 else abs(value)
    for member in range(members):
        for t in range(length):
            one, other = shown[0, LEVEL, member, t], shown[1, LEVEL, member, t]
            if one == one and other == other:
                found.n_obs[case] += season[t] > 0
                order = order or one - other
            elif not order:
                order = 1.0 if one == one else -1.0 if other == other else 0.0
            if order < 0:
                shown[0, LEVEL, member, t], shown[1, LEVEL, member, t] = other, one
    found.swapped[case] = order < 0
    return Status.OK.value


@inner
def _show(shown: Floats, spare: Floats, padded: Floats, found: Sums, case: int) -> None:
    """Make every view from the `LEVEL`."""
    taps, left, (_, _, members, length) = found.taps[case], found.left[case], shown.shape
    for record in range(2):
        own, doubts = shown[record], spare[record]
        views.bridge(own[LEVEL], doubts)
        for member in range(members):
            for t in range(length):
                own[KNOWN, member, t] = doubts[member, t] == 0
        views.remove_slow(own[LEVEL], spare[2])
        views.taper(own[LEVEL], spare[2])
        covariances = found.own[case, record, LEVEL]
        _add_own(spare[2], padded, covariances)
        for k in range(len(FLOORS)):
            left[record, k] = views.whitener(covariances, FLOORS[k], taps[record, k])

    for record in range(2):
        own, known = shown[record], shown[record, KNOWN]
        squares = count = 0.0
        for member in range(members):
            for t in range(length):
                squares += known[member, t] * own[LEVEL, member, t] ** 2
                count += known[member, t]
        for whose in range(2):
            views.drop_guesses(spare[record], taps[whose, 0], _GUESSED * left[whose, 0], known)
        for k in range(len(FLOORS)):
            views.convolve(own[LEVEL], taps[record, k], own[SHOCK + k])
        views.convolve(own[LEVEL], taps[1 - record, 0], own[OTHER])
        gain = 0.0
        for tap in taps[record, 0]:
            gain += tap * tap
        views.standardise(own[SHOCK], known, _DAMPING * FLOORS[0] * gain * squares / count)
        views.standardise(own[OTHER], known, 0.0)
        views.calm(own[SHOCK], own[CALM])
        views.multiply(own[SHOCK], own[SHOCK], True, own[LARGE])
        views.multiply(own[SHOCK], own[SHOCK], False, own[SQUARE])
        for k in range(len(_TAUS)):
            views.relax(own[OTHER], _TAUS[k], own[FAST + k])
        for view in (LEVEL, HALF, MILD, FAST, MEDIUM, SLOW):
            views.standardise(own[view], known, 0.0)
        # These two are as faint as the shocks that they come from.
        for view in (CALM, LARGE):
            views.standardise(own[view], known, 0.1)


@inner
def _sum(
    shown: Floats, season: Floats, padded: Floats, curves: Ints, found: Sums, case: int
) -> None:
    _, _, members, length = shown.shape
    for record in range(2):
        own = shown[record]
        for view in range(SHOCK, MILD + 1):
            _add_own(own[view], padded, found.own[case, record, view])
        _moments(own[LEVEL], own[SHOCK], own[KNOWN], found.moments[case, record])
    for curve in range(len(curves)):
        for side in range(2):
            later, earlier = (
                shown[side, curves[curve, side]],
                shown[1 - side, curves[curve, 1 - side]],
            )
            for member in range(members):
                _pad(earlier[member], padded)
                for block in range(BLOCKS):
                    start = ORDER + block * (length - ORDER) // BLOCKS
                    stop = ORDER + (block + 1) * (length - ORDER) // BLOCKS
                    sums = found.cross[case, curve, block, side]
                    _add_products(later[member], season, padded, start, stop, sums)
    rows = 0.0
    for block in range(BLOCKS):
        rows += found.cross[case, 0, block, 0, 0]
    if rows < _FEWEST_ROWS:
        found.status[case] = Status.TOO_SHORT.value


@inner
def _add_own(values: Floats, padded: Floats, sums: Floats) -> None:
    for member in range(len(values)):
        row = values[member]
        _pad(row, padded)
        _add_products(row, row[:0], padded, 0, len(row), sums)


@inner
def _pad(row: Floats, padded: Floats) -> None:
    target = padded[len(padded) - len(row) :]
    for t in range(len(row)):
        target[t] = row[t]


@inner
def _add_products(
    later: Floats, weights: Floats, padded: Floats, start: int, stop: int, sums: Floats
) -> None:
    """``sums[k] += weights[t] * later[t] * earlier[t - k]``, with zeros before the earlier row."""
    for first in range(0, min(len(sums), stop), 4 * LANES):
        heed_signals()
        base = len(padded) - len(later) - first - LANES + 1
        a = b = c = d = splat(0.0)
        for t in range(start, stop):
            value = splat(at(later, t) * at(weights, t) if len(weights) else at(later, t))
            a += value * load(padded, base + t)
            b += value * load(padded, base + t - LANES)
            c += value * load(padded, base + t - 2 * LANES)
            d += value * load(padded, base + t - 3 * LANES)
        for part, values in enumerate((a, b, c, d)):
            place = first + part * LANES
            store(sums, place, load(sums, place) + reverse(values))


@inner
def _moments(level: Floats, shocks: Floats, known: Floats, found: Floats) -> None:
    """Means that tell spikes, saws, storms and curved maps from Gaussian noise."""
    rows = 0.0
    for member in range(len(level)):
        for t in range(1, level.shape[1]):
            v, before = level[member, t], level[member, t - 1]
            e, earlier = shocks[member, t], shocks[member, t - 1]
            change = (v - before) * known[member, t] * known[member, t - 1]
            odd = v**3, e**3, change**3, e * before**2, e * e * before
            even = v**4, e**4, abs(v), abs(e), abs(e * earlier), change**2
            for k in range(ODD_MOMENTS):
                found[k] += odd[k]
            for k in range(MOMENTS - ODD_MOMENTS):
                found[ODD_MOMENTS + k] += even[k]
            rows += known[member, t]
    for k in range(MOMENTS):
        found[k] /= max(rows, 1.0)
