"""Direct links among many records."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import xarray as xr

from xr_granger.core.limits import check_limit
from xr_granger.core.methods import Method, status_advice
from xr_granger.core.quantities import Quantity, Scale, Unit
from xr_granger.core.results import labels, shared_variables
from xr_granger.engine.calls import public_method
from xr_granger.engine.checks import check_probability
from xr_granger.engine.datasets.bookkeeping import LEFT_OUT, bookkeeping
from xr_granger.engine.datasets.selection import Records, UnknownNameError, is_many, select
from xr_granger.engine.execution import Output
from xr_granger.engine.joint import check_rows, compare_jointly, run_jointly
from xr_granger.engine.keywords import MaxLag, MinLag, Sampling, Windowing
from xr_granger.engine.plan import Plan
from xr_granger.engine.planning import lag_settings
from xr_granger.engine.units import units_of, with_units_by_pair
from xr_granger.kernels.cells.traversal import Tests
from xr_granger.kernels.network.pcmci import FEWEST_ROWS, Search
from xr_granger.kernels.settings import Settings
from xr_granger.timeaxis.align.placement import Grid
from xr_granger.timeaxis.parse.durations import Duration


class NetworkKeywords(Sampling, MaxLag, MinLag, Windowing, total=False):
    """The shared keywords that `network` takes."""


@public_method(
    Method(
        purpose="The direct links among several records.",
        rank=60,
        variables={
            **shared_variables("p_value", "n_obs", "seasonal", "status"),
            "strength": Quantity(
                "partial correlation",
                Unit.ONE,
                Scale.SIGNED,
                tested=True,
                figure="dispatch:network",
            ),
            "coefficient": Quantity("path coefficient", Unit.PER_DRIVER, Scale.SIGNED, tested=True),
            "coefficient_error": Quantity(
                "standard error of the path coefficient", Unit.PER_DRIVER, Scale.MAGNITUDE
            ),
            "link": Quantity(
                "link is significant after control of the false discovery rate",
                Unit.NONE,
                Scale.PLAIN,
            ),
        },
        main=("strength", "coefficient"),
        summary="network:Network",
        advice=status_advice("Pass a smaller max_lag or fewer variables"),
        controls_fdr=True,
    )
)
def network(
    records: Mapping[Any, xr.DataArray],
    variables: Iterable[Hashable] | None = None,
    *,
    alpha: float = 0.05,
    pc_alpha: float = 0.2,
    **shared: Unpack[NetworkKeywords],
) -> xr.Dataset:
    """Which records drive which directly, and at what lags: PCMCI with partial correlation.

    A first stage selects each variable's likely parents among the past values of all. The link
    from X at a lag τ to Y then has the strength ``corr(X(t - τ), Y(t) | parents of both)``, so
    neither a go-between, a common driver nor persistence makes one.

    A link's size is its path coefficient: that of X(t - τ) when Y(t) is regressed on all its links
    from the past. Where there is no link, it is what X(t - τ) gets if it alone is added to them.

    The records must be well dated against one another, since a dating error of a step or more can
    turn a link round. If they are not, use `direction` on pairs. The tests assume residuals of
    constant variance, so give seasonal records as ``anomalies(scale=True)``.

    Parameters
    ----------
    records : Dataset, or dict of DataArrays
        A dict may hold records on different time axes. Dims other than time broadcast by name,
        and each cell gets its own network.
    variables : list of names, optional
        Two or more. By default every numeric variable along time, less the numbers, depths,
        ages and errors of the samples.
    max_lag : duration, optional
        The longest delay of a link, 10 steps by default. A row needs every variable over twice
        this span, so keep it short if there are gaps.
    min_lag : duration, optional
        The shortest, one step by default. 0 adds links within a step, which have no direction.
    {shared}
    alpha : float
        The false discovery rate of `link`, among all links of one cell.
    pc_alpha : float
        The level at which the first stage keeps a parent. It is generous on purpose.

    Returns
    -------
    Dataset
        On (`driver`, `response`, `lag`), with each variable's own past on the diagonal:
        `strength`, its pointwise `p_value`, `link`, and `coefficient` with its standard error
        `coefficient_error`, in the response's unit for each unit of the driver. `seasonal` on
        `response` says that a seasonal cycle was left in, which makes false links. `status`, and
        `n_obs`, the rows of the tests; the coefficients use all that are complete over `max_lag`.

    References
    ----------
    Runge, Nowack, Kretschmer, Flaxman and Sejdinovic (2019), "Detecting and quantifying causal
    associations in large nonlinear time series datasets", Science Advances 5, eaau4996.

    Examples
    --------
    z2 drives both of the others, which do not drive each other:

    >>> import xr_granger as xg
    >>> model = xg.LinearSystem([[-1, 0, 1], [0, -1, 1], [0, 0, -0.5]])
    >>> ds = model.simulate(2000, step=0.5, seed=0, all_variables=True).squeeze()
    >>> ds.granger.network(max_lag=1).link.any("lag").to_pandas()
    response  cause  effect     z2
    driver...
    cause      True   False  False
    effect    False    True  False
    z2         True    True   True
    """
    records, left_out = chosen_records(records, variables, shared["dim"])
    plan, search = plan_search(records, left_out, shared, alpha, pc_alpha)
    links = Output({"driver": len(records), "response": len(records), "lag": len(search.lags)})
    outputs = dict.fromkeys(["strength", "p_value", "coefficient", "coefficient_error"], links)
    outputs["link"] = Output(links.sizes, np.bool_)
    tests = Tests([name for name in outputs if name != "strength"], (range(len(records)),) * 2)
    found = run_jointly(plan, search, search.depth, outputs, tests, {"response": len(records)})
    return by_link("network", plan, found, records, records)


def plan_search(
    records: Records, left_out: list[str], shared: Mapping[str, Any], alpha: float, pc_alpha: float
) -> tuple[Plan, Search]:
    """Check a search for the links among these records."""
    check_probability(alpha, "alpha", 0.05)
    check_probability(pc_alpha, "pc_alpha", 0.2)
    plan = compare_jointly(
        {f"variable {name!r}": record for name, record in records.items()},
        shared,
        reserved=("driver", "response"),
    )
    settings = _forward_lags(plan.grid, shared["min_lag"], shared["max_lag"])
    search = Search(settings.first_lag, settings.max_lag, alpha, pc_alpha)
    own = {"min_lag": plan.grid.show(search.min_lag), "max_lag": plan.grid.show(search.max_lag)}
    remedy = "Pass a smaller max_lag, or use a longer stretch."
    check_rows(plan, search.depth, FEWEST_ROWS, f"max_lag = {own['max_lag']}", remedy)
    check_limit("variables times lags", len(records) * search.max_lag)
    attrs = {key: value for key, value in plan.attrs.items() if not key.startswith("variable ")}
    attrs = {"variables": list(records), **attrs, **own, "alpha": alpha, "pc_alpha": pc_alpha}
    attrs[LEFT_OUT] = left_out or None
    most = max(record.ndim for record in records.values())
    if any(record.ndim < most for record in records.values()):
        attrs["fields"] = [name for name, record in records.items() if record.ndim == most]
    return replace(plan, settings=settings, attrs=attrs), search


def by_link(
    method: str, plan: Plan, found: Mapping[str, xr.Variable], drivers: Records, responses: Records
) -> xr.Dataset:
    """Label variables on `driver` and `response` with the records' names and units."""
    roles = {"driver": drivers, "response": responses}
    coords = {role: labels(role, list(records)) for role, records in roles.items()}
    units = {role: units_of(next(iter(records.values()))) for role, records in roles.items()}
    return with_units_by_pair(plan.dataset(method, found, coords, units), roles)


def chosen_records(
    records: Any, variables: Any, dim: Hashable | None, named: Collection[str] = ()
) -> tuple[Records, list[str]]:
    """The nodes of a network, and the variables that were neither asked for nor are records."""
    left_out: list[str] = []
    if isinstance(records, xr.Dataset):
        chosen = select(records, variables, dim)
        if variables is None:
            left_out = sorted(bookkeeping(chosen, dim).difference(named))
            chosen = {name: record for name, record in chosen.items() if name not in left_out}
    elif isinstance(records, Mapping):
        names = records if variables is None else variables if is_many(variables) else [variables]
        chosen = {}
        for name in names:
            if name not in records:
                raise UnknownNameError(f"There is no record {name!r}. Choose from {list(records)}.")
            record = records[name]
            chosen[str(name)] = record.rename(name) if isinstance(record, xr.DataArray) else record
    else:
        raise TypeError(
            f"A network takes a Dataset or a dict of DataArrays, not {type(records).__name__}. "
            "To split an array into records along a dim, use .to_dataset(dim=...)."
        )
    if len(chosen) < 2:
        raise ValueError(
            f"A network needs two or more records, but got {list(chosen)} out of {list(records)}. "
            "Add a record, or list more of them in variables."
        )
    return chosen, left_out


def _forward_lags(grid: Grid, min_lag: Duration | None, max_lag: Duration | None) -> Settings:
    settings = lag_settings(grid, min_lag, max_lag)
    if min_lag is None:
        if not settings.max_lag:
            raise ValueError(
                f"max_lag={max_lag!r} leaves no lag, as they start at one step. Pass at least "
                f"{grid.show(1)}, or min_lag=0 for links within a step."
            )
        return replace(settings, min_lag=1)
    if settings.first_lag < 0:
        raise ValueError(
            f"min_lag={min_lag!r} is negative, but a network takes the dates as they are. "
            "Pass 0 or more; for records whose dating is in doubt, use direction."
        )
    return settings
