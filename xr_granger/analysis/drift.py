"""How the relative dating error of two coupled records changes along them."""

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Unpack

import numpy as np
import xarray as xr

from xr_granger.core.methods import Method, status_advice
from xr_granger.core.quantities import with_interval
from xr_granger.core.results import HYPOTHESES, SHARED, labels, shared_variables
from xr_granger.engine.calls import public_method
from xr_granger.engine.checks import check_probability
from xr_granger.engine.execution import Output
from xr_granger.engine.keywords import Controlling, MaxLag, Sampling
from xr_granger.engine.plan import OF_THE_PAIR, STATUS
from xr_granger.engine.planning import compare
from xr_granger.engine.posterior import Posterior, ensemble_dims
from xr_granger.engine.priors import dating_of, prior_weights, shared_span
from xr_granger.kernels.cells.traversal import over_cells
from xr_granger.models.dating_errors import DatingError
from xr_granger.timeaxis.parse.durations import Duration

# A cell costs about as much as this many scans, which sets the size of Dask's tasks.
_SCANS = 300


class DriftKeywords(Sampling, MaxLag, Controlling, total=False):
    """The shared keywords that `dating_drift` takes."""


@public_method(
    Method(
        purpose="The driver's dating error through time.",
        rank=20,
        variables={
            **with_interval("offset", SHARED["offset"], "the dating error's credible band"),
            **shared_variables("probability", "member_weight", "n_obs", "seasonal", "status"),
        },
        main=("offset", "probability"),
        summary="dating:Drift",
        advice=status_advice("Pass a smaller max_lag"),
        one_cell_per_figure=True,
        line_markers=False,
    )
)
def dating_drift(
    response: xr.DataArray,
    driver: xr.DataArray,
    *,
    delay: Duration = 0,
    dating_error: Duration | DatingError = "unknown",
    prior: Mapping[str, float] | None = None,
    level: float = 0.9,
    **shared: Unpack[DriftKeywords],
) -> xr.Dataset:
    """How far the driver's chronology is off at each time, relative to the response's.

    The lag is a hidden Markov chain over blocks of rows, with the likelihood of `direction`. With
    true dates a response follows ``delay + step / 2`` after its driver, so the offset is
    ``delay + step / 2 - lag``, as in `dating_offset`. A positive offset means that the driver is
    dated too young, or the response too old. Where the records say little, the band widens to
    what `dating_error` allows.

    Parameters
    ----------
    {shared}
    delay : duration
        The time that the driver is known to take to act.
    dating_error : "unknown", duration or DatingError
        What is known of the offset beforehand, as in `direction`. It stays within `max_lag`.
    prior : dict, optional
        Weights of the hypotheses, as in `direction`, over which the offset is averaged. If the
        driver is known to drive, pass ``{"backward": 0, "mutual": 0}`` for a narrower band.
    level : float
        The coverage of the band at each time.

    Returns
    -------
    Dataset
        On `time`, the median `offset` and its band from `offset_low` to `offset_high`; the
        `probability` of each `hypothesis`; `n_obs`; `seasonal`, which flags a cycle left in either
        record; and `status`. An age ensemble gives one answer, the offset that its chronologies
        leave, and `member_weight`.

    References
    ----------
    Rabiner, "A tutorial on hidden Markov models and selected applications in speech recognition",
    Proc. IEEE 77 (1989).

    Examples
    --------
    >>> import xr_granger as xg
    >>> model = xg.Relaxators(tau=5, coupling=2)
    >>> ds = model.simulate(4000, step=1, dating_error=xg.Shift(4, fraction=0.5), seed=0)
    >>> offset = xg.dating_drift(ds.effect, ds.cause).offset.squeeze()
    >>> [round(float(offset.sel(time=time))) for time in (1000, 3000)]
    [4, 0]
    """
    from xr_granger.kernels.direction import tasks

    check_probability(level, "level", 0.9)
    weights = prior_weights(prior)
    reserved = ["hypothesis", "time", "drift_block", "drift_offset"]
    plan = compare({"response": response, "driver": driver}, shared, reserved)
    dating, stated = dating_of(dating_error, plan)
    grid, members, span = plan.grid, ensemble_dims(plan), shared_span(plan)
    delay_steps = grid.steps_in(delay, "delay")
    if abs(delay_steps) >= span[1] - span[0]:
        raise ValueError(
            f"delay={delay!r} is longer than the {grid.show(span[1] - span[0])} that the records "
            "share. Pass a shorter delay, and check its unit."
        )
    wanted = tuple(weight > 0 for weight in weights.values())
    lag = delay_steps + 0.5
    task = tasks.Tracing(plan.settings.reach, dating, span, lag, wanted, plan.year.length(0))
    sizes: dict[Hashable, int] = {
        "drift_block": len(task.edges) - 1,
        "drift_offset": len(task.offsets),
    }
    by_hypothesis: dict[Hashable, int] = {"hypothesis": len(HYPOTHESES)}
    outputs = {
        "log_factor": Output(by_hypothesis),
        "chances": Output(by_hypothesis | sizes),
    }
    found = plan.run(
        partial(over_cells, task, plan.settings), outputs | OF_THE_PAIR | STATUS, _SCANS
    )

    posterior = Posterior(found["log_factor"], weights, members)
    quantiles = {"offset": 0.5, "offset_low": (1 - level) / 2, "offset_high": (1 + level) / 2}
    chances, variables = posterior.mean(found["chances"]), {}
    for name, share in quantiles.items():
        variables[name] = xr.apply_ufunc(
            partial(task.quantile, share),
            chances,
            input_core_dims=[list(sizes)],
            output_core_dims=[["time"]],
            dask="parallelized",
            output_dtypes=[float],
            dask_gufunc_kwargs={"output_sizes": {"time": span[1] - span[0]}},
        )
    time = xr.Variable("time", grid.stamps(np.arange(*span, dtype=float)), grid.clock.stamp_attrs)
    return plan.dataset(
        "dating_drift",
        variables | {"probability": posterior.probability} | posterior.summary(found),
        {"time": time, "hypothesis": labels("hypothesis", HYPOTHESES)},
        delay=grid.show(delay_steps),
        dating_error=stated,
        prior=[f"{name}={weight:g}" for name, weight in weights.items()],
        level=level,
    )
