"""What was done for one of a session's conditions, and might have favoured it."""

from collections import Counter

from recordings.sessions.session import Session

BY_HAND, LATE = "Changes by hand", "New models after the first trial"


def mendings(session: Session) -> Counter[tuple[str, str]]:
    """How often each kind of mending was done to each condition. Its own learning is none."""
    began = min((event["frame"] for event in session.of_kind("trial_start")), default=None)
    learned = {event["frame"] for event in session.of_kind("update") if event["adopted"]}
    counts: Counter[tuple[str, str]] = Counter()
    for event in session.of_kind("model"):
        if event.get("by_hand"):
            counts[BY_HAND, event.get("condition", "")] += 1
        elif began is not None and event["frame"] > began and event["frame"] not in learned:
            counts[LATE, event.get("condition", "")] += 1
    return counts


def free_control_s(session: Session) -> dict[str, float]:
    """How long the subject had each condition to themselves, which is practice too."""
    seconds = dict.fromkeys((block["condition"] for block in session.setup.blocks), 0.0)
    for event in session.of_kind("free_control"):
        seconds[event["condition"]] += event["seconds"]
    return seconds


def mending_notes(session: Session) -> list[str]:
    counts = mendings(session) if session.setup.blocks else Counter()
    return [
        f"{what}: {count} to {name}. That may have favoured it, or the blocks that followed."
        for (what, name), count in counts.items()
    ]
