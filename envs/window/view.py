"""What the window is told to show."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class View:
    """It never names the smoother: the subject can see this screen."""

    title: str
    text: str = ""
    keys: str = ""
    alert: str = ""
    """Why things have stopped, shown across the screen."""
    status: str = ""
    progress: float | None = None
    time_left_s: float | None = None
    lines: tuple[str, ...] = ()
    highlighted: int | None = None
    dofs: tuple[str, ...] = ()
    position: np.ndarray | None = None
    target: np.ndarray | None = None
    half_width: np.ndarray | None = None
    traces: np.ndarray | None = None
    """Channel × point × (lowest, highest), from −1 to 1."""
    channels: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()
