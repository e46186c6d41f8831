"""What an outlet is."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Protocol

import numpy as np

from envs.scene import Scene
from recordings.sessions.session import Event
from recordings.sessions.setup import SessionSetup


class Outlet(Protocol):
    """It is called between frames, so it must never wait. Only `command` has to be written.

    `time_s` is that of the frame's last sample, on this machine's clock. 0 stands for now.
    """

    def open(self, setup: SessionSetup) -> None:
        """Before anything is sent."""

    def command(self, command: np.ndarray, time_s: float) -> None:
        """A value for each of `setup.dofs`, every frame."""
        ...

    def rest(self, command: np.ndarray, time_s: float) -> None:
        """In place of `command`, and with zeros, whenever the hand is stopped."""
        self.command(command, time_s)

    def event(self, event: Event, time_s: float) -> None:
        """Such as `trial_start` or `fault`."""
        return None

    def scene(self, scene: Scene | None, control: str, time_s: float) -> None:
        """What the subject is shown, or None for rest."""
        return None

    def notices(self) -> list[str]:
        """What the experimenter should hear of, since the last call."""
        return []

    def close(self) -> None:
        """After the last command, which is rest."""
        return None


class Outlets:
    """Opens a session's outlets, and sends everything to each of them, even if one raises."""

    def __init__(self, outlets: Sequence[Outlet], setup: SessionSetup) -> None:
        self._outlets, self.time_s = outlets, 0.0
        with ExitStack() as opened:
            for outlet in outlets:
                outlet.open(setup)
                opened.callback(outlet.close)
            self.close = opened.pop_all().close

    def command(self, command: np.ndarray) -> None:
        self._to_each(lambda outlet: outlet.command(command, self.time_s))

    def rest(self, command: np.ndarray) -> None:
        self._to_each(lambda outlet: outlet.rest(command, self.time_s))

    def event(self, event: Event) -> None:
        self._to_each(lambda outlet: outlet.event(event, self.time_s))

    def scene(self, scene: Scene | None, control: str) -> None:
        self._to_each(lambda outlet: outlet.scene(scene, control, self.time_s))

    def notices(self) -> list[str]:
        return [notice for outlet in self._outlets for notice in outlet.notices()]

    def _to_each(self, send: Callable[[Outlet], None]) -> None:
        """One that raises ends the session. It is then passed over, so that the others come to rest."""
        errors = []
        for outlet in self._outlets:
            try:
                send(outlet)
            except Exception as error:
                errors.append(error)
                self._outlets = [other for other in self._outlets if other is not outlet]
        if errors:
            raise errors[0]
