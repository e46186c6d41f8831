"""Winners are named only beyond chance, failures count, and a person counts once."""

import re
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bench import anova, paired_differences, simulate, tukey
from bench.report.finding import finding
from bench.report.inference import nieveen_section, statistics_section
from bench.report.tasks import _sample
from bench.running.loop import Trace
from bench.tables.exact import sign_flip_p
from bench.tables.primary import check_primary
from bench.tables.summaries import by_metric, task_table
from bench.tables.winners import holm, lead_p, merit, rank, together
from envs.tasks import TASKS
from envs.tasks.base import Goal
from recordings import InputError
from tests.planted import planted

NONE = pd.DataFrame()
WINNER = re.compile("held longest|soonest|least often|moved most|data best|completed most")


def sentences(text):
    return len(re.findall(r"\.(?: |$)", text))


def test_the_exact_test_equals_scipys():
    gaps = np.random.default_rng(0).normal(0.5, 1, 9)
    reference = stats.permutation_test((gaps,), np.mean, permutation_type="samples")
    assert sign_flip_p(gaps) == pytest.approx(reference.pvalue)
    assert sign_flip_p([1] * 9 + [-1] * 2 + [0] * 30) == pytest.approx(
        stats.binomtest(9, 11).pvalue
    )
    many = sign_flip_p([1] * 21 + [-1] * 9)
    assert many == pytest.approx(stats.binomtest(21, 30).pvalue, abs=0.005)


def eggs(count):
    rows = [(name, float(name == "a")) for name in "ab" for _ in range(count)]
    table = pd.DataFrame(rows, columns=["smoother", "completed"])
    return table.assign(subject="s", task="egg", loop="live", movement="grip+")


def test_two_eggs_against_none_name_no_winner_and_eight_do():
    assert "no clear winner" in finding(NONE, eggs(2))
    assert "the subject moved most eggs using a" in finding(NONE, eggs(8))
    failures = statistics_section(NONE, eggs(2)).blocks[-1].table
    assert failures.loc[0, ["failed_a", "failed_b", "p"]].tolist() == [0, 1, 0.5]


def equal_conditions(rng, people, failing):
    """Two smoothers that do not differ, for people who do."""
    rows = []
    for person, skill in enumerate(rng.normal(0, 0.5, people)):
        for smoother, movement in product("ab", ("wrist+", "wrist-")):
            held, taken, luck = *np.exp(rng.normal(skill, 0.4, 2)), rng.random(2)
            row = {"subject": f"s{person}", "smoother": smoother, "movement": movement}
            rows.append(row | {"task": "hold", "hold_time_s": held * (luck[0] >= failing)})
            rows.append(
                row | {"task": "speed", "time_to_target_s": taken if luck[1] >= failing else np.nan}
            )
    return pd.DataFrame(rows).assign(loop="live")


@pytest.mark.slow
@pytest.mark.parametrize("failing", [0, 0.3])
def test_findings_between_equal_conditions_seldom_name_a_winner(failing):
    rng = np.random.default_rng(0)
    tables = (equal_conditions(rng, people, failing) for people in range(2, 11) for _ in range(25))
    assert np.mean([bool(WINNER.search(finding(NONE, table))) for table in tables]) <= 0.05


@pytest.mark.slow
@pytest.mark.parametrize("people", range(2, 11))
@pytest.mark.parametrize("failing", [0, 0.3])
def test_equal_conditions_give_a_winner_in_at_most_one_of_twenty(people, failing):
    rng = np.random.default_rng([people, bool(failing)])
    times = np.exp(
        rng.normal(0, 0.5, (4000, people, 1, 1)) + rng.normal(0, 0.4, (4000, people, 2, 3))
    )
    merits = -np.where(rng.random(times.shape) < failing, 10, times).mean(axis=3)
    gaps = merits[..., 0] - merits[..., 1]
    assert np.mean([lead_p(gap * np.sign(gap.mean())) <= 0.05 for gap in gaps]) <= 0.05


def test_claims_that_are_told_together_share_the_chance_of_error():
    def ranking(people):
        names, units = pd.Series(["a", "b"] * people), pd.Series(np.arange(2 * people) // 2)
        return rank(pd.Series([1, 0] * people), names, units, "subjects")

    assert [one.level for one in together([ranking(6), ranking(3)])] == [[], ["b"]]
    assert [one.level for one in together([ranking(6), ranking(6)])] == [["b"], ["b"]]
    assert [one.level for one in together([ranking(6), ranking(8)])] == [[], []]


def slower_and_failing(people=8):
    rng, rows = np.random.default_rng(0), []
    for person, (movement, usual_s) in product(range(people), enumerate([0.5, 0.6, 2, 2.4])):
        quick = usual_s + rng.normal(0, 0.02)
        slow = quick + 0.2 + rng.normal(0, 0.02) if usual_s < 1 else np.nan
        rows += [(f"s{person}", f"m{movement}", *one) for one in (("slow", slow), ("quick", quick))]
    table = pd.DataFrame(rows, columns=["subject", "movement", "smoother", "time_to_target_s"])
    return table.assign(task="speed", loop="live")


def test_failing_the_hard_targets_never_looks_quick():
    trials = slower_and_failing()
    row = paired_differences(trials, "time_to_target_s").iloc[0]
    assert (row["a"], row["difference"]) == ("slow", pytest.approx(0.2, abs=0.02))
    assert row[["failed_a", "failed_b", "p_failed"]].tolist() == [0.5, 0, 2 / 2**8]
    assert tukey(trials, "time_to_target_s")["difference"][0] == pytest.approx(0.2, abs=0.02)
    assert anova(trials, "time_to_target_s")["df"].tolist() == [1, 30]
    assert "the subjects missed the target least often using quick" in finding(NONE, trials)


def test_a_group_is_tested_by_person_and_nieveens_anova_is_named():
    trials = slower_and_failing().fillna(3).assign(loop="live")
    third = trials[trials["smoother"] == "slow"].assign(smoother="third")
    trials = pd.concat([trials, third], ignore_index=True)
    _, pairs, said, *_ = statistics_section(NONE, trials).blocks
    assert pairs.table["subjects"].tolist() == [8] * 3
    assert "ANOVA by person, F(2, 14)" in said
    assert "Nieveen's ANOVA, F(2, 93)" in nieveen_section(trials).blocks[1]


def test_a_lead_that_could_never_pass_asks_for_more_people_unless_one_score_is_chosen():
    speed = slower_and_failing(6)
    hold = speed.assign(task="hold", hold_time_s=1 + (speed["smoother"] == "quick"))
    trials = pd.concat([speed, hold], ignore_index=True)
    said = finding(NONE, trials)
    assert said.count("more people are needed, at least 7") == 2
    assert "within chance" not in said
    assert finding(NONE, trials, "hold_time_s").startswith(
        "Live, the subjects held longest using q"
    )


def test_a_chosen_time_charges_each_failure_its_time_out():
    trials = slower_and_failing().rename(columns={"time_to_target_s": "completion_time_s"})
    trials = trials.assign(task="tac", completed=trials["completion_time_s"].notna())
    assert "missed the target least often using quick" in finding(NONE, trials, "completion_time_s")
    marked = by_metric(trials).assign(condition=trials["smoother"], task_settings="timeout_s=4.0")
    assert merit(marked, "completion_time_s").min() == -4
    overshot = trials.assign(overshoots=1.0 * (trials["smoother"] == "quick"))
    assert "had the lowest TAC overshoots using slow" in finding(NONE, overshot, "overshoots")
    with pytest.raises(InputError, match="nothing here has a value for lmaj"):
        check_primary("lmaj", NONE, trials)
    with pytest.raises(InputError, match="Did you mean 'completed'"):
        check_primary("complete")


def test_holms_adjustment():
    np.testing.assert_allclose(holm([0.04, np.nan, 0.01, 0.03]), [0.06, np.nan, 0.03, 0.06])


def test_a_level_that_failed_every_trial_keeps_its_row():
    trials = slower_and_failing().query("movement > 'm1'")
    row = paired_differences(trials, "time_to_target_s").iloc[0]
    assert (row["subjects"], row["failed_a"], row["p_failed"]) == (0, 1, 2 / 2**8)


def test_equal_gaps_give_no_interval_and_counts_get_the_exact_p():
    table = pd.DataFrame(product("xyz", "ab"), columns=["subject", "smoother"])
    row = paired_differences(table.assign(r2=[0.3, 0.2, 0.8, 0.7, 0.4, 0.3]), "r2").iloc[0]
    assert (np.isnan(row["low"]), np.isnan(row["p"]), row["p_exact"]) == (True, True, 0.25)
    assert paired_differences(table.assign(won=[1, 0, 1, 0, 0, 0]), "won")["p"][0] == 0.5


def test_holds_of_one_frame_do_not_read_as_a_success():
    trials = pd.DataFrame({"hold_time_s": [1 / 30, 1 / 30, 3]})
    trials = trials.assign(subject="s", smoother="a", task="hold", loop="live", movement="grip+")
    row = task_table(trials).iloc[0]
    assert row.tolist()[-2:] == ["0 of 3", "0.03, 0.03, 3.00"]
    assert "from 0.03 to 3.00; 0 of 3 failed" in finding(NONE, trials)


@pytest.mark.slow
def test_subjects_built_from_one_person_are_one_person():
    options = {"decoders": ["ridge", "kalman"], "smoothers": "none", "tasks": "speed"}
    results = simulate(planted(0, 6), subjects=3, **options)
    assert results.trials["subject"].nunique() == 3
    assert "subjects" not in results.finding
    assert sentences(results.finding) == 2
    assert any("3 simulated subjects are built from one person" in note for note in results.notes)
    assert paired_differences(results.scores, "r2", "decoder")["subjects"].tolist() == [1]


def test_each_dof_of_a_tac_trial_has_its_own_colour():
    goal = Goal("wrist+ grip+", np.array([0.5, 0.6]), np.array([0.1, 0.1]))
    path = np.linspace(0, goal.target, 30)
    trace = Trace(("wrist", "grip"), TASKS["tac"](), goal, path, path)
    (axis,) = _sample({"a": trace}, "s").figure.axes
    colours = {line.get_label(): line.get_color() for line in axis.lines[2:]}
    assert colours == {"wrist": "C0", "grip": "C1"}
