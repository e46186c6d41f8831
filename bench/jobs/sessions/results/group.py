"""Several sessions as one result over people."""

from collections import Counter
from collections.abc import Callable, Sequence

import pandas as pd

from bench.jobs.results import Results, gather
from bench.jobs.sessions.results.scoring import session_notes
from bench.report.page import Section, TableBlock
from bench.tables.rows import Rows
from recordings import InputError
from recordings.sessions.session import Session
from recordings.support.errors import listing, said_once

Score = Callable[[Session], tuple[Rows, list[str]]]
"""A session's rows, and the notes that go with them."""


def group_results(sessions: Sequence[Session], score: Score) -> Results:
    names = _names(sessions)
    inputs = _digests(sessions, names)
    rows, notes, noted, listed = Rows(), [], [], []
    for session, name in zip(sessions, names, strict=True):
        unnamed = session.setup.subject == session.path.stem  # as live does with no --subject
        subject = name.removesuffix(session.path.suffix) if unnamed else session.setup.subject
        own, said = score(session)
        for row in (*own.trials, *own.movements, *own.confusion):
            row |= {"subject": subject, "session": name}
        rows.extend([own])
        notes += said
        noted.append(session_notes(session))
        tasks = " ".join(sorted({row["task"] for row in own.trials}))
        listed.append((name, subject, tasks or "none", len(session.valid("trial"))))
    notes += said_once(names, noted, "sessions")
    table = pd.DataFrame(listed, columns=["Session", "Subject", "Tasks", "Trials"])
    results = gather(
        "Live sessions", rows, [*_on_people(table), *notes], {"sessions": names}, inputs
    )
    results._sections.append(Section("Sessions", [TableBlock(table)]))
    return results


def _names(sessions: Sequence[Session]) -> list[str]:
    """Each file's name, with as many of its folders as tell it from the others."""
    paths = [session.path.resolve().parts for session in sessions]
    for depth in range(1, max(map(len, paths)) + 1):
        if len(set(names := ["/".join(path[-depth:]) for path in paths])) == len(paths):
            return names
    raise InputError(
        f"{Counter(s.path.name for s in sessions).most_common()[0][0]} is given twice."
    )


def _digests(sessions: Sequence[Session], names: Sequence[str]) -> dict[str, str]:
    owners: dict[str, str] = {}
    for session, name in zip(sessions, names, strict=True):
        if (
            len(session.emg)
            and owners.setdefault(digest := session.recording().digest, name) != name
        ):
            raise InputError(f"{owners[digest]} and {name} are the same session. Give it once.")
    return {name: digest for digest, name in owners.items()}


def _on_people(table: pd.DataFrame) -> list[str]:
    people = table["Subject"].unique()
    notes = [
        f"These {len(table)} sessions are taken to be of {len(people)} subject(s): {listing(people)}. "
        "Sessions with the same --subject count as one person."
    ]
    if table["Tasks"].nunique() > 1:
        each = (f"{tasks} in {listing(own)}" for tasks, own in table.groupby("Tasks")["Session"])
        notes.append(
            f"The sessions had different tasks ({'; '.join(each)}). Each task's scores rest only on "
            "the sessions that had it."
        )
    return notes
