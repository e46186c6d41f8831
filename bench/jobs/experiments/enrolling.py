"""People who join, leave or take another's place, and sessions that are given up."""

from collections.abc import Sequence
from dataclasses import asdict
from itertools import count, islice

from bench.jobs.experiments.folder import Experiment, open_experiment
from bench.jobs.experiments.plan import MOST_PEOPLE, check_names
from bench.jobs.experiments.progress import next_session
from bench.jobs.experiments.record import Entry, entry
from bench.jobs.experiments.schedule import Person, enrol
from recordings.support.errors import require
from recordings.support.files import PathLike


def add_people(
    folder: PathLike, people: int | str | Sequence[str] = 1, *, group: str | None = None
) -> list[str]:
    """Add people to an experiment. Nobody else's order or codes change.

    Parameters
    ----------
    folder
        The experiment.
    people
        How many, or their names.
    group
        The group that they belong to, such as "amputees".

    Returns
    -------
    list of str
        Their names.
    """
    experiment = open_experiment(folder)
    joined = _joining(experiment, people, group or "")
    experiment.recording(joined)
    return [person["name"] for person in joined["people"]]


def withdraw_person(folder: PathLike, subject: str, reason: str, *, discard: bool = False) -> None:
    """Record that a person has left. Their finished days still count, and no file is deleted.

    Parameters
    ----------
    folder
        The experiment.
    subject
        Who has left.
    reason
        It goes into the report.
    discard
        Keep all of their data out of the report and its tables, as when consent is withdrawn.
    """
    experiment = open_experiment(folder)
    before = experiment.withdrawn.get(subject)
    require(not before or (discard and not before["discard"]), f"{subject} has been withdrawn.")
    experiment.recording(_leaving(experiment, subject, reason, discard))


def replace_person(
    folder: PathLike, subject: str, reason: str, *, by: str | None = None, discard: bool = False
) -> str:
    """Withdraw a person, and give their order of conditions and their group to a new one.

    Parameters
    ----------
    folder
        The experiment.
    subject
        Who has left.
    reason
        It goes into the report.
    by
        The new person's name. Default: the next of P1, P2 and so on.
    discard
        Keep all data of the one who has left out of the report and its tables.

    Returns
    -------
    str
        The new person's name.
    """
    experiment = open_experiment(folder)
    person, before = experiment.person(subject), experiment.withdrawn.get(subject, {})
    heirs = [one.name for one in experiment.people.values() if one.replaces == subject]
    require(not heirs, f"{subject} has been replaced, by {''.join(heirs)}.")
    joined = _joining(experiment, by or 1, person.group, person)
    left = _leaving(experiment, subject, reason, discard or before.get("discard", False))
    experiment.recording(left, joined)
    return str(joined["people"][0]["name"])


def skip_session(folder: PathLike, subject: str, reason: str, *, day: int | None = None) -> int:
    """Give up one session, and leave it out of the analysis. The person goes on with their next.

    Parameters
    ----------
    folder
        The experiment.
    subject
        Whose it is.
    reason
        It goes into the report.
    day
        Default: the one that would be run next.

    Returns
    -------
    int
        Its day.
    """
    experiment = open_experiment(folder)
    days = len(experiment.sessions(subject))
    day = next_session(experiment, subject).day if day is None else day
    require(1 <= day <= days, f"the plan has {days} day(s).")
    require((subject, day) not in experiment.skipped, f"day {day} of {subject} has been skipped.")
    experiment.recording(entry("skipped", subject=subject, day=day, reason=_stated(reason)))
    return day


def _leaving(experiment: Experiment, subject: str, reason: str, discard: bool) -> Entry:
    experiment.person(subject)
    return entry("withdrawn", subject=subject, reason=_stated(reason), discard=discard)


def _stated(reason: str) -> str:
    require(bool(reason.strip()), "give a reason. It goes into the report.")
    return reason.strip()


def _joining(
    experiment: Experiment,
    people: int | str | Sequence[str],
    group: str,
    replacing: Person | None = None,
) -> Entry:
    known, plan = experiment.people, experiment.plan
    if isinstance(people, int):
        taken = {name.upper() for name in known}
        free = (f"P{number}" for number in count(len(known) + 1) if f"P{number}" not in taken)
        people = list(islice(free, min(max(people, 0), MOST_PEOPLE)))
    names = [people] if isinstance(people, str) else list(people)
    require(bool(names), "add at least one person.")
    require(len(known) + len(names) <= MOST_PEOPLE, f"there can be {MOST_PEOPLE} people at most.")
    check_names("person", [*known, *names])
    check_names("group", {group, *(person.group for person in known.values())} - {""})
    groups, earlier = dict.fromkeys(names, group), list(known.values())
    joined = enrol(groups, list(plan.conditions), plan.seed or 0, earlier, replacing)
    return entry("people", people=[asdict(person) for person in joined])
