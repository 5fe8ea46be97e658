"""From the posterior's draws to the estimates and their intervals, for scaled records."""

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from xr_granger.core.arrays import Array, Bools, Floats, Ints
from xr_granger.kernels.direction.lags import SPACING
from xr_granger.kernels.forcing.memory import TAUS, remembered
from xr_granger.kernels.forcing.posterior import Draws
from xr_granger.kernels.forcing.prior import Axis, Prior
from xr_granger.kernels.forcing.records import Records, less_means

# The band of the pulse response is for the eye, and needs only every third draw.
_THINNING = 3


def estimates(
    prior: Prior, records: Records, draws: Draws, level: float, pulse_lags: Ints
) -> dict[str, Array]:
    """Medians and equal-tailed intervals, on (batch).

    Under a periodic driver, half a period of lag looks like a change of sign. The medians then
    come from the likelier sign alone, while the intervals span both.
    """
    positive = draws.centre > 0
    likelier = positive == (positive.mean(axis=1, keepdims=True) > 0.5)
    # A response is largest where it meets the falling side of the pulse.
    crest = 1 - draws.tau * np.log(2 - np.exp(-1 / np.maximum(draws.tau, 1e-100)))
    drawn = {
        "gain": draws.gain,
        "tau": draws.tau,
        "best_lag": draws.lag,
        "peak_lag": draws.lag + _peak_delays(prior, records, draws.tau),
        "amplitude": abs(draws.gain) * draws.spread,
        "pulse_peak": draws.gain * crest,
    }
    found: dict[str, Array] = {}
    for name, values in drawn.items():
        found |= _summed_up(name, values, likelier, level)
    some = np.s_[:, None, ::_THINNING]
    pulses = draws.gain[some] * _pulse_response(draws.tau[some], draws.lag[some], pulse_lags)
    found |= _summed_up("pulse", pulses, likelier[some], level)

    first, last = prior.lags
    near = [abs(found["best_lag"] - end) < SPACING for end in {last, first} - {0}]
    return found | {
        "gain_error": draws.gain.std(axis=1),
        "sign": (found["gain_low"] > 0).astype(np.int8) - (found["gain_high"] < 0),
        "at_edge": np.any([np.zeros(len(positive), bool), *near], axis=0) & (first < last),
    }


def _summed_up(name: str, values: Floats, likelier: Bools, level: float) -> dict[str, Floats]:
    ordered, count = np.sort(values), values.shape[-1]
    places = (count * np.array([1 - level, 1 + level]) / 2 - 0.5).clip(0, count - 1)
    below, above = (ordered[..., ends(places).astype(int)] for ends in (np.floor, np.ceil))
    low, high = np.moveaxis(below + (above - below) * (places % 1), -1, 0)
    middle = np.count_nonzero(likelier, axis=-1, keepdims=True) // 2
    median = np.take_along_axis(np.sort(np.where(likelier, values, np.inf)), middle, axis=-1)
    return {name: median[..., 0].clip(low, high), f"{name}_low": low, f"{name}_high": high}


def _pulse_response(tau: Floats, lag: Floats, lags: Ints) -> Floats:
    """To a driver of 1 at one sample: the second difference of the response to a ramp."""
    since = np.maximum(np.arange(lags[0] - 1, lags[-1] + 2)[:, None] - lag, 0)
    ramp = since + tau * np.expm1(since * (-1 / np.maximum(tau, 1e-100)))
    return np.asarray(np.diff(ramp, 2, axis=1))


def _peak_delays(prior: Prior, records: Records, taus: Floats) -> Floats:
    """Where a response with these times and no lag correlates best with the driver."""
    driver = records.driver[..., slice(*prior.core)]
    driver, length = less_means(driver, np.ones(driver.shape[-1], bool)), driver.shape[-1]
    size, reach = next_fast_len(2 * length, real=True), min(int(prior.taus[1]) + 3, length - 1)
    covariances = irfft((abs(rfft(driver, size)) ** 2).sum(axis=1), size)
    start = min(6 * reach, length - 1)
    covariances = covariances[:, None, np.arange(-start, reach + 1)]

    nodes = np.unique(prior.tau_at(np.linspace(0, 1, 2 * TAUS)))
    delays = np.empty((len(driver), len(nodes) + 1))
    for number, tau in enumerate(nodes):
        # The cross-covariance is the response to the driver's autocovariance.
        cross = remembered(covariances, tau[None])[:, 0, start - 1 : start + int(tau) + 4]
        top = cross[:, 1:-1].argmax(axis=1, keepdims=True)
        before, peak, after = np.take_along_axis(cross, top + np.arange(3), axis=1).T
        vertex = (after - before) / np.maximum(2 * (2 * peak - before - after), 1e-100)
        delays[:, number:] = (top[:, 0] + vertex.clip(-0.5, 0.5))[:, None]
    return Axis(delays).at(np.interp(taus, nodes, np.arange(len(nodes))))
