"""The first-order response to a driver, and its sums of products at many times and lags at once.

The response is exact at any instant, for a driver that is linear between its samples. The
driver must start at 0, and the response starts from rest.
"""

from typing import NamedTuple

import numpy as np

from xr_granger.core.arrays import Bools, Floats, Ints
from xr_granger.kernels.jit.compiling import compiled, inner, require
from xr_granger.kernels.jit.lanes import LANES, at, load, splat, store
from xr_granger.kernels.jit.products import dot

TAUS = 16
"""So many response times go through the loops side by side."""


def advance(tau: Floats, fraction: Floats | float, axis: int) -> Floats:
    """Weights, on a new ``axis``, that give the response a fraction of a step after a sample.

    They apply to the response at that sample, the driver there, and the driver's next sample.
    """
    gained = -np.expm1(-fraction / np.maximum(tau, 1e-100))
    following = fraction - tau * gained
    return np.stack([1 - gained, gained - following, following], axis)


def remembered(driver: Floats, tau: Floats) -> Floats:
    """The response to (batch, members, time) at its samples, for a tau on (batch)."""
    found = np.empty((max(len(driver), len(tau)), *driver.shape[1:]))
    _remember(np.ascontiguousarray(driver), advance(tau, 1.0, 1), found)
    return found


def response_to(driver: Floats, tau: Floats, lag: Floats) -> Floats:
    """The same after a lag on (batch, 1 or time)."""
    whole = np.floor(lag)
    weights = advance(tau[:, None], 1 - (lag - whole), 0)
    memory = remembered(driver, tau)
    found = np.zeros_like(memory)
    require(len(lag) == len(found) and lag.shape[1] in (1, found.shape[2]), "a lag for each sample")
    _delay(np.ascontiguousarray(driver), whole.astype(np.int64), weights, memory, found)
    return found


def pulse_responses(gain: Floats, tau: Floats, lag: Floats, times: Ints) -> Floats:
    """To a driver of 1 at time 0, on (batch, times, draws), for parameters on (batch, draws)."""
    whole, step = np.floor(lag), advance(tau, 1.0, 0)
    kept, before, following = advance(tau, 1 - (lag - whole), 0) * gain
    # It has three values of its own, and then decays.
    tail = step[0] * step[2] + step[1]
    firsts = np.stack([following, kept * step[2] + before, kept * tail, step[0]])
    found = np.zeros((len(gain), len(times), gain.shape[1]))
    require(whole.min() >= times[0] and (np.diff(times) == 1).all(), "every time from the lag on")
    _spread_pulses(firsts, whole.astype(np.int64) - times[0], found)
    return found


@compiled
def _spread_pulses(firsts: Floats, starts: Ints, found: Floats) -> None:
    for case in range(len(found)):
        for draw in range(found.shape[2]):
            pulse, value = found[case, starts[case, draw] :, draw], 0.0
            for t in range(len(pulse)):
                pulse[t] = value = firsts[t, case, draw] if t < 3 else value * firsts[3, case, draw]


@compiled
def _remember(driver: Floats, weights: Floats, found: Floats) -> None:
    for case in range(len(found)):
        own = weights[case % len(weights)]
        kept, before, now = own[0], own[1], own[2]
        for member in range(found.shape[1]):
            values, memory = driver[case % len(driver), member], found[case, member]
            memory[0] = latest = 0.0
            for t in range(1, len(values)):
                memory[t] = latest = kept * latest + (before * values[t - 1] + now * values[t])


@compiled
def _delay(driver: Floats, whole: Ints, weights: Floats, memory: Floats, found: Floats) -> None:
    length, parts = found.shape[2], whole.shape[1]
    for case in range(len(found)):
        for member in range(found.shape[1]):
            for part in range(parts):
                back = whole[case, part] + 1
                first = max(part * length // parts, back)
                stop = max(min((part + 1) * length // parts, length - 1 + back), first)
                target, past = found[case, member, first:stop], memory[case, member, first - back :]
                values = driver[case % len(driver), member, first - back :]
                a, b, c = weights[0, case, part], weights[1, case, part], weights[2, case, part]
                for t in range(len(target)):
                    target[t] = a * past[t] + b * values[t] + c * values[t + 1]


class Sums(NamedTuple):
    """Over the rows in each block of time. All arrays end in the axes (lag, tau)."""

    cross: Floats
    """Of the response times each column, on (batch, columns, blocks)."""
    squares: Floats
    """Of its square, on (batch, blocks)."""
    level: Floats
    """The part of all blocks' squares that the members' means explain, on (batch)."""


class _Space(NamedTuple):
    memory: Floats
    """(time, TAUS): the response at the samples."""
    running: Floats
    """(time, 3, TAUS): running sums of that times itself, and times the driver's two samples."""
    driver_running: Floats
    """(time, 2): running sums of the driver times itself, and times its previous sample."""
    needed: Floats
    """Nonzero at the times for which running sums are kept."""
    products: Floats
    """(whole lags, 6, TAUS): such products over the rows of one block."""
    with_driver: Floats
    with_memory: Floats
    """One column's products with those at each whole lag."""
    ones: Floats
    totals: Floats


def response_sums(
    driver: Floats, columns: Floats, rows: Bools, edges: Ints, taus: Floats, lags: Floats
) -> Sums:
    """For the response at each of ``taus`` and ``lags``, without making any of these series.

    The columns are (batch, columns, members, time), and zero outside the rows. Blocks of time lie
    between the ``edges``. The cost is that of a few passes over the driver for each tau.
    """
    batch = max(len(array) for array in (driver, columns, rows, taus, lags))
    whole, length = np.floor(lags).astype(np.int64), driver.shape[-1]
    require(taus.shape[1] == TAUS, "whole vectors of response times")
    require(columns.shape[2:] == rows.shape[1:] == (rows.shape[1], length), "one shape of rows")
    require(edges[0] - whole.max() > 1 and edges[-1] - whole.min() <= length, "room for the lags")
    require((np.diff(whole) >= 0).all(), "lags in order")
    weights, step = advance(taus[:, None], 1 - (lags - whole)[..., None], 2), advance(taus, 1.0, 1)
    table, count = (len(edges) - 1, lags.shape[1], TAUS), np.ptp(whole) + 2
    sums = Sums(
        np.zeros((batch, columns.shape[1], *table)),
        np.zeros((batch, *table)),
        np.zeros((batch, *table[1:])),
    )
    by_time = [(length, TAUS), (length, 3, TAUS), (length, 2), length]
    shapes = [*by_time, (count, 6, TAUS), count, (count, TAUS), length, table[1:]]
    space = _Space._make(np.zeros(shape) for shape in shapes)
    driver, columns = np.ascontiguousarray(driver), np.ascontiguousarray(columns)
    _take_sums(
        driver, columns, np.ascontiguousarray(rows), edges, step, whole, weights, sums, space
    )
    return sums


@compiled
def _take_sums(
    driver: Floats,
    columns: Floats,
    rows: Bools,
    edges: Ints,
    steps: Floats,
    wholes: Ints,
    all_weights: Floats,
    sums: Sums,
    space: _Space,
) -> None:
    for case in range(len(sums.level)):
        step, whole = steps[case % len(steps)], wholes[case % len(wholes)]
        weights = all_weights[case % len(all_weights)]
        for member in range(rows.shape[1]):
            values = driver[case % len(driver), member % driver.shape[1]]
            wanted, count = rows[case % len(rows), member], 0
            for t in range(len(wanted)):
                space.ones[t], space.needed[t] = wanted[t], 0
                count += wanted[t]
            _mark_ends(wanted, edges, whole, space.needed)
            _run(values, step, space)
            for block in range(len(edges) - 1):
                start, stop = edges[block], edges[block + 1]
                _add_squares(wanted, start, stop, whole, weights, space, sums.squares[case, block])
                for number in range(columns.shape[1]):
                    column = columns[case % len(columns), number, member]
                    target = sums.cross[case, number, block]
                    _add_cross(column, values, start, stop, step, whole, weights, space, target)
            start, stop = edges[0], edges[-1]
            _add_cross(space.ones, values, start, stop, step, whole, weights, space, space.totals)
            level, share = sums.level[case], splat(1 / max(count, 1))
            for place in range(0, len(whole) * TAUS, LANES):
                total = load(space.totals, place)
                store(level, place, load(level, place) + total * total * share)
                store(space.totals, place, splat(0.0))


@inner
def _mark_ends(wanted: Bools, edges: Ints, whole: Ints, needed: Floats) -> None:
    """Sums over a run of rows are differences of running sums, at its ends less each lag."""
    for block in range(len(edges) - 1):
        inside = False
        for t in range(edges[block], edges[block + 1] + 1):
            if (t < edges[block + 1] and wanted[t]) != inside:
                inside = not inside
                for end in range(t - 1 - whole[len(whole) - 1], t - whole[0]):
                    needed[end] = 1


@inner
def _run(values: Floats, step: Floats, space: _Space) -> None:
    """Fill the response and the running sums. Those at t include the step from t - 1 to t."""
    running, own, needed = space.running, space.driver_running, space.needed
    for first in range(0, TAUS, LANES):
        kept, before = load(step, first), load(step, TAUS + first)
        now = load(step, 2 * TAUS + first)
        memory = squares = with_earlier = with_later = splat(0.0)
        own_squares = own_lagged = 0.0
        for t in range(1, len(values)):
            one, other = at(values, t - 1), at(values, t)
            earlier, later = splat(one), splat(other)
            squares += memory * memory
            with_earlier += memory * earlier
            with_later += memory * later
            memory = kept * memory + (before * earlier + now * later)
            store(space.memory, TAUS * t + first, memory)
            if at(needed, t):
                place = 3 * TAUS * t + first
                store(running, place, squares)
                store(running, place + TAUS, with_earlier)
                store(running, place + 2 * TAUS, with_later)
                own[t - 1, 0], own[t, 0] = own_squares, own_squares + other * other
                own[t, 1] = own_lagged + one * other
            own_squares += other * other
            own_lagged += one * other


@inner
def _add_squares(
    wanted: Bools,
    start: int,
    stop: int,
    whole: Ints,
    weights: Floats,
    space: _Space,
    target: Floats,
) -> None:
    products, own, lowest = space.products, space.driver_running, whole[0]
    count = whole[len(whole) - 1] - lowest + 1
    for place in range(0, count * 6 * TAUS, LANES):
        store(products, place, splat(0.0))
    inside = False
    for t in range(start, stop + 1):
        if (t < stop and wanted[t]) == inside:
            continue
        inside = not inside
        sign = -1.0 if inside else 1.0
        for k in range(count):
            end, row = t - 1 - lowest - k, 6 * TAUS * k
            for place in range(0, 3 * TAUS, LANES):
                change = splat(sign) * load(space.running, 3 * TAUS * end + place)
                store(products, row + place, load(products, row + place) + change)
            products[k, 3, 0] += sign * own[end - 1, 0]
            products[k, 4, 0] += sign * own[end, 1]
            products[k, 5, 0] += sign * own[end, 0]
    for lag in range(len(whole)):
        k, two = whole[lag] - lowest, splat(2.0)
        bb, bc, cc = splat(products[k, 3, 0]), splat(products[k, 4, 0]), splat(products[k, 5, 0])
        for first in range(0, TAUS, LANES):
            weight, row, place = 3 * TAUS * lag + first, 6 * TAUS * k + first, TAUS * lag + first
            a, b, c = (
                load(weights, weight),
                load(weights, weight + TAUS),
                load(weights, weight + 2 * TAUS),
            )
            mixed = b * load(products, row + TAUS) + c * load(products, row + 2 * TAUS)
            total = a * (a * load(products, row) + two * mixed) + b * (b * bb + two * c * bc)
            store(target, place, load(target, place) + total + c * c * cc)


@inner
def _add_cross(
    column: Floats,
    values: Floats,
    start: int,
    stop: int,
    step: Floats,
    whole: Ints,
    weights: Floats,
    space: _Space,
    target: Floats,
) -> None:
    """Products with the response obey its own recursion, so only the longest lag's are summed."""
    with_driver, with_memory, lowest = space.with_driver, space.with_memory, whole[0]
    last, part = whole[len(whole) - 1] + 1 - lowest, column[start:stop]
    for k in range(last + 1):
        with_driver[k] = dot(part, values[start - lowest - k :])
    for first in range(0, TAUS, LANES):
        total = other = splat(0.0)
        for t in range(len(part)):
            place = TAUS * (start + t - lowest - last) + first
            # Two sums take turns, so that neither waits for itself.
            total, other = other, total + splat(at(part, t)) * load(space.memory, place)
        total += other
        kept, before, now = (
            load(step, first),
            load(step, TAUS + first),
            load(step, 2 * TAUS + first),
        )
        for k in range(last, 0, -1):
            store(with_memory, k * TAUS + first, total)
            total = kept * total + before * splat(with_driver[k]) + now * splat(with_driver[k - 1])
    for lag in range(len(whole)):
        k = whole[lag] - lowest
        earlier, later = splat(with_driver[k + 1]), splat(with_driver[k])
        for first in range(0, TAUS, LANES):
            weight, place = 3 * TAUS * lag + first, TAUS * lag + first
            total = load(weights, weight) * load(with_memory, (k + 1) * TAUS + first)
            total += (
                load(weights, weight + TAUS) * earlier + load(weights, weight + 2 * TAUS) * later
            )
            store(target, place, load(target, place) + total)
