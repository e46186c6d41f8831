"""A simulated subject, and the population that subjects are drawn from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from envs.scene import Scene
from envs.subjects.behaviour import Behaviour, Steering
from envs.subjects.body import Body, Emitter
from envs.subjects.forearm import random_forearm
from envs.subjects.grasping import Grasping
from envs.subjects.grips import GripEfforts
from envs.subjects.switching import Switching
from envs.subjects.velocity import Habits, VelocitySteering
from envs.tasks.calibration import both_ways, calibration_cue, combinations
from recordings import FRAME_HZ, Recording
from recordings.core.control import Control
from recordings.core.dofs import GRIPS, parse_movement, with_grips
from recordings.core.frames import frame_end


@dataclass(frozen=True, eq=False)
class Subject:
    name: str
    body: Body
    behaviour: Behaviour
    habits: Habits | None = None
    """From practice. Each sitting starts from them, and leaves them as they are."""

    def sit(
        self,
        dofs: Sequence[str],
        rng: np.random.Generator,
        clock_s: float = 0,
        control: str | None = None,
        sites: Sequence[str] = (),
    ) -> "SubjectSource":
        """The subject is told the kind of `control`, and nothing else of the controller.

        Under two-site control it is also told which two movements work the `sites`.
        """
        return SubjectSource(
            self, with_grips(dofs, GRIPS), rng, clock_s, Control.of(control), sites
        )

    def calibrate(
        self,
        dofs: Sequence[str],
        rng: np.random.Generator,
        rounds: int = 4,
        combined: Sequence[str] = (),
    ) -> Recording:
        """A cued recording of every movement and each of `combined`, once a round, in random order."""
        dofs = with_grips(dofs, GRIPS)
        movements = [*both_ways(dofs), *combinations(combined, dofs)]
        sitting = self.sit(dofs, rng)
        emg, labels, codes, repetitions = [], [], [], []
        for repetition in range(1, rounds + 1):
            for code in rng.permutation(len(movements)):
                sitting.next_trial()
                cue = calibration_cue(dofs, movements[code])
                emg.append(sitting.watch([Scene(position) for position in cue]).astype(np.float32))
                frame_of = np.arange(len(emg[-1])) * len(cue) // len(emg[-1])
                labels.append(cue[frame_of].astype(np.float32))
                codes.append((code + 1) * labels[-1].any(axis=1))
                repetitions.append(np.full(len(emg[-1]), repetition))
        return Recording(
            np.concatenate(emg),
            self.body.rate_hz,
            self.body.channels,
            self.body.envelope,
            labels=np.concatenate(labels),
            dofs=tuple(dofs),
            cued=True,
            movements=np.concatenate(codes),
            repetitions=np.concatenate(repetitions),
            name=self.name,
            meta={"notes": ["The subject is simulated."]},
        )


class SubjectSource:
    """A simulated subject at the screen: a source that turns scenes, one a frame, into EMG."""

    def __init__(
        self,
        subject: Subject,
        dofs: Sequence[str],
        rng: np.random.Generator,
        clock_s: float,
        control: Control,
        sites: Sequence[str] = (),
    ) -> None:
        self._subject, self._dofs, self._frames, self._control = subject, dofs, 0, control
        self._grips = GripEfforts(dofs)
        self._mind, body = rng.spawn(2)
        self._emit = subject.body.start(dofs, body, clock_s)
        self._rng, self._clock_s = rng, clock_s
        self._sites: dict[tuple[str, ...], Emitter] = {}
        self._unseen = [Scene(np.zeros(len(dofs)))] * round(subject.behaviour.delay_s * FRAME_HZ)
        self.habits = replace(subject.habits) if subject.habits else Habits.naive(len(dofs))
        """They grow from trial to trial, under velocity control."""
        self.next_trial(sites=sites)

    def next_trial(self, control: str | None = None, sites: Sequence[str] = ()) -> None:
        """Draw a new reaction time and aim, and hear of the controller. Call it at rest."""
        self._control, self._working = Control.of(control or self._control), tuple(sites)
        if not sites:
            self._steering = self._new_steering()
            return
        behaviour, by_velocity = self._subject.behaviour, self._control.integrates
        self._steering = Switching(behaviour, self._dofs, self._mind, self._suited, by_velocity)
        if self._working not in self._sites:
            self._sites[self._working] = self._two_muscles(sites)

    def _two_muscles(self, sites: Sequence[str]) -> Emitter:
        """Each is a DoF of its own to the body, so that both can contract at once."""
        dofs, signs = zip(*map(parse_movement, sites), strict=True)
        emit = self._subject.body.start(dofs, self._rng.spawn(1)[0], self._clock_s)
        return lambda efforts, counts: emit(efforts * signs, counts)

    def _suited(self, scene: Scene) -> Steering:
        if not scene.grasp:
            return self._new_steering()
        own = self._subject.behaviour, len(self._dofs), self._mind
        return Grasping(*own, self._new_steering, self._control.integrates)

    def _new_steering(self) -> Steering:
        own = self._subject.behaviour, len(self._dofs), self._mind
        return VelocitySteering(*own, self.habits) if self._control.integrates else Steering(*own)

    def _effort(self, scene: Scene) -> np.ndarray:
        if self._working:
            return self._steering.step(scene)
        if scene.grasp and not isinstance(self._steering, Grasping):
            self._steering = self._suited(scene)
        return self._grips(self._steering.step(scene), self._control.integrates)

    def watch(self, scenes: Sequence[Scene]) -> np.ndarray:
        """The EMG of the frames during which `scenes` are shown."""
        self._unseen += scenes
        return self._act(len(scenes))

    def read(self, scenes: Sequence[Scene]) -> np.ndarray:
        """As `watch`, but running on as far as the future is settled.

        The subject sees the screen late, so the next few frames cannot depend on what it shows now.
        Giving them at once changes no result, and makes the loop several times quicker.
        """
        self._unseen += scenes
        return self._act(len(self._unseen))

    def _act(self, frames: int) -> np.ndarray:
        efforts = np.array([self._effort(scene) for scene in self._unseen[:frames]])
        del self._unseen[:frames]
        rate = self._subject.body.rate_hz
        counts = np.diff([frame_end(self._frames + frame, rate) for frame in range(frames + 1)])
        self._frames += frames
        return self._sites.get(self._working, self._emit)(efforts, counts.tolist())


def random_behaviour(rng: np.random.Generator) -> Behaviour:
    return Behaviour(
        delay_s=rng.uniform(0.2, 0.3),
        reaction_s=rng.uniform(0.42, 0.58),
        gain=rng.lognormal(0, 0.2),
        vigour=rng.uniform(0.85, 1.1),
        aim_error=rng.uniform(0.05, 0.11),
    )


def simulated_subject(number: int = 1, seed: int = 0) -> Subject:
    """One member of the population. It is the same whoever else is drawn.

    Parameters
    ----------
    number
        Which member, from 1.
    seed
        Which population.

    Returns
    -------
    Subject
        Its `calibrate` gives a recording.
    """
    anatomy, skill = np.random.default_rng([seed, number]).spawn(2)
    return Subject(f"simulated-{number}", random_forearm(anatomy), random_behaviour(skill))
