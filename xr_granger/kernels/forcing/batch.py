"""From series on the grid to scaled `Records`, with each case's rows, status and units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.ndimage import gaussian_filter1d

from xr_granger.core.arrays import Array, Bools, Floats, Ints
from xr_granger.core.status import Status
from xr_granger.kernels.cells.seasonality import is_clear, year_waves
from xr_granger.kernels.forcing.fit.prior import Prior
from xr_granger.kernels.forcing.fit.records import Records, less_means, products, take
from xr_granger.kernels.joint.moments import JointRecords, fewest_rows
from xr_granger.kernels.joint.orders import OrderRule

_LONGEST_BRIDGE = 3
"""Gaps in a forcing of up to so many steps are interpolated. Longer ones cost rows."""
# The noise model may look as far back as keeps this share of the rows, and leaves so many a term.
_KEPT_ROWS, _ROWS_PER_TERM = 0.75, 15
_PERSISTENCE = 20
_AT_REST = 0.25
# Each forcing has a gain, a tau and a lag, and the noise has a few terms.
_PER_FORCING, _FOR_NOISE = 3, 5
# Of a scaled forcing's variance, what rounding leaves where it is constant or copies another.
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class Batch:
    """All but the `records` and the `others` are on (batch)."""

    records: Records
    others: list[Floats]
    """The further forcings."""
    known: Bools
    """Where the response has values, in season or not."""
    status: Array
    level: Floats
    """The response's mean, in its `unit`."""
    unit: Floats
    gain_unit: Floats
    traits: dict[str, Array]
    """What a summary needs to know of the records."""

    @classmethod
    def of(
        cls,
        response: Array,
        forcings: Sequence[tuple[Array, float]],
        prior: Prior,
        rule: OrderRule,
        in_season: Bools | bool,
        year_length: float | None,
        covered: Bools | bool,
    ) -> Self:
        """From (batch, members, time). Rows must lie where the forcings are ``covered`` as well.

        Each forcing comes with the width of a Gaussian that makes it as smooth as the response.
        """
        batch, members, length = response.shape
        times, waves = np.arange(length), year_waves(year_length, length)
        core = (prior.core[0] <= times) & (times < prior.core[1])
        own = _scaled(np.where(core, response, np.nan), waves)
        series, blurs = zip(*forcings, strict=True)
        given = [
            _scaled(s if prior.drift is None else warped(s, prior.drift), waves) for s in series
        ]
        filled = [_bridged(*both) for both in zip(given, blurs, strict=True)]
        for forcing in given:
            covered = covered & is_known(forcing.present)
        covered = np.asarray(covered)

        # Most cells of a map have the same rows, and then share the work on them.
        known = own.present[:1] if (own.present == own.present[0]).all() else own.present
        present = known & covered & in_season
        depths = range(rule.lowest, rule.highest + 1)
        rows, depth = _usable_rows(known, in_season, covered, prior.lags, depths)
        records = Records(
            own.values, filled[0], np.empty((1, 0, members, length)), present, rows, depth
        )

        fitted = np.count_nonzero(rows.any(axis=2), axis=1) + depth + _PER_FORCING * len(given)
        parts = [less_means(values, present) for values in (own.values, *filled)]
        squares = np.broadcast_arrays(*(products(part, part) for part in parts))
        count = present.sum(axis=(1, 2))
        copies = [
            products(parts[1], part) ** 2 > (1 - _NEGLIGIBLE) * squares[1] * square
            for part, square in zip(parts[2:], squares[2:], strict=True)
        ]
        faults = {
            Status.ALL_MISSING: ~(own.present & covered).any(axis=(1, 2)),
            Status.TOO_SHORT: records.n_obs < fewest_rows(_FOR_NOISE) + fitted,
            Status.CONSTANT: (np.array(squares) <= _NEGLIGIBLE * count).any(axis=0),
            Status.COLLINEAR: np.any([np.zeros(batch, bool), *copies], axis=0),
        }
        status = np.select(list(faults.values()), list(faults), Status.OK).astype(np.int8)
        traits = {"seasonal": is_clear(own.cycle, year_length, members * int(core.sum()))}
        traits |= {name: np.broadcast_to(v, batch) for name, v in _traits(given[0], core).items()}
        with np.errstate(all="ignore"):
            gain_unit = own.unit / given[0].unit
        return cls(records, filled[1:], own.present, status, own.level, own.unit, gain_unit, traits)

    def take(self, cases: Ints) -> Self:
        own = ("known", "status", "level", "unit", "gain_unit")
        return replace(
            self,
            records=self.records.take(cases),
            others=[take(other, cases) for other in self.others],
            traits={name: values[cases] for name, values in self.traits.items()},
            **{name: getattr(self, name)[cases] for name in own},
        )


def _traits(driver: "_Scaled", core: Bools) -> dict[str, Array]:
    """The sign of a driver's events, if it often rests at one end of its range; and its gaps."""
    values, present = driver.values[..., core], driver.present[..., core]
    count = present.sum(axis=(1, 2))
    ends = (end(values, axis=(1, 2), keepdims=True) for end in (np.min, np.max))
    low, high = ((present & (abs(values - end) < 1e-9)).sum(axis=(1, 2)) for end in ends)
    resting = np.maximum(low, high) > _AT_REST * count
    inside = (
        np.logical_or.accumulate(present, 2)
        & np.logical_or.accumulate(present[..., ::-1], 2)[..., ::-1]
    )
    gaps = 1 - count / np.maximum(inside.sum(axis=(1, 2)), 1)
    return {"event_sign": np.sign(low - high) * resting, "driver_gaps": gaps}


@dataclass(frozen=True)
class _Scaled:
    """Series with a mean of 0 and a variance of 1, and zeros in their gaps."""

    values: Floats
    present: Bools
    unit: Floats
    """On (batch), the standard deviation as given."""
    level: Floats
    """The mean as given, in that unit."""
    cycle: Floats
    """The share of the variance that lies in the harmonics of the year."""


def _scaled(values: Array, waves: Floats) -> _Scaled:
    """From (batch, members, time), with the waves of the year on (waves, time)."""
    flat = np.array(values, float, order="C").reshape(len(values), 1, -1)
    present = np.isfinite(flat)
    flat[~present] = np.nan
    joint = JointRecords.of(flat, present[:, 0], np.tile(waves, values.shape[1]))
    with np.errstate(all="ignore"):
        standard = joint.scaled * np.sqrt(np.count_nonzero(present, axis=2, keepdims=True))
        standard[joint.status != 0] = 0
        lowest, highest = (end.reduce(flat, axis=(1, 2)) for end in (np.fmin, np.fmax))
        unit = (highest - lowest) / np.ptp(standard, axis=(1, 2))
        level = lowest / unit - standard.min(axis=(1, 2))
    shape = values.shape
    return _Scaled(standard.reshape(shape), present.reshape(shape), unit, level, joint.cycles[:, 0])


def is_known(present: Bools) -> Bools:
    """Where a forcing has a value, or a gap that is short enough to bridge."""
    last, following = _neighbours(present)
    return np.asarray(following - last <= _LONGEST_BRIDGE + 1)


def _neighbours(present: Bools) -> tuple[Ints, Ints]:
    """The nearest sample at or before each time, and at or after it. Far away if there is none."""
    times, far = np.arange(present.shape[-1]), 30 * present.shape[-1]
    last = np.maximum.accumulate(np.where(present, times, -far), axis=-1)
    return last, np.minimum.accumulate(np.where(present, times, far)[..., ::-1], axis=-1)[..., ::-1]


def _bridged(forcing: _Scaled, blur: float) -> Floats:
    """With what a red noise would expect in the gaps: a line across short ones, else the mean.

    The first value stands for all earlier ones, so it keeps only what lasts. The level is free, so
    that value becomes 0.
    """
    values, present = forcing.values, forcing.present
    length, (last, following) = values.shape[-1], _neighbours(present)
    lagged, squares = (
        np.vecdot(values[..., 1:], v).sum(1) for v in (values[..., :-1], values[..., 1:])
    )
    decay = np.log((lagged / np.maximum(squares, 1e-300)).clip(1e-9, 1 - 1 / length))

    filled, gaps = values.copy(), np.nonzero(~present)
    a, b = (np.exp(decay[gaps[0]] * abs(ends[gaps] - gaps[2])) for ends in (last, following))
    left, right = (values[*gaps[:2], ends[gaps].clip(0, length - 1)] for ends in (last, following))
    filled[gaps] = (left * a * (1 - b * b) + right * b * (1 - a * a)) / (1 - (a * b) ** 2)
    if blur:
        filled = gaussian_filter1d(filled, blur)
    filled[..., 0] *= np.exp(_PERSISTENCE * decay)[:, None]
    return np.asarray(filled - filled[..., :1])


def warped(values: Array, shift: Floats) -> Floats:
    """(..., time) read ``shift`` steps later, and NaN beyond its ends.

    The interpolation is cubic where it can be, since a linear one would widen a spike.
    """
    length = values.shape[-1]
    values, places = np.broadcast_arrays(values, np.arange(length) + shift)
    low, high, part = (
        np.floor(places).astype(np.int64),
        np.ceil(places).astype(np.int64),
        places % 1,
    )
    first, before, after, last = (
        np.take_along_axis(values, index.clip(0, length - 1), axis=-1).astype(float)
        for index in (low - 1, low, high, high + 1)
    )
    with np.errstate(invalid="ignore"):
        bends = (2 - part) * (first - 2 * before + after) + (1 + part) * (before - 2 * after + last)
        bends = np.where(np.isfinite(bends), bends, 0)
        between = before + (after - before) * part - part * (1 - part) / 6 * bends
    return np.where((places >= 0) & (places <= length - 1), between, np.nan)


def _usable_rows(
    present: Bools, wanted: Bools | bool, known: Bools, lags: tuple[int, int], depths: Sequence[int]
) -> tuple[Bools, Ints]:
    """The rows, and the highest of the ``depths`` that leaves enough of them.

    All candidates share the rows, so that their likelihoods compare.
    """
    # For how many steps each has held, where the forcings must hold over all the lags.
    held = _streaks(known) > lags[1] - lags[0]
    past = _streaks(present & np.roll(held, lags[0], axis=-1)) * wanted
    counts = np.array([np.count_nonzero(past > depth, axis=(1, 2)) for depth in depths])
    enough = (counts >= _KEPT_ROWS * counts[0]) & (_ROWS_PER_TERM * np.array(depths) <= counts.T).T
    depth = np.array(depths)[np.maximum(enough.sum(axis=0) - 1, 0)]
    return past > depth[:, None, None], depth


def _streaks(holds: Bools) -> Array:
    times = np.arange(1, holds.shape[-1] + 1, dtype=np.int32)
    return np.asarray(times - np.maximum.accumulate(times * ~holds, axis=-1))
