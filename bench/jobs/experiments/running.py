"""`experiment run`: a person's next session, blind."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bench.jobs.experiments.folder import Experiment, PlannedSession, open_experiment
from bench.jobs.experiments.progress import next_session, progress_of
from bench.jobs.experiments.record import entry
from bench.jobs.experiments.settling import description
from bench.jobs.inputs import as_list
from bench.jobs.sessions.outlets.base import Outlet
from bench.jobs.sessions.recording import Room, await_closing, recorded
from bench.jobs.sessions.setup.conditions import Schedule
from bench.jobs.sessions.setup.connecting import StreamOptions
from bench.jobs.sessions.setup.starting import (
    SessionStart,
    new_start,
    refuse_changes,
    resumed_start,
)
from bench.jobs.sessions.storage.models import stored_model
from envs.questions import Respondent
from envs.window.view import View
from recordings import InputError
from recordings.sessions.session import Session
from recordings.sessions.setup import SessionSetup
from recordings.streams.source import SampleSource
from recordings.support.errors import require
from recordings.support.files import PathLike, check_free


@dataclass(frozen=True)
class ExperimentSession:
    """It holds no score, since whoever ran it is to stay blind."""

    session: Path
    subject: str
    day: int
    complete: bool


def run_experiment(
    folder: PathLike,
    subject: str,
    *,
    day: int | None = None,
    side: str | None = None,
    electrodes: str | None = None,
    stream: str | Sequence[str] | None = None,
    device: str | None = None,
    send: str | Sequence[str] | None = None,
    emg: str | None = None,
    rate_hz: float | None = None,
    mains_hz: float | None = None,
    labels: str | None = None,
    envelope: bool = False,
    headless: bool = False,
    local: bool = False,
    tell: Callable[[str], None] = lambda message: None,
    source: SampleSource | None = None,
    outlets: Sequence[Outlet] = (),
) -> ExperimentSession:
    """Run a person's next session of an experiment, or go on with the one that stopped.

    Parameters
    ----------
    folder
        The experiment.
    subject
        The person, as in "P3".
    day
        The day that you expect it to be. Any other is refused.
    side, electrodes
        This person's arm and the layout of their electrodes, if those differ from the plan's.
    stream, device, send, emg, rate_hz, mains_hz, labels, envelope, headless, local, tell, source, outlets
        As for `live`. `side`, `electrodes`, `mains_hz` and `envelope` stay as on the day before.

    Returns
    -------
    ExperimentSession
        The path of the `session`, its `subject` and `day`, and whether it is `complete`.
    """
    experiment = open_experiment(folder)
    planned = next_session(experiment, subject, day)
    _check_runnable(experiment, planned, headless)
    options = StreamOptions(as_list(stream), labels, emg, rate_hz, mains_hz, envelope, device)
    own = {key: value for key, value in (("side", side), ("electrodes", electrodes)) if value}
    if not planned.path.exists() and (before := _earlier(experiment, planned)):
        last = before[-1][1].setup
        own = {
            key: last.protocol[key] for key in ("side", "electrodes") if last.protocol[key]
        } | own
        options = replace(
            options, mains_hz=mains_hz or last.mains_hz, envelope=envelope or last.envelope
        )
    start = session_start(experiment, planned, own, bool(labels))
    codes = ", ".join(block.code for block in planned.blocks)
    tell(f"{planned} of {planned.plan.days}{', continued' if start.past else ''}. Blocks: {codes}.")
    outlets = [_Registrar(experiment, planned), *outlets]
    room = Room(options, headless, local, as_list(send), source, outlets, tell)
    with recorded(planned.path, start, subject, room) as (complete, windows):
        if windows and complete:
            windows.pressed()
            windows.show(View("Finished. Thank you!", "That is all for today.", "Enter: close"))
            await_closing(windows)
    return ExperimentSession(planned.path, subject, planned.day, complete)


def _check_runnable(experiment: Experiment, planned: PlannedSession, headless: bool) -> None:
    """The cause of a fault would name a condition, so it is not told here."""
    plan, copy = planned.plan, experiment.folder / "plan.toml"
    asked = not plan.outcomes[plan.primary].tasks
    require(not (asked and headless), "the primary outcome is a rating, which needs the windows.")
    if planned.path.exists():  # it holds its own settings and its own hand
        return
    check_free(planned.path, False)
    try:
        digest = description(plan)["hand_sha256"]
    except InputError:
        raise InputError(
            "the plan fails its checks on this computer: a plug-in, an extra or the hand's file may "
            f"be missing. To see why, have someone else run: handbench experiment plan {copy}"
        ) from None
    same = digest == experiment.entries("plan")[-1]["about"]["hand_sha256"]
    require(same, "the hand's file has changed since the plan was frozen. Restore it, or amend.")


def session_start(
    experiment: Experiment,
    planned: PlannedSession,
    own: dict[str, Any],
    measured: bool = False,
    respondent: Respondent | None = None,
) -> SessionStart:
    """Its conditions are named by their codes. `own` has the keys that are this person's."""
    plan, codes = planned.plan, tuple(block.code for block in planned.blocks)
    before = _earlier(experiment, planned) if plan.later_days != "calibrate" else []
    models, earlier, advice = {}, [], tuple[str, ...]()
    if before and before[-1][0].plan.controllers == plan.controllers:
        last = before[-1][1]
        models = {code: stored_model(last, str(last.last_model_of(code))) for code in codes}
        earlier = [
            one.path for _, one in before if one.valid("cue") and plan.later_days == "top-up"
        ]
    elif plan.later_days != "calibrate" and planned.day > 1:
        advice = ("No earlier day left models that suit the plan, so this one calibrates anew.",)
    if planned.path.exists():
        start = resumed_start(planned.path, {}, None, earlier, models=models)
        assert start.past
        refuse_changes(start.past, [key for key in own if own[key] != getattr(start.protocol, key)])
    else:
        conditions = {block.code: plan.conditions[block.condition] for block in planned.blocks}
        asked = plan.shared | own | {"conditions": conditions, "seed": planned.seed}
        start = replace(new_start(asked, None, earlier, measured, models=models), advice=advice)
    questions = {block.number: block.questions for block in planned.blocks}
    how = plan.later_days if models and plan.later_days != "keep" else ""
    return replace(start, schedule=Schedule(codes, questions, True, how, respondent))


def _earlier(
    experiment: Experiment, planned: PlannedSession
) -> list[tuple[PlannedSession, Session]]:
    """The person's finished days before this one."""
    days = experiment.sessions(planned.subject)[: planned.day - 1]
    found = [progress_of(one) for one in days if (one.subject, one.day) not in experiment.skipped]
    return [(one.planned, one.session) for one in found if one.session and one.finished]


class _Registrar(Outlet):
    """Puts a person's session on the record as it begins, so that losing its file is noticed."""

    def __init__(self, experiment: Experiment, planned: PlannedSession) -> None:
        self._experiment, self._planned = experiment, planned

    def open(self, setup: SessionSetup) -> None:
        if not (setup.origin or self._planned.begun):
            self._experiment.recording(entry("begun", file=self._planned.path.name))

    def command(self, command: object, time_s: float) -> None:
        return None
