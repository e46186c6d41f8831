"""What happened in the sessions that could have favoured a condition."""

from collections import Counter
from collections.abc import Sequence

import pandas as pd

from bench.jobs.experiments.collecting import Collected
from bench.jobs.experiments.status import date_of
from bench.jobs.sessions.results.mendings import BY_HAND, LATE, free_control_s, mendings
from bench.jobs.sessions.results.scoring import session_notes
from bench.report.page import Section, TableBlock
from bench.tables.experiment import Analysis
from recordings.support.errors import listing

_AGAIN, _FREE = "Trials done again: ", "Seconds of free control"
_REST = "Seconds of rest before its blocks"
_CHOSEN = (BY_HAND, LATE, f"{_AGAIN}redone by the experimenter")
"""What the experimenter chose to do."""


def conduct_table(sessions: Sequence[Collected], conditions: Sequence[str]) -> pd.DataFrame:
    """What × condition, summed over the sessions that are analysed."""
    totals: Counter[tuple[str, str]] = Counter()
    for one in sessions:
        if (session := one.progress.session) and not one.left_out:
            own = mendings(session)
            own.update({(_FREE, code): round(s) for code, s in free_control_s(session).items()})
            own.update(
                (_AGAIN + t["invalid"], t["condition"])
                for t in session.attempts("trial")
                if t["invalid"]
            )
            for rest in session.of_kind("rest"):
                own[_REST, one.place(rest["block"])["code"]] += round(rest["seconds"])
            totals.update(
                {
                    (what, one.progress.planned.unblinded(code)): count
                    for (what, code), count in own.items()
                }
            )
    rows = dict.fromkeys([BY_HAND, LATE, *(what for what, _ in totals)])
    counts = [[totals[what, name] for name in conditions] for what in rows]
    return pd.DataFrame(counts, list(rows), list(conditions))


def remarks(sessions: Sequence[Collected]) -> dict[str, list[str]]:
    """Each of the sessions' notes once, with the conditions' names, and the sessions that have it."""
    said: dict[str, list[str]] = {}
    for one in sessions:
        for note in session_notes(one.progress.session) if one.progress.session else ():
            planned = one.progress.planned
            said.setdefault(planned.unblinded(note), []).append(planned.path.stem)
    return said


def conduct_notes(
    sessions: Sequence[Collected],
    analysis: Analysis,
    counts: pd.DataFrame,
    said: dict[str, list[str]],
) -> list[str]:
    notes, people = [], len({one.progress.planned.subject for one in sessions})
    if lost := [one for one in sessions if one.left_out and one.state != "to do"]:
        notes.append(
            f"{len(lost)} of {len(sessions)} planned sessions are left out, and {len(analysis.groups)} "
            f"of {people} people are analysed. 'Who took part' says why."
        )
    real = [one.progress for one in sessions if one.progress.planned.begun and not one.left_out]
    dates = Counter((one.planned.subject, date_of(one)) for one in real)
    if hurried := dict.fromkeys(subject for (subject, _), count in dates.items() if count > 1):
        notes.append(f"Two of the days of {listing(hurried)} were run on one date.")
    blocks = analysis.blocks[analysis.primary.name]
    if blocks["subject"].nunique() < analysis.trials.query("analysed")["subject"].nunique():
        notes.append(
            f"Some people are left out because a condition gave them no {analysis.primary.name}."
        )
    if len(blocks) and pd.crosstab(blocks["condition"], blocks["block"]).stack().nunique() > 1:
        notes.append(
            "In the days that are analysed, the orders of the conditions are not balanced."
        )
    for what, own in counts.loc[[what for what in _CHOSEN if what in counts.index]].iterrows():
        if own.nunique() > 1:
            each = listing(f"{count} for {name}" for name, count in own.items())
            notes.append(f"{what} ({each}). The conditions were not treated alike.")
    if misfits := dict.fromkeys(
        s for note, own in said.items() if "DID NOT FIT" in note for s in own
    ):
        notes.append(
            f"A model did not fit the EMG in {listing(misfits)}. See 'How the sessions went'."
        )
    return notes


def conduct_section(counts: pd.DataFrame, said: dict[str, list[str]]) -> Section:
    caption = "Whatever could have favoured a condition, over the sessions that are analysed."
    blocks = [TableBlock(counts.rename_axis("What").reset_index(allow_duplicates=True), caption)]
    notes = pd.DataFrame(
        {"Note": list(said), "Sessions": [listing(dict.fromkeys(own), 6) for own in said.values()]}
    )
    blocks += [TableBlock(notes, "The sessions' notes", folded=True)] if said else []
    return Section("How the sessions went", blocks)
