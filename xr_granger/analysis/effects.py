"""How much of one record's change reaches another, and by which way."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Unpack, cast

import numpy as np
import xarray as xr

from xr_granger.analysis.network import NetworkKeywords, by_link, chosen_records, plan_search
from xr_granger.core.limits import check_fits
from xr_granger.core.methods import Method, status_advice
from xr_granger.core.quantities import Quantity, Scale, Unit, with_interval
from xr_granger.core.results import described, shared_variables
from xr_granger.core.status import Status
from xr_granger.engine.calls import public_method
from xr_granger.engine.checks import check_probability
from xr_granger.engine.datasets.selection import Names, Records, UnknownNameError, is_many
from xr_granger.engine.execution import Output
from xr_granger.engine.joint import check_rows, run_jointly
from xr_granger.engine.plan import Plan
from xr_granger.kernels.cells.traversal import Tests
from xr_granger.kernels.joint.moments import fewest_rows
from xr_granger.kernels.network.effects import BY_LAG, KINDS, Paths
from xr_granger.kernels.network.pcmci import Search
from xr_granger.timeaxis.parse.durations import Duration

# The work for the intervals grows with its square.
_LONGEST_HORIZON = 1000


def _effect(kind: str) -> dict[str, Quantity]:
    quantity = Quantity(
        f"{kind} effect",
        Unit.PER_DRIVER,
        Scale.SIGNED,
        tested=kind == "total",
        figure="charts.effects:effects",
    )
    return with_interval(kind, quantity, f"the {kind} effect's interval")


@public_method(
    Method(
        purpose="Total, direct and mediated effects along a network's links.",
        rank=65,
        variables={
            **{name: quantity for kind in KINDS for name, quantity in _effect(kind).items()},
            "first_lag": Quantity("lag of the shortest path", Unit.DURATION, Scale.PLAIN),
            **shared_variables("p_value", "n_obs", "seasonal", "status"),
        },
        main=KINDS,
        summary="effects:Effects",
        advice=status_advice("Pass a smaller max_lag or fewer variables"),
    )
)
def effects(
    records: Mapping[Any, xr.DataArray],
    driver: Names = None,
    response: Names = None,
    *,
    through: Names = None,
    variables: Iterable[Hashable] | None = None,
    horizon: Duration | None = None,
    level: float = 0.9,
    alpha: float = 0.05,
    pc_alpha: float = 0.2,
    **shared: Unpack[NetworkKeywords],
) -> xr.Dataset:
    """How far the response moves after the driver is raised by one unit for one step.

    The links are those of `network`. A path's effect is the product of its path coefficients, and
    the `total` effect at a lag is the sum over all paths that take so long. The `direct` effect is
    that of the one link between the two. The `mediated` effect is what the total loses if the
    records in `through` are held fixed. Paths also run through each record's own memory, so direct
    and mediated effects need not add up to the total.

    The search may miss a weak link. So the intervals come from the model with every link up to
    `max_lag`, and are stretched to hold the estimate. They narrow with a smaller `max_lag`. As in
    `network`, the records must be well dated, and no common driver may be left out.

    Parameters
    ----------
    records : Dataset, or dict of DataArrays
        As in `network`. Each cell gets its own links.
    driver : name or list of names, optional
        The record that is changed. A list gives a dimension, and so does None, which stands for
        all records that are not in `through`.
    response : name or list of names, optional
        The record that responds, given in the same way.
    through : name or list of names, optional
        The go-betweens: a path is mediated if it passes any of them. By default all records but
        the driver and the response.
    variables : list of names, optional
        The records of the network, by default every numeric variable along time.
    max_lag : duration, optional
        The longest delay of one link, 10 steps by default.
    min_lag : duration, optional
        The shortest, from one step up.
    horizon : duration, optional
        The last lag of the effects, by default `max_lag`. A chain of links may need more.
    {shared}
    level : float
        The coverage of the intervals, at each lag.
    alpha : float
        The false discovery rate of the links, as in `network`.
    pc_alpha : float
        The level at which the search keeps a parent, as in `network`.

    Returns
    -------
    Dataset
        On `lag`: `total`, `direct` and `mediated`, in the response's unit for each unit of the
        driver, each with `_low` and `_high`; and `p_value`, the pointwise test of no total effect
        in the model with every link. `first_lag` is the lag of the shortest path, or NaN if there
        is none. `seasonal` says that a record has a seasonal cycle. `n_obs` and `status`.

    References
    ----------
    Runge and others (2015), "Identifying causal gateways and mediators in complex spatio-temporal
    systems", Nature Communications 6, 8502.

    Examples
    --------
    z2 reaches the effect only by way of the cause:

    >>> import xr_granger as xg
    >>> model = xg.LinearSystem([[-1, 1, 0], [0, -1, 1], [0, 0, -1]])
    >>> ds = model.simulate(2000, step=0.25, seed=0, all_variables=True).squeeze()
    >>> found = ds.granger.effects("z2", "effect", through="cause", max_lag=0.5, horizon=1)
    >>> found[["total", "direct", "mediated"]].sel(lag=1).to_dataarray().values.round(2)
    array([0.15, 0.  , 0.15])
    """
    check_probability(level, "level", 0.9)
    roles = (names if is_many(names) else [names] for names in (driver, response, through))
    named = [str(name) for names in roles for name in cast(Any, names) or ()]
    records, left_out = chosen_records(records, variables, shared["dim"], named)
    between = {} if through is None else _named(records, through, "through", {})
    drivers = _named(records, driver, "driver", between)
    responses = _named(records, response, "response", between)
    if len({*drivers, *responses}) < 2:
        raise ValueError(
            f"{next(iter(drivers))!r} is both the driver and the response. Name two records; "
            "a record's effect on itself is the diagonal of network's coefficient."
        )
    plan, search = plan_search(records, left_out, shared, alpha, pc_alpha)
    last = _last_lag(plan, search, horizon)
    need = f"a model of {len(records)} records with max_lag = {plan.attrs['max_lag']}"
    remedy = "Pass a smaller max_lag or fewer variables, or use a longer stretch."
    check_rows(plan, search.max_lag, fewest_rows(len(records) * search.max_lag), need, remedy)

    sources, targets, ways = (
        tuple(map(list(records).index, some)) for some in (drivers, responses, between)
    )
    paths = Paths(search, sources, targets, ways or None, last, level)
    own = {"driver": list(drivers), "response": list(responses), "through": list(between) or None}
    own_attrs = plan.attrs | own | {"horizon": plan.grid.show(last), "level": level}
    plan = replace(plan, settings=replace(plan.settings, max_lag=last), attrs=own_attrs)
    pairs: dict[Hashable, int] = {"driver": len(drivers), "response": len(responses)}
    outputs = dict.fromkeys(BY_LAG, Output({**pairs, "lag": len(plan.settings.lags)}))
    outputs["first_lag"] = Output(pairs)
    gradients = len(records) * last * max(last, len(records) * search.max_lag)
    subject = f"The intervals of {len(records)} records over {last} lags"
    check_fits(80 * gradients, subject, "Pass a shorter horizon or fewer variables.")
    tests = Tests(list(outputs), (sources, targets))
    predicted: dict[Hashable, int] = {"record": len(records)}
    found = run_jointly(plan, paths, search.depth, outputs, tests, predicted, gradients)

    found["seasonal"] = found["seasonal"].any("record")
    same = xr.Variable(tuple(pairs), np.equal.outer(sources, targets))
    status = xr.where(same, np.int8(Status.SAME_RECORD), found["status"])
    found["status"] = status.transpose(*found["first_lag"].dims)
    result = by_link("effects", plan, found, drivers, responses)
    for role, names in (("driver", driver), ("response", response)):
        if not is_many(names):
            name = described(role, [], np.array(result.attrs[role], dtype=object))
            result = result.isel({role: 0}).assign_coords({role: name})
    return result


def _named(records: Records, names: Any, keyword: str, between: Records) -> Records:
    """The records in one role, which cannot also be go-betweens."""
    if names is None:
        names = [name for name in records if name not in between]
    listed = list(names) if is_many(names) else [names]
    for name in listed:
        if isinstance(name, xr.DataArray):
            raise TypeError(
                f"{keyword} takes names, not a DataArray. Add the record to the Dataset or dict, "
                "and pass its name."
            )
        if str(name) not in records:
            raise UnknownNameError(
                f"{keyword}={name!r} is not among the network's variables. Choose from "
                f"{list(records)}, or add it to them."
            )
        if str(name) in between:
            raise ValueError(
                f"{name!r} is both the {keyword} and in through, but a go-between lies between "
                "the two ends. Leave it out of through."
            )
    if not listed:
        raise ValueError(f"No record is left for {keyword}. Name some of {list(records)}.")
    return {str(name): records[str(name)] for name in listed}


def _last_lag(plan: Plan, search: Search, horizon: Duration | None) -> int:
    if not search.min_lag:
        raise ValueError(
            "min_lag=0 adds links within a step, which have no direction, so no effect can be "
            "traced along them. Leave min_lag out, or use a finer step."
        )
    steps = search.max_lag if horizon is None else plan.grid.steps_in(horizon, "horizon")
    last = plan.grid.lags_in(horizon) if horizon is not None and steps >= 1 else int(steps)
    if not search.min_lag <= last <= _LONGEST_HORIZON:
        raise ValueError(
            f"horizon={horizon!r} must lie from the first lag, {plan.attrs['min_lag']}, to "
            f"{plan.grid.show(_LONGEST_HORIZON)}. To reach further, use a coarser step."
        )
    return last
