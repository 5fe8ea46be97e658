"""Draws of a linear process at any instants, from its exact transition law."""

from collections.abc import Iterable, Sequence

import numpy as np

from xr_granger.core.arrays import Floats, Ints
from xr_granger.kernels.processes.linear_process import (
    DRIVER,
    RESPONSE,
    LinearProcess,
    matrix_products,
)

Streams = Sequence[np.random.Generator]
"""One source of random numbers for each member."""

STREAM_BYTES = 1100
"""The memory that one of them takes."""

_INSTANTS_PER_BLOCK = 2**15
# A conditional variance below this share of the stationary one is rounding error.
_NEGLIGIBLE = 1e-14


def keyed_stream(seed: int, *key: int) -> np.random.Generator:
    """A generator that is independent of those with any other key."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def member_streams(seed: int, members: Iterable[int]) -> list[np.random.Generator]:
    """Independent generators that depend only on the seed and each member's global position."""
    return [keyed_stream(seed, int(member)) for member in members]


def normals(streams: Streams, *shape: int) -> Floats:
    """Standard normal values of the given shape from each stream, stacked."""
    values = np.empty((len(streams), *shape))
    for stream, row in zip(streams, values, strict=True):
        stream.standard_normal(out=row)
    return values


def sample_pair(
    process: LinearProcess,
    response_times: Floats,
    driver_times: Floats,
    streams: Streams,
    *,
    response_noise: float = 0.0,
    driver_noise: float = 0.0,
    hidden: bool = False,
) -> list[Floats]:
    """The response and the driver of one realisation for each stream, as (member, sample) arrays.

    With ``hidden``, the other variables follow, at the response's times and free of noise.

    Each array of times holds true instants in any order, ties allowed: (sample,) where members
    share them, or else (member, sample). Noise levels are variances relative to the clean signal's.
    A member's values do not depend on which others are drawn along with it.
    """
    n_response, n_driver = response_times.shape[-1], driver_times.shape[-1]
    records = [
        np.empty((len(streams), n_driver if variable == DRIVER else n_response))
        for variable in range(len(process.drift) if hidden else 2)
    ]
    response, driver = records[RESPONSE], records[DRIVER]
    shared = None
    if response_times.ndim == driver_times.ndim == 1:
        instants, places = np.unique(np.append(response_times, driver_times), return_inverse=True)
        shared = _Chain(process, instants[None])

    block_size = max(1, _INSTANTS_PER_BLOCK // (n_response + n_driver))
    for start in range(0, len(streams), block_size):
        block = slice(start, start + block_size)
        if shared:
            states = shared.draw(streams[block])
            rows: slice | Ints = slice(None)
        else:
            instants, places = _merged(
                np.broadcast_to(response_times, response.shape)[block],
                np.broadcast_to(driver_times, driver.shape)[block],
            )
            states = _Chain(process, instants).draw(streams[block])
            rows = np.arange(len(states))[:, None]
        for variable, record in enumerate(records):
            own = places[..., n_response:] if variable == DRIVER else places[..., :n_response]
            record[block] = states[rows, own, variable]

    variances = process.covariance.diagonal()
    if driver_noise:
        driver += np.sqrt(driver_noise * variances[DRIVER]) * normals(streams, n_driver)
    if response_noise:
        response += np.sqrt(response_noise * variances[RESPONSE]) * normals(streams, n_response)
    return records


def _merged(first: Floats, second: Floats) -> tuple[Floats, Ints]:
    """Each member's instants in ascending order, and where the given ones went."""
    instants = np.concatenate([first, second], axis=1)
    order = np.argsort(instants, axis=1, kind="stable")
    ranks = np.empty_like(order)
    np.put_along_axis(ranks, order, np.arange(order.shape[1]), axis=1)
    return np.take_along_axis(instants, order, axis=1), ranks


class _Chain:
    """The recursion ``z[k] = F[k] z[k-1] + L[k] e[k]`` along rows of ascending instants.

    Written out for all k it is one banded triangular system, which LAPACK solves with no Python
    loop over time. ``F = 0`` at the start of a row makes its first state a stationary draw.
    """

    def __init__(self, process: LinearProcess, instants: Floats) -> None:
        size = len(process.drift)
        transitions = process.propagators(np.diff(instants, prepend=instants[:, :1]))
        transitions[..., 0] = 0
        stationary = process.covariance[..., None, None]
        carried = matrix_products(
            matrix_products(transitions, stationary), transitions.swapaxes(0, 1)
        )
        self._roots = _cholesky(stationary - carried, _NEGLIGIBLE * process.covariance.diagonal())

        band = np.zeros((*instants.shape, size, 2 * size))
        for row, column in np.ndindex(size, size):
            band[:, :-1, column, size + row - column] = -transitions[row, column, :, 1:]
        self._band = band.reshape(-1, 2 * size).T

    def draw(self, streams: Streams) -> Floats:
        """States on (member, instant, variable). A chain of one row serves all members."""
        from scipy.linalg.lapack import dtbtrs

        size, _, _, n_instants = self._roots.shape
        shocks = normals(streams, size, n_instants)
        forcing = np.empty((len(streams), n_instants, size))
        for row in range(size):
            forcing[..., row] = sum(self._roots[row, k] * shocks[:, k] for k in range(row + 1))
        columns = forcing.reshape(-1, self._band.shape[1]).T
        states, _ = dtbtrs(self._band, columns, uplo="L", diag="U", overwrite_b=True)
        return np.asarray(states).T.reshape(forcing.shape)


def _cholesky(matrices: Floats, floors: Floats) -> Floats:
    """Lower factors of matrices whose axes come first.

    Unlike LAPACK's, it accepts the singular ones that tied instants and noiseless variables give.
    """
    roots = np.zeros_like(matrices)
    for column, floor in enumerate(floors):
        rest = matrices[column:, column] - sum(
            roots[column:, k] * roots[column, k] for k in range(column)
        )
        roots[column:, column] = rest / np.sqrt(np.where(rest[0] > max(floor, 0), rest[0], np.inf))
    return roots
