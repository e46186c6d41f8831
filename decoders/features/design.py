"""Filter coefficients, as second-order sections in SciPy's layout.

They are worked out here because importing `scipy.signal` takes longer than decoding ten minutes of EMG.
"""

import numpy as np

_POLES = np.exp(1j * np.pi * np.array([5, 7]) / 8)
"""One of each conjugate pair, for a fourth-order Butterworth filter with its edge at 1."""
_BILINEAR = np.array([[1, -2, 1], [1, 0, -1], [1, 2, 1]])
"""What s², s and 1 become under s = (1 − z⁻¹) / (1 + z⁻¹)."""


def lowpass(edge_hz: float, rate_hz: float) -> np.ndarray:
    edge = np.tan(np.pi * edge_hz / rate_hz)
    return _sections([0, 0, edge**2], edge * _POLES)


def highpass(edge_hz: float, rate_hz: float) -> np.ndarray:
    return _sections([1, 0, 0], np.tan(np.pi * edge_hz / rate_hz) * _POLES)


def gentle_highpass(edge_hz: float, rate_hz: float) -> np.ndarray:
    """Butterworth's of the second order."""
    return _sections([1, 0, 0], np.tan(np.pi * edge_hz / rate_hz) * np.exp([0.75j * np.pi]))


def bandpass(low_hz: float, high_hz: float, rate_hz: float) -> np.ndarray:
    low, high = np.tan(np.pi * np.array([low_hz, high_hz]) / rate_hz)
    middle = _POLES * (high - low) / 2
    apart = np.sqrt(middle**2 - low * high)
    return _sections([0, high - low, 0], np.concatenate([middle + apart, middle - apart]))


def notch(centre_hz: float, width_hz: float, rate_hz: float) -> np.ndarray:
    gain = 1 / (1 + np.tan(np.pi * width_hz / rate_hz))
    middle = -2 * gain * np.cos(2 * np.pi * centre_hz / rate_hz)
    return np.array([[gain, middle, gain, 1, middle, 2 * gain - 1]])


def _sections(numerator: list[float], poles: np.ndarray) -> np.ndarray:
    """A section for each analogue pole and its conjugate, all with the same numerator."""
    below = np.column_stack([np.ones(len(poles)), -2 * poles.real, np.abs(poles) ** 2]) @ _BILINEAR
    above = np.tile(numerator @ _BILINEAR, (len(poles), 1))
    return np.hstack([above, below]) / below[:, :1]
