"""How a simulated subject works two sites: one joint at a time, and a co-contraction for the next."""

from collections.abc import Callable, Sequence

import numpy as np

from envs.scene import Scene
from envs.subjects.behaviour import Behaviour, Steering
from envs.subjects.grips import GripEfforts
from envs.tasks.grasp import NO_ZONE
from recordings import FRAME_HZ
from recordings.core.dofs import one_at_a_time

_SQUEEZE_S, _RELAX_S = 0.35, 0.3
"""A co-contraction, and the pause after it, on top of the delay in seeing what it did."""
_APART_S, _UNEVEN = 0.1, 0.3
"""The spread of the time between the two muscles' starts, and of each one's effort on a log scale.

These are assumptions. They make some co-contractions too ragged or too weak to switch."""
_FIRMER = 1.15
"""After a co-contraction that did not switch."""


class Switching(Steering):
    """Its efforts are those of the flexor and the extensor. `steering` gives a mind for the joints.

    It stays with a joint until that is in its zone, and then co-contracts until one that is not
    becomes current. A failed co-contraction moves the joint, which it then has to put right.
    """

    def __init__(
        self,
        behaviour: Behaviour,
        dofs: Sequence[str],
        rng: np.random.Generator,
        steering: Callable[[Scene], Steering],
        by_velocity: bool,
    ) -> None:
        super().__init__(behaviour, 2, rng)
        self._rng, self._steering, self._by_velocity = rng, steering, by_velocity
        self._grips, self._efforts = np.zeros(len(dofs), bool), GripEfforts(dofs)
        self._grips[one_at_a_time(dofs)] = True
        self._closes = np.array([-1 if dof == "open" else 1 for dof in dofs])
        self._mind: Steering | None = None
        self._squeeze: list[np.ndarray] = []
        """The efforts that are still to come of a co-contraction, and of the pause after it."""
        self._firmness = 1.0
        self._leaving: int | None = None
        """The joint that was current at the last co-contraction."""

    def intend(self, scene: Scene) -> np.ndarray:
        if scene.position is None or scene.joint is None:
            return np.zeros(2)
        self._watched += 1
        if self._squeeze:
            return self._squeeze.pop(0)
        self._mind = self._mind or self._steering(scene)
        own = self._driven_by(scene.joint)
        if self._watched > self._reaction and not self._mind.busy and self._elsewhere(scene, own):
            self._co_contract(scene.joint)
            return self._squeeze.pop(0)
        # The other joints cannot be helped for now, so they are taken to be where they belong.
        seen = scene._replace(position=np.where(own, scene.position, scene.target))
        efforts = self._efforts(self._mind.intend(seen), self._by_velocity)
        closing = float((efforts * self._closes)[own].sum())
        return np.array([max(closing, 0), max(-closing, 0)])

    def _driven_by(self, joint: int) -> np.ndarray:
        """Every grip is opened by the same site, so they go together."""
        own = np.arange(len(self._grips)) == joint
        return self._grips if (own & self._grips).any() else own

    def _elsewhere(self, scene: Scene, own: np.ndarray) -> bool:
        """Whether what is left to do needs another joint."""
        assert scene.position is not None
        if scene.hurried or scene.half_width is None:
            wanted = scene.target != 0
        else:
            wanted = np.abs(scene.target - scene.position) > scene.half_width
            if scene.grasp and not (scene.grasp.gripped and scene.grasp.hold):
                wanted = (scene.target != 0) & (scene.half_width >= NO_ZONE)  # the fingers
        to_close = wanted & self._grips & (scene.target * self._closes > 0)
        if to_close.any() and (own & self._grips).any():
            return not to_close[scene.joint]
        return bool(wanted.any() and not (wanted & own).any())

    def _co_contract(self, joint: int) -> None:
        self._firmness *= _FIRMER if joint == self._leaving else 1
        self._leaving, rng = joint, self._rng
        apart_s = rng.normal(0, _APART_S)
        starts = np.maximum([apart_s, -apart_s], 0)
        efforts = self._firmness * self._traits.vigour * rng.lognormal(0, _UNEVEN, 2)
        end = starts.max() + _SQUEEZE_S
        times = np.arange(0, end + _RELAX_S + self._traits.delay_s, 1 / FRAME_HZ)
        self._squeeze = [efforts * (starts <= time) * (time < end) for time in times]
