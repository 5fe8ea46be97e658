"""The variables of one regression, and the rows in which they all exist.

A cell is the list of its series' rows in the tile: response, drivers, controls, and any season.
Way 0 predicts the response and way 1 the drivers, so a way is also the number of its first record.
Several drivers have the same gaps, so the first stands for all wherever rows are counted.
"""

from xr_granger.kernels.cells import runs
from xr_granger.kernels.jit.compiling import inner
from xr_granger.kernels.jit.pointers import Pointer
from xr_granger.kernels.regression.scan.loading import runs_of
from xr_granger.kernels.regression.scan.workspace import Fit, Rows


@inner
def records_on(fit: Fit, side: int) -> int:
    """One for the response's side, which is 0, and the number of drivers for theirs."""
    return fit.drivers if side else 1


@inner
def list_terms(
    rows: Rows, fit: Fit, cell: Pointer, way: int, order: int, near: int, count: int
) -> int:
    """Set up a model, and count its variables.

    It has ``order`` past values of each predicted record, `Fit.depths` of the controls, ``count``
    cross terms of each predicting record from the delay ``near`` on, and last the predicted values.
    """
    own, targets = 1, records_on(fit, way)
    for record in range(way, way + targets):
        own = _add_terms(rows, fit, cell, own, record, 1, order)
    for record in range(1 + fit.drivers, fit.records):
        own = _add_terms(rows, fit, cell, own, record, 1, fit.depths[record - 1 - fit.drivers])
    size = own
    for record in range(1 - way, 1 - way + records_on(fit, 1 - way)):
        size = _add_terms(rows, fit, cell, size, record, near, count)
    crossing = size - own
    for record in range(way, way + targets):
        size = _add_terms(rows, fit, cell, size, record, 0, 1)
    for i in range(own + targets):
        fit.own[i] = i if i < own else i + crossing
    for i in range(1 + crossing):
        fit.cross[i] = own + i - 1 if i else 0
    return size


@inner
def list_autoregression(rows: Rows, fit: Fit, cell: Pointer, record: int, order: int) -> int:
    """The same for one record on its own past."""
    size = _add_terms(rows, fit, cell, 1, record, 1, order)
    return _add_terms(rows, fit, cell, size, record, 0, 1)


@inner
def _add_terms(
    rows: Rows, fit: Fit, cell: Pointer, size: int, record: int, near: int, count: int
) -> int:
    fit.place_of[0] = rows.pad
    for delay in range(near, near + count):
        fit.record_of[size], fit.delay_of[size] = record, delay
        fit.place_of[size] = rows.pad + cell[record] * rows.pitch - delay
        size += 1
    return size


@inner
def pair_from(
    rows: Rows, fit: Fit, variables: Pointer, count: int, first: int
) -> tuple[Pointer, Pointer]:
    """Two variables' values. The last one of the list stands in for any beyond it."""
    one, other = variables[min(first, count - 1)], variables[min(first + 1, count - 1)]
    return rows.values + fit.place_of[one], rows.values + fit.place_of[other]


@inner
def find_own_rows(
    rows: Rows, fit: Fit, cell: Pointer, season: int, way: int, records: int, order: int
) -> None:
    """The rows in which the own model is complete, with the controls among the first ``records``.

    ``season`` is a row of the tile, or 0.
    """
    present = runs_of(rows, cell[way])
    runs.copy(runs_of(rows, season) if season else present, fit.own_rows)
    runs.narrow(fit.own_rows, present, 0, order, fit.spare_rows)
    for control in range(1 + fit.drivers, records):
        depth = fit.depths[control - 1 - fit.drivers]
        if depth:
            runs.narrow(fit.own_rows, runs_of(rows, cell[control]), 1, depth, fit.spare_rows)
