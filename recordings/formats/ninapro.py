"""Ninapro's MATLAB files (Atzori et al. 2014)."""

from pathlib import Path

import numpy as np

from recordings.dofs import DIGITS
from recordings.errors import InputError
from recordings.recording import Recording

_GLOVE_DIGITS = [2, 5, 8, 12, 16]


def read_ninapro(path: Path) -> Recording:
    from scipy.io import loadmat

    try:
        content = loadmat(path)
    except Exception as error:
        raise InputError(f"{path} is not a readable MATLAB file ({error}).") from error
    if not {"emg", "glove", "restimulus", "repetition"} <= set(content):
        raise InputError(f"{path} is not a Ninapro DB1 file.")
    repetition = content["repetition"].ravel()
    # Rest is marked 0 and belongs to the repetition before it.
    latest = np.maximum.accumulate(np.where(repetition > 0, np.arange(len(repetition)), 0))
    return Recording(
        emg=np.ascontiguousarray(content["emg"]),
        rate_hz=100,
        envelope=True,
        labels=content["glove"][:, _GLOVE_DIGITS],
        dofs=DIGITS,
        movements=content["restimulus"],
        repetitions=np.maximum(repetition[latest], 1),
        name=path.stem,
        meta={"test_repetitions": [2, 5, 7]},
    )
