"""Simulated subjects under two-site control."""

import numpy as np
import pytest

from bench import simulate
from bench.running.loop import Trial
from envs.scene import Scene
from envs.subjects.behaviour import Behaviour
from envs.subjects.switching import Switching
from envs.subjects.velocity import Habits, VelocitySteering
from envs.tasks import TargetAchievement
from envs.tasks.base import Goal
from recordings.core.dofs import Grip
from tests.planted import held


def efforts(dofs, target, joint, position=0.0, frames=30):
    rng, count = np.random.default_rng(0), len(dofs)
    mind = VelocitySteering(Behaviour(), count, rng, Habits.naive(count))
    subject = Switching(Behaviour(), dofs, rng, lambda scene: mind, True)
    seen = np.array(target, float), np.zeros(count) + position, np.full(count, 0.1)
    return np.array([subject.step(Scene(*seen, joint=joint)) for _ in range(frames)]).max(axis=0)


def test_it_drives_the_current_joint_and_co_contracts_for_another():
    flexor, extensor = efforts(("wrist", "grip"), [-0.5, 0.5], 0)
    assert flexor == 0 and extensor > 0.3
    assert efforts(("wrist", "grip"), [0, 0.5], 0).min() > 0.3
    assert not efforts(("wrist", "grip"), [0, 0], 0).any()


def test_it_opens_a_wrong_grip_from_the_right_one():
    dofs = (Grip("power"), Grip("pinch"), Grip("open"))
    assert efforts(dofs, [0, 0.5, 0], 0).min() > 0.3
    flexor, extensor = efforts(dofs, [0, 0.5, 0], 1, position=np.array([0.4, 0, 0]))
    assert flexor == 0 and extensor > 0.3


def test_a_trial_counts_each_change_of_joint():
    trial = Trial(TargetAchievement(), Goal("grip+", np.ones(2), np.zeros(2)), ("wrist", "grip"))
    assert "switches" not in trial.trace.score()
    for joint in (1, 1, 0, 0, 1):
        trial.note_joint(joint)
    assert trial.trace.score()["switches"] == 2 and trial.scene.joint == 1


@pytest.mark.slow
def test_a_subject_from_a_recording_completes_two_dof_targets_by_switching():
    trials = simulate(held(repetitions=4), decoders=["direct", "lda"], tasks="tac").trials
    own = trials[trials["decoder"] == "direct"]
    assert own["completed"].mean() > 0.7 and (own["switches"][own["completed"] == 1] >= 1).all()
    assert set(own["control"]) == {"velocity"}
    assert trials["switches"][trials["decoder"] == "lda"].isna().all()
