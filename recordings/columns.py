"""The COLS and MAP notations of the command line."""

import fnmatch
import re
from collections.abc import Sequence

import numpy as np

from recordings.dofs import parse_movement
from recordings.errors import InputError, listing, unknown


def find_columns(wanted: str, names: Sequence[str]) -> list[int]:
    """Positions for a list of names, globs, 1-based numbers and ranges, in the order written."""
    found = [index for item in wanted.split(",") for index in _find(item.strip(), names)]
    return list(dict.fromkeys(found))


def _find(item: str, names: Sequence[str]) -> list[int]:
    if numbers := re.fullmatch(r"(\d+)(?:\s*-\s*(\d+))?", item):
        first, last = int(numbers[1]), int(numbers[2] or numbers[1])
        if not 1 <= first <= last <= len(names):
            raise InputError(f"column {item} is out of range: they run from 1 to {len(names)}.")
        return list(range(first - 1, last))
    if item in names:
        return [index for index, name in enumerate(names) if name == item]
    lowered = [name.lower() for name in names]
    matches = [index for index, name in enumerate(lowered) if name == item.lower()] or [
        index for index, name in enumerate(lowered) if fnmatch.fnmatchcase(name, item.lower())
    ]
    if not matches:
        raise unknown("column", item, names)
    return matches


def parse_pairs(text: str, example: str) -> dict[str, str]:
    """'a=b,c=d' → {'a': 'b', 'c': 'd'}."""
    pairs: dict[str, str] = {}
    for item in text.split(","):
        key, _, value = (part.strip() for part in item.rpartition("="))
        if not key or not value:
            raise InputError(f"cannot read '{item}' in '{text}'. Write it as {example}.")
        if key in pairs:
            raise InputError(f"'{key}' appears twice in '{text}'.")
        pairs[key] = value
    return pairs


def cue_labels(codes: np.ndarray, movements: str) -> tuple[np.ndarray, tuple[str, ...]]:
    """Step labels and their DoFs, from a cue code per sample and a MAP."""
    meanings: dict[float, tuple[str, int] | None] = {0: None}
    for code, movement in parse_pairs(movements, "1=wrist+,2=wrist-").items():
        if not re.fullmatch(r"-?\d+", code):
            raise InputError(f"the cue '{code}' in --movements must be a whole number.")
        meanings[int(code)] = None if movement == "rest" else parse_movement(movement)
    if missing := [f"{code:g}" for code in np.unique(codes) if code not in meanings]:
        raise InputError(
            f"the cues hold {listing(missing)}, which --movements does not name. "
            f"Add each one, as in {missing[0]}=wrist+ or {missing[0]}=rest."
        )
    dofs = tuple(dict.fromkeys(meaning[0] for meaning in meanings.values() if meaning))
    if not dofs:
        raise InputError("--movements names no movement.")
    labels = np.zeros((len(codes), len(dofs)), dtype=np.float32)
    for number, meaning in meanings.items():
        if meaning:
            labels[codes == number, dofs.index(meaning[0])] = meaning[1]
    return labels, dofs


def parse_numbers(text: str) -> list[int]:
    """'2,5-7' → [2, 5, 6, 7]."""
    numbers: list[int] = []
    for item in text.split(","):
        if not (found := re.fullmatch(r"\s*(\d{1,4})(?:-(\d{1,4}))?\s*", item)):
            raise InputError(f"cannot read '{text}' as numbers. Write them as 2,5,7 or 1-3.")
        numbers += range(int(found[1]), int(found[2] or found[1]) + 1)
    return numbers
