"""What a data set is."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from decoders.scoring.held_out import HeldOut, whole
from recordings import Recording

Glob = Callable[[str], list[str]]
"""From a pattern to the files of a copy that match it, relative to the set's folder."""


@dataclass(frozen=True, eq=False)
class Split:
    """One person's data, in the parts that a benchmark keeps apart.

    Parameters
    ----------
    training
        What a decoder learns from.
    test
        What it is scored on: one recording, or several that count alike.
    new
        If the electrodes or the arm have moved in between: a little EMG from after that, which is
        not tested on. `reseat` gets it without its labels.
    cued
        The part of `new` that a top-up gets with its labels. Default: all of it.
    """

    training: Recording
    test: Recording | HeldOut | Sequence[Recording]
    new: Recording | None = None
    cued: Recording | None = None

    @property
    def held_out(self) -> list[HeldOut]:
        if isinstance(self.test, HeldOut):
            return [self.test]
        return list(map(whole, self.test if isinstance(self.test, Sequence) else [self.test]))


class DataSet:
    """Subclass this, set `people`, and write `files` and `split`.

    Attributes
    ----------
    people
        Their names, as `--people` takes them.
    copies
        For a person whose files were published again under another name: {that name: theirs}.
    question, method
        What the set asks of a decoder, and how it is split. The report shows both.
    published
        A sentence with its authors' own figure, which is printed beside ours.
    measure
        What ranks the decoders: accuracy, right_movement, right_pair, right_effort or r2.
    baselines
        The decoders that run unless others are named, each with its features.
    repository, commit, folder
        If it can be downloaded: its owner and name on GitHub, a full commit, and its folder there.
    licence, citation, megabytes
        For `handbench datasets`. The size is for one person.
    """

    people: ClassVar[Sequence[str]] = ()
    copies: ClassVar[Mapping[str, str]] = {}
    question: ClassVar[str] = ""
    method: ClassVar[str] = ""
    published: ClassVar[str] = ""
    measure: ClassVar[str] = "accuracy"
    baselines: ClassVar[Sequence[tuple[str, str]]] = (
        ("graded", "bands"),
        ("lda:proportional=false", "logbands"),
        ("lda:proportional=false", "hudgins"),
        ("ridge", "rms"),
    )
    repository: ClassVar[str] = ""
    commit: ClassVar[str] = ""
    folder: ClassVar[str] = ""
    licence: ClassVar[str] = "none stated"
    citation: ClassVar[str] = ""
    megabytes: ClassVar[float | None] = None

    def files(self, person: str) -> Sequence[str]:
        """Every file that `split` needs, relative to the set's folder."""
        raise NotImplementedError

    def split(self, files: Sequence[Path], person: str) -> Split:
        """Read those files, which come in the same order."""
        raise NotImplementedError

    def others(self, person: str) -> str:
        """A pattern for any more files of this person, which a download includes."""
        return ""

    def people_in(self, glob: Glob) -> Sequence[str]:
        """For a set whose people are known only from its files."""
        return self.people

    def files_in(self, glob: Glob, person: str) -> Sequence[str]:
        """For a set whose files are not named alike for everyone."""
        return self.files(person)

    @property
    def headcount(self) -> str:
        return str(len(self.people) - len(self.copies))


CUED_BASELINES = (("mixture", "spatial"), *DataSet.baselines)
"""For a set whose labels are cues, which `mixture` needs."""


def numbered(first: int, last: int) -> tuple[str, ...]:
    return tuple(map(str, range(first, last + 1)))
