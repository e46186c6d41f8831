"""Opening and checking what the user asked for, before any long work starts."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias, TypeVar

from decoders.training.train import Recordings, open_all
from recordings import InputError, Recording
from recordings.core.subsets import narrowed

T = TypeVar("T")

Several: TypeAlias = T | Sequence[T] | None
"""One component, or those to compare. None stands for the default."""


def open_with_dofs(recordings: Recordings, dofs: Sequence[str] | None) -> list[Recording]:
    """Open recordings under distinct names, narrowed to `dofs`. 'label=joint' renames one."""
    opened = open_all(recordings)
    if dofs:
        opened = [narrowed(recording, as_list(dofs)) for recording in opened]
    shared, seen = Counter(recording.name for recording in opened), Counter[str]()
    for index, recording in enumerate(opened):
        if shared[recording.name] > 1:
            seen[recording.name] += 1
            name = f"{recording.name} ({seen[recording.name]})"
            subject = name if recording.subject == recording.name else recording.subject
            opened[index] = replace(recording, name=name, subject=subject)
    return opened


def as_list(value: Any, default: Sequence[Any] = ()) -> list[Any]:
    """One component or several, as a list without repeats."""
    if value is None:
        return list(default)
    items = list(value) if isinstance(value, list | tuple) else [value]
    for item, count in Counter(item for item in items if isinstance(item, str)).items():
        if count > 1:
            raise InputError(f"'{item}' is given twice.")
    return items or list(default)
