"""An exact test of paired differences, which holds for counts and for few pairs."""

import numpy as np
from numpy.typing import ArrayLike

_MOST_LISTED, _DRAWS = 16, 20_000


def sign_flip_p(gaps: ArrayLike) -> float:
    """The two-sided chance of a mean this far from 0, if each gap could as well have the other sign.

    For outcomes of 0 or 1 this is McNemar's exact test. With over 16 gaps that are not 0, the signs
    are drawn with a fixed seed, and the result still never understates the rate of false alarms.
    """
    values = np.asarray(gaps, dtype=float)
    values = values[np.abs(values) > 1e-12]
    seen = abs(values.sum()) - 1e-9 * np.abs(values).sum()
    if len(values) <= _MOST_LISTED:
        sums = np.zeros(1)
        for value in values:
            sums = np.concatenate([sums + value, sums - value])
        return float(np.mean(np.abs(sums) >= seen))
    rng, sums = np.random.default_rng(0), np.zeros(_DRAWS)
    for value in np.sort(values):
        sums += value * rng.integers(2, size=_DRAWS, dtype=bool)
    return float((1 + np.sum(np.abs(2 * sums - values.sum()) >= seen)) / (1 + _DRAWS))
