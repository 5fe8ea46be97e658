"""The relative dating error of two records whose direction of coupling is known."""

from functools import partial
from typing import Unpack

import numpy as np
import xarray as xr

from xr_granger.analysis.significance import checked_resampling
from xr_granger.core.methods import Method, status_advice
from xr_granger.core.quantities import with_interval
from xr_granger.core.results import SHARED, shared_variables
from xr_granger.core.seeds import Seed
from xr_granger.engine.calls import public_method
from xr_granger.engine.execution import Output
from xr_granger.engine.keywords import Regression
from xr_granger.engine.plan import OF_THE_PAIR, STATUS
from xr_granger.engine.planning import compare
from xr_granger.kernels.cells.traversal import Tests
from xr_granger.kernels.resampling.uncertainty import forward_peak_interval, over_observed
from xr_granger.timeaxis.parse.durations import Duration


@public_method(
    Method(
        purpose="The driver's dating error, if it is known to drive.",
        rank=90,
        variables={
            **with_interval("offset", SHARED["offset"], "the dating offset's bootstrap interval"),
            **shared_variables("p_value", "at_edge", "n_obs", "seasonal", "status"),
        },
        main=("offset",),
        summary="dating:Offset",
        advice=status_advice(),
    )
)
def dating_offset(
    response: xr.DataArray,
    driver: xr.DataArray,
    *,
    delay: Duration = 0,
    n_surrogates: int = 999,
    level: float = 0.9,
    seed: Seed = None,
    **shared: Unpack[Regression],
) -> xr.Dataset:
    """How far the driver's chronology is off, relative to the response's.

    With true dates the forward peak lies near ``delay + step / 2``, so the offset is
    ``delay + step / 2 - lag_at_max``. A positive offset means that the driver is dated too young,
    or the response too old. With `window` it traces the error through time.

    Parameters
    ----------
    {shared}
    delay : duration
        The time that the driver is known to take to act.
    n_surrogates : int
        The number of bootstrap draws.
    level : float
        The coverage of the interval.

    Returns
    -------
    Dataset
        `offset`, its block-bootstrap interval from `offset_low` to `offset_high`, and `status`.
        The offset means little unless the forward peak's `p_value`, as in `ratio`, is small and
        `at_edge` is false. `n_obs` counts that peak's rows, and `seasonal` flags a cycle left in
        either record.

    References
    ----------
    Smirnov, Marwan, Breitenbach, Lechleitner and Kurths, "Coping with Dating Errors in Causality
    Estimation", arXiv:2004.08322.

    Examples
    --------
    >>> import xr_granger as xg
    >>> model = xg.Relaxators(tau=5, coupling=2)
    >>> ds = model.simulate(4000, step=1, dating_error=xg.Shift(4, fraction=1), seed=0)
    >>> result = xg.dating_offset(ds.effect, ds.cause, seed=0).squeeze()
    >>> bool(result.offset_low <= 4 <= result.offset_high)
    True
    """
    resampling = checked_resampling(n_surrogates, level, seed)
    plan = compare({"response": response, "driver": driver}, shared)
    delay_steps = plan.grid.steps_in(delay, "delay")
    outputs = dict.fromkeys(["lag_at_max", "early", "late", "p_value"], Output({}))
    outputs |= {"at_edge": Output({}, np.bool_)} | OF_THE_PAIR | STATUS
    task = partial(forward_peak_interval, resampling)
    kernel = partial(over_observed, task, plan.settings)
    found = plan.run(kernel, outputs, n_surrogates, Tests(["p_value"]))

    expected = (delay_steps + 0.5) * plan.grid.phases
    peaks = {"offset": "lag_at_max", "offset_low": "late", "offset_high": "early"}
    offsets = {name: expected - found.pop(lag) for name, lag in peaks.items()}
    return plan.dataset(
        "dating_offset",
        offsets | found,
        delay=plan.grid.show(delay_steps),
        n_surrogates=n_surrogates,
        level=level,
        seed=resampling.seed,
    )
