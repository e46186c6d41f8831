"""The ways in which an electrode fails."""

import numpy as np

FAULTS = {
    "missing": lambda x, t, size, rng: x * np.nan,
    "dead": lambda x, t, size, rng: 0 * x,
    "faint": lambda x, t, size, rng: x / 1000,
    "at a rail": lambda x, t, size, rng: 0 * x + 3 * size,
    "between rails": lambda x, t, size, rng: 3 * size * rng.choice([-1, 1], len(x)),
    "hum at 50 Hz": lambda x, t, size, rng: x + size * 2**0.5 * np.sin(2 * np.pi * 50.1 * t),
    "hum at 60 Hz": lambda x, t, size, rng: x + size * 2**0.5 * np.sin(2 * np.pi * 60 * t),
    "noise": lambda x, t, size, rng: x + size * rng.normal(size=len(x)),
    "far too loud": lambda x, t, size, rng: x + 100 * size * rng.normal(size=len(x)),
}
NAMED = dict(
    zip(
        FAULTS,
        ["NaN", "flat", "flat", "railed", "railed", "humming", "humming", "noisy", "far too loud"],
        strict=True,
    )
)
"""What the guard calls each."""


def spoilt(emg, fault, channel, size, start=3, rate_hz=200):
    """A copy with the fault from sample `start` on. `size` is the amplitude of a hum or a noise."""
    emg = np.array(emg, float)
    times_s = np.arange(len(emg) - start) / rate_hz
    emg[start:, channel] = fault(
        emg[start:, channel], times_s, size, np.random.default_rng(channel)
    )
    return emg
