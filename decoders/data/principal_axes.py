"""The largest eigenvalues of a covariance, without the cost of finding them all."""

import numpy as np

_SPARE, _ROUNDS, _MOST_EXACT = 10, 4, 96


def principal_axes(covariance: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Variances, largest first, and feature × count axes.

    A small covariance is solved exactly, and a large one by subspace iteration from a fixed start.
    """
    if len(covariance) <= _MOST_EXACT:
        values, vectors = np.linalg.eigh(covariance)
    else:
        basis = np.random.default_rng(0).standard_normal((len(covariance), count + _SPARE))
        for _ in range(_ROUNDS):
            basis = np.linalg.qr(covariance @ basis)[0]
        values, vectors = np.linalg.eigh(basis.T @ covariance @ basis)
        vectors = basis @ vectors
    return values[::-1][:count].clip(0), vectors[:, ::-1][:, :count]
