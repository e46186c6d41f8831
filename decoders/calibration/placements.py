"""The ways in which electrodes can have moved, and what they would then have heard."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from recordings import ElectrodeLayout, Recording
from recordings.core.ring import turn_ring
from recordings.core.samples import LazySamples, Samples, load_if_small

_FINEST_UP_TO = 16
"""A longer ring is tried in half spacings, and a shorter one in quarters."""
_GRID_STEPS = np.arange(-2, 2.1, 0.5).tolist()
_LEAST_KNOWN = 0.7
"""With a smaller share of a device's electrodes, there is no telling what lay between them."""


@dataclass(frozen=True)
class Placement:
    """Electrode k of a row now lies where k + `turn` lay, after any flip."""

    turn: float = 0.0
    flipped: bool = False
    """Upside down: the rows, and the electrodes of each, come in the opposite order."""
    shift: float = 0.0
    """As `turn`, across a grid's rows."""

    @property
    def moved(self) -> bool:
        """By enough to change what a decoder makes of the EMG."""
        return self.flipped or max(abs(self.turn), abs(self.shift)) >= 0.5

    def then(self, later: "Placement") -> "Placement":
        sign = -1 if later.flipped else 1
        turn, shift = later.turn + sign * self.turn, later.shift + sign * self.shift
        return Placement(turn, self.flipped != later.flipped, shift)

    def apart(self, other: "Placement", layout: ElectrodeLayout) -> float:
        """In spacings. A flip is further than any turn."""
        along, around = abs(self.turn - other.turn), layout.shape[1]
        along = min(along % around, -along % around) if layout.closed else along
        across = abs(self.shift - other.shift)
        return max(along, across) if self.flipped == other.flipped else np.inf

    def said(self, layout: ElectrodeLayout) -> str:
        if layout.closed:
            unit = "electrode" if abs(self.turn) == 1 else "electrodes"
            moved = f"turned by {self.turn:g} {unit}" if self.turn else ""
        else:
            slipped = f"slipped by {self.turn:g} along its rows and {self.shift:g} across them"
            moved = slipped if self.turn or self.shift else ""
        flipped = "upside down" if self.flipped else ""
        return " and ".join(filter(None, [flipped, moved])) or "in the same place"


def possible_placements(layout: ElectrodeLayout, known: Sequence[str]) -> list[Placement]:
    """Every way to put on a device, of whose electrodes the calibration has those `known`."""
    count = layout.shape[1]
    if layout.kind == "separate" or len(known) < _LEAST_KNOWN * len(layout.names):
        return [Placement()]
    if not layout.closed:
        across = _GRID_STEPS if layout.shape[0] > 1 else [0.0]
        return [Placement(*one) for one in product(_GRID_STEPS, (False, True), across)]
    steps = 4 if count <= _FINEST_UP_TO else 2
    turns = np.arange(count * steps) / steps - count // 2
    return [Placement(turn, flip) for flip, turn in product((False, True), turns.tolist())]


def shares(
    layout: ElectrodeLayout, placement: Placement, before: Sequence[str], now: Sequence[str]
) -> np.ndarray:
    """`before` × `now`: how much of what each channel heard then, each hears after the move.

    The nearest electrode stands in for one that `before` lacks.
    """
    rows, columns = layout.shape
    if layout.closed:
        along = turn_ring(np.eye(columns), placement.turn, placement.flipped)
    else:
        along = _slid(columns, placement.turn, placement.flipped)
    across = _slid(rows, placement.shift, placement.flipped)
    whole = np.kron(across, along) if rows > 1 else along
    index = {name: at for at, name in enumerate(layout.names)}
    whole, had = whole[:, [index[name] for name in now]], [index[name] for name in before]
    if len(had) == len(index):
        return whole[had]
    gaps = distances(layout)[had]
    nearest = gaps == gaps.min(axis=0)
    return nearest / nearest.sum(axis=0) @ whole


def _slid(count: int, spacings: float, flipped: bool) -> np.ndarray:
    """As a turn, on a line. Past its end, the last electrode stands in."""
    at = np.clip(np.arange(count) + spacings, 0, count - 1)
    weights = np.maximum(1 - np.abs(np.arange(count)[:, None] - at), 0)
    return weights[::-1] if flipped else weights


def distances(layout: ElectrodeLayout) -> np.ndarray:
    """Between each two electrodes, in spacings. Separate ones are all far apart."""
    count = len(layout.names)
    if layout.kind == "separate":
        return 100 * (1 - np.eye(count))
    row, column = np.divmod(np.arange(count), layout.shape[1])
    along = np.abs(column[:, None] - column)
    along = np.minimum(along, layout.shape[1] - along) if layout.closed else along
    return np.hypot(along, row[:, None] - row)


def mixed(recording: Recording, weights: np.ndarray, channels: Sequence[str]) -> Recording:
    """A recording whose `channels` are its own times `weights`, a matrix of old × new."""
    emg = load_if_small(_Mixed(recording.emg, weights))
    return replace(
        recording, emg=emg, channels=tuple(channels), meta={**recording.meta, "source_units": []}
    )


class _Mixed(LazySamples):
    def __init__(self, samples: Samples, weights: np.ndarray) -> None:
        super().__init__((len(samples), weights.shape[1]), np.dtype(float))
        self._samples, self._weights = samples, weights

    def read(self, start: int, stop: int) -> np.ndarray:
        block = np.asarray(self._samples[start:stop], float)
        missing = ~np.isfinite(block)
        if not missing.any():
            return block @ self._weights
        # A missing sample spoils only the channels that it is a part of.
        heard = np.where(missing, 0, block) @ self._weights
        return np.where(missing @ (self._weights != 0), np.nan, heard)
