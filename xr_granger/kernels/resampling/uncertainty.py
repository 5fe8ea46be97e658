"""How sure one cell's estimates are: surrogate tests and bootstrap intervals."""

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from xr_granger.core.arrays import Array, Bools, Floats
from xr_granger.core.progress import reporting_to, tracked
from xr_granger.kernels.cells.traversal import Block, Cell, Chunk, Results, over_blocks, over_cells
from xr_granger.kernels.processes.sampling import keyed_stream
from xr_granger.kernels.regression.estimator import Estimate, estimate
from xr_granger.kernels.regression.ftest import odds_to_g
from xr_granger.kernels.regression.summaries import peaks, ratio_of
from xr_granger.kernels.resampling.bootstrap import Resampled, resampled_peaks
from xr_granger.kernels.resampling.stopping import Stopping
from xr_granger.kernels.resampling.surrogates import surrogates_of
from xr_granger.kernels.settings import BACKWARD, DEFAULT_LAG_STEPS, FORWARD, Settings

# One round draws this many surrogates of each record, or as many as hold this many values.
_ROUND, _ROUND_VALUES = 32, 2**21
# Nor may its scan, which cannot be interrupted, take more products than this.
_ROUND_PRODUCTS = 10**9
# The share of pairs that may be computed in vain, to fill the last group.
_SPARE = 0.1
# Most cells of a sequential test end within so many rounds, whose drivers are kept.
_KEPT_ROUNDS = 6
_RESPONSES, _DRIVERS, _BOOTSTRAP, _SYSTEMS = range(4)

_Drivers = dict[tuple[object, ...], dict[int, Array]]


@dataclass(frozen=True)
class Resampling:
    """How to draw, and how wide an interval to report."""

    draws: int
    """Of the bootstrap."""
    level: float
    seed: int
    stopping: Stopping
    surrogates: str = "ar"

    @property
    def tail(self) -> float:
        """The probability left out on each side of an interval."""
        return round((1 - self.level) / 2, 12)

    def interval(self, values: Array) -> tuple[float, float]:
        """The percentile interval, whose ends are draws."""
        rank = math.floor(self.tail * (len(values) + 1) + 1e-9)
        ordered = np.sort(values)
        return ordered[rank - 1], ordered[-rank]

    def ratio_interval(self, ratio: Array, resampled: Resampled) -> Floats:
        """As far to either side of the estimate, on a log scale, as `level` of the draws stray.

        The search over lags draws the estimate towards 1, and the draws towards 1 once more, so a
        percentile interval would lean away from the truth.
        """
        with np.errstate(all="ignore"):
            strays = np.sort(np.abs(np.log(ratio_of(odds_to_g(resampled.odds)) / ratio)))
            stray = strays[math.ceil(self.level * (len(strays) + 1) - 1e-9) - 1]
            # Draws without a fit rule out no ratio.
            if not np.isfinite(stray):
                return np.array([0, np.inf])
            reach = stray * _few_blocks_factor(resampled.blocks, self.tail)
            return np.asarray(ratio * np.exp([-reach, reach]))


@cache
def _few_blocks_factor(blocks: int, tail: float) -> float:
    """Student's correction for a spread that is judged from so many blocks."""
    from scipy.special import ndtri, stdtrit

    return math.sqrt(blocks / (blocks - 1)) * float(stdtrit(blocks - 1, tail) / ndtri(tail))


class Observed(NamedTuple):
    """A cell, the same on the grid, its peaks, and the settings with the orders that it chose."""

    cell: Cell
    block: Block
    found: dict[str, Array]
    chosen: Settings


def over_observed(task: Callable[[Observed], Results], settings: Settings, chunk: Chunk) -> Results:
    """Scan all cells together, which is far quicker, and then apply ``task`` to each."""
    with reporting_to(lambda _: None):
        scanned = over_blocks(partial(peaks, settings), settings, chunk)

    def observe(cell: Cell) -> Results:
        found = {name: np.asarray(values[cell.index]) for name, values in scanned.items()}
        order, cross_order = (tuple(found[name].tolist()) for name in ("order", "cross_order"))
        depths = tuple(map(tuple, found["depths"].tolist()))
        chosen = replace(settings, order=order, cross_order=cross_order, depths=depths)
        return task(Observed(cell, cell.block(settings.phases), found, chosen))

    return over_cells(observe, settings, chunk)


def of_the_pair(found: Results) -> dict[str, Array]:
    """The rows at the forward peak, and whether either record has a seasonal cycle."""
    return {"n_obs": found["n_obs"][FORWARD, ...], "seasonal": np.array(found["seasonal"].any())}


def significance(settings: Settings, resampling: Resampling, chunk: Chunk) -> Results:
    """Surrogate p-values and the ratio's interval, for every cell and window."""
    drivers: _Drivers = {}
    return over_observed(partial(_significance, settings, resampling, drivers), settings, chunk)


def _significance(
    settings: Settings, resampling: Resampling, drivers: _Drivers, observed: Observed
) -> Results:
    cell, block, found, chosen = observed
    p_values, n_draws, low, high = np.full(3, np.nan), 0, np.nan, np.nan
    for stage in tracked(["test", "interval"] if found["status"] == 0 else []):
        if stage == "test":
            reached = _reached(settings, resampling, drivers, observed)
            p_values, n_draws = resampling.stopping.p_values(reached)
            reached.close()
        else:
            stream = keyed_stream(resampling.seed, _BOOTSTRAP, *cell.keys[:2])
            drawn = resampled_peaks(block, chosen, (FORWARD, BACKWARD), resampling.draws, stream)
            low, high = resampling.ratio_interval(found["ratio"], drawn)
    p_value, p_ratio = p_values[:2], p_values[2]
    scalars = {
        "ratio_low": low,
        "ratio_high": high,
        "p_ratio": p_ratio,
        "p_ratio_f22": 1 / (1 + found["ratio"]),
        "n_draws": n_draws,
    }
    return found | {"p_value": p_value} | {name: np.array(v) for name, v in scalars.items()}


def verdict(tail: float, controlled: bool, found: Results) -> Results:
    """+1 or -1 where a direction passes its test and the ratio's interval lies on its side."""
    coupled = found["p_value"] <= tail
    if controlled:
        # At a negative lag the controls end before the predictor's sample, and favour that side.
        coupled &= found["lag_at_max"] >= 0
    forward = coupled[..., FORWARD] & (found["ratio_low"] > 1)
    backward = coupled[..., BACKWARD] & (found["ratio_high"] < 1)
    return {"verdict": forward.astype(np.int8) - backward.astype(np.int8)}


def _reached(
    settings: Settings, resampling: Resampling, drivers: _Drivers, observed: Observed
) -> Generator[Bools, None, None]:
    """In batches, whether each surrogate reaches the two observed peaks and their ratio."""
    cell, block, found, chosen = observed
    if len(block.records) > 1 + settings.drivers:
        rounds = _without_direct_link(chosen, resampling, cell, block)
    elif settings.drivers > 1:
        rounds = _beside_the_block(settings, resampling, cell, block)
    else:
        rounds = _unrelated(settings, resampling, drivers, cell, block)
    for records in rounds:
        ways = estimate(Block(records, block.in_season), settings)
        null = odds_to_g(np.array([_highest(way) for way in ways]).T)
        # A surrogate without a fit counts against the data.
        yield ~np.column_stack([null < found["g_max"], ratio_of(null) < found["ratio"]])


def _highest(way: Estimate) -> Floats:
    """Each draw's largest odds. NumPy is slow along many short rows, and quick across them."""
    by_lag = way.signed_odds.reshape(-1, way.signed_odds.shape[-1]).T
    return np.asarray(np.abs(by_lag, order="C").max(axis=0))


def _rounds(
    settings: Settings, block: Block, stopping: Stopping
) -> Iterator[tuple[int, tuple[int, int]]]:
    """Each round's number, how many groups it has, and how many series a group crosses.

    Pairs that share a series are somewhat alike, so groups are as small as a round allows.
    """
    values = block.members * settings.phases * block.records[0].shape[-1]
    products = values * settings.drivers**2 * (settings.whole_lags + 2 * settings.depth)
    scanned = _ROUND_PRODUCTS // products
    most = max(min(_ROUND_VALUES // values, math.isqrt(scanned), _ROUND), 1)
    for number, pairs in tracked(enumerate(stopping.batches(most**2))):
        side = math.ceil(pairs / most)
        while side > 1 and -pairs % side**2 > _SPARE * pairs:
            side -= 1
        yield number, (math.ceil(pairs / side**2), side)


def _unrelated(
    settings: Settings, resampling: Resampling, drivers: _Drivers, cell: Cell, block: Block
) -> Iterator[list[Array]]:
    """Batches of surrogate pairs, in groups within which every response meets every driver.

    That gives many pairs, while each series is drawn and smoothed only once. The first rounds'
    drivers are kept for the next cell that shares them.
    """
    source = cache(lambda role: surrogates_of(cell.records[role], cell.frame, cell.year))

    def drawn(role: int, number: int, groups: int, side: int) -> Array:
        stream = keyed_stream(resampling.seed, role, cell.keys[role], number)
        series = source(role).draw(stream, groups * side, resampling.surrogates, settings.phases)
        return series.reshape(groups, side, *series.shape[1:])

    if (key := (cell.keys[1], cell.frame)) not in drivers:
        drivers.clear()
    kept = drivers.setdefault(key, {})
    for number, shape in _rounds(settings, block, resampling.stopping):
        driver = kept[number] if number in kept else drawn(_DRIVERS, number, *shape)
        if number < _KEPT_ROUNDS and driver.size * number <= _ROUND_VALUES:
            kept[number] = driver
        yield [drawn(_RESPONSES, number, *shape)[:, :, None], driver[:, None]]


def _beside_the_block(
    settings: Settings, resampling: Resampling, cell: Cell, block: Block
) -> Iterator[list[Array]]:
    """Batches of surrogate responses beside the real drivers, which so keep all their links."""
    source = surrogates_of(cell.records[0], cell.frame, cell.year)
    stream = keyed_stream(resampling.seed, _RESPONSES, cell.keys[0])
    largest = _ROUND_VALUES // (block.members * block.records[0].shape[-1] * len(block.records))
    for size in tracked(resampling.stopping.batches(min(max(largest, 1), _ROUND**2 // 8))):
        yield [source.draw(stream, size, resampling.surrogates, 1), *block.records[1:]]


def _without_direct_link(
    chosen: Settings, resampling: Resampling, cell: Cell, block: Block
) -> Iterator[list[Array]]:
    """Batches of surrogates of all records, which keep their links with the controls."""
    from xr_granger.kernels.resampling.system import system_of

    depth = max(chosen.reach, DEFAULT_LAG_STEPS) + chosen.depth
    system = system_of(cell, block, depth, chosen.drivers)
    stream = keyed_stream(resampling.seed, _SYSTEMS, *cell.keys)
    for _, shape in _rounds(chosen, block, resampling.stopping):
        yield from system.draw(stream, *shape, resampling.surrogates)


def forward_peak_interval(resampling: Resampling, observed: Observed) -> Results:
    """One cell's peaks, with the earliest and latest lag of the forward peak's interval."""
    cell, block, found, chosen = observed
    early, late = np.nan, np.nan
    if found["status"] == 0:
        stream = keyed_stream(resampling.seed, _BOOTSTRAP, *cell.keys[:2])
        lags = resampled_peaks(block, chosen, (FORWARD,), resampling.draws, stream).lags
        early, late = resampling.interval(lags[:, 0])
        # A peak found at one lag may lie anywhere up to half way to the next.
        early = min(early, found["lag_at_max"][FORWARD]) - 0.5
        late = max(late, found["lag_at_max"][FORWARD]) + 0.5
    forward = {name: found[name][FORWARD, ...] for name in ("lag_at_max", "at_edge", "p_value")}
    interval = {"early": np.array(early), "late": np.array(late)}
    return forward | interval | of_the_pair(found) | {"status": found["status"]}
