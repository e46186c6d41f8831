"""One movement of the calibration."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from bench.jobs.sessions.step import KEYS, Step
from bench.jobs.sessions.storage.journal import Journal
from envs.postures import Posture
from envs.scene import Scene
from envs.window.view import View, in_words
from recordings import FRAME_HZ


class PlannedCue(NamedTuple):
    index: int  # type: ignore[assignment]
    movement: str
    round: int
    positions: np.ndarray
    """Frame × DoF, of the hand to copy."""
    posture: Posture | None = None

    @property
    def pose(self) -> np.ndarray:
        return self.positions[len(self.positions) // 2]


class Cue(Step):
    name, title, needs_signal, calibrates = "cue", "Calibration", True, True

    def __init__(self, series: list[PlannedCue], place: int, journal: Journal) -> None:
        self._series, self._place, self._cue = series, place, series[place]
        self._journal = journal
        self.index, self.seconds = self._cue.index, len(self._cue.positions) / FRAME_HZ
        self.posture = self._cue.posture

    @property
    def movements(self) -> Collection[str]:
        return self._cue.movement.split()

    def begin(self) -> None:
        self._go_to(0)
        cue = self._cue
        facts = {"index": cue.index, "movement": cue.movement, "round": cue.round}
        facts |= {"posture": cue.posture.name} if cue.posture else {}
        self._journal.log(f"{self.name}_start", **facts)

    def frame(self, position: np.ndarray, command: np.ndarray) -> None:
        self._go_to(self.frames + 1)
        if self.done:
            self._journal.log(f"{self.name}_end", index=self.index, invalid="")

    def abandon(self, reason: str) -> None:
        self._journal.log(f"{self.name}_end", index=self.index, invalid=reason)
        self._go_to(0)

    def _go_to(self, frame: int) -> None:
        self.frames, self.done = frame, frame == len(self._cue.positions)
        self.scene = Scene(self._position)
        self.just_begun = not self._cue.positions[: frame + 1].any()

    @property
    def _position(self) -> np.ndarray:
        return self._cue.positions[min(self.frames, len(self._cue.positions) - 1)]

    def view(self) -> View:
        text, pose = f"Copy the hand. {in_words(self._cue.movement)}.", None
        if not self._position.any():
            coming = self._series[self._place + (not self.just_begun) :]
            text = (
                f"Relax. Next comes {in_words(coming[0].movement).lower()}." if coming else "Relax."
            )
            pose = coming[0].pose if coming else None
        return View(
            f"{self.title} {self._place + 1} of {len(self._series)}",
            text,
            KEYS,
            position=self._position,
            target=pose,
            progress=(self._place + self.frames / len(self._cue.positions)) / len(self._series),
        )
