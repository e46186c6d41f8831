"""Finished cells on disk, as JSON and arrays. A cell that cannot be read is simply run again."""

import json
from pathlib import Path

import numpy as np

from bench.running.loop import Trace
from bench.tables.rows import EXTRA_TABLES, Excerpt, Rows
from envs.devices.profiles import HandLike
from envs.tasks import TASKS
from envs.tasks.base import Goal
from recordings.support.errors import Caveat
from recordings.support.files import new_file

_TABLES = ("scores", "trials", *EXTRA_TABLES, "prints")


def save_cell(path: Path, rows: Rows, notes: list[str]) -> None:
    traces = [trace for trace in rows.traces if trace]
    facts = {name: getattr(rows, name) for name in _TABLES} | {
        "notes": notes,
        "caveats": [note for note in notes if isinstance(note, Caveat)],
        "excerpts": [[excerpt.key, excerpt.dofs] for excerpt in rows.excerpts],
        "traces": [
            [
                t.dofs,
                t.task.name,
                vars(t.task),
                t.goal.movement,
                t.goal.target.tolist(),
                t.goal.half_width.tolist(),
            ]
            for t in traces
        ],
    }
    arrays = {f"excerpt{n}": np.stack([e.truth, e.estimates]) for n, e in enumerate(rows.excerpts)}
    arrays |= {
        # A grasp is filmed by simulating it again, which needs its very commands.
        f"trace{n}": np.stack([t.positions, t.commands], dtype="f8" if t.scores else "f4")
        for n, t in enumerate(traces)
    }
    text = json.dumps(facts, default=lambda value: value.item())
    with new_file(path, force=True) as scratch:
        np.savez_compressed(
            scratch, allow_pickle=False, facts=np.frombuffer(text.encode(), np.uint8), **arrays
        )


def load_cell(path: Path, hand: HandLike) -> tuple[Rows, list[str]] | None:
    try:
        with np.load(path, allow_pickle=False) as stored:
            facts = json.loads(stored["facts"].tobytes())
            rows = Rows(**{name: facts.get(name, []) for name in _TABLES})
            for number, (key, dofs) in enumerate(facts["excerpts"]):
                rows.excerpts.append(Excerpt(key, tuple(dofs), *stored[f"excerpt{number}"]))
            for number, (dofs, task, settings, movement, target, zone) in enumerate(
                facts["traces"]
            ):
                goal = Goal(movement, np.array(target), np.array(zone))
                positions, commands = stored[f"trace{number}"]
                rows.traces.append(
                    Trace(tuple(dofs), TASKS[task](**settings), goal, positions, commands, hand)
                )
    except Exception:
        return None
    caveats = facts.get("caveats", ())
    return rows, [Caveat(note) if note in caveats else note for note in facts["notes"]]
