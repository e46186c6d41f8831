"""`live`: from choosing a stream to the report."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from bench.jobs.inputs import as_list
from bench.jobs.results import Results
from bench.jobs.sessions.outlets.base import Outlet
from bench.jobs.sessions.recording import Room, await_closing, recorded
from bench.jobs.sessions.results.feedback import closing_view
from bench.jobs.sessions.results.fitting import write_summary
from bench.jobs.sessions.results.scoring import predicted_section, session_results
from bench.jobs.sessions.setup.connecting import (
    StreamOptions,
)
from bench.jobs.sessions.setup.everyday import is_everyday
from bench.jobs.sessions.setup.fitting import is_fitting, keys_to_resume, was_fitting
from bench.jobs.sessions.setup.protocol import Protocol
from bench.jobs.sessions.setup.starting import (
    asked_for,
    fitting_start,
    new_start,
    resumed_start,
)
from bench.running.outputs import claim_folder
from bench.tables.rows import RESULT_FILES
from decoders.control.model_file import ModelLike
from decoders.training.train import Recordings
from envs.window.view import View
from recordings import open_session
from recordings.sessions.session import Session
from recordings.streams.source import SampleSource
from recordings.support.errors import require
from recordings.support.files import PathLike, check_free


@dataclass(frozen=True)
class LiveResult:
    session: Path
    complete: bool
    results: Results
    report: Path
    summary: Path | None = None
    """Of a fitting."""


def live(
    out: PathLike,
    *,
    stream: str | Sequence[str] | None = None,
    model: ModelLike | None = None,
    protocol: Protocol | PathLike | None = None,
    subject: str | None = None,
    envelope: bool = False,
    headless: bool = False,
    resume: bool = False,
    local: bool = False,
    force: bool = False,
    tell: Callable[[str], None] = lambda message: None,
    labels: str | None = None,
    emg: str | None = None,
    rate_hz: float | None = None,
    mains_hz: float | None = None,
    earlier: Recordings | None = None,
    device: str | None = None,
    send: str | Sequence[str] | None = None,
    source: SampleSource | None = None,
    outlets: Sequence[Outlet] = (),
    **changes: object,
) -> LiveResult:
    """Run a session, and write its report beside it.

    Parameters
    ----------
    out
        The session's file.
    stream
        The LSL streams of EMG. Several are one set of channels. By default, the experimenter picks.
    model
        It is used in place of a calibration.
    protocol
        A `Protocol`, its TOML file, "everyday" for a first session, or "fitting" for a new wearer.
        The default is Nieveen's.
    subject
        Who this is. The default is the file's name.
    envelope
        The signal is already an envelope.
    headless
        No window and no key presses.
    resume
        Continue `out` at its next trial.
    local
        Look for LSL streams, and announce them, on this machine only.
    force
        Move an existing `out` aside.
    tell
        It is given each message for the experimenter.
    labels
        The name of a stream that measures the movement.
    emg
        The channels of EMG, as in "1-8". By default, their types decide.
    rate_hz
        The true rate, if the stream declares another.
    mains_hz
        50 or 60.
    earlier
        Calibrations to top up.
    device
        A BrainFlow board in place of a stream, such as "cyton:serial_port=COM3". LSL is then not used.
    send
        Real hands to command, such as "udp:127.0.0.1:9000" or "serial:COM3".
    source
        Where the samples come from, if not from LSL. LSL is then not used at all.
    outlets
        Where else the commands go.
    **changes
        Fields of the protocol. Several decoders, features, selectors, channel counts or kinds of
        control are compared, each combination in a block of its own.

    Returns
    -------
    LiveResult
        The paths of the `session` and its `report`, its `results`, and whether it is `complete`.
    """
    path, asked = Path(out), asked_for(protocol, changes)
    everyday = is_everyday(protocol)
    streams = [stream] if isinstance(stream, str) else list(stream or ())
    options = StreamOptions(streams, labels, emg, rate_hz, mains_hz, envelope, device)
    if resume:
        asked = keys_to_resume(asked, open_session(path)) if is_fitting(protocol) else asked
        start = resumed_start(path, asked, model, as_list(earlier), everyday)
        blind = start.past and start.past.setup.blind
        require(not blind, f"{path} is part of an experiment. Use handbench experiment run.")
    else:
        taken = f"{path} exists. Pass --resume to continue it, or choose another name."
        require(force or not path.is_file(), taken)
        check_free(
            path, force, [p for p in (model, *as_list(earlier)) if isinstance(p, str | Path)]
        )
        if is_fitting(protocol):
            require(not earlier, "a fitting calibrates afresh, so it takes no --earlier.")
            start = fitting_start(asked, model, bool(labels))
        else:
            start = new_start(asked, model, as_list(earlier), bool(labels), everyday)
    summary = None
    room = Room(options, headless, local, as_list(send), source, outlets, tell)
    with recorded(path, start, subject, room) as (complete, windows):
        if windows:
            windows.show(View("Writing the report…"))
        results = session_results(session := open_session(path))
        report = results.write(
            claim_folder(None, f"{path.with_suffix('')}-report", False, RESULT_FILES)
        )
        if was_fitting(session.setup.protocol):
            summary = write_summary(session, report.parent)
        if windows and complete:
            windows.pressed()
            windows.show(closing_view(session, report, summary))
        if complete:
            _add_prediction(session, results, report, tell)
            await_closing(windows)
    return LiveResult(path, complete, results, report, summary)


def _add_prediction(
    session: Session, results: Results, report: Path, tell: Callable[[str], None]
) -> None:
    """It is slow, so it comes once the report is on disk and the subject is free. Ctrl-C skips it."""
    with suppress(KeyboardInterrupt):
        if session.valid("cue"):
            tell("Simulating the same trials, for the report…")
        if section := predicted_section(session):
            results._sections.append(section)
            results.write(report.parent, force=True)
