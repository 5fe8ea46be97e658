"""Handing the cells of a block to a method, a batch at a time."""

import math
from collections.abc import Callable

import numpy as np

from xr_granger.core.arrays import Array
from xr_granger.core.progress import tracked
from xr_granger.core.status import Status
from xr_granger.kernels.cells.seasonality import is_clear, year_waves
from xr_granger.kernels.cells.traversal import Block, Results, block_slices, store_part
from xr_granger.kernels.joint.moments import JointRecords

# So many values keep a batch in cache, yet spread Python's overhead.
_BATCH_VALUES = 2**18


def in_batches(
    task: Callable[[JointRecords], Results], load: int, predicted: int, block: Block
) -> Results:
    """The results of a task whose largest array holds ``load`` values for each cell.

    They are joined by `seasonal`, for each of the first ``predicted`` records.
    """
    members = block.members
    block = block.joined(gap=1)
    shape, length = block.shape, block.records[0].shape[-1]
    waves = np.tile(year_waves(block.year_length, length // members), members)
    in_season = np.ones((1, 1, length), bool) if block.in_season is None else block.in_season
    wanted, *records = (
        np.broadcast_to(array[..., 0, 0, :], (*shape, length))
        for array in (in_season, *block.records)
    )
    load = max(load, len(records) * length)

    results: dict[str, Array] = {}
    for index in tracked(block_slices(shape, _BATCH_VALUES // load)):
        batch = wanted[index].shape[:-1]
        values = np.empty((*batch, len(records), length))
        for number, record in enumerate(records):
            part = record[index]
            # A field stored time-first is transposed far faster from a compact copy.
            values[..., number, :] = part if part.strides[-1] == part.itemsize else part.copy("K")
        cells = math.prod(batch)
        joint = JointRecords.of(
            values.reshape(cells, -1, length), wanted[index].copy().reshape(cells, length), waves
        )
        seasonal = is_clear(joint.cycles[:, :predicted], block.year_length, length)
        seasonal &= (joint.status == Status.OK)[:, None]
        found = {**task(joint), "seasonal": seasonal}
        by_cell = {name: flat.reshape(*batch, *flat.shape[1:]) for name, flat in found.items()}
        store_part(by_cell, results, index, shape)
    return results
