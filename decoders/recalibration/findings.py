"""From today's EMG to a placement, gains and labels, or to the reason why they would be a guess."""

from dataclasses import dataclass, field, replace

import numpy as np

from decoders.calibration.holds import cut_pieces, pattern
from decoders.calibration.placements import Placement, shares
from decoders.calibration.signature import Signature, labelled_holds, name_of
from decoders.calibration.sittings import Calibration
from decoders.recalibration.explaining import explain
from decoders.recalibration.labelling import labelled
from decoders.recalibration.segments import UNKNOWN, Holds, holds_of, segment_holds
from decoders.recalibration.verdict import most_unlike, weigh
from recordings import InputError, Recording
from recordings.support.errors import listing

_MOST_HOLDS, _LEAST_HELD_S = 32, 2.0


@dataclass(frozen=True, eq=False)
class Findings:
    objection: str = ""
    """Why no model should be made."""
    cue: tuple[str, ...] = ()
    placement: Placement = field(default_factory=Placement)
    gains: np.ndarray = field(default_factory=lambda: np.ones(1))
    labelled: list[Recording] = field(default_factory=list)
    """What was cued, and the holds whose movement is certain."""
    unseen: tuple[str, ...] = ()
    """The movements that these lack."""
    none_seen: bool = False
    all_cued: bool = False


def examine(
    calibration: Calibration,
    free: Recording | None,
    cued: Recording | None,
    dofs: tuple[str, ...],
    must_differ: bool,
) -> Findings:
    """`free` and `cued` have the same channels, all of which are the calibration's.

    With `must_differ`, it is an objection that nothing seems to have changed.
    """
    signature, layout, first = calibration.signature, calibration.layout, free or cued
    assert signature is not None and first is not None
    channels, count = first.channels, len(signature.movements)
    holds = Holds(np.empty((0, len(channels))), np.empty(0), np.empty(0, dtype=int))
    if free:
        use = segment_holds(cut_pieces(free, channels), signature.of(channels), _MOST_HOLDS)
        holds = use.holds + use.rest(count)
    if cued:
        cued = _with_every_dof(cued, dofs, calibration)
        holds += _cued_holds(cued, signature, calibration)
    if holds.seconds[holds.cued != count].sum() < _LEAST_HELD_S:
        return Findings("hardly any movement is held in this use", most_unlike(signature))

    found = explain(signature, layout, channels, holds)
    unchanged = -np.inf
    if must_differ:
        unchanged = explain(signature, layout, channels, holds, moved=False).evidence
    verdict = weigh(found, unchanged, holds, signature, layout)
    if verdict.objection:
        return Findings(verdict.objection, verdict.cue)

    placement, parts = found.placements[found.likeliest], [cued] if cued else []
    seen = set(holds.cued.tolist())
    # A hold says which movement was made, and not how far a measured joint went.
    if free and calibration.sittings[0].recording.cued:
        made = np.where(verdict.has_strangers, UNKNOWN, verdict.made[: len(use.spans)])
        if own := labelled(free, use, made, signature, dofs, calibration.scale):
            parts, seen = [*parts, own], seen | set(made.tolist())
    heard = shares(layout, placement, signature.channels, channels)
    power = 1 if first.envelope else 2
    mixed = (signature.amplitudes**power @ heard) ** (1 / power)
    gains = _gains(mixed, found.expected[found.likeliest, :count] + verdict.gains)
    unseen = tuple(name for at, name in enumerate(signature.movements) if at not in seen)
    all_cued = set(range(count)) <= set(holds.cued.tolist())
    return Findings(
        "", verdict.cue, placement, gains, parts, unseen, len(unseen) == count, all_cued
    )


def _gains(amplitudes: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The factors on the channels that give these patterns, whose floor makes it no plain ratio."""
    gains = np.ones(amplitudes.shape[1])
    for _ in range(8):
        gains *= np.exp(np.mean(wanted - pattern(amplitudes * gains), axis=0))
    return gains


def _with_every_dof(cued: Recording, dofs: tuple[str, ...], calibration: Calibration) -> Recording:
    """Cues of a few movements may leave the other DoFs out. Those are then at rest."""
    given = np.asarray(cued.require_labels())
    if strange := [dof for dof in cued.dofs if dof not in dofs]:
        raise InputError(f"{cued.name} cues {listing(strange)}, which the model does not have.")
    if cued.cued != calibration.sittings[0].recording.cued:
        raise InputError(
            f"{cued.name} and the model's calibration must both have cues or both measured labels."
        )
    labels = np.tile(calibration.scale.rest.astype(float), (cued.samples, 1))
    labels[:, [dofs.index(dof) for dof in cued.dofs]] = given
    return replace(cued, labels=labels, dofs=dofs, movements=None, repetitions=None)


def _cued_holds(cued: Recording, signature: Signature, calibration: Calibration) -> Holds:
    """At the calibration's effort. A movement that it lacks is learned, but places nothing."""
    pieces = cut_pieces(cued, cued.channels)
    held = [
        (span, signature.movements.index(name), np.abs(target).max())
        for span, target in labelled_holds(cued, pieces, calibration.scale, calibration.lag_s)[1]
        if (name := name_of(cued.dofs, target)) in signature.movements
    ]
    held = held[:: -(-len(held) // (2 * _MOST_HOLDS)) or 1]
    holds = holds_of(pieces, [span for span, _, _ in held], [number for _, number, _ in held])
    efforts = [size / np.abs(signature.targets[number]).max() for _, number, size in held]
    return replace(holds, amplitudes=holds.amplitudes / np.reshape(efforts, (-1, 1)))
