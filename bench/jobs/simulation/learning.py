"""A model that learns between a simulated subject's trials, as it does in a session with `adapt`."""

import warnings
from collections.abc import Sequence

import numpy as np

from bench.running.loop import REST_FRAMES, Source, Trace
from decoders import Model
from decoders.recalibration.adapting import TRIALS_PER_UPDATE, adapt, intended
from envs.scene import Scene
from envs.subjects.body import Body
from envs.tasks.grasp import GraspTask
from recordings import DataWarning, Recording
from recordings.core.frames import frame_end
from recordings.core.samples import Span

ADAPTING_NOTE = (
    f"An adapting model may change after every {TRIALS_PER_UPDATE} trials, so its scores include the "
    "trials before it had learned. Each smoother starts from the same model, and then has its own. "
    "The column 'updates' of trials.csv counts those made before each trial."
)


class Learner:
    """A source that passes on another's EMG, and keeps it."""

    def __init__(self, model: Model, body: Body) -> None:
        self.model, self._body, self.updates = model, body, 0
        self._trials: list[list[np.ndarray]] = []
        self._parts: list[tuple[Span, np.ndarray]] = []

    def listening(self, source: Source) -> "Learner":
        self._source = source
        self._trials.append([])
        return self

    def read(self, scenes: Sequence[Scene]) -> np.ndarray:
        self._trials[-1].append(self._source.read(scenes))
        return self._trials[-1][-1]

    def note(self, trace: Trace) -> None:
        """What was meant in the trial that has just been listened to."""
        if isinstance(trace.task, GraspTask):
            return
        frames, places = len(trace.positions), [self.model.dofs.index(dof) for dof in trace.dofs]
        targets, positions = np.zeros((2, frames, len(self.model.dofs)))
        targets[:, places], positions[:, places] = trace.goal.target, trace.positions
        edges = [frame_end(REST_FRAMES + at, self._body.rate_hz) for at in range(frames + 1)]
        start = sum(len(chunk) for trial in self._trials[:-1] for chunk in trial)
        control = trace.task.control_with(self.model.control)
        self._parts += intended(start + np.array(edges), targets, positions, control)

    def learn(self) -> bool:
        """If it is time to. Returns whether the model changed."""
        if len(self._trials) < TRIALS_PER_UPDATE:
            return False
        body, emg = self._body, np.concatenate([c for trial in self._trials for c in trial])
        recording = Recording(emg, body.rate_hz, body.channels, body.envelope, name="the trials")
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            update = adapt(self.model, recording, self._parts)
        self._trials, self._parts = [], []
        if update.model:
            self.model, self.updates = update.model, self.updates + 1
        return update.model is not None
