"""How often these records would show a response, if there were one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Unpack

import numpy as np
import xarray as xr

from xr_granger.analysis.forcing import forced_response
from xr_granger.core.arrays import Floats
from xr_granger.core.limits import check_count
from xr_granger.core.methods import METHODS, Method, status_advice
from xr_granger.core.progress import part_of_the_work, tracked
from xr_granger.core.quantities import Quantity, Scale, Unit
from xr_granger.core.results import shared_variables
from xr_granger.core.seeds import Seed, fixed_seed
from xr_granger.engine.calls import public_method
from xr_granger.engine.execution import Output
from xr_granger.engine.keywords import Controlling, MaxLag, MinLag, Order, Sampling
from xr_granger.engine.planning import compare
from xr_granger.engine.posterior import shows_coupling
from xr_granger.engine.priors import dating_of, drawn_errors
from xr_granger.engine.trials import (
    Study,
    keywords_for,
    method_named,
    of_the_plain_call,
    run_trials,
    settings_of,
)
from xr_granger.kernels.cells.traversal import Block, Results
from xr_granger.kernels.dating import Dating
from xr_granger.kernels.processes.planting import places_of, relaxation_to, standardised
from xr_granger.kernels.settings import Settings
from xr_granger.models.dating_errors import DatingError
from xr_granger.timeaxis.parse.durations import Duration

ENOUGH_POWER = 0.8

_RATES = ("power", "coupling_power", "wrong_way")
# A dating error is drawn at so many places, and runs straight between them.
_KNOTS = 256
_OF_FORCING = METHODS[forced_response.__name__].statement.variables


class PowerKeywords(Sampling, MaxLag, MinLag, Controlling, total=False):
    """The shared keywords that `power` takes."""


@public_method(
    Method(
        purpose="How strong a response these records could have shown.",
        rank=18,
        variables={
            "power": Quantity(
                "share of the trials with the right verdict",
                Unit.ONE,
                Scale.PROBABILITY,
                short="power",
                figure="charts.robustness:power",
            ),
            "coupling_power": Quantity(
                "share of the trials that show coupling", Unit.ONE, Scale.PROBABILITY
            ),
            "wrong_way": Quantity(
                "share of the trials with the wrong verdict", Unit.ONE, Scale.PROBABILITY
            ),
            "detectable": Quantity(
                "share of the variance at which the power reaches 0.8",
                Unit.ONE,
                Scale.MAGNITUDE,
                short="detectable share of the variance",
            ),
            **{name: _OF_FORCING[name] for name in ("tau", "explained")},
            **shared_variables("n_obs", "seasonal", "status"),
        },
        main=("power",),
        summary="robustness:Power",
        advice=status_advice("Pass a smaller max_lag"),
    )
)
def power(
    response: xr.DataArray,
    driver: xr.DataArray,
    *,
    method: Literal["direction", "significance"] = "direction",
    explained: float | Sequence[float] = (0.02, 0.05, 0.1, 0.2, 0.4, 0.7),
    tau: Duration | None = None,
    dating_error: Duration | DatingError = "unknown",
    prior: Mapping[str, float] | None = None,
    order: Order | None = None,
    level: float = 0.9,
    n_trials: int = 400,
    seed: Seed = None,
    **shared: Unpack[PowerKeywords],
) -> xr.Dataset:
    """How often the method would find that the driver drives, for responses of several sizes.

    This tells "there is no coupling" from "these records could not have shown it". Each trial adds
    a first-order response to the real driver, as in `forced_response`, to a surrogate of the real
    response, at that record's own sample times. The method then runs on it. The driver is taken to
    be free of noise, so with a noisy one the true power is lower.

    Parameters
    ----------
    {shared}
    method : "direction" or "significance"
        The analysis whose power is wanted.
    explained : float or list of them
        The forced part's shares of the response's variance, as `forced_response` reports them.
    tau : duration, optional
        The response time, by default the response's `relaxation_time`.
    dating_error : "unknown", duration or DatingError
        As in `direction`. Each trial draws an error of this size, and the method is told of it. An
        "unknown" one has no size, so none is drawn. With an age ensemble, each trial takes one
        chronology as true and is analysed on the first 20, which takes minutes.
    prior : dict, optional
        As in `direction`.
    order : int, pair, "aic" or "bic", optional
        As in `significance`.
    level : float
        As in the method.
    n_trials : int
        For each share. The standard error of a power is at most ``0.5 / sqrt(n_trials)``.

    Returns
    -------
    Dataset
        On `explained`: `power`, the share of the trials with a forward verdict; `wrong_way`, with a
        backward one; and `coupling_power`, in which coupling shows, with or without a direction.
        `detectable` is the share of the variance at which the power reaches 0.8, by interpolation:
        the smallest one tried if that is enough, and NaN if none is. Also `tau` and `status`.

    Examples
    --------
    >>> import xr_granger as xg
    >>> ds = xg.Relaxators(tau=5, coupling=0).simulate(400, step=1, seed=0).squeeze()
    >>> found = xg.power(ds.effect, ds.cause, explained=[0.02, 0.7], n_trials=100, seed=0)
    >>> bool(found.power[0] < 0.1 and found.power[1] > 0.9)
    True
    """
    analysis, seed = method_named(method, ["direction", "significance"]), fixed_seed(seed)
    shares = _checked_shares(explained)
    check_count("n_trials", n_trials)
    reserved = ["explained", "hypothesis", "trial"]
    plan = compare({"response": response, "driver": driver}, shared, reserved)
    dating, stated = dating_of(dating_error, plan, symmetric=True)
    steps = None if tau is None else plan.grid.steps_in(tau, "tau")
    if steps is not None and steps < 0:
        raise ValueError(f"tau={tau!r} is no response time. Pass a duration from 0 up.")
    own = {"prior": prior, "order": order, "level": level, "seed": seed}
    told = {"dating_error": dating_error} if method == "direction" else {}
    keywords = keywords_for(method, {**shared, **own, **told})
    with part_of_the_work(0, 0):
        plain = analysis(response, driver, **keywords)

    outputs = dict.fromkeys(_RATES, Output({"explained": len(shares)}))
    outputs |= dict.fromkeys(["detectable", "tau"], Output({}))
    task = _Power(shares, steps, dating, n_trials)
    found = run_trials(plan, method, keywords, task, outputs, n_trials * len(shares), seed)
    attrs = settings_of(plain)
    attrs.update(dating_error=stated, n_trials=n_trials, n_surrogates=None, seed=seed)
    return plan.dataset(
        "power",
        found | of_the_plain_call(plain),
        {"explained": xr.Variable("explained", shares)},
        **attrs,
    )


def _checked_shares(explained: Any) -> Floats:
    shares = np.ravel(explained)
    if shares.dtype.kind not in "iuf" or not shares.size or not all((shares >= 0) & (shares < 1)):
        raise ValueError(
            f"explained={explained!r} holds no shares of the variance. Pass numbers from 0 to "
            "below 1, as in explained=[0.05, 0.2]."
        )
    return np.unique(shares.astype(float))


@dataclass(frozen=True)
class _Power:
    """For one cell. All shares get the same noise and errors, which keeps the curve smooth."""

    shares: Floats
    tau: float | None
    dating: Dating
    trials: int

    def __call__(self, study: Study) -> Results:
        tau = _relaxation_time(study) if self.tau is None else self.tau
        counts = np.zeros((len(self.shares), len(_RATES)))
        for size in study.batches(self.trials):
            noise = study.surrogates(size)
            forced = np.where(np.isnan(noise), np.nan, self._forced(study, tau, size))
            noise, forced = (
                standardised(part, study.response, study.cell.frame) for part in (noise, forced)
            )
            for row, share in tracked(enumerate(self.shares)):
                result = study.analysed(np.sqrt(share) * forced + np.sqrt(1 - share) * noise)
                verdict = result["verdict"].values
                coupled = _shows_coupling(result).values | (verdict != 0)
                counts[row] += np.sum([verdict > 0, coupled, verdict < 0], axis=1)
        rates = dict(zip(_RATES, counts.T / self.trials, strict=True))
        return rates | {"tau": np.array(tau), "detectable": self._detectable(rates["power"])}

    def _forced(self, study: Study, tau: float, count: int) -> Floats:
        """On (trials, replicates, samples). Of an age ensemble, one chronology is true in each."""
        cell, generator, rows = study.cell, study.generator, len(study.response.values)
        response, driver = cell.records[:2]
        knots = np.linspace(*cell.frame, _KNOTS)
        errors = drawn_errors(self.dating, knots, generator, count)
        true = np.broadcast_to(np.arange(rows), (count, rows))
        if rows < cell.members:
            true = generator.integers(cell.members, size=(count, 1))
        forced = np.empty((count, *study.response.values.shape))
        for member in np.unique(true):
            values, places = (one[member % len(one)] for one in (driver.values, places_of(driver)))
            curve = relaxation_to(values, places, tau)
            times = places_of(response)[member % len(response.values)]
            for trial, row in np.argwhere(true == member):
                stated = times + np.interp(times, knots, errors[trial])
                forced[trial, row] = np.interp(stated, *curve)
        return np.nan_to_num(forced)

    def _detectable(self, power: Floats) -> Floats:
        if not (enough := np.flatnonzero(power >= ENOUGH_POWER)).size:
            return np.array(np.nan)
        around = slice(max(enough[0] - 1, 0), enough[0] + 1)
        return np.array(np.interp(ENOUGH_POWER, power[around], np.sqrt(self.shares[around])) ** 2)


def _relaxation_time(study: Study) -> float:
    """In steps. A record whose correlation never falls that far gets the longest lag searched."""
    from xr_granger.kernels.regression.correlation import e_folding_lag

    gridded = study.response.on_grid(*study.response.extent())
    longest = gridded.shape[-1] // 2
    return float(np.nan_to_num(e_folding_lag(Settings(longest), Block([gridded])), nan=longest))


def _shows_coupling(result: xr.Dataset) -> xr.DataArray:
    if "probability" in result:
        return shows_coupling(result)
    tail = (1 - float(result.attrs["level"])) / 2
    return result["p_value"].sel(direction="forward") <= tail + 1e-12
