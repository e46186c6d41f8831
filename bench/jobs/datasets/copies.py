"""Each person's files on this machine: in the cache, or in a copy that the user has."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from bench.jobs.datasets import DATASETS
from bench.jobs.datasets.base import DataSet, Glob, Split
from bench.jobs.datasets.downloading import Download
from decoders.scoring.held_out import HeldOut
from recordings import InputError, Recording
from recordings.support.errors import listing, require, unknown, warn
from recordings.support.files import PathLike
from recordings.support.progress import Progress

People = str | int | Sequence[str | int] | None


class NotInCopy(InputError):
    """A folder holds no file of a data set."""


@dataclass(frozen=True, eq=False)
class PersonFiles:
    name: str
    """Of the data set."""
    dataset: DataSet
    person: str
    root: Path
    files: tuple[Path, ...]

    @cached_property
    def digest(self) -> str:
        total = hashlib.sha256()
        for path in self.files:
            with path.open("rb") as file:
                total.update(hashlib.file_digest(file, "sha256").digest())
        return total.hexdigest()

    def read(self) -> Split:
        """Every recording is named after the person and its part in the split."""
        split = self.dataset.split(self.files, self.person)
        require(isinstance(split, Split), f"{self.name}: split must return a Split.")

        def named(part: Recording, role: str) -> Recording:
            # Advice on importing is of no use here, since the split is fixed.
            meta = part.meta | {"notes": [n for n in part.notes if "--find-contractions" not in n]}
            return replace(part, name=f"{self.person}-{role}", subject=self.person, meta=meta)

        test = split.test
        if isinstance(test, HeldOut):
            test = replace(test, recording=named(test.recording, "test"))
        elif isinstance(test, Sequence):
            require(bool(test), f"{self.name}: the split has nothing to test on.")
            test = [named(part, f"test-{number}") for number, part in enumerate(test, 1)]
        else:
            test = named(test, "test")
        new, cued = split.new and named(split.new, "new"), split.cued and named(split.cued, "cued")
        return Split(named(split.training, "training"), test, new, cued)


def find_people(
    name: str, people: People, data: PathLike | None, progress: Progress | None, whole: bool = False
) -> list[PersonFiles]:
    """In `data`, or else downloaded. `whole` also downloads the files that no split needs."""
    dataset: DataSet = DATASETS.lookup(name)()
    if data is not None:
        return _in_copy(name, dataset, people, Path(data))
    require(
        bool(dataset.repository), f"{name} is not downloaded by handbench. Give it with --data."
    )
    if dataset.people:  # a mistake costs no request
        _chosen(name, people, dataset.people)
    download = Download(name, dataset)
    chosen = _once_each(name, dataset, _chosen(name, people, dataset.people_in(download.glob)))
    needed = {person: dataset.files_in(download.glob, person) for person in chosen}
    more = [path for person in chosen if whole for path in download.glob(dataset.others(person))]
    paths = [*(path for own in needed.values() for path in own), *more]
    download.fetch(list(dict.fromkeys(paths)), progress)
    root = download.root
    return [
        PersonFiles(name, dataset, person, root, tuple(root / path for path in own))
        for person, own in needed.items()
    ]


def _chosen(name: str, people: People, known: Sequence[str]) -> list[str]:
    """A number may come with its folder's prefix, as in Participant3."""
    if people is None:
        require(bool(known), f"no person of {name} was found.")
        return list(known)
    pieces = str(people).split(",") if isinstance(people, str | int) else map(str, people)
    chosen = []
    for piece in filter(None, map(str.strip, pieces)):
        if piece not in known and (span := re.fullmatch(r"(\d{1,3})-(\d{1,3})", piece)):
            chosen += [str(number) for number in range(int(span[1]), int(span[2]) + 1)]
        else:
            chosen.append(piece if piece in known else re.sub(r"^\D+(?=\d+$)", "", piece))
    for person in (person for person in chosen if person not in known):
        raise InputError(f"{name}: {unknown('person', person, known)}")
    require(bool(chosen), "--people names nobody.")
    return list(dict.fromkeys(chosen))


def _once_each(name: str, dataset: DataSet, chosen: list[str]) -> list[str]:
    kept = [person for person in chosen if dataset.copies.get(person) not in chosen]
    for person in filter(dataset.copies.__contains__, chosen):
        fate = "" if person in kept else ", and are left out"
        warn(f"{name}: person {person}'s files are copies of {dataset.copies[person]}'s{fate}.")
    return kept


def _glob(roots: Sequence[Path]) -> Glob:
    return lambda pattern: [p.relative_to(r).as_posix() for r in roots for p in r.glob(pattern)]


def _in_copy(name: str, dataset: DataSet, people: People, data: Path) -> list[PersonFiles]:
    """The set's folder may be `data` itself, or lie one or two folders down."""
    require(data.is_dir(), f"{data}: no such folder.")
    data = data.absolute()
    below = [path for pattern in ("[!.]*", "[!.]*/[!.]*") for path in sorted(data.glob(pattern))]
    roots = [data, *filter(Path.is_dir, below)]

    def search(among: Sequence[Path]) -> tuple[Sequence[str], dict[str, list[Path]]]:
        known = dataset.people_in(_glob(among))
        found = {
            one: [r for r in among if _holds_any(r, dataset.files_in(_glob([r]), one))]
            for one in known
        }
        return known, {person: own for person, own in found.items() if own}

    # A repository may hold look-alikes beside the set, such as the other hand's recordings.
    known, homes = search([root for root in roots if root.name == dataset.folder])
    if not homes:
        known, homes = search(roots)
    example = Path(dataset.folder, dataset.files(known[0] if known else "PERSON")[0])
    if not homes:
        raise NotInCopy(f"{data} holds nothing of {name}, such as {example.as_posix()}.")
    chosen = _chosen(name, people, known) if people is not None else list(homes)
    chosen, count = _once_each(name, dataset, chosen), len(known) - len(dataset.copies)
    if people is None and len(chosen) < count:
        warn(f"The folder {data.name} holds only {len(chosen)} of the {count} people of {name}.")
    return [_whole_person(name, dataset, person, homes.get(person, []), data) for person in chosen]


def _whole_person(
    name: str, dataset: DataSet, person: str, homes: list[Path], data: Path
) -> PersonFiles:
    require(
        len(homes) < 2, f"{name}: person {person} is in both {listing(homes, between=' and ')}."
    )
    root = homes[0] if homes else data
    files = tuple(_as_kept(root / path) for path in dataset.files_in(_glob([root]), person))
    if absent := [file.relative_to(root).as_posix() for file in files if not file.is_file()]:
        raise InputError(
            f"{name}: {root} lacks {len(absent)} of the {len(files)} files of person {person}: "
            f"{listing(absent, 3)}. Complete the copy, or choose others with --people."
        )
    return PersonFiles(name, dataset, person, root, files)


def _holds_any(root: Path, paths: Sequence[str]) -> bool:
    tops = {path.partition("/")[0] for path in paths}
    return any(_as_kept(root / top).exists() for top in tops) and any(
        _as_kept(root / path).is_file() for path in paths
    )


def _as_kept(path: Path) -> Path:
    """A copy may keep a CSV file as NumPy, which is smaller."""
    saved = path.with_suffix(".npy")
    return saved if path.suffix == ".csv" and not path.exists() and saved.exists() else path
