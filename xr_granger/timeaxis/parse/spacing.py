"""Whether times lie on a regular grid, and on which."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from xr_granger.core.arrays import Array, Floats, Ints

TOLERANCE = 0.1
"""How far a stamp may lie from its grid point, in steps."""
# Ages rounded to whole years lie on a yearly grid however sparse they are. They count as an even
# record with gaps only if at least this share of neighbours are one step apart.
_LEAST_SINGLE_STEPS = 0.2


@dataclass(frozen=True)
class Spacing:
    """A regular grid ``start + step * index`` that holds every sample of a record."""

    start: float
    step: float
    index: Ints
    """The grid point of each sample, in storage order; the earliest is 0."""


def even_spacing(times: Floats) -> Spacing | None:
    """The grid that the times lie on, in any order and with gaps of whole steps, if any."""
    if times.size < 2:
        return None
    order = np.argsort(times, kind="stable")
    elapsed = times[order] - times[order[0]]
    intervals = np.diff(elapsed)
    single = intervals <= 1.55 * intervals.min()
    if intervals.min() <= 0 or single.mean() < _LEAST_SINGLE_STEPS:
        return None
    ranks = np.concatenate([[0], np.cumsum(np.rint(intervals / intervals[single].mean()))])
    # Months rounded to two places, of which a season may show only steps of 0.08, hide their step.
    if 0.075 < intervals.min() < 0.095 and np.ptp(12 * elapsed - np.rint(12 * elapsed)) < 0.13:
        ranks = np.rint(12 * elapsed)
    centred = ranks - ranks.mean()
    fitted = float(centred @ elapsed / (centred @ centred))

    rounding = 8 * float(np.spacing(np.abs(times).max()))
    scatter = float(np.ptp(elapsed - fitted * ranks))
    if scatter > 3 * TOLERANCE * fitted:
        return None
    # Rounded stamps blur the step, so the roundest value that fits as well is the one meant.
    allowed = min(1.25 * scatter, max(scatter, 2 * TOLERANCE * fitted)) + rounding
    step = next(s for s in _round_values(fitted) if np.ptp(elapsed - s * ranks) <= allowed)
    residuals = elapsed - step * ranks
    reach = float(np.ptp(residuals)) / 2
    if reach > TOLERANCE * step + rounding:
        return None

    start = float(times[order[0]] + residuals.min() + reach)
    rounder = round(2 * start / step) * step / 2
    index = np.empty(times.size, dtype=np.int64)
    index[order] = ranks
    return Spacing(rounder if abs(rounder - start) <= reach + rounding else start, step, index)


def multiples(counts: Array, step: float) -> Floats:
    """``counts * step`` as one would type them: 3 times 0.1 is 0.3, and 3 times 1/12 is 0.25."""
    fraction = Fraction(step).limit_denominator(1_000_000)
    if abs(fraction - step) > 1e-13 * step:
        return counts * step
    return counts * float(fraction.numerator) / fraction.denominator


def _round_values(step: float) -> Iterator[float]:
    for digits in range(12):
        yield float(f"{step:.{digits}e}")
        if step < 1:
            yield 1 / float(f"{1 / step:.{digits}e}")
    yield step
