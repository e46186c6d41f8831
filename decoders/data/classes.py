"""Training frames as classes: which movement each one is an example of."""

from typing import NamedTuple

import numpy as np

from decoders.data.labels import STILL, TOLERANCE, distinct_rows, settled, steady_frames
from decoders.data.training_set import TrainingSet
from recordings.support.errors import require


class Classes(NamedTuple):
    frames: np.ndarray
    """The numbers of the frames that are clear examples."""
    numbers: np.ndarray
    """The class of each."""
    positions: np.ndarray
    """Class × DoF: each movement, at the mean level at which it was made."""


def as_classes(data: TrainingSet) -> Classes:
    directions, clear = movement_directions(data)
    movements, numbers = distinct_rows(directions[clear])
    require(len(movements) > 1, "a classifier needs two movements, or a movement and rest.")
    levels = np.bincount(numbers, np.abs(data.targets[clear]).max(axis=1)) / np.bincount(numbers)
    return Classes(np.flatnonzero(clear), numbers, movements * levels[:, None])


def movement_directions(data: TrainingSet) -> tuple[np.ndarray, np.ndarray]:
    """Each frame's movement, as −1, 0 or 1 for each DoF, and whether it is a clear example."""
    size = np.abs(data.targets)
    largest = size.max(axis=1, keepdims=True)
    # A cue may name several DoFs. In measured labels the others only follow the leading one.
    directions = np.sign(data.targets) * (size > STILL) * (data.cued | (size == largest)) + 0.0
    clear = (largest[:, 0] <= STILL) | (largest[:, 0] > TOLERANCE)
    if data.cued:  # people are late to follow a cue, so its edges hold the wrong movement
        steady = steady_frames(data.targets, data.stretch)
        kind = distinct_rows(directions)[1]
        clear = np.any([settled(clear & (kind == one), steady) for one in np.unique(kind)], axis=0)
    return directions, clear
