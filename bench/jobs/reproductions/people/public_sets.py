"""A person's folder of a public set, in the parts and with the scores that the reproductions use."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bench.jobs.datasets.public.armband_shift import read_shift
from bench.jobs.datasets.public.graded_effort import at_level, read_effort
from decoders import Model
from decoders.scoring import measures
from decoders.scoring.frames import score
from decoders.scoring.held_out import whole
from recordings import Recording, import_recording


def people_in(folder: Path) -> list[Path]:
    """A data set's folders, one for each person or sitting."""
    return sorted(path for path in folder.glob("[!.]*") if path.is_dir())


def at_effort(person: Path, percent: int) -> Recording:
    """From `graded-effort`: every file of one effort."""
    return read_effort(person, percent, person.name)


def myo_files(person: Path, *folders: str) -> Recording:
    """From `armband-shift` or `cursor-control`: every file of these folders."""
    return read_shift([person / folder for folder in folders], person.name)


def dense_day(day: Path) -> Recording:
    """From `dense-64`, whose runs were saved as the arrays `emg` and `cue`."""
    cues, files = "1=grip+,2=wrist-,3=wrist+,4=grip-", sorted(day.glob("*.npz"))
    return import_recording(
        files, rate_hz=1000, emg="emg", cues="cue", movements=cues, name=day.name
    )


def right_effort(model: Model, recording: Recording, percent: int) -> float:
    return measures.right_effort(model, score(model, whole(at_level(recording, percent))).frames)


def firm_movement(model: Model, recording: Recording) -> float:
    return measures.firm_movement(model, score(model, whole(recording)).frames)


def cued_runs(recording: Recording) -> Iterator[tuple[np.ndarray, slice]]:
    """The cue and the samples of each run that is not rest. These sets have one cue to a run."""
    labels = recording.require_labels()
    for start, stop in recording.runs:
        if (cue := np.asarray(labels[start : start + 1])[0]).any():
            yield cue, slice(start, stop)
