"""What a session's report says of models that did not fit, and of updates to them."""

from collections import Counter

from bench.jobs.sessions.storage.models import model_group, stored_model
from decoders.models.base import switching
from decoders.recalibration.checking import check_fit
from decoders.recalibration.misfit import MismatchCheck
from recordings.sessions.session import Event, Session


def misfit_notes(session: Session) -> list[str]:
    """Each model is judged on the EMG of its own trials, and by the checks that were made at the time."""
    trials, notes = session.valid("trial"), []
    by_model: dict[str, list[Event]] = {}
    for trial in trials:
        by_model.setdefault(model_group(session, trial), []).append(trial)
    recording = session.recording() if trials else None
    for group, own in by_model.items():
        assert recording
        spans = [(trial["sample"], trial["stop_sample"]) for trial in own]
        if switching((model := stored_model(session, group)).decoder):
            continue  # co-contractions are unlike any cue
        fit = check_fit(model, recording.crop(spans))
        which = f"the model {group}" if len(by_model) > 1 else "a model"
        which = f"a model of {name}" if (name := own[0].get("condition")) else which
        if fit.cause:
            notes.append(
                f"{len(own)} of {len(trials)} trials ran on {which} that DID NOT FIT the subject's "
                f"EMG, so their scores are not the subject's own: {fit}. See handbench reseat."
            )
        elif warned := _warned(session, group, own, fit):
            notes.append(
                f"Some trials may have run on {which} that DID NOT FIT: the check at "
                f"{warned['sample'] / session.setup.rate_hz:.0f} s failed. Likely cause: "
                f"{warned['detail']}. See handbench reseat."
            )
    return notes


def _warned(session: Session, group: str, trials: list[Event], fit: MismatchCheck) -> Event | None:
    """A failed check during these trials or, if they are too little to judge, just before them."""
    checks = [e for e in session.of_kind("fit") if model_group(session, e) == group]
    before = [e for e in checks if e["frame"] <= trials[0]["frame"]]
    during = [e for e in checks if trials[0]["frame"] < e["frame"] <= trials[-1]["stop"]]
    return next((e for e in [*during, *([] if fit.judged else before[-1:])] if e["cause"]), None)


def update_notes(session: Session) -> list[str]:
    counts = Counter(
        "made" if event["adopted"] else "refused" if event["refused"] else "not needed"
        for event in session.of_kind("update")
    )
    listed = ", ".join(f"{count} {what}" for what, count in counts.items())
    return [f"The model learned between trials. Updates: {listed}."] if counts else []
