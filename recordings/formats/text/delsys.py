"""Delsys exports. Each column has its own rate and length, so the shorter ones end in blanks."""

import re

import numpy as np

from recordings.errors import InputError
from recordings.formats.contents import Contents, by_rate, named_emg
from recordings.formats.text.dialect import Dialect, detect
from recordings.formats.text.grid import Shape, read_grid, trimmed
from recordings.importing.options import ImportOptions
from recordings.timing import examine

_LABEL = re.compile(r"Label: (.*?) Sampling frequency: (\S+) Number of points: (\d+)")
_TIME = re.compile(r"X ?\[s\].*|.*Time Series.*|time ?(\(s\))?", re.IGNORECASE)
_HZ = re.compile(r"([\d.,]+) ?Hz")
_HEAD = 600


def emgworks_header(lines: list[str]) -> int | None:
    return next((n for n, line in enumerate(lines[:_HEAD]) if re.match(r'"?X ?\[s\]', line)), None)


def discover_rates(lines: list[str]) -> int | None:
    """The line that holds nothing but rates, under the channel names."""
    for number, line in enumerate(lines[3:40], 3):
        if "Hz" in line and not _HZ.sub("", line).strip(' \t,;"'):
            return number
    return None


def read_emgworks(lines: list[str], options: ImportOptions) -> Contents:
    at = emgworks_header(lines) or 0
    dialect = detect(lines[at + 1 :], options.decimal)
    names = trimmed(dialect.split(lines[at]))
    stated = {m[1]: m for line in lines[:at] if (m := _LABEL.search(line))}
    rates = [float(stated[name][2].replace(",", ".")) if name in stated else None for name in names]
    contents = _signals(lines, at + 1, dialect, names, rates, options)
    for table in contents.tables:
        claimed = max((int(stated[name][3]) for name in table.columns if name in stated), default=0)
        if table.emg and claimed > len(table.values):
            contents.notes.append(
                f"The header announces {claimed} samples, and the file has {len(table.values)}."
            )
    return contents


def read_discover(lines: list[str], options: ImportOptions) -> Contents:
    at = discover_rates(lines) or 0
    start = (
        at + 1 + bool(re.search(r"\d ?s\b", lines[at + 1]))
    )  # some versions add a row of intervals
    dialect = detect(lines[start:], options.decimal)
    channels = trimmed(dialect.split(lines[at - 1]))
    sensors, given = (dialect.split(lines[n]) + [""] * len(channels) for n in (at - 3, at))
    names, sensor = [], ""
    for channel, name in zip(channels, sensors, strict=False):
        sensor = name or sensor
        names.append(channel if _TIME.fullmatch(channel) else f"{sensor}: {channel}")
    found = [_HZ.fullmatch(cell) for cell in given[: len(names)]]
    rates = [float(match[1].replace(",", ".")) if match else None for match in found]
    return _signals(lines, start, dialect, names, rates, options)


def _signals(
    lines: list[str],
    start: int,
    dialect: Dialect,
    names: list[str],
    rates: list[float | None],
    options: ImportOptions,
) -> Contents:
    shape = Shape(len(names), frozenset(range(len(names))), frozenset())
    grid = read_grid(lines, start, dialect, shape, options.drop_bad_rows, ragged=True)
    kept: list[str] = []
    signals, own_rates, notes, clock = [], [], grid.notes, None
    shared_clock = sum(bool(_TIME.fullmatch(name)) for name in names) == 1
    for name, rate, column in zip(names, rates, grid.values.T, strict=True):
        column = column[: np.flatnonzero(np.isfinite(column)).max(initial=-1) + 1]
        if _TIME.fullmatch(name):
            clock = examine(column)
            continue
        if clock and (
            rate is None or shared_clock
        ):  # one time column means all were resampled to it
            rate = (
                rate
                if rate and abs(rate / clock.rate_hz - 1) < 1e-3
                else float(f"{clock.rate_hz:.7g}")
            )
        if not rate and not options.rate_hz:
            raise InputError(f"it gives no rate for {name}. Pass --rate.")
        notes += clock.notes() if clock and named_emg([name]) else []
        kept.append(name)
        signals.append(column)
        own_rates.append(rate or options.rate_hz or 0)
    contents = by_rate(
        kept, signals, own_rates, named_emg([name.rpartition(":")[2] for name in kept])
    )
    contents.notes += dict.fromkeys(notes)
    return contents
