import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bench.tables.crossover import block_values, order_effects
from bench.tables.power import Design, RateDesign, leads
from bench.tables.winners import ALPHA, lead_p
from tests.drawn_experiments import OUTCOMES, Truth


@pytest.mark.slow
def test_with_no_true_difference_a_winner_is_rare():
    truth = Truth(people=10)
    trials = truth.draw(250, 0)
    assert not trials["analysed"].all()
    assert 0.05 < trials["completion_time_s"].isna().mean() < 0.3
    assert len(truth.winners(trials, "completion_time_s")) <= 0.05 * 250


@pytest.mark.parametrize("people", [6, 8, 11])
def test_power_is_drawn_from_the_rule_that_names_winners(people):
    gaps = np.random.default_rng(0).normal(0.9, 1, (150, people))
    for own in (gaps, np.round(gaps) / 8):
        assert leads(own).tolist() == [lead_p(one) <= ALPHA for one in own]


def test_the_rule_needs_at_most_one_more_person_than_the_t_test():
    by_t = {0.5: 34, 0.8: 15, 1: 10, 1.2: 8, 1.5: 6}
    assert {Design().people_needed(d, 0.8) - people for d, people in by_t.items()} <= {0, 1}
    assert Design().detectable(5, 0.8) is None


def test_ties_cost_a_rate_power_that_its_effect_size_would_promise():
    few, many = (RateDesign(2, trials, 0.8) for trials in (8, 400))
    assert few.with_sd(0.15, 0.25).sd(0.15) == pytest.approx(0.25, abs=0.01)
    assert few.power(8, 0.15) < Design().power(8, 0.15 / few.sd(0.15)) - 0.1
    assert many.power(8, 0.15) > few.power(8, 0.15) + 0.3


def test_contrasts_are_paired_t_tests_of_one_value_a_person():
    truth = Truth(lead=0.6, leaving=0)
    trials = truth.draw(1, 0)
    analysis = truth.analysis(trials, "completion_time_s")
    means = (
        trials["completion_time_s"].fillna(15).groupby([trials.subject, trials.condition]).mean()
    )
    test, found = stats.ttest_rel(means[:, "a"], means[:, "b"]), analysis.contrasts.iloc[0]
    assert found[["outcome", "a", "b", "subjects"]].tolist() == ["completion_time_s", "a", "b", 8]
    expected = [*test.confidence_interval(), test.statistic / np.sqrt(8), test.pvalue]
    assert found[["low", "high", "effect_size", "p"]].tolist() == pytest.approx(expected)
    assert analysis.winner == "a"
    assert truth.analysis(trials, "completion_time_s", interim=True).winner is None


def test_failing_the_hard_targets_gains_nothing():
    rows = [("a", 1, 0.9, 2), ("a", 2, np.nan, np.nan), ("b", 2, 0.3, 9), ("b", 1, 0.9, 2)]
    trials = pd.DataFrame(
        rows, columns=["condition", "target", "path_efficiency", "completion_time_s"]
    )
    trials = trials.assign(subject="P1", day=1, block=1, task="tac", movement="grip+", timeout_s=15)
    assert block_values(trials, OUTCOMES["path_efficiency"])["value"].tolist() == [0.9, 0.9]
    assert block_values(trials, OUTCOMES["completion_time_s"])["value"].tolist() == [8.5, 5.5]


def test_order_effects_are_found_apart_from_the_conditions():
    blocks = Truth(leaving=0).draw(1, 0).drop_duplicates(["subject", "day", "block"])
    value = 5 * (blocks["condition"] == "a") + 2 * blocks["block"] - 3 * blocks["day"]
    found = order_effects(blocks.assign(value=value))
    assert found[["a", "b"]].to_numpy().tolist() == [["block 2", "block 1"], ["day 2", "day 1"]]
    assert found["difference"].tolist() == pytest.approx([2, -3])
