"""Reading a session."""

import json
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from recordings.core.recording import Recording
from recordings.core.samples import LazySamples, Span, load_if_small
from recordings.core.timing import Timing, earliest, examine
from recordings.sessions.labels import HeldLabels, MeasuredLabels
from recordings.sessions.setup import SessionSetup
from recordings.storage import hdf5
from recordings.support.errors import InputError, listing
from recordings.support.files import PathLike
from recordings.support.limits import check_loadable, check_shape

if TYPE_CHECKING:
    import h5py

FORMAT_VERSION = 4
FRAME_TABLES = ("ends", "targets", "estimates", "commands", "positions", "angles_deg", "latency_s")
TABLES = ("emg", "timestamps", "events", *FRAME_TABLES)
"""Every session has these. Its settings name any others, under `tables`."""
FIRST_MODEL = "model0"

Event = dict[str, Any]
"""It holds JSON values."""


@dataclass(frozen=True, eq=False)
class Session:
    path: Path
    settings: dict[str, Any]
    """As stored, with the `settings` events applied. `setup` has them typed."""
    emg: LazySamples
    timestamps: np.ndarray
    """As the sender gave them. `clock` events hold the offsets to the receiving machine."""
    frames: dict[str, np.ndarray]
    """A row per frame for each of `FRAME_TABLES`. `ends` counts samples."""
    events: list[Event]
    """Each has a `kind`, and the `frame` and `sample` that come next after it."""
    closed: bool
    """The file was closed in good order."""
    has_model: bool
    version: int = 1
    tables: dict[str, LazySamples] = field(default_factory=dict)
    """`arrivals`, a lab's `hand`, and each stream as it came, unless `emg` is the whole of the only one."""
    first_model: str | None = None
    """The group of the model that it began with. `model` events name those that followed."""

    @cached_property
    def setup(self) -> SessionSetup:
        return SessionSetup.from_stored(self.settings)

    @property
    def last_model(self) -> str | None:
        return [self.first_model, *(event["group"] for event in self.of_kind("model"))][-1]

    def last_model_of(self, condition: str) -> str | None:
        """The one condition of a plain session is named ""."""
        return [self.first_model, *(e["group"] for e in self.of_condition(condition, "model"))][-1]

    @property
    def finished(self) -> bool:
        if not self.setup.trials:  # it only calibrates
            return any(event["complete"] for event in self.of_kind("end"))
        asked = {(one["block"], name) for one in self.setup.blocks for name in one["questions"]}
        answered = {(event["block"], event["question"]) for event in self.of_kind("answer")}
        done = len(self.valid("trial")) + len(self.skipped_trials)
        return done == self.setup.trials and asked <= answered

    @property
    def dropped_movements(self) -> list[str]:
        """Those that the experimenter has dropped, and not restored."""
        used = {event["name"]: event["used"] for event in self.of_kind("movement")}
        return [name for name in used if not used[name]]

    @property
    def skipped_trials(self) -> set[int]:
        """The indices of those that were not run, since they needed a dropped movement."""
        skipped = {event["index"] for event in self.of_kind("trial_skipped")}
        return skipped and skipped - {trial["index"] for trial in self.valid("trial")}

    def of_kind(self, *kinds: str) -> list[Event]:
        return [event for event in self.events if event["kind"] in kinds]

    def of_condition(self, name: str, *kinds: str) -> list[Event]:
        return [event for event in self.of_kind(*kinds) if event.get("condition", "") == name]

    def attempts(self, what: str) -> list[Event]:
        """Each attempt at a `cue` or a `trial`: its start, with `stop`, `stop_sample` and `invalid`.

        `invalid` is "" for those that count, and otherwise the reason.
        """
        found: list[Event] = []
        for event in self.events:
            if event["kind"] == f"{what}_start":
                ending = {"stop": event["frame"], "stop_sample": event["sample"]}
                found.append(event | ending | {"invalid": "the session was interrupted"})
            elif event["kind"] == f"{what}_end":
                ending = {"stop": event["frame"], "stop_sample": event["sample"]}
                if not event["invalid"]:
                    _void(found[:-1], event["index"], "it was calibrated again")
                found[-1] |= ending | {
                    "invalid": event["invalid"],
                    "scores": event.get("scores", {}),
                }
            elif event["kind"] == f"{what}_discarded":
                _void(found, event["index"], event["reason"])
        return found

    def valid(self, what: str) -> list[Event]:
        return [attempt for attempt in self.attempts(what) if not attempt["invalid"]]

    @property
    def runs(self) -> list[Span]:
        """Unbroken stretches of samples."""
        starts = {0, len(self.emg), *(event["sample"] for event in self.of_kind("data_resumed"))}
        return list(pairwise(sorted(starts)))

    @cached_property
    def timing(self) -> list[Timing]:
        """As it was found during the session. For version 1, of each run that is long enough to tell."""
        if self.version == 1:
            return [found for a, b in self.runs if (found := examine(self.timestamps[a:b]))]
        rates = [event["rate_hz"] for event in self.of_kind("clock") if event.get("rate_hz")]
        if not rates:
            return []
        rate = float(np.median(rates))
        gaps = [(e["before_sample"], e["samples"] / rate) for e in self.of_kind("dropped")]
        return [Timing(rate, gaps, 0)]

    @property
    def left_out(self) -> list[str]:
        """The channels that had been set aside when the session ended."""
        used = {event["name"]: event["used"] for event in self.of_kind("channel")}
        return [name for name in used if not used[name]]

    def recording(self) -> Recording:
        """All of the EMG. Its labels are those of the calibration or, with none, the trials' targets."""
        if not len(self.emg):
            raise InputError(f"{self.path}: the session ended before any EMG arrived.")
        setup, mains = self.setup, self.setup.mains_hz
        meta = {"notes": self._notes(), "effective_rate_hz": self.effective_rate_hz}
        recording = Recording(
            load_if_small(self.emg),
            setup.rate_hz,
            setup.channels,
            setup.envelope,
            run_starts=tuple(start for start, _ in self.runs),
            name=self.path.stem,
            subject=setup.subject,
            meta=meta | ({"mains_hz": mains} if mains else {}),
            unit=setup.unit,
            electrodes=setup.protocol.get("electrodes"),
        )
        return self._labelled(recording)

    def _notes(self) -> list[str]:
        notes = [] if self.closed else ["The session was cut short, and was not closed properly."]
        if origin := self.setup.origin:
            notes.append(f"The signal came from {origin}.")
        if self.left_out:
            notes.append(
                f"It includes channels that the session left out: {listing(self.left_out)}."
            )
        return notes + [n for timing in self.timing for n in timing.notes(self.setup.rate_hz)]

    def _labelled(self, recording: Recording) -> Recording:
        cues, ends, targets = self.valid("cue"), self.frames["ends"][:, 0], self.frames["targets"]
        if not (
            labelled := cues or [t for t in self.valid("trial") if t["task"] in ("hold", "tac")]
        ):
            return recording
        moving = np.nan_to_num(targets).any(axis=1)
        known, code, round_ = np.zeros((3, len(ends) + 1), dtype=np.int32)
        names = sorted({attempt["movement"] for attempt in labelled})
        for attempt in labelled:
            frames = slice(attempt["frame"], attempt["stop"])
            known[attempt["frame"] - attempt.get("rested", 0) : attempt["stop"]] = 1
            code[frames] = (names.index(attempt["movement"]) + 1) * moving[frames]
            round_[attempt["frame"] :] = attempt["round"]
        counts = np.diff(ends, prepend=0, append=len(self.emg))
        starts = np.cumsum(counts) - counts
        cued = HeldLabels(np.where(known[:-1, None], targets, np.nan), ends, len(self.emg))
        measured = self._measured(cued) if cues and self.setup.labels else None
        source = "calibration cues" if cues else "targets of the hold and TAC trials"
        source = "movements measured during calibration" if measured else source
        note = f"It is a session. Its labels are the {source}, and other times are unlabelled."
        notes = [note, *(measured.notes if measured else []), *recording.notes]
        return replace(
            recording,
            labels=load_if_small(measured or cued),
            dofs=tuple(self.setup.labels if measured else self.setup.dofs),
            cued=not measured,
            movements=code.repeat(counts),
            postures=tuple(
                (int(starts[one["frame"] - one.get("rested", 0)]), one.get("posture", ""))
                for one in labelled
            ),
            repetitions=np.maximum(round_, 1).repeat(counts) if cues else None,
            meta=recording.meta | {"notes": notes},
        )

    def _measured(self, cues: LazySamples) -> MeasuredLabels:
        """The stream of labels is the last of the streams."""
        setup, number = self.setup, len(self.setup.streams)
        names, labels = setup.streams[-1].channels, setup.labels
        values = self.tables[f"stream{number}"][:][:, [names.index(n) for n in labels.values()]]
        clocks = self.of_kind("clock")
        latest = np.searchsorted([c["sample"] for c in clocks], np.arange(len(self.emg)), "right")
        offsets = np.array([clock["offset_s"] for clock in clocks])[np.maximum(latest - 1, 0)]
        return MeasuredLabels(
            dict(zip(labels, values.T, strict=True)),
            self.tables[f"stream{number}_times"][:].sum(axis=1),
            setup.streams[-1].rate_hz,
            earliest(self.timestamps + offsets, self.effective_rate_hz or setup.rate_hz),
            cues,
            setup.dofs,
        )

    @property
    def effective_rate_hz(self) -> float | None:
        return float(np.median([timing.rate_hz for timing in self.timing])) if self.timing else None


def without_nan(values: dict[str, Any]) -> dict[str, Any]:
    """For an event. JSON has no NaN, so a missing score is None."""
    return {name: None if value != value else value for name, value in values.items()}


def with_nan(values: dict[str, Any]) -> dict[str, Any]:
    return {name: np.nan if value is None else value for name, value in values.items()}


def _void(attempts: list[Event], index: int, reason: str) -> None:
    for attempt in attempts:
        if attempt["index"] == index and not attempt["invalid"]:
            attempt["invalid"] = reason


def open_session(path: PathLike) -> Session:
    """Open the file of a live session, finished or not.

    Parameters
    ----------
    path
        A file that `live` wrote.

    Returns
    -------
    Session
        Its `settings`, `emg`, `frames` and `events`. The EMG stays on disk until it is indexed.
    """
    with hdf5.reading(path) as file:
        return read_session(file, Path(path))


def read_session(file: "h5py.File", path: Path) -> Session:
    settings = hdf5.read_settings(file, "session", FORMAT_VERSION)
    others, version = settings.get("tables", []), int(file.attrs["format_version"])
    stored = {name: hdf5.dataset(file, name) for name in (*TABLES, *others)}
    lengths = dict(zip(stored, hdf5.dataset(file, "lengths")[()].tolist(), strict=True))
    check_shape(path, lengths["emg"], stored["emg"].shape[1], settings["rate_hz"])
    check_loadable(path, 8 * max(lengths.values()))

    def rows(name: str) -> np.ndarray:
        return stored[name][: lengths[name]]

    events = [json.loads(line) for line in rows("events").tobytes().splitlines()]
    for event in events:
        settings |= event["changes"] if event["kind"] == "settings" else {}
    first_model = "model" if version == 1 else FIRST_MODEL
    return Session(
        path,
        settings,
        hdf5.StoredSamples(stored["emg"], lengths["emg"], path),
        rows("timestamps")[:, 0],
        {name: rows(name) for name in FRAME_TABLES},
        events,
        bool(hdf5.dataset(file, "closed")[0]),
        "model" in file,
        version,
        {name: hdf5.StoredSamples(stored[name], lengths[name], path) for name in others},
        first_model if first_model in file else None,
    )
