"""Campbell's set: a Myo before and after it was turned, with 3 s of one class in each file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bench.jobs.datasets.base import CUED_BASELINES, DataSet, Split, numbered
from recordings import Recording, import_recording

TESTED_TRIALS = ("trial_2", "trial_3", "trial_4")
"""After the shift. `trial_1` is kept for whatever must be learned about it."""
_CUES = "0=grip+,1=grip-,2=rest,3=wrist-,4=wrist+"


def read_shift(sources: Sequence[Path], name: str, **options: Any) -> Recording:
    pattern = "R_{repetition}_C_{cue}"
    return import_recording(
        sources, from_names=pattern, rate_hz=200, emg="1-8", movements=_CUES, name=name, **options
    )


class ArmbandShift(DataSet):
    people = numbered(0, 20)
    question = "Does it survive a turned armband?"
    method = (
        "Trained on repetitions 0 to 3 before the turn, and tested on trials 2 to 4 after it. The "
        "new data are trial 1 (30 s), of which a top-up gets the first repetition (15 s)."
    )
    measure = "right_movement"
    baselines = CUED_BASELINES
    repository = "LibEMG/CIILData"
    commit = "b7230dd253b3cd2c2603f5fdeb0c3711551ba19f"
    folder = "ElectrodeShift"
    citation = "Campbell et al., doi:10.1186/s12984-024-01355-4"
    megabytes = 1

    def files(self, person: str) -> list[str]:
        return [
            f"subject{person}/{part}/R_{repetition}_C_{cue}.csv"
            for part in ("training", "trial_1", *TESTED_TRIALS)
            for repetition in range(4 if part == "training" else 2)
            for cue in range(5)
        ]

    def others(self, person: str) -> str:
        return f"subject{person}/*"

    def split(self, files: Sequence[Path], person: str) -> Split:
        parts = {"training": files[:20], "test": files[30:], "new": files[20:30]}
        parts["cued"] = files[20:25]
        return Split(**{n: read_shift(own, n, electrodes="ring") for n, own in parts.items()})
