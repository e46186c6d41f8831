"""The public Myo readings: each file is a minute of one movement, in turns of 5 s with rest."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bench.jobs.datasets.base import CUED_BASELINES, DataSet, Glob, Split
from recordings import Recording, import_recording
from recordings.core.dofs import parse_combination

_MOVEMENTS = ("wrist+", "wrist-", "deviation+", "deviation-", "rotation+", "rotation-", "grip+")
_CUES = ",".join(f"{cue}={name}" for cue, name in enumerate(_MOVEMENTS, 1))
_NEW_SAMPLES = 4000


def read_sitting(files: Sequence[Path], **options: Any) -> Recording:
    """Some files have rows that ran together. Those are left out, with a note.

    A file is named after its movement, and the name holds where its rows carry another cue.
    """
    found = import_recording(
        files, rate_hz=200, emg="1-8", cues="9", movements=_CUES, drop_bad_rows=True, **options
    )
    labels, codes = np.array(found.labels), np.array(found.movements)
    for file, (start, stop) in zip(files, found.runs, strict=True):
        cue, own = int(file.stem), codes[start:stop]
        if len(wrong := start + np.flatnonzero((own != 0) & (own != cue))):
            said = f"{file.parent.name}/{file.name} carries the cue {codes[wrong[0]]}"
            found = found.noting(f"{said}. It was read as {cue}, which is the file's name.")
            signs = parse_combination(_MOVEMENTS[cue - 1])
            labels[wrong], codes[wrong] = [signs.get(dof, 0) for dof in found.dofs], cue
    kept = [note for note in found.notes if "never occur" not in note]
    return replace(found, labels=labels, movements=codes, meta=found.meta | {"notes": kept})


def _sittings(glob: Glob, person: str) -> list[int]:
    found = (re.search(r"-(\d+)/", path) for path in glob(f"{person}-*/[1-7].txt"))
    return sorted({int(number[1]) for number in found if number})


class MyoWrist(DataSet):
    question = "Does it last until the next sitting?"
    method = (
        "Trained on the first sitting. Of each file of the second, the first 20 s are the new "
        "data, and the rest is the test. Only people with two sittings of the right hand take part."
    )
    measure = "right_movement"
    baselines = CUED_BASELINES
    repository = "aljazfrancic/myo-readings-dataset"
    commit = "2630b1dd8b83b2fa386f06d536f64254ad541ac5"
    folder = "_readings_right_hand"
    licence = "MIT"
    citation = "github.com/aljazfrancic/myo-readings-dataset"
    megabytes = 7

    @property
    def headcount(self) -> str:
        return "38"

    def people_in(self, glob: Glob) -> list[str]:
        named = {path.partition("-")[0] for path in glob("[0-9]*-[0-9]*/[1-7].txt")}
        return sorted(person for person in named if len(_sittings(glob, person)) > 1)

    def files(self, person: str, sittings: Sequence[int] = (1, 2)) -> list[str]:
        return [f"{person}-{sitting}/{cue}.txt" for sitting in sittings for cue in range(1, 8)]

    def files_in(self, glob: Glob, person: str) -> list[str]:
        """Not everyone's sittings are numbered from 1."""
        found = _sittings(glob, person)
        return self.files(person, found[:2] if len(found) > 1 else (1, 2))

    def others(self, person: str) -> str:
        return f"{person}-*/*"

    def split(self, files: Sequence[Path], person: str) -> Split:
        later = read_sitting(files[7:], electrodes="ring")
        if (used := [files[0].parent.name, files[7].parent.name])[1] != f"{person}-2":
            later = later.noting(f"The first two sittings are {' and '.join(used)}.")
        new = later.crop([(start, start + _NEW_SAMPLES) for start, _ in later.runs])
        return Split(
            read_sitting(files[:7], electrodes="ring"),
            later.crop([(start + _NEW_SAMPLES, stop) for start, stop in later.runs]),
            new,
        )
