"""Labels and cues, from any table or marker stream, brought onto the EMG's clock."""

from dataclasses import replace
from typing import Any

import numpy as np

from recordings.core.dofs import HAND_DOFS
from recordings.formats.contents import Columns, Markers, Table
from recordings.formats.options import ImportOptions
from recordings.importing.clock import Clock, carried_on, read_times, time_column
from recordings.importing.cues import (
    as_named,
    cue_fields,
    cue_texts,
    from_column,
    from_markers,
)
from recordings.importing.lines import from_lines
from recordings.importing.meanings import Meanings, cue_key
from recordings.support.errors import InputError

_LONGEST_BRIDGE = 3
"""Labels are interpolated across at most this many of their own usual intervals."""


def build_labels(
    source: Columns | Markers, emg: Clock, options: ImportOptions, meta: dict[str, Any]
) -> dict[str, Any]:
    """The label fields of a `Recording`. The notes, and the cues that were met, go into `meta`."""
    notes, times = meta["notes"], None
    if isinstance(source, Columns) and source.table is not emg.table:
        time = time_column(source.table)
        times = _label_times(source.table, time, emg, options, notes)
        others = [index for index in source.indices if not time or index not in time.indices]
        source = Columns(source.table, others or source.indices)
    if isinstance(source, Columns) and options.labels:
        return _measured(source, times, emg, notes)
    meanings = Meanings.parse(options.movements or "")
    if isinstance(source, Markers):
        shifted = replace(source, times_s=source.times_s + options.label_offset_s)
        notes += _reset_notes(shifted, emg.times_s)
        stretches = from_markers(shifted, emg.times_s, meanings, notes)
        given = as_named(source, meanings, []).texts
    elif len(source.indices) > 1 or (meanings.names(source.names[0]) and not source.worded):
        stretches = from_lines(source, times, emg.times_s, meanings, options.cue_kind, notes)
        given = []
    else:
        stretches = from_column(source.first, times, emg.times_s, meanings, options.cue_kind, notes)
        texts = cue_texts(source.first, meanings)[0]
        given = [part for text in texts for part in meanings.parts(text)]
    ignored = [text for text in given if meanings.of(text) == "ignore"]
    met = [cue for _, _, cue in stretches if cue] + ignored
    meta["cues"] = sorted({cue_key(cue) for cue in met})
    return cue_fields(stretches, len(emg.table.values), meanings, notes)


def _reset_notes(markers: Markers, times_s: np.ndarray) -> list[str]:
    """Where the EMG's clock goes back, the time of a marker may come twice."""
    latest = np.maximum.accumulate(times_s)
    again = times_s[times_s < latest - 1]
    if (
        not len(again)
        or not ((markers.times_s >= again.min()) & (markers.times_s <= again.max())).any()
    ):
        return []
    return [
        "Its clock goes back. A marker whose time comes twice was put at the first: check the cues."
    ]


def _measured(
    source: Columns, times: np.ndarray | None, emg: Clock, notes: list[str]
) -> dict[str, Any]:
    if source.worded:
        raise InputError(
            f"the label {source.worded[0]} holds words. For instructions, use --cues and --movements."
        )
    labels = source.values()
    sparse = times is None and isinstance(labels, np.ndarray) and np.isnan(labels).mean() > 0.4
    if times is not None or sparse:
        wanted = emg.times_s if times is not None else carried_on(emg.times_s, emg.run_starts)
        own = wanted if times is None else times
        labels = np.column_stack(
            [_interpolate(own, column, wanted) for column in np.asarray(labels).T]
        )
        notes.append("The labels have their own timing, and were interpolated onto the EMG's.")
    if isinstance(labels, np.ndarray) and (missing := ~np.isfinite(labels).all(axis=1)).any():
        notes.append(
            f"{missing.sum() / emg.rate_hz:.3g} s of EMG has no label, and will not be trained on or scored."
        )
    dofs = tuple(name.lower() if name.lower() in HAND_DOFS else name for name in source.names)
    return {"labels": labels, "dofs": dofs}


def _label_times(
    table: Table, time: Columns | None, emg: Clock, options: ImportOptions, notes: list[str]
) -> np.ndarray | None:
    """None if the table's rows are the EMG's own."""
    count, times, emg_times = len(table.values), table.times_s, emg.times_s
    rate = options.label_rate_hz or table.rate_hz
    if times is None and time:
        times = read_times(time, None, rate or count / len(emg_times) * emg.rate_hz, notes)
    if times is not None:
        times = carried_on(times, table.run_starts)
        # On the very same stamps, rows match even where the clock was reset.
        alike = not options.label_offset_s and np.array_equal(times, emg_times)
        if alike and (options.cues or np.diff(times).min(initial=0) < 0):
            return None
    if times is None:
        same_rate = rate in (None, emg.rate_hz, emg.table.rate_hz)
        if count == len(emg_times) and same_rate and not options.label_offset_s:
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
    between = (wanted > times[after - 1]) & (wanted < times[after])
    in_gap = between & (steps[after - 1] > _LONGEST_BRIDGE * usual)
    outside = (wanted < times[0] - usual) | (wanted > times[-1] + usual)
    return np.where(in_gap | outside, np.nan, np.interp(wanted, times, values))
