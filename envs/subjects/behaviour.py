"""How a simulated subject steers. One model serves every condition, and sees only the screen."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from envs.scene import Scene
from recordings import FRAME_HZ

_MUSCLE_S = 0.08
"""Time constant from intention to contraction."""

_SLACK = 0.2
"""Effort that the subject expects to spend before the hand moves at all."""


@dataclass(frozen=True)
class Behaviour:
    delay_s: float = 0.25
    """The subject sees the screen this late."""
    reaction_s: float = 0.5
    """From a new target to the first push."""
    gain: float = 1.0
    """Scales the push and the correction together."""
    vigour: float = 1.0
    """Effort when told to hurry, where 1 is the effort of calibration."""
    aim_error: float = 0.08
    """Relative spread of the first guess at the effort that a target needs."""
    push: float = 0.4
    """Extra effort per unit of seen error."""
    correction_hz: float = 0.6
    """Effort gained each second per unit of seen error."""
    ease_s: float = 2.0
    """Inside the zone, the gathered correction fades with this time constant."""


class Steering:
    """One trial's worth of behaviour: a scene in, a signed effort for each DoF out."""

    def __init__(self, behaviour: Behaviour, dofs: int, rng: np.random.Generator) -> None:
        self._traits = behaviour
        delay = round(behaviour.delay_s * FRAME_HZ)
        self._seen = deque([Scene(np.zeros(dofs))] * delay, maxlen=delay + 1)
        reaction_s = behaviour.reaction_s * rng.lognormal(0, 0.12)
        self._wait = max(0, round(reaction_s * FRAME_HZ) - delay)
        self._aim = rng.lognormal(0, behaviour.aim_error, dofs)
        self._watched = 0
        self._correction, self._effort = np.zeros(dofs), np.zeros(dofs)

    def step(self, scene: Scene) -> np.ndarray:
        self._seen.append(scene)
        wanted = np.minimum(np.maximum(self._intend(self._seen[0]), -1.4), 1.4)
        self._effort = self._effort + (wanted - self._effort) / (1 + _MUSCLE_S * FRAME_HZ)
        return self._effort

    def _intend(self, scene: Scene) -> np.ndarray:
        traits, target = self._traits, scene.target
        if scene.position is None:
            self._watched, self._correction = 0, np.zeros(len(target))
            return self._aim * target
        self._watched += 1
        if self._watched <= self._wait or scene.half_width is None:
            return np.zeros(len(target))
        error = target - scene.position
        outside = np.abs(error) > scene.half_width
        error = traits.gain * error * outside
        fading = np.where(outside, 1, 1 - 1 / (traits.ease_s * FRAME_HZ))
        self._correction = self._correction * fading + traits.correction_hz / FRAME_HZ * error
        if scene.hurried:
            return np.sign(target) * (traits.vigour * self._aim + np.abs(self._correction))
        guess = self._aim * (_SLACK * np.sign(target) + (1 - _SLACK) * target)
        return guess + traits.push * error + self._correction
