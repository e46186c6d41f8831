"""`replay`: a session's raw EMG through the loop again."""

import os
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from threadpoolctl import threadpool_limits

from bench.jobs.inputs import as_list
from bench.jobs.recipes import Smoothers
from bench.jobs.results import Results
from bench.jobs.sessions.control.rig import SessionRig
from bench.jobs.sessions.results.group import group_results
from bench.jobs.sessions.results.movements import add_movements
from bench.jobs.sessions.results.scoring import (
    gather_session,
    recorded_rows,
    task_and_goal,
    trial_keys,
)
from bench.jobs.sessions.storage.hands import stored_hand
from bench.jobs.sessions.storage.models import stand_in, stored_model
from bench.running.loop import Trace, Trial
from bench.tables.rows import Rows
from decoders import Model
from decoders.control.model_file import ModelLike, load_model
from decoders.scoring.overlap import was_trained_on
from decoders.smoothers import SMOOTHERS, SmootherLike
from envs.devices.profiles import Device
from envs.tasks.grasp import GraspTask
from envs.window.link import subject_window
from envs.window.view import View
from recordings import FRAME_HZ, InputError
from recordings.core.quality import spread_excerpts
from recordings.core.samples import block_spans
from recordings.sessions.session import Session, open_session
from recordings.support.errors import listing, require
from recordings.support.files import PathLike

SAME = 1e-9
"""On the machine that recorded it, a replay is exact. Elsewhere rounding may differ."""

_DIFFERENT = (
    "The commands differ from the recorded ones by up to {:.3g}, so these are not the scores that "
    "the subject made. Has a plug-in changed?"
)
_OTHER_PHYSICS = (
    "The commands are the recorded ones, but the grasps came out differently, so these are not the "
    "scores that the subject made. Is this another version of MuJoCo, or another kind of computer?"
)
_RESCORED = (
    "These are replay scores. The subject was steering another controller, and could not react to this "
    "one. Each trial also ends when the live one did, so a slower controller can fail any but a hold "
    "trial for lack of time."
)


@dataclass(frozen=True, eq=False)
class Rerun:
    """The frames in which the controller ran, and the valid trials."""

    ends: np.ndarray
    estimates: np.ndarray
    commands: np.ndarray
    traces: list[Trace]


@dataclass(frozen=True)
class Replay:
    results: Results
    difference: float | None
    """The largest difference from the recorded commands and grasps. None if they were not compared."""
    _left: bool

    def show(self) -> None:
        """Play the trials in the window."""
        _play([trace for trace in self.results._rows.traces if trace], self._left)

    @property
    def reproduced(self) -> bool:
        return self.difference is not None and self.difference <= SAME


def rerun(
    session: Session, model: Model | None = None, smoother: SmootherLike | None = None
) -> Rerun:
    """Repeat what the live loop did, frame by frame, in the columns of the session's DoFs.

    `model` replaces each of the session's own, and `smoother` that of every trial.
    """
    setup, hand = session.setup, stored_hand(session)
    if model and (missing := [dof for dof in setup.hand_dofs if dof not in model.dofs]):
        raise InputError(f"the session used {listing(missing)}, which this model does not decode.")
    with threadpool_limits(1):
        parts = list(_driven_frames(session, hand, model, smoother))
    if not parts:
        raise InputError(f"{session.path}: the session ended before the hand was controlled.")
    at, estimates, commands, positions, switched = map(np.concatenate, zip(*parts, strict=True))
    of_hand, traces = commands[:, setup.hand_columns], []
    for trial in session.valid("trial"):
        own = slice(*np.searchsorted(at, (trial["sample"], trial["stop_sample"]), side="right"))
        again = Trial(*task_and_goal(trial), setup.hand_dofs, hand)
        trace = again.run(zip(positions[own], of_hand[own], strict=True))
        switches = switched[own][: len(trace.positions)].sum()
        traces.append(trace if np.isnan(switches) else replace(trace, switches=int(switches)))
    return Rerun(at, estimates, commands, traces)


def _driven_frames(
    session: Session, hand: Device, model: Model | None, smoother: SmootherLike | None
) -> Iterator[tuple[np.ndarray, ...]]:
    setup, ends = session.setup, session.frames["ends"][:, 0]
    starts = {trial["sample"] for trial in session.attempts("trial")}
    events = session.of_kind(
        "control", "control_end", "smoother", "data_resumed", "model", "condition"
    )
    group, rig, origin = session.first_model, None, None
    for event, following in pairwise([*events, {"frame": len(ends)}]):
        if event["kind"] == "smoother" and rig:
            chosen = smoother if smoother and event["sample"] in starts else event["smoother"]
            rig.controller.use_smoother(chosen)
            rig.controller.use_control(event.get("control", rig.model.control))
        elif event["kind"] == "control" and group:
            if not rig:
                used = stand_in(model, session, group) if model else stored_model(session, group)
                rig = SessionRig(used, setup, hand, str(session.path))
            rig.controller.guarded = event.get("guarded", False)  # before version 4, nothing was
            rig.reset()
            origin = event["sample"]
        else:
            origin = None
            if event["kind"] in ("model", "condition"):
                group, rig = event["group"], None
        if origin is None or not rig:
            continue
        edges = np.concatenate([[event["sample"]], ends[event["frame"] : following["frame"]]])
        for first, last in block_spans(edges[1:, None], rows=10 * FRAME_HZ):
            emg = session.emg[edges[first] : edges[last]]
            for chunk in np.split(emg, edges[first + 1 : last] - edges[first]):
                joint = rig.controller.joint
                ends_at, estimates, commands, positions, _ = rig.follow(rig.decode(chunk))
                switched = np.full(len(ends_at), joint != rig.controller.joint if joint else np.nan)
                yield origin + ends_at, estimates, commands, positions, switched


def replay(
    session: PathLike | Sequence[PathLike],
    *,
    model: ModelLike | None = None,
    smoothers: Smoothers = None,
) -> Replay:
    """Recompute a session's scores from its raw EMG, or rescore it with another model or smoother.

    Parameters
    ----------
    session
        A file that `live` wrote. Several give one result over people, from the scores that they
        made at the time.
    model
        It stands in for each of the session's own models, under that one's control and top speed.
    smoothers
        Each stands in for the smoother of every trial.

    Returns
    -------
    Replay
        Its `results`, whether the recorded commands were `reproduced`, and `show()`.
    """
    paths = [session] if isinstance(session, str | os.PathLike) else list(session)
    require(bool(paths), "no session was given.")
    sessions, other = list(map(open_session, paths)), None if model is None else load_model(model)
    left, rescored = sessions[0].setup.protocol["side"] == "left", bool(other or smoothers)

    def scores_of(past: Session) -> tuple[Rows, list[str]]:
        rows, notes, _ = (
            _again(past, other, smoothers) if rescored else (recorded_rows(past), [], 0)
        )
        return rows, notes + ([] if other else add_movements(rows, past))

    if len(sessions) > 1:
        return Replay(group_results(sessions, scores_of), None, left)
    rows, notes, difference = _again(past := sessions[0], other, smoothers)
    bases = [] if other else add_movements(rows, past)
    return Replay(gather_session("Session replay", past, rows, notes, bases), difference, left)


def _again(
    past: Session, other: Model | None, smoothers: Smoothers
) -> tuple[Rows, list[str], float | None]:
    """The trials from the raw EMG, notes on them, and any difference from what was recorded."""
    rows, difference, notes = Rows(), None, [_RESCORED]
    if other:
        rig = SessionRig(other, past.setup, stored_hand(past), str(past.path))
        rig.check_levels(str(past.path), spread_excerpts(past.emg, past.setup.rate_hz))
    for smoother in as_list(smoothers, [None]):
        again = rerun(past, other, smoother)
        if other is None and smoother is None:
            controlled = np.isfinite(past.frames["latency_s"][:, 0])
            difference = float(np.abs(again.commands - past.frames["commands"][controlled]).max())
            notes = [] if difference <= SAME else [_DIFFERENT.format(difference)]
            if not notes and (off := _grasps_differ(past, again.traces)) > SAME:
                difference, notes = off, [_OTHER_PHYSICS]
        keys = trial_keys(past, "replay" if notes else "live", other)
        for key, trace in zip(keys, again.traces, strict=True):
            rows.add_trial(
                key | ({"smoother": SMOOTHERS.label(smoother)} if smoother else {}), trace
            )
    if other and _saw_the_trials(other, past):
        notes.append(
            f"This model was trained on these very trials of {past.path.name}, which flatters it."
        )
    return rows, notes, difference


def _saw_the_trials(model: Model, past: Session) -> bool:
    if model.fingerprints is None:  # a session with cues trains on those alone
        return not past.valid("cue") and was_trained_on(model, past.recording())
    spans = [(trial["sample"], trial["stop_sample"]) for trial in past.valid("trial")]
    return bool(spans) and was_trained_on(model, past.recording().crop(spans))


def _grasps_differ(session: Session, traces: Sequence[Trace]) -> float:
    """The largest difference from the scores that the trials with an object got at the time."""
    differences = [
        abs((trial["scores"][name] or 0) - np.nan_to_num(value))
        for trial, trace in zip(session.valid("trial"), traces, strict=True)
        if isinstance(trace.task, GraspTask)
        for name, value in trace.score().items()
    ]
    return float(max(differences, default=0))


def _play(shown: Sequence[Trace], left: bool) -> None:
    window = subject_window(left, shown[0].hand if shown else "ideal")
    number, frame, paused, due = 0, 0, False, time.perf_counter()
    try:
        while number < len(shown) and "stop" not in (keys := window.pressed()):
            trace, paused = shown[number], paused ^ ("pause" in keys)
            moment = trace.moments[frame] if trace.moments else None
            window.show(
                View(
                    f"Replay: trial {number + 1} of {len(shown)}",
                    moment.words if moment else f"{trace.task.name}, {trace.goal.movement}",
                    "Space: pause     R: again     Enter: next     Esc: stop",
                    progress=number / len(shown),
                    time_left_s=trace.task.timeout_s - frame / FRAME_HZ,
                    dofs=trace.dofs,
                    position=trace.shown[frame],
                    target=moment.target if moment else trace.goal.target,
                    grasp=moment,
                    half_width=trace.goal.half_width,
                )
            )
            frame = 0 if "redo" in keys else frame + (not paused)
            if frame == len(trace.positions) or "enter" in keys:
                number, frame = number + 1, 0
            due += 1 / FRAME_HZ
            time.sleep(max(0, due - time.perf_counter()))
    finally:
        window.close()
