"""How many surrogates a test draws, and the p-values that follow from them.

The sequential rule is that of Besag and Clifford, "Sequential Monte Carlo p-values", Biometrika 78
(1991). A test asks for `Stopping.batches`, and hands what they show to `Stopping.p_values`.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from xr_granger.core.arrays import Bools, Floats
from xr_granger.core.limits import check_count

Count = int | Literal["auto"]

# Ten surrogates that reach the data give p to within a third. The limit lets links in one cell of
# 500 pass a false discovery rate of 0.05, and is what each strong link costs.
_ENOUGH, _MOST = 10, 9999
_USUAL, _FIRST_BATCH = 999, 32


@dataclass(frozen=True)
class Stopping:
    """Draw ``most`` surrogates, or if ``sequential``, until it is plain that p is not small."""

    most: int
    sequential: bool = False

    @classmethod
    def of(cls, n_surrogates: Count) -> Self:
        """From the user's keyword, which it checks."""
        if not isinstance(n_surrogates, str):
            return cls(check_count("n_surrogates", n_surrogates))
        if n_surrogates != "auto":
            raise ValueError(
                f'n_surrogates={n_surrogates!r} is not known. Pass an integer, or "auto".'
            )
        return cls(_MOST, sequential=True)

    @property
    def nominal(self) -> int:
        """The fixed count that stands for it in the size of tasks, and in draws of other kinds."""
        return _USUAL if self.sequential else self.most

    def batches(self, largest: int) -> Iterator[int]:
        """How many to draw at a time. Sequential ones start small, and at most double the total."""
        done = 0
        while done < self.most:
            size = min(largest, self.most - done)
            size = min(size, max(done, _FIRST_BATCH)) if self.sequential else size
            yield size
            done += size

    def p_values(self, batches: Iterable[Bools]) -> tuple[Floats, int]:
        """Each statistic's p-value, and the number of surrogates that were taken.

        A batch says on (surrogates, statistics) which reach the observed value. If k of n do, p is
        ``(k + 1) / (n + 1)``. A sequential test ends at the tenth that does, with p as ten over its
        place in the row. No batch is asked for once every statistic's test has ended.

        >>> every_fourth = np.arange(1, 33)[:, None] % 4 == 0
        >>> Stopping.of("auto").p_values([every_fourth] * 100)
        (array([0.25]), 64)
        """
        drawn, reached, early = 0, np.zeros(1, np.int64), np.full(1, np.nan)
        for batch in batches:
            totals = reached + batch[: self.most - drawn].cumsum(axis=0)
            if self.sequential:
                ending = (reached < _ENOUGH) & (totals[-1] >= _ENOUGH)
                places = drawn + 1 + (totals < _ENOUGH).sum(axis=0)
                early = np.where(ending, _ENOUGH / places, early)
            drawn, reached = drawn + len(totals), totals[-1]
            if drawn == self.most or not np.isnan(early).any():
                break
        return np.where(np.isnan(early), (reached + 1) / (drawn + 1), early), drawn
