"""Giving every column one role. What is ambiguous is asked, not guessed."""

from dataclasses import dataclass

import numpy as np

from recordings.formats.contents import Columns, Contents, Markers, Table
from recordings.formats.options import ImportOptions
from recordings.importing.clock import time_column
from recordings.importing.emg_columns import emg_columns
from recordings.importing.tables import emg_table, locate
from recordings.support.columns import find_columns
from recordings.support.errors import InputError, listing, unknown


@dataclass(frozen=True)
class Roles:
    emg: Columns
    time: Columns | None
    labels: Columns | Markers | None
    """Measured labels, or cues."""
    repetitions: Columns | None
    postures: Columns | None
    unused: dict[int, str]
    """The other columns of the EMG's table, each with the reason."""


def assign_roles(
    contents: Contents, label_contents: Contents, options: ImportOptions, notes: list[str]
) -> Roles:
    table, named = emg_table(contents, options, notes)
    tables = sorted(contents.tables, key=lambda other: other is not table)
    time = _time([other for other in tables if len(other.values) == len(table.values)], options)
    labels = _labels(label_contents, table, options, notes)
    repetitions = locate(options.repetitions, tables) if options.repetitions else None
    postures = locate(options.postures, tables) if options.postures else None
    if postures and len(postures.first) != len(table.values):
        raise InputError(f"--postures names {postures}, which has no value for each row of EMG.")
    codes = ("repetitions", repetitions), ("postures", postures)
    taken = {
        index: name
        for name, role in (("the time", time), ("a label", labels), *codes)
        if isinstance(role, Columns) and role.table is table
        for index in role.indices
    }
    emg, reasons = emg_columns(table, named, taken, options, notes)
    rest = [index for index in range(len(table.columns)) if index not in {*emg.indices, *taken}]
    return Roles(
        emg, time, labels, repetitions, postures, {index: reasons[index] for index in rest}
    )


def account(roles: Roles, contents: Contents) -> list[str]:
    """What was taken from the file, and what was left, in a few lines."""
    table = roles.emg.table
    taken = {"EMG": roles.emg, "time": roles.time, "labels": roles.labels}
    taken |= {"repetitions": roles.repetitions, "postures": roles.postures}
    sources = {what: role for what, role in taken.items() if role}
    lines = [f"Took as {what}: {role}." for what, role in sources.items()]
    own = {} if roles.labels else contents.used
    lines += [f"Took as {what}." for what in own.values()]
    left = [
        f"{listing(table.columns[i] for i, why in roles.unused.items() if why == reason)} ({reason})"
        for reason in dict.fromkeys(roles.unused.values())
    ]
    used = [role.table for role in sources.values() if isinstance(role, Columns)]
    used += [other for other in contents.tables if other.name in own]
    left += [str(other) for other in contents.tables if other not in used] + contents.unread
    return lines + [f"Left: {listing(left, 24, '; ')}."] * bool(left)


def _time(tables: list[Table], options: ImportOptions) -> Columns | None:
    if options.time:
        return None if options.time == "none" else locate(options.time, tables)
    return next(filter(None, map(time_column, tables)), None)


def _labels(
    contents: Contents, emg: Table, options: ImportOptions, notes: list[str]
) -> Columns | Markers | None:
    if not (wanted := options.labels or options.cues):
        return None
    markers = contents.markers if options.cues else []
    if named := _streams(wanted, markers):
        if len(named) > len({stream.name for stream in named}):
            notes.append(f"{len(named)} marker streams are named '{wanted}', and all were used.")
        return _merged(named)
    try:
        return locate(wanted, sorted(contents.tables, key=lambda table: table is not emg))
    except InputError:
        if contents.tables and not markers:
            raise
    sources = [stream.name for stream in markers] + [table.name for table in contents.tables]
    raise unknown("source of cues", wanted, [*dict.fromkeys(sources), *emg.columns])


def _streams(wanted: str, markers: list[Markers]) -> list[Markers]:
    """Those of that name, or else all that a list of names and globs takes in."""
    if named := [stream for stream in markers if stream.name.lower() == wanted.lower()]:
        return named
    if any(item.strip()[:1].isdigit() or item.strip() == "*" for item in wanted.split(",")):
        return []  # these are positions among the columns
    try:
        return [markers[at] for at in find_columns(wanted, [stream.name for stream in markers])]
    except InputError:
        return []


def _merged(streams: list[Markers]) -> Markers:
    if faults := [stream.fault for stream in streams if stream.fault]:
        raise InputError(f"{faults[0]} Without --cues, the EMG can still be imported.")
    if len(streams) == 1:
        return streams[0]
    return Markers(
        listing(dict.fromkeys(stream.name for stream in streams)),
        np.concatenate([stream.times_s for stream in streams]),
        [text for stream in streams for text in stream.texts],
        np.concatenate([stream.durations_s for stream in streams]),
        {
            text: alias
            for stream in streams
            for text, alias in stream.aliases.items()
            if alias != "1"
        },
        frozenset().union(*(stream.incidental for stream in streams)),
        min(stream.until_s for stream in streams),
    )
