"""The guard: for each frame and channel, whether the samples can be EMG, and what they are if not."""

from enum import IntEnum
from math import ceil
from typing import NamedTuple

import numpy as np

from decoders.features.base import Signal
from decoders.guarding import measures
from decoders.guarding.limits import PURE_SHARE, TONE_SHARE, Limits
from decoders.guarding.measures import Measures, measure, of_others, window_samples
from recordings import FRAME_HZ
from recordings.core.frames import frame_end, frame_ends

APART = 9
"""A contraction that clips one channel is heard on the others, and so is a hum that all have. So a
railed or faintly humming channel must have this many times their power."""
FAINT_HUM = 4
"""Times the limit of a hum."""
BEGUN_SHARE = 0.3
"""A window with this share of hum may end in a strong one, which then shows two frames sooner."""
SPIKE_SHARE, SPIKE_LOUD = 0.7, 0.5
"""A spike is one sample with the first share of a window's sum of squares. That sum is at least the
second share of the limit `loud`."""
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
        self._limits, self._signal = limits, signal
        self._channels, self._window = len(limits.faint), window_samples(signal.rate_hz)
        self._least_spike = SPIKE_LOUD * limits.loud
        self._piece = measures.frames_at_once(self._channels, signal.rate_hz)
        self.reset()

    def reset(self) -> None:
        self._frames, self._pending = 0, np.empty((0, self._channels))
        self._recent: np.ndarray | None = None
        self._lasting = np.zeros(self._channels, np.int8)
        self._recovered = np.zeros(self._channels)

    def process(self, chunk: np.ndarray) -> Judged:
        if len(self._pending):
            chunk = np.concatenate([self._pending, chunk])
        rate, done = self._signal.rate_hz, self._frames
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
        fresh = measures.as_signal(judged.samples[edges[0] : edges[-1]])
        if self._recent is None:  # as if the first sample had stood for ever
            self._recent = fresh[:, :1].repeat(self._window, axis=1)
        signal = np.concatenate([self._recent, fresh], axis=1)
        self._recent = signal[:, -self._window :]
        ends = [edge - edges[0] + self._window for edge in edges[1:]]
        windows = measures.windows_of(signal, ends, self._window)
        found = measure(windows, self._signal)
        seen = used + np.array(edges[1:])[:, None] if used + edges[1] < self._window else np.inf
        signs = self._signs(windows, found, seen)
        spiky = self._spiky(windows, found)
        if not (signs or spiky.any() or self._lasting.any()):
            return
        kinds = np.zeros(found.size.shape, np.int8)
        for fault in sorted(signs, reverse=True):
            kinds[signs[fault]] = fault
        for row, count in enumerate(np.diff(edges)):
            faults, frame = judged.faults[first + row], windows[row, :, -count - 1 :]
            faults[:] = self._remembered(kinds[row], found.size[row])
            faults[spiky[row] & (faults == 0)] = Fault.RANGE  # which ends with its window
            faults[np.isnan(frame[:, 1:]).any(axis=1)] = Fault.MISSING
            if faults.any():
                latest = np.square(np.diff(frame)).sum(axis=1) / self._window
                sudden = latest > SUDDEN_SHARE * found.steps[row]
                judged.sudden[first + row] = sudden[faults > Fault.MISSING].all()

    def _signs(
        self, windows: np.ndarray, found: Measures, seen: np.ndarray | float
    ) -> dict[Fault, np.ndarray]:
        """A frame × channel mask for each fault that may show. `seen` is the samples so far.

        Nearly every frame is sound, so each test that is slow has a quick one before it.
        """
        limits, size, steps, signs = self._limits, found.size, found.steps, {}
        if not ((size > limits.faint) & (size <= limits.loud) & (steps <= limits.steep)).all():
            flat = size < limits.faint if self._signal.envelope else size <= limits.faint
            together = flat.all(axis=1, keepdims=True) & (seen * self._channels >= SURE_SAMPLES)
            signs[Fault.FLAT] = flat & (together | (seen >= SURE_SAMPLES))
            signs[Fault.RANGE] = (size > limits.loud) | (steps > limits.steep)
        if (railed := self._railed(windows, found, seen)).any():
            signs[Fault.RAILED] = railed & (_apart(size) | railed.all(axis=1, keepdims=True))
        if (humming := self._humming(windows, found)).any():
            signs[Fault.HUMMING] = humming & (_apart(size) | (size > FAINT_HUM * limits.hum))
        if (alone := steps > limits.alone * np.maximum(of_others(steps), limits.resting)).any():
            signs[Fault.NOISY] = alone
        return signs

    def _spiky(self, windows: np.ndarray, found: Measures) -> np.ndarray:
        total = found.power * self._window
        spiky = total > self._least_spike
        if spiky.any():
            own = windows[spiky]
            peaks = np.square(own - own.mean(axis=1, keepdims=True)).max(axis=1)
            spiky[spiky] = peaks > SPIKE_SHARE * total[spiky]
        return spiky

    def _railed(self, windows: np.ndarray, found: Measures, seen: np.ndarray | float) -> np.ndarray:
        railed = (found.size > self._limits.raised) & (seen >= SURE_SAMPLES)
        if self._signal.envelope:  # it may well stay at its top, but a stream does not begin there
            return railed & (found.steps == 0) & (seen < self._window)
        a, b, c = windows[..., -3], windows[..., -2], windows[..., -1]
        railed &= (a == b) | (b == c) | (a == c)
        if railed.any():
            railed[railed] = measures.on_rails(windows[railed], self._signal.rate_hz)
        return railed

    def _humming(self, windows: np.ndarray, found: Measures) -> np.ndarray:
        limits, hum = self._limits, found.hum
        humming = hum > TONE_SHARE * found.power
        if humming.any():
            humming &= hum > np.where(hum > PURE_SHARE * found.power, limits.hum, limits.strong_hum)
        if count := measures.late_samples(self._signal.rate_hz):
            begun = (hum > BEGUN_SHARE * found.power) & (found.power > limits.strong_hum / 4)
            if begun.any():
                late = measure(windows[..., -count:].copy(), self._signal)
                humming |= begun & (
                    late.hum > np.maximum(PURE_SHARE * late.power, limits.strong_hum)
                )
        return humming

    def _remembered(self, kind: np.ndarray, size: np.ndarray) -> np.ndarray:
        """One frame's faults, with those that no longer show but have not ended."""
        loud = kind > Fault.FLAT
        stuck = (kind == Fault.FLAT) & (self._lasting == Fault.RAILED) & (size == 0)
        over = ~loud & ~stuck & (size <= self._recovered)
        self._lasting[over], self._recovered[over] = Fault.NONE, 0
        self._lasting[loud] = kind[loud]
        self._recovered[loud] = np.maximum(self._recovered, RECOVERED_SHARE * size)[loud]
        return np.where(self._lasting > 0, self._lasting, kind)


def _apart(size: np.ndarray) -> np.ndarray:
    return size > APART * of_others(size)
