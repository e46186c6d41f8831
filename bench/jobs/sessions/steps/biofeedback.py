"""Before any model: rest and strongest efforts, a bar for each electrode, and holding one in a zone."""

import numpy as np

from bench.jobs.sessions.coaching.meter import REST, Meter, short_words
from bench.jobs.sessions.step import KEYS, Step
from bench.jobs.sessions.steps.prompt import GO_ON
from bench.jobs.sessions.storage.journal import Journal
from envs.scene import Scene
from envs.window.view import TrialOutcome, View
from recordings import FRAME_HZ
from recordings.core.dofs import parse_movement

_READY_S, _EFFORT_S, _MEASURED_S = 2.5, 3.0, 1.8
_LIMIT_S, _HOLD_S, _SHOWN_S, _HALF_ZONE = 10.0, 2.0, 1.5, 0.12
EXERCISE_EFFORTS = (0.3, 0.6)
"""Shares of the strongest."""


class _Exertion(Step):
    """A rest that announces a movement, and then the movement. It can be done again."""

    needs_signal = True

    def __init__(
        self,
        place: tuple[int, int],
        movement: str,
        dofs: tuple[str, ...],
        meter: Meter,
        journal: Journal,
    ) -> None:
        """`place` is its index, and how many there are."""
        (self.index, self._total), self._movement = place, movement
        self._meter, self._journal, self._pose = meter, journal, np.zeros(len(dofs))
        if movement != REST:
            dof, sign = parse_movement(movement)
            self._pose[dofs.index(dof)] = sign

    def begin(self) -> None:
        super().begin()
        self.scene, self.just_begun = None, True
        self._journal.log(f"{self.name}_start", index=self.index, movement=self._movement)

    def abandon(self, reason: str) -> None:
        self.frames, self.scene, self.just_begun = 0, None, True
        self._journal.log(f"{self.name}_end", index=self.index, invalid=reason)

    def _finish(self) -> None:
        self._journal.log(f"{self.name}_end", index=self.index, invalid="")
        self.done = True

    @property
    def _elapsed_s(self) -> float:
        """Since the movement was asked for. It is negative before."""
        return self.frames / FRAME_HZ - _READY_S


class Strongest(_Exertion):
    """It sets the scale of the bars. For `REST`, it measures rest."""

    name, seconds = "strongest", _READY_S + _EFFORT_S

    def begin(self) -> None:
        super().begin()
        self._heard: list[np.ndarray] = []

    def frame(self, position: np.ndarray, command: np.ndarray) -> None:
        self.frames += 1
        self.just_begun = self._elapsed_s < 0
        self.scene = None if self.just_begun else Scene(self._pose)
        if self._elapsed_s > _EFFORT_S - _MEASURED_S:
            self._heard.append(self._meter.now)
        if self._elapsed_s >= _EFFORT_S:
            levels = np.quantile(self._heard, 0.5 if self._movement == REST else 0.75, axis=0)
            self._meter.strongest[self._movement] = levels
            self._journal.log("level", movement=self._movement, amplitudes=levels.tolist())
            self._finish()

    def view(self) -> View:
        words, waiting = short_words(self._movement), self._elapsed_s < 0
        text = f"Now “{words}”, as hard as is comfortable. Keep it up."
        if self._movement == REST:
            text = "Let the arm go quite loose, and keep still."
        elif waiting:
            text = f"Relax. Next comes “{words}”, as hard as is comfortable."
        return View(
            f"Rest and strongest efforts {self.index + 1} of {self._total}",
            text,
            KEYS,
            position=self._pose * (not waiting),
            target=self._pose if waiting and self._pose.any() else None,
            time_left_s=None if waiting else _EFFORT_S - self._elapsed_s,
            progress=self.index / self._total,
        )


def level_bars(meter: Meter) -> View:
    text = "Each bar is one electrode. Try each movement, and see which bars it raises."
    return View("Your muscles", text, GO_ON, levels=meter.levels())


class Exercise(_Exertion):
    """The bar that a movement raises most has to spend two seconds in a zone."""

    name, seconds = "exercise", _READY_S + _LIMIT_S + _SHOWN_S
    _inside = _after = 0

    def __init__(
        self,
        place: tuple[int, int],
        movement: str,
        effort: float,
        dofs: tuple[str, ...],
        meter: Meter,
        journal: Journal,
    ) -> None:
        super().__init__(place, movement, dofs, meter, journal)
        self._effort = effort

    def begin(self) -> None:
        super().begin()
        self._inside = self._after = 0

    @property
    def _zone(self) -> tuple[int, np.ndarray]:
        electrode = self._meter.best_electrode(self._movement)
        return electrode, self._meter.zone(self._movement, electrode, self._effort, _HALF_ZONE)

    @property
    def _held(self) -> bool:
        return self._inside >= _HOLD_S * FRAME_HZ

    @property
    def _over(self) -> bool:
        return self._held or self._elapsed_s >= _LIMIT_S

    def frame(self, position: np.ndarray, command: np.ndarray) -> None:
        electrode, (low, high) = self._zone
        if self._over:
            self._after, self.scene = self._after + 1, None
            if self._after >= _SHOWN_S * FRAME_HZ:
                facts = {"movement": self._movement, "effort": self._effort, "held": self._held}
                timed = {"electrode": electrode, "time_s": self._elapsed_s}
                self._journal.log("exercised", index=self.index, **facts, **timed)
                self._finish()
            return
        self.frames += 1
        self.just_begun = self._elapsed_s <= 0
        if not self.just_begun:
            self.scene = Scene(self._effort * self._pose)
            self._inside += bool(low < self._meter.now[electrode] < high)

    def view(self) -> View:
        text = f"Use “{short_words(self._movement)}” to hold the bright bar in its box."
        (electrode, zone), trying = self._zone, self._elapsed_s > 0 and not self._over
        outcome = TrialOutcome("Held" if self._held else "Time ran out", self._held)
        return View(
            f"Exercise {self.index + 1} of {self._total}",
            text if trying else "Relax." if self._over else f"Get ready. {text}",
            KEYS,
            levels=self._meter.levels(electrode, zone if trying else None),
            time_left_s=_LIMIT_S - self._elapsed_s if trying else None,
            progress=self._inside / _HOLD_S / FRAME_HZ,
            outcome=outcome if self._over else None,
        )
