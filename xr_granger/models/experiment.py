"""A parametric bootstrap: relaxators fitted to a cell, simulated with dating errors and noise."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from xr_granger.core.arrays import Array, Floats
from xr_granger.core.progress import tracked
from xr_granger.core.status import Status
from xr_granger.kernels.cells.traversal import Block, Cell, Results, block_slices
from xr_granger.kernels.processes.linear_process import LinearProcess
from xr_granger.kernels.processes.sampling import Streams, keyed_stream, normals, sample_pair
from xr_granger.kernels.regression.correlation import correlations, e_folding_lag
from xr_granger.kernels.regression.summaries import peaks
from xr_granger.kernels.resampling.uncertainty import Observed, of_the_pair
from xr_granger.kernels.settings import FORWARD, Settings
from xr_granger.models.dating_errors import Shift

# Relaxators cannot correlate by more than 0.858, however strong their coupling.
_LARGEST_CORRELATION = 0.85
_BATCH_VALUES = 500_000


@dataclass(frozen=True)
class Experiment:
    """The cases to simulate. Dating errors are in steps."""

    dating_errors: Floats
    driver_noises: Floats
    n_members: int
    seed: int


def fit_relaxators(settings: Settings, block: Block) -> tuple[float, float]:
    """Tau in steps and the coupling, by matching moments that a dating error leaves alone.

    With coupling c, the cross-correlation peaks at ``c / sqrt(e (1 + c²/2))``, and the response's
    autocorrelation at s times tau is ``(1 + s c² / (2 + c²)) exp(-s)``.
    """
    pair = block.records[:2]
    ccf = np.nan_to_num(correlations(settings, Block(pair, block.in_season)))
    peak = np.clip(ccf[np.abs(ccf).argmax()], -_LARGEST_CORRELATION, _LARGEST_CORRELATION)
    coupling = peak * math.sqrt(math.e / (1 - math.e * peak**2 / 2))

    stretch = 1.0
    for _ in range(30):
        stretch = 1 + math.log1p(stretch * coupling**2 / (2 + coupling**2))
    search = replace(settings, max_lag=pair[0].shape[-1] // 2, phases=1)
    decays = [e_folding_lag(search, Block([record], block.in_season)) for record in pair]
    return math.sqrt(decays[0] / stretch * decays[1]), float(coupling)


def run_experiment(settings: Settings, experiment: Experiment, observed: Observed) -> Results:
    """The fit, the observed estimates, and how the simulated ones compare with them."""
    cell, block, found, chosen = observed
    status, lag = found["status"], found["lag_at_max"][FORWARD, ...]
    tau, coupling = fit_relaxators(settings, block) if status == 0 else (np.nan, np.nan)
    means = np.full((3, len(experiment.dating_errors), len(experiment.driver_noises)), np.nan)
    if math.isfinite(tau):
        process = LinearProcess.relaxators(tau, coupling)
        ratios, lags = _simulate(process, chosen, experiment, cell, block)
        usable = np.isfinite(ratios)
        with np.errstate(invalid="ignore"):
            totals = np.sum([ratios, ratios <= found["ratio"], lags <= lag], axis=-1, where=usable)
            means = totals / usable.sum(axis=-1)
    elif status == 0:
        # The autocorrelation outlasts the record.
        status = np.array(Status.TOO_SHORT, dtype=status.dtype)
    return {
        "tau": np.array(tau),
        "coupling": np.array(coupling),
        "ratio": found["ratio"],
        "lag_at_max": lag,
        "status": status,
        **of_the_pair(found),
        **dict(zip(["mean_ratio", "p_low_ratio", "p_early_peak"], means, strict=True)),
    }


def _simulate(
    process: LinearProcess, settings: Settings, experiment: Experiment, cell: Cell, observed: Block
) -> tuple[Floats, Floats]:
    """Ratios and forward peak lags, as (dating errors, noise levels, members)."""
    replicates = list(zip(*(r.members(cell.members) for r in cell.records[:2]), strict=True))
    times = [[record.present_near(*cell.frame)[1] for record in pair] for pair in replicates]
    filled = [all(map(len, pair)) for pair in times]
    times = list(itertools.compress(times, filled))
    controls = [record[filled] if len(record) > 1 else record for record in observed.records[2:]]
    shape = (len(experiment.dating_errors), len(experiment.driver_noises), experiment.n_members)
    ratios, lags = np.empty(shape), np.empty(shape)
    spreads = np.sqrt(experiment.driver_noises * process.covariance[1, 1])[:, None, None]

    def on_grid(values: Floats, positions: Array, role: int) -> Array:
        samples = replace(cell.records[role], values=values, positions=positions.reshape(1, 1, -1))
        return samples.on_grid(*cell.frame, settings.phases)

    def draw(error: float, stated: list[Array], streams: Streams) -> tuple[Array, Array]:
        true_times = stated[1] - Shift(error, 0.5).draw(stated[1].astype(float), streams)
        response, driver = sample_pair(process, stated[0].astype(float), true_times, streams)
        noisy = driver + spreads * normals(streams, driver.shape[1])
        return on_grid(response[None], stated[0], 0), on_grid(noisy, stated[1], 1)

    points = (cell.frame[1] - cell.frame[0]) * settings.phases
    longest = sum(max(points, *map(len, pair)) for pair in times)
    for (members,) in tracked(block_slices(shape[-1:], _BATCH_VALUES // (longest * shape[1]))):
        keys = [(*cell.keys[:2], member) for member in range(members.start, members.stop)]
        streams = [keyed_stream(experiment.seed, *key) for key in keys]
        for case, error in enumerate(experiment.dating_errors):
            drawn = zip(*(draw(error, stated, streams) for stated in times), strict=True)
            records = [np.stack(parts, axis=-3) for parts in drawn]
            found = peaks(settings, Block([*records, *controls], observed.in_season))
            ratios[case, :, members] = found["ratio"]
            lags[case, :, members] = found["lag_at_max"][..., FORWARD]
    return ratios, lags
