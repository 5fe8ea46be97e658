"""Exact correlations and causality over a sweep, labelled like the estimates."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from xr_granger.core.arrays import Array, Floats
from xr_granger.core.limits import check_fits, check_limit
from xr_granger.core.methods import METHODS
from xr_granger.core.results import DIRECTIONS, described, labels, provenance
from xr_granger.core.status import Status
from xr_granger.kernels.processes.linear_process import DRIVER, RESPONSE
from xr_granger.kernels.settings import DEFAULT_LAG_STEPS
from xr_granger.models.observation import Observation, Setup
from xr_granger.models.parameters import Parameter, Point, Sweep, check, summary
from xr_granger.timeaxis.parse.spacing import multiples

Order: TypeAlias = int | xr.DataArray | tuple[int | xr.DataArray, int | xr.DataArray]

RECORDS = {"effect": RESPONSE, "cause": DRIVER}
_NAMES = {"response": "effect", "driver": "cause"}
_RESULT_NAMES = (
    *("direction", "lag", "driver", "response", "status", "order", "cross_order"),
    *("g", "coefficient", "ratio", "g_max", "lag_at_max", "at_edge"),
)


@dataclass(frozen=True)
class Scan:
    """The sampling interval and the lags to visit."""

    step: Parameter
    max_lag: Parameter | None
    lag_step: Parameter | None
    min_lag: Parameter | None = None

    def __post_init__(self) -> None:
        check("step", self.step, "positive")
        if self.max_lag is not None:
            check("max_lag", self.max_lag, "zero or more")
        if self.lag_step is not None:
            check("lag_step", self.lag_step, "positive")
        if self.min_lag is not None:
            check("min_lag", self.min_lag)

    def lags(self, point: Point) -> Floats:
        first, last, spacing = self.span(point)
        return multiples(np.arange(first, last + 1), spacing)

    def span(self, point: Point) -> tuple[int, int, float]:
        """The first and last lag as multiples of their spacing, and that spacing."""
        step = point.number(self.step)
        spacing = step if self.lag_step is None else point.number(self.lag_step)
        reach = DEFAULT_LAG_STEPS * step if self.max_lag is None else point.number(self.max_lag)
        start = -reach if self.min_lag is None else point.number(self.min_lag)
        check_limit("the number of lags", float(np.rint((reach - start) / spacing)))
        last = math.floor(reach / spacing + 1e-9)
        first = math.ceil(min(start / spacing - 1e-9, last + 1))
        if first > last:
            raise ValueError(
                f"min_lag={start:g} lies beyond the last lag, which is {last * spacing:g}. "
                "Pass a smaller min_lag or a larger max_lag."
            )
        return first, last, spacing


class _SweepCases:
    """The cases of one call, and the labels that its results share."""

    def __init__(self, setup: Setup, scan: Scan, **orders: Order) -> None:
        self.setup, self.scan = setup, scan
        self.orders = {name: _per_direction(name, order) for name, order in orders.items()}
        counts = [count for pair in self.orders.values() for count in pair]
        self.sweep = Sweep([*setup.parameters(), *vars(scan).values(), *counts], _RESULT_NAMES)
        self.points = list(self.sweep.points())
        if setup.error is not None:
            # Refuses a random model, even for a result that dating errors leave alone.
            setup.error.at(self.points[0]).breaks()
        self._check_memory()

    def _check_memory(self) -> None:
        lags = max(last - first + 1 for first, last, _ in map(self.scan.span, self.points))
        terms = 1 + sum(int(max(map(np.max, pair))) for pair in self.orders.values())
        # For each lag: a few matrix exponentials for each term, or else the terms' covariances.
        values = max(6 * terms * self.setup.process_at(self.points[0]).drift.size, terms**2)
        check_fits(
            8.0 * lags * values,
            f"{lags:,} lags" + (" at these orders" if self.orders else ""),
            "Pass a smaller max_lag or a larger lag_step.",
        )

    def orders_at(self, point: Point, name: str) -> list[int]:
        return [int(point.number(count)) for count in self.orders[name]]

    def improvements(self, point: Point, lags: Floats) -> Floats:
        """g on (direction, lag)."""
        observation, step = self.setup.at(point), point.number(self.scan.step)
        orders, cross_orders = self.orders_at(point, "order"), self.orders_at(point, "cross_order")
        return np.array(
            [
                observation.improvement(predicted, lags, step, order, cross_order)
                for predicted, order, cross_order in zip(
                    (RESPONSE, DRIVER), orders, cross_orders, strict=True
                )
            ]
        )

    def curves(self, point: Point, lags: Floats) -> Floats:
        """g and the coefficient, on (quantity, direction, lag)."""
        observation, step = self.setup.at(point), point.number(self.scan.step)
        g, coefficients = self.improvements(point, lags), np.full((2, len(lags)), np.nan)
        for way, predicted in enumerate((RESPONSE, DRIVER)):
            orders, fits = (self.orders_at(point, name)[way] for name in self.orders), g[way] >= 0
            if fits.any():
                coefficients[way, fits] = _coefficients(
                    observation, predicted, lags[fits], step, *orders
                )
        return np.array([g, coefficients])

    def along_lags(self, curve: Callable[[Point, Floats], Floats]) -> tuple[Floats, Floats, Array]:
        """The lags of all cases, their curves (NaN at others' lags), and which are collinear."""
        own_lags = [self.scan.lags(point) for point in self.points]
        lags = np.unique(np.concatenate(own_lags))
        curves, collinear = [], []
        for point, own in zip(self.points, own_lags, strict=True):
            values = curve(point, own)
            collinear.append(np.isnan(values).any())
            curves.append(np.full((*values.shape[:-1], len(lags)), np.nan))
            curves[-1][..., np.searchsorted(lags, own)] = values
        return lags, self.sweep.stack(curves), self.sweep.stack(collinear)

    def variable(self, name: str, values: Array, *new_dims: str) -> xr.Variable:
        return described(name, (*self.sweep.dims, *new_dims), values)

    def attrs(self, method: str) -> dict[str, Any]:
        scan = {name: summary(value) for name, value in vars(self.scan).items()}
        orders = {name: tuple(map(summary, pair)) for name, pair in self.orders.items()}
        return provenance(f"exact {method}", self.setup.settings() | scan | orders)

    def dataset(
        self, method: str, variables: Mapping[str, xr.Variable], collinear: Array
    ) -> xr.Dataset:
        status = np.where(collinear, Status.COLLINEAR, Status.OK).astype(np.int8)
        orders = {
            name: self.variable(
                name, self.sweep.stack(self.orders_at(p, name) for p in self.points), "direction"
            )
            for name in self.orders
        }
        return xr.Dataset(
            {**variables, **orders, "status": self.variable("status", status)},
            {**self.sweep.coords, "direction": labels("direction", DIRECTIONS)},
            _NAMES | self.attrs(method),
        )

    def correlation(self, name: str, of: Callable[[Observation, Floats], Floats]) -> xr.DataArray:
        lags, values, _ = self.along_lags(lambda point, own: of(self.setup.at(point), own))
        coords = {**self.sweep.coords, "lag": described("lag", ["lag"], lags)}
        result = xr.DataArray(self.variable(name, values, "lag"), coords, name=name)
        return result.assign_attrs(self.attrs(name))


def acf(setup: Setup, scan: Scan, record: str) -> xr.DataArray:
    """The autocorrelation of one of the two records."""
    if record not in RECORDS:
        raise ValueError(f"record must be 'effect' or 'cause', not {record!r}.")
    both_sides = _SweepCases(setup, scan).correlation(
        "acf", lambda observation, lags: observation.acf(RECORDS[record], lags)
    )
    return both_sides.sel(lag=slice(0, None)).assign_attrs(record=record)


def ccf(setup: Setup, scan: Scan) -> xr.DataArray:
    """The cross-correlation of the two records."""
    return _SweepCases(setup, scan).correlation("ccf", Observation.ccf).assign_attrs(_NAMES)


def causality(setup: Setup, scan: Scan, order: Order, cross_order: Order) -> xr.Dataset:
    """The prediction improvement and the coefficient at each lag, in both directions."""
    cases = _SweepCases(setup, scan, order=order, cross_order=cross_order)
    lags, curves, collinear = cases.along_lags(cases.curves)
    declared, dims = (
        METHODS["causality"].statement.variables,
        (*cases.sweep.dims, "direction", "lag"),
    )
    variables = {
        name: xr.Variable(dims, curves[..., number, :, :], declared[name].attrs)
        for number, name in enumerate(("g", "coefficient"))
    }
    result = cases.dataset("causality", variables, collinear)
    return result.assign_coords(lag=described("lag", ["lag"], lags))


def ratio(setup: Setup, scan: Scan, order: Order, cross_order: Order) -> xr.Dataset:
    """The peak of each direction, and their ratio."""
    cases = _SweepCases(setup, scan, order=order, cross_order=cross_order)

    def peaks(point: Point) -> Floats:
        lags = scan.lags(point)
        g = cases.improvements(point, lags)
        top, where = g.max(axis=1), g.argmax(axis=1)
        exists = top > 0
        on_edge = (where == 0) | (where == len(lags) - 1)
        return np.array([top, np.where(exists, lags[where], np.nan), exists & on_edge])

    g_max, lag_at_max, at_edge = np.moveaxis(cases.sweep.stack(map(peaks, cases.points)), -2, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        quotient = g_max[..., 0] / g_max[..., 1]
    variables = {
        "ratio": cases.variable("ratio", quotient),
        "g_max": cases.variable("g_max", g_max, "direction"),
        "lag_at_max": cases.variable("lag_at_max", lag_at_max, "direction"),
        "at_edge": cases.variable("at_edge", at_edge.astype(bool), "direction"),
    }
    return cases.dataset("ratio", variables, np.asarray(np.isnan(g_max).any(axis=-1)))


def _coefficients(
    observation: Observation, predicted: int, lags: Floats, step: float, order: int, terms: int
) -> Floats:
    """The sum of the cross terms' weights, from the normal equations at lags that have a fit."""
    other, sign = (DRIVER, 1) if predicted == RESPONSE else (RESPONSE, -1)
    # The predicted value comes first, then its past, and then the cross terms.
    own, cross = step * np.arange(order + 1.0), step * np.arange(float(terms))
    between = observation.ccf(sign * (lags[:, None, None] + cross - own[:, None]))
    gram = np.empty((len(lags), *(len(own) + terms,) * 2))
    for record, delays, part in (
        (predicted, own, np.s_[: len(own)]),
        (other, cross, np.s_[-terms:]),
    ):
        steps = np.arange(len(delays))
        gram[:, part, part] = observation.acf(record, delays)[abs(steps - steps[:, None])]
    gram[:, : len(own), -terms:], gram[:, -terms:, : len(own)] = between, between.mT
    weights = np.linalg.solve(gram[:, 1:, 1:], gram[:, 1:, :1])[:, -terms:, 0]
    noises = {RESPONSE: observation.response_noise, DRIVER: observation.driver_noise}
    variance, of_other = (
        observation.process.covariance[i, i] * (1 + noises[i]) for i in (predicted, other)
    )
    return np.asarray(weights.sum(axis=1) * math.sqrt(variance / of_other))


def _per_direction(name: str, order: Order) -> tuple[Parameter, Parameter]:
    if isinstance(order, str):
        raise ValueError(
            f"{name}={order!r} picks an order from a sample, and exact theory has none. "
            f"Pass a number or a pair, such as {name}=1 or {name}=(3, 4)."
        )
    pair = tuple(order) if isinstance(order, tuple | list) else (order, order)
    if len(pair) != 2:
        raise ValueError(f"{name} must be a number or a pair, one for each direction: got {order}.")
    for count in pair:
        check(name, count, "a whole number from 1 up")
        check_limit(name, int(np.max(count)))
    return pair[0], pair[1]
