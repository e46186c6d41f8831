"""BrainFlow's `write_file`: no header, a packet counter first, and Unix time and markers last."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from recordings.core.timing import examine
from recordings.formats.contents import Contents
from recordings.formats.options import ImportOptions
from recordings.formats.text.counter import counter_notes
from recordings.formats.text.dialect import is_blank
from recordings.formats.text.heading import read_table
from recordings.formats.text.plain import read_plain


class Layout(NamedTuple):
    board: str
    emg: range | tuple[int, ...]
    unit: str = ""


LAYOUTS = {
    4: Layout("a Callibri", range(1, 2)),
    5: Layout("a gForce Dual", range(1, 3)),
    8: Layout("an Explore", range(1, 5)),
    11: Layout("a gForce Pro", range(1, 9)),
    12: Layout("an Explore", range(1, 9)),
    13: Layout("a BioListener", range(1, 9)),
    14: Layout("an ANT Neuro", range(1, 9)),
    15: Layout("a Ganglion", range(1, 5), "µV"),
    17: Layout("an AAVAA", range(1, 9)),
    24: Layout("a Cyton", range(1, 9), "µV"),
    25: Layout("a Ganglion with WiFi", range(1, 5), "µV"),
    29: Layout("a Galea", (1, 2, 3, 4, 7, 8), "µV"),
    32: Layout("a Cyton with a Daisy", range(1, 17), "µV"),
    34: Layout("an ANT Neuro", range(25, 29)),
    35: Layout("a FreeEEG32", range(1, 33)),
    36: Layout("an Explore Plus", range(1, 33)),
    62: Layout("an ANT Neuro", range(33, 57)),
    94: Layout("an ANT Neuro", range(65, 89)),
    131: Layout("a FreeEEG128", range(1, 129)),
}
"""By the number of columns. It is written out so that a file opens without BrainFlow."""
_RATES_HZ = np.outer([50, 125, 128], 2 ** np.arange(8)).ravel()


def recognises(lines: list[str]) -> bool:
    rows = [line.replace('"', "") for line in lines[:12] if not is_blank(line)][-5:]
    separator = next((mark for mark in "\t;," if rows and mark in rows[0]), None)
    try:
        cells = [row.rstrip(" \t,;").split(separator) for row in rows]
        values = np.array([[cell.replace(",", ".") for cell in row] for row in cells], float)
    except ValueError:
        return False
    if values.shape[-1] not in LAYOUTS:
        return False
    counts, times = values[:, 0], values[:, -2]
    return bool(((counts % 1 == 0) & (counts >= 0) & (times > 1e9) & (times < 1e10)).all())


def read(lines: list[str], options: ImportOptions) -> Contents:
    notes: list[str] = []
    table = read_table(lines, options, notes)
    width, named = len(table.columns), not table.columns[-1].removeprefix("ch").isdigit()
    if named or width not in LAYOUTS or not np.isfinite(times := table.values[:, -2]).all():
        return read_plain(lines, options)
    board, emg, unit = LAYOUTS[width]
    names = ["counter", *(f"other{n}" for n in range(2, width - 1)), "timestamp", "marker"]
    for number, column in enumerate(emg, 1):
        names[column] = f"ch{number}"
    if options.emg:  # whoever counts the columns gets them under their numbers
        names = [*table.columns[:-1], table.columns[-1] if options.cues != "marker" else "marker"]
    else:
        notes.append(f"It was read as BrainFlow's file of {board}. For another board, pass --emg.")
    units = [unit * (column in emg) for column in range(width)]
    table = replace(table, columns=names, emg=list(emg), units=units, envelope=False)
    if not options.time:
        table.times_s = times
        if timing := examine(times):  # the stamps are the computer's, and boards have round rates
            nearest = _RATES_HZ[np.abs(_RATES_HZ / timing.rate_hz - 1).argmin()]
            table.rate_hz = float(nearest) if abs(nearest / timing.rate_hz - 1) < 0.02 else None
    return Contents([table], notes=notes + counter_notes(table))
