"""Bringing an earlier recording into line with today's, after the electrodes were put on again.

They may have moved in any way that their layout allows, and each may have another gain. Where no layout
is stated, the channels are taken to be a ring, in order. The samples themselves are changed, so that
any features and any decoder can follow.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from decoders.calibration.placements import Placement, mixed, possible_placements, shares
from decoders.calibration.sittings import Sitting, kept
from decoders.data.labels import steady_frames
from decoders.data.preparation import live_channels, prepare
from decoders.features import FEATURES
from recordings import ElectrodeLayout, InputError, Recording
from recordings.core.dofs import movement_name
from recordings.core.samples import splice

_LEAST_FRAMES, _LEAST_AGREEMENT = 10, 0.5
_LEAST_SEPARATE = -0.25
"""Separate electrodes cannot be turned the wrong way, and how their days differ is worth learning.
Patterns that have nothing to do with each other agree by −1."""
_MOVED_ERROR = 0.8
"""A turn or a flip must leave at most this share of the error that the same places leave."""


@dataclass(frozen=True, eq=False)
class Alignment:
    recording: Recording
    """As today's electrodes would have recorded it."""
    sitting: Sitting
    """The same, as a model keeps it."""
    layout: ElectrodeLayout
    gains: np.ndarray
    agreement: float
    """The share of the differences between today's movements that the earlier ones now explain."""

    @property
    def turn(self) -> float:
        return self.sitting.placement.turn

    @property
    def flipped(self) -> bool:
        return self.sitting.placement.flipped

    @property
    def explains_enough(self) -> bool:
        return self.agreement >= (
            _LEAST_SEPARATE if self.layout.kind == "separate" else _LEAST_AGREEMENT
        )

    @property
    def outcome(self) -> str:
        if self.explains_enough:
            return f"was used: {self}"
        moves = {"ring": "turn of the ring", "grid": "slip of the grid"}
        return (
            f"was left out: no {moves.get(self.layout.kind, 'change of gains')} makes its movements "
            f"look like today's (it explains {max(self.agreement, 0):.0%} of the differences "
            "between them)"
        )

    def __str__(self) -> str:
        moved = self.sitting.placement.said(self.layout)
        if self.layout.closed:
            turned = f"turned by {self.turn:g} electrodes" if self.turn else "not turned"
            moved = f"flipped and {turned}" if self.flipped else turned
        return f"{moved}, with gains of {self.gains.min():.2g} to {self.gains.max():.2g}"


def align(earlier: Recording, today: Recording) -> Alignment:
    channels, stated = today.channels, today.electrodes or earlier.electrodes
    layout = stated or ElectrodeLayout("ring", (channels,))
    earlier, count = earlier.pick_channels(channels), len(channels)
    live, heard = live_channels([today]), live_channels([earlier])
    used, sound = (np.flatnonzero(np.isin(channels, names)) for names in (live, heard))
    nearest = sound[np.abs(np.arange(count)[:, None] - sound).argmin(axis=1)]  # stands in if dead
    earlier = replace(earlier, emg=splice([(earlier.emg, (0, earlier.samples))], nearest.tolist()))
    now, before = _powers(today.pick_channels(live)), _powers(earlier)
    shared = [movement for movement in now if movement in before]
    if len(set(shared) - {"rest"}) < 2 - ("rest" in shared):
        raise InputError(f"{earlier.name} and {today.name} have too few held movements in common.")
    wanted = 0.5 * np.log([now[movement] for movement in shared])
    had = np.array([before[movement] for movement in shared])
    # Rest is mostly the amplifier's own noise, and says little about where a muscle is.
    weights = np.array([0.25 if movement == "rest" else 1.0 for movement in shared])[:, None]

    def misfit(logs: np.ndarray) -> float:
        """What neither a gain for each channel nor an effort for each movement explains."""
        logs = logs - np.average(logs, axis=0, weights=weights[:, 0])
        return float(np.mean(weights * (logs - logs.mean(axis=1, keepdims=True)) ** 2))

    def error(place: Placement) -> float:
        gaps = wanted - 0.5 * np.log(had @ shares(layout, place, channels, live))
        # With few movements many places fit. The one that needs the most even gains is likeliest.
        return misfit(gaps) + 0.1 * gaps.mean(axis=0).var()

    best = min(possible_placements(layout, channels, finest=True), key=error)
    best = best if error(best) < _MOVED_ERROR * error(Placement()) else Placement()
    mixing = shares(layout, best, channels, channels) ** (1 if earlier.envelope else 0.5)
    earlier = replace(earlier, unit=today.unit, electrodes=stated)

    # Neighbours are correlated, so the gains are measured on the mixed samples.
    powers, gains = _powers(mixed(earlier, mixing, channels)), np.ones(count)
    left = wanted - 0.5 * np.log([powers[movement][used] for movement in shared])
    gains[:] = np.exp(np.average(left, axis=0, weights=weights[:, 0]).mean())
    gains[used] = np.exp(np.average(left, axis=0, weights=weights[:, 0]))
    agreement = 1 - misfit(left) / max(misfit(wanted), 1e-12)
    sitting = Sitting(kept([earlier], channels), best)
    own = (mixing * gains).sum(axis=0)[used] / sitting.weights(layout, live).sum(axis=0)
    moved = mixed(earlier, mixing * gains, channels)
    return Alignment(moved, replace(sitting, gains=own), layout, gains[used], agreement)


def _powers(recording: Recording) -> dict[str, np.ndarray]:
    """Each channel's typical power at rest and in each movement that is held."""
    data = prepare([recording], FEATURES.create("bands:window_s=0.2"), recording.channels).data
    power = np.sum(data.features.reshape(len(data), -1, len(recording.channels)) ** 2, axis=1)
    size, steady = np.abs(data.targets), steady_frames(data.targets, data.stretch)
    masks = {"rest": size.max(axis=1) < 0.15}
    for (index, dof), sign in product(enumerate(data.dofs), (1, -1)):
        own = sign * data.targets[:, index]
        masks[movement_name(dof, sign)] = (own >= size.max(axis=1)) & (own >= 0.4)
    return {
        movement: np.median(power[mask & steady], axis=0) + 1e-6 * power.mean() + 1e-300
        for movement, mask in masks.items()
        if (mask & steady).sum() >= _LEAST_FRAMES
    }
