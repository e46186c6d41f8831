"""The one way to score a model: decode EMG, align its labels, and judge the frames."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from decoders.control.decoding import Played, play
from decoders.control.model import Model
from decoders.data.labels import LabelScale, delayed
from decoders.scoring.held_out import HeldOut
from decoders.scoring.movements import Confusion, confusion
from decoders.scoring.on_target import Verdicts, judge
from decoders.scoring.r2 import r2
from recordings import FRAME_HZ, InputError
from recordings.core.samples import constant_spans
from recordings.support.errors import warn


@dataclass(frozen=True, eq=False)
class HeldOutFrames:
    """What was meant and what was decoded, as frame × DoF, normalised."""

    targets: np.ndarray
    """Delayed by the lag that training found in the cues. NaN where there is no label."""
    stretch: np.ndarray
    """Frames with the same number here follow each other without a break."""
    estimates: np.ndarray
    cued: bool = True
    postures: np.ndarray | None = None
    """The arm's in each frame, or "", if the recording tells of any."""

    @property
    def known(self) -> np.ndarray:
        return np.isfinite(self.targets).all(axis=1)

    def labelled(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The targets, stretches and estimates of the frames that have labels."""
        return self.targets[self.known], self.stretch[self.known], self.estimates[self.known]

    def after(self, settling_s: float) -> "HeldOutFrames":
        """With no labels for the start of each stretch."""
        targets = self.targets.copy()
        for start, stop in constant_spans(self.stretch):
            targets[start : min(stop, start + round(settling_s * FRAME_HZ))] = np.nan
        return replace(self, targets=targets)

    def judged(self, model: Model) -> Verdicts:
        """Under the gains and dead zones of `model`."""
        frames = self.targets, self.stretch, self.estimates
        return judge(*frames, model.gains, model.dead_zones, model.dofs)

    def confusion(self, model: Model) -> Confusion:
        return confusion(model.dofs, self.targets, self.stretch, self.judged(model), self.cued)

    def control_scores(self, model: Model) -> dict[str, float]:
        """The scores of all DoFs together, before any smoother."""
        verdicts = self.judged(model)
        found = confusion(model.dofs, self.targets, self.stretch, verdicts, self.cued)
        return {
            "on_target": verdicts.on_target if np.isfinite(found.accuracy) else np.nan,
            "false_activation": verdicts.false_activation,
            "accuracy": found.accuracy,
            "contraction_accuracy": found.contraction_accuracy,
        }

    def by_posture(self, model: Model) -> list[dict[str, Any]]:
        """A row of scores for each posture that has labelled frames."""
        rows, postures = (
            [],
            np.full(len(self.known), "") if self.postures is None else self.postures,
        )
        for name in filter(None, dict.fromkeys(postures[self.known].tolist())):
            own = replace(self, targets=np.where((postures == name)[:, None], self.targets, np.nan))
            scores = {"frames": int(own.known.sum()), "r2_aligned": own.r2}
            rows.append({"posture": name, **scores, **own.control_scores(model)})
        return rows

    @property
    def r2(self) -> float:
        """The mean over the DoFs that move."""
        targets, _, estimates = self.labelled()
        moving = np.ptp(targets, axis=0) > 0 if len(targets) else np.zeros(0, dtype=bool)
        return float(r2(targets, estimates)[moving].mean()) if moving.any() else np.nan


@dataclass(frozen=True, eq=False)
class Scored:
    played: Played
    labels: np.ndarray
    """As they were recorded: in their own units, and not delayed."""
    frames: HeldOutFrames
    lag_frames: int


def score(
    model: Model, test: HeldOut, scale: LabelScale | None = None, details: bool = False
) -> Scored:
    """Run a model on held-out EMG. `scale` replaces the model's units for the labels."""
    recording, scale = test.recording.pick_dofs(model.dofs), scale or model.scale
    played = play(model, recording, test.spans, "none", details=details)
    if len(played.estimates) < 2:
        raise InputError(f"{recording.name}: the held-out data are too short to score.")
    labels = recording.require_labels()[played.last_samples].astype(float)
    own_s = recording.cue_lag_s if model.recipe.lag_s is None or not recording.cued else None
    lag = model.lag_frames if own_s is None else round(own_s * FRAME_HZ)
    targets = scale.normalise(delayed(labels, played.stretch, lag))
    if recording.cued and scale.rest.any():
        warn(
            f"{recording.name}: the model's rest is not that of these cues, so its movements are "
            "misnamed. If it was trained on cues with no rest, train it again."
        )
    # Frames lost to NaN count as rest, which is what the hand did. Skipping them would flatter.
    frames = HeldOutFrames(targets, played.stretch, np.nan_to_num(played.estimates), recording.cued)
    if recording.postures:
        starts, names = zip((0, ""), *recording.postures, strict=True)
        places = np.searchsorted(starts, played.last_samples, "right") - 1
        frames = replace(frames, postures=np.array(names)[places])
    known = np.isfinite(labels + targets).all(axis=1)
    unlabelled = "cues are ignored" if recording.cued else "labels are NaN"
    if known.sum() < 2:
        raise InputError(f"{recording.name}: all of the held-out {unlabelled}.")
    if not known.all():
        warn(f"{recording.name}: held-out frames whose {unlabelled} are not scored.")
    return Scored(played, labels, frames, lag)


def held_out_frames(model: Model, tests: Sequence[HeldOut]) -> HeldOutFrames:
    """The frames of several tests, as one."""
    return join_frames([score(model, test).frames for test in tests])


def join_frames(parts: Sequence[HeldOutFrames]) -> HeldOutFrames:
    offsets = np.cumsum([0, *(part.stretch.max() + 1 for part in parts[:-1])])
    return HeldOutFrames(
        np.concatenate([part.targets for part in parts]),
        np.concatenate([part.stretch + at for part, at in zip(parts, offsets, strict=True)]),
        np.concatenate([part.estimates for part in parts]),
        parts[0].cued,
        np.concatenate(
            [np.full(len(p.stretch), "") if p.postures is None else p.postures for p in parts]
        ),
    )
