"""Labelled ensembles of simulated records, in memory or as a Dask graph."""

import math
from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xr_granger.core.arrays import Array, Floats, Ints
from xr_granger.core.limits import check_count, check_fits
from xr_granger.core.results import provenance
from xr_granger.core.seeds import Seed, fixed_seed
from xr_granger.kernels.processes.linear_process import DRIVER, RESPONSE
from xr_granger.kernels.processes.sampling import STREAM_BYTES, member_streams, sample_pair
from xr_granger.lazy.graphs import map_members
from xr_granger.models.observation import Setup
from xr_granger.models.parameters import Sweep, check
from xr_granger.timeaxis.parse.axis import Axis, read_axis
from xr_granger.timeaxis.parse.spacing import multiples

Chunks: TypeAlias = int | Literal["auto"] | Mapping[str, int]

_VALUES_PER_AUTO_CHUNK = 2**21
# What one member's transition matrices take, for each sample and each entry of the drift matrix.
_TRANSITION_BYTES = 50


def simulate(
    setup: Setup,
    n_samples: int | None,
    step: float | None,
    times: ArrayLike | xr.DataArray | None,
    n_members: int,
    seed: Seed,
    chunks: Chunks | None,
    all_variables: bool,
) -> xr.Dataset:
    """`cause`, `effect` and perhaps the others on the sweep's dims, then `member` and time."""
    n_members = check_count("n_members", n_members)
    seed = fixed_seed(seed)
    axis: Axis | None = None
    if times is None:
        name: Hashable = "time"
        stamps = _even_times(n_samples, step)
        instants = stamps.values
    elif n_samples is not None or step is not None:
        raise ValueError("times= sets the length and the spacing, so leave out n_samples and step.")
    else:
        name, stamps, axis = _given_times(times)
        instants = axis.times

    order = len(setup.process_at(next(Sweep(setup.parameters()).points())).drift)
    records = {"cause": (DRIVER, "simulated driver"), "effect": (RESPONSE, "simulated response")}
    if all_variables:
        records |= {f"z{k}": (k, f"simulated variable {k}") for k in range(2, order)}
    sweep = Sweep(setup.parameters(), reserved=("member", *records, name, *stamps.dims))

    size = n_members if chunks is None else _members_per_chunk(chunks, n_members, len(instants))
    held = len(records) * (math.prod(sweep.shape) if chunks is None else 1)
    _check_memory(min(size, n_members), len(instants), held + len(records), order)
    cases = np.array([setup.at(point) for point in sweep.points(axis)]).reshape(sweep.shape)
    sample = partial(_sample, times=instants, seed=seed, count=len(records))
    if chunks is None:
        values = sample(cases, np.arange(n_members))
    else:
        values = map_members(sample, cases, n_members, size, (len(records), len(instants)))

    dims = (*sweep.dims, "member", *stamps.dims)
    return xr.Dataset(
        {key: (dims, values[k], {"long_name": text}) for key, (k, text) in records.items()},
        {**sweep.coords, "member": member_labels(n_members), name: stamps},
        provenance("simulate", {**setup.settings(), "seed": seed}),
    )


def member_labels(n_members: int) -> xr.Variable:
    """The coordinate of an ensemble's members."""
    attrs = {"long_name": "ensemble member", "standard_name": "realization"}
    return xr.Variable("member", np.arange(n_members), attrs)


def _check_memory(members: int, samples: int, arrays: int = 4, order: int = 2) -> None:
    """``arrays`` counts the values held for each member and sample, and ``order`` the variables."""
    check_fits(
        members * (STREAM_BYTES + 8 * arrays * samples) + _TRANSITION_BYTES * order**2 * samples,
        f"{samples:,} samples" + (f" of {members:,} members at once" if members > 1 else ""),
        'Pass fewer samples, or draw fewer members at a time with chunks="auto".'
        if members > 1
        else "Pass fewer samples, and pool several members in the analysis.",
    )


def _sample(cases: Array, members: Ints, *, times: Floats, seed: int, count: int) -> Floats:
    """Values on (record, *cases, member, time). The cases use common random numbers."""
    values = np.empty((count, *cases.shape, len(members), len(times)))
    for index, case in np.ndenumerate(cases):
        streams = member_streams(seed, members)
        errors = 0.0 if case.error is None else case.error.draw(times, streams)
        records = sample_pair(
            case.process,
            times,
            times + (case.delay - errors),
            streams,
            response_noise=case.response_noise,
            driver_noise=case.driver_noise,
            hidden=count > 2,
        )
        np.stack(records, out=values[:, *index])
    return values


def _members_per_chunk(chunks: Chunks, n_members: int, n_samples: int) -> int:
    size: Any = chunks
    if isinstance(chunks, Mapping):
        if set(chunks) != {"member"}:
            raise ValueError(
                f"Only members can be simulated in chunks, but got chunks={chunks!r}. "
                "Pass the number of members in a chunk, such as chunks=100."
            )
        size = chunks["member"]
    if size == "auto":
        return max(1, _VALUES_PER_AUTO_CHUNK // n_samples)
    if size == -1:
        return n_members
    return check_count("chunks", size)


def _even_times(n_samples: int | None, step: float | None) -> xr.Variable:
    if n_samples is None:
        raise ValueError("Pass a length, as in simulate(400, step=5), or the instants as times=.")
    _check_memory(1, check_count("n_samples", n_samples))
    spacing = 1.0 if step is None else step
    if np.ndim(spacing):
        raise ValueError("A simulation has one time axis, so step must be a single number.")
    check("step", spacing, "positive")
    values = multiples(np.arange(n_samples), float(spacing))
    return xr.Variable("time", values, {"long_name": "time", "axis": "T"})


def _given_times(times: ArrayLike | xr.DataArray) -> tuple[Hashable, xr.Variable, Axis]:
    """The name and the values of the time coordinate, and their meaning."""
    stamps = times if isinstance(times, xr.DataArray) else xr.DataArray(np.asarray(times))
    if stamps.ndim != 1 or not stamps.size:
        raise ValueError(
            f"times must be one row of instants, such as record.time, but has shape {stamps.shape}."
        )
    name = "time" if stamps.name is None else stamps.name
    coordinate = xr.Variable(
        [name], stamps.variable.to_base_variable().compute().data, stamps.attrs
    )
    carrier = xr.DataArray(np.zeros(stamps.size), {name: coordinate}, [name], name="times")
    if stamps.isnull().any() or (stamps.dtype.kind == "f" and np.isinf(stamps).any()):
        raise ValueError("times holds missing or infinite values. Drop them first.")
    axis = read_axis(carrier, name)
    if not axis.has_numbers and axis.spacing is None:
        raise ValueError(
            "On dates the model's time counts steps, but these dates are uneven. Pass numbers "
            "instead, such as times=(dates - dates[0]) / np.timedelta64(1, 'D') for days."
        )
    return name, coordinate, axis
