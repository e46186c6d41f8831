"""Mean absolute value of channels and of their differences (Nieveen, section III-A)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.signal import butter
from scipy.spatial.distance import pdist

from decoders.features.base import Column, Features, FrameSums, Signal, band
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
        is_pair = np.array([len(column) == 2 for column in columns])
        singles = np.array([column[0] for column in columns if len(column) == 1], dtype=int)
        left, right = np.array([c for c in columns if len(c) == 2], dtype=int).reshape(-1, 2).T
        in_pdist = channels * left - left * (left + 1) // 2 + right - left - 1
        many = len(left) > channels * (channels - 1) / 8
        order = np.argsort(np.argsort(is_pair, kind="stable"))

        def frame_sums(filtered: np.ndarray, starts: np.ndarray) -> np.ndarray:
            sums = np.empty((len(starts), len(columns)))
            if many:  # the city-block distance of two channels is the sum of |difference|
                for frame, (a, b) in enumerate(zip(starts, [*starts[1:], None], strict=True)):
                    sums[frame, len(singles) :] = pdist(filtered[:, a:b], "cityblock")[in_pdist]
            elif len(left):
                difference = np.abs(filtered[left] - filtered[right])
                sums[:, len(singles) :] = np.add.reduceat(difference, starts, axis=1).T
            np.abs(filtered, out=filtered)
            sums[:, : len(singles)] = np.add.reduceat(filtered, starts, axis=1)[singles].T
            return sums[:, order]

        return frame_sums
