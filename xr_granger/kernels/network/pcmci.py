"""PCMCI with partial correlation (Runge et al. 2019), from one covariance matrix for each cell."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from xr_granger.core.arrays import Bools, Floats, Ints
from xr_granger.core.progress import tracked
from xr_granger.core.status import Status
from xr_granger.kernels.cells.traversal import Results
from xr_granger.kernels.fdr import adjusted_p_values
from xr_granger.kernels.joint.moments import JointRecords, Moments, fewest_rows
from xr_granger.kernels.regression import ftest

FEWEST_ROWS = fewest_rows(2)


@dataclass(frozen=True)
class Search:
    """The lags in steps, and the levels of the two stages."""

    min_lag: int
    max_lag: int
    alpha: float
    pc_alpha: float

    @property
    def depth(self) -> int:
        """A driver's own parents lie up to twice the largest lag back."""
        return 2 * self.max_lag

    @property
    def lags(self) -> Ints:
        return np.arange(self.min_lag, self.max_lag + 1, dtype=np.int64)

    def __call__(self, joint: JointRecords) -> Results:
        found = dict(self.in_scaled_units(joint))
        for name in ("coefficient", "coefficient_error"):
            found[name] *= joint.ratios()
        return found

    def in_scaled_units(self, joint: JointRecords) -> Results:
        """The links, and their coefficients from all rows that are complete over the lags."""
        found = joint.analyse(self._links, np.arange(len(joint.status)), self.depth, FEWEST_ROWS)
        cells = np.flatnonzero(found["status"] == Status.OK)
        fitted = joint.analyse(partial(self._paths, found["link"]), cells, self.max_lag, 0)
        sizes = np.full((2, *found["link"].shape), np.nan)
        sizes[:, cells] = fitted["coefficient"], fitted["error"]
        return {**found, "coefficient": sizes[0], "coefficient_error": sizes[1]}

    def _paths(self, link: Bools, moments: Moments) -> Results:
        from xr_granger.kernels.joint.factors import new_factor
        from xr_granger.kernels.network.independence import fit_paths

        link, factor = link[moments.cells], new_factor(moments)
        found, status = np.full((2, *link.shape), np.nan), np.zeros(len(link), np.int8)
        for response in range(moments.records):
            common = moments.matrices, moments.rows, response
            fit_paths(*common, self.lags, factor, link, found, status)
        # With square roots at hand the result is final, and one failed fit spoils no other.
        status *= not moments.are_roots
        return {"coefficient": found[0], "error": found[1], "status": status}

    def _links(self, moments: Moments) -> Results:
        from xr_granger.kernels.joint.factors import new_factor
        from xr_granger.kernels.network.independence import measure_links, select_parents

        cells, records, lags = len(moments.rows), moments.records, self.lags
        candidates = (np.arange(records)[:, None] + records * lags[lags > 0]).ravel()
        parents = np.tile(np.append(candidates, -1), (cells, records, 1))
        critical = _critical_odds(moments.rows, len(candidates), self.pc_alpha)
        found = np.full((3, cells, records, records, len(lags)), np.nan)
        status, factor = np.zeros(cells, np.int8), new_factor(moments)
        for stage, response in tracked(np.ndindex(2, records)):
            common = moments.matrices, moments.rows, response
            if stage == 0:
                select_parents(*common, critical, factor, parents, status)
            else:
                measure_links(*common, lags, factor, parents, found, status)

        strength, odds, freedom = found
        p_value = ftest.p_value(odds, np.array(1), freedom)
        link = adjusted_p_values(p_value, axes=3) <= self.alpha
        if self.min_lag == 0:
            earlier, later = np.triu_indices(records, 1)
            for array in (strength, p_value, link):
                array[:, later, earlier, 0] = array[:, earlier, later, 0]
        return {"strength": strength, "p_value": p_value, "link": link, "status": status}


def _critical_odds(rows: Ints, rounds: int, level: float) -> Floats:
    """The ``r² / (1 - r²)`` whose p-value is ``level``, by cell and number of conditions."""
    from scipy.special import stdtrit

    counts, which = np.unique(rows, return_inverse=True)
    freedom = np.maximum(counts[:, None] - 2.0 - np.arange(rounds), 1)
    return np.asarray(stdtrit(freedom, level / 2) ** 2 / freedom)[which]
