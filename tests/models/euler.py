"""The paper's way of simulating relaxators, to compare exact sampling with."""

import numpy as np

STEPS_PER_TAU = 300
SPIN_UP = 5


def euler_maruyama(tau, coupling, step, n_samples, n_members, rng):
    """The effect and the cause on (member, time), after a spin-up of a few relaxation times."""
    decay = 1 / STEPS_PER_TAU
    between = round(step / tau * STEPS_PER_TAU)
    skipped = round(SPIN_UP * tau / step)
    effect, cause = np.zeros((2, n_members))
    records = np.empty((2, n_members, skipped + n_samples))
    for sample in range(skipped + n_samples):
        for kicks in rng.normal(0, np.sqrt(tau * decay), (between, 2, n_members)):
            effect += decay * (coupling * cause - effect) + kicks[0]
            cause += kicks[1] - decay * cause
        records[..., sample] = effect, cause
    return records[..., skipped:]
