"""From files of any format to a `Recording`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from recordings import hdf5
from recordings.columns import cue_labels, find_columns
from recordings.errors import InputError
from recordings.files import PathLike
from recordings.formats.ninapro import read_ninapro
from recordings.formats.text import read_text
from recordings.recording import Recording, join_runs
from recordings.store import read_recording

RecordingLike = Recording | PathLike


def open_recording(source: RecordingLike) -> Recording:
    """Open our own file, or any file that describes itself well enough."""
    if isinstance(source, Recording):
        return source
    path = Path(source)
    if path.suffix.lower() == ".mat":
        return read_ninapro(path)
    with hdf5.reading(path) as file:
        return read_recording(file)


def import_recording(
    sources: Sequence[PathLike],
    *,
    rate_hz: float | None = None,
    emg: str | None = None,
    envelope: bool = False,
    labels: str | None = None,
    cues: str | None = None,
    movements: str | None = None,
    name: str | None = None,
    subject: str | None = None,
) -> Recording:
    """Read `sources` as the runs of one recording."""
    parts = []
    for path in map(Path, sources):
        if path.suffix.lower() in (".mat", ".h5"):
            parts.append(open_recording(path))
            continue
        if rate_hz is None or emg is None:
            raise InputError(f"{path}: give --rate and --emg.")
        names, values = read_text(path)
        columns = find_columns(emg, names)
        channels = tuple(names[column] for column in columns)
        part = Recording(values[:, columns], rate_hz, channels, envelope, name=path.stem)
        if labels:
            columns = find_columns(labels, names)
            part = replace(part, labels=values[:, columns], dofs=tuple(names[c] for c in columns))
        if cues and movements:
            codes = values[:, find_columns(cues, names)[0]]
            steps, dofs = cue_labels(codes, movements)
            part = replace(part, labels=steps, dofs=dofs, cued=True, movements=codes)
        parts.append(part)
    joined = join_runs(parts)
    return replace(joined, name=name or joined.name, subject=subject or name or joined.subject)
