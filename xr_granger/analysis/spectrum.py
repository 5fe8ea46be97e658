"""Granger causality by frequency."""

from typing import Unpack

import numpy as np
import xarray as xr

from xr_granger.core.limits import check_count
from xr_granger.core.methods import Method, status_advice
from xr_granger.core.quantities import Quantity, Scale, Unit
from xr_granger.core.results import shared_variables
from xr_granger.engine.calls import public_method
from xr_granger.engine.execution import Output
from xr_granger.engine.joint import compare_jointly, order_rule, run_jointly
from xr_granger.engine.keywords import Controlling, Orders, Sampling, Windowing
from xr_granger.engine.plan import BY_DIRECTION, Plan
from xr_granger.kernels.cells.traversal import Tests
from xr_granger.kernels.spectral.geweke import SPARE_LAGS, Spectrum


class SpectrumKeywords(Sampling, Orders, Controlling, Windowing, total=False):
    """The shared keywords that `spectrum` takes."""


@public_method(
    Method(
        purpose="How much each record helps predict the other, at every period.",
        rank=70,
        variables={
            **shared_variables("p_value", "order", "n_obs", "seasonal", "status"),
            "frequency": Quantity("frequency", Unit.NONE, Scale.PLAIN),
            "period": Quantity("period", Unit.DURATION, Scale.PLAIN),
            "causality": Quantity(
                "spectral Granger causality (Geweke)",
                Unit.ONE,
                Scale.MAGNITUDE,
                short="spectral causality",
                tested=True,
                figure="dispatch:by_dims",
            ),
            "mean_causality": Quantity(
                "mean of the spectral Granger causality over frequency",
                Unit.ONE,
                Scale.PLAIN,
                short="mean spectral causality",
                tested=True,
            ),
            "p_overall": Quantity("p-value of causality at any frequency", Unit.ONE, Scale.PLAIN),
        },
        main=("causality",),
        summary="measures:Spectrum",
        advice=status_advice("Pass a smaller order or fewer controls"),
    )
)
def spectrum(
    response: xr.DataArray,
    driver: xr.DataArray,
    *,
    n_frequencies: int = 129,
    **shared: Unpack[SpectrumKeywords],
) -> xr.Dataset:
    """At which periods each record drives the other: Geweke's causality by frequency.

    One vector autoregression is fitted to both. The measure is ``log(S / S_own)``, where S is the
    predicted record's spectrum in that model and S_own the part that its own shocks make. What the
    records share within a step counts as its own. Both must be well dated; if not, use `direction`.

    Parameters
    ----------
    {shared}
    order : int, "bic" or "aic"
        The number of past values of each record in the model. A criterion chooses for each cell
        and window. A delay needs an order at least as long. The p-values tell frequencies apart
        only from order 3 up, so after a criterion they come from a model with two lags more.
    controls : DataArray, list of them, or Dataset, optional
        Further records whose past enters both equations, as a given input.
    n_frequencies : int
        How many frequencies, evenly spaced from 0 to the Nyquist frequency.

    Returns
    -------
    Dataset
        `causality` and its pointwise `p_value` on (`direction`, `frequency`), with the coordinate
        `period`. On `direction`: `mean_causality`, which as a rule is the measure in the time
        domain; `p_overall`, which tests all frequencies at once; and `seasonal`, as in `ratio`.
        `order`, `n_obs` and `status`.

    References
    ----------
    Geweke (1982), "Measurement of linear dependence and feedback between multiple time series",
    JASA 77, 304-313. The test is that of Breitung and Candelon (2006), "Testing for short- and
    long-run causality: a frequency-domain approach", Journal of Econometrics 132, 363-378.

    Examples
    --------
    A driver that oscillates with a period of about 10:

    >>> import xr_granger as xg
    >>> model = xg.LinearSystem([[-1, 0.3, 0], [0, -0.1, 0.63], [0, -0.63, -0.1]])
    >>> ds = model.simulate(5000, seed=0).squeeze()
    >>> forward = xg.spectrum(ds.effect, ds.cause).causality.sel(direction="forward")
    >>> forward.sel(frequency=[1 / 100, 1 / 10, 1 / 3], method="nearest").values.round(1)
    array([0.1, 0.9, 0.1])
    """
    n_frequencies = check_count("n_frequencies", n_frequencies)
    if n_frequencies < 2:
        raise ValueError("n_frequencies must be 2 or more, for 0 and the Nyquist frequency.")
    records = {"response": response, "driver": driver}
    plan = compare_jointly(records, shared, reserved=("frequency", "period"))
    rule = order_rule(plan, shared["order"], shared["max_order"])

    curves = Output({**BY_DIRECTION, "frequency": n_frequencies})
    outputs = {"causality": curves, "p_value": curves}
    outputs |= dict.fromkeys(["mean_causality", "p_overall"], Output(BY_DIRECTION))
    outputs["order"] = Output({}, np.int64)
    task, tests = Spectrum(rule, n_frequencies), Tests(["p_value", "p_overall"])
    found = run_jointly(plan, task, rule.highest + SPARE_LAGS, outputs, tests)
    return plan.dataset("spectrum", found, _frequencies(plan, n_frequencies))


def _frequencies(plan: Plan, count: int) -> dict[str, xr.Variable]:
    """In cycles for each unit of `period`, or for each day where periods are timedeltas."""
    cycles = np.arange(count) / (2 * (count - 1))
    step = plan.duration(xr.Variable((), np.array(1)))
    periods = plan.grid.clock.durations(plan.grid.step / cycles[1:])
    length, unit, endless = step.values, step.attrs.get("units"), np.array(np.inf)
    if step.dtype.kind == "m":
        length, unit, endless = length / np.timedelta64(1, "D"), "day", np.array("NaT", step.dtype)
    units = {"units": f"1/{unit}"} if unit else {}
    return {
        "frequency": xr.Variable("frequency", cycles / length, units),
        "period": xr.Variable("frequency", np.append(endless, periods), step.attrs),
    }
