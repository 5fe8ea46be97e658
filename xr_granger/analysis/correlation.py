"""Cross-correlation, autocorrelation and the relaxation time."""

from dataclasses import replace
from functools import partial
from typing import Unpack

import xarray as xr

from xr_granger.core.methods import Advice, Method
from xr_granger.core.quantities import Quantity, Scale, Unit
from xr_granger.core.results import shared_variables
from xr_granger.core.status import Status
from xr_granger.engine.calls import public_method
from xr_granger.engine.execution import Output
from xr_granger.engine.keywords import Autocorrelation, Correlation
from xr_granger.engine.plan import Plan
from xr_granger.engine.planning import compare
from xr_granger.kernels.cells.traversal import Block, Results, over_blocks
from xr_granger.kernels.regression.correlation import correlations, e_folding_lag
from xr_granger.kernels.settings import Settings

_NO_PAIRS = Advice(
    "a record is constant, or has too few values", "Check the selection and any mask"
)
_NO_DECAY = Advice(
    "the autocorrelation does not fall to 1/e, or the record is constant or missing",
    "Pass a larger max_lag, or remove a trend with .granger.anomalies()",
)


@public_method(
    Method(
        purpose="The cross-correlation at every lag.",
        rank=110,
        variables=shared_variables("ccf"),
        main=("ccf",),
        summary="correlation:Ccf",
        advice={Status.ALL_MISSING: _NO_PAIRS},
    )
)
def ccf(
    response: xr.DataArray,
    driver: xr.DataArray,
    **shared: Unpack[Correlation],
) -> xr.DataArray:
    """The cross-correlation ``corr(response(t), driver(t - lag))``.

    Each lag has Pearson's coefficient of the pairs that exist at that lag, as `xarray.corr` gives
    after a shift. At a positive lag the driver leads.

    Parameters
    ----------
    {shared}

    Returns
    -------
    DataArray
        On `lag`, from `min_lag` to `max_lag`. NaN where fewer than three pairs exist, or
        where a record is constant.

    Examples
    --------
    >>> import xr_granger as xg
    >>> cause = xg.Relaxators(tau=5, coupling=2).simulate(200, step=1, seed=0).squeeze().cause
    >>> float(xg.ccf(cause.shift(time=3), cause).idxmax("lag"))
    3.0
    """
    plan = compare({"response": response, "driver": driver}, shared, needs_past=False)
    return _along_lags("ccf", plan)


@public_method(
    Method(
        purpose="The autocorrelation at every lag.",
        rank=120,
        variables=shared_variables("acf"),
        main=("acf",),
        summary="correlation:Acf",
        advice={Status.ALL_MISSING: _NO_PAIRS},
    )
)
def acf(
    record: xr.DataArray,
    **shared: Unpack[Autocorrelation],
) -> xr.DataArray:
    """The autocorrelation ``corr(record(t), record(t - lag))``, estimated as in `ccf`.

    Parameters
    ----------
    {shared}

    Returns
    -------
    DataArray
        On `lag`, from 0 to `max_lag`.

    Examples
    --------
    >>> import xr_granger as xg
    >>> cause = xg.Relaxators(tau=5, coupling=2).simulate(100_000, step=1, seed=0).squeeze().cause
    >>> round(float(xg.acf(cause).sel(lag=5)), 1)  # exp(-1)
    0.4
    """
    plan = compare({"record": record}, shared, needs_past=False)
    return _along_lags("acf", plan).isel(lag=slice(plan.settings.max_lag, None))


@public_method(
    Method(
        purpose="The lag at which the autocorrelation falls to 1/e.",
        rank=130,
        variables={
            "relaxation_time": Quantity(
                "e-folding time of the autocorrelation",
                Unit.DURATION,
                Scale.PLAIN,
                short="relaxation time",
                figure="dispatch:by_dims",
                title="{record}",
            )
        },
        main=("relaxation_time",),
        summary="correlation:RelaxationTime",
        advice={Status.ALL_MISSING: _NO_DECAY},
    )
)
def relaxation_time(
    record: xr.DataArray,
    **shared: Unpack[Autocorrelation],
) -> xr.DataArray:
    """The lag at which the autocorrelation first falls to 1/e.

    For a first-order decay, whose autocorrelation is ``exp(-lag / tau)``, this estimates tau.

    Parameters
    ----------
    {shared}
    max_lag : duration, optional
        How far to search, by default half the record or window.

    Returns
    -------
    DataArray
        In the unit of the time axis. NaN where the autocorrelation stays above 1/e.

    Examples
    --------
    >>> import xr_granger as xg
    >>> cause = xg.Relaxators(tau=5, coupling=2).simulate(100_000, step=1, seed=0).squeeze().cause
    >>> round(float(cause.granger.relaxation_time()))
    5
    """
    max_lag = shared["max_lag"]
    reach = {"max_lag": 0 if max_lag is None else max_lag}
    plan = compare({"record": record}, shared | reach, needs_past=False)
    if max_lag is None:
        half = plan.length // 2
        settings = replace(plan.settings, max_lag=half * plan.grid.phases)
        plan = replace(
            plan, settings=settings, attrs=plan.attrs | {"max_lag": plan.grid.show(half)}
        )
    kernel = partial(over_blocks, partial(_e_folding, plan.settings), plan.settings)
    lags = plan.run(kernel, {"lags": Output({})})["lags"]
    return _array("relaxation_time", plan, lags)


def _along_lags(name: str, plan: Plan) -> xr.DataArray:
    kernel = partial(over_blocks, partial(_correlations, plan.settings), plan.settings)
    return _array(
        name, plan, plan.run(kernel, {"r": Output({"lag": len(plan.settings.lags)})})["r"]
    )


def _array(name: str, plan: Plan, variable: xr.Variable) -> xr.DataArray:
    result = plan.dataset(name, {name: variable})
    return result[name].assign_attrs(result.attrs)


def _correlations(settings: Settings, block: Block) -> Results:
    return {"r": correlations(settings, block)}


def _e_folding(settings: Settings, block: Block) -> Results:
    return {"lags": e_folding_lag(settings, block)}
