"""The observations that SAFE learns from (sections 4 and 6.1)."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import sparse
from scipy.interpolate import make_interp_spline
from scipy.sparse.linalg import spsolve

from decoders.training_set import TrainingSet
from recordings import FRAME_HZ, InputError

Response = Literal["velocity", "acceleration", "position"]

FOLDS = 5
_SMOOTHING_HZ = 3.0
_MIN_ROWS = 30


@dataclass(frozen=True, eq=False)
class Rows:
    history: np.ndarray
    """Row × channel × lag: each channel's recent past, oldest first, on a scale of 0…1."""
    position: np.ndarray
    response: np.ndarray
    group: np.ndarray
    """The run or repetition of each row."""
    kind: Response = "velocity"

    def __len__(self) -> int:
        return len(self.response)

    def take(self, keep: np.ndarray) -> "Rows":
        arrays = ("history", "position", "response", "group")
        return replace(self, **{name: getattr(self, name)[keep] for name in arrays})

    def folds(self, by_group: bool) -> np.ndarray:
        """A fold for each row: contiguous as in the paper, or whole runs or repetitions.

        Movements are often recorded in blocks, and a contiguous fold then holds out whole movements.
        """
        groups, index = np.unique(self.group, return_inverse=True)
        if by_group and len(groups) >= 3:
            return index % FOLDS
        return np.arange(len(self)) * FOLDS // len(self)


def channel_gains(envelopes: np.ndarray) -> np.ndarray:
    """Factors that put each envelope on 0…1. A few spikes are allowed to exceed 1."""
    top = np.quantile(np.abs(envelopes), 0.995, axis=0)
    top = np.where(top > 0, top, np.abs(envelopes).max(axis=0))
    return 1 / np.where(top > 0, top, np.inf)


def derivative(position: np.ndarray, order: int) -> np.ndarray:
    """Velocity (1) or acceleration (2) from a penalised sixth-order spline of position."""
    count, degree = len(position), order + 2
    difference = sparse.eye_array(count, format="csr")
    for _ in range(degree):
        difference = difference[1:] - difference[:-1]
    weight = (2 * np.sin(np.pi * _SMOOTHING_HZ / FRAME_HZ)) ** (-2 * degree)
    smooth = spsolve(
        (sparse.eye_array(count) + weight * difference.T @ difference).tocsc(), position
    )
    time_s = np.arange(count) / FRAME_HZ
    return make_interp_spline(time_s, smooth, k=5)(time_s, nu=order)


def make_rows(
    data: TrainingSet, dof: int, gains: np.ndarray, kind: Response, lags: int, stride: int
) -> Rows:
    """A row every `stride` frames, wherever a whole history lies within one unbroken stretch."""
    frames, responses = [], []
    for part in data.stretches():
        position = data.targets[part, dof]
        if len(position) >= max(lags, 8):
            order = ("position", "velocity", "acceleration").index(kind)
            response = derivative(position, order) if order else position
            frames.append(np.arange(part.start + lags - 1, part.stop, stride))
            responses.append(response[frames[-1] - part.start])
    if sum(map(len, frames)) < _MIN_ROWS:
        raise InputError(
            f"the training data are too short for SAFE: they give {sum(map(len, frames))} responses, "
            f"and it needs {_MIN_ROWS} (about {_MIN_ROWS * stride / FRAME_HZ:.0f} s)."
        )
    now = np.concatenate(frames)
    history = (data.features[now[:, None] + np.arange(1 - lags, 1)] * gains).transpose(0, 2, 1)
    return Rows(history, data.targets[now, dof], np.concatenate(responses), data.group[now], kind)
