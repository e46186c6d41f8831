"""Who does which condition when, and under which code."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bench.running.seeds import stream_of

_LETTERS = "BCDFGHJKLMNPRSTVXZ"
"""With no vowel and no digit, a code is no word, and no spreadsheet takes it for a number."""


@dataclass(frozen=True)
class Person:
    name: str
    group: str
    row: int
    """Of the Williams design, on their first day."""
    codes: dict[str, str]
    """For each condition, in the order of the design's numbers."""
    replaces: str = ""

    def order(self, day: int) -> list[str]:
        """Their conditions. An even day reverses the day before, so that steady learning cancels.

        Each pair of days then moves every person on by one row, so that each day stays balanced.
        """
        conditions, shift = list(self.codes), (day - 1) // 2
        row = [(number + shift) % len(conditions) for number in williams(len(conditions))[self.row]]
        return [conditions[number] for number in (row if day % 2 else reversed(row))]


def williams(count: int) -> list[list[int]]:
    """Each condition is as often in each place, and follows each other condition equally often."""
    first = [(place + 1) // 2 if place % 2 else -place // 2 % count for place in range(count)]
    rows = [[(number + shift) % count for number in first] for shift in range(count)]
    return rows + [row[::-1] for row in rows] * (count % 2)


def enrol(
    groups: Mapping[str, str],
    conditions: Sequence[str],
    seed: int,
    earlier: Sequence[Person] = (),
    replacing: Person | None = None,
) -> list[Person]:
    """New people, from their names and groups.

    Each gets the row that their group has had least, and then that everyone has had least; chance
    settles ties. Someone who is `replacing` another takes over that row.
    """
    numbered = stream_of(seed, "conditions").permutation(sorted(conditions)).tolist()
    taken = {code for person in earlier for code in person.codes.values()}
    taken |= {name.upper() for name in (*conditions, *groups)}
    replaced = {person.replaces for person in earlier}
    held = [(person.group, person.row) for person in earlier if person.name not in replaced]
    found = {}
    for name in sorted(groups, key=lambda name: list(groups.values()).index(groups[name])):
        rng, group = stream_of(seed, "person", name), groups[name]
        in_group, in_all = Counter(held), Counter(row for _, row in held)
        rows = rng.permutation(len(williams(len(conditions)))).tolist()
        row = min(rows, key=lambda row: (in_group[group, row], in_all[row]))
        own = {condition: _new_code(rng, taken) for condition in numbered}
        found[name] = (
            Person(name, group, replacing.row, own, replacing.name)
            if replacing
            else Person(name, group, row, own)
        )
        held.append((group, row))
    return [found[name] for name in groups]


def _new_code(rng: np.random.Generator, taken: set[str]) -> str:
    """It is added to those that are taken."""
    while True:
        code = "".join(_LETTERS[place] for place in rng.integers(len(_LETTERS), size=3))
        if code not in taken:
            taken.add(code)
            return code
