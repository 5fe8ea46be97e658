"""Series less a line and a seasonal cycle, and in units of their seasonal spread."""

from dataclasses import dataclass

import numpy as np

from xr_granger.core.arrays import Array, Floats, Ints

# A smooth spread is averaged over parts of five days, with a bell of at least two such parts.
_PARTS, _LEAST_BELL = 73, 2.0
_SAMPLES_UNDER_BELL = 60
# The daily cycle follows so many annual harmonics.
_SHAPES_OF_A_DAY = 2
_VALUES_PER_BLOCK = 2**20
# A part of the year is misfitted if its own line takes out this share, with this F.
_MISFIT, _CLEAR_MISFIT = 1 / 3, 12


@dataclass(frozen=True)
class Cycle:
    """How the seasonal cycle is described. With neither field set there is none."""

    seasons: int = 0
    harmonics: int = 0
    daily_harmonics: int = 0
    """Of the daily cycle, whose shape changes through the year."""

    def columns(self, years: Floats, days: Floats) -> Floats:
        if self.seasons:
            return np.asarray(self.parts(years)[:, None] == np.arange(self.seasons), dtype=float)
        slow = _waves(years, min(self.harmonics, _SHAPES_OF_A_DAY))
        slow = np.column_stack([np.ones_like(years), slow])
        daily = _waves(days, self.daily_harmonics)[:, :, None] * slow[:, None]
        return np.hstack([_waves(years, self.harmonics), daily.reshape(len(years), -1)])

    def parts(self, years: Floats) -> Ints:
        """The part of the year that each sample lies in."""
        if self.harmonics:
            return (years % 1 * _PARTS).astype(np.int64) % _PARTS
        seasons: Ints = np.rint((years - years[0]) * self.seasons).astype(np.int64)
        return seasons % (self.seasons or 1)

    def blend(self, samples: int) -> Floats:
        """How much each part of the year counts towards the spread in each other."""
        if not self.harmonics:
            return np.eye(self.seasons or 1)
        bell = max(_LEAST_BELL, _PARTS * _SAMPLES_UNDER_BELL / samples / np.sqrt(4 * np.pi))
        apart = abs(np.subtract.outer(np.arange(_PARTS), np.arange(_PARTS)))
        return np.asarray(np.exp(-0.5 * (np.minimum(apart, _PARTS - apart) / bell) ** 2))


def _waves(turns: Floats, harmonics: int) -> Floats:
    angles = 2 * np.pi * np.outer(turns % 1, np.arange(1, harmonics + 1))
    return np.hstack([np.cos(angles), np.sin(angles)])


def residuals(
    values: Array, years: Floats, cycle: Cycle, scale: bool, days: Floats | None = None
) -> Array:
    """Time is the last axis. In an age ensemble, each series has its own ``years``.

    ``days`` tell the time of day, for a cycle that needs it.
    """
    left = np.full(values.shape, np.nan, np.result_type(values.dtype, np.float32))
    if years.ndim > 1:
        years = np.broadcast_to(years, values.shape)
        for series in np.ndindex(values.shape[:-1]):
            left[series] = residuals(values[series], years[series], cycle, scale)
        return left
    dated = np.isfinite(years)
    if not dated.any():
        return left
    basis = _basis(years[dated], (years if days is None else days)[dated], cycle)
    rows, out = values.reshape(-1, years.size), left.reshape(-1, years.size)
    count = max(1, _VALUES_PER_BLOCK // years.size)
    for start in range(0, len(rows), count):
        block = slice(start, start + count)
        raw = rows[block, dated]
        rest = _unexplained(raw, basis)
        if scale:
            hours = np.zeros(len(basis)) if days is None else np.floor(days[dated] % 1 * 24 + 1e-4)
            for hour in np.unique(hours):
                own = hours == hour
                rest[:, own] = _scaled(rest[:, own], raw[:, own], years[dated][own], cycle)
        out[block, dated] = rest
    return left


def _basis(years: Floats, days: Floats, cycle: Cycle) -> Floats:
    """Orthonormal columns, which keep the fit stable where only some seasons are sampled."""
    line = (years - years.mean()) / (np.ptp(years) or 1.0)
    design = np.column_stack([np.ones_like(years), line, cycle.columns(years, days)])
    vectors, weights, _ = np.linalg.svd(design, full_matrices=False)
    return np.asarray(vectors[:, weights > 1e-9 * weights[0]])


def _unexplained(rows: Array, basis: Floats) -> Floats:
    """The least-squares residuals of each row, from the values that it has."""
    present = np.isfinite(rows)
    values = np.where(present, rows, 0).astype(float)
    size = abs(values).max(axis=1, keepdims=True)
    mean = values.sum(axis=1, keepdims=True) / present.sum(axis=1, keepdims=True).clip(1)
    values = (values - mean) * present

    coefficients = values @ basis
    gappy = present.any(axis=1) & ~present.all(axis=1)
    if gappy.any():
        weights = present[gappy].astype(float)
        gram = np.stack([weights @ (basis * column[:, None]) for column in basis.T], axis=1)
        inverse = np.linalg.pinv(gram, rtol=1e-12, hermitian=True)
        coefficients[gappy] = np.einsum("cij,cj->ci", inverse, coefficients[gappy])
    left = (values - coefficients @ basis.T) * present

    # A series that the fit explains must end up constant, or its rounding would pass for a signal.
    rounding = max(np.finfo(np.result_type(rows.dtype, np.float32)).eps, 1e-13)
    left *= abs(left).max(axis=1, keepdims=True) > rounding * size
    return np.where(present, left, np.nan)


def _scaled(rest: Floats, raw: Array, years: Floats, cycle: Cycle) -> Floats:
    """The residuals over their root mean square at that time of year."""
    parts, blend = cycle.parts(years), cycle.blend(years.size)
    members = np.asarray(parts[:, None] == np.arange(len(blend)), dtype=float)
    present = np.isfinite(rest)
    rest = np.where(present, _by_part_if_quiet(rest, raw, years, parts), 0)
    rest /= abs(rest).max(axis=1, keepdims=True).clip(np.finfo(float).tiny)
    squares, counts = (terms @ members @ blend for terms in (rest**2, present))
    spread = np.sqrt(squares / counts.clip(np.finfo(float).tiny))[:, parts]
    return np.where(present, rest / np.where(spread > 0, spread, 1), np.nan)


def _by_part_if_quiet(rest: Floats, raw: Array, years: Floats, parts: Ints) -> Floats:
    """The residuals, or those from a line for each part of the year if the common fit drowns one.

    In a month with hardly any rain, they would be little but the other months' trend.
    """
    rest, apart, misfitted = rest.copy(), rest.copy(), np.zeros(len(rest), bool)
    for part in np.unique(parts):
        own = parts == part
        line = _basis(years[own], years[own], Cycle())
        count, given = np.isfinite(rest[:, own]).sum(axis=1), raw[:, own]
        still = (np.fmin.reduce(given, axis=1) == np.fmax.reduce(given, axis=1)) & (count > 2)
        rest[np.ix_(still, own)] = 0
        size = np.fmax.reduce(abs(rest[:, own]), axis=1, keepdims=True).clip(np.finfo(float).tiny)
        lefts = [_unexplained(values, line) for values in (rest[:, own], given)]
        whole, *squares = (np.nansum((left / size) ** 2, axis=1) for left in (rest[:, own], *lefts))
        apart[:, own] = np.where((squares[0] <= squares[1])[:, None], *lefts)
        least = np.minimum(*squares)
        gain = whole - least
        misfitted |= (gain > _MISFIT * whole) & (gain * (count - 4) > 2 * _CLEAR_MISFIT * least)
    return np.where(misfitted[:, None], apart, rest)
