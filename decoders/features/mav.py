"""Mean absolute value of channels and of their differences (Nieveen, section III-A)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np
from scipy.signal import butter

from decoders.features.base import Column, Features, FrameSums, Signal, band, positions, sum_frames
from recordings import InputError


@dataclass(frozen=True)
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
        edges = band(self.low_hz, self.high_hz, signal.rate_hz)
        return butter(4, edges, "bandpass", fs=signal.rate_hz, output="sos")

    def start(self, signal: Signal, columns: Sequence[Column], channels: int) -> FrameSums:
        # The filter is linear, so differences are taken after it: 32 channels to filter, not 528.
        if all(len(column) == 1 for column in columns):
            kept = positions([column[0] for column in columns], channels)
            return lambda filtered, edges: sum_frames(np.abs(filtered, out=filtered), edges)[
                :, kept
            ]
        mixing = np.zeros((channels, len(columns)))
        for index, column in enumerate(columns):
            mixing[column, index] = (1, -1)[: len(column)]

        def frame_sums(filtered: np.ndarray, edges: list[int]) -> np.ndarray:
            sums = np.empty((len(edges) - 1, len(columns)))
            ones = np.ones(edges[1] + 1)
            for row, (start, stop) in zip(sums, pairwise(edges), strict=True):
                mixed = filtered[start:stop].dot(mixing)  # a frame at a time stays in cache
                ones[: stop - start].dot(np.abs(mixed, out=mixed), out=row)
            return sums

        return frame_sums
