"""Whether there is coupling, and whether its direction can be told."""

import math
from dataclasses import replace
from functools import partial
from typing import Literal, Unpack

import numpy as np
import xarray as xr

from xr_granger.analysis.causality import FLAGS, RATIO_VARIABLES
from xr_granger.core.limits import check_count
from xr_granger.core.methods import Method, status_advice
from xr_granger.core.quantities import Quantity, Scale, Unit, with_interval
from xr_granger.core.results import SHARED, shared_variables
from xr_granger.core.seeds import Seed, fixed_seed
from xr_granger.engine.calls import public_method
from xr_granger.engine.checks import check_probability
from xr_granger.engine.datasets.variables import over_drivers
from xr_granger.engine.execution import Output
from xr_granger.engine.keywords import Regression
from xr_granger.engine.plan import BY_DIRECTION
from xr_granger.engine.scans import JOINT_HELP, Drivers, listed_drivers, orders_of, plan_scan
from xr_granger.kernels.cells.traversal import Tests
from xr_granger.kernels.resampling import uncertainty
from xr_granger.kernels.resampling.stopping import Count, Stopping
from xr_granger.kernels.resampling.uncertainty import Resampling

N_DRAWS = Quantity("number of surrogates drawn", Unit.ONE, Scale.PLAIN)


@public_method(
    Method(
        purpose="Test for coupling, and put an interval on the ratio.",
        rank=50,
        variables={
            **RATIO_VARIABLES,
            **shared_variables("verdict"),
            **with_interval("ratio", SHARED["ratio"], "the causality ratio's bootstrap interval"),
            "p_ratio": Quantity(
                "probability of a ratio this high in uncoupled surrogates", Unit.ONE, Scale.PLAIN
            ),
            "p_ratio_f22": Quantity(
                "F(2, 2) approximation to p_ratio of Smirnov et al.", Unit.ONE, Scale.PLAIN
            ),
            "n_draws": N_DRAWS,
        },
        main=("ratio", "g_max"),
        summary="peaks:Significance",
        advice=status_advice(),
        option_help=JOINT_HELP,
    )
)
def significance(
    response: xr.DataArray,
    driver: Drivers,
    *,
    joint: bool = False,
    n_surrogates: Count = 999,
    surrogates: Literal["ar", "phase"] = "ar",
    level: float = 0.9,
    seed: Seed = None,
    **shared: Unpack[Regression],
) -> xr.Dataset:
    """Test for coupling, and put an interval on the causality ratio.

    For the direction of a coupling, use `direction`. The `verdict` given here follows the ratio,
    which noise in the driver and dating errors can push past 1.

    A surrogate is a record's autoregression run on its own shocks in a new order. It keeps the
    record's memory, distribution, trend, gaps and sampling, and the seasons of its mean and
    variance, and goes through the same smoothing, choice of orders and lag search as the data.
    With `controls`, surrogates keep every link but the direct one. If k of n reach the observed
    value, its p-value is ``(k + 1) / (n + 1)``. The interval comes from a block bootstrap of the
    regression rows. It always holds the estimate, and measures sampling error only.

    Parameters
    ----------
    {shared}
    driver : DataArray, or several in a list or dict
        The record that may drive. Dims other than time broadcast by name. Several add the dim
        `driver`, unless they are `joint`; then they may be a Dataset too.
    joint : bool
        Whether several drivers are tested together, as in `ratio`. They keep their links with each
        other: without `controls`, only the response has surrogates.
    n_surrogates : int or "auto"
        The number of surrogate pairs, and of bootstrap draws. For a map pass "auto", which stops
        once 10 surrogates have reached the observed value, and else goes on to 9999. The bootstrap
        then has 999 draws.
    surrogates : "ar" or "phase"
        The shocks are shuffled, or ordered like a copy of them with random phases, which also
        keeps cycles that the autoregression misses.
    level : float
        The coverage of the interval. The verdict tests at ``(1 - level) / 2``.

    Returns
    -------
    Dataset
        `ratio`, `ratio_low`, `ratio_high` and `status`. `p_ratio` is the chance of a ratio this
        high without coupling, and `p_ratio_f22` the paper's far more cautious F(2, 2)
        approximation to it. `verdict` is +1 (forward) or -1 (backward) if that direction's peak
        is significant and the interval lies on its side of 1, and else 0; with `controls` the peak
        must not lie at a negative lag either. On `direction`: `g_max` and its `p_value`, and as in
        `ratio`, `lag_at_max`, `at_edge`, `sign`, `n_obs`, `order`, `cross_order` and `seasonal`.
        `n_draws` is the number of surrogates that each cell took.

    References
    ----------
    Smirnov, Marwan, Breitenbach, Lechleitner and Kurths, "Coping with Dating Errors in Causality
    Estimation", arXiv:2004.08322. Besag and Clifford, "Sequential Monte Carlo p-values",
    Biometrika 78 (1991).

    Examples
    --------
    >>> import xr_granger as xg
    >>> ds = xg.Relaxators(tau=5, coupling=2).simulate(4000, step=1, seed=0).squeeze()
    >>> result = xg.significance(ds.effect, ds.cause, seed=0)
    >>> int(result.verdict), float(result.p_value.sel(direction="forward"))
    (1, 0.001)
    """
    if surrogates not in ("ar", "phase"):
        raise ValueError(f'surrogates={surrogates!r} is not known. Pass "ar" or "phase".')
    stopping = Stopping.of(n_surrogates)
    resampling = checked_resampling(stopping.nominal, level, seed)
    resampling = replace(resampling, stopping=stopping, surrogates=surrogates)
    drivers = listed_drivers(driver, joint, shared["dim"])
    if drivers and not joint:
        own = {"n_surrogates": n_surrogates, "surrogates": surrogates, "level": level, "seed": seed}
        return over_drivers(significance, response, drivers, {**shared, **own})
    plan = plan_scan(response, driver, drivers, shared)
    outputs = {
        **dict.fromkeys(["ratio", "ratio_low", "ratio_high"], Output({})),
        "verdict": Output({}, np.int8),
        **dict.fromkeys(["p_ratio", "p_ratio_f22"], Output({})),
        **dict.fromkeys(["g_max", "p_value", "lag_at_max"], Output(BY_DIRECTION)),
        "at_edge": Output(BY_DIRECTION, np.bool_),
        "n_obs": Output(BY_DIRECTION, np.int32),
        "sign": Output(BY_DIRECTION, np.int8),
        "n_draws": Output({}, np.int32),
    }
    kernel = partial(uncertainty.significance, plan.settings, resampling)
    tests = Tests(["p_value", "p_ratio", "n_draws"])
    verdict = partial(uncertainty.verdict, resampling.tail, bool(plan.attrs["controls"]))
    found = plan.run(kernel, outputs | orders_of(plan) | FLAGS, stopping.nominal, tests, verdict)
    return plan.dataset(
        "significance",
        found,
        n_surrogates=n_surrogates,
        surrogates=surrogates,
        level=level,
        seed=resampling.seed,
    )


def checked_resampling(draws: int, level: float, seed: Seed) -> Resampling:
    """The user's choices, once it is sure that so many draws can resolve the level."""
    draws = check_count("n_surrogates", draws)
    check_probability(level, "level", 0.9)
    resampling = Resampling(draws, float(level), fixed_seed(seed), Stopping(draws))
    fewest = math.ceil(1 / resampling.tail - 1e-9) - 1
    if draws < fewest:
        raise ValueError(
            f"{draws} draws are too few for level={level}, whose tails of {resampling.tail:g} "
            f"they cannot resolve. Pass n_surrogates={fewest} or more."
        )
    return resampling
