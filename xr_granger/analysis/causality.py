"""Time-lagged Granger causality and the causality ratio."""

from functools import partial
from typing import Unpack

import numpy as np
import xarray as xr

from xr_granger.core.methods import Method, status_advice
from xr_granger.core.quantities import Quantity, Scale, Unit
from xr_granger.core.results import shared_variables
from xr_granger.engine.calls import public_method
from xr_granger.engine.checks import check_probability
from xr_granger.engine.execution import Output
from xr_granger.engine.keywords import Regression
from xr_granger.engine.plan import BY_DIRECTION, ORDERS, SEASONAL, STATUS
from xr_granger.engine.planning import compare
from xr_granger.kernels.cells.traversal import over_blocks
from xr_granger.kernels.regression import summaries

RATIO_VARIABLES = {
    **shared_variables("ratio", "g_max", "lag_at_max", "at_edge", "p_value", "sign"),
    **shared_variables("n_obs", "order", "cross_order", "seasonal", "status"),
}


@public_method(
    Method(
        purpose="How much each record helps predict the other, at every lag.",
        rank=40,
        variables={
            **shared_variables(
                "g", "p_value", "n_obs", "order", "cross_order", "seasonal", "status"
            ),
            "f_stat": Quantity("F statistic", Unit.ONE, Scale.PLAIN),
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
    )
)
def causality(
    response: xr.DataArray,
    driver: xr.DataArray,
    *,
    alpha: float = 0.05,
    **shared: Unpack[Regression],
) -> xr.Dataset:
    """How much each record improves the prediction of the other, at every lag.

    A series is fitted on its own past, and again with the other series ``lag`` earlier added.
    The improvement is ``g = 1 - RSS_joint / RSS_own``. A lag of one step is Granger's test.

    The F-tests assume residuals of constant variance and light tails. Where both records are
    spiky, or vary most in the same season, their p-values are too small; use `significance`.

    Parameters
    ----------
    {shared}
    alpha : float
        The overall level for the thresholds of the pointwise p-values.

    Returns
    -------
    Dataset
        `g`, `f_stat`, `p_value` and `n_obs` on (`direction`, `lag`); `order` and `cross_order` on
        `direction`, with `seasonal` as in `ratio`; and `status`, which is nonzero if any lag has no
        fit. Two thresholds for `p_value` lie on `lag`: `p_bonferroni` is ``alpha`` over the number
        of whole-step lags, and the looser `p_ordered` is ``alpha / k`` for the k-th step outward,
        lag 0 being the first.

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
    plan = compare({"response": response, "driver": driver}, shared)
    settings = plan.settings
    by_lag = {**BY_DIRECTION, "lag": len(settings.lags)}
    outputs = dict.fromkeys(["g", "f_stat", "p_value"], Output(by_lag))
    outputs |= {"n_obs": Output(by_lag, np.int32)} | ORDERS | SEASONAL | STATUS
    found = plan.run(partial(over_blocks, partial(summaries.curves, settings), settings), outputs)

    rank = 1 + abs(settings.lags) // settings.phases
    found["p_bonferroni"] = xr.Variable("lag", np.full(len(rank), alpha / settings.whole_lags))
    found["p_ordered"] = xr.Variable("lag", alpha / rank)
    return plan.dataset("causality", found, alpha=alpha)


@public_method(
    Method(
        purpose="The causality ratio: above 1 where the driver does the driving.",
        rank=30,
        variables=RATIO_VARIABLES,
        main=("ratio", "g_max"),
        summary="peaks:Ratio",
        advice=status_advice(),
    )
)
def ratio(
    response: xr.DataArray,
    driver: xr.DataArray,
    **shared: Unpack[Regression],
) -> xr.Dataset:
    """The causality ratio, which exceeds 1 where the driver does the driving.

    It is ``max g(forward) / max g(backward)``, each maximum taken over the lags of `causality`,
    so a uniform dating error within `max_lag` leaves it alone. It is weak evidence from a short
    record, and noise in the driver can turn it round: for a verdict, use `direction`.

    Its p-values are F-tests, which pass too often where both records are spiky or vary most in
    the same season; those of `significance` hold there. `controls` cover only the past of the
    predicted value, so at negative lags they leave indirect links in. Pass ``min_lag`` with them.

    Parameters
    ----------
    {shared}

    Returns
    -------
    Dataset
        `ratio` and `status`. On `direction`: the peak `g_max`, its `lag_at_max`, its `n_obs`, its
        `p_value` (Bonferroni-corrected for the whole-step lags), `order`, `cross_order`, and
        `at_edge`, which hints that `max_lag` is too small. Also `sign`, +1 if the records vary
        together at the peak, and `seasonal`, true if the predicted record has a clear seasonal
        cycle, which passes for coupling. A cell in which any lag has no fit is NaN, and `status`
        says why.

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
    plan = compare({"response": response, "driver": driver}, shared)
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
    found = plan.run(kernel, outputs | ORDERS | SEASONAL | STATUS)
    return plan.dataset("ratio", found)
