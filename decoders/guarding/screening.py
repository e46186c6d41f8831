"""What the guard's findings mean for a controller: which samples it decodes, and when it holds still."""

from typing import NamedTuple

import numpy as np

from decoders.guarding.guard import Fault, Judged

HOLD_FRAMES = 15
"""The command is held for so long. A fault that lasts longer counts as no effort."""
SETTLE_FRAMES = 9
"""After the last suspect frame, the features fill again for so long before they move the hand."""
STILL = 0.05
"""A command smaller than this hardly moves the hand."""
FLUSH_FRAMES = 6
"""A lost channel stays out for the features' window and this, in which its filters ring down."""


class Holds(NamedTuple):
    """A value for each frame."""

    held: np.ndarray
    """For how many frames the command has been held. 0 where it is not."""
    suspect: np.ndarray
    """Its samples were not decoded."""
    afresh: np.ndarray
    """What the decoder and the smoother remember is spoilt or stale."""

    @classmethod
    def none(cls, frames: int) -> "Holds":
        return cls(np.zeros(frames, int), np.zeros(frames, bool), np.zeros(frames, bool))


class Screened(NamedTuple):
    samples: np.ndarray
    """With NaN in each frame that is not to be decoded, and 0 for a channel that is done without."""
    holds: Holds | None
    """None if no frame is held."""
    lost: np.ndarray | None
    """Frame × channel: those that the decoder must do without. None if there are none."""


class Screen:
    """Follows a stream, for a decoder that can do without `most_lost` channels."""

    def __init__(self, channels: int, most_lost: int, window_frames: int) -> None:
        self._channels, self._most_lost = channels, most_lost
        self._flush = window_frames + FLUSH_FRAMES
        self.reset()

    def reset(self) -> None:
        self.held, self._settling, self._flushing = 0, 0, np.zeros(self._channels, int)
        self._calm = True

    def __call__(self, judged: Judged) -> Screened:
        if self._calm and not judged.faults.any():
            return Screened(judged.samples, None, None)
        samples, holds = judged.samples.astype(float), Holds.none(len(judged.faults))
        lost = np.zeros(judged.faults.shape, bool)
        for frame, faults in enumerate(judged.faults):
            own, bad = samples[judged.edges[frame] : judged.edges[frame + 1]], faults > 0
            if np.count_nonzero(bad | (self._flushing > 0)) <= self._most_lost:
                own[:, bad], self._flushing[bad] = 0, self._flush
                lost[frame] = self._flushing > 0
                self._flushing -= lost[frame]
                self.held = self.held + 1 if self._settling else 0
                self._settling = max(0, self._settling - 1)
            elif Fault.MISSING in faults:  # the hand rests, and the stream begins again
                self.reset()
            else:
                crept = self._settling < SETTLE_FRAMES and not judged.sudden[frame]
                own[0], self._flushing[:] = np.nan, 0
                self.held, self._settling = self.held + 1, SETTLE_FRAMES
                holds.suspect[frame], holds.afresh[frame] = True, crept or self.held > HOLD_FRAMES
            holds.held[frame] = self.held
        self._calm = not (self.held or self._flushing.any())
        return Screened(samples, holds if holds.held.any() else None, lost if lost.any() else None)
