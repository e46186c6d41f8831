"""From a file's contents to a recording: the roles, then the clock, then the labels."""

from collections import Counter
from dataclasses import replace

import numpy as np

from recordings.core.postures import Postures
from recordings.core.quality import spread_excerpts
from recordings.core.recording import Recording
from recordings.core.samples import Samples, Scaled, constant_spans, load_if_small
from recordings.core.structure import fill_repetitions
from recordings.core.units import is_voltage, unit_factor
from recordings.formats.contents import COMMENTS, Columns, Contents
from recordings.formats.options import ImportOptions
from recordings.importing.clock import fix_clock
from recordings.importing.cues import cue_texts
from recordings.importing.labels import build_labels
from recordings.importing.meanings import EMPTY, Meanings
from recordings.importing.roles import account, assign_roles
from recordings.support.errors import InputError, listing
from recordings.support.names import printable_json

_MOST_POSTURES = 64


def assemble(
    name: str, contents: Contents, label_file: Contents | None, options: ImportOptions
) -> Recording:
    notes = contents.notes + (label_file.notes if label_file else [])
    notes += dict.fromkeys(stream.fault for stream in contents.markers if stream.fault)
    options = _with_own_cues(contents, options, notes)
    roles = assign_roles(contents, label_file or contents, options, notes)
    clock = fix_clock(roles.emg.table, roles.time, options, notes)
    fields = dict(contents.defaults)
    meta = contents.meta | clock.meta | {"notes": notes, "account": account(roles, contents)}
    if roles.labels:
        fields |= build_labels(roles.labels, clock, options, meta)
    else:
        notes += _unused_markers(contents)
    if roles.repetitions:
        numbers = np.nan_to_num(roles.repetitions.first)
        fields["repetitions"] = fill_repetitions(numbers, fields.get("movements"))
    if roles.postures:
        fields["postures"] = _postures(roles.postures)
    emg, unit, converted = _in_one_unit(roles.emg, notes)
    if isinstance(emg, np.ndarray) and (count := int((~np.isfinite(emg)).sum())):
        notes.append(
            f"{count} EMG values are missing or not finite. Frames that hold one are not decoded."
        )
    meta |= {"source_units": [converted] * len(clock.run_starts)} if converted else {}
    meta |= {"mains_hz": options.mains_hz} if options.mains_hz else {}
    stated = roles.emg.table.envelope if options.envelope is None else options.envelope
    if stated is None:
        _require_raw(emg, clock.rate_hz)
    meta = printable_json(meta)
    fields |= {"run_starts": clock.run_starts, "name": name, "meta": meta, "unit": unit}
    fields |= {"subject": meta.get("subject", "")}
    return Recording(emg, clock.rate_hz, tuple(roles.emg.names), bool(stated), **fields)


def _postures(column: Columns) -> Postures:
    """A blank goes on with the posture before it."""
    names, index = cue_texts(column.first, Meanings({}))
    if len(names) > _MOST_POSTURES:
        raise InputError(f"{column} has {len(names)} different values, which are no postures.")
    changes = ((start, names[index[start]]) for start, _ in constant_spans(index))
    return tuple(change for change in changes if change[1] != EMPTY)


def _with_own_cues(contents: Contents, options: ImportOptions, notes: list[str]) -> ImportOptions:
    """A format that has cues of its own needs no --cues, and may say what they mean."""
    if options.cues or options.labels:
        return options
    if contents.movements:
        if not options.movements:
            notes.append(f"Its cues were read as --movements '{contents.movements}'.")
        movements = options.movements or contents.movements
        return replace(options, cues=contents.markers[0].name, movements=movements)
    if options.movements:
        raise InputError(
            "--movements goes with --cues, as in --cues 9 --movements 1=wrist+, "
            "or with {cue} in --from-names."
        )
    return options


def _unused_markers(contents: Contents) -> list[str]:
    found = [
        (own.name, [t for t in own.texts if t not in own.incidental]) for own in contents.markers
    ]
    for table in contents.tables:
        found += [
            (COMMENTS, list(table.texts[i])) for i in table.texts if table.columns[i] == COMMENTS
        ]
    streams = [
        f"'{name}' ({listing((text[:20] for text in dict.fromkeys(texts) if text), 5)})"
        for name, texts in found
        if texts
    ]
    advice = "To use them as cues, import it with --cues and --movements."
    return [f"It has markers in {listing(streams, 5)}. {advice}"] * bool(streams)


def _in_one_unit(emg: Columns, notes: list[str]) -> tuple[Samples, str, dict[str, str]]:
    """The EMG in its commonest unit of voltage, that unit, and the channels that had another."""
    units = dict(zip(emg.names, (emg.table.units[i] for i in emg.indices), strict=True))
    if len(set(units.values())) == 1:
        return emg.values(), units[emg.names[0]], {}
    voltages = Counter(filter(is_voltage, units.values()))
    unit = max(voltages, key=voltages.__getitem__, default="")
    if others := [
        f"{name} ({own or 'none'})" for name, own in units.items() if own not in voltages
    ]:
        notes.append(
            f"The channels differ in their unit, and {listing(others)} cannot be converted."
        )
    converted = {name: own for name, own in units.items() if own in voltages and own != unit}
    if not converted:
        return emg.values(), unit, {}
    notes.append(
        f"{listing(f'{name} was in {own}' for name, own in converted.items())}: converted to {unit}, "
        "the unit of the other channels."
    )
    factors = [unit_factor(own, unit) or 1.0 for own in units.values()]
    return load_if_small(Scaled(emg.values(), factors)), unit, converted


def _require_raw(emg: Samples, rate_hz: float) -> None:
    """Raw EMG swings evenly about its mean, even as unsigned counts. An envelope rests near zero."""
    if len(emg) < 100:
        return
    first = emg[:100].astype(float)
    if np.isfinite(first).all() and (first.min(axis=0) < 0)[np.ptp(first, axis=0) > 0].any():
        return
    values = np.concatenate(spread_excerpts(emg, rate_hz)).astype(float)
    values = values[np.isfinite(values).all(axis=1)]
    values = values[:, np.ptp(values, axis=0) > 0] if len(values) else values
    if values.size and values.min() >= 0:
        (low, high), mean = np.quantile(values, [0.01, 0.99], axis=0), values.mean(axis=0)
        if np.mean((high - mean > 1.3 * (mean - low)) & (low < 0.6 * mean)) > 0.5:
            raise InputError(
                "the EMG never goes below zero, and looks rectified or smoothed. "
                "Import it with --envelope if it is, or with --raw if it is not."
            )
