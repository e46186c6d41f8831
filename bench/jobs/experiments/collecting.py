"""An experiment's sessions as tables of trials and of answers, and an account of every person."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bench.jobs.experiments.folder import Experiment
from bench.jobs.experiments.progress import SessionProgress, progress_of
from bench.jobs.experiments.status import date_of, state_of
from bench.jobs.sessions.results.scoring import recorded_rows
from bench.running.conditions import NAME
from bench.tables.outcomes import WORKLOAD
from bench.tables.rows import Row
from envs.questions import CLOSING, TLX
from recordings import InputError

_PLACE = ["subject", "group", "day", "block", "code", "condition"]
_DISCARDED = "their data are not to be used"


@dataclass(frozen=True, eq=False)
class Collected:
    progress: SessionProgress
    group: str
    state: str
    left_out: str
    """Why it is not analysed, or "" if it is."""

    def place(self, number: int) -> Row:
        planned = self.progress.planned
        block = planned.blocks[number - 1]
        values = planned.subject, self.group, planned.day, number, block.code, block.condition
        return dict(zip(_PLACE, values, strict=True))

    @property
    def standing(self) -> Row:
        return {"analysed": not self.left_out, "plan": self.progress.planned.version}


def collect(experiment: Experiment) -> list[Collected]:
    """Every planned session. One that is discarded is never opened."""
    found = []
    for planned in experiment.sessions():
        left = experiment.withdrawn.get(planned.subject, {})
        skipped = experiment.skipped.get((planned.subject, planned.day))
        try:
            progress = (
                SessionProgress(planned, None) if left.get("discard") else progress_of(planned)
            )
        except InputError:
            if not skipped:
                raise
            progress = SessionProgress(planned, None)
        found.append((progress, left, skipped))
    real = any(one.session and not one.session.setup.origin for one, *_ in found)
    collected = []
    for progress, left, skipped in found:
        if left.get("discard"):
            why = _DISCARDED
        elif skipped:
            why = f"skipped: {skipped['reason']}"
        elif not progress.session:
            why = "not run"
        elif not progress.scored and (block := progress.open_block):
            why = f"it stopped in block {block.number}, under {block.condition}"
        else:
            why = "the signal was not a person's" if real and progress.session.setup.origin else ""
        group = experiment.people[progress.planned.subject].group
        collected.append(Collected(progress, group, state_of(experiment, progress), why))
    return collected


def trial_table(sessions: Sequence[Collected]) -> pd.DataFrame:
    """Every trial that was scored. Equal targets of a session have the same `target`."""
    rows = []
    for one in sessions:
        if not (session := one.progress.session):
            continue
        targets: dict[str, int] = {}
        seen: list[tuple[int, str]] = []
        for event, row in zip(one.progress.trials, recorded_rows(session).trials, strict=True):
            goal = repr([event[name] for name in ("task", "round", "movement", "target")])
            target = targets.setdefault(
                f"{goal} {seen.count((event['block'], goal))}", len(targets) + 1
            )
            seen.append((event["block"], goal))
            place = one.place(event["block"])
            own = {"task": row["task"], "movement": row["movement"], "target": target}
            own["trial"] = sum(block == event["block"] for block, _ in seen)
            own |= {name: row[name] for name in event["scores"]}
            own |= {"timeout_s": event["task_settings"]["timeout_s"], **one.standing}
            rows.append(
                place | own | {k: v for k, v in row.items() if k not in (*place, *own, NAME)}
            )
    least = [*_PLACE, "task", "movement", "target", "trial", "timeout_s", "analysed", "plan"]
    return pd.DataFrame(rows, columns=None if rows else least)


def questionnaire_table(sessions: Sequence[Collected]) -> pd.DataFrame:
    """A row for each block. A closing question has 1 for the block that was chosen, and else 0."""
    rows: list[Row] = []
    names: dict[str, None] = {}
    for one in sessions:
        planned, answers = one.progress.planned, one.progress.answers
        names |= dict.fromkeys(q.name for block in planned.blocks for q in block.questions)
        closing = answers.get(len(planned.blocks), {})
        chosen = {name: closing[name] for name in CLOSING if closing.get(name) is not None}
        session = one.progress.session
        signal = "rehearsal" if session and session.setup.origin else "person"
        for block in planned.blocks:
            own = answers.get(block.number, {}) | {
                n: int(c == block.code) for n, c in chosen.items()
            }
            if own:
                rows.append(one.place(block.number) | own | one.standing | {"signal": signal})
    table = pd.DataFrame(rows).reindex(columns=[*_PLACE, *names, "analysed", "plan", "signal"])
    table[list(names)] = table[list(names)].astype(float)
    if TLX.keys() <= names.keys():  # it has no value unless all six were answered
        table.insert(len(_PLACE), WORKLOAD, np.mean(table[list(TLX)].to_numpy(), axis=1))
    return table


def people_table(experiment: Experiment, sessions: Sequence[Collected]) -> pd.DataFrame:
    """Everyone who was ever on the schedule."""
    rows, first = [], {one["name"] for one in experiment.entries("people")[0]["people"]}
    heirs = {person.replaces: person.name for person in experiment.people.values()}
    for name, person in experiment.people.items():
        own = [one for one in sessions if one.progress.planned.subject == name]
        story = [f"In place of {person.replaces}"] if person.replaces else []
        story += ["Added later"] if name not in first and not person.replaces else []
        if left := experiment.withdrawn.get(name):
            story.append(f"Withdrawn on {left['time'][:10]}: {left['reason'].rstrip('.')}")
        story += [f"Replaced by {heirs[name]}"] if name in heirs else []
        for why in dict.fromkeys(one.left_out for one in own if one.left_out):
            days = [str(one.progress.planned.day) for one in own if one.left_out == why]
            story.append(f"Day {', '.join(days)} left out ({why})")
        dates = ", ".join(filter(None, (date_of(one.progress) for one in own)))
        days_in = f"{sum(not one.left_out for one in own)} of {len(own)}"
        rows.append((name, person.group, days_in, dates, "".join(f"{s}. " for s in story).strip()))
    table = pd.DataFrame(rows, columns=["Person", "Group", "Days analysed", "Dates", "Account"])
    return table if table["Group"].any() else table.drop(columns="Group")
