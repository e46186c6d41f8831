"""What happened in the sessions that could have favoured a condition."""

from collections import Counter
from collections.abc import Sequence

import pandas as pd

from bench.jobs.experiments.collecting import Collected
from bench.jobs.experiments.folder import Experiment
from bench.jobs.sessions.results.scoring import session_notes
from bench.report.page import Section, TableBlock
from bench.tables.experiment import Analysis
from recordings.support.errors import listing


def conduct_notes(
    experiment: Experiment, sessions: Sequence[Collected], analysis: Analysis
) -> list[str]:
    begun = [one.progress.session for one in sessions if one.progress.session and not one.left_out]
    notes = []
    if origins := dict.fromkeys(filter(None, (session.setup.origin for session in begun))):
        notes.append(
            f"It says nothing about people: the signal came from {listing(origins, 2, '; ')}."
        )
    if experiment.rehearsing and len(analysis.questionnaires):
        notes.append("In a rehearsal, the answers to the questionnaires are drawn at random.")
    if lost := [one for one in sessions if one.left_out and one.state != "to do"]:
        absent = len(experiment.people) - len(analysis.groups)
        notes.append(
            f"{len(lost)} of {len(sessions)} planned sessions are left out, and {absent or 'none'} of "
            f"{len(experiment.people)} people have no value. 'Who took part' says why."
        )
    blocks = analysis.blocks[analysis.primary.name]
    places = pd.crosstab(blocks["condition"], blocks["block"]) if len(blocks) else pd.DataFrame()
    if len(places) and places.to_numpy().min() != places.to_numpy().max():
        notes.append(
            "In the days that are analysed, the conditions were not equally often in each place."
        )
    return notes


def conduct_section(sessions: Sequence[Collected], conditions: Sequence[str]) -> Section:
    """For each condition, how often trials were done again. Then each note once, with its sessions."""
    again: Counter[tuple[str, str]] = Counter()
    said: dict[str, list[str]] = {}
    for one in sessions:
        if session := one.progress.session:
            for attempt in session.attempts("trial"):
                if attempt["invalid"]:
                    condition = one.place(attempt["block"])["condition"]
                    again[f"Trials done again: {attempt['invalid']}", condition] += 1
            for note in dict.fromkeys(session_notes(session)):
                said.setdefault(note, []).append(session.path.stem)
    rows = [
        (what, *(again[what, name] for name in conditions))
        for what in dict.fromkeys(w for w, _ in again)
    ]
    counts = pd.DataFrame(rows, columns=["What", *conditions])
    count = sum(bool(one.progress.session) for one in sessions)
    notes = [(note, "all" if len(own) == count else listing(own, 24)) for note, own in said.items()]
    return Section(
        "How the sessions went",
        [
            TableBlock(counts) if rows else "No trial was done again.",
            TableBlock(
                pd.DataFrame(notes, columns=["Note", "Sessions"]), "The sessions' notes", True
            ),
        ][: 1 + bool(notes)],
    )
