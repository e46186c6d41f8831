"""A causal filter that keeps its state between chunks."""

import numpy as np
from scipy.signal import sosfilt, sosfilt_zi


class StreamFilter:
    """Filters channel × time chunks.

    It starts in the steady state of its first sample, so that an ADC offset causes no transient.
    """

    def __init__(self, sections: np.ndarray) -> None:
        self._sections = sections
        self._state: np.ndarray | None = None

    def __call__(self, signal: np.ndarray) -> np.ndarray:
        if self._state is None:
            self._state = sosfilt_zi(self._sections)[:, None, :] * signal[None, :, :1]
        filtered, self._state = sosfilt(self._sections, signal, zi=self._state)
        return filtered
