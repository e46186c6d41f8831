"""The one path from samples to features, for live chunks and whole recordings alike."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from operator import sub

import numpy as np

from decoders.features.base import Column, Features, Signal
from decoders.features.filters import StreamFilter
from decoders.features.raw import RawWindows, WindowCutter
from recordings import FRAME_HZ, InputError
from recordings.core.frames import frame_end, frame_ends
from recordings.core.samples import constant_spans

_PIECE_FRAMES, _PIECE_VALUES = (24, 96), 25_000
"""A long chunk is worked through in pieces that stay in the processor's cache."""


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
        limits: np.ndarray | None = None,
    ) -> None:
        if signal.rate_hz < FRAME_HZ:
            raise InputError(
                f"a signal at {signal.rate_hz:g} Hz is slower than the {FRAME_HZ} frames a second "
                "that control the hand. Check the rate, or resample it."
            )
        self._features, self._signal, self._channels = features, signal, channels
        self._limits = limits
        self.columns = list(columns or features.columns(channels, signal))
        self._sections = np.empty(0) if signal.envelope else features.filter(signal)
        self._finish = features.finisher(signal, channels)
        fitting = _PIECE_VALUES * FRAME_HZ / (signal.rate_hz * channels)
        self._piece = int(np.clip(fitting, *_PIECE_FRAMES))
        length = features.window_samples(signal.rate_hz)
        self._cutter = WindowCutter(length, channels) if features.windowed else None
        self.reset()

    def reset(self) -> None:
        self.frames = 0
        self._pending = np.empty((0, self._channels))
        self._forget()

    def take_windows(self) -> RawWindows | None:
        """Of the frames since the last call, if these features are raw windows."""
        return self._cutter.take() if self._cutter else None

    def _forget(self, lost_frames: int = 0) -> None:
        if self._cutter:
            self._cutter.restart(lost_frames)
        self._filter = StreamFilter(self._sections) if len(self._sections) else None
        self._first: np.ndarray | None = None
        self._frame_sums = self._features.start(self._signal, self.columns, self._channels)
        self._recent = np.zeros(
            (self._features.averaged_frames(self._signal) - 1, len(self.columns))
        )
        self._recent_sizes = (0,) * len(self._recent)

    def process(self, chunk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Features of the frames that `chunk` completes, and the sample count at each one's end."""
        if len(self._pending):
            chunk = np.concatenate([self._pending, chunk])
        rate, frames = self._signal.rate_hz, self.frames
        used, end = frame_end(frames, rate), frame_end(frames + 1, rate)
        if end <= used + len(chunk) < frame_end(frames + 2, rate):  # as usual in a live stream
            rows, ends = self._checked(chunk, [0, end - used]), np.array([end], dtype=np.int64)
        else:
            ends = frame_ends(frames, used + len(chunk), rate)
            edges, pieces = [0, *(ends - used).tolist()], [np.empty((0, len(self.columns)))]
            for first in range(0, len(ends), self._piece):
                pieces.append(self._checked(chunk, edges[first : first + self._piece + 1]))
            rows, end = np.concatenate(pieces), used + edges[-1]
        self.frames, self._pending = frames + len(ends), chunk[end - used :].copy()
        return rows, ends

    def _checked(self, chunk: np.ndarray, edges: list[int]) -> np.ndarray:
        finite = np.isfinite(chunk[edges[0] : edges[-1]])
        if np.count_nonzero(finite) == finite.size:
            return self._rows(chunk, edges)
        good = np.array([np.isfinite(chunk[a:b]).all() for a, b in pairwise(edges)])
        rows = np.full((len(good), len(self.columns)), np.nan)
        for first, last in constant_spans(good):
            if good[first]:
                rows[first:last] = self._rows(chunk, edges[first : last + 1])
            else:
                self._forget(last - first)
        return rows

    def _rows(self, chunk: np.ndarray, edges: list[int]) -> np.ndarray:
        signal = chunk[edges[0] : edges[-1]]
        if self._limits is not None:
            signal = np.clip(signal, *self._limits)
        if offset := edges[0]:
            edges = [edge - offset for edge in edges]
        if self._filter and self._features.counts_signs:
            if self._first is None:
                self._first = signal[0].astype(float)
            signal = signal - self._first
        filtered = self._filter(signal, edges) if self._filter else signal.astype(float)
        if self._cutter:
            self._cutter.add(filtered, edges[1:])
        sums = np.concatenate([self._recent, self._frame_sums(filtered, edges)])
        sizes = (*self._recent_sizes, *map(sub, edges[1:], edges))
        count, window = len(edges) - 1, len(self._recent) + 1
        self._recent, self._recent_sizes = sums[count:], sizes[count:]
        # Each window is summed afresh: a running sum would carry its rounding error for ever.
        return self._finish(_window_means(sizes, window).dot(sums))


@lru_cache(maxsize=256)
def _window_means(sizes: tuple[int, ...], window: int) -> np.ndarray:
    """The matrix from sums over frames of these sizes to the mean of each window of frames."""
    count = len(sizes) - window + 1
    members = np.tri(count, len(sizes), window - 1) - np.tri(count, len(sizes), -1)
    return members / (members @ sizes)[:, None]
