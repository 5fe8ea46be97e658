"""The estimator: both directions at every lag, for a block of records on a common grid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from xr_granger.core.arrays import Array, Bools, Floats, Ints
from xr_granger.kernels.cells.seasonality import is_clear, year_waves
from xr_granger.kernels.cells.traversal import Block
from xr_granger.kernels.regression import ftest
from xr_granger.kernels.settings import Settings

if TYPE_CHECKING:
    from xr_granger.kernels.regression.scan.cells import Scan


@dataclass(frozen=True)
class Estimate:
    """One direction. The first three arrays are (*batch, lags), the others (*batch)."""

    signed_odds: Floats
    """``g / (1 - g)`` with the sign of the relation; NaN where no fit exists."""
    n_obs: Array
    statuses: Array
    order: Ints
    cross_order: Ints
    seasonal: Bools
    """Whether the predicted record has a clear seasonal cycle."""
    series: int
    """How many records the own model draws on."""

    @property
    def odds(self) -> Floats:
        return np.abs(self.signed_odds)

    def test(self, odds: Floats, n_obs: Array) -> tuple[Floats, Floats]:
        """F and its p-value for any of the lags."""
        cross_order = self.cross_order[..., None]
        freedom = n_obs - (1 + self.series * self.order[..., None] + cross_order)
        return ftest.f_statistic(odds, cross_order, freedom), ftest.p_value(
            odds, cross_order, freedom
        )


def estimate(block: Block, settings: Settings) -> tuple[Estimate, Estimate]:
    """Forward and backward, with the orders chosen for each cell where a criterion asks for it."""
    forward, backward = estimate_ways(block, settings, 2)
    return forward, backward


def estimate_ways(block: Block, settings: Settings, ways: int) -> list[Estimate]:
    """The forward direction, and if ``ways`` is 2, the backward one."""
    whole_steps = [record[..., 0, :] for record in block.records]
    season = None if block.in_season is None else block.in_season[..., 0, :]
    waves = year_waves(block.year_length, whole_steps[0].shape[-1])
    order = _codes(settings.order[:ways])
    choosing = [isinstance(wanted, str) for wanted in settings.cross_order[:ways]]
    cross_order = np.where(choosing, 0, _codes(settings.cross_order[:ways]))
    if any(choosing) or settings.phases > 1:
        trial = _scan(whole_steps, season, order, cross_order, range(1), settings, waves)
        order, cross_order = trial.order, _cross_orders(trial, settings, len(whole_steps) - 1)

    if settings.phases == 1:
        lags = range(settings.first_lag, settings.max_lag + 1)
        trial = _scan(whole_steps, season, order, cross_order, lags, settings, waves)
        by_lag = trial.odds, trial.n_obs, trial.status
        found = [[values[..., way, :] for values in by_lag] for way in range(ways)]
    else:
        found = [_fine_lags(block, settings, way, order, cross_order) for way in range(ways)]

    seasonal = is_clear(trial.cycle, block.year_length, whole_steps[0].shape[-1] * block.members)
    return [
        Estimate(
            odds,
            n_obs,
            status,
            trial.order[..., way],
            np.broadcast_to(cross_order, trial.order.shape)[..., way],
            seasonal[..., way],
            len(whole_steps) - 1,
        )
        for way, (odds, n_obs, status) in enumerate(found)
    ]


def first_fault(statuses: Array, axis: int) -> Array:
    """The lowest status code along an axis that is not OK, if there is one."""
    if not statuses.any():
        return np.zeros(np.delete(statuses.shape, axis), np.int8)
    # Subtracting 1 in unsigned arithmetic makes OK the largest code.
    lowest = (statuses.view(np.uint8) - np.uint8(1)).min(axis=axis)
    return np.asarray(np.add(lowest, 1, dtype=np.uint8)).astype(np.int8)


def joint_status(estimates: Sequence[Estimate]) -> Array:
    """The first thing wrong at any lag in either direction."""
    return first_fault(np.concatenate([way.statuses for way in estimates], axis=-1), axis=-1)


def regression_block(block: Block, way: int) -> Block:
    """Predicted, predictor and controls, of which only one side keeps its phases.

    The predictor moves if it can. Controls and the season belong to the rows, so they move with
    the predicted.
    """
    predicted, predictor = block.records[way], block.records[1 - way]
    phases = slice(1 if predictor.shape[-2] > 1 else None)
    predicted, *controls = (record[..., phases, :] for record in (predicted, *block.records[2:]))
    in_season = None if block.in_season is None else block.in_season[..., phases, :]
    return replace(block, records=[predicted, predictor, *controls], in_season=in_season)


def _fine_lags(
    block: Block, settings: Settings, way: int, order: Ints, cross_order: Ints
) -> list[Array]:
    """Scan each phase at whole steps, as one more cell, and interleave them."""
    turned = regression_block(block, way)
    records = [record.swapaxes(-2, -3) for record in turned.records]
    season = None if turned.in_season is None else turned.in_season.swapaxes(-2, -3)
    step, phase = settings.fine_lags(predictor_moves=turned.records[1].shape[-2] > 1)
    lags = range(step[0] - settings.reach, step[-1] - settings.reach + 1)
    orders = order[..., None, [way]], cross_order[..., None, [way]]
    scan = _scan(records, season, *orders, lags, settings, year_waves(None, records[0].shape[-1]))
    return [v[..., phase, 0, step - step[0]] for v in (scan.odds, scan.n_obs, scan.status)]


def _scan(
    records: Sequence[Array],
    in_season: Bools | None,
    order: Ints,
    cross_order: Ints,
    lags: range,
    settings: Settings,
    waves: Floats,
) -> "Scan":
    """Run the compiled scan on records of (*batch, members, time) and orders of (*batch, ways)."""
    from xr_granger.kernels.regression.scan import cells, workspace

    series = [_readable(record) for record in records]
    if in_season is not None:
        series.append(np.where(in_season, 1.0, np.nan))
    shape = np.broadcast_shapes(*(array.shape[:-2] for array in series), order.shape[:-1])
    slots, choosing = (*shape, order.shape[-1]), not cross_order.all()
    found = cells.Scan(
        ways=slots[-1],
        lags=len(lags),
        max_order=settings.max_order,
        order=np.broadcast_to(order, slots).astype(np.int64, order="C"),
        cross_order=np.broadcast_to(cross_order, slots).astype(np.int64, order="C"),
        residuals=np.full((*slots, choosing * (settings.max_order + 1)), np.nan),
        residual_rows=np.zeros(slots, np.int64),
        odds=np.empty((*slots, len(lags))),
        n_obs=np.empty((*slots, len(lags)), np.int32),
        status=np.empty((*slots, len(lags)), np.int8),
        cycle=np.zeros(slots),
    )
    sources = workspace.sources_of(series, shape)
    rows = workspace.rows_for(sources, max(-lags[0], lags[-1]), settings.depth, waves)
    fit = workspace.fit_for(rows, len(records), settings.depth, lags[0], len(lags))
    flat = (field.ravel() if isinstance(field, np.ndarray) else field for field in found)
    cells.scan_cells(sources, rows, fit, cells.Scan._make(flat))
    return found


def _readable(record: Array) -> Array:
    """The scan reads native floats of either width in place, in any memory order."""
    in_place = record.dtype in (np.float32, np.float64) and record.flags.aligned
    return np.asarray(record) if in_place else record.astype(np.float64)


def _codes(orders: Sequence[int | str]) -> Ints:
    from xr_granger.kernels.regression.scan.orders import AIC, BIC

    return np.array([{"aic": AIC}.get(o, BIC) if isinstance(o, str) else o for o in orders])


def _cross_orders(trial: "Scan", settings: Settings, series: int) -> Ints:
    """Each cell's cross order: the one that was asked for, or the best by its criterion."""
    chosen: Ints = trial.cross_order.copy()
    added = np.arange(1.0, settings.max_order + 1)
    for way, criterion in enumerate(settings.cross_order[: trial.ways]):
        if not isinstance(criterion, str):
            continue
        residuals, rows = trial.residuals[..., way, :], trial.residual_rows[..., way, None]
        with np.errstate(all="ignore"):
            if criterion == "bonferroni":
                odds = residuals[..., :1] / residuals[..., 1:] - 1
                freedom = rows - (1 + series * trial.order[..., way, None]) - added
                score = np.log(added) + ftest.log_p_value(odds, added, freedom)
            else:
                penalty = np.log(rows) if criterion == "bic" else 2
                score = rows * np.log(residuals[..., 1:]) + penalty * added
        chosen[..., way] = 1 + np.where(np.isnan(score), np.inf, score).argmin(axis=-1)
    return chosen
