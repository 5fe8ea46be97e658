"""Whether an answer survives other settings, and whether chance would give it too."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any, Literal, Unpack

import numpy as np
import xarray as xr

from xr_granger.analysis.detrending import detrend
from xr_granger.analysis.direction import direction
from xr_granger.analysis.forcing import forced_response
from xr_granger.analysis.significance import significance
from xr_granger.core.limits import check_count
from xr_granger.core.methods import METHODS, Method, status_advice
from xr_granger.core.progress import part_of_the_work, tracked
from xr_granger.core.quantities import Quantity, Scale, Unit
from xr_granger.core.results import (
    DIRECTIONS,
    DURATION_NAMES,
    HYPOTHESES,
    VERDICTS,
    labels,
    shared_variables,
)
from xr_granger.core.seeds import Seed, fixed_seed
from xr_granger.core.status import Status
from xr_granger.engine.calls import public_method
from xr_granger.engine.execution import Output
from xr_granger.engine.keywords import Controlling, MaxLag, MinLag, Order, Sampling
from xr_granger.engine.plan import Plan
from xr_granger.engine.planning import compare
from xr_granger.engine.trials import (
    Study,
    finding_of,
    keywords_for,
    method_named,
    of_the_plain_call,
    run_trials,
    settings_of,
)
from xr_granger.engine.units import units_of
from xr_granger.engine.variants import PLAIN, Variant, duration_of, variants_of, without_event
from xr_granger.kernels.cells.traversal import Results
from xr_granger.models.dating_errors import DatingError
from xr_granger.timeaxis.align.periods import cut_to_period, parse_end
from xr_granger.timeaxis.parse.durations import Duration

LEAST_AGREEMENT, HIGHEST_FALSE_RATE = 2 / 3, 0.1

_NUMBERS = {
    direction.__name__: ("probability", "evidence", "best_lag", "sign"),
    forced_response.__name__: (
        *("gain", "gain_low", "gain_high", "amplitude", "tau", "peak_lag", "p_value", "sign"),
    ),
    significance.__name__: ("ratio", "ratio_low", "ratio_high", "p_value", "lag_at_max", "sign"),
}
_JUDGED = ("support", "variant_status")
# A variant leans towards a finding whose p-value it keeps below this.
_LEANING = 0.2
# Its own default would take half a second in each.
_IN_A_VARIANT = {"forced_response": {"n_surrogates": 199}}


def _text(long_name: str) -> Quantity:
    return Quantity(long_name, Unit.NONE, Scale.PLAIN)


class RobustnessKeywords(Sampling, MaxLag, MinLag, Controlling, total=False):
    """The shared keywords that `robustness` takes."""


@public_method(
    Method(
        purpose="Whether an answer survives other settings and surrogates.",
        rank=17,
        variables={
            "finding": Quantity(
                "verdict or finding of the variant",
                Unit.NONE,
                Scale.DIRECTED,
                tested=True,
                figure="charts.robustness:variants",
                title="{driver} and {response}",
                flags=VERDICTS,
            ),
            "support": Quantity(
                "how the variant bears on the plain call's answer",
                Unit.NONE,
                Scale.PLAIN,
                flags={-1: "opposes", 0: "differs", 1: "agrees"},
            ),
            "variant_status": Quantity(
                "reason for a variant's missing result",
                Unit.NONE,
                Scale.PLAIN,
                flags=shared_variables("status")["status"].flags,
            ),
            **{
                name: METHODS[method].statement.variables[name]
                for method, names in _NUMBERS.items()
                for name in names
            },
            "agreement": Quantity(
                "share of the variants that agree with the plain call", Unit.ONE, Scale.MAGNITUDE
            ),
            "false_rate": Quantity(
                "share of the surrogates with such a finding", Unit.ONE, Scale.MAGNITUDE
            ),
            **shared_variables("verdict", "n_obs", "seasonal", "status"),
            "variant": _text("the plain call, or the setting that was changed in it"),
            "setting": _text("the setting that was changed"),
            "value": _text("the value of that setting"),
            "reason": _text("why the variant could not run"),
        },
        main=("finding",),
        summary="robustness:Robustness",
        advice=status_advice("Pass a smaller max_lag"),
    )
)
def robustness(
    response: xr.DataArray,
    driver: xr.DataArray,
    *,
    method: Literal["direction", "forced_response", "significance"] = "direction",
    vary: Mapping[str, Iterable[Any]] | None = None,
    dating_error: Duration | DatingError | None = None,
    prior: Mapping[str, float] | None = None,
    archive_memory: tuple[Duration, Duration] | None = None,
    tau: Duration | tuple[Duration, Duration] | None = None,
    order: Order | None = None,
    level: float = 0.9,
    n_surrogates: int | None = None,
    n_trials: int = 60,
    seed: Seed = None,
    **shared: Unpack[RobustnessKeywords],
) -> xr.Dataset:
    """Repeat an analysis with other settings and on surrogates, and say if its answer stands.

    Each variant is the plain call with one thing changed: the step, the grid's origin, `max_lag`,
    the period (each half), detrending, or one of the driver's three largest events, around which
    both records lose ``max_lag`` to either side. Surrogates of the response keep its sample times,
    memory, tails, trend and seasons, and owe nothing to the driver.

    The plain call's answer stands if no variant gives the opposite one, at least two thirds agree
    with it, and at most a tenth of the surrogates get it too. A variant agrees if it has the
    same finding or leans that way: with a probability above a half in `direction`, and with a
    p-value of at most 0.2 and the same sign or side in the other methods.

    Parameters
    ----------
    {shared}
    method : "direction", "forced_response" or "significance"
        The analysis to repeat.
    vary : dict, optional
        Lists of values in place of the usual ones, for "step", "origin", "max_lag", "period" (pairs
        of a start and an end), "detrend" (cutoffs) or "without_event" (times). An empty list
        leaves a setting alone.
    dating_error : "unknown", duration or DatingError, optional
        As in `direction` and `forced_response`.
    prior : dict, optional
        As in `direction`.
    archive_memory : pair of durations, optional
        As in `direction`.
    tau : duration or pair of them, optional
        As in `forced_response`.
    order : int, "aic" or "bic", optional
        As in `forced_response` and `significance`.
    level : float
        As in the method.
    n_surrogates : int, optional
        For the p-values of the two methods that have them. By default 999, and 199 in the variants
        of `forced_response`. `direction` has none of its own, so there it stands for `n_trials`.
    n_trials : int
        The number of surrogates on which the whole method is run.

    Returns
    -------
    Dataset
        `verdict`: the plain call's if it stands, and else 0. For `forced_response`, +1 is a
        response of either sign. `agreement` is the share of the variants that agree, of those that
        ran. `false_rate` is the share of the surrogates with the plain call's finding, or with any
        if it has none. On `variant`, the first of which is the plain call: `finding`; `support`,
        which is +1 (agrees), -1 (opposes) or 0; the method's main numbers; `variant_status`; and
        the coordinates `setting`, `value` and `reason`, which says why a variant could not run.

    Examples
    --------
    >>> import xr_granger as xg
    >>> ds = xg.Relaxators(tau=5, coupling=1.5).simulate(2000, step=1, seed=0).squeeze()
    >>> report = xg.robustness(ds.effect, ds.cause, seed=0)
    >>> int(report.verdict), float(report.agreement), float(report.false_rate)
    (1, 1.0, 0.0)
    """
    analysis, seed = method_named(method, list(_NUMBERS)), fixed_seed(seed)
    if method == "direction" and n_surrogates is not None:
        n_trials, n_surrogates = n_surrogates, None
    check_count("n_trials", n_trials)
    if method == "forced_response" and n_surrogates == 0:
        raise ValueError("n_surrogates=0 leaves no test, and so no finding. Leave it out.")
    own = {"dating_error": dating_error, "prior": prior, "archive_memory": archive_memory}
    tests = {"tau": tau, "order": order, "level": level, "n_surrogates": n_surrogates, "seed": seed}
    reserved = ["variant", "hypothesis", "trial"]
    plan = compare({"response": response, "driver": driver}, shared, reserved, refuse_short=False)
    records = list(plan.arrays)
    keywords = keywords_for(method, {**shared, **own, **tests, "controls": records[2:] or None})
    variants = [Variant(PLAIN, None, "", PLAIN), *variants_of(plan, vary, method == "significance")]

    with part_of_the_work(0, 0.05):
        plain = analysis(*records[:2], **keywords)
    with part_of_the_work(0.05, 0.55):
        lighter = _IN_A_VARIANT.get(method, {}) | keywords
        results = [plain, *(_run(one, plan, method, lighter) for one in tracked(variants[1:]))]
    with part_of_the_work(0.55, 1):
        task, outputs = partial(_false_rates, n_trials), dict.fromkeys(DIRECTIONS, Output({}))
        rates = run_trials(plan, method, keywords, task, outputs, n_trials, seed)
    answer = finding_of(plain)
    false_rate = rates["forward"] * (answer >= 0) + rates["backward"] * (answer <= 0)

    found = _stacked(results, _NUMBERS[method], plan)
    found["support"] = _support(found, method)
    others = {name: found[name].isel(variant=slice(1, None)) for name in _JUDGED}
    ran = (others["variant_status"] == Status.OK).sum("variant")
    has_result = (plain["status"].variable == Status.OK) & (ran > 0)
    agreement = ((others["support"] > 0).sum("variant") / ran.clip(min=1)).where(has_result)
    stands = (agreement >= LEAST_AGREEMENT) & (false_rate <= HIGHEST_FALSE_RATE)
    stands &= (others["support"] >= 0).all("variant")
    overall = {"agreement": agreement, "false_rate": false_rate}
    overall["verdict"] = (answer * stands).astype(np.int8)

    texts = {
        "setting": [variant.setting for variant in variants],
        "value": [variant.text for variant in variants],
        "reason": [str(one) if isinstance(one, ValueError) else "" for one in results],
    }
    coords = {name: xr.Variable("variant", np.array(text, object)) for name, text in texts.items()}
    coords = {"variant": labels("variant", [variant.label for variant in variants])} | coords
    if method == "direction":
        coords["hypothesis"] = labels("hypothesis", HYPOTHESES)
    units = {"response": units_of(response), "driver": units_of(driver)}
    return plan.dataset(
        "robustness",
        found | overall | of_the_plain_call(plain),
        coords,
        units if method == "forced_response" else None,
        **settings_of(plain) | {"n_trials": n_trials, "seed": seed},
    )


def _run(
    variant: Variant, plan: Plan, method: str, keywords: Mapping[str, Any]
) -> xr.Dataset | ValueError:
    """A variant's result, or why it has none."""
    records, changed, value = list(plan.arrays), dict(keywords), variant.value
    dims = [record.axis.name for record in plan.records]
    try:
        if variant.setting == "period":
            records[:2] = cut_to_period(records[:2], dims[:2], list(map(parse_end, value)))
        elif variant.setting == "without_event":
            records[:2] = without_event(plan, value)
        elif variant.setting == "detrend":
            length = plan.grid.steps_in(value, "detrend") * plan.grid.step
            records = [
                detrend(record, plan.grid.clock.duration_for(placed.axis, length), dim=dim)
                for record, placed, dim in zip(records, plan.records, dims, strict=True)
            ]
        else:
            changed = {"step": duration_of(plan.grid, 1)} | changed | {variant.setting: value}
        analysis = method_named(method, [method])
        return analysis(*records[:2], **changed | {"controls": records[2:] or None})
    except ValueError as error:
        return error


def _stacked(
    results: Sequence[xr.Dataset | ValueError], names: Sequence[str], plan: Plan
) -> dict[str, xr.Variable]:
    """The findings and main numbers on `variant`, with durations in the plain call's lag steps."""

    def numbers(result: xr.Dataset) -> dict[str, xr.Variable]:
        own = {name: result[name].variable for name in names}
        durations = {name: plan.in_lag_steps(own[name]) for name in own.keys() & DURATION_NAMES}
        status = {"variant_status": result["status"].variable}
        return {"finding": finding_of(result)} | own | durations | status

    rows = [numbers(one) for one in results if isinstance(one, xr.Dataset)]
    for index, error in enumerate(results):
        if isinstance(error, ValueError):
            fills = {"variant_status": getattr(error, "status", Status.TOO_SHORT)}
            blank = {
                name: xr.full_like(like, fills.get(name, np.nan if like.dtype.kind == "f" else 0))
                for name, like in rows[0].items()
            }
            rows.insert(index, blank)
    cells = rows[0]["finding"].dims
    return {
        name: xr.Variable.concat([row[name] for row in rows], "variant").transpose(*cells, ...)
        for name in rows[0]
    }


def _support(found: Mapping[str, xr.Variable], method: str) -> xr.Variable:
    """+1 where a variant has the plain call's finding or leans that way; -1 for the opposite."""
    finding = found["finding"]
    plain = finding.isel(variant=0)
    if method == "forced_response":
        reversed_sign = found["sign"] * found["sign"].isel(variant=0) < 0
        opposes = (finding * plain > 0) & reversed_sign
        leans = (plain > 0) & (found["p_value"] <= _LEANING) & ~reversed_sign
    else:
        if method == "direction":
            ways = [found["probability"].isel(hypothesis=way) > 0.5 for way in (0, 1)]
        else:
            sides = found["ratio"] > 1, found["ratio"] < 1
            ways = [
                (found["p_value"].isel(direction=way) <= _LEANING) & sides[way] for way in (0, 1)
            ]
        opposes = finding * plain < 0
        leans = (ways[0] & (plain > 0)) | (ways[1] & (plain < 0))
    agrees = ((finding == plain) | leans) & ~opposes & (found["variant_status"] == Status.OK)
    return (agrees.astype(np.int8) - opposes.astype(np.int8)).transpose(*finding.dims)


def _false_rates(trials: int, study: Study) -> Results:
    found = [finding_of(study.analysed(study.surrogates(n))) for n in study.batches(trials)]
    findings = np.concatenate(found)
    return {"forward": np.array(np.mean(findings > 0)), "backward": np.array(np.mean(findings < 0))}
