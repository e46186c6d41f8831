"""What a feature is: filters, a sum over each frame, and a function of the window's mean."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np

from decoders.features.neighbours import Neighbours
from recordings import FRAME_HZ, InputError
from recordings.support.errors import require

Column = tuple[int, ...]
"""The channel, or the two channels of a difference, behind one feature."""

FrameSums = Callable[[np.ndarray, list[int]], np.ndarray]
"""(time × channel signal, the edges of its frames) → frame × column sums."""


@dataclass(frozen=True)
class Signal:
    """What features need to know about their input."""

    rate_hz: float
    envelope: bool = False
    mains_hz: float = 50.0
    neighbours: Neighbours = ()
    """Only features that correlate channels are told these."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "neighbours", tuple(map(tuple, self.neighbours)))


@dataclass
class Features:
    kinds: ClassVar[tuple[str, ...]] = ()
    """Their names, if each channel gives several values."""
    logarithmic: ClassVar[bool] = False
    """Every value is the logarithm of an amplitude, unless it is a correlation."""
    correlates: ClassVar[bool] = False
    """Its last kinds are each channel's correlations with the signal's `neighbours`."""
    windowed: ClassVar[bool] = False
    """A decoder is given the window's samples, in place of the values."""
    former: ClassVar[dict[str, object]] = {}
    """Settings that were added later, as they were for the models whose files do not state them."""
    window_s: float = 0.2
    clip_percent: float = 0.0
    """Clip spikes at this percentile of the training data, at both ends. Berg uses 1."""

    def __post_init__(self) -> None:
        require(0 < self.window_s <= 10, "window_s must be above 0 and at most 10.")
        require(0 <= self.clip_percent < 50, "clip_percent must be at least 0 and below 50.")

    @property
    def window_frames(self) -> int:
        return max(1, round(self.window_s * FRAME_HZ))

    def window_samples(self, rate_hz: float) -> int:
        return max(1, round(self.window_s * rate_hz))

    def averaged_frames(self, signal: Signal) -> int:
        """How many frames' sums are averaged before `finish`."""
        return self.window_frames

    @property
    def counts_signs(self) -> bool:
        """Then a sample that filters to 0 must do so exactly, and not to a rounding error."""
        return False

    def kinds_of(self, signal: Signal) -> tuple[str, ...]:
        return self.kinds

    def columns(self, channels: int, signal: Signal) -> list[Column]:
        return [(channel,) for _ in self.kinds_of(signal) or [""] for channel in range(channels)]

    def filter(self, signal: Signal) -> np.ndarray:
        """Second-order sections for raw input. There may be none."""
        raise NotImplementedError

    def start(self, signal: Signal, columns: Sequence[Column], channels: int) -> FrameSums:
        """A fresh function that sums filtered samples by frame. It may overwrite them."""
        raise NotImplementedError

    def finish(self, mean: np.ndarray) -> np.ndarray:
        return mean

    def finisher(self, signal: Signal, channels: int) -> Callable[[np.ndarray], np.ndarray]:
        """`finish`, for features that must know which column is which."""
        return self.finish

    def floor(self, training: np.ndarray) -> np.ndarray:
        """The lowest value of each feature that a decoder is shown."""
        return np.full(training.shape[1], -np.inf)


def band(low_hz: float, high_hz: float, rate_hz: float) -> tuple[float, float]:
    """A pass band with its upper edge capped below Nyquist."""
    high_hz = min(high_hz, 0.45 * rate_hz)
    if not 0 < low_hz < high_hz:
        raise InputError(
            f"no band from {low_hz:g} to {high_hz:g} Hz exists at {rate_hz:g} samples a second. "
            "If this signal is already an envelope, import it with --envelope."
        )
    return low_hz, high_hz


def sum_frames(values: np.ndarray, edges: list[int]) -> np.ndarray:
    """Frame × column sums of time × column values."""
    if len(edges) == 2:
        return np.add.reduce(values, axis=0, keepdims=True)
    return _membership(tuple(edges)) @ values


@lru_cache(maxsize=32)
def _membership(edges: tuple[int, ...]) -> np.ndarray:
    return np.eye(len(edges) - 1).repeat(np.diff(edges), axis=1)


def positions(wanted: Sequence[int], count: int) -> slice | np.ndarray:
    """An index that picks `wanted` out of `count` columns, at no cost if that is all of them."""
    return slice(None) if list(wanted) == list(range(count)) else np.array(wanted, dtype=int)
