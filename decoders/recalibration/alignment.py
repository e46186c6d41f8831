"""Bringing earlier sittings into line with today's, where both have labels.

`explain` finds the placement, as it does for use that has none. The labels also give the gains.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from decoders.calibration.holds import shape
from decoders.calibration.placements import Placement, shares
from decoders.calibration.signature import Signature
from decoders.calibration.sittings import Sitting
from decoders.data.labels import steady_frames
from decoders.data.preparation import live_channels, prepare
from decoders.features import FEATURES
from decoders.recalibration.explaining import explain
from decoders.recalibration.segments import Holds
from recordings import ElectrodeLayout, InputError, Recording
from recordings.core.dofs import movement_name

_LEAST_AGREEMENT, _LEAST_SEPARATE = 0.5, -0.25
"""Separate electrodes cannot be turned the wrong way, and how their days differ is worth learning.
Patterns that have nothing to do with each other agree by −1."""
_GAIN_SPREAD, _HOLD_S, _LEAST_FRAMES = 0.35, 3.0, 10
_REST_WEIGHT = 0.25
"""Rest is mostly the amplifier's own noise, and says little about where a muscle is."""


@dataclass(frozen=True, eq=False)
class Alignment:
    layout: ElectrodeLayout
    channels: tuple[str, ...]
    """Those that carry a signal today."""
    placement: Placement
    gains: np.ndarray
    agreement: float

    @property
    def explains_enough(self) -> bool:
        separate = self.layout.kind == "separate"
        return self.agreement >= (_LEAST_SEPARATE if separate else _LEAST_AGREEMENT)

    @property
    def outcome(self) -> str:
        layout, turn = self.layout, self.placement.turn
        if not self.explains_enough:
            moves = {"ring": "turn of the ring", "grid": "slip of the grid"}
            return (
                f"was left out: no {moves.get(layout.kind, 'change of gains')} makes its movements "
                f"look like today's (it explains {max(self.agreement, 0):.0%} of the differences "
                "between them)"
            )
        moved = self.placement.said(layout)
        if layout.closed:
            turned = f"turned by {turn:g} electrodes" if turn else "not turned"
            moved = f"flipped and {turned}" if self.placement.flipped else turned
        return f"was used: {moved}, with gains of {self.gains.min():.2g} to {self.gains.max():.2g}"

    def sitting(self, earlier: Recording) -> Sitting:
        return Sitting(earlier, self.placement, self.gains)


def align(
    was: Signature | None, now: Signature | None, layout: ElectrodeLayout, envelope: bool
) -> Alignment:
    shared = [name for name in now.movements if name in was.movements] if was and now else []
    if not (was and now) or len(shared) + (was.rested and now.rested) < 2:
        raise InputError("the earlier data and today's have too few held movements in common.")
    cues, own = ([one.movements.index(name) for name in shared] for one in (was, now))
    common = [name for name in now.channels if name in was.channels]
    heard = now.of(common).amplitudes[own]
    heard /= np.median(heard.mean(axis=1) / was.of(common).amplitudes[cues].mean(axis=1))
    holds = Holds(heard, np.full(len(own), _HOLD_S), np.array(cues))
    found = explain(was, layout, common, holds, gain_spread=_GAIN_SPREAD)
    placement, power = found.placements[found.likeliest], 1 if envelope else 2

    mixing = shares(layout, placement, was.channels, now.channels)
    had = np.log(was.with_rest(cues) ** power @ mixing) / power
    wanted = np.log(now.with_rest(own))
    weights = np.append(np.ones(len(own)), _REST_WEIGHT * (was.rested and now.rested))
    gains = np.exp(np.average(wanted - had, axis=0, weights=weights))
    return Alignment(layout, now.channels, placement, gains, agreement(had, wanted, weights))


def typical_levels(recording: Recording) -> Signature | None:
    """With one hold for each movement: the median of all of its steady frames."""
    channels = tuple(live_channels([recording]))
    data = prepare([recording], FEATURES.create("bands:window_s=0.2"), channels).data
    power = np.sum(data.features.reshape(len(data), -1, len(channels)) ** 2, axis=1)
    size, steady = np.abs(data.targets), steady_frames(data.targets, data.stretch)
    masks = {"rest": size.max(axis=1) < 0.15}
    for (index, dof), sign in product(enumerate(data.dofs), (1, -1)):
        own = sign * data.targets[:, index]
        masks[movement_name(dof, sign)] = (own >= size.max(axis=1)) & (own >= 0.4)
    levels = {
        movement: np.sqrt(np.median(power[mask & steady], axis=0) + 1e-6 * power.mean() + 1e-300)
        for movement, mask in masks.items()
        if (mask & steady).sum() >= _LEAST_FRAMES
    }
    quiet = levels.pop("rest", None)
    if not levels:
        return None
    targets = np.array([np.median(data.targets[masks[name]], axis=0) for name in levels])
    holds, made = np.array([*levels.values()]), np.arange(len(levels))
    return Signature(channels, tuple(levels), targets, quiet, holds, made, np.ones(len(made)))


def agreement(expected: np.ndarray, found: np.ndarray, weights: np.ndarray | None = None) -> float:
    """The share of the differences between the movements `found` that those `expected` explain.

    Both are movement × channel logarithms. Each channel may have any gain, and each movement any effort.
    """

    def differences(logs: np.ndarray) -> float:
        squares = shape(logs - np.average(logs, axis=0, weights=weights)) ** 2
        return float(np.average(squares.mean(axis=1), weights=weights))

    return 1 - differences(found - expected) / max(differences(found), 1e-12)
