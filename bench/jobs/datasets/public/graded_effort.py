"""Scheme and Englehart's set: eight raw channels at 1 kHz, and 3 s at a known effort in each file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bench.jobs.datasets.base import DataSet, Split, numbered
from recordings import Recording, import_recording

CALIBRATED_PERCENT = 50
TESTED_PERCENTS = (20, 30, 40, 60, 70)
"""Of maximal effort. The calibrated effort is a position of 1."""
_CUES = "1=rest,2=wrist+,3=wrist-,4=rotation+,5=rotation-,6=grip+,7=grip-"


def read_effort(
    sources: Path | Sequence[Path], percent: int, name: str, **options: Any
) -> Recording:
    """The files of one effort. Every movement has the label 1."""
    pattern = f"*_{percent}P_C{{cue}}_R{{repetition}}"
    return import_recording(
        sources, from_names=pattern, rate_hz=1000, emg="1-8", movements=_CUES, name=name, **options
    )


def at_level(recording: Recording, percent: int) -> Recording:
    """With the effort as the label."""
    labels = np.asarray(recording.require_labels(), dtype=float)
    return replace(recording, labels=labels * (percent / CALIBRATED_PERCENT))


class GradedEffort(DataSet):
    people = numbered(1, 10)
    question = "Does the hand follow efforts that were not calibrated?"
    method = (
        "Trained on four repetitions at 50% of maximal effort, and tested on repetitions 1 and 2 "
        "at 20, 30, 40, 60 and 70%."
    )
    measure = "right_effort"
    baselines = (
        ("mixture", "spatial"),
        ("graded", "bands"),
        ("lda", "logbands"),
        ("lda", "hudgins"),
        ("ridge", "rms"),
    )
    repository = "LibEMG/ContractionIntensity"
    commit = "18139b3a7705f2ac523b6a7435830ab470435292"
    citation = "Scheme and Englehart, J. Prosthet. Orthot. 25:76, 2013"
    megabytes = 70

    def files(self, person: str) -> list[str]:
        return [
            f"S{person}/S{person}_{percent}P_C{cue}_R{repetition}.csv"
            for percent in (CALIBRATED_PERCENT, *TESTED_PERCENTS)
            for cue in range(1, 8)
            for repetition in range(1, 5 if percent == CALIBRATED_PERCENT else 3)
        ]

    def others(self, person: str) -> str:
        return f"S{person}/*"

    def split(self, files: Sequence[Path], person: str) -> Split:
        def read(percent: int, name: str) -> Recording:
            own = [file for file in files if f"_{percent}P_" in file.name]
            return read_effort(own, percent, name, electrodes="ring", mains_hz=60)

        tests = [at_level(read(n, f"test-{n}"), n) for n in TESTED_PERCENTS]
        return Split(read(CALIBRATED_PERCENT, "training"), tests)
