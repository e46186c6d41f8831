"""Hudgins' four time-domain features, which most pattern-recognition prostheses use."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from decoders.features.window import WindowFeatures
from recordings.support.errors import require


@dataclass
class Hudgins(WindowFeatures):
    """Mean absolute value, waveform length, zero crossings and slope sign changes.

    Each is divided by the window's samples, so that a stream's first, short windows are comparable.
    """

    kinds: ClassVar[tuple[str, ...]] = ("mav", "wl", "zc", "ssc")
    stacks: ClassVar[bool] = True
    former: ClassVar[dict[str, object]] = {"exact_start": False}
    threshold: float = 0.0
    """A crossing or a turn counts only beside a step of at least this, in the EMG's unit."""
    exact_start: bool = True
    """Without it, rounding can make a stream's first sample a crossing, as before format version 4."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.threshold >= 0, "threshold cannot be negative.")

    @property
    def counts_signs(self) -> bool:
        return self.exact_start

    def measure(self, window: np.ndarray) -> np.ndarray:
        stack = window.reshape(-1, *window.shape[-2:])
        parts = np.zeros((4, *stack.shape))
        steps = stack[:, 1:] - stack[:, :-1]
        np.abs(stack, out=parts[0])
        lengths = np.abs(steps, out=parts[1, :, 1:])
        crossings, turns = parts[2, :, 1:], parts[3, :, 2:]
        crossings[:] = stack[:, 1:] * stack[:, :-1] < 0
        turns[:] = steps[:, 1:] * steps[:, :-1] < 0
        if self.threshold:
            large = lengths >= self.threshold
            crossings *= large
            turns *= large[:, 1:] | large[:, :-1]
        means = np.ones(stack.shape[1]) @ parts / stack.shape[1]
        return means[:, 0] if window.ndim == 2 else means.swapaxes(0, 1)
