"""Made-up responses at a record's own samples: its surrogates, and a driver's effect in them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from xr_granger.core.arrays import Array, Floats
from xr_granger.kernels.cells.samples import Samples
from xr_granger.kernels.cells.traversal import Year
from xr_granger.kernels.resampling.surrogates import Surrogates, surrogates_of, time_of_year

Frame = tuple[int, int]

# A response is worked out on so many points between two samples of the driver, within a limit.
_FINE, _MOST_POINTS = 4, 200_000
# With fewer, a month has too few shocks to shuffle.
_SHOCKS_FOR_MONTHS = 120


def places_of(record: Samples) -> Floats:
    """Where the samples lie on the grid, in the shape of the values."""
    places = np.arange(*record.extent()) if record.positions is None else record.positions
    return np.broadcast_to(places.astype(float), record.values.shape)


def surrogates_at_samples(
    record: Samples, frame: Frame, year: Year, generator: np.random.Generator
) -> Callable[[int], Floats]:
    """What draws so many surrogates of (members, samples), with NaN where the record has none.

    They keep its autoregression, tails, trend and seasons, and no other timing.
    """
    source = _untimed(surrogates_of(record, frame, year, keep_phases=False), year)
    present = np.isfinite(record.values)

    def on_the_grid(count: int) -> Floats:
        points = np.floor(places_of(record) + 0.5 + 1e-7).astype(np.int64) - frame[0]
        inside = present & (points >= 0) & (points < frame[1] - frame[0])
        series = source.draw(generator, count, "ar", 1)[:, :, 0]
        return np.where(inside, np.take_along_axis(series, (points * inside)[None], -1), np.nan)

    def between_points(count: int) -> Floats:
        series = replace(source, width=None).draw(generator, count, "ar", 1)[:, :, 0]
        drawn = np.full((count, *present.shape), np.nan)
        numbered = replace(record, values=np.where(present, np.arange(present.shape[1]), np.nan))
        for row, member in enumerate(source.members):
            samples = numbered.part([row]).present_near(*frame)[0].astype(np.int64)
            signs = generator.choice([-1.0, 1.0], (count, series.shape[-1]))[:, member.points]
            drawn[:, row, samples] = series[:, row, member.points] + signs * member.detail
        return drawn

    return on_the_grid if record.width is None else between_points


def _untimed(source: Surrogates, year: Year) -> Surrogates:
    """With shocks that keep only their member and their month.

    A test's surrogates also keep their lively spells, which in a true response follow the driver.
    """
    shocks, (rows, length) = source.shocks, source.means.shape
    places = source.frame[0] + np.arange(float(length))
    for member in (one for one in source.members if len(one.points) > 1):
        places = np.polyval(np.polyfit(member.points, member.positions, 1), np.arange(length))
    months = time_of_year(year, places)
    groups = 12 * np.arange(rows)[:, None] + np.zeros(length, np.int64)
    if months is not None and len(shocks.places) >= _SHOCKS_FOR_MONTHS * rows:
        groups += months.astype(np.int64)
    free = shocks.strata >= shocks.settling
    strata = np.where(free, shocks.settling + groups.take(shocks.places), shocks.strata)
    counts = np.bincount(strata)
    shocks = replace(shocks, strata=strata, firsts=counts.cumsum() - counts).refilled(shocks.values)
    if (scales := source.scales) is not None:
        powers = np.bincount(groups.ravel(), scales.ravel() ** 2)
        scales = np.sqrt(powers / np.bincount(groups.ravel()).clip(1))[groups]
    return replace(source, shocks=shocks, scales=scales)


def relaxation_to(values: Array, places: Floats, tau: float) -> tuple[Floats, Floats]:
    """Places and values of the first-order response to a series that is linear between samples."""
    from scipy.signal import lfilter

    from xr_granger.kernels.forcing.fit.memory import advance

    known = np.flatnonzero(np.isfinite(values) & np.isfinite(places))
    known = known[np.argsort(places[known], kind="stable")]
    if len(distinct := np.unique(places[known])) < 2:
        return np.zeros(1), np.zeros(1)
    spacing = min(float(np.median(np.diff(distinct))), 1.0) / _FINE
    spacing = max(spacing, float(np.ptp(distinct)) / _MOST_POINTS)
    fine = np.arange(distinct[0], distinct[-1] + spacing / 2, spacing)
    driver = np.interp(fine, places[known], values[known].astype(float))
    kept, before, following = advance(np.array(tau / spacing), 1.0, 0)
    return fine, lfilter([following, before], [1, -kept], driver - driver.mean())


def standardised(values: Floats, like: Samples, frame: Frame) -> Floats:
    """(count, members, samples) with a variance of 1 as analysed, which is on the grid."""
    positions = None if like.positions is None else like.positions[None]
    gridded = replace(like, values=values, positions=positions).on_grid(*frame)
    flat = gridded.reshape(len(values), -1)
    mean, spread = (moment(flat, axis=1)[:, None, None] for moment in (np.nanmean, np.nanstd))
    return np.asarray((values - mean) / np.where(spread > 0, spread, np.inf))
