"""The part of a one-way coupling that follows from the two records' own spectra."""

import math

import numpy as np

from xr_granger.core.arrays import Array, Floats
from xr_granger.kernels.jit.compiling import compiled, inner

# White noise in a record, as shares of its spectrum's floor.
DRIVER_NOISE, _RESPONSE_NOISE = (0.0, 0.9), (0.0, 0.8)

PLAIN, CLEAN, NOISY, FORCED = 0, 1, 2, 3
FILTERED = FORCED + len(DRIVER_NOISE)
"""The rows of the factors. There is one for each filter and noise from the last of these on."""


@compiled
def one_way_factors(response: Floats, driver: Floats, filters: Floats, to_phase: Floats) -> Array:
    """On (row, frequency), from the records' power and that of the filters."""
    count, noises = len(driver), len(DRIVER_NOISE)
    factors = np.ones((FILTERED + len(filters) * noises, count), np.complex128)
    work = np.empty((4, count))
    signal, sizes, memory, phases = work[0], work[1], work[2], work[3]
    # The paper's regression: the driver and the response's own noise pass through one memory.
    for level in range(len(_RESPONSE_NOISE)):
        _less_noise(response, _RESPONSE_NOISE[level], memory)
        for j in range(count):
            sizes[j] = memory[j] / response[j]
        _with_phase(sizes, memory, to_phase, phases, factors[CLEAN + level])
    for level in range(noises):
        _less_noise(driver, DRIVER_NOISE[level], signal)
        peak = _peak(signal)
        for j in range(count):
            ratio = 1 + signal[j] / peak
            sizes[j], memory[j] = (1 - 1 / ratio) * signal[j] / driver[j], response[j] / ratio
        peak = _peak(sizes)
        for j in range(count):
            sizes[j] /= peak
        _with_phase(sizes, memory, to_phase, phases, factors[FORCED + level])

        # Box and Jenkins's model: the driver passes through a filter, and the rest is any noise.
        for number in range(len(filters)):
            for j in range(count):
                sizes[j] = filters[number, j] * signal[j] * signal[j] / (driver[j] * response[j])
            peak, row = _peak(sizes), factors[FILTERED + number * noises + level]
            for j in range(count):
                row[j] = math.sqrt(sizes[j] / peak)
    return factors


@inner
def _less_noise(power: Floats, share: float, left: Floats) -> None:
    """The power without white noise, of this share of the most that it could be."""
    half, floor = len(power) // 2, 0.0
    for j in range(half, len(power)):
        floor += power[j] / (len(power) - half)
    for j in range(len(power)):
        left[j] = max(power[j] - share * floor, power[j] / 100)


@inner
def _peak(values: Floats) -> float:
    peak = 0.0
    for j in range(len(values)):
        peak = max(peak, values[j])
    return peak


@inner
def _with_phase(
    sizes: Floats, memory: Floats, to_phase: Floats, phases: Floats, row: Array
) -> None:
    """The roots of the sizes, with the phase of the least delayed filter that has this memory."""
    for j in range(len(sizes)):
        phases[j] = 0.0
    for i in range(len(sizes)):
        weight, turns = math.log(memory[i]), to_phase[i]
        for j in range(len(sizes)):
            phases[j] += weight * turns[j]
    for j in range(len(sizes)):
        row[j] = math.sqrt(sizes[j]) * complex(math.cos(phases[j]), math.sin(phases[j]))
