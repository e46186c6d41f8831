"""LabVIEW's .lvm: segments of rows, under tags that give each channel's unit and interval."""

import re
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from recordings.formats.contents import Contents, Table, named_emg, stack
from recordings.formats.options import ImportOptions
from recordings.formats.text.dialect import Dialect
from recordings.formats.text.grid import Grid, Shape, trimmed, until_its_end
from recordings.support.errors import listing, require
from recordings.support.limits import check_shape

_TIME = "X_Value"
_HEADER = re.compile(r'"?(Channels|Notes|Test_\w+|UUT_\w+|LabVIEW Measurement)\b')

Tags = dict[str, list[str]]


class _Part(NamedTuple):
    table: Table
    step_s: float
    began_s: float
    """The time of day, or NaN."""


def recognises(lines: list[str]) -> bool:
    return any(line.lstrip('"').startswith("LabVIEW Measurement") for line in lines[:10])


def read(lines: list[str], options: ImportOptions) -> Contents:
    lines = _without_special_blocks(lines)
    heads = [n for n, line in enumerate(lines) if line.lstrip('"').startswith(_TIME)]
    require(bool(heads), f"no line begins with {_TIME}, as the names of LabVIEW's channels do.")
    separator = next((mark for mark in "\t;," if mark in lines[heads[0]]), "\t")
    notes, tags, top, tables = list[str](), Tags(), 0, []
    for head, following in zip(heads, [*heads[1:], len(lines)], strict=True):
        above = map(Dialect(separator, ".").split, lines[top:head])
        tags |= {cells[0]: cells[1:] for cells in above}
        top = next((n for n in range(head + 1, following) if _HEADER.match(lines[n])), following)
        rows = lines[head + 1 : top]
        comma = separator != "," and re.search(r"\d,\d", "\n".join(rows[:50]))
        dialect = Dialect(separator, options.decimal or ("," if comma else "."))
        names = trimmed(dialect.split(lines[head]))
        names = names[: -1 if names[-1] == "Comment" else None]
        check_shape("it", len(rows), len(names) - names.count(_TIME))
        if first := next((row for row in rows if row.strip(" \t,;")), ""):
            uneven = len(set(filter(None, tags.get("Samples", [])))) > 1
            shape = Shape.of_numbers(
                len(names), 2 if uneven else min(len(names), len(dialect.split(first)))
            )
            table = Grid(rows, head + 2, dialect, shape).read(names, [], options, notes)
            tables += _segment(table, names, tags, dialect, notes)
    return Contents(_joined(tables), notes=list(dict.fromkeys(notes)))


def _without_special_blocks(lines: list[str]) -> list[str]:
    kept, inside = [], False
    for line in lines:
        inside = inside or line.startswith("***Start_Special")
        kept.append("" if inside else line)
        inside = inside and not line.startswith("***End_Special")
    return kept


def _segment(
    table: Table, names: list[str], tags: Tags, dialect: Dialect, notes: list[str]
) -> list[_Part]:
    """A part for each rate. A tag's value stands above its channel."""
    values, parts = np.asarray(table.values), []

    def tag(name: str, column: int) -> str:
        return "".join(tags.get(name, [])[column - 1 : column])

    channels = [n for n, name in enumerate(names) if name != _TIME]
    rates = {n: _rate(tag("Delta_X", n)) for n in channels if np.isfinite(values[:, n]).any()}
    if empty := [names[n] for n in channels if n not in rates]:
        notes.append(f"It names channels that have no samples: {listing(empty)}.")
    for rate_hz in dict.fromkeys(rates.values()):
        own = [column for column, rate in rates.items() if rate == rate_hz]
        rows = max(len(until_its_end(values[:, column])) for column in own)
        part = values[:rows, [own[0] - 1, *own]]
        # One column of times is right only for the channels that are as fast as the first.
        timed = names[own[0] - 1] == _TIME and np.isfinite(part[:, 0]).all()
        if not timed:
            start_s = np.nan_to_num(dialect.number(tag("X0", own[0])) or 0)
            part[:, 0] = start_s + np.arange(rows) / (rate_hz or 1)
        titles = ["time", *(names[column] for column in own)]
        found = Table(
            "table" if len(own) == len(rates) else f"{rate_hz or 0:g} Hz",
            titles,
            part,
            None if timed else rate_hz,
            emg=named_emg(titles),
            units=["s" if rate_hz else "", *(tag("Y_Unit_Label", column) for column in own)],
            comments={row: text for row, text in table.comments.items() if row < rows},
        )
        clock = re.fullmatch(r"(\d+):(\d+):([\d.]+)", tag("Time", own[0]).replace(",", "."))
        began_s = np.dot([3600, 60, 1], np.array(clock.groups(), float)) if clock else np.nan
        parts.append(_Part(found, 1 / (rate_hz or 1), began_s))
    return parts


def _rate(interval: str) -> float | None:
    """The roundest that its digits allow. LabVIEW writes 1 for an interval that it does not know."""
    try:
        written = Decimal(interval.replace(",", "."))
    except ArithmeticError:
        return None
    if not (written.is_finite() and 1e-9 < (step := float(written)) < 1):
        return None
    rounding = min(0.5 * 10.0 ** int(written.as_tuple().exponent), 5e-7)
    tries = [float(f"{1 / step:.{digits}g}") for digits in range(1, 8)]
    tries.insert(2, 2.0 ** round(np.log2(1 / step)))
    return next((rate for rate in tries if abs(1 / rate - step) <= rounding), tries[-1])


def _joined(parts: list[_Part]) -> list[Table]:
    """LabVIEW writes a segment for each turn of its loop. One that follows on is of the same run."""
    alike: dict[object, list[_Part]] = {}
    for part in parts:
        alike.setdefault((part.table.rate_hz, *part.table.columns), []).append(part)
    tables = []
    for own in alike.values():
        follows = [False]
        for before, part in pairwise(own):
            earlier, times = (np.asarray(one.table.values)[:, 0] for one in (before, part))
            late_s = part.began_s - before.began_s - len(earlier) * before.step_s
            if abs(late_s) < part.step_s / 2 + 5e-7 * len(earlier):
                times += earlier[-1] + part.step_s - times[0]
            follows.append(0 < times[0] - earlier[-1] < 1.5 * part.step_s)
        (table,) = stack([part.table for part in own])
        starts = (start for start, on in zip(table.run_starts, follows, strict=True) if not on)
        tables.append(replace(table, run_starts=tuple(starts)))
    return tables
