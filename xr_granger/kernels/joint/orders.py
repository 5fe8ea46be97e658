"""Choosing the order of a vector autoregression, and analysing each cell at its own."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from xr_granger.core.arrays import Array, Bools, Floats, Ints
from xr_granger.core.status import Status
from xr_granger.kernels.cells.traversal import Block, Results
from xr_granger.kernels.joint.moments import JointRecords, Moments, fewest_rows
from xr_granger.kernels.regression.estimator import estimate
from xr_granger.kernels.settings import ROWS_PER_COEFFICIENT, Settings, deepest_control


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

    def control_depths(self, joint: JointRecords) -> Ints:
        """How far back the controls help, by the scan's rule, as far as the rows allow."""
        cells, depths = np.arange(len(joint.status)), np.zeros(len(joint.status), np.int64)
        if joint.count == 2 or self.criterion is None:
            return depths
        deepest = deepest_control(self.highest, joint.count - 2)
        order = (self.criterion, self.criterion)
        settings = Settings(1, 1, order, max_order=self.highest, min_lag=1, control_depth=deepest)
        records = list(joint.values.swapaxes(0, 1)[:, :, None, None])
        for way in estimate(Block(records, joint.history[:, None, None] > 0), settings):
            beyond = way.depths * (way.depths > way.order[:, None])
            depths = np.maximum(depths, beyond.max(axis=1))
        while (scarce := (depths > 0) & ~has_rows_for(joint, cells, depths)).any():
            depths -= scarce
        return depths

    def _best(self, moments: Moments) -> Results:
        """The least ``n log det Σ + penalty · coefficients``, over both equations."""
        from xr_granger.kernels.joint.factors import factors_of

        records, size = moments.records, moments.matrices.shape[-1]
        lower, status, _ = factors_of(moments, np.array([[*range(records, size), 0, 1]]))
        first, second = lower[:, 0, -2], lower[:, 0, -1]
        rows = moments.rows[:, None]

        # What each order leaves unexplained is the tail of the factor's last two rows.
        def tails(products: Floats) -> Floats:
            return np.cumsum(products[:, ::-1], axis=1)[:, ::-1][:, records : size - 1 : records]

        one, other, both = tails(first**2), tails(second**2), tails(first * second)
        determinant = np.maximum(one * other - both**2, np.finfo(float).tiny)
        penalty = np.log(rows) if self.criterion == "bic" else 2
        copied = np.diagonal(lower[:, 0], axis1=1, axis2=2)[:, :-2] == 0
        copied = copied.reshape(len(rows), moments.depth, records)
        scores = rows * np.log(determinant) + penalty * 2 * (~copied).sum(axis=2).cumsum(axis=1)
        # Orders in which the two records' terms copy one another are out, unless all are.
        scores[copied[..., :2].any(axis=2).cumsum(axis=1) > 0] = np.inf
        # With square roots at hand the choice is final, and the fit will report any fault.
        return {"order": 1 + scores.argmin(axis=1), "status": status * (not moments.are_roots)}


def has_rows_for(joint: JointRecords, cells: Ints, order: int | Ints) -> Bools:
    """Whether the cells have rows to spare at an order that the user did not ask for."""
    return joint.rows(cells, order) >= ROWS_PER_COEFFICIENT * (1 + joint.count * order)


def at_orders(
    joint: JointRecords,
    method: Callable[[int, Moments], Results],
    *choices: Ints,
    depths: Ints | int = 0,
) -> dict[str, Array]:
    """A method's results at the first choice of order that gives each cell one, and that order.

    The method's moments reach as far back as the order, or as the controls' ``depths``.
    """
    results: dict[str, Array] = {}
    pending = np.arange(len(joint.status))
    for orders in choices:
        kinds = np.column_stack([orders, np.maximum(orders, depths)])[pending]
        for order, depth in sorted(set(map(tuple, kinds.tolist()))):
            cells = pending[(kinds == (order, depth)).all(axis=1)]
            terms = 2 * order + (joint.count - 2) * depth
            found = joint.analyse(partial(method, order), cells, depth, fewest_rows(terms))
            for name, values in {**found, "order": order * (found["status"] == Status.OK)}.items():
                if name not in results:
                    results[name] = np.empty((len(orders), *values.shape[1:]), values.dtype)
                results[name][cells] = values
        pending = np.flatnonzero((results["status"] != Status.OK) & (joint.status == Status.OK))
    return results
