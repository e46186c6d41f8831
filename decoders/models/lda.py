"""The baseline of pattern recognition: a discriminant picks a movement, and strength scales it."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from decoders.data.classes import movement_directions
from decoders.data.labels import distinct_rows
from decoders.data.scaling import standardisation
from decoders.data.training_set import TrainingSet
from decoders.models.base import Decoder
from recordings.support.errors import require

_EFFORT_SD, _CHANNEL_SD = 0.2, 0.1
"""Of log amplitudes, from calibration to use: all of them together, and each channel's."""


@dataclass
class Lda(Decoder):
    features: ClassVar[str] = "hudgins"
    simultaneous: ClassVar[bool] = False
    shrinkage: float = 0.2
    """Of the pooled covariance, which a few repetitions of much alike features estimate poorly."""
    proportional: bool = True
    """If false, every movement is made at the level of its calibration."""
    logarithmic_ = False

    def __post_init__(self) -> None:
        require(0 <= self.shrinkage <= 1, "shrinkage must be from 0 to 1.")

    def fit(self, data: TrainingSet) -> None:
        directions, clear = movement_directions(data)
        x, levels = data.features[clear], np.abs(data.targets[clear]).max(axis=1)
        self.movements_, classes = distinct_rows(directions[clear])
        count = len(self.movements_)
        require(count > 1, "lda needs two movements, or a movement and rest, to choose between.")
        mean, gain = standardisation(x)
        drift = np.outer(gain, gain) * _drift(data) if data.logarithmic else 0.0
        weights, offset = discriminant((x - mean) * gain, classes, self.shrinkage, drift)
        self.weights_ = gain[:, None] * weights
        self.offset_ = offset - mean @ self.weights_

        # A channel's first feature is its amplitude: for `hudgins`, the mean absolute value.
        amplitude = np.array([data.electrodes.index(e) == n for n, e in enumerate(data.electrodes)])
        if data.logarithmic:  # then all are, once their logarithms are undone
            self.logarithmic_, x, amplitude = True, np.exp(x), data.amplitudes
        resting = ~directions[clear].any(axis=1)
        self.rest_ = x[resting].mean(axis=0) if resting.any() else np.zeros(x.shape[1])
        self.levels_, self.strength_ = np.zeros(count), np.zeros((count, x.shape[1]))
        for number in np.flatnonzero(self.movements_.any(axis=1)):
            own = classes == number
            added = (x[own].mean(axis=0) - self.rest_) * amplitude
            self.levels_[number] = levels[own].mean()
            self.strength_[number] = added / (added @ added or np.inf)

    def predict(self, features: np.ndarray) -> np.ndarray:
        chosen = (features @ self.weights_ + self.offset_).argmax(axis=1)
        size = self.levels_[chosen]
        if self.proportional:  # the amplitudes above rest, projected on those of the calibration
            values = np.exp(features) if self.logarithmic_ else features
            size = size * np.sum((values - self.rest_) * self.strength_[chosen], axis=1).clip(0)
        return size[:, None] * self.movements_[chosen]


def discriminant(
    x: np.ndarray, classes: np.ndarray, shrinkage: float, drift: np.ndarray | float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """Feature × class weights Σ⁻¹μ, and offsets −μᵀΣ⁻¹μ / 2. Every class counts alike.

    `drift` is a covariance that the examples do not show, and is added to theirs.
    """
    groups = [x[classes == number] for number in range(classes.max() + 1)]
    means = np.array([group.mean(axis=0) for group in groups]).T
    pooled = np.mean([np.atleast_2d(np.cov(group.T, bias=True)) for group in groups], axis=0)
    sphere = np.trace(pooled) / len(pooled) * np.eye(len(pooled))
    weights = np.linalg.lstsq((1 - shrinkage) * pooled + shrinkage * sphere + drift, means)[0]
    return weights, -np.sum(means * weights, axis=0) / 2


def _drift(data: TrainingSet) -> np.ndarray:
    """Effort and an electrode's contact scale amplitudes, which shifts their logarithms together."""
    names = np.array(data.names)
    both = np.outer(data.amplitudes, data.amplitudes)
    return both * (_EFFORT_SD**2 + _CHANNEL_SD**2 * (names[:, None] == names))
