"""The file that describes an experiment, and its checks."""

import re
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from bench.jobs.sessions.setup.conditions import CONDITION_KEYS
from bench.jobs.sessions.setup.protocol import Protocol
from bench.tables.outcomes import WORKLOAD, Outcome, pooled, rating_outcomes, task_outcomes
from envs.devices.profiles import relative_to
from envs.questions import CLOSING, TLX, Question, Scale, closing_question, ratings
from envs.tasks import make_tasks
from envs.tasks.base import Task
from recordings import InputError
from recordings.support.errors import listing, require, unknown
from recordings.support.settings_file import from_mapping, read_settings, settings_text

LATER_DAYS = {
    "calibrate": "calibrated again",
    "top-up": "topped up with one round of cues",
    "reseat": "reseated with one round of cues",
    "keep": "kept as they were",
}
"""What a later day does with the models, and the words for it."""
MOST_PEOPLE, MOST_CONDITIONS, MOST_DAYS = 500, 8, 60
_NAME = re.compile(r"[^\W_][\w.-]{0,31}")
_COLUMNS = ("subject", "group", "day", "block", "code", "condition", "analysed", "plan", "signal")


@dataclass(frozen=True)
class Plan:
    people: int | tuple[str, ...]
    """How many, who are then P1, P2 and so on, or their names."""
    primary: str
    conditions: dict[str, dict[str, Any]]
    """For each, the keys of `protocol` that it overrides."""
    protocol: dict[str, Any] = field(default_factory=dict)
    title: str = ""
    days: int = 1
    seed: int | None = None
    later_days: str = "calibrate"
    questionnaires: tuple[str, ...] = (WORKLOAD,)
    scales: dict[str, Scale] = field(default_factory=dict)
    closing: tuple[str, ...] = ("preference",)
    """What is asked at the end of a person's last session."""
    groups: dict[str, tuple[str, ...]] = field(default_factory=dict)
    effect_size: float | None = None
    """The d_z that the experiment should be able to show. Or else `difference` and its `sd`."""
    difference: float | None = None
    sd: float | None = None
    rate: float | None = None
    """That of the worse condition, if the primary outcome is a rate."""
    pilot: str | None = None
    power: float = 0.8

    def __post_init__(self) -> None:
        count = self.people if isinstance(self.people, int) else len(self.people)
        require(1 <= count <= MOST_PEOPLE, f"people must be from 1 to {MOST_PEOPLE}, not {count}.")
        check_names("person", self.names)
        require(1 <= self.days <= MOST_DAYS, f"days must be from 1 to {MOST_DAYS}.")
        require(
            2 <= len(self.conditions) <= MOST_CONDITIONS,
            f"an experiment compares 2 to {MOST_CONDITIONS} conditions, each as in [conditions.NAME].",
        )
        check_names("condition", self.conditions)
        require("conditions" not in self.protocol, "write each condition as [conditions.NAME].")
        require((self.seed or 0) >= 0, "seed cannot be negative.")
        require(0.5 <= self.power <= 0.99, "power must be from 0.5 to 0.99.")
        _among("value of later_days", [self.later_days], LATER_DAYS)
        _among("questionnaire", self.questionnaires, [WORKLOAD])
        _among("closing question", self.closing, CLOSING)
        self._check_scales()
        self._check_groups()
        _among("primary outcome", [self.primary], self.outcomes)

    def _check_scales(self) -> None:
        check_names("scale", self.scales)
        scores = {name for one in self._of_tasks for name in (one.name, one.column)}
        taken = self.scales.keys() & {*_COLUMNS, WORKLOAD, *TLX, *CLOSING, *scores}
        require(not taken, f"the name {listing(taken)} is taken. Give the scale another.")

    def _check_groups(self) -> None:
        check_names("group", self.groups)
        members = [name for names in self.groups.values() for name in names]
        twice = sorted({name for name in members if members.count(name) > 1})
        require(not twice, f"in [groups], {listing(twice)} is listed twice.")

    @property
    def names(self) -> tuple[str, ...]:
        if isinstance(self.people, int):
            return tuple(f"P{number + 1}" for number in range(self.people))
        return self.people

    @property
    def shared(self) -> dict[str, Any]:
        """The keys of every session's protocol."""
        return {"practice": 2, "block_rest_s": 60.0} | self.protocol

    @property
    def controllers(self) -> dict[str, dict[str, Any]]:
        """All that a condition's model depends on."""
        shaping = (*CONDITION_KEYS, "dofs", "movements", "combined", "electrodes", "hand")
        shared = {key: value for key, value in self.protocol.items() if key in shaping}
        return {name: shared | keys for name, keys in self.conditions.items()}

    @property
    def tasks(self) -> list[Task]:
        with in_table("protocol"):
            shared = from_mapping(self.protocol, Protocol)
            tasks = make_tasks(shared.tasks)
        for task in tasks:
            task.timeout_s = shared.trial_s or task.timeout_s
        return tasks

    @property
    def _of_tasks(self) -> list[Outcome]:
        return task_outcomes([task.name for task in self.tasks])

    @property
    def rated(self) -> dict[str, Scale]:
        """The scales that follow each block."""
        return (TLX if WORKLOAD in self.questionnaires else {}) | self.scales

    @property
    def outcomes(self) -> dict[str, Outcome]:
        """With the primary one first."""
        scores = self._of_tasks
        every = [*pooled(scores, self.primary), *scores, *rating_outcomes(self.rated)]
        return {one.name: one for one in sorted(every, key=lambda one: one.name != self.primary)}

    def questions(self, day: int, block: int, codes: list[str]) -> list[Question]:
        """What follows a block. `codes` are those of the day's blocks."""
        last = day == self.days and block == len(codes)
        return ratings(self.rated) + [closing_question(n, codes) for n in self.closing if last]

    def beside(self, folder: Path) -> "Plan":
        """With the files that it names looked for in this folder."""
        hand = self.protocol.get("hand")
        placed = {"hand": relative_to(folder, hand)} if isinstance(hand, str) else {}
        return replace(
            self, protocol=self.protocol | placed, pilot=self.pilot and str(folder / self.pilot)
        )


def read_plan(path: Path) -> Plan:
    """TOML gives a key to the table above it, so a key that is added at the end goes astray."""
    try:
        written = tomllib.loads(settings_text(path))
    except (OSError, ValueError):
        written = {}  # `read_settings` names the cause
    ours = {one.name for one in fields(Plan)} - {"conditions", "protocol", "scales", "groups"}
    inside = {
        "protocol": _table(written, "protocol").keys() - {one.name for one in fields(Protocol)},
        "groups": {k for k, v in _table(written, "groups").items() if not isinstance(v, list)},
    }
    for kind in ("conditions", "scales"):
        tables = _table(written, kind)
        inside |= {f"{kind}.{name}": set(_table(tables, name)) for name in tables}
    for table, keys in inside.items():
        require(
            not keys & ours,
            f"{path}: in [{table}], {listing(sorted(keys & ours))} must move above the first "
            "[table] of the file, where the keys of the whole plan belong.",
        )
    return read_settings(path, Plan)


def _table(values: dict[str, Any], name: str) -> dict[str, Any]:
    return own if isinstance(own := values.get(name), dict) else {}


def check_names(kind: str, names: Iterable[str]) -> None:
    """They go into the names of files, which some systems do not tell apart by case."""
    seen = set()
    for name in names:
        require(
            bool(_NAME.fullmatch(name)),
            f"'{name}' cannot name a {kind}. Use up to 32 letters, digits, dots, - and _.",
        )
        require(name.casefold() not in seen, f"the {kind} {name} is there twice.")
        seen.add(name.casefold())


def _among(kind: str, names: Iterable[str], known: Iterable[str]) -> None:
    for name in (names := list(names)):
        if name not in known:
            raise unknown(kind, name, known)
        require(names.count(name) == 1, f"the {kind} {name} is there twice.")


@contextmanager
def in_table(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"in [{name}], {error}") from None
