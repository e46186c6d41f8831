"""The sections of a session's report that say how well the session itself ran."""

import numpy as np
import pandas as pd

from bench.jobs.sessions.calibration.fits import last_trainings, stored_fits
from bench.report.page import Section, TableBlock
from recordings.core.timing import earliest
from recordings.sessions.session import Event, Session
from recordings.support.errors import listing

_MOST_EVENTS = 200
_LATENCY = (
    "Latency runs from a frame's last sample to its command going out. It counts the time for which "
    "the sender held that sample back, but no delay that all samples share. Processing is the part "
    "after the sample's arrival."
)
_FIT = (
    "From a model trained without the last repetition of each movement. Stray is how far the DoF "
    "that moved most, of those that should have stayed still, went on average. Contrast is the "
    "movement's amplitude over that of rest, on its best channel."
)


def buffering_s(session: Session) -> np.ndarray:
    """For each frame, how long its last sample waited for the rest of its burst. 0 if unknown."""
    ends = session.frames["ends"][:, 0]
    if not len(ends) or "arrivals" not in session.tables:
        return np.zeros(len(ends))
    counts, arrived = session.tables["arrivals"][:].T
    rate = session.effective_rate_hz or session.setup.rate_hz
    rate *= session.setup.streams[0].speed
    taken = np.empty(len(arrived))
    for start, stop in session.runs:
        if (run := (counts > start) & (counts <= stop)).any():
            taken[run] = earliest(arrived[run], rate, counts[run] - start)
    chunk = np.searchsorted(counts, ends)
    return (arrived - taken)[chunk] + (counts[chunk] - ends) / rate


def session_quality(session: Session) -> dict[str, float]:
    controlled = np.isfinite(session.frames["latency_s"][:, 0])
    processing = 1000 * session.frames["latency_s"][controlled, 0]
    latency = processing + 1000 * buffering_s(session)[controlled]
    rates = [rate for event in session.of_kind("end") for rate in event["frame_rates"] or []]
    unpaired = sum(sum(event.get("passed_over", [])) for event in session.of_kind("end"))
    shares = {"median": 0.5, "99th percentile": 0.99, "worst": 1}
    return {
        **{f"Latency, {name} (ms)": _quantile(latency, share) for name, share in shares.items()},
        **{f"Processing, {name} (ms)": _quantile(processing, s) for name, s in shares.items()},
        "Samples recorded": len(session.emg),
        "Samples dropped": sum(timing.lost_samples for timing in session.timing),
        **({"Samples passed over to keep the streams in step": unpaired} if unpaired else {}),
        "Gaps in the timestamps": sum(len(timing.gaps) for timing in session.timing),
        "Faults": len(session.of_kind("fault")),
        "Declared rate (Hz)": session.setup.rate_hz,
        "Effective rate (Hz)": session.effective_rate_hz or np.nan,
        "Window frames a second, median": _quantile(rates, 0.5),
        "Window frames a second, 5th percentile": _quantile(rates, 0.05),
    }


def _quantile(values: np.ndarray | list[float], share: float) -> float:
    return float(np.quantile(values, share)) if len(values) else np.nan


def quality_section(session: Session) -> Section:
    measures = session_quality(session).items()
    unknown = (
        "" if "arrivals" in session.tables else " This session does not hold the sender's part."
    )
    table = pd.DataFrame(measures, columns=["Measure", "Value"], dtype=object)
    events = session.of_kind("fault", "data_resumed", "dropped")
    rows = [
        (event, event["kind"], event.get("reason", event.get("samples", ""))) for event in events
    ]
    rows += [
        (event, "signal check", f"{name}, which was kept: {text}")
        for event in session.of_kind("signal_checked")
        for name, text in event.get("blemishes", {}).items()
    ]
    blocks = [
        TableBlock(table, _LATENCY + unknown),
        *_timeline(session, rows, "Faults and gaps", True),
    ]
    return Section("Latency and gaps", blocks)


def fitting_section(session: Session) -> Section:
    blocks: list[str | TableBlock] = []
    for name, event in last_trainings(session).items():
        if event["channels"]:
            blocks.append(
                f"Chosen channels{name and f' of {name}'}: {listing(event['channels'], 64)}."
            )
        if fits := stored_fits(event):
            columns = ["Movement", "Held-out R²", "Stray", "Contrast", "Verdict"]
            blocks.append(
                TableBlock(pd.DataFrame([(*f, f.verdict) for f in fits], columns=columns), _FIT)
            )
    rows = [
        (event, f"{event.get('condition', '')} {event['group']}".strip(), event["change"])
        for event in session.of_kind("model")
    ]
    rows += [
        (event, event["name"], f"{'restored' if event['used'] else 'left out'}: {event['reason']}")
        for event in session.of_kind("channel")
    ]
    changes = _timeline(session, rows, "Every change to the controller", False)
    return Section("The controller", [*blocks, *changes])


def _timeline(
    session: Session, rows: list[tuple[Event, str, object]], caption: str, folded: bool
) -> list[TableBlock]:
    rows = sorted(rows, key=lambda row: row[0]["sample"])[:_MOST_EVENTS]
    timed = [(event["sample"] / session.setup.rate_hz, *rest) for event, *rest in rows]
    table = pd.DataFrame(timed, columns=["At (s)", "What", "Detail"])
    return [TableBlock(table, caption, folded)] if rows else []
