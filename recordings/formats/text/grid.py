"""From lines to a grid of numbers, naming every line that does not fit."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from recordings.errors import InputError, listing
from recordings.formats.text.dialect import MISSING, Dialect, is_blank, sample_of

_BATCH = 2000


@dataclass(frozen=True, eq=False)
class Grid:
    values: np.ndarray
    texts: dict[int, np.ndarray]
    notes: list[str]


@dataclass(frozen=True)
class Shape:
    """What a row of data looks like."""

    width: int
    numeric: frozenset[int]
    worded: frozenset[int]

    def fits(self, cells: list[str], dialect: Dialect) -> bool:
        if len(cells) < self.width or any(cells[self.width :]):
            return False
        numbers = all(dialect.number(cells[index]) is not None for index in self.numeric)
        return numbers and any(map(dialect.is_value, cells))


def trimmed(cells: list[str]) -> list[str]:
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]


def shape_of(lines: list[str], dialect: Dialect) -> Shape:
    rows = [row for row in map(dialect.split, sample_of(lines)) if any(map(dialect.is_value, row))]
    if not rows:
        raise InputError("it holds no rows of numbers.")
    usual = Counter(map(len, rows)).most_common(1)[0][0]
    rows = [row for row in rows if len(row) == usual]
    width = max(len(trimmed(row)) for row in rows)
    numeric, worded = set[int](), set[int]()
    for index in range(width):
        cells = [row[index] for row in rows if row[index].lower() not in MISSING]
        count = sum(dialect.number(cell) is not None for cell in cells)
        (numeric if cells and 2 * count >= len(cells) else worded).add(index)
    return Shape(width, frozenset(numeric), frozenset(worded))


def read_grid(
    lines: list[str],
    start: int,
    dialect: Dialect,
    shape: Shape,
    drop_bad_rows: bool,
    ragged: bool = False,
) -> Grid:
    """The rows from line `start` on. With `ragged`, a row may stop early."""
    parts, bad = [], []
    texts: dict[int, list[str]] = {index: [] for index in shape.worded}
    for first in range(start, len(lines), _BATCH):
        batch = lines[first : first + _BATCH]
        values = None if shape.worded else _quickly(batch, dialect, shape.width)
        if values is None:
            rows = []
            for number, line in enumerate(batch, first + 1):
                if not is_blank(line):
                    cells = dialect.split(line)
                    cells += [""] * (shape.width - len(cells)) * ragged
                    row = [dialect.number(cell) for cell in cells[: shape.width]]
                    if fault := _fault(cells, row, shape):
                        bad.append((number, fault))
                        continue
                    for index, column in texts.items():
                        column.append(cells[index])
                    rows.append(row)
            values = np.array(rows, dtype=float).reshape(-1, shape.width)
        parts.append(values)
    where = listing((number for number, _ in bad), 8)
    if bad and not drop_bad_rows:
        others = f" In all, {len(bad)} lines are damaged: {where}." * (len(bad) > 1)
        raise InputError(
            f"line {bad[0][0]} {bad[0][1]}.{others} Pass --drop-bad-rows to leave such lines out."
        )
    values = np.concatenate(parts) if parts else np.empty((0, shape.width))
    if not len(values):
        raise InputError("it holds no rows of numbers.")
    notes = [f"Dropped {len(bad)} damaged row{'s' * (len(bad) > 1)} (line {where})."] * bool(bad)
    words = {
        index: np.array(column, dtype=object)
        for index, column in texts.items()
        if any(dialect.number(cell) is None for cell in set(column))
    }
    return Grid(values, words, notes)


def _fault(cells: list[str], row: list[float | None], shape: Shape) -> str:
    if len(cells) < shape.width or any(cells[shape.width :]):
        return f"has {len(trimmed(cells))} values where other lines have {shape.width}"
    for index in sorted(shape.numeric) if None in row else ():
        if row[index] is None:
            return f"has '{cells[index][:30]}' in column {index + 1}, which is not a number"
    return ""


def _quickly(batch: list[str], dialect: Dialect, width: int) -> np.ndarray | None:
    """NumPy's parser, if every line is plain."""
    text = "\n".join(batch)
    if dialect.decimal == ",":
        if "." in text or dialect.separator == ",":
            return None
        text = text.replace(",", ".")
    elif dialect.grouped and dialect.separator != "," and "," in text:
        return None
    if not text.strip():
        return np.empty((0, width))
    try:
        separator = None if dialect.separator == " " else dialect.separator
        values = np.loadtxt(text.split("\n"), delimiter=separator, comments=None, ndmin=2)
    except ValueError:
        return None
    return values if values.shape[1] == width else None
