"""Telling text exports apart, and those that are a plain table under a maker's own header."""

import json
import re
from pathlib import Path

import numpy as np

from recordings.errors import InputError
from recordings.formats.contents import Contents, Table
from recordings.formats.text import delsys
from recordings.formats.text.decoding import read_lines
from recordings.formats.text.plain import find_layout, read_plain, read_table
from recordings.importing.options import ImportOptions
from recordings.recording import distinct_names


def read_text(path: Path, options: ImportOptions) -> Contents:
    lines, notes = read_lines(path, options.encoding)
    first = next((line for line in lines if line.strip()), "")
    if "OpenBCI" in first and first.lstrip('"').startswith("%"):
        reader = _read_openbci
    elif "OpenSignals" in first:
        reader = _read_opensignals
    elif re.search(r"\bfrequency\b", first) and re.search(r"\b(type|begin_time)\b", first):
        reader = _read_noraxon
    elif delsys.emgworks_header(lines) is not None:
        reader = delsys.read_emgworks
    elif delsys.discover_rates(lines) is not None:
        reader = delsys.read_discover
    else:
        reader = read_plain
    contents = reader(lines, options)
    contents.notes += notes
    return contents


def _read_openbci(lines: list[str], options: ImportOptions) -> Contents:
    layout = find_layout(lines, options)
    table, notes = read_table(lines, layout, options)
    head = "\n".join(lines[: layout.start])
    count, rate = (
        re.search(r"Number of channels = (\d+)", head),
        re.search(r"Sample Rate = ([\d.]+)", head),
    )
    table.emg = [index for index, name in enumerate(table.columns) if name.startswith("EXG")]
    if not table.emg and count:
        table.emg = list(range(1, min(int(count[1]) + 1, len(table.columns))))
    table.rate_hz, table.envelope = float(rate[1]) if rate else None, False
    stamps = [
        i
        for i, name in enumerate(table.columns)
        if name.startswith("Timestamp") and i not in table.texts
    ]
    if stamps and np.isfinite(times := table.values[:, stamps[0]]).all():
        table.times_s = times / (1000 if times[0] > 1e11 else 1)
    return Contents([table], notes=notes + _counter_notes(table))


def _read_opensignals(lines: list[str], options: ImportOptions) -> Contents:
    described = next((line for line in lines[:10] if "{" in line), None)
    if described is None:
        raise InputError("its OpenSignals header, which describes the channels, is missing.")
    devices = json.loads(described[described.index("{") : described.rindex("}") + 1])
    table, notes = read_table(lines, find_layout(lines, options), options)
    names: list[str] = []
    for address, device in sorted(devices.items(), key=lambda item: item[1].get("position", 0)):
        sensors = dict(zip(device["label"], device["sensor"], strict=False))
        for column in device["column"]:
            table.emg += [len(names)] * ("EMG" in sensors.get(column, "").upper())
            names.append(f"{address} {column}" if len(devices) > 1 else column)
        table.rate_hz = float(device["sampling rate"])
    if len(names) != len(table.columns):
        raise InputError(
            f"its header names {len(names)} columns, and its rows have {len(table.columns)}."
        )
    table.columns, table.emg, table.envelope = (
        list(distinct_names(names)),
        sorted(set(table.emg)),
        False,
    )
    return Contents([table], notes=notes + _counter_notes(table))


def _read_noraxon(lines: list[str], options: ImportOptions) -> Contents:
    top = [number for number, line in enumerate(lines[:10]) if line.strip()][:2]
    blanked = [""] * (top[-1] + 1) + lines[top[-1] + 1 :]
    layout = find_layout(blanked, options)
    table, notes = read_table(blanked, layout, options)
    facts = dict(zip(*(layout.dialect.split(lines[number]) for number in top), strict=False))
    table.rate_hz = float(facts["frequency"].replace(",", "."))
    volts = [i for i, name in enumerate(table.columns) if re.search(r"[uµμ]V\W*$", name)]
    rest = [
        i
        for i, name in enumerate(table.columns)
        if name.lower() not in ("time", "activity", "marker")
    ]
    table.emg = volts or table.emg or rest
    if not volts and table.emg == rest:
        notes.append(
            "No column is in µV, so every signal was taken as EMG. Narrow that with --emg."
        )
    if facts.get("count", "").isdigit() and int(facts["count"]) != len(table.values):
        notes.append(
            f"The header announces {facts['count']} samples, and the file has {len(table.values)}."
        )
    return Contents([table], notes=notes)


def _counter_notes(table: Table) -> list[str]:
    """The first column counts packets and wraps round, so a skip in it is a lost packet."""
    counter = table.values[:, 0]
    if len(counter) < 3 or not np.isfinite(counter).all():
        return []
    steps = np.diff(counter)
    step = np.median(steps)
    steps = np.where(steps < 0, steps + np.ptp(counter) + step, steps)
    if step <= 0 or not (skips := np.flatnonzero(steps > step)).size:
        return []
    lost = int(np.sum(steps[skips] / step - 1))
    return [
        f"The sample counter skips {len(skips)} times, first before sample {skips[0] + 2}: at least "
        f"{lost} samples were lost. Nothing was filled in."
    ]
