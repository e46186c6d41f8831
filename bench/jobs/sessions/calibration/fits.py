"""How well each movement of a calibration was learned, on EMG that the model had not seen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bench.tables.rows import Row
from decoders import Model
from decoders.control.grips import OneGrip
from decoders.plugins.registry import parse_spec
from decoders.scoring.frames import HeldOutFrames, score
from decoders.scoring.held_out import hold_out
from decoders.scoring.r2 import r2
from recordings import Recording
from recordings.core.dofs import parse_movement
from recordings.core.samples import Span, true_spans
from recordings.sessions.session import Event, Session, without_nan
from recordings.support.errors import listing, require

NOTHING_LEARNED = "The calibration taught the decoder nothing: no movement can be told from rest."
FALLBACK_DECODER = "mixture"
"""It is suggested after a poor fit, and stands in when none can be recommended."""
_LEARNED_R2, _GOOD_R2, _MOST_STRAY, _LEAST_CONTRAST = 0.1, 0.5, 0.3, 1.25


class MovementFit(NamedTuple):
    """Of one movement, on a repetition that the model had not seen."""

    movement: str
    r2: float
    stray: float
    """How far the DoF that moved most, of those that should have stayed still, went on average."""
    contrast: float
    """Its amplitude over that of rest, on the best channel. A slow decoder that wanders on noise
    can follow one cue by chance, so R² alone is no proof."""

    @property
    def verdict(self) -> str:
        if self.r2 < _LEARNED_R2 or self.contrast < _LEAST_CONTRAST:
            return "not learned"
        return "good" if self.r2 >= _GOOD_R2 and self.stray <= _MOST_STRAY else "poor"


@dataclass(frozen=True, eq=False)
class HeldOutFits:
    fits: list[MovementFit]
    model: Model
    """The twin of the model in use: made in the same way, without the held-out cues."""
    frames: HeldOutFrames

    def tables(self, cued: Sequence[str]) -> dict[str, list[Row]]:
        """The rows of `movements` and `confusion`, as an event can hold them."""
        found = self.frames.confusion(self.model)
        return {"movements": list(map(without_nan, found.rows(cued))), "confusion": found.counts()}


def nothing_learned(fits: Sequence[MovementFit]) -> bool:
    return bool(fits) and all(fit.verdict == "not learned" for fit in fits)


def judgement(fits: Sequence[MovementFit], decoder: str) -> str:
    """What the experimenter should hear of a calibration, or "" if all is well."""
    if nothing_learned(fits):
        return NOTHING_LEARNED
    weak = [fit.movement for fit in fits if fit.verdict != "good"]
    in_use = parse_spec(decoder)[0] == FALLBACK_DECODER
    other = "" if in_use else f" The decoder {FALLBACK_DECODER} often does better."
    return f"The held-out fit is poor for {listing(weak)}.{other}" if weak else ""


def last_trainings(session: Session) -> dict[str, Event]:
    """By condition."""
    return {event.get("condition", ""): event for event in session.of_kind("trained")}


def stored_fits(trained: Event) -> list[MovementFit]:
    return [MovementFit(*fit) for fit in trained.get("fits", [])]


def held_out_fits(
    calibration: Recording, cues: dict[str, list[Span]], train: Callable[[Recording], Model]
) -> HeldOutFits:
    """Train again without each movement's last cue or, if it has only one, that cue's first half."""
    mask, held = np.zeros(calibration.samples, dtype=bool), []
    for *others, (start, stop) in cues.values():
        held.append((start, stop if others else (start + stop) // 2))
        mask[slice(*held[-1])] = True
    fold = hold_out(calibration, mask, "the last cue of each movement")
    scored = score(model := train(fold.training[0]), fold.tests[0])
    frames, samples, fits = scored.frames, scored.played.last_samples, []
    for (movement, spans), (start, stop) in zip(cues.items(), held, strict=True):
        own = frames.known & (start <= samples) & (samples < stop)
        require(own.any(), f"{movement} has no labels.")
        dof = model.dofs.index(parse_movement(movement)[0])
        contrast = np.median([_contrasts(calibration, span) for span in spans], axis=0).max()
        scores = (
            *_accuracy(frames.targets[own], OneGrip(model.dofs)(frames.estimates[own]), dof),
            contrast,
        )
        fits.append(
            MovementFit(movement, *(round(float(np.nan_to_num(value)), 2) for value in scores))
        )
    return HeldOutFits(fits, model, frames)


def _accuracy(truth: np.ndarray, estimates: np.ndarray, dof: int) -> tuple[float, float]:
    moving = np.abs(truth[:, dof]) >= np.abs(truth[:, dof]).max() / 2
    errors = np.abs((estimates - truth)[moving].mean(axis=0))
    return r2(truth, estimates)[dof], np.delete(errors, dof).max(initial=0)


def _contrasts(calibration: Recording, span: Span) -> np.ndarray:
    """The rest before the movement and the rest after it each get a chance to be the quieter."""
    assert calibration.movements is not None
    emg = calibration.emg[slice(*span)].astype(float)
    ((start, stop),) = true_spans(calibration.movements[slice(*span)] > 0)
    before, moving, after = (
        np.abs(part if calibration.envelope else np.diff(part, axis=0)).mean(axis=0)
        for part in np.split(emg, [start, stop])
    )
    return moving / np.maximum(np.minimum(before, after), 1e-3 * moving + 1e-300)
