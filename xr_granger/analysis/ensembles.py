"""Alternative chronologies for a record, drawn from a model of its dating errors."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xr_granger.core.arrays import Floats
from xr_granger.core.limits import check_count, check_fits
from xr_granger.core.results import provenance
from xr_granger.core.seeds import Seed, fixed_seed
from xr_granger.kernels.processes.sampling import STREAM_BYTES, member_streams
from xr_granger.models.dating_errors import DatingError, check_error_model
from xr_granger.models.parameters import Sweep
from xr_granger.models.simulation import member_labels
from xr_granger.timeaxis.parse.axis import Axis, read_axis

# Errors may squeeze two neighbours to this share of their stated distance, but no closer.
_TIGHTEST = 1e-3
_BYTES_AN_AGE = 32


def age_ensemble(
    record: xr.DataArray,
    error: DatingError,
    *,
    n_members: int = 100,
    seed: Seed = None,
    dim: Hashable | None = None,
) -> xr.DataArray:
    """The record on many chronologies, each with its own draw of a dating error.

    Each member's time is ``t + error(t)`` on an axis that runs forward. So a positive error makes
    samples younger (it lowers an age BP), and moves a driver's forward peak to negative lags, as it
    does in a simulation. To undo a known error, apply its negative.

    Where errors would make samples overtake each other, their times are dealt out again in
    stratigraphic order. The rest of the record is not affected. Undated samples are left out.

    Parameters
    ----------
    record : DataArray
        A record with one chronology. Other dims, such as several proxies of one core, share it.
    error : DatingError
        A model or a sum of models. Its durations are numbers in the unit of the time axis,
        timedeltas, or strings such as "20 yr". Parameters that are DataArrays add their dims.
    n_members : int, default 100
        The number of chronologies.
    seed : int or Generator, optional
        A member depends only on the seed and its position. The attrs record the seed that was used.
    dim : str, optional
        The time dimension, if it cannot be recognised.

    Returns
    -------
    DataArray
        The values on (..., `member`, `sample`), with the coordinate ``time(member, sample)`` in the
        record's own unit and direction. Pass it to `ratio` or its relatives, along with ``step=``.

    References
    ----------
    Smirnov et al., "Coping with dating errors in causality estimation", arXiv:2004.08322.

    Examples
    --------
    >>> from xr_granger.models import Drift
    >>> ages = xr.Variable("time", [0.0, 100.0, 200.0], {"units": "yr BP"})
    >>> record = xr.DataArray([-4.1, -3.8, -4.4], coords={"time": ages}, dims="time")
    >>> age_ensemble(record, Drift("20 yr"), n_members=1).time.values
    array([[  0.,  90., 180.]])
    """
    if not isinstance(record, xr.DataArray):
        raise TypeError(
            f"record must be a DataArray, not a {type(record).__name__}. "
            "From a Dataset, pick a variable, or stack them with .to_dataarray()."
        )
    check_error_model("error", error)
    check_count("n_members", n_members)
    seed = fixed_seed(seed)
    axis = read_axis(record, dim)
    if axis.times.ndim > 1 or "member" in record.dims:
        raise ValueError(
            "The record is already an ensemble. Pick one member with .isel(member=0, drop=True), "
            "or rename that dimension if its members share one chronology."
        )
    if "sample" in record.dims and axis.dim != "sample":
        raise ValueError("The result needs the dimension 'sample'. Rename the record's own first.")

    dated = np.flatnonzero(np.isfinite(axis.times))
    if not dated.size:
        raise ValueError(f"{axis.record} has no dated sample, so there is nothing to perturb.")
    direction = 1 if axis.times[dated[0]] <= axis.times[dated[-1]] else -1
    rows = dated[np.argsort(direction * axis.times[dated], kind="stable")]
    oldest_first = axis.times[rows][::direction]

    sweep = Sweep(error.parameters(), reserved=("member", "sample", "time"))
    shape = (n_members, len(rows))
    check_fits(
        int(n_members) * (STREAM_BYTES + _BYTES_AN_AGE * len(rows) * math.prod(sweep.shape)),
        f"{n_members:,} chronologies of {len(rows):,} samples",
        "Pass a smaller n_members.",
    )
    errors = sweep.stack(
        np.broadcast_to(
            error.at(point).draw(oldest_first, member_streams(seed, range(n_members))), shape
        )
        for point in sweep.points(axis)
    )
    times = _in_stratigraphic_order(oldest_first, errors)[..., ::direction]
    stamps = axis.stamps(times)
    values = record.isel({axis.dim: rows}).drop_vars(
        [axis.name, axis.dim, "member", "time"], errors="ignore"
    )
    if axis.dim != "sample":
        values = values.rename({axis.dim: "sample"})
    new_dims = (*sweep.dims, "member", "sample")
    return (
        values.expand_dims({**sweep.sizes, "member": n_members})
        .transpose(..., *new_dims)
        .assign_coords(sweep.coords)
        .assign_coords(member=member_labels(n_members), time=(new_dims, stamps, _time_attrs(axis)))
        .assign_attrs(provenance("age_ensemble", {"dating_error": error, "seed": seed}))
    )


def _in_stratigraphic_order(times: Floats, errors: Floats) -> Floats:
    """``times + errors``, rearranged where needed so that distinct ascending times stay so."""
    slack = (1 - _TIGHTEST) * times + errors
    return times + errors + (np.sort(slack, axis=-1) - slack)


def _time_attrs(axis: Axis) -> dict[Hashable, Any]:
    """The coordinate's attrs, less those that only held for the stated times."""
    attrs = {k: v for k, v in axis.coord.attrs.items() if k not in ("bounds", "actual_range")}
    return {**attrs, **axis.stamp_attrs}
