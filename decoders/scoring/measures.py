"""The single numbers by which decoders are ranked. Each is of a model and its held-out frames."""

from collections.abc import Callable, Collection

import numpy as np

from decoders.control.directions import on_side
from decoders.control.model import Model
from decoders.scoring.frames import HeldOutFrames
from decoders.scoring.movements import REST, Confusion

Measure = Callable[[Model, HeldOutFrames], float]


def right_movement(model: Model, frames: HeldOutFrames) -> float:
    """Accuracy without rest."""
    found = frames.confusion(model)
    return _mean_accuracy(found, set(found.movements) - {REST})


def right_pair(model: Model, frames: HeldOutFrames) -> float:
    """Accuracy of the movements that are made at once."""
    found = frames.confusion(model)
    return _mean_accuracy(found, found.combined)


def right_effort(model: Model, frames: HeldOutFrames) -> float:
    """After each run's first second: the others are still, and the cued DoF is within 0.25 of its
    label. Past the end of the hand's range, it need only be above 0.75."""
    level, along, still = _along_cues(model, frames.after(1.0))
    return float(np.mean(still & np.where(level > 1, along > 0.75, np.abs(along - level) <= 0.25)))


def firm_movement(model: Model, frames: HeldOutFrames) -> float:
    """After each run's first half second: the others are still, and the cued DoF is above 0.5."""
    _, along, still = _along_cues(model, frames.after(0.5))
    return float(np.mean(still & (along > 0.5)))


MEASURES: dict[str, Measure] = {
    "accuracy": lambda model, frames: frames.confusion(model).accuracy,
    "contraction_accuracy": lambda model, frames: frames.confusion(model).contraction_accuracy,
    "right_movement": right_movement,
    "right_pair": right_pair,
    "right_effort": right_effort,
}


def _mean_accuracy(found: Confusion, movements: Collection[str]) -> float:
    shares = [row["accuracy"] for row in found.rows() if row["movement"] in movements]
    return float(np.mean(shares)) if shares and np.isfinite(found.accuracy) else np.nan


def _along_cues(model: Model, frames: HeldOutFrames) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cue's size, the estimate along it after its gain, and whether the other DoFs are still."""
    moving = frames.known & frames.targets.any(axis=1)
    cues, estimates = frames.targets[moving], frames.estimates[moving]
    along = np.sum(estimates * on_side(model.gains, estimates) * np.sign(cues), axis=1)
    still = ~(frames.judged(model).beyond[moving] * (cues == 0)).any(axis=1)
    return np.abs(cues).max(axis=1), along, still
