"""Mean absolute value of channels and of their differences (Nieveen, section III-A)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import combinations, pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from decoders.features.base import Column, Features, FrameSums, Signal, band, positions, sum_frames
from decoders.features.design import bandpass
from recordings import InputError

_Summer = Callable[[np.ndarray], np.ndarray]
"""One frame's samples → the sum of absolute values for each column."""


@dataclass
class Mav(Features):
    window_s: float = 0.3
    pairs: bool = False
    low_hz: float = 15.0
    high_hz: float = 350.0

    def columns(self, channels: int, signal: Signal) -> list[Column]:
        if self.pairs and signal.envelope:
            raise InputError(
                "electrode pairs need raw EMG, and this is an envelope. Drop pairs=true."
            )
        pairs = list(combinations(range(channels), 2)) if self.pairs else []
        return [*super().columns(channels, signal), *pairs]

    def filter(self, signal: Signal) -> np.ndarray:
        return bandpass(*band(self.low_hz, self.high_hz, signal.rate_hz), signal.rate_hz)

    def start(self, signal: Signal, columns: Sequence[Column], channels: int) -> FrameSums:
        # The filter is linear, so differences are taken after it: 32 channels to filter, not 528.
        if all(len(column) == 1 for column in columns):
            kept = positions([column[0] for column in columns], channels)
            return lambda filtered, edges: sum_frames(np.abs(filtered, out=filtered), edges)[
                :, kept
            ]
        most_pairs = len(columns) > channels**2 / 4
        for_length = cache(partial(_by_turning if most_pairs else _by_mixing, columns, channels))

        def frame_sums(filtered: np.ndarray, edges: list[int]) -> np.ndarray:
            sums = np.empty((len(edges) - 1, len(columns)))
            for frame, (start, stop) in enumerate(pairwise(edges)):  # one at a time stays in cache
                sums[frame] = for_length(stop - start)(filtered[start:stop])
            return sums

        return frame_sums


def _by_mixing(columns: Sequence[Column], channels: int, samples: int) -> _Summer:
    mixing, ones = np.zeros((channels, len(columns))), np.ones(samples)
    for index, column in enumerate(columns):
        mixing[column, index] = (1, -1)[: len(column)]
    return lambda frame: ones.dot(np.abs(frame.dot(mixing)))


def _by_turning(columns: Sequence[Column], channels: int, samples: int) -> _Summer:
    """Sums of |x − x turned|, as if the channels lay in a ring.

    Half a circle of turns meets every pair. Turn 0 stands for the channels themselves.
    """
    turns, places = channels // 2, _ring_places(columns, channels)
    ring, ones = np.empty((channels + turns, samples)), np.ones(samples)
    own, start, wrapped = ring[:channels], ring[:turns], ring[channels:]
    turned = sliding_window_view(ring.ravel(), own.size)[samples::samples]
    values = np.empty(((turns + 1) * channels, samples))
    plain, differences = values[:channels], values[channels:].reshape(turned.shape)

    def sums(frame: np.ndarray) -> np.ndarray:
        own[:] = frame.T
        plain[:], wrapped[:] = own, start
        np.subtract(turned, own.ravel(), out=differences)
        return np.abs(values, out=values).dot(ones)[places]

    return sums


def _ring_places(columns: Sequence[Column], channels: int) -> np.ndarray:
    a, b = np.array([(column[0], column[-1]) for column in columns]).T
    return np.minimum((b - a) % channels * channels + a, (a - b) % channels * channels + b)
