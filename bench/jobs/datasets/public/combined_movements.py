"""Kanoga's set: a Myo, with seven movements and 14 pairs. Each file begins and ends at rest."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bench.jobs.datasets.base import CUED_BASELINES, DataSet, Split, numbered
from recordings import Recording, import_recording

_WRIST, _TURNS = ("wrist+", "wrist-", "deviation+", "deviation-"), ("rotation+", "rotation-")
MOVEMENTS = (
    *("rest", *_WRIST, *_TURNS, "grip+"),
    *(one + other for one in (*_TURNS, "grip+") for other in _WRIST),
    *("grip+" + turn for turn in _TURNS),
)
"""From M1 on. These are the codes of the same lab's long-term set, and they fit the signals."""
_STEADY = 400, 700


def read_steady(files: Sequence[Path], movements: int, name: str, **options: Any) -> Recording:
    """From 2 to 3.5 s of each file, among the first so many `movements`."""
    cues = ",".join(f"{code}={one}" for code, one in enumerate(MOVEMENTS[:movements], 1))
    whole = import_recording(
        files,
        from_names="M{cue}T{repetition}",
        rate_hz=200,
        emg="1-8",
        movements=cues,
        name=name,
        **options,
    )
    return whole.crop([(at + _STEADY[0], min(at + _STEADY[1], stop)) for at, stop in whole.runs])


class CombinedMovements(DataSet):
    people = numbered(1, 25)
    question = "Can it make two movements at once?"
    method = (
        "Trained on trials 1 and 2 of all 22 classes, and tested on trials 3 to 5. Only the steady "
        "part of each file is used, from 2 to 3.5 s."
    )
    measure = "right_pair"
    baselines = CUED_BASELINES
    repository = "Suguru55/SS-STM_for_MyoDatasets"
    commit = "25c3b2c96fb85705dce483e3513124c1f17f2c17"
    folder = "data"
    licence = "Apache-2.0"
    citation = "Kanoga et al., Biomed. Signal Process. Control, 2021"
    megabytes = 8

    def files(self, person: str) -> list[str]:
        codes = range(1, len(MOVEMENTS) + 1)
        return [f"sub{person}/M{code}T{trial}.csv" for trial in range(1, 6) for code in codes]

    def split(self, files: Sequence[Path], person: str) -> Split:
        count = len(MOVEMENTS)
        return Split(
            read_steady(files[: 2 * count], count, "training", electrodes="ring"),
            read_steady(files[2 * count :], count, "test", electrodes="ring"),
        )
