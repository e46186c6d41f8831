"""Connecting a session's streams, and refusing those that do not fit."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from bench.jobs.sessions.setup.choosing import StreamChooser
from bench.jobs.sessions.setup.conditions import condition_protocols
from bench.jobs.sessions.setup.starting import SessionStart, refuse_changes
from envs.window.link import Windows
from recordings import FRAME_HZ, InputError
from recordings.core.units import unit_factor
from recordings.sessions.session import Session
from recordings.streams.board import BOARD_ID
from recordings.streams.description import Description
from recordings.streams.montage import Montage, make_montage
from recordings.streams.receiving import LslSource
from recordings.streams.source import SampleSource
from recordings.support.errors import listing, require, unknown
from recordings.support.limits import check_shape


@dataclass(frozen=True)
class StreamOptions:
    """What the user said of the streams. None leaves it to the streams, or to the resumed session."""

    streams: list[str]
    labels: str | None
    emg: str | None
    rate_hz: float | None
    mains_hz: float | None
    envelope: bool
    device: str | None = None

    def __post_init__(self) -> None:
        rate = self.rate_hz
        require(
            rate is None or FRAME_HZ <= rate <= 1e6, f"--rate must be from {FRAME_HZ} Hz to 1 MHz."
        )
        require(self.mains_hz in (None, 50, 60), "--mains must be 50 or 60.")
        require(
            self.device is None or not (self.streams or self.labels),
            "--device cannot be joined with --stream or --labels. Serve the board with "
            "handbench stream --device BOARD, and take it with --stream.",
        )


@dataclass(frozen=True)
class StreamConnection:
    source: SampleSource
    streams: list[Description]
    began: float
    """By `time.perf_counter`."""
    montage: Montage
    notes: list[str]
    warning: str = ""
    """That the amplifier is not the one that the session began with."""


def choose_lsl_source(
    options: StreamOptions,
    past: Session | None,
    windows: Windows | None,
    tell: Callable[[str], None],
) -> LslSource:
    """The streams that were named or, if none was, the one that the experimenter picks."""
    chooser = StreamChooser(windows, tell)
    ids = iter([stream.source_id for stream in past.setup.streams] if past else [])
    wanted: list[str | None] = [*options.streams] or [None]
    for address in wanted:
        chooser.choose(address, lambda stream: stream.objection(options.rate_hz), next(ids, ""))
    if options.labels:
        chooser.choose(options.labels, lambda stream: stream.objection(as_emg=False), next(ids, ""))
    return LslSource(chooser.chosen)


def connect(
    source: SampleSource, options: StreamOptions, start: SessionStart, attended: bool
) -> StreamConnection:
    """Open a source, and check it against the model and against the session that is resumed."""
    streams, began, past = source.open(), time.perf_counter(), start.past
    of_emg = streams[:-1] if options.labels else streams
    require(bool(of_emg), "the source has no stream of EMG.")
    montage = make_montage(
        of_emg, options.emg or (past.setup.channels if past else None), options.rate_hz
    )
    check_shape(f"the stream {streams[0].name}", 1, len(montage.channels), montage.rate_hz)
    require(montage.rate_hz >= FRAME_HZ, f"{montage.rate_hz:g} Hz is too slow to be EMG.")
    if past:
        _check_continues(past, streams, montage)
        warning = _changed_device(past.setup.streams, streams, options, attended)
        notes = [warning] if warning else []
    else:
        warning, notes = "", _notes(start, options, montage, streams[0].speed)
    for name in start.labels.values():
        if name not in (channels := streams[-1].channels):
            raise InputError(f"{unknown('label', name, channels)} Map each as --dof LABEL=DOF.")
    _check_fit(start, of_emg, montage)
    return StreamConnection(source, streams, began, montage, notes, warning)


def resumed_options(options: StreamOptions, past: Session) -> StreamOptions:
    """The rate may still be put right, until something has been done at the wrong one."""
    setup, stored = past.setup, past.setup.streams
    names = [stream.name for stream in stored] or [setup.stream]
    labels = names.pop() if setup.labels else None
    if stored and stored[0].source_id.startswith(BOARD_ID):
        board = stored[0].source_id.removeprefix(BOARD_ID)
        fix = f"Name it again: --device {board}"
        require(bool(options.device or options.streams), f"{past.path} began with a board. {fix}")
    begun = past.valid("cue") or past.valid("trial")
    changed = {
        "the number of streams": len(options.streams) not in (0, len(names)),
        "--labels": options.labels and not labels,
        "--rate": options.rate_hz not in (None, setup.rate_hz) and begun,
        "--mains": options.mains_hz not in (None, setup.mains_hz),
        "--envelope": options.envelope and not setup.envelope,
    }
    refuse_changes(past, [name for name, differs in changed.items() if differs])
    overridden = stored and stored[0].rate_hz != setup.rate_hz
    rate = options.rate_hz or (setup.rate_hz if overridden else None)
    if options.device:
        require(not labels and len(names) == 1, f"{past.path} has more streams than one board.")
        return replace(options, rate_hz=rate)
    return replace(
        options, streams=options.streams or names, labels=options.labels or labels, rate_hz=rate
    )


def _check_continues(past: Session, streams: list[Description], montage: Montage) -> None:
    same = (tuple(montage.channels), montage.dtype) == (past.setup.channels, past.emg.dtype)
    if stored := past.setup.streams:
        same &= [old.signal for old in stored] == [new.signal for new in streams]
    else:
        same &= montage.rate_hz == past.setup.rate_hz
    name = listing(stream.name for stream in streams)
    require(
        same,
        f"the stream {name} does not have the channels, rate, unit and sample type of {past.path}.",
    )


def _changed_device(
    stored: Sequence[Description],
    streams: list[Description],
    options: StreamOptions,
    attended: bool,
) -> str:
    """With no one to see the warning, only an amplifier that was named outright may take over."""
    changes, addresses = [], [*options.streams, options.labels]
    for old, new, address in zip(stored, streams, addresses, strict=False):
        if old.device != new.device:
            changes.append(f"The stream is now {new.device}, and was {old.device}.")
            outright = f"{new.name}@{new.source_id or new.host}"
            fix = f"To go on with it, pass --stream {outright}."
            require(
                attended or address != old.name, f"the amplifier has changed. {changes[-1]} {fix}"
            )
    return " ".join(changes)


def _check_fit(start: SessionStart, streams: list[Description], montage: Montage) -> None:
    name = f"the stream {listing(stream.name for stream in streams)}"
    for model in start.models.values():
        try:
            model.locate(name, montage.channels, montage.rate_hz, streams[0].envelope or None)
        except InputError as error:
            fix = f" Not taken for EMG: {listing(montage.unused)}. --emg chooses the channels."
            raise InputError(f"{error}{fix if montage.unused else ''}") from None
    trained = [p for n, p in condition_protocols(start.protocol).items() if n not in start.models]
    if (count := max((own.channels or 0 for own in trained), default=0)) > len(montage.channels):
        raise InputError(
            f"{name} has {len(montage.channels)} channels, and {count} were asked for."
        )


def _notes(
    start: SessionStart, options: StreamOptions, montage: Montage, speed: float
) -> list[str]:
    notes = [f"The stream is played at {speed:g} times real time."] if speed != 1 else []
    if montage.unused:
        reasons = listing(f"{name} ({reason})" for name, reason in montage.unused.items())
        notes.append(f"Recorded, but not taken for EMG: {reasons}.")
    if model := start.model:
        if unit_factor(montage.unit, model.unit) not in (None, 1):
            notes.append(
                f"The stream is in {montage.unit}, and is converted to the model's {model.unit}."
            )
        if options.mains_hz not in (None, model.signal.mains_hz):
            notes.append(f"The model was trained for mains at {model.signal.mains_hz:g} Hz.")
    return notes
