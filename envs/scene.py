"""What a subject can see."""

from typing import NamedTuple

import numpy as np


class Sight(NamedTuple):
    """What the screen shows of an object in the hand."""

    hold: bool
    """The subject is asked to hold it, and not to let it go."""
    fragile: bool
    gripped: bool
    """It changes colour."""
    sunk_m: float
    """How far it has slid down in the hand."""
    force_n: float
    """The force bar. It and its marks are NaN when there is none."""
    slip_n: float
    top_n: float
    """Where a fragile object breaks."""


class Moment(NamedTuple):
    """One frame of a grasp, with all that it takes to draw it."""

    words: str
    target: np.ndarray
    sight: Sight
    joints: np.ndarray
    force_n: float
    broken: bool


class Scene(NamedTuple):
    """The screen during one frame. It says nothing of the decoder or the smoother."""

    target: np.ndarray
    position: np.ndarray | None = None
    """The controlled hand. None while the subject only follows a cue, or rests."""
    half_width: np.ndarray | None = None
    hurried: bool = False
    grasp: Sight | None = None
    joint: int | None = None
    """Under two-site control, the place of the DoF or grip that the subject has switched to."""
