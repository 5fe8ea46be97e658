"""Time-lagged Granger causality and the causality ratio."""

from functools import partial
from typing import Literal, Unpack

import numpy as np
import xarray as xr

from xr_granger.core.methods import Method, status_advice
from xr_granger.core.quantities import Quantity, Scale, Unit
from xr_granger.core.results import labels, shared_variables
from xr_granger.engine.calls import public_method
from xr_granger.engine.checks import check_probability
from xr_granger.engine.datasets.variables import JOINT_DIM, over_drivers
from xr_granger.engine.execution import Output
from xr_granger.engine.keywords import Regression
from xr_granger.engine.plan import BY_DIRECTION, SEASONAL, STATUS
from xr_granger.engine.scans import JOINT_HELP, Drivers, listed_drivers, orders_of, plan_scan
from xr_granger.engine.units import units_both_ways, units_of, with_units_by_pair
from xr_granger.kernels.cells.traversal import Tests, over_blocks
from xr_granger.kernels.regression import summaries

RATIO_VARIABLES = {
    **shared_variables("ratio", "g_max", "lag_at_max", "at_edge", "p_value", "sign"),
    **shared_variables("n_obs", "order", "cross_order", "control_order", "seasonal", "status"),
}
FLAGS = SEASONAL | STATUS
_COEFFICIENTS = {
    "coefficient": Quantity(
        "sum of the predicting record's regression coefficients",
        Unit.PER_DRIVER,
        Scale.SIGNED,
        short="coefficient",
        tested=True,
    ),
    "coefficient_error": Quantity(
        "standard error of the sum of the regression coefficients",
        Unit.PER_DRIVER,
        Scale.MAGNITUDE,
        short="standard error",
    ),
}


@public_method(
    Method(
        purpose="How much each record helps predict the other, at every lag.",
        rank=40,
        variables={
            **shared_variables(
                "g",
                "p_value",
                "n_obs",
                "order",
                "cross_order",
                "control_order",
                "seasonal",
                "status",
            ),
            "f_stat": Quantity("F statistic", Unit.ONE, Scale.PLAIN),
            **_COEFFICIENTS,
            "p_bonferroni": Quantity(
                "threshold for the pointwise p-values (Bonferroni)", Unit.ONE, Scale.PLAIN
            ),
            "p_ordered": Quantity(
                "threshold for the pointwise p-values (tests ordered from lag 0)",
                Unit.ONE,
                Scale.PLAIN,
            ),
        },
        main=("g",),
        summary="peaks:Curves",
        advice=status_advice(),
        option_help=JOINT_HELP,
    )
)
def causality(
    response: xr.DataArray,
    driver: Drivers,
    *,
    joint: bool = False,
    errors: Literal["classical", "robust"] = "classical",
    alpha: float = 0.05,
    **shared: Unpack[Regression],
) -> xr.Dataset:
    """How much each record improves the prediction of the other, at every lag.

    A series is fitted on its own past, and again with the other series ``lag`` earlier added.
    The improvement is ``g = 1 - RSS_joint / RSS_own``. A lag of one step is Granger's test.

    The F-tests assume residuals of constant variance and light tails. Where both records vary most
    in the same seasons or spells, pass ``errors="robust"``. Where both are spiky, use
    `significance`.

    Parameters
    ----------
    {shared}
    driver : DataArray, or several in a list or dict
        The record that may drive. Dims other than time broadcast by name. Several add the dim
        `driver`, unless they are `joint`; then they may be a Dataset too.
    joint : bool
        Whether several drivers are tested together, as one block. Forward, all their terms enter
        at the same lag. Backward, the response helps to predict them all from their common past,
        and ``1 - g`` is Wilks' lambda.
    errors : "classical" or "robust"
        "robust" allows for uneven variance, by a Wald test with HC3 errors. It leaves `g` alone.
    alpha : float
        The overall level for the thresholds of the pointwise p-values.

    Returns
    -------
    Dataset
        `g`, `f_stat`, `p_value` and `n_obs` on (`direction`, `lag`); `order` and `cross_order` on
        `direction`, with the flags of `ratio`; and `status`, which is nonzero if any lag has no
        fit. Two thresholds for `p_value` lie on `lag`: `p_bonferroni` is ``alpha`` over the number
        of whole-step lags, and the looser `p_ordered` is ``alpha / k`` for the k-th step outward,
        lag 0 being the first.

        `coefficient` is the sum of the other series' terms, in the predicted record's unit for each
        unit of the other, and `coefficient_error` its standard error. For a block they have the
        further dim `joint_driver`.

    References
    ----------
    Smirnov, Marwan, Breitenbach, Lechleitner and Kurths, "Coping with Dating Errors in Causality
    Estimation", arXiv:2004.08322.

    Examples
    --------
    >>> import xr_granger as xg
    >>> ds = xg.Relaxators(tau=5, coupling=2).simulate(2000, step=1, seed=0).squeeze()
    >>> result = xg.causality(ds.effect, ds.cause, max_lag=5, order=1)
    >>> result.g.sizes
    Frozen({'direction': 2, 'lag': 11})
    >>> bool(result.p_value.sel(direction="forward", lag=1) < 1e-6)
    True
    """
    check_probability(alpha, "alpha", 0.05)
    drivers = listed_drivers(driver, joint, shared["dim"])
    if drivers and not joint:
        keywords = {**shared, "errors": errors, "alpha": alpha}
        return over_drivers(causality, response, drivers, keywords)
    plan = plan_scan(response, driver, drivers, shared, errors, [JOINT_DIM])
    settings = plan.settings
    by_lag = {**BY_DIRECTION, "lag": len(settings.lags)}
    outputs = dict.fromkeys(["g", "f_stat", "p_value"], Output(by_lag))
    outputs |= {"n_obs": Output(by_lag, np.int32)}
    outputs |= dict.fromkeys(_COEFFICIENTS, Output({**by_lag, JOINT_DIM: settings.drivers}))
    kernel = partial(over_blocks, partial(summaries.curves, settings), settings)
    tests = Tests(["f_stat", "p_value", *_COEFFICIENTS])
    found = plan.run(kernel, outputs | orders_of(plan) | FLAGS, tests=tests)

    rank = 1 + abs(settings.lags) // settings.phases
    found["p_bonferroni"] = xr.Variable("lag", np.full(len(rank), alpha / settings.whole_lags))
    found["p_ordered"] = xr.Variable("lag", alpha / rank)
    coords = {}
    if drivers:
        coords[JOINT_DIM] = labels(JOINT_DIM, list(drivers), long_name="driver in the block")
    else:
        found |= {name: found[name].isel({JOINT_DIM: 0}) for name in _COEFFICIENTS}
    units = {"response": units_of(response), "driver": units_of([*drivers.values(), driver][0])}
    result = plan.dataset("causality", found, coords, units, alpha=alpha)
    for name in _COEFFICIENTS:
        result[name].attrs |= units_both_ways(**units)
    return with_units_by_pair(result, {"driver": drivers}, JOINT_DIM) if drivers else result


@public_method(
    Method(
        purpose="The causality ratio: above 1 where the driver does the driving.",
        rank=30,
        variables=RATIO_VARIABLES,
        main=("ratio", "g_max"),
        summary="peaks:Ratio",
        advice=status_advice(),
        option_help=JOINT_HELP,
    )
)
def ratio(
    response: xr.DataArray,
    driver: Drivers,
    *,
    joint: bool = False,
    errors: Literal["classical", "robust"] = "classical",
    **shared: Unpack[Regression],
) -> xr.Dataset:
    """The causality ratio, which exceeds 1 where the driver does the driving.

    It is ``max g(forward) / max g(backward)``, each maximum taken over the lags of `causality`,
    so a uniform dating error within `max_lag` leaves it alone. It is weak evidence from a short
    record, and noise in the driver can turn it round: for a verdict, use `direction`.

    Its p-values are F-tests, with the assumptions that `causality` states. `controls` cover only
    the past of the predicted value, so at negative lags they leave indirect links in. Pass
    ``min_lag`` with them.

    Parameters
    ----------
    {shared}
    driver : DataArray, or several in a list or dict
        The record that may drive. Several add the dim `driver`, unless they are `joint`.
    joint : bool
        Whether several drivers are tested together, as in `causality`.
    errors : "classical" or "robust"
        "robust" allows for uneven variance, by a Wald test with HC3 errors. It leaves `g` alone.
        Where it is uneven, `p_value` is then that of the clearest lag and not of the peak.

    Returns
    -------
    Dataset
        `ratio` and `status`. On `direction`: the peak `g_max`, its `lag_at_max`, its `n_obs`, its
        `p_value` (Bonferroni-corrected for the whole-step lags), `order`, `cross_order`, and
        `at_edge`, which hints that `max_lag` is too small. Also `sign`, +1 if the records vary
        together at the peak and 0 for a block, and `seasonal`, true if the predicted record has a
        clear seasonal cycle, which passes for coupling. A cell in which any lag has no fit is NaN,
        and `status` says why.

    References
    ----------
    Smirnov, Marwan, Breitenbach, Lechleitner and Kurths, "Coping with Dating Errors in Causality
    Estimation", arXiv:2004.08322, equation 1.

    Examples
    --------
    >>> import xr_granger as xg
    >>> ds = xg.Relaxators(tau=5, coupling=2).simulate(2000, step=1, seed=0).squeeze()
    >>> bool(ds.effect.granger.ratio(ds.cause).ratio > 1)
    True
    """
    drivers = listed_drivers(driver, joint, shared["dim"])
    if drivers and not joint:
        return over_drivers(ratio, response, drivers, {**shared, "errors": errors})
    plan = plan_scan(response, driver, drivers, shared, errors)
    outputs = {
        "ratio": Output({}),
        "g_max": Output(BY_DIRECTION),
        "lag_at_max": Output(BY_DIRECTION),
        "at_edge": Output(BY_DIRECTION, np.bool_),
        "p_value": Output(BY_DIRECTION),
        "n_obs": Output(BY_DIRECTION, np.int32),
        "sign": Output(BY_DIRECTION, np.int8),
    }
    kernel = partial(over_blocks, partial(summaries.peaks, plan.settings), plan.settings)
    found = plan.run(kernel, outputs | orders_of(plan) | FLAGS, tests=Tests(["p_value"]))
    return plan.dataset("ratio", found)
