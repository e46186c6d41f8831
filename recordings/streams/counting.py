"""The samples that a board's packet counter shows to be missing.

Boards count in their own ways. A Cyton counts samples up to 255, with a Daisy in steps of two, and a
Ganglion counts pairs up to 100 or 200, and on firmware 2 begins each round with one sample that it
numbers 0. An Explore's counter also counts packets of other sensors, so its jumps mean nothing.
So the way is learned from the counter, which is trusted only if it is regular.
"""

import numpy as np

_STEPS_TO_LEARN, _MOST_TO_LEARN, _REGULAR = 64, 4096, 0.95


def lost_in(counts: np.ndarray) -> np.ndarray:
    """For each sample of a whole recording, how many are missing just before it."""
    counter = PacketCounter()
    counter.lost(counts)
    counter.rewind()
    return counter.lost(counts)


class PacketCounter:
    """It may miss a loss, such as one of a whole round of the counter. The timestamps show those."""

    def __init__(self) -> None:
        self.irregular = False
        """It has been watched for long enough, and cannot be trusted so far."""
        self._seen = np.empty(0)
        self._step = self._samples_a_step = 0.0
        self._lowest, self._highest = np.inf, -np.inf
        self._upper = True
        """Every count but 0 has been from 101 to 200."""

    def lost(self, counts: np.ndarray) -> np.ndarray:
        """For each of the next samples, how many are missing just before it."""
        lost, carried = np.zeros(len(counts), int), len(self._seen)
        counts = np.concatenate([self._seen, counts])
        self._highest = max(self._highest, counts.max())
        self._upper &= bool(((counts == 0) | ((counts > 100) & (counts <= 200))).all())
        if not self._step:
            self._learn(counts)
            return lost
        steps, self._seen = np.diff(counts), counts[-1:]
        for at in np.flatnonzero((steps < 0) | (steps > self._step)):
            lost[at + 1 - carried] = round(
                self._skipped(counts[at], counts[at + 1]) * self._samples_a_step
            )
        return lost

    def rewind(self) -> None:
        """Keep what was learned, and take the next count for the first."""
        self._seen = np.empty(0)

    def _skipped(self, before: float, after: float) -> float:
        zero = 100 * self._upper
        if self._samples_a_step == 2 and self._highest <= zero + 100:  # a Ganglion
            before, after = before or zero, after or zero
            if after < before - 25 and self._lowest == zero < after and self._highest == zero + 100:
                return self._highest - before + after - zero - 0.5  # its 0 is half a pair
        if after > before:
            return (after - before) / self._step - 1
        if before - after < self._highest / 4:  # a packet came twice, or out of turn
            return 0
        self._lowest = min(self._lowest, after)
        return (self._highest - before + after - self._lowest) / self._step

    def _learn(self, counts: np.ndarray) -> None:
        rises = np.flatnonzero(np.diff(counts) > 0)
        if len(rises) < _STEPS_TO_LEARN and len(counts) < _MOST_TO_LEARN:
            self._seen = counts
            return
        self._seen, self.irregular = counts[-1:], True
        if len(rises) >= _STEPS_TO_LEARN:
            steps = np.diff(counts)[rises]
            if np.mean(steps == np.median(steps)) >= _REGULAR:
                self._step, self.irregular = float(np.median(steps)), False
                self._samples_a_step = float(np.median(np.diff(rises)))
