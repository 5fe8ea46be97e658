"""How much and how late a record responds to a forcing that is known to drive it."""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import xarray as xr

from xr_granger.analysis.significance import N_DRAWS
from xr_granger.core.limits import check_count, check_fits
from xr_granger.core.methods import Advice, Method, status_advice
from xr_granger.core.progress import tracked
from xr_granger.core.quantities import Quantity, Scale, Unit, with_interval
from xr_granger.core.results import labels, shared_variables
from xr_granger.core.seeds import Seed, fixed_seed
from xr_granger.core.status import Status
from xr_granger.engine.calls import public_method
from xr_granger.engine.checks import as_records, check_probability
from xr_granger.engine.datasets.variables import named_records, over_drivers
from xr_granger.engine.execution import Output
from xr_granger.engine.keywords import Controlling, MaxLag, MinLag, Sampling, Windowing
from xr_granger.engine.plan import OF_THE_PAIR, STATUS, Plan
from xr_granger.engine.planning import compare
from xr_granger.engine.posterior import ensemble_dims
from xr_granger.engine.priors import dating_of, shared_span
from xr_granger.engine.units import units_of, with_units_by_pair
from xr_granger.kernels.cells.traversal import Tests
from xr_granger.kernels.joint.orders import OrderRule
from xr_granger.kernels.resampling.stopping import Count, Stopping
from xr_granger.models.dating_errors import DatingError
from xr_granger.timeaxis.parse.durations import Duration

# A fit or a surrogate costs about as much as this many scans, which sets the size of Dask's tasks.
_SCANS = 40
_HIGHEST_ORDER = 10
_FEWEST_SURROGATES = 19
# The pulse response is shown for at least so many steps after the last lag.
_PULSE_TAIL = 10
_BYTES_PER_LAG = 2**15

_ESTIMATES = {
    "gain": Quantity(
        "final response to a lasting change of the driver by one unit",
        Unit.PER_DRIVER,
        Scale.SIGNED,
        short="gain",
        tested=True,
        figure="charts.forcing:response",
    ),
    "tau": Quantity("response time", Unit.DURATION, Scale.MAGNITUDE),
    "best_lag": Quantity(
        "travel time less the driver's dating error", Unit.DURATION, Scale.DIRECTED, short="lag"
    ),
    "peak_lag": Quantity(
        "lag at which the response follows the driver most closely",
        Unit.DURATION,
        Scale.DIRECTED,
        short="peak lag",
    ),
    "amplitude": Quantity(
        "standard deviation of the forced part",
        Unit.OF_RESPONSE,
        Scale.MAGNITUDE,
        short="amplitude",
        tested=True,
    ),
    "pulse_peak": Quantity(
        "largest response to a pulse of one unit for one step",
        Unit.PER_DRIVER,
        Scale.SIGNED,
        short="peak response to a pulse",
        tested=True,
    ),
    "pulse": Quantity(
        "response to a pulse of one unit for one step",
        Unit.PER_DRIVER,
        Scale.SIGNED,
        short="response to a pulse",
    ),
}
_VARIABLES = {
    **{
        name: quantity
        for key, estimate in _ESTIMATES.items()
        for name, quantity in with_interval(
            key, estimate, f"the credible interval of {key}"
        ).items()
    },
    "gain_error": Quantity("standard error of the gain", Unit.PER_DRIVER, Scale.MAGNITUDE),
    "explained": Quantity(
        "forced part's share of the response's variance",
        Unit.ONE,
        Scale.MAGNITUDE,
        short="variance explained",
        tested=True,
    ),
    "evidence": Quantity("log10 Bayes factor of a response over none", Unit.ONE, Scale.PLAIN),
    "detectable_gain": Quantity(
        "least size of the gain that would be found four times in five",
        Unit.PER_DRIVER,
        Scale.MAGNITUDE,
        short="detectable gain",
    ),
    "fitted": Quantity("forced part of the response", Unit.OF_RESPONSE, Scale.SIGNED),
    "observed": Quantity("response as analysed", Unit.OF_RESPONSE, Scale.PLAIN),
    "event_sign": Quantity(
        "sign of the driver's events, if it is a list of them", Unit.ONE, Scale.SIGNED
    ),
    "driver_gaps": Quantity("share of the steps that the driver lacks", Unit.ONE, Scale.MAGNITUDE),
    "tau_at_edge": Quantity("response time may exceed its range", Unit.NONE, Scale.PLAIN),
    "order": Quantity("order of the autoregressive noise", Unit.ONE, Scale.PLAIN),
    "n_draws": N_DRAWS,
    **shared_variables(
        "p_value", "sign", "at_edge", "member_weight", "n_obs", "seasonal", "status"
    ),
}
_ADVICE = status_advice() | {
    Status.ALL_MISSING: Advice(
        "the driver has no values where the response has",
        "Check the period, any mask and the units attribute of each time axis",
    ),
    Status.TOO_SHORT: Advice(
        "too few samples of the response have the driver's values at every lag",
        "Pass a smaller max_lag, or a larger step if a record is sparse. For a list of events, "
        'pass its .granger.regrid(step, how="sum")',
    ),
    Status.COLLINEAR: Advice("a further forcing copies the driver", "Leave that one out"),
}


class ForcingKeywords(Sampling, MaxLag, MinLag, Windowing, Controlling, total=False):
    """The shared keywords that `forced_response` takes."""


@public_method(
    Method(
        purpose="How much and how late a record responds to a known forcing.",
        rank=15,
        variables=_VARIABLES,
        main=("gain",),
        summary="forcing:ForcedResponse",
        advice=_ADVICE,
        option_help={
            "order": "The order of the autoregressive noise: a number, aic or bic.",
            "joint": "Report on each control too, as one more driver.",
            "tau": "Fixes the response time, or its range as LOW,HIGH.",
        },
    )
)
def forced_response(
    response: xr.DataArray,
    driver: xr.DataArray | xr.Dataset | Iterable[xr.DataArray],
    *,
    dating_error: Duration | DatingError = "unknown",
    tau: Duration | tuple[Duration, Duration] | None = None,
    order: int | str = "aic",
    joint: bool = False,
    fitted: bool = False,
    n_surrogates: Count = 999,
    level: float = 0.9,
    seed: Seed = None,
    **shared: Unpack[ForcingKeywords],
) -> xr.Dataset:
    """The size and the delay of the response to a forcing, such as the orbit or volcanoes.

    The model is ``response(t) = level + gain * memory(driver, tau)(t - lag) + noise``, where
    ``memory`` relaxes towards the driver with the time constant ``tau``, and the noise is
    autoregressive. The driver is taken as given, so it may be a sum of cycles or a row of spikes.
    Estimates are medians, averaged over ``tau``, the lag, its changes along the record and the
    members of an age ensemble. Noise in the driver makes the gain too small.

    Sum a list of events first, with ``events.granger.regrid(step, how="sum")``. Ages that were
    tuned to the forcing build the answer in, which no test can see.

    Parameters
    ----------
    {shared}
    driver : DataArray, list of them, or Dataset
        The forcing. Its values from before the response begins feed the memory. Several add the
        dim `driver`.
    min_lag : duration, optional
        The first lag, by default ``-max_lag``, or 0 with exact dates.
    controls : DataArray, list of them, or Dataset, optional
        Further forcings, which are fitted too, each with its own response time and lag.
    dating_error : "unknown", duration or DatingError
        The driver's error relative to the response's, as in `direction`. 0 means exact dates. A
        model runs over the driver's whole record.
    tau : duration or pair of them, optional
        Fixes the response time, or its range. By default that is from 0 to an eighth of the record.
    order : int, "aic" or "bic"
        The order of the noise. A criterion chooses up to 10.
    joint : bool
        Whether several drivers enter one fit. Otherwise each is fitted alone.
    fitted : bool
        Adds the forced part and the record, on `time`. The figure then shows them.
    n_surrogates : int or "auto"
        The number of surrogates of the response, which go through the whole search. 0 leaves the
        p-value out, and "auto" draws as many as each cell needs, as in `significance`.
    level : float
        The coverage of the intervals.

    Returns
    -------
    Dataset
        Each with `_low` and `_high` twins: `gain`, the final response to a lasting change of one
        unit; `tau`; `best_lag`, the pure shift; `peak_lag`, at which the response follows the
        driver most closely; `amplitude`, the forced part's standard deviation; and `pulse` on
        `lag`, the response to one unit for one step, with its `pulse_peak`. Also `gain_error`;
        `sign`, which is 0 if the gain's interval holds 0; `explained`; `evidence`, the log10 Bayes
        factor over no response, and its `p_value` from `n_draws` surrogates; `detectable_gain`, the
        least size that the test would find at 0.05 four times in five, at this `tau`; `n_obs` and
        `status`. An age ensemble gives one answer, and `member_weight`.

    References
    ----------
    Cochrane and Orcutt, "Application of least squares regression to relationships containing
    auto-correlated error terms", J. Am. Stat. Assoc. 44 (1949). The response is the relaxator of
    Smirnov et al., arXiv:2004.08322.

    Examples
    --------
    >>> import xr_granger as xg
    >>> model = xg.Relaxators(tau=5, coupling=1.5)
    >>> ds = model.simulate(2000, step=1, dating_error=xg.Shift(4, fraction=1), seed=0)
    >>> result = xg.forced_response(ds.effect, ds.cause, n_surrogates=99, seed=0).squeeze()
    >>> [round(float(result[name])) for name in ("tau", "best_lag")], float(result.p_value)
    ([5, -4], 0.01)
    """
    many = isinstance(driver, Iterable) and not isinstance(driver, xr.DataArray | str | np.ndarray)
    drivers: dict[str, Any] = named_records(driver, shared["dim"]) if many else {"driver": driver}
    if many and not joint:
        own: dict[str, Any] = {
            "dating_error": dating_error,
            "tau": tau,
            "order": order,
            "fitted": fitted,
        }
        tests = {"n_surrogates": n_surrogates, "level": level, "seed": seed}
        return over_drivers(forced_response, response, drivers, {**shared, **own, **tests})

    from xr_granger.kernels.forcing.stretch import Request
    from xr_granger.kernels.forcing.task import ForcedResponse

    check_probability(level, "level", 0.9)
    stopping, rule, seed = _stopping(n_surrogates), _order_rule(order), fixed_seed(seed)
    first, *others = drivers.values()
    records: dict[str, Any] = {"response": response, "driver": first}
    controls = as_records(shared["controls"], "each control")
    reserved = ["time"] * fitted + ["driver"] * many
    everything = {**shared, "controls": [*others, *controls]}
    plan = compare(records, everything, reserved, refuse_short=False)
    dating, stated = dating_of(dating_error, plan)
    settings, span, taus = plan.settings, shared_span(plan), _tau_range(tau, plan)
    exact = dating.spread == 0 and settings.min_lag is None
    lags = 0 if exact else settings.first_lag, settings.max_lag
    check_fits(_BYTES_PER_LAG * (lags[1] - lags[0]), "These lags", "Pass a smaller max_lag.")
    pulse_lags = np.arange(lags[0] - 1, lags[1] + max(lags[1], _PULSE_TAIL) + 1)

    members = {dim: plan.sizes[dim] for dim in ensemble_dims(plan)}
    outputs = _outputs(len(pulse_lags), fitted * (span[1] - span[0]), members, stopping.most > 0)
    blank = {name: output.blank for name, output in outputs.items()}
    count = math.prod(members.values()) if members else 0
    request = Request(level, stopping, seed, span, pulse_lags, blank)
    kernel = ForcedResponse(dating, lags, taus, rule, count, request)
    # The kernel takes an ensemble whole, as the last of the dims that it pools.
    cells = {dim: size for dim, size in plan.sizes.items() if dim not in members}
    whole = replace(plan, sizes=cells, pooled=plan.pooled | members)
    # Replicates with chronologies of their own have no time in common on which to be compared.
    dated = [record.positions.dims for record in plan.records if record.positions is not None]
    apart = members and any(dim in dims for dims in dated for dim in plan.pooled)
    shared_tests = None if apart else Tests(set(outputs) - {"n_obs", "explained"})
    found = [
        own.run(
            replace(kernel, dating=dating_of(dating_error, own)[0]),
            outputs,
            _SCANS * (1 + 2 * stopping.nominal // (count or 1)),
            shared_tests,
        )
        for own in (_with_driver(whole, number) for number in tracked(range(len(drivers))))
    ]

    coords = {"lag": plan.duration(xr.Variable("lag", pulse_lags))}
    coords["lag"].attrs["long_name"] = "time since the pulse"
    if fitted:
        stamps = plan.grid.stamps(np.arange(*span, dtype=float))
        coords["time"] = xr.Variable("time", stamps, plan.grid.clock.stamp_attrs)
    variables = found[0]
    if many:
        coords["driver"] = labels("driver", list(drivers))
        variables = {
            name: xr.Variable.concat([one[name] for one in found], "driver").transpose(*cells, ...)
            for name in outputs
        }
    result = plan.dataset(
        "forced_response",
        variables,
        coords,
        {role: units_of(record) for role, record in records.items()},
        driver=list(drivers) if many else plan.attrs["driver"],
        joint=many or None,
        controls=[control.name or "unnamed" for control in controls] or None,
        min_lag=plan.grid.show(lags[0]),
        dating_error=stated,
        tau=taus and [plan.grid.show(end) for end in dict.fromkeys(taus)],
        order=order,
        n_surrogates=n_surrogates,
        level=level,
        seed=seed if n_surrogates else None,
    )
    return with_units_by_pair(result, {"driver": drivers})


def _with_driver(plan: Plan, number: int) -> Plan:
    """With one of the forcings as the driver, and all the others as controls."""
    response, *forcings = plan.records
    return replace(plan, records=[response, forcings.pop(number), *forcings])


def _outputs(
    lags: int, times: int, members: Mapping[Hashable, int], tested: bool
) -> dict[str, Output]:
    outputs = {
        f"{name}{end}": Output({"lag": lags} if name == "pulse" else {})
        for name in _ESTIMATES
        for end in ("", "_low", "_high")
    }
    numbers = ["gain_error", "explained", "evidence", *["p_value"] * tested, "detectable_gain"]
    outputs |= dict.fromkeys([*numbers, "driver_gaps"], Output({}))
    outputs |= dict.fromkeys(["sign", "event_sign"], Output({}, np.int8))
    outputs |= dict.fromkeys(["at_edge", "tau_at_edge"], Output({}, np.bool_))
    outputs["order"] = Output({}, np.int64)
    if tested:
        outputs["n_draws"] = Output({}, np.int32)
    if times:
        outputs |= dict.fromkeys(["fitted", "observed"], Output({"time": times}))
    if members:
        outputs["member_weight"] = Output(members)
    return outputs | OF_THE_PAIR | STATUS


def _stopping(count: Any) -> Stopping:
    if isinstance(count, int | np.integer) and not isinstance(count, bool) and count == 0:
        return Stopping(0)
    if (stopping := Stopping.of(count)).most < _FEWEST_SURROGATES:
        raise ValueError(
            f"n_surrogates={count} cannot give a p-value of 0.05. "
            f"Pass {_FEWEST_SURROGATES} or more, or 0 for no p-value."
        )
    return stopping


def _order_rule(order: Any) -> OrderRule:
    if isinstance(order, str) and order.lower() in ("aic", "bic"):
        return OrderRule(_HIGHEST_ORDER, order.lower())
    if isinstance(order, int | np.integer):
        return OrderRule(check_count("order", order), None)
    raise ValueError(f'order={order!r} is no order. Pass an integer from 1 up, "aic" or "bic".')


def _tau_range(tau: Any, plan: Plan) -> tuple[float, float] | None:
    if tau is None:
        return None
    ends = tau if isinstance(tau, tuple | list) else (tau, tau)
    steps = [plan.grid.steps_in(end, "tau") for end in ends]
    length = np.ptp(plan.records[1].span(every_member=False))
    if len(steps) != 2 or not 0 <= steps[0] <= steps[1] <= length:
        raise ValueError(
            f"tau={tau!r} is no response time. Pass a duration from 0 to the driver's length of "
            f"{plan.grid.show(float(length))}, or a pair with the shorter first."
        )
    return steps[0], steps[1]
