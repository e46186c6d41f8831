"""Variance, its root and its logarithm (Hahne, sections II-B and II-C).

The filtered signal has no mean, so its variance is taken as its mean square. For an envelope, which
is not filtered, the mean square is the quantity that corresponds to the raw signal's variance.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from decoders.features.base import Column, Features, FrameSums, Signal, band, positions, sum_frames
from decoders.features.design import highpass, lowpass, notch
from recordings.support.errors import require

_NOTCH_WIDTH_HZ = 2.0


@dataclass
class Var(Features):
    low_hz: float = 20.0
    high_hz: float = 500.0
    mains_hz: float | None = None
    """Default: what the recording states, else 50. 0 turns the comb off."""
    common_mean: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require(not self.mains_hz or self.mains_hz >= 16, "mains_hz must be 0, or 16 or more.")

    def filter(self, signal: Signal) -> np.ndarray:
        rate = signal.rate_hz
        low, high = band(self.low_hz, self.high_hz, rate)
        mains = signal.mains_hz if self.mains_hz is None else self.mains_hz
        harmonics = np.arange(mains, high + 1e-9, mains) if mains else np.empty(0)
        comb = [notch(hz, _NOTCH_WIDTH_HZ, rate) for hz in harmonics]
        return np.vstack([highpass(low, rate), lowpass(high, rate), *comb])

    def start(self, signal: Signal, columns: Sequence[Column], channels: int) -> FrameSums:
        kept = positions([column[0] for column in columns], channels)

        def frame_sums(filtered: np.ndarray, edges: list[int]) -> np.ndarray:
            if self.common_mean and not signal.envelope:
                filtered -= filtered.mean(axis=1, keepdims=True)
            return sum_frames(np.square(filtered, out=filtered), edges)[:, kept]

        return frame_sums


@dataclass
class Rms(Var):
    def finish(self, mean: np.ndarray) -> np.ndarray:
        return np.sqrt(mean)


@dataclass
class Electrode(Rms):
    """The amplitude in a prosthesis electrode's band, which lies above the mains frequency.

    Hum changes with an electrode's contact as the muscle bulges, and a notch lets each change through.
    A slow stream has no such band to spare, so the lower edge is at most a tenth of its rate.
    """

    window_s: float = 0.133
    low_hz: float = 90.0

    def filter(self, signal: Signal) -> np.ndarray:
        return Var.filter(replace(self, low_hz=min(self.low_hz, signal.rate_hz / 10)), signal)


@dataclass
class LogVar(Var):
    def finish(self, mean: np.ndarray) -> np.ndarray:
        return np.log(mean + np.finfo(float).tiny)

    def floor(self, training: np.ndarray) -> np.ndarray:
        return quietest(training, np.log(1e10))


def quietest(logs: np.ndarray, reach: float) -> np.ndarray:
    """Each column's quietest real signal, in any units: it lies within `reach` of the loudest.

    A silent window has no logarithm, and is shown as this.
    """
    heard = logs > np.quantile(logs, 0.99, axis=0) - reach
    return np.nanquantile(np.where(heard, logs, np.nan), 0.005, axis=0)
