"""The guard against chance selections, which the published procedure lacks.

Neighbouring rows are alike, so a burst of noise that happens to meet a movement looks like much
evidence. A channel is therefore kept only if it lowers the error on unseen data consistently, from one
block of time to the next, and if it also does so in enough random halves of the recording.
"""

import numpy as np

from decoders.selection.safe.smooth import SmoothFit

RESAMPLES = 20
MIN_FREQUENCY = 0.4
MIN_T = 2.0
"""The least t statistic, over blocks, of the error that a channel saves."""
MIN_GAIN = 0.01
"""The least share of the remaining error that a channel must save."""

_BLOCK_ROWS = 18


def blocks_of(rows: int) -> np.ndarray:
    """About 3 s each, and at least ten."""
    return np.arange(rows) * max(10, rows // _BLOCK_ROWS) // rows


def selection_frequencies(
    x: np.ndarray,
    y: np.ndarray,
    fold: np.ndarray,
    scale: np.ndarray,
    chosen: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """How often each group, fitted on a random half of the blocks, passes the test on the other.

    Groups outside the mask `chosen` are dropped first. Otherwise neighbouring electrodes, any one of
    which would do, would share the credit and all look unreliable.
    """
    block, counts = blocks_of(len(y)), np.zeros(x.shape[1])
    strength = SmoothFit(x, y, fold, scale).strength
    for _ in range(RESAMPLES // 2):
        side = rng.permutation(block[-1] + 1)[block] % 2
        for tested in (side == 0, side == 1):
            fit = SmoothFit(x, y, np.where(tested, 0, -1), scale, strength)
            counts[_eliminate(fit, block[tested], MIN_T / np.sqrt(2), chosen)] += (
                1  # half the evidence
            )
    return counts / RESAMPLES


def confirmed(x: np.ndarray, y: np.ndarray, fold: np.ndarray, scale: np.ndarray) -> list[int]:
    """The groups that pass the test under cross-validation."""
    return _eliminate(
        SmoothFit(x, y, fold, scale), blocks_of(len(y)), MIN_T, np.ones(x.shape[1], dtype=bool)
    )


def _eliminate(fit: SmoothFit, block: np.ndarray, least_t: float, chosen: np.ndarray) -> list[int]:
    """Drop the least useful of the groups that fail, until none does."""
    starts = np.flatnonzero(np.diff(block, prepend=-1))
    while fit.groups:
        error, without = fit.errors()
        saved = np.add.reduceat(without - error[:, None], starts)
        total, spread = saved.sum(axis=0), saved.std(axis=0, ddof=1) * np.sqrt(len(saved))
        failing = (total <= least_t * spread) | (total < MIN_GAIN * error.sum())
        if not failing.any():
            break
        fit.drop(int(np.lexsort((total, chosen[fit.groups], ~failing))[0]))
    return fit.groups
