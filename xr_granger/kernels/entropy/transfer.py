"""One cell's transfer entropy at every lag, and its test against surrogates."""

import zlib
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np

from xr_granger.core.arrays import Array, Bools, Floats, Ints
from xr_granger.core.progress import reporting_to, tracked
from xr_granger.core.status import Status
from xr_granger.kernels.cells.samples import Samples
from xr_granger.kernels.cells.traversal import Chunk, Results
from xr_granger.kernels.processes.sampling import keyed_stream
from xr_granger.kernels.resampling.surrogates import surrogates_of
from xr_granger.kernels.resampling.uncertainty import Observed, over_observed
from xr_granger.kernels.settings import Settings

ROWS_PER_NEIGHBOUR = 3
"""With fewer rows, each point's neighbours would be most of the record."""
# Ranks within shorter members would take out their memory too.
_OWN_RANKS_FROM = 100
# One round draws as many surrogates as hold this many values.
_ROUND_VALUES = 2**20


@dataclass(frozen=True)
class _Way:
    """One direction's terms, with the members end to end."""

    predicted: Floats
    given: Floats
    """On (terms, time), the past of the predicted record and of the controls."""
    ages: Ints
    """How many steps back each of those terms lies."""
    predictor: Floats
    wanted: Bools
    """The instants in season at which the first two are known."""
    length: int
    """Of one member."""
    neighbours: int

    def rows(self, lag: int) -> Ints:
        rows = np.flatnonzero(self.wanted)
        rows = rows[(rows - lag) // self.length == rows // self.length]
        return np.asarray(rows[~np.isnan(self.predictor[rows - lag])])

    def entropy(self, lag: int, predictors: Floats) -> Floats:
        """For each of several predictors that have the gaps of the real one."""
        from xr_granger.kernels.entropy.information import Information

        rows = self.rows(lag)
        terms = self.predicted[rows], self.given[:, rows]
        information = Information(*terms, 1 / self.ages, self.neighbours)
        return information(predictors.take(rows - lag, axis=1))

    def reach(self, peak: float, lags: list[int], predictors: Floats) -> Bools:
        """Which predictors reach a peak at any lag. One that has needs no further lags."""
        reached = np.zeros(len(predictors), bool)
        for lag in tracked(lags):
            if not reached.all():
                reached[~reached] = self.entropy(lag, predictors[~reached]) >= peak
        return reached


@dataclass(frozen=True)
class Transfer:
    """The kernel. Orders, and most faults, are those that the linear scan finds."""

    settings: Settings
    neighbours: int
    draws: int
    seed: int

    def __call__(self, chunk: Chunk) -> Results:
        return over_observed(self._of_cell, self.settings, chunk)

    def _of_cell(self, observed: Observed) -> Results:
        lags, linear = self.settings.lags, observed.found
        entropy, p_value = np.full((2, len(lags)), np.nan), np.full(2, np.nan)
        n_obs, status = np.zeros(2, np.int32), int(linear["status"])
        if status == Status.OK:
            scores = [normal_scores(record[:, 0]) for record in observed.block.records]
            ways = [self._way(observed, scores, way) for way in (0, 1)]
            rows = np.array([[len(way.rows(lag)) for lag in lags] for way in ways])
            if rows.min() < ROWS_PER_NEIGHBOUR * self.neighbours:
                status = Status.TOO_SHORT
        if status == Status.OK:
            from xr_granger.kernels.entropy.information import CopyError

            try:
                for number, way in tracked(enumerate(ways)):
                    surrogates = self._surrogates(observed, scores, 1 - number)
                    entropy[number], p_value[number] = self._tested(way, surrogates)
                n_obs = rows[(0, 1), entropy.argmax(axis=1)].astype(np.int32)
            except CopyError:
                entropy[:], p_value[:], status = np.nan, np.nan, Status.COLLINEAR
        best, usable = entropy.argmax(axis=1), status == Status.OK
        return {
            "entropy": entropy,
            "entropy_max": entropy.max(axis=1),
            "lag_at_max": np.where(usable, lags[best], np.nan),
            "at_edge": usable & ((best == 0) | (best == len(lags) - 1)),
            "p_value": p_value,
            "n_obs": n_obs,
            "order": linear["order"],
            "seasonal": linear["seasonal"],
            "status": np.array(status, np.int8),
        }

    def _way(self, observed: Observed, scores: list[Floats], way: int) -> _Way:
        order, in_season = int(observed.found["order"][way]), observed.block.in_season
        records = np.broadcast_arrays(*scores)
        predicted, length = records[way], records[way].shape[1]
        depths = [order, *observed.chosen.depths[way]]
        terms = sorted((back + 1, i) for i, depth in enumerate(depths) for back in range(depth))
        given = np.full((len(terms), *predicted.shape), np.nan)
        for past, (age, i) in zip(given, terms, strict=True):
            past[:, age:] = records[1 + i if i else way][:, :-age]
        wanted = ~np.isnan(predicted + given.sum(axis=0))
        if in_season is not None:
            wanted &= in_season[:, 0]
        ages = np.array(terms)[:, 0]
        flat = predicted.ravel(), given.reshape(len(ages), -1), ages, records[1 - way].ravel()
        return _Way(*flat, wanted.ravel(), length, self.neighbours)

    def _tested(self, way: _Way, surrogates: Iterator[Floats]) -> tuple[Floats, float]:
        """The curve, and the share of surrogates that reach its peak at any lag."""
        lags = self.settings.lags.tolist()
        # Beside the surrogates, the curve is too small a part of the work to count.
        with reporting_to(lambda _: None) if self.draws else nullcontext():
            curve = np.array([way.entropy(lag, way.predictor[None])[0] for lag in tracked(lags)])
        if not self.draws:
            return curve, np.nan
        reached = (way.reach(curve.max(), lags, drawn) for drawn in surrogates)
        return curve, (1 + sum(map(np.count_nonzero, reached))) / (1 + self.draws)

    def _surrogates(self, observed: Observed, scores: list[Floats], role: int) -> Iterator[Floats]:
        """Rounds of stand-ins for a record's scores, on (draws, time)."""
        cell, record = observed.cell, scores[role]
        source = surrogates_of(Samples(record, None, cell.frame[0]), cell.frame, cell.year)
        size = max(1, _ROUND_VALUES // record.size)
        for start in tracked(range(0, self.draws, size)):
            stream = keyed_stream(self.seed, role, cell.keys[role], start)
            count = min(size, self.draws - start)
            yield source.draw(stream, count, "ar", 1).reshape(count, -1)


def normal_scores(record: Array) -> Floats:
    """The normal quantile of each value's rank, on (members, time), with NaN in the gaps."""
    present = np.isfinite(record)
    scores = np.full(record.shape, np.nan)
    counts = present.sum(axis=1)
    apart = counts[counts > 0].min() >= _OWN_RANKS_FROM
    for member in range(len(record)) if apart else [slice(None)]:
        scores[member][present[member]] = _scores(record[member][present[member]])
    return scores


def _scores(values: Array) -> Floats:
    """Ties are put in a random order, which adds no information and takes none away.

    The order is seeded by the ranks themselves. So it is the same in every call, and unrelated
    between two records.
    """
    from scipy.special import ndtri

    ranks = np.unique(values, return_inverse=True)[1].astype("<i8")
    chance = keyed_stream(zlib.crc32(ranks.tobytes())).permutation(len(ranks))
    scores = np.empty(len(ranks))
    scores[np.argsort(ranks * len(ranks) + chance)] = ndtri(
        (np.arange(len(ranks)) + 0.5) / len(ranks)
    )
    return scores
