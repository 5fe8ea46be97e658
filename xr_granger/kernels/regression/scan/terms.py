"""The variables of one regression, and the rows in which they all exist.

A cell is the list of its series' rows in the tile: response, driver, controls, and any season.
Way 0 predicts the response and way 1 the driver, so a way is also the number of its record.
"""

from xr_granger.kernels.cells import runs
from xr_granger.kernels.jit.compiling import inner
from xr_granger.kernels.jit.pointers import Pointer
from xr_granger.kernels.regression.scan.loading import runs_of
from xr_granger.kernels.regression.scan.workspace import Fit, Rows


@inner
def list_terms(
    rows: Rows, fit: Fit, cell: Pointer, way: int, records: int, order: int, near: int, count: int
) -> int:
    """Set up a model, and count its variables.

    It has ``order`` past values of the predicted record and of the controls among the first
    ``records``, and ``count`` cross terms from the delay ``near`` on.
    """
    own = 1 + (records - 1) * order
    size = own + count + 1
    fit.own[0] = fit.cross[0] = 0
    fit.place_of[0] = rows.pad
    for i in range(1, size):
        if i < own:
            control, past = divmod(i - 1, order)
            record, delay = control + 1 if control else way, past + 1
            fit.own[i] = i
        elif i < size - 1:
            record, delay = 1 - way, near + i - own
            fit.cross[1 + i - own] = i
        else:
            record, delay = way, 0
            fit.own[own] = i
        fit.record_of[i], fit.delay_of[i] = record, delay
        fit.place_of[i] = rows.pad + cell[record] * rows.pitch - delay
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
    """The rows in which that own model is complete. ``season`` is a row of the tile, or 0."""
    present = runs_of(rows, cell[way])
    runs.copy(runs_of(rows, season) if season else present, fit.own_rows)
    runs.narrow(fit.own_rows, present, 0, order, fit.spare_rows)
    for control in range(2, records):
        runs.narrow(fit.own_rows, runs_of(rows, cell[control]), 1, order, fit.spare_rows)
