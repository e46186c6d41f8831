"""Simulated subjects, each with the data that a decoder is trained and checked on."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bench.evaluation.folds import HeldOut, whole
from bench.results import Row
from envs.subjects.subject import Subject, simulated_subject
from envs.tasks.calibration import both_ways
from recordings import Recording


def stream_of(seed: int, *names: object) -> np.random.Generator:
    """A generator that depends on the seed and on what it is for, never on the order of work."""
    return np.random.default_rng([seed, *(zlib.crc32(str(name).encode()) for name in names)])


@dataclass(frozen=True, eq=False)
class Participant:
    subject: Subject
    dofs: tuple[str, ...]
    movements: list[str]
    training: Recording
    test: HeldOut
    match: list[Row] = field(default_factory=list)


def synthetic(number: int, seed: int, dofs: Sequence[str], sitting: int = 1) -> Participant:
    """A member of the population, calibrated. Each sitting has its own calibration."""
    subject = simulated_subject(number, seed)
    training = subject.calibrate(dofs, stream_of(seed, subject.name, sitting, "calibration"))
    test = subject.calibrate(dofs, stream_of(seed, subject.name, sitting, "test"), rounds=1)
    return Participant(subject, tuple(dofs), both_ways(dofs), training, whole(test))
