"""The statistics of an experiment in which each person has every condition.

Each test rests on one value for each person and condition: the mean of their days' means.
"""

from collections.abc import Sequence

import pandas as pd

from bench.tables.outcomes import Outcome
from bench.tables.statistics import like_with_like, paired_differences
from bench.tables.winners import Ranking, rank

_BLOCK = ["subject", "day", "block", "condition"]
CONTRAST_COLUMNS = [
    *("outcome", "a", "b", "subjects", "difference", "low", "high", "effect_size", "p", "p_exact")
]


def block_values(table: pd.DataFrame, outcome: Outcome) -> pd.DataFrame:
    """A `value` for each block, from trials or from questionnaires.

    A failed trial is charged its `timeout_s` where the outcome is a time. Any other score that it
    lacks is compared only on the targets that have it under every condition. A person's day counts
    only if every condition has a value, or learning would pass for a difference between them.
    """
    conditions = table["condition"].nunique()
    own = table[table["task"].isin(outcome.tasks)] if outcome.tasks else table
    own = own.assign(value=own[outcome.column].astype(float))
    if outcome.timed:
        own = own.assign(value=own["value"].fillna(own["timeout_s"]))
    elif "target" in own and own["value"].isna().any():
        own = like_with_like(own.sort_values(["day", "target"]), "value", ["condition"])
    blocks = own.groupby(_BLOCK, sort=False)["value"].mean().dropna().reset_index()
    present = blocks.groupby(["subject", "day"])["condition"].transform("nunique")
    return blocks[present == conditions].reset_index(drop=True)


def person_values(blocks: pd.DataFrame, conditions: Sequence[str]) -> pd.DataFrame:
    """Person × condition."""
    means = blocks.groupby(["subject", "condition"], sort=False)["value"].mean().unstack()
    return means.reindex(index=blocks["subject"].unique(), columns=list(conditions))


def _long(values: pd.DataFrame) -> pd.DataFrame:
    named = values.rename_axis(index="subject", columns=None).set_axis(
        range(values.shape[1]), axis=1
    )
    long = named.reset_index().melt("subject", var_name="condition")
    return long.assign(condition=values.columns[long["condition"].astype(int)])


def ranking(values: pd.DataFrame, outcome: Outcome) -> Ranking:
    """With the best condition first. Its means are negated if lower is better."""
    long = _long(values)
    merit = -long["value"] if outcome.lower else long["value"]
    return rank(merit, long["condition"], long["subject"], "subjects")


def contrasts(values: pd.DataFrame, name: str) -> pd.DataFrame:
    """Every pair of columns, as a − b."""
    found = paired_differences(_long(values), "value", "condition") if len(values) else None
    return pd.DataFrame(found).assign(outcome=name).reindex(columns=CONTRAST_COLUMNS)


def order_effects(blocks: pd.DataFrame) -> pd.DataFrame:
    """The last block against the first, and the last day against the first, within each person.

    Each condition's mean is taken out first, so that unequal orders do not bring it in.
    """
    level = blocks["value"] - blocks.groupby("condition")["value"].transform("mean")
    found = []
    for factor in ("block", "day"):
        wide = level.groupby([blocks["subject"], blocks[factor]]).mean().unstack()
        if wide.shape[1] > 1:
            ends = wide.iloc[:, [-1, 0]].dropna().rename(columns=f"{factor} {{}}".format)
            found.append(contrasts(ends, factor))
    return pd.concat(found, ignore_index=True) if found else contrasts(pd.DataFrame(), "")
