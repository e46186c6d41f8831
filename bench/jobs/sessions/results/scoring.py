"""A session's trials as results."""

from collections import Counter
from collections.abc import Iterable
from pathlib import PurePath

import numpy as np

from bench.jobs.results import Results, gather
from bench.jobs.sessions.calibration.fits import judgement, last_trainings, stored_fits
from bench.jobs.sessions.calibration.training import calibration_of
from bench.jobs.sessions.results.mendings import mending_notes
from bench.jobs.sessions.results.misfits import misfit_notes, update_notes
from bench.jobs.sessions.results.movements import add_movements
from bench.jobs.sessions.results.sections import fitting_section, quality_section
from bench.jobs.sessions.storage.hands import stored_hand
from bench.jobs.sessions.storage.models import condition_of, model_group, stand_in, stored_model
from bench.jobs.simulation.prediction import prediction_section
from bench.report.page import Section
from bench.running.conditions import Condition
from bench.running.loop import Trace
from bench.tables.rows import Row, Rows
from decoders import Model
from envs.tasks import TASKS
from envs.tasks.base import Goal, Task
from recordings.sessions.session import Event, Session, with_nan
from recordings.support.errors import listing


def task_and_goal(trial: Event) -> tuple[Task, Goal]:
    goal = Goal(trial["movement"], np.array(trial["target"]), np.array(trial["half_width"]))
    return TASKS[trial["task"]](**trial["task_settings"]), goal


def recorded_traces(session: Session) -> list[Trace]:
    setup, hand, traces = session.setup, stored_hand(session), []
    for trial in session.valid("trial"):
        at, scores = slice(trial["frame"], trial["stop"]), with_nan(trial["scores"])
        seen = session.frames["positions"][at], session.frames["commands"][at, setup.hand_columns]
        switches = int(scores["switches"]) if "switches" in scores else None
        traces.append(Trace(setup.hand_dofs, *task_and_goal(trial), *seen, hand, scores, switches))
    return traces


def trial_keys(session: Session, loop: str, other: Model | None = None) -> list[Row]:
    """For each trial that counts. If the model changed between trials, they also number it."""
    trials, keys = session.valid("trial"), []
    groups = [model_group(session, trial) for trial in trials]
    conditions = {
        group: Condition(stand_in(other, session, group)) if other else condition_of(session, group)
        for group in dict.fromkeys(groups)
    }
    changed, marked = _models_changed(session), session.of_kind("lost_electrodes")
    for trial, group in zip(trials, groups, strict=True):
        key = {"subject": session.setup.subject, **conditions[group].key}
        key |= {"model": group} if changed and not other else {}
        key |= {"block": trial["block"]} if "block" in trial else {}
        key |= {"posture": trial["posture"]} if "posture" in trial else {}
        key |= {"lost_electrodes": " ".join(_lost_in(session, trial))} if marked else {}
        key |= {"smoother": trial["smoother"], "loop": loop}
        keys.append(key | _arrangement(session, trial))
    return keys


def _lost_in(session: Session, trial: Event) -> list[str]:
    """The electrodes that the decoder did without in some part of this trial."""
    events = session.of_kind("lost_electrodes")
    ends = [*(event["sample"] for event in events[1:]), np.inf]
    during = (
        event["channels"]
        for event, end in zip(events, ends, strict=False)
        if event["from_sample"] < trial["stop_sample"] and end > trial["sample"]
    )
    return sorted({name for names in during for name in names})


def _models_changed(session: Session) -> bool:
    """Whether any condition's trials had more than one."""
    used = {(t.get("condition"), model_group(session, t)) for t in session.valid("trial")}
    return len(used) > len({condition for condition, _ in used})


def _arrangement(session: Session, trial: Event) -> Row:
    """How the trial was set. An empty `zone_deg` stands for the task's own zones."""
    protocol = session.setup.protocol
    settings = ",".join(f"{name}={value}" for name, value in trial["task_settings"].items())
    return {
        "zone_deg": protocol.get("zone_deg") or np.nan,
        "hand": PurePath(protocol["hand"]).name,
        "task_settings": settings,
        "signal": "rehearsal" if session.setup.origin else "person",
    }


def recorded_rows(session: Session) -> Rows:
    """The scores that the subject made, from the stored joint angles and commands."""
    rows = Rows()
    for key, trace in zip(trial_keys(session, "live"), recorded_traces(session), strict=True):
        rows.add_trial(key, trace)
    return rows


def session_results(session: Session) -> Results:
    rows = recorded_rows(session)
    return gather_session("Live session", session, rows, [], add_movements(rows, session))


def predicted_section(session: Session) -> Section | None:
    """What simulation makes of the calibration, beside the trials that the last model drove."""
    if not (trials := session.valid("trial")):
        return None
    group = model_group(session, trials[-1])
    paired = zip(trials, recorded_traces(session), strict=True)
    own = [(t["smoother"], trace) for t, trace in paired if model_group(session, t) == group]
    calibration = calibration_of(session)[0] if session.valid("cue") else None
    return prediction_section(calibration, stored_model(session, group), own, stored_hand(session))


def gather_session(
    title: str, session: Session, rows: Rows, notes: Iterable[str], last_notes: Iterable[str]
) -> Results:
    settings = {"session": session.path.name, "stream": session.setup.stream}
    inputs = {session.path.name: session.recording().digest} if len(session.emg) else {}
    every = [*notes, *session_notes(session), *last_notes]
    results = gather(title, rows, every, settings | session.setup.protocol, inputs)
    results._sections += [fitting_section(session), quality_section(session)]
    return results


def session_notes(session: Session) -> list[str]:
    notes, trials = misfit_notes(session), session.valid("trial")
    if origin := session.setup.origin:
        notes.append(f"This was a rehearsal, not a person: the signal came from {origin}.")
    if not session.finished:
        done = f"{len(trials)} of {session.setup.trials} trials"
        how = "handbench experiment run" if session.setup.blind else "--resume"
        notes.append(f"The session is unfinished: {done}. Continue it with {how}.")
    if reasons := Counter(t["invalid"] for t in session.attempts("trial") if t["invalid"]):
        listed = "; ".join(f"{reason} ({count})" for reason, count in reasons.items())
        notes.append(f"Attempts that are in the file but not in the scores: {listed}.")
    if (skipped := len(session.skipped_trials)) or session.dropped_movements:
        dropped = listing(dict.fromkeys(event["name"] for event in session.of_kind("movement")))
        notes.append(
            f"The experimenter dropped {dropped}, so {skipped} planned trials were not run. The "
            "scores are not those of the whole protocol."
        )
    if lost := [names for trial in trials if (names := _lost_in(session, trial))]:
        notes.append(
            f"{len(lost)} of the {len(trials)} trials were made without "
            f"{listing(sorted({name for names in lost for name in names}))}, as the protocol "
            "allows. The column 'lost_electrodes' of trials.csv says which."
        )
    if _models_changed(session):
        notes.append(
            "The model changed between trials, so conditions may not be comparable. "
            "The column 'model' of trials.csv says which one each trial had."
        )
    notes += [*update_notes(session), *mending_notes(session)]
    for event in session.of_kind("signal_checked"):
        notes += [f"At the signal check, {n}: {fault}." for n, fault in event["faults"].items()][
            :12
        ]
    for name, event in last_trainings(session).items():
        said = [*event["notes"], judgement(stored_fits(event), event.get("decoder", ""))]
        notes += [f"{name}: {note}" if name else note for note in said if note]
    return notes + [event["text"] for event in session.of_kind("note")]
