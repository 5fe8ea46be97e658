"""Sparse regressions of each record on the recent values of all, found one term at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xr_granger.core.arrays import Floats

Term = tuple[int, int]
"""A series and a delay."""

_ROWS_PER_TERM = 3
_MOST_TERMS = 40
# A term with less of its own than this share is a copy of the others.
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Equation:
    """What can be regressed for one target."""

    delayed: Floats
    """All series as (series, members, time, delay), with NaN where there is no value."""
    target: int

    def extended(
        self, terms: Sequence[Term], sources: Mapping[int, int], entry: float
    ) -> tuple[list[Term], float]:
        """The terms with all that add a squared t-value above ``entry``, and the sum of those.

        ``sources`` gives the shortest delay at which each series may enter.
        """
        terms, evidence = list(terms), 0.0
        for _ in range(_MOST_TERMS):
            scores = np.zeros((len(self.delayed), self.delayed.shape[-1]))
            design = self._design(terms)
            rows = ~np.isnan(design).any(axis=0)
            for source, shortest in sources.items():
                candidates = self.delayed[source][rows][:, shortest:]
                scores[source, shortest:] = _squared_t(design[:, rows], candidates)
            source, delay = divmod(int(scores.argmax()), scores.shape[1])
            if scores[source, delay] <= entry:
                break
            terms.append((source, delay))
            evidence += scores[source, delay]
        return terms, evidence

    def fit(self, terms: Sequence[Term]) -> tuple[Floats, Floats]:
        """The terms' weights, and the residuals as (members, time)."""
        design = self._design(terms)
        complete = design[:, ~np.isnan(design).any(axis=0)]
        weights = np.linalg.lstsq(complete[:-1].T, complete[-1])[0][1:]
        return weights, design[-1] - np.tensordot(weights, design[1:-1], 1)

    def _design(self, terms: Sequence[Term]) -> Floats:
        columns = [self.delayed[source, ..., delay] for source, delay in (*terms, (self.target, 0))]
        return np.stack([np.ones_like(columns[0]), *columns])


def equation_of(series: Sequence[Floats], target: int, depth: int) -> Equation:
    """For series as (members, time) that broadcast, and delays up to ``depth``."""
    values = np.stack(np.broadcast_arrays(*series))[:, : len(series[target])]
    padded = np.pad(values, [(0, 0), (0, 0), (depth, 0)], constant_values=np.nan)
    return Equation(sliding_window_view(padded, depth + 1, axis=-1)[..., ::-1], target)


def _squared_t(design: Floats, candidates: Floats) -> Floats:
    """What each candidate adds to predicting the design's last row, on the rows that it has."""
    size = len(design)
    missing = np.isnan(candidates)
    candidates = np.where(missing, 0, candidates)
    affected = missing.any(axis=1)
    lost = design[:, affected]
    grams = design @ design.T - (lost * missing[affected].T[:, None]) @ lost.T
    rows, squares = grams[:, 0, 0], np.vecdot(candidates.T, candidates.T)

    products = (design @ candidates).T
    sides = np.stack([grams[:, :-1, -1], products[:, :-1]], axis=-1)
    # The ridge only keeps a candidate without rows from raising.
    explained = sides.mT @ np.linalg.solve(grams[:, :-1, :-1] + 1e-12 * np.eye(size - 1), sides)
    target, own = grams[:, -1, -1] - explained[:, 0, 0], squares - explained[:, 1, 1]
    usable = (rows >= _ROWS_PER_TERM * size) & (own > _NEGLIGIBLE * squares)
    usable &= target > _NEGLIGIBLE * grams[:, -1, -1]
    with np.errstate(invalid="ignore", divide="ignore"):
        gain = (products[:, -1] - explained[:, 0, 1]) ** 2 / own
        return np.where(usable, (rows - size) * gain / np.maximum(target - gain, 0), 0)
