"""What is measured of each channel's latest samples, to tell a fault from EMG."""

from functools import lru_cache
from math import ceil
from typing import NamedTuple

import numpy as np

from recordings import FRAME_HZ

LARGEST = 1e15
"""Samples are limited to this, so that single precision can still square them."""
_FEWEST_SAMPLES = 27
"""In fewer, an armband's EMG now and then looks like a pure tone, or does not change."""
_FEWEST_LATE, LATE_SHARE = 13, 0.98
_LEAST_RATE_HZ = 130
"""Below it, mains cannot be told from EMG."""


class Measures(NamedTuple):
    """Each is frame × channel, and NaN where the window holds a sample that is not finite."""

    mean: np.ndarray
    power: np.ndarray
    """The variance."""
    steps: np.ndarray
    """The mean square of the changes from sample to sample, which a drift hardly raises."""
    hum: np.ndarray
    """The power at 50 Hz or at 60 Hz, whichever is more."""
    late_hum: np.ndarray
    """The same in the last two frames, if it is nearly all of their power. Otherwise 0."""
    between: np.ndarray
    """The mean of (x − lowest)(highest − x), which is 0 if every sample is at one of the two."""
    stuck: np.ndarray
    """Whether the last samples are all the highest, or all the lowest."""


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
    return np.hstack(np.linalg.qr(waves - waves.mean(axis=1, keepdims=True))[0])


def frames_at_once(channels: int, rate_hz: float) -> int:
    """So many windows stay in the processor's cache."""
    return max(1, 30_000 // (channels * window_samples(rate_hz)))


def measure(signal: np.ndarray, ends: np.ndarray, rate_hz: float) -> Measures:
    """Of the windows of a channel × time signal that end before each of `ends`."""
    size = window_samples(rate_hz)
    x = np.array([signal[:, end - size : end] for end in ends.tolist()])
    last = x[..., -1].copy()
    x -= last[..., None]
    steps = x[..., 1:] - x[..., :-1]
    mean, lowest, highest = x.sum(axis=2) / size, x.min(axis=2), x.max(axis=2)
    power = _squares(x) / size - mean * mean
    late_hum = np.zeros(power.shape)
    if count := late_samples(rate_hz):
        late = x[..., -count:]
        hum, spread = _hum(late, rate_hz), _squares(late) - late.sum(axis=2) ** 2 / count
        late_hum = hum * (hum > LATE_SHARE / count * spread)
    stuck = lowest * highest == 0
    if stuck.any():
        stuck &= ~x[..., -stuck_samples(rate_hz) :].any(axis=2)
    return Measures(
        mean + last,
        power,
        _squares(steps) / size,
        _hum(x, rate_hz),
        late_hum,
        (highest - mean) * (mean - lowest) - power,
        stuck,
    )


def _hum(x: np.ndarray, rate_hz: float) -> np.ndarray:
    waves = np.square(x @ mains_waves(x.shape[2], rate_hz))
    return np.maximum(waves[..., 0] + waves[..., 1], waves[..., 2] + waves[..., 3]) / x.shape[2]


def _squares(values: np.ndarray) -> np.ndarray:
    return np.einsum("fct,fct->fc", values, values)


def of_others(values: np.ndarray) -> np.ndarray:
    """For each channel, the mean over the rest. One that is not finite counts as 0."""
    known = np.fmax(values, 0)
    return (known.sum(axis=1, keepdims=True) - known) / max(1, values.shape[1] - 1)
