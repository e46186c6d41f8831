"""An experiment's folder: its plan, its people, and the sessions that they are due."""

import re
import tomllib
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from bench.jobs.experiments.plan import Plan
from bench.jobs.experiments.record import REHEARSAL, Entry, read_record, write_record
from bench.jobs.experiments.schedule import Person
from bench.running.outputs import write_csv
from bench.running.seeds import stream_of
from envs.questions import Question
from recordings import InputError
from recordings.support.errors import unknown, warn
from recordings.support.files import PathLike, new_file
from recordings.support.settings_file import from_mapping, settings_text

PLAN, SCHEDULE, KEY = "plan.toml", "schedule.csv", "key.csv"


class PlannedBlock(NamedTuple):
    number: int
    code: str
    condition: str
    questions: list[Question]


@dataclass(frozen=True)
class PlannedSession:
    subject: str
    day: int
    path: Path
    blocks: list[PlannedBlock]
    seed: int
    """For its cues and targets."""
    plan: Plan
    """As it stood when the session began, or as it stands if the session has not."""
    version: int
    """Of that plan: 1 until it is amended."""
    begun: str
    """The date on which the record says that a person began it, or ""."""

    def unblinded(self, text: str) -> str:
        """With the conditions' names in place of their codes."""
        names = {block.code: block.condition for block in self.blocks}
        return re.sub(rf"\b({'|'.join(names)})\b", lambda code: names[code[0]], text)

    def __str__(self) -> str:
        return f"{self.subject}, day {self.day}"


@dataclass(frozen=True, eq=False)
class Experiment:
    folder: Path
    record: list[Entry]
    rehearsing: bool = False

    @property
    def rehearsal(self) -> "Experiment":
        """The same plan and people, with sessions of their own, and nobody who has left."""
        return replace(self, rehearsing=True)

    @property
    def home(self) -> Path:
        """Of its sessions and its report."""
        return self.folder / REHEARSAL if self.rehearsing else self.folder

    def entries(self, *kinds: str) -> list[Entry]:
        """A rehearsal knows only of plans and people."""
        return [
            one
            for one in self.record
            if one["kind"] in kinds and (one["kind"] in ("plan", "people") or not self.rehearsing)
        ]

    @cached_property
    def plans(self) -> list[Plan]:
        """As frozen, and after each amendment."""
        return [
            from_mapping(tomllib.loads(one["text"]), Plan).beside(self.folder / one["beside"])
            for one in self.entries("plan")
        ]

    @property
    def plan(self) -> Plan:
        return self.plans[-1]

    @property
    def hash(self) -> str:
        return str(self.entries("plan")[-1]["sha256"])

    @cached_property
    def people(self) -> dict[str, Person]:
        """With those who have left. An amendment may have drawn them anew, before any began."""
        found: dict[str, Person] = {}
        for one in self.entries("people"):
            found = {} if one.get("anew") else found
            found |= {facts["name"]: Person(**facts) for facts in one["people"]}
        groups = {n: "" for plan in self.plans for names in plan.groups.values() for n in names}
        groups |= {name: group for group, names in self.plan.groups.items() for name in names}
        gone = {one.replaces for one in found.values() if self.rehearsing}
        return {
            name: replace(one, group=groups.get(name, one.group))
            for name, one in found.items()
            if name not in gone
        }

    def person(self, name: str) -> Person:
        if name not in self.people:
            raise InputError(f"{self.folder}: {unknown('person', name, self.people)}")
        return self.people[name]

    @property
    def withdrawn(self) -> dict[str, Entry]:
        return {one["subject"]: one for one in self.entries("withdrawn")}

    @property
    def skipped(self) -> dict[tuple[str, int], Entry]:
        return {(one["subject"], one["day"]): one for one in self.entries("skipped")}

    def session(self, subject: str, day: int) -> PlannedSession:
        person, path = self.person(subject), self.home / "sessions" / f"{subject}-day{day}.h5"
        later = [] if self.rehearsing else [one["begun"] for one in self.entries("plan")[1:]]
        version = 1 + next((n for n, begun in enumerate(later) if path.name in begun), len(later))
        version = len(self.plans) if self.rehearsing else version
        plan, order = self.plans[version - 1], person.order(day)
        codes = [person.codes[condition] for condition in order]
        blocks = [
            PlannedBlock(number, code, condition, plan.questions(day, number, codes))
            for number, (code, condition) in enumerate(zip(codes, order, strict=True), 1)
        ]
        drawn = int(stream_of(plan.seed or 0, "session", subject, day).integers(10**6))
        seed = plan.protocol.get("seed", drawn)
        begun = [one["time"][:10] for one in self.entries("begun") if one["file"] == path.name]
        return PlannedSession(subject, day, path, blocks, seed, plan, version, "".join(begun[:1]))

    def sessions(self, subject: str | None = None) -> list[PlannedSession]:
        """Of one person or of all, whether or not they have been run."""
        names = list(self.people) if subject is None else [subject]
        return [self.session(name, day + 1) for name in names for day in range(self.plan.days)]

    @property
    def schedule(self) -> pd.DataFrame:
        rows = [(s.subject, s.day, b.number, b.code) for s in self.sessions() for b in s.blocks]
        return pd.DataFrame(rows, columns=["subject", "day", "block", "code"])

    @property
    def key(self) -> pd.DataFrame:
        rows = [
            (person.name, code, condition)
            for person in self.people.values()
            for condition, code in sorted(person.codes.items(), key=lambda pair: pair[1])
        ]
        return pd.DataFrame(rows, columns=["subject", "code", "condition"])

    def recording(self, *entries: Entry) -> "Experiment":
        """Add to the record, as it is on disk now, and bring the files that show it up to date."""
        before = read_record(self.folder) if self.record else []
        after = Experiment(self.folder, [*before, *entries])
        if any(one["kind"] in ("plan", "people") for one in entries):
            write_csv(after.schedule, self.folder / SCHEDULE, force=True)
            write_csv(after.key, self.folder / KEY, force=True)
        write_record(self.folder, after.record)
        if any(one["kind"] == "plan" for one in entries):
            with new_file(self.folder / PLAN, force=True, rescue=False) as scratch:
                scratch.write_bytes(after.entries("plan")[-1]["text"].encode())
        return after

    def check_unedited(self) -> None:
        """Sessions follow the record, so an edit of its copies would mislead whoever made it."""
        path, frozen = self.folder / PLAN, self.entries("plan")[-1]["text"]
        if path.exists() and _parsed(path) != tomllib.loads(frozen):
            raise InputError(
                f"{path} has changed since it was frozen. To amend the plan, run: handbench "
                f'experiment plan {path} --out {self.folder} --amend "REASON". To go back, delete '
                "the file, and it is written again."
            )
        if not path.exists():
            path.write_bytes(frozen.encode())
        for name, table in ((SCHEDULE, self.schedule), (KEY, self.key)):
            if (self.folder / name).exists() and _rows(self.folder / name) != _as_rows(table):
                warn(
                    f"{self.folder / name} was edited. It is only a copy, so that changes nothing."
                )


def _parsed(path: Path) -> object:
    try:
        return tomllib.loads(settings_text(path))
    except ValueError:
        return None


def _rows(path: Path) -> set[tuple[str, ...]] | None:
    try:
        return _as_rows(pd.read_csv(path, dtype=str, keep_default_na=False))
    except ValueError:
        return None


def _as_rows(table: pd.DataFrame) -> set[tuple[str, ...]]:
    return set(table.astype(str).itertuples(index=False, name=None))


def open_experiment(folder: PathLike) -> Experiment:
    experiment = Experiment(Path(folder), read_record(Path(folder)))
    experiment.check_unedited()
    return experiment
