"""The latching filter (Nieveen, equations 2 and 3): deaf to jitter, quick on large changes."""

from dataclasses import dataclass

import numpy as np

from decoders.smoothers.base import Smoother
from recordings.errors import require


@dataclass
class Latch(Smoother):
    c: float = 1.0
    """Smaller is steadier and slower."""

    def __post_init__(self) -> None:
        require(self.c > 0, "c must be above 0.")

    def reset(self, dofs: int) -> None:
        self._position = np.zeros(dofs)

    def step(self, estimate: np.ndarray) -> np.ndarray:
        gamma = np.maximum(1 - self.c * (self._position - estimate) ** 2, 0)
        self._position = gamma * self._position + (1 - gamma) * estimate
        return self._position
