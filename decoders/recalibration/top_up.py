"""A short calibration, topped up with earlier recordings where they help."""

import warnings
from collections.abc import Callable, Sequence

import numpy as np

from decoders.calibration.sittings import Sitting, weighted
from decoders.control.model import Model
from decoders.recalibration.alignment import align
from decoders.scoring.frames import score
from decoders.scoring.held_out import whole
from decoders.scoring.splits import last_repetition, last_thirds
from recordings import DataWarning, InputError, Recording
from recordings.core.recording import join_runs
from recordings.support.errors import listing, warn

_SETTLING_S = 0.3
_ALLOWANCE, _ALLOWANCE_WITHIN = 0.01, 0.25
"""The R² by which today's data alone may lead. The second is for a check on the very contractions that
were trained on, which flatters them so much that it can only show gross harm. It also serves for
separate electrodes, on which one repetition says little about the next."""

Trainer = Callable[[Sequence[Recording]], Model]


def topped_up(
    today: Sequence[Recording], earlier: Sequence[Recording], fit: Trainer
) -> tuple[list[Recording], list[Sitting], list[str]]:
    """What to train on, the earlier sittings in that, and a sentence on what became of each."""
    first = today[0]
    joined = join_runs([one.pick_channels(first.channels).pick_dofs(first.dofs) for one in today])
    kept, aligned, said = [], [], {}
    for recording in earlier:
        if recording.digest in {one.digest for one in today}:
            raise InputError(f"{recording.name} is given both as today's and as earlier data.")
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            found = align(recording, joined)
        said[recording.name] = found.outcome
        if found.explains_enough:
            kept.append(recording)
            aligned.append(found)
    if aligned and (loss := _harm(joined, kept, fit)):
        said |= {recording.name: f"was left out: {loss}" for recording in kept}
        aligned = []
    notes = [f"{name} {what}." for name, what in said.items()]
    for note in notes:
        warn(note)
    pool = weighted(joined, [one.recording for one in aligned]) if aligned else list(today)
    return pool, [one.sitting for one in aligned], notes


def _harm(today: Recording, earlier: list[Recording], fit: Trainer) -> str:
    """Why the earlier data do not help, if a held-out part of today's shows that."""
    try:
        repeated = last_repetition(today)
        fold = repeated or last_thirds(today)
        (training,), check = fold.training, fold.tests[0].cropped
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            # Aligned afresh: the turn and the gains are learned too, so they may not see the check.
            aligned = [align(recording, training).recording for recording in earlier]
            alone, both = (
                _r2(fit(pool), check) for pool in ([training], weighted(training, aligned))
            )
    except InputError as error:
        warn(f"whether {listing(r.name for r in earlier)} helps could not be checked: {error}")
        return ""
    layout = today.electrodes or earlier[0].electrodes
    strict = repeated and not (layout and layout.kind == "separate")
    if both >= alone - (_ALLOWANCE if strict else _ALLOWANCE_WITHIN):
        return ""
    return f"it lowered R² on a held-out part of today's data from {alone:.2f} to {both:.2f}"


def _r2(model: Model, check: Recording) -> float:
    """Pooled over the DoFs. Estimates are limited to the range of the labels, as the hand is."""
    targets, _, decoded = score(model, whole(check)).frames.after(_SETTLING_S).labelled()
    truth, estimates = targets.clip(-1, 1), decoded.clip(-1, 1)
    if len(truth) < 2 or not truth.var(axis=0).any():
        raise InputError("today's recording is too short to hold any of it out.")
    return float(1 - np.mean((truth - estimates) ** 2) / truth.var(axis=0).mean())
