"""Finding the electrodes that spoil a frame.

A channel's blame is the share of a frame's distance that goes when it is left out. Leaving out a
sound channel for a moment costs little, so that takes little blame. To be called lost takes more.
"""

import numpy as np

from decoders.models.mixture.likelihood import Distances

_SLACK, _SLACK_ALONE, _ENOUGH_CHANNELS = 30.0, 150.0, 8
AT_ONCE, LASTING, LOST = 0.25, 0.15, 0.5
"""A channel is left out if one frame blames it by the first, or its running blame is above the
second. It is lost while that is above the third."""
RISE, FALL_AT_REST, FALL_IN_MOVEMENT = 0.12, 0.1, 0.008
"""The share of the way to each frame's blame that the running blame goes. A contraction can hide
noise, so it is at rest that a channel shows itself sound again."""


def slack_for(channels: int, correlated: bool) -> float:
    """What is added to a frame's squared distance, so that a good fit blames nobody.

    Among few or separate electrodes, one odd channel may well be a movement, so they get more.
    """
    few = max(_ENOUGH_CHANNELS / channels, 1) ** 2
    return max(_SLACK * few, 0 if correlated else _SLACK_ALONE)


class ElectrodeWatch:
    def __init__(self, channels: int, most_lost: int, slack: float, rest_components: int) -> None:
        self._most_lost, self._slack, self._rest = most_lost, slack, rest_components
        self._running = np.zeros(channels)

    def __call__(self, distances: Distances, known: np.ndarray) -> np.ndarray:
        """Leaves the doubtful channels out of `distances`, and gives those that are lost.

        Both that and the ones that are already `known` to be lost are masks of frame × channel.
        """
        distances.leave_out(known)
        blame = self._blame(distances)
        running = self._follow(blame, distances.squared.argmin(axis=1) < self._rest)
        doubted = (running > LASTING) & ~distances.left_out
        if doubted.any():
            # Mere doubt never takes more than can be spared.
            crowded = (doubted | distances.left_out).sum(axis=1) > self._most_lost
            worst = running == running.max(axis=1, keepdims=True)
            distances.leave_out(doubted & (worst | ~crowded[:, None]))
        return known | (running > LOST)

    def _blame(self, distances: Distances) -> np.ndarray:
        """The worst channel is blamed first. If it is left out, the others are tried again."""
        blame = np.zeros(distances.left_out.shape)
        rows = np.arange(len(blame))
        while len(rows := rows[distances.left_out[rows].sum(axis=1) <= self._most_lost]):
            channel, before, after = distances.worst_channel(rows)
            blame[rows, channel] = share = (before - after) / (before + self._slack)
            distances.leave_out(blame > AT_ONCE)
            rows = rows[share > AT_ONCE]
        return blame

    def _follow(self, blame: np.ndarray, resting: np.ndarray) -> np.ndarray:
        """A frame blames about one channel, and all others just fall. So each has a common factor
        taken out, and only the blamed ones need a step."""
        falls = np.where(resting, FALL_AT_REST, FALL_IN_MOVEMENT)
        faded = np.cumprod(1 - falls)
        frames, channels = np.nonzero(blame > 0)
        steps = channels, blame[frames, channels] / faded[frames], falls[frames]
        levels, gains = self._running.tolist(), []
        for channel, now, fall in zip(*(part.tolist() for part in steps), strict=True):
            last = levels[channel] / (1 - fall)
            gains.append(max(RISE * (now - last) + fall * last, fall * now))
            levels[channel] += gains[-1]
        blame[:] = 0
        blame[frames, channels] = gains
        running = (self._running + np.cumsum(blame, axis=0)) * faded[:, None]
        self._running = running[-1]
        return running
