"""From lines to a grid of numbers, naming every line that does not fit."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from recordings.core.recording import distinct_names
from recordings.formats.contents import Table, named_emg
from recordings.formats.options import ImportOptions
from recordings.formats.text.dialect import MISSING, SHEET_ERROR, Dialect, is_blank, sample_of
from recordings.support.columns import find_columns
from recordings.support.errors import InputError, listing

_BATCH = 2000


@dataclass(frozen=True)
class Shape:
    """What a row of data looks like."""

    width: int
    least: int
    """A row may stop after this many cells."""
    numeric: frozenset[int]
    """The columns in which a word is damage."""

    @classmethod
    def of_numbers(cls, width: int, least: int) -> "Shape":
        return cls(width, least, frozenset(range(width)))

    def fits(self, cells: list[str], dialect: Dialect) -> bool:
        row = [dialect.number(cell) for cell in cells[: self.width]]
        sound = not any(cells[self.width :]) and not self.fault(cells, row, dialect)
        return sound and any(map(dialect.is_value, cells))

    def fault(self, cells: list[str], row: list[float | None], dialect: Dialect) -> str:
        extra = trimmed(cells[self.width :])
        if len(cells) < self.least and not any(map(dialect.is_value, cells)):
            return f"holds '{cells[0][:30]}' and no samples"
        if len(cells) < self.least or (extra and not _is_comment(extra, dialect)):
            return f"has {len(trimmed(cells))} values where other lines have {self.least or self.width}"
        for index, number in enumerate(row) if None in row else ():
            if number is None and index in self.numeric:
                return f"has '{cells[index][:30]}' in column {index + 1}, which is not a number"
        return ""


def _is_comment(cells: list[str], dialect: Dialect) -> bool:
    first = next(filter(None, cells))
    if first.startswith("#"):
        return not SHEET_ERROR.match(f"{first},")
    return first[0].isalpha() and all(dialect.number(cell) is None for cell in cells if cell)


def trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def until_its_end(column: np.ndarray) -> np.ndarray:
    """A column without the blanks that pad it to the length of the longest."""
    return column[: np.flatnonzero(np.isfinite(column)).max(initial=-1) + 1]


def _count_numbers(cells: list[str], dialect: Dialect) -> int:
    if dialect.decimal == "." and "_" not in "".join(cells):
        with suppress(ValueError):
            return len(list(map(float, cells)))
    return sum(dialect.number(cell) is not None for cell in cells)


def shape_of(lines: list[str], dialect: Dialect) -> Shape:
    rows = [row for row in map(dialect.split, sample_of(lines)) if any(map(dialect.is_value, row))]
    if not rows:
        raise InputError("it holds no rows of numbers.")
    width = Counter(map(len, rows)).most_common(1)[0][0]
    rows = [row for row in rows if len(row) == width]
    numeric = set()
    for index, column in enumerate(zip(*rows, strict=True)):
        cells = [cell for cell in column if cell.lower() not in MISSING]
        # A column of markers is nearly all zeros or blanks, and its words may not be in the sample.
        sparse = len(rows) >= 20 and len(cells) - cells.count("0") <= 0.1 * len(rows)
        if cells and not sparse and 2 * _count_numbers(cells, dialect) >= len(cells):
            numeric.add(index)
    filled = sorted(len(trimmed(row)) for row in rows)
    return Shape(width, filled[len(filled) // 2], frozenset(numeric))


@dataclass(frozen=True)
class Grid:
    """Where a table's rows are, and how they are written."""

    lines: list[str]
    first_line: int
    """The number that the first of `lines` has in the file, from 1."""
    dialect: Dialect
    shape: Shape

    def read(
        self, names: list[str], units: list[str], options: ImportOptions, notes: list[str]
    ) -> Table:
        parts, bad, count = [], [], 0
        words: dict[int, dict[int, str]] = {}
        comments: dict[int, str] = {}
        width, (cue_columns, cue_words) = self.shape.width, _named_cues(names, options)
        for first in range(0, len(self.lines), _BATCH):
            batch = self.lines[first : first + _BATCH]
            if (values := self._quickly(batch)) is None:
                rows: list[list[float | None]] = []
                for number, line in enumerate(batch, self.first_line + first):
                    if is_blank(line):
                        continue
                    cells = self.dialect.split(line)
                    row = [self.dialect.number(cell) for cell in cells[:width]]
                    if fault := self.shape.fault(cells, row, self.dialect):
                        bad.append((number, fault))
                        continue
                    for index in (
                        (i for i, value in enumerate(row) if value is None) if None in row else ()
                    ):
                        words.setdefault(index, {})[count + len(rows)] = cells[index]
                    for index in cue_columns:
                        if index < len(cells) and cells[index].lower() in cue_words:
                            words.setdefault(index, {})[count + len(rows)] = cells[index]
                    if any(cells[width:]):
                        comments[count + len(rows)] = " ".join(filter(None, cells[width:])).lstrip(
                            "# "
                        )
                    rows.append(row + [None] * (width - len(row)))
                values = np.array(rows, dtype=float).reshape(-1, width)
            parts.append(values)
            count += len(values)
        notes += _dropped(bad, count, options.drop_bad_rows)
        if not count:
            raise InputError("it holds no rows of numbers.")
        values = np.concatenate(parts)
        texts = {index: _as_text(values[:, index], found) for index, found in words.items()}
        return Table(
            "table",
            names,
            values,
            None,
            None,
            named_emg(names),
            None,
            texts,
            units,
            comments=comments,
        )

    def _quickly(self, batch: list[str]) -> np.ndarray | None:
        """NumPy's parser, if every line is plain."""
        rows, dialect = batch, self.dialect
        if dialect.decimal == ",":
            if "." in (text := "\n".join(batch)) or dialect.separator == ",":
                return None
            rows = text.replace(",", ".").split("\n")
        if not any(map(str.strip, rows)):
            return np.empty((0, self.shape.width))
        separator = None if dialect.separator == " " else dialect.separator
        try:
            if rows[0].endswith(dialect.separator):
                rows = [row.rstrip(separator) for row in rows]
            values = np.loadtxt(rows, delimiter=separator, comments=None, ndmin=2)
        except ValueError:
            return None
        if not self.shape.least <= values.shape[1] <= self.shape.width:
            return None
        if values.shape[1] == self.shape.width:
            return values
        return np.pad(
            values, ((0, 0), (0, self.shape.width - values.shape[1])), constant_values=np.nan
        )


def _named_cues(names: list[str], options: ImportOptions) -> tuple[list[int], set[str]]:
    """The columns of cues, and the words such as None that --movements makes cues and not blanks."""
    named = {
        pair.rpartition("=")[0].strip().lower() for pair in (options.movements or "").split(",")
    }
    with suppress(InputError):
        if options.cues and (words := named & MISSING - {"", "nan", "-nan"}):
            return find_columns(options.cues, distinct_names(names)), words
    return [], set()


def _as_text(numbers: np.ndarray, words: dict[int, str]) -> np.ndarray:
    column = np.array(["" if n != n else f"{n:.10g}" for n in numbers.tolist()], dtype=object)
    column[list(words)] = list(words.values())
    return column


def _dropped(bad: list[tuple[int, str]], sound: int, allowed: bool) -> list[str]:
    """A note on the lines that did not fit, or the error. Many of them are no accident."""
    where = listing((number for number, _ in bad), 8)
    if not bad or allowed:
        return [
            f"Dropped {len(bad)} damaged row{'s' if len(bad) > 1 else ''} (line {where})."
        ] * bool(bad)
    first = f"line {bad[0][0]} {bad[0][1]}."
    if len(bad) > max(3, 0.05 * sound):
        raise InputError(
            f"{first} In all, {len(bad)} lines differ from the other {sound}: {where}. That is too many "
            "to be stray damage. If it holds several tables, save each as a file of its own."
        )
    others = f" In all, {len(bad)} lines are damaged: {where}." if len(bad) > 1 else ""
    raise InputError(f"{first}{others} Pass --drop-bad-rows to leave such lines out.")
