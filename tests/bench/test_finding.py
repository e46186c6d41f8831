import numpy as np
import pandas as pd
import pytest
from scipy.stats import permutation_test, ttest_rel

from bench.report.finding import finding
from bench.tables.advice import poor_defaults
from bench.tables.caveats import caveats
from bench.tables.winners import rank

NO_TRIALS = pd.DataFrame()


def scores(features=None, **r2):
    """A subject for each value."""
    rows = [
        {"subject": f"s{n}", "decoder": name, "fold": "test", "dof": "wrist", "r2": value}
        | {"features": (features or {}).get(name, "mav")}
        for name, values in r2.items()
        for n, value in enumerate(values)
    ]
    return pd.DataFrame(rows)


def holds(**seconds):
    table = scores(**seconds).rename(columns={"r2": "hold_time_s"})
    return table.assign(smoother="latch", loop="replay", task="hold", time_to_target_s=np.nan)


def test_a_lead_counts_exactly_when_the_t_test_and_the_exact_test_agree():
    rng, verdicts = np.random.default_rng(0), set()
    for _ in range(30):
        a, b = rng.normal([[0.8], [0]], size=(2, 8)) + rng.normal(0, 5, 8)
        table = scores(a=a, b=b)
        clear = not rank(table["r2"], table["decoder"], table["subject"], "subjects").level
        exact = permutation_test((a - b,), np.mean, permutation_type="samples")
        assert clear == (max(ttest_rel(a, b).pvalue, exact.pvalue) <= 0.05)
        verdicts.add(clear)
    assert verdicts == {True, False}


def test_folds_are_weaker_evidence_than_people():
    table = scores(a=[0.62, 0.7, 0.66, 0.605, 0.67, 0.61], b=[0.6] * 6)
    ranked = [
        rank(table["r2"], table["decoder"], table["subject"], u) for u in ("subjects", "folds")
    ]
    assert [one.level for one in ranked] == [[], ["b"]]


@pytest.mark.parametrize(
    ("r2", "words"),
    [
        ({"a": [0.8, 0.6, 0.7] * 2, "b": [0.5, 0.31, 0.42] * 2}, "a decoded held-out data best"),
        (
            {"a": [0.8, 0.6, 0.7], "b": [0.5, 0.31, 0.42]},
            "led in all 3 subjects, which are too few",
        ),
        ({"a": [0.8, 0.3, 0.7], "b": [0.5, 0.5, 0.6]}, "no clear winner"),
        ({"a": [0.8], "b": [0.1]}, "too few observations"),
        ({"a": [-0.1, -0.2], "b": [-2, -2.1]}, "No decoder predicted"),
    ],
)
def test_accuracy_is_crowned_only_beyond_chance(r2, words):
    said = finding(scores(**r2), NO_TRIALS)
    assert words in said
    assert ("data best" in said) == ("data best" in words)


def test_a_decoder_that_is_no_better_than_a_constant_wins_no_task():
    trials = holds(kalman=[3, 3.1, 3.2] * 3, ridge=[1, 1.1, 1.1] * 3, krr=[0.2, 0.3, 0.25] * 3)
    decoded = scores(kalman=[-0.4] * 9, ridge=[0.3] * 9, krr=[0.2] * 9)
    said = finding(decoded, trials)
    assert "among decoders that beat a constant, the hand held longest using ridge · latch" in said
    assert "No better than a constant: kalman (-0.40)." in caveats(decoded, trials)
    none = finding(scores(kalman=[-0.4] * 3, ridge=[-0.1] * 3, krr=[0] * 3), trials)
    assert "nothing is ranked" in none


def test_one_accuracy_is_one_observation_however_many_dofs_share_it():
    table = scores(a=[0.9] * 8, b=[0.5] * 8)
    table = table.assign(dof=table["subject"], subject="s", accuracy=table["r2"])
    assert "too few observations" in finding(table, NO_TRIALS, "accuracy")


def test_a_task_has_no_winner_within_chance():
    said = finding(pd.DataFrame(), holds(a=[3, 1, 2], b=[1, 2, 2]))
    assert "no clear winner" in said
    assert "longest" not in said


def test_close_conditions_are_named_so_that_none_reads_as_a_gloss_of_another():
    trials = holds(a=[3, 1, 2], b=[1, 2, 2], c=[1, 2, 1.9], d=[1, 2, 1.8])
    assert finding(pd.DataFrame(), trials).endswith(" b · latch or of c · latch, nor of 1 more.")
    upsets = {"a": "none", "b": "none", "c": "shift", "d": "shift"}
    smoothers = {"a": "none", "b": "latch", "c": "none", "d": "latch"}
    names = trials["decoder"]
    upset = trials.assign(decoder="a", disturbance=names.map(upsets), smoother=names.map(smoothers))
    said = finding(pd.DataFrame(), upset)
    assert "no disturbance with no smoother" in said
    assert "of no disturbance · latch or of shift with no smoother" in said


def test_it_says_when_the_features_differ_too():
    r2 = {"a": [0.8, 0.7], "b": [0.5, 0.4]}
    assert not caveats(scores(**r2), NO_TRIALS)
    assert "a on bands, b on mav" in caveats(scores({"a": "bands"}, **r2), NO_TRIALS)[0]


def test_a_poor_default_points_to_graded_unless_that_ran_too():
    assert "--decoder graded" in poor_defaults(scores(kalman=[0.1]))[0]
    assert poor_defaults(scores(kalman=[0.8]).assign(on_target=0.1))
    assert not poor_defaults(scores(kalman=[0.8]).assign(on_target=0.9))
    assert not poor_defaults(scores(kalman=[0.1], graded=[0.8]))
