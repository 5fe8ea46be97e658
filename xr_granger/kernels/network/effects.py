"""Effects along the paths of a network (Runge et al. 2015), and their intervals.

A model's weights lie on (cells, response, columns), where column ``(lag - 1) * records + record``
stands for that record's past.
"""

from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from xr_granger.core.arrays import Array, Bools, Floats
from xr_granger.core.progress import tracked
from xr_granger.core.status import Status
from xr_granger.kernels.cells.traversal import Results
from xr_granger.kernels.joint.moments import JointRecords, Moments, fewest_rows
from xr_granger.kernels.network.pcmci import Search

KINDS = ("total", "direct", "mediated")
BY_LAG = (*(kind + end for kind in KINDS for end in ("", "_low", "_high")), "p_value")
# The search leans the way that the data err, so its errors are never unrelated to the full model's.
_LEAST_CORRELATION = 0.3


class _Effect(NamedTuple):
    values: Floats
    """On (cells, lags)."""
    gradient: Floats
    """On (cells, lags, response, columns), how each value changes with each weight."""


@dataclass(frozen=True)
class Paths:
    """Which effects are wanted, with records by their number and lags in steps."""

    search: Search
    drivers: tuple[int, ...]
    responses: tuple[int, ...]
    through: tuple[int, ...] | None
    """None for all records but the two ends."""
    horizon: int
    level: float

    def __call__(self, joint: JointRecords) -> Results:
        network = self.search.in_scaled_units(joint)
        cells = np.flatnonzero(network["status"] == Status.OK)
        depth = self.search.max_lag
        rows = fewest_rows(joint.count * depth)
        fitted = joint.analyse(partial(self._effects, network), cells, depth, rows)

        found = {"status": network["status"]}
        for name, values in fitted.items():
            found.setdefault(name, np.full((len(joint.status), *values.shape[1:]), np.nan))
            found[name][cells] = values
        # The search has fewer rows than the fits, and is the weaker part.
        found["n_obs"] = network["n_obs"]
        ratios = joint.ratios()[:, self.drivers][:, :, self.responses]
        with np.errstate(all="ignore"):
            return found | {name: found[name] * ratios for name in BY_LAG if name != "p_value"}

    def _effects(self, network: Results, moments: Moments) -> Results:
        link = network["link"][moments.cells]
        weights, errors = (
            self._as_weights(np.where(link, network[name][moments.cells], 0))
            for name in ("coefficient", "coefficient_error")
        )
        first = self.search.min_lag
        shape = len(link), len(self.drivers), len(self.responses), self.horizon - first + 1
        found = {name: np.full(shape, np.nan) for name in BY_LAG}
        # A model that grows without bound may overflow far ahead.
        with np.errstate(all="ignore"):
            full = _FullModel.of(moments)
            for i, j in tracked(np.ndindex(shape[1:3])):
                ends = self.drivers[i], self.responses[j]
                if ends[0] == ends[1]:
                    continue
                both = (self._kinds(model, *ends) for model in (weights, full.weights))
                for kind, linked, free in zip(KINDS, *both, strict=True):
                    own_error = np.sqrt(np.square(linked.gradient * errors[:, None]).sum((2, 3)))
                    error = full.error_of(free.gradient)
                    reach = error * _quantile(self.level, own_error / error, full.freedom)
                    found[kind][:, i, j] = linked.values
                    found[f"{kind}_low"][:, i, j] = np.minimum(linked.values, free.values - reach)
                    found[f"{kind}_high"][:, i, j] = np.maximum(linked.values, free.values + reach)
                    if kind == "total":
                        found["p_value"][:, i, j] = _p_value(free.values, error, full.freedom)
        first_lag = self._shortest_paths(link)[:, self.drivers][:, :, self.responses]
        return {**found, "first_lag": first_lag, "status": full.status}

    def _as_weights(self, by_link: Floats) -> Floats:
        """From (cells, driver, response, lags)."""
        cells, records = by_link.shape[:2]
        weights = np.zeros((cells, records, self.search.max_lag, records))
        weights[:, :, self.search.min_lag - 1 :] = by_link.transpose(0, 2, 3, 1)
        return weights.reshape(cells, records, self.search.max_lag * records)

    def _kinds(self, weights: Floats, driver: int, response: int) -> list[_Effect]:
        """The total, direct and mediated effect."""
        records = weights.shape[1]
        total = _total(weights, driver, response, self.horizon)

        direct = np.zeros(total.gradient.shape[1:])
        steps = np.arange(min(self.horizon, self.search.max_lag))
        direct[steps, response, steps * records + driver] = 1
        one_link = _Effect(np.tensordot(weights, direct, ((1, 2), (1, 2))), direct[None])

        # Holding the go-betweens fixed cuts every link into them.
        held = self.through or [k for k in range(records) if k not in (driver, response)]
        free = ~np.isin(np.arange(records), held)[:, None]
        rest = _total(weights * free, driver, response, self.horizon)
        mediated = _Effect(total.values - rest.values, total.gradient - rest.gradient * free)
        shown = slice(self.search.min_lag - 1, None)
        return [_Effect(v[:, shown], g[:, shown]) for v, g in (total, one_link, mediated)]

    def _shortest_paths(self, link: Bools) -> Floats:
        """On (cells, driver, response), the least sum of lags along any path; NaN without one."""
        lengths = np.where(link, self.search.lags, np.inf).min(axis=-1)
        for via in range(lengths.shape[1]):
            lengths = np.minimum(lengths, lengths[:, :, via, None] + lengths[:, None, via])
        return np.where(
            np.isfinite(lengths) & ~np.eye(lengths.shape[1], dtype=bool), lengths, np.nan
        )


def _total(weights: Floats, driver: int, response: int, horizon: int) -> _Effect:
    """The response at lags from 1 on to a pulse in the driver.

    A weight acts on what the pulse has made of its column by some step, and its record passes that
    on to the response in the steps that are left.
    """
    cells, records, columns = weights.shape
    # By lag first, for what flows backward from the response.
    turned = weights.reshape(cells, records, columns // records, records).transpose(0, 3, 2, 1)
    ahead = _pulse(weights, driver, horizon)
    back = _pulse(turned.reshape(weights.shape), response, horizon)[:, :-1, :records]
    left = np.subtract.outer(np.arange(horizon), np.arange(horizon))
    passed_on = np.where(left[:, None] >= 0, back[:, left].swapaxes(2, 3), 0)
    gradient = passed_on.reshape(cells, horizon * records, horizon) @ ahead[:, :-1]
    return _Effect(ahead[:, 1:, response], gradient.reshape(cells, horizon, records, columns))


def _pulse(weights: Floats, record: int, horizon: int) -> Floats:
    """On (cells, steps from 0, columns), all records' latest values after a pulse of 1."""
    cells, records, columns = weights.shape
    states = np.zeros((cells, horizon + 1, columns))
    states[:, 0, record] = 1
    for step in range(horizon):
        states[:, step + 1, :records] = np.vecdot(weights, states[:, step, None])
        states[:, step + 1, records:] = states[:, step, :-records]
    return states


class _FullModel(NamedTuple):
    """Every record regressed on the whole past of all, which no choice of links can bias."""

    weights: Floats
    whitening: Floats
    """The inverse of the past's Cholesky factor."""
    shocks: Floats
    """The factor of the residuals' covariance."""
    freedom: Floats
    status: Array

    @classmethod
    def of(cls, moments: Moments) -> "_FullModel":
        from xr_granger.kernels.joint.factors import factors_of

        records, size = moments.records, moments.matrices.shape[-1]
        past = size - records
        columns = np.roll(np.arange(size), past)[None]
        factors, status, _ = factors_of(moments, columns, controlled=False)
        lower = np.where(status[:, None, None] == Status.OK, factors[:, 0], np.eye(size))
        whitening = np.linalg.inv(lower[:, :past, :past])
        freedom = moments.rows[:, None] - (past + 1.0)
        shocks = lower[:, past:, past:] / np.sqrt(freedom[..., None])
        return cls(lower[:, past:, :past] @ whitening, whitening, shocks, freedom, status)

    def error_of(self, gradient: Floats) -> Floats:
        """The standard error by the delta method, with the shocks' correlations."""
        mixed = self.shocks.mT[:, None] @ gradient
        cells, lags, records, columns = mixed.shape
        white = mixed.reshape(cells, lags * records, columns) @ self.whitening.mT
        return np.asarray(np.linalg.norm(white.reshape(cells, lags, records * columns), axis=-1))


def _p_value(effect: Floats, error: Floats, freedom: Floats) -> Floats:
    from scipy.special import stdtr

    # Far ahead, the square of the error underflows long before the effect does.
    return np.asarray(2 * stdtr(freedom, np.where(error > 0, -abs(effect) / error, 0)))


def _quantile(level: float, correlation: Floats, freedom: Floats) -> Floats:
    """How many of its standard errors the full model's interval must reach to either side.

    It is stretched to hold the network's estimate, and so misses only if that errs to the same
    side. The two errors correlate as the ratio of their sizes, since the network's is efficient.
    """
    from scipy.special import stdtrit

    correlations, quantiles = _normal_quantiles(level)
    student = stdtrit(freedom, (1 + level) / 2) / quantiles[-1]
    correlation = np.fmax(correlation, _LEAST_CORRELATION)
    return np.asarray(student * np.interp(correlation, correlations, quantiles))


@cache
def _normal_quantiles(level: float) -> tuple[Floats, Floats]:
    """By the correlation of two normal errors, the z that one passes with the other's sign."""
    from scipy.special import ndtr, ndtri, owens_t

    angles = np.linspace(0, np.pi / 2, 33)
    z = np.linspace(0, ndtri((1 + level) / 2), 200)
    covered = ndtr(z) - 2 * owens_t(z, np.tan(angles)[:, None])
    return np.sin(angles), np.array([np.interp(level, row, z) for row in covered])
