"""A session's row for each movement, and what each was taken for."""

import numpy as np

from bench.jobs.sessions.storage.models import condition_of, model_group, stored_model
from bench.tables.rows import Rows
from decoders import Model
from decoders.data.labels import delayed
from decoders.scoring.frames import HeldOutFrames
from decoders.scoring.movements import REST
from envs.tasks import TASKS
from recordings.sessions.session import Event, Session, with_nan
from recordings.support.errors import Caveat

_BASES = {
    "calibration": Caveat(
        "The accuracy on the calibration is that of each movement's last cue, with the model trained "
        "again without it."
    ),
    "trials": Caveat(
        "The accuracy in the trials is that of the hold trials and their rests, in which the subject "
        "saw the hand and could correct it."
    ),
}
_NO_BASIS = (
    "No movement has an accuracy: that needs a held-out calibration, or hold trials under position "
    "control."
)


def add_movements(rows: Rows, session: Session) -> list[str]:
    """For each model that drove a trial or, with no trial, the last. Returns notes on the rows."""
    trials: dict[str, list[Event]] = {}
    for trial in session.valid("trial"):
        trials.setdefault(model_group(session, trial), []).append(trial)
    names = [block["condition"] for block in session.setup.blocks] or [""]
    groups = list(trials) or list(filter(None, map(session.last_model_of, names)))
    adopted, own = {event["group"]: event for event in session.of_kind("model")}, Rows()
    for group in groups:
        model = stored_model(session, group)
        key = {"subject": session.setup.subject, **condition_of(session, group).key}
        key |= {"model": group} if len(groups) > len(names) else {}
        if "movements" in (event := adopted.get(group, {})):
            named = key | {"scored_on": "calibration"}
            own.movements += [named | with_nan(row) for row in event["movements"]]
            own.confusion += [named | row for row in event["confusion"]]
        # Only an announced movement is kept up throughout, and only while effort sets the position.
        held = [trial for trial in trials.get(group, []) if TASKS[trial["task"]].announced]
        if held and not model.control.integrates:
            planned, dropped = session.setup.protocol["movements"], session.dropped_movements
            expected = [*(name for name in planned if name not in dropped), REST]
            confusion = _frames_of(session, model, held).confusion(model)
            own.add_movements(key | {"scored_on": "trials"}, confusion, expected)
    rows.extend([own])
    bases = dict.fromkeys(row["scored_on"] for row in own.movements)
    return [_BASES[basis] for basis in bases] or ([_NO_BASIS] if groups else [])


def _frames_of(session: Session, model: Model, trials: list[Event]) -> HeldOutFrames:
    """The estimates that were made at the time, from the end of the rest before each trial."""
    spans = [np.arange(t["frame"] - t.get("rested", 0), t["stop"]) for t in trials]
    stretch = np.repeat(np.arange(len(spans)), [len(span) for span in spans])
    columns = np.array([session.setup.dofs.index(dof) for dof in model.dofs])
    at = np.ix_(np.concatenate(spans), columns)
    targets, estimates = session.frames["targets"][at], session.frames["estimates"][at]
    estimates = np.where(np.isfinite(targets), estimates, 0)  # what moves no hand has no target
    targets = delayed(np.nan_to_num(targets), stretch, model.lag_frames)
    return HeldOutFrames(targets, stretch, np.nan_to_num(estimates))
