"""The logarithm of each channel's amplitude in four bands, free of mains hum.

Effort scales every amplitude alike, so in logarithms it moves each movement the same way. One
covariance then suits all of them, which is what a linear discriminant assumes.

The bands come from one cosine transform of the latest samples in each frame, which costs a fraction
of a filter for each band. Offset, drift and hum are projected out by the same matrix.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import ClassVar

import numpy as np

from decoders.features.base import Column, Features, FrameSums, Signal, band, sum_frames
from decoders.features.power import quietest
from recordings import FRAME_HZ

_EDGES_HZ = (20.0, 60.0, 125.0, 250.0, 480.0)
_NARROWEST = 1.4
"""A band that the sample rate would cut to less than this ratio joins the one below it."""
_HUMS_HZ = (50, 60, 150, 180)
"""Both mains frequencies, since files seldom say which they have, and their strongest harmonics."""
_SPAN_S = 0.1
_SPACING_HZ = FRAME_HZ / 2
"""A cosine every so many hertz, once a frame, gives as many numbers as the signal has."""


@dataclass
class LogBands(Features):
    logarithmic: ClassVar[bool] = True
    window_s: float = 0.3

    def averaged_frames(self, signal: Signal) -> int:
        return max(1, self.window_frames - 1)  # the transform itself reaches back a frame

    def kinds_of(self, signal: Signal) -> tuple[str, ...]:
        bands = [] if signal.envelope else bands_of(signal.rate_hz)
        return tuple(f"{low:.0f}-{high:.0f} Hz" for low, high in bands) if len(bands) > 1 else ()

    def filter(self, signal: Signal) -> np.ndarray:
        return np.empty((0, 6))

    def start(self, signal: Signal, columns: Sequence[Column], channels: int) -> FrameSums:
        kept = slice(None) if self.kinds_of(signal) else [column[0] for column in columns]
        if signal.envelope:
            return lambda samples, edges: sum_frames(np.abs(samples), edges)[:, kept]
        sums = _BandSums(signal.rate_hz)
        return lambda samples, edges: sums(samples, edges)[:, kept]

    def finish(self, mean: np.ndarray) -> np.ndarray:
        return np.log(mean + np.finfo(float).tiny)

    def floor(self, training: np.ndarray) -> np.ndarray:
        return quietest(training, np.log(1e5))


class _BandSums:
    def __init__(self, rate_hz: float) -> None:
        self._cosines, self._members = _transform(rate_hz)
        self._recent: np.ndarray | None = None

    def __call__(self, samples: np.ndarray, edges: list[int]) -> np.ndarray:
        span = self._cosines.shape[1]
        if self._recent is None:  # as if the first sample had stood for ever
            self._offset, self._recent = samples[0].copy(), np.zeros((span, samples.shape[1]))
        samples -= self._offset
        signal = np.concatenate([self._recent, samples])
        self._recent = signal[-span:]
        spectra = self._cosines @ signal[np.add.outer(edges[1:], np.arange(span))]
        amplitudes = np.sqrt(self._members @ np.square(spectra, out=spectra))
        return amplitudes.reshape(len(amplitudes), -1) * np.diff(edges)[:, None]


def bands_of(rate_hz: float) -> list[tuple[float, float]]:
    """As many as fit below half the sample rate."""
    low, high = band(_EDGES_HZ[0], _EDGES_HZ[-1], rate_hz)
    return list(pairwise([low, *(hz for hz in _EDGES_HZ[1:-1] if hz * _NARROWEST <= high), high]))


@lru_cache(8)
def _transform(rate_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """Cosine × sample, and band × cosine: the weights that make their squares a mean square."""
    span, bands = round(_SPAN_S * rate_hz), np.array(bands_of(rate_hz))
    times_s = (np.arange(span) - (span - 1) / 2) / rate_hz
    taper = np.cos(np.pi * times_s * rate_hz / span)
    centres_hz = np.arange(min(1.5 * _SPACING_HZ, bands.mean()), bands[-1, 1], _SPACING_HZ)
    phases = np.pi / 2 * (np.arange(len(centres_hz))[:, None] + 0.5)
    cosines = taper * np.cos(2 * np.pi * np.outer(centres_hz, times_s) + phases)
    turns = 2 * np.pi * np.outer([hz for hz in _HUMS_HZ if hz < rate_hz / 2], times_s)
    unwanted = np.vstack([np.ones(span), times_s, np.cos(turns), np.sin(turns)])
    cosines -= cosines @ np.linalg.pinv(unwanted) @ unwanted
    members = (bands[:, :1] <= centres_hz) & (centres_hz < bands[:, 1:])
    return cosines, members * 4 * _SPACING_HZ / rate_hz / (taper @ taper)
