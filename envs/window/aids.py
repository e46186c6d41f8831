"""What the windows show a person of their own muscles. Sizes are shares of a fixed scale."""

from typing import NamedTuple

import numpy as np


class Levels(NamedTuple):
    """A bar for each electrode. Each array goes from 0 to 1, which is the top of the scale."""

    channels: tuple[str, ...]
    now: np.ndarray
    rest: np.ndarray
    strongest: np.ndarray
    scale: str
    chosen: int | None = None
    """The bar that has a `zone`."""
    zone: tuple[float, float] = (0, 0)


class Effort(NamedTuple):
    """From 0 at rest to 1 at the person's strongest."""

    now: float
    asked: float
    tolerance: float
    judged: bool = True
    """False while the person is still following a change of the cue."""


class Patterns(NamedTuple):
    """Each electrode's level above rest, live and for each movement."""

    names: tuple[str, ...]
    stored: np.ndarray
    """Movement × electrode. NaN for a movement that has not been made yet."""
    now: np.ndarray
    rows: int = 0
    """Of electrodes, if they are drawn as a grid. With 0 they are the spokes of a spider plot."""
    marked: tuple[int, ...] = ()


class TwoSite(NamedTuple):
    """Sizes go from 0 at rest to 1 at the calibrated contraction."""

    names: tuple[str, ...]
    """Of the two sites."""
    now: np.ndarray
    thresholds: np.ndarray
    """(lower, upper, switch) × site."""
    chosen: tuple[int, int] | None = None
    """The threshold and the site that the keys change."""
