"""Plans for the methods that fit all their records on one set of rows."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xr_granger.core.limits import check_count, check_fits
from xr_granger.engine.execution import Output
from xr_granger.engine.plan import BY_DIRECTION, STATUS, Plan
from xr_granger.engine.planning import compare
from xr_granger.kernels.cells.traversal import Results, Tests, over_blocks
from xr_granger.kernels.joint.batches import in_batches
from xr_granger.kernels.joint.moments import JointRecords, fewest_rows
from xr_granger.kernels.joint.orders import OrderRule
from xr_granger.timeaxis.align.placement import TooLittleDataError

_OWN_KEYWORDS = ("max_lag", "min_lag", "order", "max_order")
_CRITERIA = ("bic", "aic")


def compare_jointly(
    arrays: Mapping[str, xr.DataArray], shared: Mapping[str, Any], reserved: Iterable[str] = ()
) -> Plan:
    """Put the records on their grid. Lags and orders are left to the method."""
    common = {name: value for name, value in shared.items() if name not in _OWN_KEYWORDS}
    plan = compare(arrays, common | {"max_lag": 0}, reserved, tests_past=True)
    orders = {name: shared[name] for name in ("order", "max_order") if name in shared}
    return replace(plan, attrs=plan.attrs | {"max_lag": None, "lag_step": None} | orders)


def _shared_length(plan: Plan) -> int | None:
    """How many grid points all records cover in one fit; None while their ages are lazy."""
    if plan.windows:
        return math.floor(plan.windows.length)
    extents = [record.extent for record in plan.records if record.extent]
    if not extents:
        return None
    starts, stops = zip(*extents, strict=True)
    return max(0, min(stops) - max(starts))


def check_rows(plan: Plan, depth: int, rows: int, need: str, remedy: str) -> None:
    """Refuse records that cannot give so many rows which look ``depth`` steps back."""
    length, needed = _shared_length(plan), depth + math.ceil(rows / math.prod(plan.pooled.values()))
    if length is not None and length < needed:
        labels = " and ".join(record.label for record in plan.records)
        raise TooLittleDataError(
            f"{'Each window holds' if plan.windows else f'{labels} share'} {length} samples "
            f"{plan.grid.show(1)} apart, which is too short: {need} needs at least {needed}. "
            f"{remedy}"
        )


def order_rule(plan: Plan, order: Any, max_order: int) -> OrderRule:
    """Check the order of one model for all records, and that they are long enough for it."""
    if isinstance(order, str) and order.lower() in _CRITERIA:
        length = _shared_length(plan)
        cap = None if length is None else length // 3 + 1
        rule = OrderRule(check_count("max_order", max_order, cap), order.lower())
    elif isinstance(order, int | np.integer):
        rule = OrderRule(check_count("order", order), None)
    else:
        raise ValueError(
            f"order={order!r} is not an order of one model for both records. "
            f"Pass an integer from 1 up, or one of {list(_CRITERIA)}."
        )
    remedy = f"{'Pass a smaller order, or use' if rule.lowest > 1 else 'Use'} a longer stretch."
    rows = fewest_rows(len(plan.records) * rule.lowest)
    check_rows(plan, rule.lowest, rows, f"order {rule.lowest}", remedy)
    return rule


def run_jointly(
    plan: Plan,
    task: Callable[[JointRecords], Results],
    depth: int,
    outputs: Mapping[str, Output],
    tests: Tests,
    predicted: Mapping[Hashable, int] = BY_DIRECTION,
    load: int = 0,
) -> dict[str, xr.Variable]:
    """The outputs of a task that looks at most ``depth`` steps back.

    They are joined by `n_obs`, `status`, and `seasonal` on the dim of the ``predicted`` records.
    ``load`` counts the values that the task holds for one cell, if they outgrow its covariances.
    """
    count = len(plan.records)
    covariances = (count * (depth + 1)) ** 2
    check_fits(
        32 * covariances,
        f"The covariances of {count} records over {depth} steps",
        "Pass fewer records, or a coarser step.",
    )
    result_bytes = sum(output.nbytes for output in outputs.values())
    load = max(load, covariances, result_bytes // 8)
    batches = partial(in_batches, task, load, math.prod(predicted.values()))
    kernel = partial(over_blocks, batches, plan.settings)
    common = {"seasonal": Output(predicted, np.bool_), "n_obs": Output({}, np.int32)}
    return plan.run(kernel, {**outputs, **common, **STATUS}, math.ceil(count**2 / 4), tests)
