"""Creating a session's file, or reopening it."""

import time
from dataclasses import asdict
from functools import partial
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from bench.jobs.sessions.setup.conditions import blocks_of
from bench.jobs.sessions.setup.connecting import StreamConnection, StreamOptions
from bench.jobs.sessions.setup.starting import SessionStart, earlier_paths
from bench.jobs.sessions.storage.hands import HAND_TABLE, hand_rows
from decoders.control.model_file import write_model
from envs.devices.blueprint import Blueprint
from envs.hand import Hand
from recordings.core.dofs import on_hand
from recordings.core.layout import as_layout
from recordings.sessions.session import TABLES, Session
from recordings.sessions.setup import SessionSetup
from recordings.sessions.writer import Layout, SessionWriter


def _changeable(start: SessionStart, connection: StreamConnection) -> dict[str, Any]:
    """The part of the set-up that a resumed session may have anew."""
    return {
        "rate_hz": connection.montage.rate_hz,
        "streams": tuple(connection.streams),
        "protocol": asdict(start.protocol),
        "asked": tuple(start.protocol.given),
        "earlier": earlier_paths(start),
    }


def reopen_file(past: Session, start: SessionStart, connection: StreamConnection) -> SessionWriter:
    writer = SessionWriter(past.path, None, {})
    place = {"frame": writer.counts["ends"], "sample": writer.counts["emg"], "time": time.time()}
    changes = _changeable(start, connection)
    changes["streams"] = [asdict(stream) for stream in connection.streams]
    writer.event({"kind": "settings", **place, "changes": changes})
    writer.flush()
    return writer


def new_file(
    path: Path,
    start: SessionStart,
    options: StreamOptions,
    connection: StreamConnection,
    subject: str,
) -> SessionWriter:
    if start.protocol.electrodes:  # it must suit the stream before a file depends on it
        as_layout(start.protocol.electrodes, connection.montage.channels)
    if path.exists():  # even --force does not destroy a subject's hour
        spare = (path.with_stem(f"{path.stem}.replaced-{number}") for number in count(1))
        path.rename(next(name for name in spare if not name.exists()))
    path.parent.mkdir(parents=True, exist_ok=True)
    model, montage, streams = start.model, connection.montage, connection.streams
    dofs = model.dofs if model else start.protocol.dofs
    hand = Hand(list(filter(on_hand, dofs)), start.hand)
    blocks = blocks_of(start.protocol, hand.dofs, start.schedule)
    setup = SessionSetup(
        **_changeable(start, connection),
        subject=subject,
        stream=" + ".join(stream.name for stream in streams[: len(montage.columns)]),
        origin=streams[0].origin,
        channels=tuple(montage.channels),
        unit=montage.unit,
        mains_hz=options.mains_hz or (model.signal.mains_hz if model else None),
        envelope=model.signal.envelope if model else options.envelope or streams[0].envelope,
        labels=start.labels,
        dofs=dofs,
        hand_dofs=hand.dofs,
        joints=tuple(hand.joints),
        trials=sum(len(block.trials) for block in blocks),
        blocks=tuple(
            block.facts | {"questions": [question.name for question in block.questions]}
            for block in blocks
            if block.condition
        ),
        blind=start.schedule.blind,
        handbench=version("handbench"),
    )
    widths = dict.fromkeys(("targets", "estimates", "commands"), len(dofs))
    widths |= {"positions": len(hand.dofs), "angles_deg": len(hand.joints), "arrivals": 2}
    layout: Layout = {name: (widths.get(name, 1), np.float64) for name in (*TABLES, "arrivals")}
    layout |= {"events": (1, np.uint8), "ends": (1, np.int64)}
    layout["emg"] = len(montage.channels), montage.dtype
    for number, stream in enumerate(streams, 1):
        if number > 1 or not montage.is_one_whole_stream:
            layout[f"stream{number}"] = len(stream.channels), stream.dtype
            layout[f"stream{number}_times"] = 2, np.float64
    if isinstance(start.hand, Blueprint):
        layout[HAND_TABLE] = 1, np.uint8
    first = partial(write_model, start.models[""]) if "" in start.models else None
    writer = SessionWriter(path, layout, asdict(setup), first)
    if isinstance(start.hand, Blueprint):
        writer.append(HAND_TABLE, hand_rows(start.hand))
        writer.flush()
    return writer
