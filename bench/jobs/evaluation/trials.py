"""Held-out movements as trials of the hand. Their EMG cannot react to it."""

from collections.abc import Iterator, Sequence
from copy import copy
from itertools import product

import numpy as np

from bench.jobs.inputs import Several, as_list
from bench.running.conditions import with_poses
from bench.running.loop import HandSettings, Trace, Trial
from decoders import Model
from decoders.control.decoding import Played
from decoders.control.response import Velocity
from decoders.data.labels import LabelScale
from envs.devices.linking import tell_of_idle
from envs.hand import Hand
from envs.tasks import Hold, MotionTest, Speed, Task, make_tasks
from envs.tasks.base import Goal, half_widths
from recordings import FRAME_HZ, Recording
from recordings.core.dofs import grips_in, movement_name, on_hand
from recordings.core.samples import constant_spans, true_spans
from recordings.core.structure import find_movements
from recordings.support.errors import listing, require, warn

REPLAY_HALF_WIDTH = 0.25
"""Nobody was steering, so the zone is wide. It is also wider than the 0.2 by which the dead zone can
move a perfectly decoded position."""

_IDEAL_MEMORY_FRAMES = 8
"""After this long, nothing of where the ideal hand started is left in its angles."""
_IDEAL_ERROR = 0.01
"""Of a position: over twice the 0.1° by which the ideal hand can miss a command, for any DoF."""


REPLAYABLE = (Hold, Speed, MotionTest)
"""The other tasks need a subject who reacts to the hand."""
USUAL_TASKS = (Hold(), Speed())


def replayed_tasks(tasks: bool | Several[str | Task]) -> tuple[Task, ...]:
    """True stands for the usual ones."""
    if not isinstance(tasks, int):
        made = make_tasks(as_list(tasks))
        steered = [task.name for task in made if not isinstance(task, REPLAYABLE)]
        require(not steered, f"{listing(steered)} needs a subject who steers: use simulate.")
        return tuple(made)
    return USUAL_TASKS if tasks else ()


class ReplayedTrials:
    """Each held-out movement as a trial of each task, aimed at the level its label holds."""

    def __init__(
        self,
        model: Model,
        recording: Recording,
        played: Played,
        scale: LabelScale,
        settings: HandSettings,
    ) -> None:
        self._model, self._driven = (
            with_poses(model, settings.profile),
            list(map(on_hand, model.dofs)),
        )
        dofs = tuple(filter(on_hand, model.dofs))
        self._hand, self._ideal = Hand(dofs, settings.profile), settings.profile == "ideal"
        tell_of_idle(model.dofs, self._hand.device)
        zone = np.full(len(dofs), REPLAY_HALF_WIDTH)
        zone = half_widths(dofs, settings.zone_deg) if settings.zone_deg else zone
        self._goals = list(self._find_goals(recording, played.last_samples, scale, zone))
        needed = np.full(len(played.stretch), not self._ideal)
        for frames, _ in self._goals:
            needed[max(0, frames.start - _IDEAL_MEMORY_FRAMES) : frames.stop] = True
        self._followed = [
            slice(first + start, first + stop)
            for first, last in constant_spans(played.stretch)
            for start, stop in true_spans(needed[first:last])
        ]

    def _find_goals(
        self, recording: Recording, last_samples: np.ndarray, scale: LabelScale, zone: np.ndarray
    ) -> Iterator[tuple[slice, Goal]]:
        for movement in find_movements(recording, scale.rest):
            frames = slice(*np.searchsorted(last_samples, (movement.start, movement.stop)))
            count = frames.stop - frames.start
            if count < max(
                4, 0.5 * (movement.stop - movement.start) / recording.rate_hz * FRAME_HZ
            ):
                continue  # mostly training data
            middle = last_samples[frames][count // 4 : count - count // 4]
            level = np.median(recording.require_labels()[middle[0] : middle[-1] + 1], axis=0)
            whole = np.clip(scale.normalise(level), -1, 1)
            target = whole[self._driven]
            moving = int(np.abs(target).argmax())
            if abs(target[moving]) > zone[moving]:
                cued = np.flatnonzero(np.abs(target) > zone) if recording.cued else [moving]
                name = " ".join(movement_name(self._hand.dofs[n], target[n]) for n in cued)
                yield frames, Goal(name, target, zone)
            elif self._driven[np.abs(whole).argmax()]:  # the user has been told of the others
                warn(
                    f"{recording.name}: movements whose target zone includes rest are not trials, "
                    "since a hand that never moved would pass them."
                )

    def run(self, commands: np.ndarray, before: np.ndarray, tasks: Sequence[Task]) -> list[Trace]:
        """`commands` are those of position control, and `before` has the one that preceded each."""
        dofs, device = self._hand.dofs, self._hand.device
        chosen = commands[:, self._driven]
        followed: Sequence[slice] = self._followed
        if self._model.control.integrates:  # they are efforts, and each trial starts from rest
            followed, before = [frames for frames, _ in self._goals], 0 * before
            for frames in followed:
                commands[frames] = Velocity(self._model)(commands[frames])
        commands, before = commands[:, self._driven], before[:, self._driven]
        positions = self._hand.settled(commands)
        in_doubt = self._in_doubt(commands, positions, tasks)
        for frames in followed:
            if in_doubt[frames].any():
                self._hand.reset(before[frames.start])
                self._follow(commands[frames], in_doubt[frames], positions[frames])
        traces = []
        for (at, goal), task in product(self._goals, tasks):
            own, seconds = copy(task), len(positions[at]) / FRAME_HZ
            if not isinstance(task, MotionTest):
                own.timeout_s = seconds
                trial, seen = Trial(own, goal, dofs, device), (positions[at], commands[at])
            elif seconds >= task.right_s:
                own.timeout_s, aim = (
                    min(task.timeout_s, seconds),
                    task.goal_for(dofs, goal.movement),
                )
                trial, seen = Trial(own, aim, dofs, device), (chosen[at], chosen[at])
            else:
                warn(f"Movements under {task.right_s:g} s are not trials of the Motion Test.")
                continue
            traces.append(trial.replay(*seen))
        return traces

    def _in_doubt(
        self, commands: np.ndarray, settled: np.ndarray, tasks: Sequence[Task]
    ) -> np.ndarray:
        """The frames in which a score could depend on how far the hand still is from `settled`.

        For the ideal hand those are near a zone's edge, and soon after a change of command.
        """
        doubt = np.ones(len(commands), dtype=bool)
        if not self._ideal:
            return doubt
        if not grips_in(self._hand.dofs) and all(type(task) in REPLAYABLE for task in tasks):
            doubt[:] = False
            for frames, goal in self._goals:
                past_edge = np.abs(settled[frames] - goal.target) - goal.half_width
                doubt[frames] |= (np.abs(past_edge) < _IDEAL_ERROR).any(axis=1)
        for start, stop in true_spans((commands[1:] == commands[:-1]).all(axis=1)):
            doubt[start + _IDEAL_MEMORY_FRAMES : stop + 1] = False
        return doubt

    def _follow(self, commands: np.ndarray, in_doubt: np.ndarray, positions: np.ndarray) -> None:
        """Put the simulated hand's into `positions` where they are in doubt. Each has a run-up."""
        simulated = in_doubt.copy()
        for start, _ in true_spans(in_doubt):
            simulated[max(0, start - _IDEAL_MEMORY_FRAMES) : start] = True
        positions[in_doubt] = self._hand.follow(commands[simulated])[0][in_doubt[simulated]]
