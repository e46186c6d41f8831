"""Each electrode's level, against the person's own rest and strongest efforts. It needs no model."""

import numpy as np

from decoders.features import FEATURES
from decoders.features.base import Signal
from decoders.features.extractor import Extractor
from envs.window.aids import Effort, Levels, Patterns
from envs.window.view import in_words
from recordings.core.dofs import movement_name, parse_combination
from recordings.core.layout import as_layout
from recordings.sessions.session import Event, Session

REST = "rest"
ASKED, TOLERANCE = 0.5, 0.15
"""The effort of a calibration, as a share of the strongest, and how far from it is near enough."""
_FEATURES = "electrode:window_s=0.3"
_HEADROOM, _PATTERN_TOP, _FAINTEST = 1.15, 0.7, 0.15
_SPOKES = range(3, 17)


def strongest_levels(session: Session) -> dict[str, np.ndarray]:
    """Each electrode's amplitude at rest and in each movement's strongest effort."""
    return {e["movement"]: np.array(e["amplitudes"]) for e in session.of_kind("level")}


class Meter:
    """`used` marks the electrodes that count towards an effort. It may change in place."""

    def __init__(self, past: Session, used: np.ndarray) -> None:
        setup = self._setup = past.setup
        signal = Signal(setup.rate_hz, setup.envelope, setup.mains_hz or 50.0)
        self._extractor = Extractor(FEATURES.create(_FEATURES), signal, len(setup.channels))
        self._used, self.now = used, np.zeros(len(setup.channels))
        self.strongest = strongest_levels(past)
        """By movement, and for `REST`."""
        self._held: dict[int, tuple[str, np.ndarray]] = {}
        for event in past.of_kind("pattern"):
            self.keep_pattern(event)
        self._rows = 0
        layout = as_layout(setup.protocol.get("electrodes") or "separate", setup.channels)
        if layout.shape[0] > 1 or len(setup.channels) not in _SPOKES:
            self._rows = layout.shape[0] if layout.shape[0] > 1 else _rows_for(len(setup.channels))

    def add(self, emg: np.ndarray) -> None:
        if len(rows := self._extractor.process(np.nan_to_num(emg, posinf=0, neginf=0))[0]):
            self.now = rows[-1]

    @property
    def _rest(self) -> np.ndarray:
        return self.strongest.get(REST, np.zeros(len(self.now)))

    @property
    def _peaks(self) -> np.ndarray:
        return np.max([self._rest, *self.strongest.values()], axis=0)

    def _above_rest(self, amplitudes: np.ndarray) -> np.ndarray:
        return np.maximum(amplitudes - self._rest, 0) * self._used

    def best_electrode(self, movement: str) -> int:
        """The one that this movement raises most, beyond what the other movements do."""
        others = [own for name, own in self.strongest.items() if name != movement]
        return int(
            self._above_rest(self.strongest[movement] - np.mean(others, axis=0) / 2).argmax()
        )

    def zone(self, movement: str, electrode: int, effort: float, half: float) -> np.ndarray:
        """The least and the greatest amplitude within `half` of an effort."""
        rest, reach = self._rest[electrode], self._above_rest(self.strongest[movement])[electrode]
        return rest + reach * np.array([effort - half, effort + half])

    def levels(self, chosen: int | None = None, zone: np.ndarray | None = None) -> Levels:
        """On one scale for all, which only a new strongest effort changes."""
        top = _HEADROOM * float((self._peaks * self._used).max()) or 1.0
        low, high = (0, 0) if zone is None else zone / top
        scale = f"{top:.3g} {self._setup.unit}".strip()
        shares = self.now / top, self._rest / top, self._peaks / top
        return Levels(self._setup.channels, *shares, scale, chosen, (low, high))

    def effort(self, movement: str, asked: float) -> Effort | None:
        """None if the movement's strongest effort is not known."""
        parts = [movement_name(*part) for part in parse_combination(movement).items()]
        known = [self.strongest[part] for part in parts if part in self.strongest]
        if not known or not (full := np.linalg.norm(self._above_rest(np.max(known, axis=0)))):
            return None
        return Effort(float(np.linalg.norm(self._above_rest(self.now)) / full), asked, TOLERANCE)

    def keep_pattern(self, event: Event) -> None:
        """It replaces that of an earlier attempt at the same cue."""
        self._held[event["index"]] = event["movement"], np.array(event["amplitudes"])

    def patterns(self, movements: tuple[str, ...], marked: tuple[str, ...] = ()) -> Patterns:
        reach = _PATTERN_TOP * self._above_rest(self._peaks)
        reach = np.maximum(reach, _FAINTEST * reach.max() or 1.0)
        stored = np.full((len(movements), len(reach)), np.nan)
        for row, movement in zip(stored, movements, strict=True):
            if own := [levels for name, levels in self._held.values() if name == movement]:
                row[:] = self._above_rest(np.mean(own, axis=0)) / reach
        names = tuple(short_words(movement) for movement in movements)
        places = tuple(at for at, movement in enumerate(movements) if movement in marked)
        return Patterns(names, stored, self._above_rest(self.now) / reach, self._rows, places)


def short_words(movement: str) -> str:
    """A grip goes by its name alone."""
    if movement == REST or not {"+", "-"} & set(movement):
        return movement
    return in_words(movement).lower()


def _rows_for(electrodes: int) -> int:
    """The squarest grid, for electrodes whose layout is not known."""
    return max(rows for rows in range(1, int(electrodes**0.5) + 1) if electrodes % rows == 0)
