"""Lists and records within each other, as JSON has them, brought to named arrays."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from recordings.formats.contents import SIDE_ROWS, Contents, Table, named_emg
from recordings.formats.data_frames import Column, index_column, table_of
from recordings.formats.facts import key, words
from recordings.formats.gathering import is_channel_name, is_trial_name
from recordings.formats.options import ImportOptions
from recordings.formats.stored import Unread
from recordings.formats.trials import Upright
from recordings.formats.variables import from_variables
from recordings.support.errors import InputError, require
from recordings.support.limits import MAX_NESTING, check_loadable

_MOST_VARIABLES = 1024
_FEWEST_ROWS = 20

Variables = Iterator[tuple[str, Any]]


def from_nested(value: Any, options: ImportOptions) -> Contents:
    variables: dict[str, Any] = {}
    for name, own in _Walk(options).variables("", value, 0):
        variables[name or "array"] = own
        require(
            len(variables) <= _MOST_VARIABLES,
            f"it has over {_MOST_VARIABLES} different keys, which is the limit.",
        )
    variables = _apart(variables)
    largest = max(variables.values(), key=lambda own: getattr(own, "size", 0), default=None)
    shape: tuple[int, ...] = getattr(largest, "shape", ())
    if wide := not options.layout and len(shape) == 2 and shape[0] <= _FEWEST_ROWS < shape[1] / 5:
        options = replace(options, layout="channels-first")
    contents = from_variables(variables, options)
    if wide and any(table.values.shape == shape[::-1] for table in contents.tables):
        contents.notes.append(f"Its {shape[0]} lists of {shape[1]} values were taken as channels.")
    contents.tables = [_shortened(table) for table in contents.tables]
    lengths, taken = {len(t.values) for t in contents.tables}, {t.name for t in contents.tables}
    for name, own in variables.items():  # words for each sample are cues or clock times
        if name not in taken and _FEWEST_ROWS <= len(words(own) or ()) in lengths:
            contents.tables.append(table_of(name, [(name, np.array(own, object))]))
    return contents


class _Walk:
    def __init__(self, options: ImportOptions) -> None:
        self._layout, self._cells = options.layout, 0

    def variables(self, name: str, value: Any, depth: int) -> Variables:
        require(
            depth <= MAX_NESTING,
            f"it is nested more than {MAX_NESTING} levels deep, which is the limit.",
        )
        if isinstance(value, dict):
            yield from self._object(name, value, depth)
        elif isinstance(value, list):
            if set(map(type, value)) - {type(None)} == {dict}:
                yield from self._records(name, [item or {} for item in value], depth)
            elif value:
                yield from self._list(name, value, depth)
        elif value is not None:
            yield name, np.asarray(value) if isinstance(value, int | float) else value

    def _object(self, name: str, value: dict[str, Any], depth: int) -> Variables:
        value = {own: value[own] for own in _in_order(list(value))}
        items, index = list(value.values()), _numbers(list(value))
        numbered = len({re.sub(r"\d+", "#", own) for own in value}) == 1 < len(value)
        signals = any(isinstance(item, list) and len(item) >= SIDE_ROWS for item in items)
        if index is not None and len(index) >= _FEWEST_ROWS and not signals:
            yield from _index(index)  # pandas keys its rows by their index
            yield from self.variables(name, items, depth + 1)
        elif numbered and is_trial_name(next(iter(value))):
            yield from self.variables(f"{name}.trials" if name else "trials", items, depth + 1)
        else:
            for own, item in _by_column(value).items():
                yield from self.variables(f"{name}.{own}" if name else own, item, depth + 1)

    def _records(self, name: str, records: list[dict[str, Any]], depth: int) -> Variables:
        """Each key has a value in every record, or a blank. A first one may describe the others."""
        if (
            len(records) >= _FEWEST_ROWS
            and not records[0].keys() & records[1].keys() & records[-1].keys()
        ):
            yield from self._object(name, records[0], depth)
            records = records[1:]
        keys = dict.fromkeys(chain.from_iterable(records))
        self._cells += (cells := len(keys) * len(records))
        require(
            len(keys) <= _MOST_VARIABLES and cells <= 100 * sum(map(len, records)),
            "its records have too few keys in common to be a table.",
        )
        check_loadable("it", 16 * self._cells)
        for own in _in_order(list(keys)):
            column = [record.get(own) for record in records]
            yield from self.variables(f"{name}.{own}" if name else own, column, depth + 1)

    def _list(self, name: str, value: list[Any], depth: int) -> Variables:
        kinds, numbers = set(map(type, value)), _numbers(value)
        if numbers is not None and numbers.ndim <= 3:
            yield name, self._samples(name, numbers)
        elif not kinds & {list, dict}:
            yield name, ["" if item is None else str(item) for item in value]
        elif (
            kinds == {list}
            and len(set(map(len, value))) == 1
            and len(value) > max(len(value[0]), _FEWEST_ROWS)
        ):  # rows of several types, such as a time, a list of channels and a word
            for number, column in enumerate(zip(*value, strict=True), 1):
                yield from self.variables(
                    f"{name}.field{number}".lstrip("."), list(column), depth + 1
                )
        else:
            parts = [own for item in value for _, own in self.variables(name, item, depth + 1)]
            arrays = len(parts) == len(value) and all(isinstance(p, np.ndarray) for p in parts)
            long = arrays and max(part.size for part in parts) >= SIDE_ROWS
            yield name, parts if long else Unread("its rows differ in their length or kind")

    def _samples(self, name: str, numbers: np.ndarray) -> Any:
        """Many short pieces are packets of a stream, and a few long ones are trials."""
        packets = numbers.ndim > 1 and len(numbers) > max(numbers.shape[1:])
        if numbers.ndim == 2:
            return numbers.ravel() if packets and is_channel_name(name) else numbers
        if numbers.ndim == 1 or self._layout not in (None, "time-first", "channels-first"):
            return numbers
        if not packets or max(numbers.shape[1:]) >= SIDE_ROWS:
            return list(numbers)
        if not self._layout:
            rows, columns = numbers.shape[1:]
            raise InputError(
                f"{name or 'it'} is {len(numbers)} packets of {rows} × {columns} values. Pass --layout "
                f"time-first if each is {rows} samples, or --layout channels-first if it is {rows} channels."
            )
        return Upright([np.concatenate(numbers if self._layout == "time-first" else numbers.mT)])


def _numbers(value: list[Any]) -> np.ndarray | None:
    """A null is NaN, and a number in quotes is that number."""
    with suppress(ValueError, TypeError, OverflowError):
        return np.array(value, dtype=float)
    return None


def _in_order(keys: list[str]) -> list[str]:
    """Keys have no order of their own, so ch2 goes before ch10. Others stay as they came."""
    stems = [re.sub(r"(?<=[^\d.-])\d{1,9}$", "", own) for own in keys]
    places = {stem: place for place, stem in enumerate(stems)}
    ranked = ((places[stem], len(own), own) for stem, own in zip(stems, keys, strict=True))
    return [own for *_, own in sorted(ranked)]


def _index(index: np.ndarray) -> list[Column]:
    return index_column("", index.astype(np.int64) if (index % 1 == 0).all() else index)


def _by_column(split: dict[str, Any]) -> dict[str, Any]:
    """A key for each column, if it has `columns` and rows of `data`, as pandas can write."""
    names, rows = split.get("columns"), split.get("data")
    if not (isinstance(names, list) and isinstance(rows, list) and rows):
        return split
    if any(not isinstance(row, list) or len(row) != len(names) for row in rows):
        return split
    columns = dict(zip(map(str, names), map(list, zip(*rows, strict=True)), strict=True))
    require(len(columns) == len(names), "two of its columns have the same name.")
    index = _numbers(split.get("index", []))
    if index is not None and index.shape == (len(rows),):
        columns |= {name: own.tolist() for name, own in _index(index) if name not in columns}
    return {k: v for k, v in split.items() if k not in ("columns", "data", "index")} | columns


def _apart(variables: dict[str, Any]) -> dict[str, Any]:
    """fist.ch1 and open.ch1 are not two channels. Each such group becomes a matrix of its own."""
    groups: dict[tuple[str, int], list[str]] = {}
    for name, value in variables.items():
        if isinstance(value, np.ndarray) and value.ndim == 1 and len(value) >= _FEWEST_ROWS:
            groups.setdefault((name.rpartition(".")[0], len(value)), []).append(name)
    seen = Counter(key(name) for names in groups.values() if len(names) > 1 for name in names)
    variables = dict(variables)
    for (scope, _), names in groups.items():
        if scope and len(names) > 1 and all(seen[key(name)] > 1 for name in names):
            variables[scope] = np.column_stack([variables.pop(name) for name in names])
            variables[f"{scope}/channels"] = [name.rpartition(".")[2] for name in names]
    return variables


def _shortened(table: Table) -> Table:
    """Columns that all lie under one key are named without it."""
    scopes = {name.rpartition(".")[0] for name in table.columns}
    if len(scopes) > 1 or not table.name.startswith("vectors of"):
        return table
    names = [name.rpartition(".")[2] for name in table.columns]
    return replace(
        table, name=scopes.pop() or "table", columns=names, emg=named_emg(names) or table.emg
    )
