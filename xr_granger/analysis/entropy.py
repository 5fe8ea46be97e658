"""Coupling of any shape: transfer entropy."""

from typing import Unpack

import numpy as np
import xarray as xr

from xr_granger.core.limits import check_count
from xr_granger.core.methods import Method, status_advice
from xr_granger.core.quantities import Quantity, Scale, Unit
from xr_granger.core.results import shared_variables
from xr_granger.core.seeds import Seed, fixed_seed
from xr_granger.engine.calls import public_method
from xr_granger.engine.execution import Output
from xr_granger.engine.joint import check_rows
from xr_granger.engine.keywords import Controlling, MaxLag, MinLag, Orders, Sampling, Windowing
from xr_granger.engine.plan import BY_DIRECTION, SEASONAL, STATUS, Plan
from xr_granger.engine.planning import compare
from xr_granger.kernels.cells.traversal import Tests
from xr_granger.kernels.entropy.transfer import ROWS_PER_NEIGHBOUR, Transfer

_FEWEST_SURROGATES = 19
# One estimate costs as much as this many of the linear scans by which Dask's tasks are sized.
_SCANS = 40


class EntropyKeywords(Sampling, MaxLag, MinLag, Orders, Controlling, Windowing, total=False):
    """The shared keywords that `transfer_entropy` takes."""


@public_method(
    Method(
        purpose="Transfer entropy, which also finds coupling that is not linear.",
        rank=85,
        variables={
            **shared_variables("p_value", "at_edge", "order", "n_obs", "seasonal", "status"),
            "entropy": Quantity(
                "transfer entropy, in nats",
                Unit.ONE,
                Scale.PLAIN,
                short="transfer entropy (nats)",
                figure="charts.entropy:transfer",
            ),
            "entropy_max": Quantity(
                "largest transfer entropy, in nats",
                Unit.ONE,
                Scale.PLAIN,
                short="peak entropy (nats)",
                tested=True,
                figure="charts.entropy:transfer",
            ),
            "lag_at_max": Quantity(
                "lag of the largest transfer entropy",
                Unit.DURATION,
                Scale.DIRECTED,
                short="lag of the peak",
            ),
        },
        main=("entropy_max", "entropy"),
        summary="entropy:Entropy",
        advice=status_advice("Pass a smaller max_lag or order, or fewer neighbours"),
    )
)
def transfer_entropy(
    response: xr.DataArray,
    driver: xr.DataArray,
    *,
    neighbours: int = 10,
    n_surrogates: int = 199,
    seed: Seed = None,
    **shared: Unpack[EntropyKeywords],
) -> xr.Dataset:
    """What each record tells about the other beyond that one's own past, in any shape.

    The transfer entropy from y to x at a lag Δ is the conditional mutual information
    ``I(x(t); y(t - Δ) | x(t - h), ..., x(t - order h))``. It is estimated from nearest neighbours,
    on ranks, so rescaling a record monotonically leaves it alone at a given order. For Gaussian
    records it approaches ``-log(1 - g) / 2``, and there `ratio` has more power. Chance can take an
    estimate below zero.

    Each direction's peak is tested against the peaks, over the same lags, of surrogates of the
    predicting record, which keep its memory, gaps and seasons. A record's future tells about its
    driver too, so a coupling also shows in the other direction at lags up to 0. With exact dates,
    pass a `min_lag` of one step.

    Parameters
    ----------
    {shared}
    order : int, pair, "bic" or "aic"
        How many past values of the predicted record, and of each control, are given. A criterion
        chooses for the linear model, as in `ratio`. Each value adds a dimension and costs power,
        though older ones count for less in the distance.
    neighbours : int
        How many neighbours set the scale around each sample. More give a steadier estimate and
        more power, and blur fine detail.
    n_surrogates : int
        The number of surrogates in each direction. 0 leaves the p-value out.

    Returns
    -------
    Dataset
        `entropy` in nats on (`direction`, `lag`). On `direction`: its peak `entropy_max` with the
        `p_value`, and as in `ratio`, `lag_at_max`, `at_edge`, `n_obs`, `order` and `seasonal`.
        `status`.

    References
    ----------
    Schreiber (2000), "Measuring information transfer", Physical Review Letters 85, 461. Kraskov,
    Stögbauer and Grassberger (2004), "Estimating mutual information", Physical Review E 69, 066138.
    Frenzel and Pompe (2007), "Partial mutual information for coupling analysis of multivariate time
    series", Physical Review Letters 99, 204101.

    Examples
    --------
    A response to the driver's size, whatever its sign:

    >>> import numpy as np, xarray as xr, xr_granger as xg
    >>> values = np.random.default_rng(0).normal(size=(2, 500))
    >>> wind, noise = xr.DataArray(values, {"time": np.arange(500)}, ("record", "time"))
    >>> mixing = wind.shift(time=2) ** 2 + noise
    >>> found = xg.transfer_entropy(mixing, wind, min_lag=1, max_lag=3, seed=0)
    >>> forward = found.sel(direction="forward")
    >>> float(forward.lag_at_max), float(forward.p_value)
    (2.0, 0.005)
    """
    neighbours = check_count("neighbours", neighbours)
    draws = _checked_draws(n_surrogates)
    plan = compare({"response": response, "driver": driver}, shared)
    depth = max(plan.settings.reach, 1)
    remedy = "Pass fewer neighbours or a smaller max_lag, or use a longer stretch."
    check_rows(plan, depth, ROWS_PER_NEIGHBOUR * neighbours, f"neighbours={neighbours}", remedy)
    _check_members(plan)

    lags = len(plan.settings.lags)
    tested = ["p_value"] * bool(draws)
    outputs = {
        "entropy": Output({**BY_DIRECTION, "lag": lags}),
        **dict.fromkeys(["entropy_max", "lag_at_max", *tested], Output(BY_DIRECTION)),
        "at_edge": Output(BY_DIRECTION, np.bool_),
        "n_obs": Output(BY_DIRECTION, np.int32),
        "order": Output(BY_DIRECTION, np.int64),
    }
    kernel = Transfer(plan.settings, neighbours, draws, fixed_seed(seed))
    # Near copies of a sample would be its neighbours, so the estimates too come from the means.
    scans, tests = _SCANS * 2 * lags * (1 + draws), Tests(list(outputs))
    found = plan.run(kernel, outputs | SEASONAL | STATUS, scans, tests)
    return plan.dataset(
        "transfer_entropy",
        found,
        neighbours=neighbours,
        n_surrogates=draws,
        seed=kernel.seed if draws else None,
    )


def _checked_draws(count: int) -> int:
    if isinstance(count, int | np.integer) and not isinstance(count, bool) and count == 0:
        return 0
    if check_count("n_surrogates", count) < _FEWEST_SURROGATES:
        raise ValueError(
            f"n_surrogates={count} cannot give a p-value of 0.05. "
            f"Pass {_FEWEST_SURROGATES} or more, or 0 for no p-value."
        )
    return int(count)


def _check_members(plan: Plan) -> None:
    for record in plan.records[:2]:
        own = {*record.values.dims, *(() if record.positions is None else record.positions.dims)}
        if lacking := [dim for dim, size in plan.pooled.items() if size > 1 and dim not in own]:
            raise ValueError(
                f"transfer_entropy cannot pool {lacking[0]!r}, since {record.label} is the same in "
                "all members: a sample's nearest neighbours would be its own copies. Leave pool "
                "out for a result in each member."
            )
