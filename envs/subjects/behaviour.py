"""How a simulated subject steers. One model serves every condition, and sees only the screen."""

from dataclasses import dataclass

import numpy as np

from envs.scene import Scene
from recordings import FRAME_HZ

_MUSCLE_S = 0.08
"""Time constant from intention to contraction."""

_MOST_EFFORT = 1.4

SLACK = 0.2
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
    patience_s: float = 0.3
    """How long a first push is given to move the hand, on top of the delay in seeing it."""
    push: float = 0.4
    """Extra effort per unit of seen error."""
    correction_hz: float = 0.6
    """Effort gained each second per unit of seen error."""
    ease_s: float = 2.0
    """Inside the zone, the gathered correction fades with this time constant."""


class Steering:
    """One trial's worth of behaviour. It is shown each scene once the scene has been perceived.

    This is steering under position control. Another way to steer replaces `_pursue`.
    """

    def __init__(self, behaviour: Behaviour, dofs: int, rng: np.random.Generator) -> None:
        self._traits = behaviour
        reaction_s = behaviour.reaction_s * rng.lognormal(0, 0.12)
        self._reaction = max(0, round((reaction_s - behaviour.delay_s) * FRAME_HZ))
        # A first push is left to take effect before it is judged.
        self._judgement = self._reaction + round(
            (behaviour.delay_s + behaviour.patience_s) * FRAME_HZ
        )
        self._aim = rng.lognormal(0, behaviour.aim_error, dofs)
        self._watched = 0
        self._guess, self._correction, self._effort = np.zeros((3, dofs))

    @property
    def busy(self) -> bool:
        """Whether it is in the middle of a push, or waiting to see what one did."""
        return False

    def step(self, scene: Scene) -> np.ndarray:
        """The signed effort for each DoF."""
        wanted = np.minimum(np.maximum(self.intend(scene), -_MOST_EFFORT), _MOST_EFFORT)
        self._effort = self._effort + (wanted - self._effort) / (1 + _MUSCLE_S * FRAME_HZ)
        return self._effort

    def intend(self, scene: Scene) -> np.ndarray:
        """The efforts that are wanted, which the muscles take time to reach."""
        if scene.position is None:
            self._watched = 0
            return self._aim * scene.target
        self._watched += 1
        if self._watched <= self._reaction:
            return np.zeros(len(scene.target))
        return self._pursue(scene, scene.position)

    def _pursue(self, scene: Scene, position: np.ndarray) -> np.ndarray:
        """The intended efforts, once the subject has reacted to the target."""
        traits, target = self._traits, scene.target
        if self._watched == self._reaction + 1:
            self._correction = np.zeros(len(target))
            size = traits.vigour if scene.hurried else SLACK + (1 - SLACK) * np.abs(target)
            self._guess = self._aim * np.sign(target) * size
        if self._watched <= self._judgement or scene.half_width is None:
            return self._guess
        error = target - position
        outside = np.abs(error) > scene.half_width
        if scene.hurried:
            outside &= error * target > 0
        error = traits.gain * error * outside
        fading = np.where(outside, 1, 1 - 1 / (traits.ease_s * FRAME_HZ))
        self._correction = self._correction * fading + traits.correction_hz / FRAME_HZ * error
        return self._guess + traits.push * error + self._correction
