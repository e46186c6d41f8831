"""The one rule for fitting gains: a calibrated effort reaches its label, and rest stays at rest."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from decoders.control.directions import as_setting
from decoders.control.grips import OneGrip
from decoders.control.model import Model
from decoders.data.labels import STILL, TOLERANCE, settled, steady_frames
from decoders.scoring.frames import HeldOutFrames
from recordings.core.dofs import movement_name
from recordings.support.errors import listing, warn

_GAINS, _DEAD_ZONES = (0.1, 10.0), (0.15, 0.6)
_REST_SHARE = 0.99
"""Of the training rest that stays inside the dead zone, in each direction."""
_OTHERS_SHARE = 0.9
"""The same, while the other DoFs move."""
_CLEAR_LEAD = 0.05
"""Of merit, on the frames that the decoder was trained on. Those flatter fitted gains."""


def with_gains(model: Model, frames: HeldOutFrames, dead_zones: bool = True) -> Model:
    """With gains, and dead zones if they are wanted, that suit what it gave on these frames."""
    gains, zones = fit_gains(model.dofs, *frames.labelled())
    zone = as_setting(zones) if dead_zones else model.dead_zone
    return replace(model, gain=as_setting(gains), dead_zone=zone)


def gains_help(plain: Model, fitted: Model, parts: Sequence[HeldOutFrames], seen: bool) -> bool:
    """A regression falls short of the hand's range without them, and a classifier only loses."""
    lead = np.mean([one.judged(fitted).merit - one.judged(plain).merit for one in parts])
    return bool(lead > _CLEAR_LEAD * seen)


def fit_gains(
    dofs: Sequence[str], targets: np.ndarray, stretch: np.ndarray, estimates: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Gains and dead zones, as DoF × (+, −), from what a decoder gave on its training frames."""
    steady, still = steady_frames(targets, stretch), np.abs(targets) <= STILL
    estimates = OneGrip(dofs)(estimates)
    resting = steady & still.all(axis=1)
    gains, zones = np.ones((len(dofs), 2)), np.zeros((len(dofs), 2))
    weak, restless = [], []
    for (dof, name), (side, sign) in product(enumerate(dofs), enumerate((1, -1))):
        wanted, given = sign * targets[:, dof], sign * estimates[:, dof]
        made = wanted > max(TOLERANCE, 0.5 * np.quantile(wanted, 0.995))
        made = settled(made, steady)
        if made.any():
            reach = np.median(given[made] / wanted[made])
            if reach >= 1 / _GAINS[1]:
                gains[dof, side] = max(1 / reach, _GAINS[0])
            else:
                weak.append(movement_name(name, sign))
        at_rest = gains[dof, side] * _quantile(given[resting], _REST_SHARE)
        crosstalk = _quantile(given[steady & still[:, dof] & ~resting], _OTHERS_SHARE)
        zones[dof, side] = max(at_rest, gains[dof, side] * crosstalk)
        if at_rest > _DEAD_ZONES[1]:
            restless.append(movement_name(name, sign))
    if weak:
        warn(f"the decoder barely responds to {listing(weak)}, so no gain was fitted there.")
    if restless:
        warn(
            f"at full range, {listing(restless)} moves at rest even with a dead zone of "
            f"{_DEAD_ZONES[1]}."
        )
    return gains.round(3), zones.clip(*_DEAD_ZONES).round(3)


def _quantile(values: np.ndarray, share: float) -> float:
    return float(np.quantile(values, share)) if len(values) else 0.0
