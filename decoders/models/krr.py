"""Kernel ridge regression with a Gaussian kernel (Hahne, equations 6–9).

The exact method keeps every training frame. Here at most `centres` evenly spaced frames are kept, and
all frames fit their coefficients, a block at a time. So memory and the cost per frame are bounded,
and the result is exact whenever there are no more frames than centres.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from decoders.data.scaling import standardisation
from decoders.data.training_set import TrainingSet
from decoders.models.base import Decoder
from recordings.support.errors import require

WIDTHS = (0.125, 0.25, 0.5, 1.0, 2.0, 4.0)
PENALTIES = np.logspace(-7, -2, 6)
_BLOCK = 1000
_TUNING_FRAMES, _TUNING_CENTRES = 6000, 700


@dataclass
class KernelRidge(Decoder):
    keeps_frames: ClassVar[bool] = True
    width: float | None = None
    """σ of equation 7, per standardised feature."""
    penalty: float | None = None
    """λ per frame. By default, it and the width are cross-validated."""
    centres: int = 2000

    def __post_init__(self) -> None:
        given = [value for value in (self.width, self.penalty) if value is not None]
        require(all(value > 0 for value in given), "width and penalty must be above 0.")
        require(1 <= self.centres <= 10_000, "centres must be from 1 to 10000.")

    def fit(self, data: TrainingSet) -> None:
        self.mean_, self.gain_ = standardisation(data.features)
        self.offset_ = data.targets.mean(axis=0)
        x, y = (data.features - self.mean_) * self.gain_, data.targets - self.offset_
        self.width_, self.penalty_ = self._tune(x, y, data)
        self.centres_ = x[_spaced(len(x), self.centres)]
        inner = kernel(self.centres_, self.centres_, self.width_)
        if len(x) <= self.centres:
            self.dual_ = np.linalg.solve(inner + self.penalty_ * len(x) * np.eye(len(x)), y)
            return
        gram, cross = np.zeros(inner.shape), np.zeros((len(inner), y.shape[1]))
        for start in range(0, len(x), _BLOCK):
            block = kernel(x[start : start + _BLOCK], self.centres_, self.width_)
            gram += block.T @ block
            cross += block.T @ y[start : start + _BLOCK]
        self.dual_ = _solve(gram, inner, cross, self.penalty_ * len(x))

    def _tune(self, x: np.ndarray, y: np.ndarray, data: TrainingSet) -> tuple[float, float]:
        widths = [self.width] if self.width else WIDTHS
        penalties = [self.penalty] if self.penalty else PENALTIES.tolist()
        error = np.zeros((len(widths), len(penalties)))
        used = _spaced(len(x), _TUNING_FRAMES)
        for masks in data.splits(3) if error.size > 1 else ():
            fit, check = (used[mask[used]] for mask in masks)
            centres = x[fit[_spaced(len(fit), _TUNING_CENTRES)]]
            for row, width in zip(error, widths, strict=True):
                block, seen, inner = (
                    kernel(part, centres, width) for part in (x[fit], x[check], centres)
                )
                gram, cross = block.T @ block, block.T @ y[fit]
                for index, penalty in enumerate(penalties):
                    dual = _solve(gram, inner, cross, penalty * len(fit))
                    row[index] += np.sum((seen @ dual - y[check]) ** 2)
        best = np.unravel_index(error.argmin(), error.shape)
        return widths[best[0]], penalties[best[1]]

    def predict(self, features: np.ndarray) -> np.ndarray:
        x = (features - self.mean_) * self.gain_
        parts = np.split(x, range(_BLOCK, len(x), _BLOCK))
        return (
            np.concatenate([kernel(p, self.centres_, self.width_) @ self.dual_ for p in parts])
            + self.offset_
        )


def kernel(a: np.ndarray, b: np.ndarray, width: float) -> np.ndarray:
    values = a @ (2 * b.T)
    values -= np.sum(a**2, axis=1)[:, None]
    values -= np.sum(b**2, axis=1)
    values /= width * a.shape[1]
    return np.exp(np.maximum(values, -100, out=values), out=values)  # subnormal numbers are slow


def _spaced(count: int, most: int) -> np.ndarray:
    return np.arange(count) if count <= most else np.arange(most) * count // most


def _solve(gram: np.ndarray, inner: np.ndarray, cross: np.ndarray, ridge: float) -> np.ndarray:
    matrix = gram + ridge * inner
    matrix.flat[:: len(matrix) + 1] += 1e-9 * gram.diagonal().mean()  # centres may nearly coincide
    return cho_solve(cho_factor(matrix, overwrite_a=True, check_finite=False), cross)
