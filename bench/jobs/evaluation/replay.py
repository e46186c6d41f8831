"""A model's held-out scores as rows, and its movements as trials of the hand."""

from collections.abc import Iterable, Sequence

import numpy as np

from bench.jobs.evaluation.trials import USUAL_TASKS, ReplayedTrials
from bench.running.conditions import Condition
from bench.running.loop import HandSettings
from bench.tables.rows import Excerpt, Row, Rows
from decoders import Model
from decoders.control.response import Response
from decoders.control.switching import needs_a_person
from decoders.data.labels import LabelScale
from decoders.scoring.frames import Scored, score
from decoders.scoring.held_out import HeldOut
from decoders.scoring.measures import MEASURES
from decoders.scoring.r2 import r2, r2_hahne
from decoders.smoothers import SmootherLike
from envs.tasks import Task
from recordings import FRAME_HZ
from recordings.core.control import Control
from recordings.core.dofs import on_hand
from recordings.support.errors import warn


def score_held_out(
    model: Model,
    test: HeldOut,
    key: Row,
    smoothers: Sequence[SmootherLike] = (),
    hand: HandSettings | None = None,
    scale: LabelScale | None = None,
    tasks: Sequence[Task] = USUAL_TASKS,
    measures: Iterable[str] = (),
) -> Rows:
    """Scores, and for each smoother the trials. `scale` replaces the model's label units."""
    scale, rows, key = scale or model.scale, Rows(), key | Condition(model).key
    scored, recording = score(model, test, scale), test.recording.pick_dofs(model.dofs)
    if needs_a_person(model):
        warn(
            f"{key['decoder']} reaches most movements by a switch, and nobody switched in this "
            "recording, so its offline scores are far too low. Compare it with simulate or live."
        )
    if smoothers and not any(map(on_hand, model.dofs)):
        warn(
            f"{recording.name}: no label is a DoF of the hand, so there are no task scores. "
            f"Map one onto a joint with --dof {model.dofs[0]}=grip, or import a grip with no sign."
        )
    elif smoothers:
        trials = ReplayedTrials(model, recording, scored.played, scale, hand or HandSettings())
        for smoother in smoothers:
            named = key | Condition(model, smoother).key | {"loop": "replay"}
            response = Response(model.adjusted(control=Control.POSITION), smoother)
            commands, before = scored.played.commanded(response)
            for trace in trials.run(commands, before, tasks):
                rows.add_trial(named, trace)
    more: Row = {name: MEASURES[name](model, scored.frames) for name in measures}
    more |= {"channels": " ".join(model.channels)}
    rows.scores = [key | row | more for row in _by_dof(model, scored, scale)]
    found = scored.frames.confusion(model)
    rows.add_movements(key, found, model.meta.get("movements", []))
    rows.postures = [key | row for row in scored.frames.by_posture(model)]
    rows.contractions = [key | row for row in found.contractions]
    estimates = scale.restore(scored.frames.estimates)
    rows.excerpts = [Excerpt(key, model.dofs, scored.labels.astype("f4"), estimates.astype("f4"))]
    return rows


def _by_dof(model: Model, scored: Scored, scale: LabelScale) -> list[Row]:
    frames = scored.frames
    known = frames.known & np.isfinite(scored.labels).all(axis=1)
    truth, estimates = scored.labels[known], scale.restore(frames.estimates[known])
    own = {
        "r2": r2(truth, estimates),
        "rmse": np.sqrt(np.mean((truth - estimates) ** 2, axis=0)),
        "r2_aligned": r2(frames.targets[known], frames.estimates[known]),
        "r2_hahne": r2_hahne(truth, estimates),
    }
    total = truth.var(axis=0).sum()
    pooled = 1 - np.var(truth - estimates, axis=0).sum() / total if total else np.nan
    shared = {"r2_hahne_pooled": float(pooled), "test_frames": len(truth)}
    shared |= frames.control_scores(model)
    shared |= {"cue_lag_s": scored.lag_frames / FRAME_HZ} if frames.cued else {}
    extras: dict[str, np.ndarray] = getattr(model.decoder, "diagnostics", dict)()
    return [
        {"dof": dof, **{name: float(values[index]) for name, values in own.items()}, **shared}
        | {name: float(values[index]) for name, values in extras.items()}
        for index, dof in enumerate(model.dofs)
    ]
