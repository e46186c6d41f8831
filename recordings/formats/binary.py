"""Samples with no header, of which the user gives the type and the number of channels."""

from pathlib import Path

import numpy as np

from recordings.core.samples import load_if_small
from recordings.formats.contents import Contents, Table
from recordings.formats.options import BINARY_TYPES, ImportOptions
from recordings.formats.packed import PackedSamples, Spacing
from recordings.support.errors import InputError, require
from recordings.support.limits import check_shape

_JUDGED_ROWS = 20_000


def read_binary(path: Path, options: ImportOptions) -> Contents:
    stored, channels = np.dtype(BINARY_TYPES[options.binary or ""]), options.channels or 1
    size, row = path.stat().st_size, stored.itemsize * channels
    rows, rest = divmod(size, row)
    check_shape("it", rows, channels)
    by_channel = options.layout == "channels-first"
    require(
        by_channel or options.layout in (None, "time-first"),
        "with --binary, --layout is time-first or channels-first.",
    )
    if rest and (by_channel or not rows or not options.drop_bad_rows):
        cut = "" if by_channel or not rows else " If it was cut short, pass --drop-bad-rows."
        raise InputError(
            f"its {size} bytes are no whole number of samples of {channels} × {options.binary}. "
            f"Check --binary and --channels.{cut}"
        )
    spacing = Spacing(stored.itemsize, stored.itemsize * rows) if by_channel else None
    values = load_if_small(PackedSamples(path, 0, stored, (rows, channels), spacing))
    notes = [f"Its last {rest} bytes are no whole sample, and were left out."] * bool(rest)
    if _looks_swapped(values[:_JUDGED_ROWS]):
        notes.append(
            f"Its values make more sense in the other byte order. Check --binary {options.binary}."
        )
    return Contents([Table("table", [""] * channels, values)], notes=notes)


def _looks_swapped(values: np.ndarray) -> bool:
    """In the wrong order, whole numbers leap about, and floats are of no believable size."""
    if values.dtype.kind == "f":
        sizes = np.abs(values[np.isfinite(values) & (values != 0)])
        return bool(sizes.size and np.mean((sizes < 1e-20) | (sizes > 1e20)) > 0.1)
    own, other = (np.abs(np.diff(v.astype(float), axis=0)) for v in (values, values.byteswap()))
    return len(values) > 100 and bool(own.mean() > 20 * other.mean())
