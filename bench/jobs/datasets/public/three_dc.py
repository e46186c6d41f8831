"""Côté-Allard's 3DC set: ten raw channels at 1 kHz, and 5 s of one class in each file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar

from bench.jobs.datasets.base import CUED_BASELINES, DataSet, Split, numbered
from recordings import Recording, import_recording

_CUES = (
    "0=rest,1=deviation+,2=wrist+,3=deviation-,4=wrist-,5=rotation-,6=rotation+,"
    "7=power,8=open,9=tripod,10=pinch"
)
_OWN_FROM = (1, 2)
"""Before this repetition and class, person 14's test files are copies of person 13's."""


def read_grips(sources: Path | Sequence[Path], name: str, **options: Any) -> Recording:
    pattern = "3dc_EMG_gesture_{repetition}_{cue}"
    return import_recording(
        sources, from_names=pattern, rate_hz=1000, emg="1-10", movements=_CUES, name=name, **options
    )


class ThreeDc(DataSet):
    people = numbered(1, 22)
    copies: ClassVar = {"21": "19"}
    question = "Are eleven classes told apart?"
    method = "Trained on the train files, and tested on the test files of five minutes later."
    baselines = CUED_BASELINES
    repository = "LibEMG/3DCDataset"
    commit = "1af9058237a5d79a883feb2ce61f4d59090288ac"
    citation = (
        "Côté-Allard et al., IEEE Trans. Neural Syst. Rehabil. Eng. 27(4):760-771 (2019), and "
        "doi:10.3389/fbioe.2020.00158"
    )
    megabytes = 17

    def files(self, person: str) -> list[str]:
        return [
            f"Participant{person}/{part}/EMG/3dc_EMG_gesture_{repetition}_{cue}.txt"
            for part in ("train", "test")
            for repetition in range(4)
            for cue in range(11)
            if (person, part) != ("14", "test") or (repetition, cue) >= _OWN_FROM
        ]

    def split(self, files: Sequence[Path], person: str) -> Split:
        worn: dict[str, Any] = {"electrodes": "ring", "mains_hz": 60}
        test = read_grips(files[44:], "test", **worn)
        if person == "14":
            test = test.noting("13 test files are copies of person 13's, and are left out.")
        return Split(read_grips(files[:44], "training", **worn), test)
