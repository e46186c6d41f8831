"""What a step is."""

from collections.abc import Collection

import numpy as np

from envs.postures import Posture
from envs.scene import Scene
from envs.window.view import View

KEYS = "Space: pause     R: redo     Esc: stop"


class Step:
    """By itself it only waits. `begin` may come again after `abandon`, to start a step over."""

    name = ""
    """The step's kind in the session's events, if it can be invalid and be redone."""
    needs_signal = False
    """It stops for a fault, and starts over."""
    calibrates = False
    """Its samples are trained on, so it needs the labels too."""
    controlled = False
    """The subject drives the hand."""
    condition: str | None = None
    """Whose model it needs. None leaves the hand to the one that has it."""
    needs_verdict = False
    """It waits until the steps before it are known to have had a fit signal."""
    posture: Posture | None = None
    """How the arm must be held. It is asked for first, if it is not held so already."""
    unhurried = False
    """It waits for a key, so it can ask for the posture of the steps that follow."""
    index = frames = 0
    seconds = 0.0
    """The longest that it takes, if that is known."""
    done, just_begun = False, True
    then: tuple["Step", ...] = ()
    """Steps that its outcome calls for. They come next."""
    scene: Scene | None = None
    """None while the subject should rest."""

    @property
    def repetition(self) -> str:
        """What is said when one with a `name` has to be done again."""
        return f"This {'trial' if self.controlled else 'movement'} will be repeated"

    @property
    def movements(self) -> Collection[str]:
        """It is passed over if one of these has been dropped."""
        return ()

    def begin(self) -> None:
        self.frames, self.done = 0, False

    def wait(self) -> None:
        """Until any work that it began has ended."""

    def frame(self, position: np.ndarray, command: np.ndarray) -> None:
        self.frames += 1

    def abandon(self, reason: str) -> None:
        """The attempt so far does not count."""

    def enter(self) -> None:
        """The Enter key."""

    def answer(self, action: str) -> None:
        """A click or a key on a question, in the subject's window."""

    def view(self) -> View:
        return View("Relax", "Checking the last moments of signal.")
