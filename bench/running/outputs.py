"""Folders of tables and a report."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from recordings import InputError
from recordings.support.errors import warn
from recordings.support.files import PathLike, Unwritable, as_text, check_free, new_file, refuge

if TYPE_CHECKING:
    import pandas as pd

_REPORT = "report.html"
_Tables = Mapping[str, "pd.DataFrame"]


def claim_folder(out: PathLike | None, default: str, force: bool, files: Iterable[str]) -> Path:
    """Where results will go, checked before the work starts. With no `out`, a new folder."""
    if out is None:
        names = (default if number == 1 else f"{default}-{number}" for number in count(1))
        out = next(name for name in names if not Path(name).exists())
    if Path(out).is_file():
        raise InputError(f"{out} is a file. Name a folder.")
    for name in files:
        check_free(Path(out, name), force)
    return Path(out)


def write_csv(table: "pd.DataFrame", path: PathLike, force: bool) -> None:
    safe = table.rename(columns=as_text)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column] = safe[column].astype(object).map(as_text)
    with new_file(path, force, rescue=False) as scratch:
        safe.to_csv(scratch, index=False, encoding="utf-8", lineterminator="\n")


def write_outputs(
    out: PathLike,
    tables: _Tables,
    page: Callable[[], str],
    force: bool,
    owned: Iterable[str] = (),
) -> Path:
    """Write the tables and the report. Earlier results are replaced whole, or not at all.

    `owned` names files that this kind of run may write. Any left by an earlier run are removed. If
    the folder cannot be written, everything goes to another, with a warning. A fault or Ctrl-C
    while the report is drawn loses no table, new or old.
    """
    try:
        text = page()
    except BaseException:
        if force and os.path.lexists(Path(out, _REPORT)):
            kept = _write_whole(refuge(), tables, None, False, owned)
            warn(f"The report was not finished, so {out} is as it was. New tables are in {kept}.")
        else:
            kept = _write_somewhere(out, tables, None, force, owned)
            warn(f"The report was not finished. The tables are whole, in {kept}.")
        raise
    return _write_somewhere(out, tables, text, force, owned) / _REPORT


def _write_somewhere(
    out: PathLike, tables: _Tables, report: str | None, force: bool, owned: Iterable[str]
) -> Path:
    try:
        return _write_whole(out, tables, report, force, owned)
    except (Unwritable, OSError) as error:
        try:
            kept = _write_whole(refuge(), tables, report, False, owned)
        except (Unwritable, OSError):
            raise Unwritable(f"{error} The results in {out} are as they were.") from None
        warn(f"{error} The results are kept in {kept} instead.")
        return kept


def _write_whole(
    out: PathLike, tables: _Tables, report: str | None, force: bool, owned: Iterable[str]
) -> Path:
    """Every file is finished before any takes its place, and moving them needs no room."""
    names = list(dict.fromkeys([*tables, *owned, _REPORT]))
    folder, name = claim_folder(out, "", force, names), ""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(".partial", ".", folder) as scratch, ExitStack() as undo:
            for name, table in tables.items():
                write_csv(table, Path(scratch, name), False)
            if report is not None:
                Path(scratch, name := _REPORT).write_text(report, encoding="utf-8")
            for name in names:
                new, old, place = Path(scratch, name), Path(scratch, f"{name}.old"), folder / name
                if os.path.lexists(place):
                    undo.callback(os.replace, place.replace(old), place)
                if new.exists():
                    undo.callback(new.replace(place).unlink)
            undo.pop_all()
    except OSError as error:
        raise Unwritable(f"cannot write {folder / name} ({error.strerror or error}).") from error
    return folder
