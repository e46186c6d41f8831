"""The covariances of the mixture, as precisions: diag(d) − FᵀF, with F as factor × feature.

A covariance is cut to its main axes, and each feature keeps the rest of its own variance. So the
cost of a frame grows with the number of features, and not with its square.
"""

import numpy as np

from decoders.data.moments import Moments
from decoders.data.principal_axes import principal_axes

_SHRINKAGE, _NARROW_SHRINKAGE = 0.1, 0.05
"""Of the mean variance, added to each. A few repetitions understate the smallest ones."""
_EFFORT_VARIANCE, _GAIN_VARIANCE = 0.02, 0.015
"""Of log amplitudes, from calibration to use: all of them together, and each channel's."""
_CORRELATION_VARIANCE = 0.005
_LEAST_VARIANCE = 1e-4
_OWN_SHARE = 0.7
_FACTORS, _FACTOR_VALUES = (12, 32), 4000
"""The fewest and most factors, and how many numbers they may fill in between."""


def wide_precision(moments: Moments) -> tuple[np.ndarray, np.ndarray]:
    """The one that all components share: the calibration's, widened by what it cannot show."""
    size, channels = len(moments.covariance), moments.floor.shape[1]
    amplitude = np.arange(size) < moments.floor.size
    gains = (np.arange(size) % channels == np.arange(channels)[:, None]) * amplitude * 1.0
    own = _SHRINKAGE * moments.covariance.diagonal().mean() + _CORRELATION_VARIANCE * ~amplitude
    return _precision(moments, moments.covariance + _GAIN_VARIANCE * gains.T @ gains, own)


def narrow_precisions(moments: Moments) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For rejection, which must not forgive so much: d, the shared factors, and each class's own."""
    own = _NARROW_SHRINKAGE * moments.covariance.diagonal().mean()
    diagonal, factors = _precision(moments, (1 - _OWN_SHARE) * moments.covariance, own)
    axes = np.sqrt(_OWN_SHARE) * moments.axes.reshape(*moments.axes.shape[:2], -1)
    return diagonal, factors, _widening(axes, axes * diagonal - axes @ factors.T @ factors)


def _precision(
    moments: Moments, covariance: np.ndarray, own: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    """Of a covariance, plus a change of effort, plus each feature's `own` variance."""
    size = len(covariance)
    amplitude = np.arange(size) < moments.floor.size
    spread = covariance + _EFFORT_VARIANCE * np.outer(amplitude, amplitude)
    count = int(np.clip(_FACTOR_VALUES // size, *_FACTORS))
    values, axes = principal_axes(spread, count)
    loadings = (axes * np.sqrt(values)).T
    left = np.maximum(spread.diagonal() - np.sum(loadings**2, axis=0), 0)
    diagonal = 1 / (left + own + _LEAST_VARIANCE)
    return diagonal, _widening(loadings, loadings * diagonal)


def _widening(axes: np.ndarray, pulled: np.ndarray) -> np.ndarray:
    """The factors that a precision P loses when its covariance gains UᵀU, from U and U·P (Woodbury)."""
    inner = np.eye(axes.shape[-2]) + axes @ pulled.swapaxes(-1, -2)
    return np.linalg.solve(np.linalg.cholesky(inner), pulled)


def narrow_distances(
    gaps: np.ndarray, classes: np.ndarray, precisions: tuple[np.ndarray, np.ndarray, np.ndarray]
) -> np.ndarray:
    """The squared length of each frame's gap from a mean, under the precision of its class."""
    diagonal, factors, own = precisions
    shared, alone = gaps @ factors.T, (own[classes] @ gaps[:, :, None])[..., 0]
    return np.maximum(gaps**2 @ diagonal - np.sum(shared**2, 1) - np.sum(alone**2, 1), 0)
