"""The one search for a smoother and a dead zone, on simulated subjects."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from bench.jobs.simulation.blocks import FittedSubject, run_block
from bench.running.loop import HandSettings
from bench.running.parallel import Progress, run_jobs
from bench.tables.rows import Rows
from bench.tables.summaries import steadiness
from bench.tables.winners import lead_p
from decoders.control.directions import ByDirection
from decoders.control.recipe import DEAD_ZONE
from envs.tasks import Hold, Speed, Task

_FRESH_SEEDS = 1_000_003
"""Added to a seed for trials that must not repeat those of a sweep."""


class Setting(NamedTuple):
    smoother: str
    dead_zone: ByDirection

    def __str__(self) -> str:
        zones = np.ravel(self.dead_zone)
        return f"{self.smoother} with dead zone {'/'.join(f'{zone:g}' for zone in zones)}"


BASELINE = Setting("none", DEAD_ZONE)


class SearchStage(NamedTuple):
    subjects: Sequence[FittedSubject]
    rounds: int
    label: str


class SearchResult(NamedTuple):
    sweep: pd.DataFrame
    """Every setting that was entered, as `summarise` gives them."""
    finalists: list[Setting]
    final: pd.DataFrame
    """The finalists on fresh seeds. `BASELINE` is always the first."""
    rows: Rows
    """The trials of the final."""


@dataclass(frozen=True)
class Search:
    hand: HandSettings
    seed: int
    jobs: int
    progress: Progress | None
    task: Task = field(default_factory=Hold)
    """It measures steadiness. The speed task measures delay."""
    late_s: float = np.inf

    def run(
        self,
        entered: Sequence[Setting],
        heats: SearchStage,
        promote: Callable[[pd.DataFrame], Sequence[Setting]],
        final: SearchStage,
    ) -> SearchResult:
        """Sweep the settings, and try those that `promote` picks again. A sweep's winner is partly lucky."""
        entered = list(dict.fromkeys([BASELINE, *entered]))
        sweep = summarise(self._trials(entered, heats, self.seed), entered, self.late_s)
        finalists = list(dict.fromkeys([BASELINE, *promote(sweep)]))
        rows = self._trials(finalists, final, self.seed + _FRESH_SEEDS)
        return SearchResult(sweep, finalists, pooled(summarise(rows, finalists, self.late_s)), rows)

    def once(self, entered: Sequence[Setting], stage: SearchStage) -> pd.DataFrame:
        """A single sweep of a few settings, over all DoFs together."""
        entered = list(dict.fromkeys([BASELINE, *entered]))
        return pooled(summarise(self._trials(entered, stage, self.seed), entered, self.late_s))

    def _trials(self, tried: Sequence[Setting], stage: SearchStage, seed: int) -> Rows:
        work, tasks = [], [self.task, Speed()]
        for setting, one in product(tried, stage.subjects):
            named = replace(one.light, key=one.key | {"setting": str(setting)})
            named = named.adjusted(dead_zone=setting.dead_zone)
            work.append(
                partial(run_block, named, setting.smoother, tasks, self.hand, seed, stage.rounds)
            )
        return Rows().extend(run_jobs(work, self.jobs, self.progress, stage.label))


def summarise(rows: Rows, settings: list[Setting], late_s: float = np.inf) -> pd.DataFrame:
    """A failed speed trial counts as its time-out here, so that failing never looks quick.

    No trial counts as more than `late_s` slower than the median one.
    """
    trials = pd.DataFrame(rows.trials)
    trials["dof"], found = trials["movement"].str[:-1], []
    trials["time_s"] = trials["time_to_target_s"].fillna(Speed().timeout_s)
    usual_s = trials["time_s"][trials["task"] == "speed"].median()
    trials["time_s"] = trials["time_s"].clip(upper=usual_s + late_s)
    score, gained, margin = steadiness(trials)
    by_dof = [*trials.groupby("dof", sort=False)] if score == "hold_time_s" else []
    for dof, own in [("all", trials), *by_dof]:
        timed = own["task"] == "speed"
        hold, speed = own[~timed].groupby("setting"), own[timed].groupby("setting")
        baseline = speed.get_group(str(BASELINE))["time_s"].to_numpy()
        plain_hold = hold.get_group(str(BASELINE))[score].to_numpy()
        for setting in settings:
            held, reached = hold.get_group(str(setting)), speed.get_group(str(setting))
            delay, gain = reached["time_s"] - baseline, held[score] - plain_hold
            found.append(
                {
                    **setting._asdict(),
                    "dof": dof,
                    score: held[score].mean(),
                    gained: gain.mean(),
                    margin: _margin(gain),
                    "p_gain": lead_p(gain.to_numpy()) if dof == "all" else np.nan,
                    "time_to_target_s": reached["time_s"].mean(),
                    "delay_s": delay.mean(),
                    "delay_se_s": delay.sem() if len(delay) > 1 else 0.0,
                    "failed": int(
                        (held[score] == 0).sum() + reached["time_to_target_s"].isna().sum()
                    ),
                    "trials": len(held) + len(reached),
                }
            )
    return pd.DataFrame(found)


def _margin(gaps: pd.Series) -> float:
    """Half of the 95% t interval. Equal gaps do not make the mean certain, so they have none."""
    return gaps.sem() * stdtrit(len(gaps) - 1, 0.975) if gaps.std() > 1e-12 else np.nan


def pooled(sweep: pd.DataFrame) -> pd.DataFrame:
    """The rows of `summarise` that are of all DoFs together."""
    return sweep[sweep["dof"] == "all"]


def steadiest_first(sweep: pd.DataFrame, max_delay_s: float) -> pd.DataFrame:
    """The rows of `summarise` that keep within the delay. `BASELINE` always does."""
    # A margin of one standard error, since the best of many noisy settings tends to be a lucky one.
    allowed = sweep[sweep["delay_s"] + sweep["delay_se_s"] <= max_delay_s + 1e-9]
    return allowed.sort_values(steadiness(sweep)[0], ascending=False, kind="stable")


def steadiest(sweep: pd.DataFrame, max_delay_s: float) -> list[Setting]:
    """The settings within the delay, best first."""
    rows = steadiest_first(pooled(sweep), max_delay_s).itertuples()
    return [Setting(row.smoother, float(row.dead_zone)) for row in rows]
