"""Log amplitudes in a few bands, and how much each channel has in common with its neighbours.

Two movements can load the same electrodes from muscles at different depths. A deep muscle is heard
alike by neighbours, and a shallow one is not, so their correlation tells such movements apart.
An envelope has no phase to correlate. It gives its level, and how much it ripples.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar

import numpy as np

from decoders.features.base import Column, Features, FrameSums, Signal, band
from decoders.features.design import gentle_highpass, notch
from decoders.features.filters import StreamFilter
from decoders.features.power import quietest

_SLOW_EDGES_HZ, _FAST_EDGES_HZ = (12.0, 35.0, 65.0, 95.0), (20.0, 60.0, 120.0, 220.0, 450.0)
_FAST_FROM_HZ = 400
_NARROWEST = 1.25
"""A band that the sample rate would cut to less than this ratio joins the one below it."""
_HUMS_HZ, _NOTCH_WIDTH_HZ = (50, 60, 100, 120, 150, 180), 3.0
"""Both mains frequencies, since files seldom say which they have, and their strongest harmonics."""
_RIPPLE_HZ = 5.0
MOST_CORRELATION = 0.98
"""Bridged electrodes have a correlation of 1, whose Fisher's z is infinite."""
_TINY = 1e-36
"""Added to each power. Single precision, as in firmware, can still hold it."""


@dataclass
class Spatial(Features):
    logarithmic: ClassVar[bool] = True
    correlates: ClassVar[bool] = True
    window_s: float = 0.1

    def averaged_frames(self, signal: Signal) -> int:
        """An envelope has been smoothed already, which counts as two frames of the window."""
        return max(1, self.window_frames - 2 * signal.envelope)

    def kinds_of(self, signal: Signal) -> tuple[str, ...]:
        if signal.envelope:
            return "level", "ripple"
        bands = (f"{low:.0f}-{high:.0f} Hz" for low, high in _bands(signal.rate_hz))
        return "whole", *bands, *("correlation 1", "correlation 2")[: len(signal.neighbours)]

    def filter(self, signal: Signal) -> np.ndarray:
        rate = signal.rate_hz
        hums = (notch(hz, _NOTCH_WIDTH_HZ, rate) for hz in _HUMS_HZ if hz < 0.48 * rate)
        return np.vstack([gentle_highpass(_edges(rate)[0], rate), *hums])

    def start(self, signal: Signal, columns: Sequence[Column], channels: int) -> FrameSums:
        splits = [StreamFilter(sections) for sections in splitting_filters(signal)]
        neighbours = np.array(signal.neighbours, dtype=int)

        def frame_sums(x: np.ndarray, edges: list[int]) -> np.ndarray:
            parts = [x * x, *(np.square(split(x, edges)) for split in splits)]
            parts += [x * x.take(others, axis=1) for others in neighbours]
            return np.concatenate([np.add.reduceat(part, edges[:-1]) for part in parts], axis=1)

        return frame_sums

    def finisher(self, signal: Signal, channels: int) -> Callable[[np.ndarray], np.ndarray]:
        neighbours = np.array(signal.neighbours, dtype=int).ravel()
        own = np.arange(len(neighbours)) % channels
        first = len(self.kinds_of(signal)) * channels - len(neighbours)

        def finish(mean: np.ndarray) -> np.ndarray:
            amplitudes = np.sqrt(mean[:, :first] + _TINY)
            shared = mean[:, first:] / (amplitudes[:, own] * amplitudes[:, neighbours])
            shared = np.minimum(np.maximum(shared, -MOST_CORRELATION), MOST_CORRELATION)
            return np.concatenate([np.log(amplitudes), np.arctanh(shared)], axis=1)

        return finish

    def floor(self, training: np.ndarray) -> np.ndarray:
        """Well below rest, so that a channel which falls silent can be told from one at rest."""
        return quietest(training, np.log(1e5)) - 1


def splitting_filters(signal: Signal) -> list[np.ndarray]:
    """One section for each band. Steeper ones told movements apart no better, and are slower."""
    rate = signal.rate_hz
    if signal.envelope:
        return [gentle_highpass(_RIPPLE_HZ, rate)]
    sections = []
    for low, high in np.tan(np.pi * np.reshape(_bands(rate), (-1, 2)) / rate):
        width, centre = high - low, low * high
        section = [width, 0, -width, 1 + width + centre, 2 * centre - 2, 1 - width + centre]
        sections.append(np.array([section]) / section[3])
    return sections


def _edges(rate_hz: float) -> list[float]:
    usual = _FAST_EDGES_HZ if rate_hz >= _FAST_FROM_HZ else _SLOW_EDGES_HZ
    low, high = band(usual[0], usual[-1], rate_hz)
    return [low, *(hz for hz in usual[1:-1] if hz * _NARROWEST <= high), high]


def _bands(rate_hz: float) -> list[tuple[float, float]]:
    """As many as fit below half the sample rate. A single one would repeat the whole."""
    edges = _edges(rate_hz)
    return list(pairwise(edges)) if len(edges) > 2 else []
