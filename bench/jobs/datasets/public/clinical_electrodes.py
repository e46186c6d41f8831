"""The UniBo-INAIL set: the envelopes of four prosthesis electrodes at 500 Hz, and five grips."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bench.jobs.datasets.base import CUED_BASELINES, DataSet, Split, numbered
from recordings import Recording, import_recording
from recordings.core.recording import join_runs
from recordings.core.samples import true_spans

_CUES = "1=rest,2=power,3=pinch,4=tripod,5=point,6=open"
"""In the order in which the authors list them, which we take to be that of their codes."""


def read_clinical(file: Path) -> Recording:
    columns: dict[str, Any] = {"emg": "emg", "cues": "relabel", "repetitions": "gestureCounter"}
    return import_recording(
        file, rate_hz=500, envelope=True, electrodes="separate", movements=_CUES, **columns
    )


def repetitions(recording: Recording, first: int, last: int) -> Recording:
    numbers = recording.repetitions
    assert numbers is not None
    return recording.crop(true_spans((numbers >= first) & (numbers <= last)))


class ClinicalElectrodes(DataSet):
    people = numbered(1, 7)
    question = "Does it hold in another arm posture?"
    method = (
        "On day 1: trained on repetitions 1 to 6 with the arm bent, and tested on 7 to 10 with it "
        "stretched out and raised. The new data are repetitions 1 and 2 in that posture."
    )
    measure = "right_movement"
    baselines = CUED_BASELINES
    repository = "pulp-bio/unibo-inail-semg-dataset"
    commit = "5a9d62e738f165ee0766ef61e2dc35b7d61518bf"
    folder = "data"
    licence = "LGPL-2.1"
    citation = "Zanghieri et al., doi:10.1109/BioCAS58349.2023.10388902"
    megabytes = 75

    def files(self, person: str) -> list[str]:
        return [f"user_{person}_day_1_posture_{posture}.mat" for posture in (1, 4)]

    def others(self, person: str) -> str:
        return f"user_{person}_day_*"

    def split(self, files: Sequence[Path], person: str) -> Split:
        bent, raised = map(read_clinical, files)
        return Split(
            repetitions(bent, 0, 6),
            repetitions(raised, 7, 10),
            repetitions(raised, 0, 2),
        )


class ClinicalPostures(ClinicalElectrodes):
    question = "Does it hold in every arm posture, if it is calibrated in each?"
    method = (
        "On day 1: trained on repetition 2 in each of four postures, and tested on repetitions 7 to "
        "10 in all four."
    )

    def files(self, person: str) -> list[str]:
        return [f"user_{person}_day_1_posture_{posture}.mat" for posture in range(1, 5)]

    def split(self, files: Sequence[Path], person: str) -> Split:
        postures = [replace(read_clinical(f), postures=((0, f.stem[-1]),)) for f in files]
        return Split(self.training(postures), [repetitions(one, 7, 10) for one in postures])

    def training(self, postures: list[Recording]) -> Recording:
        parts = [repetitions(one, 2, 2) for one in postures]
        numbered = (np.full(part.samples, number) for number, part in enumerate(parts, 1))
        return replace(join_runs(parts), repetitions=np.concatenate(list(numbered)))


class ClinicalOnePosture(ClinicalPostures):
    question = "Does it hold in every arm posture, if it is calibrated for as long in one?"
    method = (
        "On day 1: trained on repetitions 1 to 4 with the arm bent, and tested on repetitions 7 to "
        "10 in all four postures."
    )

    def training(self, postures: list[Recording]) -> Recording:
        return repetitions(postures[0], 0, 4)
