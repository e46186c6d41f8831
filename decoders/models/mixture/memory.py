"""What lasts from frame to frame. None of it makes the hand wait to start or to stop."""

import numpy as np

DEEPEST = 60.0
"""The most evidence that is held against a movement, so that a new one soon takes over."""
STEADIEST, JUMP = 0.08, 0.8
"""The share of a small change of strength that is followed in a frame, and the relative change
that is followed at once."""
STRANGENESS_KEPT, LEVEL_KEPT = 0.8, 0.8


class Memory:
    """Each method takes the next frames of a stream."""

    def __init__(self, movements: int, keep: float) -> None:
        self._keep, self._evidence = keep, np.zeros(movements)
        self._strength = self._strangeness = self._weight = self._level = 0.0

    def evidence(self, scores: np.ndarray, weights: np.ndarray, moving: np.ndarray) -> np.ndarray:
        """Frame × movement: a frame's own `scores`, which are at most 0, and those of the frames
        before it by their `weights`. Rest wipes those out."""
        sums, last = weights[:, None] * scores, self._evidence
        for row, keep in zip(sums, (self._keep * moving).tolist(), strict=True):
            if keep > 1e-12:
                row += keep * last
            last = np.maximum(row, -DEEPEST, out=row)
        self._evidence = last.copy()
        return sums + (1 - weights[:, None]) * scores

    def rise(self, levels: np.ndarray) -> np.ndarray:
        """How far each level, which is 0 at rest, is above the running mean of those before it."""
        found = []
        for level in levels.tolist():
            found.append(level - self._level)
            self._level += (1 - LEVEL_KEPT) * found[-1]
        return np.array(found)

    def strength(self, strengths: np.ndarray) -> np.ndarray:
        """A held effort is averaged, and a changing one is followed."""
        found, last = [], self._strength
        for now in strengths.tolist():
            change = (now - last) / (JUMP * max(now, last, 1e-6))
            last += min(STEADIEST + change * change, 1) * (now - last)
            found.append(last)
        self._strength = last
        return np.array(found)

    def strangeness(self, distances: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Their running mean, by `weights`."""
        found = []
        for distance, weight in zip(distances.tolist(), (weights + 1e-6).tolist(), strict=True):
            self._weight = STRANGENESS_KEPT * self._weight + weight
            self._strangeness += weight / self._weight * (distance - self._strangeness)
            found.append(self._strangeness)
        return np.array(found)
