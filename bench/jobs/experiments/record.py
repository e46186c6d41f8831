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
REHEARSAL = "rehearsal"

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


def rehearsal_pointer(folder: Path) -> str:
    """Where the report of this experiment's rehearsal is, or "" if there is none."""
    page = folder / REHEARSAL / "report.html"
    return f"The rehearsal's report is {page}, which can give away the key." * page.is_file()


def read_record(folder: Path) -> list[Entry]:
    path = folder / RECORD
    if not path.is_file() and folder.name == REHEARSAL and (folder.parent / RECORD).is_file():
        said = rehearsal_pointer(folder.parent) or "It has no report yet."
        raise InputError(f"{folder} is the rehearsal of the experiment in {folder.parent}. {said}")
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
