"""Changes to a model that need no calibration: reseating it, learning from trials, and undoing either."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial

import numpy as np

from bench.jobs.sessions.control.active import ActiveModel, ConditionState
from bench.jobs.sessions.storage.journal import Journal
from bench.running.parallel import collected_warnings
from decoders import Model, Reseating, reseat
from decoders.recalibration.adapting import Update, adapt, intended
from decoders.recalibration.confirming import confirmed, most_changed
from envs.tasks import TASKS
from envs.tasks.grasp import GraspTask
from recordings import InputError, Recording
from recordings.core.samples import Span
from recordings.sessions.labels import HeldLabels
from recordings.sessions.session import Session

Reseatings = dict[str, Reseating]
"""By the name of the condition."""


class ModelUpdater:
    """What a job is to do is settled when it is made. It may then run in another thread."""

    def __init__(self, active: ActiveModel, journal: Journal) -> None:
        self._active, self._journal = active, journal
        self._undoable: list[tuple[Model, Model]] = []
        """Each update's model before and after."""
        self._declined: tuple[Model | None, str] = None, ""

    @property
    def declined(self) -> str:
        """Why the last reseating made no model, until the model changes."""
        return self._declined[1] if self._declined[0] is self._active.model else ""

    def reseating_job(self, use: Recording | None, probes: int) -> Callable[[], Reseatings]:
        """For every condition's model. The last `probes` are its cues or, with no `use`, the use."""
        read, models = self._journal.reader(), self._models

        def job() -> Reseatings:
            session = read()
            cued = _probed(session, probes) if probes else None
            heard = use or replace(_probed(session, probes), labels=None, dofs=(), cued=False)
            if session.setup.subject != session.path.stem:  # as it is with no --subject
                heard = replace(heard, subject=session.setup.subject)
            job = partial(reseat, use=heard, cued=use and cued)
            return {name: _tried(partial(job, model)) for name, model in models.items()}

        return job

    def movement_to_confirm(self, found: Reseatings, among: Collection[str]) -> str:
        """One for all conditions, or "" if none has a new model."""
        new = ((self._models[name], one.model) for name, one in found.items() if one.model)
        return next((most_changed(*models, among) for models in new), "")

    def confirming_job(self, found: Reseatings) -> Callable[[], Reseatings]:
        """On the last probe."""
        read, models = self._journal.reader(), self._models
        return lambda: {
            name: _tried(partial(confirmed, models[name], one, _probed(read(), 1)))
            for name, one in found.items()
        }

    @property
    def _models(self) -> dict[str, Model]:
        return {name: one.model for name, one in self._active.conditions.items() if one.model}

    def finish_reseating(self, found: Reseating, name: str) -> None:
        state = self._active.conditions[name]
        facts = {"account": found.account, "cue": found.cue, **state.facts}
        self._journal.log("reseat", adopted=bool(found.model), **facts)
        self._conclude(state, found.model, f"reseated: {found.account}", str(found))
        self._declined = self._active.model, "" if found.model else self._journal.masked(str(found))

    def learning_job(self) -> Callable[[], Update]:
        model, read = self._active.model, self._journal.reader()
        assert model

        def job() -> Update:
            with collected_warnings():
                try:
                    return adapt(model, _unlabelled(session := read()), _meant(session, model))
                except InputError as error:
                    return Update(None, str(error).rstrip("."), refused=True)

        return job

    def finish_learning(self, update: Update) -> None:
        facts = {
            "adopted": bool(update.model),
            "refused": update.refused,
            **self._active.current.facts,
        }
        self._journal.log("update", account=update.account, **facts)
        what = "Updated" if update.model else "Update refused" if update.refused else "No update"
        self._conclude(
            self._active.current,
            update.model,
            f"updated: {update.account}",
            f"{what}: {update.account}.",
        )

    def _conclude(
        self, state: ConditionState, model: Model | None, change: str, message: str
    ) -> None:
        self._journal.say(state.says(message))
        if model and state.model:
            if not self._active.compares:  # undoing one condition's would favour it
                self._undoable.append((state.model, model))
            self._active.adopt_untested(state, model, change)

    @property
    def can_undo(self) -> bool:
        """Not across a training. A change of gain since the update is no obstacle."""
        model, last = self._active.model, self._undoable[-1:]
        return bool(model and last and last[0][1].calibration is model.calibration)

    def undo(self) -> None:
        (before, _), now = self._undoable.pop(), self._active.model
        assert now
        self._journal.say("The last update was undone.")
        self._active.adopt_untested(
            self._active.current, before.responding_like(now), "the last update was undone"
        )


def _tried(job: Callable[[], Reseating]) -> Reseating:
    with collected_warnings():
        try:
            return job()
        except InputError as error:
            return Reseating(None, str(error).rstrip("."))


def _unlabelled(session: Session) -> Recording:
    setup, starts = session.setup, tuple(start for start, _ in session.runs)
    facts = setup.rate_hz, setup.channels, setup.envelope
    return Recording(session.emg, *facts, run_starts=starts, name="the trials", unit=setup.unit)


def _probed(session: Session, count: int) -> Recording:
    ends, targets = session.frames["ends"][:, 0], session.frames["targets"]
    labels, dofs = HeldLabels(targets, ends, len(session.emg)), session.setup.dofs
    whole = replace(_unlabelled(session), labels=labels, dofs=dofs, cued=True, name="the cues")
    spans = [(one["sample"], one["stop_sample"]) for one in session.valid("probe")[-count:]]
    return whole.crop(spans).pick_dofs(session.setup.hand_dofs)


def _meant(session: Session, model: Model) -> list[tuple[Span, np.ndarray]]:
    """In the trials since the model was last changed, or an update was last tried.

    With an object, the target is where the hand should be and not what the person should do.
    """
    frames, setup, parts = session.frames, session.setup, []
    since = max((e["frame"] for e in session.of_kind("update", "model", "condition")), default=0)
    places = [model.dofs.index(dof) for dof in setup.hand_dofs]
    for trial in session.valid("trial"):
        task = TASKS[trial["task"]](**trial["task_settings"])
        if trial["frame"] < since or isinstance(task, GraspTask):
            continue
        own = slice(trial["frame"] - 2 * trial["rested"], trial["stop"])
        targets, positions = np.zeros((2, own.stop - own.start, len(model.dofs)))
        targets[:, places] = frames["targets"][own][:, setup.hand_columns]
        positions[:, places] = frames["positions"][own]
        edges = frames["ends"][own.start - 1 : own.stop, 0]
        parts += intended(edges, targets, positions, task.control_with(model.control))
    return parts
