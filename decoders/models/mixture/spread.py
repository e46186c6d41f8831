"""The covariance that all components share: the calibration's, widened by what it cannot show."""

import numpy as np

from decoders.data.moments import Moments
from decoders.data.principal_axes import principal_axes

_SHRINKAGE = 0.1
"""Of the mean variance, added to each. A few repetitions understate the smallest ones."""
_EFFORT_VARIANCE, _GAIN_VARIANCE = 0.02, 0.015
"""Of log amplitudes, from calibration to use: all of them together, and each channel's."""
_CORRELATION_VARIANCE = 0.005
_LEAST_VARIANCE = 1e-4
_FACTORS, _FACTOR_VALUES = (12, 24), 4000
"""The fewest and most factors, and how many numbers they may fill in between."""


def precision_of(moments: Moments) -> tuple[np.ndarray, np.ndarray]:
    """The inverse covariance as diag(d) − FᵀF: d, and F as factor × feature.

    The covariance is cut to its main axes, and each feature keeps the rest of its own variance.
    So the cost of a frame grows with the number of features, and not with its square.
    """
    size, channels = len(moments.covariance), moments.floor.shape[1]
    amplitude = np.arange(size) < moments.floor.size
    gains = (np.arange(size) % channels == np.arange(channels)[:, None]) * amplitude * 1.0
    spread = moments.covariance + _GAIN_VARIANCE * gains.T @ gains
    spread += _EFFORT_VARIANCE * np.outer(amplitude, amplitude)
    count = int(np.clip(_FACTOR_VALUES // size, *_FACTORS))
    values, axes = principal_axes(spread.dot, size, count)
    loadings = axes * np.sqrt(values)
    own = np.maximum(spread.diagonal() - np.sum(loadings**2, axis=1), 0) + _LEAST_VARIANCE
    own += _SHRINKAGE * moments.covariance.diagonal().mean() + _CORRELATION_VARIANCE * ~amplitude
    scaled = loadings / own[:, None]  # Woodbury's identity
    root = np.linalg.cholesky(np.eye(len(values)) + loadings.T @ scaled)
    return 1 / own, np.linalg.solve(root, scaled.T)
