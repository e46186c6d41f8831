"""The files of many people and sittings, as a recording for each sitting."""

from collections.abc import Iterator, Sequence
from typing import Any

from recordings.core.recording import Recording
from recordings.importing.names import NamePattern
from recordings.opening import as_paths, import_recording
from recordings.support.errors import require, warn
from recordings.support.files import PathLike


def import_study(
    sources: PathLike | Sequence[PathLike], from_names: str, **options: Any
) -> Iterator[Recording]:
    """Read a recording for each subject and sitting that the files' names or folders give.

    Parameters
    ----------
    sources
        Files or folders.
    from_names
        A pattern with {subject}, {sitting} or both, such as "S{subject}/day{sitting}/C{cue}".
    **options
        Those of `import_recording`.

    Returns
    -------
    Iterator of Recording
        Each is read when it is asked for, and is named SUBJECT-SITTING.
    """
    pattern, notes = NamePattern(from_names, options.get("movements")), list[str]()
    require(pattern.names_sittings, f"{from_names} holds neither {{subject}} nor {{sitting}}.")
    require(not options.get("label_files"), "--label-file is for one sitting at a time.")
    sittings = pattern.sittings(pattern.pick(as_paths(sources), notes))
    for note in notes:
        warn(note.partition(" They are the runs")[0])
    subject = options.pop("subject", None)
    require(
        bool(subject) != ("{subject}" in from_names),
        "say whose the files are, with either --subject or {subject} in --from-names.",
    )
    named = {"-".join(filter(None, (who or subject, when))): (who, when) for who, when in sittings}
    require(
        len({name.lower() for name in named}) == len(sittings),
        "two sittings would get the same name. Rename one.",
    )
    return (
        import_recording(
            sittings[own], from_names=from_names, name=name, subject=subject, **options
        )
        for name, own in named.items()
    )
