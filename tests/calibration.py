"""Ensembles of relaxators with a known truth, for the tests and the calibration benchmark."""

import numpy as np

import xr_granger as xg

TAU = 5  # in steps
UNCOUPLED = ("plain", "gaps", "uneven", "running mean")


def uncoupled(kind, members, seed):
    """Response, driver and the keywords that they need; 400 samples after any smoothing."""
    model, generator = xg.Relaxators(TAU, 0), np.random.default_rng(seed)
    if kind.startswith("uneven"):
        noise = dict.fromkeys(["response_noise", "driver_noise"], 0.5 * kind.endswith("noisy"))
        # Each record has its own sampling, at 3 and 1.5 samples a step.
        first, second = (
            model.simulate(
                times=np.sort(generator.uniform(0, 400, n)), n_members=members, seed=s, **noise
            )
            for n, s in zip((1200, 600), generator.integers(2**32, size=2), strict=True)
        )
        return first.effect, second.cause, {"step": 1}
    ds = model.simulate(407, step=1, n_members=members, seed=seed)
    if kind == "running mean":
        ds["cause"] = ds.cause.rolling(time=8).mean()
    ds = ds.isel(time=slice(7, None))
    if kind == "gaps":
        ds = ds.map(lambda record: record.where(generator.random(record.shape) >= 0.1))
    return ds.effect, ds.cause, {}


def false_alarms(kind, members, seed, **keywords):
    """The shares of uncoupled members that each test rejects at 0.05, and that get a verdict."""
    response, driver, needed = uncoupled(kind, members, seed)
    result = xg.significance(response, driver, seed=seed, **needed, **keywords)
    forward, backward = (result.p_value <= 0.05).mean("member").values
    return {
        "forward": forward,
        "backward": backward,
        "p_ratio": float((result.p_ratio <= 0.05).mean()),
        "verdict": float((result.verdict != 0).mean()),
    }


def with_coupling(coupling, samples, members, seed, **keywords):
    """The shares of coupled members that are detected, covered, and given each verdict."""
    model = xg.Relaxators(TAU, coupling)
    ds = model.simulate(samples, step=1, n_members=members, seed=seed)
    result = xg.significance(ds.effect, ds.cause, seed=seed, **keywords)
    exact = float(model.ratio(step=1, order=1).ratio)
    return {
        "detected": float((result.p_value.sel(direction="forward") <= 0.05).mean()),
        "covered": float(((result.ratio_low <= exact) & (exact <= result.ratio_high)).mean()),
        "right": float((result.verdict == 1).mean()),
        "wrong": float((result.verdict == -1).mean()),
    }


def misdated(members, seed, **keywords):
    """How often the interval holds a dating error of 4 steps, and its median width."""
    error = xg.Shift(4, fraction=1)
    model = xg.Relaxators(TAU, 0.71)
    ds = model.simulate(2000, step=1, n_members=members, seed=seed, dating_error=error)
    result = xg.dating_offset(ds.effect, ds.cause, seed=seed, **keywords)
    return {
        "covered": float(((result.offset_low <= 4) & (result.offset_high >= 4)).mean()),
        "width": float((result.offset_high - result.offset_low).median()),
    }
