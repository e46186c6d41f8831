"""The primary outcome in a pilot: an earlier experiment, a group's report or a simulation."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from bench.jobs.experiments.plan import Plan
from bench.tables.crossover import block_values, person_values, ranking
from bench.tables.summaries import conditions, people
from envs.tasks import TASKS
from recordings import InputError
from recordings.support.errors import listing, require


class Pilot(NamedTuple):
    values: pd.DataFrame
    """Person × the best condition and the second best."""
    trials: int
    """Behind a typical value."""
    simulated: int
    """How many of its subjects were no people."""


def read_pilot(path: Path, plan: Plan) -> Pilot:
    outcome = plan.outcomes[plan.primary]
    if path.is_dir():
        path /= "trials.csv" if outcome.tasks else "questionnaires.csv"
    table = _pilot_table(path, ["subject", outcome.column])
    if "condition" not in table:
        named = {"decoder", "smoother", "loop"} <= set(table)
        require(named, f"{path} has no column 'condition', so it is no pilot of two conditions.")
        table["condition"] = conditions(table, smoother=True)
    if "analysed" in table:
        table = table[table["analysed"].astype(str).str.lower() != "false"]
    found = list(table["condition"].unique())
    chosen = [name for name in plan.conditions if name in found]
    chosen = chosen if len(chosen) > 1 else found
    require(
        len(chosen) == 2 or (set(chosen) <= set(plan.conditions) and len(chosen) > 1),
        f"{path} must have two conditions, or those of the plan. It has: {listing(found) or 'none'}.",
    )
    table = table[table["condition"].isin(chosen)].assign(subject=people)
    origin = table.reindex(columns=["signal", "loop"])
    simulated = table["subject"][origin["signal"].eq("rehearsal") | origin["loop"].eq("simulated")]
    require(
        bool(outcome.tasks) or simulated.empty,
        f"{path} is of a rehearsal, whose ratings say nothing of people. State the effect instead.",
    )
    usual = {"day": 1, "block": 1, "task": "".join(outcome.tasks[:1])}
    table = table.assign(**{name: value for name, value in usual.items() if name not in table})
    if "timeout_s" not in table:
        table["timeout_s"] = table["task"].map({task.name: task.timeout_s for task in plan.tasks})
    values = person_values(block_values(table, outcome), chosen)
    few = f"{path} has {plan.primary} under each condition for {len(values)} people. It takes 3."
    require(len(values) >= 3, few)
    sizes = table[table["task"].isin(outcome.tasks)].groupby(["subject", "condition"]).size()
    return Pilot(
        values[ranking(values, outcome).means.index[:2]],
        int(sizes.median()) if len(sizes) else 0,
        int(values.index.isin(simulated).sum()),
    )


def _pilot_table(path: Path, needed: list[str]) -> pd.DataFrame:
    require(path.is_file(), f"the pilot {path} does not exist.")
    try:
        table = pd.read_csv(path, dtype={"subject": str, "condition": str}).dropna(how="all")
    except ValueError as error:
        raise InputError(f"{path} is not a CSV file as handbench writes them: {error}") from None
    for name in needed:
        require(name in table, f"{path} has no column '{name}'. It has: {listing(table)}.")
    odd = set(table.get("task", ())) - set(TASKS)
    require(not odd, f"in {path}, the column 'task' holds {listing(odd)}, which is no task.")
    scores = pd.to_numeric(table[needed[-1]], errors="coerce")
    sound = (np.isfinite(scores) == table[needed[-1]].notna()).all()
    require(sound, f"in {path}, the column '{needed[-1]}' holds something that is not a number.")
    return table
