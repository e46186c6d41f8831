"""What a program printed: the Arduino monitor's and plotter's lines, and Python's lists.

10:12:58.032 -> 503,514
flexor:557,extensor:463
(1700000000005000, [23, 3, 22, -25])
"""

import re
from collections import Counter
from typing import NamedTuple

from recordings.formats.contents import Contents, Table
from recordings.formats.options import ImportOptions
from recordings.formats.text.dialect import Dialect, is_blank, sample_of
from recordings.formats.text.grid import Grid, shape_of
from recordings.formats.text.heading import stated_rate
from recordings.support.errors import InputError, listing
from recordings.support.limits import MAX_CHANNELS, MAX_NESTING

_TABS = Dialect("\t", ".")
_MOST_CHARACTERS = 32 * MAX_CHANNELS
_MOST_LINES = 128
"""Over which one sample may be spread."""
_MONITOR = re.compile(r'[\s"]*(\d\d?:\d\d:\d\d[.:]\d{3}) ?-> ?')
_WRAPPING = re.compile(
    r"""\b(?:np|numpy)\.\w++\(([^()\[\]]*+)\)|,\s*+dtype=[\w.]++|\b(?:array|tensor|deque)(?=\()"""
    r"""|\bb(?=['"])|\\[rn]|['"]"""
)
_NUMBER = r"[-+]?+(?:(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d++)?+|(?i:nan|inf|none|null)\b)"
_LIST = rf"[\[({{]\s*+(?:{_NUMBER}[\s,;]*+)++[\])}}]"
_CLOCK = (
    r"(?:[\d/.-]{8,10}[T ])?\d\d?:\d\d:\d\d(?:[.:]\d++|,\d{3}(?= ))?(?: ?[AP]M|Z|[+-]\d\d:?\d\d)?"
)
_PIECE = r"[^\s,;|:=>\[\](){}]++"
_FIELD = re.compile(
    rf"(?:(?=[^\W\d])({_PIECE}(?: (?!{_CLOCK}){_PIECE}){{0,3}}(?: ?[(\[]\w++[)\]])?) ?[:=] *+)?"
    rf"(?:({_LIST})|({_CLOCK})|({_NUMBER})(?: ?([munµμ]?[Vs])\b(?! ?[:=]))?(?!{_PIECE})"
    rf"|({_PIECE}(?: (?=[^\W\d]){_PIECE}(?! ?[:=]))*+(?: ?[(\[][^\W\d]\w*+[)\]])?))"
    r"|(?<=[,;\t]) *+(?=[,;\t]|$)"
)
_HAS_LIST = re.compile(rf"(?<![\w.])(?=\[|[({{][^,;)}}]*+[,;]){_LIST}|^\s*\(.*,.*\),?\s*$")
_UNCLOSED = re.compile(rf"\[\s*+(?:{_NUMBER}[\s,]*+)++$")


class _Field(NamedTuple):
    name: str
    size: int
    """Of a list. 0 for a single value."""
    unit: str


class _Row(NamedTuple):
    fields: tuple[_Field, ...]
    cells: list[str]

    @property
    def has_numbers(self) -> bool:
        return any(cell[-1:].isdigit() and _TABS.number(cell) is not None for cell in self.cells)


def recognises(lines: list[str]) -> bool:
    sample = [line[:2000] for line in sample_of(_rejoined(lines[:2000]))][::5]
    return 2 * sum(map(_is_printed, sample)) > len(sample)


def _is_printed(line: str) -> bool:
    if not any(mark in line for mark in ":=[({'"):
        return False
    bare = _WRAPPING.sub(r"\1", line)
    if _MONITOR.match(line) or _HAS_LIST.search(bare) or _UNCLOSED.search(bare):
        return True
    row = _parse(line)
    named = [field for field in row.fields if field.name]
    bytes_ = re.search(r"""\bb['"][-\d]""", line)
    return row.has_numbers and bool(bytes_ or 2 * len(named) >= len(row.fields))


def read(lines: list[str], options: ImportOptions) -> Contents:
    stamps, rows = [], []
    for number, line in enumerate(_rejoined(lines), 1):
        if len(line) > _MOST_CHARACTERS or re.search(rf"(?:[\[({{] *){{{MAX_NESTING + 1}}}", line):
            raise InputError(
                f"line {number} is over the limit of {_MOST_CHARACTERS} characters or "
                f"{MAX_NESTING} levels of brackets. Print a line for each sample."
            )
        stamp = _MONITOR.match(line)
        stamps.append(stamp[1] if stamp else "")
        line = line[stamp.end() :] if stamp else line
        rows.append(_parse("" if is_blank(line) else line))
    _gather_turns(rows)
    forms = Counter(row.fields for row in rows if row.has_numbers)
    if not forms:
        raise InputError("it holds no rows of numbers.")
    fields, notes = forms.most_common(1)[0][0], list[str]()
    first = next(n for n, row in enumerate(rows) if row.fields == fields and row.has_numbers)
    names, units, lists = _columns(fields, [row for row in rows[:first] if row.cells])
    stop = _without_scraps(rows, first, fields, notes)
    timed = bool(stamps[first])  # it goes last, so that the values are counted as they were printed
    plain = [
        "\t".join(row.cells + [stamp] * timed) if row.fields == fields else _as_damage(row, line)
        for row, stamp, line in zip(rows[first:stop], stamps[first:], lines[first:], strict=False)
    ]
    grid = Grid(plain, first + 1, _TABS, shape_of(plain, _TABS))
    table = grid.read(names + ["monitor time"] * timed, units, options, notes)
    table.rate_hz = stated_rate(lines[:first])
    if not (table.emg or options.emg) and len(fields) > 1:
        _mark_longest(table, lists, notes)
    return Contents([table], notes=notes)


def _as_damage(row: _Row, line: str) -> str:
    """One cell that is no number, for the grid to refuse by its line."""
    return f"<{' '.join(line.split())[:28]}>" if row.cells else ""


def _rejoined(lines: list[str]) -> list[str]:
    """NumPy breaks a long list over several lines. Blank ones take their places."""
    lines = list(lines)
    for first in [n for n, line in enumerate(lines) if line.rfind("[") > line.rfind("]")]:
        for last in range(first + 1, min(first + _MOST_LINES, len(lines))):
            if "[" in lines[last] or not lines[last].startswith(" "):
                break
            if "]" in lines[last]:
                joined = " ".join(lines[first : last + 1])
                lines[first : last + 1] = [joined] + [""] * (last - first)
                break
    return lines


def _parse(line: str) -> _Row:
    fields, cells = [], []
    for name, listed, clock, number, unit, word in _FIELD.findall(_WRAPPING.sub(r"\1", line)):
        values = re.findall(r"[^\s,;]+", listed[1:-1]) or [clock or number or word]
        if word != "-":  # what is left of an arrow
            fields.append(_Field(name, len(values) if listed else 0, unit))
            cells += values
    return _Row(tuple(fields), cells)


def _gather_turns(rows: list[_Row]) -> None:
    """Where each value has a line of its own, the first line of each turn gets them all."""
    named = [n for n, row in enumerate(rows) if row.has_numbers and all(f.name for f in row.fields)]
    counts = Counter(rows[n].fields for n in named)
    most = max(counts.values(), default=0)
    usual = [form for form, count in counts.items() if 2 * count > most]
    names = [field.name for form in usual for field in form]
    if not 1 < len(usual) <= _MOST_LINES or len(set(names)) < len(names):
        return
    head = None
    for n in named:
        if rows[n].fields == usual[0]:
            head = n
        elif head is not None and n - head <= 2 * _MOST_LINES and rows[n].fields in usual:
            rows[head] = _Row(rows[head].fields + rows[n].fields, rows[head].cells + rows[n].cells)
            rows[n] = _Row((), [])


def _without_scraps(
    rows: list[_Row], first: int, fields: tuple[_Field, ...], notes: list[str]
) -> int:
    """Where the rows end. A log begins and ends wherever the port was opened and closed."""
    last = max(n for n, row in enumerate(rows) if row.cells)
    above = [n + 1 for n in range(first) if rows[n].has_numbers]
    if scraps := above + [last + 1] * (rows[last].fields != fields):
        notes.append(f"Line {listing(scraps, 5)} is unlike the rows of samples, and was not read.")
    return last + (rows[last].fields == fields)


def _columns(
    fields: tuple[_Field, ...], above: list[_Row]
) -> tuple[list[str], list[str], list[range]]:
    """The columns' names and units, and the columns of each list."""
    width, given = sum(field.size or 1 for field in fields), [field.name for field in fields]
    header = above[-1].cells if above and not above[-1].has_numbers and not any(given) else []
    header = header if all(header[1:]) else []
    if len(header) + 1 in (len(fields), width) and len(header) not in (0, len(fields), width):
        header = ["", *header]  # pandas leaves its index without a name
    given = header if len(header) == len(fields) else given
    names, units, lists = list[str](), list[str](), []
    for field, name in zip(fields, given, strict=True):
        lists += [range(len(names), len(names) + field.size)] * bool(field.size)
        names += [name and f"{name}{n + 1}" for n in range(field.size)] or [name]
        units += [field.unit] * (field.size or 1)
    if len(header) == width != len(fields):
        return header, units, []
    if len(lists) == 1 and not any(names):  # its channels are counted from its own start
        names = [
            f"ch{n - lists[0][0] + 1}" if n in lists[0] else f"field{n + 1}" for n in range(width)
        ]
    return names, units, lists


def _mark_longest(table: Table, lists: list[range], notes: list[str]) -> None:
    longest = [own for own in lists if len(own) == max(map(len, lists))]
    if len(longest) > 1:
        places = listing(f"{own[0] + 1}-{own[-1] + 1}" for own in longest)
        raise InputError(
            f"each line has {len(longest)} lists of {len(longest[0])} values, in columns {places}. "
            "If they are channels, name the EMG with --emg. If they are samples, print one on each line."
        )
    if longest:
        table.emg = list(longest[0])
        notes.append(f"The list of {len(table.emg)} values in each line was taken as its channels.")
