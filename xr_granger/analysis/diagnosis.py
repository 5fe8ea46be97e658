"""How usual a pair's estimates would be for relaxators with dating errors and noise."""

from collections.abc import Iterable
from functools import partial
from typing import Any, Unpack

import numpy as np
import xarray as xr

from xr_granger.core.limits import check_count, check_fits
from xr_granger.core.methods import Method, status_advice
from xr_granger.core.quantities import Quantity, Scale, Unit
from xr_granger.core.results import shared_variables
from xr_granger.core.seeds import Seed, fixed_seed
from xr_granger.engine.calls import public_method
from xr_granger.engine.execution import Output
from xr_granger.engine.keywords import Regression
from xr_granger.engine.plan import OF_THE_PAIR, STATUS
from xr_granger.engine.planning import compare
from xr_granger.kernels.cells.traversal import Tests
from xr_granger.kernels.resampling.uncertainty import over_observed
from xr_granger.models.experiment import Experiment, run_experiment
from xr_granger.models.parameters import check
from xr_granger.timeaxis.parse.durations import Duration

_BYTES_A_MEMBER = 48


def _by_case(long_name: str, scale: Scale, short: str) -> Quantity:
    return Quantity(long_name, Unit.ONE, scale, short=short, figure="charts.tables:diagnosis")


@public_method(
    Method(
        purpose="Whether dating errors or noise could explain a ratio.",
        rank=100,
        variables={
            **shared_variables("ratio", "lag_at_max", "n_obs", "seasonal", "status"),
            "tau": Quantity("fitted relaxation time", Unit.DURATION, Scale.PLAIN),
            "coupling": Quantity("fitted coupling", Unit.ONE, Scale.DIRECTED),
            "dating_error": Quantity(
                "dating error of the driver's older half", Unit.DURATION, Scale.PLAIN
            ),
            "driver_noise": Quantity(
                "noise variance in the driver, relative to the signal's",
                Unit.ONE,
                Scale.PLAIN,
                short="driver noise (relative variance)",
            ),
            "mean_ratio": _by_case(
                "mean causality ratio of the simulated records", Scale.RATIO, "mean ratio"
            ),
            "p_low_ratio": _by_case(
                "probability of a ratio as low as observed", Scale.PLAIN, "P(ratio ≤ observed)"
            ),
            "p_early_peak": _by_case(
                "probability of a forward peak as early as observed",
                Scale.PLAIN,
                "P(forward peak lag ≤ observed)",
            ),
        },
        main=("p_low_ratio", "ratio"),
        summary="dating:Diagnosis",
        advice=status_advice(),
        one_cell_per_figure=True,
        option_help={
            "dating_error": "Errors of the driver's older half to try, as in 0,10yr,25yr. "
            "By default five, from 0 to max-lag."
        },
    )
)
def diagnose(
    response: xr.DataArray,
    driver: xr.DataArray,
    *,
    dating_error: Duration | Iterable[Duration] | None = None,
    driver_noise: float | Iterable[float] = (0.0, 0.5, 1.0),
    n_members: int = 200,
    seed: Seed = None,
    **shared: Unpack[Regression],
) -> xr.Dataset:
    """Ask whether dating errors, noise or mere shortness could explain a pair's estimates.

    Two relaxators are fitted to the records: `coupling` to their largest cross-correlation, and
    `tau` to the e-folding times of their autocorrelations. Records with the same length, gaps and
    sampling are then simulated for each dating error and noise level, and analysed with the
    orders of the data.

    Parameters
    ----------
    {shared}
    dating_error : durations, optional
        Errors of the driver's older half, positive for dates that are too young. By default five,
        from 0 to `max_lag`.
    driver_noise : floats
        Variances of white noise in the driver's samples, relative to the signal's.
    n_members : int
        The number of simulated pairs in each case.

    Returns
    -------
    Dataset
        The fitted `tau` and `coupling`; the observed `ratio` and forward `lag_at_max`; `status`.
        On (`dating_error`, `driver_noise`): the members' `mean_ratio`, the share `p_low_ratio`
        with a ratio at or below the observed one, and the share `p_early_peak` with a forward
        peak at or before the observed one. `n_obs` and `seasonal` are as in `dating_offset`.

    References
    ----------
    Smirnov, Marwan, Breitenbach, Lechleitner and Kurths, "Coping with Dating Errors in Causality
    Estimation", arXiv:2004.08322, figure S6.

    Examples
    --------
    >>> import xr_granger as xg
    >>> ds = xg.Relaxators(tau=25, coupling=1).simulate(400, step=5, seed=0).squeeze()
    >>> result = xg.diagnose(ds.effect, ds.cause, dating_error=[0, 20], n_members=50, seed=0)
    >>> result.p_low_ratio.sizes
    Frozen({'dating_error': 2, 'driver_noise': 3})
    """
    check_count("n_members", n_members)
    noises = _listed(driver_noise, "driver_noise")
    for noise in noises:
        check("driver_noise", noise, "zero or more")
    plan = compare({"response": response, "driver": driver}, shared)
    grid, settings = plan.grid, plan.settings
    if dating_error is None:
        errors = np.unique(np.linspace(0, settings.max_lag / settings.phases, 5))
    else:
        given = _listed(dating_error, "dating_error")
        errors = np.array([grid.steps_in(error, "dating_error") for error in given])
    simulated = n_members * len(errors) * len(noises)
    check_fits(
        _BYTES_A_MEMBER * simulated, f"n_members={n_members}", "Pass fewer members or cases."
    )
    experiment = Experiment(errors, np.array(noises, dtype=float), n_members, fixed_seed(seed))

    cases = Output({"dating_error": len(errors), "driver_noise": len(noises)})
    outputs = dict.fromkeys(["tau", "coupling", "ratio", "lag_at_max"], Output({}))
    outputs |= dict.fromkeys(["mean_ratio", "p_low_ratio", "p_early_peak"], cases)
    kernel = partial(over_observed, partial(run_experiment, settings, experiment), settings)
    found = plan.run(kernel, outputs | OF_THE_PAIR | STATUS, simulated, Tests([]))
    found["tau"] = found["tau"] * grid.phases
    lags = xr.Variable("dating_error", np.round(errors * grid.phases, 9))
    coords = {
        "dating_error": plan.duration(lags),
        "driver_noise": xr.Variable("driver_noise", experiment.driver_noises),
    }
    return plan.dataset("diagnose", found, coords, n_members=n_members, seed=experiment.seed)


def _listed(values: Any, keyword: str) -> list[Any]:
    if isinstance(values, xr.DataArray | np.ndarray):
        values = np.ravel(values)
    listed = [values] if isinstance(values, str) or not isinstance(values, Iterable) else [*values]
    if not listed:
        raise ValueError(f"{keyword} is empty. Pass at least one value, as in {keyword}=[0].")
    return listed
