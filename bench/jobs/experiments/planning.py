"""`experiment plan`: checking a plan, freezing it, and amending it."""

import os
import secrets
import tomllib
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from bench.jobs.experiments.folder import KEY, PLAN, SCHEDULE, Experiment
from bench.jobs.experiments.plan import Plan, read_plan
from bench.jobs.experiments.record import RECORD, Entry, entry, read_record, sha256
from bench.jobs.experiments.schedule import Person, enrol, williams
from bench.jobs.experiments.settling import description
from bench.jobs.experiments.sizing import Sizing, sizing
from recordings import InputError
from recordings.support.display import Displayed, Overview
from recordings.support.errors import listing, require, unknown
from recordings.support.files import PathLike
from recordings.support.settings_file import from_mapping, settings_text


@dataclass(frozen=True, eq=False, repr=False)
class PlannedExperiment(Displayed):
    """A plan that has been checked.

    Attributes
    ----------
    folder, hash
        Where it is frozen, and the SHA-256 of its `plan.toml` there. Both are None for a draft.
    schedule
        A row for each block: `subject`, `day`, `block` and `code`.
    sizing
        The `minutes` of each day, the `detectable` d_z and, for a stated effect or a pilot's,
        the `power` and the `people_needed`.
    summary, notes
        The same in sentences, and what to think about before starting.
    """

    folder: Path | None
    hash: str | None
    schedule: pd.DataFrame
    sizing: Sizing
    summary: list[str]
    notes: list[str]

    def _overview(self) -> Overview:
        facts = {"folder": self.folder, "hash": self.hash, "summary": " ".join(self.summary)}
        return Overview("Experiment", facts | {"notes": " ".join(self.notes)}, [self.schedule])


def plan_experiment(
    file: PathLike,
    out: PathLike | None = None,
    *,
    amend: str | None = None,
    effect_size: float | None = None,
    difference: float | None = None,
    sd: float | None = None,
    rate: float | None = None,
    pilot: PathLike | None = None,
) -> PlannedExperiment:
    """Check the plan of an experiment with people, size it, and freeze it in a folder.

    Parameters
    ----------
    file
        The plan, as TOML.
    out
        The experiment's folder. Without one, the plan is only checked and sized.
    amend
        Why the plan that is frozen in `out` changes. More people need no reason.
    effect_size
        The d_z to find the people for: the mean of people's differences over their SD.
    difference, sd
        The same in the primary outcome's unit, and the SD of people's differences.
    rate
        If the primary outcome is a rate, that of the worse condition. `sd` can then be left out.
    pilot
        A pilot's `trials.csv`, or its folder. It gives the SD, and the difference unless that is stated.

    Returns
    -------
    PlannedExperiment
        Its `hash`, `schedule`, `sizing` and `summary`.
    """
    path, folder = Path(file), Path(out or "")
    plan, text = read_plan(path).beside(_origin(path)), settings_text(path)
    frozen = _frozen_in(folder, path) if out is not None else Experiment(folder, [])
    require(
        amend is None or bool(frozen.record), "there is no frozen plan to amend. Name its folder."
    )
    if plan.seed is None:
        plan = replace(plan, seed=frozen.plan.seed if frozen.record else secrets.randbelow(10**6))
        text = f"seed = {plan.seed}\n{text}"
    asked: dict[str, Any] = {"effect_size": effect_size, "difference": difference, "sd": sd}
    asked |= {"rate": rate, "pilot": pilot and str(pilot)}
    try:
        about = description(plan)
        entries = _entries(frozen, plan, text, path, about, amend)
        draft = Experiment(folder, [*frozen.record, *entries])
        count = len(draft.people) - len(draft.withdrawn)
        size = sizing(_with_effect(plan, asked), about, count)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if out is not None:
        for one in entries[:1]:
            one["sizing"] = asdict(size)
        draft = frozen.recording(*entries)
    primary = plan.outcomes[plan.primary]
    summary = [
        f"People: {count}. Days: {plan.days}. Conditions: {len(plan.conditions)}. Scored trials in "
        f"a block: {sum(about['trials'].values())}.",
        *(f"  {name}: {words}" for name, words in about["conditions"].items()),
        f"The primary outcome is {primary.name}, and {'lower' if primary.lower else 'higher'} is better.",
        *size.lines,
        *(f"Amendment: {change}." for one in entries for change in one.get("changes", [])),
    ]
    place, digest = (None, None) if out is None else (folder, draft.hash)
    return PlannedExperiment(place, digest, draft.schedule, size, summary, _notes(draft, about))


def _origin(path: Path) -> Path:
    """Where the files lie that a plan names. A frozen copy means those beside its original."""
    if path.name != PLAN or not (path.parent / RECORD).exists():
        return path.parent
    frozen = Experiment(path.parent, read_record(path.parent))
    return path.parent / frozen.entries("plan")[-1]["beside"]


def _with_effect(plan: Plan, asked: dict[str, Any]) -> Plan:
    """What is asked for now goes over the plan's own way of saying the same."""
    for pair in (("effect_size", "difference"), ("sd", "pilot"), ("rate",)):
        if any(asked[name] is not None for name in pair):
            plan = replace(plan, **{name: asked[name] for name in pair})
    return plan


def _frozen_in(folder: Path, file: Path) -> Experiment:
    require(not folder.is_file(), f"{folder} is a file. Name a folder.")
    if (folder / RECORD).exists():
        return Experiment(folder, read_record(folder))
    ours = [
        folder / name for name in (PLAN, SCHEDULE, KEY, "sessions", "trials.csv", "report.html")
    ]
    taken = [path.name for path in ours if path.exists() and not path.samefile(file)]
    require(not taken, f"{folder} holds {listing(taken)}, but no {RECORD}. Choose another folder.")
    return Experiment(folder, [])


def _entries(
    frozen: Experiment, plan: Plan, text: str, path: Path, about: dict[str, Any], amend: str | None
) -> list[Entry]:
    """What the record gains."""
    try:
        beside = Path(os.path.relpath(_origin(path).resolve(), frozen.folder.resolve())).as_posix()
    except ValueError:  # another drive
        beside = str(_origin(path).resolve())
    facts = {"text": text, "sha256": sha256(text), "beside": beside, "about": about}
    if not frozen.record:
        return [entry("plan", **facts), _enrolled(plan, dict.fromkeys(plan.names, ""), [])]
    before, known = frozen.plan, frozen.people
    gone = [name for name in before.names if name not in plan.names]
    begun = [one.path.name for one in frozen.sessions() if one.path.exists() or one.begun]
    changes = _changes(frozen.entries("plan")[-1], text, about)
    added = {name: "" for name in plan.names if name not in known}
    if not changes and not gone:
        return [_enrolled(plan, added, list(known.values()))] if added else []
    anew = (
        bool(gone) or plan.seed != before.seed or plan.conditions.keys() != before.conditions.keys()
    )
    changes += [f"{listing(gone)} taken off the schedule"] if gone else []
    require(
        not (anew and (begun or frozen.entries("withdrawn", "skipped"))),
        "the experiment is under way, so its seed, the names of its conditions and the people on its "
        "schedule must stay. Withdraw a person, or plan a new experiment in another folder.",
    )
    late = [one for one in frozen.sessions() if one.day > plan.days and one.path.exists()]
    require(not late, f"days cannot be {plan.days}: {listing(late, 3, '; ')} has begun.")
    require(
        bool(amend and amend.strip()),
        f"it differs from the plan that is frozen in {frozen.folder}: {listing(changes, 6, '; ')}. "
        'To change that plan, pass --amend "REASON". The report will list it. If that plan '
        "was only a draft, freeze this one in a new folder with --out.",
    )
    amended = entry("plan", **facts, reason=amend, changes=changes, begun=begun)
    if anew:
        stay = {name: one.group for name, one in known.items() if name not in gone}
        return [amended, _enrolled(plan, stay | added, []) | {"anew": True}]
    enrolled = _enrolled(plan, added, list(known.values()))
    return [amended, enrolled] if added else [amended]


def _enrolled(plan: Plan, groups: dict[str, str], earlier: list[Person]) -> Entry:
    everyone = [*(person.name for person in earlier), *groups]
    for group, names in plan.groups.items():
        for name in names:
            if name not in everyone:
                raise InputError(f"in [groups], {unknown('person', name, everyone)}")
        groups = groups | {name: group for name in names if name in groups}
    people = enrol(groups, list(plan.conditions), plan.seed or 0, earlier)
    return entry("people", people=[asdict(person) for person in people])


def _changes(frozen: Entry, text: str, about: dict[str, Any]) -> list[str]:
    """In words. A comment, the order of keys and a default that is spelled out are no change."""
    old, new = (
        _flat(asdict(from_mapping(tomllib.loads(one), Plan)) | {"people": None})
        for one in (frozen["text"], text)
    )
    changes = [
        f"{key} from {_shown(old.get(key))} to {_shown(new.get(key))}"
        for key in old | new
        if old.get(key) != new.get(key)
    ]
    same_hand = frozen["about"]["hand_sha256"] == about["hand_sha256"]
    return changes + ([] if same_hand else ["the file of the hand"])


def _flat(values: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in values.items():
        nested = isinstance(value, dict) and (value or not prefix)
        flat |= _flat(value, f"{prefix}{key}.") if nested else {prefix + key: value}
    return flat


def _shown(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{listing(value, 64)}]"
    return "unset" if value is None else str(value)


def _notes(experiment: Experiment, about: dict[str, Any]) -> list[str]:
    rows, notes = len(williams(len(experiment.plan.conditions))), []
    if (len(experiment.people) - len(experiment.withdrawn)) % rows:
        notes.append(f"The orders are balanced only with a multiple of {rows} people.")
    controllers = list(about["conditions"].values())
    if any(controllers.count(one) > 1 for one in controllers):
        notes.append("Two conditions have the same settings.")
    if len(set(about["top_speeds"]) - {None}) > 1:
        notes.append(
            "The conditions differ in top speed, which by itself changes completion times."
        )
    return notes
