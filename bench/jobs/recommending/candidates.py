"""Choosing channels, decoder and gains by cross-validation on real EMG."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bench.running.parallel import collected_warnings
from decoders import Model, Selection
from decoders.control.recipe import DECODER, Recipe
from decoders.entry.training import train_model
from decoders.models import DECODERS, make_decoder
from decoders.models.base import Decoder, briefly_trained
from decoders.scoring.frames import HeldOutFrames, held_out_frames, join_frames
from decoders.scoring.held_out import Fold
from decoders.training.gains import gains_help, with_gains
from decoders.training.train import ConstantModel
from recordings import Recording

CLEAR_LEAD = 0.1
"""Of `Candidate.merit`. A smaller lead over a few repetitions is as likely to be luck."""
_MOST_LOST = 0.01
"""Of merit, to fewer channels. It is small, as they were picked on the very data that judge them."""


@dataclass(frozen=True)
class Entry:
    """A recipe as the contest tries it."""

    recipe: Recipe
    channels: tuple[str, ...] = ()
    name: str = ""
    """In tables, in place of the decoder with all its settings."""
    brief: bool = False
    """Whether a slow decoder is trained only for as long as it takes to compare it."""

    @property
    def decoder(self) -> Decoder:
        return make_decoder(self.recipe.decoder or DECODER)

    @property
    def label(self) -> str:
        return self.name or DECODERS.label(self.recipe.decoder)

    def train(self, recordings: Sequence[Recording], only_to_score: bool = False) -> Model:
        recipe = replace(self.recipe, selector=Selection(self.channels))
        if self.brief and (brief := briefly_trained(self.decoder, recordings[0].cued)):
            recipe = replace(recipe, decoder=brief)
        try:
            model = train_model(recordings, recipe, only_to_score=only_to_score)
        except ConstantModel as error:  # it is scored as it is, and loses
            model = error.model
        note = " (briefly trained)" if self.brief else ""
        model.meta["decoder"] = self.label + note
        return model


@dataclass(frozen=True, eq=False)
class Candidate:
    entry: Entry
    models: list[Model]
    """One for each fold, all with the gains that suit the held-out frames."""
    held_out: list[HeldOutFrames]

    @cached_property
    def merits(self) -> np.ndarray:
        """In each fold."""
        return np.array([frames.judged(self.models[0]).merit for frames in self.held_out])

    @property
    def merit(self) -> float:
        return float(self.merits.mean())

    def clearly_beats(self, other: "Candidate", lead: float) -> bool:
        if len(self.merits) < len(other.merits):  # it was dropped early
            return False
        return self.merit > other.merit + lead and bool((self.merits > other.merits).all())


def try_entry(entry: Entry, fold: Fold) -> tuple[Model, HeldOutFrames]:
    with collected_warnings():  # training on the whole says the same, once and in the right amounts
        model = entry.train(fold.training, only_to_score=True)
    return model, held_out_frames(model, fold.tests)


def candidate_of(entry: Entry, folds: Sequence[tuple[Model, HeldOutFrames]]) -> Candidate:
    """With gains that bring held-out movements to their labels, if those do better than none."""
    models, held_out = [model for model, _ in folds], [frames for _, frames in folds]
    with collected_warnings():  # the table of movements tells the same of the decoder that wins
        fitted = with_gains(models[0], join_frames(held_out), dead_zones=False)
    if gains_help(models[0], fitted, held_out, seen=False):
        models = [replace(model, gain=fitted.gain) for model in models]
    return Candidate(entry, models, held_out)


def choose(candidates: Sequence[Candidate], lead: float) -> Candidate:
    """The first, unless others clearly beat it. Then the best of those."""
    rivals = [other for other in candidates if other.clearly_beats(candidates[0], lead)]
    return max(rivals, key=lambda rival: rival.merit, default=candidates[0])


def fewer_or_all(fewer: Candidate, whole: Candidate) -> list[Candidate]:
    """One decoder on the selector's channels and on all, with the one to prefer first."""
    return [whole, fewer] if whole.merit > fewer.merit + _MOST_LOST else [fewer, whole]
