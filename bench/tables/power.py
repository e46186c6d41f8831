"""The chance that an experiment names the better condition, found by drawing from the rule."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from bench.running.seeds import stream_of
from bench.tables.winners import ALPHA

MOST_PEOPLE = 1000
_DRAWS, _SIGNS, _ALL_SIGNS, _T_ALONE = 4000, 1024, 11, 40
"""Up to `_ALL_SIGNS` people, every flip of signs is tried. Beyond `_T_ALONE`, both tests agree."""
_SKILL_SD = 0.75
"""Between people, in probits: at a mean rate of 0.7, two thirds of them lie from 0.46 to 0.92."""


@dataclass(frozen=True)
class Design:
    """One condition leads every other by the same effect, and people's leads are normal.

    The effect is d_z: the mean of people's leads over their SD.
    """

    conditions: int = 2

    @property
    def largest_effect(self) -> float:
        return 6.0

    def gaps(self, people: int, effect: float) -> np.ndarray:
        """Draw × rival × person."""
        noise = _noise(people, self.conditions)
        return effect + (noise[:, :1] - noise[:, 1:]) / np.sqrt(2)

    def power(self, people: int, effect: float) -> float:
        if people < 2:
            return 0.0
        return float(leads(self.gaps(people, effect)).all(axis=1).mean())

    def detectable(self, people: int, power: float) -> float | None:
        """The least effect that is shown with this power. None if these people can show none."""
        if self.power(people, self.largest_effect) < power:
            return None
        return _least(lambda effect: self.power(people, effect) >= power, self.largest_effect)

    def people_needed(self, effect: float, power: float) -> int | None:
        """None if it is more than `MOST_PEOPLE`."""
        low, high = 1, 8
        while self.power(high, effect) < power:
            if high == MOST_PEOPLE:
                return None
            low, high = high, min(2 * high, MOST_PEOPLE)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self.power(middle, effect) < power else (low, middle)
        return high


@dataclass(frozen=True)
class RateDesign(Design):
    """The outcome is a share of a few trials, and the effect is a difference between two rates.

    Such rates often tie and cannot pass 1, so they have less power than their d_z suggests.
    """

    trials: int = 1
    """Of one person under one condition."""
    rate: float = 0.7
    """The rivals' mean."""
    suiting: float = 0.35
    """The SD of how well a condition suits a person, in probits. `with_sd` replaces the guess."""

    @property
    def largest_effect(self) -> float:
        return 1 - self.rate

    def gaps(self, people: int, effect: float) -> np.ndarray:
        noise = _noise(people, self.conditions + 1)
        means = np.clip([self.rate + effect, *[self.rate] * (self.conditions - 1)], 1e-6, 1 - 1e-6)
        levels = ndtri(means)[:, None] * np.sqrt(1 + _SKILL_SD**2 + self.suiting**2)
        chances = ndtr(levels + _SKILL_SD * noise[:, :1] + self.suiting * noise[:, 1:])
        counts = stream_of(0, "trials").binomial(self.trials, chances)
        return (counts[:, :1] - counts[:, 1:]) / self.trials

    def sd(self, effect: float) -> float:
        """Of people's differences."""
        return float(self.gaps(8, effect).std())

    def with_sd(self, effect: float, sd: float) -> "RateDesign":
        """The SD cannot go below what the chance of the trials gives."""
        suiting = _least(lambda value: replace(self, suiting=value).sd(effect) >= sd, 4.0)
        return replace(self, suiting=suiting)


def _least(enough: Callable[[float], bool], high: float) -> float:
    low = 0.0
    for _ in range(10):
        middle = (low + high) / 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high


def leads(gaps: np.ndarray) -> np.ndarray:
    """Whether `winners.lead_p` would be within ALPHA, for many sets of people on the last axis."""
    people = gaps.shape[-1]
    error = gaps.std(axis=-1, ddof=1) / np.sqrt(people)
    passed = gaps.mean(axis=-1) > stdtrit(people - 1, 1 - ALPHA / 2) * error
    if people <= _T_ALONE:
        own = gaps[passed].astype(np.float32)
        seen = own.sum(axis=1, keepdims=True) - 1e-5
        passed[passed] = (np.abs(own @ _signs(people)) >= seen).mean(axis=1) <= ALPHA
    return passed


@lru_cache(4)
def _noise(people: int, parts: int) -> np.ndarray:
    """Draw × part × person. More people add to those of fewer, so power grows smoothly."""
    values = stream_of(0, "power").standard_normal((people, parts, _DRAWS), np.float32)
    return np.ascontiguousarray(values.T[: 400_000 // people + 1000])


def _signs(people: int) -> np.ndarray:
    """Person × flip. The first person's sign can stay, since the test is two-sided."""
    if people <= _ALL_SIGNS:
        return np.array([(1, *rest) for rest in product((1, -1), repeat=people - 1)], np.float32).T
    return stream_of(0, "signs").choice(np.array([1, -1], np.float32), (people, _SIGNS))
