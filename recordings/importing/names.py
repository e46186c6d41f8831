"""What the names of files and folders say, as in S1_C{cue}_R{repetition}."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from recordings.core.recording import Recording
from recordings.importing.cues import cue_fields
from recordings.importing.meanings import Meanings, cue_key
from recordings.support.errors import InputError, listing

_FIELDS = ("{cue}", "{repetition}", "{posture}", "{subject}", "{sitting}")
_COMPANIONS = (".json", ".dat", ".atr", ".eeg", ".vmrk", ".nev")
"""Beside a file of the same name, these are parts of it."""
_WHOLE = r"(?:(?<!\d)|(?!\d))"
"""Anywhere but inside a number."""
_WHOLE_WORD = _WHOLE + r"(?:(?<![^\W\d_])|(?![^\W\d_]))"


class NamePattern:
    """Matches the end of a file's path, without its suffix."""

    def __init__(self, text: str, movements: str | None) -> None:
        self._meanings = Meanings.parse(movements) if movements else Meanings({})
        self.text = text.replace("\\", "/").removeprefix("./")
        parts = re.split(r"(\{.*?\}|\*+)", self.text)
        for field in (part for part in parts if part.startswith("{") and part not in _FIELDS):
            raise InputError(
                f"--from-names may hold {listing(_FIELDS)}, and not {field}. Write * for a part "
                "of the name that does not matter."
            )
        self.names_sittings = "{subject}" in parts or "{sitting}" in parts
        if "{cue}" in parts and not movements:
            raise InputError("{cue} in --from-names needs --movements, as in 1=rest,2=wrist+.")
        # The cues that were named go first, so that wrist_up is not cut at its underscore.
        cues = sorted(self._meanings.given, key=len, reverse=True)
        named = "".join(f"(?i:{re.escape(cue)})|" for cue in cues)
        body = []
        for place, part in enumerate(parts):
            sides = (f"*{part}", f"{part}*")
            before, after = (_WHOLE_WORD if s in self.text else _WHOLE for s in sides)
            value = {"{cue}": f"{named}[^/]+?", "{repetition}": r"\d{1,9}"}.get(part, "[^/]+?")
            if part not in _FIELDS:
                body.append("[^/]*" if "*" in part else re.escape(part))
            elif part in parts[:place]:  # as in a folder and its files
                body.append(f"{before}(?P={part[1:-1]}){after}")
            else:
                body.append(f"{before}(?P<{part[1:-1]}>{value}){after}")
        self._regex = re.compile(f"(?P<base>.*)/{''.join(body)}")

    def _match(self, path: Path) -> re.Match[str] | None:
        whole = path.absolute()
        return self._regex.fullmatch((whole.parent / whole.stem).as_posix())

    def pick(self, sources: Sequence[Path], notes: list[str]) -> list[Path]:
        """Files as they were given, and the matches in each folder in the order of their names."""
        for file in sources:
            if file.is_file() and not self._match(file):
                raise InputError(
                    f"{file}: its name, without the suffix, does not match {self.text}. "
                    "Leave it out, or give its folder, from which only matching files are taken."
                )
        return [f for s in sources for f in (self._search(s, notes) if s.is_dir() else [s])]

    def _search(self, folder: Path, notes: list[str]) -> list[Path]:
        files = [f for f in folder.rglob("[!.]*") if f.is_file()]
        stems = Counter(file.with_suffix("") for file in files)
        files = [
            f for f in files if f.suffix.lower() not in _COMPANIONS or stems[f.with_suffix("")] == 1
        ]
        found: dict[Path, list[Path]] = {}
        for file in sorted(files, key=_natural):
            if match := self._match(file):
                found.setdefault(Path(match["base"]), []).append(file)
        if not found:
            names = listing((f.relative_to(folder).with_suffix("") for f in files), 3) or "nothing"
            raise InputError(
                f"{folder}: no name matches {self.text}, suffix aside. It has {names}."
            )
        if len(found) > 1 and folder.absolute() not in found:
            raise InputError(
                f"{folder}: {self.text} matches in {listing((base.name for base in found), 5)}. "
                "Give one of those folders, or begin the pattern with */ to take them all."
            )
        picked = found.get(folder.absolute()) or next(iter(found.values()))
        if len({file.with_suffix("") for file in picked}) < len(picked):
            raise InputError(
                f"{folder}: some names match twice, as {listing(sorted({f.suffix for f in picked}))}. "
                "Give the files of one kind."
            )
        notes.append(
            f"{len(picked)} of the {len(files)} files in {folder.absolute().name} match. They are the "
            f"runs, in the order of their names: {listing((file.stem for file in picked), 3)}."
        )
        return picked

    def sittings(self, paths: Sequence[Path]) -> dict[tuple[str, str], list[Path]]:
        """The files of each subject and sitting. What the pattern does not give is empty."""
        found: dict[tuple[str, str], list[Path]] = {}
        for path in paths:
            said = self._said(path)
            found.setdefault((said.get("subject", ""), said.get("sitting", "")), []).append(path)
        return found

    def _said(self, path: Path) -> dict[str, str]:
        return match.groupdict() if (match := self._match(path)) else {}

    def label(self, recording: Recording, path: Path) -> Recording:
        """Give every sample what the file's name says."""
        said = self._said(path)
        if "subject" in said:
            meta = recording.meta | {"subject": said["subject"]}
            recording = replace(recording, subject=said["subject"], meta=meta)
        if "posture" in said:
            recording = replace(recording, postures=((0, said["posture"]),))
        if "repetition" in said:
            numbers = np.full(recording.samples, int(said["repetition"]))
            recording = replace(recording, repetitions=numbers)
        if "cue" not in said:
            return recording
        whole, notes = [(0, recording.samples, said["cue"])], recording.notes
        try:
            fields = cue_fields(whole, recording.samples, self._meanings, notes)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        if cue_key(said["cue"]) == "0" and "0" not in self._meanings.given:
            notes.append("--movements does not name the cue 0, which was taken as rest.")
        meta = recording.meta | {"notes": notes, "cues": [cue_key(said["cue"])]}
        return replace(recording, meta=meta, **fields)


def _natural(path: Path) -> list[str]:
    """An order in which R2 comes before R10."""
    return [re.sub(r"\d+", lambda number: number[0].zfill(20), part) for part in path.parts]
