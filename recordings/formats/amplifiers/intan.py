"""Intan's .rhd and .rhs: in one file, or split into .dat files beside an info.rhd or info.rhs."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from recordings.core.samples import Samples, Spliced, load_if_small
from recordings.formats.amplifiers.intan_header import Group, Header, read_header
from recordings.formats.companions import confined, find_beside
from recordings.formats.contents import Contents, Table, cut_short, named_emg
from recordings.formats.options import ImportOptions
from recordings.formats.packed import Counts, PackedSamples, SideBySide, Spacing, bytes_of
from recordings.support.errors import require
from recordings.support.limits import check_shape

_NO_SAMPLES = "it holds no whole block of samples. It is empty, damaged or was cut short."


def read_intan(path: Path, options: ImportOptions) -> Contents:
    header, contents = read_header(bytes_of(path)), Contents([])
    clock = find_beside(path, "time.dat") if path.stat().st_size == header.size else None
    stamps, signals = (
        _split(path, confined(clock, path), header, contents)
        if clock
        else _attached(path, header, contents)
    )
    steps = np.diff(stamps.astype(np.int32), prepend=stamps[:1].astype(np.int32) - 1)
    restarts = np.flatnonzero(steps <= 0)
    times = (np.cumsum(np.maximum(steps, 1), dtype=np.int64) - 1) / header.rate_hz
    for group, counts in signals:
        own, names = times[:: group.every][: len(counts)], [one.name for one in group.channels]
        check_shape("it", len(own), len(names), rate := header.rate_hz / group.every)
        values = load_if_small(_decoded(group, Spliced([(counts, (0, len(own)))])))
        table = Table(group.name, names, values, rate, own, units=[group.unit] * len(names))
        table.run_starts = tuple(
            sorted({0, *(n for n in (restarts // group.every).tolist() if n < len(own))})
        )
        if group.file == "amplifier":
            table.emg = named_emg(names) or list(range(len(names)))
        elif group.file in ("analogin", "auxiliary"):
            table.emg = named_emg(names)
        contents.tables.append(table)
    return contents


def _attached(
    path: Path, header: Header, contents: Contents
) -> tuple[np.ndarray, list[tuple[Group, Samples]]]:
    """A block has its samples' numbers, and then a stretch of each channel."""
    rows, groups = header.block_rows, header.groups
    sizes = [2 * rows // g.every * (1 if g.coding == "bits" else len(g.channels)) for g in groups]
    size = 4 * rows + sum(sizes)
    held, rest = divmod(path.stat().st_size - header.size, size)
    stamps = PackedSamples(path, header.size, "<i4", (held * rows, 1), Spacing(4, 0, size, rows))[:]
    # Where the numbers no longer count up, the bytes are not the block that they should be.
    counting = (np.diff(stamps.reshape(held, rows)) == 1).mean(axis=1) > 0.9
    count = int(np.append(counting, False).argmin())
    require(count > 0, _NO_SAMPLES)
    if rest or count < held:
        count -= count < held and count > 1 and bool(rest)  # the bytes may have slipped in this one
        contents.notes.append(cut_short(count * rows))
    signals: list[tuple[Group, Samples]] = []
    for group, start in zip(
        groups, np.cumsum([header.size + 4 * rows, *sizes]).tolist(), strict=False
    ):
        own = rows // group.every
        spacing = Spacing(2, 0 if group.coding == "bits" else 2 * own, size, own)
        signals.append(
            (group, PackedSamples(path, start, "<u2", (count * own, len(group.channels)), spacing))
        )
    return stamps[: count * rows, 0], signals


def _split(
    path: Path, clock: Path, header: Header, contents: Contents
) -> tuple[np.ndarray, list[tuple[Group, Samples]]]:
    """In these files the amplifier's counts are signed, and slow signals repeat their values."""
    stamps = PackedSamples(clock, 0, "<i4", (clock.stat().st_size // 4, 1))[:][:, 0]
    signals: list[tuple[Group, Samples]] = []
    merged = _merged(path, header, len(stamps))
    for group in header.groups:
        signed, width = group.file == "amplifier", len(group.channels)
        group = replace(group, every=1, zero=0 if signed else group.zero)
        stored = "<i2" if signed else "<u2"
        own = [find_beside(path, f"{group.prefix}-{one.port_name}.dat") for one in group.channels]
        counts: Samples
        if group.file in merged:
            counts = merged[group.file]
            group = group if signed else replace(group, zero=-32768)
        elif file := find_beside(path, f"{group.file}.dat"):
            spacing = Spacing(2, 0) if group.coding == "bits" else Spacing(2 * width, 2)
            shape = file.stat().st_size // spacing.row, width
            counts = PackedSamples(confined(file, path), 0, stored, shape, spacing)
        elif all(own):
            files = [confined(file, path) for file in own if file]
            counts = SideBySide(
                [PackedSamples(f, 0, stored, (f.stat().st_size // 2, 1)) for f in files]
            )
            group = replace(group, coding="counts") if group.coding == "bits" else group
        else:
            require(not signed, "a .dat file of its amplifier's channels is missing.")
            continue
        kept = min(len(counts), len(stamps))
        require(kept > 0 or not signed, _NO_SAMPLES)
        contents.notes += [cut_short(kept)] if signed and len(counts) != len(stamps) else []
        signals += [(group, counts)] if kept else []
    return stamps, signals


def _merged(path: Path, header: Header, rows: int) -> dict[str, Samples]:
    """RHX can end each row of amplifier.dat with the auxiliary inputs, signed. No header says so."""
    widths = {group.file: len(group.channels) for group in header.groups}
    own, extra = widths.get("amplifier", 0), widths.get("auxiliary", 0)
    file = find_beside(path, "amplifier.dat")
    if not (own and extra and file) or find_beside(path, "auxiliary.dat"):
        return {}
    values, spacing = file.stat().st_size // 2, Spacing(2 * (own + extra), 2)
    held, file = values // (own + extra), confined(file, path)
    auxiliary = PackedSamples(file, 2 * own, "<i2", (held, extra), spacing)
    if held != rows:  # one file was cut short, but an auxiliary value still comes four times
        repeating = held > 8 and np.mean(np.diff(auxiliary[:4000], axis=0) == 0) > 0.7
        nearer = abs(held - rows) < abs(values // own - rows)
        if values == own * rows or not (repeating or nearer):
            return {}
    amplifier = PackedSamples(file, 0, "<i2", (held, own), spacing)
    return {"amplifier": amplifier, "auxiliary": auxiliary}


def _decoded(group: Group, counts: Samples) -> Counts:
    if group.coding == "bits":
        return Counts(counts, unpack=partial(_bits, np.array([one.bit for one in group.channels])))
    unpack = _current if group.coding == "current" else np.asarray
    return Counts(counts, group.gain, -group.zero * group.gain, unpack=unpack)


def _bits(places: np.ndarray, words: np.ndarray) -> np.ndarray:
    return words >> places & 1


def _current(words: np.ndarray) -> np.ndarray:
    return np.where(words & 256, -1, 1) * (words & 255)
