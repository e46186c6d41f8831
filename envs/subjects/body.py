"""What a simulated subject's body is."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

Emitter = Callable[[np.ndarray, Sequence[int]], np.ndarray]
"""(frame × DoF signed efforts, samples in each frame) → samples × channel EMG."""


class Body(Protocol):
    @property
    def rate_hz(self) -> float: ...

    @property
    def channels(self) -> tuple[str, ...]: ...

    @property
    def envelope(self) -> bool: ...

    def start(self, dofs: Sequence[str], rng: np.random.Generator, clock_s: float) -> Emitter:
        """Begin a stretch of EMG, `clock_s` after the electrodes were put on."""
        ...

    def shifted(self, fraction: float) -> "Body":
        """This body with its electrodes turned by a fraction of their spacing."""
        ...
