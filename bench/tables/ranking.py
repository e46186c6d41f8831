"""A benchmark's scores as a ranking for each data set."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from bench.tables.statistics import paired_differences
from bench.tables.winners import Ranking, rank, together
from recordings.support.errors import listing

_MEASURES = {"r2": "R²"}


@dataclass(frozen=True, eq=False)
class Standing:
    """Of one data set. Only people whom every condition was scored on take part."""

    dataset: str
    measure: str
    people: pd.DataFrame
    """`subject`, `condition` and `score`."""
    left_out: list[str]
    ranking: Ranking
    costs: pd.DataFrame
    """Medians over people, by condition."""

    @property
    def pairs(self) -> pd.DataFrame:
        order = list(self.ranking.means.index)
        ranked = self.people.sort_values("condition", key=lambda names: names.map(order.index))
        return paired_differences(ranked, "score", "condition")

    @property
    def table(self) -> pd.DataFrame:
        own = self.people.groupby("condition")["score"]
        table = pd.DataFrame({"score": self.ranking.means}).rename_axis("condition")
        table = table.assign(worst=own.min(), best=own.max(), people=own.count())
        table["p_behind"] = pd.Series(self.ranking.chances, dtype=float)
        table = table.join(self.costs).reset_index()
        return table.assign(dataset=self.dataset, measure=self.measure)[
            ["dataset", "measure", *table]
        ]

    @property
    def measure_name(self) -> str:
        return _MEASURES.get(self.measure, self.measure.replace("_", " "))

    @property
    def finding(self) -> str:
        ranking, count = self.ranking, self.people["subject"].nunique()
        over = f"over {count} people" if count > 1 else "for one person"
        score = f"{self.measure_name}, {ranking.means.iloc[0]:.2f}, {over}"
        if not ranking.chances:
            return f"On {self.dataset}, {ranking.best} was scored alone: {score}."
        lead = f"On {self.dataset}, {ranking.best} has the highest {score}."
        if not ranking.decidable:
            least = "six" if ranking.needed == 6 else ranking.needed
            return f"{lead} More are needed: it takes {least} people to tell a lead from chance."
        if ranking.level:
            return f"{lead} Its lead over {listing(ranking.level, 3, '; ')} is within chance."
        return f"{lead} It beats every other beyond chance."


def standings(scores: pd.DataFrame, costs: pd.DataFrame) -> list[Standing]:
    parts = []
    for name, own in scores.groupby("dataset", sort=False):
        labelled = own.assign(condition=_conditions(own, own))
        each = labelled.groupby(["subject", "condition"], sort=False)["score"].mean().reset_index()
        counts = each.groupby("subject", sort=False)["score"].count()
        partial = counts.index[counts < each["condition"].nunique()].tolist()
        if len(people := each[~each["subject"].isin(partial)]):
            spent = costs[costs["dataset"] == name]
            spent = spent.assign(training_s=spent["training_s"] + spent["selection_s"])
            spent = spent.groupby(_conditions(spent, own))[["training_s", "frame_ms"]].median()
            parts.append((str(name), own["measure"].iloc[0], people, partial, spent))
    rankings = together(
        [rank(p["score"], p["condition"], p["subject"], "") for _, _, p, *_ in parts]
    )
    return [
        Standing(name, measure, people, partial, ranking, spent)
        for (name, measure, people, partial, spent), ranking in zip(parts, rankings, strict=True)
    ]


def _conditions(table: pd.DataFrame, scores: pd.DataFrame) -> pd.Series:
    """Features are named only where they tell two conditions apart."""
    several = scores.groupby("decoder")["features"].nunique() > 1
    names = []
    for row in table.itertuples():
        name = f"{row.decoder} on {row.features}" if several.get(row.decoder) else row.decoder
        count = f" {row.channel_count:g}" if pd.notna(row.channel_count) else ""
        selector = f" · {row.selector}{count}" if row.selector != "all" else ""
        names.append(
            name + selector + (f" · {row.recalibration}" if row.recalibration != "none" else "")
        )
    return pd.Series(names, table.index, dtype=object)


def overall_finding(found: Sequence[Standing]) -> str:
    if len(found) < 2:
        return found[0].finding if found else "Nothing could be ranked."
    leaders: dict[str, list[str]] = {}
    for one in found:
        leaders.setdefault(one.ranking.best, []).append(one.dataset)
    leads = "; ".join(f"{name} ({listing(sets)})" for name, sets in leaders.items())
    clear = [one.dataset for one in found if one.ranking.chances and not one.ranking.level]
    few = [one.dataset for one in found if one.ranking.chances and not one.ranking.decidable]
    sure = f"The lead is beyond chance on {listing(clear)}" if clear else "No lead is beyond chance"
    more = f"; more people are needed to tell on {listing(few)}" if few else ""
    return f"In the lead: {leads}. {sure}{more}."
