"""Labels and cues, from any table or marker stream, brought onto the EMG's clock."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from recordings.columns import find_columns
from recordings.dofs import HAND_DOFS
from recordings.errors import InputError, listing, unknown
from recordings.formats.contents import Contents, Table
from recordings.importing.clock import read_times, time_column
from recordings.importing.cues import cues_from_column, cues_from_markers
from recordings.importing.options import ImportOptions
from recordings.samples import splice

_LONGEST_BRIDGE = 3
"""Labels are interpolated across at most this many of their own usual intervals."""


def locate(wanted: str, tables: list[Table]) -> tuple[Table, list[int]]:
    """A whole table by its name, or columns of the first table that has them. TABLE:COLS says which."""
    head, _, rest = wanted.rpartition(":")
    for table in tables:
        if table.name.lower() == wanted.lower() and (len(tables) > 1 or table.name != "table"):
            return table, list(range(len(table.columns)))
        if head and table.name.lower() == head.lower():
            return table, find_columns(rest, table.columns)
    errors = []
    for table in tables:
        try:
            return table, find_columns(wanted, table.columns)
        except InputError as error:
            errors.append(error)
    if len(tables) == 1:
        raise errors[0]
    raise InputError(f"no one table has the columns '{wanted}'. It holds {listing(tables, 8)}.")


@dataclass(frozen=True, eq=False)
class Timeline:
    """The EMG that labels must line up with."""

    table: Table
    rate_hz: float
    stamps_s: np.ndarray | None

    @property
    def times_s(self) -> np.ndarray:
        return (
            np.arange(len(self.table.values)) / self.rate_hz
            if self.stamps_s is None
            else self.stamps_s
        )


def read_labels(
    contents: Contents, emg: Timeline, options: ImportOptions, notes: list[str]
) -> dict[str, Any]:
    """The label fields of a `Recording`."""
    tables = sorted(contents.tables, key=lambda table: table is not emg.table)
    for markers in contents.markers:
        if options.cues and markers.name.lower() == options.cues.lower():
            return cues_from_markers(markers, emg.times_s, options)
    if not tables or (options.cues and contents.markers and not _has(options.cues, tables)):
        raise unknown(
            "source of cues",
            options.cues or "",
            [m.name for m in contents.markers] + [t.name for t in tables],
        )
    table, columns = locate(options.labels or options.cues or "", tables)
    clock = None if table is emg.table else time_column(table, None)
    columns = [column for column in columns if column != clock] or columns
    times = None if table is emg.table else _label_times(table, clock, emg, options, notes)
    if options.cues:
        if len(columns) > 1:
            raise InputError(f"--cues needs one column, and '{options.cues}' names {len(columns)}.")
        codes = table.texts.get(columns[0], table.values[:, columns[0]])
        return cues_from_column(codes, times, emg.times_s, options.movements or "")
    if worded := [table.columns[column] for column in columns if column in table.texts]:
        raise InputError(
            f"the label {worded[0]} holds words. For instructions, use --cues and --movements."
        )
    labels = splice([(table.values, (0, len(table.values)))], columns)
    sparse = times is None and isinstance(labels, np.ndarray) and np.isnan(labels).mean() > 0.4
    if times is not None or sparse:
        own = emg.times_s if times is None else times
        labels = np.column_stack(
            [_interpolate(own, column, emg.times_s) for column in np.asarray(labels).T]
        )
        notes.append("The labels have their own timing, and were interpolated onto the EMG's.")
    if isinstance(labels, np.ndarray) and (missing := ~np.isfinite(labels).all(axis=1)).any():
        notes.append(
            f"{missing.sum() / emg.rate_hz:.3g} s of EMG has no label, and will not be trained on or scored."
        )
    names = [table.columns[column] for column in columns]
    return {
        "labels": labels,
        "dofs": tuple(n.lower() if n.lower() in HAND_DOFS else n for n in names),
    }


def _has(wanted: str, tables: list[Table]) -> bool:
    try:
        return bool(locate(wanted, tables))
    except InputError:
        return False


def _label_times(
    table: Table, clock: int | None, emg: Timeline, options: ImportOptions, notes: list[str]
) -> np.ndarray | None:
    """None if the table's rows are the EMG's own."""
    count, times, emg_times = len(table.values), table.times_s, emg.times_s
    rate = options.label_rate_hz or table.rate_hz
    if times is None and clock is not None:
        times = read_times(table, clock, None, rate or count / len(emg_times) * emg.rate_hz, notes)
    if times is None:
        if (
            count == len(emg_times)
            and rate in (None, emg.rate_hz, emg.table.rate_hz)
            and not options.label_offset_s
        ):
            return None
        if not rate and count != len(emg_times):
            raise InputError(
                f"the labels have {count} rows and the EMG has {len(emg_times)}, and nothing says how "
                "they line up. Pass --label-rate."
            )
        times = emg_times[0] + np.arange(count) / (rate or emg.rate_hz)
    times = times + options.label_offset_s
    if times.max() < emg_times.min() or times.min() > emg_times.max():
        raise InputError(
            f"the labels run from {times.min():.2f} to {times.max():.2f} s and the EMG from "
            f"{emg_times.min():.2f} to {emg_times.max():.2f} s. Shift the labels with --label-offset."
        )
    if np.diff(times).min(initial=0) < -1:
        raise InputError(
            "the labels' time goes backwards, so they cannot be lined up with the EMG."
        )
    return np.maximum.accumulate(times)


def _interpolate(times: np.ndarray, values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    known = np.isfinite(values)
    times, values = times[known], values[known]
    if len(times) < 2:
        return np.full(len(wanted), np.nan)
    steps = np.diff(times)
    usual = float(np.quantile(steps, 0.9))
    after = np.clip(np.searchsorted(times, wanted), 1, len(times) - 1)
    in_gap = (
        (steps[after - 1] > _LONGEST_BRIDGE * usual)
        & (wanted > times[after - 1])
        & (wanted < times[after])
    )
    outside = (wanted < times[0] - usual) | (wanted > times[-1] + usual)
    return np.where(in_gap | outside, np.nan, np.interp(wanted, times, values))
