"""The fits, draws and tests of the responses that cover one span, in their own units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp, softmax

from xr_granger.core.arrays import Array, Bools, Floats, Ints
from xr_granger.core.progress import tracked
from xr_granger.core.status import Status
from xr_granger.kernels.cells.samples import Samples
from xr_granger.kernels.cells.traversal import Results, Year, block_slices
from xr_granger.kernels.forcing.batch import Batch, is_known
from xr_granger.kernels.forcing.detection import ALPHA, SurrogateTest, normal_detectable
from xr_granger.kernels.forcing.estimates import estimates
from xr_granger.kernels.forcing.fit.posterior import (
    Draws,
    evidence,
    posterior,
    with_controls,
)
from xr_granger.kernels.forcing.fit.prior import quantile_places
from xr_granger.kernels.forcing.fit.records import Records, less_means, products, take
from xr_granger.kernels.forcing.fit.steady import Best, Model
from xr_granger.kernels.forcing.inputs import Ensemble
from xr_granger.kernels.processes.sampling import keyed_stream
from xr_granger.kernels.resampling.stopping import Stopping

# So many chronologies, drawn by their weights, give the intervals; so many go into the test.
_DRAWN, _TESTED = 20, 12
_FEWEST_SHARING = 6
_GAINS = ("gain", "pulse", "detectable_gain")
_SIZES = ("amplitude", "fitted", "observed")


@dataclass(frozen=True)
class Request:
    """What to report."""

    level: float
    stopping: Stopping
    """With no draws at all, there is no test."""
    seed: int
    span: tuple[int, int]
    """The grid points on which the fitted part is given."""
    pulse_lags: Ints
    blank: Results
    """What a cell without a result gets, for each output."""

    def blanks(self, cells: int) -> dict[str, Array]:
        return {name: np.full((cells, *v.shape), v) for name, v in self.blank.items()}


@dataclass(frozen=True)
class Stretch:
    request: Request
    model: Model
    frame: tuple[int, int]
    members: int
    blurs: Sequence[float]
    """For each forcing, the standard deviation of the smoothing that the response alone has had."""
    year: Year
    batch: int

    def each(self, response: Array, forcings: Sequence[Array], keys: Ints) -> Results:
        """A result for each cell."""
        batch = self._batch(response, forcings)
        results = self._blank(batch)
        if not len(good := np.flatnonzero(batch.status == Status.OK)):
            return results
        batch = batch.take(good)
        records = with_controls(self.model, batch.records, batch.others)
        found = posterior(self.model, records)
        values = self._estimates(batch, records, found.draws, found.best)
        values["evidence"] = found.evidence / math.log(10)
        for case in tracked(range(len(good) if self.request.stopping.most else 0)):
            one, best = np.array([case]), found.best.take(np.array([case]))
            key = keys[good[case]].tolist()
            self._test(
                batch.take(one),
                [records.take(one)],
                best.forced(records.take(one)),
                values,
                case,
                key,
            )
        return self._filled(results, good, values, batch)

    def averaged(self, ensemble: Ensemble, keys: Ints) -> Results:
        """One result over all chronologies, which are weighed a batch at a time."""
        response = ensemble.response()
        parts = [np.arange(s.start, s.stop) for (s,) in block_slices((ensemble.count,), self.batch)]
        everywhere = np.ones(response.shape[-1], bool)
        for part in parts:
            for forcing in ensemble.forcings(part):
                everywhere = everywhere & is_known(np.isfinite(forcing)).all(axis=0)

        def on(chosen: Ints) -> Batch:
            return self._batch(
                response.repeat(len(chosen), 0), ensemble.forcings(chosen), everywhere
            )

        def fitted(chosen: Ints) -> tuple[Batch, Records]:
            batch = on(chosen)
            return batch, with_controls(self.model, batch.records, batch.others)

        logs = np.full(ensemble.count, -np.inf)
        for part in tracked(parts):
            batch = on(part)
            if len(good := np.flatnonzero(batch.status == Status.OK)):
                usable = batch.take(good)
                logs[part[good]] = evidence(
                    self.model, with_controls(self.model, usable.records, usable.others)
                )
        if not len(usable_members := np.flatnonzero(np.isfinite(logs))):
            return self._blank(on(np.arange(1)))

        weights = softmax(logs)
        shares = (np.arange(_DRAWN) + 0.5) / _DRAWN
        drawn = quantile_places(_tempered(logs)[None], shares)[0].astype(int)
        chosen, turns = np.unique(np.append(drawn, logs.argmax()), return_inverse=True)
        batch, records = fitted(chosen)
        found, top = posterior(self.model, records), turns[-1:]
        scales = batch.gain_unit / take(batch.gain_unit, top)
        draws = found.draws.rescaled(scales).mixed(turns[:-1])
        batch, records, best = (
            batch.take(top),
            records.take(top),
            found.best.take(top),
        )
        values = self._estimates(batch, records, draws, best)
        values["evidence"] = (
            logsumexp(logs, keepdims=True) - math.log(len(usable_members))
        ) / math.log(10)
        values["member_weight"] = weights.reshape(1, *self.request.blank["member_weight"].shape)
        if self.request.stopping.most:
            spaced = np.linspace(0, len(usable_members) - 1, min(_TESTED, len(usable_members)))
            tested = fitted(usable_members[spaced.round().astype(int)])[1]
            # Choosing the best chronology's controls for the test would bias it.
            tested = replace(tested, response=tested.response.mean(axis=0, keepdims=True))
            each = [tested.take(np.array([case])) for case in range(len(spaced))]
            self._test(batch, each, best.forced(records), values, 0, keys.tolist())
        return self._filled(self._blank(batch), np.arange(1), values, batch)

    def _batch(
        self, response: Array, forcings: Sequence[Array], known: Bools | bool = True
    ) -> Batch:
        in_season = self.year.in_season(*self.frame, 1)
        return Batch.of(
            np.broadcast_to(response, (len(response), self.members, response.shape[-1])),
            list(zip(forcings, self.blurs, strict=True)),
            self.model.prior,
            self.model.rule,
            True if in_season is None else in_season[0],
            self.year.length(self.frame[0]),
            known,
        )

    def _blank(self, batch: Batch) -> dict[str, Array]:
        return self.request.blanks(len(batch.status)) | {"status": batch.status}

    def _estimates(
        self, batch: Batch, records: Records, draws: Draws, best: Best
    ) -> dict[str, Array]:
        found = estimates(
            self.model.prior, records, draws, self.request.level, self.request.pulse_lags
        )
        typical = best._replace(tau=found["tau"], lag=found["best_lag"][:, None])
        given, present = batch.records.response, records.present
        count = np.count_nonzero(present, axis=(1, 2))
        variance = products(*[less_means(given, present)] * 2) / count
        found |= {
            "explained": np.minimum(found["amplitude"] ** 2 / variance, 1),
            "detectable_gain": normal_detectable(self.model, records, typical),
            "n_obs": records.n_obs,
            "order": np.count_nonzero(best.noise.taps[:, 1:], axis=1),
        }
        if "fitted" in self.request.blank:
            found["fitted"] = self._on_span(less_means(best.forced(records), present), present)
            found["observed"] = self._on_span(given + batch.level[:, None, None], present)
        return found

    def _on_span(self, series: Floats, present: Bools) -> Floats:
        """The mean over members, at the grid points of the whole call."""
        with np.errstate(invalid="ignore"):
            means = (series * present).sum(axis=1) / present.sum(axis=1)
        return Samples(means, None, self.frame[0]).on_grid(*self.request.span)[:, 0]

    def _test(
        self,
        batch: Batch,
        chronologies: Sequence[Records],
        forced: Floats,
        values: dict[str, Array],
        case: int,
        key: Sequence[int],
    ) -> None:
        """Put one cell's p-value and detectable gain among the ``values``."""
        stopping, generator = self.request.stopping, keyed_stream(self.request.seed, *key)
        test = SurrogateTest(
            self.model,
            chronologies,
            batch.known[0],
            self.frame[0],
            self.year,
            generator,
            self.batch,
        )
        p_values = values.setdefault("p_value", np.empty(len(values["gain"])))
        n_draws = values.setdefault("n_draws", np.empty(len(p_values), np.int32))
        for stage in tracked(["p_value", "detectable_gain"]):
            if stage == "p_value":
                p_values[case], n_draws[case] = test.p_value(stopping)
            else:
                tau, lag, guess = (values[name][case] for name in ("tau", "best_lag", stage))
                # Taking out a fit that is mere chance would make the noise seem weaker than it is.
                residuals = (chronologies[0].response - forced * (p_values[case] <= ALPHA))[0]
                values[stage][case] = test.detectable(residuals, tau, lag, guess, stopping.nominal)

    def _filled(
        self, results: dict[str, Array], good: Ints, values: Results, batch: Batch
    ) -> Results:
        for name, value in {**values, **batch.traits}.items():
            unit = (
                batch.gain_unit
                if name.startswith(_GAINS)
                else batch.unit
                if name.startswith(_SIZES)
                else None
            )
            results[name][good] = value if unit is None else (value.T * unit).T
        return results


def _tempered(logs: Floats) -> Floats:
    """Weights that are flattened until enough chronologies share them.

    Clear records put all weight on the best of an ensemble, although that one is not the truth.
    """
    for power in 0.8 ** np.arange(40):
        weights = softmax(power * logs)
        if 1 / (weights @ weights) >= min(_FEWEST_SHARING, len(logs) / 10):
            break
    return np.asarray(weights)
