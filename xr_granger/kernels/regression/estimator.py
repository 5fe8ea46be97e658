"""The estimator: both directions at every lag, for a block of records on a common grid."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from xr_granger.core.arrays import Array, Bools, Floats, Ints
from xr_granger.core.progress import tracked
from xr_granger.kernels.cells.seasonality import is_clear, year_waves
from xr_granger.kernels.cells.traversal import Block
from xr_granger.kernels.regression import ftest
from xr_granger.kernels.settings import Settings

if TYPE_CHECKING:
    from xr_granger.kernels.regression.scan.cells import Scan

# A scan holds a Gram matrix for each of its lags.
_MOST_SUMS, _FEWEST_LAGS = 2**25, 24


@dataclass(frozen=True)
class Estimate:
    """One direction. The first three arrays are (*batch, lags), and the next ones (*batch)."""

    signed_odds: Floats
    """``g / (1 - g)`` with the sign of the relation; NaN where no fit exists."""
    n_obs: Array
    statuses: Array
    order: Ints
    cross_order: Ints
    depths: Ints
    """On (*batch, controls), how many past values of each enter."""
    seasonal: Bools
    """Whether the predicted record has a clear seasonal cycle."""
    uneven: Bools
    """If it was looked at, whether the variance changes through time in this way and all before."""
    targets: int
    predictors: int
    """How many records are predicted, and how many give the cross terms."""
    levels: int
    walds: Floats | None = None
    """At each lag, the statistic of a robust test."""
    coefficients: Floats | None = None
    errors: Floats | None = None
    """The sum of the cross terms and its standard error, on (*batch, lags, drivers)."""

    @property
    def odds(self) -> Floats:
        return np.abs(self.signed_odds)

    def test(self, places: Ints | None = None) -> tuple[Floats, Floats]:
        """F and its p-value at every lag, or at those that ``places`` picks for each cell."""

        def picked(values: Array) -> Array:
            return values if places is None else np.take_along_axis(values, places, -1)

        odds, terms = (
            np.abs(picked(self.signed_odds)),
            self.predictors * self.cross_order[..., None],
        )
        own = (self.levels + self.targets * self.order + self.depths.sum(axis=-1))[..., None]
        freedom = picked(self.n_obs) - own - terms
        if self.walds is not None:
            with np.errstate(invalid="ignore", divide="ignore"):
                odds = np.where(np.isfinite(odds), picked(self.walds) / freedom, odds)
            terms = terms * self.targets
        elif self.targets > 1:
            odds, terms, freedom = ftest.rao(odds, terms, freedom, self.targets)
        return ftest.f_statistic(odds, terms, freedom), ftest.p_value(odds, terms, freedom)


class Extras(NamedTuple):
    """What a scan finds only when it is asked to."""

    coefficients: bool = False
    variance: bool = False


_NO_EXTRAS = Extras()


class _Orders(NamedTuple):
    """As `Scan` takes them, on (*batch, ways), and the depths by control too."""

    order: Ints
    cross_order: Ints
    depths: Ints


def estimate(
    block: Block, settings: Settings, extras: Extras = _NO_EXTRAS
) -> tuple[Estimate, Estimate]:
    """Forward and backward, with the orders chosen for each cell where a criterion asks for it."""
    forward, backward = estimate_ways(block, settings, 2, extras)
    return forward, backward


def estimate_ways(
    block: Block, settings: Settings, ways: int, extras: Extras = _NO_EXTRAS
) -> list[Estimate]:
    """The forward direction, and if ``ways`` is 2, the backward one."""
    block = with_common_gaps(block, settings.drivers)
    whole_steps = [record[..., 0, :] for record in block.records]
    season = None if block.in_season is None else block.in_season[..., 0, :]
    order = _codes(settings.order[:ways])
    choosing = [isinstance(wanted, str) for wanted in settings.cross_order[:ways]]
    cross_order = np.where(choosing, 0, _codes(settings.cross_order[:ways]))
    controls = len(whole_steps) - 1 - settings.drivers
    depths = np.array([own or [-1] * controls for own in settings.depths[:ways]], np.int64)
    orders = _Orders(order, cross_order, depths)
    if any(choosing):
        trial = _scan(whole_steps, season, orders, range(1), settings, _NO_EXTRAS)
        orders = _Orders(trial.order, _cross_orders(trial, settings), trial.depths)

    lags = range(settings.first_lag, settings.max_lag + 1) if settings.phases == 1 else range(1)
    scan = _scan(whole_steps, season, orders, lags, settings, extras, block.year_length)
    seasonal = is_clear(scan.cycle, block.year_length, whole_steps[0].shape[-1] * block.members)
    estimates = []
    for way in range(ways):
        if settings.phases == 1:
            found = {name: values[..., way, :] for name, values in _by_lag(scan).items()}
        else:
            found = _fine_lags(block, settings, way, scan, extras)
        for name in found.keys() & {"coefficients", "errors"}:
            sizes = found[name].reshape(*found["statuses"].shape, settings.drivers)
            found[name] = np.where(found["statuses"][..., None] == 0, sizes, np.nan)
        estimates.append(
            Estimate(
                **found,
                order=scan.order[..., way],
                cross_order=scan.cross_order[..., way],
                depths=scan.depths[..., way, :].clip(min=0),
                seasonal=seasonal[..., way],
                uneven=scan.uneven[..., way] > 0,
                targets=settings.drivers if way else 1,
                predictors=1 if way else settings.drivers,
                levels=block.levels,
            )
        )
    return estimates


def with_common_gaps(block: Block, drivers: int) -> Block:
    """A row needs all drivers at the same instants, so a gap in one is a gap in each."""
    if drivers == 1:
        return block
    response, *others = block.records
    present = functools.reduce(np.logical_and, map(np.isfinite, others[:drivers]))
    if not present.all():
        others[:drivers] = (np.where(present, driver, np.nan) for driver in others[:drivers])
    return replace(block, records=[response, *others])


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
    block: Block, settings: Settings, way: int, whole: "Scan", extras: Extras
) -> dict[str, Array]:
    """Scan each phase at whole steps, as one more cell, and interleave them."""
    turned = regression_block(block, way)
    records = [record.swapaxes(-2, -3) for record in turned.records]
    season = None if turned.in_season is None else turned.in_season.swapaxes(-2, -3)
    step, phase = settings.fine_lags(predictor_moves=turned.records[1].shape[-2] > 1)
    lags = range(step[0] - settings.reach, step[-1] - settings.reach + 1)
    own = (..., None, slice(way, way + 1))
    orders = _Orders(whole.order[own], whole.cross_order[own], whole.depths[*own, :])
    scan = _scan(records, season, orders, lags, settings, extras._replace(variance=False))
    return {name: values[..., phase, 0, step - step[0]] for name, values in _by_lag(scan).items()}


def _by_lag(scan: "Scan") -> dict[str, Array]:
    """What it found at each lag, by the names in `Estimate`."""
    found = {"signed_odds": scan.odds, "n_obs": scan.n_obs, "statuses": scan.status}
    asked = {"walds": scan.walds, "coefficients": scan.coefficients, "errors": scan.errors}
    return found | {name: values for name, values in asked.items() if values.size}


def _scan(
    records: Sequence[Array],
    in_season: Bools | None,
    orders: _Orders,
    lags: range,
    settings: Settings,
    extras: Extras,
    year_length: float | None = None,
) -> "Scan":
    """Scan records of (*batch, members, time), in as many stretches of lags as memory asks for."""
    scan = functools.partial(_scan_at_once, records, in_season, settings=settings)
    entries = (2 + settings.drivers + len(records) * settings.depth) ** 2 // 2
    together = max(_MOST_SUMS // entries, _FEWEST_LAGS)
    if len(lags) <= together:
        return scan(orders, lags, extras=extras, year_length=year_length)
    middle = scan(orders, lags[len(lags) // 2 :][:1], extras=extras, year_length=year_length)
    chosen = _Orders(middle.order, middle.cross_order, middle.depths)
    parts = [
        scan(chosen, lags[first : first + together], extras=extras._replace(variance=False))
        for first in tracked(range(0, len(lags), together))
    ]
    names = "odds", "n_obs", "status", "coefficients", "errors", "walds"
    joined: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts], -1) for name in names
    }
    return middle._replace(lags=len(lags), **joined)


def _scan_at_once(
    records: Sequence[Array],
    in_season: Bools | None,
    orders: _Orders,
    lags: range,
    settings: Settings,
    extras: Extras,
    year_length: float | None = None,
) -> "Scan":
    from xr_granger.kernels.regression.scan import cells, workspace

    order, cross_order, depths = orders
    series = [_readable(record) for record in records]
    if in_season is not None:
        series.append(np.where(in_season, 1.0, np.nan))
    shape = np.broadcast_shapes(*(array.shape[:-2] for array in series), order.shape[:-1])
    slots, choosing = (*shape, order.shape[-1]), not cross_order.all()
    sizes = (*slots, extras.coefficients * len(lags) * settings.drivers)
    found = cells.Scan(
        ways=slots[-1],
        lags=len(lags),
        max_order=settings.max_order,
        order=np.broadcast_to(order, slots).astype(np.int64, order="C"),
        cross_order=np.broadcast_to(cross_order, slots).astype(np.int64, order="C"),
        depths=np.broadcast_to(depths, (*slots, depths.shape[-1])).astype(np.int64, order="C"),
        control_depth=0 if any(settings.depths) else settings.control_depth,
        residuals=np.full((*slots, choosing * (settings.max_order + 1)), np.nan),
        residual_rows=np.zeros(slots, np.int64),
        odds=np.empty((*slots, len(lags))),
        n_obs=np.empty((*slots, len(lags)), np.int32),
        status=np.empty((*slots, len(lags)), np.int8),
        cycle=np.zeros(slots),
        coefficients=np.empty(sizes),
        errors=np.empty(sizes),
        robust=settings.robust,
        walds=np.zeros((*slots, settings.robust * len(lags))),
        year=round(year_length or 0) if extras.variance else -1,
        uneven=np.zeros(slots, np.int8),
    )
    sources = workspace.sources_of(series, shape)
    reach, waves = max(-lags[0], lags[-1]), year_waves(year_length, sources.samples)
    rows = workspace.rows_for(sources, reach, settings.depth, waves, extras.coefficients)
    fit = workspace.fit_for(
        rows, len(records), settings.depth, lags[0], len(lags), settings.drivers
    )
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


def _cross_orders(trial: "Scan", settings: Settings) -> Ints:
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
                own = 1 + trial.order[..., way] + trial.depths[..., way, :].sum(axis=-1)
                freedom = rows - own[..., None] - added
                score = np.log(added) + ftest.log_p_value(odds, added, freedom)
            else:
                penalty = np.log(rows) if criterion == "bic" else 2
                score = rows * np.log(residuals[..., 1:]) + penalty * added
        chosen[..., way] = 1 + np.where(np.isnan(score), np.inf, score).argmin(axis=-1)
    return chosen
