"""A short calibration, topped up with earlier recordings where they help."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from decoders.calibration.sittings import Sitting, device_of, kept, weighted
from decoders.control.model import Model
from decoders.features.neighbours import assumed_layout
from decoders.recalibration.alignment import Alignment, align, typical_levels
from decoders.scoring.frames import score
from decoders.scoring.held_out import whole
from decoders.scoring.splits import last_repetition, last_thirds
from recordings import DataWarning, ElectrodeLayout, InputError, Recording
from recordings.core.recording import join_runs
from recordings.support.errors import warn

_SETTLING_S = 0.3
_ALLOWANCE, _ALLOWANCE_WITHIN = 0.01, 0.25
"""The R² by which today's data alone may lead. The second is for a check on the very contractions that
were trained on, which flatters them so much that it can only show gross harm. It also serves for
separate electrodes, on which one repetition says little about the next."""

Trainer = Callable[[Recording], Model]


def topped_up(
    today: Sequence[Recording],
    earlier: Sequence[Recording],
    fit: Callable[[Sequence[Recording]], Model],
) -> tuple[list[Recording], list[Sitting], list[str]]:
    """What to train on, the earlier sittings in that, and a sentence on what became of each."""
    first = today[0]
    joined = join_runs([one.pick_channels(first.channels).pick_dofs(first.dofs) for one in today])
    stated = next(filter(None, (one.electrodes for one in (*today, *earlier))), None)
    layout = stated or assumed_layout(device_of(first))
    if {one.digest for one in today} & {one.digest for one in earlier}:
        twice = next(one for one in earlier if one.digest in {own.digest for own in today})
        raise InputError(f"{twice.name} is given both as today's and as earlier data.")
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        given = {}
        for one in earlier:
            levels = typical_levels(one := replace(one, unit=joined.unit, electrodes=stated))
            given[one.pick_channels(levels.channels) if levels else one] = levels

    def aligned(part: Recording, among: Sequence[Recording]) -> dict[Recording, Alignment]:
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            now = typical_levels(part)
        return {one: align(given[one], now, layout, part.envelope) for one in among}

    def pool(part: Recording, found: dict[Recording, Alignment]) -> list[Recording]:
        moved = [own.sitting(one).heard(layout, own.channels) for one, own in found.items()]
        return weighted(part, moved)

    found = aligned(joined, list(given))
    said = {one.name: own.outcome for one, own in found.items()}
    used = {one: own for one, own in found.items() if own.explains_enough}

    def together(part: Recording) -> Model:
        """Aligned afresh: the turn and the gains are learned too, so they may not see the check."""
        return fit(pool(part, aligned(part, list(used))))

    if used and (loss := harm(joined, layout, lambda part: fit([part]), together)):
        said, used = said | {one.name: f"was left out: {loss}" for one in used}, {}
    notes = [f"{name} {what}." for name, what in said.items()]
    for note in notes:
        warn(note)
    sittings = [own.sitting(kept([one], one.channels)) for one, own in used.items()]
    return pool(joined, used) if used else list(today), sittings, notes


def harm(today: Recording, layout: ElectrodeLayout, alone: Trainer, together: Trainer) -> str:
    """Why earlier data do not help, if a held-out part of today's shows that."""
    try:
        repeated = last_repetition(today)
        fold = repeated or last_thirds(today)
        (training,), check = fold.training, fold.tests[0].cropped
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            without, both = (_r2(fit(training), check) for fit in (alone, together))
    except InputError as error:
        warn(f"whether the earlier data help could not be checked: {error}")
        return ""
    strict = repeated and layout.kind != "separate"
    if both >= without - (_ALLOWANCE if strict else _ALLOWANCE_WITHIN):
        return ""
    return f"it lowered R² on a held-out part of today's data from {without:.2f} to {both:.2f}"


def _r2(model: Model, check: Recording) -> float:
    """Pooled over the DoFs. Estimates are limited to the range of the labels, as the hand is."""
    targets, _, decoded = score(model, whole(check)).frames.after(_SETTLING_S).labelled()
    truth, estimates = targets.clip(-1, 1), decoded.clip(-1, 1)
    if len(truth) < 2 or not truth.var(axis=0).any():
        raise InputError("today's recording is too short to hold any of it out.")
    return float(1 - np.mean((truth - estimates) ** 2) / truth.var(axis=0).mean())
