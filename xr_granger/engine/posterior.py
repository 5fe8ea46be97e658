"""One posterior from the Bayes factors of every hypothesis on every chronology."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from xr_granger.core.status import Status
from xr_granger.engine.plan import Plan


def ensemble_dims(plan: Plan) -> list[Hashable]:
    """The dims along which an age ensemble's times vary; `member` alone if that is one of them."""
    dims = {
        dim: record.label
        for record in plan.records
        if record.positions is not None
        for dim in record.positions.dims
        if dim != record.dim
    }
    if "member" in dims and "member" in plan.pooled:
        raise ValueError(
            f"pool names the members of {dims['member']}, an age ensemble, and would count its "
            "samples once for each. Leave pool out, and the chronologies are averaged. If they are "
            "separate records, rename the dimension."
        )
    return [dim for dim in (["member"] if "member" in dims else dims) if dim in plan.sizes]


@dataclass(frozen=True)
class Posterior:
    """Members are equally likely beforehand, and those without a result have no weight."""

    log_factor: xr.Variable
    """On `hypothesis`, and NaN without a result."""
    prior: Mapping[str, float]
    members: Sequence[Hashable]

    def _top(self, values: xr.Variable, dims: Sequence[Hashable]) -> xr.Variable:
        top: xr.Variable = values.fillna(-1e300).max(dims, skipna=False)
        return top

    def _total(self, values: xr.Variable, dims: Sequence[Hashable]) -> xr.Variable:
        """A sum that is NaN where no member has a result."""
        return values.sum(dims, min_count=1) if dims else values

    @cached_property
    def _scaled(self) -> tuple[xr.Variable, xr.Variable]:
        top = self._top(self.log_factor, self.members)
        return _apply(np.exp, self.log_factor - top), top

    @cached_property
    def log_factors(self) -> xr.Variable:
        """Of the hypotheses, over all members, up to one constant."""
        scaled, top = self._scaled
        return _apply(np.log, self._total(scaled, self.members)) + top

    @cached_property
    def probability(self) -> xr.Variable:
        log_prior = [np.log(weight) if weight else -np.inf for weight in self.prior.values()]
        logs = self.log_factors + xr.Variable("hypothesis", log_prior)
        odds = _apply(np.exp, logs - self._top(logs, ["hypothesis"]))
        # In this order, forward and backward can change places without a rounding error.
        forward, backward, mutual, none = (odds.isel(hypothesis=i) for i in range(4))
        return odds / (forward + backward + mutual + none)

    @cached_property
    def given_hypothesis(self) -> xr.Variable:
        """The weight of each member, if the hypothesis holds."""
        return self._scaled[0] / self._total(self._scaled[0], self.members)

    @cached_property
    def joint(self) -> xr.Variable:
        """The probability of each hypothesis with each member."""
        return self.given_hypothesis * self.probability

    def by_direction(self, values: xr.Variable) -> xr.Variable:
        """The mean over members of values on `direction`, each given its own direction."""
        weights = self.given_hypothesis.isel(hypothesis=slice(2))
        dims = ["direction" if dim == "hypothesis" else dim for dim in weights.dims]
        return self._total(values * xr.Variable(dims, weights.data), self.members)

    def mean(self, values: xr.Variable) -> xr.Variable:
        """The mean over members and hypotheses."""
        return self._total(values * self.joint, [*self.members, "hypothesis"])

    def summary(self, found: Mapping[str, xr.Variable]) -> dict[str, xr.Variable]:
        """`n_obs`, `seasonal`, a `status` that is good if any member's is, and `member_weight`."""
        if not self.members:
            return {name: found[name] for name in ("n_obs", "seasonal", "status")}
        status = found["status"].min(self.members)
        weights = self.joint.sum("hypothesis").where(status == Status.OK)
        return {
            "n_obs": found["n_obs"].max(self.members),
            "seasonal": found["seasonal"].any(self.members),
            "member_weight": weights.transpose(*status.dims, ...),
            "status": status,
        }


def _apply(function: np.ufunc, values: xr.Variable) -> xr.Variable:
    return xr.Variable(values.dims, function(values.data))
