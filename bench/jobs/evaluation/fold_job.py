"""Training and scoring one fold. Workers run this, so it imports no tables and no report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bench.jobs.evaluation.replay import score_held_out
from bench.jobs.recipes import Smoothers, check_smoothers, train_recipes
from bench.running.conditions import Condition
from bench.running.loop import HandSettings
from bench.tables.rows import Row, Rows
from decoders.control.recipe import Recipe
from decoders.data.labels import LabelScale
from decoders.data.preparation import check_alike, live_channels, prepare
from decoders.features import FEATURES
from decoders.scoring.held_out import Fold
from decoders.scoring.splits import first_part
from decoders.smoothers import SmootherLike
from envs.tasks import Task
from recordings import Recording


@dataclass(frozen=True)
class Plan:
    smoothers: list[SmootherLike]
    hand: HandSettings
    mirrored: Mapping[str, str]
    split: str
    tasks: tuple[Task, ...]

    def with_smoothers(self, smoothers: Smoothers, dofs: Sequence[str]) -> "Plan":
        """They matter only to trials."""
        return replace(self, smoothers=check_smoothers(smoothers, dofs) if self.tasks else [])


def run_fold(fold: Fold, fraction: float, recipes: list[Recipe], plan: Plan) -> Rows:
    training = [first_part(_mirror(part, plan.mirrored), fraction) for part in fold.training]
    if plan.split == "leave-one-out":
        training = [_in_own_units(part) for part in training]
    subjects = list(dict.fromkeys(part.subject for part in training))
    key: Row = {"fold": fold.name, "trained_on": " ".join(subjects), "train_fraction": fraction}
    rows = Rows()
    for model, trained in train_recipes(training, recipes, key, only_to_score=True):
        found = []
        for test in fold.tests:
            own = test.own_training and _mirror(test.own_training, plan.mirrored)
            scale = _own_scale(own.pick_dofs(model.dofs)) if own else None
            named: Row = {"subject": test.recording.subject, "recording": test.recording.name}
            named |= Condition(model).key | key
            if plan.split == "subjects":  # one mean of the two would flatter the transfer
                named["tested"] = "within" if named["subject"] in subjects else "across"
            scored = score_held_out(
                model, test, named, plan.smoothers, plan.hand, scale, plan.tasks
            )
            for row in scored.scores:
                row |= {"train_s": model.meta["training_s"], "channels": row.pop("channels")}
            found.append(scored)
        rows.extend([trained, *found])
    return rows


def _own_scale(recording: Recording) -> LabelScale:
    return prepare([recording], FEATURES.create("mav"), live_channels([recording])).scale


def _in_own_units(recording: Recording) -> Recording:
    """Gloves and force sensors differ between people, so labels are normalised before pooling."""
    check_alike([recording])
    labels = _own_scale(recording).normalise(np.asarray(recording.labels))
    return replace(recording, labels=np.clip(labels, -1.1, 1.1))


def _mirror(recording: Recording, mirrored: Mapping[str, str]) -> Recording:
    """The recording with the other hand's labels under the names of this hand's DoFs."""
    if not mirrored:
        return recording
    recording.pick_dofs(list(mirrored))
    other = recording.pick_dofs({name.removeprefix("-"): dof for dof, name in mirrored.items()})
    signs = [-1.0 if name.startswith("-") else 1.0 for name in mirrored.values()]
    return replace(other, labels=np.asarray(other.labels) * signs)
