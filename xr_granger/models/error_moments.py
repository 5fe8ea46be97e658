"""The mean and covariance of a model of dating errors, in closed form."""

from typing import Any

import numpy as np

from xr_granger.core.arrays import Floats
from xr_granger.models import dating_errors as models


def moments(error: models.DatingError, times: Floats) -> tuple[Floats, Floats]:
    """At ``times``, which span the record, for a model whose parameters are plain numbers."""
    model: Any = error
    ages, zero = times.max() - times, np.zeros(len(times))
    shared = np.minimum.outer(ages, ages)
    if terms := getattr(error, "terms", None):
        means, covariances = zip(*(moments(term, times) for term in terms), strict=True)
        return np.sum(means, axis=0), np.sum(covariances, axis=0)
    if isinstance(error, models.Shift | models.Drift):
        return error.draw(times, []), np.zeros_like(shared)
    if isinstance(error, models.RandomWalk):
        return zero, model.std**2 * shared / (ages.max() or 1)
    if isinstance(error, models.LayerCounting):
        doubled = model.rate if model.doubled_rate is None else model.doubled_rate
        return (model.rate - doubled) * ages, (model.rate + doubled) * (model.layer or 1) * shared
    if isinstance(error, models.TiePoints):
        order = np.argsort(model.times)
        horizons, spreads = (np.array(values, float)[order] for values in (model.times, model.std))
        reaches = np.array([np.interp(times, horizons, one) for one in np.diag(spreads)])
        return zero, reaches.T @ reaches
    raise TypeError(
        f"The size of the errors of {error!r} is not known in closed form. Draw chronologies with "
        "record.granger.age_ensemble(model), and pass those in place of the record."
    )
