"""Experiments whose trials are drawn from a known truth, on the real schedule."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bench.jobs.experiments.schedule import enrol
from bench.tables.crossover import block_values, person_values, ranking
from bench.tables.experiment import Analysis
from bench.tables.outcomes import task_outcomes

OUTCOMES = {one.name: one for one in task_outcomes(["tac"])}
TIMEOUT_S = 15.0


@dataclass(frozen=True)
class Truth:
    """Effects are on the log of a trial's time. A trial that would outlast the time-out fails."""

    people: int = 8
    conditions: int = 2
    days: int = 2
    trials: int = 4
    lead: float = 0.0
    """Of the first condition."""
    learning: float = 0.5
    """Over all of a person's blocks, and most of it early."""
    first_block: float = 0.3
    """How much slower the first block of each day is."""
    leaving: float = 0.05
    """The chance of dropping out in each block. It is doubled for those who do badly."""
    typical_s: float = 8.0

    @property
    def names(self):
        return list("abcdefgh"[: self.conditions])

    def draw(self, count, seed):
        """The trials of `count` experiments, with `analysed` as the report would set it."""
        rng, blocks = np.random.default_rng(seed), []
        for number in range(count):
            groups = {f"{number}-{n}": "" for n in range(self.people)}
            for person in enrol(groups, self.names, int(rng.integers(10**6))):
                blocks += [(number, person.name, *row) for row in self._blocks(person, rng)]
        columns = ["experiment", "subject", "day", "block", "condition", "level", "analysed"]
        table = pd.DataFrame(blocks, columns=columns).merge(
            pd.DataFrame({"target": range(self.trials)}), "cross"
        )
        noise = 0.2 * (table["target"] % 2) + rng.normal(0, 0.5, len(table))
        time_s = (self.typical_s * np.exp(table["level"] + noise)).where(lambda t: t < TIMEOUT_S)
        table = table.assign(group="", task="tac", movement="wrist+", timeout_s=TIMEOUT_S)
        return table.assign(
            completed=time_s.notna().astype(float),
            completion_time_s=time_s,
            path_efficiency=1 / (1 + time_s / 10),
            overshoots=rng.poisson(1, len(table)),
            throughput_bits_s=3 / time_s,
        )

    def _blocks(self, person, rng):
        skill, pace, done = rng.normal(0, 0.4), rng.uniform(0, 2), 0
        suits = dict(zip(self.names, rng.normal(0, 0.1, self.conditions), strict=True))
        for day in range(1, self.days + 1):
            rows = []
            for block, name in enumerate(person.order(day), 1):
                if rng.random() < self.leaving * (1 + (skill > 0)):
                    yield from ((*row, False) for row in rows)
                    return
                level = skill + suits[name] - self.lead * (name == "a")
                level += self.first_block * (block == 1) - pace * self.learning * (1 - 0.5**done)
                rows.append((day, block, name, level))
                done += 1
            yield from ((*row, True) for row in rows)

    def values(self, trials, primary):
        """Person × condition, for each experiment."""
        blocks = block_values(trials[trials["analysed"]], OUTCOMES[primary])
        every = person_values(blocks, self.names)
        return [own for _, own in every.groupby(lambda name: name.partition("-")[0], sort=False)]

    def winners(self, trials, primary):
        found = [ranking(own, OUTCOMES[primary]) for own in self.values(trials, primary)]
        return [one.best for one in found if not one.level]

    def analysis(self, trials, primary="completed", **options):
        outcomes = sorted(OUTCOMES.values(), key=lambda one: one.name != primary)
        none = trials[:0][["subject", "day", "block", "condition", "analysed"]]
        return Analysis(self.names, outcomes, trials, none, **options)
