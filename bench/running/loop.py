"""The one loop: source → controller → hand → task.

A source is a recording, a stream or a simulated subject. Nothing here knows which.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from decoders import Controller
from envs.devices.blueprint import Blueprint
from envs.devices.linking import poses_of
from envs.devices.profiles import HandLike, Ideal, open_hand
from envs.hand import Hand
from envs.scene import Moment, Scene
from envs.tasks.base import Goal, Task
from envs.tasks.calibration import both_ways
from envs.tasks.grasp import Grasp, GraspTask
from envs.tasks.speed import Speed, reached
from recordings import FRAME_HZ, InputError
from recordings.core.dofs import grips_in, on_hand

REST_FRAMES = FRAME_HZ // 2
"""Rest before a simulated trial, which fills the feature window."""


@dataclass(frozen=True)
class HandSettings:
    """The hand, and the width of its zones."""

    profile: HandLike = "ideal"
    zone_deg: float | None = None
    rough: bool = False
    """Whether 0.1° is too little to matter, so that the ideal hand need not be simulated."""

    def __post_init__(self) -> None:
        if isinstance(device := open_hand(self.profile), Blueprint):  # its files are read once
            object.__setattr__(self, "profile", device)
        if self.zone_deg is not None and not 0 < self.zone_deg < 180:
            raise InputError(f"the zone must be between 0° and 180° wide, not {self.zone_deg}.")

    @property
    def described(self) -> dict[str, object]:
        return {"profile": self.profile, "zone_deg": self.zone_deg}


class Source(Protocol):
    def read(self, scenes: Sequence[Scene]) -> np.ndarray:
        """The next samples, from someone who has been shown `scenes`, one a frame, since last time."""
        ...


class Frames(NamedTuple):
    """A row for each frame. `positions` and `angles_deg` are measured on the hand."""

    ends: np.ndarray
    estimates: np.ndarray
    commands: np.ndarray
    positions: np.ndarray
    angles_deg: np.ndarray


class Rig:
    """A controller wired to a hand. Labels that are not DoFs of the hand are decoded and no more."""

    def __init__(
        self, controller: Controller, profile: HandLike = "ideal", rough: bool = False
    ) -> None:
        self.controller = controller
        self.driven = np.flatnonzero([on_hand(dof) for dof in controller.model.dofs])
        self.hand = Hand([controller.model.dofs[index] for index in self.driven], profile)
        self._instant = rough and isinstance(self.hand.device, Ideal)
        if grips_in(self.hand.dofs):
            controller.use_poses(poses_of(self.hand.device))

    def reset(self) -> None:
        self.controller.reset()
        self.hand.reset()

    def feed(self, chunk: np.ndarray) -> Frames:
        output = self.controller.process(chunk)
        return Frames(*output, *self.move(output.commands))

    def joints(self, frames: int) -> list[int | None]:
        """For each frame of the last chunk, the current joint's place among the hand's DoFs.

        It is −1 for one that the hand lacks, and None if the controller has no switch.
        """
        if (joints := self.controller.joints) is None:
            return [None] * frames
        driven = self.driven.tolist()
        return [driven.index(joint) if joint in driven else -1 for joint in joints.tolist()]

    def move(self, commands: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.hand.follow(commands[:, self.driven])

    def reach(self, commands: np.ndarray) -> np.ndarray:
        """The positions alone."""
        return (
            self.hand.settled(commands[:, self.driven]) if self._instant else self.move(commands)[0]
        )


@dataclass(frozen=True, eq=False)
class Trace:
    """What the hand did in one trial."""

    dofs: tuple[str, ...]
    task: Task
    goal: Goal
    positions: np.ndarray
    commands: np.ndarray
    hand: HandLike = "ideal"
    scores: dict[str, float] | None = None
    """Of a trial with an object. Without them, its commands are simulated again."""
    switches: int | None = None
    """How often the subject changed the joint, if the controller has a switch."""

    def score(self) -> dict[str, float]:
        counted = {} if self.switches is None else {"switches": self.switches}
        if isinstance(self.task, GraspTask):
            return (self.scores or self._again().trace.score()) | counted
        return self.task.score(self.goal, self.positions, self.commands) | counted

    @property
    def shown(self) -> np.ndarray:
        """The positions of the hand on the screen."""
        return self.task.shown(self.goal, self.positions, self.commands)

    @cached_property
    def moments(self) -> list[Moment]:
        """One for each frame of a trial with an object, and none otherwise."""
        return self._again(filmed=True).moments if isinstance(self.task, GraspTask) else []

    def _again(self, filmed: bool = False) -> "Trial":
        trial = Trial(self.task, self.goal, self.dofs, self.hand, filmed)
        trial.run(zip(self.positions, self.commands, strict=True))
        return trial


class Trial:
    """A trial in progress: simulated, live or replayed. Only `add` advances it, and says when it ends.

    One with an object has a hand of its own, which meets the object.
    """

    def __init__(
        self,
        task: Task,
        goal: Goal,
        dofs: tuple[str, ...],
        hand: HandLike = "ideal",
        filmed: bool = False,
    ) -> None:
        self.task, self.goal, self._dofs, self._hand = task, goal, dofs, hand
        self.frames, self.over, self._filmed = 0, False, filmed
        self.moments: list[Moment] = []
        self._joint: int | None = None
        self._switches = 0
        self._positions = np.zeros((max(1, round(task.timeout_s * FRAME_HZ)), len(dofs)))
        self._commands = self._positions.copy()
        self.grasp = (
            Grasp(task, goal, dofs, open_hand(hand)) if isinstance(task, GraspTask) else None
        )

    @property
    def scene(self) -> Scene:
        if self.grasp:
            return self.grasp.scene._replace(joint=self._joint)
        zone = None if self.task.classifies else self.goal.half_width
        shown = self._shown()[-1].copy()
        return Scene(self.goal.target, shown, zone, self.task.hurried, None, self._joint)

    def note_joint(self, joint: int | None) -> None:
        """Say which joint is current: once before the first frame, and then with each."""
        self._switches += self._joint not in (None, joint)
        self._joint = joint

    def _shown(self) -> np.ndarray:
        frames = max(1, self.frames)
        return self.task.shown(self.goal, self._positions[:frames], self._commands[:frames])

    def add(self, position: np.ndarray, command: np.ndarray) -> None:
        """`position` is that of the empty hand."""
        self._positions[self.frames] = self.grasp.step(command) if self.grasp else position
        self._commands[self.frames] = command
        self.frames += 1
        if self.grasp and self._filmed:
            self.moments.append(self.grasp.moment)
        self.over = self.frames == len(self._positions) or (
            self.grasp.over if self.grasp else self.task.achieved(self.goal, self._shown())
        )

    def run(self, frames: Iterable[tuple[np.ndarray, np.ndarray]]) -> Trace:
        """Add positions and commands until the trial is over, or they run out."""
        for position, command in frames:
            self.add(position, command)
            if self.over:
                break
        return self.trace

    def replay(self, positions: np.ndarray, commands: np.ndarray) -> Trace:
        """As `run`, for a trial that has not begun. The commonest kinds take all frames at once."""
        ending, limit = type(self.task).achieved, len(self._positions)
        if self.grasp or ending not in (Task.achieved, Speed.achieved):
            return self.run(zip(positions, commands, strict=True))
        if ending is Speed.achieved and (there := reached(self.goal, positions[:limit])).any():
            limit = int(there.argmax()) + 1
        self.frames = count = min(len(positions), limit)
        self._positions[:count], self._commands[:count] = positions[:count], commands[:count]
        self.over = count == limit
        return self.trace

    @property
    def trace(self) -> Trace:
        seen = self._positions[: self.frames], self._commands[: self.frames]
        scores = self.grasp.scores() if self.grasp else None
        switches = None if self._joint is None else self._switches
        return Trace(self._dofs, self.task, self.goal, *seen, self._hand, scores, switches)


def run_trial(source: Source, rig: Rig, task: Task, goal: Goal) -> Trace:
    """One closed-loop trial, from rest."""
    rig.controller.use_control(task.control_with(rig.controller.model.control))
    rig.reset()
    trial = Trial(task, goal, rig.hand.dofs, rig.hand.device)
    return trial.run(_steered(source, rig, trial))


def _steered(source: Source, rig: Rig, trial: Trial) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The frames of a source that is shown the trial, after a rest."""
    resting = REST_FRAMES
    scenes = [Scene(np.zeros(len(trial.goal.target)))] * resting + [trial.scene]
    while True:
        commands, scenes = rig.controller.process(source.read(scenes)).commands, []
        positions = commands if trial.grasp else rig.reach(commands)
        joints = rig.joints(len(commands))
        for position, command, joint in zip(
            positions, commands[:, rig.driven], joints, strict=True
        ):
            resting -= 1
            if resting <= 0:
                trial.note_joint(joint)
            if resting < 0:
                yield position, command
                scenes.append(trial.scene)


def check_trials(tasks: Sequence[Task], dofs: tuple[str, ...], hand: HandLike) -> None:
    """Refuse what this hand cannot do, before any long work. A later grasp then starts at once."""
    device = Hand(dofs, hand).device
    for task in tasks:
        if isinstance(task, GraspTask):
            goal = task.goals(dofs, both_ways(dofs), np.random.default_rng(0))[0]
            Grasp(task, goal, dofs, device)
