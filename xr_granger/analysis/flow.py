"""Liang's information flow."""

from functools import partial
from typing import Unpack

import numpy as np
import xarray as xr

from xr_granger.core.methods import Method, status_advice
from xr_granger.core.quantities import Quantity, Scale, Unit
from xr_granger.core.results import shared_variables
from xr_granger.engine.calls import public_method
from xr_granger.engine.execution import Output
from xr_granger.engine.joint import compare_jointly, order_rule, run_jointly
from xr_granger.engine.keywords import Controlling, Orders, Sampling, Windowing
from xr_granger.engine.plan import BY_DIRECTION
from xr_granger.kernels.cells.traversal import Tests
from xr_granger.kernels.joint.flow import flows


class FlowKeywords(Sampling, Orders, Controlling, Windowing, total=False):
    """The shared keywords that `information_flow` takes."""


@public_method(
    Method(
        purpose="Liang's flow of information, in both directions.",
        rank=80,
        variables={
            **shared_variables("p_value", "order", "n_obs", "seasonal", "status"),
            "flow": Quantity(
                "information flow (Liang), in nats a step",
                Unit.ONE,
                Scale.SIGNED,
                short="information flow (nats per step)",
                tested=True,
                figure="dispatch:flow",
            ),
            "normalised": Quantity(
                "normalised information flow", Unit.ONE, Scale.SIGNED, tested=True
            ),
        },
        main=("flow",),
        summary="measures:Flow",
        advice=status_advice("Pass fewer controls"),
    )
)
def information_flow(
    response: xr.DataArray, driver: xr.DataArray, **shared: Unpack[FlowKeywords]
) -> xr.Dataset:
    """Liang's information flow from each record to the other.

    The change of x over one step is fitted as ``a x + b y + noise``. The flow from y to x is
    ``b cov(x, y) / var(x)``, in nats for each step. It is positive where y makes x less certain,
    whatever the sign of their relation.

    The model is of first order, so it misses delays beyond a step. Both records must be well
    dated; if not, use `direction`.

    Parameters
    ----------
    {shared}
    order : int, "bic" or "aic"
        How many past values of x and of the controls the test of ``b = 0`` allows for. It leaves
        the flow alone. 1 gives Liang's own test, which is too bold if the records oscillate or
        carry noise. A criterion chooses as in `spectrum`.
    controls : DataArray, list of them, or Dataset, optional
        Further records that enter the fit beside y, as in Liang (2021).

    Returns
    -------
    Dataset
        On `direction`: `flow`; `normalised`, its share of the absolute flows, own term and noise
        term together; the `p_value` of ``b = 0``; and `seasonal`, as in `ratio`. `order`,
        `n_obs` and `status`.

    References
    ----------
    Liang (2014), "Unraveling the cause-effect relation between time series", Physical Review E 90,
    052150. Liang (2021), "Normalized multivariate time series causality analysis and causal graph
    reconstruction", Entropy 23, 679.

    Examples
    --------
    >>> import xr_granger as xg
    >>> ds = xg.Relaxators(tau=5, coupling=2).simulate(2000, step=1, seed=0).squeeze()
    >>> (xg.information_flow(ds.effect, ds.cause).p_value < 0.01).values
    array([ True, False])
    """
    plan = compare_jointly({"response": response, "driver": driver}, shared)
    rule = order_rule(plan, shared["order"], shared["max_order"])
    outputs = dict.fromkeys(["flow", "normalised", "p_value"], Output(BY_DIRECTION))
    outputs["order"] = Output({}, np.int64)
    found = run_jointly(plan, partial(flows, rule), rule.highest, outputs, Tests(["p_value"]))
    return plan.dataset("information_flow", found)
