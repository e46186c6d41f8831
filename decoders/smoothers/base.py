"""What a smoother is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np


class Smoother(Protocol):
    """Subclass this as a dataclass whose fields are the settings."""

    def reset(self, dofs: int) -> None:
        """Go to rest, for this many DoFs. It is called before the first `step`."""
        ...

    def step(self, estimate: np.ndarray) -> np.ndarray:
        """The smoothed position of each DoF for the next frame."""
        ...


@dataclass
class Unsmoothed(Smoother):
    def reset(self, dofs: int) -> None:
        return None

    def step(self, estimate: np.ndarray) -> np.ndarray:
        return estimate


class PerDof(Smoother):
    """A separate smoother for each DoF."""

    def __init__(self, smoothers: Sequence[Smoother]) -> None:
        self._smoothers = smoothers

    def reset(self, dofs: int) -> None:
        for smoother in self._smoothers:
            smoother.reset(1)

    def step(self, estimate: np.ndarray) -> np.ndarray:
        return np.concatenate([s.step(estimate[i : i + 1]) for i, s in enumerate(self._smoothers)])
