"""Autoregressive surrogates of one record, driven by permutations of its own residuals."""

import math
from dataclasses import dataclass, replace

import numpy as np

from xr_granger.core.arrays import Array, Bools, Floats, Ints
from xr_granger.kernels.cells.samples import Samples
from xr_granger.kernels.cells.traversal import Year
from xr_granger.kernels.resampling.seasons import stark_seasons
from xr_granger.kernels.resampling.shocks import Shocks, stratified

# An uneven record is modelled on a regular grid no finer than this share of the kernel's width.
_FINEST = 0.25
# Gaps longer than this many kernel widths are hiatuses, about which the record says nothing.
_HIATUS = 2
# Taking out the means of shorter members would take out their memory too.
_OWN_MEAN_FROM = 100
# An annual cycle needs nearly two years, and a chi-squared that white noise reaches once in 100.
_HARMONICS, _FEWEST_MONTHS, _CLEAR_CYCLE = 3, 22, 17
# A trend needs this squared t-value, and a rest that decays within this share of the record, as
# that of a random walk seldom does.
_CLEAR_TREND, _LONGEST_DECAY = 12, 1 / 25
# A record whose spread varies less than this is not worth a second fit.
_UNEVEN_SPREAD = 1.5


@dataclass(frozen=True)
class _Member:
    """How one uneven member's samples are read off a series on the model's grid."""

    positions: Array
    points: Ints
    detail: Floats
    """What sets a sample apart from the others at its point."""


@dataclass(frozen=True)
class Surrogates:
    """A source of surrogates for one record."""

    weights: Floats
    shocks: Shocks
    means: Floats
    """(members, time), with NaN in the gaps."""
    scales: Floats | None
    """What the autoregression is multiplied by, where that fits better."""
    members: list[_Member]
    """Empty for a record that lies on the common grid."""
    width: float | None
    frame: tuple[int, int]

    def draw(self, generator: np.random.Generator, count: int, kind: str, phases: int) -> Array:
        """Surrogates on the common grid, as (count, members, phases, time)."""
        from xr_granger.kernels.resampling.recursions import innovations_filter

        shocks = self.shocks.shuffled(generator, count, kind)
        drawn = innovations_filter(self.weights, ~np.isnan(self.means), shocks, False)
        if self.scales is not None:
            drawn *= self.scales[..., None]
        drawn += self.means[..., None]
        if self.width is None:
            return drawn.transpose(2, 0, 1)[:, :, None]
        gridded = np.full((count, len(drawn), phases, self.frame[1] - self.frame[0]), np.nan)
        for row, (series, member) in enumerate(zip(drawn, self.members, strict=True)):
            if len(member.points):
                signs = generator.choice([-1.0, 1.0], series.shape)
                values = series[member.points] + signs[member.points] * member.detail[:, None]
                samples = Samples(values.T, member.positions[None], width=self.width)
                gridded[:, row] = samples.on_grid(*self.frame, phases)
        return gridded


def surrogates_of(
    record: Samples, frame: tuple[int, int], year: Year, keep_phases: bool = True
) -> Surrogates:
    """Model the part of a record, as (members, samples), that bears on ``frame``.

    Without ``keep_phases``, only the year keeps its timing among the cycles of the mean.
    """
    if record.width is None:
        series, places = scaled(record.on_grid(*frame)[:, 0]), np.arange(*frame, dtype=float)
        members: list[_Member] = []
    else:
        series, places, members = _on_regular_grid(record, frame, record.width)
    months = time_of_year(year, places)
    series, means = centred(series, months)
    seasons = stark_seasons(series, months) if keep_phases or months is not None else None
    if seasons:
        series, means, months = series - seasons.means, means + seasons.means, seasons.months
    means[np.isnan(series)] = np.nan
    weights, residuals = _autoregression(series, places, record.width)
    shocks = stratified(residuals, len(weights), months, keep_phases)
    source = Surrogates(weights, shocks, means, None, members, record.width, frame)

    # The seasons may scale the shocks, whose effect then lingers, or the record itself.
    scales = seasons.spreads if seasons else shocks.spread(series)
    if len(weights) and scales.max() > _UNEVEN_SPREAD * scales.min():
        weights, other = _autoregression(series / scales, places, record.width, len(weights))
        gain = shocks.spread(residuals) / shocks.spread(other * scales)
        # The lively seasons decide a test, and so which model serves it.
        if (np.log(gain) * (scales**2 if seasons else 1)).take(shocks.places).sum() > 0:
            return replace(source, weights=weights, shocks=shocks.refilled(other), scales=scales)
    return source


def _autoregression(
    series: Floats, places: Floats, width: float | None, highest: int | None = None
) -> tuple[Floats, Floats]:
    """The weights of the past values, and the shocks with NaN in the gaps."""
    from xr_granger.kernels.resampling.recursions import (
        burg,
        debias_slowest_root,
        innovations_filter,
    )

    present = ~np.isnan(series)
    counts = present.sum(axis=1)
    longest = int(counts.max())
    highest = highest or min(int(10 * math.log10(longest)), longest // 4)
    weights = burg(_bridged(series, places, width) if width else series, highest)
    debias_slowest_root(weights, longest if longest >= _OWN_MEAN_FROM else int(counts.sum()))
    shocks = innovations_filter(weights, present, series[..., None], True)[..., 0]
    shocks[~present] = np.nan
    return weights, shocks


def scaled(record: Array) -> Floats:
    """A copy that runs from 0 to 1, whatever the unit, with NaN in the gaps."""
    values = np.array(record, dtype=float, order="C")
    values[np.isinf(values)] = np.nan
    values -= np.fmin.reduce(values, axis=None)
    values /= np.fmax.reduce(values, axis=None)
    return values


def time_of_year(year: Year, places: Array) -> Floats | None:
    """In months from 0 to 12, or None without a calendar."""
    return None if year.months is None else year.months(places.astype(float))


def centred(series: Floats, months: Floats | None) -> tuple[Floats, Floats]:
    """(members, time) less its means, any clear annual cycle and trend, and what was taken out."""
    present = ~np.isnan(series)
    counts, sums = present.sum(axis=1, keepdims=True), series.sum(1, keepdims=True, where=present)
    own, common = sums / np.maximum(counts, 1), sums.sum() / counts.sum()
    means = np.where(counts >= _OWN_MEAN_FROM, own, common) + np.zeros(series.shape)
    if months is not None and (np.diff(months) % 12).sum() * len(series) >= _FEWEST_MONTHS:
        angles = np.outer(months, np.arange(1, _HARMONICS + 1)) * (np.pi / 6)
        waves = np.column_stack([np.ones(len(months)), np.cos(angles), np.sin(angles)])
        values = (series - means)[present]
        rows = waves[np.nonzero(present)[1]]
        weights = np.linalg.lstsq(rows, values, rcond=1e-6)[0]
        explained = np.square(rows @ weights).sum() / np.square(values).mean()
        if explained > _CLEAR_CYCLE:
            means += waves @ weights
    means += _trend(series - means, present)
    return series - means, means


def _trend(series: Floats, present: Bools) -> Floats | float:
    """The members' common line, if their memory cannot account for it, and otherwise 0."""
    times, count = np.arange(series.shape[1], dtype=float), np.count_nonzero(present)
    times -= (present @ times).sum() / count
    known, values = present * times, np.where(present, series, 0)
    leverage = np.vdot(known, known)
    slope = np.vdot(known, values) / leverage
    rest = values - slope * known
    variance = np.vdot(rest, rest) / count
    if slope**2 * leverage <= _CLEAR_TREND * variance:
        return 0.0
    # Between successive samples, however far apart.
    rest = rest[present]
    decay = np.square(np.diff(rest)).mean() / (2 * variance) if variance else 1.0
    clear = slope**2 * leverage * decay > _CLEAR_TREND * variance * (2 - decay)
    return slope * times if clear and decay * count * _LONGEST_DECAY > 1 else 0.0


def _on_regular_grid(
    record: Samples, frame: tuple[int, int], width: float
) -> tuple[Floats, Floats, list[_Member]]:
    """Means on a grid about as fine as the samples, that grid's places, and how to read it."""
    samples = [one.present_near(*frame) for one in record.members(len(record.values))]
    everything, times = (np.concatenate(part) for part in zip(*samples, strict=True))
    steps = np.concatenate([np.diff(positions) for _, positions in samples])
    spacing = max(float(np.median(steps)), _FINEST * width)
    origin, level, scale = times.min(), everything[0], np.ptp(everything)
    places = origin + spacing * np.arange(np.rint((times.max() - origin) / spacing) + 1)

    series, members = np.empty((len(samples), len(places))), []
    for row, (stored, positions) in zip(series, samples, strict=True):
        values = (stored - level) / scale
        points = np.rint((positions - origin) / spacing).astype(np.int64)
        with np.errstate(invalid="ignore"):
            row[:] = np.bincount(points, values, len(row)) / np.bincount(points, None, len(row))
        members.append(_Member(positions, points, values - row[points]))
    return series, places, members


def _bridged(series: Floats, places: Floats, width: float) -> Floats:
    """Short gaps filled by the nearest value, which unlike a line keeps the record's roughness."""
    bridged = series.copy()
    for row in bridged:
        filled = np.flatnonzero(~np.isnan(row))
        if len(filled) > 1:
            ranks = np.interp(np.arange(len(row)), filled, np.arange(len(filled)))
            gaps = np.append(np.diff(places[filled]), np.inf)[ranks.astype(np.int64)]
            short = gaps <= _HIATUS * max(width, places[1] - places[0])
            short[: filled[0]] = False
            row[short] = row[filled[np.rint(ranks).astype(np.int64)]][short]
    return bridged
