"""What is measured of each channel's latest samples, to tell a fault from EMG."""

from collections.abc import Sequence
from functools import lru_cache
from math import ceil
from typing import NamedTuple

import numpy as np

from decoders.features.base import Signal
from recordings import FRAME_HZ

LARGEST = 1e15
"""Samples are limited to this, so that single precision can still square them."""
_FEWEST_SAMPLES = 27
"""In fewer, an armband's EMG now and then looks like a pure tone, or does not change."""
_FEWEST_LATE = 13
BETWEEN_SHARE = 0.03
"""Of its power. A channel with less than this between its two rails does nothing but change them."""
_LEAST_RATE_HZ = 130
"""Below it, mains cannot be told from EMG."""


class Measures(NamedTuple):
    """Each is frame × channel, and NaN where the window holds a sample that is not finite."""

    size: np.ndarray
    """The variance of raw EMG, or the mean square of an envelope."""
    power: np.ndarray
    """The variance."""
    steps: np.ndarray
    """The mean square of the changes from sample to sample, which a drift hardly raises."""
    hum: np.ndarray
    """The power at 50 Hz or at 60 Hz, whichever is more."""


def window_samples(rate_hz: float) -> int:
    """Two frames and the sample before them, unless those are too few."""
    return max(_FEWEST_SAMPLES, ceil(2 * rate_hz / FRAME_HZ) + 1)


def late_samples(rate_hz: float) -> int:
    """Two frames, where the window is far longer. Otherwise 0."""
    count = int(2 * rate_hz / FRAME_HZ)
    return count if _FEWEST_LATE <= count < _FEWEST_SAMPLES - 5 else 0


def stuck_samples(rate_hz: float) -> int:
    """A clipped contraction leaves its rail sooner than this."""
    return max(12, int(rate_hz / FRAME_HZ))


@lru_cache(maxsize=8)
def mains_waves(samples: int, rate_hz: float) -> np.ndarray:
    """Sample × 4: an orthonormal pair at 50 Hz and one at 60 Hz, both deaf to an offset."""
    phases = 2 * np.pi * np.outer([50, 60], np.arange(samples)) / rate_hz
    if rate_hz < _LEAST_RATE_HZ:
        return np.zeros((samples, 4))
    waves = np.stack([np.sin(phases), np.cos(phases)], axis=2)
    return np.hstack([*np.linalg.qr(waves - waves.mean(axis=1, keepdims=True))[0]])


@lru_cache(maxsize=8)
def _basis(samples: int, rate_hz: float) -> np.ndarray:
    """It gives a window's mean, and then the amplitude of each of `mains_waves`."""
    return np.c_[np.ones(samples) / samples, mains_waves(samples, rate_hz) / np.sqrt(samples)]


def frames_at_once(channels: int, rate_hz: float) -> int:
    """So many windows stay in the processor's cache."""
    return max(1, 40_000 // (channels * window_samples(rate_hz)))


def as_signal(samples: np.ndarray) -> np.ndarray:
    """Channel × time, within `LARGEST`, and NaN for whatever is not finite."""
    signal = samples.T.astype(float, order="C")
    if np.vdot(signal, signal) <= LARGEST**2:
        return signal
    return np.where(np.isfinite(signal), signal, np.nan).clip(-LARGEST, LARGEST)


def windows_of(signal: np.ndarray, ends: Sequence[int], samples: int) -> np.ndarray:
    """Frame × channel × time, of a channel × time signal."""
    return np.array([signal[:, end - samples : end] for end in ends])


def measure(windows: np.ndarray, signal: Signal) -> Measures:
    frames, channels, samples = windows.shape
    flat = windows.ravel()
    parts = (windows.reshape(-1, samples) @ _basis(samples, signal.rate_hz)).T
    squares = np.square(parts, order="C").reshape(5, frames, channels)
    changes = np.empty_like(windows)
    np.subtract(flat[1:], flat[:-1], out=changes.ravel()[:-1])
    steps, whole = (np.vecdot(x, x) / samples for x in (changes[..., :-1], windows))
    power = (whole - squares[0]) * (steps > 0)  # or rounding would give a constant some
    hum = np.maximum(squares[1] + squares[2], squares[3] + squares[4])
    return Measures(whole if signal.envelope else power, power, steps, hum)


def on_rails(windows: np.ndarray, rate_hz: float) -> np.ndarray:
    """For each row: whether it has stuck at its highest or lowest value, or only has those two."""
    x = windows - windows[:, -1:]
    mean, lowest, highest = x.mean(axis=1), x.min(axis=1), x.max(axis=1)
    stuck = (lowest * highest == 0) & ~x[:, -stuck_samples(rate_hz) :].any(axis=1)
    # This is the mean of (x − lowest)(highest − x), which is 0 if every sample is at one of the two.
    between = (highest - mean) * (mean - lowest) - (power := x.var(axis=1))
    return stuck | (between < BETWEEN_SHARE * power)


def of_others(values: np.ndarray) -> np.ndarray:
    """For each channel, the mean over the rest. One that is not finite counts as 0."""
    known = np.fmax(values, 0)
    return (known.sum(axis=1, keepdims=True) - known) / max(1, values.shape[1] - 1)
