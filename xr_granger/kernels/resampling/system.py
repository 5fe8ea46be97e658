"""Surrogates of two records and their controls together, with every link but the direct one.

A surrogate that ignored the controls would lack the paths through them, which the scan meets at
negative lags, and so would take any such path for a direct link.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xr_granger.core.arrays import Array, Floats, Ints
from xr_granger.kernels.cells.traversal import Block, Cell
from xr_granger.kernels.resampling.equations import Equation, Term, equation_of
from xr_granger.kernels.resampling.shocks import Shocks, stratified
from xr_granger.kernels.resampling.surrogates import centred, scaled, time_of_year

_PAIR = (0, 1)
# The squared t-values at which terms enter. Missing a real link with a control raises false
# alarms, while a chance one does little harm. For the direct link it is the other way round.
_ENTRY, _DIRECT_ENTRY = 5, 12
_LONGEST_DELAY = 60


@dataclass(frozen=True)
class System:
    """A sparse vector autoregression of response, driver and controls, and its shocks."""

    links: Ints
    """Rows of (target, source, delay), in the order in which they act."""
    weights: Floats
    shocks: list[Shocks]
    means: list[Floats]
    details: list[Floats]
    """What whole steps leave open about each record's phases, with NaN in its gaps."""

    def draw(self, generator: np.random.Generator, count: int, kind: str) -> list[Array]:
        """Surrogates of all records, each as (count, members, phases, time)."""
        from xr_granger.kernels.resampling.recursions import run_system

        shuffled = [shocks.shuffled(generator, count, kind) for shocks in self.shocks]
        for shocks, dealt in zip(self.shocks, shuffled, strict=True):
            # The system runs on through the gaps.
            gaps = np.isnan(shocks.values)
            dealt[gaps] = generator.choice(shocks.stock, (gaps.sum(), count))
        drawn = np.stack(np.broadcast_arrays(*shuffled))
        run_system(self.links, self.weights, drawn)
        records = []
        for series, means, detail in zip(drawn, self.means, self.details, strict=True):
            values = _at_phases(np.moveaxis(series[: len(means)], -1, 0) + means, detail.shape[1])
            records.append(values + generator.choice([-1.0, 1.0], (count, 1, 1, 1)) * detail)
        return records


def system_of(cell: Cell, block: Block, depth: int) -> System:
    """Fit a cell's records on the grid, with links that take up to ``depth`` steps."""
    records = [scaled(record) for record in block.records]
    months = time_of_year(cell.year, np.arange(*cell.frame))
    series, means = zip(*(centred(record[:, 0], months) for record in records), strict=True)
    members, depth = [len(one) for one in series], min(depth, _LONGEST_DELAY)
    equations = [equation_of(series, target, depth) for target in range(len(series))]
    order, chosen = _simplest_order(equations, members)

    links, weights, shocks = [], [], {}
    for target in order:
        terms = chosen.get(target) or _terms(equations[target], order, members)[0]
        fitted, residuals = equations[target].fit(terms)
        shocks[target] = stratified(residuals, 0, months)
        for (source, delay), weight in zip(terms, fitted, strict=True):
            if {source, target} != set(_PAIR):
                links.append((target, source, delay))
                weights.append(weight)
    table = np.array(links, dtype=np.int64).reshape(-1, 3)
    details = [
        record * 0 + np.nan_to_num(record - _at_phases(record[:, 0], record.shape[1]))
        for record in records
    ]
    stable = _stable(table, np.array(weights), len(series))
    return System(table, stable, [shocks[i] for i in sorted(shocks)], list(means), details)


def _simplest_order(
    equations: Sequence[Equation], members: Sequence[int]
) -> tuple[list[int], dict[int, list[Term]]]:
    """The order in which the series act within one step, and the terms of the pair.

    A common driver or a mediator has to act before the pair and a common effect after it, or else
    the two seem linked. Each control goes where it leaves the least sign of a direct link.
    """
    early: set[int] = set()
    least = math.inf
    for control in (None, *range(2, len(equations))):
        trial = early if control is None else early | {control}
        order = sorted(range(len(members)), key=lambda i: (members[i], i not in trial))
        found = {target: _terms(equations[target], order, members) for target in _PAIR}
        evidence = sum(direct for _, direct in found.values())
        if control is None or evidence < least:
            early, least = trial, evidence
            best = order, {target: terms for target, (terms, _) in found.items()}
        if least == 0:
            break
    return best


def _terms(
    equation: Equation, order: list[int], members: Sequence[int]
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
    direct = {s: sources.pop(s) for s in list(sources) if {s, target} == set(_PAIR)}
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
