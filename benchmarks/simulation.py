"""The paper's model experiment, against Euler-Maruyama integration and a statsmodels loop."""

import resource
import sys

import numpy as np
from statsmodels.regression.linear_model import OLS

import xr_granger as xg
from benchmarks.timing import best_time, report
from tests.models.euler import euler_maruyama
from xr_granger.models import Relaxators

TAU, COUPLING, STEP, N_SAMPLES = 25, 0.45, 5, 400
ORDERS, MAX_STEPS = (3, 4), 10
N_MEMBERS, LOOPED_MEMBERS = 1000, 20


def simulated(n_members, chunks=None):
    model = Relaxators(TAU, COUPLING)
    return model.simulate(N_SAMPLES, step=STEP, n_members=n_members, seed=0, chunks=chunks)


def ratios(records):
    return xg.ratio(records.effect, records.cause, max_lag=MAX_STEPS * STEP, order=ORDERS).ratio


def looped_peak(predicted, other, order):
    """The largest g, from two statsmodels fits at each lag."""
    improvements = []
    for lag in range(-MAX_STEPS, MAX_STEPS + 1):
        rows = np.arange(max(order, lag), N_SAMPLES + min(lag, 0))
        past = [predicted[rows - back] for back in range(1, order + 1)]
        design = np.column_stack([np.ones(len(rows)), *past, other[rows - lag]])
        own, joint = (OLS(predicted[rows], terms).fit().ssr for terms in (design[:, :-1], design))
        improvements.append(1 - joint / own)
    return max(improvements)


def looped_ratios(effects, causes):
    return [
        looped_peak(effect, cause, ORDERS[0]) / looped_peak(cause, effect, ORDERS[1])
        for effect, cause in zip(effects, causes, strict=True)
    ]


def memory():
    ratios(simulated(100_000, chunks=2000)).compute(scheduler="threads")
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit
    report("100,000 members under Dask: peak memory, GiB", peak / 2**30, "< 2")


def speed():
    few = simulated(LOOPED_MEMBERS)
    pairs = few.effect.values, few.cause.values
    np.testing.assert_allclose(ratios(few), looped_ratios(*pairs), rtol=1e-8)

    rng = np.random.default_rng(0)
    integration = best_time(lambda: euler_maruyama(TAU, COUPLING, STEP, N_SAMPLES, N_MEMBERS, rng))
    loop = best_time(lambda: looped_ratios(*pairs)) * N_MEMBERS / LOOPED_MEMBERS
    sampling = best_time(lambda: simulated(N_MEMBERS))
    whole = best_time(lambda: ratios(simulated(N_MEMBERS)))
    report("1000 members simulated and analysed, ms", 1e3 * whole)
    report("exact sampling: times faster than Euler-Maruyama", integration / sampling)
    report(
        "whole experiment: times faster than Euler-Maruyama and statsmodels",
        (integration + loop) / whole,
        ">= 200",
    )


if __name__ == "__main__":
    # The peak of memory is that of the whole process, so it is measured first.
    memory()
    speed()
