"""One look at the records of every analysis, for traits that fake or hide a link."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from xr_granger.core.arrays import Array, Bools, Floats
from xr_granger.core.traits import TRAITS, Trait
from xr_granger.kernels.cells.traversal import Block, Results

FEW_SERIES = 256
"""A record of more series than this gets a glance, and a full look only where that shows cause."""
_GLANCE = 32
_FEWEST = 24
_DEGREE = 3
# A trend holds this share of the variance, with this F after allowing for the rest's memory.
_TREND_SHARE, _CLEAR_TREND, _HINT_OF_A_TREND = 0.03, 6, 5
# Two trends are shared if their curves correlate so well.
_ALIKE = 0.5


@dataclass(frozen=True)
class Inspection:
    """A task for blocks, whose first records are compared and the others controls."""

    compared: int
    are_few: Sequence[bool]
    """For each record, whether all its series get a full look."""

    def __call__(self, block: Block) -> Results:
        series = [record[..., 0, :] for record in block.records]
        traits = np.zeros(block.shape, np.int16)
        traits[self._share_a_trend(series, block.shape)] |= Trait.SHARED_TREND
        return {TRAITS: traits}

    def _share_a_trend(self, series: Sequence[Array], shape: tuple[int, ...]) -> Bools:
        """Unless a control has it too, and so takes it out."""
        suspect = np.zeros(shape, bool)
        for values, few in zip(series[: self.compared], self.are_few, strict=False):
            seen = values if few else values[..., :: max(1, values.shape[-1] // _GLANCE)]
            suspect |= _trends(seen, _CLEAR_TREND if few else _HINT_OF_A_TREND).any(axis=(-2, -1))
        if not suspect.any():
            return suspect
        curves = [_trends(_some(values, suspect), _CLEAR_TREND) for values in series]

        def alike(one: Floats, other: Floats) -> Bools:
            return np.asarray(abs((one * other).sum(axis=-1)) > _ALIKE)

        shared = np.zeros(np.count_nonzero(suspect), bool)
        for one, other in combinations(curves[: self.compared], 2):
            found = alike(one, other)
            for control in curves[self.compared :]:
                found = found & ~alike(one, control)
            shared |= found.mean(axis=-1) >= 0.5
        suspect[suspect] = shared
        return suspect


def _some(values: Array, cells: Bools) -> Array:
    """(cells, members, time) of (*batch, members, time), or one row for all that share it."""
    if values.size == values.shape[-2] * values.shape[-1]:
        return values.reshape(1, *values.shape[-2:])
    return np.asarray(np.broadcast_to(values, (*cells.shape, *values.shape[-2:]))[cells])


@functools.lru_cache(maxsize=4)
def _polynomials(length: int) -> Floats:
    """Orthonormal, as (time, degree), from the constant on."""
    powers = np.vander(np.linspace(-1, 1, length), _DEGREE + 1, increasing=True)
    return np.linalg.qr(powers)[0]


def _trends(values: Array, clear: float) -> Floats:
    """Each series' slow curve as a unit vector of polynomial weights, or 0 if it is not clear."""
    length = values.shape[-1]
    if length < _FEWEST:
        return np.zeros((*values.shape[:-1], _DEGREE))
    basis = _polynomials(length)
    rows = np.array(values, float, order="C").reshape(-1, length)
    present = np.isfinite(rows)
    count = present.sum(axis=1)
    gappy = count < length
    with np.errstate(all="ignore"):
        if gappy.any():
            rows[~present] = 0
        rows -= (rows.sum(axis=1) / count)[:, None]
        if gappy.any():
            rows[~present] = 0
        weights = np.nan_to_num(rows @ basis)
        explained = np.square(weights).sum(axis=1)
        if gappy.any():
            products = (basis[:, :, None] * basis[:, None]).reshape(length, -1)
            gram = (present[gappy] @ products).reshape(-1, _DEGREE + 1, _DEGREE + 1)
            solved = np.linalg.solve(gram + 1e-9 * np.eye(_DEGREE + 1), weights[gappy, :, None])
            explained[gappy] = (solved[..., 0] * weights[gappy]).sum(axis=1)
            weights[gappy] = solved[..., 0]
        rows -= weights @ basis.T
        if gappy.any():
            rows[~present] = 0
        left = np.einsum("ij,ij->i", rows, rows)
        memory = (np.einsum("ij,ij->i", rows[:, 1:], rows[:, :-1]) / left).clip(0, 0.999)
        f_stat = explained / _DEGREE * (count - _DEGREE - 1) * (1 - memory) / (1 + memory)
        found = ~(f_stat <= clear * left) & (explained > _TREND_SHARE * (explained + left))
        curves = weights[:, 1:] / np.linalg.norm(weights[:, 1:], axis=1, keepdims=True)
    curves = np.where((found & (count >= _FEWEST))[:, None], curves, 0)
    return curves.reshape(*values.shape[:-1], _DEGREE)
