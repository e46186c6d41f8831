"""A small network on the pattern and the size of the EMG, taught by real and made examples."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from decoders.data.scaling import standardisation
from decoders.data.training_set import TrainingSet
from decoders.models.base import Decoder
from decoders.models.graded.examples import Examples
from decoders.models.graded.history import History
from decoders.models.graded.movements import movement_positions, movement_slope, movement_targets
from decoders.models.network import activations, huber_slope, layers_of, train_network
from recordings.support.errors import require

_CUED_TIMES_S, _MEASURED_TIMES_S = (0.1, 0.3), (0.06, 0.2, 0.6, 1.5)
"""A measured posture depends on what the muscles did a while ago. What a person means does not."""
_CUED_STEPS, _MEASURED_STEPS = 2500, 7000
_BRIEF_CUED_STEPS, _BRIEF_MEASURED_STEPS = 300, 1200
_HIDDEN, _BATCH = (128, 64), 192
_EXAMPLES_PER_STEP, _MOST_VALUES, _BLOCK = 24, 30_000_000, 1000
_MOST_COMPONENTS = 40
"""More features than this are reduced to their principal components."""


@dataclass
class Graded(Decoder):
    features: ClassVar[str] = "bands"
    combined: float = 0.12
    """The share of made examples with two movements at once. 0 learns one at a time."""
    steps: int | None = None
    seed: int = 0
    slip: float = 0.2
    """How far made examples slip towards the next channel, in spacings; half of it with measured
    labels. 0 suits a few channels that do not lie side by side."""

    def __post_init__(self) -> None:
        require(0 <= self.combined <= 1, "combined must be from 0 to 1.")
        require(self.steps is None or self.steps >= 1, "steps must be at least 1.")
        require(self.seed >= 0, "seed must be at least 0.")
        require(0 <= self.slip <= 0.5, "slip must be from 0 to 0.5.")

    def brief(self, cued: bool) -> "Graded | None":
        steps = _BRIEF_CUED_STEPS if cued else _BRIEF_MEASURED_STEPS
        return None if self.steps and self.steps <= steps else replace(self, steps=steps)

    def sufficient(self, cued: bool) -> "Graded | None":
        """With cues, the usual steps gain at most 0.02 over 800 on any of the public sets."""
        return replace(self, steps=800) if cued else None

    def fit(self, data: TrainingSet) -> None:
        rng = np.random.default_rng(self.seed)
        distinct = data.cued or bool(np.mean(data.targets == 0) > 0.4)
        steps = self.steps or (_CUED_STEPS if distinct else _MEASURED_STEPS)
        self.times_s_ = np.array(_CUED_TIMES_S if distinct else _MEASURED_TIMES_S)
        # Features that can be negative, such as logvar, are moved up to start at zero.
        self.shift_ = -np.minimum(data.features.min(axis=0), 0)
        self.unit_ = float((data.features + self.shift_).mean()) or 1.0
        amplitudes, slip = self._amplitudes(data.features), 0 if data.separate else self.slip
        examples = Examples(data, amplitudes, self.times_s_, distinct, slip, rng)
        self._scale_to(examples.rest_level, examples.movement)

        count = min(
            _EXAMPLES_PER_STEP * steps, _MOST_VALUES // (self.floor_.size * len(self.times_s_))
        )
        drawn = (examples.draw(_BLOCK, self.combined) for _ in range(max(2, count // _BLOCK)))
        parts = [(self._inputs(f.reshape(*f.shape[:2], -1)), labels) for f, labels in drawn]
        order = rng.permutation(_BLOCK * len(parts))
        x, labels = (np.concatenate(part)[order] for part in zip(*parts, strict=True))
        self.mean_, self.gain_ = standardisation(x)
        x = (x - self.mean_) * self.gain_
        self.spread_, self.classes_ = data.targets.std(axis=0), np.empty((0, 0))
        if distinct:
            y, self.classes_ = movement_targets(labels)
        else:
            y = (2 * labels * standardisation(data.targets)[1]).astype("f4")
            self.spread_ /= 2

        def batch() -> tuple[np.ndarray, np.ndarray]:
            at = rng.integers(len(x) - _BATCH)
            return x[at : at + _BATCH], y[at : at + _BATCH]

        sizes = [x.shape[1], *_HIDDEN, sum(self.classes_.shape) or y.shape[1]]
        slope = movement_slope if distinct else huber_slope
        self.sizes_ = np.array(sizes)
        self.weights_ = train_network(batch, sizes, steps, rng, 5e-3, slope=slope).astype(float)

    def _amplitudes(self, features: np.ndarray) -> np.ndarray:
        return np.maximum(features + self.shift_, 0) / self.unit_

    def _scale_to(self, rest: np.ndarray, movement: np.ndarray) -> None:
        """`rest` is band × channel, and `movement` has a frame of those in each row."""
        floor = 0.5 * rest + 0.01 * movement.mean(axis=0) + 1e-6
        self.floor_ = floor.ravel() ** 2
        by_band = np.mean(movement**2 + floor**2, axis=(0, 2))
        self.evening_ = np.repeat(1 / by_band, rest.shape[1])
        self.mixing_ = np.empty((0, 0), dtype="f4")
        if floor.size > _MOST_COMPONENTS:
            logs = np.log(movement + floor).reshape(len(movement), -1)
            logs -= np.log(rest + floor).ravel()
            logs = logs[:: -(-len(logs) // 3000)]
            self.mixing_ = np.linalg.eigh(logs.T @ logs)[1][:, -_MOST_COMPONENTS:].astype("f4")

    def _inputs(self, means: np.ndarray) -> np.ndarray:
        """For each scale, the pattern and two sizes. For the second, also each feature's own size."""
        power = means**2
        power += self.floor_
        power *= self.evening_
        logs = np.log(power)
        level = logs.mean(axis=2, keepdims=True)
        shapes = np.concatenate([logs - level, np.sqrt(power[:, 1:2])], axis=1)
        if self.mixing_.size:
            shapes = shapes.reshape(-1, len(self.mixing_)) @ self.mixing_
        parts = (shapes, level, np.sqrt(power.mean(axis=2)))
        return np.concatenate([part.reshape(len(means), -1) for part in parts], axis=1)

    def reset(self) -> None:
        self._history = History(self.times_s_)
        self._layers = layers_of(self.weights_, self.sizes_.tolist())

    def predict(self, features: np.ndarray) -> np.ndarray:
        starts = range(0, len(features), _BLOCK)
        return np.concatenate([self._positions(features[at : at + _BLOCK]) for at in starts])

    def _positions(self, features: np.ndarray) -> np.ndarray:
        x = self._inputs(self._history(self._amplitudes(features)))
        outputs = activations(self._layers, (x - self.mean_) * self.gain_)[-1]
        if self.classes_.size:
            return movement_positions(outputs, self.classes_)
        return outputs * self.spread_
