"""From today's EMG to a placement, gains and labels, or to the reason why they would be a guess."""

from dataclasses import dataclass, field, replace

import numpy as np

from decoders.calibration.holds import cut_pieces, pattern
from decoders.calibration.placements import Placement, shares
from decoders.calibration.signature import Signature, labelled_holds, name_of
from decoders.calibration.sittings import Calibration
from decoders.recalibration.explaining import explain
from decoders.recalibration.following import following
from decoders.recalibration.labelling import labelled
from decoders.recalibration.matching import Match, match
from decoders.recalibration.segments import UNKNOWN, Holds, holds_of, segment_holds
from decoders.recalibration.verdict import Verdict, most_unlike, weigh
from recordings import ElectrodeLayout, InputError, Recording
from recordings.support.errors import listing, require

UNLIKE_LABELS = "and the model's calibration must both have cues or both measured labels."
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
    cued_share: float = 0
    """Of the trained movements."""
    clear: bool = False
    """The movements match too well to be another person's, or other movements."""
    telling: tuple[str, ...] = ()
    """The movements that would best settle a doubt."""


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
        cued = with_every_dof(cued, dofs, calibration.scale.rest)
        require(cued.cued == calibration.cued, f"{cued.name} {UNLIKE_LABELS}")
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
    placement, matched = found.placements[found.likeliest], match(found, verdict, holds, signature)
    telling = tuple(dict.fromkeys([*verdict.cue, *matched.missing, *most_unlike(signature)]))[:2]
    if cued:
        objection = _contradiction(calibration, signature, channels, holds)
    else:  # a change of channels needs no evidence, so long as nothing else has changed
        settled = not must_differ and matched.close and not placement.moved
        objection = "" if settled else _too_little(matched, verdict, layout)
    if objection:
        return Findings(objection, telling)

    parts = [cued] if cued else []
    seen = set(holds.cued.tolist())
    # A hold says which movement was made, and not how far a measured joint went.
    if free and calibration.cued:
        made = np.where(verdict.has_strangers, UNKNOWN, verdict.made[: len(use.spans)])
        if own := labelled(free, use, made, signature, dofs, calibration.scale):
            parts, seen = [*parts, own], seen | set(made.tolist())
    heard = shares(layout, placement, signature.channels, channels)
    power = 1 if first.envelope else 2
    mixed = (signature.amplitudes**power @ heard) ** (1 / power)
    gains = _gains(mixed, found.expected[found.likeliest, :count] + verdict.gains)
    unseen = tuple(name for at, name in enumerate(signature.movements) if at not in seen)
    share = float(np.isin(np.arange(count), holds.cued).mean())
    return Findings("", verdict.cue, placement, gains, parts, unseen, share, matched.clear, telling)


def _too_little(matched: Match, verdict: Verdict, layout: ElectrodeLayout) -> str:
    """Why free use may be another person's, or of other movements."""
    if not matched.most:
        return (
            f"most trained movements must be found, and this use lacks {listing(matched.missing)}"
        )
    if not matched.alike or (verdict.has_strangers and not matched.close):
        return (
            "the movements in this use are too unlike the trained ones, wherever the electrodes are"
        )
    if layout.kind == "separate" and not matched.clear:
        return "the movements have changed, and separate electrodes cannot show which is now which"
    return ""


def _contradiction(
    calibration: Calibration, signature: Signature, channels: tuple[str, ...], holds: Holds
) -> str:
    """A movement may be cued because it has changed, so only unchanged EMG can contradict cues."""
    unasked = np.full((2, len(calibration.dofs)), np.nan)  # for rest, and for UNKNOWN
    found = following(
        calibration, channels, holds, np.vstack([signature.targets, unasked])[holds.cued]
    )
    said = f"the EMG is as it was, but does not follow the cues: {found.objection}"
    return said if found.objection and found.unchanged else ""


def _gains(amplitudes: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The factors on the channels that give these patterns, whose floor makes it no plain ratio."""
    gains = np.ones(amplitudes.shape[1])
    for _ in range(8):
        gains *= np.exp(np.mean(wanted - pattern(amplitudes * gains), axis=0))
    return gains


def with_every_dof(cued: Recording, dofs: tuple[str, ...], rest: np.ndarray) -> Recording:
    """Cues of a few movements may leave the other DoFs out. Those are then at rest."""
    given = np.asarray(cued.require_labels())
    if strange := [dof for dof in cued.dofs if dof not in dofs]:
        raise InputError(f"{cued.name} cues {listing(strange)}, which the model does not have.")
    labels = np.tile(rest.astype(float), (cued.samples, 1))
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
