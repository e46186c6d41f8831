"""The studentized range, which SciPy takes seconds to import and evaluate for one report."""

from functools import lru_cache

import numpy as np
from scipy.special import gammainccinv, ndtr

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(160)


def range_tail(q: float, groups: int, df: float) -> float:
    """P(the range of `groups` standard normal values, over an SD estimated with `df`, exceeds q)."""
    low, high = 0.5 * np.log(2 * gammainccinv(df / 2, [1 - 1e-13, 1e-13]) / df)
    log_sd = (low + high) / 2 + (high - low) / 2 * _NODES
    density = _WEIGHTS * np.exp(df * (log_sd - np.expm1(2 * log_sd) / 2))
    highest = 8.5 * _NODES
    chance = _WEIGHTS * np.exp(-(highest**2) / 2) * ndtr(highest) ** (groups - 1)
    within = 1 - ndtr(highest - q * np.exp(log_sd)[:, None]) / ndtr(highest)
    return float(density @ (1 - within ** (groups - 1)) @ chance / density.sum() / chance.sum())


@lru_cache(64)
def critical_range(tail: float, groups: int, df: float) -> float:
    """The q whose `range_tail` is `tail`: bisection, and a straight line across what is left."""
    low, high = 0.1, 1000.0
    for _ in range(14):
        middle = (low * high) ** 0.5
        low, high = (middle, high) if range_tail(middle, groups, df) > tail else (low, middle)
    tails = [range_tail(q, groups, df) for q in (high, low)]
    return float(np.interp(tail, tails, [high, low]))
