"""Refusing to test on EMG that was trained on."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from decoders.control.model import Model
from recordings import InputError, Recording
from recordings.core.fingerprints import CHANNELS, fingerprints, repeated, shared
from recordings.support.errors import warn


def check_distinct(recordings: Sequence[Recording]) -> None:
    """Refuse recordings of which any two have a stretch of EMG in common."""
    common = [
        name for name in recordings[0].channels if all(name in r.channels for r in recordings)
    ]
    prints = [fingerprints(one, (common or one.channels)[:CHANNELS]) for one in recordings]
    for (one, own), (other, others) in combinations(zip(recordings, prints, strict=True), 2):
        if shared(own, others):
            raise InputError(
                f"{one.name} and {other.name} hold the same EMG, in whole or in part, so the test "
                "would be on training data. Give one recording alone to cross-validate it."
            )


def prints_of(*recordings: Recording) -> np.ndarray:
    return np.concatenate([fingerprints(one, one.channels[:CHANNELS]) for one in recordings])


def copies_among(prints: Mapping[str, np.ndarray]) -> dict[str, tuple[str, float]]:
    """For each that holds EMG of an earlier one: which one, and the share of its EMG that is."""
    found: dict[str, tuple[str, float]] = {}
    distinct = {name: np.unique(own) for name, own in prints.items()}
    for (first, own), (later, others) in combinations(distinct.items(), 2):
        share = float(np.isin(others, own, assume_unique=True).mean()) if len(others) else 0
        if share > found.get(later, ("", 0))[1] and shared(own, others):
            found[later] = first, share
    return found


def warn_of_copies(recordings: Sequence[Recording]) -> None:
    """Of EMG that is twice in one of these, or in two of them."""
    prints = {one.name: prints_of(one) for one in recordings}
    for later, (first, share) in copies_among(prints).items():
        warn(f"{share:.0%} of the EMG of {later} is also in {first}, and counts twice.")
    for name in (name for name, own in prints.items() if repeated(own)):
        warn(
            f"{name} holds some of its EMG twice, so a fold may be tested on what it was "
            "trained on, which flatters the scores. Was a file imported twice?"
        )


def remembering(model: Model, recordings: Sequence[Recording]) -> Model:
    """The model, able to recognise any part of these recordings."""
    prints = [fingerprints(one, model.channels[:CHANNELS]) for one in recordings]
    return replace(model, fingerprints=np.unique(np.concatenate(prints)))


def was_trained_on(model: Model, recording: Recording) -> bool:
    """Whether the model has seen any of this EMG. An older one knows only whole recordings."""
    if model.fingerprints is None:
        return recording.digest in [digest for _, digest in model.meta.get("trained_on", [])]
    columns = model.locate(recording.name, recording.channels, recording.rate_hz)
    names = [recording.channels[column] for column in columns[:CHANNELS]]
    return shared(model.fingerprints, fingerprints(recording, names))
