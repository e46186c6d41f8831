"""White noise, given the spectrum of surface EMG by a first-order Butterworth band-pass.

It is worked out here because importing `scipy.signal` takes longer than a whole calibration.
"""

from functools import cache

import numpy as np

_BAND_HZ = (35, 220)
_BLOCK = 25


class Spectrum:
    """Filters source × time noise, a second at a time. The variance stays 1.

    A block of samples and the filter's state give the block's output by one matrix, and the samples
    of all blocks give every state by two more.
    """

    def __init__(self, sources: int, rate_hz: int) -> None:
        self._output, self._push, self._carry = _matrices(rate_hz)
        self._state = np.zeros((sources, 2))

    def __call__(self, white: np.ndarray) -> np.ndarray:
        blocks = white.reshape(-1, _BLOCK)
        pushes = (blocks @ self._push).reshape(len(white), -1)
        states = np.hstack([self._state, pushes]) @ self._carry
        self._state = states[:, -2:]
        given = np.hstack([blocks, states[:, :-2].reshape(-1, 2)])
        return (given @ self._output).reshape(white.shape)


@cache
def _matrices(rate_hz: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    low, high = np.tan(np.pi * np.array(_BAND_HZ) / rate_hz)
    width, centre = high - low, low * high
    a1, a2 = np.array([2 * (centre - 1), 1 - width + centre]) / (1 + width + centre)
    gain = np.sqrt((1 - a2) / 2)  # the impulse response then has a norm of 1
    *samples, first, second = np.eye(_BLOCK + 2)
    outputs = []
    for sample in samples:
        outputs.append(gain * sample + first)
        first, second = second - a1 * outputs[-1], -gain * sample - a2 * outputs[-1]
    push, decay = np.split(np.column_stack([first, second]), [_BLOCK])
    carry = np.eye(2 * (rate_hz // _BLOCK + 1))
    for at in range(2, len(carry), 2):
        carry[:, at : at + 2] += carry[:, at - 2 : at] @ decay
    return np.column_stack(outputs), push, carry
