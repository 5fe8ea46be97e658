"""What `causality` and `ratio` report from the estimates. New axes go last."""

from collections.abc import Sequence

import numpy as np

from xr_granger.core.arrays import Array, Floats
from xr_granger.kernels.cells.traversal import Block
from xr_granger.kernels.regression.estimator import Estimate, Extras, estimate, joint_status
from xr_granger.kernels.regression.ftest import odds_to_g
from xr_granger.kernels.settings import Settings


def curves(settings: Settings, block: Block) -> dict[str, Array]:
    """Each direction's statistics at every lag."""
    estimates = estimate(block, settings, Extras(coefficients=True))
    found = [(odds_to_g(e.odds), *e.test(), e.n_obs) for e in estimates]
    names = ("g", "f_stat", "p_value", "n_obs")
    stacked = {name: np.stack(pair, axis=-2) for name, *pair in zip(names, *found, strict=True)}
    for name, field in (("coefficient", "coefficients"), ("coefficient_error", "errors")):
        stacked[name] = np.stack([getattr(e, field) for e in estimates], axis=-3)
    return stacked | _orders_and_status(estimates)


def peaks(settings: Settings, block: Block) -> dict[str, Array]:
    """Each direction's best lag, in the units of ``settings.lags``, and the ratio of the peaks."""
    estimates = estimate(block, settings, Extras(variance=settings.robust))
    summary = _orders_and_status(estimates)
    usable, uneven = summary["status"][..., None] == 0, estimates[-1].uneven[..., None]
    found = [_peak(direction, usable, uneven, settings) for direction in estimates]
    summary |= {name: np.concatenate([peak[name] for peak in found], axis=-1) for name in found[0]}
    return {"ratio": ratio_of(summary["g_max"]), **summary}


def ratio_of(g_max: Floats) -> Floats:
    """Forward over backward, from (..., direction)."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(g_max[..., 0] / g_max[..., 1])


def _peak(
    direction: Estimate, usable: Array, uneven: Array, settings: Settings
) -> dict[str, Array]:
    best = direction.odds.argmax(axis=-1, keepdims=True)
    signed, n_obs = (
        np.take_along_axis(values, best, -1) for values in (direction.signed_odds, direction.n_obs)
    )
    p_value = direction.test(best)[1]
    if settings.robust:
        # Under uneven variance the peak is often just the noisiest lag, so the clearest one counts.
        # Elsewhere it must not, since sparse spikes make robust errors far too small at some lags.
        p_value = np.where(uneven, direction.test()[1].min(axis=-1, keepdims=True), p_value)
    odds, p_value = np.where(usable, np.abs(signed), np.nan), np.where(usable, p_value, np.nan)
    return {
        "g_max": odds_to_g(odds),
        "lag_at_max": np.where(usable, best + settings.first_lag, np.nan),
        "at_edge": usable & ((best == 0) | (best == settings.max_lag - settings.first_lag)),
        "p_value": np.minimum(p_value * settings.whole_lags, 1),
        "n_obs": np.where(usable, n_obs, 0),
        # The drivers of a block have no one sign.
        "sign": np.where(usable & (settings.drivers == 1), np.sign(signed), 0).astype(np.int8),
    }


def _orders_and_status(estimates: Sequence[Estimate]) -> dict[str, Array]:
    depths = np.stack([e.depths for e in estimates], axis=-2)
    return {
        "depths": depths,
        "control_order": depths.max(axis=-1, initial=0),
        "order": np.stack([e.order for e in estimates], axis=-1),
        "cross_order": np.stack([e.cross_order for e in estimates], axis=-1),
        "seasonal": np.stack([e.seasonal for e in estimates], axis=-1),
        "status": joint_status(estimates),
    }
