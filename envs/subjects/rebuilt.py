"""A body whose EMG is rebuilt from a person's own recording.

Each contraction plays one of the person's own, made at about the effort that is wanted. A weaker one
fades it into their rest, and a stronger one scales the part above rest. Independent signals add in
power, and so do envelopes here.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from envs.subjects.body import Emitter
from envs.subjects.takes import Stretches, Take, power, sort_takes, variation
from recordings.core.dofs import movement_name
from recordings.core.ring import turn_ring

_RELAXED = 0.02
"""Below this effort a contraction is over, and the next push is a new repetition."""
_NEARNESS = 0.15
"""A take that is this much further from the wanted effort, on a log scale, is e times less likely."""
_WEAKEST = 0.3
"""Below this share of a take's effort, the relative errors grow no further."""
_STRAYING = 0.3
"""At half of a take's effort, the mean share of the power that goes to another movement's muscles.
It was set on the ramps of three people, which the checks against real people do not score."""
_RISEN, _SETTLED = 0.9, 1.2
"""Of a stretch's median envelope: from where it is a contraction, and up to where it is rest."""
_BLEND_S, _FADING = 0.3, 0.125
"""How long one rest takes to become the next, and the share that a take gives up in a frame."""


@dataclass(frozen=True, eq=False)
class Rebuilt:
    rate_hz: float
    channels: tuple[str, ...]
    envelope: bool
    offset: np.ndarray
    """The amplifier's, which has been taken out of the samples below."""
    rest: np.ndarray
    active: dict[str, np.ndarray]
    """For each movement, the samples of its takes."""
    takes: dict[str, list[Take]]
    variation: np.ndarray
    """See `takes.variation`."""
    turned: float = 0.0

    def shifted(self, fraction: float) -> "Rebuilt":
        return replace(self, turned=self.turned + fraction)

    def start(self, dofs: Sequence[str], rng: np.random.Generator, clock_s: float) -> Emitter:
        rest = _Tape(self.rest, rng)
        movements = [
            (index, sign, _Movement(self, name, rng.spawn(1)[0]))
            for index, dof in enumerate(dofs)
            for sign in (1, -1)
            if (name := movement_name(dof, sign)) in self.active
        ]

        def frame(effort: list[float], count: int) -> np.ndarray:
            parts, resting = [], 1.0
            for index, sign, movement in movements:
                if played := movement.play(sign * effort[index], count):
                    parts.append(played[0])
                    resting -= played[1] ** 2
            # Every take has its own background, and the muscle tone of rest gives way to it.
            parts.append(max(resting, 0) ** 0.5 * rest.play(count))
            return np.linalg.norm(parts, axis=0) if self.envelope else sum(parts[1:], parts[0])

        def emit(efforts: np.ndarray, counts: Sequence[int]) -> np.ndarray:
            emg = np.concatenate(list(map(frame, efforts.tolist(), counts)))
            return turn_ring(emg, self.turned) + self.offset

        return emit


class _Movement:
    """Successive contractions of one movement."""

    def __init__(self, body: Rebuilt, name: str, rng: np.random.Generator) -> None:
        self._takes, self._variation, self._rng = body.takes[name], body.variation, rng
        self._tapes = [_Tape(body.active[name][take.samples], rng) for take in self._takes]
        self._log_efforts = np.log([take.effort for take in self._takes])
        self._others = [
            take.muscular / take.muscular.sum()
            for other, takes in body.takes.items()
            for take in takes
            if other != name and take.muscular.any()
        ]
        self._contracted = False
        self._glide = _Glide(self._tapes) if body.envelope else None

    def play(self, effort: float, count: int) -> tuple[np.ndarray, float] | None:
        """A frame's samples, and the effort as a multiple of their take's. None while relaxed."""
        if effort < _RELAXED:
            self._contracted = False
            fading = self._glide if self._glide and self._glide.sounding else None
            return (fading.play({}, count), 0.0) if fading else None
        if not self._contracted:
            self._contract()
        chosen = 0
        if len(self._takes) > 1:
            chosen = int((self._luck - np.abs(self._log_efforts - np.log(effort))).argmax())
        scale = effort / self._takes[chosen].effort
        if self._glide:
            shares = self._glide.shares(chosen).items()
            gains = {n: share * self._gain(n, effort) for n, share in shares}
            return self._glide.play(gains, count), scale
        return self._gain(chosen, effort) * self._tapes[chosen].play(count), scale

    def _gain(self, number: int, effort: float) -> np.ndarray:
        take = self._takes[number]
        if (scale := effort / take.effort) < 1:
            return scale * self._weakened(number, scale)
        return np.sqrt(1 + (scale**2 - 1) * take.muscular / take.power)

    def _contract(self) -> None:
        """Draw what sets this repetition apart."""
        rng, self._contracted = self._rng, True
        self._luck = _NEARNESS * rng.gumbel(size=len(self._takes))
        self._change = rng.standard_normal(len(self._variation)) @ self._variation
        self._straying = rng.exponential(_STRAYING) if self._others else 0.0
        self._other = self._others[rng.integers(len(self._others))] if self._others else 0.0
        self._moved: dict[int, np.ndarray] = {}

    def _weakened(self, chosen: int, scale: float) -> np.ndarray:
        """Each channel's gain, for how a weaker contraction strays from its take's pattern.

        Errors of the drive, and the bracing of other muscles, do not fade as the effort does. So
        their relative size goes as 1 / effort. The take already holds those of its own effort.
        """
        excess = 1 / max(scale, _WEAKEST) - 1
        take = self._takes[chosen]
        if (moved := self._moved.get(chosen)) is None:
            moved = self._moved[chosen] = self._other * take.muscular.sum() - take.muscular
        strayed = 1 + min(self._straying * excess**2, 1) * moved / take.power
        return np.sqrt(np.maximum(strayed, 0)) * np.exp(excess * self._change)


class _Tape:
    """Plays samples forwards, and backwards on reaching an end, so that there is never a jump."""

    def __init__(self, samples: np.ndarray, rng: np.random.Generator) -> None:
        self._samples, self._at = samples, int(rng.integers(2 * len(samples)))

    def play(self, count: int) -> np.ndarray:
        length, start = len(self._samples), self._at
        self._at = (start + count) % (2 * length)
        if start + count <= length:
            return self._samples[start : start + count]
        places = (start + np.arange(count)) % (2 * length)
        return self._samples[np.minimum(places, 2 * length - 1 - places)]


class _Glide:
    """An envelope cannot jump, so gains change within each frame, and takes fade into each other."""

    def __init__(self, tapes: Sequence[_Tape]) -> None:
        self._tapes, self._shares = tapes, np.zeros(len(tapes))
        self.sounding: dict[int, np.ndarray] = {}

    def shares(self, chosen: int) -> dict[int, float]:
        self._shares = np.maximum(self._shares - _FADING, 0) * bool(self.sounding)
        self._shares[chosen] += 1 - self._shares.sum()
        return {number: share for number, share in enumerate(self._shares.tolist()) if share > 0}

    def play(self, gains: dict[int, np.ndarray], count: int) -> np.ndarray:
        before, self.sounding = self.sounding, gains
        way = np.arange(1, count + 1)[:, None] / count
        parts = [
            ((1 - way) * before.get(n, 0) + way * gains.get(n, 0)) * self._tapes[n].play(count)
            for n in before | gains
        ]
        return sum(parts[1:], parts[0])


def _level_part(envelope: np.ndarray, resting: bool) -> np.ndarray:
    """Without the rise and the fall of a contraction, which a slow envelope drags into its ends."""
    level = envelope.sum(axis=1)
    usual = np.median(level)
    kept = np.flatnonzero(level <= _SETTLED * usual if resting else level >= _RISEN * usual)
    return envelope[kept[0] : kept[-1] + 1] if len(kept) else envelope


def _blended(parts: Sequence[np.ndarray], rate_hz: float) -> np.ndarray:
    """Envelopes end to end. Each fades in over the one before, played backwards."""
    blended = [parts[0]]
    for before, part in pairwise(parts):
        count = min(round(_BLEND_S * rate_hz), len(before), len(part))
        way = np.linspace(0, 1, count)[:, None]
        blended += [(1 - way) * before[::-1][:count] + way * part[:count], part[count:]]
    return np.concatenate(blended)


def rebuild(
    rate_hz: float,
    channels: tuple[str, ...],
    envelope: bool,
    rest: Sequence[np.ndarray],
    movements: Stretches,
    others: Stretches | None = None,
) -> Rebuilt:
    """From stretches of rest and of each movement. `others` are further repetitions, which help to
    measure how much the person varies, and are never played."""

    def joined(parts: Sequence[np.ndarray]) -> np.ndarray:
        return np.concatenate([part if envelope else part - part.mean(axis=0) for part in parts])

    if envelope:
        rest = [_blended([_level_part(part, True) for part in rest], rate_hz)]
        movements, others = (
            {
                name: [(_level_part(e, False), level) for e, level in own]
                for name, own in one.items()
            }
            for one in (movements, others or {})
        )
    quiet = joined(rest)
    rest_power = power(quiet, envelope)
    repeated = [[*own, *(others or {}).get(name, [])] for name, own in movements.items()]
    return Rebuilt(
        rate_hz,
        channels,
        envelope,
        offset=np.zeros(len(channels)) if envelope else np.concatenate(rest).mean(axis=0),
        rest=quiet,
        active={name: joined([emg for emg, _ in own]) for name, own in movements.items()},
        takes={name: sort_takes(own, rest_power, envelope) for name, own in movements.items()},
        variation=variation(repeated, rest_power, envelope, rate_hz),
    )
