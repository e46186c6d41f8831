"""Côté-Allard's Myo set: 5 s of one class in each file, as samples with no header."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bench.jobs.datasets.base import CUED_BASELINES, DataSet, Split
from recordings import Recording, import_recording

_CLASSES = ("rest", "deviation+", "wrist+", "deviation-", "wrist-", "grip+", "grip-")
_FILES = 4 * len(_CLASSES)
"""Of one round. File N is repetition N // 7 of class N % 7."""


def read_round(files: Sequence[Path], name: str, **options: Any) -> Recording:
    cues = ",".join(f"{code}={_CLASSES[code % len(_CLASSES)]}" for code in range(_FILES))
    recording = import_recording(
        files,
        from_names="classe_{cue}",
        binary="int16",
        channels=8,
        emg="1-8",
        rate_hz=200,
        movements=cues,
        name=name,
        **options,
    )
    numbers = np.arange(len(recording.runs)) // len(_CLASSES)
    return replace(recording, repetitions=np.repeat(numbers, np.diff(recording.runs).ravel()))


class MyoGestures(DataSet):
    people = ("Female0", "Female1", *(f"Male{number}" for number in range(15)))
    question = "Are seven classes told apart, for people on whom nothing was developed?"
    method = "Trained on the first round of four repetitions, and tested on the two later rounds."
    published = "On myo-gestures, its paper's best network, pretrained on 19 others, has 0.983."
    baselines = CUED_BASELINES
    repository = "UlysseCoteAllard/MyoArmbandDataset"
    commit = "4de3efef85356fbf565d96a150f386d99165cfee"
    folder = "EvaluationDataset"
    licence = "GPL-3.0"
    citation = "Côté-Allard et al., IEEE Trans. Neural Syst. Rehabil. Eng. 27:760, 2019"
    megabytes = 1.4

    def files(self, person: str) -> list[str]:
        rounds = "training0", "Test0", "Test1"
        return [f"{person}/{one}/classe_{code}.dat" for one in rounds for code in range(_FILES)]

    def split(self, files: Sequence[Path], person: str) -> Split:
        training, *tests = (
            read_round(files[at * _FILES : (at + 1) * _FILES], name, electrodes="ring")
            for at, name in enumerate(("training", "test-0", "test-1"))
        )
        return Split(training, tests)
