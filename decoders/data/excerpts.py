"""A part of a long recording that stands for the whole."""

import numpy as np

from recordings import Recording

_EXCERPT_S = 8


def excerpted(recording: Recording, seconds: float) -> Recording:
    """All of a short recording, or so many seconds from all over a long one."""
    if recording.duration_s <= seconds:
        return recording
    length = round(_EXCERPT_S * recording.rate_hz)
    starts = np.linspace(0, recording.samples - length, int(seconds // _EXCERPT_S)).astype(int)
    return recording.crop([(start, start + length) for start in starts.tolist()])
