"""A file for each maker's text export, with `recognises(lines)` and `read(lines, options)`."""

from pathlib import Path

from recordings.formats.contents import Contents
from recordings.formats.options import ImportOptions
from recordings.formats.text.decoding import read_lines
from recordings.formats.text.layouts import (
    biopac,
    brainflow,
    discover,
    emgworks,
    labchart,
    labview,
    noraxon,
    openbci,
    opensignals,
    printed,
    shimmer,
    vicon,
)
from recordings.formats.text.mending import drop_cut_line
from recordings.formats.text.plain import read_plain

_HEADED = (openbci, opensignals, labview, noraxon, labchart, biopac, vicon, shimmer, emgworks)
_LAYOUTS = (*_HEADED, discover, brainflow, printed)


def read_text(path: Path, options: ImportOptions) -> Contents:
    lines, notes = read_lines(path, options.encoding)
    notes += drop_cut_line(lines)
    contents = read_layout(lines, options)
    contents.notes += notes
    return contents


def read_layout(lines: list[str], options: ImportOptions) -> Contents:
    read = next((layout.read for layout in _LAYOUTS if layout.recognises(lines)), read_plain)
    contents = read(lines, options)
    contents.tables = [table.with_comments() for table in contents.tables]
    return contents
