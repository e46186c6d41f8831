"""The guard: for each frame and channel, whether the samples can be EMG, and what they are if not."""

from enum import IntEnum
from math import ceil
from typing import NamedTuple

import numpy as np

from decoders.features.base import Signal
from decoders.guarding.limits import PURE_SHARE, TONE_SHARE, Limits
from decoders.guarding.measures import (
    LARGEST,
    Measures,
    frames_at_once,
    measure,
    of_others,
    window_samples,
)
from recordings import FRAME_HZ
from recordings.core.frames import frame_end, frame_ends

BETWEEN_SHARE = 0.03
"""A channel whose `between` is less than this share of its power does nothing but change rails."""
APART = 9
"""A contraction that clips one channel is heard on the others, and so is a hum that all have. So a
railed or faintly humming channel must have this many times their power."""
FAINT_HUM = 4
"""Times the limit of a hum."""
SURE_SAMPLES = 18
"""At the start of a stream, fewer say little about one channel."""
RECOVERED_SHARE = 0.25
"""A contraction can hide a fault, so one lasts until the channel's power has fallen to this share."""
SUDDEN_SHARE = 0.8
"""A fault began in the last frame if that has this share of the window's `steps`."""


class Fault(IntEnum):
    """What is wrong with a channel. The first that applies is given."""

    NONE = 0
    MISSING = 1
    FLAT = 2
    RANGE = 3
    RAILED = 4
    HUMMING = 5
    NOISY = 6

    @property
    def words(self) -> str:
        return ("sound", "NaN", "flat", "far too loud", "railed", "humming", "noisy")[self]


class Judged(NamedTuple):
    """The frames that a chunk completed."""

    samples: np.ndarray
    """Time × channel, of just these frames."""
    edges: list[int]
    """Where they begin and end in `samples`."""
    faults: np.ndarray
    """Frame × channel values of `Fault`."""
    sudden: np.ndarray
    """For each frame, whether the frames before it were free of the faults that it is first to show."""


def window_frames(rate_hz: float) -> int:
    """How many frames a fault may have spoilt by the time that it shows."""
    return ceil(window_samples(rate_hz) * FRAME_HZ / rate_hz)


class Guard:
    """Follows a stream. How that is cut into chunks makes no difference."""

    def __init__(self, limits: Limits, signal: Signal) -> None:
        self._limits, self._rate_hz, self._envelope = limits, signal.rate_hz, signal.envelope
        self._channels, self._window = len(limits.faint), window_samples(signal.rate_hz)
        self._piece = frames_at_once(self._channels, signal.rate_hz)
        self.reset()

    def reset(self) -> None:
        self._frames, self._pending = 0, np.empty((0, self._channels))
        self._recent: np.ndarray | None = None
        self._lasting = np.zeros(self._channels, np.int8)
        self._recovered = np.zeros(self._channels)

    def process(self, chunk: np.ndarray) -> Judged:
        if len(self._pending):
            chunk = np.concatenate([self._pending, chunk])
        rate, done = self._rate_hz, self._frames
        used, end = frame_end(done, rate), frame_end(done + 1, rate)
        if end <= used + len(chunk) < frame_end(done + 2, rate):  # as usual in a live stream
            edges = [0, end - used]
        else:
            edges = [0, *(frame_ends(done, used + len(chunk), rate) - used).tolist()]
        count = len(edges) - 1
        self._frames, self._pending = done + count, chunk[edges[-1] :].copy()
        judged = Judged(
            chunk[: edges[-1]],
            edges,
            np.zeros((count, self._channels), np.int8),
            np.zeros(count, bool),
        )
        for first in range(0, count, self._piece):
            self._judge(judged, first, edges[first : first + self._piece + 1], used)
        return judged

    def _judge(self, judged: Judged, first: int, edges: list[int], used: int) -> None:
        """Fills in the rows of `judged` from `first` on."""
        fresh = judged.samples[edges[0] : edges[-1]].T.astype(float)
        if not np.abs(fresh).max() <= LARGEST:
            fresh = np.where(np.isfinite(fresh), fresh, np.nan).clip(-LARGEST, LARGEST)
        if self._recent is None:  # as if the first sample had stood for ever
            self._recent = fresh[:, :1].repeat(self._window, axis=1)
        signal = np.concatenate([self._recent, fresh], axis=1)
        self._recent = signal[:, -self._window :]
        bounds = np.array(edges) + (self._window - edges[0])
        found = measure(signal, bounds[1:], self._rate_hz)
        size = found.power + found.mean**2 if self._envelope else found.power
        seen = None if used + edges[1] >= self._window else used + np.array(edges[1:])[:, None]
        signs = self._signs(found, size, seen)
        if not (np.any(signs) or self._lasting.any() or np.isnan(size).any()):
            return
        kinds = np.select(signs, list(Fault)[Fault.FLAT :], Fault.NONE)
        for row, kind in enumerate(kinds):
            frame = signal[:, bounds[row] - 1 : bounds[row + 1]]
            faults = judged.faults[first + row]
            faults[:] = self._remembered(kind, size[row])
            faults[np.isnan(frame[:, 1:]).any(axis=1)] = Fault.MISSING
            if faults.any():
                latest = np.square(np.diff(frame)).sum(axis=1) / self._window
                sudden = latest > SUDDEN_SHARE * found.steps[row]
                judged.sudden[first + row] = sudden[faults > Fault.MISSING].all()

    def _signs(
        self, found: Measures, size: np.ndarray, seen: np.ndarray | None
    ) -> list[np.ndarray]:
        """A frame × channel mask for each fault from `FLAT` on.

        `seen` is the samples so far, while those do not yet fill the window.
        """
        limits, steps = self._limits, found.steps
        others, raised = of_others(steps), size > limits.raised
        flat = size < limits.faint if self._envelope else size <= limits.faint
        if self._envelope:  # it may well stay at its top, but a stream does not begin there
            early = False if seen is None else (seen >= SURE_SAMPLES) & (seen < self._window)
            railed = raised & (steps == 0) & early
        else:
            railed = raised & (found.stuck | (found.between < BETWEEN_SHARE * size))
        alone = steps > limits.alone * np.maximum(others, limits.resting)
        humming = found.hum > np.maximum(PURE_SHARE * found.power, limits.hum)
        humming |= found.hum > np.maximum(TONE_SHARE * found.power, limits.strong_hum)
        humming |= found.late_hum > limits.strong_hum
        apart = size > APART * of_others(size)
        railed &= apart | railed.all(axis=1, keepdims=True)
        humming &= apart | (size > FAINT_HUM * limits.hum)
        if seen is not None:
            together = flat.all(axis=1, keepdims=True) & (seen * self._channels >= SURE_SAMPLES)
            flat &= together | (seen >= SURE_SAMPLES)
        return [flat, (size > limits.loud) | (steps > limits.steep), railed, humming, alone]

    def _remembered(self, kind: np.ndarray, size: np.ndarray) -> np.ndarray:
        """One frame's faults, with those that no longer show but have not ended."""
        loud = kind > Fault.FLAT
        stuck = (kind == Fault.FLAT) & (self._lasting == Fault.RAILED) & (size == 0)
        over = ~loud & ~stuck & (size <= self._recovered)
        self._lasting[over], self._recovered[over] = Fault.NONE, 0
        self._lasting[loud] = kind[loud]
        self._recovered[loud] = np.maximum(self._recovered, RECOVERED_SHARE * size)[loud]
        return np.where(self._lasting > 0, self._lasting, kind)
