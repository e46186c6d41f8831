"""Text in no maker's layout: one table, or several, one below the other."""

import re
from collections.abc import Iterator
from itertools import compress, pairwise
from operator import itemgetter

import numpy as np

from recordings.formats.contents import SIDE_ROWS, Contents, Table, named_emg, stack
from recordings.formats.options import ImportOptions
from recordings.formats.text.dialect import MISSING, Dialect, is_blank
from recordings.formats.text.grid import Shape, trimmed
from recordings.formats.text.heading import (
    could_be_header,
    form_of,
    mostly_values,
    numbers_columns,
    read_table,
)
from recordings.formats.trials import time_first
from recordings.support.errors import InputError

_STARTS_WITH_A_WORD = re.compile(r'[\s",;|]*[^\W\d_]')
_END_OF_A_LIST = re.compile(r"[\[({]+ *[-+]?[\d.e]+|[-+]?[\d.e]+ *[\])}]+")
_FIRST, _AT_ONCE = itemgetter(slice(1)), 1000


def read_plain(lines: list[str], options: ImportOptions) -> Contents:
    contents, sections = Contents([]), list[Table]()
    edges = _section_edges(lines, *(form := form_of(lines, options)))
    if footer := [line for line in lines[edges[-1] :] if not is_blank(line)]:
        contents.notes.append(
            f"The text below the table, from line {edges[-1] + 1}, was not read: {footer[0][:40]}"
        )
    for start, stop in pairwise(edges):
        try:
            whole = form if stop - start == len(lines) else None
            table = read_table(lines[start:stop], options, contents.notes, start + 1, whole)
        except InputError:
            if stop - start >= min(SIDE_ROWS, len(lines) / 10):
                raise
            contents.notes.append(
                f"Lines {start + 1} to {stop} are not a table, and were not read."
            )
            continue
        _refuse_broken_lists(table)
        table = _upright(table, options, contents.notes)
        rates = [other.rate_hz for other in sections if other.columns == table.columns]
        table.rate_hz = table.rate_hz or (rates[-1] if rates else None)
        sections.append(table)
    contents.tables = stack(sections)
    if len(sections) > len(contents.tables):
        contents.notes.append("Its header comes more than once. Each section under it is a run.")
    if len(contents.tables) > 1:
        contents.notes.append(f"It holds {len(contents.tables)} tables, one below the other.")
        for number, table in enumerate(contents.tables, 1):
            table.name = f"section {number}"
    return contents


def _section_edges(lines: list[str], dialect: Dialect, shape: Shape) -> list[int]:
    """The first line of each section, and the end of the last. Other words among rows are damage."""
    edges = [0]
    headings: set[str] = set()
    for first, last in _stretches_of_words(lines, dialect, shape.width):
        said = [line for line in lines[first : last + 1] if not is_blank(line)]
        before = [line for line in lines[max(edges[-1], first - 20) : first] if not is_blank(line)]
        after = next(
            (lines[n] for n in range(last + 1, len(lines)) if not is_blank(lines[n])), None
        )
        rows = [line for line in before[-10:] if mostly_values(dialect.split(line), dialect)]
        repeated = said[-1] in headings and bool(rows)
        under_rows = len(rows) == 10 and not any(map(_STARTS_WITH_A_WORD.match, rows))
        if not (repeated or under_rows):
            headings |= set(said[-1:]) if edges == [0] and not rows else set()
        elif after is None:
            return [*edges, first]
        else:
            width = len(trimmed(dialect.split(after)))
            headed = any(
                could_be_header(dialect.split(line), max(width, 2), dialect) for line in said
            )
            if repeated or headed or len(dialect.split(after)) != len(dialect.split(rows[-1])):
                edges.append(first)
    return [*edges, len(lines)]


def _stretches_of_words(lines: list[str], dialect: Dialect, width: int) -> list[tuple[int, int]]:
    """The first and last line of each stretch of titles and headers."""
    stretches: list[tuple[int, int]] = []
    for number, line in _starting_with_words(lines):
        cells = dialect.split(line)
        values = [cell for cell in cells if dialect.is_value(cell)]
        # As wide as a row, and with a value in it, it is a row, unless its values only number the columns.
        row_like = len(cells) == width and values and not is_blank(lines[number - 1])
        if (row_like and not numbers_columns(cells, dialect)) or mostly_values(cells, dialect):
            continue
        if all(cell.lower() in MISSING for cell in cells):
            continue
        if stretches and all(is_blank(lines[n]) for n in range(stretches[-1][1] + 1, number)):
            stretches[-1] = (stretches[-1][0], number)
        else:
            stretches.append((number, number))
    return stretches


def _starting_with_words(lines: list[str]) -> Iterator[tuple[int, str]]:
    """Nearly all lines hold only numbers, which one look at many of them shows."""
    for first in range(0, len(lines), _AT_ONCE):
        batch = lines[first : first + _AT_ONCE]
        if "".join(map(_FIRST, batch)).strip("0123456789-+."):
            yield from compress(enumerate(batch, first), map(_STARTS_WITH_A_WORD.match, batch))


def _refuse_broken_lists(table: Table) -> None:
    """The ends of a printed list would pass for columns of words, and be left out."""
    for index, cells in table.texts.items():
        if all(_END_OF_A_LIST.fullmatch(cell) for cell in cells[:20]):
            raise InputError(
                f"column {index + 1} has values such as '{cells[0]}', so it holds printed lists, "
                "but their brackets do not pair up. Print each sample as in [1, 2, 3]."
            )


def _upright(table: Table, options: ImportOptions, notes: list[str]) -> Table:
    """The table turned, if its rows are channels."""
    values = np.asarray(table.values)
    headed = table.columns[-1] != f"ch{len(table.columns)}"
    if options.layout == "channels-first" and list(table.texts) == [0] and not headed:
        names = list(table.texts[0])
        return Table("table", names, values[:, 1:].T, table.rate_hz, emg=named_emg(names))
    in_doubt = options.layout or (not headed and values.shape[1] > 32)
    if in_doubt and not time_first(values.shape, options.layout, "the table", notes):
        return Table("table", [""] * len(values), values.T, table.rate_hz)
    return table
