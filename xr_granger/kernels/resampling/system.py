"""Surrogates of two records and their controls together, with every link but the direct one.

A surrogate that ignored the controls would lack the paths through them, which the scan meets at
negative lags, and so would take any such path for a direct link.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xr_granger.core.arrays import Array, Floats, Ints
from xr_granger.kernels.cells.samples import Samples
from xr_granger.kernels.cells.traversal import Block, Cell, block_slices
from xr_granger.kernels.resampling.equations import Equation, Term, equations_of
from xr_granger.kernels.resampling.recursions import run_system
from xr_granger.kernels.resampling.seasons import stark_seasons
from xr_granger.kernels.resampling.shocks import Shocks, stratified, unmoved
from xr_granger.kernels.resampling.surrogates import centred, scaled, surrogates_of, time_of_year

# The squared t-values at which terms enter. Missing a real link with a control raises false
# alarms, while a chance one does little harm. For the direct link it is the other way round.
_ENTRY, _DIRECT_ENTRY = 5, 12
_LONGEST_DELAY = 60
_BATCH_VALUES = 2**19
_LONGEST_CYCLE, _NO_SHOCKS = 12, 1e-5


@dataclass(frozen=True)
class System:
    """A sparse vector autoregression of response, drivers and controls, and its shocks."""

    links: Ints
    """Rows of (target, source, delay), in the order in which they act."""
    weights: Floats
    shocks: list[Shocks]
    means: list[Floats]
    scales: list[Floats | None]
    """What each record was divided by, if its seasons scale it manyfold."""
    details: list[Floats]
    """What whole steps leave open about each record's phases, with NaN in its gaps."""
    drivers: int

    def draw(
        self, generator: np.random.Generator, groups: int, side: int, kind: str
    ) -> Iterator[list[Array]]:
        """Surrogates of all records, in batches of (groups, rows, side, members, phases, time).

        The system is linear, so a surrogate is the sum of its responses to the shocks of the
        response, of the drivers and of the controls. In a group, ``side`` draws of each are crossed
        in a Latin square, in which any two surrogates share at most one of the three.
        """
        drivers, controls = range(1, 1 + self.drivers), range(1 + self.drivers, len(self.shocks))
        by_row, by_column, diagonal = (
            self._responses(generator, origins, groups, side, kind)
            for origins in ([0], drivers, controls)
        )
        terms: list[list[Array]] = [[] for _ in self.shocks]
        for record, part in by_row.items():
            terms[record].append(part[:, :, None])
        for record, part in by_column.items():
            terms[record].append(np.broadcast_to(part[:, None], (groups, side, *part.shape[1:])))
        for record, part in diagonal.items():
            ring = np.concatenate([part, part[:, :-1]], axis=1)
            terms[record].append(np.moveaxis(sliding_window_view(ring, side, axis=1), -1, 2))
        row_values = groups * side * max(detail.size for detail in self.details)
        for (rows,) in block_slices((side,), _BATCH_VALUES // row_values):
            yield [functools.reduce(np.add, (term[:, rows] for term in own)) for own in terms]

    def _responses(
        self,
        generator: np.random.Generator,
        origins: Sequence[int],
        groups: int,
        side: int,
        kind: str,
    ) -> dict[int, Array]:
        """The response of each record that some records' shocks reach, plus their own means."""
        count = groups * side
        members, length = max(shocks.values.shape for shocks in self.shocks)
        drawn = np.zeros((len(self.shocks), members, length, count))
        for origin in origins:
            shocks = self.shocks[origin]
            permuted, gaps = shocks.shuffled(generator, count, kind), np.isnan(shocks.values)
            # The system runs on through the gaps.
            permuted[gaps] = generator.choice(shocks.stock, (gaps.sum(), count))
            drawn[origin] = permuted
        reached = set(origins)
        for _ in self.shocks:
            reached |= {target for target, source, _ in self.links.tolist() if source in reached}
        acting = np.isin(self.links[:, 1], list(reached))
        run_system(self.links[acting], self.weights[acting], drawn)

        parts = {}
        for record in sorted(reached):
            means, detail = self.means[record], self.details[record]
            values = np.ascontiguousarray(np.moveaxis(drawn[record, : len(means)], -1, 0))
            if (scales := self.scales[record]) is not None:
                values = values * scales
            if record in origins:
                signs = generator.choice([-1.0, 1.0], (count, 1, 1, 1))
                values = _at_phases(values + means, detail.shape[1]) + signs * detail
            else:
                values = _at_phases(values, detail.shape[1])
            parts[record] = values.reshape(groups, side, *values.shape[1:])
        return parts


def system_of(cell: Cell, block: Block, depth: int, drivers: int) -> System:
    """Fit a cell's records on the grid, with links that take up to ``depth`` steps."""
    records = [scaled(record) for record in block.records]
    evened = (_evened(record[:, 0], cell) for record in records)
    series, means, scales, months = zip(*evened, strict=True)
    members, depth = [len(one) for one in series], min(depth, _LONGEST_DELAY)
    equations = equations_of(series, depth)
    order, chosen = _simplest_order(equations, members, drivers)

    links, weights, shocks = [], [], {}
    for target in order:
        if target > drivers and _runs_by_itself(records[target][:, 0]):
            shocks[target] = unmoved(series[target])
            continue
        terms = chosen.get(target) or _terms(equations[target], order, members, drivers)[0]
        fitted, residuals = equations[target].fit(terms)
        shocks[target] = stratified(residuals, 0, months[target])
        for (source, delay), weight in zip(terms, fitted, strict=True):
            if not _is_direct(source, target, drivers):
                links.append((target, source, delay))
                weights.append(weight)
    table = np.array(links, dtype=np.int64).reshape(-1, 3)
    details = [
        record * 0 + np.nan_to_num(record - _at_phases(record[:, 0], record.shape[1]))
        for record in records
    ]
    stable = _stable(table, np.array(weights), len(series))
    ordered = [shocks[i] for i in sorted(shocks)]
    return System(table, stable, ordered, list(means), list(scales), details, drivers)


def _evened(values: Floats, cell: Cell) -> tuple[Floats, Floats, Floats | None, Floats | None]:
    """A record less its means and over any scales, then those, and its time of year."""
    months = time_of_year(cell.year, np.arange(*cell.frame))
    series, means = centred(values, months)
    if not (seasons := stark_seasons(series, months)):
        return series, means, None, months
    scales = surrogates_of(Samples(values, None, cell.frame[0]), cell.frame, cell.year).scales
    series = (series - seasons.means) / (1 if scales is None else scales)
    return series, means + seasons.means, scales, seasons.months


def _runs_by_itself(control: Floats) -> bool:
    """Whether its past leaves nothing to chance, as for a trend, a sine or a month's dummy."""
    (equation,) = equations_of([control], _LONGEST_CYCLE)
    left = equation.fit([(0, 1 + back) for back in range(_LONGEST_CYCLE)])[1]
    known = left[~np.isnan(left)]
    return bool(len(known) > 2 * _LONGEST_CYCLE and known.std() < _NO_SHOCKS)


def _is_direct(source: int, target: int, drivers: int) -> bool:
    """Whether a link joins the response and a driver."""
    return 0 == min(source, target) < max(source, target) <= drivers


def _simplest_order(
    equations: Sequence[Equation], members: Sequence[int], drivers: int
) -> tuple[list[int], dict[int, list[Term]]]:
    """The order in which the series act within one step, and the terms of response and drivers.

    A common driver or a mediator has to act before the pair and a common effect after it, or else
    the two seem linked. Each control goes where it leaves the least sign of a direct link.
    """
    early: set[int] = set()
    least = math.inf
    for control in (None, *range(1 + drivers, len(equations))):
        trial = early if control is None else early | {control}
        order = sorted(range(len(members)), key=lambda i: (members[i], i not in trial))
        found = {i: _terms(equations[i], order, members, drivers) for i in range(1 + drivers)}
        evidence = sum(direct for _, direct in found.values())
        if control is None or evidence < least:
            early, least = trial, evidence
            best = order, {target: terms for target, (terms, _) in found.items()}
        if least == 0:
            break
    return best


def _terms(
    equation: Equation, order: list[int], members: Sequence[int], drivers: int
) -> tuple[list[Term], float]:
    """One series' terms, and the evidence for a direct link among them.

    The direct terms come last, so that they never stand in for a control. They are fitted all the
    same, so that no control stands in for them.
    """
    target = equation.target
    # A record that all members share cannot follow any one of them.
    sources = {
        source: int(rank >= order.index(target))
        for rank, source in enumerate(order)
        if members[source] <= members[target]
    }
    direct = {s: sources.pop(s) for s in list(sources) if _is_direct(s, target, drivers)}
    terms, _ = equation.extended([], sources, _ENTRY)
    return equation.extended(terms, direct, _DIRECT_ENTRY)


def _stable(links: Ints, weights: Floats, count: int) -> Floats:
    """The weights, damped just enough that the system cannot grow."""
    targets, sources, delays = links.T
    depth = delays.max(initial=1)
    matrices = np.zeros((count, depth + 1, count))
    matrices[targets, delays, sources] = weights
    companion = np.eye(count * depth, k=-count)
    companion[:count] = np.linalg.solve(
        np.eye(count) - matrices[:, 0], matrices[:, 1:].reshape(count, -1)
    )
    return np.asarray(weights / max(1.0, np.abs(np.linalg.eigvals(companion)).max()) ** delays)


def _at_phases(values: Floats, phases: int) -> Floats:
    """From (..., time) to (..., phases, time), by cubic interpolation."""
    if phases == 1:
        return values[..., None, :]
    nodes, fractions = np.arange(-1, 3), np.arange(phases) / phases
    weights = np.vander(fractions, 4) @ np.linalg.inv(np.vander(nodes))
    times = np.clip(nodes[:, None] + np.arange(values.shape[-1]), 0, values.shape[-1] - 1)
    return np.asarray(weights @ values[..., times])
