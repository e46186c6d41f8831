"""The largest eigenvalues of a covariance, without the cost of finding them all."""

from collections.abc import Callable

import numpy as np

_SPARE, _ROUNDS = 10, 4


def principal_axes(
    times: Callable[[np.ndarray], np.ndarray], size: int, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Variances, largest first, and size × count axes. `times` multiplies by the covariance.

    It is subspace iteration from a fixed start, and is exact if few axes are left out.
    """
    basis = np.eye(size)
    if size > 2 * (count + _SPARE):
        basis = np.random.default_rng(0).standard_normal((size, count + _SPARE))
        for _ in range(_ROUNDS):
            basis = np.linalg.qr(times(basis))[0]
    values, vectors = np.linalg.eigh(basis.T @ times(basis))
    return values[::-1][:count].clip(0), basis @ vectors[:, ::-1][:, :count]
