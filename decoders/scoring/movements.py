"""Was the right movement made, and if not, which? How far it went does not matter here."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from decoders.data.labels import STILL, TOLERANCE, distinct_rows
from decoders.scoring.on_target import Verdicts
from recordings import FRAME_HZ
from recordings.core.dofs import combination_name

REST = "rest"
FEWEST_FRAMES = FRAME_HZ // 2
"""Neighbouring frames share their samples, so fewer than these are one or two looks at a movement."""
_QUICK = 0.2
"""A movement is quick if a smaller share of its frames is steady. It then lasts under a second."""
_FEWEST_VOTES = FRAME_HZ // 6
"""Anything shorter is a sliver that a fold's edge has cut off a contraction."""


@dataclass(frozen=True, eq=False)
class Confusion:
    """For each steady frame: the movement that was meant, and what it was taken for."""

    meant: np.ndarray
    taken_for: np.ndarray
    on_target: np.ndarray
    movements: list[str]
    """Those that were meant, in the order of the DoFs. Combinations follow, and rest is last."""
    combined: tuple[str, ...] = ()
    """Those of them that are several at once."""
    contractions: Sequence[dict[str, Any]] = ()
    """For each cued one: its `movement`, and what most of its frames were `taken_for`."""

    @property
    def accuracy(self) -> float:
        """The share of frames with the cued movement and no other, averaged over movements and rest.

        There is none if only rest was steady, or most movements were too quick to be for long.
        """
        made = Counter[str]()
        for one in self.contractions:
            made[one["movement"]] += one["frames"]
        quick = sum(np.sum(self.meant == name) < _QUICK * count for name, count in made.items())
        if not set(self.movements) - {REST} or 2 * quick > len(made):
            return np.nan
        shares = [np.mean(self.taken_for[self.meant == name] == name) for name in self.movements]
        return float(np.mean(shares))

    @property
    def contraction_accuracy(self) -> float:
        """The share of contractions whose vote was right, averaged over movements."""
        votes: dict[str, list[bool]] = {}
        for one in self.contractions:
            votes.setdefault(one["movement"], []).append(one["right"])
        return float(np.mean([np.mean(own) for own in votes.values()])) if votes else np.nan

    def counts(self) -> list[dict[str, Any]]:
        """A row for each movement and each thing that it was taken for."""
        return [
            {"movement": name, "taken_for": other, "frames": count, "share": count / own.total()}
            for name in self.movements
            for own in [Counter(self.taken_for[self.meant == name].tolist())]
            for other, count in own.most_common()
        ]

    def rows(self, expected: Sequence[str] = ()) -> list[dict[str, Any]]:
        """A row for each movement, and for each `expected` one that has no frames."""
        rows = []
        for name in sorted(dict.fromkeys([*expected, *self.movements]), key=REST.__eq__):
            own = self.meant == name
            row: dict[str, Any] = {"movement": name, "frames": int(own.sum())}
            row["enough_frames"] = row["frames"] >= FEWEST_FRAMES
            row["accuracy"] = np.mean(self.taken_for[own] == name) if own.any() else np.nan
            row["on_target"] = self.on_target[own].mean() if own.any() else np.nan
            rows.append(row)
        return rows


def confusion(
    dofs: Sequence[str], targets: np.ndarray, stretch: np.ndarray, verdicts: Verdicts, cued: bool
) -> Confusion:
    """A frame in which anything else moves is taken for the strongest such movement.

    A cue may name several DoFs, and all must then move. In measured labels only the leading DoF must,
    and the others may follow their labels.
    """
    steady = verdicts.moving | verdicts.resting
    targets, beyond = np.nan_to_num(targets), verdicts.beyond
    size, made = np.abs(targets), np.sign(beyond)
    leading = np.arange(len(dofs)) == size.argmax(axis=1)[:, None]
    meant = np.sign(targets) * ((size > TOLERANCE) & (cued | leading))
    stray = np.abs(beyond) * (made * targets <= STILL)
    strongest = np.arange(len(dofs)) == stray.argmax(axis=1)[:, None]
    shown = made * np.where(stray.any(axis=1)[:, None], strongest, meant != 0)
    meant_names, taken_for, in_full = (_names(dofs, signs) for signs in (meant, shown, made))
    if cued:  # a whole combination that was cued elsewhere says more than its strongest part
        whole = stray.any(axis=1) & np.isin(in_full, np.unique(meant_names))
        taken_for = np.where(whole, in_full, taken_for)
    kinds = sorted(distinct_rows(meant[steady])[0].tolist(), key=_place)
    names = _names(dofs, np.reshape(kinds, (-1, len(dofs)))).tolist()
    several = (name for name, own in zip(names, kinds, strict=True) if np.count_nonzero(own) > 1)
    judged = meant_names[steady], taken_for[steady], verdicts.right[steady]
    votes = _votes(meant_names, taken_for, stretch) if cued else ()
    return Confusion(*judged, names, tuple(several), votes)


def _votes(meant: np.ndarray, taken_for: np.ndarray, stretch: np.ndarray) -> list[dict[str, Any]]:
    """Every frame of a cue votes, also for rest. A tie goes against the cued movement."""
    changes = np.flatnonzero((meant[1:] != meant[:-1]) | (np.diff(stretch) != 0)) + 1
    rows = []
    for start, stop in pairwise([0, *changes.tolist(), len(meant)]):
        if stop - start >= _FEWEST_VOTES and (name := str(meant[start])) != REST:
            votes = Counter(taken_for[start:stop].tolist())
            chosen = max(votes, key=lambda one: (votes[one], one != name))
            row = {"movement": name, "taken_for": chosen, "right": chosen == name}
            rows.append(row | {"frames": stop - start, "share": votes[chosen] / (stop - start)})
    return rows


def _place(signs: list[float]) -> tuple[float, list[tuple[int, float]]]:
    moved = [(dof, -sign) for dof, sign in enumerate(signs) if sign]
    return len(moved) or np.inf, moved


def _names(dofs: Sequence[str], signs: np.ndarray) -> np.ndarray:
    kinds, index = distinct_rows(signs + 0.0)
    return np.array([combination_name(dofs, kind) for kind in kinds], dtype=str)[index]
