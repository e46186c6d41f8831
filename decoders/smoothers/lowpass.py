"""The single-pole low-pass filter (Nieveen, equation 1)."""

from dataclasses import dataclass

import numpy as np

from decoders.smoothers.base import Smoother
from recordings.errors import require


@dataclass
class Lowpass(Smoother):
    a: float = 0.97
    """The time constant is about 1 / (30 · (1 − a)) seconds."""

    def __post_init__(self) -> None:
        require(0 <= self.a < 1, "a must be at least 0 and below 1.")

    def reset(self, dofs: int) -> None:
        self._position = np.zeros(dofs)

    def step(self, estimate: np.ndarray) -> np.ndarray:
        self._position = self.a * self._position + (1 - self.a) * estimate
        return self._position
