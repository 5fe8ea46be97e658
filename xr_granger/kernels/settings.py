"""What a kernel is asked to scan, in steps of the common grid, and the thresholds of all fits."""

from dataclasses import dataclass

import numpy as np

from xr_granger.core.arrays import Ints

FORWARD, BACKWARD = 0, 1
DEFAULT_LAG_STEPS = 10

CONSTANT_SPREAD = 1e-14
"""Smoothing a constant leaves it varying by less than this share of its value."""
TRUSTED_PIVOT = 1e-4
"""Sums lose as many digits as a pivot is smaller than its record's sum of squares."""
NEGLIGIBLE = 1e-24
"""A residual variance below this share of the record's is rounding error."""
SPARE_ROWS = 5
"""How many rows a fit needs beyond its number of coefficients."""
ROWS_PER_COEFFICIENT = 3
"""What an order needs to be among a criterion's candidates."""
_CONTROL_TERMS = 200


def deepest_control(max_order: int, controls: int) -> int:
    """How far back the data may take a control. Its effect may come late, and then linger."""
    return max(max_order, min(2 * max_order, _CONTROL_TERMS // controls))


@dataclass(frozen=True)
class Settings:
    """Lags and orders. Orders are (forward, backward), each a number or a criterion."""

    max_lag: int
    """In fractions of a step, of which there are ``phases``."""
    phases: int = 1
    order: tuple[int | str, int | str] = (1, 1)
    cross_order: tuple[int | str, int | str] = (1, 1)
    max_order: int = 10
    min_lag: int | None = None
    """Counted like ``max_lag``, whose negative it is by default."""
    drivers: int = 1
    """How many of the records after the response are tested together. Controls follow them."""
    control_depth: int = 0
    """How far back the data may take a control, where a criterion chooses the order."""
    depths: tuple[tuple[int, ...], ...] = ((), ())
    """Each control's number of terms in each direction, once they have been chosen."""
    robust: bool = False
    """Whether tests and errors allow for uneven variance."""
    flags_variance: bool = False
    """Whether the records' traits include their variance, which takes a scan."""

    @property
    def first_lag(self) -> int:
        return -self.max_lag if self.min_lag is None else self.min_lag

    @property
    def lags(self) -> Ints:
        return np.arange(self.first_lag, self.max_lag + 1)

    @property
    def whole_lags(self) -> int:
        """How many of the lags are whole steps, or 1 if none is."""
        return max(1, self.max_lag // self.phases + -self.first_lag // self.phases + 1)

    @property
    def reach(self) -> int:
        """The whole steps that cover the longest lag, on either side."""
        return -(-max(self.max_lag, -self.first_lag) // self.phases)

    @property
    def depth(self) -> int:
        """The highest order that may be needed."""
        orders = (*self.order, *self.cross_order)
        highest = max(self.max_order if isinstance(order, str) else order for order in orders)
        if any(self.depths):
            return max(highest, *self.depths[0], *self.depths[1])
        return max(highest, self.control_depth)

    @property
    def margin(self) -> int:
        """How far from a sample of one record the other's samples can matter."""
        return self.reach + 2 * self.depth

    def fine_lags(self, predictor_moves: bool) -> tuple[Ints, Ints]:
        """For each lag, its whole-step lag counted from ``-reach``, and its phase."""
        sign = -1 if predictor_moves else 1
        steps, phase = np.divmod(sign * self.lags, self.phases)
        return self.reach + sign * steps, phase
