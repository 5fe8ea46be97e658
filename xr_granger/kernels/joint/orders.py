"""Choosing the order of a vector autoregression, and analysing each cell at its own."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xr_granger.core.arrays import Array, Bools, Floats, Ints
from xr_granger.core.status import Status
from xr_granger.kernels.cells.traversal import Results
from xr_granger.kernels.joint.moments import JointRecords, Moments, fewest_rows
from xr_granger.kernels.settings import ROWS_PER_COEFFICIENT


@dataclass(frozen=True)
class OrderRule:
    """For the equations of the first two records, on the past of all."""

    highest: int
    """The order itself, if there is no criterion."""
    criterion: str | None

    @property
    def lowest(self) -> int:
        return 1 if self.criterion else self.highest

    def choose(self, joint: JointRecords) -> Ints:
        """On the rows that all candidates share, with fewer candidates where rows are scarce."""
        orders = np.full(len(joint.status), self.lowest)
        pending = np.flatnonzero(joint.status == Status.OK)
        for highest in range(self.highest, self.lowest, -1):
            if not len(pending):
                break
            if (enough := has_rows_for(joint, pending, highest)).any():
                cells, pending = pending[enough], pending[~enough]
                orders[cells] = joint.analyse(self._best, cells, highest, 0)["order"]
        return orders

    def _best(self, moments: Moments) -> Results:
        """The least ``n log det Σ + penalty · coefficients``, over both equations."""
        from xr_granger.kernels.joint.factors import factors_of

        records, size = moments.records, moments.matrices.shape[-1]
        lower, status = factors_of(moments, np.array([[*range(records, size), 0, 1]]))
        first, second = lower[:, 0, -2], lower[:, 0, -1]
        rows = moments.rows[:, None]

        # What each order leaves unexplained is the tail of the factor's last two rows.
        def tails(products: Floats) -> Floats:
            return np.cumsum(products[:, ::-1], axis=1)[:, ::-1][:, records : size - 1 : records]

        one, other, both = tails(first**2), tails(second**2), tails(first * second)
        determinant = np.maximum(one * other - both**2, np.finfo(float).tiny)
        penalty = np.log(rows) if self.criterion == "bic" else 2
        orders = np.arange(1, moments.depth + 1)
        scores = rows * np.log(determinant) + penalty * 2 * records * orders
        # Orders whose terms copy one another are out of the running, unless all are.
        copied = np.diagonal(lower[:, 0], axis1=1, axis2=2)[:, :-2] == 0
        scores[np.cumsum(copied, axis=1)[:, records - 1 :: records] > 0] = np.inf
        # With square roots at hand the choice is final, and the fit will report any fault.
        return {"order": 1 + scores.argmin(axis=1), "status": status * (not moments.are_roots)}


def has_rows_for(joint: JointRecords, cells: Ints, order: int | Ints) -> Bools:
    """Whether the cells have rows to spare at an order that the user did not ask for."""
    return joint.rows(cells, order) >= ROWS_PER_COEFFICIENT * (1 + joint.count * order)


def at_orders(
    joint: JointRecords, method: Callable[[Moments], Results], *choices: Ints
) -> dict[str, Array]:
    """A method's results at the first choice of order that gives each cell one, and that order."""
    results: dict[str, Array] = {}
    pending = np.arange(len(joint.status))
    for orders in choices:
        for order in np.unique(orders[pending]).tolist():
            cells = pending[orders[pending] == order]
            found = joint.analyse(method, cells, order, fewest_rows(joint.count * order))
            for name, values in {**found, "order": order * (found["status"] == Status.OK)}.items():
                if name not in results:
                    results[name] = np.empty((len(orders), *values.shape[1:]), values.dtype)
                results[name][cells] = values
        pending = np.flatnonzero((results["status"] != Status.OK) & (joint.status == Status.OK))
    return results
