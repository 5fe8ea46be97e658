"""Sparse regressions of each record on the recent values of all, by forward selection."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from xr_granger.core.arrays import Floats, Ints
from xr_granger.kernels.jit.compiling import compiled
from xr_granger.kernels.jit.lanes import LANES
from xr_granger.kernels.jit.products import dot
from xr_granger.kernels.regression.elimination import eliminate, entry

Term = tuple[int, int]
"""A series and a delay."""

_ROWS_PER_TERM = 3
_MOST_TERMS = 40
# A term with less of its own than this share is a copy of the others.
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Equation:
    """What can be regressed for one target."""

    padded: Floats
    """All series, with their members end to end and `depth` missing values before each."""
    members: int
    depth: int
    target: int

    def extended(
        self, terms: Sequence[Term], sources: Mapping[int, int], threshold: float
    ) -> tuple[list[Term], float]:
        """The terms with all that add a squared t-value above ``threshold``, and the sum of those.

        ``sources`` gives the shortest delay at which each series may enter.
        """
        terms, evidence = list(terms), 0.0
        candidates = np.array(
            [(s, d) for s in sorted(sources) for d in range(sources[s], self.depth + 1)], np.int64
        )
        filled, gaps = np.nan_to_num(self.padded), np.argwhere(np.isnan(self.padded)).copy()
        for _ in range(_MOST_TERMS if len(candidates) else 0):
            design = self._design(terms)
            design[:, np.isnan(design).any(axis=0)] = 0
            scores, size = np.zeros(len(candidates)), len(design) + 1
            gram = np.ones((size * (size + 1) // 2, len(scores) + -len(scores) % LANES))
            _squared_t(design, filled, gaps, candidates, gram, np.empty((2, len(scores))), scores)
            best = scores.argmax()
            if scores[best] <= threshold:
                break
            terms.append(tuple(candidates[best].tolist()))
            evidence += scores[best]
        return terms, evidence

    def fit(self, terms: Sequence[Term]) -> tuple[Floats, Floats]:
        """The terms' weights, and the residuals as (members, time)."""
        design = self._design(terms)
        complete = design[:, ~np.isnan(design).any(axis=0)]
        weights = np.linalg.lstsq(complete[:-1].T, complete[-1])[0][1:]
        residuals = np.append(np.zeros(self.depth), design[-1] - weights @ design[1:-1])
        return weights, residuals.reshape(self.members, -1)[:, self.depth :]

    def _design(self, terms: Sequence[Term]) -> Floats:
        """An intercept, the terms and the target, from the first sample on."""
        stop = self.padded.shape[1]
        design = np.ones((len(terms) + 2, stop - self.depth))
        for row, (source, delay) in zip(design[1:], (*terms, (self.target, 0)), strict=True):
            row[:] = self.padded[source, self.depth - delay : stop - delay]
        return design


def equations_of(series: Sequence[Floats], depth: int) -> list[Equation]:
    """One for each series. They are (members, time) and broadcast; delays go up to ``depth``."""
    values = np.stack(np.broadcast_arrays(*series))
    padded = np.pad(values, [(0, 0), (0, 0), (depth, 0)], constant_values=np.nan)
    return [
        Equation(padded[:, : len(own)].reshape(len(series), -1), len(own), depth, target)
        for target, own in enumerate(series)
    ]


@compiled
def _squared_t(
    design: Floats,
    filled: Floats,
    gaps: Ints,
    candidates: Ints,
    gram: Floats,
    squares: Floats,
    scores: Floats,
) -> None:
    """What each candidate adds to predicting the design's last row, on the rows that it has.

    Incomplete rows of the design are zero, as are the ``gaps`` in the ``filled`` series. The Gram
    matrix has the candidate just before the target. It and ``squares`` are working space.
    """
    size, length = design.shape
    last, depth = size - 1, filled.shape[1] - length
    for i in range(size):
        for j in range(i + 1):
            whole, sums = dot(design[i], design[j]), gram[entry(i + (i == last), j + (j == last))]
            for case in range(len(candidates)):
                sums[case] = whole
    for case in range(len(candidates)):
        source, first = candidates[case, 0], depth - candidates[case, 1]
        values, present, own = filled[source, first:], design[0], 0.0
        for t in range(length):
            own += present[t] * values[t] * values[t]
        for i in range(size):
            gram[entry(last + (i == last), i), case] = dot(design[i], values)
        for gap in range(len(gaps)):
            t = gaps[gap, 1] - first
            if gaps[gap, 0] == source and 0 <= t < length and present[t]:
                for i in range(size):
                    for j in range(i + 1):
                        place = entry(i + (i == last), j + (j == last))
                        gram[place, case] -= design[i, t] * design[j, t]
        gram[entry(last, last), case] = squares[0, case] = own
        squares[1, case] = gram[entry(size, size), case]
    eliminate(gram, size + 1, gram.shape[1])
    for case in range(len(candidates)):
        rows, own, left = (
            gram[0, case],
            gram[entry(last, last), case],
            gram[entry(size, size), case],
        )
        gain = gram[entry(size, last), case] ** 2 / own
        if (
            rows >= _ROWS_PER_TERM * size
            and own > _NEGLIGIBLE * squares[0, case]
            and left + gain > _NEGLIGIBLE * squares[1, case]
        ):
            scores[case] = (rows - size) * gain / max(left, 0.0)
