"""A causal filter that keeps its state between chunks."""

from functools import lru_cache
from itertools import pairwise

import numpy as np

_LONGEST_BLOCK = 96
"""Beyond this, a block's matrix costs more than it saves."""
_BULK_FRAMES = 32
"""From this many at once, short frames share a block. A live stream never waits for a new matrix."""


class StreamFilter:
    """Second-order sections over time × channel chunks, with the result of `scipy.signal.sosfilt`.

    A linear filter maps (state, a block of samples) to (filtered block, next state) by one matrix.
    Applying that to all channels at once is several times quicker than filtering sample by sample.
    The filter starts in the steady state of its first sample, so an ADC offset causes no transient.
    """

    def __init__(self, sections: np.ndarray) -> None:
        self._key, self._order = sections.tobytes(), 2 * len(sections)
        self._state: np.ndarray | None = None

    def __call__(self, signal: np.ndarray, edges: list[int]) -> np.ndarray:
        """Filter `signal`, whose frames lie between `edges`."""
        if self._state is None:
            self._state = _steady_state(self._key) * signal[0]
        order = self._order
        if edges[1] > _LONGEST_BLOCK:
            starts = [at for a, b in pairwise(edges) for at in range(a, b, _LONGEST_BLOCK)]
            edges = [*starts, edges[-1]]
        elif len(edges) > _BULK_FRAMES:
            edges = [*edges[: -1 : max(1, _LONGEST_BLOCK // 2 // edges[1])], edges[-1]]
        given = np.concatenate([self._state, signal])
        if len(edges) == 2:
            result = _block_matrix(self._key, edges[1]).dot(given)
        else:
            result = np.empty_like(given)
            for start, stop in pairwise(edges):
                if start:  # the state takes the place of samples that have been used
                    given[start : start + order] = result[start : start + order]
                block = slice(start, stop + order)
                _block_matrix(self._key, stop - start).dot(given[block], result[block])
        self._state = result[-order:]
        return result[:-order]


@lru_cache(maxsize=64)
def _steady_state(key: bytes) -> np.ndarray:
    level, states = 1.0, []
    for b0, b1, b2, _, a1, a2 in np.frombuffer(key).reshape(-1, 6):
        output = level * (b0 + b1 + b2) / (1 + a1 + a2)
        states += [output - b0 * level, b2 * level - a2 * output]
        level = output
    return np.array(states)[:, None]


@lru_cache(maxsize=64)
def _block_matrix(key: bytes, length: int) -> np.ndarray:
    """Found by filtering each unit state and each unit sample."""
    sections = np.frombuffer(key).reshape(-1, 6)
    states, samples = np.split(np.eye(2 * len(sections) + length), [2 * len(sections)])
    for (b0, b1, b2, _, a1, a2), state in zip(
        sections, np.split(states, len(sections)), strict=True
    ):
        for sample in samples:
            output = b0 * sample + state[0]
            state[:] = b1 * sample - a1 * output + state[1], b2 * sample - a2 * output
            sample[:] = output
    return np.vstack([samples, states])
