"""One posterior from the Bayes factors of every hypothesis on every chronology."""

import math
import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from xr_granger.core.arrays import Floats
from xr_granger.core.status import Status
from xr_granger.engine.plan import Plan

# Each chronology keeps this much weight, so that those left are defined when the best is left out.
_LEAST_WEIGHT = 1e-250


def ensemble_dims(plan: Plan) -> list[Hashable]:
    """The dims along which an age ensemble's times vary; `member` alone if a record has that."""
    dims: dict[Hashable, str] = {}
    for record in plan.records:
        own = [] if record.positions is None else record.positions.dims
        dims |= {
            d: record.label for d in (["member"] if "member" in own else own) if d != record.dim
        }
    if "member" in dims and "member" in plan.pooled:
        raise ValueError(
            f"pool names the members of {dims['member']}, an age ensemble, and would count its "
            "samples once for each. Leave pool out, and the chronologies are averaged. If they are "
            "separate records, rename the dimension."
        )
    return [dim for dim in dims if dim in plan.sizes]


def shows_coupling(cells: xr.Dataset) -> xr.DataArray:
    """Whether coupling reaches the level, and would also do so from even prior odds.

    The default prior gives it 7 to 1, so its probability alone would pass many unrelated pairs.
    """
    level = float(cells.attrs.get("level", 0.9))
    stated = re.findall(r"(\w+)=([^,]+)", str(cells.attrs.get("prior", "")))
    weights = {name: float(weight) for name, weight in stated}
    against = weights.pop("none", 0)
    prior_odds = max(sum(weights.values()) / against, 1) if against else 1
    none = cells["probability"].sel(hypothesis="none", drop=True)
    return (1 - none) * (1 - level) >= none * level * prior_odds


@dataclass(frozen=True)
class Posterior:
    """The members' posteriors, averaged by how well a first-order response fits on each.

    Members without a result have no weight.
    """

    found: Mapping[str, xr.Variable]
    """`log_factor` on `hypothesis`, and with members `log_fit` on `direction`."""
    prior: Mapping[str, float]
    members: Sequence[Hashable]

    @cached_property
    def probability(self) -> xr.Variable:
        return self._mean(self._posteriors)

    @cached_property
    def assured(self) -> xr.Variable:
        """The probability, or what is left of it without the heaviest member, a lucky draw."""
        if not self.members:
            return self.probability
        weights = self._weights
        # It keeps a trace of weight, for where there is no other.
        weights = weights.where(weights < weights.max(self.members), weights * 1e-280)
        total = weights.sum(self.members).clip(min=1e-300)
        left = (self._posteriors * weights).sum(self.members, min_count=1) / total
        lesser: xr.Variable = self.probability.where(self.probability <= left, left)
        return lesser

    @cached_property
    def probability_error(self) -> xr.Variable:
        """The jackknife's standard error, for having drawn these members and no others."""
        shares = self._posteriors
        cells = [dim for dim in shares.dims if dim not in self.members]
        both = [values.stack(drawn=self.members) for values in (shares, self._weights)]
        both = [values.chunk({"drawn": -1}) if values.chunks else values for values in both]
        error: xr.Variable = xr.apply_ufunc(
            _jackknife,
            *both,
            input_core_dims=[["drawn"]] * 2,
            dask="parallelized",
            output_dtypes=[float],
        )
        return error.transpose(*cells)

    @cached_property
    def evidence(self) -> xr.Variable:
        """The log10 Bayes factor of forward over backward."""
        if not self.members:
            logs = self.found["log_factor"]
        else:
            logs = _apply(np.log, self._by_direction.sum(self.members, min_count=1))
            logs = _renamed(logs, "direction", "hypothesis")
        return (logs.isel(hypothesis=0) - logs.isel(hypothesis=1)) / math.log(10)

    def by_direction(self, values: xr.Variable) -> xr.Variable:
        """The mean over members of values on `direction`, each given its own direction."""
        if not self.members:
            return values
        weights = self._by_direction / self._by_direction.sum(self.members)
        return (values * weights).sum(self.members, min_count=1)

    def mean(self, values: xr.Variable) -> xr.Variable:
        """The mean over members and hypotheses."""
        return self._mean(values * self._posteriors).sum("hypothesis", min_count=1)

    def flagged(self, flags: xr.Variable) -> xr.Variable:
        """Whether the members that have a flag hold most of the weight."""
        return self._mean(flags) > 0.5 if self.members else flags

    def summary(self) -> dict[str, xr.Variable]:
        """`n_obs`, `seasonal`, a `status` that is good if any member's is, and `member_weight`."""
        found = self.found
        if not self.members:
            return {name: found[name] for name in ("n_obs", "seasonal", "status")}
        status = found["status"].min(self.members)
        weights = self._weights.where(status == Status.OK)
        return {
            "n_obs": found["n_obs"].max(self.members),
            "seasonal": found["seasonal"].any(self.members),
            "member_weight": weights.transpose(*status.dims, ...),
            "status": status,
        }

    @cached_property
    def _posteriors(self) -> xr.Variable:
        logs = self.found["log_factor"] + _logs(self.prior)
        odds = _apply(np.exp, logs - _top(logs, ["hypothesis"]))
        return odds / _total(odds)

    @cached_property
    def _weights(self) -> xr.Variable:
        fits = self.found["log_fit"]
        top = _top(fits, [*self.members, "direction"])
        forward, backward = (_apply(np.exp, fits.isel(direction=way) - top) for way in (0, 1))
        prior = list(self.prior.values())
        coupled = (prior[0] + prior[2] / 2) * forward + (prior[1] + prior[2] / 2) * backward
        weights = coupled + prior[3] * _apply(np.exp, -top.clip(min=-500)) + _LEAST_WEIGHT
        weights = weights * (self.found["status"] == Status.OK)
        total: xr.Variable = weights.sum(self.members).clip(min=_LEAST_WEIGHT)
        return weights / total

    @cached_property
    def _by_direction(self) -> xr.Variable:
        """Each member's part in the probability of each direction, over that direction's prior."""
        logs = self.found["log_factor"]
        top = _top(logs + _logs(self.prior), ["hypothesis"])
        total = _total(_apply(np.exp, logs + _logs(self.prior) - top))
        factors = _apply(np.exp, (logs.isel(hypothesis=slice(2)) - top).clip(-600, 600)) / total
        return _renamed(factors, "hypothesis", "direction") * self._weights

    def _mean(self, values: xr.Variable) -> xr.Variable:
        return (values * self._weights).sum(self.members, min_count=1) if self.members else values


def _jackknife(values: Floats, weights: Floats) -> Floats:
    """For weighted means along the last axis."""

    def of_the_others(terms: Floats) -> Floats:
        # Subtracting a term from the total would lose the rest beside a large one.
        padded = np.pad(terms, [(0, 0)] * (terms.ndim - 1) + [(1, 1)])
        after = padded[..., ::-1].cumsum(axis=-1)[..., ::-1]
        return np.asarray(padded.cumsum(axis=-1)[..., :-2] + after[..., 2:])

    usable = weights > 0
    count = usable.sum(axis=-1, keepdims=True)
    with np.errstate(invalid="ignore", divide="ignore"):
        means = of_the_others(np.nan_to_num(values) * weights) / of_the_others(weights)
        centred = (means - (means * usable).sum(axis=-1, keepdims=True) / count) * usable
        return np.asarray(np.sqrt((centred**2 * (count - 1) / count).sum(axis=-1)))


def _logs(prior: Mapping[str, float]) -> xr.Variable:
    return xr.Variable("hypothesis", [np.log(w) if w else -np.inf for w in prior.values()])


def _top(values: xr.Variable, dims: Sequence[Hashable]) -> xr.Variable:
    top: xr.Variable = values.fillna(-1e300).max(dims, skipna=False)
    return top


def _total(odds: xr.Variable) -> xr.Variable:
    """In this order, forward and backward can change places without a rounding error."""
    forward, backward, mutual, none = (odds.isel(hypothesis=i) for i in range(4))
    return forward + backward + mutual + none


def _renamed(values: xr.Variable, old: str, new: str) -> xr.Variable:
    return xr.Variable([new if dim == old else dim for dim in values.dims], values.data)


def _apply(function: np.ufunc, values: xr.Variable) -> xr.Variable:
    return xr.Variable(values.dims, function(values.data))
