"""What the windows are told to show."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from envs.postures import Posture
from envs.questions import Question
from envs.scene import Moment
from envs.window.aids import Effort, Levels, Patterns, TwoSite
from recordings.core.dofs import Grip, parse_combination

ANSWER = "answer "
"""How a window begins its word for a click or a key that is meant for a question."""
_WORDS = {
    "wrist": ("bend", "bend back"),
    "deviation": ("to the thumb side", "to the little-finger side"),
    "rotation": ("palm down", "palm up"),
    "grip": ("close", "open"),
}
_GRIP_WORDS = {
    "power": "power grip: make a fist",
    "pinch": "pinch: thumb to index fingertip",
    "tripod": "tripod: thumb to two fingertips",
    "key": "key grip: thumb on the side of the index",
    "point": "point with the index",
    "open": "open the hand",
}


def direction_words(dof: str) -> tuple[str, str]:
    """For + and for −."""
    if isinstance(dof, Grip):
        return "fully", ""
    return _WORDS.get(dof, ("bend", "straighten"))


def in_words(movement: str) -> str:
    parts = parse_combination(movement).items()
    return ", and ".join(
        _GRIP_WORDS.get(dof, dof)
        if isinstance(dof, Grip)
        else f"{dof}: {direction_words(dof)[sign < 0]}"
        for dof, sign in parts
    ).capitalize()


class Traces(NamedTuple):
    traces: np.ndarray
    """Channel × point × (lowest, highest), from −1 to 1."""
    channels: tuple[str, ...]
    faults: tuple[str, ...]
    scale: str
    own_scales: tuple[str, ...] = ()
    """For each channel, its scale if it is too loud for the shared one, or else ""."""


class TrialOutcome(NamedTuple):
    """How a trial went."""

    words: str
    succeeded: bool


class Asking(NamedTuple):
    """A question, and how far the subject has got with it."""

    question: Question
    chosen: int | None = None
    """The place of the answer."""
    declined: bool = False
    can_go_back: bool = False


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
    channels: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()
    scale: str = ""
    own_scales: tuple[str, ...] = ()
    """These five are as in `Traces`."""
    grasp: Moment | None = None
    goal: str = ""
    """The target, in words."""
    outcome: TrialOutcome | None = None
    asking: Asking | None = None
    joint: str | None = None
    """Under two-site control, the DoF or grip that the subject has switched to."""
    two_site: TwoSite | None = None
    levels: Levels | None = None
    effort: Effort | None = None
    patterns: Patterns | None = None
    posture: str = ""
    """How the arm is to be held, in words."""
    figure: Posture | None = None


@dataclass(frozen=True, eq=False)
class Panel:
    """The experimenter's view."""

    title: str
    time_left: str
    facts: tuple[str, ...]
    alert: str
    advice: str
    signal: Traces
    roles: tuple[str, ...]
    """For each channel: "in use", "left out" or ""."""
    channel: int
    movements: tuple[tuple[str, ...], ...]
    """For each: its name, R², stray, verdict, gain and dead zone."""
    movement: int
    """This and `channel` are the cursors."""
    keys: tuple[str, ...]
    unlabelled: bool = False
    """The fits are from today's free use, and have an accuracy in place of R²."""
    two_site: TwoSite | None = None
    """It takes the place of `movements`."""
