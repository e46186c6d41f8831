"""Where a plain table's rows begin, and what the lines above them say."""

import re
from dataclasses import replace
from itertools import takewhile

import numpy as np

from recordings.core.units import is_other_unit, is_voltage
from recordings.formats.contents import Table, named_emg
from recordings.formats.options import ImportOptions
from recordings.formats.text.dialect import MISSING, SHEET_ERROR, Dialect, detect, is_blank
from recordings.formats.text.grid import Grid, Shape, shape_of, trimmed
from recordings.support.columns import find_columns
from recordings.support.errors import InputError, listing

_PLAIN_UNIT = re.compile(r"[munµμ]?s|sec|seconds|%|a\.?u\.?|-|no_units|counts?|", re.IGNORECASE)
_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|fs|srate)\b\W{0,4}(k?Hz)?\W{0,4}(\d+(?:[.,]\d+)?)\s*(k?Hz)?",
    re.IGNORECASE,
)
_USUAL_PREAMBLE, _MOST_PREAMBLE = 60, 2000

Rows = dict[int, list[str]]


def read_table(
    lines: list[str],
    options: ImportOptions,
    notes: list[str],
    first_line: int = 1,
    form: tuple[Dialect, Shape] | None = None,
) -> Table:
    """Any table of numbers, with or without titles, a header and a row of units."""
    dialect, shape = form or form_of(lines, options)
    for most in (_USUAL_PREAMBLE, _MOST_PREAMBLE):
        rows = {n: dialect.split(line) for n, line in enumerate(lines[:most]) if not is_blank(line)}
        start = _first_row(rows, shape, dialect)
        if sum(n >= start for n in rows) > 30 and shape.fits(rows[start], dialect):
            break
    names, units = _header(lines, start, shape, dialect)
    if not names and _is_numbering([rows[n] for n in rows if n >= start][:20], shape):
        notes.append(
            f"Line {first_line + start} counts up from column to column, and was taken as a header."
        )
        names, start = [""] * shape.least, start + 1
    elif skipped := [first_line + n for n in rows if n < start and _only_values(rows[n], dialect)]:
        notes.append(f"The numbers above its header, in line {listing(skipped, 5)}, were not read.")
    above = [n for n in rows if n < start][-1:]
    if not any(names) and above and could_be_header(rows[above[0]], 2, dialect):
        notes.append(
            f"Line {first_line + above[0]} does not name each column, and was taken as a title."
        )
    if names:
        shape = _under_header(shape, names, lines, dialect)
        shape = replace(shape, numeric=shape.numeric - _not_asked_for(names, options))
    grid = Grid(lines[start:], first_line + start, dialect, shape)
    table = grid.read(names + [""] * (shape.width - len(names)), units, options, notes)
    table = _without_margins(_without_counts(table, notes), names)
    table.rate_hz = stated_rate(lines[:start])
    return table


def stated_rate(titles: list[str]) -> float | None:
    stated = _RATE.search("\n".join(titles))
    if not stated or re.fullmatch(r"\d{1,3},\d{3}", stated[2]):
        return None
    kilo = "k" in (stated[1] or stated[3] or "").lower()
    return float(stated[2].replace(",", ".")) * (1000 if kilo else 1) or None


def form_of(lines: list[str], options: ImportOptions) -> tuple[Dialect, Shape]:
    """How the rows are written, and what they look like."""
    dialect = detect(lines, options.decimal)
    return dialect, shape_of(lines, dialect)


def mostly_values(cells: list[str], dialect: Dialect) -> bool:
    values = [cell for cell in cells if dialect.is_value(cell) or SHEET_ERROR.match(f"{cell},")]
    return 2 * len(values) > len(trimmed(cells)) > 0 and not numbers_columns(cells, dialect)


def numbers_columns(cells: list[str], dialect: Dialect) -> bool:
    """As in: time, 1, 2, 3."""
    values = [cell for cell in cells if dialect.is_value(cell)]
    worded = bool(values) and not dialect.is_value(cells[0]) and not cells[0].startswith("#")
    return len(values) > 1 and _counts_up(values) and worded


def could_be_header(cells: list[str], width: int, dialect: Dialect) -> bool:
    """Different words, about one for each column."""
    names = [cell for cell in cells if cell.lower() not in MISSING]
    if any(dialect.is_value(name) or name.startswith("#") for name in names):
        return False
    return len(trimmed(cells)) >= width and len(names) == len(set(names)) > width / 2


def _only_values(cells: list[str], dialect: Dialect) -> bool:
    return all(dialect.is_value(cell) for cell in cells if cell)


def _counts_up(cells: list[str]) -> bool:
    return cells == [str(n + (cells[0] == "1")) for n in range(len(cells))]


def _first_row(rows: Rows, shape: Shape, dialect: Dialect) -> int:
    numbers = list(rows)
    fitting = (n for n in numbers if shape.fits(rows[n], dialect))
    start = next(fitting, None)
    if start is None:
        return next((n for n in numbers if mostly_values(rows[n], dialect)), min(rows, default=0))
    at = numbers.index(start)
    headers = [n for n in numbers[: at + 10] if could_be_header(rows[n], shape.least, dialect)]
    if headers and headers[0] > start and headers[-1] != numbers[-1]:  # a title can be numbers too
        return _first_row({n: rows[n] for n in numbers if n >= headers[0]}, shape, dialect)
    # Rows that are damaged, or differ from the later ones, are not a title.
    above = numbers[:at][::-1]
    unlike = list(takewhile(lambda n: mostly_values(rows[n], dialect), above))
    if not unlike and len(above) > 1 and could_be_header(rows[above[1]], shape.least, dialect):
        cells = rows[above[0]]  # between the header and the rows, and partly numbers
        partly = any(dialect.is_value(cell) for n, cell in enumerate(cells) if n in shape.numeric)
        unlike = above[: partly and not numbers_columns(cells, dialect)]
    numbered = list(takewhile(lambda n: n in unlike or dialect.is_value(rows[n][0]), above))
    return min([start, *(numbered if len(numbered) > len(unlike) + 1 else unlike)])


def _header(
    lines: list[str], start: int, shape: Shape, dialect: Dialect
) -> tuple[list[str], list[str]]:
    """The names and the units. Either may be empty."""
    above = [line.lstrip("#%/ ") for line in lines[:start] if line.strip(' \t,;|"')]
    rows = [trimmed(dialect.split(line)) for line in above]
    units: list[str] = []
    if len(rows) > 1 and len(rows[-2]) >= max(shape.least, len(rows[-1])) and _are_units(rows[-1]):
        units = rows.pop()
    names = next((row for row in rows[::-1] if len(row) >= shape.least), [])
    if len(names) > shape.width:  # its last columns may be filled in a few rows only
        marks = max(line.count(dialect.separator) for line in lines[start:])
        if dialect.separator == " " or marks < len(names) - 1:
            return [], []
    return names, units


def _are_units(cells: list[str]) -> bool:
    units = [cell.strip("()[]") for cell in cells]
    known = [is_voltage(u) or is_other_unit(u) or bool(_PLAIN_UNIT.fullmatch(u)) for u in units]
    return all(known) or (any(map(is_voltage, units)) and 2 * sum(known) >= len(known))


def _is_numbering(rows: list[list[str]], shape: Shape) -> bool:
    """Whether the first row is 0, 1, 2, … or 1, 2, 3, …, which is how some programs head a table."""
    cells = rows[0][: shape.least] if rows else []
    counted = cells[not cells[0] :] if cells else []
    if len(counted) < 2 or not _counts_up(counted):
        return False
    whole = any(
        cell.lstrip("-").isdigit() for row in rows[1:] for cell in row[not cells[0] :] if cell
    )
    return len(cells) > 4 or len(counted) < len(cells) or (len(rows) > 10 and not whole)


def _under_header(shape: Shape, names: list[str], lines: list[str], dialect: Dialect) -> Shape:
    """A header may name columns that most rows lack, or that end before the others."""
    last = {len(dialect.split(line)) for line in lines[-11:] if not is_blank(line)}
    ended = len(last) == 1 and len(lines) > 20 and dialect.separator != " "
    least = min(shape.least, *last) if ended else shape.least
    channels = {i for i, name in enumerate(names[:least]) if re.fullmatch(r"(?i)emg[ _]?\d+", name)}
    return replace(
        shape, width=max(shape.width, len(names)), least=least, numeric=shape.numeric | channels
    )


def _not_asked_for(names: list[str], options: ImportOptions) -> set[int]:
    """Columns in which a word, such as OVER, spoils only that column. The first may be the time."""
    try:
        emg = find_columns(options.emg, names) if options.emg else named_emg(names)
        others = (options.labels, options.cues, options.repetitions, options.time)
        used = [
            index
            for text in others
            if text and text != "none"
            for index in find_columns(text, names)
        ]
    except InputError:
        return set()
    clocks = [index for index, name in enumerate(names) if "time" in name.lower()]
    return set(range(1, len(names))) - {*emg, *used, *clocks} if emg else set()


def _without_counts(table: Table, notes: list[str]) -> Table:
    """Some programs put each column's number of samples in its first row."""
    values = np.asarray(table.values)
    first = values[0][np.isfinite(values[0])]
    if len(values) < 20 or len(first) < 2 or (first != len(values) - 1).any() or table.texts:
        return table
    notes.append("Its first row counts the samples, and is not one of them.")
    return replace(
        table, values=values[1:], comments={n - 1: text for n, text in table.comments.items() if n}
    )


def _without_margins(table: Table, names: list[str]) -> Table:
    """Nameless, empty columns at either side come from trailing separators, or from a spreadsheet."""
    for index in [index for index in table.texts if names and index >= len(names)]:
        # A spreadsheet gives the comments after a row a column, with no name.
        table.comments |= {row: text for row, text in enumerate(table.texts.pop(index)) if text}
    values, names = np.asarray(table.values), names + [""] * (len(table.columns) - len(names))

    def filled(index: int) -> bool:
        return bool(names[index] or index in table.texts or not np.isnan(values[:, index]).all())

    first = next(filter(filled, range(len(names))), 0)
    stop = next(filter(filled, reversed(range(len(names)))), 0) + 1
    if stop - first == len(names):
        return table
    return replace(
        table,
        columns=names[first:stop],
        values=values[:, first:stop],
        emg=named_emg(names[first:stop]),
        texts={index - first: column for index, column in table.texts.items()},
        units=table.units[first:stop],
    )
