"""What a report says of an experiment's record: amendments, looks, and what followed them."""

import pandas as pd

from bench.jobs.experiments.folder import Experiment
from bench.jobs.experiments.record import Entry
from bench.tables.winners import ALPHA
from recordings.support.errors import listing

_KINDS = ("plan", "people", "withdrawn", "skipped", "look")


def history_table(experiment: Experiment) -> pd.DataFrame:
    entries = [one for one in experiment.entries(*_KINDS, "replayed") if not one.get("anew")]
    rows = [(one["time"][:16].replace("T", " "), *_words(one)) for one in entries]
    rows[1] = (rows[1][0], "People scheduled", rows[1][2])
    return pd.DataFrame(rows, columns=["When", "What", "Detail"])


def _words(one: Entry) -> tuple[str, str]:
    match one["kind"]:
        case "plan" if "changes" not in one:
            return "Plan frozen", f"SHA-256 {one['sha256']}"
        case "plan":
            begun = listing(name.removesuffix(".h5") for name in one["begun"]) or "none"
            return "Amendment", (
                f"{'; '.join(one['changes'])}. Reason: {one['reason'].rstrip('.')}. Sessions begun "
                f"before it: {begun}. SHA-256 {one['sha256'][:12]}."
            )
        case "people":
            names = [
                f"{p['name']} in place of {p['replaces']}" if p["replaces"] else p["name"]
                for p in one["people"]
            ]
            return "People added", listing(names)
        case "withdrawn":
            return "Withdrawn", f"{one['subject']}: {one['reason']}"
        case "replayed":
            return "Replayed before the last session", listing(one["sessions"])
        case "skipped":
            return "Session skipped", f"{one['subject']}, day {one['day']}: {one['reason']}"
    what = "Early look at the results" if one["early"] else "Results seen"
    return what, f"Sessions done by then: {one['sessions']}"


def alpha_after_looks(experiment: Experiment) -> float:
    """Whoever has seen results and then chooses the sample or the outcome has had several tries.

    The chance of a false winner is then shared equally among the tries.
    """
    seen: set[object] = set()
    tries: set[object] = set()
    version, analyses = -1, [(plan.primary, plan.days) for plan in experiment.plans]
    for one in experiment.entries(*_KINDS):
        version += one["kind"] == "plan"
        if one["kind"] == "look":
            seen.add((one["trials"], one["left_out"], analyses[version]))
        elif one["kind"] != "plan" or analyses[version] != analyses[version - 1]:
            tries |= seen
    return ALPHA / (1 + len(tries))


def history_notes(experiment: Experiment) -> list[str]:
    notes, amendments = [], experiment.entries("plan")[1:]
    if amendments:
        late = sum(bool(one["begun"]) for one in amendments)
        notes.append(
            f"The plan has {len(amendments)} amendment(s), {late or 'none'} of them made after the "
            "first session began. They are listed below."
        )
    pairs = zip(experiment.plans, experiment.plans[1:], amendments, strict=False)
    notes += [
        f"The primary outcome was {old.primary} until {one['time'][:10]}, when sessions had begun."
        for old, new, one in pairs
        if old.primary != new.primary and one["begun"]
    ]
    if early := [one["time"][:10] for one in experiment.entries("look") if one["early"]]:
        notes.append(
            f"Results were looked at {len(early)} time(s) before the last session, first on "
            f"{early[0]}. Whoever saw them was no longer blind."
        )
    if opened := dict.fromkeys(
        n for one in experiment.entries("replayed") for n in one["sessions"]
    ):
        notes.append(f"Replayed before the last session, which unblinds: {listing(opened)}.")
    if (alpha := alpha_after_looks(experiment)) < ALPHA:
        notes.append(
            "The people, the days or the primary outcome changed after results had been seen, so a "
            f"winner needs a p of at most {alpha:.3g}, in place of {ALPHA}."
        )
    return notes
