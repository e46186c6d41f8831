"""Reading a session."""

import json
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from recordings import hdf5
from recordings.errors import InputError
from recordings.files import PathLike
from recordings.limits import check_loadable, check_shape
from recordings.recording import Recording
from recordings.samples import LazySamples, Span, load_if_small
from recordings.timing import Timing, examine

if TYPE_CHECKING:
    import h5py

FORMAT_VERSION = 1
FRAME_TABLES = ("ends", "targets", "estimates", "commands", "positions", "angles_deg", "latency_s")
TABLES = ("emg", "timestamps", "events", *FRAME_TABLES)

Event = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Session:
    path: Path
    settings: dict[str, Any]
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

    @property
    def finished(self) -> bool:
        return len(self.valid("trial")) == self.settings["trials"]

    def of_kind(self, *kinds: str) -> list[Event]:
        return [event for event in self.events if event["kind"] in kinds]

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
                found[-1] |= ending | {"invalid": event["invalid"]}
            elif event["kind"] == f"{what}_discarded":
                for attempt in found:
                    if attempt["index"] == event["index"] and not attempt["invalid"]:
                        attempt["invalid"] = event["reason"]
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
        """Of each run that is long enough to tell."""
        return [found for a, b in self.runs if (found := examine(self.timestamps[a:b]))]

    def recording(self) -> Recording:
        """All of the EMG. The labels are the calibration cues or, with none, the trials' targets."""
        if not len(self.emg):
            raise InputError(f"{self.path}: the session ended before any EMG arrived.")
        cues, ends = self.valid("cue"), self.frames["ends"][:, 0]
        labelled = cues or [trial for trial in self.valid("trial") if trial["task"] != "speed"]
        targets = self.frames["targets"]
        known, code, round_ = np.zeros((3, len(ends) + 1), dtype=np.int32)
        names = sorted({attempt["movement"] for attempt in labelled})
        for attempt in labelled:
            frames = slice(attempt["frame"], attempt["stop"])
            known[attempt["frame"] - attempt.get("rested", 0) : attempt["stop"]] = 1
            code[frames] = (names.index(attempt["movement"]) + 1) * targets[frames].any(axis=1)
            round_[attempt["frame"] :] = attempt["round"]
        counts = np.diff(ends, prepend=0, append=len(self.emg))
        values = np.where(known[:-1, None], targets, np.nan).astype(np.float32)
        source = "calibration cues" if cues else "targets of the hold and TAC trials"
        notes = [f"It is a session. Its labels are the {source}, and are NaN at other times."]
        notes += [] if self.closed else ["The session was cut short, and was not closed properly."]
        notes += [
            f"The signal came from {origin}." for origin in [self.settings["origin"]] if origin
        ]
        rate = self.settings["rate_hz"]
        notes += [note for timing in self.timing for note in timing.notes(rate)]
        return Recording(
            load_if_small(self.emg),
            rate,
            tuple(self.settings["channels"]),
            self.settings["envelope"],
            labels=load_if_small(_Held(values, ends, len(self.emg))) if labelled else None,
            dofs=tuple(self.settings["dofs"]) if labelled else (),
            cued=bool(labelled),
            run_starts=tuple(start for start, _ in self.runs),
            movements=code.repeat(counts) if labelled else None,
            repetitions=np.maximum(round_, 1).repeat(counts) if cues else None,
            name=self.path.stem,
            subject=self.settings["subject"],
            meta={"notes": notes, "effective_rate_hz": self.effective_rate_hz},
        )

    @property
    def effective_rate_hz(self) -> float | None:
        return float(np.median([timing.rate_hz for timing in self.timing])) if self.timing else None


class _Held(LazySamples):
    """A value for each frame, seen as a value for each sample."""

    def __init__(self, values: np.ndarray, ends: np.ndarray, samples: int) -> None:
        super().__init__((samples, values.shape[1]), values.dtype)
        self._values, self._ends = np.vstack([values, np.full_like(values[:1], np.nan)]), ends

    def read(self, start: int, stop: int) -> np.ndarray:
        return self._values[np.searchsorted(self._ends, np.arange(start, stop), side="right")]


def open_session(path: PathLike) -> Session:
    with hdf5.reading(path) as file:
        return read_session(file, Path(path))


def read_session(file: "h5py.File", path: Path) -> Session:
    settings = hdf5.read_settings(file, "session", FORMAT_VERSION)
    stored = {name: hdf5.dataset(file, name) for name in TABLES}
    lengths = dict(zip(TABLES, hdf5.dataset(file, "lengths")[()].tolist(), strict=True))
    check_shape(path, lengths["emg"], stored["emg"].shape[1], settings["rate_hz"])
    check_loadable(path, 8 * max(lengths.values()))

    def rows(name: str) -> np.ndarray:
        return stored[name][: lengths[name]]

    return Session(
        path,
        settings,
        hdf5.StoredSamples(stored["emg"], lengths["emg"], path),
        rows("timestamps")[:, 0],
        {name: rows(name) for name in FRAME_TABLES},
        [json.loads(line) for line in rows("events").tobytes().splitlines()],
        bool(hdf5.dataset(file, "closed")[0]),
        "model" in file,
    )
