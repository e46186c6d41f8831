"""An experiment's record: all that was decided, in order. Entries are only ever added."""

import hashlib
import json
from datetime import datetime
from pathlib import Path
from typing import Any

from recordings import InputError
from recordings.support.errors import require
from recordings.support.files import new_file

RECORD, FORMAT, FORMAT_VERSION = "record.json", "handbench-experiment", 1

Entry = dict[str, Any]
"""It has a `kind` and a `time`, and holds JSON values."""


def sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def entry(kind: str, **facts: object) -> Entry:
    return {
        "kind": kind,
        "time": datetime.now().astimezone().isoformat(timespec="seconds"),
        **facts,
    }


def read_record(folder: Path) -> list[Entry]:
    path = folder / RECORD
    made = "Name the folder that 'handbench experiment plan FILE --out FOLDER' made."
    require(path.is_file(), f"{folder} holds no experiment. {made}")
    damaged = (
        f"{path} is damaged, or was edited. Restore it from a copy. The sessions are not harmed."
    )
    try:
        stored = json.loads(path.read_bytes())
        version, entries, seal = int(stored["format_version"]), stored["entries"], stored["sha256"]
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError(damaged) from None
    require(version <= FORMAT_VERSION, f"{path} is of a later handbench. Upgrade handbench.")
    require(seal == sha256(json.dumps(entries)), damaged)
    return list(entries)


def write_record(folder: Path, entries: list[Entry]) -> None:
    """Its hash catches an accident or a casual edit. It is no signature."""
    stored = {"format": FORMAT, "format_version": FORMAT_VERSION, "entries": entries}
    with new_file(folder / RECORD, force=True, rescue=False) as scratch:
        sealed = stored | {"sha256": sha256(json.dumps(entries))}
        scratch.write_text(json.dumps(sealed, indent=1), encoding="utf-8")
