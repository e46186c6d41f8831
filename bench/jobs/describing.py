"""`info`: what a file holds."""

from collections.abc import Sequence
from typing import Any

from recordings import InputError, Recording, open_recording
from recordings.core.dofs import grips_in
from recordings.core.quality import repetition_notes, signal_check
from recordings.opening import RecordingLike, kind_of_file
from recordings.support.figures import plot_style
from recordings.support.files import PathLike, new_file


def describe(source: RecordingLike) -> dict[str, Any]:
    """Facts about a recording, a session or a model.

    Parameters
    ----------
    source
        A recording, or the path of a file.

    Returns
    -------
    dict
        JSON values, as `handbench info` prints them.
    """
    kind = "recording" if isinstance(source, Recording) else kind_of_file(source) or "recording"
    if kind == "model" and not isinstance(source, Recording):
        from decoders import load_model
        from decoders.control.identity import identity_of
        from decoders.control.privacy import emg_seconds
        from decoders.control.switching import two_site_facts

        model = load_model(source)
        facts = {
            "kind": kind,
            "channels": list(model.channels),
            "rate": model.signal.rate_hz,
            "unit": model.unit or None,
            "samples": None,
            "id": identity_of(model),
            "holds_emg": bool(seconds := emg_seconds(model)),
            "emg_s": seconds or None,
        }
        facts |= {
            "dofs": list(model.dofs),
            **_grips(model.dofs),
            "smoother": model.smoother,
            "dead_zone": model.dead_zone,
            **two_site_facts(model),
            **({"reject": True, "strictness": model.strictness} if model.reject else {}),
        }
        return facts | {"cue_lag_s": model.lag_frames / 30, **model.meta}
    recording = open_recording(source)
    facts = {
        "kind": kind,
        "subject": recording.subject,
        "channels": list(recording.channels),
        "electrodes": str(recording.electrodes) if recording.electrodes else None,
        "rate": recording.rate_hz,
        "effective_rate": recording.meta.get("effective_rate_hz"),
        "unit": recording.unit or None,
        "samples": recording.samples,
        "holds_emg": True,
        "duration_s": recording.duration_s,
        "runs": len(recording.runs),
        "envelope": recording.envelope,
        "dofs": list(recording.dofs),
        **_grips(recording.dofs),
        "labels": None if recording.labels is None else "cues" if recording.cued else "measured",
        **({"postures": list(recording.posture_spans)} if recording.postures else {}),
        "signal_check": signal_check(recording),
        "notes": recording.notes + repetition_notes(recording),
    }
    if kind == "session" and not isinstance(source, Recording):
        from recordings.sessions.session import open_session

        session = open_session(source)
        facts |= {
            "trials": len(session.valid("trial")),
            "planned_trials": session.settings["trials"],
        }
    return facts


def plot_recording(source: RecordingLike, path: PathLike, *, force: bool = False) -> None:
    """Save a picture of the channels and labels over time.

    Parameters
    ----------
    source
        A recording, or the path of a file.
    path
        A .png, .pdf or .svg file.
    force
        Whether an existing file may be replaced.
    """
    if not str(path).lower().endswith((".png", ".pdf", ".svg")):
        raise InputError(f"{path}: the name must end in .png, .pdf or .svg.")
    figure = open_recording(source).plot()
    with plot_style(), new_file(path, force) as scratch:
        figure.savefig(scratch, dpi=110)


def _grips(dofs: Sequence[str]) -> dict[str, list[str]]:
    return {"grips": list(grips)} if (grips := grips_in(dofs)) else {}
