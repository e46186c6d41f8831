"""How a simulated subject steers when effort sets the hand's velocity."""

from dataclasses import dataclass

import numpy as np

from envs.scene import Scene
from envs.subjects.behaviour import SLACK, Behaviour, Steering
from recordings import FRAME_HZ

_COASTING_S = 0.2
"""How long the subject expects a hand to run on after relaxing, on top of the delay in seeing it."""
_LOOK_S = 0.1
_APPROACH_S = 0.7
"""The speed asked for would cover the remaining distance in this time."""
_AIM = 0.3
"""A push ends when the hand is expected to stop within this share of the zone."""
_HEADWAY = 0.5
"""A lone push has failed unless this share of the hand's travel went its way. Each of n pushes at
once needs this share over n²."""
_GENTLEST, _FIRMER, _GENTLER = 0.15, 0.3, 0.03
_MOST_TRUST = 2
_SLOWEST = 0.1
_TAP_S = 0.5
_EXPERIENCE_S = 0.3
"""The feel for speed weighs as much as watching this much full drive."""


@dataclass
class Habits:
    """What the subject has learned by watching the hand. A drive of 1 is the effort of calibration,
    and `driven` is drive times seconds, signed, for each DoF."""

    speed: np.ndarray
    """(+, −) × DoF, at a drive of 1."""
    wasted: np.ndarray
    """(+, −) × DoF: how much is driven before the hand starts to move."""
    least_drive: float = _GENTLEST
    together: int = 0
    """Its trust in pushing several DoFs at once. Each failure costs 1, and below 0 it stops."""

    @classmethod
    def naive(cls, dofs: int) -> "Habits":
        return cls(np.ones((2, dofs)), np.zeros((2, dofs)))

    def useful(self, driven: np.ndarray) -> np.ndarray:
        return np.maximum(driven - self.wasted[0], 0) + np.minimum(driven + self.wasted[1], 0)

    def speed_after(
        self, direction: np.ndarray, moved: np.ndarray, driven: np.ndarray
    ) -> np.ndarray:
        """The feel for speed, once a push has been seen to move the hand."""
        useful = self.useful(driven)
        headway = np.maximum(moved * np.sign(useful), 0)
        felt = np.where(direction >= 0, self.speed[0], self.speed[1])
        speed = (_EXPERIENCE_S * felt + headway) / (_EXPERIENCE_S + np.abs(useful))
        return np.maximum(speed, _SLOWEST)

    def learn(self, moved: np.ndarray, driven: np.ndarray, failed: bool) -> None:
        pushed = np.array([driven > 0, driven < 0])
        if not failed:
            seen = self.speed_after(np.sign(driven), moved, driven)
            self.speed = np.where(pushed, seen, self.speed)
        if np.count_nonzero(driven) > 1:
            self.together = min(self.together + (-1 if failed else 1), _MOST_TRUST)
        elif np.abs(driven).max() < _TAP_S:  # half of a tap's shortfall is allowed for next time
            headway = np.maximum(moved * np.sign(driven), 0)
            short = np.abs(self.useful(driven)) - headway / self.speed
            self.wasted = np.maximum(self.wasted + pushed * short / 2, 0)
        change = _FIRMER if failed else -_GENTLER
        self.least_drive = min(max(self.least_drive + change, _GENTLEST), 1)


def _stuck(moved: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """Which of the DoFs that were pushed got nowhere."""
    needed = _HEADWAY / max(1, int(np.count_nonzero(direction))) ** 2 * np.abs(moved).sum()
    return (direction != 0) & (np.sign(direction) * moved <= needed)


class VelocitySteering(Steering):
    """Pushes until the hand is expected to coast into the zone, relaxes, looks, and pushes again.

    The subject is not told the top speed, and gets a feel for it. It pushes every DoF that is off
    target, or one at a time once that has kept failing. After any failure it pushes
    more firmly, and so more as it did in calibration.
    """

    def __init__(
        self, behaviour: Behaviour, dofs: int, rng: np.random.Generator, habits: Habits
    ) -> None:
        super().__init__(behaviour, dofs, rng)
        self._habits = habits
        self._lag = round((behaviour.delay_s + _COASTING_S) * FRAME_HZ)
        self._pushing, self._start = np.zeros((2, dofs))
        self._driven: list[np.ndarray] = []
        """Seconds of drive since the push began, at each frame. Empty between pushes."""
        self._relaxed = 0
        self._failed = np.zeros(dofs, bool)

    @property
    def busy(self) -> bool:
        return bool(self._driven)

    def _pursue(self, scene: Scene, position: np.ndarray) -> np.ndarray:
        if scene.hurried or scene.half_width is None:
            return self._aim * np.sign(scene.target) * self._traits.vigour
        error = scene.target - position
        if self._driven and not self._pushing.any():
            self._look(position - self._start)
        if not self._driven:
            self._begin(position, error, scene.half_width)
        if not self._pushing.any():
            return self._pushing
        drive = self._drive(position - self._start, error, scene.half_width)
        self._driven.append(self._driven[-1] + self._pushing * drive / FRAME_HZ)
        return self._aim * self._pushing * (SLACK + (1 - SLACK) * drive)

    def _look(self, moved: np.ndarray) -> None:
        """Wait for the hand to come to rest, and then take stock."""
        self._relaxed += 1
        if self._relaxed > self._lag + _LOOK_S * FRAME_HZ:
            self._failed |= _stuck(moved, self._driven[-1])
            self._habits.learn(moved, self._driven[-1], bool(self._failed.any()))
            self._driven = []

    def _begin(self, position: np.ndarray, error: np.ndarray, half_width: np.ndarray) -> None:
        wanted = np.abs(error) > half_width
        if not wanted.any():
            return
        if self._habits.together < 0:  # the furthest, but not again at once if it has just failed
            fresh = wanted & ~self._failed
            furthest = np.argmax(np.abs(error) * (fresh if fresh.any() else wanted))
            wanted = np.arange(len(error)) == furthest
        self._pushing, self._start, self._relaxed = np.sign(error) * wanted, position, 0
        self._driven, self._failed = [np.zeros(len(error))], np.zeros(len(error), bool)

    def _drive(self, moved: np.ndarray, error: np.ndarray, half_width: np.ndarray) -> np.ndarray:
        """How hard to push now. It ends the pushes that are done, and all if one is in vain."""
        frames = len(self._driven) - 1
        seen = self._driven[max(0, frames - self._lag)]
        speed = self._habits.speed_after(self._pushing, moved, seen)
        left = error - speed * (self._habits.useful(self._driven[-1]) - self._habits.useful(seen))
        if frames > self._lag + self._traits.patience_s * FRAME_HZ:
            self._failed = _stuck(moved, self._pushing)
        going = (self._pushing * left > _AIM * half_width) & ~self._failed.any()
        self._pushing = self._pushing * going
        wanted = self._traits.gain * np.abs(left) / _APPROACH_S / speed
        return np.minimum(np.maximum(wanted, self._habits.least_drive), 1)
