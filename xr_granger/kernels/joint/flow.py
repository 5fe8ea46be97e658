"""Liang's information flow in a linear model, with a forward difference of one step."""

import numpy as np

from xr_granger.core.status import Status
from xr_granger.kernels.cells.traversal import Results
from xr_granger.kernels.joint.moments import JointRecords, Moments
from xr_granger.kernels.joint.orders import OrderRule, at_orders
from xr_granger.kernels.regression import ftest


def flows(rule: OrderRule, joint: JointRecords) -> Results:
    """Between the first two records; any others are controls. The rule sets the test's order."""
    tests = at_orders(joint, _tests, rule.choose(joint), depths=rule.control_depths(joint))
    found = at_orders(joint, _flows, np.ones(len(joint.status), np.int64))
    for name in ("flow", "normalised"):
        found[name][tests["status"] != Status.OK] = np.nan
    return found | {name: tests[name] for name in ("p_value", "order", "status")}


def _flows(order: int, moments: Moments) -> Results:
    assert order == 1
    from xr_granger.kernels.joint.factors import coefficients, factors_of

    records = moments.records
    controls = range(records + 2, 2 * records)
    columns = [[records + way, *controls, records + 1 - way, way] for way in (0, 1)]
    lower, status, _ = factors_of(moments, np.array(columns))
    predictors, fit, residual = lower[..., :-1, :-1], lower[..., -1, :-1], lower[..., -1, -1]
    rows = moments.rows[:, None]

    with np.errstate(divide="ignore", invalid="ignore"):
        # With the record's own past first, the first column holds C_ij / sqrt(C_ii).
        spread = predictors[..., 0, 0]
        terms = coefficients(predictors, fit) * predictors[..., 0] / spread[..., None]
        terms[..., 0] -= 1
        noise = (residual / spread) ** 2 * (rows - 1) / (2 * rows)
        normalised = terms[..., -1] / (abs(terms).sum(axis=-1) + noise)
    return {"flow": terms[..., -1], "normalised": normalised, "status": status}


def _tests(order: int, moments: Moments) -> Results:
    """Of the other record's last value, given the whole past of the own and of the controls.

    Memory that is left in the residuals would make the test too bold.
    """
    from xr_granger.kernels.joint.factors import factors_of

    records = moments.records
    past = np.arange(records)[:, None] + records * np.arange(1, moments.depth + 1)
    given = [[*past[2:].flat, *past[way, :order]] for way in (0, 1)]
    columns = np.array([[*given[way], past[1 - way, 0], way] for way in (0, 1)])
    lower, status, redundant = factors_of(moments, columns, last=2)
    with np.errstate(divide="ignore", invalid="ignore"):
        odds = (lower[..., 1, 0] / lower[..., 1, 1]) ** 2
    freedom = moments.rows[:, None] - columns.shape[1] + redundant
    return {"p_value": ftest.p_value(odds, np.array(1), freedom), "status": status}
