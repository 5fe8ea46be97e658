"""A block bootstrap of the regression rows of one cell.

The sums of products are taken once for each block of time. A draw is then a weighted sum of
blocks, the same for both directions, and never touches the records.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from xr_granger.core.arrays import Floats, Ints
from xr_granger.core.progress import tracked
from xr_granger.kernels.cells.traversal import Block, block_slices
from xr_granger.kernels.regression.estimator import with_common_gaps
from xr_granger.kernels.resampling.surrogates import scaled
from xr_granger.kernels.settings import Settings

# n samples make n**0.4 blocks: 11 of 400, 21 of 2000.
_BLOCK_EXPONENT, _FEWEST_BLOCKS = 0.4, 8
_DRAWS_AT_ONCE = 1024
# Multiplications in one compiled call, which cannot be interrupted.
_CALL_SIZE = 10**9


class Resampled(NamedTuple):
    """Each draw's largest ``g / (1 - g)`` and its lag, as (draws, ways)."""

    odds: Floats
    lags: Ints
    blocks: int


def resampled_peaks(
    block: Block,
    settings: Settings,
    ways: Sequence[int],
    draws: int,
    generator: np.random.Generator,
) -> Resampled:
    """Draw one cell's peaks at fixed orders and depths. A draw without any fit has odds of 0."""
    from xr_granger.kernels.resampling.block_sums import tiled_counts, update_peaks

    block = with_common_gaps(block, settings.drivers)
    joined = block.joined(settings.margin)
    labels = _time_blocks(block, joined, settings.drivers)
    instants = np.argsort(labels, kind="stable")
    ends = np.append(0, np.bincount(labels).cumsum())
    blocks = len(ends) - 1

    odds = np.zeros((len(ways), draws))
    best = np.full((len(ways), draws), settings.first_lag)
    for (some,) in tracked(block_slices((draws,), _DRAWS_AT_ONCE)):
        weights = tiled_counts(generator.integers(blocks, size=(some.stop - some.start, blocks)))
        for row, way in tracked(enumerate(ways)):
            peaks = odds[row, some], best[row, some]
            targets = settings.drivers if way else 1
            for own, cross, lags in _regressions(joined, settings, way):
                per_lag = (len(own) + len(cross)) ** 2 * (len(labels) + weights.size)
                for part in tracked(block_slices((len(lags),), _CALL_SIZE // per_lag)):
                    update_peaks(own, cross, lags[part], instants, ends, weights, *peaks, targets)
    return Resampled(odds.T, best.T, blocks)


def _time_blocks(block: Block, joined: Block, drivers: int) -> Ints:
    """The block of each instant of the joined members. Blocks hold equal numbers of samples."""
    from xr_granger.kernels.cells.likeness import likeness

    response, driver = (np.isfinite(record[0, 0]) for record in joined.records[:2])
    present = 0.5 * response + 0.5 * driver
    if joined.in_season is not None:
        present *= joined.in_season[0, 0]
    # Members that share a record depend on each other, so a block takes a time from all of them.
    shared = block.members > 1 and any(
        len(record) == 1 or likeness(record[None, :, 0]).common
        for record in block.records[: 1 + drivers]
    )
    copies = block.members if shared else 1
    present = present.reshape(copies, -1).mean(axis=0)
    samples = present.sum()
    blocks = max(_FEWEST_BLOCKS, round(samples**_BLOCK_EXPONENT))
    before = present.cumsum() - present
    return np.tile(np.minimum(before * blocks / samples, blocks - 1).astype(np.int64), copies)


def _regressions(
    joined: Block, settings: Settings, way: int
) -> Iterator[tuple[Floats, Floats, Ints]]:
    """For each phase: own terms, cross terms, and rows of a lag in whole steps and in fractions."""
    from xr_granger.kernels.resampling.block_sums import orthonormal

    response, *others = (scaled(record[0]) for record in joined.records)
    drivers, controls = others[: settings.drivers], others[settings.drivers :]
    predicted, predictors = (drivers, [response]) if way else ([response], drivers)
    depths = [int(settings.order[way])] * len(predicted) + list(settings.depths[way])
    past = [(record, 1 + back) for record, depth in enumerate(depths) for back in range(depth)]
    own = np.array([*past, *((target, 0) for target in range(len(predicted)))])
    cross = np.array([*np.ndindex(len(predictors), int(settings.cross_order[way]))])
    predictor_moves = len(predictors[0]) > 1
    steps, phases = settings.fine_lags(predictor_moves)
    lags = np.column_stack([steps - settings.reach, settings.lags])
    always = np.ones(response.shape[-1], dtype=bool)
    for phase in tracked(sorted(set(phases.tolist()))):
        row_phase, cross_phase = (0, phase) if predictor_moves else (phase, 0)
        series = np.array([record[row_phase % len(record)] for record in (*predicted, *controls)])
        wanted = always if joined.in_season is None else joined.in_season[0, row_phase].copy()
        yield (
            orthonormal(series, own, wanted),
            orthonormal(np.array([record[cross_phase] for record in predictors]), cross, always),
            lags[phases == phase],
        )
