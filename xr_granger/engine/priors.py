"""The `prior`, `dating_error` and `archive_memory` of a call, in the kernels' terms."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from xr_granger.core.arrays import Floats
from xr_granger.core.results import HYPOTHESES
from xr_granger.engine.plan import Plan
from xr_granger.kernels.dating import Dating
from xr_granger.models.dating_errors import DatingError
from xr_granger.models.error_moments import moments
from xr_granger.models.parameters import Point
from xr_granger.timeaxis.parse.durations import NoDurationError

_PRIOR = dict(zip(HYPOTHESES, (3.0, 3.0, 1.0, 1.0), strict=True))
_CHOICES = (
    'Pass "unknown", 0 for exact dates, the standard deviation of a constant offset as a '
    "duration, or a model such as xg.RandomWalk(20)."
)


def prior_weights(prior: Any) -> dict[str, float]:
    """The weight of each hypothesis. Those that are not named keep theirs."""
    example = 'as in prior={"mutual": 0}'
    if prior is None:
        return dict(_PRIOR)
    if not isinstance(prior, Mapping):
        raise TypeError(f"prior={prior!r} names no hypotheses. Pass weights by name, {example}.")
    for name, weight in prior.items():
        if name not in _PRIOR:
            raise ValueError(
                f"prior names {name!r}, which is no hypothesis. "
                f"Choose from {list(HYPOTHESES)}, {example}."
            )
        if not isinstance(weight, Real) or not 0 <= float(weight) < math.inf:
            raise ValueError(
                f"prior gives {name!r} the weight {weight!r}. "
                f"Pass a finite number from 0 up, {example}."
            )
    weights = _PRIOR | {name: float(weight) for name, weight in prior.items()}
    if not any(weights.values()):
        raise ValueError(f"prior={prior!r} rules out everything. Give some hypothesis a weight.")
    return weights


def dating_of(error: Any, plan: Plan, symmetric: bool = False) -> tuple[Dating, str]:
    """What is known of the dating error, and the same as text.

    A model runs over the driver's whole record, or over both records if their roles may be swapped.
    """
    if isinstance(error, str) and error.strip().lower() == "unknown":
        return Dating(), "unknown"
    if isinstance(error, DatingError):
        misdated = plan.records[:2] if symmetric else plan.records[1:2]
        spans = [record.span(every_member=False) for record in misdated]
        return _modelled(error, plan, (int(np.min(spans)), int(np.max(spans)))), repr(error)
    try:
        spread = plan.grid.steps_in(error, "dating_error")
    except NoDurationError:
        raise ValueError(f"dating_error={error!r} is not understood. {_CHOICES}") from None
    if spread < 0:
        raise ValueError(f"dating_error={error!r} is negative. {_CHOICES}")
    return Dating(spread=min(spread, 1e6)), plan.grid.show(spread) if spread else "0"


def archive_memories(given: Any, plan: Plan) -> tuple[float, float]:
    """The response's and the driver's, in steps."""
    if given is None:
        return 0, 0
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise TypeError(
            f"archive_memory={given!r} does not say which record it belongs to. Pass two "
            "durations, the response's and the driver's, as in archive_memory=(0, 20)."
        )
    response, driver = (plan.grid.steps_in(memory, "archive_memory") for memory in given)
    if not all(0 <= memory <= plan.length / 4 for memory in (response, driver)):
        raise ValueError(
            f"archive_memory={given!r} is out of range. Pass durations from 0 to a quarter of the "
            f"records' length, which is {plan.grid.show(plan.length / 4)}, and check their unit."
        )
    return response, driver


def shared_span(plan: Plan) -> tuple[int, int]:
    """The grid points that both records cover, on any of their chronologies."""
    starts, stops = zip(*(r.span(every_member=False) for r in plan.records[:2]), strict=True)
    return max(starts), max(min(stops), max(starts) + 1)


@dataclass(frozen=True)
class _InSteps:
    """The moments of an error that runs its course over the `span` of grid points."""

    error: DatingError
    origin: float
    step: float
    span: tuple[int, int]

    def __call__(self, places: Floats) -> tuple[Floats, Floats]:
        mean, covariance = moments(self.error, self.times(places))
        return mean[:-2] / self.step, covariance[:-2, :-2] / self.step**2

    def times(self, places: Floats) -> Floats:
        """With the span's ends after them, from which a model takes its extent."""
        ends = self.span[0], self.span[1] - 1
        return np.asarray(self.origin + self.step * np.append(places.clip(*ends), ends))


def drawn_errors(
    dating: Dating, places: Floats, generator: np.random.Generator, count: int
) -> Floats:
    """Dating errors in steps, on (count, places). One of unknown size is left at 0."""
    if isinstance(model := dating.moments, _InSteps):
        errors = model.error.draw(model.times(places), generator.spawn(count))[..., :-2]
        return np.broadcast_to(errors / model.step, (count, len(places)))
    return generator.normal(0, dating.spread or 0, (count, 1)) + np.zeros(len(places))


def _modelled(error: DatingError, plan: Plan, span: tuple[int, int]) -> Dating:
    if any(isinstance(value, xr.DataArray) and value.ndim for value in error.parameters()):
        raise ValueError(
            f"dating_error={error!r} is a sweep. Pass one model with plain numbers in each call."
        )
    grid = plan.grid
    in_steps = _InSteps(error.at(Point({}, grid.clock)), grid.origin, grid.step, span)
    furthest = abs(in_steps(np.linspace(*shared_span(plan), 50))[0]).max()
    if furthest > plan.settings.reach + 0.5:
        raise ValueError(
            f"dating_error={error!r} reaches {grid.show(furthest)} on average, beyond max_lag = "
            f"{grid.show(plan.settings.reach)}. Pass a larger max_lag."
        )
    return Dating(moments=in_steps)
