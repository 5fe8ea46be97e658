"""Two records reduced to the sums from which every hypothesis is judged."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from xr_granger.core.arrays import Array, Bools, Floats, Ints
from xr_granger.core.status import Status
from xr_granger.kernels.direction import loops
from xr_granger.kernels.direction.spectra import Band, Spectrum, spectrum_of
from xr_granger.kernels.direction.whitening import BadCellError, whitened, whitened_given

_FEWEST_ROWS = 12
# A log Bayes factor lies about this far below the log likelihood ratio of the best coupling.
_SEARCH = 4.0
# Whitening is never perfect. This allowance keeps verdicts on unrelated records below 2 %.
_CAUTION = 1.0


@dataclass(frozen=True)
class Pair:
    """The spectra of two records' innovations."""

    band: Band
    response: Spectrum
    driver: Spectrum
    cross: Array
    """The cross spectrum, summed over each block's rows: (block, frequency)."""
    power: Floats
    """The two records' periodograms added up, for one row."""
    rows: Floats
    """In each block."""
    inflation: float
    """How much more the sums of unrelated records like these vary than Gaussian ones' would."""

    def tempered(self) -> Self:
        """As so many fewer rows, which are Gaussian."""
        return replace(self, cross=self.cross / self.inflation, rows=self.rows / self.inflation)

    def excess(self, log_factor: float) -> float:
        """The part of the evidence for any coupling that may be an accident of the records."""
        return _CAUTION + (log_factor + _SEARCH) * (1 - 1 / self.inflation)

    def swapped(self) -> Self:
        turned = self.driver, self.response, self.cross.conj()
        return type(self)(self.band, *turned, self.power, self.rows, self.inflation)


def pair_of(
    records: Sequence[Floats], in_season: Bools | None, edges: Ints, band: Band, reach: int
) -> Pair:
    """Whiten standardised records on (members, time), and sum their products between ``edges``.

    A product belongs to the block and the season of its later sample, which is the predicted one.
    """
    controls = records[2:]
    both = [whitened_given(r, controls, reach) if controls else whitened(r) for r in records[:2]]
    rows = np.isfinite(both[0].innovations + both[1].innovations)
    counts = np.ones(rows.shape[1], bool) if in_season is None else in_season
    rows &= counts
    tally = [np.count_nonzero(rows[:, start:stop]) for start, stop in pairwise(edges.tolist())]
    if (n_obs := int(sum(tally))) < _FEWEST_ROWS:
        raise BadCellError(Status.TOO_SHORT)
    x, y = (_tamed(record.innovations, rows) for record in both)

    ends = edges[:: len(edges) - 1].copy()
    ahead, behind = (
        loops.lagged_sums(a * counts, b, edges, band.count) for a, b in ((x, y), (y, x))
    )
    scanned = np.array([ahead, behind])[..., : reach + 1].sum(axis=1)
    inflation = loops.inflation(x, y, counts, ends, scanned, n_obs)
    own = [loops.lagged_sums(a * rows, a, ends, band.count)[0] for a in (x, y)]
    own_sum = own[0] + own[1]
    # Lag 0 is in both halves of each spectrum.
    ahead[:, 0] = behind[:, 0] = ahead[:, 0] / 2
    own_sum[0] /= 2
    response, driver = (spectrum_of(record.taps, n_obs, band) for record in both)
    return Pair(
        band,
        response,
        driver,
        band.transform(ahead) + band.transform(behind).conj(),
        band.transform(own_sum).real * (2 / n_obs),
        np.array(tally, float),
        inflation,
    )


def _tamed(innovations: Floats, rows: Bools) -> Floats:
    if len(innovations) < len(rows):
        innovations = innovations.repeat(len(rows), axis=0)
    if not (values := loops.tamed(loops.levelled(innovations.ravel()), rows.ravel())).any():
        raise BadCellError(Status.CONSTANT)
    return values.reshape(rows.shape)
