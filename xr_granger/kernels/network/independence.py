"""The two stages of PCMCI, each a series of tests of partial correlation, and the links' sizes.

A set of parents is a row of column numbers, strongest first and ended by -1.
"""

import numpy as np

from xr_granger.core.arrays import Array, Bools, Floats, Ints
from xr_granger.core.status import Status
from xr_granger.kernels.jit.compiling import compiled, inner
from xr_granger.kernels.joint.factors import Factor, factorise


@inner
def _partial_correlation(
    matrix: Floats, rows: int, columns: Ints, factor: Factor
) -> tuple[float, float, int]:
    """Of the last two columns, given the others: r, ``r² / (1 - r²)`` and the status."""
    if rows <= len(columns):
        return np.nan, np.nan, Status.TOO_SHORT.value
    status = factorise(matrix, columns, factor)
    last = len(columns) - 1
    shared, rest = factor.lower[last, last - 1], factor.lower[last, last]
    return shared / np.sqrt(shared * shared + rest * rest), (shared / rest) ** 2, status


@compiled
def select_parents(
    matrices: Floats,
    rows: Ints,
    response: int,
    critical: Floats,
    factor: Factor,
    parents: Ints,
    status: Array,
) -> None:
    """Strike out the candidates in ``parents[:, response]`` that others explain (the PC stage).

    In round p each is tested given the p strongest of the others, and goes if its
    ``r² / (1 - r²)`` falls short of ``critical[cell, p]``. Its strength is its least in any round.
    """
    size = matrices.shape[1]
    columns, weakest = np.empty(size, np.int64), np.empty(size)
    for cell in range(len(matrices)):
        factor.columns[0] = -1
        kept, count = parents[cell, response], parents.shape[2] - 1
        for k in range(count):
            weakest[k] = np.inf
        given = 0
        while given < count and status[cell] == Status.OK:
            for k in range(count):
                for m in range(given):
                    columns[m] = kept[m + (m >= k)]
                columns[given], columns[given + 1] = response, kept[k]
                _, odds, found = _partial_correlation(
                    matrices[cell], rows[cell], columns[: given + 2], factor
                )
                if found != Status.OK.value:
                    status[cell] = found
                    break
                weakest[k] = min(weakest[k], odds) if odds >= critical[cell, given] else -1.0
            count = _rank(kept, weakest, count)
            given += 1


@inner
def _rank(kept: Ints, weakest: Floats, count: int) -> int:
    """Sort both by falling strength, drop those with a negative one, and count the rest."""
    left = 0
    for k in range(count):
        column, strength, place = kept[k], weakest[k], left
        if strength >= 0:
            while place and weakest[place - 1] < strength:
                kept[place], weakest[place] = kept[place - 1], weakest[place - 1]
                place -= 1
            kept[place], weakest[place] = column, strength
            left += 1
    kept[left] = -1
    return left


@compiled
def measure_links(
    matrices: Floats,
    rows: Ints,
    response: int,
    lags: Ints,
    factor: Factor,
    parents: Ints,
    found: Floats,
    status: Array,
) -> None:
    """Test each link into ``response`` given the parents of both its ends (the MCI stage).

    ``found`` receives r, ``r² / (1 - r²)`` and the degrees of freedom, as (3, cells, driver,
    response, lag). At lag 0 only drivers before the response are tested.
    """
    size, records = matrices.shape[1], factor.records
    columns, taken = np.empty(size, np.int64), np.zeros(size, np.bool_)
    for cell in range(len(matrices)):
        factor.columns[0] = -1
        for driver in range(records):
            for place in range(len(lags)):
                if status[cell] != Status.OK or (lags[place] == 0 and driver >= response):
                    continue
                shift = lags[place] * records
                count = 0
                taken[shift + driver] = True
                for end, offset in ((response, 0), (driver, shift)):
                    for parent in parents[cell, end]:
                        if parent < 0:
                            break
                        if not taken[parent + offset]:
                            taken[parent + offset] = True
                            columns[count] = parent + offset
                            count += 1
                columns[count], columns[count + 1] = shift + driver, response
                for k in range(count + 1):
                    taken[columns[k]] = False
                strength, odds, status[cell] = _partial_correlation(
                    matrices[cell], rows[cell], columns[: count + 2], factor
                )
                found[0, cell, driver, response, place] = strength
                found[1, cell, driver, response, place] = odds
                found[2, cell, driver, response, place] = rows[cell] - count - 2


@compiled
def fit_paths(
    matrices: Floats,
    rows: Ints,
    response: int,
    lags: Ints,
    factor: Factor,
    link: Bools,
    found: Floats,
    status: Array,
) -> None:
    """Regress ``response`` on each candidate together with all its other links from the past.

    ``found`` receives the candidate's coefficient and its standard error, as (2, cells, driver,
    response, lag). Without a fit they stay as they are, and the cell gets a status.
    """
    size, records = matrices.shape[1], factor.records
    columns, linked = np.empty(size, np.int64), np.empty(size, np.int64)
    for cell in range(len(matrices)):
        factor.columns[0], links = -1, 0
        for driver in range(records):
            for place in range(len(lags)):
                linked[links] = lags[place] * records + driver
                links += lags[place] > 0 and link[cell, driver, response, place]
        for driver in range(records):
            for place in range(len(lags)):
                candidate, count = lags[place] * records + driver, 0
                for k in range(links):
                    columns[count] = linked[k]
                    count += linked[k] != candidate
                freedom = rows[cell] - count - 2
                if candidate == response or freedom < 1:
                    continue
                columns[count], columns[count + 1] = candidate, response
                fault = factorise(matrices[cell], columns[: count + 2], factor)
                if fault != Status.OK.value:
                    status[cell] = fault
                    # The next fit must not take over a row that failed.
                    factor.columns[0] = -1
                    continue
                fit, spread = factor.lower[count + 1], factor.lower[count, count]
                found[0, cell, driver, response, place] = fit[count] / spread
                found[1, cell, driver, response, place] = fit[count + 1] / spread / np.sqrt(freedom)
