"""From a chunk's samples to padded series on the grid, on each chronology of an age ensemble."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xr_granger.core.arrays import Array, Floats, Ints
from xr_granger.kernels.cells.samples import Samples
from xr_granger.kernels.forcing.batch import warped

# The least variation of the waits, the least skewness, and the most rank correlation of neighbours.
_IRREGULAR, _SKEWED, _UNRELATED = 0.65, 0.7, 0.3
_FEWEST_EVENTS = 8
# Chronologies of one record differ in their values by at most this share of its variance.
_MOST_SCATTER = 0.1


def refuse_event_list(forcing: Samples) -> None:
    """Events come at random times, with skewed sizes of one sign that do not follow one another.

    Smoothing would take them for samples of a quantity, and bridge the quiet times between them.
    """
    arrays = [array for array in (forcing.values, forcing.positions) if array is not None]
    if any(array.size > array.shape[-1] for array in arrays):
        return
    values, places = forcing.part([0] * (forcing.values.ndim - 1)).present_near(*forcing.extent())
    if len(values) < _FEWEST_EVENTS or not ((values > 0).all() or (values < 0).all()):
        return
    waits, sizes = np.diff(places), abs(values) / abs(values).max()
    ranks = sizes.argsort().argsort() - (len(sizes) - 1) / 2
    if (
        waits.std() > _IRREGULAR * waits.mean()
        and ((sizes - sizes.mean()) ** 3).mean() > _SKEWED * sizes.std() ** 3
        and ranks[1:] @ ranks[:-1] < _UNRELATED * (ranks @ ranks)
    ):
        raise ValueError(
            "A forcing looks like a list of events, which would be misread as samples. Pass its "
            '.granger.regrid(step, how="sum"), or on the command line add :events=true to its '
            "source. If it does hold samples, pass its .granger.regrid(step)."
        )


def on_grid(record: Samples, shape: tuple[int, ...], frame: tuple[int, int], shared: bool) -> Array:
    """Cells of this shape as (batch, members, time), with a batch of 1 if it may be ``shared``."""
    values = record.on_grid(*frame)[..., 0, :]
    if not shared or max(values.shape[:-2], default=1) > 1:
        values = np.broadcast_to(values, (*shape, *values.shape[-2:]))
    return values.reshape(-1, *values.shape[-2:])


def spans_of(series: Sequence[Array], core: tuple[int, int]) -> Ints:
    """On (batch, 3): where the first forcing begins, and the overlap of response and driver.

    The overlap lies within the ``core``. If there is none, it is one point without a value.
    """
    present = np.broadcast_arrays(*(np.isfinite(values).any(axis=1) for values in series))
    pair = [mask[:, slice(*core)] for mask in present[:2]]
    start = core[0] + np.max([mask.argmax(axis=1) for mask in pair], axis=0)
    stop = core[1] - np.max([mask[:, ::-1].argmax(axis=1) for mask in pair], axis=0)
    earliest = np.min([start, *(mask.argmax(axis=1) for mask in present[1:])], axis=0)
    return np.column_stack([earliest, start, np.maximum(stop, start + 1)])


def _shared_values(values: Array) -> Array:
    """The mean over the chronologies, of which each may have been cut or detrended on its own."""
    count, total, scatter = np.zeros((3, len(values), values.shape[-1]))
    first = np.fmax.reduce(values, axis=1)
    for one in values.swapaxes(0, 1):
        present = np.isfinite(one)
        apart = np.subtract(one, first, where=present, out=np.zeros(one.shape))
        count, total, scatter = count + present, total + apart, scatter + apart**2
    known = count > 0
    mean = first + total / count.clip(min=1)
    scatter = (scatter - total**2 / count.clip(min=1)).sum() / max((count - known).sum(), 1)
    if known.any() and scatter > _MOST_SCATTER * mean[known].var():
        raise ValueError(
            "The members of the age ensemble differ in the response's values too, so they are no "
            "chronologies of one record. Select one record, or analyse each on one chronology."
        )
    return np.asarray(mean)


@dataclass(frozen=True)
class Ensemble:
    """One cell, whose records are (members x chronologies, samples) or have one row for all.

    The response stays on its mean ages, and each of its chronologies moves the forcings instead.
    Every chronology then explains the same values, so their likelihoods compare.
    """

    records: Sequence[Samples]
    count: int
    frame: tuple[int, int]

    def response(self) -> Array:
        record = self.records[0]
        values = self._split(record.values)
        known = _shared_values(values) if values.strides[1] else values[:, 0]
        positions = record.positions if self._mean_ages is None else self._mean_ages
        return replace(record, values=known, positions=positions).on_grid(*self.frame)[None, :, 0]

    def forcings(self, chosen: Ints) -> list[Array]:
        """With these chronologies as the batch."""
        if self._mean_ages is None:
            return [self._on_grid(record, chosen, self.frame) for record in self.records[1:]]
        shifts = self._shifts(chosen)
        spare = int(abs(shifts).max()) + 1
        frame, shifts = (
            (self.frame[0] - spare, self.frame[1] + spare),
            np.pad(shifts, [(0, 0), (0, 0), (spare, spare)]),
        )
        moved = (warped(self._on_grid(one, chosen, frame), shifts) for one in self.records[1:])
        return [values[..., spare:-spare] for values in moved]

    def _split(self, array: Array) -> Array:
        return array.reshape(-1, self.count if len(array) > 1 else 1, array.shape[-1])

    def _on_grid(self, record: Samples, chosen: Ints, frame: tuple[int, int]) -> Array:
        def some(array: Array) -> Array:
            return array[None] if len(array) == 1 else self._split(array)[:, chosen].swapaxes(0, 1)

        positions = None if record.positions is None else some(record.positions)
        return replace(record, values=some(record.values), positions=positions).on_grid(*frame)[
            :, :, 0
        ]

    @cached_property
    def _mean_ages(self) -> Floats | None:
        """On (members, samples), if the response has several chronologies."""
        positions = self.records[0].positions
        if positions is None or len(positions) == 1:
            return None
        ages = self._split(positions)
        dated = np.isfinite(ages)
        with np.errstate(invalid="ignore"):
            return np.asarray(ages.sum(axis=1, where=dated) / dated.sum(axis=1))

    def _shifts(self, chosen: Ints) -> Floats:
        """How much later than its mean age each chronology dates each point of the frame."""
        assert self._mean_ages is not None
        assert self.records[0].positions is not None
        ages, points = self._split(self.records[0].positions), np.arange(*self.frame)
        shifts = np.zeros((len(chosen), len(ages), len(points)))
        for member, means in enumerate(self._mean_ages):
            order = np.argsort(means)
            for shift, own in zip(shifts[:, member], ages[member, chosen], strict=True):
                if len(dated := order[np.isfinite(own[order])]):
                    shift[:] = np.interp(points, means[dated], own[dated] - means[dated])
        return shifts
