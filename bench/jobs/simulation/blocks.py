"""Preparing simulated subjects, and running their trials."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from bench.jobs.evaluation.replay import score_held_out
from bench.jobs.recipes import train_recipes
from bench.jobs.simulation.learning import Learner
from bench.jobs.simulation.material import body_from
from bench.jobs.simulation.participants import Participant
from bench.running.conditions import Condition
from bench.running.loop import HandSettings, Rig, Trace, run_trial
from bench.running.parallel import Progress, run_jobs
from bench.running.seeds import stream_of
from bench.tables.rows import Row, Rows
from decoders import Controller, Model
from decoders.control.recipe import Recipe
from decoders.control.switching import needs_a_person, site_movements
from decoders.plugins.registry import settings_of
from decoders.scoring.held_out import Fold
from decoders.smoothers import SmootherLike
from envs.subjects.behaviour import Behaviour
from envs.subjects.subject import Subject
from envs.tasks import TargetAchievement
from envs.tasks.base import Goal, Task
from recordings.core.dofs import on_hand, parse_movement

_TRIAL_SLOT_S = 12.0
_FIRST_TRIAL_S = 300.0
_PRACTICE_TRIALS, _PRACTICE_S = 6, 10.0


@dataclass(frozen=True, eq=False)
class FittedSubject:
    """A subject with a trained model, ready for trials."""

    subject: Subject
    model: Model
    movements: list[str]
    key: Row

    def adjusted(self, **changes: Any) -> "FittedSubject":
        """With changes to its model's response, or to whether that adapts."""
        model = self.model.responding(Recipe(**changes))
        return replace(self, model=replace(model, recipe=replace(model.recipe, **changes)))

    @property
    def light(self) -> "FittedSubject":
        """Without the EMG that the model keeps, which would be copied to every job."""
        return replace(self, model=replace(self.model, calibration=None))


class ClosedLoop:
    """A subject in front of one controller. Under velocity control it has had some practice.

    Practice is the same in every condition, and is not scored.
    """

    def __init__(
        self, fitted: FittedSubject, smoother: SmootherLike, hand: HandSettings, seed: int
    ) -> None:
        subject, model = fitted.subject, fitted.model
        self._subject, self._smoother, self._hand = subject, smoother, hand
        self._rig = self._wired(model)
        self._control, self.dofs = model.control, self._rig.hand.dofs
        self._sites = site_movements(model)
        self._learner = Learner(model, subject.body) if model.recipe.adapt else None
        if model.control.integrates:
            self._practise(fitted.movements, stream_of(seed, subject.name, "practice"))

    def _wired(self, model: Model) -> Rig:
        body, hand = self._subject.body, self._hand
        columns = model.locate(self._subject.name, body.channels, body.rate_hz)
        # No simulated electrode fails, so the guard would only cost time.
        controller = Controller(model, self._smoother, columns=columns, guarded=False)
        return Rig(controller, hand.profile, hand.rough)

    @property
    def key(self) -> Row:
        """Of the latest trial."""
        return {"updates": self._learner.updates} if self._learner else {}

    def attempt(
        self, task: Task, goal: Goal, rng: np.random.Generator, clock_s: float = 0
    ) -> Trace:
        """One trial, which leaves no mark on the next unless the model adapts."""
        control = task.control_with(self._control)
        sitting = self._subject.sit(self.dofs, rng, clock_s, control, self._sites)
        if not self._learner:
            return run_trial(sitting, self._rig, task, goal)
        if self._learner.learn():
            self._rig = self._wired(self._learner.model)
        trace = run_trial(self._learner.listening(sitting), self._rig, task, goal)
        self._learner.note(trace)
        return trace

    def _practise(self, movements: list[str], rng: np.random.Generator) -> None:
        task = TargetAchievement(_PRACTICE_S)
        chosen = np.resize(rng.permutation(movements), _PRACTICE_TRIALS).tolist()
        for goal in task.goals(self.dofs, chosen, rng):
            sitting = self._subject.sit(self.dofs, rng, 0, self._control, self._sites)
            run_trial(sitting, self._rig, task, goal)
            self._subject = replace(self._subject, habits=sitting.habits)


def fit_participants(
    makers: Sequence[Callable[[], Participant]],
    recipes: Sequence[Recipe],
    jobs: int,
    progress: Progress | None,
) -> tuple[list[FittedSubject], Rows]:
    work = [partial(_fit, make, recipes) for make in makers]
    done = run_jobs(work, jobs, progress, "Calibrating")
    return [one for fitted, _ in done for one in fitted], Rows().extend(rows for _, rows in done)


def _fit(
    make: Callable[[], Participant], recipes: Sequence[Recipe]
) -> tuple[list[FittedSubject], Rows]:
    participant = make()
    subject = participant.subject
    fitted, rows = [], Rows(match=participant.match)
    named = {"subject": subject.name, **participant.key}
    for model, trained in train_recipes([participant.training], recipes, named):
        rows.extend([trained])
        if not needs_a_person(model):  # or a false R² would keep it from winning
            rows.extend([score_held_out(model, participant.test, named | {"fold": "held-out"})])
        fitted.append(
            FittedSubject(subject, model, participant.movements, named | Condition(model).key)
        )
    return fitted, rows


def recipe_like(model: Model) -> Recipe:
    """How to train a model's decoder again, with its response, on its features and channels."""
    decoder = type(model.decoder)(**settings_of(model.decoder))
    every = model.features.columns(len(model.channels), model.signal)
    selector = f"list:{','.join(model.channels)}"
    if len(model.columns) < len(every):
        selector = f"forward:n={len(model.columns)}"
    return replace(
        model.recipe, **model.response.given, decoder=decoder, selector=selector, channels=None
    )


def stand_in(fold: Fold, model: Model) -> FittedSubject:
    """A typical subject, rebuilt from the held-out part of the fold that `model` was trained on.

    If the fold pools several recordings, the last one is used.
    """
    training, test = fold.training[-1], fold.tests[-1]
    body = body_from(test.cropped, training, model)
    name = f"{test.recording.name}, {fold.name}"
    movements = [movement for movement in body.takes if on_hand(parse_movement(movement)[0])]
    return FittedSubject(Subject(name, body, Behaviour()), model, movements, {"subject": name})


def run_block(
    fitted: FittedSubject,
    smoother: SmootherLike,
    tasks: Sequence[Task],
    hand: HandSettings,
    seed: int,
    rounds: int = 1,
    order: tuple[int, int] = (0, 1),
) -> Rows:
    """Every task and movement under one smoother.

    A trial's randomness depends on the subject, task, movement and round alone, so conditions are
    compared on the same reaction times and the same noise. `order` is (this smoother's number, how
    many there are): for each movement they then take their turns in random order, as time passes.
    """
    subject, loop = fitted.subject, ClosedLoop(fitted, smoother, hand, seed)
    key = fitted.key | Condition(fitted.model, smoother).key | {"loop": "simulated"}
    rows = Rows()
    for task in tasks:
        for number in range(rounds):
            name = (subject.name, task.name, number)
            goals = task.goals(loop.dofs, fitted.movements, stream_of(seed, *name), hand.zone_deg)
            for index, goal in enumerate(goals):
                turn = stream_of(seed, *name, index, "order").permutation(order[1])[order[0]]
                slot = (number * len(goals) + index) * order[1] + turn
                clock_s = _FIRST_TRIAL_S + slot * _TRIAL_SLOT_S
                rng = stream_of(seed, *name, index)
                trace = loop.attempt(task, goal, rng, clock_s)
                rows.add_trial(key | loop.key, trace)
    return rows
