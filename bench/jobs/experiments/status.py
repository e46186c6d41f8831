"""`experiment status`: who has done what. It shows no condition and no score."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from bench.jobs.experiments.folder import Experiment, PlannedSession, open_experiment
from bench.jobs.experiments.progress import SessionProgress, progress_of
from bench.jobs.experiments.record import RECORD, entry, rehearsal_pointer
from recordings import InputError
from recordings.support.display import Displayed, Overview
from recordings.support.errors import warn
from recordings.support.files import PathLike

OPEN = ("to do", "unfinished", "unreadable")
"""The states of a session that the report waits for."""


@dataclass(frozen=True, eq=False, repr=False)
class ExperimentStatus(Displayed):
    """How far an experiment has got.

    Attributes
    ----------
    sessions
        A row for each person and day, with its `state`: "done", "to do", "unfinished", "skipped",
        "withdrawn" or "unreadable".
    finished
        No session is left to run.
    summary
        The same in sentences, with the amendments and the looks at results.
    """

    sessions: pd.DataFrame
    finished: bool
    summary: list[str]

    def _overview(self) -> Overview:
        return Overview("Experiment", {"summary": " ".join(self.summary)}, [self.sessions])


def experiment_status(folder: PathLike) -> ExperimentStatus:
    """Show who has done what, with no condition and no score.

    Parameters
    ----------
    folder
        The experiment.

    Returns
    -------
    ExperimentStatus
        Its `sessions`, a `summary`, and whether it is `finished`.
    """
    experiment = open_experiment(folder)
    table = pd.DataFrame([_row(experiment, planned) for planned in experiment.sessions()])
    left = table[table["state"].isin(OPEN)]
    looks = [one["time"][:10] for one in experiment.entries("look") if one["early"]]
    summary = [f"Sessions: {(table['state'] == 'done').sum()} done, {len(left)} left."]
    summary.append(f"Plan: {experiment.hash[:12]}. Amendments: {len(experiment.plans) - 1}.")
    summary += [f"Results were looked at early on {', '.join(looks)}."] if looks else []
    known = {planned.path for planned in experiment.sessions()}
    strays = sorted(set(experiment.home.glob("sessions/*.h5")) - known)
    summary += [f"{path} is on no schedule, and is not used." for path in strays]
    if (table["state"] == "to do").all() and (rehearsed := rehearsal_pointer(experiment.folder)):
        summary.append(rehearsed)
    if len(left):
        first = left.sort_values("state", key=lambda state: state != "unfinished", kind="stable")
        summary.append(
            f"Next: handbench experiment run {folder} --subject {first.iloc[0]['subject']}"
        )
    else:
        summary.append(f"Next: handbench experiment report {folder}")
    return ExperimentStatus(table, left.empty, summary)


def state_of(experiment: Experiment, progress: SessionProgress) -> str:
    planned = progress.planned
    if (planned.subject, planned.day) in experiment.skipped:
        return "skipped"
    if progress.finished:
        return "done"
    if planned.subject in experiment.withdrawn:
        return "withdrawn"
    return "unfinished" if progress.session else "to do"


def date_of(progress: SessionProgress) -> str:
    """With any later one on which it was continued."""
    events = progress.session.events if progress.session else []
    dates = {date.fromtimestamp(event["time"]).isoformat() for event in events if "time" in event}
    return " and ".join(sorted(dates))


def _row(experiment: Experiment, planned: PlannedSession) -> dict[str, object]:
    person, detail = experiment.people[planned.subject], ""
    try:
        progress = progress_of(planned)
        state = state_of(experiment, progress)
    except InputError as error:
        progress, detail = SessionProgress(planned, None), str(error)
        state = state_of(experiment, progress).replace("to do", "unreadable")
    if progress.session and (block := progress.open_block):
        detail = f"in block {block.number}, with {len(progress.trials)} of "
        detail += f"{progress.session.setup.trials} trials done"
    if progress.session and progress.session.setup.origin:
        detail = "; ".join(filter(None, [detail, "the signal was not a person's"]))
    return {
        "subject": person.name,
        **({"group": person.group} if any(p.group for p in experiment.people.values()) else {}),
        "day": planned.day,
        "codes": " ".join(block.code for block in planned.blocks),
        "state": state,
        "date": date_of(progress),
        "detail": detail or (person.replaces and f"in place of {person.replaces}"),
    }


def note_replay(paths: Sequence[Path]) -> None:
    """A replay shows what a code stands for, so an experiment that is under way records it."""
    for folder in {path.resolve().parent.parent for path in paths}:
        if (folder / RECORD).exists() and not experiment_status(folder).finished:
            own = [path.stem for path in paths if path.resolve().parent.parent == folder]
            open_experiment(folder).recording(entry("replayed", sessions=own))
            warn(f"A replay unblinds you, so the experiment in {folder} has recorded it.")
