"""Features that are any function of a window of samples. This is the kind that a plug-in adds."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar

import numpy as np

from decoders.features.base import Column, Features, FrameSums, Signal, band
from decoders.features.design import bandpass
from recordings import InputError

_FEW_FRAMES = 4


@dataclass
class WindowFeatures(Features):
    """Features of a window. Subclass it as a dataclass of settings, and write `measure`.

    Parameters
    ----------
    window_s
        How far back a frame looks.
    clip_percent
        The share of samples at each end that are clipped as spikes.
    low_hz
        The band's lower edge.
    high_hz
        Its upper edge.
    """

    stacks: ClassVar[bool] = False
    """True if `measure` also takes window × time × channel, which is quicker on a recording."""
    low_hz: float = 20.0
    high_hz: float = 500.0

    def measure(self, window: np.ndarray) -> np.ndarray:
        """A value for each channel of time × channel samples, or a row of them for each of `kinds`.

        The samples are band-passed, unless they are an envelope. A stream's first windows are short.
        """
        raise NotImplementedError

    def averaged_frames(self, signal: Signal) -> int:
        return 1

    def filter(self, signal: Signal) -> np.ndarray:
        return bandpass(*band(self.low_hz, self.high_hz, signal.rate_hz), signal.rate_hz)

    def start(self, signal: Signal, columns: Sequence[Column], channels: int) -> FrameSums:
        recent: deque[np.ndarray] = deque(maxlen=self.window_frames)
        shape = (len(self.kinds), channels) if self.kinds else (channels,)
        kept = slice(None) if self.kinds else [column[0] for column in columns]

        def frame_sums(filtered: np.ndarray, edges: list[int]) -> np.ndarray:
            if self.stacks and len(edges) > _FEW_FRAMES:
                values = self._stacked(recent, filtered, edges)
                return values.reshape(len(values), -1)[:, kept] * np.diff(edges)[:, None]
            rows = []
            for start, stop in pairwise(edges):
                recent.append(filtered[start:stop])
                values = np.asarray(self.measure(np.concatenate(recent)), dtype=float)
                if values.shape != shape or not np.isfinite(values).all():
                    raise InputError(
                        f"{type(self).__name__}.measure must give finite values of shape {shape}, "
                        f"also for silence and for one frame's samples. It gave shape {values.shape}."
                    )
                rows.append(values.ravel()[kept] * (stop - start))
            return np.array(rows)

        return frame_sums

    def _stacked(
        self, recent: deque[np.ndarray], filtered: np.ndarray, edges: list[int]
    ) -> np.ndarray:
        """`measure` of each new frame's window. Those of one length are measured together."""
        signal = np.concatenate([*recent, filtered])
        bounds = np.cumsum([0, *map(len, recent), *np.diff(edges)])
        last = np.arange(len(recent) + 1, len(bounds))
        starts, stops = bounds[np.maximum(last - self.window_frames, 0)], bounds[last]
        recent.extend(filtered[a:b] for a, b in pairwise(edges[-self.window_frames - 1 :]))
        values = np.empty((len(last), len(self.kinds) or 1, signal.shape[1]))
        for length in set((stops - starts).tolist()):
            alike = stops - starts == length
            found = self.measure(signal[starts[alike, None] + np.arange(length)])
            values[alike] = found.reshape(len(found), *values.shape[1:])
        return values
