"""Which condition is best, and whether its lead is more than chance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtr

from bench.tables.exact import sign_flip_p
from bench.tables.statistics import like_with_like
from bench.tables.summaries import METRICS, people
from envs.tasks import TASKS

ALPHA = 0.05


@dataclass(frozen=True)
class Ranking:
    means: pd.Series
    """Of each condition, highest first."""
    chances: dict[str, float]
    """For each of the others, the p of the first one's lead over it."""
    pairs: int
    """The fewest on which the first is compared with another."""
    unit: str
    always_ahead: bool = False
    alpha: float = ALPHA

    @property
    def best(self) -> str:
        return str(self.means.index[0])

    @property
    def level(self) -> list[str]:
        """The conditions that the first does not beat beyond chance."""
        return [name for name, p in self.chances.items() if p > self.alpha]

    @property
    def decidable(self) -> bool:
        """Whether even a lead in every pair would count."""
        return self.pairs >= self.needed

    @property
    def needed(self) -> int:
        """The fewest pairs with which the exact test can reach `alpha`."""
        return int(np.ceil(1 - np.log2(self.alpha)))


def by_unit(values: pd.Series, conditions: pd.Series, units: pd.Series) -> pd.DataFrame:
    """Unit × condition means."""
    return values.astype(float).groupby([units, conditions], sort=False).mean().unstack()


def rank(values: pd.Series, conditions: pd.Series, units: pd.Series, unit: str) -> Ranking:
    """Values are averaged within each unit, and the leader is paired with every other condition."""
    wide = by_unit(values, conditions, units)
    means = wide.mean().dropna().sort_values(ascending=False, kind="stable")
    gaps = {name: (wide[means.index[0]] - wide[name]).dropna() for name in means.index[1:]}
    chances = {name: lead_p(own.to_numpy(), unit == "folds") for name, own in gaps.items()}
    pairs = min(map(len, gaps.values()), default=0)
    return Ranking(means, chances, pairs, unit, all((own > 0).all() for own in gaps.values()))


def lead_p(gaps: np.ndarray, folds: bool = False) -> float:
    """The larger p of the exact test and of the paired t test. It is 1 if there is no lead.

    Folds share most of their training data, so their variance is widened as Nadeau and Bengio propose.
    """
    count = len(gaps)
    if count < 2 or gaps.mean() <= 1e-12:
        return 1.0
    error = np.sqrt(gaps.var(ddof=1) * (1 / count + folds / (count - 1)))
    by_t = 2 * stdtr(count - 1, -gaps.mean() / error) if error else 0.0
    return max(float(by_t), sign_flip_p(gaps))


def together(rankings: Sequence[Ranking]) -> list[Ranking]:
    """Rankings that are told at once share the 5% chance of a false winner, by Holm's method."""
    contests = [index for index, one in enumerate(rankings) if one.decidable]
    contests.sort(key=lambda index: max(rankings[index].chances.values()))
    found, left = list(rankings), len(contests)
    for index in contests:
        found[index] = replace(rankings[index], alpha=ALPHA / left)
        left -= not found[index].level
    return found


def holm(chances: ArrayLike) -> np.ndarray:
    """Each p, adjusted for the others by Holm's method. A NaN is no test, and stays as it is."""
    p = np.array(chances, dtype=float)
    order = np.argsort(p)[: np.isfinite(p).sum()]
    p[order] = np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return p


def merit(trials: pd.DataFrame, name: str) -> pd.Series:
    """A metric of one task's trials, so that higher is better and failing hard trials gains nothing.

    The trials are as `by_metric` gives them, with a `condition`. A failure is charged the time-out
    if the metric is a time. Any other counts only where every condition has it.
    """
    (task, metric), values = METRICS[name], trials[name].astype(float)
    if metric.timed:
        settings = trials.get("task_settings", pd.Series("", trials.index)).astype(str)
        stated = settings.str.extract(r"timeout_s=([\d.]+)")[0].astype(float)
        values = values.fillna(stated).fillna(max(TASKS[task].timeout_s, values.max()))
    elif metric is not TASKS[task].metrics[0]:
        kept = like_with_like(trials.assign(row=trials.index), name, ["condition"])["row"]
        values = values.where(trials.index.isin(kept))
    return -values if metric.lower else values


def score_units(scores: pd.DataFrame) -> tuple[pd.Series, str]:
    """What one observation of decoding is: the widest thing of which there are several."""
    if people(scores).nunique() > 1:
        return people(scores), "subjects"
    for column, unit in (("recording", "recordings"), ("fold", "folds")):
        if column in scores and scores[column].nunique() > 1:
            return scores[column], unit
    return scores["dof"], "DoFs"


def trial_units(trials: pd.DataFrame, conditions: pd.Series) -> tuple[pd.Series, str]:
    """People, or for one person the same repeat of the same movement."""
    if "subject" in trials and people(trials).nunique() > 1:
        return people(trials), "subjects"
    movement = trials.get("movement", pd.Series("", index=trials.index)).astype(str)
    repeat = trials.groupby([conditions, movement], sort=False).cumcount()
    return movement + " " + repeat.astype(str), "trials"
