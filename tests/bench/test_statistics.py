import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bench import anova, paired_differences, tukey
from bench.tables.distributions import critical_range, range_tail
from recordings import InputError

VALUES = np.random.default_rng(0).normal(size=(3, 6)) + np.arange(3)[:, None]
TABLE = pd.DataFrame(
    [(f"s{subject}", "abc"[level], value) for (level, subject), value in np.ndenumerate(VALUES)],
    columns=["subject", "decoder", "r2"],
)


def test_one_way_anova_and_tukey_equal_scipys():
    row, reference = anova(TABLE, "r2", "decoder").iloc[0], stats.f_oneway(*VALUES)
    assert (row["F"], row["p"]) == pytest.approx((reference.statistic, reference.pvalue))
    pairs, reference = tukey(TABLE, "r2", "decoder"), stats.tukey_hsd(*VALUES)
    upper = np.triu_indices(3, 1)
    assert pairs["p"].tolist() == pytest.approx(reference.pvalue[upper])
    assert pairs["low"].tolist() == pytest.approx(reference.confidence_interval().low[upper])


def test_two_levels_within_subjects_reduce_to_the_paired_t_test():
    two, reference = TABLE[TABLE["decoder"] != "c"], stats.ttest_rel(*VALUES[:2])
    row, gaps = paired_differences(two, "r2", "decoder").iloc[0], VALUES[0] - VALUES[1]
    assert (row["low"], row["high"], row["p"]) == pytest.approx(
        (*reference.confidence_interval(), reference.pvalue)
    )
    assert row["effect_size"] == pytest.approx(gaps.mean() / gaps.std(ddof=1))
    assert anova(two, "r2", ["decoder", "subject"])["p"][0] == pytest.approx(reference.pvalue)
    assert tukey(two, "r2", "decoder", within_subjects=True)["p"][0] == pytest.approx(
        reference.pvalue
    )


def test_repeating_rows_adds_no_evidence():
    repeated = pd.concat([TABLE] * 50)
    pd.testing.assert_frame_equal(anova(repeated, "r2", "decoder"), anova(TABLE, "r2", "decoder"))


def test_one_subject_gives_no_interval_and_no_test():
    alone = TABLE[TABLE["subject"] == "s0"]
    assert paired_differences(alone, "r2", "decoder")["low"].isna().all()
    with pytest.raises(InputError, match="too few"):
        anova(alone, "r2", "decoder")


def test_an_unbalanced_factorial_anova_equals_statsmodels():
    from statsmodels.formula.api import ols
    from statsmodels.stats.anova import anova_lm

    cells = pd.MultiIndex.from_product([[*"abc"], [*"xy"], [*"pqrs"]], names=["a", "b", "subject"])
    table = cells.to_frame(index=False).assign(r2=np.random.default_rng(1).normal(size=24))[2:]
    reference = anova_lm(ols("r2 ~ a + b + subject + a:b", table).fit(), typ=2)
    found = anova(table, "r2", ["a", "b", "subject"])
    assert found["term"].tolist() == ["a", "b", "subject", "a × b", "residual"]
    np.testing.assert_allclose(found.iloc[:, 1:].to_numpy(float), reference)


@pytest.mark.parametrize(("groups", "df"), [(2, 1), (8, 3), (24, 3000)])
def test_the_studentized_range_equals_scipys(groups, df):
    for q in (0.5, 4, 20):
        expected = stats.studentized_range.sf(q, groups, df)
        assert range_tail(q, groups, df) == pytest.approx(expected, abs=1e-7)
    critical = critical_range(0.05, groups, df)
    assert stats.studentized_range.sf(critical, groups, df) == pytest.approx(0.05, abs=1e-6)
