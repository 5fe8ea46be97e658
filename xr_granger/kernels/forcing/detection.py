"""The p-value of the evidence from surrogates, and the least gain that this test would find."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp, ndtri

from xr_granger.core.arrays import Bools, Floats
from xr_granger.core.progress import tracked
from xr_granger.kernels.cells.samples import Samples
from xr_granger.kernels.cells.traversal import Year, block_slices
from xr_granger.kernels.forcing.fit.memory import response_to
from xr_granger.kernels.forcing.fit.noise import autocovariances, regression, whitened
from xr_granger.kernels.forcing.fit.posterior import excess_evidence
from xr_granger.kernels.forcing.fit.prior import Axis
from xr_granger.kernels.forcing.fit.records import Records
from xr_granger.kernels.forcing.fit.steady import Best, Model
from xr_granger.kernels.resampling.stopping import Stopping
from xr_granger.kernels.resampling.surrogates import surrogates_of

ALPHA, POWER = 0.05, 0.8

# Each trial of a gain takes an eighth as many series as the test, within these limits.
_FEWEST, _MOST, _TRIALS = 40, 120, 5
_NEAR_ENOUGH = 0.13
_LARGEST_STEP = 2.5
# The noise is known only from this one record, and an underestimate costs the more power.
_MARGIN = 1.08


def normal_detectable(model: Model, records: Records, best: Best) -> Floats:
    """By normal theory, for a t-test at as many lags as the whitened response has distinct ones."""
    series = response_to(records.driver, best.tau, best.lag)
    fit = regression(records, series, whitened(records, best.noise))
    likeness = (autocovariances(fit.column, 1)[:, 0] / fit.squares).clip(0, 1)
    lags = 1 + np.ptp(model.prior.lags) * np.sqrt((1 - likeness) / 2)
    return np.asarray((ndtri(POWER) - ndtri(ALPHA / 2 / lags)) * np.sqrt(fit.left / fit.squares))


@dataclass(frozen=True)
class SurrogateTest:
    """For one cell. Surrogates keep the response's spectrum, tails, gaps, trend and seasons."""

    model: Model
    chronologies: Sequence[Records]
    """The same response with its forcings on each, as batches of one."""
    known: Bools
    """On (members, time), where the response has values, in season or not."""
    start: int
    """The grid point of the arrays' first sample."""
    year: Year
    generator: np.random.Generator
    batch: int

    def p_value(self, stopping: Stopping) -> tuple[float, int]:
        """With the number of surrogates that it took."""
        response = self.chronologies[0].response
        observed, draw = self._evidence(response)[0], self._source(response[0])
        (p_value,), drawn = stopping.p_values(
            ~(self._evidence(draw(size)) < observed)[:, None]
            for size in tracked(stopping.batches(self.batch))
        )
        return p_value, drawn

    def detectable(
        self, residuals: Floats, tau: float, lag: float, guess: float, draws: int
    ) -> float:
        """By adding responses to surrogates of the residuals, and testing them. It may be infinite.

        The threshold is found anew for each gain, since under a periodic driver the surrogates
        inherit the response's own cycles.
        """
        count, gain = min(max(draws // 8, _FEWEST), _MOST), guess
        noise, too_small, large_enough = self._source(residuals), 0.0, math.inf

        def evidence_of(series: Callable[[int], Floats], added: float) -> Floats:
            sizes = [some.stop - some.start for (some,) in block_slices((count,), self.batch)]
            drawn = (series(size) + added * self._responses(tau, lag, size) for size in sizes)
            return np.concatenate([self._evidence(responses) for responses in drawn])

        for _ in tracked(range(_TRIALS)):
            null = evidence_of(self._source(residuals + gain * self._responses(tau, lag, 1)[0]), 0)
            found = evidence_of(noise, gain)
            threshold = np.quantile(null, 1 - ALPHA, method="weibull")
            power = (np.count_nonzero(found > threshold) + 0.5) / (count + 1)
            # As for a t-test whose threshold is 2.7.
            scaled = gain * min((2.7 + ndtri(POWER)) / max(2.7 + ndtri(power), 0.1), _LARGEST_STEP)
            if abs(power - POWER) < _NEAR_ENOUGH:
                return float(_MARGIN * scaled)
            too_small, large_enough = (gain, large_enough) if power < POWER else (too_small, gain)
            inside = too_small < scaled < large_enough
            gain = scaled if inside else math.sqrt(too_small * large_enough)
        return math.inf if large_enough == math.inf and power < 0.5 else _MARGIN * gain

    def _responses(self, tau: float, lag: float, count: int) -> Floats:
        """Each on one of the chronologies, and with such errors as were stated."""
        prior, picks = self.model.prior, self.generator.integers(len(self.chronologies), size=count)
        drivers = np.concatenate([self.chronologies[pick].driver for pick in picks])
        lags = np.full((count, 1), lag)
        if (walk := prior.walk) and walk.chance == 1:
            spreads = np.sqrt(np.append(0, walk.variances))
            errors = self.generator.normal(0, spreads, (count, len(spreads))).cumsum(axis=1)
            places = walk.places(drivers.shape[-1])
            lags = prior.lag_at(lag + Axis(errors - errors.mean(axis=1, keepdims=True)).at(places))
        return response_to(drivers, np.full(count, tau), lags)

    def _evidence(self, responses: Floats) -> Floats:
        each = [
            excess_evidence(self.model, replace(own, response=responses))
            for own in self.chronologies
        ]
        return np.asarray(logsumexp(each, axis=0))

    def _source(self, series: Floats) -> Callable[[int], Floats]:
        """What draws surrogates of (members, time), on its scale."""
        first, stop = self.model.prior.core
        values = np.where(self.known, series, np.nan)[:, first:stop]
        frame = self.start + first, self.start + stop
        source = surrogates_of(Samples(values, None, frame[0]), frame, self.year, keep_phases=False)
        low, high = np.nanmin(values), np.nanmax(values)

        def draw(count: int) -> Floats:
            drawn = np.zeros((count, *self.known.shape))
            scaled = source.draw(self.generator, count, "phase", 1)[:, :, 0]
            drawn[..., first:stop] = np.nan_to_num(low + (high - low) * scaled)
            return drawn

        return draw
