"""Finding the two sites in a calibration, and where their thresholds belong."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from decoders.data.classes import movement_directions
from decoders.data.training_set import TrainingSet
from recordings.core.dofs import Grip, movement_name
from recordings.support.errors import InputError, require, warn

_CLEAR = 1.5
"""A site is clear if its own contraction is this many times all else that it hears."""
_LEAST_LOWER, _MOST_LOWER, _LEAST_SWITCH, _USUAL_SWITCH = 0.1, 0.5, 0.3, 0.5
"""As shares of the way from rest to the calibrated contraction."""
_ABOVE_REST, _ABOVE_SPILL, _BELOW_FIST = 1.15, 1.5, 0.7
"""People contract harder in use than in calibration, so a switch leaves most room for that."""
_RESTLESS, _MOSTLY = 3, 0.75
"""In true rest, even a restless one, most frames are within this factor of a quiet one."""
_FISTS = ("grip+", "power")


@dataclass(frozen=True, eq=False)
class Sites:
    """Each array has the flexor site first, and then the extensor site."""

    columns: np.ndarray
    contractions: np.ndarray
    """Site × DoF: the movement that works each site, as −1, 0 or 1."""
    rest: np.ndarray
    full: np.ndarray
    """The amplitude of that movement."""
    thresholds: np.ndarray
    """(lower, upper, switch) × site, as amplitudes."""


def find_sites(data: TrainingSet, named: Sequence[int] = ()) -> Sites:
    """The two features that best tell two opposed movements from each other and from rest.

    The movements are the wrist's, as in a clinic, unless it has no clear sites.
    """
    directions, clear = movement_directions(data)
    rest = data.features[clear & ~directions.any(axis=1)]
    require(len(rest) > 0, "direct needs rest in its calibration, to set its thresholds above.")
    calm = rest.sum(axis=1) <= _RESTLESS * np.quantile(rest.sum(axis=1), 0.1)
    if calm.mean() < _MOSTLY:  # with --dof, the movements that were left out are labelled as rest
        rest = rest[calm]
    alone = clear & (np.abs(directions).sum(axis=1) == 1)
    ways = {
        movement_name(dof, sign): sign * np.eye(len(data.dofs))[place]
        for place, dof in enumerate(data.dofs)
        for sign in (1, -1)
        if (alone & (directions[:, place] == sign)).any()
    }
    made = {name: data.features[alone & (directions @ way > 0)] for name, way in ways.items()}
    pairs = [pair for pair in _opposed(data.dofs) if set(pair) <= set(made)]
    if not pairs:
        raise InputError(
            "direct needs two opposed movements in its calibration, such as wrist+ and wrist-, "
            "or a grip and open."
        )
    if named:  # the first that the user names drives +, whichever muscle it lies on
        pairs += [pair[::-1] for pair in pairs]
    found = {pair: _best_columns(made[pair[0]], made[pair[1]], rest, named) for pair in pairs}
    usual = [p for p in pairs if set(p) == {"wrist+", "wrist-"} and found[p][0] >= _CLEAR]
    pair = max(usual or pairs, key=lambda one: found[one][0])
    margin, columns = found[pair]
    own, spill = (
        [made[name][:, column] for name, column in zip(order, columns, strict=True)]
        for order in (pair, pair[::-1])
    )
    quiet, full = np.median(rest[:, columns], axis=0), np.array([np.median(one) for one in own])
    names = " and ".join(data.names[column] for column in columns)
    require(
        (full > _ABOVE_REST * quiet).all(),
        f"direct found no two sites: {names} do not both rise above rest in {' and '.join(pair)}.",
    )
    if margin < _CLEAR:
        warn(
            f"{names} hardly tell {' from '.join(pair)} and from rest, so two-site control will "
            "be poor. Move the electrodes over the flexors and the extensors."
        )
    fist = next((made[name] for name in _FISTS if name in made and name not in pair), None)
    thresholds = _thresholds(
        rest[:, columns], full, spill, None if fist is None else fist[:, columns]
    )
    return Sites(columns, np.array([ways[name] for name in pair]), quiet, full, thresholds)


def _opposed(dofs: Sequence[str]) -> list[tuple[str, str]]:
    closing = [dof for dof in dofs if isinstance(dof, Grip) and dof != "open"]
    pairs = [(f"{dof}+", f"{dof}-") for dof in dofs if not isinstance(dof, Grip)]
    grips = [(str(grip), opening) for grip in closing for opening in ("open", "grip-")]
    return [*pairs, *grips, ("grip+", "open")]


def _best_columns(
    flexing: np.ndarray, extending: np.ndarray, rest: np.ndarray, named: Sequence[int]
) -> tuple[float, np.ndarray]:
    """How many times its own contraction the worse site hears over all else, and both columns."""
    noise = np.maximum(np.quantile(rest, 0.95, axis=0), 1e-3 * max(flexing.max(), extending.max()))
    margins = np.array(
        [
            np.quantile(own, 0.25, axis=0) / np.maximum(np.quantile(other, 0.9, axis=0), noise)
            for own, other in ((flexing, extending), (extending, flexing))
        ]
    )
    likely = np.unique(np.argsort(-margins, axis=1)[:, :2]).tolist()
    choices = [tuple(named)] if named else list(permutations(likely, 2))
    best = max(choices, key=lambda two: sorted(margins[[0, 1], list(two)]))
    return float(margins[[0, 1], list(best)].min()), np.array(best)


def _thresholds(
    rest: np.ndarray, full: np.ndarray, spill: Sequence[np.ndarray], fist: np.ndarray | None
) -> np.ndarray:
    """A switch is made as easy as it can be while no single contraction sets it off."""
    quiet = np.median(rest, axis=0)

    def at(share: float) -> np.ndarray:
        return quiet + share * (full - quiet)

    noise = _ABOVE_REST * np.quantile(rest, 0.95, axis=0)
    lower = np.clip(noise, at(_LEAST_LOWER), at(_MOST_LOWER))
    easy = at(_USUAL_SWITCH)
    if fist is not None:
        easy = np.clip(_BELOW_FIST * np.median(fist, axis=0), at(_LEAST_SWITCH), easy)
    safe = _ABOVE_SPILL * np.array([np.quantile(one, 0.95) for one in spill])
    return np.array([lower, full, np.max([easy, safe, _ABOVE_REST * lower], axis=0)])
