"""What a subject can see."""

from typing import NamedTuple

import numpy as np


class Scene(NamedTuple):
    """The screen during one frame. It says nothing of the decoder or the smoother."""

    target: np.ndarray
    position: np.ndarray | None = None
    """The controlled hand. None while the subject only follows a cue, or rests."""
    half_width: np.ndarray | None = None
    hurried: bool = False
