"""Which decoders `recommend` tries, and how much a rival must lead the first by."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from bench.jobs.recommending.candidates import CLEAR_LEAD, Entry
from decoders.control.recipe import Recipe
from decoders.features.neighbours import layout_of
from decoders.models import DecoderLike, make_decoder
from decoders.models.base import sufficiently_trained
from recordings import Recording

_ROBUST_LEAD = 0.2
"""Held-out repetitions cannot show a slipped band or a lost electrode, in which `mixture` keeps
about this much more than any rival. So a rival must first make that up."""
_MOST_IN_A_BAND = 16


class Field(NamedTuple):
    entries: list[Entry]
    lead: float = CLEAR_LEAD
    usual: bool = False
    """Nobody named these rivals, so they need not be tried if none could win."""
    keeps_all: bool = False
    """The first needs the whole band to follow a slip and to spare an electrode."""


def field_for(
    pool: Sequence[Recording], named: Sequence[DecoderLike], asked: Recipe, count: int | None
) -> Field:
    """`mixture` comes first if the labels are cues, and `graded` if they are measured."""

    def entry(decoder: DecoderLike, features: str | None = None) -> Entry:
        return Entry(
            replace(asked, decoder=decoder, features=features, control=None, top_speed=None)
        )

    if named:
        return Field(list(map(entry, named)))
    channels, cued = pool[0].channels, pool[0].cued
    # At most half of the channels are seldom each other's neighbours.
    name = "graded:slip=0" if count and 2 * count <= len(channels) else "graded"
    graded = replace(entry(sufficiently_trained(make_decoder(name), cued) or name), name=name)
    if not cued:
        return Field([graded, *map(entry, ("lda", "ridge", "kalman")), entry("lda", "logbands")])
    band = layout_of(pool).closed and len(channels) <= _MOST_IN_A_BAND
    rivals = replace(graded, brief=True), entry("lda", "logbands")
    return Field([entry("mixture"), *rivals], _ROBUST_LEAD, True, band and not count)
