"""The frame clock: 30 frames a second of signal, cut by sample count without drift."""

import numpy as np

FRAME_HZ = 30


def frame_end(frame: int, rate_hz: float) -> int:
    """Samples consumed once `frame` frames are complete. 1000 Hz gives 33, 66, 100, …"""
    return int(frame * rate_hz / FRAME_HZ + 1e-6)


def frame_ends(first: int, last: int, rate_hz: float) -> np.ndarray:
    """`frame_end` of the frames `first` to `last`, both included."""
    return (np.arange(first, last + 1) * rate_hz / FRAME_HZ + 1e-6).astype(np.int64)


def frame_count(samples: int, rate_hz: float) -> int:
    """Frames that are complete after `samples` samples."""
    count = int((samples + 1) * FRAME_HZ / rate_hz) + 1
    while count and frame_end(count, rate_hz) > samples:
        count -= 1
    return count
