"""The one path from samples to features, for live chunks and whole recordings alike."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from decoders.features.base import Column, Features, Signal
from decoders.features.filters import StreamFilter
from recordings import FRAME_HZ, InputError
from recordings.frames import frame_count, frame_ends
from recordings.samples import constant_spans

_CACHE_VALUES = 2**16
"""A long chunk is worked through in pieces of this size, which stay in the processor's cache."""


class Extractor:
    """Cuts chunks of any size into frames, and gives a row of features for each.

    A frame that holds a NaN or an infinity gives a row of NaN, and the filters start afresh after it.
    """

    def __init__(
        self,
        features: Features,
        signal: Signal,
        channels: int,
        columns: Sequence[Column] | None = None,
    ) -> None:
        if signal.rate_hz < FRAME_HZ:
            raise InputError(
                f"a signal at {signal.rate_hz:g} Hz is slower than the {FRAME_HZ} frames a second "
                "that control the hand. Check the rate, or resample it."
            )
        self._features, self._signal, self._channels = features, signal, channels
        self.columns = list(columns or features.columns(channels, signal))
        self._sections = None if signal.envelope else features.filter(signal)
        self._piece = max(1, int(_CACHE_VALUES * FRAME_HZ / (channels * signal.rate_hz)))
        self.reset()

    def reset(self) -> None:
        self.frames = 0
        self._pending = np.empty((0, self._channels))
        self._forget()

    def _forget(self) -> None:
        self._filter = None if self._sections is None else StreamFilter(self._sections)
        self._frame_sums = self._features.start(self._signal, self.columns, self._channels)
        # The last column counts samples, so that a window that is not yet full has a true mean.
        self._recent = np.zeros((self._features.window_frames - 1, len(self.columns) + 1))

    def process(self, chunk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Features of the frames that `chunk` completes, and the sample count at each one's end."""
        rate = self._signal.rate_hz
        if len(self._pending):
            chunk = np.concatenate([self._pending, chunk])
        used = int(frame_ends(self.frames, self.frames, rate)[0])
        ends = frame_ends(self.frames, frame_count(used + len(chunk), rate), rate)
        edges = ends - used
        rows = np.empty((len(edges) - 1, len(self.columns)))
        for first in range(0, len(rows), self._piece):
            piece = edges[first : first + self._piece + 1]
            rows[first : first + self._piece] = self._checked(chunk, piece)
        self.frames += len(rows)
        self._pending = chunk[edges[-1] :].copy()
        return rows, ends[1:]

    def _checked(self, chunk: np.ndarray, edges: np.ndarray) -> np.ndarray:
        if np.isfinite(chunk[edges[0] : edges[-1]]).all():
            return self._rows(chunk, edges)
        good = np.array([np.isfinite(chunk[a:b]).all() for a, b in pairwise(edges)])
        rows = np.full((len(good), len(self.columns)), np.nan)
        for first, last in constant_spans(good):
            if good[first]:
                rows[first:last] = self._rows(chunk, edges[first : last + 1])
            else:
                self._forget()
        return rows

    def _rows(self, chunk: np.ndarray, edges: np.ndarray) -> np.ndarray:
        signal = chunk[edges[0] : edges[-1]].T.astype(float, order="C")
        filtered = self._filter(signal) if self._filter else signal
        kept, count = len(self._recent), len(edges) - 1
        sums = np.empty((kept + count, len(self.columns) + 1))
        sums[:kept] = self._recent
        sums[kept:, :-1] = self._frame_sums(filtered, edges[:-1] - edges[0])
        sums[kept:, -1] = edges[1:] - edges[:-1]
        self._recent = sums[count:]
        # Summed afresh for each window: a running sum would carry rounding error for ever.
        if count == 1:
            total = sums.sum(axis=0, keepdims=True)
        else:
            total = sums[:count].copy()
            for lag in range(1, kept + 1):
                total += sums[lag : lag + count]
        return self._features.finish(total[:, :-1] / total[:, -1:])
