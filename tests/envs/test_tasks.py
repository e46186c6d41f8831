import numpy as np
import pytest

from envs import Hold, Speed, TargetAchievement
from envs.tasks.base import Goal
from envs.tasks.hold import lmaj

DOFS = ("index", "wrist")


def goal_for(movement):
    return Hold().goals(DOFS, [movement], None)[0]


def test_zones_are_table_v_with_its_padding():
    goal = goal_for("wrist-")
    assert goal.target.tolist() == [0, -0.5]
    assert goal.half_width * [45, 55] == pytest.approx([1.6 + 0.2, 0.75 + 0.2])


def test_hold_time_is_the_longest_stay_with_every_dof_in_its_zone():
    positions = np.tile([0.5, 0.0], (300, 1))
    positions[:30, 0], positions[90, 1], positions[240:, 0] = 0, 0.02, 0.55
    assert Hold().score(goal_for("index+"), positions, positions)["hold_time_s"] == pytest.approx(
        149 / 30
    )


def test_lmaj_of_a_cubic_is_the_log_of_its_third_derivative():
    assert lmaj(2 * (np.arange(60) / 30) ** 3) == pytest.approx(np.log(12))


def test_lmaj_starts_at_the_first_frame_in_the_zones_and_uses_the_moving_dof():
    positions, commands = (
        np.tile([0.5, 0.0], (50, 1)),
        np.random.default_rng(0).normal(size=(50, 2)),
    )
    positions[:10] = 0
    commands[10:, 0] = 0.5 + 0.001 * (-1) ** np.arange(40)
    assert Hold().score(goal_for("index+"), positions, commands)["lmaj"] == pytest.approx(
        np.log(0.008 * 30**3)
    )


def test_failure_and_a_constant_command_give_missing_scores_and_no_infinity():
    rest, there = np.zeros((60, 2)), np.tile([0.5, 0.0], (60, 1))
    failure, constant = (Hold().score(goal_for("index+"), x, x) for x in (rest, there))
    assert (failure["hold_time_s"], constant["hold_time_s"]) == (0, 2)
    assert np.isnan([failure["lmaj"], constant["lmaj"]]).all()
    assert np.isnan(Speed().score(goal_for("index+"), -there, rest)["time_to_target_s"])


def test_time_to_target_counts_a_jump_over_the_zone_and_ignores_other_dofs():
    positions = np.array([[0, 0], [1, -0.4], [1, -0.9], [0, -0.5]])
    assert Speed().score(goal_for("wrist-"), positions, positions)[
        "time_to_target_s"
    ] == pytest.approx(3 / 30)


def test_tac_by_hand():
    goal, task = Goal("", np.array([0.3, 0.4]), np.full(2, 0.05)), TargetAchievement()
    path = np.array([[0.3, 0], [0.3, 0.4], [0.3, 0.6], *[[0.3, 0.4]] * 30])
    assert not task.achieved(goal, path[:-1])
    assert task.achieved(goal, path)
    expected = {
        "completed": 1,
        "overshoots": 1,
        "completion_time_s": 4 / 30,
        "path_efficiency": 0.5 / 1.1,
    }
    assert task.score(goal, path, path) == pytest.approx(
        expected | {"throughput_bits_s": np.log2(6) * 7.5}
    )
    failure = task.score(goal, path[:-1], path)
    assert (failure["completed"], failure["overshoots"]) == (0, 1)
    assert np.isnan(failure["completion_time_s"])


def test_tac_targets_move_two_dofs_at_once():
    goals = TargetAchievement().goals(
        DOFS, ["index+", "index-", "wrist+"], np.random.default_rng(0)
    )
    assert [np.count_nonzero(goal.target) for goal in goals] == [2, 2, 2]
    assert all(goal.target[1] > 0 for goal in goals)
