"""From a file's contents and the user's options to a recording. What is ambiguous is asked, not guessed."""

from contextlib import suppress
from typing import Any

import numpy as np

from recordings.errors import InputError, listing
from recordings.formats.contents import Contents, Table
from recordings.importing.clock import read_times, tidy_rate, time_column
from recordings.importing.labels import Timeline, locate, read_labels
from recordings.importing.options import ImportOptions
from recordings.quality import spread_excerpts
from recordings.recording import Recording
from recordings.samples import Samples, splice
from recordings.structure import fill_repetitions
from recordings.timing import examine

RUN_BREAK_S = 0.25
"""A longer gap starts a new run, so that no filter or window spans it."""


def assemble(
    name: str, contents: Contents, label_contents: Contents | None, options: ImportOptions
) -> Recording:
    notes = list(contents.notes)
    table, columns = _emg_table(contents, options)
    clock_table, clock = _clock(table, contents, options)
    columns = columns or _remaining_columns(
        table, clock if clock_table is table else None, options, notes
    )
    if worded := [table.columns[column] for column in columns if column in table.texts]:
        raise InputError(
            f"the column {worded[0]} holds words or clock times, so it is not EMG. Check --emg."
        )
    declared, stamps = options.rate_hz or table.rate_hz, table.times_s
    if stamps is None and clock is not None:
        stamps = read_times(clock_table, clock, options.time_unit, declared, notes)
    timing = None if stamps is None else examine(stamps)
    if timing is None and stamps is not None and len(stamps) > 1:
        notes.append("Its timestamps do not advance, and were ignored.")
        stamps = None
    if not (
        rate := declared or (timing and stamps is not None and tidy_rate(timing.rate_hz, stamps))
    ):
        raise InputError(
            "it does not state its rate, and has no time column. Pass --rate HZ, or --time COLUMN."
        )
    if options.rate_hz and table.rate_hz and abs(options.rate_hz / table.rate_hz - 1) > 1e-3:
        notes.append(
            f"It states {table.rate_hz:g} Hz, and --rate {options.rate_hz:g} was used instead."
        )
    notes += timing.notes(declared) if timing else []
    whole = columns == list(range(len(table.columns)))
    emg = table.values if whole else splice([(table.values, (0, len(table.values)))], columns)

    fields: dict[str, Any] = dict(contents.defaults)
    if options.labels or options.cues:
        notes += label_contents.notes if label_contents else []
        if not label_contents and set(columns) & set(
            _own(options.labels or options.cues, table, contents)
        ):
            raise InputError(
                "a column is named both as EMG and as a label, so a decoder would see the answer."
            )
        fields |= read_labels(
            label_contents or contents, Timeline(table, rate, stamps), options, notes
        )
    elif markers := contents.markers[:1]:
        notes.append(
            f"It has markers in '{markers[0].name}' "
            f"({listing((t[:20] for t in dict.fromkeys(markers[0].texts)), 5)}). "
            "To use them as cues, import it with --cues and --movements."
        )
    if options.repetitions:
        source, (column, *_) = locate(
            options.repetitions, sorted(contents.tables, key=lambda t: t is not table)
        )
        fields["repetitions"] = fill_repetitions(np.nan_to_num(source.values[:, column]))
    if isinstance(emg, np.ndarray) and (count := int((~np.isfinite(emg)).sum())):
        notes.append(
            f"{count} EMG values are missing or not finite. Frames that hold one are not decoded."
        )
    meta = (
        contents.meta
        | {"notes": notes}
        | ({"mains_hz": options.mains_hz} if options.mains_hz else {})
    )
    meta |= {"effective_rate_hz": timing.rate_hz, "gaps": timing.gaps} if timing else {}
    breaks = [at for at, missing in timing.gaps if not 0 < missing < RUN_BREAK_S] if timing else []
    return Recording(
        emg,
        rate,
        tuple(table.columns[column] for column in columns),
        _is_envelope(emg, rate, table, options),
        run_starts=(0, *sorted(set(breaks))),
        name=name,
        meta=meta,
        **fields,
    )


def _emg_table(contents: Contents, options: ImportOptions) -> tuple[Table, list[int]]:
    """The table with the EMG, and its columns if the user or the file names them."""
    tables = contents.tables
    if not tables:
        raise InputError("it holds no signal.")
    if wanted := options.stream:
        named = [
            t
            for n, t in enumerate(tables, 1)
            if wanted.lower() in (t.name.lower(), str(n), t.name.removesuffix(" Hz"))
        ]
        if len(named) != 1:
            raise InputError(
                f"--stream {wanted} matches {len(named)} of these: {_numbered(tables)}."
            )
        tables = named
    ordered = sorted(tables, key=lambda table: not table.emg)
    marked = [table for table in tables if table.emg]
    by_number = bool(options.emg) and not (options.emg or "").strip("0123456789-, ")
    if options.emg and not (by_number and len(marked or tables) > 1):
        return locate(options.emg, ordered)
    unclaimed = [t for t in tables if not _has_other_use(t, options)]
    candidates = (
        marked or [t for t in unclaimed if len(t.columns) > 1 or t.rate_hz] or unclaimed or tables
    )
    if len(candidates) > 1:
        raise InputError(
            f"it holds several signals. Choose one with --stream: {_numbered(tables)}."
        )
    used = (
        _own(options.labels or options.cues, candidates[0], contents)
        if not options.label_file
        else []
    )
    return candidates[0], [column for column in candidates[0].emg if column not in used]


def _numbered(tables: list[Table]) -> str:
    return listing((f"{number} = {table}" for number, table in enumerate(tables, 1)), 10)


def _has_other_use(table: Table, options: ImportOptions) -> bool:
    used = {(options.labels or "").lower(), (options.cues or "").lower()}
    others = [name for name in table.columns if name.lower() not in used]
    return (
        table.name.lower() in used
        or not others
        or (len(others) == 1 and time_column(table, None) is not None)
    )


def _own(wanted: str | None, table: Table, contents: Contents | None = None) -> list[int]:
    """The columns of `table` that `wanted` names, if that is where it points."""
    with suppress(InputError):
        if wanted:
            tables = sorted(
                contents.tables if contents else [table], key=lambda other: other is not table
            )
            found, columns = locate(wanted, tables)
            return columns if found is table else []
    return []


def _clock(table: Table, contents: Contents, options: ImportOptions) -> tuple[Table, int | None]:
    """The time column: in the EMG's table, or in another of the same length."""
    alike = [t for t in contents.tables if t is not table and len(t.values) == len(table.values)]
    if options.time and options.time != "none":
        found, columns = locate(options.time, [table, *alike])
        return found, columns[0]
    for candidate in [table, *alike]:
        if (column := time_column(candidate, options.time)) is not None:
            return candidate, column
    return table, None


def _remaining_columns(
    table: Table, clock: int | None, options: ImportOptions, notes: list[str]
) -> list[int]:
    """With nothing marked as EMG: every column that has no other use."""
    uses = (None if options.label_file else options.labels or options.cues, options.repetitions)
    taken = {
        clock,
        time_column(table, None),
        *table.texts,
        *(c for use in uses for c in _own(use, table)),
    }
    columns = [
        index for index, name in enumerate(table.columns) if index not in taken and name != "Status"
    ]
    if not columns:
        raise InputError(f"no column is left to be EMG. Its columns are {listing(table.columns)}.")
    head = np.asarray(table.values[:20_000], dtype=float)[:, columns]
    steps = np.diff(head, axis=0)
    odd = (
        ((steps > 0).all(axis=0) | ((steps == 0).mean(axis=0) > 0.98)) & (np.ptp(head, axis=0) > 0)
        if len(head) > 50
        else []
    )
    if np.any(odd) and table.name == "table":
        raise InputError(
            f"column {columns[np.argmax(odd)] + 1} looks like a time, a counter or a cue, not EMG. "
            f"Name the EMG with --emg. The columns are {listing(table.columns)}."
        )
    if len(columns) > 1:
        names = listing((table.columns[column] for column in columns), 10)
        notes.append(
            f"Nothing in it is marked as EMG, so {names} were taken. To narrow that, import it with --emg."
        )
    return columns


def _is_envelope(emg: Samples, rate_hz: float, table: Table, options: ImportOptions) -> bool:
    """Raw EMG swings evenly about its mean, even as unsigned counts. An envelope rests near zero."""
    for stated in (options.envelope, table.envelope):
        if stated is not None:
            return stated
    if len(emg) < 100:
        return False
    values = np.concatenate(spread_excerpts(emg, rate_hz)).astype(float)
    values = values[np.isfinite(values).all(axis=1)]
    values = values[:, np.ptp(values, axis=0) > 0] if len(values) else values
    if values.size and values.min() >= 0:
        low, mean, high = (
            np.quantile(values, 0.01, axis=0),
            values.mean(axis=0),
            np.quantile(values, 0.99, axis=0),
        )
        if np.mean((high - mean > 1.3 * (mean - low)) & (low < 0.6 * mean)) > 0.5:
            raise InputError(
                "the EMG never goes below zero, and looks rectified or smoothed. "
                "Import it with --envelope if it is, or with --raw if it is not."
            )
    return False
