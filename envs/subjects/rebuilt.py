"""A body whose EMG is rebuilt from a person's own recording.

It is their rest EMG plus, for each direction being pushed, a stretch of their own EMG for that
direction, scaled by the effort. Independent signals add in power, and so do envelopes here.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from envs.subjects.body import Emitter
from recordings.dofs import movement_name


@dataclass(frozen=True, eq=False)
class Rebuilt:
    rate_hz: float
    channels: tuple[str, ...]
    envelope: bool
    rest: np.ndarray
    active: dict[str, np.ndarray]
    """For each movement, what it adds to rest at an effort of 1."""
    turned: float = 0.0

    def shifted(self, fraction: float) -> "Rebuilt":
        return replace(self, turned=self.turned + fraction)

    def start(self, dofs: Sequence[str], rng: np.random.Generator, clock_s: float) -> Emitter:
        rest = _Tape(self.rest, rng)
        tapes = [
            (index, sign, _Tape(self.active[name], rng))
            for index, dof in enumerate(dofs)
            for sign in (1, -1)
            if (name := movement_name(dof, sign)) in self.active
        ]

        def emit(efforts: np.ndarray, counts: Sequence[int]) -> np.ndarray:
            count = sum(counts)
            emg = rest.play(count) ** 2 if self.envelope else rest.play(count)
            for index, sign, tape in tapes:
                push = np.maximum(sign * efforts[:, index], 0).repeat(counts)
                added = push[:, None] * tape.play(count)
                emg = emg + (added**2 if self.envelope else added)
            emg = np.sqrt(emg) if self.envelope else emg
            if self.turned:  # with no geometry to go on, channels are taken to be a ring, in order
                emg = emg + self.turned * (np.roll(emg, -1, axis=1) - emg)
            return emg

        return emit


class _Tape:
    """Plays samples forwards, and backwards on reaching an end, so that there is never a jump."""

    def __init__(self, samples: np.ndarray, rng: np.random.Generator) -> None:
        self._samples, self._at = samples, int(rng.integers(2 * len(samples)))

    def play(self, count: int) -> np.ndarray:
        length = len(self._samples)
        places = (self._at + np.arange(count)) % (2 * length)
        self._at += count
        return self._samples[np.minimum(places, 2 * length - 1 - places)]


def rebuild(
    rate_hz: float,
    channels: tuple[str, ...],
    envelope: bool,
    rest: Sequence[np.ndarray],
    movements: dict[str, list[tuple[np.ndarray, float]]],
) -> Rebuilt:
    """From stretches of rest, and for each movement stretches with the level that the label held."""
    quiet = np.concatenate([part if envelope else part - part.mean(axis=0) for part in rest])
    rest_power = np.mean(quiet**2, axis=0)
    active = {}
    for name, stretches in movements.items():
        added = []
        for part, level in stretches:
            if envelope:
                extra = np.sqrt(np.maximum(part**2 - rest_power, 0))
            else:  # the stretch holds rest activity too, which must not be counted twice
                power = np.maximum(part.var(axis=0), np.finfo(float).tiny)
                extra = (part - part.mean(axis=0)) * np.sqrt(np.maximum(1 - rest_power / power, 0))
            added.append(extra / level)
        # People vary between repetitions. Splicing those as they are would add jumps that nobody
        # makes within one contraction, so each is brought to their common overall size.
        sizes = np.array([np.sqrt(np.mean(part**2)) for part in added])
        gains = np.sqrt(np.mean(sizes**2)) / np.where(sizes > 0, sizes, np.inf)
        active[name] = np.concatenate(
            [gain * part for gain, part in zip(gains, added, strict=True)]
        )
    offset = 0 if envelope else np.concatenate(rest).mean(axis=0)
    return Rebuilt(rate_hz, channels, envelope, quiet + offset, active)
