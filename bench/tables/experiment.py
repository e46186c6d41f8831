"""The tables of an experiment with people, and the analysis that its plan lays down."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from bench.tables.crossover import block_values, contrasts, person_values, ranking
from bench.tables.outcomes import Outcome
from bench.tables.winners import ALPHA, Ranking, holm


@dataclass(frozen=True, eq=False)
class Analysis:
    conditions: list[str]
    outcomes: list[Outcome]
    """The first is the primary one."""
    trials: pd.DataFrame
    questionnaires: pd.DataFrame
    """In both, only the rows that are `analysed` count."""
    interim: bool = False
    """Sessions are still to come, so no winner is named."""
    alpha: float = ALPHA

    @property
    def primary(self) -> Outcome:
        return self.outcomes[0]

    @cached_property
    def blocks(self) -> dict[str, pd.DataFrame]:
        """For each outcome, a value for each block."""
        trials, ratings = (
            t[t["analysed"].astype(bool)] for t in (self.trials, self.questionnaires)
        )
        return {
            one.name: block_values(table.reindex(columns=table.columns.union([one.column])), one)
            for one in self.outcomes
            for table in [trials if one.tasks else ratings]
        }

    @cached_property
    def values(self) -> dict[str, pd.DataFrame]:
        """For each outcome, person × condition."""
        return {name: person_values(own, self.conditions) for name, own in self.blocks.items()}

    @cached_property
    def groups(self) -> pd.Series:
        """Of each person who has a value of the primary outcome. "" is no group."""
        known = self.trials.groupby("subject")["group"].first()
        return known.reindex(self.values[self.primary.name].index).fillna("")

    @cached_property
    def ranking(self) -> Ranking | None:
        values = self.values[self.primary.name]
        return replace(ranking(values, self.primary), alpha=self.alpha) if len(values) else None

    @property
    def winner(self) -> str | None:
        """The condition that beats every other on the primary outcome, beyond chance."""
        found = self.ranking
        return found.best if found and not found.level and not self.interim else None

    @cached_property
    def contrasts(self) -> pd.DataFrame:
        """`p_holm` adjusts the larger p, among the primary contrasts or among the secondary ones."""
        parts = [contrasts(values, name) for name, values in self.values.items()]
        table = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
        table["p_holm"], table["primary"] = np.nan, table["outcome"] == self.primary.name
        larger = table[["p", "p_exact"]].astype(float).max(axis=1).dropna()
        for _, family in larger.groupby(table["primary"]):
            table.loc[family.index, "p_holm"] = holm(family.tolist())
        return table

    def choices(self, question: str) -> pd.Series:
        """How many people chose each condition in a closing question, and how many chose none."""
        own = self.questionnaires[self.questionnaires["analysed"].astype(bool)]
        asked = own.reindex(columns=["subject", "condition", question]).dropna()
        asked = asked.drop_duplicates(["subject", "condition"], keep="last")  # if days were added
        counts = asked.groupby("condition")[question].sum().reindex(self.conditions, fill_value=0)
        undecided = asked["subject"].nunique() - counts.sum()
        return pd.concat([counts, pd.Series({"(neither)": undecided})]).astype(int)
