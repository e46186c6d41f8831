"""From files of any format to a `Recording`."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

from recordings.core.layout import LayoutLike, as_layout
from recordings.core.recording import Recording
from recordings.formats import HDF5_MARK, read_contents
from recordings.formats.bids import only_recording
from recordings.formats.options import ImportOptions
from recordings.importing.assembling import assemble
from recordings.importing.contractions import resting_note, with_contractions
from recordings.importing.joining import check_labels, join_files
from recordings.importing.names import NamePattern
from recordings.sessions.session import read_session
from recordings.storage import hdf5
from recordings.storage.recording_file import read_recording
from recordings.support.columns import find_names
from recordings.support.errors import Caveat, InputError
from recordings.support.files import PathLike

RecordingLike = Recording | PathLike


def open_recording(source: RecordingLike) -> Recording:
    """Open our own recording or session, or any file that describes itself well enough.

    Parameters
    ----------
    source
        A recording, or the path of a file.

    Returns
    -------
    Recording
        The samples of a large file are read on demand.
    """
    if isinstance(source, Recording):
        return source
    try:
        return _read(Path(source), ImportOptions())
    except InputError as error:
        if " --" in str(error):
            raise InputError(f"{error} These are options of: handbench import") from error
        raise


def import_recording(
    sources: PathLike | Sequence[PathLike],
    *,
    name: str | None = None,
    subject: str | None = None,
    label_files: Sequence[PathLike] | None = None,
    from_names: str | None = None,
    electrodes: LayoutLike | None = None,
    find_contractions: bool = False,
    posture: str | None = None,
    **options: Any,
) -> Recording:
    """Read other programs' files as the runs of one recording.

    Parameters
    ----------
    sources
        Files, folders or patterns.
    name
        Default: from the first file's name.
    subject
        The person. Their sittings share it.
    label_files
        One file of labels for each source.
    from_names
        A pattern such as "S1_C{cue}_R{repetition}", which also picks files from folders.
    electrodes
        How they lie: "ring", "rings:2x8", "grid:16x4" or "separate".
    find_contractions
        Narrow each cue to the contraction in it, as for files that begin and end at rest.
    posture
        How the arm was held in all of the files.
    **options
        Those of `handbench import`, such as rate_hz, emg, envelope, labels, cues, movements,
        repetitions, postures, stream, time, time_unit, layout, label_rate_hz, label_offset_s, mains_hz,
        drop_bad_rows, encoding, decimal, cue_kind, binary and channels.

    Returns
    -------
    Recording
        Its `notes` tell what was assumed or left out.
    """
    paths = as_paths(sources)
    if sum(map(bool, (posture, options.get("postures"), "{posture}" in (from_names or "")))) > 1:
        raise InputError("give only one of --posture, --postures and {posture} in --from-names.")
    notes: list[str] = []
    pattern, movements = None, options.get("movements")
    if from_names:
        pattern = NamePattern(from_names, movements)
        paths = pattern.pick(paths, notes)
        if len(sittings := pattern.sittings(paths)) > 1:
            raise InputError(
                f"the files are of {len(sittings)} sittings. To get a recording of each, give a "
                "folder as --out, or call import_study."
            )
    if "{cue}" in (from_names or ""):
        del options["movements"]  # they describe the names, and no column
        if options.get("cues") or options.get("labels"):
            raise InputError("{cue} in --from-names replaces --cues and --labels.")
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("a file is given twice, and would be both trained and tested on.")
    if label_files and len(label_files) != len(paths):
        raise InputError(
            f"{len(paths)} sources need {len(paths)} label files, not {len(label_files)}."
        )
    parts = []
    for path, label_file in zip_longest(paths, label_files or []):
        part = _read(path, ImportOptions(**options, label_file=label_file))
        parts.append(pattern.label(part, path) if pattern else part)
    joined = join_files(paths, parts, notes)
    if movements or options.get("labels"):
        joined = check_labels(joined, movements)
    if find_contractions:
        joined = with_contractions(joined)
    elif "{cue}" in (from_names or ""):
        joined = joined.noting(*resting_note(joined))
    if posture:
        joined = replace(joined, postures=((0, posture),))
    if electrodes:
        joined = replace(joined, electrodes=as_layout(electrodes, joined.channels))
    if subject == (name or joined.name):  # it would pass for the default
        joined = replace(joined, meta=joined.meta | {"subject": subject})
    own_subject = joined.subject if joined.subject != joined.name else joined.meta.get("subject")
    return replace(
        joined, name=name or joined.name, subject=subject or own_subject or name or joined.name
    )


def as_paths(sources: PathLike | Sequence[PathLike]) -> list[Path]:
    if isinstance(sources, str | os.PathLike):
        return [Path(sources)]
    if not (paths := list(map(Path, sources))):
        raise InputError("no file was given.")
    return paths


def kind_of_file(path: PathLike) -> str | None:
    """'recording', 'session' or 'model' for our own files, and None for any other."""
    if not Path(path).is_file():
        return None
    with Path(path).open("rb") as file:
        if file.read(len(HDF5_MARK)) != HDF5_MARK:
            return None
    with hdf5.reading(path) as stored:
        return hdf5.kind_of(stored)


def _read(path: Path, options: ImportOptions) -> Recording:
    path = only_recording(path) if path.is_dir() else path
    for file in filter(None, (path, options.label_file)):
        if not Path(file).is_file():
            raise InputError(f"{file}: no such file.")
    if kind := kind_of_file(path):
        with hdf5.reading(path) as stored:
            session = read_session(stored, path) if kind == "session" else None
            ours = session.recording() if session else read_recording(stored)
        if ours.notes:  # the command that wrote the file has printed them
            ours = replace(ours, meta=ours.meta | {"notes": list(map(Caveat, ours.notes))})
        return _adjusted(replace(ours, name=path.stem), options)
    with _naming(path):
        contents, labels = read_contents(path, options), None
    if options.label_file:
        with _naming(file := Path(options.label_file)):
            own = replace(options, layout=None, stream=None, binary=None, channels=None)
            labels = read_contents(file, replace(own, emg=options.labels))
    with _naming(path):
        return assemble(path.stem, contents, labels, options)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path.stem}: ')}") from error


def _adjusted(recording: Recording, options: ImportOptions) -> Recording:
    """Our own files can be narrowed and corrected. An option that would be ignored is refused."""
    usable = ("rate_hz", "emg", "envelope", "labels", "mains_hz")
    for field in fields(options):
        if field.name not in usable and getattr(options, field.name) != field.default:
            raise InputError(
                f"{recording.name} is a handbench file, so '{field.name}' does not apply to it."
            )
    if options.emg or options.labels:  # what was once taken from the source no longer describes it
        recording = replace(recording, meta=recording.meta | {"account": []})
    if options.emg:
        recording = recording.pick_channels(find_names(options.emg, recording.channels))
    if options.labels:
        recording = recording.pick_dofs(find_names(options.labels, recording.dofs))
    return replace(
        recording,
        rate_hz=options.rate_hz or recording.rate_hz,
        envelope=recording.envelope if options.envelope is None else options.envelope,
        meta=recording.meta | ({"mains_hz": options.mains_hz} if options.mains_hz else {}),
    )
